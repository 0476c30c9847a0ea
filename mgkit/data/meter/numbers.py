"""Parse numbers in any format: decimal commas, thousands, signs, units, marks for missing."""

import re
import unicodedata

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from mgkit.data.meter.job import Job
from mgkit.data.plausibility import MINOR, OTHER

_MISSING = re.compile(
    r"(?i)|[-–—?*.]+|#?n/?a|nan|nat|null|none|missing|no data|n\.?[adv]\.?|#\w+[!?]"
)
_SENTINELS = (-999, -999.9, -9999, -99999, -999999)
_SPACES = " \xa0\u202f\u2009'’"
_NUMBER = re.compile(
    rf"""(?:="?|')?\s*(?P<open>\()?(?P<sign>[-+−–])?\s*(?P<money>[$€£])?\s*
    (?P<digits>[.,]?\d[\d.,{_SPACES}]*?)(?P<power>e[-+]?\d+)?(?P<minus>-)?
    \s*(?P<unit>[kmg]?(?:wh?|j)|[%$€£])?\)?"?""",
    re.I | re.X,
)
_GROUPED = {
    mark: re.compile(rf"[1-9]\d{{0,2}}(?:\{mark}\d{{2,3}})*\{mark}\d{{3}}") for mark in ".,"
}


def as_arrow(texts: pd.Series) -> pa.Array:
    """Return a column of text as one Arrow array, without a trip through Python strings."""
    return pa.table({"texts": texts.astype(str).array})[0].cast(pa.large_string()).combine_chunks()


def _match(cell: str) -> re.Match[str] | None:
    return _NUMBER.fullmatch(unicodedata.normalize("NFKC", cell.strip()[:60]))


def is_missing(cell: str) -> bool:
    return bool(_MISSING.fullmatch(cell.strip()))


def looks_like_number(cell: str) -> bool:
    return bool(_match(cell))


def digits_of(cell: str) -> str:
    """Return a number's digits with their points and commas; empty if the cell holds none."""
    match = _match(cell)
    return re.sub(f"[{_SPACES}]", "", match["digits"]) if match else ""


def suffixes(cells: list[str]) -> set[str]:
    """Return the units and currencies written in some cells."""
    found = (_match(cell) for cell in cells)
    return {match["unit"] or match["money"] for match in found if match} - {None}


def parse_numbers(texts: pd.Series, job: Job, *, quiet: bool = False) -> np.ndarray:
    """Return a column as numbers, with NaN for a cell that holds none."""
    strings = as_arrow(texts)
    values = None if job.decimal == "," else _plain(strings, job)
    if values is None:
        coded = pc.dictionary_encode(strings)
        distinct, codes = coded.dictionary.to_pylist(), coded.indices.to_numpy()
        matches = [_match(cell) for cell in distinct]
        digits = [re.sub(f"[{_SPACES}]", "", match["digits"]) if match else "" for match in matches]
        mark = job.decimal or _decimal_mark([each for each in digits if each], job, quiet)
        parsed = np.array(
            [_value(m, d, mark) if m else np.nan for m, d in zip(matches, digits, strict=True)]
        )
        values = parsed[codes]
        junk = (np.isnan(parsed) & ~np.array([is_missing(cell) for cell in distinct], bool))[codes]
        if junk.any() and not quiet:
            _report(texts[junk], len(texts), mark, job)
    marked = np.isin(values, _SENTINELS) | np.isinf(values)
    if marked.any() and not quiet:
        job.warn(MINOR, f"{marked.sum():,} values of {values[marked][0]:g} were taken as missing.")
    return np.where(marked, np.nan, values)


def _plain(strings: pa.Array, job: Job) -> np.ndarray | None:
    """Fast path for the usual case: plain numbers, as a program writes them."""
    try:
        values = pc.cast(pc.if_else(pc.equal(strings, ""), None, strings), pa.float64())
    except pa.ArrowInvalid:
        return None
    if job.decimal is None and job.facts.get("separator") != "typed":
        dotted = strings.filter(pc.match_substring(strings, "."))[:2000].to_pylist()
        if dotted and all(_GROUPED["."].fullmatch(each) for each in dotted):
            return None  # 1.234 could be over a thousand
    return values.to_numpy(zero_copy_only=False)


def mark_votes(digits: list[str]) -> tuple[dict[str, int], list[str]]:
    """Count the numbers that show each decimal mark, and list those like 1,234 that show none."""
    votes = {".": 0, ",": 0}
    open_cases = []
    for each in digits:
        marks = re.findall(r"[.,]", each)
        if len(marks) == 1 and _GROUPED[marks[0]].fullmatch(each):
            open_cases.append(each)
        elif marks:
            is_only_groups = len(marks) > 1 and len(set(marks)) == 1
            votes[_other(marks[0]) if is_only_groups else marks[-1]] += 1
    return votes, open_cases


def _decimal_mark(digits: list[str], job: Job, quiet: bool) -> str:
    votes, open_cases = mark_votes(digits)
    # In a workbook the points are those of real numbers, and say nothing of the cells of text.
    is_mixed = job.facts.get("separator") == "cells" and votes["."] and not votes[","]
    if is_mixed and not quiet and (text := next((x for x in open_cases if "," in x), None)):
        job.warnings.append(
            f"The text {text} was read as {text.replace(',', '')}. If that is wrong, make it a "
            "number."
        )
    if any(votes.values()) or not open_cases:
        return max(votes, key=lambda mark: votes[mark])
    example, separator = open_cases[0], job.facts.get("separator")
    mark = "," if "," in example else "."
    whole = sum(len(each) == 3 for each in digits if each.isdigit())
    # Whole numbers just under 1000, or a comma-separated file, suggest a thousands separator.
    is_group = (whole > 0 and len(open_cases) >= 10) or (mark == "," and separator == ",")
    decimal = _other(mark) if is_group else mark
    if not quiet and (is_group or mark == "," or separator == ";"):
        read = example.replace(mark, "" if is_group else ".")
        job.warnings.append(
            f"{example} was read as {read}. If that is wrong, give decimal={_other(decimal)!r}."
        )
    return decimal


def _other(mark: str) -> str:
    return "." if mark == "," else ","


def _value(match: re.Match[str], digits: str, mark: str) -> float:
    whole, _, fraction = digits.partition(mark)
    group = _other(mark)
    if not (fraction or "0").isdigit() or (group in whole and not _GROUPED[group].fullmatch(whole)):
        return np.nan
    value = float(f"{whole.replace(group, '') or 0}.{fraction}{match['power'] or ''}")
    return -value if match["open"] or match["minus"] or match["sign"] not in (None, "+") else value


def _report(junk: pd.Series, rows: int, mark: str, job: Job) -> None:
    example, row = junk.iloc[0][:40], junk.index[0]
    if len(junk) > max(0.2 * rows, 1):
        raise job.error(
            f"{example!r} is not a number with {mark!r} as its decimal mark, nor are "
            f"{len(junk) - 1:,} other values. Check column= and decimal=.",
            row,
        )
    job.warn(
        MINOR if len(junk) < 0.02 * rows else OTHER,
        f"{len(junk):,} values are not numbers and count as gaps, such as {example!r} in "
        f"row {row}.",
    )
