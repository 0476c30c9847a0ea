"""The one formatter: money, chances, units, and the digits that an interval allows."""

import math

from mgkit.base.display import counted, duration
from mgkit.base.estimates import Estimate, between, figure
from mgkit.engine.metrics import of_kind
from mgkit.engine.summary import SHARES

_NUMBERS = ("no", "one", "two", "three", "four", "five", "six", "seven", "eight", "nine")
_UNITS = {"h": "h", "kw": "kW", "kwh": "kWh", "gal": "gal"}


def unit_of(name: str) -> str:
    """Return the unit that a field's or a column's name ends in; empty if it has none."""
    return _UNITS.get(name.rpartition("_")[2], "") if "_" in name else ""


def size_in(column: str, size: float) -> str:
    """Return a size with the unit that its column's name ends in; a small count as a word."""
    if unit := unit_of(column):
        return f"{size:,.10g} {unit}"
    return _NUMBERS[int(size)] if size in range(len(_NUMBERS)) else f"{size:,.10g}"


def money(value: Estimate | float, most_digits: int = 2) -> str:
    """Return dollars without a sign, to two digits, or to one if the interval allows no more."""
    found = value if isinstance(value, Estimate) else between(value, value, value)
    size, half = abs(found.mean), (found.ci_high - found.ci_low) / 2
    if size < 0.5:
        return "$0"
    known = math.floor(math.log10(size)) - math.floor(math.log10(half)) + 1 if half > 0 else 9
    digits = min(max(known, 1), most_digits)
    size = float(figure(round(size), digits).replace(",", ""))
    return f"${figure(size / 1e6, digits)} million" if size >= 1e6 else f"${size:,.0f}"


def chance(share: float) -> str:
    """Return a chance in per cent, rounded down, so that it promises no more than was found."""
    if share > 0.999:
        return "over 99.9 %"
    digits = 1 if share >= 0.99 else 0
    return f"{math.floor(100 * 10**digits * share + 1e-9) / 10**digits:g} %"


def length_of(days: float) -> str:
    return counted(days, "day") if days >= 1 else duration(24 * days)


def ranged(found: Estimate, scale: float = 1.0) -> str:
    """Return an estimate to three digits, as no price is known to more."""
    mean, low, high = (
        figure(scale * x + 0.0) if math.isfinite(x) else "∞" if x > 0 else "none"
        for x in (found.mean, found.ci_low, found.ci_high)
    )
    return mean if low == high else f"{mean} ({low} to {high})"


def dollars(value: float) -> str:
    return f"{'-' * (round(value) < 0)}${figure(abs(round(value)))}"


def worded(metric: str, found: Estimate) -> str:
    """Return a metric's estimate as a table shows it."""
    if metric in of_kind("chance"):
        return found.percent()
    if abs(found.ci_high) < 1e-9 and metric.endswith("_kwh"):  # only rounding
        return "0"
    if metric not in SHARES and found.ci_high - found.ci_low < 2e-4 * abs(found.mean):
        return figure(found.mean, 4)  # no input is known to more digits
    return "none seen" if found.ci_high == math.inf else found.text()
