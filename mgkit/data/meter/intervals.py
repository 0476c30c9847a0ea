"""When each reading's interval starts and how long it lasts, sorted and without duplicates."""

from dataclasses import dataclass
from datetime import tzinfo

import numpy as np
import pandas as pd

from mgkit.base.display import counted, duration, listed
from mgkit.data.meter.clock import from_clock, zone_with
from mgkit.data.meter.job import Job
from mgkit.data.meter.times import Times
from mgkit.data.plausibility import MINOR
from mgkit.data.series import STEPS_MIN

_USUAL_S = tuple(60 * step for step in STEPS_MIN)
_SETTLED = 12  # equal gaps in a row that show a change of step, not missing readings


@dataclass(frozen=True)
class Intervals:
    """Seconds from 1970: in UTC if there is a zone, else on the file's own clock."""

    rows: np.ndarray  # positions within the channel
    start_s: np.ndarray
    length_s: np.ndarray
    zone: tzinfo | None
    grid_s: int | None = None  # the step to average onto, for readings that keep to none


def intervals_of(
    times: Times,
    rows: np.ndarray,
    values: np.ndarray,
    numbers: pd.Index,
    job: Job,
    *,
    is_instant: bool,
) -> Intervals:
    """Return the intervals of some rows. An instant, such as a register reading, is a start."""
    clock, offset_min = times.stamps.seconds[rows].astype(np.int64), times.stamps.offset_min[rows]
    has_offsets = not np.isnan(offset_min).all()
    if has_offsets and np.isnan(offset_min).any():
        raise job.error(
            "has no UTC offset, though other rows do.", numbers[np.isnan(offset_min).argmax()]
        )
    shift = (60 * offset_min).astype(np.int64) if has_offsets else 0
    if drifting_step := _drifting_step(clock - shift):
        seconds, step, ends_early = clock - shift, drifting_step, False
    else:
        seconds, step, ends_early = _snapped(clock - shift, numbers, job)
    is_end = not is_instant and _is_end(times, seconds + shift, step, ends_early, job)
    if drifting_step:
        length = np.full(len(seconds), step)
    else:
        length = _lengths(seconds, step, times.stamps.length_min[rows], is_end)
    if length.min() != length.max():
        steps = listed(f"{each / 60:g}" for each in np.unique(length))
        job.warn(
            MINOR, f"The file mixes steps of {steps} minutes. Each reading was spread over its own."
        )
    zone: tzinfo | None
    if has_offsets:
        start, zone = seconds - length * is_end, zone_with(seconds, offset_min, job)
    else:
        start, zone = from_clock(seconds, values, length * is_end, job)
    order = np.argsort(start, kind="stable")
    on_clock = None if has_offsets else clock
    order = _without_skipped_hour(order[start[order] != -1], start, clock, values, numbers, job)
    order = _deduplicated(order, start, on_clock, values, numbers, job)
    if (order[1:] < order[:-1]).mean() > 0.01:
        job.notes.append("The rows were put in order of time.")
    start, length = start[order], length[order]
    if drifting_step:
        return _until_the_next(order, start, step, zone, job)
    overlap = np.flatnonzero(
        (start[1:] < start[:-1] + length[:-1]) | (np.diff(start) % np.gcd.reduce(length) != 0)
    )
    if len(overlap):
        raise job.error(
            f"does not fit the file's step of {step / 60:g} minutes: it comes "
            f"{(start[overlap[0] + 1] - start[overlap[0]]) / 60:g} minutes after the reading "
            "before it.",
            numbers[order[overlap[0] + 1]],
        )
    return Intervals(order, start, length, zone)


def _drifting_step(seconds: np.ndarray) -> int | None:
    """Return the step that a logger nearly keeps, if its stamps wander off every grid."""
    if len(seconds) < _SETTLED or np.ptp(np.diff(seconds)) == 0 == (seconds[1] - seconds[0]) % 60:
        return None
    gaps = np.diff(np.unique(seconds))
    if not len(gaps):
        return None
    usual = np.median(gaps)
    step = min(_USUAL_S, key=lambda each: abs(each - usual))
    if usual % 60 == 0 and usual != step:
        return None  # a step of its own, such as 7 minutes
    is_steady = np.mean(np.abs(gaps - step) <= 0.2 * step) >= 0.9 and abs(usual - step) < 0.1 * step
    phase = np.angle(np.exp(2j * np.pi * (seconds % step) / step).mean()) / (2 * np.pi) * step
    off = np.abs((seconds - phase + step / 2) % step - step / 2)
    return step if is_steady and np.mean(off > _jitter_s(step)) > 0.1 else None


def _jitter_s(step: int) -> int:
    """Return how far a stamp may lie from its step, and still be moved onto it."""
    return max(step // 10, 60 * (step > 120), 20)


def _until_the_next(
    order: np.ndarray, start: np.ndarray, step: int, zone: tzinfo | None, job: Job
) -> Intervals:
    """Return intervals that each last until the next reading, unless one is missing."""
    gaps = np.diff(start, append=start[-1] + step)
    job.notes.append(
        f"The readings come about every {np.median(gaps):g} seconds, and were averaged onto steps "
        f"of {counted(step // 60, 'minute')}."
    )
    return Intervals(order, start, np.where(gaps < 1.5 * step, gaps, step), zone, grid_s=step)


def _snapped(seconds: np.ndarray, numbers: pd.Index, job: Job) -> tuple[np.ndarray, int, bool]:
    """Return stamps without a logger's jitter, the usual step, and whether they read like 00:59."""
    gaps = np.diff(seconds)
    if len(gaps) and gaps.min() == gaps.max() in _USUAL_S and seconds[0] % gaps[0] == 0:
        return seconds, int(gaps[0]), False  # as most files are
    gaps = np.diff(np.sort(seconds))
    gaps = gaps[gaps > 0]
    if not len(gaps):
        raise job.error("every row has the same time, but at least 2 different ones are needed.")
    if np.median(gaps) >= 45:
        gaps = np.maximum(np.round(gaps / 60), 1).astype(np.int64) * 60
    sizes, counts = np.unique(gaps, return_counts=True)
    step = int(sizes[counts.argmax()])
    if step > 3600:
        raise job.error(
            f"its readings are {duration(step / 3600)} apart, but steps of an hour or less are "
            "needed. Ask the utility for interval data. A sheet of bills is given beside it, as "
            "bills, and twelve totals as monthly_kwh."
        )
    if step < 60:
        return seconds, step, False
    off = (seconds + step // 2) % step - step // 2
    if not off.any() or (np.abs(off) > _jitter_s(step)).mean() > 0.5:
        return (seconds + 30) // 60 * 60, step, False
    is_near = np.abs(off) <= _jitter_s(step)
    ends_early = bool((off == off[0]).all() and off[0] in (-1, -60))
    if not ends_early and (off[is_near] != 0).any():
        job.notes.append(
            f"Times up to {np.abs(off[is_near]).max()} seconds off the step were moved onto it."
        )
    return seconds - off * is_near, step, ends_early


def _is_end(times: Times, clock: np.ndarray, step: int, ends_early: bool, job: Job) -> bool:
    is_end = ends_early or times.is_end
    if job.stamps is not None:
        return job.stamps == "end"
    if is_end:
        job.notes.append("Each stamp ends its interval, and was moved to the start.")
    elif is_end is None and clock.min() % 86400 == step and clock.max() % 86400 == 0:
        is_end = True
        job.notes.append(
            "The stamps run from one step past midnight to midnight, so they were taken as ends "
            "of intervals. If they are starts, give stamps='start'."
        )
    return bool(is_end)


def _lengths(seconds: np.ndarray, step: int, declared_min: np.ndarray, is_end: bool) -> np.ndarray:
    """Return each reading's length: as the file declares it, or from the stamps around it."""
    distinct = np.sort(seconds)
    distinct = distinct[np.append(True, distinct[1:] != distinct[:-1])]
    gaps = np.diff(distinct)
    if (gaps == step).all():
        return np.full(len(seconds), step)
    # An end of 00:14 means 00:15, and a change of the clock adds or takes an hour.
    declared = 60 * ((np.nan_to_num(declared_min, nan=step / 60) - 1) % 60 + 1).astype(np.int64)
    declared += 60 * ((declared % 300 == 240) & (step > 240))
    if step >= 60 and not np.isnan(declared_min).all() and np.median(declared) in gaps:
        return declared
    edges = np.flatnonzero(np.diff(gaps, prepend=-1, append=-1))
    is_settled = np.repeat(np.diff(edges) >= _SETTLED, np.diff(edges)) & (3600 % gaps == 0)
    settled = pd.Series(gaps).where(is_settled)
    usual = settled.bfill().ffill() if is_end else settled.ffill().bfill()
    usual = usual.fillna(step).to_numpy(np.int64)
    # Next to a gap, the step of the other side may be the one that fits.
    other = (settled.ffill() if is_end else settled.bfill()).to_numpy()
    usual = np.where(gaps == other, gaps, usual)
    usual = np.append(usual[0], usual) if is_end else np.append(usual, usual[-1])
    return usual[np.searchsorted(distinct, seconds)]


def _without_skipped_hour(
    order: np.ndarray,
    start: np.ndarray,
    clock: np.ndarray,
    values: np.ndarray,
    numbers: pd.Index,
    job: Job,
) -> np.ndarray:
    """Drop readings of the hour that the clock skips in spring, if stamped as the hour after it."""
    times = start[order]
    again = np.flatnonzero(np.diff(times) == 0) + 1
    if not len(again):
        return order
    ahead = clock[order] - times
    hour_before = np.maximum(np.searchsorted(times, times[again] - 3600, "right") - 1, 0)
    has_jumped = ahead[again] - ahead[hour_before] == 3600
    earlier, later = values[order[again - 1]], values[order[again]]
    extra = again[has_jumped & (np.abs(earlier - later) > 0)]
    if len(extra) and len(extra) > np.sum(np.abs(earlier - later) > 0) / 2:
        job.facts["rows_dropped"] += len(extra)
        job.warn(
            MINOR,
            f"Where the clock goes forward, {counted(len(extra), 'time')} had two readings, as in "
            f"row {numbers[order[extra[0]]]}. The first of each pair was kept.",
        )
        return np.delete(order, extra)
    return order


def _deduplicated(
    order: np.ndarray,
    start: np.ndarray,
    clock: np.ndarray | None,
    values: np.ndarray,
    numbers: pd.Index,
    job: Job,
) -> np.ndarray:
    """Drop rows that repeat a reading, as overlapping downloads do; refuse those that differ."""
    if not (np.diff(start[order]) == 0).any():
        return order
    order = order[np.lexsort((np.isnan(values[order]), start[order]))]
    again = np.flatnonzero(np.diff(start[order]) == 0) + 1
    first, second = values[order[again - 1]], values[order[again]]
    clash = again[~np.isnan(second) & ~np.isclose(first, second, rtol=1e-9, atol=0)]
    if len(clash):
        one, other = order[clash[0] - 1], order[clash[0]]
        cure = "Remove one."
        if len(clash) > len(order) / 5:
            cure = "So do many rows: if the file holds several meters, keep one."
        elif clock is not None and (clock[other] + 3600) % 86400 <= 5 * 3600:  # when clocks change
            cure = "If the clock went back there, give tz=; otherwise remove one."
            if job.tz is not None:
                cure = (
                    f"The clock of {job.tz} does not go back then: check the zone, or remove one."
                )
        raise job.error(
            f"has the same time as row {numbers[one]}, but the value {values[other]:g} in place of "
            f"{values[one]:g}. {cure}",
            numbers[other],
        )
    job.facts["rows_dropped"] += len(again)
    job.notes.append(f"{counted(len(again), 'row')} that only repeat another were dropped.")
    return np.delete(order, again)
