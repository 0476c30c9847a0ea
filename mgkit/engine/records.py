"""The records that the kernel reads and writes. Times are in minutes from the start of a run."""

from typing import NamedTuple

import numpy as np

LOAD, GENERATOR, RENEWABLE, BATTERY, TANK, LINE, UTILITY, GAS = range(8)
LOGNORMAL, EXPONENTIAL, FIXED = range(3)
GENERATOR_FIRST, BATTERY_FIRST, SET_POINTS = range(3)
INITIAL, WORST, MEAN_DEMAND, PEAK_DEMAND = range(4)
LAST_SHORTFALL, LAST_REPAIR, HORIZON = range(3)
NONE = -1
BLOCK = 512  # most steps served in one go
LANES = 32  # values that one turn of a vector loop takes
TINY = 1e-10  # a relative difference of power that is only rounding

METRICS = (
    "invulnerability",
    "recoverability",
    "resilience",
    "survived",
    "first_shortfall_h",
    "unserved_kwh",
    "unserved_h",
    "failures",
    "longest_outage_h",
    "peak_shortfall_kw",
    "mission_impact",
    "demand_kwh",
    "generator_kwh",
    "utility_kwh",
    "spilled_kwh",
    "fuel_gal",
    "recovery_h",
)
HEAT_METRICS = ("gas_kwh", "heat_demand_kwh", "heat_unserved_kwh", "boiler_kwh", "recovered_kwh")
LOAD_METRICS = ("demand_kwh", "unserved_kwh", "unserved_h", "longest_outage_h", "mission_impact")


def _record(*, floats: str = "", ints: str = "", flags: str = "", keys: str = "") -> np.dtype:
    groups = ((floats, "f8"), (keys, "u8"), (ints, "i8"), (flags, "?"))
    return np.dtype([(name, code) for names, code in groups for name in names.split()], align=True)


SETTINGS = _record(
    floats="step horizon first_strike omega "
    "load_off source_on load_on source_off contactor_failure swap order",
    ints="dispatch invulnerability recoverability crews loads all_loads power_buses "
    "sources spare_contactors",
    # Whether a generator starts late or may fail to, runs beside the utility, or gives heat.
    flags="has_tanks has_starts has_parallel has_waste_heat has_utility_only",
    keys="seed",
)
# A component. The lines after the first belong to one kind each.
PART = _record(
    floats="availability mttf mttr repair_sigma "
    "scale critical grace impact "
    "min_kw max_kw fuel_per_kwh idle_gal_per_h start_failure start_delay heat_per_kwh "
    "power_kw charge_kw charge_efficiency discharge_efficiency lowest highest initial "
    "per_charged per_given "  # 1 over the efficiencies, as division is slow
    "resupply_every resupply_probability",
    ints="kind first_unit count bus other_bus repair rank row impact_row tank gas heat_bus "
    "by_priority",  # in row i: the part that is the i-th source by priority
    flags="drawn whole is_wind is_switched with_utility starts_running utility_only",
    keys="key",
)
STRIKE = _record(floats="time common_cause blocks_resupply", ints="number")
# What one disturbance does to one unit. A negative time means the unit's own.
EFFECT = _record(floats="damage fixed_repair mean_repair shed_failure")

PART_STATE = _record(
    floats="live dead connected cut fuel burn least_idle next_delivery burnt "
    "demand_kwh unserved_kwh unserved longest mission_impact spell_start spell_end",
    ints="up online stuck next deliveries repairs spell",
    flags="is_shed",
    keys="key",
)
UNIT = _record(
    floats="next work waiting_since ready stored capacity since",
    ints="part services starts closings",
    flags="up waiting has_crew started running stuck online",
    keys="key",
)
# A bus. The lowest of the buses that are joined stands for their island, and lists its parts.
BUS = _record(
    ints="island loads generators renewables batteries", flags="on_utility was_fed shaken"
)
# One more generator running: its own limits, the totals up to it, and how much that was used.
LEVEL = _record(floats="min_kw max_kw floor_kw top_kw hours energy", ints="unit")
# Neighbouring units of one battery that hold the same charge, and so move as one.
BANK = _record(
    floats="stored lowest highest power_kw charge_kw charging discharging per_charged per_given "
    "give_kw take_kw",
    ints="first_unit end_unit count",
)
RUN = _record(
    floats="next_event blocked_until supply_kw "
    "demand_kwh generator_kwh utility_kwh spilled_kwh fuel_gal battery_kwh "
    "gas_kwh heat_demand_kwh boiler_kwh waste_kwh dumped_kwh "
    "unserved_kwh unserved first_shortfall longest peak_shortfall spell_start spell_end "
    "demand_before peak_before demand_after unserved_after demand_to_shortfall "
    "demand_to_repair unserved_to_repair initial_ratio worst_ratio least_served least_to_shortfall",
    ints="strikes busy_crews failures offset position contactors spells",
    flags="just_struck rewired recount is_logged",
)
TIMELINE = _record(
    floats="time duration_h demand_kw unserved_kw solar_kw wind_kw generator_kw battery_kw "
    "utility_kw spilled_kw supply_kw waste_kw stored_kwh fuel_gal tank_gal",
    ints="island units_down generators_down",
)
# A tilt on the odds of what may befall, and on the rate of what is exponential. There is one for
# each part, then one for each part's repairs, and then two for each disturbance's common cause.
TILT = _record(floats="odds rate")
# One tilt in one run: whether it applies, what befell, what the tilt would lead one
# to expect, and the log of how much likelier that outcome is with the tilt than without.
LUCK = _record(
    floats="log_ratio trials hits expected_hits failures expected_failures", flags="is_tilted"
)
# A time during which a load went short.
SPELL = _record(floats="begin end", ints="run load")


class Site(NamedTuple):
    """What all runs share."""

    settings: np.ndarray
    parts: np.ndarray  # loads first and heat loads next, each by priority
    strikes: np.ndarray  # in order of time
    effects: np.ndarray  # by strike and unit
    profiles: np.ndarray  # by row and step of the calendar
    tilts: np.ndarray  # empty unless draws are tilted


class State(NamedTuple):
    """One thread's working memory."""

    run: np.ndarray
    parts: np.ndarray
    units: np.ndarray
    buses: np.ndarray
    levels: np.ndarray
    banks: np.ndarray
    queue: np.ndarray  # the units that set-point control switches, by priority
    spells: np.ndarray  # filled as far as there is room
    luck: np.ndarray  # by run of the chunk and tilt; empty unless draws are tilted
    drawn: np.ndarray  # learned profiles by run of the chunk, row and step of the run
    waste_kw: np.ndarray  # heat from generators, by heat island and piece
    hours: np.ndarray  # this and the rest: one value for each piece of the present stretch
    need_kw: np.ndarray
    green_kw: np.ndarray
    short_kw: np.ndarray


class Stretch(NamedTuple):
    """Time without an event, in pieces: the steps it covers, the first and last perhaps cut."""

    begin: float
    end: float
    first_step: int
    pieces: int
