"""The trade that a battery's reserve makes between savings on the bill and survival."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np
import pandas as pd

from mgkit.analysis.adequacy.disturbances import islanded
from mgkit.base.display import Showable
from mgkit.base.errors import InputError, as_list, expect, number, one_of
from mgkit.base.estimates import with_ends
from mgkit.economics.worth import Worth, worth
from mgkit.engine.simulation import simulate
from mgkit.scenario.layout import YEAR_ROUND
from mgkit.scenario.queries import path_of, reserve_of
from mgkit.scenario.site import Scenario

MONEY = ("bill_saving", "outage_saving", "npv")


@dataclass(frozen=True, repr=False)
class ReserveTrade(Showable):
    """What `reserve_trade` returns.

    Attributes
    ----------
    worth
        That of the battery with the reserve that it has.
    table
        A row for each ``reserve_soc``: a year's ``bill_saving`` and ``outage_saving`` [$], the
        ``npv`` [$], and the chance ``survived``; each with a 95 % interval ``_low`` to ``_high``.
    outage_h
        Length of the outage that ``survived`` is of [h].
    """

    _topic: ClassVar[str] = "money.reserve_summary"

    worth: Worth
    table: pd.DataFrame
    outage_h: float


def reserve_trade(
    scenario: Scenario,
    *,
    battery: str | None = None,
    reserves: Iterable[float] | None = None,
    outage_h: float = 4,
    runs: int = 2000,
    seed: int = 1,
    workers: int | None = None,
) -> ReserveTrade:
    """Find what a battery saves, and how often the site survives an outage, at several reserves.

    Parameters
    ----------
    scenario
        The site with the battery, which is compared with the same site without it.
    battery
        Its name; by default the last in the list. It must have an ``everyday`` use.
    reserves
        Values of ``reserve_soc`` beside its own; by default six, over its whole range.
    outage_h
        Length of the outage to survive [h]. It takes the place of the site's disturbances, and
        begins at a random hour unless the site has ``start: peak``.
    runs
        Number of years, and of outages, to simulate for each reserve.
    seed
        Seed of the random streams.
    workers
        Number of threads; by default one for each core.

    Returns
    -------
    ReserveTrade

    References
    ----------
    Peterson, Van Bossuyt, Giachetti and Oriti (2021), "Analyzing Mission Impact of Military
    Installations Microgrid for Resilience", Systems 9, 69, section 4.8.
    """
    by_name = {each.name: each for each in expect(scenario, Scenario).batteries}
    if not by_name:
        raise InputError(f"{scenario.name} has no battery.")
    own = by_name[one_of("battery", list(by_name)[-1] if battery is None else battery, by_name)]
    if own.everyday == "standby":
        raise InputError(f"{own.name} only stands by. Give it everyday: bill or self_consumption.")
    if reserves is None:
        spread = np.linspace(own.min_soc, own.max_soc, 6).round(9).tolist()
        reserves = [x for x in spread if abs(x - reserve_of(own)) > 0.05]
    levels = {number("reserves", x, own.min_soc, own.max_soc) for x in as_list(reserves)}
    path, hours = path_of(own), number("outage_h", outage_h, 1e-3, 8760)
    today = scenario.replace({f"{path}.count": 0})
    start = scenario.start if scenario.start in YEAR_ROUND else "random"
    calm = {"disturbances": None, "metrics.invulnerability": None, f"{path}.initial_soc": None}
    options: dict[str, Any] = {"runs": runs, "seed": seed, "workers": workers}
    found, rows = {}, {}
    for level in sorted({*levels, reserve_of(own)}):
        design = scenario.replace({f"{path}.reserve_soc": level})
        found[level] = worth(design, against=today, **options)
        outages = simulate(islanded(design.replace(calm | {"start": start}), hours), **options)
        estimates = {name: found[level].estimate(name) for name in MONEY}
        rows[level] = with_ends(estimates | {"survived": outages.estimate("survived")})
    rows_by_reserve = pd.DataFrame.from_dict(rows, orient="index").rename_axis("reserve_soc")
    return ReserveTrade(found[reserve_of(own)], rows_by_reserve, hours)
