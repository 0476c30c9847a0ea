"""`recommend`: what a site should buy to get through an outage, and what that is worth."""

import itertools
import warnings
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, replace
from typing import Any, ClassVar, NamedTuple

import numpy as np
import pandas as pd

from mgkit.analysis.adequacy.disturbances import in_outage
from mgkit.analysis.by_year import Outlook, outlook_on
from mgkit.base.display import Showable, Shown, told
from mgkit.base.errors import InputError, as_list, expect, number, one_of, shown, whole
from mgkit.base.estimates import Estimate, from_ends
from mgkit.base.workers import Progress, Stages, worker_count
from mgkit.data.tariffs.rates import CHARGES
from mgkit.doe.running import evaluated
from mgkit.economics.ledger import Ledger
from mgkit.economics.prices import check_prices
from mgkit.economics.worth import Worth, worth_of
from mgkit.economics.year import Sample, ordinary_year
from mgkit.engine.result import Result
from mgkit.engine.runs import replay
from mgkit.engine.simulation import simulate
from mgkit.scenario.queries import (
    everyday_batteries,
    hides_its_load,
    tariff_of,
    utility_of,
)
from mgkit.scenario.site import Scenario
from mgkit.scenario.years import hard_years, spans_of
from mgkit.search.decision.drivers import drivers_of
from mgkit.search.decision.equipment import plan_of
from mgkit.search.decision.offer import Limits, Offer, prices_by_kind
from mgkit.search.decision.options import CONFIRMING, SEARCHING, Option, Samples, compared
from mgkit.search.decision.purchase import DIESEL, GENERATORS, KINDS, OFFERED, Design, columns_of
from mgkit.search.decision.review import Review, review_of
from mgkit.search.decision.today import checked_days, completed, with_tanks_paid

_CURVE_RUNS = 3000
_EXPLAINING = "Finding what matters most, and when to look again."
_STAGES = {SEARCHING: 300, CONFIRMING: 120, _EXPLAINING: 60}
_PARTS = ("options", "equipment", "failures", "assumptions", "files")


class Facts(NamedTuple):
    """What the words need beside a recommendation's public tables."""

    designs: dict[str, tuple[Offer, Design]]
    year: int  # the recommended design's hardest
    today_at_first: float  # the chance in year 1 without a purchase
    left_out: dict[str, str]  # the kinds that were not on offer, and why
    with_one_fewer: float | None  # the chance of survival with one generator less
    backup_alone: float  # that chance without the supplies and storage
    everyday_npv: float  # the cash NPV of the supplies and storage alone
    mean_loads: dict[str, tuple[float, float]]  # of the sets by bus: in a usual and a heavy outage
    inverter_hours: float  # of an island's year, in which no generator runs
    exceeds_co2: bool
    review: Review | None

    @property
    def offer(self) -> Offer:
        return self.designs["recommended"][0]

    @property
    def design(self) -> Design:
        return self.designs["recommended"][1]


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
    plan
        A row for each purchase: the ``year`` from which it serves, its ``kind``, ``bus``, the
        ``count`` of units, the ``size`` of each, and its ``capital`` [$]; then the ``unit`` of that
        size, a battery's ``power_kw``, and the ``name`` of its component.
    options
        A row for ``today``, ``recommended``, ``generator only``, ``no fuel``, ``best for the
        bill``, ``least capital`` and ``one generator``, where they apply; and ``over the budget``
        if only that meets the requirement. The first stage, over all buses: ``generators`` of up
        to ``generator_kw`` each, ``gas_generators`` and ``gas_generator_kw``, ``tank_gal``,
        ``solar_kw``, ``wind_kw``, ``battery_kw``, ``battery_kwh``, ``reserve_soc``, and its
        ``capital`` [$]. The ``verdict`` on the requirement: ``met``, ``not met`` or ``undecided``,
        as it is for a meter that hides the load. With intervals ``_low`` to ``_high``: the chance
        ``survived`` in the hardest year; ``npv`` and ``cash_npv`` [$]; the first year's
        ``bill_saving``, ``fuel_saving`` and ``outage_saving`` [$]. Last, the ``life_cycle_cost``
        [$], which counts bills and outages, a year's ``co2_t``, and the ``later_capital`` [$].
        Money is after tax and before any loan.
    outlook
        That of the recommended design. Years between those that were simulated are interpolated.
    drivers
        A row for each measure bought, each assumption, and each interaction that stands out: its
        ``kind``, its ``levels`` in words, whether it is ``assumed``, and its effects on the ``npv``
        [$] and on ``survived``, with intervals. All else stays as recommended.
    curves
        The chance of survival by the outage's length ``time_h``, with a column for each option.
    bills
        The mean charges by month [$], under ``today`` and ``recommended``. None without a tariff.
    result
        The fresh runs of the recommended design through the outage, in its hardest year.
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
    plan: pd.DataFrame
    outlook: Outlook
    _sites: dict[str, Scenario]
    _facts: Facts
    _topic: ClassVar[str] = "recommendation.summary"

    @property
    def survival(self) -> Estimate:
        """The recommended design's chance of getting through the outage in its hardest year."""
        return from_ends(self.options.loc["recommended"], "survived")

    @property
    def meets(self) -> bool:
        """Whether fresh runs confirm the requirement. If not, the design is only the nearest."""
        return bool(self.options.at["recommended", "verdict"] == "met")

    @property
    def review_at(self) -> dict[str, float] | None:
        """The twelve-month ``kwh`` and the ``peak_kw`` beyond which the first stage falls short.

        Both are of the whole load. It is None if the design does not meet the requirement.
        """
        review = self._facts.review
        return review and {"kwh": review.kwh, "peak_kw": review.peak_kw}

    @property
    def data_quality(self) -> list[str]:
        """What is doubtful in the input and could change the purchase. The report opens with it."""
        return told("recommendation.data_quality", self)

    def scenario(self, option: str = "recommended") -> Scenario:
        """Return the site with every stage of a plan, as it runs on ordinary days.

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
            ``options``; ``equipment``, to ask for quotes on; ``failures``, for what would still
            make the power fail; ``assumptions``; or ``files``, for what was read from each.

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
    wind_kw: float | None = None,
    budget: float | None = None,
    max_co2_t: float | None = None,
    sizes: Mapping[str, Iterable[float]] | None = None,
    runs: int = 1000,
    seed: int = 1,
    workers: int | None = None,
    progress: Progress = None,
) -> Recommendation:
    """Find the plan of highest NPV that carries the critical load through an outage in every year.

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
        Kinds to rule out: ``generator``, which means both fuels; ``gas_generator``, ``solar``,
        ``wind``, ``battery``. A site without weather gets neither solar nor wind.
    prices
        Prices in place of those by size, or other fields, by kind and field:
        ``{"battery.capital_per_kwh": 200, "solar.incentive_share": 0.3}``. ``tank`` is a kind too.
    roof_kw
        The largest new array that there is room for [kW].
    wind_kw
        The most wind power that there is room for [kW]. On the grid there is none without it.
    budget
        The most capital to spend on the first stage, after incentives [$].
    max_co2_t
        The most CO2 in any year, from fuel and from the grid [t].
    sizes
        The sizes on offer, in place of those scaled to the load, by the column of
        `Recommendation.options`: ``{"generators": [1, 2], "generator_kw": [250, 400]}``.
    runs
        Number of ordinary years that price each option. Where outages are rare, a tenth as many
        are simulated, and each class of outage gets four times this number of runs.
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
    [2, 100]
    """
    limits: dict[str, Any] = {
        "roof_kw": roof_kw,
        "wind_kw": wind_kw,
        "budget": budget,
        "max_co2_t": max_co2_t,
    }
    asked: dict[str, Any] = {"days": days, "probability": probability, "runs": runs, "seed": seed}
    offer, left_out = checked(site, **asked, **limits, without=without, prices=prices, sizes=sizes)
    days, probability = float(days), float(probability)
    with Stages(_STAGES, progress) as stages, warnings.catch_warnings():
        warnings.filterwarnings("ignore", "No source can ever reach")  # true of many that are tried
        samples = Samples.of(
            offer, probability, int(runs), int(seed), worker_count(workers), stages.tick
        )
        found = compared(offer, probability, samples, stages)
        stages.begin(_EXPLAINING)
        return _explained(found, days, left_out, samples)


def _explained(
    found: dict[str, Option], days: float, left_out: dict[str, str], samples: Samples
) -> Recommendation:
    best = found["recommended"]
    offer, fresh = best.offer, best.fresh
    outage = in_outage(best.site.in_year(best.hardest_year), 24 * days)
    jobs: list[Callable[[], Any]] = [
        lambda: drivers_of(best),
        lambda: review_of(best, samples) if best.verdict == "met" else None,
        lambda: _outlook(best, days),
        lambda: worth_of(*best.ledgers, best.priced.seed),
        lambda: _curves(found, days),
        lambda: simulate(
            outage, runs=fresh.runs, seed=fresh.seed, workers=fresh.workers, progress=False
        ),
    ]
    drivers, review, outlook, worth, curves, result = evaluated(
        lambda job: job(), jobs, fresh.workers, None, False
    )
    options = pd.DataFrame.from_dict({name: found[name].row() for name in found}, orient="index")
    if hides_its_load(offer.today):
        options["verdict"] = "undecided"
    facts = Facts(
        designs={name: (option.offer, option.design) for name, option in found.items()},
        year=best.hardest_year,
        today_at_first=found["today"].survival_in(1).mean,
        left_out=left_out,
        with_one_fewer=_with_one_fewer(best),
        backup_alone=replace(best, design=best.design.backup).survival.mean,
        everyday_npv=_everyday_npv(best),
        mean_loads=fresh.outages(best.site.in_year(best.hardest_year), offer.hours).mean_loads,
        inverter_hours=0 if offer.is_on_grid else _inverter_hours(best),
        exceeds_co2=best.exceeds_co2,
        review=review,
    )
    return Recommendation(
        today=offer.today,
        days=days,
        probability=best.probability,
        worth=worth,
        options=options.rename_axis("option"),
        drivers=drivers,
        curves=curves,
        bills=_bills(*best.ledgers),
        result=result,
        plan=plan_of(offer, best.design),
        outlook=outlook,
        _sites={name: option.site for name, option in found.items()},
        _facts=facts,
    )


def checked(
    site: Scenario,
    *,
    days: float,
    probability: float,
    without: Iterable[str],
    prices: Mapping[str, Any] | None,
    runs: int,
    seed: int,
    sizes: Mapping[str, Any] | None = None,
    **limits: float | None,
) -> tuple[Offer, dict[str, str]]:
    """Refuse bad arguments of `recommend`; else return the offer, and why kinds are not in it."""
    today = with_tanks_paid(completed(expect(site, Scenario)))
    check_prices(today, list(today.components()))
    hours = 24 * checked_days(days)
    number("probability", probability, 0.01, 0.999)
    whole("seed", seed)
    whole("runs", runs, 2, 1_000_000)
    for name, given in (("prices", prices), ("sizes", sizes)):
        if not isinstance(given or {}, Mapping):
            raise InputError(f"{name}: found {shown(given)}, but it must be a dict.")
    within = Limits(**{key: number(key, x, 0) for key, x in limits.items() if x is not None})
    left_out = _left_out(today, as_list(without), prices or {}, sizes or {}, within)
    kinds = [kind for kind in KINDS if kind not in left_out]
    if not kinds:
        raise InputError("without: leaves nothing to buy. Allow a kind, or give weather for solar.")
    return Offer(today, hours, kinds, prices or {}, sizes or {}, within), left_out


def _left_out(
    site: Scenario,
    without: list[str],
    prices: Mapping[str, Any],
    sizes: Mapping[str, Any],
    limits: Limits,
) -> dict[str, str]:
    """Return the kinds that are not on offer: ``ruled out``, ``unknown`` or with ``no room``."""
    ruled_out = {one_of("without", kind, KINDS) for kind in without}
    ruled_out |= set(GENERATORS) if DIESEL in ruled_out else set()
    given = prices_by_kind(prices)
    reasons = {
        kind: "unknown"
        for kind in KINDS
        if not OFFERED[kind].is_possible(site, given.get(kind, {}))
    }
    if utility_of(site) and not (limits.wind_kw or "wind_kw" in sizes):
        reasons["wind"] = "no room"
    reasons |= dict.fromkeys(ruled_out, "ruled out")
    for kind, name in (("solar", "roof_kw"), ("wind", "wind_kw")):
        if getattr(limits, name) and reasons.get(kind) == "ruled out":
            raise InputError(f"{name}: would not be used, as {kind} is ruled out.")
        if getattr(limits, name) and kind in reasons:
            raise InputError(
                f"{name}: {kind} needs weather: a file, or a latitude and a longitude."
            )
    return reasons


def _with_one_fewer(best: Option) -> float | None:
    """Return the chance with one set less, where a design has several in one place."""
    for (place, bought), kind in itertools.product(best.design.items(), GENERATORS):
        if (count := columns_of(kind)[0]) and bought[count] > 1:
            fewer = best.design.changed(place, {count: bought[count] - 1})
            return replace(best, design=fewer).survival.mean
    return None


def _everyday_npv(best: Option) -> float:
    """Return what the supplies and storage add to the cash of the backup alone."""
    return best.cash_npv - replace(best, design=best.design.backup).cash_npv


def _inverter_hours(best: Option) -> float:
    year = replay(best.priced.plan(ordinary_year(best.site.in_year(1))), 0)
    is_alone = (year["generator_kw"] == 0) & (year["served_kw"] > 0)
    return float(year["duration_h"][is_alone].groupby(level=0).max().sum())


def _outlook(best: Option, days: float) -> Outlook:
    """Simulate the years that were priced or tested already, as their batteries are tuned."""
    fresh, site = best.fresh, best.site
    years = {*best.ledgers[0].years.numbers, *hard_years(site), *itertools.chain(*spans_of(site))}
    if not everyday_batteries(site):
        years.add(min(4, site.economics.years))  # drift is fastest at first
    sample = Sample(fresh.runs, fresh.seed, fresh.workers, fresh.reuse)
    return outlook_on(site, days, best.probability, sample, sorted(years), _CURVE_RUNS)


def _curves(found: Mapping[str, Option], days: float) -> pd.DataFrame:
    """Return each option's chance of survival, in outages of up to twice the length asked for."""
    hours = np.linspace(0, 48 * days, 145)[1:]
    curves: dict[int, np.ndarray] = {}
    for option in found.values():
        if id(option.site) not in curves:
            outage = in_outage(option.site.in_year(option.hardest_year), hours[-1])
            first_h = replace(option.fresh, runs=_CURVE_RUNS).metrics(outage)["first_shortfall_h"]
            curves[id(option.site)] = 1 - (first_h[:, None] < hours).mean(axis=0)
    return pd.DataFrame(
        {name: curves[id(found[name].site)] for name in found}, pd.Index(hours, name="time_h")
    )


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
