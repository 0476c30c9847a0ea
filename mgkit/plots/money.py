"""Life-cycle costs, and the cash flow of a design against today."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from mgkit.base.errors import InputError, expect
from mgkit.economics.life_cycle import ITEMS, Cost
from mgkit.economics.worth import Worth
from mgkit.plots import style
from mgkit.report.units import local

_COLORS = dict(zip(ITEMS, style.PALETTE, strict=True))
_COLORS |= {"bill": _COLORS["purchases"], "outage cost": "white"}
_COLORS |= {"tax credit": "#117733", "tax": "#882255", "loan": "#332288"}


def _stack(ax: Axes, table: pd.DataFrame, *, horizontal: bool) -> None:
    above, below = np.zeros(len(table)), np.zeros(len(table))
    for item, color in _COLORS.items():
        if item in table and table[item].any():
            values = table[item].to_numpy()
            base = np.where(values < 0, below, above)
            draw_bars = ax.barh if horizontal else ax.bar
            look: dict[str, Any] = {"color": color, "label": item}
            if item == "outage cost":
                look |= {"edgecolor": style.SKY, "hatch": "////", "label": "outages (not cash)"}
            draw_bars(list(table.index), values, 0.7, base, **look)
            above, below = above + values.clip(0), below + values.clip(None, 0)
    ax.use_sticky_edges = False
    style.thousands(ax.xaxis if horizontal else ax.yaxis)
    ax.grid(False, axis="y" if horizontal else "x")
    style.legend_beside(ax)


@style.styled
def cost_breakdown(cost: Cost, *, ax: Axes | None = None) -> Axes:
    """Draw each component's present cost [$], stacked by cost item.

    Parameters
    ----------
    cost
        From `mgkit.cost`.
    ax
        Axes to draw on; by default those of a new figure.

    Returns
    -------
    Axes
        The axes drawn on.
    """
    expect(cost, Cost)
    table = _nonempty(cost).by_component.sort_values("total")
    ax = style.axes(ax, max(1.3 + 0.35 * len(table), 2.2))
    _stack(ax, table, horizontal=True)
    ax.set(xlabel=local("Present value [$]"), title="Where the money goes")
    return ax


@style.styled
def cash_flows(cost: Cost | Worth, *, ax: Axes | None = None) -> Axes:
    """Draw each year's undiscounted cash flow [$], stacked by item.

    Parameters
    ----------
    cost
        From `mgkit.cost`, to draw what is paid; or from `mgkit.analysis.worth`, to draw what is
        gained and its running sum.
    ax
        Axes to draw on; by default those of a new figure.

    Returns
    -------
    Axes
        The axes drawn on.
    """
    if isinstance(cost, Worth):
        return _gains(style.axes(ax), cost)
    expect(cost, Cost)
    table = _nonempty(cost).cash_flows.T.groupby(level="item").sum().T
    ax = style.axes(ax)
    _stack(ax, table, horizontal=False)
    ax.xaxis.set_major_locator(MaxNLocator(integer=True))
    ax.set(xlabel="Year", ylabel=local("Paid [$]"), title="When it is paid")
    return ax


def _nonempty(cost: Cost) -> Cost:
    if cost.by_component.empty:
        raise InputError("Nothing in this site costs anything, so there is nothing to draw.")
    return cost


def _gains(ax: Axes, worth: Worth) -> Axes:
    """Draw each year's gains, and their running sums with and without the outages avoided."""
    flows = worth.cash_flows.drop(columns="total")
    _stack(ax, flows, horizontal=False)
    total = flows.drop(columns="residual").sum(axis=1).cumsum()  # as for the payback
    avoided = flows["outage cost"].cumsum()
    ax.plot(total - avoided, color=style.INK, label="cash so far")
    if avoided.any():
        ax.plot(total, color=style.INK, linestyle="--", label="with outages avoided")
    ax.axhline(0, color=style.INK, linewidth=0.8)
    style.legend_beside(ax)
    ax.xaxis.set_major_locator(MaxNLocator(integer=True))
    ax.set(xlabel="Year", ylabel=local("Gain over today [$]"), title="Cash flow, not discounted")
    return ax
