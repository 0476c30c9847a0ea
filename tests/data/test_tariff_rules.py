"""Rules that tie hours and months together, in measured and in simulated bills."""

import json

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import mgkit as mg

from helpers import public_data, site

pytestmark = pytest.mark.filterwarnings("ignore::mgkit.InputWarning")
FREE = {"energyratestructure": [[{"rate": 0}]]}
RACK = {"capacity_kwh": 100, "power_kw": 50, "everyday": "bill", "min_soc": 0}
RACK |= {"charge_efficiency": 1, "discharge_efficiency": 1}


def case_of(name):
    return json.loads(public_data("field_cases/expected.json").read_text())[name]


def trace_of(start, monthly_kw, step="15min", **rest):
    end = pd.Timestamp(start) + pd.DateOffset(months=len(monthly_kw))
    index = pd.date_range(start, end, freq=step, inclusive="left")
    kw = pd.Series(np.array(monthly_kw, float)[(index.month - index[0].month) % 12], index)
    for first, last, value in rest.get("set", ()):
        kw[first:last] = value
    return kw.mask(index.minute >= 30, rest.get("second_half_of_each_hour_kw", kw))


def simulated(kw, tariff, **fields):
    """Return the simulated bill of a trace. An array gives its exports."""
    hours = (kw.index[1] - kw.index[0]) * len(kw) / pd.Timedelta(hours=1)
    if kw.min() < 0:
        fields["solar"] = {"rated_kw": 1000, "profile": (-kw).clip(0) / 1000}
    given = site(kw.clip(0), hours, utility={"tariff": tariff}, **fields)
    return mg.simulate(given, runs=1).runs.at[0, "bill"]


@pytest.mark.parametrize(
    "name",
    [
        *("nested_tiers", "ratchet_on_energy_blocks", "net_billing_hourly", "holiday"),
        *("ratchet_on_peak_period", "net_metering_carry", "saturday", "demand_window"),
        *("list_of_records", "ratchet_in_percent"),
    ],
)
def test_rates_that_users_of_other_tools_reported(name):
    case, tariff = case_of(f"{name}.json"), public_data(f"field_cases/{name}.json")
    if name == "holiday":
        tariff = {"urdb": str(tariff), "holidays": "us_federal"}
    kw = trace_of(**case["call"]["trace"])
    assert mg.bill(kw, tariff)["total"].tolist() == approx(case["expect"], abs=1e-6)
    assert simulated(kw, tariff) == approx(sum(case["expect"]), abs=1e-6)


@pytest.mark.parametrize(
    "name", ["negative_export_price", "ratchet_every_year", "spike_on_flat_load"]
)
def test_sites_that_users_of_other_tools_reported(name):
    case, today = case_of(f"{name}.json"), mg.Scenario.load(public_data(f"field_cases/{name}.json"))
    worth = mg.analysis.worth(today.replace(case["call"]["changes"]), against=today, runs=2)
    before, after = worth.yearly.loc["bill", ["today", "design"]]
    ours = {"bill_today": before, "bill_design": after, "saving": before - after}
    for key in ours.keys() & case["expect"]:
        assert ours[key] == approx(case["expect"][key], rel=0.01, abs=1e-6)


@pytest.mark.parametrize("start", [0, "2018-04-20"])
@pytest.mark.parametrize(
    ("lookback", "dollars"),
    [({"lookbackmonths": [1, 0, 0, 1, *[0] * 7, 1]}, 74_500), ({"lookbackrange": 6}, 79_375)],
)
def test_reopts_ratchet_in_a_year_that_repeats(lookback, dollars, start):
    kw = trace_of("2018-01-01", [100] * 12, "h")
    for month, peak in {1: 200, 4: 400, 6: 500, 12: 300}.items():
        kw[f"2018-{month:02}-10 12:00"] = peak
    prices = [[{"rate": x}] for x in (10, 10, 20, 50, 20, 10, 20, 20, 20, 20, 20, 5)]
    rate = FREE | {"flatdemandstructure": prices, "flatdemandmonths": list(range(12))}
    assert simulated(kw, rate | lookback | {"lookbackpercent": 0.75}, start=start) == approx(
        dollars
    )


def test_sams_nested_tiers():
    inner = [(0.132655, 3000), (0.120303, 10_000), (0.102607, 200_000), (0.079109, 1e38)]
    outer = [(0.013627, 400), (0.010275, 600), (0.00771, 1e38)]
    tiers = [{"rate": 0, "max": 200, "unit": "kWh/kW"}]
    for unit, limits in (("kWh", inner), ("kWh/kW", outer)):
        tiers += [{"rate": rate, "max": most, "unit": unit} for rate, most in limits]
    kw = trace_of("2023-07-01", [(384_169.62 - 658.016) / 743], "h")
    kw.iloc[0] = 658.016
    bills = mg.bill(kw, {"energyratestructure": [tiers], "fixedchargefirstmeter": 21})
    assert bills["total"].sum() == approx(16_774.68, abs=0.01)


def test_a_surplus_lasts_until_the_true_up_and_passes_into_the_next_season():
    seasons = [[int(5 <= month < 9)] * 24 for month in range(12)]
    rate = {"energyratestructure": [[{"rate": 0.1}], [{"rate": 0.2}]], "dgrules": "Net Metering"}
    rate |= {"energyweekdayschedule": seasons, "energyweekendschedule": seasons}
    kw = trace_of("2023-09-01", [-10, 10], "h")
    assert mg.bill(kw, rate)["total"].tolist() == approx([0, 24])
    assert mg.bill(kw, rate | {"true_up_month": 9})["total"].tolist() == approx([0, 744])
    year = trace_of("2023-01-01", [10, *[0] * 9, -10, 0], "h")  # November's surplus pays January
    assert [simulated(year, rate | {"true_up_month": x}) for x in (12, 3)] == approx([744, 24])


def test_a_meter_is_billed_by_its_own_clock():
    file = public_data("field_cases/clock_change_under_tou.csv")
    tariff = case_of(file.name)["call"]["tariff"]
    assert mg.bill(file, tariff)["demand"].tolist() == approx([100])
    for profile in (str(file), mg.read_trace(file)):
        given = site(profile, 721, utility={"tariff": tariff})
        for each in (given, mg.Scenario.load(given.save("site.yaml", embed=True))):
            assert mg.simulate(each, runs=1).runs.at[0, "bill"] == approx(100)


def test_holidays_from_a_list_come_again_in_other_years():
    tariff = {"energy_per_kwh": 0, "periods": [{"days": "sunday", "energy_per_kwh": 1}]}
    july = trace_of("2023-07-01", [1], "h")  # it has five Sundays
    for holidays in (["2023-07-14"], ["2019-07-14"]):
        assert mg.bill(july, tariff | {"holidays": holidays})["total"].sum() == approx(6 * 24)
    with pytest.raises(mg.InputError, match="us_federal, or a list of dates"):
        mg.read_tariff(tariff | {"holidays": "france"})


def test_both_kinds_of_lookback_get_a_warning():
    both = {"lookbackpercent": 0.8, "lookbackrange": 6, "lookbackmonths": [1] + [0] * 11}
    with pytest.warns(mg.InputWarning, match="lookbackmonths.*lookbackrange"):
        mg.read_tariff(FREE | both)


def test_a_battery_sees_saturdays_and_the_demand_window():
    dear = {"days": "saturday", "hours": [16, 20], "energy_per_kwh": 0.3}
    kw, tariff = trace_of("2023-07-01", [100], "h"), {"energy_per_kwh": 0.1, "periods": [dear]}
    assert simulated(kw, tariff) - simulated(kw, tariff, batteries=RACK) == approx(5 * 20, abs=1)
    # Half an hour at 180 kW is a demand of 140 over the hour, and 50 kW for that time take off 25.
    kw = trace_of("2023-07-01", [100], set=[("2023-07-10 12:30", "2023-07-10 12:45", 180)])
    hourly = {"demand_per_kw_month": 10, "demand_window_min": 60}
    assert simulated(kw, hourly) == approx(1400)
    assert simulated(kw, hourly, batteries=RACK) == approx(1150, abs=5)
