"""Learned PV and wind, against whole years."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import mgkit as mg
from mgkit.data.renewables import solar_output, wind_output

from helpers import ar_trace, public_data, site

pytestmark = pytest.mark.filterwarnings("ignore::mgkit.InputWarning")


def learned(year, month, **options):
    trace = year[year.index.month == month].iloc[: 14 * len(year) // 365].rename("kw")
    return mg.learn(trace, monthly_kwh=mg.learning.monthly_bills(year)["kwh"], **options)


def drawn_like(year, model, runs=30):
    hours = len(year) * model.step_min / 60
    return model.sample(runs=runs, start=year.index[0], horizon_h=hours).set_axis(year.index)


def dark_share(year, drawn):
    """By month, the share of the energy at times of day when the true array gave none."""
    is_dark = year.groupby([year.index.month, year.index.time]).transform("max") < year.max() / 200
    kw = drawn.mean(axis=1)
    return (kw * is_dark).groupby(kw.index.month).sum() / kw.groupby(kw.index.month).sum()


def longest_calm(kw):
    return (kw < 0.05).groupby((kw >= 0.05).cumsum()).sum().max()


@pytest.mark.parametrize("month", [3, 6, 12])
def test_a_measured_array_from_any_month(month):
    year = mg.read_trace(public_data("measured/ucsd_cup_pv_2019.csv")).interpolate()
    drawn = drawn_like(year, learned(year, month), runs=10)
    assert drawn.max().median() == approx(year.max(), rel=0.15)
    assert dark_share(year, drawn).max() < 0.01


@pytest.mark.parametrize("month", [1, 6])
def test_solar_keeps_its_ceiling_its_nights_its_totals_and_its_cloudy_spells(month):
    year = solar_output(mg.read_weather("ouessant"))
    model = learned(year, month)
    drawn = drawn_like(year, model, runs=100)
    assert "solar" in str(model)
    assert drawn.max().median() == approx(year.max(), rel=0.15)
    assert dark_share(year, drawn).mean() < 0.01
    months = drawn.resample("MS").sum().mean(axis=1)
    assert months.to_numpy() == approx(year.resample("MS").sum().to_numpy(), rel=0.06)
    darkest = drawn.rolling(72).sum().min()
    assert darkest.quantile(0.02) < year.rolling(72).sum().min() < darkest.quantile(0.98)


def test_a_southern_array_has_its_long_days_in_december():
    from pvlib.location import Location

    times = pd.date_range("2023-06-10", periods=336, freq="h", tz="Etc/GMT-10")
    sky = Location(-38, 147).get_clearsky(times + pd.Timedelta("30min"), "haurwitz")["ghi"]
    trace = sky.set_axis(times) * np.repeat(np.linspace(0.5, 1, 14), 24)
    year = mg.learn(trace, latitude=-38).sample(runs=5).mean(axis=1)
    hours = (year > 0.01 * year.max()).groupby(year.index.month).mean() * 24
    assert hours[[6, 12]].tolist() == approx([9.5, 14.8], abs=1.2)  # from sunrise to sunset at 38°


def test_wind_stays_within_its_rating_and_has_calms_as_long_as_the_true_year():
    year = wind_output(mg.read_weather("ouessant"))
    years = pd.concat(
        [drawn_like(year, learned(year, x, kind="wind")) for x in (1, 4, 7, 10)], axis=1
    )
    assert years.min().min() >= 0 and years.max().max() <= year.max() * 1.001
    for measure in (longest_calm, lambda kw: kw.rolling(72).mean().min()):
        low, high = years.apply(measure).quantile([0.1, 0.9])
        assert low < measure(year) < high


def test_wind_that_is_known_only_by_its_shape_says_so():
    trace = wind_output(mg.read_weather("ouessant"))[2400:2736]
    told = [str(mg.learn(trace.rename(name)).warnings) for name in ("kw", "wind")]
    assert ["taken for wind" in each for each in told] == [True, False]


def test_a_rating_that_the_trace_did_not_reach_is_asked_for_and_used():
    year = wind_output(mg.read_weather("greensboro"))
    with pytest.warns(mg.InputWarning, match="give it as max_kw"):
        low = learned(year, 8, kind="wind").sample(runs=20).max().max()
    assert low < 0.9 < learned(year, 8, kind="wind", max_kw=1).sample(runs=20).max().max() <= 1


@pytest.mark.parametrize("kind", ["solar", "wind"])
def test_a_supply_can_be_saved_checked_and_drawn(kind):
    year = (solar_output if kind == "solar" else wind_output)(mg.read_weather("sand_point"))
    model = learned(year, 5)
    again = mg.Model.load(model.save("model.json"))
    assert again.processes[0].kind == kind
    pd.testing.assert_frame_equal(again.sample(runs=2), model.sample(runs=2))
    assert model.parameters().at[("kw", "mean_kw"), "value"] == approx(year.mean(), rel=0.03)
    assert mg.plots.diagnostics(model).shape == (2, 2)


def test_in_a_scenario_the_component_says_what_is_learned():
    sunny = {"values": solar_output(mg.read_weather("miami")).iloc[:336], "learn": True}
    lit_at_night = {"values": ar_trace() / 300, "learn": True}
    arrays = [
        {"rated_kw": 1, "name": f"pv{i}", "profile": x} for i, x in enumerate([sunny, lit_at_night])
    ]
    scenario = site(sunny, solar=arrays).replace({"loads.0.profile.growth": 0.01})
    parts = (*scenario.loads, *scenario.solar)
    assert [x.profile.learned.processes[0].kind for x in parts] == ["load", "solar", "plain"]
    with pytest.raises(mg.InputError, match="unlike solar"):
        mg.learn(ar_trace(), kind="solar")
