"""The mark at which a plan should be looked at again, as a real load drifts.

The load is taken without its drift, as in a year whose bills are known, and scaled until the first
stage just meets its target.
"""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from mgkit.engine.everyday.samples import load_years, typical_year
from mgkit.engine.reuse import NO_REUSE
from mgkit.scenario.profile import rescaled, without_drift
from mgkit.scenario.queries import everyday_batteries, load_profiles, path_of
from mgkit.scenario.site import Scenario
from mgkit.scenario.years import changes_in, drifts, hard_years
from mgkit.search.decision.offer import Limits, Offer
from mgkit.search.decision.options import Option, Samples
from mgkit.search.decision.protection import Layout, Protection
from mgkit.search.decision.purchase import AS_IT_IS, GENERATORS, Design
from mgkit.search.decision.strategy import placements
from mgkit.search.decision.today import with_tanks_paid

WITHIN_YEARS = 5
ROOM = 1.25  # that the next purchase leaves above the mark
_PATHS, _RUNS = 60, 4000
_STEP, _PRECISION = 1.2, 1.015


class Review(NamedTuple):
    kwh: float
    peak_kw: float
    factor: float  # on the planned load of the hardest year
    share: float | None  # of learned loads that pass either within some years
    years: int
    then: tuple[Offer, Design] | None  # what to add, unless the plan has a next stage


def review_of(choice: Option, samples: Samples) -> Review | None:
    """Return the mark of a design's first stage; None if no load would be small enough."""
    offer, (_, *later) = choice.offer, choice.design.years
    last = later[0] - 1 if later else offer.today.economics.years
    year = min(hard_years(choice.site, 1, last), key=lambda year: choice.survival_in(year).mean)
    site = choice.site.in_year(year)
    steady = _with_loads(site, without_drift)
    # A battery is tuned anew for each load, which takes too long in steps under an hour.
    sample = replace(
        samples.rough,
        runs=max(_RUNS, samples.rough.runs),
        is_hourly=bool(everyday_batteries(site)),
        tunes_quickly=False,
    )

    def holds(factor: float) -> bool:
        scaled = _with_loads(steady, lambda profile: rescaled(profile, factor))
        return sample.survival(scaled, offer.hours).mean >= choice.probability

    low = high = 1.0
    while not holds(low):
        low, high = low / _STEP, low
        if low < 0.5:
            return None
    while high == low or (high < 100 and holds(high)):
        low, high = high, high * _STEP
    while high / low > _PRECISION:
        middle = float(np.sqrt(low * high))
        low, high = (middle, high) if holds(middle) else (low, middle)
    kwh = low * typical_year(steady, sample.reuse)[0]
    # A peak varies by chance, so the mark is one that such a year seldom passes.
    peak_kw = low * float(np.quantile(load_years(steady, _PATHS, sample.reuse)[1], 0.9))
    years = min(WITHIN_YEARS, last)
    then = (
        None
        if later
        else _addition(choice, _with_loads(steady, lambda x: rescaled(x, ROOM * low)), samples)
    )
    return Review(kwh, peak_kw, low, _share_passing(offer.today, kwh, peak_kw, years), years, then)


def _with_loads(site: Scenario, change: Any) -> Scenario:
    return site.replace(
        {
            f"{path_of(load)}.{key}": change(profile)
            for load in site.loads
            for key in ("profile", "critical_profile")
            if (profile := getattr(load, key))
        }
    )


def _share_passing(site: Scenario, kwh: float, peak_kw: float, years: int) -> float | None:
    if not any(map(drifts, load_profiles(site))):
        return None
    has_passed = np.zeros(_PATHS, bool)
    for year in range(1, years + 1):  # a path keeps its random numbers from year to year
        drawn = load_years(site.replace(changes_in(site, year, is_revised=False)), _PATHS, NO_REUSE)
        has_passed |= (drawn[0] > kwh) | (drawn[1] > peak_kw)
    return float(has_passed.mean())


def _addition(choice: Option, grown: Scenario, samples: Samples) -> tuple[Offer, Design] | None:
    """Return the cheapest sets or fuel that would restore the chance, if the design has sets."""
    kinds = [kind for kind in choice.offer.kinds if kind in GENERATORS]
    kinds = [kind for kind in kinds if kind in choice.design.kinds()] or kinds
    if not kinds or not choice.burns_fuel:
        return None
    dates = {f"{path_of(part)}.until_year": None for part in grown.components() if part.until_year}
    grown = with_tanks_paid(grown.replace(dates | {"economics.years": 1}))
    offer = Offer(grown, choice.offer.hours, kinds[:1], {}, {}, Limits())
    protection = Protection(offer, samples.rough, choice.probability, offer.capital)
    buses = max(placements(offer), key=len) if len(choice.design) > 1 else (offer.needs.bus,)
    design = protection.protected(AS_IT_IS, Layout(kinds[0], buses), AS_IT_IS)
    return (offer, design) if design else None
