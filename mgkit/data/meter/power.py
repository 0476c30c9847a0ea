"""Step 5: a channel's readings as mean power on a regular index."""

import re
from pathlib import PurePath

import numpy as np
import pandas as pd

from mgkit.base.display import counted, duration
from mgkit.base.errors import suggest
from mgkit.data.meter.channels import Channel
from mgkit.data.meter.intervals import Intervals, intervals_of
from mgkit.data.meter.job import Job
from mgkit.data.meter.numbers import parse_numbers, suffixes
from mgkit.data.meter.table import Table, sample, words
from mgkit.data.meter.times import Times
from mgkit.data.meter.units import ENERGY_KWH, POWER_KW, UNITS, unit_in, units_in
from mgkit.data.series import MAX_STEPS, restep, short_gaps_filled

FILL_MIN = 60  # longer gaps stay gaps
_REGISTER = (
    r"cumul|register read|meter ?read|z.hlerstand|meterstand|\bindex\b|odometer|counter|lifetime"
)


def as_power(channel: Channel, table: Table, times: Times, job: Job) -> pd.Series:
    """Return one channel in kW."""
    cells = table.body[channel.column][channel.rows]
    values = parse_numbers(cells, job)
    if np.isfinite(values).sum() < 2:
        raise job.error(
            f"{channel.label!r} holds {counted(np.isfinite(values).sum(), 'reading')}, and at "
            "least 2 are needed."
        )
    units = _stated_units(channel, table, cells, job)
    is_register = _is_register(channel, values, times.stamps.seconds[channel.rows], units, job)
    spans = intervals_of(times, channel.rows, values, cells.index, job, is_instant=is_register)
    units = units if units is not None else _assumed_unit(channel, spans, is_register, job)
    distinct = pd.unique(np.atleast_1d(units))
    job.facts["unit"] = " and ".join(distinct)
    unit_of = np.broadcast_to(units, len(values))[spans.rows] if len(distinct) > 1 else distinct[0]
    values = values[spans.rows]
    if is_register:
        values = _differences(values, spans, job)
    for unit in distinct:
        factor = POWER_KW[unit] if unit in POWER_KW else ENERGY_KWH[unit] * 3600 / spans.length_s
        values = np.where(unit_of == unit, values * factor, values)
    _note_rating(table, job)
    return _with_gaps_told(_on_grid(values, spans, job).rename(channel.label), job)


def _stated_units(
    channel: Channel, table: Table, cells: pd.Series, job: Job
) -> str | np.ndarray | None:
    """Return the unit by the nearest thing that states it; a column of units gives one a row."""
    found: str | np.ndarray | None = unit_in(channel.unit_hint)
    if found is None and any(map(unit_in, suffixes(sample(cells, 50)))):
        found = _by_row(cells.str.replace(r"^[^a-zA-Z]*", "", regex=True), job)
    for column in table.of_kind("text") if found is None else ():
        own = table.body[column][channel.rows]
        if all(len(cell) < 25 and unit_in(cell) for cell in sample(own, 20) or [""]):
            found = _by_row(own, job)
        elif (
            re.fullmatch(r"units?|uom|unit of measure\w*", words(table.names[column]))
            and job.unit is None
        ):
            raise job.error(f"its unit is {sample(own, 1)}, which is neither power nor energy.")
    for cells_above in (table.above.get(channel.column, []), table.above.to_numpy().ravel()):
        # A title's "3 kW" is a rating or a peak, and says nothing about the column.
        titles = [re.sub(r"\d\s*[kM]?W\b", "", str(cell)) for cell in cells_above]
        named = {
            unit
            for title in titles
            for unit in units_in(title)
            if not re.search(r"(?i)peak|max|size|capacity|contract", title)
        }
        if found is None and len(named) == 1:
            found = named.pop()
            job.notes.append(f"The unit, {found}, is taken from the rows above the table.")
    if job.unit is None:
        return found
    given = UNITS.get(str(job.unit).strip().lower())
    if given is None:
        raise job.error(f"unit: {job.unit!r} is not known. {suggest(job.unit, UNITS.values())}")
    if found is not None and np.any(found != given):
        job.warnings.append(
            f"The file says {np.ravel(found)[0]}, but it was read in {given} as asked."
        )
    return given


def _by_row(cells: pd.Series, job: Job) -> np.ndarray:
    codes, labels = pd.factorize(cells)
    units = [unit_in(label) for label in labels]
    for label, unit in zip(labels, units, strict=True):
        if unit is None and label.strip() and not re.fullmatch(r"(?i)n/?a|nan|null", label):
            raise job.error(
                f"{label!r} is not a unit of power or energy.", (cells == label).idxmax()
            )
    usual = next(unit for unit in units if unit)
    return np.array([unit or usual for unit in units], dtype=object)[codes]


def _assumed_unit(channel: Channel, spans: Intervals, is_register: bool, job: Job) -> str:
    step_min, name = spans.length_s.min() / 60, words(channel.unit_hint)
    in_name = unit_in(PurePath(job.name).stem)
    if in_name and len(in_name) > 1:
        unit, why = in_name, "the file's name says so"
    elif is_register or re.search(r"\benergy\b", name):
        unit, why = "kWh", "it is energy"
    elif re.search(r"power|demand|load|leistung|puissance|potencia|potenza|vermogen", name):
        unit, why = "kW", "the column's name means power"
    elif step_min == 60:
        unit, why = "kW", "at hourly steps kW and kWh are the same"
    else:
        raise job.error(
            f"does not say what unit {channel.label!r} is in. At {step_min:g}-minute steps, kW and "
            f"kWh differ by a factor of {60 / step_min:g}, so give unit='kW' or unit='kWh' (or W, "
            "Wh, MW, MWh, J)."
        )
    job.warnings.append(
        f"No unit is stated. {unit} was assumed, as {why}; give unit= to settle it."
    )
    return unit


def _is_register(
    channel: Channel,
    values: np.ndarray,
    seconds: np.ndarray,
    units: str | np.ndarray | None,
    job: Job,
) -> bool:
    is_power = units is not None and np.ravel(units)[0] in POWER_KW
    if job.cumulative and is_power:
        raise job.error("cumulative applies to energy, but the values are power.")
    if job.cumulative is not None or is_power:
        return bool(job.cumulative)
    ordered = values[np.argsort(seconds, kind="stable")]
    changes = np.diff(ordered[np.isfinite(ordered)])
    if (
        len(changes) < 24
        or (changes < 0).sum() > (changes > 0).sum() / 50
        or (changes > 0).sum() < 12
    ):
        return False
    if not re.search(_REGISTER, words(channel.unit_hint)):
        raise job.error(
            f"{channel.label!r} only ever rises, as a meter's register does. Give cumulative=True "
            "to read its differences, or cumulative=False to read it as it is."
        )
    job.notes.append("The values are readings of a register, so their differences were read.")
    return True


def _differences(values: np.ndarray, spans: Intervals, job: Job) -> np.ndarray:
    used = np.append(np.diff(values), np.nan)
    used[:-1][np.diff(spans.start_s) != spans.length_s[:-1]] = np.nan
    if (used < 0).any():
        job.warnings.append(
            f"The register falls back {counted((used < 0).sum(), 'time')}; those steps count as "
            "gaps."
        )
    return np.where(used < 0, np.nan, used)


def _note_rating(table: Table, job: Job) -> None:
    """PVWatts states the array's size, by which its output becomes a profile per kW."""
    for row in table.above.to_numpy().tolist():
        if row[0].startswith("DC System Size") and re.fullmatch(r"\d*[.,]?\d+", row[1].strip()):
            job.facts["rated_kw"] = float(row[1].replace(",", ".")) or 1.0


def _on_grid(kw: np.ndarray, spans: Intervals, job: Job) -> pd.Series:
    known = np.flatnonzero(np.isfinite(kw))
    if len(known) < 2:
        raise job.error("holds fewer than 2 usable readings.")
    kept = slice(known[0], known[-1] + 1)
    if blank := len(kw) - (kept.stop - kept.start):
        job.facts["rows_dropped"] += int(blank)
        job.notes.append(
            f"{counted(blank, 'row')} without a value dropped from the start or the end."
        )
    kw, start, length = kw[kept], spans.start_s[kept], spans.length_s[kept]
    step = int(np.gcd.reduce(length))
    count = int(start[-1] + length[-1] - start[0]) // step
    if count > MAX_STEPS or count > 50 * length.sum() / step + 2000:
        edge = int(np.diff(start).argmax())
        before, after = (pd.Timestamp(each, unit="s") for each in start[edge : edge + 2])
        raise job.error(
            f"spans {count:,} steps with only {len(kw):,} readings, jumping from {before} to "
            f"{after}. "
            f"Check those dates; the limit is {MAX_STEPS:,} steps."
        )
    values = np.full(count, np.nan)
    for each in np.flatnonzero(np.bincount(length)):
        own = length == each
        values[((start[own] - start[0]) // step)[:, None] + np.arange(each // step)] = kw[own, None]
    first = int(start[0])
    if step % 60:
        job.notes.append(f"Readings {step} seconds apart were averaged to minutes.")
        values, first, step = (
            restep(values[-first % 60 // step :], step, 60),
            first + -first % 60,
            60,
        )
    if len(values) < 2:
        raise job.error("covers less than two minutes.")
    begin = pd.Timestamp(first, unit="s", tz=None if spans.zone is None else "UTC")
    index = pd.date_range(
        begin, periods=len(values), freq=f"{step // 60}min", unit="us", name="time"
    )
    return pd.Series(values, index if spans.zone is None else index.tz_convert(spans.zone))


def _with_gaps_told(trace: pd.Series, job: Job) -> pd.Series:
    filled = short_gaps_filled(trace, FILL_MIN)
    count, missing = int(filled.count() - trace.count()), filled.isna().to_numpy()
    job.facts["steps_filled"] += count
    if count:
        first = (trace.isna() & filled.notna()).idxmax()
        told = job.warnings if count > len(trace) / 20 else job.notes
        told.append(
            f"{counted(count, 'missing step')} in gaps of up to an hour got a straight line, the "
            f"first at {first}."
        )
    if missing.any():
        begins, ends = (
            np.flatnonzero(np.diff(missing, prepend=False, append=False)).reshape(-1, 2).T
        )
        longest = int((ends - begins).argmax())
        hours = (trace.index[1] - trace.index[0]) / pd.Timedelta(hours=1) * (ends - begins)
        job.warnings.append(
            f"{counted(len(begins), 'gap')} of over an hour, {duration(hours.sum())} in all, left "
            "as NaN. "
            f"The longest is {duration(hours[longest])} from {trace.index[begins[longest]]}."
        )
    if (
        filled.min() < -0.01 * filled.abs().max()
        and "net" not in words(f"{job.column} {trace.name}").split()
    ):
        job.warnings.append(
            f"Power is negative at times, down to {filled.min():.4g} kW: this may be a net meter."
        )
    return filled
