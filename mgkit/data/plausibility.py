"""Data quality: readings and monthly figures that a real site is unlikely to have."""

import calendar
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd

from mgkit.base.display import counted
from mgkit.base.estimates import figure

# The topics on which something depends. A finding about anything else has the topic OTHER.
OTHER = "other"
ASSUMED_UNIT = "assumed unit"  # settled if the bills agree with the trace
IMPOSSIBLE = "impossible readings"
MINOR = "minor"  # a warning that would not change a purchase
EXPORTS = "exports"  # the trace goes below zero
HIDDEN_SOLAR = "hidden solar"  # it shows only imports, but the site exports too
MIDDAY_DIP = "midday dip"
NET_METER = (EXPORTS, HIDDEN_SOLAR)  # the load is not known, so there is no verdict

_ODD_JUMP, _IMPOSSIBLE_JUMP, _ABSURD_JUMP = 2, 5, 50  # over all other readings
_APPLIANCE_KW = 30  # an oven or a car charger may tower over a small site's other readings


class Finding(NamedTuple):
    """Something doubtful in the input, in words that say what to check."""

    topic: str
    text: str


def _above_a_jump(trace: pd.Series, jump: float, most_share: float) -> pd.Series:
    """Return the few readings, if any, that are ``jump`` times as large as all the others."""
    sizes = trace.abs()
    few = max(int(most_share * sizes.count()), 3)
    top = sizes.nlargest(min(few, sizes.count() // 2) + 1).to_numpy()
    jumps = np.flatnonzero((top[:-1] > jump * top[1:]) & (top[1:] > 0) & (top[:-1] > _APPLIANCE_KW))
    return trace[sizes >= top[jumps[-1]]] if len(jumps) else trace.iloc[:0]


def impossible_readings(trace: pd.Series) -> pd.Series:
    """Return the readings that no site with the other readings could have."""
    stuck = _above_a_jump(trace, _ABSURD_JUMP, most_share=0.25)
    spikes = _above_a_jump(trace.drop(stuck.index), _IMPOSSIBLE_JUMP, most_share=0.01)
    return pd.concat([stuck, spikes]).sort_index()


def readings_in_words(readings: pd.Series, trace: pd.Series) -> str:
    """Name the largest of some readings with its time, against the trace's other readings."""
    time, usual = readings.abs().idxmax(), trace.drop(readings.index).abs().max()
    value, unit = readings[time], trace.attrs.get("reading", {}).get("unit", "")
    as_written = ""
    if unit == "kWh" and (hours := trace.attrs["reading"]["step_min"] / 60) != 1:
        as_written = f" ({value * hours:,.10g} kWh in the file)"
    text = f"The reading of {figure(value, 6)} kW{as_written} at {time:%Y-%m-%d %H:%M}"
    if len(readings) > 1:
        text += f", like {counted(len(readings) - 1, 'other')},"
    return f"{text} is {figure(abs(value) / usual, 2)} times the highest of the rest"


def odd_readings(trace: pd.Series) -> Iterator[Finding]:
    """Yield a finding if a few readings, which may be real, stand far above the rest."""
    if len(high := _above_a_jump(trace, _ODD_JUMP, most_share=0.01)):
        yield Finding(
            OTHER,
            f"{readings_in_words(high, trace)}. It was kept, and equipment is sized for it. If it "
            "is a fault of the meter, delete it from the file.",
        )


def odd_months(values: np.ndarray, noun: str, unit: str, most: float) -> Iterator[Finding]:
    """Yield a finding for each month over ``most`` times its neighbours, or far below them."""
    before, after, usual = np.roll(values, 1), np.roll(values, -1), np.median(values)
    is_high = (values > most * np.maximum(before, after)) | (values > 2 * most * usual)
    is_low = (values < 0.3 * np.minimum(before, after)) | (values < usual / 7)
    months = np.flatnonzero((is_high | is_low) & (usual > 0))
    for month in sorted(months, key=lambda i: -abs(values[i] - usual))[:3]:
        yield Finding(
            OTHER,
            f"{calendar.month_name[int(month) + 1]}'s {noun} of {values[month]:,.0f}{unit} is far "
            f"{'above' if is_high[month] else 'below'} that of a usual month, "
            f"{figure(usual)}{unit}. It was used as given. Check it against the bill.",
        )


def signs_of_solar(trace: pd.Series) -> Iterator[Finding]:
    """Yield a finding if a load seems to be metered net of generation on the site."""
    known = trace.dropna()
    hour, peak = known.index.hour, known.max()
    midday, night = known[(hour >= 10) & (hour < 15)], known[(hour < 4) | (hour >= 22)]
    if goes_below_zero(known):
        yield Finding(
            EXPORTS,
            f"The meter goes down to {figure(known.min())} kW, so it is net of power that the "
            "site makes itself, and shows less than the site needs in an outage.",
        )
    elif midday.empty or night.empty:
        return
    elif 0.1 < (midday <= 0.005 * peak).mean() < 0.97 and (night <= 0.005 * peak).mean() < 0.02:
        yield Finding(
            HIDDEN_SOLAR,
            "The meter falls to zero around noon and not at night, as it does behind solar panels. "
            "It then shows less than the site needs in an outage.",
        )
    elif midday.mean() < 0.7 * night.mean():
        yield Finding(
            MIDDAY_DIP,
            f"The meter shows {1 - midday.mean() / night.mean():.0%} less around noon than at "
            "night. If solar panels cause that, the site needs more in an outage than was assumed.",
        )


def goes_below_zero(trace: pd.Series) -> bool:
    """Return whether a trace is negative for longer, and by more, than a meter's noise is."""
    return bool((trace < -0.02 * abs(trace.max())).mean() > 0.005)
