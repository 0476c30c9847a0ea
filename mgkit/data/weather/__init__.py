"""Read a weather file, or a site from the catalog, into one regular table."""

import json
import os
import re
import warnings
from collections.abc import Callable
from importlib.metadata import version
from pathlib import PurePath
from typing import Any

import numpy as np
import pandas as pd

from mgkit.base.cache import remembered
from mgkit.base.errors import InputError, InputWarning, number, suggest
from mgkit.data.calendar import DAY, fixed_zone
from mgkit.data.entries import find, pvlib_data
from mgkit.data.meter.cells import unpacked
from mgkit.data.meter.job import Job
from mgkit.data.series import regular, short_gaps_filled, step_of
from mgkit.data.sources import content_of
from mgkit.data.stored import frame_from_dict, frame_to_dict
from mgkit.data.text import decode
from mgkit.data.weather.checks import warnings_of
from mgkit.data.weather.columns import COLUMNS, Read
from mgkit.data.weather.standards import recognised
from mgkit.data.weather.tables import read_table

_FACTS = {
    "latitude": (-90, 90),
    "longitude": (-180, 180),
    "altitude": (-500, 9000),
    "utc_offset_h": (-12, 14),
    "wind_height_m": (0.5, 500),
}


def read_weather(
    source: Any,
    *,
    latitude: float | None = None,
    longitude: float | None = None,
    utc_offset_h: float | None = None,
    wind_height_m: float | None = None,
) -> pd.DataFrame:
    """Read a weather file, whose format is recognised by its content.

    It may be TMY2, TMY3, EPW, NSRDB, PVGIS, NASA POWER, Open-Meteo, WIND Toolkit, SAM or
    renewables.ninja weather, or a table of times beside columns with the usual names.

    Parameters
    ----------
    source
        A name from the catalog, a path, an open file or an upload.
    latitude, longitude, utc_offset_h, wind_height_m
        The site's position [°, north and east positive], the UTC offset of its standard time [h]
        and the height of the wind measurement [m]; they override the file's. For a file in UTC
        the offset is otherwise taken from the longitude. Of wind at several heights, the one
        nearest to ``wind_height_m`` is read, or else to 50 m.

    Returns
    -------
    DataFrame
        Those of ``ghi``, ``dni``, ``dhi`` [W/m²], ``temp_air`` [°C], ``wind_speed`` [m/s] and
        ``solar_kw_per_kw`` that the file has, at the start of each interval in local standard
        time. A typical year is dated 2018. ``attrs`` has the facts about the site, and for a table
        the names of the columns that were ``left_out``.

    Warns
    -----
    InputWarning
        If the file covers less than a year, has long gaps or unlikely values, or has a column that
        may be of use but is not understood.
    """
    given = {
        "latitude": latitude,
        "longitude": longitude,
        "utc_offset_h": utc_offset_h,
        "wind_height_m": wind_height_m,
    }
    table = weather_of(source, {key: value for key, value in given.items() if value is not None})
    for warning in table.attrs["warnings"]:
        warnings.warn(warning, InputWarning, stacklevel=2)
    return table


def weather_of(source: Any, given: dict[str, Any]) -> pd.DataFrame:
    """Do what `read_weather` does, but leave the warnings in ``attrs``."""
    if isinstance(source, str | os.PathLike):
        source, facts = _looked_up(source)
        given = facts | given
    content, name = content_of(source)

    def read() -> bytes:
        table = _read(content, name, given)
        return json.dumps({"site": table.attrs} | frame_to_dict(table)).encode()

    # Most formats need pvlib, which is slow to import.
    stored = json.loads(
        remembered(read, version("pvlib"), content, PurePath(name).name, repr(given))
    )
    table = frame_from_dict(stored)
    table.attrs = stored["site"]
    return table


def _read(content: bytes, name: str, given: dict[str, Any]) -> pd.DataFrame:
    height_m = given.get("wind_height_m")
    if height_m is not None:
        height_m = number(f"{name}: wind_height_m", height_m, *_FACTS["wind_height_m"])
    form, read = _parsed(content, name, height_m)
    if height_m not in (None, stated_m := read.site.get("wind_height_m", height_m)):
        read.warnings.append(
            f"The wind is from {stated_m:g} m, but was put at {height_m:g} as asked."
        )
    return in_standard_form(form, Read(read.table, read.site | given, read.warnings), name)


def in_standard_form(form: str, read: Read, name: str) -> pd.DataFrame:
    """Return what a format's reader found as a regular table in local standard time."""
    site = read.site
    site |= {key: number(f"{name}: {key}", site[key], *_FACTS[key]) for key in site.keys() & _FACTS}
    found = _in_local_time(read.table, site, is_typical=form in ("TMY2", "TMY3"))
    table = _cleaned(found, name)
    table.attrs = site | {"format": form}
    _add_ghi(table)
    told = [
        f"{key} has no value that can be right, and was left out."
        for key in found
        if key not in table
    ]
    told += [*dict.fromkeys(map(_without_options, read.warnings)), *warnings_of(table)]
    table.attrs["warnings"] = [f"{PurePath(name).name}: {each}" for each in told]
    return table


def _parsed(content: bytes, name: str, wind_height_m: float | None) -> tuple[str, Read]:
    job, form, read = Job(name), "", Read(pd.DataFrame())
    try:
        content = unpacked(content, job, prefer=".epw")
        is_binary = content.startswith((b"PK\x03\x04", b"PAR1"))
        text = "" if is_binary else _with_commas(decode(content, name)[0])
        if found := recognised(text):
            return found[0], _by_pvlib(text, *found, job)
        if not text.lstrip().startswith("{"):
            form, read = read_table(content, job, wind_height_m)
    except InputError as error:
        raise InputError(_without_options(str(error))) from None
    if read.table.empty:
        has = f" It has {', '.join(rest[:20])}." if (rest := read.site.get("left_out")) else ""
        raise InputError(
            f"{name}: this is not TMY2, TMY3, EPW, NSRDB or PVGIS weather, nor a CSV table of "
            f"times with any of the columns {', '.join(COLUMNS)}.{has}"
        )
    return form, read


def _by_pvlib(text: str, form: str, reader: Callable[[str], Read], job: Job) -> Read:
    try:
        with warnings.catch_warnings(action="ignore"):  # pandas', on columns that are not used
            read = reader(text)
        read.table = read.table[[key for key in COLUMNS if key in read.table]].astype(float)
    except (ValueError, LookupError, TypeError, AttributeError, ZeroDivisionError) as error:
        cause = " ".join(str(error).split())[:200]
        raise job.error(
            f"begins like {form} weather, but cannot be read as that ({cause}). Use the file as it "
            "was downloaded; a spreadsheet may have changed it."
        ) from None
    return read


def _without_options(message: str) -> str:
    """Drop advice to give an option that only `read_trace` has."""
    options = r"\b(tz|column|unit|decimal|stamps|sheet|day_first)=|monthly_kwh|as bills"
    first, *rest = re.split(r"(?<=\.) (?=[A-Z])", message)
    return " ".join([first, *(each for each in rest if not re.search(options, each))])


def _add_ghi(table: pd.DataFrame) -> None:
    """Some files give only the beam and the diffuse part."""
    site, is_placed = table.attrs, {"latitude", "longitude"} <= table.attrs.keys()
    if "ghi" not in table and {"dni", "dhi"} <= set(table) and is_placed and table.index.tz:
        from pvlib.solarposition import ephemeris

        times = table.index + pd.Timedelta(minutes=site.get("sampled_min", step_of(table) / 2))
        height = ephemeris(times, site["latitude"], site["longitude"])["apparent_elevation"]
        table.insert(
            0, "ghi", table["dhi"] + table["dni"] * np.sin(np.radians(height.clip(0))).to_numpy()
        )


def _looked_up(source: str | os.PathLike[str]) -> tuple[Any, dict[str, Any]]:
    """Return the data file behind a name or a path, and what its catalog entry says of the site."""
    entry = find("weather", source)
    content = entry.content()
    if not content.keys() & {"file", "pvlib_file"}:  # PVGIS writes JSON too
        return entry.path, {}
    known = ("description", "file", "pvlib_file", *_FACTS)
    for key in content.keys() - known:
        raise InputError(f"{entry.path}: {key}: unknown key. {suggest(key, known)}")
    facts = {key: as_number(content[key]) for key in content.keys() & _FACTS}
    if "file" in content:
        return entry.path.parent / str(content["file"]), facts
    return pvlib_data() / str(content["pvlib_file"]), facts


def as_number(value: Any) -> Any:
    """Return text such as 32.90 as a number; a document keeps it as it was typed."""
    return float(value) if re.fullmatch(r"[-+]?\d+\.?\d*", str(value)) else value


def _with_commas(text: str) -> str:
    """Undo what a spreadsheet does to a CSV file: other separators, and padded or empty rows."""
    text = re.sub(r"\Asep=.\n", "", text.lstrip("\n"))
    sample = text[len(text) // 2 :][:5000]
    separator = max(";\t", key=sample.count)
    if sample.count(separator) > sample.count(",") and not text.lstrip().startswith("{"):
        text = re.sub(r"(?<=\d),(?=\d)", ".", text).replace(separator, ",")
    if text.startswith("Latitude") or text.endswith(",\n"):
        text = re.sub(r"(?<!,),+$", "", text, flags=re.M)
    return text


def _in_local_time(table: pd.DataFrame, site: dict[str, Any], *, is_typical: bool) -> pd.DataFrame:
    """Return the table in standard time, with months from different years joined into one."""
    index = table.index
    from_longitude = round(site["longitude"] / 15) if "longitude" in site else None
    offset_h = site.pop("utc_offset_h", None if index.tz is None else from_longitude)
    days = pd.Series(index).diff().abs().dt.days
    is_typical = (is_typical or (days > 300).any()) and not _in_one_year(index).has_duplicates
    if is_typical:
        index = _in_one_year(index)
    if offset_h is not None:
        zone = fixed_zone(offset_h)
        index = index.tz_localize(zone) if index.tz is None else index.tz_convert(zone)
    if is_typical and len(index) >= 8760:  # wrap hours shifted past the year's end
        index = _in_one_year(index)
    return table.set_axis(index.rename("time"))


def _in_one_year(index: pd.DatetimeIndex) -> pd.DatetimeIndex:
    year = 2024 if ((index.month == 2) & (index.day == 29)).sum() >= 24 else 2018
    parts = {key: getattr(index, key) for key in ("month", "day", "hour", "minute")}
    stamps = pd.to_datetime(pd.DataFrame({"year": year} | parts), errors="coerce")
    return pd.DatetimeIndex(stamps).tz_localize(index.tz)


def _cleaned(table: pd.DataFrame, name: str) -> pd.DataFrame:
    columns = {}
    for key in table:
        low, high = COLUMNS[key]
        values = regular(table[key].where(table[key].between(low, high)), name)
        # Many sources leave 29 February out.
        leap_day = (values.index.month == 2) & (values.index.day == 29)
        values = values.fillna(values.shift(DAY // step_of(values))[leap_day])
        if values.notna().any():
            columns[key] = short_gaps_filled(values, 3 * 60).clip(lower=None if low == -90 else 0)
    if not columns:
        raise InputError(f"{name}: holds no irradiance, temperature or wind speed.")
    return pd.DataFrame(columns) + 0.0
