"""What batteries do on an ordinary day, and what their reserve costs and buys."""

from typing import Any

import pandas as pd

from mgkit.analysis.reserve import ReserveTrade
from mgkit.base.display import duration
from mgkit.base.errors import InputError, expect, whole
from mgkit.base.estimates import figure
from mgkit.economics.year import ordinary_year
from mgkit.engine.simulation import simulate
from mgkit.plots import style
from mgkit.report.units import local
from mgkit.scenario.queries import reserve_of, utility_of
from mgkit.scenario.site import Scenario


@style.styled
def peak_day(scenario: Scenario, *, month: int | None = None, seed: int = 1, ax: Any = None) -> Any:
    """Draw the dispatch on the day of a simulated year with the highest load net of PV and wind.

    Parameters
    ----------
    scenario
        A site with a utility and a battery. Its disturbances and random outages are left out.
    month
        Look only at this month, 1 to 12.
    seed
        Seed of the random streams.
    ax
        Two axes to draw on; by default those of a new figure.

    Returns
    -------
    sequence of Axes
        That of the power, and that of the state of charge.
    """
    capacity = sum(each.count * each.capacity_kwh for each in expect(scenario, Scenario).batteries)
    if utility_of(scenario) is None or not capacity:
        raise InputError(f"{scenario.name} needs a utility and a battery for this figure.")
    year = ordinary_year(scenario.replace({"utility.outages": None}))
    rows = simulate(year, runs=1, seed=seed).timeline()
    rows = rows.assign(time=rows["time"].dt.tz_localize(None), soc_before=rows["soc"].shift())
    rows["net_kw"] = rows["demand_kw"] - rows["solar_kw"] - rows["wind_kw"]
    chosen = rows if month is None else rows[rows["time"].dt.month == whole("month", month, 1, 12)]
    midnight = chosen["time"].iloc[chosen["net_kw"].argmax()].normalize()
    day = rows[rows["time"].dt.normalize() == midnight]
    day = pd.concat([day, day.iloc[-1:].assign(soc_before=day["soc"].iloc[-1])])
    hours = ((day["time"] - midnight) / pd.Timedelta(hours=1)).to_numpy(copy=True)
    hours[-1] += day["duration_h"].iloc[-1]

    power, charge = pair = style.grid(ax, 2, 1, 4.8, sharex=True, height_ratios=[3, 1.3])
    net, flow, look = day["net_kw"], day["battery_kw"], {"step": "post", "linewidth": 0}
    power.fill_between(
        hours, net, net - flow.clip(0), color=style.GREEN, label="battery gives", **look
    )
    power.fill_between(
        hours, net, net - flow.clip(None, 0), color=style.SKY, label="battery takes", **look
    )
    has_own = (day["net_kw"] < day["demand_kw"]).any()
    power.step(hours, net, where="post", color=style.GREY, label="net load" if has_own else "load")
    power.step(hours, day["utility_kw"], where="post", color=style.INK, label="at the meter")
    peaks = f"{figure(net.max())} kW of load, {figure(day['utility_kw'].max())} kW at the meter"
    power.set(
        ylabel="Power [kW]", title=f"{midnight:%A} {midnight.day} {midnight:%B}: peaks of {peaks}"
    )
    style.thousands(power.yaxis)
    reserve = sum(x.count * x.capacity_kwh * reserve_of(x) for x in scenario.batteries) / capacity
    charge.plot(hours, day["soc_before"], color=style.GREEN, label="charge")
    charge.axhline(reserve, color=style.RED, linestyle=":", label="reserve")
    charge.set(xlabel="Hour of the day", ylabel="State of charge", xlim=(0, 24), ylim=(0, 1.05))
    charge.set_xticks(range(0, 25, 3))
    style.percent(charge.yaxis)
    for each in pair[:2]:
        style.legend_beside(each)
    return pair


@style.styled
def reserve_trade(trade: ReserveTrade, *, ax: Any = None) -> Any:
    """Draw a battery's yearly savings, and the chance of survival, against its reserve.

    Parameters
    ----------
    trade
        From `mgkit.analysis.reserve_trade`.
    ax
        Two axes to draw on; by default those of a new figure.

    Returns
    -------
    sequence of Axes
        That of the savings, and that of survival.
    """
    rows = expect(trade, ReserveTrade).table
    money, chance = pair = style.grid(ax, 1, 2, 3.4)
    for axes, name, label, color in (
        (money, "bill_saving", "bill (cash)", style.PINK),
        (money, "outage_saving", "outages avoided", style.SKY),
        (chance, "survived", None, style.BLUE),
    ):
        errors = style.error_lengths(rows[name], rows[f"{name}_low"], rows[f"{name}_high"])
        axes.errorbar(rows.index, rows[name], errors, marker="o", color=color, label=label)
        axes.set_xlabel("Reserve")
        style.percent(axes.xaxis)
    money.set(ylabel=local("Saved in a year [$]"), title="What the reserve costs")
    money.legend()
    style.thousands(money.yaxis)
    survival = f"Chance of getting through {duration(trade.outage_h)}"
    chance.set(ylabel=survival, ylim=(0, 1.05), title="What it buys")
    style.percent(chance.yaxis)
    return pair
