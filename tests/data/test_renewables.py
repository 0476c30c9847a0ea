import numpy as np
import pandas as pd
import pytest
from pytest import approx

import mgkit as mg
from mgkit.data import solar_output, wind_output

from helpers import public_data


def breeze(*speeds):
    return pd.DataFrame(
        {"wind_speed": speeds}, pd.date_range("2020", periods=len(speeds), freq="h")
    )


def test_wind_is_lifted_to_the_hub_and_read_off_the_published_curve():
    at_hub = np.array([2, 8, 8.5, 14, 24.9, 25.1])
    output = wind_output(breeze(*at_hub / 4 ** (1 / 7)), turbine="ewt_dw52")
    assert list(900 * output) == approx([0, 308, (308 + 439) / 2, 900, 900, 0])


def test_a_curve_that_dips_below_zero_or_stops_short_of_cut_out():
    assert list(wind_output(breeze(1.5, 1.5), turbine="northern_100c", shear=0)) == [0, 0]
    assert list(225 * wind_output(breeze(23, 26), turbine="vestas_v29", hub_height_m=10)) == approx(
        [226.66, 0]
    )


def test_a_turbine_of_ones_own():
    curve = {
        "rated_kw": 10,
        "hub_height_m": 10,
        "cut_out_m_s": 20,
        "speed_m_s": [3, 13],
        "power_kw": [0, 10],
    }
    assert list(wind_output(breeze(5, 8), turbine=curve)) == approx([0.2, 0.5])
    with pytest.raises(mg.InputError, match="same length"):
        wind_output(breeze(5, 8), turbine=curve | {"power_kw": [1]})


def test_solar_follows_the_geometry():
    weather = mg.read_weather("greensboro")
    south, east, north = (solar_output(weather, tilt_deg=35, azimuth_deg=a) for a in (180, 90, 0))
    assert south.sum() > east.sum() > north.sum()
    assert east.groupby(east.index.hour).mean().idxmax() < 11
    assert (south[weather["ghi"] == 0] == 0).all()
    assert south.max() == approx(1 / 1.2)


def test_solar_against_nrels_pvwatts():
    table = pd.read_csv(public_data("user_files/pvwatts_legacy_hourly.csv"), skiprows=17)[:-1]
    index = pd.date_range("2018", periods=len(table), freq="h", tz="Etc/GMT+7")
    weather = (
        table.iloc[:, 3:7]
        .set_axis(["dni", "dhi", "temp_air", "wind_speed"], axis=1)
        .set_axis(index)
    )
    from pvlib.solarposition import get_solarposition

    zenith = get_solarposition(index + pd.Timedelta("30min"), 39.73, -105.18)["zenith"].to_numpy()
    weather["ghi"] = weather["dhi"] + weather["dni"] * np.cos(np.radians(zenith)).clip(0)
    weather.attrs = {"latitude": 39.73, "longitude": -105.18, "altitude": 1820}
    ours, theirs = (
        4000 * solar_output(weather, tilt_deg=20, losses=0.1408),
        table.iloc[:, -1].to_numpy(),
    )
    assert ours.sum() == approx(theirs.sum(), rel=0.03)
    assert np.corrcoef(ours, theirs)[0, 1] > 0.995
