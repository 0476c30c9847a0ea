"""An array's output under a clear sky."""

from functools import lru_cache

import numpy as np
import pandas as pd

from mgkit.learning.terms import Supply

_FINEST = 96  # steps a day: a longer step is the mean of these


def irradiance(sun: np.ndarray, days: np.ndarray, hours: np.ndarray) -> np.ndarray:
    """Return clear-sky irradiance on the array [kW/m²], by day of the year and hour of winter time.

    This is pvlib's simplified Solis model for average air, on an isotropic sky.
    """
    from pvlib import clearsky, iam, solarposition
    from pvlib import irradiance as light

    latitude, tilt, azimuth, noon_h, least = sun
    declination = solarposition.declination_spencer71(days)
    angle = np.radians(15 * (hours - noon_h + solarposition.equation_of_time_spencer71(days) / 60))
    place = np.radians(latitude), (angle + np.pi) % (2 * np.pi) - np.pi, declination
    with np.errstate(all="ignore"):  # at night, and with the sun straight overhead
        zenith = solarposition.solar_zenith_analytical(*place)
        toward = np.degrees(solarposition.solar_azimuth_analytical(*place, zenith))
        zenith = np.degrees(zenith)
        extra = light.get_extra_radiation(np.asarray(days, float))
        sky = clearsky.simplified_solis(np.maximum(90 - zenith, 0), dni_extra=extra)
        aoi = light.aoi(tilt, azimuth, zenith, toward)
        beam = sky["dni"] * np.maximum(np.cos(np.radians(aoi)), 0) * iam.ashrae(aoi)
        rest = light.isotropic(tilt, sky["dhi"]) + light.get_ground_diffuse(tilt, sky["ghi"])
    return np.maximum(np.nan_to_num(beam + rest) * (zenith < 90) / 1000 - least, 0)


def step_means(sun: np.ndarray, days: np.ndarray, hours: np.ndarray, per_day: int) -> np.ndarray:
    """Return the mean of `irradiance` over steps that begin at some hours."""
    parts = -(-_FINEST // per_day)
    within = (np.arange(parts) + 0.5) * 24 / per_day / parts
    return irradiance(sun, days[..., None], hours[..., None] + within).mean(axis=-1)


@lru_cache(maxsize=8)
def year_of(sun: tuple[float, ...], per_day: int) -> np.ndarray:
    """Return the clear-sky irradiance by day of the year and step of the day, in winter time."""
    days, hours = np.arange(1, 367)[:, None], np.arange(per_day)[None] * 24 / per_day
    return step_means(np.array(sun), days, hours, per_day)


def winter_time(clock: pd.DatetimeIndex, zone: str) -> tuple[np.ndarray, np.ndarray]:
    """Return the day of the year and the hour of wall-clock times, without daylight saving."""
    if zone:
        days = pd.date_range(clock.min().normalize(), clock.max().normalize())
        noons = days + pd.Timedelta(hours=12)
        year = pd.date_range(noons[0], periods=12, freq="MS")
        ahead, every = (
            x - x.tz_localize(zone, nonexistent="shift_forward").tz_convert(None)
            for x in (noons, year)
        )
        clock = clock - (ahead - every.min())[(clock.normalize() - days[0]).days]
    return clock.day_of_year.to_numpy(), (clock.hour + clock.minute / 60).to_numpy()


def clear_sky_at(clock: pd.DatetimeIndex, supply: Supply, per_day: int) -> np.ndarray:
    """Return the clear-sky irradiance in the steps that begin at some wall-clock times."""
    days, hours = winter_time(clock, supply.zone)
    steps = np.rint(hours * per_day / 24).astype(int) % per_day
    return year_of(tuple(supply.sun), per_day)[days - 1, steps]
