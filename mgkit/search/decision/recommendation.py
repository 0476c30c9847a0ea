"""`recommend`: what a site should buy to get through an outage, and what that is worth."""

import warnings
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, replace
from typing import Any, ClassVar, NamedTuple

import numpy as np
import pandas as pd

from mgkit.analysis.adequacy.disturbances import in_outage
from mgkit.analysis.adequacy.survival import survival
from mgkit.base.display import Showable, Shown, told
from mgkit.base.errors import InputError, as_list, expect, number, one_of, shown, whole
from mgkit.base.estimates import Estimate, from_ends
from mgkit.base.workers import Progress, Stages, worker_count
from mgkit.data.tariffs.rates import CHARGES
from mgkit.economics.ledger import Ledger
from mgkit.economics.prices import check_prices
from mgkit.economics.worth import Worth, worth_of
from mgkit.engine.result import Result
from mgkit.engine.simulation import simulate
from mgkit.scenario.queries import hides_its_load, path_of, tariff_of
from mgkit.scenario.site import Scenario
from mgkit.search.decision.drivers import drivers_of
from mgkit.search.decision.offer import Offer, prices_by_kind
from mgkit.search.decision.options import Option, Options, Samples, compared
from mgkit.search.decision.purchase import KINDS, OFFERED, Purchase
from mgkit.search.decision.strategy import COUNT
from mgkit.search.decision.today import checked_days, completed
from mgkit.search.technologies.tank import main_tank

_CURVE_RUNS = 4000
_STAGES = {"alternatives": 140, "best": 100, "drivers": 25, "report": 8}


_PARTS = ("options", "failures", "assumptions", "files")


class Facts(NamedTuple):
    """What the words need beside a recommendation's public tables."""

    purchases: dict[str, Purchase]
    offer: Offer
    roof_kw: float | None
    lacks_weather: bool
    with_one_fewer: float | None  # the chance of survival with one generator less
    if_grown: float  # and with a tenth more load


@dataclass(frozen=True, repr=False)
class Recommendation(Showable):
    """What `recommend` returns. It shows as a summary for a board.

    Attributes
    ----------
    today
        The site as given, with what had to be assumed.
    days, probability
        The requirement.
    worth
        That of the recommended design against ``today``.
    options
        A row for ``today``, ``recommended``, ``generator only``, ``no fuel`` and ``best for the
        bill``, less those that ``without`` rules out; and ``over the budget`` if only that
        meets the requirement. The purchase: ``generators`` of
        ``generator_kw`` each, ``tank_gal``, ``solar_kw``, ``battery_kw``, ``battery_kwh``,
        ``reserve_soc``, and its ``capital`` [$]. The ``verdict`` on the requirement: ``met``,
        ``not met`` or ``undecided``, as it is for a meter that hides the load.
        With intervals ``_low`` to ``_high``: the chance ``survived``;
        ``npv`` and ``cash_npv`` [$]; a year's ``bill_saving``, ``fuel_saving`` and
        ``outage_saving`` [$]. Last, the ``life_cycle_cost`` [$], which counts bills and outages,
        and a year's ``co2_t``. Money is after tax and before any loan.
    drivers
        A row for each measure bought, each assumption, and each interaction that stands out: its
        ``kind``, its ``levels`` in words, whether it is ``assumed``, and its effects on the ``npv``
        [$] and on ``survived``, with intervals. All else stays as recommended.
    curves
        The chance of survival by the outage's length ``time_h``, with a column for each option.
    bills
        The mean charges by month [$], under ``today`` and ``recommended``. None without a tariff.
    result
        The fresh runs of the recommended design through the outage.
    """

    today: Scenario
    days: float
    probability: float
    worth: Worth
    options: pd.DataFrame
    drivers: pd.DataFrame
    curves: pd.DataFrame
    bills: pd.DataFrame | None
    result: Result
    _sites: dict[str, Scenario]
    _facts: Facts
    _topic: ClassVar[str] = "recommendation.summary"

    @property
    def survival(self) -> Estimate:
        """The recommended design's chance of getting through the outage."""
        return from_ends(self.options.loc["recommended"], "survived")

    @property
    def meets(self) -> bool:
        """Whether fresh runs confirm the requirement. If not, the design is only the nearest."""
        return bool(self.options.at["recommended", "verdict"] == "met")

    @property
    def data_quality(self) -> list[str]:
        """What is doubtful in the input and could change the purchase. The report opens with it."""
        return told("recommendation.data_quality", self)

    def scenario(self, option: str = "recommended") -> Scenario:
        """Return the site with a purchase added, as it runs on ordinary days.

        Parameters
        ----------
        option
            A row of ``options``.

        Returns
        -------
        Scenario
        """
        return self._sites[one_of("option", option, self._sites)]

    def explain(self, part: str) -> Shown:
        """Return a part of the report, in words and tables.

        Parameters
        ----------
        part
            ``options``; ``failures``, for what would still make the power fail; ``assumptions``;
            or ``files``, for what was read from each.

        Returns
        -------
        Shown
        """
        return told(f"appendix.{one_of('part', part, _PARTS)}", self)


def facts_of(choice: Recommendation) -> Facts:
    return choice._facts


def recommend(
    site: Scenario,
    *,
    days: float = 3,
    probability: float = 0.95,
    without: Iterable[str] = (),
    prices: Mapping[str, Any] | None = None,
    roof_kw: float | None = None,
    budget: float | None = None,
    sizes: Mapping[str, Iterable[float]] | None = None,
    runs: int = 1000,
    seed: int = 1,
    workers: int | None = None,
    progress: Progress = None,
) -> Recommendation:
    """Find the purchase of highest NPV that carries the critical load through an outage.

    The outage begins at a random hour of the year, together with the site's own disturbances.
    Generators fail to start and break down, no fuel reaches a new tank, batteries are as everyday
    use left them, and a learned load is drawn anew for each run.

    Parameters
    ----------
    site
        The site as it is today, on the grid or an island. `site_from` makes one from meter data.
    days
        Length of the outage [d].
    probability
        The least chance of getting through it, up to 0.999.
    without
        Kinds to rule out: ``generator`` with its tank, ``solar``, ``battery``. A site without
        weather gets no solar either.
    prices
        Changes to the catalog's installed prices, or to other fields, by kind and field:
        ``{"battery.capital_per_kwh": 200, "solar.incentive_share": 0.3}``. ``tank`` is a kind too.
    roof_kw
        The largest new array that there is room for [kW].
    budget
        The most capital to spend, after incentives [$].
    sizes
        The sizes on offer, in place of those scaled to the load, by the column of
        `Recommendation.options`: ``{"generators": [1, 2], "generator_kw": [250, 400]}``.
    runs
        Number of ordinary years that price each option.
    seed
        Seed of the random streams.
    workers
        Number of threads; by default one for each core. The answer is the same on any number.
    progress
        Whether to show a bar; by default in a terminal or a notebook. Or a function of the work
        done and its total; if that raises an exception, the work stops.

    Returns
    -------
    Recommendation
        If nothing meets the requirement, it holds the nearest, and ``meets`` is false.

    Examples
    --------
    A generator gets through 92 % of three-day outages, so a clinic needs a spare:

    >>> clinic = mg.Scenario(loads=[{"name": "clinic", "profile": 100}], utility=True)
    >>> choice = mg.search.recommend(clinic, without="battery", runs=100)
    >>> choice.options.loc["recommended", ["generators", "generator_kw"]].tolist()
    [3, 50]
    """
    asked: dict[str, Any] = {"days": days, "probability": probability, "runs": runs, "seed": seed}
    limits: dict[str, Any] = {"roof_kw": roof_kw, "budget": budget}
    today, allowed = checked(site, **asked, **limits, without=without, prices=prices, sizes=sizes)
    days, probability, years, seed = float(days), float(probability), int(runs), int(seed)
    prices, threads = prices or {}, worker_count(workers)
    with Stages(_STAGES, progress) as stages, warnings.catch_warnings():
        warnings.filterwarnings("ignore", "No source can ever reach")  # true of many that are tried
        samples = Samples.of(probability, years, seed, threads, stages.tick)

        def search(site: Scenario, **changed: Any) -> Options:
            offer = Offer(site, 24 * days, allowed, prices, sizes or {}, **limits | changed)
            return Options(offer, probability, samples)

        found = compared(today, search, stages)
        best = found["recommended"]
        stages.begin("drivers")
        drivers = drivers_of(best)
        stages.begin("report")
        options = pd.DataFrame.from_dict(
            {name: found[name].row() for name in found}, orient="index"
        )
        worth = worth_of(*best.ledgers, best.priced.seed)
        if hides_its_load(today):
            options["verdict"] = "undecided"
        outage, fresh = in_outage(best.site, 24 * days), best.fresh
        fewer = replace(best, purchase=best.purchase | {COUNT: best.purchase[COUNT] - 1})
        facts = Facts(
            purchases={name: each.purchase for name, each in found.items()},
            offer=best.offer,
            roof_kw=roof_kw,
            lacks_weather="solar" not in (*allowed, *as_list(without)),
            with_one_fewer=fewer.survival.mean if fewer.purchase[COUNT] > 0 else None,
            if_grown=drivers.if_grown,
        )
        return Recommendation(
            today,
            days,
            probability,
            worth,
            options.rename_axis("option"),
            drivers.table,
            _curves(found, days, stages.tick),
            _bills(*best.ledgers),
            simulate(outage, runs=fresh.runs, seed=fresh.seed, workers=threads, progress=False),
            {name: each.site for name, each in found.items()},
            facts,
        )


def checked(
    site: Scenario,
    *,
    days: float,
    probability: float,
    without: Iterable[str],
    prices: Mapping[str, Any] | None,
    roof_kw: float | None,
    budget: float | None,
    runs: int,
    seed: int,
    sizes: Mapping[str, Any] | None = None,
) -> tuple[Scenario, list[str]]:
    """Refuse bad arguments of `recommend`; else return the site today and the kinds on offer."""
    today = _with_tank_paid(completed(expect(site, Scenario)))
    check_prices(today, list(today.components()))
    hours = 24 * checked_days(days)
    number("probability", probability, 0.01, 0.999)
    whole("seed", seed)
    whole("runs", runs, 2, 1_000_000)
    for name, given in (("prices", prices), ("sizes", sizes)):
        if not isinstance(given or {}, Mapping):
            raise InputError(f"{name}: found {shown(given)}, but it must be a dict.")
    allowed = _allowed(today, as_list(without), prices or {}, roof_kw)
    Offer(today, hours, allowed, prices or {}, sizes or {}, roof_kw=roof_kw, budget=budget)
    return today, allowed


def _allowed(
    site: Scenario, without: list[str], prices: Mapping[str, Any], roof_kw: float | None
) -> list[str]:
    ruled_out = {one_of("without", each, KINDS) for each in without}
    if roof_kw and "solar" in ruled_out:
        raise InputError("roof_kw: would not be used, as solar is ruled out.")
    given = prices_by_kind(prices)
    ruled_out |= {
        kind for kind in KINDS if not OFFERED[kind].is_possible(site, given.get(kind, {}))
    }
    if roof_kw and "solar" in ruled_out:
        raise InputError("roof_kw: solar needs weather: a file, or a latitude and a longitude.")
    if ruled_out == set(KINDS):
        raise InputError("without: leaves nothing to buy. Allow a kind, or give weather for solar.")
    return [kind for kind in KINDS if kind not in ruled_out]


def _with_tank_paid(site: Scenario) -> Scenario:
    """Mark the tank that a purchase may enlarge as paid for, so that only the addition costs."""
    tank = main_tank(site)
    if tank is None:
        return site
    return site.replace({f"{path_of(tank)}.existing": True, f"{path_of(tank)}.added_gal": None})


def _curves(found: Mapping[str, Option], days: float, tick: Callable[[], None]) -> pd.DataFrame:
    """Return each option's chance of survival, in outages of up to twice the length asked for."""
    hours = np.linspace(0, 48 * days, 145)[1:]
    curves: dict[str, pd.Series] = {}
    for name, each in found.items():
        tick()
        same = [curves[x] for x in curves if found[x].site is each.site]
        options: dict[str, Any] = {"seed": each.fresh.seed, "workers": each.fresh.workers}
        if not same:
            result = simulate(
                in_outage(each.site, hours[-1]), runs=_CURVE_RUNS, progress=False, **options
            )
            same = [survival(result, hours=hours)["survival"]]
        curves[name] = same[0]
    return pd.DataFrame(curves)


def _bills(design: Ledger, today: Ledger) -> pd.DataFrame | None:
    if tariff_of(today.site) is None:
        return None
    months = pd.RangeIndex(1, 13, name="month")
    ledgers = {"today": today, "recommended": design}
    return pd.concat(
        {
            name: pd.DataFrame(each.first.bills, months, list(CHARGES))
            for name, each in ledgers.items()
        },
        axis=1,
    )
