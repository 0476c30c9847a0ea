"""Batteries on the utility, exports and bills."""

import json
import warnings
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from foresight import best_saving
from hypothesis import given, settings
from pytest import approx

import mgkit as mg
from mgkit.engine.plan import plan_for
from mgkit.engine.runs import replay, run_many
from mgkit.scenario.tariff import rates_of

from helpers import LOSSLESS, ar_trace, one_run, outage, public_data, site, ucsd
from sites import random_site, seeds

pytestmark = pytest.mark.filterwarnings("ignore::mgkit.InputWarning")

RACK = {"capacity_kwh": 200, "power_kw": 50, "everyday": "bill"}
EVENING = {"energy_per_kwh": 0.1, "periods": [{"hours": [16, 21], "energy_per_kwh": 0.3}]}
DEMAND = {"energy_per_kwh": 0.1, "demand_per_kw_month": 20}
SUN = {"rated_kw": 300, "profile": [0] * 10 + [1] * 2 + [0] * 12}
TWO_HOUR_PEAK = [100] * 14 + [160] * 2 + [100] * 8


def year_bill(load, tariff, **fields):
    return one_run(load, 8760, utility={"tariff": tariff}, **fields)["bill"]


def with_schedule_of(scenario, tuned):
    plan, other = plan_for(scenario, 1), plan_for(tuned, 1)
    return replace(plan, site=plan.site._replace(schedule=other.site.schedule))


def test_a_years_bill_by_hand():
    assert year_bill(TWO_HOUR_PEAK, DEMAND | {"fixed_per_month": 50}) == approx(
        365 * 2520 * 0.1 + 12 * (160 * 20 + 50)
    )


def test_part_of_a_month_pays_part_of_its_demand_charge():
    row = one_run(100, 96, start="2019-01-30", utility={"tariff": DEMAND})
    assert row["bill"] == approx(960 + 2000 * (2 / 31 + 2 / 28))


def test_demand_is_the_mean_over_a_step_that_an_outage_cuts():
    cut = [outage("utility", 0.25, 0.5)]
    row = one_run([400] + [100] * 743, 744, utility={"tariff": DEMAND}, disturbances=cut)
    assert row["bill"] == approx(0.1 * (200 + 74_300) + 20 * 200)


@pytest.mark.parametrize(("reserve", "shaved_kw"), [(0, 50), (0.7, 30), (1, 0)])
def test_a_peak_is_shaved_as_far_as_power_and_reserve_allow(reserve, shaved_kw):
    rack = RACK | LOSSLESS | {"reserve_soc": reserve}
    saved = year_bill(TWO_HOUR_PEAK, DEMAND) - year_bill(TWO_HOUR_PEAK, DEMAND, batteries=rack)
    assert saved == approx(12 * 20 * shaved_kw, rel=0.005, abs=1e-6)


def test_energy_is_shifted_once_a_day_and_cycles_are_counted():
    row = one_run(100, 8760, utility={"tariff": EVENING}, batteries=RACK | {"reserve_soc": 0.5})
    saved = 365 * 100 * (0.95 * 0.3 - 0.1 / 0.95)
    assert year_bill(100, EVENING) - row["bill"] == approx(saved, 1e-3)
    assert row["battery_cycles"] == approx(365 / 2, 1e-3)


def test_no_energy_is_shifted_where_the_losses_exceed_the_spread():
    tariff = EVENING | {"energy_per_kwh": 0.28}
    assert one_run(100, 8760, utility={"tariff": tariff}, batteries=RACK)["battery_cycles"] == 0


def test_standby_with_a_tariff_is_standby_without_one():
    fields = {"batteries": RACK | {"everyday": "standby"}, "solar": SUN}
    fields["disturbances"] = [outage("utility", 3.3, 2.9)]
    plain = one_run(40, 48, utility=True, **fields)
    metered = one_run(40, 48, utility={"tariff": DEMAND}, **fields)
    assert metered[plain.index].to_dict() == approx(plain.to_dict(), nan_ok=True)
    assert list(metered.index.difference(plain.index)) == ["bill", "exported_kwh"]


@pytest.mark.parametrize("price", [None, 0.04])
def test_a_surplus_is_exported_only_where_it_is_paid_for(price):
    tariff = {"energy_per_kwh": 0.1, "export_per_kwh": price}
    row = one_run(100, utility={"tariff": tariff}, solar=SUN)
    assert (row["exported_kwh"], row["spilled_kwh"]) == approx((400, 0) if price else (0, 400))
    assert row["bill"] == approx(220 - 400 * (price or 0))


def test_self_consumption_stores_the_surplus_and_buys_nothing_to_store():
    rack = RACK | LOSSLESS | {"everyday": "self_consumption", "reserve_soc": 0.25}
    result = mg.simulate(site(100, utility=True, solar=SUN, batteries=rack), runs=1)
    rows = result.timeline()
    assert list(rows["battery_kw"]) == approx([0] * 10 + [-50, -50, 50, 50] + [0] * 10)
    assert rows["stored_kwh"].min() == approx(50)


@pytest.mark.parametrize(("paid", "exported_kwh"), [(0.02, 300), (0.2, 400)])
def test_a_surplus_is_stored_unless_exporting_it_pays_more(paid, exported_kwh):
    tariff = {"energy_per_kwh": 0.1, "export_per_kwh": paid}
    row = one_run(100, start=240, utility={"tariff": tariff}, solar=SUN, batteries=RACK)
    assert row["exported_kwh"] == approx(exported_kwh)


@pytest.mark.parametrize("everyday", ["bill", "self_consumption"])
def test_an_outage_finds_the_battery_as_everyday_use_left_it_and_may_use_the_reserve(everyday):
    rack = RACK | LOSSLESS | {"everyday": everyday, "reserve_soc": 0.4}
    fields = {"utility": {"tariff": EVENING}, "disturbances": ["municipal_outage"], "solar": SUN}
    evening = site(40, 10, start="2018-07-10 21:00", batteries=rack, **fields)
    assert mg.simulate(evening, runs=1).runs.at[0, "first_shortfall_h"] == approx(80 / 40)
    given = evening.replace({"batteries.0.initial_soc": 0.9})
    assert mg.simulate(given, runs=1).runs.at[0, "first_shortfall_h"] == approx(180 / 40)


@pytest.mark.parametrize("start_h", [0.25, 2000, 4410.75, 8000])
def test_a_run_that_begins_mid_year_goes_on_as_the_whole_year_does(start_h):
    load = ar_trace(days=365, step_min=15, start="2023-01-01").tz_localize("UTC-05:00")
    year = site(load, 8760, utility={"tariff": "time_of_use_demand"}, batteries=RACK)
    whole = mg.simulate(year, runs=1).timeline()["stored_kwh"].loc[start_h:][:400]
    part = mg.simulate(year.replace({"start": start_h, "horizon_h": 100}), runs=1).timeline()
    assert list(part["stored_kwh"]) == approx(list(whole))
    assert np.ptp(whole) > 10


def test_with_the_same_tuning_loads_that_agree_until_some_hour_get_the_same_dispatch():
    load = ar_trace(days=365, start="2023-01-01")
    other = load.where(np.arange(8760) < 4000, 1.3 * load[::-1].to_numpy())
    fields = {"utility": {"tariff": "time_of_use_demand"}, "batteries": RACK | {"initial_soc": 1}}
    tuned = site(load, 8760, **fields)
    one, two = (
        replay(with_schedule_of(site(each, 8760, **fields), tuned), 0)["battery_kw"].to_numpy()
        for each in (load, other)
    )
    assert (one[:4000] == two[:4000]).all() and one[:4000].any()
    assert (one[4000:4100] != two[4000:4100]).any()


def test_a_coming_outage_does_not_change_the_dispatch_before_it():
    calm = site(100, utility={"tariff": EVENING}, batteries=RACK | {"reserve_soc": 0.4})
    cut = calm.replace({"disturbances": [outage("utility", 18.5, 2)]})
    before, after = (mg.simulate(each, runs=1).timeline()["battery_kw"] for each in (calm, cut))
    assert list(after.loc[:18]) == approx(list(before.loc[:18]))
    assert 0 < after.loc[18] < 50


def test_the_tuning_is_the_same_for_any_seed_and_any_number_of_workers():
    load = {"values": ar_trace(), "learn": True}
    scenario = site(load, 72, start="random", utility={"tariff": DEMAND}, batteries=RACK)
    assert (plan_for(scenario, 1).site.schedule == plan_for(scenario, 2).site.schedule).all()
    one, two = (mg.simulate(scenario, runs=3000, workers=n).runs for n in (1, 2))
    pd.testing.assert_frame_equal(one, two)


def test_periods_follow_the_wall_clock():
    index = pd.date_range("2023-01-01", periods=8760, freq="h", tz="America/New_York")
    load = pd.Series(np.where((index.hour >= 16) & (index.hour < 21), 100.0, 0.0), index)
    assert year_bill(load, EVENING) == approx(365 * 500 * 0.3)


@settings(max_examples=max(40, settings().max_examples // 3))
@given(seeds)
def test_on_any_site_energy_balances_the_reserve_holds_and_the_bill_is_that_of_the_meter(seed):
    fields, rng = random_site(seed, buses=1), np.random.default_rng(seed)
    for each in fields["batteries"]:
        each["everyday"] = rng.choice(["bill", "self_consumption", "standby"])
        each |= {"reserve_soc": 0.6, "initial_soc": None}
    fields["utility"] = {"bus": "bus0", "tariff": "time_of_use_demand"}
    fields["utility"]["outages"] = [{"per_year": rng.choice([0, 500]), "mean_h": 2}]
    scenario = mg.Scenario.from_dict(fields | {"disturbances": None, "horizon_h": 60})
    result = mg.simulate(scenario, runs=3, seed=seed)
    rows, row = result.timeline(2), result.runs.loc[2]
    supplied = rows[["solar_kw", "wind_kw", "generator_kw", "battery_kw", "utility_kw"]].sum(axis=1)
    np.testing.assert_allclose(supplied, rows["served_kw"] + rows["spilled_kw"], atol=1e-6)
    kwh = rows["utility_kw"] * rows["duration_h"]
    assert (kwh.clip(0).sum(), -kwh.clip(None, 0).sum()) == approx(
        (row["utility_kwh"], row["exported_kwh"]), abs=1e-6
    )
    if not row.get("utility_outages"):
        assert not (rows["soc"] < 0.6 - 1e-9).any()
    step_min = plan_for(scenario, seed).timing.calendar.step_min
    steps = kwh.groupby(rows["time"].dt.floor(f"{step_min}min"))
    if not (steps.min() * steps.max() < 0).any():  # a meter does not net within a step
        billed = mg.bill(steps.sum() * 60 / step_min, "time_of_use_demand")
        assert row["bill"] == approx(billed["total"].sum())


@pytest.mark.parametrize(
    ("fields", "message"),
    [
        ({}, "only with a utility"),
        ({"utility": {"price_per_kwh": 0.1}}, "needs utility.tariff"),
        ({"utility": {"tariff": DEMAND}, "dispatch": "set_points"}, "set_points"),
        ({"utility": {"tariff": DEMAND}, "batteries": RACK | {"reserve_soc": 0.1}}, "min_soc"),
    ],
)
def test_everyday_use_that_cannot_work_is_refused(fields, message):
    with pytest.raises(mg.InputError, match=message):
        site(**{"batteries": RACK} | fields)


def rate(name):
    record = json.loads(public_data(f"tariffs/{name}.json").read_text())
    record = record["items"][0] if "items" in record else record
    return {key: value for key, value in record.items() if key != "mincharge"}  # it is not linear


def building(name):
    file = f"crb8760_norm_Baltimore_{name}.dat"
    total = json.loads(public_data("buildings/annual.json").read_text())[file]["annual_kwh"]
    index = pd.date_range("2018-01-01", periods=8760, freq="h")
    return pd.Series(total * np.loadtxt(public_data(f"buildings/{file}")), index)


def test_the_engines_bills_are_the_published_ones():
    expected, load = (
        json.loads(public_data("tariffs/expected.json").read_text()),
        building("Hospital"),
    )
    for name, each in expected["tariffs"].items():
        file, published = public_data(f"tariffs/{name}"), each["bill"]["total"]
        with warnings.catch_warnings(action="ignore"):
            has_ratchet = rates_of(mg.read_tariff(file)).ratchet.any()
        # The published bills are of a first year, and a simulated year looks back on another.
        most = published * (1.01 if has_ratchet else 1 + 1e-6)
        assert published * (1 - 1e-6) <= year_bill(load, file) <= most


@pytest.mark.slow
def test_the_linear_programme_gives_a_published_saving():
    assert best_saving(building("Hospital"), rate("pge_e20"), 250, 500) == approx(36_502, abs=1)


RATES = ("fpl_gsld1", "pge_e20", "sce_tou8", "sdge_al_tou")


@pytest.mark.slow
def test_a_known_load_gets_nearly_the_saving_of_perfect_foresight():
    shares = []
    for name, hours in (("Hospital", 4), ("LargeOffice", 2), ("Warehouse", 3)):
        load = building(name)
        kw = 0.2 * load.max()
        rack = {"capacity_kwh": kw * hours, "power_kw": kw, "everyday": "bill", "reserve_soc": 0.3}
        for record in map(rate, RATES):
            saved = year_bill(load, record) - year_bill(load, record, batteries=rack)
            shares.append(saved / best_saving(load, record, kw, 0.7 * kw * hours))
    assert np.mean(shares) > 0.92 and min(shares) > 0.8 and max(shares) < 1.002


@pytest.mark.slow
def test_tuned_on_two_weeks_and_bills_it_gets_most_of_the_saving_on_the_true_year():
    load, shares = ucsd("geisel_library_2018_2019")["2019"].interpolate(), []
    bills = load.groupby(load.index.month).sum().tolist()
    rack = {"capacity_kwh": 400, "power_kw": 100, "everyday": "bill", "initial_soc": 1}
    for record in map(rate, RATES[1::2]):
        true = site(load, 8760, utility={"tariff": record}, batteries=rack)
        best = best_saving(load, record, 100, 320)
        for month in (2, 5, 7, 10):
            known = {"values": load[f"2019-{month}-04" : f"2019-{month}-17"], "monthly_kwh": bills}
            tuned = true.replace({"loads.0.profile": known | {"learn": True}})
            bill = run_many(with_schedule_of(true, tuned), 0, 1, 1, False)[0]["bill"][0]
            shares.append((year_bill(load, record) - bill) / best)
    assert np.mean(shares) > 0.7


@pytest.mark.parametrize(("kwh", "kw"), [(2000, 5), (2000, 0), (10, 300), (200, 50)])
def test_a_second_battery_of_another_duration_does_not_spoil_the_first(kwh, kw):
    load, first = ar_trace(), RACK | {"name": "first"}
    both = [first, RACK | {"name": "second", "capacity_kwh": kwh, "power_kw": kw}]
    none, one, two = (
        year_bill(load, "time_of_use_demand", batteries=x) for x in ([], [first], both)
    )
    assert none - two >= 0.999 * (none - one) > 0


def test_batteries_that_store_a_surplus_share_it_by_their_power():
    racks = [
        RACK
        | LOSSLESS
        | {"name": str(kw), "everyday": "self_consumption", "power_kw": kw, "initial_soc": 1}
        for kw in (20, 80)
    ]
    rows = mg.simulate(site(50, 6, utility=True, batteries=racks), runs=1).timeline()
    # The stronger gives 40 kW for four hours, and then two thirds of 50 from its last 40 kWh.
    assert list(rows["battery_kw"]) == approx([50] * 5 + [20 + 40 - 50 * 2 / 3])
