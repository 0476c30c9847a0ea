"""What a learned load adds to the AR model: slow days, other seasons, and drift."""

import json
import runpy
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx

import mgkit as mg
from mgkit.learning.terms import Slow, Unseen

from helpers import ROOT, ar_trace, assert_mean, public_data, site

pytestmark = pytest.mark.filterwarnings("ignore::mgkit.InputWarning")
BILLS = np.array([150, 130, 112, 95, 80, 90, 120, 125, 90, 85, 110, 160]) * 1000.0


def flat_with(**terms):
    """A constant 100 kW without noise, and with some of the terms."""
    model = mg.Model.from_parameters(100, noise_kw=0, nonnegative=False)
    return replace(model, processes=(replace(model.processes[0], **terms),))


def office(start="2023-03-06", busy_kw=100):
    trace = ar_trace(start=start, noise=4) - ar_trace(start=start, noise=0) + 100
    at = trace.index
    return trace + busy_kw * ((at.day_of_week < 5) & (at.hour >= 8) & (at.hour < 18))


def test_the_slow_level_is_an_ar_process_from_midnight_to_midnight():
    model = flat_with(slow=Slow(memory=np.array([0.8, 0]), level=np.full(12, 0.1)))
    midnights = model.sample(runs=4000, horizon_h=24 * 30).iloc[::24].to_numpy() / 10 - 10
    for day in (0, 25):  # stationary from the first step, and across blocks of the sampler
        for lag in (0, 1, 4):
            assert_mean(midnights[day] * midnights[day + lag], 0.8**lag)


def test_drift_grows_with_the_time_since_the_data_and_a_scenario_has_a_year_of_it():
    first = float(np.datetime64("2020-01-01").astype(int))
    unseen = Unseen(drift=np.array([0.1, 0, 0]), known_days=np.array([first, first + 365]))
    model = flat_with(unseen=unseen)

    def spread(start):
        return model.sample(runs=3000, start=start, horizon_h=1).iloc[0].std()

    assert spread("2020-06-01") == approx(0)
    assert spread("2021-07-01") == approx(10 * 0.5**0.5, rel=0.1)  # half of the runs have drifted
    assert spread("2021-12-31") == approx(10, rel=0.05)
    assert spread("2024-12-31") == approx(10 * 4**0.25, rel=0.05)
    runs = mg.simulate(site(model, 1, start="2020-06-01"), runs=3000).runs
    assert runs["demand_kwh"].std() == approx(10, rel=0.05)


def test_without_totals_other_seasons_are_far_less_certain_than_the_one_seen():
    def spread(**options):
        months = mg.learn(office("2023-12-04"), **options).sample(runs=400).resample("MS").mean()
        return (months.std(axis=1) / months.mean(axis=1)).to_numpy()

    unknown, billed = spread(), spread(monthly_kwh=[95e3] * 12)
    assert unknown[6] > 2 * unknown[11] and unknown[6] > 2 * billed[6]


def test_a_holiday_is_warned_of_and_term_time_gets_its_working_hours_back():
    bills = [95e3] * 7 + [75e3] + [95e3] * 4
    with pytest.warns(mg.InputWarning, match="quiet time, such as a holiday: its mean is 7"):
        holiday = office("2023-08-07", 15) - 8
        models = [mg.learn(holiday, monthly_kwh=bills, kind=x) for x in ("load", "plain")]
    days = (each.sample(runs=200, start="2023-11-07", horizon_h=24).mean(axis=1) for each in models)
    swing, stretched = (day.iloc[12] - day.iloc[3] for day in days)
    assert stretched < 20 < 25 < swing
    assert not mg.learn(office(), monthly_kwh=bills).warnings


def test_a_load_is_saved_in_format_3_and_a_plain_model_in_format_1():
    model, plain = (mg.learn(office(), monthly_kwh=BILLS, kind=x) for x in ("load", "plain"))
    assert (model.to_dict()["format"], plain.to_dict()["format"]) == (3, 1)
    again = mg.Model.load(model.save("model.json"))
    pd.testing.assert_frame_equal(again.sample(runs=3), model.sample(runs=3))


@pytest.mark.parametrize(
    ("term", "key", "value"),
    [("slow", "use", [[0.0]]), ("slow", "memory", [1.5, 0]), ("unseen", "drift", None)],
)
def test_damaged_terms_are_refused(term, key, value):
    content = json.loads(json.dumps(mg.learn(office(), monthly_kwh=BILLS).to_dict()))
    content["processes"][0][term][key] = value
    with pytest.raises(mg.InputError, match="damaged"):
        mg.Model.from_dict(content)


@given(st.integers(1, 1300), st.integers(0, 23), st.sampled_from([15, 60]))
@settings(max_examples=15)
def test_a_run_does_not_depend_on_its_length(hours, first_hour, step_min):
    model = mg.learn(ar_trace(step_min=step_min), monthly_kwh=BILLS)
    start = f"2027-03-20 {first_hour}:00"
    short, long = (model.sample(runs=2, start=start, horizon_h=x) for x in (hours, 1400))
    assert short.to_numpy() == approx(long.iloc[: len(short)].to_numpy())


def test_the_kind_is_checked():
    with pytest.raises(mg.InputError, match="kind.*'solar'"):
        mg.learn(office(), kind="solr")
    with pytest.raises(mg.InputError, match="latitude: applies only to solar"):
        mg.learn(office(), kind="load", latitude=40)


@pytest.mark.slow
def test_the_intervals_hold_on_buildings_that_the_priors_have_not_seen():
    script = runpy.run_path(str(ROOT / "benchmarks/buildings.py"))
    rows = []
    for i, (_, years) in enumerate(script["held_out"](public_data("corpus/open.parquet"))):
        year = years[0] / years[0].mean()
        trace = year.iloc[24 * (i * 37 % 350) :][:336]
        model = mg.learn(trace, monthly_kwh=mg.learning.monthly_bills(year)["kwh"])
        drawn = model.sample(runs=99, start=year.index[0], horizon_h=len(year))
        rows.append(script["scores"](drawn.to_numpy().T, year.to_numpy()))
        assert model.diagnostics().table["statistic"].notna().all()
    found = pd.DataFrame(rows).astype(float)
    assert 0.85 < found["band"].mean() < 0.95
    assert found["worst72"].mean() > 0.8 - 2 * found["worst72"].sem()
