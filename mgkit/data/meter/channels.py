"""Step 4: find the file's series, in columns, repeated sections and interleaved rows."""

import re
from collections import Counter
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from mgkit.data.meter.job import Job
from mgkit.data.meter.meaning import (
    INWARD,
    OUTWARD,
    STATUS,
    Meaning,
    direction_of,
    meaning_of,
    unit_columns,
)
from mgkit.data.meter.numbers import looks_like_number
from mgkit.data.meter.table import Table, sample, words
from mgkit.data.meter.times import Times
from mgkit.data.meter.units import unit_in

_NAMES_A_FLOW = r"channel|regist|direction|flow|type|consum|generat|richt|\bsens\b|measur|obis"
_MOST_CHANNELS = 200


@dataclass(frozen=True, eq=False)
class Channel:
    """One series of the file: some rows of a column. ``text`` is all that names it."""

    label: str
    column: int
    rows: np.ndarray
    text: str
    meaning: Meaning


def channels_of(table: Table, times: Times, job: Job) -> list[Channel]:
    """Return every series of numbers, each under a label of its own."""
    timed, units = ~np.isnan(times.stamps.seconds), unit_columns(table)
    columns = [column for column in table.of_kind("number") if column not in times.columns]
    if not columns:
        raise job.error("has times, but no column of numbers beside them.")
    found = [each for column in columns for each in _sections(table, column, timed, units)]
    if len(found) == len(columns):
        found = _interleaved(table, times, found, units)
    counts = Counter(each.label for each in found)
    return [
        replace(x, label=f"{x.label}, column {x.column + 1}") if counts[x.label] > 1 else x
        for x in found
    ]


def _sections(table: Table, column: int, timed: np.ndarray, units: list[int]) -> list[Channel]:
    """Split a column where a repeated header gives it another meaning."""
    name = table.names[column] or f"column {column + 1}"
    headers = {}
    for position in np.flatnonzero(~timed).tolist():
        label = " ".join(table.body[column].array[position].split())
        if not looks_like_number(label) and (unit_in(label) or direction_of(label)):
            headers[position] = label
    parts = {name: timed}
    if set(headers.values()) - {name}:
        labels = pd.Series(headers).reindex(range(len(timed))).ffill().fillna(name)
        parts = {each: timed & (labels == each).to_numpy() for each in labels[timed].unique()}
    return [
        Channel(label, column, rows, label, meaning_of(table, column, rows, units, label))
        for label, rows in parts.items()
    ]


def _interleaved(
    table: Table, times: Times, channels: list[Channel], units: list[int]
) -> list[Channel]:
    """Split the rows by the column that tells apart readings of the same time, if there is one."""
    keys = [c for c in table.of_kind("text", "number") if c not in times.columns]
    if len(keys) < 2:
        return channels
    timed = channels[0].rows
    seconds = pd.Series(times.stamps.seconds[timed])
    repeated = seconds.duplicated().sum()
    flows = [
        c
        for c in table.named(_NAMES_A_FLOW, "text")
        if not re.search(STATUS, words(table.names[c]))
        and any(map(direction_of, set(sample(table.body[c][timed], 50))))
    ]
    others = sorted(keys, key=lambda c: table.kinds[c] != "text")

    def part(whole: Channel, label: str, rows: np.ndarray, key: str) -> Channel:
        meaning = meaning_of(table, whole.column, rows, units, whole.label, key)
        return Channel(label, whole.column, rows, f"{whole.label} {key}", meaning)

    def is_value(whole: Channel) -> bool:  # whatever a column of units says of some of its rows
        return not meaning_of(table, whole.column, timed, [], whole.label).other

    for column in flows + (others if repeated > len(seconds) / 100 else []):
        codes, labels = pd.factorize(table.body[column].str.strip())
        used = np.unique(codes[timed])
        if len(used) > min(_MOST_CHANNELS, len(seconds) / 10):
            continue
        left = pd.DataFrame({"time": seconds, "code": codes[timed]}).duplicated().sum()
        is_two_way = column in flows and len({direction_of(labels[x]) in OUTWARD for x in used}) > 1
        if left > repeated / 2 or not (repeated or is_two_way):
            continue
        valued = [each for each in channels if each.column != column]
        valued = [each for each in valued if is_value(each)] or valued
        found = []
        for each in valued:
            prefix = f"{each.label}: " if len(valued) > 1 else ""
            parts = [part(each, prefix + labels[x], timed & (codes == x), labels[x]) for x in used]
            found += _merged(parts, times.stamps.seconds)
        return found
    if flows:  # all rows go one way, and this column says which
        key = max(sample(table.body[flows[0]][timed], 50), key=lambda x: bool(direction_of(x)))
        return [part(x, x.label, timed, key) if is_value(x) else x for x in channels]
    return channels


def _merged(parts: list[Channel], seconds: np.ndarray) -> list[Channel]:
    """Join registers of one direction that take turns by row, such as day and night."""
    for direction in INWARD + OUTWARD:
        same = [x for x in parts if x.meaning.direction == direction and not x.meaning.other]
        if len(same) > 1 and len({each.meaning.unit for each in same}) == 1:
            rows = np.any([each.rows for each in same], axis=0)
            count = sum(len(np.unique(seconds[each.rows])) for each in same)
            if count == len(np.unique(seconds[rows])):  # no time occurs in two of them
                label = " + ".join(sorted(each.label for each in same))
                others = [each for each in parts if each not in same]
                parts = [replace(same[0], label=label, rows=rows), *others]
    return parts
