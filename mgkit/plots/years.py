"""Figures over the years of a planning horizon."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib import ticker
from matplotlib.axes import Axes

from mgkit.analysis.by_year import Outlook
from mgkit.base.display import duration
from mgkit.base.errors import expect
from mgkit.learning.buildings import priors
from mgkit.learning.model import Model
from mgkit.learning.years import drawn_years
from mgkit.plots import style
from mgkit.report.numbers import length_of


@style.styled
def outlook(ahead: Outlook, *, ax: Any = None) -> Any:
    """Draw the chance of lasting in each year, as planned and if never revised, and the peak [kW].

    Parameters
    ----------
    ahead
        From `mgkit.analysis.outlook`.
    ax
        Two axes to draw on; by default those of a new figure.

    Returns
    -------
    array of Axes
        The axes drawn on.
    """
    table = expect(ahead, Outlook).table
    axes = np.ravel(style.grid(ax, 2, 1, 4.2, sharex=True, height_ratios=[5, 2]))
    top, bottom = axes
    top.plot(table["survived"], "o-", color=style.BLUE, markersize=3.5, label="as planned")
    top.fill_between(
        table.index, table["survived_low"], table["survived_high"], color=style.SKY, alpha=0.4, lw=0
    )
    if (table["survived_unrevised"] != table["survived"]).any():
        top.plot(table["survived_unrevised"], "--", color=style.ORANGE, label="if never revised")
    target = f"target: {100 * ahead.probability:g} %"
    top.axhline(ahead.probability, color=style.RED, linewidth=1, label=target, zorder=1)
    length = duration(ahead.scenario.horizon_h) if ahead.days is None else length_of(ahead.days)
    top.set(title="The chance in each year", ylabel=f"Chance of lasting {length}")
    style.percent(top.yaxis)
    style.legend_beside(top)
    bottom.plot(table["peak_kw"], "o-", color=style.INK, markersize=3)
    bottom.set(xlabel="Year", ylabel="Peak [kW]", ylim=(0, 1.15 * table["peak_kw"].max() or 1))
    bottom.xaxis.set_major_locator(ticker.MaxNLocator(integer=True))
    style.thousands(bottom.yaxis)
    return axes


@style.styled
def learned_years(
    model: Model,
    *,
    years: int = 20,
    runs: int = 1000,
    series: str | None = None,
    seed: int = 1,
    ax: Any = None,
) -> Any:
    """Draw the fan of a model's yearly energy [MWh] and peak [kW], over the years after its trace.

    Parameters
    ----------
    model
        A learned or parametric model.
    years
        Number of years.
    runs
        Number of sample paths.
    series
        Name of the series; needed if the model has several.
    seed
        Seed of the Monte Carlo sample.
    ax
        Two axes to draw on; by default those of a new figure.

    Returns
    -------
    array of Axes
        The axes drawn on.
    """
    drawn = drawn_years(model, years=years, runs=runs, series=series, seed=seed)
    axes = np.ravel(style.grid(ax, 1, 2, 3.2))
    figures = {
        "Energy in the year [MWh]": drawn["kwh"] / 1000,
        "Peak of the year [kW]": drawn["peak_kw"],
    }
    for own, (title, values) in zip(axes, figures.items(), strict=True):
        paths = values.unstack("run")
        for share, opacity in ((0.9, 0.25), (0.5, 0.5)):
            low, high = paths.quantile([(1 - share) / 2, (1 + share) / 2], axis=1).to_numpy()
            label = f"{100 * share:g} % of draws"
            own.fill_between(
                paths.index, low, high, color=style.SKY, alpha=opacity, lw=0, label=label
            )
        own.plot(paths.median(axis=1), color=style.BLUE, label="median")
        some = own.plot(paths.iloc[:, :5], color=style.INK, linewidth=0.5)
        some[0].set_label("single draws")
        own.set(title=title, xlabel="Years after the trace", ylim=(0, None))
        own.xaxis.set_major_locator(ticker.MaxNLocator(integer=True))
        style.thousands(own.yaxis)
    style.legend_beside(axes[1])
    return axes


@style.styled
def lead_times(backtest: pd.DataFrame | None = None, *, ax: Axes | None = None) -> Axes:
    """Draw how often the 90 % intervals of later years held, by lead time.

    Parameters
    ----------
    backtest
        From `mgkit.learning.backtest_years`. By default, what was measured on real buildings that
        the model's constants were not fitted to.
    ax
        Axes to draw on; by default those of a new figure.

    Returns
    -------
    Axes
        The axes drawn on.
    """
    if backtest is None:
        table, whose = pd.DataFrame(priors()["walk_measured"]), "on measured buildings"
    else:
        style.expect_table(backtest, "learning.backtest_years", "held")
        table, whose = backtest.reset_index(), "on this trace"
    held, ax = table.pivot_table("held", "lead", "statistic"), style.axes(ax, 3.0)
    names = {"kwh": "yearly energy", "worst_72h_kwh": "worst 72 hours", "peak_kw": "peak"}
    for (statistic, label), marker in zip(names.items(), "os^", strict=True):
        ax.plot(held[statistic], marker=marker, label=label)
    ax.axhline(0.9, color=style.INK, linewidth=0.8, label="90 %")
    ax.set(
        title=f"How often the 90 % interval held, {whose}",
        xlabel="Years ahead",
        ylabel="Share of cases",
        ylim=(0, 1.03),
    )
    ax.xaxis.set_major_locator(ticker.MaxNLocator(integer=True))
    style.percent(ax.yaxis)
    style.legend_beside(ax)
    return ax
