"""What moves a recommendation: each measure and each input in turn, and those that interact.

An effect is what a user gets by making that one change to the recommended design. Where two changes
together do more or less than their sum, the rest is an interaction, with a row of its own.
"""

import itertools
import math
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import cache
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from mgkit.base.estimates import between, mean_of, with_ends
from mgkit.economics.discounting import discount_factors
from mgkit.economics.ledger import gains_of
from mgkit.scenario.profile import mean_kw_of, rescaled
from mgkit.scenario.queries import (
    burners,
    everyday_batteries,
    outages_of,
    path_of,
    prices_outages,
    utility_of,
)
from mgkit.scenario.site import Scenario
from mgkit.search.decision.options import Option
from mgkit.search.decision.purchase import OFFERED
from mgkit.search.evaluator import Evaluator

_YEARS = 40
_RESPONSES = ("npv", "survived")
_LEAST_INTERACTION = 0.1  # of the largest effect; and a chance must move by two points


class Factor(NamedTuple):
    label: str
    low: float
    high: float
    levels: str
    guess: str = ""  # its word in a scenario's `assumed`


class Outcome(NamedTuple):
    """A case's NPV by simulated year, and whether it lasts by simulated outage."""

    npv: np.ndarray
    survived: np.ndarray
    island_se: float = 0.0  # of a chance that an island's ordinary years decide


_SIMULATED = {
    "load": Factor("size of the load", 0.9, 1.1, "10 % less to 10 % more"),
    "critical": Factor("critical share", 0.8, 1.2, "a fifth less to a fifth more", "critical"),
    "failures": Factor("generator failures", 0.5, 2, "half to twice as many"),
}
# These scale one item of the present cost, so they need no runs of their own.
_PRICED = {
    "bill": Factor("price of electricity", 0.75, 1.25, "25 % less to 25 % more", "tariff"),
    "equipment": Factor("price of equipment", 0.75, 1.25, "25 % less to 25 % more"),
    "fuel": Factor("price of fuel", 0.75, 1.5, "25 % less to 50 % more"),
    "outages": Factor("number of outages", 0.5, 2, "half to twice as many", "outages"),
    "outage cost": Factor("cost of an outage", 0.5, 2, "half to twice as much", "outage_cost"),
}
_RATE = Factor("discount rate", -0.02, 0.02, "2 points less to 2 more", "economics")


def drivers_of(choice: Option) -> pd.DataFrame:
    """Return a row for each effect, the largest on the NPV first."""
    years = replace(choice.priced, years=min(choice.priced.years, _YEARS), is_rough=True)
    # A battery is tuned anew for each case, which takes too long in steps under an hour.
    is_hourly = bool(everyday_batteries(choice.site))
    sample = replace(years, runs=choice.fresh.runs // 4, is_hourly=is_hourly)

    @cache
    def with_inputs(**levels: float) -> Outcome:
        if not levels:
            return _outcome(choice, sample, sample, choice.site, choice.offer.today)
        design, today = (_varied(site, **levels) for site in (choice.site, choice.offer.today))
        return _outcome(choice, sample, sample, design, today)

    rows = [
        *_of_measures(choice, years, sample),
        *_of_simulated(choice, with_inputs),
        *_of_priced(choice),
    ]
    table = pd.DataFrame(rows).set_index("factor")
    table = table[(table["kind"] != "interaction") | _stands_out(table)]
    return table.sort_values(list(_RESPONSES), key=abs, ascending=False, kind="stable")


def label_of_measure(kind: str) -> str:
    return OFFERED[kind].noun.removesuffix(" panels")


def _outcome(
    choice: Option, years: Evaluator, sample: Evaluator, design: Scenario, today: Scenario
) -> Outcome:
    npv = np.sum([*gains_of(years.ledger(design), years.ledger(today)).values()], axis=0)
    hardest = design.in_year(choice.hardest_year)
    survived = sample.outages(hardest, choice.offer.hours).survived.astype(float)
    chance = sample.survival(hardest, choice.offer.hours)
    if chance.mean < survived.mean():
        return Outcome(npv, np.full(len(survived), chance.mean), chance.se)
    return Outcome(npv, survived)


def _row(
    kind: str, factor: Factor, today: Scenario, plus: list[Outcome], minus: list[Outcome]
) -> dict[str, Any]:
    """Return the effect of some cases less others, paired run by run."""
    npv, survived = (
        mean_of(
            sum(getattr(case, name) for case in plus) - sum(getattr(case, name) for case in minus)
        )
        for name in _RESPONSES
    )
    half = math.hypot(
        survived.ci_high - survived.mean, *(1.96 * case.island_se for case in plus + minus)
    )
    survived = between(survived.mean, survived.mean - half, survived.mean + half)
    about = {"factor": factor.label, "kind": kind, "levels": factor.levels}
    effects = with_ends({"npv": npv, "survived": survived})
    return (
        about
        | {"assumed": factor.guess in today.assumed}
        | {name: round(x, 6) for name, x in effects.items()}
    )


def _of_measures(choice: Option, years: Evaluator, sample: Evaluator) -> Iterator[dict[str, Any]]:
    """Yield what each measure adds to the others."""
    today, kinds = choice.offer.today, choice.design.kinds()

    def without(*kinds: str) -> Outcome:
        return _outcome(
            choice, years, sample, choice.offer.scenario(choice.design.without(*kinds)), today
        )

    for kind in kinds:
        factor = Factor(label_of_measure(kind), 0, 1, "without to with")
        yield _row("measure", factor, today, [without()], [without(kind)])
    for one, other in itertools.combinations(kinds, 2):
        label = f"{label_of_measure(one)} × {label_of_measure(other)}"
        factor = Factor(label, 0, 1, "both, beyond the sum of each alone")
        yield _row(
            "interaction",
            factor,
            today,
            [without(), without(one, other)],
            [without(one), without(other)],
        )


def _of_simulated(choice: Option, with_inputs: Callable[..., Outcome]) -> Iterator[dict[str, Any]]:
    today = choice.offer.today
    applies = {"load": True, "critical": utility_of(today), "failures": choice.site.generators}
    factors = {key: factor for key, factor in _SIMULATED.items() if applies[key]}
    if "critical" in factors and all(
        x.critical_fraction == 1 and not x.critical_profile for x in today.loads
    ):
        factors["critical"] = factors["critical"]._replace(levels="a fifth less to all of it")
    high = {key: with_inputs(**{key: factor.high}) for key, factor in factors.items()}
    for key, factor in factors.items():
        yield _row("assumption", factor, today, [high[key]], [with_inputs(**{key: factor.low})])
    for one, other in itertools.combinations(factors, 2):
        both = with_inputs(**{key: factors[key].high for key in (one, other)})
        label = f"{factors[one].label} × {factors[other].label}"
        factor = Factor(label, 0, 1, "both high, beyond the sum of each alone")
        yield _row("interaction", factor, today, [both, with_inputs()], [high[one], high[other]])


def _of_priced(choice: Option) -> Iterator[dict[str, Any]]:
    site, gains, unmoved = choice.site, gains_of(*choice.ledgers), np.zeros(2)
    new, old = choice.ledgers
    gains["outages"] = gains["outage cost"]
    applies = {
        "bill": utility_of(site),
        "equipment": True,
        "fuel": burners(site),
        "outages": outages_of(site) and prices_outages(site),
        "outage cost": prices_outages(site),
    }
    for item, factor in _PRICED.items():
        if applies[item]:
            high, low = (
                Outcome(level * gains[item], unmoved) for level in (factor.high, factor.low)
            )
            yield _row("assumption", factor, choice.offer.today, [high], [low])

    def at_rate(change: float) -> Outcome:
        discount = discount_factors(site.economics.discount_rate + change, site.economics.years)
        return Outcome(np.sum([*gains_of(new, old, discount).values()], axis=0), unmoved)

    yield _row("assumption", _RATE, choice.offer.today, [at_rate(_RATE.high)], [at_rate(_RATE.low)])


def _stands_out(table: pd.DataFrame) -> pd.Series:
    """Return which effects are clear of zero, and large beside the others."""
    least = {"npv": _LEAST_INTERACTION * table["npv"].abs().max(), "survived": 0.02}
    moves = [
        (table[f"{name}_low"] * table[f"{name}_high"] > 0) & (table[name].abs() >= least[name])
        for name in _RESPONSES
    ]
    return moves[0] | moves[1]


def _varied(site: Scenario, load: float = 1, critical: float = 1, failures: float = 1) -> Scenario:
    changes: dict[str, Any] = {}
    for part in site.loads:
        path = path_of(part)
        changes[f"{path}.profile"] = rescaled(part.profile, load)
        if part.critical_profile is None:
            changes[f"{path}.critical_fraction"] = min(critical * part.critical_fraction, 1)
        else:
            share = mean_kw_of(part.critical_profile) / (mean_kw_of(part.profile) or 1)
            factor = load * min(critical, 1 / (share or 1))
            changes[f"{path}.critical_profile"] = rescaled(part.critical_profile, factor)
    for unit in site.generators:
        changes[f"{path_of(unit)}.mttf_h"] = unit.mttf_h / failures
        changes[f"{path_of(unit)}.start_failure"] = min(unit.start_failure * failures, 1)
    return site.replace(changes)
