"""Samples of the net load at the meter on ordinary days, apart from those of any run."""

from collections.abc import Hashable
from dataclasses import replace

import numpy as np
import pandas as pd

from mgkit.base.draws import key_of
from mgkit.engine.profiles import Profiles, Starts
from mgkit.engine.reuse import Reuse
from mgkit.engine.timing import Timing, timing_of
from mgkit.scenario.components import Load, Renewable
from mgkit.scenario.profile import rescaled
from mgkit.scenario.queries import power_of
from mgkit.scenario.site import Scenario
from mgkit.scenario.wiring import electric_shares, on_utility

SAMPLES = 16  # of a learned profile; a whole number of vector registers
_PEAK_SAMPLES = 64
LEAD_IN_H = 35 * 24  # covers the month so far


def parallel_kw(site: Scenario) -> float:
    """Return what the generators that run on the utility can give."""
    running = (each for each in on_utility(site, site.generators) if each.with_utility)
    return float(sum(each.count * each.max_load * each.rated_kw for each in running))


def _behind_the_meter(site: Scenario) -> list[Load | Renewable]:
    parts: list[Load | Renewable] = [*site.loads, *site.solar, *site.wind]
    # Chillers and heat pumps are taken to carry all that they serve.
    for load, share in electric_shares(site):
        parts.append(load.model_copy(update={"profile": rescaled(load.profile, share)}))
    return on_utility(site, parts)


def ordinary_load_key(site: Scenario) -> Hashable:
    """Return a key that is the same for sites whose batteries see the same net load."""
    terms = []
    for part in _behind_the_meter(site):
        power, factor = power_of(site, part)
        terms.append((part.name, part.count, power, factor, getattr(part, "rated_kw", 0)))
    return parallel_kw(site), *terms


def net_samples(site: Scenario, timing: Timing, reuse: Reuse) -> np.ndarray:
    """Return load less PV and wind, by sample and step. Without a learned profile there is one.

    They have one year's drift, as a controller is tuned on the load that is expected.
    """
    return _samples(site, _behind_the_meter(site), timing, reuse, SAMPLES, drifts=False)[0]


def load_years(site: Scenario, count: int, reuse: Reuse) -> tuple[np.ndarray, np.ndarray]:
    """Return the energy [kWh] and the peak [kW] of the loads together, in some drawn years."""
    year = tuning_year(site, timing_of(site))
    samples = _samples(site, list(site.loads), year, reuse, count)[0]
    return samples.sum(axis=1) / year.per_hour, samples.max(axis=1)


def typical_year(site: Scenario, reuse: Reuse) -> tuple[float, float]:
    """Return the loads' expected energy in a year [kWh], and the median of their peak [kW]."""
    year = tuning_year(site, timing_of(site))
    samples, expected = _samples(site, list(site.loads), year, reuse, _PEAK_SAMPLES)
    return float(expected.sum() / year.per_hour), float(np.median(samples.max(axis=1)))


def _samples(
    site: Scenario,
    parts: list[Load | Renewable],
    timing: Timing,
    reuse: Reuse,
    count: int,
    *,
    drifts: bool = True,
) -> tuple[np.ndarray, np.ndarray]:
    """Return the net load of some parts by sample and step, and its trend by step."""
    profiles, terms = Profiles(timing), []
    for part in parts:
        profile = part.profile if drifts or not part.profile else rescaled(part.profile, 1, 1)
        row, is_drawn, scale = profiles.add(part, profile, *power_of(site, part))
        terms.append((row, is_drawn, scale * part.count * (1 if isinstance(part, Load) else -1)))
    drawn = np.empty((count if profiles.drawn_rows else 1, profiles.drawn_rows, timing.run_steps))
    profiles.drawer(key_of("samples", "for tuning"), Starts(np.zeros(1, np.int64)), reuse)(0, drawn)
    net, trend = np.zeros((len(drawn), timing.run_steps)), np.zeros(timing.run_steps)
    for row, is_drawn, scale in terms:
        net += scale * (drawn[:, row] if is_drawn else profiles.rows[row])
        trend += scale * profiles.expected(row, is_drawn)
    return net, trend


def tuning_year(site: Scenario, timing: Timing) -> Timing:
    """Return the year to tune on: of those counted from the profiles' start, the runs' first."""
    first = timing_of(site, start=0.0).calendar.origin
    years = (timing.calendar.origin - first) // pd.Timedelta(days=365)
    return _one_run(timing, first + pd.Timedelta(days=365 * years), 8760)


def lead_in_time(timing: Timing) -> Timing:
    """Return the time from some weeks before the first start hour until the last has ended."""
    origin = timing.calendar.origin - pd.Timedelta(hours=LEAD_IN_H)
    return _one_run(timing, origin, LEAD_IN_H + timing.start_hours)


def _one_run(timing: Timing, origin: pd.Timestamp, hours: int) -> Timing:
    calendar = replace(timing.calendar, origin=origin, steps=hours * timing.per_hour)
    return replace(timing, calendar=calendar, lead=0, start_hours=1, run_steps=calendar.steps)
