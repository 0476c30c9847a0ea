"""Weather in tables that pvlib has no reader for: those of several services, and plain ones.

The cells, numbers and times are read as a meter file's are.
"""

import re
from collections.abc import Callable
from dataclasses import dataclass, field
from itertools import product
from typing import Any

import numpy as np
import pandas as pd

from mgkit.base.errors import InputError
from mgkit.data.calendar import fixed_zone, is_utc, standard_offset, zone_of
from mgkit.data.meter.cells import cells_of
from mgkit.data.meter.intervals import intervals_of
from mgkit.data.meter.job import Job
from mgkit.data.meter.numbers import parse_numbers
from mgkit.data.meter.power import on_grid
from mgkit.data.meter.table import Table, find_table, words
from mgkit.data.meter.times import Times, find_times
from mgkit.data.weather.columns import SUNNY, Read, column_of, picked

_NUMBER = r"[-+]?\d+(?:[.,]\d*)?"
_PLACE = {
    "latitude": "lat|latitude",
    "longitude": "lon|long|lng|longitude",
    "altitude": "el|elev|elevation|site elevation|altitude",
}
_HEAD_ROWS, _TITLE_ROWS = 80, 6


@dataclass
class Layout:
    """What a service's header says: where the table begins, the site, and the rows' UTC offset."""

    first: int
    site: dict[str, Any]
    offset_h: float | None
    labels: dict[str, str] = field(default_factory=dict)  # fuller names for columns
    warnings: list[str] = field(default_factory=list)
    is_sampled: bool = False  # whether a stamp is an instant within its interval


Rows = list[list[str]]


def _numbers(pairs: dict[str, str], names: dict[str, str]) -> dict[str, float]:
    return {
        key: float(value.replace(",", "."))
        for key, form in names.items()
        for name, value in pairs.items()
        if re.fullmatch(form, words(name)) and re.fullmatch(_NUMBER, value)
    }


def _standard(zone: str) -> dict[str, float]:
    """Return the offset of a named zone's standard time. UTC says nothing of the site."""
    try:
        found = zone_of(zone)
    except InputError:
        return {}
    return (
        {}
        if is_utc(found)
        else {"utc_offset_h": standard_offset(found, 2024).total_seconds() / 3600}
    )


def _row_with(rows: Rows, form: str) -> int:
    return next(i for i, row in enumerate(rows) if re.search(form, ",".join(row), re.I))


def _nasa_power(rows: Rows) -> Layout:
    """Hours are starts, in UTC or in "local solar time": the zone of the longitude."""
    first = _row_with(rows, "-END HEADER-") + 1
    text = "\n".join(" ".join(row) for row in rows[:first])
    site = _numbers(dict(re.findall(rf"(?i)(l\w+itude):?\s+({_NUMBER})", text)), _PLACE)
    site |= _numbers(dict(re.findall(rf"(Elevation).*= *({_NUMBER})", text)), _PLACE)
    labels = {x: f"{x} ({unit})" for x, unit in re.findall(r"(?m)^(\w+) .*\((.+?)\)", text)}
    return Layout(first, site, 0 if " in UTC" in text else round(site["longitude"] / 15), labels)


def _open_meteo(rows: Rows) -> Layout:
    """All rows have one offset, which may be that of summer time."""
    facts = dict(zip(map(str.lower, rows[0]), rows[1], strict=True))
    site = _numbers(facts, _PLACE) | _standard(facts.get("timezone", ""))
    headers = [i for i, row in enumerate(rows) if "time" in map(str.lower, row)]
    # The current weather, in one row, may come before the series.
    first = next(i for i in headers if i + 2 not in headers)
    return Layout(first, site, int(facts["utc_offset_seconds"]) / 3600)


def _wind_toolkit(rows: Rows) -> Layout:
    first = _row_with(rows, r"(^|,)Year\b")
    pairs = {a: b for row in rows[:first] for a, b in zip(row[::2], row[1::2], strict=False)}
    site = _numbers(pairs, _PLACE | {"utc_offset_h": "site timezone", "data": "data timezone"})
    told = [] if "data" in site else ["The file names no time zone, and was taken to be in UTC."]
    return Layout(first, site, site.pop("data", 0), warnings=told, is_sampled=True)


def _sam_solar(rows: Rows) -> Layout:
    """Hours are starts in standard time; a column of minutes says when the sun was sampled."""
    zones = {"data": "tz|time ?zone|hour offset", "utc_offset_h": "local time zone"}
    site = _numbers(dict(zip(rows[0], rows[1], strict=True)), _PLACE | zones)
    offset_h = site.pop("data")
    site = ({"utc_offset_h": offset_h} if offset_h else {}) | site
    if "NSRDB" in rows[1]:
        site["wind_height_m"] = 2
    if not offset_h and abs(site["longitude"]) < 25:  # then 0 is the site's own zone
        site.setdefault("utc_offset_h", 0)
    return Layout(2, site, offset_h, is_sampled=bool({"minute", "min"} & set(map(words, rows[2]))))


def _sam_wind(rows: Rows) -> Layout:
    """A year from 1 January in standard time. The ninth field is the zone, or else the step."""
    facts = dict(zip(("lat", "lon", "elev", "zone"), rows[0][5:], strict=False))
    site = _numbers(facts, _PLACE | {"zone": "zone"})
    zone = site.pop("zone", None)
    if "longitude" in site and (zone is None or abs(zone - site["longitude"] / 15) > 2.5):
        zone = round(site["longitude"] / 15)
    elif "longitude" not in site and zone == 1:
        zone = None
    first = _row_with(rows, "m/s") + 1
    rows[first] = [
        f"{'wind ' * ('speed' in name.lower())}{name} at {height} m ({unit})"
        for name, unit, height in zip(*rows[first - 2 : first + 1], strict=True)
    ]
    return Layout(first, site | ({} if zone is None else {"utc_offset_h": zone}), zone)


def _ninja(rows: Rows) -> Layout:
    """Hours are starts, in UTC. A turbine's wind is at its hub, and an array's sun on its plane."""
    first = _row_with(rows, r"^\W?time,")
    text = "\n".join(",".join(row) for row in rows[:first])
    facts = dict(re.findall(r'(\w+)"*: *"*(-?\d+\.?\d*)', text))
    site = _numbers(facts, _PLACE | {"wind_height_m": "height", "capacity": "capacity"})
    units = dict(re.findall(r"(\w+) in ([^,\n]+)", text))
    site |= _standard(units.get("local_time", ""))
    labels = {
        name: f"{name} ({unit.strip()})" for name, unit in units.items() if "time" not in name
    }
    told = []
    if not re.search(r"(?i)solar|\bpv\b", text.partition("\n")[0]):
        site.pop("capacity", None)
        if "wind_speed" in units and "wind_height_m" not in site:
            told = ["The file gives no height for the wind, which was taken to be at 10 m."]
    return Layout(first, site, 0, labels, told)


_SERVICES: tuple[tuple[str, str, Callable[[Rows], Layout]], ...] = (
    ("NASA POWER", r"\A\W*BEGIN HEADER", _nasa_power),
    ("Open-Meteo", r"\A.*utc_offset_seconds", _open_meteo),
    ("renewables.ninja", r"\A\W*Renewables\.ninja", _ninja),
    ("WIND Toolkit", r"\A(.*,)?Site ?ID,[\s\S]*\n(.*,)?Year\b", _wind_toolkit),
    ("SAM wind", r"\A.*\n(.*\n)?(.*,)?Speed\b.*\n.*m/s.*\n[\d.,]+\n[-\d]", _sam_wind),
    ("SAM", r"\A(?=(.*,)?lat(itude)?\b)(?=(.*,)?(tz|time ?zone)\b).*\n.*\n.*[a-z]{3}", _sam_solar),
)


def read_table(content: bytes, job: Job, wind_height_m: float | None) -> tuple[str, Read]:
    """Return the name of a table's format, and its weather."""
    cells = cells_of(content, job)
    rows = [[cell.strip() for cell in row] for row in cells[:_HEAD_ROWS].to_numpy().tolist()]
    filled = [i for i, row in enumerate(rows) if any(row) and row[0][:4] != "sep="]
    lines = [",".join(rows[i])[:5000] for i in filled]
    for titles, (form, mark, layout_of) in product(range(_TITLE_ROWS + 1), _SERVICES):
        if re.search(mark, "\n".join(lines[titles:]), re.I):
            head = [rows[i] for i in filled[titles:]]
            try:
                layout = layout_of(head)
                names = [layout.labels.get(x, x) for x in head[layout.first]]
            except (ValueError, LookupError, StopIteration):
                raise job.error(
                    f"begins like {form} weather, but its header is not whole. Use the file as it "
                    "was downloaded."
                ) from None
            cells = cells[filled[titles + layout.first] :].copy()
            if len(cells) < 2:
                raise job.error(f"has the header of {form} weather, but no rows.")
            cells.iloc[0] = names
            return form, _of_service(form, cells, layout, job, wind_height_m)
    return "table", _plain(cells[min(filled, default=0) :], job, wind_height_m)


def _values(table: Table, times: Times, job: Job) -> pd.DataFrame:
    """Return the columns of numbers, by their names with any rows of units below those."""
    columns = [column for column in table.of_kind("number") if column not in times.columns]
    above = table.above[-4:].to_numpy().tolist()
    options = [[table.names[c] for c in columns]]
    options += [[" ".join(row[c] for row in above[i:]) for c in columns] for i in range(len(above))]
    labels = max(options, key=lambda each: sum(map(bool, map(column_of, each))))
    values: dict[str, np.ndarray] = {}
    for column, label in zip(columns, labels, strict=True):
        name = " ".join(label.split())
        name = name if name and name not in values else f"column {column + 1} {name}".strip()
        values[name] = parse_numbers(table.body[column], job, quiet=not column_of(name))
    return pd.DataFrame(values, range(len(table.body)))[~np.isnan(times.stamps.seconds)]


def _of_service(
    form: str, cells: pd.DataFrame, layout: Layout, job: Job, wind_height_m: float | None
) -> Read:
    if form == "Open-Meteo":  # daily values may follow the hourly ones
        is_header = (cells[1:].iloc[:, :2] == "time").any(axis=1)
        cells = cells[: 1 + int(np.append(is_header, True).argmax())]
    if not re.search(r"(?i)\b(time|h(ou)?r)\b", " ".join(cells.iloc[0])) and len(cells) < 8761:
        raise job.error(f"is {form} weather, but not by the hour. Download hourly values.")
    table, times = find_times(find_table(cells, job), job)
    values, seconds = _values(table, times, job), times.stamps.seconds
    is_utc_count = not np.isnan(times.stamps.offset_min).all()  # Unix time
    index = pd.to_datetime(seconds[~np.isnan(seconds)], unit="s")
    step = pd.Series(index).diff().median()
    if not pd.Timedelta(minutes=1) <= step <= pd.Timedelta(hours=1):
        raise job.error(f"is {form} weather, but not by the hour. Download hourly values.")
    site = layout.site
    if layout.is_sampled:
        site["sampled_min"] = (index[0] - index[0].floor(step)).total_seconds() / 60
        index -= pd.Timedelta(minutes=site["sampled_min"])
    output = next((label for label in values if label.startswith("electricity")), None)
    if output and (capacity_kw := site.pop("capacity", None)):
        values[output] /= capacity_kw
        values = values.rename(columns={output: "solar_kw_per_kw"})
    if form == "Open-Meteo":
        sunny = [x for x in values if (c := column_of(x)) and c.key in SUNNY]
        if means := [label for label in sunny if "instant" not in label]:
            index -= step  # radiation is the mean of the step before its stamp
            values = values.rename(columns={x: f"{x} sampled" for x in sunny if x not in means})
        elif sunny:
            site["sampled_min"] = 0
    if layout.offset_h is not None:
        index = index.tz_localize(fixed_zone(0 if is_utc_count else layout.offset_h))
    read = picked(values.set_axis(index), step.total_seconds() / 60, wind_height_m)
    # A service's other columns are known to be of no use here.
    return Read(read.table, site | read.site, layout.warnings + job.warnings)


def _plain(cells: pd.DataFrame, job: Job, wind_height_m: float | None) -> Read:
    """Read named columns beside times, in any layout that a meter file may have."""
    if not any(map(column_of, {x[:100] for x in cells[:_HEAD_ROWS].to_numpy().ravel() if x > "9"})):
        return Read(pd.DataFrame())
    table, times = find_times(find_table(cells, job), job)
    values, timed = _values(table, times, job), ~np.isnan(times.stamps.seconds)
    some = values.max(axis=1).to_numpy()
    spans = intervals_of(times, timed, some, table.body.index[timed], job, is_instant=False)
    read = picked(values.iloc[spans.rows], np.median(spans.length_s) / 60, wind_height_m)
    usable = read.table.loc[:, read.table.count() > 1]
    read.table = pd.DataFrame({key: on_grid(x.to_numpy(), spans, job) for key, x in usable.items()})
    read.warnings += job.warnings
    if ahead := job.facts.get("ahead_of_standard_min"):  # it began in summer time
        read.table.index -= pd.Timedelta(minutes=ahead)
    zone = getattr(read.table.index, "tz", None)
    if zone is not None and not is_utc(zone):
        offset = standard_offset(zone, read.table.index[0].year)
        read.site["utc_offset_h"] = offset.total_seconds() / 3600
    return read
