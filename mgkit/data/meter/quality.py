"""Data quality checks: dropped rows, flagged readings, gaps, and unlikely results."""

import re

import numpy as np
import pandas as pd

from mgkit.base.display import counted, duration
from mgkit.data.meter.channels import Channel
from mgkit.data.meter.job import Job
from mgkit.data.meter.numbers import is_missing, looks_like_number
from mgkit.data.meter.table import Table, sample, words
from mgkit.data.meter.units import unit_in
from mgkit.data.plausibility import (
    EXPORTS,
    IMPOSSIBLE,
    MINOR,
    OTHER,
    goes_below_zero,
    impossible_readings,
    readings_in_words,
)
from mgkit.data.series import short_gaps_filled

FILL_MIN = 60  # longer gaps stay gaps
_LEAST_PEAK_KW, _MOST_PEAK_KW = 0.05, 2e8  # a lamp, and the largest of grids
_TOTALS = r"(?i)total|sum|average|mean|max|min|gesamt|totaal"


def count_dropped(table: Table, timed: np.ndarray, column: int, job: Job) -> None:
    rest = table.body[~timed]
    if len(rest):
        rest = rest[rest.apply(lambda cells: cells.str.strip() != "").any(axis=1)]
    job.facts["rows_dropped"] += rest.index.nunique()
    if not len(rest):
        return
    job.notes.append(
        "Rows without a time, such as headers and totals, were dropped: "
        f"{rest.index.nunique():,}, the first being row {rest.index[0]}."
    )
    is_total = rest.apply(lambda cells: cells.str.contains(_TOTALS)).any(axis=1)
    has_value = rest[column].map(lambda cell: looks_like_number(cell) and not is_missing(cell))
    lost = rest[has_value.to_numpy(bool) & ~is_total & (rest.index < table.body.index[timed].max())]
    if len(lost):
        problem = (
            f"{len(lost):,} rows hold a value but no time that can be read, such as "
            f"{' '.join(lost.iloc[0])[:60].strip()!r}"
        )
        if len(lost) > timed.sum() / 5:
            raise job.error(f"{problem}.", lost.index[0])
        job.warnings.append(f"{problem} in row {lost.index[0]}. They were dropped.")


def without_flagged(values: np.ndarray, channel: Channel, table: Table, job: Job) -> np.ndarray:
    """Return the values with NaN for each zero that a status column marks as missing."""
    for column in table.named(r"status|quality|flag|type", "text"):
        flags = table.body[column][channel.rows].str.contains(r"(?i)missing|no data|invalid")
        if (is_flagged := flags.to_numpy() & (values == 0)).any():
            job.notes.append(
                f"{counted(is_flagged.sum(), 'zero')} marked as missing count as gaps."
            )
            values = np.where(is_flagged, np.nan, values)
    return values


def warn_of_multiplier(table: Table, job: Job) -> None:
    texts = [" ".join(row) for row in table.above.to_numpy().tolist()]
    texts += [
        f"multiplier {sample(table.body[c], 1)[0]}" for c in table.named("multiplier", "number")
    ]
    for found in (re.search(r"(?i)(?:multiplier|ct ratio)\W*(\d+(?:\.\d+)?)", x) for x in texts):
        if found and float(found[1]) not in (0, 1):
            job.warnings.append(
                f"The file names a multiplier of {found[1]}, which was not applied. If the values "
                "lack it, multiply the trace, or give a profile that scale."
            )


def fill_and_report_gaps(trace: pd.Series, job: Job) -> pd.Series:
    """Interpolate gaps of up to an hour, and warn of longer ones."""
    filled = short_gaps_filled(trace, FILL_MIN)
    count, missing = int(filled.count() - trace.count()), filled.isna().to_numpy()
    job.facts["steps_filled"] += count
    if count:
        first = (trace.isna() & filled.notna()).idxmax()
        messages = job.warnings if count > len(trace) / 20 else job.notes
        messages.append(
            f"{counted(count, 'missing step')} in gaps of up to an hour got a straight line, the "
            f"first at {first}."
        )
    if missing.any():
        edges = np.flatnonzero(np.diff(missing, prepend=False, append=False))
        begins, ends = edges[::2], edges[1::2]
        longest = int((ends - begins).argmax())
        hours = (trace.index[1] - trace.index[0]) / pd.Timedelta(hours=1) * (ends - begins)
        job.warn(
            OTHER if missing.mean() > 0.25 else MINOR,
            f"{counted(len(begins), 'gap')} of over an hour, {duration(hours.sum())} in all, left "
            f"as NaN. The longest is {duration(hours[longest])} from "
            f"{trace.index[begins[longest]]}.",
        )
    return filled


def warn_of_odd_values(trace: pd.Series, job: Job) -> None:
    sizes = trace.abs()
    is_net = "net" in words(f"{job.column} {trace.name}").split()
    if trace.min() < -0.01 * sizes.max() and not is_net:
        job.warn(
            EXPORTS if goes_below_zero(trace) else MINOR,
            f"Power is negative at times, down to {trace.min():.4g} kW: this may be a net meter.",
        )
    if len(impossible := impossible_readings(trace)):
        job.warn(
            IMPOSSIBLE,
            f"{readings_in_words(impossible, trace)}. It was kept, though learning leaves it out. "
            "If it is a fault of the meter, remove it.",
        )
    is_unit_sure = job.unit or unit_in(str(trace.name))
    if not sizes.max():
        job.warnings.append(f"{trace.name!r} is zero throughout.")
    elif not is_unit_sure and not _LEAST_PEAK_KW < sizes.max() < _MOST_PEAK_KW:
        job.warnings.append(
            f"A peak of {sizes.max():.3g} kW is unlikely. If the values are not in "
            f"{job.facts['unit']}, give unit=."
        )
