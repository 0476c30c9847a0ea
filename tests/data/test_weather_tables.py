"""Three weeks of known weather, written as each service writes it."""

import io
import zipfile

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

import mgkit as mg

from helpers import site

pytestmark = pytest.mark.filterwarnings("ignore:.*covers only:mgkit.InputWarning")
YEAR = mg.read_weather("greensboro")
SITE = YEAR["2018-06-01":"2018-06-21"]
PLACE = {"latitude": 36.1, "longitude": -79.95, "utc_offset_h": -5}


def rows(form, zone=-5, table=SITE):
    shifted = table.tz_convert("UTC").tz_localize(None).shift(round(60 * zone), "min")
    return "".join(
        form.format(
            t=t, e=t + pd.Timedelta(hours=1), g=g, b=b, d=d, c=c, w=w, kmh=3.6 * w, mj=0.0036 * g
        )
        + "\n"
        for t, g, b, d, c, w in shifted.itertuples()
    )


def read(text, **options):
    return mg.read_weather(text.encode() if isinstance(text, str) else text, **options)


def nasa(standard, unit):
    return (
        f"-BEGIN HEADER-\nNASA/POWER Hourly Data\nDates: 06/01/2018 through 06/21/2018{standard}\n"
        f"Location: Latitude  36.1   Longitude -79.95\nALLSKY_SFC_SW_DWN   Irradiance ({unit})\n"
        "-END HEADER-\nYEAR,MO,DY,HR,ALLSKY_SFC_SW_DWN,T2M,WS2M,WS50M\n"
    )


def meteo(offset_s, zone, sun="shortwave_radiation"):
    return (
        f"latitude,longitude,elevation,utc_offset_seconds,timezone\n36.1,-79.95,9,{offset_s},{zone}"
        f"\n\ntime,{sun} (W/m²),temperature_2m (°C),wind_speed_10m (km/h)\n"
    )


NSRDB = (
    "Source,Location ID,Latitude,Longitude,Time Zone,Elevation,Local Time Zone\n"
    "NSRDB,1,36.1,-79.95,{},273.5,{}\nYear,Month,Day,Hour,Minute,GHI,Temperature,Wind Speed\n"
)
NINJA = (
    "# Renewables.ninja {}\n# Units: time in UTC, local_time in America/New_York, {}\n"
    '# {{"params": {{"lat": "36.1", "lon": "-79.95", "capacity": "1000", {}}}}}\ntime,local_time,'
)
PARTS = "{t:%Y,%m,%d,%H}"
FILES = {  # the text, and the height of its wind
    "NASA in LST": (nasa(" in LST", "Wh/m^2") + rows(PARTS + ",{g},{c},0,{w}"), 50),
    "NASA of old": (nasa("", "MJ/hr") + rows(PARTS + ",{mj},{c},0,{w}"), 50),
    "NASA in UTC": (nasa(" in UTC", "W/m^2") + rows(PARTS + ",{g},{c},0,{w}", 0), 50),
    "Open-Meteo": (meteo(0, "GMT") + rows("{e:%FT%R},{g},{c},{kmh}", 0), 10),
    "Open-Meteo in summer": (
        meteo(-14400, "America/New_York")
        + rows("{e:%FT%R},{g},{c},{kmh}", -4)
        + "\ntime,x\n2018-06-01,1\n",
        10,
    ),
    "Open-Meteo instants": (
        meteo(0, "GMT", "shortwave_radiation_instant") + rows("{t:%FT%R},{g},{c},{kmh}", 0),
        10,
    ),
    "WIND Toolkit": (
        "SiteID,1,Site Timezone,-5,Data Timezone,0,Longitude,-79.95,Latitude,36.1\nYear,Month,Day,"
        "Hour,Minute,wind speed at 10m (m/s),wind speed at 80m (m/s),air temperature at 2m (C)\n"
        + rows(PARTS + ",30,1,{w},{c}", 0),
        80,
    ),
    "SAM": (
        "lat,lon,tz,elev\n36.1,-79.95,-5,273\nyear,month,day,hour,gh,tdry,wspd\n"
        + rows(PARTS + ",{g},{c},{w}"),
        10,
    ),
    "NSRDB without a zone": (NSRDB.format(0, "") + rows(PARTS + ",30,{g},{c},{w}", 0), 2),
    "ninja wind": (
        NINJA.format("Wind", "wind_speed in m/s", '"height": "60"')
        + "electricity,wind_speed\n"
        + rows("{t},{t},5,{w}", 0),
        60,
    ),
}


@pytest.mark.parametrize("name", FILES)
@pytest.mark.parametrize("separator", [",", ";"])
def test_a_service_is_recognised_and_lined_up(name, separator):
    found = read(FILES[name][0].replace(",", separator))
    assert list(map(str, found.index[[0, -1]])) == list(map(str, SITE.index[[0, -1]]))
    assert (found.attrs["latitude"], found.attrs.get("wind_height_m", 10)) == (36.1, FILES[name][1])
    assert "ghi" in found or "wind" in name.lower()
    np.testing.assert_allclose(found, SITE[found.columns], atol=1e-9)


@pytest.mark.parametrize("name", [x for x in FILES if "NSRDB" not in x])
def test_a_title_and_empty_rows_do_not_hide_a_services_header(name):
    first, rest = FILES[name][0].split("\n", 1)
    found, expected = read(f"Our site\n\n{first}\n\n{rest}"), read(FILES[name][0])
    pd.testing.assert_frame_equal(found, expected)


def test_the_wind_is_taken_from_the_height_that_is_asked_for():
    assert (read(FILES["WIND Toolkit"][0], wind_height_m=10)["wind_speed"] == 1).all()
    with pytest.warns(mg.InputWarning, match="from 80 m, but was put at 70"):
        read(FILES["WIND Toolkit"][0], wind_height_m=70)


def test_ninja_pv_is_output_per_kw_and_its_irradiance_is_not_horizontal():
    head = NINJA.format("Solar PV", "electricity in kW, irradiance_diffuse in kW/m²", '"tilt": "9"')
    found = read(head + "electricity,irradiance_diffuse\n" + rows("{t},{t},{g},0.1", 0))
    assert (list(found), found.attrs["left_out"]) == (
        ["solar_kw_per_kw"],
        ["irradiance_diffuse (kW/m²)"],
    )
    np.testing.assert_allclose(mg.data.solar_output(found), SITE["ghi"] / 1000)


@pytest.mark.parametrize("ninth", [-5, 1])  # the zone, or the step
def test_a_sam_wind_file(ninth):
    head = f"1,a,NC,USA,2012,36.1,-79.95,273,{ninth},8760\nNote\nTemperature,Speed\nC,m/s\n60,60\n"
    found = read(head + rows("{c},{w}", table=YEAR))
    assert (str(found.index[0]), found.attrs["wind_height_m"]) == (str(YEAR.index[0]), 60)
    np.testing.assert_allclose(found, YEAR[["temp_air", "wind_speed"]])


def test_a_typical_sam_year_with_only_beam_and_diffuse():
    head = "lat,lon,tz\n36.1,-79.95,-5\nyear,month,day,hour,dni,dhi\n"
    found = read(head + rows("19{t:%m},{t:%m,%d,%H},{b},{d}", table=YEAR))
    assert list(found.index) == list(YEAR.index)
    assert found["ghi"].sum() == approx(YEAR["ghi"].sum(), rel=0.01)


def test_a_zone_of_half_an_hour():
    text = NSRDB.format(5.5, 5.5).replace("-79.95", "77.5") + rows(PARTS + ",30,{g},{c},{w}")
    assert str(read(text).index[0]) == "2018-06-01 00:00:00+05:30"


HEADERS = {  # with what the value in mgkit's unit is multiplied by, and what is added
    "ghi": [
        ("GHI", 1, 0),
        ("Global Horizontal [W/m^2]", 1, 0),
        ("ghi_kW/m2", 1e-3, 0),
        ("Globalstrahlung (J/cm²)", 0.36, 0),
    ],
    "temp_air": [
        ("air_temp", 1, 0),
        ("Outdoor Temperature (°F)", 1.8, 32),
        ("T2M (K)", 1, 273.15),
        ("Dry-bulb (C)", 1, 0),
        ("AirTC_Avg", 1, 0),
    ],
    "wind_speed": [
        ("Wind (m/s)", 1, 0),
        ("WindSpeed km/h", 3.6, 0),
        ("wspd [kn]", 3600 / 1852, 0),
        ("Avg Wind Speed @ 10m (mph)", 1 / 0.44704, 0),
        ("WS_ms_Avg", 1, 0),
    ],
}


@given(st.fixed_dictionaries({key: st.sampled_from(each) for key, each in HEADERS.items()}))
def test_columns_are_known_by_any_usual_name_and_unit(headers):
    table = {name: SITE[key] * factor + shift for key, (name, factor, shift) in headers.items()}
    text = (
        pd.DataFrame(table | {"Wind direction": 90, "Dew point (C)": 3}).tz_localize(None).to_csv()
    )
    np.testing.assert_allclose(read(text, **PLACE), SITE[list(HEADERS)], atol=1e-9)


def test_a_logger_with_its_units_in_rows_of_their_own():
    head = "TOA5,station\nTIMESTAMP,GHI,Temp\nTS,kW/m^2,Deg F\n,Avg,Avg\n"
    assert read(head + rows("{t},0.5,50")).iloc[0].tolist() == approx([500, 10])


@pytest.mark.parametrize(
    ("text", "warning"),
    [
        ("time,ghi\n" + rows("{t},{g}", 0), "sun is highest 5 h later"),
        ("time,ghi\n" + rows("{e},{g}", table=SITE[:-5]), "sun is highest 1 h later"),
        ("time,irradiance\n" + rows("{t},{g}"), "taken to be on a horizontal plane"),
        ("time,temperature\n" + rows("{t},65"), "unlikely in °C"),
        ("time,ghi,temperature\n" + rows("{t},{g},290"), "temp_air has no value that can be right"),
        ("time,ghi,Teplota\n" + rows("{t},{g},{c}"), "Left out.*'Teplota'"),
    ],
    ids=range(6),
)
def test_what_makes_no_sense_is_a_warning(text, warning):
    with pytest.warns(mg.InputWarning, match=warning):
        read(text, **PLACE)


def test_a_scenario_repeats_the_warnings_about_its_weather(tmp_path):
    (path := tmp_path / "late.csv").write_text(FILES["NASA in UTC"][0].replace(" in UTC", ""))
    assert "In late.csv: The sun" in str(
        mg.analysis.assumptions(site(weather=path, solar={"rated_kw": 1}))
    )


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (nasa("", "W/m^2").replace("HR,", "") + "2018,6,1,5,9,2,3\n" * 9, "Download hourly values"),
        ("-BEGIN HEADER-\nNASA,1\n", "header is not whole"),
        ("time,ghi\n" + rows("{t},1") + "2018-06-01 01:00:00,2\n", r"in place of 1\.$"),
    ],
    ids=range(3),
)
def test_bad_tables_get_advice_that_applies_to_weather(text, message):
    with pytest.raises(mg.InputError, match=message):
        read(text)


def test_marks_for_missing_are_not_averaged_into_an_hour_of_an_epw_in_its_archive():
    row = "{t:%Y,%m,%d},HOUR,30,?,{c},0,0,0,0,0,0,GHI,0,0,0,0,0,0,0,{w}" + ",0" * 13
    pairs = zip(*(rows(row.replace("GHI", x)).splitlines() for x in ("{g}", "9999")), strict=True)
    body = "".join(f"{a}\n{b}\n".replace("HOUR", str(i % 24 + 1)) for i, (a, b) in enumerate(pairs))
    with zipfile.ZipFile(packed := io.BytesIO(), "w") as archive:
        archive.writestr("a.epw", "LOCATION,A,,,,1,36.1,-79.95,-5,273\n" + "COMMENTS,\n" * 7 + body)
        archive.writestr("a.stat", "statistics")
    np.testing.assert_allclose(read(packed)["ghi"], SITE["ghi"])


@pytest.mark.parametrize(
    ("azimuth", "height", "is_flat"), [("0", 80, True), ("-", 80, False), ("0", 5, False)]
)
def test_pvgis_irradiance_is_horizontal_only_on_a_fixed_level_plane(azimuth, height, is_flat):
    text = (
        "Latitude (decimal degrees):\t36.1\nLongitude (decimal degrees):\t-79.95\nElevation (m):\t2"
        f"\nRadiation database:\tPVGIS-ERA5\n\nSlope: 0 deg.\nAzimuth: {azimuth} deg.\n"
        "time,G(i),H_sun,T2m,WS10m,Int\n"
        + rows(f"{{t:%Y%m%d:%H}}30,{{g}},{height},{{c}},{{w}},0", 0)
    )
    with pytest.warns(mg.InputWarning) as told:
        assert ("ghi" in read(text)) == is_flat
    assert ("tracking plane" in str(told[0].message)) != is_flat
