"""Tariffs and bills, against sums done by hand, a plain calculator and published rates."""

import copy
import json
import pickle
import runpy
import warnings
from collections import defaultdict
from pathlib import Path

import jsonschema
import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx

import mgkit as mg
from mgkit.data.tariffs.rates import Usage, charges
from mgkit.scenario import Tariff
from mgkit.scenario.tariff import rates_of

from helpers import ROOT, public_data, site

quiet = pytest.mark.filterwarnings("ignore::mgkit.InputWarning")
EVENING = {"months": [6, 7, 8, 9], "days": "weekdays", "hours": [16, 21]}
TYPED = {
    "energy_per_kwh": 0.12,
    "demand_per_kw_month": 18,
    "fixed_per_month": 300,
    "export_per_kwh": 0.04,
    "periods": [EVENING | {"energy_per_kwh": 0.31, "demand_per_kw_month": 25}],
}
ALL_DAY, AFTERNOON = [[0] * 24] * 12, [[0] * 12 + [1] * 12] * 12
FLAT = {"energyratestructure": [[{"rate": 0.1}]]}
TWO_PERIODS = {"energyweekdayschedule": AFTERNOON, "energyweekendschedule": AFTERNOON}
RECORD = TWO_PERIODS | {
    "label": "abc",
    "name": "General",
    "energyratestructure": [
        [{"rate": 0.1, "adj": 1e-05, "max": 1000, "unit": "kWh"}, {"rate": 0.05, "max": 1e38}],
        [{"rate": 0.2, "sell": 0.03}],
    ],
    "demandratestructure": [[{"rate": 0}], [{"rate": 5, "max": 50}, {"rate": 4}]],
    "demandweekdayschedule": AFTERNOON,
    "demandweekendschedule": ALL_DAY,
    "flatdemandstructure": [[{"rate": 10}]],
    "flatdemandmonths": [0] * 12,
    "flatdemandunit": "kW",
    "demandwindow": 15,
    "lookbackpercent": 0.8,
    "lookbackrange": 3,
    "lookbackmonths": [False] * 12,
    "fixedchargefirstmeter": 2,
    "fixedchargeunits": "$/day",
    "mincharge": 100,
    "dgrules": "Net Metering",
}
REACTIVE = RECORD | {"demandreactivepowercharge": 0.5}


def steady(kw=100.0, start="2027-06-01", end="2027-07-01", step="15min", tz=None):
    """June 2027 has 720 hours and 22 weekdays, and begins on a Tuesday."""
    return pd.Series(float(kw), pd.date_range(start, end, freq=step, inclusive="left", tz=tz))


def month(trace, tariff):
    (row,) = mg.bill(trace, tariff).to_dict("records")
    return row


def written(content, name="rate.json"):
    Path(name).parent.mkdir(exist_ok=True)
    Path(name).write_text(json.dumps(content))
    return name


def with_periods(*periods):
    return {"energy_per_kwh": 0.1, "periods": list(periods)}


def with_tariff(tariff):
    return site(utility={"tariff": tariff})


# Typed tariffs


def test_a_typed_bill_by_hand():
    trace = steady()
    trace["2027-06-02 20:45"] = 200  # the last interval of the evening
    trace["2027-06-02 21:00"] = 300
    trace["2027-06-05 17:00"] = -40  # a Saturday
    evening_kwh, kwh = 22 * 5 * 100 + 25, 72_000 + 25 + 50 - 25
    energy = 0.31 * evening_kwh + 0.12 * (kwh - evening_kwh)
    parts = {"energy": energy, "demand": 18 * 300 + 25 * 200, "fixed": 300, "export": -0.4}
    expected = parts | {"total": sum(parts.values()), "kwh": kwh, "peak_kw": 300}
    found = month(trace, written(TYPED, "typed.yaml"))
    assert found == approx(expected) and list(found) == list(expected)


def test_hours_pass_midnight_and_count_under_their_own_day():
    night = {"days": "weekdays", "hours": [22, 6], "energy_per_kwh": 1}
    trace = steady(0)
    trace["2027-06-04 21:00":"2027-06-05 05:45"] = 1  # Friday evening to Saturday morning
    trace["2027-06-07 05:00":"2027-06-07 06:45"] = 10  # Monday
    assert month(trace, {"energy_per_kwh": 0, "periods": [night]})["energy"] == approx(2 + 10)


def test_overlapping_demand_charges_each_take_their_own_peak():
    periods = [
        {"hours": [8, 18], "demand_per_kw_month": 1},
        {"hours": [16, 22], "demand_per_kw_month": 10},
    ]
    trace = steady(1)
    trace["2027-06-02 09:00"], trace["2027-06-02 17:00"], trace["2027-06-02 20:00"] = 9, 7, 5
    assert month(trace, {"periods": periods})["demand"] == approx(9 + 70)


@pytest.mark.parametrize("name", ["flat_demand", "time_of_use", "time_of_use_demand"])
def test_the_catalogs_tariffs_say_that_they_are_invented(name):
    assert "Invented" in mg.catalog("tariffs").set_index("name").loc[name, "description"]
    assert 0.1 < month(steady(), name)["total"] / 72_000 < 0.2


# URDB records


@pytest.mark.parametrize(
    "unit, limit", [("kWh", 30_000), ("kWh daily", 1000), ("kWh/kW", 300), (None, 30_000)]
)
def test_energy_tiers_in_each_unit(unit, limit):
    tiers = [
        {"rate": 0.1, "adj": 0.01, "max": limit, "unit": unit},
        {"rate": 0.2, "max": 2 * limit, "unit": unit},
        {"adj": 0.3, "max": 2.1 * limit, "unit": unit},
    ]
    tariff = {"energyratestructure": [tiers]}
    assert month(steady(), tariff)["energy"] == approx(3300 + 6000 + 3600)
    with pytest.warns(mg.InputWarning, match="only part"):
        assert month(steady(end="2027-06-16"), tariff)["energy"] == approx(12_900 / 2)


def test_a_whole_record_by_hand():
    mornings = (1000 * 0.10001 + 71_000 * 0.05) / 2
    found = month(steady(), written({"items": [RECORD]}))
    assert found["energy"] == approx(mornings + 36_000 * 0.2)
    assert (found["demand"], found["fixed"]) == approx((1000 + 250 + 200, 60))


@pytest.mark.parametrize(
    "ratchet, billed",
    [
        ({"lookbackpercent": 0.5}, [100, 60, 50, 50]),
        ({"lookbackpercent": 0.5, "lookbackrange": 1}, [100, 60, 30, 10]),
        ({"lookbackpercent": 0.5, "lookbackmonths": [0, 1] + [0] * 10}, [100, 60, 30, 30]),
        ({"demandratchetpercentage": [0.2, 0.9] + [0] * 10}, [100, 60, 54, 54]),
    ],
)
def test_ratchets(ratchet, billed):
    trace = steady(10, "2027-01-01", "2027-05-01")
    trace["2027-01-10 12:00"], trace["2027-02-10 12:00"] = 100, 60
    bills = mg.bill(trace, {"flatdemandstructure": [[{"rate": 1}]]} | ratchet)
    assert bills["demand"].tolist() == approx(billed)


@pytest.mark.parametrize(
    "fields, fixed",
    [
        ({"fixedmonthlycharge": 7}, 7),
        ({"fixedchargefirstmeter": 9, "fixedmonthlycharge": 7}, 9),
        ({"fixedChargeFirstMeter": "24", "fixedChargeUnits": "$/year"}, 2),
        ({"fixedmonthlycharge": 7, "mincharge": 100}, 28),
        ({"mincharge": 3, "minchargeunits": "$/day"}, 18),
        ({"minmonthlycharge": 50}, 0),
    ],
)
def test_fixed_and_minimum_charges(fields, fixed):
    assert month(steady(1), FLAT | fields)["fixed"] == approx(fixed)  # energy costs 72


@pytest.mark.parametrize(
    "fields, sell, credit",
    [
        ({}, None, 0),
        ({}, 0.03, 0.03 * 30 * 60),
        ({"dgrules": "Net Metering"}, None, 0.2 * 30 * 10),  # the afternoon's imports, no more
        ({"usenetmetering": True}, None, 60),
        ({"dgRules": "Net Metering"}, 0.03, 54),
        ({"dgrules": "Net Metering", "usenetmetering": False}, None, 0),
        ({"dgrules": "Net Billing Hourly", "usenetmetering": True}, None, 0),
    ],
)
def test_exports_earn_no_more_than_the_record_says(fields, sell, credit):
    trace = steady(1)
    trace[trace.index.hour.isin([12, 13])] = -30
    prices = {"energyratestructure": [[{"rate": 0.1}], [{"rate": 0.2, "sell": sell}]]}
    found = month(trace, TWO_PERIODS | prices | fields)
    assert (found["energy"], found["export"]) == approx((36 + 60, -credit))
    assert rates_of(mg.read_tariff(TWO_PERIODS | prices | fields)).pays_exports == (credit > 0)


def test_exports_do_not_take_a_bill_below_its_minimum():
    tariff = {"energyratestructure": [[{"rate": 0.1, "sell": 0.1}]]}
    assert month(steady(-1), tariff)["total"] == approx(-72)
    assert month(steady(-1), tariff | {"mincharge": 10})["total"] == approx(10)


def test_the_spelling_of_the_bulk_download():
    record = {
        "rateName": "General",
        "energyRateStrux": [
            {"energyRateTiers": [{"rate": 0.1}]},
            {"energyRateTiers": [{"adj": 1}]},
        ],
        "energyWeekdaySched": AFTERNOON,
        "energyWeekendSched": ALL_DAY,
        "flatDemandStrux": [{"flatDemandTiers": [{"rate": 10}]}],
    }
    assert month(steady(1), record)["total"] == approx(22 * 12 + (720 - 22 * 12) * 0.1 + 10)


def test_one_of_several_rates_is_chosen_by_label_or_name():
    reply = {"items": [RECORD, FLAT | {"label": "xyz", "name": "Small"}]}
    with pytest.raises(mg.InputError, match=r"2 rates.*label=.*'abc', 'General'; 'xyz'"):
        mg.read_tariff(reply)
    assert mg.read_tariff(reply, label="xyz") == mg.read_tariff(written(reply), label="Small")
    assert mg.read_tariff(reply, label="abc") == mg.read_tariff(RECORD)
    for source in (reply, RECORD, TYPED, "flat_demand", mg.read_tariff(RECORD)):
        with pytest.raises(mg.InputError, match="label: "):
            mg.read_tariff(source, label="other")


@pytest.mark.parametrize(
    "fields, named",
    [
        ({"coincidentratestructure": [[{"rate": 1}]]}, "coincident demand"),
        ({"demandReactPwrCharge": 0.25}, "reactive power"),
        ({"fixedattrs": [{"Meter rent": "12"}]}, "fixedattrs.*Meter rent"),
        ({"fueladjustmentsmonthly": [0.01] * 12}, "fuel adjustments"),
        ({"standbycharge": 3}, "standbycharge"),
        ({"mincharge": 900, "minchargeunits": "$/year"}, "mincharge"),
        ({"fixedchargefirstmeter": 5, "fixedchargeunits": "$/week"}, "week"),
        ({"flatdemandstructure": [[{"rate": 5}]], "flatDemandUnits": "hp"}, "'hp'"),
        ({"energyratestructure": [[{"rate": 0.1, "max": 5, "unit": "kWh/hp"}, {}]]}, "kWh/hp"),
        ({"energyratestructure": [[{"rate": 0.1, "tax": 5}]]}, "'tax'"),
        ({"flatdemandstructure": [[{"rate": None}]]}, "flatdemandstructure.0.0"),
        ({"dgrules": "Buy All Sell All"}, "Buy All"),
    ],
)
def test_a_charge_that_is_left_out_is_named(fields, named):
    with pytest.warns(mg.InputWarning, match=f"not billed: .*{named}"):
        tariff = mg.read_tariff(FLAT | fields)
    with pytest.warns(mg.InputWarning, match=named):
        assert month(steady(1), tariff)["total"] == approx(72)


def test_demand_that_is_billed_only_roughly_is_named():
    timed = {"demandratestructure": [[{"rate": 5}]]}
    with pytest.warns(mg.InputWarning, match="kVA"):
        assert month(steady(), timed | {"demandrateunit": "kVA"})["demand"] == approx(500)


def test_a_charge_of_nothing_needs_no_warning():
    mg.read_tariff(FLAT | {"demandreactivepowercharge": 0, "coincidentratestructure": [[{}]]})


@pytest.mark.parametrize(
    "source, message",
    [
        ({}, "has no price"),
        (0.12, "found 0.12, but a tariff has keys"),
        ("time_of_us", "Did you mean 'time_of_use'"),
        ({"energy_per_kw": 1}, "Did you mean 'energy_per_kwh'"),
        ({"energy_per_kwh": -1}, "energy_per_kwh: found -1"),
        (FLAT | {"fixed_per_month": 1}, "fixed_per_month is of the typed form"),
        ({"urdb": FLAT, "fixed_per_month": 1}, "fixed_per_month: cannot be given"),
        (with_periods(EVENING), "periods.0: has no price"),
        (with_periods({"hours": [4, 4], "energy_per_kwh": 1}), "periods.0.hours"),
        (with_periods({"hours": [4, 5, 6], "energy_per_kwh": 1}), "periods.0.hours"),
        (with_periods({"hours": [4.5, 6], "energy_per_kwh": 1}), "whole number"),
        (with_periods({"months": [0], "energy_per_kwh": 1}), "periods.0.months"),
        (
            with_periods(EVENING | {"energy_per_kwh": 1}, {"hours": [20, 2], "energy_per_kwh": 2}),
            "periods.0 and periods.1 .* at 20:00 on weekdays in June",
        ),
        ({"periods": TYPED["periods"]}, "energy_per_kwh is needed"),
        ({"items": []}, "holds no rate"),
        ({"label": "abc"}, "energyratestructure: is missing"),
        (RECORD | {"energyratestructure": None}, "energyratestructure: is missing"),
        (RECORD | {"energyweekendschedule": None}, "energyweekendschedule: is missing"),
        (RECORD | {"energyweekdayschedule": ALL_DAY[:11]}, "energyweekdayschedule: found 11"),
        (RECORD | {"demandweekdayschedule": [[0] * 23] * 12}, "demandweekdayschedule.0: found 23"),
        (RECORD | {"demandweekendschedule": [[2] * 24] * 12}, "demandweekendschedule.0.0: found 2"),
        (RECORD | {"demandratestructure": None}, "demandweekdayschedule.0.12"),
        (RECORD | {"flatdemandmonths": [-1] * 12}, "flatdemandmonths.0: found -1"),
        (RECORD | {"lookbackpercent": 800}, "lookbackpercent: .* at most 100"),
        (RECORD | {"minCharge": 5}, "two spellings"),
        ({"energyratestructure": [[{"rate": "ten"}]]}, "energyratestructure.0.0.rate"),
        ({"energyratestructure": [[{"rate": np.nan}]]}, "energyratestructure.0.0.rate"),
        ({"energyratestructure": [[{"rate": 1}, {"rate": 2}]]}, "0.0.max: is missing"),
        ({"energyratestructure": [[{"max": 9}, {"max": 5}, {}]]}, "0.1.max: .* at least 9"),
    ],
)
def test_a_bad_tariff_gets_an_error_that_names_the_cause(source, message):
    with pytest.raises(mg.InputError, match=message):
        mg.read_tariff(source)


def test_an_error_in_a_file_names_the_file_and_the_line():
    Path("typed.yaml").write_text("energy_per_kwh: 0.1\nfixed_per_month: $30\n")
    for read in (mg.read_tariff, with_tariff):
        with pytest.raises(mg.InputError, match=r"typed\.yaml, line 2: fixed_per_month"):
            read("typed.yaml")


def places(value, place=()):
    """Yield the place of every field, and of the first two entries of every list."""
    entries = enumerate(value[:2]) if isinstance(value, list) else ()
    for key, each in value.items() if isinstance(value, dict) else entries:
        yield (*place, key)
        yield from places(each, (*place, key))


JUNK = st.recursive(
    st.none() | st.booleans() | st.integers() | st.floats() | st.text(max_size=3) | st.just(9**400),
    lambda inner: (
        st.lists(inner, max_size=2) | st.dictionaries(st.sampled_from(["rate", "max", "x"]), inner)
    ),
    max_leaves=3,
)


@quiet
@settings(max_examples=300)
@given(st.data(), st.sampled_from([RECORD, {"items": [RECORD]}, TYPED]), JUNK)
def test_a_mangled_tariff_is_billed_or_gets_an_input_error(data, content, junk):
    node = content = json.loads(json.dumps(content))
    *above, key = data.draw(st.sampled_from(list(places(content))))
    for each in above:
        node = node[each]
    node[key] = junk
    try:
        tariff = mg.read_tariff(content)
    except mg.InputError:
        return
    assert str(tariff)
    assert np.isfinite(month(steady(end="2027-06-03", step="h"), tariff)["total"])


def climb(amount, tiers, factor):
    cost = low = 0
    for tier in tiers:
        high = np.inf if tier is tiers[-1] else tier["max"] * factor
        cost += tier["rate"] * max(min(amount, high) - low, 0)
        low = high
    return cost


def plain_totals(trace, record):
    """Bill an hourly trace, hour by hour."""
    months = defaultdict(list)
    for time, kw in trace.items():
        months[time.year, time.month].append((time, kw))
    earlier = []
    for hours in months.values():
        kwh, peaks, total = defaultdict(float), defaultdict(float), 0
        for time, kw in hours:
            day = "weekend" if time.weekday() > 4 else "weekday"
            energy, demand = (
                record[f"{kind}{day}schedule"][time.month - 1][time.hour]
                for kind in ("energy", "demand")
            )
            kwh[energy] += kw
            peaks[demand] = max(peaks[demand], kw)
        share, peak = len(hours) / 24 / time.days_in_month, max(peaks.values())
        floor = record["lookbackpercent"] * max(earlier[-record["lookbackrange"] :], default=0)
        for period, used in kwh.items():
            tiers = record["energyratestructure"][period]
            factor = {"kWh": 1, "kWh daily": time.days_in_month, "kWh/kW": max(peak, floor)}[
                tiers[0]["unit"]
            ]
            total += climb(sum(kwh.values()), tiers, factor * share) * used / sum(kwh.values())
        for period, kw in peaks.items():
            total += share * climb(kw, record["demandratestructure"][period], 1)
        tiers = record["flatdemandstructure"][record["flatdemandmonths"][time.month - 1]]
        total += share * (climb(max(peak, floor), tiers, 1) + record["fixedchargefirstmeter"])
        earlier.append(peak)
        yield max(total, share * record["mincharge"])


@quiet
@settings(max_examples=25)
@given(st.integers(0, 2**32))
def test_bills_agree_with_a_plain_calculator(seed):
    rng = np.random.default_rng(seed)

    def structure(units):
        return [
            [
                {"rate": rng.random(), "max": top, "unit": unit}
                for top in np.sort(rng.uniform(0, units[unit], rng.integers(1, 4)))
            ]
            for unit in rng.choice(list(units), 3)
        ]

    record = {
        f"{kind}{day}schedule": rng.integers(3, size=(12, 24))
        for kind in ("energy", "demand")
        for day in ("weekday", "weekend")
    } | {
        "energyratestructure": structure({"kWh": 4e4, "kWh daily": 1500, "kWh/kW": 400}),
        "demandratestructure": structure({"kW": 100}),
        "flatdemandstructure": structure({"kW": 100}),
        "flatdemandmonths": rng.integers(3, size=12),
        "lookbackpercent": rng.random(),
        "lookbackrange": rng.integers(1, 4),
        "fixedchargefirstmeter": 50,
        "mincharge": rng.uniform(0, 2e4),
    }
    start = pd.Timestamp("2027-01-01") + pd.Timedelta(hours=rng.integers(17_000))
    index = pd.date_range(start, periods=rng.integers(2, 3000), freq="h")
    trace = pd.Series(rng.random(len(index)) * rng.uniform(10, 150, 13)[index.month], index)
    assert mg.bill(trace, record)["total"].tolist() == approx(list(plain_totals(trace, record)))


@quiet
def test_published_rates():
    expected = json.loads(public_data("tariffs/expected.json").read_text())["tariffs"]
    kw = 8_895_223 * np.loadtxt(public_data("buildings/crb8760_norm_Baltimore_Hospital.dat"))
    trace = pd.Series(kw, pd.date_range("2018-01-01", periods=8760, freq="h"))
    for name, answer in expected.items():
        path = public_data(f"tariffs/{name}")
        bills = mg.bill(trace, path)
        assert bills["total"].tolist() == approx(answer["monthly_total"], abs=0.006), name
        assert bills.sum()[list(answer["bill"])].to_dict() == approx(answer["bill"], abs=0.006), (
            name
        )
        before = with_tariff(path)
        assert mg.Scenario.load(before.save("site.yaml", embed=True)) == before, name


# Traces


def test_part_of_a_month_pays_in_proportion():
    tariff = {"energy_per_kwh": 0.1, "demand_per_kw_month": 18, "fixed_per_month": 300}
    with pytest.warns(mg.InputWarning, match=r"only part of 2027-06 \(33.3 %\)"):
        found = month(steady(start="2027-06-21"), tariff)
    assert (found["energy"], found["demand"], found["fixed"]) == approx((2400, 600, 100))


def test_gaps_are_not_billed_as_zero():
    trace = steady(end="2027-09-01")
    trace["2027-06-16":"2027-07-31"] = np.nan
    for each in (trace, trace.dropna()):
        with pytest.warns(mg.InputWarning) as caught:
            bills = mg.bill(each, {"energy_per_kwh": 1, "fixed_per_month": 300})
        assert "gaps of 46 days" in str(caught[0].message)
        assert "no row for 2027-07" in str(caught[0].message)
        assert bills["total"].rename(str).to_dict() == {"2027-06": 36_150, "2027-08": 74_700}


@pytest.mark.parametrize(
    "start, end, hours, at_one_and_two",
    [("2027-03-01", "2027-04-01", 743, 61), ("2027-11-01", "2027-12-01", 721, 61)],
)
def test_periods_follow_the_wall_clock_through_a_clock_change(start, end, hours, at_one_and_two):
    trace = steady(1, start, end, tz="America/New_York")
    periods = [
        {"hours": [1, 3], "energy_per_kwh": 1},
        {"hours": [16, 17], "demand_per_kw_month": 1},
    ]
    tariff = {"energy_per_kwh": 0, "fixed_per_month": 300, "periods": periods}
    found = month(trace, tariff)
    assert (found["kwh"], found["energy"], found["fixed"]) == approx((hours, at_one_and_two, 300))
    trace[(trace.index.day == 20) & (trace.index.hour == 16)] = 7
    assert month(trace, tariff)["demand"] == approx(7)


def test_a_trace_in_utc_gets_a_warning_if_hours_matter():
    mg.bill(steady(tz="UTC"), "flat_demand")
    with pytest.warns(mg.InputWarning, match="in UTC"):
        mg.bill(steady(tz="UTC"), "time_of_use")


@pytest.mark.parametrize(
    "step, effect", [("10min", "uneven"), ("h", "understates"), ("D", "understates")]
)
def test_a_step_that_does_not_fit_the_demand_window_gets_a_warning(step, effect):
    with pytest.warns(mg.InputWarning, match=f"window of 15 min.*{effect}"):
        assert month(steady(step=step), TYPED) == approx(month(steady(), TYPED))
    mg.bill(steady(step=step), "time_of_use")
    mg.bill(steady(step="h"), RECORD | {"demandwindow": 60})


def test_a_step_that_does_not_divide_the_month_still_covers_it():
    assert month(steady(step="7min"), {"fixed_per_month": 300})["total"] == 300


def test_a_meter_file_is_billed():
    steady().rename("kW").rename_axis("time").to_csv("meter.csv")
    with warnings.catch_warnings(action="ignore"):  # a constant reading looks like a stuck meter
        assert month("meter.csv", FLAT)["total"] == approx(7200)


@pytest.mark.parametrize(
    "trace", [steady() * np.nan, steady().to_frame(), steady().reset_index(drop=True), [1, 2], None]
)
def test_a_bad_trace_gets_an_input_error(trace):
    with pytest.raises(mg.InputError):
        mg.bill(trace, FLAT)


@pytest.mark.parametrize("record", [RECORD, FLAT | {"usenetmetering": True}])
def test_many_runs_are_charged_at_once_and_an_uncovered_month_is_free(record):
    rates, rng = rates_of(mg.read_tariff(record)), np.random.default_rng(0)
    share = np.array([1, 0.5, 0])
    kwh, export_kwh = rng.uniform(0, 5000, (2, 4, 3, rates.energy_periods)) * share[:, None]
    peaks = rng.uniform(0, 99, (4, 3, rates.demand_periods))
    calendar = np.array([11, 0, 1]), np.array([31, 31, 28]), share
    by_run = kwh, export_kwh, peaks.max(axis=-1), peaks
    alone = charges(rates, Usage(*calendar, *(each[2] for each in by_run)))
    for name, found in charges(rates, Usage(*calendar, *by_run)).items():
        assert found.shape == (4, 3) and not found[:, 2].any()
        assert found[2] == approx(alone[name])


# In a scenario


@pytest.mark.parametrize("ending", ["yaml", "json"])
@pytest.mark.parametrize("form", ["typed", "record", "file", "catalog", "object"])
def test_a_scenario_keeps_its_tariff(form, ending):
    forms = {"typed": TYPED, "record": RECORD, "file": written(RECORD), "catalog": "time_of_use"}
    source = forms.get(form) or mg.read_tariff("rate.json")
    before, expected = with_tariff(source), month(steady(), source)
    copies = [
        mg.Scenario.load(before.save(f"site.{ending}")),
        mg.Scenario.from_dict(json.loads(json.dumps(before.to_dict()))),
        pickle.loads(pickle.dumps(before)),
        copy.deepcopy(before),
    ]
    before.save(f"alone.{ending}", embed=True)
    Path("rate.json").unlink()
    for after in [*copies, mg.Scenario.load(f"alone.{ending}")]:
        assert after == before != with_tariff("flat_demand")
        assert month(steady(), after.utility.tariff) == expected


def test_a_file_is_relative_to_its_scenario_and_is_saved_by_name():
    written(RECORD, "site/rate.json")
    content = site().to_dict() | {"utility": {"tariff": "rate.json"}}
    loaded = mg.Scenario.load(written(content, "site/site.json"))
    assert "tariff: site/rate.json" in loaded.save("moved.yaml").read_text()
    assert with_tariff("flat_demand").to_dict()["utility"] == {"tariff": "flat_demand"}


def test_a_tariff_is_changed_by_path():
    before = with_tariff("time_of_use")
    changes = {"utility.tariff.energy_per_kwh": 1, "utility.tariff.periods.0.energy_per_kwh": 2}
    after = mg.Scenario.load(before.replace(changes).save("site.yaml"))
    energy = month(steady(1), after.utility.tariff)["energy"]
    assert energy == approx(110 * 2 + 210 * 0.09 + 400 * 1)
    assert before.get("utility.tariff.energy_per_kwh") == 0.13
    changed = with_tariff(RECORD).replace({"utility.tariff.urdb.fixedchargefirstmeter": 3})
    assert month(steady(), changed.utility.tariff)["fixed"] == 90
    with pytest.raises(mg.InputError, match=r"tariff\.energy_per_kwh: cannot be given with a URDB"):
        changed.replace({"utility.tariff.energy_per_kwh": 1})


def test_a_tariff_and_a_price_are_not_given_together():
    with pytest.raises(mg.InputError, match=r"utility\.tariff: cannot be given with price_per_kwh"):
        site(utility={"tariff": TYPED, "price_per_kwh": 0.1})


def test_a_study_neither_warns_nor_reads_again_for_each_copy():
    for source in (REACTIVE, written(REACTIVE), "rate.json"):
        with pytest.warns(mg.InputWarning, match="reactive"):
            before = with_tariff(source)
    rates = rates_of(before.utility.tariff)
    assert rates_of(before.replace({"utility.mttr_h": 5}).utility.tariff) is rates
    with warnings.catch_warnings(record=True, action="always") as caught:
        for _ in range(5):
            assert rates_of(before.replace({"utility.tariff": "rate.json"}).utility.tariff) is rates
            before.replace({"utility.tariff": REACTIVE})
    assert len(caught) <= 1


def test_a_tariff_shows_its_charges_and_keeps_text_as_text():
    tariff = mg.read_tariff(TYPED | {"name": "<b>mine"})
    assert isinstance(tariff, Tariff)
    assert "0.31 $/kWh Jun-Sep weekdays 16-21 h" in " ".join(str(tariff).split())
    assert "<b>" not in tariff._repr_html_() and "&lt;b&gt;mine" in tariff._repr_html_()


def test_the_json_schema_allows_every_form():
    schema = json.loads(runpy.run_path(str(ROOT / "docs/make_reference.py"))["schema"]())
    check, content = jsonschema.Draft202012Validator(schema), site().to_dict()
    for form in (TYPED, RECORD, {"items": [RECORD]}, {"urdb": RECORD}, "rate.json"):
        check.validate(content | {"utility": {"tariff": form}})
    for form in ({"energy_per_kw": 1}, 0.12):
        assert not check.is_valid(content | {"utility": {"tariff": form}})
