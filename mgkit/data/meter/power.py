"""Step 6: a channel's readings as mean power on a regular index."""

import re

import numpy as np
import pandas as pd

from mgkit.base.display import counted
from mgkit.data.meter import quality
from mgkit.data.meter.channels import Channel
from mgkit.data.meter.declared_unit import assumed_unit, declared_units
from mgkit.data.meter.intervals import Intervals, intervals_of
from mgkit.data.meter.job import Job
from mgkit.data.meter.numbers import parse_numbers
from mgkit.data.meter.table import Table, words
from mgkit.data.meter.times import Times
from mgkit.data.meter.units import ENERGY_KWH, POWER_KW
from mgkit.data.series import MAX_STEPS, restep

_REGISTER = (
    r"cumul|register read|meter ?read|z.hlerstand|meterstand|\bindex\b|odometer|counter|lifetime"
)


def as_power(channel: Channel, table: Table, times: Times, job: Job) -> pd.Series:
    """Return one channel in kW, with NaN in its gaps."""
    cells = table.body[channel.column][channel.rows]
    values = quality.without_flagged(parse_numbers(cells, job), channel, table, job)
    if np.isfinite(values).sum() < 2:
        raise job.error(
            f"{channel.label!r} holds {counted(np.isfinite(values).sum(), 'reading')}, and at "
            "least 2 are needed."
        )
    units = declared_units(channel, table, cells, job)
    is_register = _is_register(channel, values, times.stamps.seconds[channel.rows], units, job)
    spans = intervals_of(times, channel.rows, values, cells.index, job, is_instant=is_register)
    units = units if units is not None else assumed_unit(channel, spans, is_register, job)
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
    quality.warn_of_multiplier(table, job)
    return on_grid(values, spans, job).rename(channel.label)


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
    is_named = re.search(_REGISTER, words(channel.text))
    rises, falls = (changes > 0).sum(), (changes < 0).sum()
    if len(changes) < 24 or rises < 12 or falls > rises / (5 if is_named else 50):  # resets
        return False
    if not is_named:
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


def on_grid(kw: np.ndarray, spans: Intervals, job: Job) -> pd.Series:
    """Return the intervals' values on a regular index, with NaN in gaps."""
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
    step = spans.grid_s or int(np.gcd.reduce(length))
    count = int(start[-1] + length[-1] - start[0]) // step
    if count > MAX_STEPS or count > 50 * length.sum() / step + 2000:
        edge = int(np.diff(start).argmax())
        before, after = (pd.Timestamp(each, unit="s") for each in start[edge : edge + 2])
        raise job.error(
            f"spans {count:,} steps with only {len(kw):,} readings, jumping from {before} to "
            f"{after}. Check those dates; the limit is {MAX_STEPS:,} steps."
        )
    if spans.grid_s:
        first, values = _averaged(kw, start, length, step)
    else:
        first, values = int(start[0]), np.full(count, np.nan)
        for each in np.flatnonzero(np.bincount(length)):
            own = length == each
            steps = ((start[own] - first) // step)[:, None] + np.arange(each // step)
            values[steps] = kw[own, None]
    if step % 60:
        job.notes.append(f"Readings {step} seconds apart were averaged to minutes.")
        to_minute = -first % 60
        values, first, step = restep(values[to_minute // step :], step, 60), first + to_minute, 60
    if len(values) < 2:
        raise job.error("covers less than two minutes.")
    begin = pd.Timestamp(first, unit="s", tz=None if spans.zone is None else "UTC")
    index = pd.date_range(
        begin, periods=len(values), freq=f"{step // 60}min", unit="us", name="time"
    )
    return pd.Series(values, index if spans.zone is None else index.tz_convert(spans.zone))


def _averaged(
    kw: np.ndarray, start: np.ndarray, length: np.ndarray, step: int
) -> tuple[int, np.ndarray]:
    """Return the first step of the clock, and the mean power in each step that is half covered."""
    first, last = (round(each / step) * step for each in (start[0], start[-1] + length[-1]))
    edges = np.arange(first, last + 1, step)
    moments = np.column_stack([start, start + length]).ravel()

    def per_step(amounts: np.ndarray) -> np.ndarray:
        totals = np.cumsum(amounts)
        running = np.column_stack([totals - amounts, totals]).ravel()
        return np.diff(np.interp(edges, moments, running))

    seconds, energy = per_step(length * np.isfinite(kw)), per_step(length * np.nan_to_num(kw))
    return first, energy / np.where(seconds >= step / 2, seconds, np.nan)
