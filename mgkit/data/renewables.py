"""Output of PV arrays and wind turbines, in kW per kW of rating, from weather."""

from importlib.metadata import version
from pathlib import Path

import numpy as np
import pandas as pd

from mgkit.base.cache import remembered
from mgkit.base.errors import InputError, number, shown
from mgkit.data.entries import find
from mgkit.data.series import step_of

_SITE = ("latitude", "longitude", "altitude", "sampled_min", "wind_height_m")
LOSSES = 0.14
SHEAR = 1 / 7
TURBINE = "vestas_v29"
_DC_TO_AC = 1.2
_INVERTER = 0.96  # nominal efficiency
_TEMPERATURE_COEFFICIENT = -0.0037  # of power, per °C


def solar_output(
    weather: pd.DataFrame,
    *,
    tilt_deg: float | None = None,
    azimuth_deg: float | None = None,
    losses: float | None = None,
) -> pd.Series:
    """Return the AC output of a fixed PV array, per kW of its DC rating.

    This chains pvlib's models: Perez transposition [1]_, reflection at the glass [2]_, the Sandia
    cell temperature of an open rack [3]_, and PVWatts' DC and inverter models [4]_, with a 96 %
    inverter at a DC to AC ratio of 1.2. Weather that lacks DNI or DHI gets both from GHI by the
    Erbs model [5]_.

    Parameters
    ----------
    weather
        From `read_weather`. If it holds modelled output instead of irradiance, that is returned,
        and the other arguments cannot be given.
    tilt_deg
        Tilt from the horizontal [°]; by default the latitude, up to 40.
    azimuth_deg
        Azimuth clockwise from north [°]; by default towards the equator.
    losses
        Share of DC output lost to soiling, wiring and the like; 0.14 by default.

    Returns
    -------
    Series
        Output [kW/kW] on the weather's index.

    References
    ----------
    .. [1] Perez, Ineichen, Seals, Michalsky and Stewart (1990), "Modeling daylight availability and
       irradiance components from direct and global irradiance", Solar Energy 44(5), 271-289.
    .. [2] De Soto et al. (2006), "Improvement and validation of a model for photovoltaic array
       performance", Solar Energy 80, 78-88.
    .. [3] King et al. (2004), "Sandia Photovoltaic Array Performance Model", Sandia National
       Laboratories.
    .. [4] Dobos (2014), "PVWatts Version 5 Manual", NREL/TP-6A20-62641.
    .. [5] Erbs, Klein and Duffie (1982), "Estimation of the diffuse radiation fraction for hourly,
       daily and monthly-average global radiation", Solar Energy 28(4), 293-302.
    """
    _require(weather, "solar output", "ghi", "solar_kw_per_kw")
    if "ghi" not in weather:
        if (tilt_deg, azimuth_deg, losses) != (None, None, None):
            raise InputError(
                "This weather holds the output of one given array and no irradiance, so "
                "tilt_deg, azimuth_deg and losses cannot apply. Leave them out."
            )
        return weather["solar_kw_per_kw"]
    if "latitude" not in weather.attrs or weather.index.tz is None:
        raise InputError("weather: solar output needs the site's latitude, longitude and zone.")
    latitude = weather.attrs["latitude"]
    tilt = number("tilt_deg", min(abs(latitude), 40) if tilt_deg is None else tilt_deg, 0, 90)
    equator = 180 if latitude >= 0 else 0
    azimuth = number("azimuth_deg", equator if azimuth_deg is None else azimuth_deg, 0, 360)
    kept = 1 - number("losses", LOSSES if losses is None else losses, 0, 1)
    # Importing pvlib takes ten times as long as a simulation.
    site = [weather.attrs.get(key) for key in _SITE]
    about = [version("pvlib"), list(weather), weather.index.dtype, site, tilt, azimuth, kept]
    inputs = repr(about), pd.util.hash_pandas_object(weather).to_numpy().tobytes()
    output = remembered(lambda: _pvwatts(weather, tilt, azimuth, kept).tobytes(), *inputs)
    return pd.Series(np.frombuffer(output), weather.index, name="solar_kw_per_kw", copy=True)


def _pvwatts(weather: pd.DataFrame, tilt: float, azimuth: float, kept: float) -> np.ndarray:
    import pvlib

    site = weather.attrs
    times = weather.index + pd.Timedelta(minutes=site.get("sampled_min", step_of(weather) / 2))
    sun = pvlib.solarposition.get_solarposition(
        times, site["latitude"], site["longitude"], site.get("altitude", 0), method="ephemeris"
    )
    zenith, bearing = sun["apparent_zenith"].to_numpy(), sun["azimuth"].to_numpy()
    ghi = weather["ghi"].to_numpy()
    whole = "dni" in weather and "dhi" in weather
    parts = weather if whole else pvlib.irradiance.erbs(ghi, zenith, times)
    plane = pvlib.irradiance.get_total_irradiance(
        tilt,
        azimuth,
        zenith,
        bearing,
        np.asarray(parts["dni"]),
        ghi,
        np.maximum(np.asarray(parts["dhi"]), 1e-6),  # Perez's model divides by it
        dni_extra=np.asarray(pvlib.irradiance.get_extra_radiation(times)),
        airmass=pvlib.atmosphere.get_relative_airmass(np.minimum(zenith, 90)),
        albedo=0.2,
        model="perez",
    )
    through_glass = pvlib.iam.physical(pvlib.irradiance.aoi(tilt, azimuth, zenith, bearing))
    to_10_m = (10 / weather.attrs.get("wind_height_m", 10)) ** SHEAR
    cell_c = pvlib.temperature.sapm_cell(
        plane["poa_global"],
        np.asarray(weather.get("temp_air", 20.0)),
        np.asarray(weather.get("wind_speed", 1.0)) * to_10_m,
        **pvlib.temperature.TEMPERATURE_MODEL_PARAMETERS["sapm"]["open_rack_glass_polymer"],
    )
    absorbed = plane["poa_direct"] * through_glass + plane["poa_diffuse"]
    dc = kept * pvlib.pvsystem.pvwatts_dc(absorbed, cell_c, 1.0, _TEMPERATURE_COEFFICIENT)
    ac = pvlib.inverter.pvwatts(np.maximum(dc, 1e-9), 1 / _DC_TO_AC / _INVERTER, _INVERTER)
    return np.where(ghi == 0, 0.0, ac)


def wind_output(
    weather: pd.DataFrame,
    *,
    turbine: str | Path | dict | None = None,
    hub_height_m: float | None = None,
    shear: float | None = None,
) -> pd.Series:
    """Return a wind turbine's output from its power curve, per kW of its rating.

    Parameters
    ----------
    weather
        From `read_weather`, with ``wind_speed``.
    turbine
        A name from the catalog (``vestas_v29`` by default), or a file or a dict with the same
        fields. A curve that stops short of cut-out holds its last value until there.
    hub_height_m
        Hub height [m]; by default the turbine's own.
    shear
        Exponent of the power law that scales wind speed to hub height; 1/7 by default.

    Returns
    -------
    Series
        Output [kW/kW] on the weather's index.
    """
    _require(weather, "wind output", "wind_speed")
    curve = power_curve(TURBINE if turbine is None else turbine)
    hub = number("hub_height_m", curve["hub_height_m"] if hub_height_m is None else hub_height_m, 1)
    exponent = number("shear", SHEAR if shear is None else shear, 0, 1)
    lift = (hub / weather.attrs.get("wind_height_m", 10)) ** exponent
    speed = lift * weather["wind_speed"].to_numpy()
    output = np.interp(speed, curve["speed_m_s"], np.maximum(curve["power_kw"], 0), left=0)
    output[speed > curve["cut_out_m_s"]] = 0
    return pd.Series(output / curve["rated_kw"], weather.index, name="wind_kw_per_kw")


def power_curve(turbine: str | Path | dict, base: Path | None = None) -> dict:
    """Return a turbine's checked fields."""
    given = turbine if isinstance(turbine, dict) else find("turbines", turbine, base).content()
    name = "turbine" if isinstance(turbine, dict) else str(turbine)
    scalars, lists = ("rated_kw", "hub_height_m", "cut_out_m_s"), ("speed_m_s", "power_kw")
    try:
        curve: dict = {key: float(given[key]) for key in scalars}
        curve |= {key: [float(value) for value in given[key]] for key in lists}
        is_valid = (
            set(given) <= {*scalars, *lists, "description"}
            and all(0 < curve[key] < np.inf for key in scalars)
            and np.isfinite([curve[key] for key in lists]).all()
            and len(curve["speed_m_s"]) > 1
            and (np.diff(curve["speed_m_s"]) > 0).all()
        )
    except (KeyError, TypeError, ValueError):
        is_valid = False
    if not is_valid:
        raise InputError(
            f"{name}: a turbine has a positive rated_kw, hub_height_m and cut_out_m_s, a rising "
            f"list speed_m_s, and a list power_kw of the same length. Found: {', '.join(given)}."
        )
    return curve


def _require(weather: pd.DataFrame, purpose: str, *columns: str) -> None:
    if not isinstance(weather, pd.DataFrame):
        raise InputError(f"weather: found {shown(weather)}, but a table from read_weather belongs.")
    if not set(columns) & set(weather):
        raise InputError(
            f"weather: {purpose} needs the column {columns[0]}, but it has only "
            f"{', '.join(map(str, weather.columns))}."
        )
