"""From a user's own files to an answer: any meter file, what the site has, and slips."""

import json
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st
from pytest import approx

import mgkit as mg
from mgkit.report.data_quality import findings_of

from helpers import ar_trace, public_data, ucsd

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("ignore::mgkit.InputWarning")]
HOURS = 24 * pd.date_range("2023", periods=12, freq="MS").days_in_month.to_numpy()
KWH = (150 * HOURS).tolist()


def meter(trace=None, name="meter.csv", heading="kW"):
    (ar_trace() if trace is None else trace).rename(heading).to_csv(name)
    return name


def quickly(site, **options):
    sizes = {"generators": [1, 2]}
    return mg.search.recommend(
        site, without=["battery"], sizes=sizes, runs=4, probability=0.8, days=1, **options
    )


def assert_answers(site):
    """It goes through `recommend`, `worth`, and the two steps of `assess`."""
    choice = quickly(site)
    assert choice.options.at["recommended", "survived"] > 0.7
    worth = mg.analysis.worth(choice.scenario(), against=choice.today, runs=2)
    assert worth.capital == approx(choice.options.at["recommended", "capital"])
    for step_min in (None, 60):
        fixed = choice.scenario().replace({"start": 0, "step_min": step_min})
        assert "will the power stay on" in mg.analysis.answer(mg.simulate(fixed, runs=4)).text
    return choice


@settings(max_examples=5)
@given(
    start=st.datetimes(pd.Timestamp("2001-01-01"), pd.Timestamp("2030-01-01")),
    step_min=st.sampled_from([60, 45, 30, 20, 15, 10, 7]),
    days=st.sampled_from([3, 4.3, 14, 40]),
    zone=st.sampled_from([None, "UTC", "America/Denver", "Asia/Kathmandu", "Australia/Adelaide"]),
    gap=st.floats(0, 0.3),
)
@example(pd.Timestamp("2024-06-03 09:30"), 15, 14, None, 0)
@example(pd.Timestamp("2024-02-25 19:15"), 15, 20, "America/Denver", 0.1)
@example(pd.Timestamp("2024-01-01"), 15, 1, None, 0)
def test_any_file_that_can_be_read_leads_to_an_answer(start, step_min, days, zone, gap):
    trace = ar_trace(days, step_min=step_min, start=pd.Timestamp(start).floor("min"))
    trace = trace if zone is None else trace.tz_localize("UTC").tz_convert(zone)
    trace = trace.drop(trace.index[len(trace) // 2 :][: int(gap * len(trace))])
    choice = assert_answers(mg.search.site_from(meter(trace), days=1))
    row = choice.options.loc["recommended"]
    assert 180 <= row["generators"] * row["generator_kw"] <= 800  # the peak is about 220 kW


def test_ten_years_with_a_gap_lead_to_an_answer():
    trace = ar_trace(3653, start="2012-02-29 19:30")
    assert assert_answers(
        mg.search.site_from(meter(trace.drop(trace.index[9000:20000])), days=1)
    ).meets


def test_what_the_site_has_is_existing_in_both_files_and_costs_nothing():
    has = {"generator": 250, "tank": 20, "battery": 100, "battery.power_kw": 30}
    choice = quickly(mg.search.site_from(meter(), has=has))
    row = choice.options.loc["recommended"]
    assert row["generators"] == 0 and row["tank_gal"] > 100
    for site in (choice.today, choice.scenario()):
        saved = mg.Scenario.load(site.save("site.yaml", embed=True))
        parts = (*saved.generators, *saved.tanks, *saved.batteries)
        assert [part.existing for part in parts] == [True] * 3
    assert saved.tanks[0].capacity_gal == 20 + row["tank_gal"]
    assert (row["tank_gal"], row["capital"]) == (1000, 10_875)  # MCOR's price


def test_a_generator_without_a_tank_gets_a_day_of_fuel_and_says_so():
    site = mg.search.site_from(meter(), has={"generator": 100})
    assert site.tanks[0].capacity_gal == approx(24 * 100 * 0.076, rel=0.03)
    assert "tank holds a day's fuel" in mg.analysis.assumptions(site)[0]


@pytest.mark.parametrize(
    ("has", "message"),
    [
        ({"genrator": 100}, "Did you mean 'generator'"),
        ({"generator": "big"}, "finite number"),
        ({"generator.count": 2}, "needs its size"),
        ({"battery": 10, "battery.colour": 1}, "colour"),
        ([100], "must be a dict"),
    ],
)
def test_bad_statements_of_what_the_site_has(has, message):
    with pytest.raises(mg.InputError, match=message):
        mg.search.site_from(meter(), has=has)


def test_an_array_that_cannot_island_gives_nothing_beside_a_generator():
    def fuel(**array):
        site = mg.Scenario(
            horizon_h=10,
            loads=[{"name": "load", "profile": 100}],
            generators=[{"name": "diesel", "rated_kw": 100, "fuel_gal_per_kwh": 0.1}],
            solar=[{"name": "roof", "rated_kw": 40, "profile": 1, "grid_forming": False} | array],
        )
        return mg.simulate(site, runs=1).runs.at[0, "fuel_gal"]

    assert (fuel(), fuel(utility_only=True)) == approx((60, 100))


def first_screen(choice):
    """Return what stands above the recommendation."""
    return " ".join(str(choice).partition("Buy ")[0].split())


def test_sound_input_has_nothing_above_the_answer():
    choice = quickly(mg.search.site_from(meter(), bills=KWH))
    assert choice.data_quality == [] and "Check" not in first_screen(choice)


def test_a_reading_that_no_building_has_is_left_out_and_named():
    trace = ar_trace()
    clean = quickly(mg.search.site_from(meter(trace)))
    trace.iloc[100] = 99999
    choice = quickly(mg.search.site_from(meter(trace, "spike.csv")))
    assert "99,999 kW at 2023-03-10 04:00" in first_screen(choice)
    assert "left out of learning" in first_screen(choice)
    assert choice.worth.capital == approx(clean.worth.capital, rel=0.15)
    saved = mg.Scenario.load(choice.scenario().save("design.yaml", embed=True))
    assert "99,999" in mg.analysis.answer(mg.simulate(saved, runs=2)).text.partition("chance")[0]


@pytest.mark.parametrize(
    ("known", "asked", "words"),
    [
        ({"bills": [*KWH[:6], 10 * KWH[6], *KWH[7:]]}, {}, "July's total of 1,116,000 kWh"),
        ({"load_options": {"unit": "kWh"}}, {}, "kW"),
        ({"tariff": {"energy_per_kwh": 14}}, {}, "$14 a kWh, looks like cents"),
        ({"changes": {"economics.fuel_per_gal": 350}}, {}, "$350.00/gal, looks like cents"),
        ({"has": {"generator": 250_000}}, {}, "in watts"),
        ({}, {"prices": {"generator.capital_per_kw": 65_000}}, "far from the usual"),
    ],
)
def test_a_slip_stands_above_the_recommendation(known, asked, words):
    choice = quickly(mg.search.site_from(meter(ar_trace(step_min=15)), **known), **asked)
    assert words in first_screen(choice) and words in " ".join(choice.data_quality)


@pytest.mark.parametrize(("price", "words"), [(0.105, None), (0.13, "30 % more")])
def test_the_amounts_on_the_bills_check_the_tariff(price, words):
    bills = {"kwh": KWH, "cost": [0.1 * kwh for kwh in KWH]}
    site = mg.search.site_from(meter(), bills=bills, tariff={"energy_per_kwh": price})
    choice = mg.search.recommend(site, without=["battery"], runs=400, probability=0.8, days=1)
    text = first_screen(choice)
    assert ("Your bills come to $131,000" in text) == bool(words)
    assert words is None or any(f"{n} % more" in text for n in range(27, 34))


@pytest.fixture
def library():
    """A real library of 55 kW behind a real array of 100 kW: load, output, and the net bills."""
    load = ucsd("geisel_library_2018_2019", step="15min")["2019"].interpolate()
    output = ucsd("cup_pv_2019", step="15min").reindex(load.index).fillna(0).clip(lower=0)
    load, output = 55 * load / load.mean(), 100 * output / output.max()
    net = load - output
    meter(net["2019-06-03":"2019-06-16"], "net.csv")
    meter(output["2019-06-03":"2019-06-16"], "pv.csv")
    return load, (net.groupby(net.index.month).sum() / 4).tolist()


def drawn(site):
    return site.loads[0].profile.learned.sample(runs=20, horizon_h=8760, uncertainty=False)


@pytest.mark.parametrize(
    ("known", "tolerance"), [({"solar_meter": "pv.csv"}, 0.1), ({"has": {"solar": 110}}, 0.15)]
)
def test_the_load_behind_a_net_meter_is_rebuilt(library, known, tolerance):
    load, bills = library
    site = mg.search.site_from("net.csv", bills=bills, **known)
    assert drawn(site).to_numpy().mean() == approx(load.mean(), rel=tolerance)
    assert 0.9 * load.max() < drawn(site).max().median() < 1.6 * load.max()
    assert site.solar[0].existing and site.solar[0].utility_only
    choice = mg.search.recommend(site, without=["battery"], runs=4)
    real = {"values": load, "learn": False}
    on_real_load = choice.scenario().replace({"loads.0.profile": real})
    assert choice.meets and mg.simulate(on_real_load, runs=2000).runs["survived"].mean() > 0.93


def test_a_net_meter_alone_gets_sane_peaks_and_no_verdict(library):
    load, bills = library
    site = mg.search.site_from("net.csv", bills=bills)
    assert drawn(site).to_numpy().max() < 1.25 * load.max()
    choice = quickly(site)
    first_lines = " ".join(str(choice).split("\n\n")[:2])
    assert "No recommendation yet" in first_lines and "--solar-meter" in first_lines
    assert not choice.meets and "Buy " not in str(choice)
    assert set(choice.options["verdict"]) == {"undecided"}


def test_saying_that_there_is_no_array_settles_a_dip_at_noon():
    trace = ar_trace(start="2023-03-06")
    trace[(trace.index.hour >= 9) & (trace.index.hour < 16)] *= 0.4
    assert "around noon" in findings_of(mg.search.site_from(meter(trace)))[0].text
    assert findings_of(mg.search.site_from("meter.csv", has={"solar": 0})) == []


def public_meter_files():
    """Yield each public file with the options that it needs."""
    needs = {"edistribuzione_wide_96.csv": {"unit": "kWh"}}
    needs["ercot_hour_ending_2400.csv"] = {"column": "COAST", "unit": "W"}  # as a building
    needs["ucsd_campus_load_generation_2019.csv"] = {"column": "TotalCampusLoad", "unit": "kW"}
    for folder in ("hard_files", "field_cases"):
        for name, case in json.loads(public_data(f"{folder}/expected.json").read_text()).items():
            if isinstance(case["call"], dict) and case["call"].get("options"):
                needs[name] = case["call"]["options"]
    for folder in ("user_files", "hard_files", "field_cases", "measured"):
        for path in sorted(public_data(folder).iterdir()):
            yield path, needs.get(path.name, {"unit": "kW"} if folder == "measured" else {})


@pytest.mark.release
def test_every_public_meter_file_leads_to_an_answer(subtests):
    tried = 0
    for path, options in public_meter_files():
        try:
            with warnings.catch_warnings(action="ignore"):
                trace = mg.read_trace(path, **options)
        except (mg.InputError, TypeError):  # it is weather, or is meant to be refused
            continue
        with subtests.test(path.name):
            tried += 1
            if np.ptp(trace.index) < pd.Timedelta(hours=22):
                with pytest.raises(mg.InputError, match="a whole day is the least"):
                    mg.search.site_from(Path(path), load_options=options)
            else:
                assert_answers(mg.search.site_from(Path(path), days=1, load_options=options))
    assert tried > 40
