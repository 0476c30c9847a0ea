"""One sunny year, written in each format, reads back with its sun at the right hour."""

import json
from importlib.resources import files
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import mgkit as mg

SITE = mg.read_weather("greensboro")
UTC = SITE.tz_convert("UTC")


def year_of(stamp):
    return 1990 + stamp.month * 5 % 12


def epw():
    head = "LOCATION,Town,NC,USA,TMY,1,36.1,-79.95,-5.0,273\n" + "COMMENTS,\n" * 7
    return head + "".join(
        f"{year_of(t)},{t.month},{t.day},{t.hour + 1},60,?,{c},0,0,0,0,0,0,{g},{b},{d},0,0,0,0,0,"
        f"{w}{',0' * 13}\n"
        for t, g, b, d, c, w in SITE.itertuples()
    )


def pvgis_epw():
    head = "LOCATION,unknown,-,unknown,ECMWF/ERA,unknown,36.1,-79.95,-5,273\n" + "COMMENTS,\n" * 7
    return head + "".join(
        f"{year_of(t)},{t.month},{t.day},{t.hour + 1},0,?,{c},0,0,0,0,0,0,{g},{b},{d},0,0,0,0,0,"
        f"{w}{',0' * 13}\n"
        for t, g, b, d, c, w in UTC.iloc[np.roll(range(8760), 5)].itertuples()
    )


def nsrdb():
    head = (
        "Source,Location ID,Latitude,Longitude,Time Zone,Elevation,Local Time "
        "Zone\nNSRDB,1,36.1,-79.95,0,273,-5\n"
        "Year,Month,Day,Hour,Minute,GHI,DNI,DHI,Temperature,Wind Speed\n"
    )
    return head + "".join(
        f"{t:%Y,%m,%d,%H},30,{','.join(map(str, row))}\n" for t, *row in UTC.itertuples()
    )


PVGIS = {"G(h)": "ghi", "Gb(n)": "dni", "Gd(h)": "dhi", "T2m": "temp_air", "WS10m": "wind_speed"}
ROLLED = UTC.set_axis([f"{year_of(t)}{t:%m%d:%H}00" for t in UTC.index]).iloc[
    np.roll(range(8760), 5)
]


def pvgis():
    head = (
        "Latitude (decimal degrees): 36.1\nLongitude (decimal degrees): -79.95\nElevation (m): "
        "273\nIrradiance Time Offset (h): 0.5\n"
    )
    table = ROLLED.set_axis(list(PVGIS), axis=1).to_csv(index_label="time(UTC)")
    return head + "month,year\n" + "1,2000\n" * 12 + table + "\nT2m: air\n"


def pvgis_json():
    place = {"latitude": 36.1, "longitude": -79.95, "elevation": 273, "irradiance_time_offset": 0.5}
    rows = (
        ROLLED.set_axis(list(PVGIS), axis=1)
        .rename_axis("time(UTC)")
        .reset_index()
        .to_dict("records")
    )
    outputs = {"months_selected": [], "tmy_hourly": rows}
    return json.dumps(
        {
            "inputs": {"location": place},
            "outputs": outputs,
            "meta": {"inputs": {}, "outputs": {"tmy_hourly": {"variables": {}}}},
        }
    )


@pytest.mark.parametrize("write", [epw, pvgis_epw, nsrdb, pvgis, pvgis_json])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
@pytest.mark.slow
def test_a_format_is_recognised_and_lined_up(write, encoding):
    Path("download.txt").write_bytes(write().replace("\n", "\r\n").encode(encoding))
    found = mg.read_weather("download.txt")
    assert list(found.index) == list(SITE.index)
    assert str(found.index[0]) == "2018-01-01 00:00:00-05:00"
    np.testing.assert_allclose(found[SITE.columns], SITE)
    at_10_m = SITE.assign(wind_speed=SITE["wind_speed"] * (5 ** (1 / 7) if write is nsrdb else 1))
    np.testing.assert_allclose(
        mg.data.solar_output(found), mg.data.solar_output(at_10_m), atol=1e-6
    )


def test_a_file_that_went_through_a_european_spreadsheet():
    found = mg.read_weather(nsrdb().replace(",", ";").replace(".", ",").encode())
    np.testing.assert_allclose(found[SITE.columns], SITE)


@pytest.mark.parametrize(
    ("name", "noon", "celsius"),
    [("miami", 12.35, 24.5), ("greensboro", 12.33, 14.5), ("sand_point", 13.7, 4.5)],
)
def test_tmy2_and_tmy3_have_their_sun_at_solar_noon(name, noon, celsius):
    # Solar noon is 12:00 plus four minutes for each degree west of the zone's meridian.
    weather = mg.read_weather(name)
    assert np.average(weather.index.hour + 0.5, weights=weather["ghi"]) == approx(noon, abs=0.2)
    assert weather["temp_air"].mean() == approx(celsius, abs=1)
    assert (len(weather), 2 < weather["wind_speed"].mean() < 7) == (8760, True)


def test_a_tmy2_city_of_two_words():
    text = (files("pvlib") / "data/12839.tm2").read_text().replace("MIAMI      ", "MIAMI BEACH")
    assert mg.read_weather(text.encode()).attrs["latitude"] == approx(25.8)


def test_pvgis_hourly_output_serves_as_solar():
    head = (
        "Latitude (decimal degrees):\t36.1\nLongitude (decimal degrees):\t-79.95\nElevation "
        "(m):\t273\n"
        "Radiation database:\tPVGIS-ERA5\n\nSlope: 30 deg.\nNominal power of the PV system (c-Si) "
        "(kWp):\t4.0\n"
        "time,P,G(i),H_sun,T2m,WS10m,Int\n"
    )
    rows = "".join(
        f"{t:%Y%m%d:%H}10,{3 * g},{g},0,{c},{w},0\n" for t, g, _, _, c, w in UTC.itertuples()
    )
    output = mg.data.solar_output(mg.read_weather((head + rows).encode()))
    np.testing.assert_allclose(output, 0.75e-3 * SITE["ghi"])


def test_a_plain_table_needs_its_site_for_solar():
    content = SITE[["ghi", "wind_speed"]].tz_localize(None).to_csv().encode()
    with pytest.raises(mg.InputError, match="latitude"):
        mg.data.solar_output(mg.read_weather(content))
    placed = mg.read_weather(content, latitude=36.1, longitude=-79.95, utc_offset_h=-5)
    assert mg.data.solar_output(placed).sum() == approx(mg.data.solar_output(SITE).sum(), rel=0.05)


def test_marks_for_missing_are_gaps_and_part_of_a_year_says_so():
    rows = epw().splitlines()[:2000]
    rows[100:130] = [",".join([*row.split(",")[:21], "999", *["0"] * 13]) for row in rows[100:130]]
    with pytest.warns(mg.InputWarning) as caught:
        found = mg.read_weather("\n".join(rows).encode())
    assert found["wind_speed"].isna().sum() == 30
    assert [
        "covers only 83 days" in str(caught[0].message),
        "30 steps" in str(caught[1].message),
    ] == [True, True]


@pytest.mark.parametrize(
    ("content", "message"), [(b"a,b\n1,2\n", "not TMY2"), (b"LOCATION,x\n1", "begins like EPW")]
)
def test_bad_weather(content, message):
    with pytest.raises(mg.InputError, match=message):
        mg.read_weather(content)


def test_a_leap_year_without_its_29_february_is_whole():
    rows = SITE.set_axis(pd.DatetimeIndex([t.replace(year=2020) for t in SITE.index]))
    found = mg.read_weather(rows.to_csv().encode())
    assert list(found.loc["2020-02-29", "ghi"]) == list(found.loc["2020-02-28", "ghi"])


def test_a_plain_table_is_read_by_its_names_and_says_what_it_left_out():
    table = pd.DataFrame({"ghi_clearsky": 800, "ghi (W/m²)": 300, "wind_speed_80m": 6}, SITE.index)
    found = mg.read_weather(table.to_csv().encode())
    assert (found["ghi"].mean(), found.attrs["wind_height_m"]) == (300, 80)
    assert found.attrs["left_out"] == ["ghi_clearsky"]
    table = table.rename(columns={"wind_speed_80m": "wind_speed (Bft)"})
    with pytest.warns(mg.InputWarning, match=r"Left out.*'wind_speed \(Bft\)'"):
        assert list(mg.read_weather(table.to_csv().encode())) == ["ghi"]


def test_a_table_that_begins_in_summer_time_comes_out_in_standard_time():
    instants = pd.date_range("2022-12-31 23:00", periods=8760, freq="h", tz="Etc/GMT-10")
    table = pd.DataFrame({"ghi": 100.0 * (instants.hour == 12)}, instants)
    text = table.tz_convert("Australia/Sydney").tz_localize(None).rename_axis("time").to_csv()
    found = mg.read_weather(text.encode(), utc_offset_h=10)
    assert set(found.index[found["ghi"] > 0].hour) == {12}
