"""Twelve monthly totals, as people type or paste them."""

import re

from mgkit.base.errors import InputError

_MONTHS = "jan feb mar apr may jun jul aug sep oct nov dec".split()  # noqa: SIM905
_GROUPED = re.compile(r"[1-9]\d{0,2}(,\d{3})+(\.\d+)?")


def parse_bills(text: str) -> list[float]:
    """Return the totals, January first. With month names, each line's last number counts."""
    lines = [line for line in re.sub(r"(?i)kwh", "", text).splitlines() if re.search(r"\d", line)]
    named = [re.search(rf"(?i)\b({'|'.join(_MONTHS)})", line) for line in lines]
    if len(lines) == 12 and all(named):
        by_month = {
            name[1].lower(): line.split()[-1]
            for name, line in zip(named, lines, strict=True)
            if name
        }
        if missing := [month for month in _MONTHS if month not in by_month]:
            raise InputError(f"There is no line for {missing[0].title()}.")
        if any(re.search(r"(?<!\d)\d{1,3} \d{3}\s*$", line) for line in lines):
            raise InputError("Write the totals without spaces in them.")
        words = [by_month[month] for month in _MONTHS]
    else:
        words = re.split(r",?[\s;]+", "\n".join(lines).strip(" ,;[]\n\t"))
        if len(words) == 1:
            words = words[0].split(",")
    totals = list(map(_number, words))
    if len(totals) != 12:
        raise InputError(f"Found {len(totals)} totals, but 12 are needed, January first.")
    return totals


def _number(word: str) -> float:
    if re.fullmatch(r"[1-9]\d{0,2}\.\d{3}", word):
        raise InputError(f"{word} could be thousands or decimals. Write it without the point.")
    if not (_GROUPED.fullmatch(word) or re.fullmatch(r"\d+(\.\d+)?", word)):
        raise InputError(f"Found {word[:20]!r}, but each total must be a number such as 41,500.")
    return float(word.replace(",", ""))
