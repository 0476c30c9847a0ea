"""A scenario as the arrays that the kernel reads. The engine takes in a scenario only here."""

import math
from dataclasses import dataclass
from functools import partial

import numpy as np
import pandas as pd

from mgkit.base.draws import seed_key
from mgkit.base.errors import InputError, expect
from mgkit.data.tariffs.rates import Rates
from mgkit.engine.everyday.billing import Billing, step_table
from mgkit.engine.everyday.lead_in import lead_in_table, peak_count
from mgkit.engine.everyday.samples import ordinary_load_key
from mgkit.engine.everyday.tuning import in_step, schedule_for
from mgkit.engine.kernel import records
from mgkit.engine.kernel.records import BLOCK, LANES, NONE, ROW, Lasting, Site, State
from mgkit.engine.metrics import metrics_of
from mgkit.engine.profiles import Profiles, Starts
from mgkit.engine.reuse import NO_REUSE, Reuse
from mgkit.engine.tables import (
    CARRIERS,
    Bus,
    component_table,
    disturbance_tables,
    minutes,
    outage_table,
)
from mgkit.engine.timing import Timing, timing_of
from mgkit.scenario.components import Battery, Generator, Load, Renewable
from mgkit.scenario.heat import Converter, carrier_of
from mgkit.scenario.queries import (
    all_of,
    buses_of,
    counts_shed,
    everyday_batteries,
    first_onset_h,
    outages_of,
    tariff_of,
    utility_of,
)
from mgkit.scenario.site import Scenario
from mgkit.scenario.tariff import rates_of
from mgkit.scenario.wiring import on_utility, served_by

MAX_RUN_WORK = 5e9  # about ten seconds, during which a run cannot be interrupted
# What a battery's everyday use depends on; its place among the components does not matter.
_OF_A_BATTERY = [
    name
    for name in records.BANK.names or ()
    if name in (records.COMPONENT.names or ()) and name != "first_unit"
]


@dataclass(frozen=True)
class Plan:
    """All that it takes to simulate any run of a scenario. Names are in the kernel's order."""

    site: Site
    timing: Timing
    profiles: Profiles
    loads: list[str]
    components: list[str]
    buses: list[Bus]
    metrics: list[str]
    start_hours: Starts
    reuse: Reuse
    billing: Billing | None
    run_work: float  # a run's size, in units of roughly one step of one component
    is_billed: bool = True  # if not, the runs are quicker and their bill is 0

    @property
    def seed(self) -> np.uint64:
        return self.site.settings["seed"][0]

    def hours(self, first_run: int, count: int) -> np.ndarray:
        """Return the hour of the calendar in which each of some runs begins."""
        return self.start_hours.of_runs(self.seed, first_run, count)

    def starts(self, first_run: int, count: int) -> pd.DatetimeIndex:
        """Return the date and time at which each of some runs begins."""
        return self.timing.times_of(self.hours(first_run, count))

    def new_state(self, runs: int) -> State:
        """Return working memory for chunks of up to so many runs."""
        units, step_h = self.site.effects.shape[1], self.timing.calendar.step_min / 60
        heated = len(self.buses) * bool(self.site.settings[0]["has_waste_heat"])
        batteries = self.site.components["count"] @ (self.site.components["power_kw"] > 0)
        peaks = peak_count(self.billing.rates if self.billing else None) * int(
            self.site.settings[0]["has_meter"]
        )
        lasting = Lasting(
            run=np.zeros(1, records.RUN),
            components=np.zeros(len(self.components), records.COMPONENT_STATE),
            units=np.zeros(units, records.UNIT),
            energy=np.zeros(len(records.CARRIERS), records.ENERGY),
            sums=np.zeros(1, records.SUMS),
            load_sums=np.zeros(len(self.loads), records.LOAD_SUMS),
            peaks=np.zeros(peaks),
        )
        return State(
            **lasting._asdict(),
            saved=Lasting(*(array.copy() for array in lasting)),
            buses=np.zeros(len(self.buses), records.BUS),
            levels=np.zeros(units + 2, records.LEVEL),
            banks=np.zeros(units + 1, records.BANK),
            queue=np.zeros(units, np.int64),
            shortfalls=np.zeros(0, records.SHORTFALL),
            events=np.zeros(0, records.EVENT),
            latest_event=np.zeros(1, records.EVENT),
            partials=np.empty(BLOCK * 2 * (min(batteries, 100) + 1), records.PARTIAL),
            withheld=np.zeros(max(records.Cause) + 1, records.WITHHELD),
            likelihoods=np.zeros((0, 0), records.LIKELIHOOD),
            drawn=_with_slack(runs, self.profiles.drawn_rows, self.timing.run_steps),
            final_runs=np.zeros(0, records.RUN),
            final_components=np.zeros((0, 0), records.COMPONENT_STATE),
            outages=np.zeros(len(self.site.outages), records.OUTAGE_STATE),
            usage=self.billing.new_usage(runs)
            if self.billing and self.is_billed
            else np.zeros((0, 0, 0), records.USAGE),
            spares=np.zeros(
                self.site.components["spares"].clip(0).sum()
                + self.site.settings[0]["spare_contactors"]
            ),
            requests=np.zeros(len(self.site.converters), records.REQUEST),
            waste_kw=np.zeros((heated, BLOCK)),
            course=np.zeros(6 * ROW),
            hours=np.full(ROW, step_h),
            load_kw=np.zeros(ROW),
            must_take_kw=np.zeros(ROW),
            meter_kw=np.zeros(BLOCK),
            demand_kw=np.zeros(ROW),
            short_kw=np.zeros(ROW),
            cause=np.zeros(BLOCK, np.int64),
            first_partial=np.full(BLOCK, NONE),
        )


def plan_for(
    scenario: Scenario, seed: int, reuse: Reuse = NO_REUSE, *, tunes_quickly: bool = False
) -> Plan:
    """Lay a scenario out for the kernel."""
    scenario = expect(scenario, Scenario).in_year(1)
    timing = timing_of(scenario)
    profiles, work = Profiles(timing), run_work(scenario)
    converters = [*scenario.chillers, *scenario.heat_pumps]
    loads = sorted([*all_of(scenario, Load), *converters], key=partial(_rank, scenario))
    listed = [*loads, *(x for x in scenario.components() if not isinstance(x, Load | Converter))]
    table, buses = component_table(scenario, listed, profiles)
    sources = sorted(
        (each.priority, i)
        for i, each in enumerate(listed)
        if isinstance(each, Generator | Renewable | Battery)
    )
    settings = _settings(scenario, timing, seed, table, buses)
    order = np.array([i for _, i in sources], np.int64)
    table["is_switched"][order] = settings["has_controller"]
    fixed = np.stack(profiles.rows, out=_with_slack(len(profiles.rows), timing.calendar.steps))
    disturbances, effects = disturbance_tables(scenario, listed)
    names, tariff = [each.name for each in listed], tariff_of(scenario)
    rates = rates_of(tariff) if tariff else None
    site = Site(
        settings,
        table,
        np.array([names.index(each.name) for each in converters], np.int64),
        order,
        disturbances,
        effects,
        fixed,
        np.zeros(0, records.BIAS),
        outage_table(scenario),
        *_ordinary_days(scenario, timing, rates, table, names, reuse, tunes_quickly),
    )
    hours = _start_hours(scenario, timing, table[: settings["electric_loads"][0]], profiles)
    metrics, billing = (
        metrics_of(scenario),
        Billing(rates, timing, scenario.horizon_h) if rates else None,
    )
    loaded = names[: len(loads)]
    return Plan(
        site, timing, profiles, loaded, names, buses, metrics, Starts(hours), reuse, billing, work
    )


def _rank(site: Scenario, load: Load | Converter) -> tuple[int, float]:
    """Order loads by carrier and priority. A converter has that of what it serves."""
    served = [load] if isinstance(load, Load) else served_by(site, load)
    return CARRIERS.index(carrier_of(load)), min((x.priority for x in served), default=math.inf)


def _has_meter(site: Scenario) -> bool:
    return bool(utility_of(site) and (tariff_of(site) or everyday_batteries(site)))


def _ordinary_days(
    site: Scenario,
    timing: Timing,
    rates: Rates | None,
    table: np.ndarray,
    names: list[str],
    reuse: Reuse,
    tunes_quickly: bool,
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return the kernel's steps, schedule and lead-in, and complete the batteries' rows."""
    steps, schedule = np.zeros(0, records.STEP), np.zeros(0, records.SCHEDULE)
    lead_in = np.zeros((0, 0, 0))
    if _has_meter(site) or outages_of(site):
        steps = step_table(timing, rates, reuse)
    if _has_meter(site):
        working = [each for each in on_utility(site, everyday_batteries(site)) if each.count]
        rows = [names.index(each.name) for each in working]
        table[rows] = in_step(table[rows])
        batteries = table[rows]
        of_batteries = tuple(batteries[_OF_A_BATTERY].tolist())
        key = timing, rates, ordinary_load_key(site), of_batteries, tunes_quickly
        tune = partial(schedule_for, site, timing, rates, batteries, reuse, tunes_quickly)
        schedule = reuse.get(("schedule", key), tune)
        if any(each.initial_soc is None for each in working):
            lead = partial(lead_in_table, site, timing, rates, schedule, batteries, reuse)
            lead_in = reuse.get(("lead-in", key), lead)
        for column, (each, row) in enumerate(zip(working, rows, strict=True), peak_count(rates)):
            table["lead_in_column"][row] = column * (each.initial_soc is None)
    return steps, schedule, lead_in


def _start_hours(
    site: Scenario, timing: Timing, loads: np.ndarray, profiles: Profiles
) -> np.ndarray:
    """Return the hours in which a run may begin. A learned load peaks where its trend does."""
    hours = np.arange(timing.start_hours)
    if site.start_months:
        hours = hours[timing.times_of(hours).month.isin(site.start_months)]
    if site.start != "peak":
        return hours
    critical = sum(
        each.count * scale * profiles.expected(row, is_drawn)
        for each in loads
        for scale, row, is_drawn in (
            (each.scale * each.critical_fraction, each.profile_row, each.is_drawn),
            (each.critical_scale, each.critical_row, each.is_critical_drawn),
        )
    )
    total, first = np.cumsum(np.append(0, critical)), hours * timing.per_hour
    energy = total[first + timing.run_steps] - total[first]
    return hours[[np.argmax(energy >= energy.max() * (1 - 1e-9))]]  # the first of equals


def _settings(
    site: Scenario, timing: Timing, seed: int, table: np.ndarray, buses: list[Bus]
) -> np.ndarray:
    tariff, units = tariff_of(site), table["count"].sum()
    is_load = table["kind"] == records.Kind.LOAD
    values = dict(site.set_points) | {
        "step": timing.calendar.step_min,
        "horizon": minutes(site.horizon_h),
        "first_onset": minutes(first_onset_h(site)),
        "omega": site.metrics.omega,
        "momentary": site.metrics.momentary_min,
        "seed": seed_key(seed),
        "dispatch": records.Rule[site.dispatch.upper()],
        "invulnerability": records.Invulnerability[site.metrics.invulnerability.upper()],
        "recoverability": records.Recoverability[site.metrics.recoverability.upper()],
        "crews": NONE if site.crews is None else min(site.crews, units),
        "electric_loads": (is_load & (table["carrier"] == records.POWER)).sum(),
        "loads": is_load.sum(),
        "first_cooling_bus": sum(carrier != "cooling" for carrier, _ in buses),
        "has_vehicles": bool(site.vehicles),
        "has_spares": (table["spares"] != NONE).any(),
        "power_buses": len(buses_of(site)),
        "swap_time": minutes(site.set_points.swap_h),
        "order_time": minutes(site.set_points.order_h),
        "has_meter": _has_meter(site),
        "nets_hourly": tariff is not None and rates_of(tariff).is_netted_hourly,
        "counts_shed": counts_shed(site),
        "has_controller": site.dispatch == "set_points",
        "has_parallel": any(each.with_utility for each in site.generators),
        "has_waste_heat": any(each.heat_per_kwh for each in site.generators),
        "has_utility_only": any(each.utility_only for each in site.lines),
        "has_whole_loads": table["is_whole"].any(),
        "has_fuel_supply": bool(site.tanks or site.gas),
        "has_depletion": bool(site.tanks)
        or any(each.failure_clock == "running" for each in site.generators),
        "has_starts": any(each.start_delay_h or each.start_failure for each in site.generators),
    }
    return np.array([tuple(values[key] for key in records.SETTINGS.names or ())], records.SETTINGS)


def _with_slack(*shape: int) -> np.ndarray:
    """Return an array for profiles, with unused memory behind it.

    A vector loop falls back to scalar code if its padded range overlaps its output. That sums in
    another order, so the last digit would depend on what lies next in memory.
    """
    size = math.prod(shape)
    return np.empty(size + LANES)[:size].reshape(shape)


def run_work(scenario: Scenario) -> float:
    """Return a run's size, in units of roughly one step of one component."""
    timing, parts, horizon_h = timing_of(scenario), list(scenario.components()), scenario.horizon_h
    units = sum(each.count for each in parts)
    failures = sum(each.count * (1 + horizon_h / each.mttf_h) for each in parts)
    deliveries = sum(horizon_h / (each.resupply_every_h or math.inf) for each in scenario.tanks)
    failures += sum(each.per_year for each in outages_of(scenario)) * scenario.horizon_h / 8760
    events = 2 * failures + deliveries + units * len(scenario.disturbances)
    goes_by_step = bool(
        scenario.dispatch == "set_points" or scenario.chillers or scenario.heat_pumps
    )
    per_step = len(parts) + 5 * _has_meter(scenario) + 10 * units * goes_by_step
    work = float(timing.run_steps * per_step + events * (units + len(parts) + 10))
    if work > MAX_RUN_WORK:
        raise InputError(
            f"One run of {timing.run_steps:,} steps, with up to {events:,.0f} events among "
            f"{units:,} units, is too large. Check horizon_h, count, mttf_h and resupply_every_h."
        )
    return work
