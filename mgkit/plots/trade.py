"""The trade space of designs."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from mgkit.base.display import capital_first
from mgkit.base.errors import InputError, expect, one_of
from mgkit.engine.summary import UP_TO_ONE
from mgkit.plots import style
from mgkit.report.designs import column_labels
from mgkit.search.designs import Designs, limits_of

_MOST_NAMED = 12


def _errors(rows: pd.DataFrame, name: str) -> Any:
    if f"{name}_low" not in rows:
        return None
    lengths = style.error_lengths(rows[name], rows[f"{name}_low"], rows[f"{name}_high"])
    return np.nan_to_num(lengths, posinf=0)


def _points(ax: Axes, rows: pd.DataFrame, x: str, y: str, **look: Any) -> None:
    yerr, xerr = _errors(rows, y), _errors(rows, x)
    ax.errorbar(rows[x], rows[y], yerr, xerr, marker="o", elinewidth=0.9, markersize=5, **look)


@style.styled
def trade_space(
    designs: Designs,
    *,
    x: str | None = None,
    y: str | None = None,
    by: str | None = None,
    today: Designs | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Draw two columns of a table of designs with their intervals, and mark the Pareto front.

    Parameters
    ----------
    designs
        From a search, such as `mgkit.search.trade_space`.
    x, y
        Columns of ``designs.table``; by default its first two metrics, objectives first.
    by
        A design variable; each of its levels is drawn as a line, in place of the front.
    today
        A trade space of the site as it is, with the same metrics, to mark among the designs.
    ax
        Axes to draw on; by default those of a new figure.

    Returns
    -------
    Axes
        The axes drawn on.
    """
    expect(designs, Designs)
    table, labels = designs.table, column_labels(designs.table)
    metrics = [name for name in (*designs.objectives, *table) if f"{name}_low" in table]
    x = one_of("x", x or next(iter(metrics), None), table)
    y = y or next((name for name in metrics if name != x), None)
    if y is None:
        raise InputError(f"y: these designs have only the metric {x}, so name another column.")
    one_of("y", y, table)
    ax = style.axes(ax, 4.2)
    if today is not None:
        point = [expect(today, Designs).table[one_of("today", key, today.table)] for key in (x, y)]
        ax.plot(*point, "s", color=style.RED, fillstyle="none", ms=11, mew=2, label="today")
    for name, line in ((x, ax.axvline), (y, ax.axhline)):
        for limit in limits_of(designs, name):
            line(limit, color=style.INK, linestyle="--", linewidth=1, label="requirement")
    if by is not None:
        for level, rows in table.groupby(one_of("by", by, table), sort=False):
            _points(ax, rows.sort_values(x, kind="stable"), x, y, label=str(level))
        style.legend_beside(ax, title=labels[by])
    else:
        _front(ax, designs, x, y)
    ax.set(xlabel=capital_first(labels[x]), ylabel=capital_first(labels[y]))
    ax.margins(0.09)
    if y == "failures":  # they span from thousands to none
        ax.set_yscale("symlog", linthresh=1)
        ax.set_ylim(-0.1, 2 * max(table[y].max(), 1))
    for axis, name in ((ax.xaxis, x), (ax.yaxis, y)):
        if name in UP_TO_ONE:
            _within_0_and_1(axis, table[name])
        if name == "survived":
            style.percent(axis)
        elif pd.api.types.is_integer_dtype(table[name]):
            axis.set_major_locator(MaxNLocator(integer=True))
        elif pd.api.types.is_numeric_dtype(table[name]):
            style.thousands(axis)
    return ax


def _within_0_and_1(axis: Any, values: pd.Series) -> None:
    """Keep ticks off impossible values, also when all designs score the same."""
    if values.nunique() == 1:
        axis.set_view_interval(-0.05, 1.05, ignore=True)
    low, high = axis.get_view_interval()
    axis.set_ticks([x for x in axis.get_ticklocs() if max(low, -1e-9) <= x <= min(high, 1 + 1e-9)])
    axis.set_view_interval(low, high, ignore=True)


def _front(ax: Axes, designs: Designs, x: str, y: str) -> None:
    table = designs.table
    front, others = designs.front.sort_values(x, kind="stable"), table[~table["pareto"]]
    if len(others) > 40:
        ax.scatter(others[x], others[y], 9, style.GREY, alpha=0.4, linewidths=0, label="others")
    elif len(others):
        _points(ax, others, x, y, linestyle="", color=style.GREY, label="others")
    if len(front):
        line = "-" if {x, y} == set(designs.objectives) else ""
        name = "Pareto front" if len(designs.objectives) > 1 else "best"
        _points(ax, front, x, y, linestyle=line, linewidth=1, color=style.BLUE, label=name)
    is_named = not pd.api.types.is_integer_dtype(table.index)
    named = table if is_named else front
    if len(named) <= _MOST_NAMED:
        _name_points(ax, table[[x, y]], named.sort_values(x, kind="stable").index)
    style.legend_beside(ax)


def _name_points(ax: Axes, points: pd.DataFrame, names: pd.Index) -> None:
    """Label points above and below in turn. A line joins each label to its own point."""
    ranks = points.apply(lambda x: x if x.dtype.kind in "if" else x.rank(method="dense"))
    shares = ((ranks - ranks.min()) / (ranks.max() - ranks.min())).fillna(0)
    rows = points.loc[names]
    leader = {"arrowstyle": "-", "linewidth": 0.6, "color": style.INK, "shrinkA": 0, "shrinkB": 3}
    for i, (place, here) in enumerate(rows.groupby(list(rows), sort=False).groups.items()):
        text = ", ".join(name if isinstance(name, str) else f"#{name}" for name in here)[:60]
        is_leftward = len(text) <= 3 or shares.loc[here[0]].iloc[0] > 0.8
        offset = (-8 if is_leftward else 8, 9) if i % 2 == 0 else (8, -17)
        side = "right" if is_leftward and (i % 2 == 0 or len(text) > 3) else "left"
        style.label_point(ax, text, place, offset, fontsize=9, ha=side, arrowprops=leader)
