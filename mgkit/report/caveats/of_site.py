"""What may make the answer for a scenario look better than it is."""

import math
from collections.abc import Iterable, Iterator

import numpy as np

from mgkit.analysis.adequacy.disturbances import utility_never_fails
from mgkit.base.display import duration, listed
from mgkit.base.errors import expect
from mgkit.data.calendar import YEAR
from mgkit.engine.timing import timing_of
from mgkit.report.caveats.registry import (
    Caveat,
    Topic,
    Weight,
    applying_to,
    by_weight,
    caveat,
    texts_of,
)
from mgkit.report.conditions import NEVER_FAILS
from mgkit.report.units import in_its_units
from mgkit.scenario.components import Component, Generator, Load, Renewable
from mgkit.scenario.disturbance import Disturbance, damage_of, keys_of
from mgkit.scenario.layout import YEAR_ROUND
from mgkit.scenario.power import Power
from mgkit.scenario.profile import Profile, power_in, reading_of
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
from mgkit.scenario.years import changes_over_time

SPARED = "No disturbance damages"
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
    "gas": "that the gas fails too in 2 % of outages",
}


@in_its_units
def assumptions(scenario: Scenario) -> list[str]:
    """List the assumptions that may make a scenario's answer optimistic.

    Parameters
    ----------
    scenario
        The site.

    Returns
    -------
    list of str
        A sentence or two for each, about the profiles, equipment, disturbances and model. The
        weightiest come first.
    """
    return texts_of(caveats_of(expect(scenario, Scenario)))


def caveats_of(site: Scenario) -> list[Caveat]:
    caveats = applying_to(site.in_year(1), Topic.SURVIVAL, Topic.BACKUP, Topic.BILL)
    return by_weight(applying_to(site, Topic.YEARS) + caveats)


def names_of(components: Iterable[Component]) -> str:
    """List the first few of the components that have units; empty if none has."""
    names = [each.name for each in components if each.count]
    return listed([*names[:5], f"{len(names) - 5} more"] if len(names) > 6 else names or [""])


def _profiles(site: Scenario) -> Iterator[tuple[Load | Renewable, Profile, Power]]:
    """Yield each profile that is in use, with its component and its data."""
    parts: list[Load | Renewable] = [*all_of(site, Load), *all_of(site, Renewable)]
    for part in parts:
        for profile in (part.profile, getattr(part, "critical_profile", None)):
            if profile is not None and part.count:
                yield part, profile, power_in(profile)


def _is_under_a_year(data: Power) -> bool:
    return data.trace is not None and 60 * data.hours < YEAR


def _equipment(site: Scenario) -> list[Component]:
    return [component for component in site.components() if not isinstance(component, Load)]


def _hazards(site: Scenario) -> list[Disturbance]:
    """Return the disturbances whose damage is a matter of chance."""
    return [
        event
        for event in site.disturbances
        if any(0 < chance < 1 for chance in damage_of(event, site.components()).values())
    ]


@caveat(Topic.SURVIVAL, Weight.DECISIVE)
def guessed_inputs(site: Scenario) -> Iterator[str]:
    if site.assumed:
        yield (
            f"Assumed, not known: {listed(GUESSES[word] for word in dict.fromkeys(site.assumed))}."
        )


@caveat(Topic.YEARS, Weight.NOTABLE)
def first_year_only(site: Scenario) -> Iterator[str]:
    if changes_over_time(site):
        yield (
            "This is the site in year 1. It changes over the years, which mg.analysis.outlook "
            "follows."
        )


@caveat(Topic.SURVIVAL, Weight.DECISIVE)
def doubtful_files(site: Scenario) -> Iterator[str]:
    if site.weather and any(plant.count and not plant.profile for plant in all_of(site, Renewable)):
        yield from (f"In {warning}" for warning in site.weather.warnings)
    for part, profile, _ in _profiles(site):
        reading = reading_of(profile)
        yield from (f"In {reading['file']}: {warning}" for warning in reading.get("warnings", ()))
        if isinstance(part, Load) and reading.get("direction") == "generation":
            yield f"The load {part.name} is {reading['column']!r}, which seems to be a generation."


@caveat(Topic.SURVIVAL, Weight.DECISIVE)
def one_season(site: Scenario) -> Iterator[str]:
    for part, _, data in _profiles(site):
        if not _is_under_a_year(data) or (
            data.model and data.model.processes[data.series].season != "none"
        ):
            continue
        text = f"The trace of {part.name} shows one season only ({duration(data.hours)})"
        if data.model is None:
            yield f"{text} and is replayed as it is, so nothing higher or lower ever happens."
        elif isinstance(part, Load):
            yield (
                f"{text}, and other seasons may need more power. A year of bills would show that "
                "(--bills)."
            )


@caveat(Topic.SURVIVAL, Weight.DECISIVE)
def doubtful_models(site: Scenario) -> Iterator[str]:
    for part, _, data in _profiles(site):
        for warning in data.model.warnings if data.model else ():
            if not (isinstance(part, Load) and "one season only" in warning):  # see `one_season`
                yield f"For {part.name}: {warning}"


@caveat(Topic.BACKUP, Weight.DECISIVE)
def endless_fuel(site: Scenario) -> Iterator[str]:
    if names := names_of(
        unit for unit in site.generators if not unit.tank and unit.fuel == "diesel"
    ):
        yield f"Fuel never runs out for {names}, as no tank was given (tank)."


@caveat(Topic.BACKUP, Weight.DECISIVE)
def generators_never_fail(site: Scenario) -> Iterator[str]:
    if names := names_of(unit for unit in site.generators if unit.mttf_h == math.inf):
        yield f"No rate of failure was given for {names}, so those never break down (mttf_h)."


@caveat(Topic.SURVIVAL, Weight.DECISIVE)
def sound_utility(site: Scenario) -> Iterator[str]:
    if utility_never_fails(site):
        yield NEVER_FAILS


@caveat(Topic.SURVIVAL, Weight.NOTABLE)
def no_disturbance(site: Scenario) -> Iterator[str]:
    if not site.disturbances:
        yield "No disturbance occurs."


@caveat(Topic.SURVIVAL, Weight.NOTABLE)
def one_start(site: Scenario) -> Iterator[str]:
    profiles = [
        *load_profiles(site),
        *(plant.profile for plant in all_of(site, Renewable) if plant.count),
    ]
    is_steady = all(profile and profile.constant is not None for profile in profiles)
    if site.start not in YEAR_ROUND and not is_steady:
        first = timing_of(site).times_of(np.zeros(1, int))[0]
        yield (
            f"Only one start was tried (start): {first:%A} {first.day} {first:%B} at {first:%H:%M}."
        )


@caveat(Topic.SURVIVAL, Weight.NOTABLE)
def scaled_months(site: Scenario) -> Iterator[str]:
    for part, _, data in _profiles(site):
        is_scaled = data.model and data.model.processes[data.series].season not in ("none", "trace")
        if is_scaled and _is_under_a_year(data):
            yield (
                f"The daily pattern of {part.name} comes from {duration(data.hours)} of data. "
                "Other months are scaled from it, so holidays and extreme weather that the "
                "trace did not see may be missing."
            )


@caveat(Topic.SURVIVAL, Weight.MINOR)
def drift(site: Scenario) -> Iterator[str]:
    for part, _, data in _profiles(site):
        if data.model and data.model.processes[data.series].kind == "load":
            yield f"Each run lets {part.name} drift for a year, as much as real buildings do."


@caveat(Topic.SURVIVAL, Weight.NOTABLE)
def constant_profiles(site: Scenario) -> Iterator[str]:
    for part, profile, _ in _profiles(site):
        if profile.constant is not None and isinstance(part, Renewable):
            yield f"The output of {part.name} is flat, so there is no night and no calm."
    if names := names_of(load for load in site.loads if load.profile.constant is not None):
        yield f"Demand is constant, without peaks, for {names}."


@caveat(Topic.SURVIVAL, Weight.NOTABLE)
def fair_weather(site: Scenario) -> Iterator[str]:
    is_dark = any(event.sun_factor < 1 for event in site.disturbances)
    if site.disturbances and names_of(site.solar) and not is_dark:
        yield "The sun is that of ordinary days, even during the disturbance (sun_factor)."
    if site.disturbances and names_of(site.wind):
        yield "The wind is that of ordinary days, even during the disturbance."


@caveat(Topic.SURVIVAL, Weight.NOTABLE)
def idle_tanks(site: Scenario) -> Iterator[str]:
    used = {burner.tank for burner in burners(site)}
    if names := names_of(tank for tank in site.tanks if tank.name not in used):
        yield f"Nothing draws from {names}: a generator's field tank says which one feeds it."


@caveat(Topic.SURVIVAL, Weight.NOTABLE)
def sure_deliveries(site: Scenario) -> Iterator[str]:
    supplied = (tank for tank in site.tanks if tank.resupply_every_h < site.horizon_h)
    names = names_of(tank for tank in supplied if tank.resupply_probability == 1)
    if names and not any(event.blocks_resupply_h for event in site.disturbances):
        yield f"Every fuel delivery to {names} arrives on time."


@caveat(Topic.BACKUP, Weight.NOTABLE)
def sure_starts(site: Scenario) -> Iterator[str]:
    if names := names_of(unit for unit in site.generators if not unit.start_failure):
        yield f"Every start succeeds for {names}."


@caveat(Topic.SURVIVAL, Weight.NOTABLE)
def instant_starts(site: Scenario) -> Iterator[str]:
    names = names_of(unit for unit in site.generators if not unit.start_delay_h)
    if names and utility_of(site):
        yield f"There is no wait for {names} to start when the utility is lost."


@caveat(Topic.SURVIVAL, Weight.NOTABLE)
def grid_forming(site: Scenario) -> Iterator[str]:
    if names := names_of(plant for plant in all_of(site, Renewable) if can_form_grid(plant)):
        yield (
            f"The inverters of {names} can run an island alone (grid_forming). Ordinary ones shut "
            "off."
        )


@caveat(Topic.SURVIVAL, Weight.NOTABLE)
def worn_off(site: Scenario) -> Iterator[str]:
    if not (onset := first_onset_h(site)):
        return
    if names := names_of(part for part in _equipment(site) if part.availability < 1):
        yield f"The availability of {names} applies at hour 0, not at the disturbance."
    low = (
        battery for battery in site.batteries if battery.initial_soc not in (None, battery.max_soc)
    )
    if names := names_of(low):
        yield f"The initial_soc of {names} leaves until hour {onset:g} to recharge."


@caveat(Topic.SURVIVAL, Weight.NOTABLE)
def independent_damage(site: Scenario) -> Iterator[str]:
    if any(not event.common_cause for event in _hazards(site)):
        yield (
            "Each unit is damaged independently of the others. One flood or one flaw that takes "
            "out several at once would be worse."
        )


@caveat(Topic.SURVIVAL, Weight.NOTABLE)
def spared_equipment(site: Scenario) -> Iterator[str]:
    if not _hazards(site):
        return
    tables = (damage_of(event, site.components()) for event in site.disturbances)
    named = {key.partition("#")[0] for damage in tables for key in damage}
    spared = [part for part in site.components() if not named & set(keys_of(part, 0))]
    if names := names_of(part for part in spared if not isinstance(part, Load)):
        yield f"{SPARED} {names}."
    if names := names_of(part for part in spared if isinstance(part, Load)):
        yield f"The feeders that join {names} to the bus are never damaged."


@caveat(Topic.SURVIVAL, Weight.MINOR)
def sound_equipment(site: Scenario) -> Iterator[str]:
    sound = [
        part
        for part in _equipment(site)
        if part.mttf_h == math.inf and part.availability == 1 and not isinstance(part, Generator)
    ]
    if names := names_of(part for part in sound if not (part is site.utility and outages_of(site))):
        yield f"These never break down by themselves: {names}."


@caveat(Topic.SURVIVAL, Weight.MINOR)
def charge_at_start(site: Scenario) -> Iterator[str]:
    as_left = [battery for battery in everyday_batteries(site) if battery.initial_soc is None]
    if names := names_of(as_left):
        yield f"Batteries ({names}) begin as everyday use left them, and have not aged."
    others = (battery for battery in site.batteries if battery not in as_left)
    if names := names_of(
        battery for battery in others if battery.initial_soc in (None, battery.max_soc)
    ):
        yield f"Batteries ({names}) begin fully charged and have not aged."


@caveat(Topic.SURVIVAL, Weight.MINOR)
def momentary(site: Scenario) -> Iterator[str]:
    if minutes := site.metrics.momentary_min:
        yield f"Interruptions under {duration(minutes / 60)} do not count (metrics.momentary_min)."


@caveat(Topic.SURVIVAL, Weight.MINOR)
def unlimited_repairs(site: Scenario) -> Iterator[str]:
    if site.crews is None and sum(part.count for part in _equipment(site)) > 1:
        yield "Every repair starts at once: crews and spare parts never run short."


@caveat(Topic.SURVIVAL, Weight.MINOR)
def harmless_outages(site: Scenario) -> Iterator[str]:
    if outages_of(site):
        yield "Random outages damage nothing, and have nothing to do with the load or the weather."
    if outages_of(site) and names_of(site.tanks):
        yield "Tanks are refilled each time the utility comes back."


@caveat(Topic.BILL, Weight.NOTABLE)
def unbilled_charges(site: Scenario) -> Iterator[str]:
    if (tariff := tariff_of(site)) and (not_billed := rates_of(tariff).not_billed):
        yield f"The bill leaves out {listed(not_billed)}."


@caveat(Topic.BILL, Weight.NOTABLE)
def missed_peaks(site: Scenario) -> Iterator[str]:
    if (tariff := tariff_of(site)) is None or all(
        load.profile.constant is not None for load in site.loads
    ):
        return
    rates, finest = rates_of(tariff), min(power_in(load.profile).step_min for load in site.loads)
    step_min = max(timing_of(site).calendar.step_min, finest)
    if rates.has_demand and step_min > rates.demand_window_min:
        yield (
            f"The load has steps of {step_min} minutes, but demand is measured over "
            f"{rates.demand_window_min:g}. Shorter peaks are missed, so demand charges are too low."
        )


@caveat(Topic.BILL, Weight.NOTABLE)
def first_ratchet(site: Scenario) -> Iterator[str]:
    if (tariff := tariff_of(site)) and rates_of(tariff).ratchet.any() and site.horizon_h < 8760:
        yield (
            "In a run of under a year, the ratchet looks back only to its start, so its bill is "
            "low."
        )


@caveat(Topic.SURVIVAL, Weight.MINOR)
def only_power(site: Scenario) -> Iterator[str]:
    yield (
        "Only the balance of power is modelled: no voltage, frequency, motor start or line limit "
        "causes an outage."
    )
