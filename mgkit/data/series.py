"""Regular series of power: check them, and change their step without changing their energy."""

import math
from typing import Any

import numpy as np
import pandas as pd

from mgkit.base.errors import InputError, shown, whole

STEPS_MIN = tuple(step for step in range(1, 61) if 60 % step == 0)
MAX_STEPS = 30_000_000  # 57 years at one minute
_MINUTE = pd.Timedelta(minutes=1)


def regular(series: Any, name: str = "trace") -> pd.Series:
    """Return a series of floats on a regular index, with NaN for each missing step."""
    if not isinstance(series, pd.Series) or not isinstance(series.index, pd.DatetimeIndex):
        raise InputError(
            f"{name}: found {shown(series)}, but it must be a pandas Series in kW with timestamps "
            "as its index, such as mg.read_trace returns."
        )
    if len(series) < 2:
        raise InputError(f"{name}: holds {len(series)} values, and at least 2 are needed.")
    if series.index.hasnans:
        raise InputError(f"{name}: a timestamp is missing (NaT). Drop that row.")
    if series.index.has_duplicates:
        twice = series.index[series.index.duplicated()][0]
        raise InputError(
            f"{name}: {twice} occurs twice. If the clock changed there, give the index a time zone."
        )
    try:
        series = series.astype(float).sort_index()
    except (TypeError, ValueError) as error:
        raise InputError(f"{name}: the values must be numbers ({error}).") from None
    if np.isinf(series.to_numpy()).any():
        raise InputError(f"{name}: the value at {series.abs().idxmax()} is infinite.")
    gaps = (series.index[1:] - series.index[:-1]) / _MINUTE
    step = float(gaps.min())
    if step != int(step) or (gaps % step != 0).any():
        odd = int(np.argmax(gaps % max(round(float(np.median(gaps))), 1) != 0))
        raise InputError(
            f"{name}: the timestamps must lie a whole number of minutes apart on one regular "
            f"grid, but {series.index[odd + 1]} follows {series.index[odd]}."
        )
    count = int(gaps.to_numpy().sum() / step) + 1
    if count > MAX_STEPS:
        raise InputError(f"{name}: spans {count:,} steps, and the limit is {MAX_STEPS:,}.")
    index = pd.date_range(series.index[0], periods=count, freq=f"{int(step)}min", unit="us")
    return series.set_axis(index) if count == len(series) else series.reindex(index)


def step_of(series: pd.Series | pd.DataFrame) -> int:
    """Return the step [min] of a regular series."""
    return int((series.index[1] - series.index[0]) / _MINUTE)


def short_gaps_filled(series: pd.Series, longest_min: int) -> pd.Series:
    """Return a regular series with gaps of up to ``longest_min`` interpolated linearly."""
    values = series.to_numpy(copy=True)
    missing = np.flatnonzero(np.isnan(values))
    if not 0 < len(missing) < len(values):
        return series
    known = np.flatnonzero(~np.isnan(values))
    after = np.searchsorted(known, missing)
    inner = (after > 0) & (after < len(known))
    missing, after = missing[inner], after[inner]
    short = missing[(known[after] - known[after - 1] - 1) * step_of(series) <= longest_min]
    values[short] = np.interp(short, known, values[known])
    return pd.Series(values, series.index, name=series.name)


def restep(values: np.ndarray, from_min: int, to_min: int) -> np.ndarray:
    """Return mean power at another step along the last axis; a last part-step is dropped."""
    fine = math.gcd(from_min, to_min)
    if from_min != fine:
        values = np.repeat(values, from_min // fine, axis=-1)
    if to_min != fine:
        group = to_min // fine
        count = values.shape[-1] // group
        values = values[..., : count * group].reshape(*values.shape[:-1], count, group)
        if group < 8:  # numpy is slow along so short an axis
            return sum((values[..., i] for i in range(1, group)), values[..., 0]) / group
        values = values.mean(-1)
    return values


def resample(trace: pd.Series, *, step_min: int) -> pd.Series:
    """Change the time step of a trace, conserving its energy.

    Parameters
    ----------
    trace
        Power [kW] on a regular index of interval starts.
    step_min
        The new step [min], from 1 to 1440.

    Returns
    -------
    Series
        Mean power [kW] over steps that line up with the clock. A step that the trace covers only in
        part, at either end or at a gap, is NaN.
    """
    trace = regular(trace)
    step_min = whole("step_min", step_min, 1, 1440)
    start = trace.index[0]
    lead = (start.hour * 60 + start.minute) % step_min
    fine = math.gcd(step_of(trace), step_min, lead)
    if len(trace) * step_of(trace) // fine > 2 * MAX_STEPS:
        raise InputError(f"step_min: {step_min} would give more than {MAX_STEPS:,} steps.")
    values = restep(trace.to_numpy(), step_of(trace), fine)
    trail = -(lead + len(values) * fine) % step_min
    values = np.pad(values, (lead // fine, trail // fine), constant_values=np.nan)
    values = restep(values, fine, step_min)
    index = pd.date_range(start - lead * _MINUTE, periods=len(values), freq=f"{step_min}min")
    return pd.Series(values, index, name=trace.name)
