"""Convert local clock times to continuous time, across daylight saving changes."""

import re
from datetime import UTC, tzinfo
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd

from mgkit.data.calendar import fixed_zone, standard_offset, zone_of
from mgkit.data.meter.job import Job
from mgkit.data.meter.stamps import Stamps, offset_of
from mgkit.data.meter.table import Table, sample

# One zone for each common pair of offset and rule; the first six have rules of their own.
_ZONES = (
    "America/New_York", "Europe/Paris", "Europe/London", "Europe/Athens", "Australia/Sydney",
    "Pacific/Auckland", "America/Chicago", "America/Denver", "America/Los_Angeles",
    "America/Anchorage", "America/Halifax", "Australia/Adelaide",
)  # fmt: skip
_UTC = r"(?<![a-z])(utc|gmt)(\s*[-+]\d\d?(:?\d\d)?|(?![a-z]))"
_OF_THE_FILE = r"\b(creat|generated|exported|export (date|time)|print|download|updat|issued|saved)"
_OF_THE_STAMPS = r"\b(times?|dates?|tz|offset|readings|data|values|intervals?)\b|zone|stamp|zeit"


def add_declared_zone(table: Table, stamps: Stamps, columns: set[int], job: Job) -> None:
    """Take offsets from a column of zones, the time's header or a title, if stamps have none."""
    timed = ~np.isnan(stamps.seconds)
    if not np.isnan(stamps.offset_min[timed]).any():
        return
    stamps.offset_min = np.full(len(timed), np.nan)  # labels only at a clock change are no offsets
    for column in table.of_kind("text"):
        if not np.isnan([offset_of(cell) for cell in sample(table.body[column], 20)]).any():
            stamps.offset_min = table.body[column].map(offset_of).to_numpy(float)
            columns.add(column)
            return
    header = " ".join(table.names[column] for column in sorted(columns)[:2]).lower()
    rows = table.above.to_numpy().tolist()
    titles = [" ".join(row).lower() for row in rows if row != list(table.names.values())]
    of_header = (re.search(rf"(?<!\w){re.escape(header)}( in|:) {_UTC}", x) for x in titles)
    if "local" in header:
        return
    for text in (header, *(each[0] for each in of_header if each and header)):
        if zone := _fixed_zone_in(text):
            stamps.offset_min[:] = offset_of(zone[0])
            return
    for title in titles:
        zone = _fixed_zone_in(title)
        if not zone or re.search(_OF_THE_FILE, title[: zone.start()]):
            continue
        if _is_about_the_stamps(title, zone) and not any(map(_names_a_place, titles)):
            stamps.offset_min[:] = offset_of(zone[0])
            job.notes.append(f"The times are in {zone[0].upper()}, as a title says.")
            return
        job.warnings.append(
            f"A title mentions {zone[0].upper()}, but the readings were taken to be on the site's "
            f"clock. If they are not, add {zone[0].upper()} to the time's header."
        )


def _fixed_zone_in(text: str) -> re.Match[str] | None:
    # "GMT/BST" and "(UTC-05:00) Eastern Time" name clocks that change.
    if re.search(r"bst|local|daylight|\bdst\b|\d\d\) \w", text):
        return None
    return re.search(_UTC, text)


def _is_about_the_stamps(title: str, zone: re.Match[str]) -> bool:
    """Whether a title gives the zone of the readings, and not of one moment or of a name."""
    before, after = title[: zone.start()], title[zone.end() :]
    if re.search(r"\d:\d\d", before) or re.search(r"\d:\d\d", after):
        return False
    is_in_brackets = before.endswith(("(", "[")) and after.startswith((")", "]"))
    is_alone = not re.search(r"\w", before + after)
    return is_in_brackets or is_alone or bool(re.search(_OF_THE_STAMPS, title))


def _names_a_place(title: str) -> bool:
    return bool(re.search(r"zone\W+(europe|america|asia|australia|africa|pacific)/", title))


def _index(seconds: np.ndarray) -> pd.DatetimeIndex:
    return pd.DatetimeIndex(seconds.astype("datetime64[s]"))


def zone_with(seconds: np.ndarray, offset_min: np.ndarray, job: Job) -> tzinfo:
    """Return the zone to show instants in, given the offsets that the file wrote them with."""
    if job.tz is not None or "zone" in job.facts:
        return zone_of(job.tz or job.facts["zone"])
    offsets = np.unique(offset_min)
    if "offsets_min" in job.facts:
        standard, summer = job.facts["offsets_min"]
        zones = map(ZoneInfo, _ZONES)
        alike = (z for z in zones if standard_offset(z, 2020).total_seconds() == 60 * standard)
        return next(alike, fixed_zone(standard / 60)) if summer else fixed_zone(standard / 60)
    if len(offsets) == 1:
        if offsets[0] == 0:
            job.notes.append("The times are in UTC. Give tz= to have them on the site's own clock.")
        return fixed_zone(offsets[0] / 60) if offsets[0] else UTC
    instants = _index(seconds).tz_localize(UTC)
    for zone in map(ZoneInfo, _ZONES):
        local = instants.tz_convert(zone).tz_localize(None)
        if np.array_equal(local.asi8, seconds + 60 * offset_min):
            job.notes.append(f"The offsets are those of {zone}, so the index has that zone.")
            return zone
    return fixed_zone(offsets[0] / 60)


def from_clock(
    seconds: np.ndarray, values: np.ndarray, back_s: np.ndarray | int, job: Job
) -> tuple[np.ndarray, tzinfo | None]:
    """Return each row's start in continuous seconds, and the zone if one is known.

    ``seconds`` are clock times in the order of the file, and the interval starts ``back_s`` before
    them. A start of -1 marks a row that only fills the hour that did not exist.
    """
    zone = _likely_zone(seconds, back_s) if job.tz is None else zone_of(job.tz)
    if zone is None:
        return seconds - back_s, None
    # An end may be labelled by the clock before the change, or by the one after it.
    tries = [_instants(seconds - back_s, values, zone)]
    if np.any(back_s):
        ends = _instants(seconds, values, zone)
        tries.append(np.where(ends < 0, -1, ends - back_s))
    starts = min(tries, key=lambda each: pd.Series(each[each >= 0]).duplicated().sum())
    if job.tz is not None:
        if not pd.Series(starts[starts >= 0]).is_unique and pd.Series(seconds).is_unique:
            job.warnings.append(
                f"The file has readings in the hour that {zone} skips, so its times were taken as "
                "standard time all year."
            )
            return seconds - back_s - int(standard_offset(zone, 2020).total_seconds()), zone
        return starts, zone
    first = int(np.where(starts < 0, np.iinfo(np.int64).max, starts).argmin())
    job.notes.append(
        "The clock changes within the file. The index stays on the clock of the first reading, so "
        "that no hour is lost or doubled; give tz= to follow the changes."
    )
    offset_s = (seconds - back_s)[first] - starts[first]
    job.facts["clock_changes"] = str(zone)
    job.facts["ahead_of_standard_min"] = (
        int(offset_s - standard_offset(zone, 2020).total_seconds()) // 60
    )
    return np.where(starts < 0, -1, starts + offset_s), None


def _likely_zone(seconds: np.ndarray, back_s: np.ndarray | int) -> tzinfo | None:
    """Return a zone whose changes explain an hour that is missing or that comes twice."""
    ordered = np.sort(seconds)
    gaps = np.diff(ordered)
    if gaps.min() == gaps.max():
        return None
    step = np.median(gaps[gaps > 0])
    twice, before_hole = ordered[1:][gaps == 0], ordered[:-1][gaps == step + 3600]
    # Days that stand twice come from overlapping downloads; a change repeats only one hour.
    twice = twice[~np.isin(twice - 7200, twice) & ~np.isin(twice + 7200, twice)]
    if not len(twice) + len(before_hole):
        return None

    def explained(zone: ZoneInfo) -> int:
        count = 0
        for shift, weight in ((0, 2), (int(np.max(back_s)), 2), (3600, 1)):
            again = _index(twice - shift).tz_localize(zone, "NaT", "shift_forward").isna()
            hole = _index(before_hole + int(step) - shift).tz_localize(zone, True, "NaT").isna()
            count += weight * (2 * again.sum() * (shift != 3600 or weight == 2) + hole.sum())
        return count

    best = max(map(ZoneInfo, _ZONES[:6]), key=explained)
    return best if explained(best) else None


def _instants(seconds: np.ndarray, values: np.ndarray, zone: tzinfo) -> np.ndarray:
    is_newest_first = np.median(np.diff(seconds)) < 0
    is_summer = ~pd.Series(seconds).duplicated("last" if is_newest_first else "first").to_numpy()
    local = _index(seconds)
    aware = local.tz_localize(zone, is_summer, "NaT")
    instants, skipped = aware.asi8.copy(), aware.isna()
    if skipped.any():
        # Such a stamp stands for the hour after or before the change, whichever the file lacks.
        later, earlier = (
            (local[skipped] + pd.Timedelta(hours=h))
            .tz_localize(zone, True, "shift_forward")
            .as_unit("s")
            .asi8
            for h in (1, -1)
        )
        taken = instants[~skipped]
        is_filler = np.isin(later, taken) & np.isin(earlier, taken) & ~(np.abs(values[skipped]) > 0)
        instants[skipped] = np.where(is_filler, -1, np.where(np.isin(later, taken), earlier, later))
    return instants
