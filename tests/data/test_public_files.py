"""Real exports, against the answers that come with them."""

import json

import pytest
from pytest import approx

import mgkit as mg
from mgkit.data.series import step_of

from helpers import public_data, site

pytestmark = pytest.mark.filterwarnings("ignore::mgkit.InputWarning")
NEEDS = {
    "edistribuzione_wide_96.csv": {"unit": "kWh"},
    "ercot_hour_ending_2400.csv": {"column": "ERCOT", "unit": "MW"},
}
METERS = [
    *NEEDS,
    "bare_8760_kw.csv",
    "enedis_30min_watts.csv",
    "fluvius_15min_decimal_comma.csv",
    "greenbutton_espi_sdge.xml",
    "nem12_5min_solar.csv",
    "nps_planner_example.csv",
    "opower_hourly_units_column.csv",
    "pge_15min.csv",
    "pge_hourly_dst.csv",
    "pvwatts_legacy_hourly.csv",
    "pvwatts_v8_hourly.csv",
    "sce_15min_delivered_received.csv",
    "sdge_hourly_dst.csv",
]
WEATHER = ["amsterdam_iwec.epw", "nsrdb_psm3_30min.csv", "pvgis_tmy.csv"]


def answers():
    return json.loads(public_data("user_files/expected.json").read_text())


def test_no_file_is_left_out():
    assert set(answers()) == {*METERS, *WEATHER}


@pytest.mark.parametrize("name", METERS)
def test_step_energy_and_peak(name):
    expected, path = answers()[name], public_data(f"user_files/{name}")
    trace = mg.read_trace(path, **NEEDS.get(name, {}))
    hours, filled = step_of(trace) / 60, trace.attrs["reading"]["steps_filled"]
    assert step_of(trace) == expected["step_minutes"]
    assert trace.count() - filled == expected["intervals"] - expected.get("blank_intervals", 0)
    assert trace.sum() * hours == approx(
        expected["total_kwh"], abs=0.006 + filled * hours * trace.median() * 2, rel=1e-9
    )
    assert trace.max() == approx(expected["peak_kw"], abs=1e-4)
    assert filled == (name == "pge_hourly_dst.csv")  # its autumn day has only 24 rows
    if expected.get("export_kwh"):
        net = mg.read_trace(path, column="net").sum() * hours
        assert net == approx(expected["total_kwh"] - expected["export_kwh"], abs=0.006)
        assert "column='net'" in str(trace.attrs["reading"]["warnings"])


@pytest.mark.parametrize("name", NEEDS)
def test_what_a_file_leaves_open_is_asked_for(name):
    with pytest.raises(mg.InputError, match=f"{next(iter(NEEDS[name]))}="):
        mg.read_trace(public_data(f"user_files/{name}"))


@pytest.mark.parametrize(
    ("name", "options", "first"),
    [
        ("enedis_30min_watts.csv", {}, "2022-07-29 00:00:00+02:00"),
        ("ercot_hour_ending_2400.csv", {"tz": "America/Chicago"}, "2021-10-01 00:00:00-05:00"),
        ("fluvius_15min_decimal_comma.csv", {"tz": "Europe/Brussels"}, "2023-10-22 00:15:00+02:00"),
        ("pge_hourly_dst.csv", {"tz": "America/Los_Angeles"}, "2024-03-01 00:00:00-08:00"),
        ("sdge_hourly_dst.csv", {"tz": "America/Los_Angeles"}, "2024-03-01 00:00:00-08:00"),
    ],
)
def test_clock_changes_with_a_zone(name, options, first):
    path = public_data(f"user_files/{name}")
    zoned, plain = (mg.read_trace(path, **NEEDS.get(name, {}), **each) for each in (options, {}))
    assert (str(zoned.index[0]), list(zoned)) == (first, list(plain))


@pytest.mark.parametrize("name", WEATHER)
def test_weather(name):
    expected, path = answers()[name], public_data(f"user_files/{name}")
    with pytest.warns(mg.InputWarning, match="covers only"):
        weather = mg.read_weather(path)
    assert (len(weather), step_of(weather)) == (expected["intervals"], expected["step_minutes"])
    assert weather["ghi"].sum() == approx(expected["ghi_sum_raw"])
    assert weather["ghi"].max() == expected["ghi_peak_w_m2"]
    assert weather["wind_speed"].mean() == approx(expected["wind_mean_m_s"], abs=1e-4)
    with pytest.raises(mg.InputError, match="covers only"):
        mg.simulate(site(start="random", weather=path, solar={"rated_kw": 1}), runs=1)


@pytest.mark.parametrize("name", ["pvwatts_legacy_hourly.csv", "pvwatts_v8_hourly.csv"])
def test_pvwatts_output_is_a_profile_per_kw(name):
    expected = answers()[name]
    scenario = site(
        0,
        expected["intervals"],
        solar={"rated_kw": 10, "profile": public_data(f"user_files/{name}")},
    )
    made = mg.simulate(scenario, runs=1).runs["spilled_kwh"][0]
    assert made == approx(10 * expected["total_kwh"] / expected["dc_size_kw"], rel=1e-6)
    assert "one season only" in str(mg.analysis.assumptions(scenario))


@pytest.mark.parametrize("name", ["cup_pv_2019", "geisel_library_2018_2019"])
def test_measured_series_with_their_gaps_and_repeats(name):
    trace = mg.read_trace(public_data(f"measured/ucsd_{name}.csv"), unit="kW")
    assert step_of(trace) == 15
    assert trace.notna().mean() > 0.95
