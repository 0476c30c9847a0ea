"""The figures of a recommendation."""

import calendar
from contextvars import copy_context
from typing import Any

import numpy as np
import pandas as pd
from matplotlib import ticker
from matplotlib.axes import Axes
from matplotlib.patches import Patch

from mgkit.base.display import counted
from mgkit.base.errors import expect
from mgkit.base.estimates import from_ends
from mgkit.plots import style
from mgkit.report.numbers import gain, length_of, money, short_amount
from mgkit.report.recommendation import is_absurd
from mgkit.search.decision.recommendation import Recommendation

_LOOKS = {  # colour, marker and line
    "today": (style.INK, "s", ":"),
    "recommended": (style.BLUE, "*", "-"),
    "generator only": (style.ORANGE, "^", "--"),
    "no fuel": (style.GREEN, "D", "-."),
    "best for the bill": (style.PINK, "o", "--"),
    "least capital": (style.SKY, "P", "-."),
    "one generator": (style.RED, "X", ":"),
    "over the budget": (style.GREY, "v", "--"),
}
_COSTS = {
    "energy": style.BLUE,
    "demand": style.ORANGE,
    "fixed": style.GREY,
    "export": style.YELLOW,
    "bill": style.BLUE,
    "fuel": style.RED,
    "upkeep": style.GREEN,
    "co2": style.PINK,
    "outage cost": "white",
}
_DRIVERS = {
    "measure": (style.BLUE, "buying it"),
    "assumption": (style.ORANGE, "an input, from low to high"),
    "interaction": (style.GREY, "two together, beyond their sum"),
}
_NAMES = {"demand": "demand charges", "fixed": "fixed charges", "export": "export credit"}


def _distinct(choice: Recommendation) -> dict[str, str]:
    """Return the options that differ, each with a label that names those equal to it.

    One that costs absurdly much is left out, as it would squeeze the others together.
    """
    names: dict[int, list[str]] = {}
    for name in sorted(choice.options.index, key=lambda each: each != "recommended"):
        if not is_absurd(choice, name):
            names.setdefault(id(choice.scenario(name)), []).append(name)
    return {same[0]: "\n= ".join(same) for same in names.values()}


def _money_axis(axis: Any) -> None:
    context = copy_context()  # ticks are labelled later, when the site's currency is forgotten
    axis.set_major_formatter(ticker.FuncFormatter(lambda x, _: context.run(short_amount, x)))
    if axis.axis_name == "x":
        axis.set_major_locator(ticker.MaxNLocator(4))


def _target(ax: Axes, choice: Recommendation) -> None:
    label = f"target: {100 * choice.probability:g} %"
    ax.axhline(choice.probability, color=style.RED, linewidth=1, label=label, zorder=1)
    ax.set_ylim(-0.05, 1.05)
    style.percent(ax.yaxis)
    style.legend_beside(ax, labelspacing=0.9)


@style.styled
def options(choice: Recommendation, *, ax: Axes | None = None) -> Axes:
    """Draw each option's life-cycle cost [$] against its chance of survival, with today's.

    Parameters
    ----------
    choice
        From `mgkit.search.recommend`.
    ax
        Axes to draw on; by default those of a new figure.

    Returns
    -------
    Axes
        The axes drawn on.
    """
    table, ax = expect(choice, Recommendation).options, style.axes(ax, 3.6)
    for name, label in _distinct(choice).items():
        (color, marker, _), row = _LOOKS[name], table.loc[name]
        label += f"\n{money(row['capital'])} to buy" * bool(row["capital"])
        size = 17 if marker == "*" else 9
        point = row["life_cycle_cost"], row["survived"]
        ax.plot(*point, marker, color=color, ms=size, mec="white", label=label, zorder=2 + size)
    _target(ax, choice)
    _money_axis(ax.xaxis)
    ax.margins(x=0.08)
    years = counted(choice.today.economics.years, "year")
    ax.set(
        xlabel=f"All costs over {years}: equipment, bills, fuel and outages",
        ylabel=f"Chance of lasting {length_of(choice.days)}",
        title="What each option costs, and how safe it is",
    )
    return ax


@style.styled
def outage_lengths(choice: Recommendation, *, ax: Axes | None = None) -> Axes:
    """Draw each option's chance of survival by the length of the outage.

    Parameters
    ----------
    choice
        From `mgkit.search.recommend`.
    ax
        Axes to draw on; by default those of a new figure.

    Returns
    -------
    Axes
        The axes drawn on.
    """
    curves, ax = expect(choice, Recommendation).curves, style.axes(ax, 3.0)
    unit, word = (24, "days") if choice.days >= 1 else (1, "hours")
    for name, label in _distinct(choice).items():
        (color, _, line), width = _LOOKS[name], 2.5 if name == "recommended" else 1.5
        ax.plot(curves.index / unit, curves[name], line, color=color, linewidth=width, label=label)
    ax.axvline(24 * choice.days / unit, color=style.RED, linewidth=1, zorder=1)
    _target(ax, choice)
    ax.set(
        xlim=(0, curves.index[-1] / unit),
        xlabel=f"Length of the outage [{word}]",
        ylabel="Chance of lasting",
        title="How long the power stays on",
    )
    return ax


@style.styled
def yearly_costs(choice: Recommendation, *, ax: Any = None) -> Any:
    """Draw a year's costs [$] today and with the purchase, and the monthly bills under a tariff.

    Parameters
    ----------
    choice
        From `mgkit.search.recommend`.
    ax
        Two axes to draw on, or one without a tariff; by default those of a new figure.

    Returns
    -------
    array of Axes
        The axes drawn on.
    """
    bills = expect(choice, Recommendation).bills
    axes = np.ravel(style.grid(ax, 1, 1 if bills is None else 2, 3.0))
    costs = choice.worth.yearly[["today", "design"]].set_axis(["today", "recommended"], axis=1)
    if bills is not None:
        charges = bills.sum().unstack(0)[costs.columns]
        costs = pd.concat([charges, costs.drop("bill")])
        for name, shift in zip(costs.columns, (-0.2, 0.2), strict=True):
            color = style.GREY if name == "today" else style.BLUE
            axes[1].bar(bills.index + shift, bills[name].sum(axis=1), 0.4, color=color, label=name)
        axes[1].set_xticks(bills.index, [calendar.month_abbr[each][0] for each in bills.index])
        axes[1].set_title("The bill by month")
        axes[1].margins(y=0.2)
        axes[1].legend(loc="upper left", ncols=2)
    above, below = np.zeros(2), np.zeros(2)
    for item in (each for each in _COSTS if each in costs.index and costs.loc[each].any()):
        values = costs.loc[item].to_numpy()
        look: dict[str, Any] = {"color": _COSTS[item], "label": _NAMES.get(item, item)}
        if item == "outage cost":
            look |= {"edgecolor": style.SKY, "hatch": "////", "label": "losses in outages"}
        axes[0].bar(costs.columns, values, 0.6, np.where(values < 0, below, above), **look)
        above, below = above + values.clip(0), below + values.clip(None, 0)
    for x, total in enumerate(costs.sum()):
        style.label_point(axes[0], money(total, 3), (x, above[x]), (0, 3), ha="center")
    axes[0].set(title="A year's costs", ylim=(1.1 * below.min(), 1.15 * above.max() or 1))
    if above.any():
        style.legend_beside(axes[0], reverse=True)
    for each in axes:
        _money_axis(each.yaxis)
        each.grid(False, axis="x")
    return axes


@style.styled
def drivers(choice: Recommendation, *, ax: Any = None) -> Any:
    """Draw Pareto charts of the effects of measures and assumptions on NPV and on survival.

    Parameters
    ----------
    choice
        From `mgkit.search.recommend`.
    ax
        Two axes to draw on; by default those of a new figure.

    Returns
    -------
    array of Axes
        The axes drawn on.
    """
    table = expect(choice, Recommendation).drivers
    axes = np.ravel(style.grid(ax, 1, 2, 1.5 + 0.28 * len(table)))
    least = {"npv": max(0.01 * table["npv"].abs().max(), 0.5), "survived": 0.005}
    for each, name in zip(axes, least, strict=True):
        rows = table[table[name].abs() >= least[name]].sort_values(name, key=abs, ascending=False)
        if rows.empty:
            each.text(0.5, 0.5, "nothing moves it", ha="center", transform=each.transAxes)
            each.set_axis_off()
            continue
        if name == "npv":
            labels = [gain(from_ends(row, name)) for _, row in rows.iterrows()]
        else:
            labels = [f"{100 * points:+.0f}".replace("-", "−") for points in rows[name]]
        sizes = (1 if name == "npv" else 100) * rows[name].abs()
        sizes.index = sizes.index.str.replace(" × ", "\n× ")
        half = (
            sizes.to_numpy() * ((rows[f"{name}_high"] - rows[name]) / rows[name].abs()).to_numpy()
        )
        style.ranked_bars(each, sizes, (sizes - half).clip(lower=0), sizes + half, labels)
        for bar, kind in zip(each.patches, rows["kind"], strict=True):
            bar.set_color(_DRIVERS[kind][0])
        each.set_ylim(len(table) - 0.4, -0.6)
        each.margins(x=0.5 if name == "npv" else 0.2)
    _money_axis(axes[0].xaxis)
    axes[0].xaxis.set_major_locator(ticker.MaxNLocator(3))
    axes[0].set(title="What moves the net value", xlabel="Size of the effect")
    axes[1].set(title="What moves the chance", xlabel="Size of the effect [points]")
    shown = [_DRIVERS[kind] for kind in _DRIVERS if kind in set(table["kind"])]
    axes[1].legend(
        handles=[Patch(color=color, label=label) for color, label in shown], loc="lower right"
    )
    return axes
