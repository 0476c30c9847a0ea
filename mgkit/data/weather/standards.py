"""Recognise the weather formats that pvlib reads, and read them through it."""

import csv
import io
import re
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from mgkit.base.scratch import scratch_folder
from mgkit.data.calendar import fixed_zone
from mgkit.data.weather.columns import COLUMNS, Read

_HOUR = pd.Timedelta(hours=1)
_WHOLE_IN_NSRDB = ("Time Zone", "Local Time Zone", "Elevation")


def _site(found: dict[str, Any], offset_h: float | None, **more: float) -> dict[str, Any]:
    altitude = found.get("altitude", found.get("elevation", 0))
    place = {"latitude": found["latitude"], "longitude": found["longitude"], "altitude": altitude}
    return place | more | ({} if offset_h is None else {"utc_offset_h": offset_h})


def _tmy2(text: str) -> Read:
    from pvlib.iotools import read_tmy2

    # pvlib splits the header at spaces, which a city's name may hold, and opens only paths.
    header, _, rows = text.partition("\n")
    header = re.sub(r"^\s*(\d{5}).*?(\s[A-Z]{2}\s+-?\d+\s+[NS]\s)", r" \1 SITE\2", header)
    with scratch_folder() as folder:
        path = Path(folder, "weather.tm2")
        path.write_text(f"{header}\n{rows.rstrip()}\n", encoding="ascii", errors="replace")
        table, found = read_tmy2(str(path))
    table = table.rename(columns={"GHI": "ghi", "DNI": "dni", "DHI": "dhi"})
    table["temp_air"], table["wind_speed"] = table["DryBulb"] / 10, table["Wspd"] / 10  # in tenths
    return Read(table, _site(found, found["TZ"]))


def _tmy3(text: str) -> Read:
    from pvlib.iotools import read_tmy3

    header, _, rows = text.partition("\n")
    header = re.sub(r'"[^"]*"', lambda quoted: quoted[0].replace(",", " ").strip('"'), header)
    table, found = read_tmy3(io.StringIO(f"{header}\n{rows}"))
    # Stamps end their hour, and pvlib moves midnight after 28 February of a leap year a day on.
    days = pd.to_datetime(table["Date (MM/DD/YYYY)"].to_numpy(), format="%m/%d/%Y")
    hours = table["Time (HH:MM)"].str.partition(":")[0].astype(int).to_numpy()
    table.index = (days + (hours - 1) * _HOUR).tz_localize(fixed_zone(found["TZ"]))
    return Read(table, _site(found, found["TZ"]))


def _epw(text: str) -> Read:
    from pvlib.iotools import read_epw

    table, found = read_epw(io.StringIO(text))
    if table.index.has_duplicates:  # several rows an hour, which pvlib stamps alike
        known = {
            key: table[key].where(table[key].between(*COLUMNS[key]))
            for key in COLUMNS
            if key in table
        }
        table = pd.DataFrame(known).groupby(level=0, sort=False).mean()
    offset = re.search(r"Irradiance Time Offset \(h\):\s*(-?[\d.]+)", text[:3000])
    if offset or text.startswith("LOCATION,unknown,-,unknown,ECMWF/ERA"):
        # PVGIS names the local zone, but its rows are those of its CSV files, in UTC.
        table.index = table.index.tz_localize(None).tz_localize("UTC")
        sampled = {"sampled_min": 60 * (float(offset[1]) % 1)} if offset else {}
        return Read(table, _site(found, found["TZ"], **sampled))
    return Read(table, _site(found, found["TZ"]))


def _nsrdb(text: str) -> Read:
    from pvlib.iotools import read_nsrdb_psm4

    # pvlib takes only whole numbers for the zones and the elevation, so it is given zeros.
    names, values, rows = text.split("\n", 2)
    facts = dict(zip(*csv.reader([names, values]), strict=False))
    stated = {x: facts[x].strip(" -") and float(facts[x]) for x in _WHOLE_IN_NSRDB}
    header = io.StringIO()
    csv.writer(header).writerows([facts, (facts | dict.fromkeys(stated, 0)).values()])
    table, found = read_nsrdb_psm4(io.StringIO(header.getvalue().replace("\r", "") + rows))
    table.index = table.index.tz_localize(None).tz_localize(fixed_zone(float(stated["Time Zone"])))
    found["altitude"], local = stated["Elevation"] or 0, stated["Local Time Zone"]
    offset_h = (float(stated["Time Zone"]) or None) if local == "" else float(local)
    # The values are snapshots; hourly files take them at half past. The wind is near the ground.
    step_min = (table.index[1] - table.index[0]) // pd.Timedelta(minutes=1)
    sampled_min = table.index[0].minute % step_min
    table.index = table.index - pd.Timedelta(minutes=sampled_min)
    return Read(table, _site(found, offset_h, sampled_min=sampled_min, wind_height_m=2))


def _pvgis_typical(text: str) -> Read:
    from pvlib.iotools import read_pvgis_tmy

    is_json = text.lstrip().startswith("{")
    rows = [] if is_json else list(re.finditer(r"^\d{8}:\d{4},.*\n", text + "\n", re.M))
    if rows:  # pvlib reads 8,760 rows whatever is there, so fill up with copies and drop them
        text = text[: rows[0].start()] + "".join(row[0] for row in rows) + rows[-1][0] * 8760
    table, found = read_pvgis_tmy(io.BytesIO(text.encode()), "json" if is_json else "csv")
    return Read(table[: len(rows) or None], pvgis_site(found))


def pvgis_site(found: dict[str, Any]) -> dict[str, Any]:
    """Return what pvlib's metadata of a PVGIS typical year says of the site."""
    place = found["inputs"].get("location", found["inputs"])
    offset_h = place.get("irradiance time offset", place.get("irradiance_time_offset", 0))
    return _site(place, None, sampled_min=60 * offset_h)


def _pvgis_hourly(text: str) -> Read:
    from pvlib.iotools import read_pvgis_hourly

    is_json = text.lstrip().startswith("{")
    table, found = read_pvgis_hourly(io.StringIO(text), "json" if is_json else "csv")
    head, told = text[:3000], []
    if "P" in table and (rating := re.search(r'(?:\(kWp\):|"peak_power":)\s*([\d.]+)', head)):
        table["solar_kw_per_kw"] = table["P"] / 1000 / float(rating[1])
    elif _is_flat(table, head):
        table["ghi"] = table.filter(like="poa_").sum(axis=1)
    else:
        told = [
            "Its irradiance is that of a tilted or tracking plane, and was left out. For solar, "
            "download it with PV power, or with a fixed slope of 0."
        ]
    sampled_min = table.index[0].minute
    table.index = table.index.floor("h")
    place = found["inputs"].get("location", found["inputs"])
    return Read(table, _site(place, None, sampled_min=sampled_min), told)


def _is_flat(table: pd.DataFrame, head: str) -> bool:
    """Whether a series is that of a fixed, horizontal plane. A tracker's axis may have slope 0."""
    is_level = re.search(r'Slope:\s*0 deg|"slope":\s*{\s*"value":\s*0\b', head)
    tracks = re.search(r'Azimuth:\s*-?\s*deg|_axis"|[- ]axis\b|[Tt]rack', head)
    above_air = 1414 * np.sin(np.radians(table.get("solar_elevation", 90))) + 50
    is_too_bright = (table.filter(like="poa_").sum(axis=1) > above_air).mean() > 0.01
    return bool(is_level) and not tracks and not (is_too_bright and "solar_elevation" in table)


_FORMATS: tuple[tuple[str, str, Callable[[str], Read]], ...] = (
    ("EPW", r"\A\W*LOCATION,", _epw),
    ("TMY3", r"\A.*\n\W*Date \(MM/DD/YYYY\)", _tmy3),
    ("TMY2", r"\A\s*\d{5} .* [NS] +\d+ +\d+ [EW] ", _tmy2),
    ("NSRDB", r"\A\W*Source\W*,\W*Location ID.*Local Time Zone.*\n.*\n.*Minute", _nsrdb),
    ("PVGIS", r"\ALatitude \(decimal[\s\S]*^time\(UTC\),|\"months_selected\"", _pvgis_typical),
    ("PVGIS", r"\ALatitude \(decimal[\s\S]*^time,|\"radiation_db\"", _pvgis_hourly),
)


def recognised(text: str) -> tuple[str, Callable[[str], Read]] | None:
    """Return the name and the reader of the format that a file begins like."""
    head = text[:8000]
    matches = ((name, read) for name, mark, read in _FORMATS if re.search(mark, head, re.M))
    return next(matches, None)
