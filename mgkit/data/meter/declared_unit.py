"""A channel's unit: the one that the file declares, or else one assumed with a warning."""

import re
from pathlib import PurePath

import numpy as np
import pandas as pd

from mgkit.base.errors import suggest
from mgkit.data.meter.channels import Channel
from mgkit.data.meter.intervals import Intervals
from mgkit.data.meter.job import Job
from mgkit.data.meter.meaning import MEANS_POWER
from mgkit.data.meter.table import Table, sample, words
from mgkit.data.meter.units import UNITS, unit_in, units_in
from mgkit.data.plausibility import ASSUMED_UNIT

_SCALED = r"(?i)\b1[,.]?000\b(?= *[kM]?W)|(?<=[x×*/]) *1[,.]?0+\b|thousand"


def declared_units(
    channel: Channel, table: Table, cells: pd.Series, job: Job
) -> str | np.ndarray | None:
    """Return the unit from ``unit=``, else from header, cells or titles; it may differ by row."""
    found = _stated(channel, table, cells, job)
    if job.unit is None:
        if scale := re.search(_SCALED, channel.text):
            raise job.error(
                f"{channel.label!r} is scaled by {scale[0].strip()}. Say what it is in with unit=."
            )
        return _unit_above(channel, table, job) if found is None else found
    given = UNITS.get(str(job.unit).strip().lower())
    if given is None:
        raise job.error(f"unit: {job.unit!r} is not known. {suggest(job.unit, UNITS.values())}")
    if found is not None and np.any(found != given):
        job.warnings.append(
            f"The file says {np.ravel(found)[0]}, but it was read in {given} as asked."
        )
    return given


def _stated(channel: Channel, table: Table, cells: pd.Series, job: Job) -> str | np.ndarray | None:
    column, in_header = channel.meaning.unit_column, unit_in(channel.text)
    if column is None:
        return in_header
    if column == channel.column:
        return _by_row(cells.str.replace(r"^[^a-zA-Z]*", "", regex=True), job)
    own = table.body[column][channel.rows]
    stated = " ".join(sample(own, 1))
    if in_header and unit_in(stated) not in (None, in_header) and job.unit is None:
        job.warnings.append(
            f"The header says {in_header}, but the rows say {stated}. The header was believed; "
            "give unit= to settle it."
        )
    if channel.meaning.unit is None and stated and job.unit is None:
        raise job.error(f"its unit is {stated!r}, which is neither power nor energy.")
    return in_header or (_by_row(own, job) if channel.meaning.unit else None)


def _unit_above(channel: Channel, table: Table, job: Job) -> str | None:
    """Return the one unit that the titles name: above the column, or else anywhere."""
    for titles in (table.above.get(channel.column, []), table.above.to_numpy().ravel()):
        # A title's "3 kW" is a rating or a peak, and says nothing about the column.
        named = {
            unit: title
            for title in (re.sub(r"\d\s*[kM]?W\b", "", str(cell)) for cell in titles)
            for unit in units_in(title)
            if not re.search(r"(?i)peak|max|size|capacity|contract", title)
        }
        if len(named) == 1:
            ((unit, title),) = named.items()
            if not re.search(r"(?i)total|annual|year|month|sum\b|\d\s*[kM]?Wh", title):
                job.notes.append(f"The unit, {unit}, is taken from the rows above the table.")
                return unit
            if not re.search(MEANS_POWER, words(channel.text)):
                job.warn(
                    ASSUMED_UNIT,
                    f"The unit, {unit}, is only that of a total above the table; give unit= to "
                    "settle it.",
                )
                return unit
    return None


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


def assumed_unit(channel: Channel, spans: Intervals, is_register: bool, job: Job) -> str:
    step_min, name = spans.length_s.min() / 60, words(channel.text)
    in_name = unit_in(PurePath(job.name).stem)
    if in_name and len(in_name) > 1:
        unit, why = in_name, "the file's name says so"
    elif is_register or re.search(r"\benergy\b", name):
        unit, why = "kWh", "it is energy"
    elif re.search(MEANS_POWER, name):
        unit, why = "kW", "the column's name means power"
    elif step_min == 60:
        unit, why = "kW", "at hourly steps kW and kWh are the same"
    else:
        raise job.error(
            f"does not say what unit {channel.label!r} is in. At {step_min:g}-minute steps, kW and "
            f"kWh differ by a factor of {60 / step_min:g}, so give unit='kW' or unit='kWh' (or W, "
            "Wh, MW, MWh, J)."
        )
    job.warn(
        ASSUMED_UNIT, f"No unit is stated. {unit} was assumed, as {why}; give unit= to settle it."
    )
    return unit
