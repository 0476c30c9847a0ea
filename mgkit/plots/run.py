"""One run, step by step."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from mgkit.base.display import duration
from mgkit.base.errors import InputError, expect, one_of
from mgkit.base.estimates import figure
from mgkit.engine.result import Result
from mgkit.plots import style
from mgkit.scenario.components import Battery
from mgkit.scenario.queries import all_of, everyday_batteries, initial_stock

_THERMAL = {  # each takes the colour of the electric source that plays its part
    name: style.SOURCES[like]
    for name, like in {
        "waste": "solar",
        "heat_pump": "utility",
        "chiller": "utility",
        "boiler": "generator",
        "store": "battery",
        "unserved": "unserved",
    }.items()
}


def _steps(result: Result, rows: pd.DataFrame) -> tuple[np.ndarray, pd.DataFrame]:
    """Return the edges of the rows, and the rows with the last one twice, to draw as steps."""
    return np.append(rows.index, result.scenario.horizon_h), pd.concat([rows, rows.iloc[-1:]])


@style.styled
def power_flow(
    result: Result, *, run: int = 0, carrier: str = "power", ax: Axes | None = None
) -> Axes:
    """Draw what each kind of source gives in one run, and what is unserved, under the demand.

    Parameters
    ----------
    result
        From `mgkit.simulate`.
    run
        Number of the run, as in the index of ``result.runs``.
    carrier
        ``power``, ``heat`` or ``cooling``.
    ax
        Axes to draw on; by default those of a new figure.

    Returns
    -------
    Axes
        The axes drawn on.
    """
    expect(result, Result)
    is_power = one_of("carrier", carrier, ("power", "heat", "cooling")) == "power"
    timeline = result.timeline(run, heat=carrier == "heat", cooling=carrier == "cooling")
    ax = style.axes(ax)
    hours, rows = _steps(result, timeline)
    colors = style.SOURCES if is_power else _THERMAL
    layers = {name: rows[f"{name}_kw"].clip(lower=0) for name in colors if f"{name}_kw" in rows}
    top = np.zeros(len(rows))
    for name, power in layers.items():
        if power.max() > 1e-6:
            look: dict[str, Any] = {"facecolor": colors[name], "linewidth": 0}
            if name == "unserved":
                look |= {"hatch": "////", "edgecolor": "white"}
            ax.fill_between(
                hours, top, top + power, step="post", label=name.replace("_", " "), **look
            )
            top = top + power.to_numpy()
    ax.step(hours, rows["demand_kw"], where="post", color=style.INK, linewidth=0.9, label="demand")
    style.run_axis(ax, result.scenario)
    style.thousands(ax.yaxis)
    style.legend_beside(ax, reverse=True)
    ax.set(ylabel=f"{carrier.capitalize()} [kW]", ylim=(0, 1.12 * max(top.max(), 1e-9)))
    ax.set_title(_outcome(result, run) if is_power else f"Run {run}: {carrier}")
    return ax


def _outcome(result: Result, run: int) -> str:
    row = result.runs.loc[run]
    lost = f"{figure(row['unserved_kwh'])} kWh unserved over {duration(row['unserved_h'])}"
    return f"Run {run}: {'all demand is served' if row['survived'] else lost}"


@style.styled
def state_of_charge(result: Result, *, run: int = 0, ax: Axes | None = None) -> Axes:
    """Draw one run's state of charge of all batteries, and the fill level of all fuel tanks.

    Parameters
    ----------
    result
        From `mgkit.simulate`.
    run
        Number of the run, as in the index of ``result.runs``.
    ax
        Axes to draw on; by default those of a new figure.

    Returns
    -------
    Axes
        The axes drawn on.
    """
    expect(result, Result)
    storage = _storage(result)
    if not storage:
        raise InputError("This scenario has no battery and no tank to draw.")
    ax, rows = style.axes(ax, 2.2), result.timeline(run)
    hours = np.append(rows.index, result.scenario.horizon_h)
    for label, (column, source, capacity, initial) in storage.items():
        shares = np.append(initial, rows[column]) / capacity
        ax.plot(hours, shares, color=style.SOURCES[source], label=label)
    style.run_axis(ax, result.scenario, named=False)
    style.percent(ax.yaxis)
    style.legend_beside(ax)
    ax.set(ylabel="How full" if "fuel" in storage else "State of charge", ylim=(0, 1.05))
    return ax


def _storage(result: Result) -> dict[str, tuple[str, str, float, float]]:
    """Return the timeline column, colour, capacity and initial content of batteries and fuel."""
    batteries, tanks = list(all_of(result.scenario, Battery)), result.scenario.tanks
    storage = {}
    if (capacity := sum(each.count * each.capacity_kwh for each in batteries)) > 0:
        initial = sum(each.count * initial_stock(each) for each in batteries)
        in_use = *everyday_batteries(result.scenario), *result.scenario.vehicles
        if any(each.initial_soc is None for each in in_use):
            initial = np.nan  # it differs from run to run
        storage["batteries"] = "stored_kwh", "battery", capacity, initial
    if (capacity := sum(each.count * each.capacity_gal for each in tanks)) > 0:
        initial = sum(each.count * initial_stock(each) for each in tanks)
        storage["fuel"] = "tank_gal", "generator", capacity, initial
    return storage


@style.styled
def run_overview(result: Result, *, run: int = 0, ax: Any = None) -> Any:
    """Draw `power_flow` above `state_of_charge` for one run.

    Parameters
    ----------
    result
        From `mgkit.simulate`.
    run
        Number of the run, as in the index of ``result.runs``.
    ax
        Two axes to draw on; by default those of a new figure.

    Returns
    -------
    sequence of Axes
        Both axes; only the first for a site without batteries and tanks.
    """
    expect(result, Result)
    if not _storage(result):
        return [power_flow(result, run=run, ax=None if ax is None else np.ravel(ax)[0])]
    pair = style.grid(ax, 2, 1, 4.8, sharex=True, height_ratios=[3, 1.3])
    power_flow(result, run=run, ax=pair[0]).set_xlabel("")
    state_of_charge(result, run=run, ax=pair[1])
    return pair
