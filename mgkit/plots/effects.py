"""The effects of a designed experiment."""

import textwrap
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from scipy.special import ndtri

from mgkit.base.errors import InputError, expect
from mgkit.base.estimates import figure
from mgkit.doe.effects import Anova, grand_mean, has_interactions
from mgkit.plots import style
from mgkit.report.experiments import METHODS, term_labels
from mgkit.report.labels import metric_label, path_labels


def _tick(level: Any) -> str:
    text = f"{level:.4g}" if isinstance(level, float) else str(level).replace("_", " ")
    return style.cut(text, 20)


def _level_axis(ax: Axes, levels: pd.Index, room: int) -> None:
    labels = [_tick(level) for level in levels]
    is_long = len(labels) * max(map(len, labels)) > room
    slanted: dict[str, Any] = {"rotation": 45, "ha": "right", "rotation_mode": "anchor"}
    ax.set_xticks(range(len(labels)), labels, fontsize=8, **(slanted if is_long else {}))
    ax.set_xlim(-0.4, len(labels) - 0.6)


@style.styled
def pareto_chart(fit: Anova, *, top: int = 15, ax: Axes | None = None) -> Axes:
    """Draw the largest standardized effects against the critical t value.

    Significant terms are blue. Each bar's label is the term's share of the variation (eta squared).

    Parameters
    ----------
    fit
        From `mgkit.doe.anova` or `mgkit.doe.lenth`.
    top
        Number of terms to show.
    ax
        Axes to draw on; by default those of a new figure.

    Returns
    -------
    Axes
        The axes drawn on.
    """
    expect(fit, Anova)
    rows = fit.ranked.sort_values("t", ascending=False, kind="stable")[:top]
    finite = rows["t"][np.isfinite(rows["t"])]
    longest = 2 * max(finite.max() if len(finite) else 0, fit.critical_t)  # for an infinite t
    sizes = rows["t"].clip(upper=longest).rename(term_labels(fit))
    ax = style.ranked_bars(ax, sizes, None, None, [f"{share:.1%}" for share in rows["eta_sq"]])
    for bar, p in zip(ax.containers[0], rows["p"], strict=True):
        bar.set_color(style.BLUE if p < fit.alpha else style.GREY)
    label = f"{fit.critical_t:.3f}: significant at α = {fit.alpha:g}"
    ax.axvline(fit.critical_t, color=style.RED, linestyle="--", label=label)
    ax.legend(loc="lower right")
    ax.set(
        xlabel="Standardized effect; labels give the share of variation\n"
        f"Tested {METHODS[fit.method]}",
        title=f"What moves the {metric_label(fit.response)}",
    )
    return ax


@style.styled
def main_effects(fit: Anova, *, ax: Any = None) -> Any:
    """Draw the mean response at each level of each factor, with its confidence interval.

    Parameters
    ----------
    fit
        From `mgkit.doe.anova` or `mgkit.doe.lenth`.
    ax
        Axes, one for each factor, to draw on; by default those of a new figure.

    Returns
    -------
    array of Axes
        One for each factor, followed by any spare ones, which are hidden.
    """
    expect(fit, Anova)
    columns = min(len(fit.factors), 5)
    rows = -(-len(fit.factors) // columns)
    axes = np.ravel(style.grid(ax, rows, columns, 3.2 * rows, len(fit.factors), sharey=True))
    for i, (name, label) in enumerate(path_labels(fit.factors).items()):
        each, means = axes[i], fit.means(name)
        line = "o-" if pd.api.types.is_numeric_dtype(means.index) else "o"
        errors = style.error_lengths(means["mean"], means["ci_low"], means["ci_high"])
        each.errorbar(range(len(means)), means["mean"], errors, fmt=line, markersize=4, capsize=2)
        each.axhline(grand_mean(fit), color=style.GREY, linewidth=0.8)
        _level_axis(each, means.index, 90 // columns)
        each.set_title(textwrap.fill(label, 100 // columns), fontsize=9)
        if i % columns == 0:
            each.set_ylabel(f"Mean {metric_label(fit.response)}")
    for each in axes[len(fit.factors) :]:
        each.set_visible(False)
    return axes


@style.styled
def interactions(fit: Anova, *, most: int = 5, ax: Any = None) -> Any:
    """Draw the mean response for each pair of factors; lines that are not parallel interact.

    Parameters
    ----------
    fit
        From `mgkit.doe.anova`, with an order of 2 or more.
    most
        Number of factors to show; those that explain the most variation are taken.
    ax
        For n factors, n - 1 by n - 1 axes to draw on; by default those of a new figure.

    Returns
    -------
    array of Axes
        The square grid; axes above its diagonal are hidden.
    """
    expect(fit, Anova)
    if not has_interactions(fit):
        raise InputError("The model has no interactions. Fit it with an order of 2 or more.")
    short = path_labels(fit.factors)
    names = sorted(fit.factors, key=lambda name: -fit.table.at[str(name), "eta_sq"])[:most]
    size = len(names) - 1
    axes = style.grid(ax, size, size, 1.75 * size + 1.2, sharey=True, sharex="col")
    axes = np.reshape(axes, (size, size))
    for row, lines in enumerate(names[1:]):
        for column, across in enumerate(names[:-1]):
            each = axes[row, column]
            each.set_visible(column <= row)
            if column > row:
                continue
            means = fit.means(lines, across)["mean"]
            by_level = means.groupby(level=0, sort=False)
            for marker, (level, own) in zip("osD^v<>p" * 99, by_level, strict=False):
                each.plot(own.to_numpy(), marker=marker, markersize=3.5, lw=1.2, label=_tick(level))
            _level_axis(each, means.index.unique(1), 75 // size)
            each.set_xlabel(short[across] if row == size - 1 else "")
            each.set_ylabel(metric_label(fit.response) if column == 0 else "")
        legend = axes[row, row].legend(
            title=short[lines],
            loc="center left",
            bbox_to_anchor=(1, 0.5),
            fontsize=8,
            title_fontsize=8,
            alignment="left",
        )
        legend.set_in_layout(row == size - 1)
    return axes


@style.styled
def half_normal(fit: Anova, *, ax: Axes | None = None) -> Axes:
    """Draw the standardized effects against half-normal quantiles; real effects leave the line.

    Parameters
    ----------
    fit
        From `mgkit.doe.anova` or `mgkit.doe.lenth`.
    ax
        Axes to draw on; by default those of a new figure.

    Returns
    -------
    Axes
        The axes drawn on.
    """
    expect(fit, Anova)
    ax, labels = style.axes(ax, 4, 7), term_labels(fit)
    rows = fit.ranked.sort_values("t")
    noise = ndtri(0.5 + (np.arange(len(rows)) + 0.5) / len(rows) / 2)
    real = (rows["p"] < fit.alpha).to_numpy()
    ax.plot(noise[~real], rows["t"][~real], "o", color=style.GREY, label="not significant")
    ax.plot(noise[real], rows["t"][real], "s", color=style.BLUE, label="significant")
    ax.axline((0, 0), slope=1, color=style.INK, linewidth=0.8, label="noise")
    for x, (label, t) in list(zip(noise[real], rows["t"][real].items(), strict=True))[-6:]:
        style.label_point(ax, labels[label], (x, t), (-7, 0), ha="right", va="center", fontsize=8)
    ax.set(xlabel="Half-normal quantile", ylabel="Standardized effect")
    ax.set_title(f"Half-normal plot for {metric_label(fit.response)}")
    ax.legend(loc="upper left")
    return ax


@style.styled
def residuals(fit: Anova, *, ax: Any = None) -> Any:
    """Draw the residuals against the fitted values, as a normal Q-Q plot and as a histogram.

    Parameters
    ----------
    fit
        From `mgkit.doe.anova` or `mgkit.doe.lenth`.
    ax
        Three axes to draw on; by default those of a new figure.

    Returns
    -------
    array of Axes
        The axes drawn on.
    """
    expect(fit, Anova)
    axes, found = style.grid(ax, 1, 3, 3.2), fit.residuals
    some = found.iloc[:: -(-len(found) // 5000) | 1]
    opacity = min(1, 0.15 + 100 / len(some))
    axes[0].plot(some["fitted"], some["residual"], ".", markersize=3, alpha=opacity)
    axes[0].axhline(0, color=style.INK, linewidth=0.8)
    axes[0].set(
        xlabel=f"Fitted {metric_label(fit.response)}",
        ylabel="Residual",
        title="Is the spread even?",
    )
    shares = (np.arange(min(len(found), 500)) + 0.5) / min(len(found), 500)
    axes[1].plot(ndtri(shares), found["residual"].quantile(shares), ".", markersize=3)
    axes[1].axline((0, 0), slope=found["residual"].std(), color=style.INK, linewidth=0.8)
    axes[1].set(xlabel="Normal quantile", ylabel="Residual", title="Is it normal?")
    import seaborn as sns

    sns.histplot(found["residual"], bins=min(40, 3 + len(found) // 4), stat="percent", ax=axes[2])
    axes[2].set(xlabel="Residual", ylabel="Per cent of the observations")
    return axes


@style.styled
def tornado(table: pd.DataFrame, *, label: str | None = None, ax: Axes | None = None) -> Axes:
    """Draw the response at the low and the high value of each input, with 95 % intervals.

    Parameters
    ----------
    table
        From `mgkit.doe.tornado`.
    label
        Name of the response on the x axis; by default the one that the table records.
    ax
        Axes to draw on; by default those of a new figure.

    Returns
    -------
    Axes
        The axes drawn on.
    """
    style.expect_table(table, "doe.tornado", "base", "low_input", "low_se")
    ax, base = style.axes(ax, 1.3 + 0.42 * len(table)), table["base"].iloc[0]
    y = np.arange(len(table))
    for end, colour, shift in (("low", style.ORANGE, -0.19), ("high", style.BLUE, 0.19)):
        look: dict[str, Any] = {"color": colour, "label": f"{end} input", "error_kw": {"lw": 0.8}}
        errors = 1.96 * table[f"{end}_se"]
        bars = ax.barh(y + shift, table[end] - base, 0.36, base, xerr=errors, **look)
        ax.bar_label(bars, [figure(x) for x in table[f"{end}_input"]], padding=3, fontsize=8)
    ax.axvline(base, color=style.INK, linewidth=0.8)
    style.label_rows(ax, list(path_labels(table.index).values()))
    ax.use_sticky_edges = False
    ax.margins(x=0.12)
    ax.set(
        xlabel=f"{label or table.attrs.get('response', 'response')}; labels give the input",
        title="One input at a time",
    )
    style.legend_beside(ax)
    return ax


@style.styled
def sobol_indices(table: pd.DataFrame, *, ax: Axes | None = None) -> Axes:
    """Draw each input's first-order and total Sobol index, with their intervals.

    Parameters
    ----------
    table
        From `mgkit.doe.sobol_indices`.
    ax
        Axes to draw on; by default those of a new figure.

    Returns
    -------
    Axes
        The axes drawn on.
    """
    style.expect_table(table, "doe.sobol_indices", "first", "total_high")
    ax, y = style.axes(ax, 1.3 + 0.42 * len(table)), np.arange(len(table))
    for kind, label, shift in (("first", "alone", -0.19), ("total", "with interactions", 0.19)):
        errors = style.error_lengths(table[kind], table[f"{kind}_low"], table[f"{kind}_high"])
        ax.barh(y + shift, table[kind], 0.36, xerr=errors, label=label, error_kw={"linewidth": 0.8})
    style.label_rows(ax, list(path_labels(table.index).values()))
    style.percent(ax.xaxis)
    ax.set(
        xlabel="Share of the variance, with 95 % interval",
        title="All inputs at once: Sobol indices",
    )
    style.legend_beside(ax)
    return ax
