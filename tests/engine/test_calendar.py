import numpy as np
import pandas as pd
import pytest
from pytest import approx

import mgkit as mg

from helpers import one_run, site


def dated(days, start="2023-03-08", step="h", tz=None):
    index = pd.date_range(
        start, periods=pd.Timedelta(days=days) // pd.Timedelta(1, step), freq=step, tz=tz
    )
    return pd.Series(100.0 * index.day_of_week + index.hour, index)


def timeline(*args, **fields):
    return mg.simulate(site(*args, **fields), runs=1).timeline()


@pytest.mark.parametrize("days", [7, 10, 16, 365, 400])
@pytest.mark.parametrize("start", [0, 5000, "2031-12-20 07:00", "1999-01-01"])
def test_weekdays_stay_weekdays(days, start):
    rows = timeline(dated(days), 900, start=start)
    assert (rows["demand_kw"] == 100 * rows["time"].dt.day_of_week + rows["time"].dt.hour).all()


def test_a_trace_is_used_whole_before_it_repeats():
    trace = pd.Series(np.arange(240.0), dated(10).index)
    assert list(timeline(trace, 264)["demand_kw"]) == [*range(240), *range(72, 96)]


def test_less_than_a_week_repeats_in_whole_days():
    rows = timeline(dated(2.5) % 100, 200)
    assert (rows["demand_kw"] == rows["time"].dt.hour).all()


def test_a_year_of_load_keeps_its_season_in_other_years():
    index = pd.date_range("2019", periods=8760, freq="h")
    rows = timeline(pd.Series(index.day_of_year, index), 48, start="2033-07-01")
    assert (abs(rows["demand_kw"] - rows["time"].dt.day_of_year) <= 3).all()


def test_lists_wrap_round_and_start_counts_hours_into_them():
    assert list(timeline([1, 2, 3], 4, start=2)["demand_kw"]) == [3, 1, 2, 3]
    assert one_run([10, 20], 1, start=0.5)["demand_kwh"] == approx(15)


def test_a_daily_list_begins_at_midnight_beside_a_trace_that_does_not():
    rows = timeline(
        dated(7, "2023-03-08 08:00"), 30, solar={"rated_kw": 24, "profile": np.arange(24) / 24}
    )
    assert list(rows["solar_kw"]) == approx(list(rows["time"].dt.hour))


def test_the_finest_profile_sets_the_step_and_a_coarser_one_keeps_the_energy():
    quarters = {"values": [0, 40, 0, 0], "step_min": 15}
    assert one_run(quarters, 2)["peak_shortfall_kw"] == 40
    assert tuple(one_run(quarters, 2, step_min=60)[["peak_shortfall_kw", "demand_kwh"]]) == (10, 20)


def test_load_and_sun_share_the_calendar_in_every_run():
    weather = mg.read_weather("ouessant")
    shadow = 100 * weather["solar_kw_per_kw"].tz_localize(None)
    scenario = site(shadow, 48, start=3000, weather="ouessant", solar={"rated_kw": 100})
    assert mg.simulate(scenario, runs=1).runs["survived"].all()
    everywhere = mg.simulate(scenario.replace({"start": "random", "horizon_h": 1}), runs=3000)
    assert everywhere.runs["survived"].all()
    assert everywhere.runs["spilled_kwh"].max() < 1e-9 < everywhere.runs["demand_kwh"].max()


@pytest.mark.parametrize(
    ("tz", "noon"), [(None, 12.3), ("America/New_York", 13.3), ("UTC", 17.3), ("Asia/Tokyo", 12.3)]
)
def test_the_sun_is_highest_when_the_loads_clock_says_it_should_be(tz, noon):
    # Greensboro's solar noon is at 12:20 standard time. Far-off loads borrow it by the local clock.
    rows = timeline(
        dated(28, "2023-06-01", tz=tz), 672, weather="greensboro", solar={"rated_kw": 1}
    )
    assert np.average(rows["time"].dt.hour + 0.5, weights=rows["solar_kw"]) == approx(noon, abs=0.4)


def test_part_of_a_year_of_weather_is_not_stretched():
    scenario = site(weather=mg.read_weather("greensboro")[:1000], solar={"rated_kw": 1})
    assert mg.simulate(scenario, runs=1).timeline()["solar_kw"].max() > 0
    with pytest.raises(mg.InputError, match="covers only 42 days"):
        mg.simulate(scenario.replace({"start": "random"}), runs=1)


def solar_noon(scenario):
    rows = mg.simulate(scenario.replace({"horizon_h": 240}), runs=1).timeline()
    return np.average((rows.index + 0.5) % 24, weights=rows["solar_kw"])


def hours_of(tz):
    return pd.Series(1.0, pd.date_range("2023-03-01", periods=336, freq="h", tz=tz))


def test_weather_borrowed_from_further_east_keeps_its_sun_at_noon():
    west = site(hours_of("America/Los_Angeles"), weather="greensboro", solar={"rated_kw": 1})
    assert solar_noon(west) == approx(12.5, abs=0.4)


def test_output_stamped_in_utc_meets_a_load_without_a_zone_in_the_weathers_time():
    output = mg.data.solar_output(mg.read_weather("greensboro")).tz_convert("UTC")
    plant = {"rated_kw": 1, "profile": output}
    assert solar_noon(site(hours_of(None), weather="greensboro", solar=plant)) == approx(
        12.5, abs=0.4
    )


def test_a_daily_list_follows_local_time_beside_a_load_stamped_in_utc():
    lunch = {"name": "lunch", "profile": [100.0 * (hour == 12) for hour in range(24)]}
    both = site(hours_of("UTC"), weather="greensboro").replace({"loads.1": lunch})
    rows = mg.simulate(both, runs=1).timeline()
    assert rows.loc[rows["demand_kw"].idxmax(), "time"] == pd.Timestamp("2023-03-01 17:00Z")
