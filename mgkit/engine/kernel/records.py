"""The records that the kernel reads and writes.

A time without a unit in its name is in minutes, counted from the start of the run. A field under
the name of one kind of component is unused in the others.
"""

from enum import IntEnum
from typing import NamedTuple

import numpy as np

from mgkit.base.compiled import record

# On a bus that carries heat or cooling, a load is a LOAD, a boiler a GENERATOR, a store a BATTERY
# and a pipe a LINE. A converter is a LOAD on the bus that drives it, and a vehicle is a BATTERY.
Kind = IntEnum("Kind", "LOAD GENERATOR RENEWABLE BATTERY TANK LINE UTILITY GAS")
# The choices that a scenario offers, under the same names in capitals.
Repair = IntEnum("Repair", "LOGNORMAL EXPONENTIAL FIXED")
Rule = IntEnum("Rule", "GENERATOR_FIRST BATTERY_FIRST SET_POINTS")
Use = IntEnum("Use", "STANDBY BILL SELF_CONSUMPTION")
Invulnerability = IntEnum("Invulnerability", "INITIAL WORST MEAN_DEMAND PEAK_DEMAND")
Recoverability = IntEnum("Recoverability", "LAST_SHORTFALL LAST_REPAIR HORIZON")
Cause = IntEnum(
    "Cause",
    "FUEL CAPACITY FAILED_START BREAKDOWN DAMAGE EMPTY_BATTERY LOST_FEEDER START_DELAY "
    "NO_GRID_FORMING SET_POINTS",
)

POWER, HEAT, COOLING = CARRIERS = range(3)  # what a bus carries
NONE = -1
SLOTS = 72  # of a month in a schedule: the hours of a weekday, a Sunday and a Saturday
# In State.peaks: which month; the demand window's sum of imports so far; the month's peak; each
# period's.
MONTH, IN_WINDOW, WHOLE, BY_PERIOD = range(4)
BLOCK = 512  # most intervals in one span
LANES = 16  # values that one turn of a vector loop takes
ROW = BLOCK + LANES  # room for a value of each interval
TINY = 1e-10  # a relative difference of power that is only rounding
INSTANT = 2e-7  # a difference of time that is only rounding
INSTANT_H = INSTANT / 60


SETTINGS = record(
    floats="step horizon first_onset omega momentary "
    "load_off source_on load_on source_off contactor_failure swap_time order_time",
    ints="dispatch invulnerability recoverability crews spare_contactors "
    "electric_loads loads power_buses "  # how many; they come first among components or buses
    "first_cooling_bus",
    # Each flag lets the kernel skip work that a site does not need.
    flags="has_controller has_fuel_supply has_depletion has_starts has_parallel has_waste_heat "
    "has_utility_only has_whole_loads has_meter nets_hourly counts_shed has_vehicles has_spares",
    keys="seed",
)
COMPONENT = record(
    floats="availability mttf mttr repair_sigma swap_time order_time "
    "cop most_input_kw trip_kwh "  # converter, of one unit; vehicle
    "scale "  # load, renewable: one unit's factor on the profile
    "critical_fraction critical_scale grace impact outage_cost shed_cost "  # load
    # Generator. Fuel is in its own unit: gallons of diesel, or kWh of gas.
    "min_kw max_kw fuel_per_kwh idle_fuel_per_h start_failure start_delay heat_per_kwh "
    "power_kw charge_kw min_kwh max_kwh initial_kwh charge_efficiency discharge_efficiency "
    "capacity_kwh reserve_kwh everyday_kw "
    # Battery: 1 over the efficiencies and over the power limits, as division is slow.
    "drawn_per_stored used_per_given h_per_taken h_per_given "
    "capacity_gal initial_gal resupply_every resupply_probability",  # tank
    ints="kind first_unit count bus repair repair_rank carrier "
    "first_spare spares "  # its stock in State.spares; without a stock, spares is NONE
    "output_bus away_row charge_row "  # converter; a vehicle's rows in Site.profiles, else 0
    "other_bus "  # the far end of a line; for any other kind, its own bus again
    "profile_row "  # load, renewable: in State.drawn if is_drawn, else in Site.profiles
    "critical_row impact_row electric_bus "  # load: it asks for less when that bus is islanded
    "use lead_in_column "  # battery; the column is 0 if it begins at initial_kwh
    "tank gas heat_bus",  # generator: where its fuel comes from, and where its waste heat goes
    flags="is_drawn is_critical_drawn is_whole is_wind is_switched with_utility starts_running "
    "fails_running forms_grid utility_only",
    keys="key",  # of its random streams
)
DISTURBANCE = record(floats="onset common_cause blocks_resupply sun_factor sun_back", ints="number")
# What one disturbance does to one unit. A negative fixed_repair means a random repair time.
EFFECT = record(floats="damage fixed_repair mean_repair shed_failure")
# A class of random outages. Bit m of months is set for month m, January being 0.
OUTAGE = record(floats="mean_gap mean sigma", ints="distribution months", keys="key")
# A step of the calendar by the wall clock. month is that of the year, and bill_month counts on.
# Its demand window has so many steps, of which some came earlier. A surplus is sold, or spilled.
STEP = record(
    codes="month bill_month slot energy_period demand_period window earlier", flags="sells"
)
# How batteries lower the bill in one slot: the peak targets of the month and of the demand period,
# and three levels of charge, from 0 at the reserve to 1 when full. They buy energy up to the first,
# store a surplus up to the second, and give power below their target down to the third. To hold a
# target they give no more than their charge above keep can keep up for a step and ration_h.
SCHEDULE = record(floats="month_kw period_kw charge_to store_to discharge_to keep ration_h")

OUTAGE_STATE = record(floats="due", keys="key")
# One month of a run, in the energy period and in the demand period of one number.
USAGE = record(floats="kwh export_kwh peak_kw")
COMPONENT_STATE = record(
    # Load: factors on its profile and on its critical profile, for the units with a working
    # feeder and for those that are cut off.
    floats="fed_scale cut_scale fed_critical cut_critical "
    "counted_until "  # load: its demand is in its sums up to this time
    "short_kw demand_kw "  # load: in the interval that is being served, if the island is short
    "fuel_burned generated_kwh without_fuel_since "  # generator
    "cycled_kwh "  # battery: drawn from the charge of all its units
    "fuel_gal most_gal_per_h next_delivery",  # tank: what its working units hold
    ints="units_up units_online units_stuck units_in_full deliveries repairs "
    "next_on_island",  # the next component of its kind there, or NONE
    flags="is_shed has_fuel is_away",
    keys="key",
)
UNIT = record(
    floats="next_change "  # when it fails or, while it is down, when its repair ends
    "in_service_since down_since repair_left ready_at spare_at "
    "running_life time_run "  # a generator that fails by running time: all it has, and has used
    "stored_kwh held_gal "  # a battery's charge; the fuel locked in a tank that is down
    "capacity_kw",  # as the controller sees it
    ints="component down_cause "
    "held_until "  # the step from which a battery may discharge
    "services starts closings",  # counts that number its random draws
    flags="is_up is_waiting has_crew is_started is_running is_online "
    "is_stuck",  # a load whose non-critical part can no longer be shed
    keys="key",
)
# An island goes by the lowest number among its buses. That bus holds the island's own fields.
BUS = record(
    ints="island first_load first_generator first_renewable first_battery",
    flags="on_utility was_on_utility lost_source is_formed",
)
# Unit commitment: level n has the first n generators running. min_kw and max_kw are the n-th
# unit's limits, floor_kw and top_kw those of all n. The rest is the level's use in the span.
LEVEL = record(floats="min_kw max_kw floor_kw top_kw hours energy_kwh", ints="unit")
# Neighbouring units of one battery that hold the same charge, and so move as one.
BANK = record(
    floats="stored_kwh min_kwh max_kwh power_kw charge_kw charge_efficiency discharge_efficiency "
    "drawn_per_stored used_per_given h_per_taken h_per_given give_kw take_kw "
    "reserve_kwh everyday_kw cycled_kwh",
    ints="first_unit end_unit count held_until use",
)
RUN = record(
    floats="next_event resupply_blocked_until sun_factor supply_kw window_kwh hour_kwh",
    ints="position offset "  # its row in the chunk, and its first step on the calendar
    "window hour "  # their first steps; window_kwh was bought in it, and hour_kwh is net
    "outages disturbances busy_crews failed_contactors shortfalls events partials",
    flags="is_at_onset islands_changed loads_changed is_logged needs_constant_rates has_reading",
)

# Accumulators. Each starts a run at zero, unless accumulators.reset says otherwise.
ENERGY = record(floats="demand_kwh generator_kwh utility_kwh battery_kwh spilled_kwh exported_kwh")
SUMS = record(
    floats="fuel_gal gas_kwh waste_heat_kwh "
    "unserved_kwh time_short first_shortfall longest_event peak_shortfall_kw sustained_end "
    # For the resilience metrics: before the first disturbance, after it, and from it until the
    # end of the last sustained shortfall, or the last repair, so far.
    "demand_before_kwh peak_before_kw demand_after_kwh unserved_after_kwh least_demand_kw "
    "demand_to_shortfall_kwh demand_to_repair_kwh unserved_to_repair_kwh "
    "initial_ratio worst_ratio least_served_kw",
    ints="events sustained_events",
)
LOAD_SUMS = record(
    floats="demand_kwh unserved_kwh time_short longest_event mission_impact event_begin event_end "
    "shed_kwh",
    ints="event",  # the row of its latest event in State.shortfalls
)

SHORTFALL = record(floats="begin end", ints="run load")  # one load's shortfall event
# A shortfall event of the whole site. It counts against resilience only once it has ended, and is
# known not to be momentary; the second line holds what it will add to the sums of the same names.
EVENT = record(
    floats="begin end unserved_kwh peak_kw "
    "unserved_after_kwh unserved_to_repair_kwh demand_to_shortfall_kwh initial_ratio worst_ratio "
    "least_served_kw",
    ints="run cause",
    flags="is_sustained",
)
# An island's shortfall over only part of an interval. Those of one interval form a chain.
PARTIAL = record(floats="begin end short_kw", ints="cause next")
# What a converter may ask for in this interval: the most that it was seen to get, the part of its
# request that refills stores, and what it asks for in vain. Over a longer span, it asks for its
# mean input plus the swing of each interval.
REQUEST = np.dtype(
    [*record(floats="limit_kw refill_kw in_vain_kw").descr, ("swing_kw", float, BLOCK)], align=True
)
WITHHELD = record(floats="kw since")  # power that sources cannot give for one cause
TIMELINE = record(
    floats="time duration_h demand_kw unserved_kw solar_kw wind_kw generator_kw battery_kw "
    "utility_kw spilled_kw supply_kw waste_kw converter_kw stored_kwh fuel_gal tank_gal",
    ints="island units_down generators_down",
)
# Importance sampling: factors on the odds of an event, and on the rate of an exponential draw.
# There is a bias for each component, then for each one's repairs, then two for each common cause.
BIAS = record(floats="odds rate")
# One bias in one run: whether it applies, the log of the likelihood ratio, and, for tuning, how
# many yes-or-no events and ends of exponential times occurred, and were expected under the bias.
LIKELIHOOD = record(
    floats="log_ratio trials hits expected_hits ends expected_ends", flags="is_biased"
)


class Site(NamedTuple):
    """What all runs share."""

    settings: np.ndarray
    components: np.ndarray  # loads first, by carrier and then by priority
    converters: np.ndarray  # the chillers and then the heat pumps, in listed order
    sources: np.ndarray  # the components that a controller switches, by priority
    disturbances: np.ndarray  # in order of onset
    effects: np.ndarray  # by disturbance and unit
    profiles: np.ndarray  # by row and step of the calendar
    biases: np.ndarray  # empty without importance sampling
    outages: np.ndarray
    steps: np.ndarray  # of the calendar; empty without a meter or random outages
    schedule: np.ndarray  # by month and slot
    lead_in: np.ndarray  # by sample and start hour: State.peaks, and then batteries' charges


class Lasting(NamedTuple):
    """A checkpoint: copies of the arrays of `State` that serving an island changes for good."""

    run: np.ndarray
    components: np.ndarray
    units: np.ndarray
    energy: np.ndarray
    sums: np.ndarray
    load_sums: np.ndarray
    peaks: np.ndarray


class State(NamedTuple):
    """One thread's working memory."""

    run: np.ndarray
    components: np.ndarray
    units: np.ndarray
    buses: np.ndarray
    levels: np.ndarray
    banks: np.ndarray
    queue: np.ndarray  # the units that the controller may switch, by priority
    energy: np.ndarray  # by carrier
    sums: np.ndarray
    load_sums: np.ndarray
    shortfalls: np.ndarray  # each load's events; this and the next are filled while there is room
    events: np.ndarray  # the whole site's. Causes are only looked for if this has room.
    latest_event: np.ndarray  # the site's, until the next begins
    partials: np.ndarray
    withheld: np.ndarray  # by cause
    likelihoods: np.ndarray  # by run of the chunk and bias; empty without importance sampling
    drawn: np.ndarray  # learned profiles by run of the chunk, row and step of the run
    final_runs: np.ndarray  # this and the next: as each run of the chunk ended, if there is room
    final_components: np.ndarray
    outages: np.ndarray
    usage: np.ndarray  # by run of the chunk, month of the run and period; empty without a tariff
    peaks: np.ndarray  # of the month so far, as the batteries' controller has seen them
    saved: Lasting
    spares: np.ndarray  # when each spare of each stock is there; last those of the contactors
    requests: np.ndarray  # by converter
    waste_kw: np.ndarray  # heat from generators, by heat island and interval
    course: np.ndarray  # rows for one_battery.py
    hours: np.ndarray  # this and the rest: one value for each interval of the present span
    load_kw: np.ndarray  # on the island that is being served
    must_take_kw: np.ndarray  # its PV and wind; or its waste heat and what converters give
    meter_kw: np.ndarray  # bought from the utility, or exported if negative
    demand_kw: np.ndarray  # of the whole site
    short_kw: np.ndarray  # of the whole site, throughout the interval
    cause: np.ndarray  # of that
    first_partial: np.ndarray  # a row of partials, or NONE


class Span(NamedTuple):
    """An event-free span. Its intervals are the steps it covers, the first and last perhaps cut."""

    begin: float
    end: float
    first_step: int
    intervals: int
