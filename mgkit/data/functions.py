"""Planners' tables of critical functions, from CSV or xlsx."""

import re
from collections.abc import Iterator
from typing import Any

from mgkit.base.display import listed
from mgkit.base.errors import InputError
from mgkit.data.meter.cells import cells_of
from mgkit.data.meter.job import Job
from mgkit.data.meter.numbers import is_missing
from mgkit.data.sources import content_of

_HEADINGS = {
    "name": r"((critical|mission) )?functions?( name)?",
    "criticality": r"(function )?criticality( rating)?",
    "availability": r"(required )?(energy )?availability( required| requirement)?",
    "max_outage_min": r"(max(imum)?|longest) (allow(able|ed) )?outage( duration)?( \w+)?",
    "needs_heat": r"(needs|requires) heat",
    "needs_cooling": r"(needs|requires) cooling",
    "needs_share": r"needs share",
    "asset": r"asset|building",
    "share": r"share|contribution",
    "notes": r"notes?|comments?|description|remarks?|total|sum",
}
_MINUTES = {"min": 1, "minutes": 1, "mins": 1, "h": 60, "hours": 60, "hrs": 60}
_YES, _NO = ("yes", "y", "true", "x", "1"), ("no", "n", "false", "0")


def read_functions(*sources: Any) -> list[dict[str, Any]]:
    """Read tables of critical functions into what a scenario's ``functions`` takes.

    A table has a column ``function``, and any of ``criticality``, ``availability``, ``max outage
    (min)``, ``needs heat`` and ``needs cooling``. Its other columns are assets, with their shares;
    or it has a row for each share, in columns ``asset`` and ``share``. Several tables are joined by
    function.

    Parameters
    ----------
    *sources
        Paths, open files or uploads; for one sheet of a workbook, a pair of source and sheet.

    Returns
    -------
    list of dict
        One for each function: ``name``, ``assets`` with their shares, and the other fields given.
    """
    functions: dict[str, dict[str, Any]] = {}
    for each in sources:
        source, sheet = each if isinstance(each, tuple) else (each, None)
        content, name = content_of(source)
        job = Job(name, sheet=sheet)
        for row, function, key, asset, value in _entries(content, job):
            fields = functions.setdefault(function.casefold(), {"name": function, "assets": {}})
            table, key = (fields, key) if asset is None else (fields["assets"], asset)
            if value is not None and table.setdefault(key, value) != value:
                raise job.error(f"{function} has two values for {key}.", row)
    if not functions:
        raise InputError("The tables hold no function.")
    unrated = [each["name"] for each in functions.values() if "criticality" not in each]
    if 0 < len(unrated) < len(functions):
        raise InputError(f"{name}: {listed(unrated)} has no criticality, though others have one.")
    return list(functions.values())


def _words(cell: str) -> str:
    return " ".join(re.findall(r"[^\W_]+", cell.casefold()))


def _meaning(heading: str) -> str | None:
    words = _words(heading)
    return next((key for key, form in _HEADINGS.items() if re.fullmatch(form, words)), None)


def _entries(content: bytes, job: Job) -> Iterator[tuple[Any, str, str, str | None, Any]]:
    """Yield row, function, field, asset and value for each cell."""
    cells = cells_of(content, job).map(lambda cell: " ".join(cell.split()))
    filled = [(row, values) for row, *values in cells.itertuples() if any(values)]
    is_header = ("name" in map(_meaning, row) and sum(map(bool, row)) > 1 for _, row in filled)
    at = next((i for i, found in enumerate(is_header) if found), None)
    if at is None:
        raise job.error("no row has the heading 'function' beside other headings.")
    header = filled[at][1]
    meanings = [_meaning(heading) for heading in header]
    is_long = "asset" in meanings
    if is_long != ("share" in meanings):
        raise job.error("the columns 'asset' and 'share' go together.", filled[at][0])
    for row, values in filled[at + 1 :]:
        function = values[meanings.index("name")]
        if values == header or _meaning(function) == "notes" or function.startswith(("#", "```")):
            continue
        if not function:
            raise job.error("the function has no name.", row)
        for heading, meaning, cell in zip(header, meanings, values, strict=True):
            if meaning in ("name", "asset", "notes"):
                continue
            if not heading and cell:
                raise job.error(f"found {cell!r} in a column without a heading.", row)
            asset = values[meanings.index("asset")] if meaning == "share" else heading
            value = None if is_missing(cell) else _value(cell, heading, meaning, job, row)
            yield row, function, meaning or "", asset if meaning in (None, "share") else None, value


def _value(cell: str, heading: str, meaning: str | None, job: Job, row: Any) -> Any:
    if meaning in ("needs_heat", "needs_cooling"):
        if cell.casefold() not in _YES + _NO:
            raise job.error(f"found {cell!r} under {heading!r}, but it must be yes or no.", row)
        return cell.casefold() in _YES
    found = re.fullmatch(r"'?\+?(\d*[.,]?\d+(?:e[-+]?\d+)?) ?(%?)", cell, re.I)
    if not found:
        raise job.error(
            f"found {cell!r} under {heading!r}, but it must be a number from 0 up.", row
        )
    value = float(found[1].replace(",", "."))
    if meaning == "max_outage_min":
        unit = _words(heading).split()[-1]
        if unit not in _MINUTES:
            raise job.error(f"the heading {heading!r} must end with a unit: (min) or (h).")
        if found[2] or re.fullmatch(r"[1-9]\d{0,2}[.,]\d{3}", cell):
            raise job.error(
                f"{cell!r} under {heading!r} is unclear. Write it without a separator.", row
            )
        return value * _MINUTES[unit]
    if found[2] or "%" in heading:
        return round(value / 100, 12)
    if value > 1 and meaning != "needs_share":
        raise job.error(f"found {cell} under {heading!r}: write 0 to 1, or add a % sign.", row)
    return value
