"""The one formatter: money, chances, units, and the digits that an interval allows."""

import math

from mgkit.base.display import counted, duration
from mgkit.base.estimates import ROUNDING, Estimate, between, figure, rounded
from mgkit.engine.metrics import of_kind
from mgkit.engine.summary import SHARES
from mgkit.report.units import fuel_unit, sign, volume

_NUMBERS = ("no", "one", "two", "three", "four", "five", "six", "seven", "eight", "nine")
_UNITS = {"h": "h", "kw": "kW", "kwh": "kWh", "gal": "gal", "l": "L"}


def unit_of(name: str) -> str:
    """Return the unit that a field's or a column's name ends in; empty if it has none."""
    return _UNITS.get(name.rpartition("_")[2], "") if "_" in name else ""


def size_in(column: str, size: float) -> str:
    """Return a size with the unit that its column's name ends in; a small count as a word."""
    if unit_of(column) == "gal":
        return volume(size, 6)
    if unit := unit_of(column):
        return f"{size:,.10g} {unit}"
    return _NUMBERS[int(size)] if size in range(len(_NUMBERS)) else f"{size:,.10g}"


def money(value: Estimate | float, most_digits: int = 2) -> str:
    """Return money without plus or minus, to two digits, or one if its interval is wide."""
    found = value if isinstance(value, Estimate) else between(value, value, value)
    size, half = abs(found.mean), (found.ci_high - found.ci_low) / 2
    if size < 0.5:
        return f"{sign()}0"
    known = math.floor(math.log10(size)) - math.floor(math.log10(half)) + 1 if half > 0 else 9
    digits = min(max(known, 1), most_digits)
    size = float(figure(round(size), digits).replace(",", ""))
    if size >= 1e9:
        return f"{sign()}{figure(size / 1e9, digits)} billion"
    return (
        f"{sign()}{figure(size / 1e6, digits)} million" if size >= 1e6 else f"{sign()}{size:,.0f}"
    )


def amount(value: float) -> str:
    """Return money to three digits, with its sign if it is negative."""
    return ("−" if value <= -0.5 else "") + money(value, 3)


def amount_and_range(value: Estimate) -> str:
    return f"{amount(value.mean)} ({amount(value.ci_low)} to {amount(value.ci_high)})"


def short_amount(value: float) -> str:
    """Return money for an axis, in thousands or millions."""
    scale, suffix = (
        (1e6, " M") if abs(value) >= 1e6 else (1e3, " k") if abs(value) >= 1e4 else (1, "")
    )
    return f"{'−' if value < 0 else ''}{sign()}{abs(value) / scale:,.6g}{suffix}"


def gain(value: Estimate | float) -> str:
    """Return money with a plus or a minus."""
    mean = value.mean if isinstance(value, Estimate) else value
    return ("" if abs(mean) < 0.5 else "+" if mean > 0 else "−") + money(value)


def price(value: float, form: str = ",.10g") -> str:
    """Return a price as it was given, with its currency."""
    return f"{sign()}{value:{form}}"


def price_of_fuel(per_gal: float) -> str:
    unit, per = fuel_unit()
    return f"{price(per_gal / per, ',.2f')}/{unit}"


def chance(share: float) -> str:
    """Return a chance in per cent, rounded down, so that it promises no more than was found."""
    if share > 0.999:
        return "over 99.9 %"
    return rounded_down(share, 1 if share >= 0.99 else 0).replace(".0 ", " ")


def rounded_down(share: float, decimals: int) -> str:
    """Return a share in per cent, so that only a perfect one reads 100 %."""
    return f"{math.floor(100 * 10**decimals * share + 1e-9) / 10**decimals:.{decimals}f} %"


def length_of(days: float) -> str:
    return counted(days, "day") if days >= 1 else duration(24 * days)


def ranged(found: Estimate, scale: float = 1.0) -> str:
    """Return an estimate to three digits, as no price is known to more."""
    mean, low, high = (
        figure(scale * x + 0.0) if math.isfinite(x) else "∞" if x > 0 else "none"
        for x in (found.mean, found.ci_low, found.ci_high)
    )
    return mean if low == high else f"{mean} ({low} to {high})"


def worded(metric: str, found: Estimate) -> str:
    """Return a metric's estimate as a table shows it."""
    if metric in of_kind("chance"):
        return found.percent()
    if max(abs(found.ci_low), abs(found.ci_high)) < 1e-9:  # only rounding
        return "0"
    if metric not in SHARES and found.ci_high - found.ci_low < 2e-4 * abs(found.mean):
        return figure(found.mean, 4)  # no input is known to more digits
    return "none seen" if found.ci_high == math.inf else found.text()


def with_interval(estimate: Estimate, unit: str = "") -> str:
    """Return an estimate and its interval, rounded to the precision of the interval."""
    unit = f" {unit}" if unit else ""
    if math.isnan(estimate.mean):
        return "none"
    width = estimate.ci_high - estimate.ci_low
    if not math.isfinite(width) or width <= max(1e-9 * abs(estimate.mean), ROUNDING):
        return f"{figure(estimate.mean, 6)}{unit}"
    mean, low, high = (
        rounded(x, width / 2) for x in (estimate.mean, estimate.ci_low, estimate.ci_high)
    )
    return f"{mean}{unit} ({low} to {high})"


def per_cent(estimate: Estimate) -> str:
    """Return a chance and its interval; for exactly 0 or 1, its confidence limit."""
    if estimate.mean == 1:
        return f"at least {_outward(100 * estimate.ci_low, 100 * (1 - estimate.ci_low), -1)} %"
    if estimate.mean == 0:
        return f"at most {_outward(100 * estimate.ci_high, 100 * estimate.ci_high, 1)} %"
    error = 100 * min(
        (estimate.ci_high - estimate.ci_low) / 2, estimate.ci_low, 1 - estimate.ci_high
    )
    if not error > 0:
        return f"{figure(100 * estimate.mean, 6)} %"
    mean, low, high = (
        rounded(100 * x, min(error, 9)) for x in (estimate.mean, estimate.ci_low, estimate.ci_high)
    )
    return f"{mean} % ({low} to {high} %)"


def _outward(bound: float, gap: float, direction: int) -> str:
    """Round a confidence limit outward, so that the printed limit still holds."""
    decimals = max(1 - math.floor(math.log10(gap)), 0)
    value = direction * math.ceil(direction * bound * 10**decimals) / 10**decimals
    return f"{value + 0.0:.{decimals}f}"


def share_of(share: float) -> str:
    return "under 0.1 %" if 0 < share < 0.001 else f"{100 * share:.1f} %"


def minutes_of(minutes: float) -> str:
    if minutes >= 600:
        return duration(minutes / 60)
    return f"{figure(minutes)} min" if minutes else "none"


def p_value(p: float) -> str:
    return "" if math.isnan(p) else "<0.001" if p < 0.001 else f"{p:.3f}"
