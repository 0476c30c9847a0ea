"""Faults that users have reported in other tools."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import mgkit as mg
from mgkit.scenario.lists import LISTS

from helpers import LOSSLESS, PRICES, one_run, outage, site

RACK = {"capacity_kwh": 400, "power_kw": 100}


def test_wind_serves_during_an_outage():
    options = {"utility": True, "disturbances": {"kind": "municipal_outage"}}
    assert one_run(wind={"rated_kw": 200, "profile": 0.3}, **options)["unserved_kwh"] == approx(
        40 * 24
    )


@pytest.mark.parametrize("dispatch", ["generator_first", "battery_first"])
def test_a_generator_without_fuel_changes_nothing(dispatch):
    alone = one_run(60, batteries=RACK, dispatch=dispatch)
    dry = {
        "generators": {"rated_kw": 100, "tank": "tan"},
        "tanks": {"capacity_gal": 50, "initial_gal": 0},
    }
    pd.testing.assert_series_equal(one_run(60, batteries=RACK, dispatch=dispatch, **dry), alone)
    assert alone["unserved_kwh"] == approx(60 * 24 - 400 * 0.8 * 0.95)


def test_the_power_limit_is_on_what_the_battery_delivers():
    rows = mg.simulate(
        site(100, 2, batteries=RACK | {"discharge_efficiency": 0.8}), runs=1
    ).timeline()
    assert list(rows["served_kw"]) == approx([100, 100])
    assert list(rows["stored_kwh"]) == approx([275, 150])


@pytest.mark.parametrize("step_min", [1, 15, 60])
def test_hours_are_hours_at_any_step(step_min):
    options = {
        "generators": {"rated_kw": 100, "idle_gal_per_kw_h": 0.01},
        "batteries": RACK | LOSSLESS,
    }
    row = one_run(step_min=step_min, disturbances=[outage("gen", 14, 10)], **options)
    assert (row["first_shortfall_h"], row["unserved_h"], row["unserved_kwh"]) == approx(
        (18, 6, 600)
    )
    assert row["fuel_gal"] == approx(14 * (1 + 7.6))


def test_always_served_and_never_served():
    always, never = one_run(generators={"rated_kw": 100}), one_run()
    assert (always["unserved_h"], always["failures"], always["resilience"]) == (0, 0, 1)
    assert (never["unserved_h"], never["longest_outage_h"], never["failures"]) == (24, 24, 1)
    assert (never["first_shortfall_h"], never["resilience"]) == (0, 0)


def test_a_battery_that_exactly_lasts_survives_and_one_a_little_short_does_not():
    rack = {"power_kw": 10} | LOSSLESS
    assert one_run(0.1, 24, step_min=1, batteries=rack | {"capacity_kwh": 2.4})["survived"]
    assert not one_run(0.1, 24, step_min=1, batteries=rack | {"capacity_kwh": 2.3999})["survived"]


def test_a_battery_gives_no_more_than_the_load_and_gains_nothing():
    scenario = site([30, 0], 6, dispatch="battery_first", batteries=RACK | LOSSLESS)
    rows = mg.simulate(scenario, runs=1).timeline()
    assert list(rows["stored_kwh"]) == approx([370, 370, 340, 340, 310, 310])


def test_a_slightly_unserved_step_is_not_served():
    row = one_run([100, 100.001, 100], 3, generators={"rated_kw": 100})
    assert (row["survived"], row["unserved_h"], row["unserved_kwh"]) == (False, 1, approx(0.001))


@pytest.mark.parametrize("dated", [True, False])
def test_a_leap_year_keeps_its_29_february(dated):
    values = np.arange(8784.0)
    load = pd.Series(values, pd.date_range("2020", periods=8784, freq="h")) if dated else values
    assert one_run(load, 8784)["demand_kwh"] == values.sum()
    assert one_run(load, 24, start="2028-02-29")["demand_kwh"] > 0


def test_typical_weather_fills_29_february_and_keeps_march_in_place():
    def sun(start):
        scenario = site(1, 24, start=start, weather="greensboro", solar={"rated_kw": 100})
        return mg.simulate(scenario, runs=1).timeline()["solar_kw"].to_numpy()

    np.testing.assert_array_equal(sun("2028-02-29"), sun("2027-02-28"))
    np.testing.assert_array_equal(sun("2028-03-01"), sun("2027-03-01"))
    assert sun("2028-02-29").argmax() in (11, 12, 13)


def test_a_horizon_that_is_no_multiple_of_the_step():
    row = one_run([10, 20, 40], 2.25)
    assert (row["demand_kwh"], row["unserved_h"]) == approx((40, 2.25))


@pytest.mark.parametrize(("at_h", "hours"), [(1.25, 0.5), (1.75, 0.5), (3, 1 / 3600)])
def test_an_outage_shorter_than_a_step_counts(at_h, hours):
    row = one_run(generators={"rated_kw": 100}, disturbances=[outage("gen", at_h, hours)])
    assert (row["unserved_h"], row["unserved_kwh"], row["failures"]) == approx(
        (hours, 100 * hours, 1)
    )


@pytest.mark.parametrize("max_load", [0.7, 0.9, 1])
def test_fuel_per_kwh_does_not_depend_on_the_load_limit(max_load):
    diesel = {"rated_kw": 100, "max_load": max_load, "idle_gal_per_kw_h": 0.01}
    assert one_run(60, 10, generators=diesel)["fuel_gal"] == approx(10 * (1 + 60 * 0.076))


BUSY = {
    "horizon_h": 96,
    "start": "random",
    "weather": "greensboro",
    "crews": 3,
    "loads": [
        {
            "name": "loads",
            "profile": [60, 260, 140, 10],
            "mission_impact": 5,
            "critical_fraction": 0.9,
        },
    ],
    "generators": [
        {"name": "generators", "count": 2, "rated_kw": 90, "tank": "tanks", "mttr_h": 9}
    ],
    "solar": [{"name": "solar", "rated_kw": 60, "mttr_h": 9}],
    "wind": [{"name": "wind", "rated_kw": 60, "bus": "hill", "mttr_h": 9}],
    "batteries": [{"name": "batteries", "capacity_kwh": 150, "power_kw": 40}],
    "tanks": [{"name": "tanks", "capacity_gal": 200, "resupply_every_h": 30}],
    "lines": [{"name": "lines", "between": ["main", "hill"]}],
    "utility": {"mttr_h": 60},
    "heat_loads": [
        {"name": "heat_loads", "profile": [30, 90], "mission_impact": 5, "critical_fraction": 0.9}
    ],
    "boilers": [{"name": "boilers", "rated_kw": 80, "bus": "hill"}],
    "pipes": [{"name": "pipes", "between": ["main", "hill"]}],
    "gas": {"mttr_h": 20},
    "cooling_loads": [
        {
            "name": "cooling_loads",
            "profile": [20, 90],
            "mission_impact": 5,
            "critical_fraction": 0.9,
        }
    ],
    "chillers": [{"name": "chillers", "rated_kw": 60, "cop": 3}],
    "heat_pumps": [{"name": "heat_pumps", "rated_kw": 20, "cop": 3}],
    "thermal_stores": [
        {"name": "thermal_stores", "holds": "cooling", "capacity_kwh": 80, "power_kw": 20}
    ],
    "vehicles": [{"name": "vehicles", "capacity_kwh": 60, "power_kw": 7, "away_hours": [8, 18]}],
    "disturbances": [
        {"name": "all", "at_h": 1, "damage": dict.fromkeys(LISTS, 0.3) | {"utility": 0.9}}
    ],
}
OTHER_VALUE = {
    "count": 3,
    "availability": 0.5,
    "mttf_h": 20,
    "mttr_h": 2,
    "repair": "fixed",
    "repair_sd_h": 1,
    "name": "renamed",
    "bus": "hill",
    "profile": 0.5,
    "rated_kw": 70,
    "critical_fraction": 0.5,
    "shed": "whole",
    "mission_impact": 1,
    "grace_h": 1,
    "min_load": 0.8,
    "max_load": 0.5,
    "fuel_gal_per_kwh": 0.1,
    "idle_gal_per_kw_h": 0.01,
    "start_failure": 0.5,
    "start_delay_h": 1,
    "tank": None,
    "tilt_deg": 5,
    "azimuth_deg": 90,
    "losses": 0.3,
    "turbine": "ewt_dw52",
    "hub_height_m": 80,
    "shear": 0.3,
    "capacity_kwh": 50,
    "power_kw": 10,
    "charge_kw": 3,
    "charge_efficiency": 0.5,
    "discharge_efficiency": 0.5,
    "min_soc": 0.6,
    "max_soc": 0.6,
    "initial_soc": 0.3,
    "capacity_gal": 50,
    "initial_gal": 5,
    "resupply_every_h": 50,
    "resupply_probability": 0.5,
    "efficiency": 0.5,
    "heat_per_kwh": 1,
    "with_utility": True,
    "utility_only": True,
    "critical_profile": 5,
    "running_at_start": True,
    "failure_clock": "running",
    "grid_forming": False,
    "outage_cost_per_kwh": 5,
    "shed_cost_per_kwh": 1,
    "everyday": "self_consumption",
    "reserve_soc": 0.7,
    "tariff": "flat_demand",
    "outages": [{"per_year": 100, "mean_h": 3}],
    "spares": 1,
    "swap_h": 3,
    "order_h": 2,
    "cop": 2,
    "driven_by": "heat",
    "holds": "heat",
    "carries": "cooling",
    "away_hours": [1, 5],
    "away_days": "weekends",
    "trip_kwh": 30,
}
# What the site needs besides, for a field to matter.
TOGETHER_WITH = dict.fromkeys(
    ("spares", "swap_h", "order_h"), lambda owner: {f"{owner}.spares": 0, f"{owner}.order_h": 20}
) | {
    "critical_profile": lambda owner: {f"{owner}.critical_fraction": None},
    "running_at_start": lambda owner: {f"{owner}.start_delay_h": 1, "utility": None},
    "failure_clock": lambda owner: {f"{owner}.mttf_h": 20},
    "shed_cost_per_kwh": lambda owner: {f"{owner}.outage_cost_per_kwh": 5},
    "reserve_soc": lambda owner: {f"{owner}.everyday": "self_consumption"},
}
TESTED_ELSEWHERE = {"name", "kind", "priority", "between", "fuel", "existing", "life_cycles"}
TESTED_ELSEWHERE |= {*PRICES, "added_gal", "from_year", "until_year", "fade_per_year"}
REFUSED = {("vehicles", "everyday"), ("vehicles", "reserve_soc")}


@pytest.mark.parametrize(
    ("list_name", "field"),
    [
        (name, key)
        for name, part in LISTS.items()
        for key in part.model_fields
        if key not in TESTED_ELSEWHERE and (name, key) not in REFUSED
    ],
)
def test_no_field_is_accepted_and_ignored(list_name, field):
    base = mg.Scenario.from_dict(BUSY)
    path = f"{list_name}.{field}" if list_name in ("utility", "gas") else f"{list_name}.0.{field}"
    changes = {path: OTHER_VALUE[field]}
    if (list_name, field) == ("wind", "bus"):
        changes = {path: "main", "lines": []}
    if (list_name, field) in (("chillers", "bus"), ("thermal_stores", "bus")):
        base = base.replace({"pipes.0.carries": "cooling", "boilers.0.bus": "main"})
    if (list_name, field) == ("boilers", "bus"):
        changes = {path: "main", "pipes": []}
    if (list_name, field) == ("generators", "efficiency"):
        base = base.replace({"generators.0.tank": None, "generators.0.fuel": "gas"})
    if (list_name, field) == ("boilers", "tank"):
        base = base.replace({"boilers.0.fuel": "diesel", path: "tanks"})
    if field in TOGETHER_WITH:
        base = base.replace(TOGETHER_WITH[field](path.rpartition(".")[0]))
    before, after = (mg.simulate(each, runs=60).runs for each in (base, base.replace(changes)))
    assert not before.equals(after)
