"""The assumptions that may make a scenario's answer optimistic."""

import math
from collections.abc import Iterable, Iterator

import numpy as np

from mgkit.base.display import duration, listed
from mgkit.base.errors import expect
from mgkit.data.calendar import YEAR
from mgkit.engine.timing import timing_of
from mgkit.report.conditions import NEVER_FAILS, utility_outlook
from mgkit.scenario.components import Component, Load, Renewable
from mgkit.scenario.disturbance import damage_of, keys_of
from mgkit.scenario.layout import YEAR_ROUND
from mgkit.scenario.profile import power_in, reading_of
from mgkit.scenario.queries import (
    all_of,
    burners,
    can_form_grid,
    everyday_batteries,
    first_onset_h,
    load_profiles,
    outages_of,
    tariff_of,
    utility_of,
)
from mgkit.scenario.site import Scenario
from mgkit.scenario.tariff import rates_of

GUESSES = {  # what a scenario's field `assumed` can name
    "tariff": "the price of electricity",
    "critical": "the share of the load that is critical",
    "outages": "how often the utility fails",
    "outage_cost": "what an outage costs",
    "economics": "the discount rate (with the planning horizon)",
    "momentary": "that a brief interruption does no harm",
    "tank": "that the generator's tank holds a day's fuel",
    "battery_power": "that the battery can empty in two hours",
    "solar_output": "the output of the solar array",
}


def assumptions(scenario: Scenario) -> list[str]:
    """List the assumptions that may make a scenario's answer optimistic.

    Parameters
    ----------
    scenario
        The site.

    Returns
    -------
    list of str
        A sentence or two for each, about the profiles, equipment, disturbances and model.
    """
    expect(scenario, Scenario)
    guesses = [GUESSES[each] for each in dict.fromkeys(scenario.assumed)]
    return [
        *([f"Assumed, not known: {listed(guesses)}."] if guesses else []),
        *dict.fromkeys(_of_profiles(scenario)),
        *filter(None, [only_one_start(scenario)]),
        *_of_equipment(scenario),
        *_of_disturbances(scenario),
        *of_tariff(scenario),
        "Only the balance of power is modelled: no voltage, frequency, motor start or line limit "
        "causes an outage.",
    ]


def names_of(components: Iterable[Component]) -> str:
    """List the first few of the components that have units; empty if none has."""
    names = [each.name for each in components if each.count]
    return listed([*names[:5], f"{len(names) - 5} more"] if len(names) > 6 else names or [""])


def only_one_start(site: Scenario) -> str:
    """Say that all runs begin at the same time, if they do and another time would be different."""
    profiles = [*load_profiles(site), *(x.profile for x in all_of(site, Renewable) if x.count)]
    if site.start in YEAR_ROUND or all(x and x.constant is not None for x in profiles):
        return ""
    first = timing_of(site).times_of(np.zeros(1, int))[0]
    return f"Only one start was tried (start): {first:%A} {first.day} {first:%B} at {first:%H:%M}."


def of_tariff(site: Scenario) -> Iterator[str]:
    """Yield the ways in which a site's simulated bill may differ from the real one."""
    if (tariff := tariff_of(site)) is None:
        return
    rates, step_min = rates_of(tariff), timing_of(site).calendar.step_min
    if rates.not_billed:
        yield f"The bill leaves out {listed(rates.not_billed)}."
    step_min = max(step_min, min(power_in(each.profile).step_min for each in site.loads))
    is_steady = all(each.profile.constant is not None for each in site.loads)
    if rates.has_demand and step_min > rates.demand_window_min and not is_steady:
        yield (
            f"The load has steps of {step_min} minutes, but demand is measured over "
            f"{rates.demand_window_min:g}. Shorter peaks are missed, so demand charges are too low."
        )
    if rates.ratchet.any():
        yield "The ratchet looks back only to the start of a run, so its first months pay less."


def _of_profiles(site: Scenario) -> Iterator[str]:
    profiled: list[Load | Renewable] = [*all_of(site, Load), *all_of(site, Renewable)]
    critical = [(each, each.critical_profile) for each in all_of(site, Load)]
    if site.weather and any(x.count and not x.profile for x in all_of(site, Renewable)):
        yield from (f"In {warning}" for warning in site.weather.warnings)
    for each, profile in [*((each, each.profile) for each in profiled), *critical]:
        if profile is None or not each.count:
            continue
        data = power_in(profile)
        reading = reading_of(profile)
        yield from (f"In {reading['file']}: {warning}" for warning in reading.get("warnings", ()))
        if isinstance(each, Load) and reading.get("direction") == "generation":
            yield f"The load {each.name} is {reading['column']!r}, which seems to be a generation."
        is_short = data.trace is not None and 60 * data.hours < YEAR
        if data.model is not None:
            yield from (f"For {each.name}: {warning}" for warning in data.model.warnings)
            if data.model.processes[data.series].kind == "load":
                yield f"Each run lets {each.name} drift for a year, as much as real buildings do."
            if is_short and data.model.processes[data.series].season not in ("none", "trace"):
                yield (
                    f"The daily pattern of {each.name} comes from {duration(data.hours)} of data. "
                    "Other months are scaled from it, so holidays and extreme weather that the "
                    "trace did not see may be missing."
                )
        elif is_short:
            yield (
                f"The trace of {each.name} shows one season only ({duration(data.hours)}) and is "
                "replayed as it is, so nothing higher or lower ever happens."
            )
        elif profile.constant is not None and isinstance(each, Renewable):
            yield f"The output of {each.name} is flat, so there is no night and no calm."
    if names := names_of(each for each in site.loads if each.profile.constant is not None):
        yield f"Demand is constant, without peaks, for {names}."
    is_dark = any(each.sun_factor < 1 for each in site.disturbances)
    if site.disturbances and names_of(site.solar) and not is_dark:
        yield "The sun is that of ordinary days, even during the disturbance (sun_factor)."
    if site.disturbances and names_of(site.wind):
        yield "The wind is that of ordinary days, even during the disturbance."


def _of_equipment(site: Scenario) -> Iterator[str]:
    equipment = [each for each in site.components() if not isinstance(each, Load)]
    if names := names_of(g for g in site.generators if g.tank is None and g.fuel == "diesel"):
        yield f"Fuel never runs out for {names}."
    used = {each.tank for each in burners(site)}
    if names := names_of(each for each in site.tanks if each.name not in used):
        yield f"Nothing draws from {names}: a generator's field tank says which one feeds it."
    sure = (
        t for t in site.tanks if t.resupply_every_h < site.horizon_h and t.resupply_probability == 1
    )
    if (names := names_of(sure)) and not any(each.blocks_resupply_h for each in site.disturbances):
        yield f"Every fuel delivery to {names} arrives on time."
    sound = (e for e in equipment if e.mttf_h == math.inf and e.availability == 1)
    if names := names_of(e for e in sound if not (e is site.utility and outages_of(site))):
        yield f"These never break down by themselves: {names}."
    if names := names_of(each for each in site.generators if not each.start_failure):
        yield f"Every start succeeds for {names}."
    if utility_of(site) and (names := names_of(g for g in site.generators if not g.start_delay_h)):
        yield f"There is no wait for {names} to start when the utility is lost."
    as_left = [each for each in everyday_batteries(site) if each.initial_soc is None]
    if names := names_of(as_left):
        yield f"Batteries ({names}) begin as everyday use left them, and have not aged."
    full = (b for b in site.batteries if b.initial_soc in (None, b.max_soc) and b not in as_left)
    if names := names_of(full):
        yield f"Batteries ({names}) begin fully charged and have not aged."
    if names := names_of(each for each in all_of(site, Renewable) if can_form_grid(each)):
        yield f"The inverters of {names} can run an island alone (grid_forming)."
    if onset := first_onset_h(site):
        if names := names_of(each for each in equipment if each.availability < 1):
            yield f"The availability of {names} applies at hour 0, not at the disturbance."
        if names := names_of(b for b in site.batteries if b.initial_soc not in (None, b.max_soc)):
            yield f"The initial_soc of {names} leaves until hour {onset:g} to recharge."
    if minutes := site.metrics.momentary_min:
        yield f"Interruptions under {duration(minutes / 60)} do not count (metrics.momentary_min)."
    if site.crews is None and sum(each.count for each in equipment) > 1:
        yield "Every repair starts at once: crews and spare parts never run short."


def _of_disturbances(site: Scenario) -> Iterator[str]:
    if (outlook := utility_outlook(site)) == NEVER_FAILS:
        yield outlook
    if outages_of(site):
        yield "Random outages damage nothing, and have nothing to do with the load or the weather."
    if outages_of(site) and names_of(site.tanks):
        yield "Tanks are refilled each time the utility comes back."
    if not site.disturbances:
        yield "No disturbance occurs."
        return
    damage = {id(each): damage_of(each, site.components()) for each in site.disturbances}
    hazards = [
        each for each in site.disturbances if any(0 < p < 1 for p in damage[id(each)].values())
    ]
    if any(not each.common_cause for each in hazards):
        yield (
            "Each unit is damaged independently of the others. One flood or one flaw that takes "
            "out several at once would be worse."
        )
    named = {key.partition("#")[0] for table in damage.values() for key in table}
    spared = [each for each in site.components() if not named & set(keys_of(each, 0))]
    if hazards and (names := names_of(each for each in spared if not isinstance(each, Load))):
        yield f"No disturbance damages {names}."
    if hazards and (names := names_of(each for each in spared if isinstance(each, Load))):
        yield f"The feeders that join {names} to the bus are never damaged."
