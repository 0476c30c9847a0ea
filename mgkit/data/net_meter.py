"""The gross load of a site whose meter is net of its own solar array."""

from collections.abc import Callable

import numpy as np
import pandas as pd

from mgkit.base.errors import InputError
from mgkit.data.calendar import YEAR, is_utc, standard_offset
from mgkit.data.series import regular, resample, step_of

_BLOCK_DAYS = 21  # the sun's path and the load's level hardly change within this time
_SHIFTS_H = (0, 1, 0.5, -0.5, 1.5, -1)  # of the meter's clock from the weather's; summer time is 1
_CLEAR = 0.8  # quantile of the days that stands for a clear one


def output_during(output: pd.Series, net: pd.Series) -> pd.Series:
    """Return an array's measured output on a meter's index; NaN by day where it is not known."""
    output = _on_clock_of(output, net).clip(lower=0)
    if step_of(output) != step_of(net):
        output = resample(output, step_min=step_of(net))
    by_hour = output.groupby(output.index.hour).quantile(0.99).reindex(range(24))
    is_dark = ~(by_hour > 0.01 * output.max()).to_numpy()[net.index.hour]  # often not logged
    known = output.reindex(net.index, method="nearest", tolerance=f"{step_of(net) / 2}min")
    return known.mask(known.isna() & is_dark, 0.0)


def share_covered(output: pd.Series, net: pd.Series) -> float:
    """Return the share of a meter's time that lies within that of an array's file."""
    times = _on_clock_of(output, net).index
    return float(np.mean((net.index >= times[0]) & (net.index <= times[-1])))


def _on_clock_of(output: pd.Series, net: pd.Series) -> pd.Series:
    """A file without a zone is taken to keep the clock of the one that has one."""
    if output.index.tz is not None and net.index.tz is not None:
        return output.tz_convert(net.index.tz)
    if output.index.tz is net.index.tz:
        return output
    # Without a zone, an index keeps to the clock of its first reading.
    zone = output.index.tz or net.index.tz
    first = (net if net.index.tz is None else output).index[0]
    offset = first.tz_localize(zone, True, "shift_forward").utcoffset()
    if net.index.tz is None:
        return output.set_axis(output.index.tz_convert("UTC").tz_localize(None) + offset)
    return output.set_axis((output.index - offset).tz_localize("UTC").tz_convert(zone))


def is_import_only(net: pd.Series, output: pd.Series) -> bool:
    """Return whether a meter stays at zero, and does not go below it, while the site exports."""
    sunny = net[output > 0.1 * output.max()].dropna()
    return bool(net.min() >= 0 and len(sunny) and (sunny <= 0.005 * net.max()).mean() > 0.02)


def gross_load(net: pd.Series, output: pd.Series) -> pd.Series:
    """Return a meter's readings plus the array's output [kW], given on the same index."""
    gross = (net + output).rename(net.name)
    if is_import_only(net, output):
        # While the site exports, its load is only known to be less than the output.
        is_hidden = (net <= 0.005 * net.max()) & (output > 0)
        seen = gross.mask(is_hidden)
        alike = seen.groupby([seen.index.day_of_week >= 5, seen.index.hour]).transform("median")
        gross = gross.mask(is_hidden, np.fmin(output, np.fmax(seen.interpolate(), alike)))
    return gross


def gross_totals(
    billed_kwh: np.ndarray, net: pd.Series, gross: pd.Series, year: pd.Series
) -> tuple[np.ndarray, bool]:
    """Return each month's gross energy [kWh], and whether the bills were taken to net the exports.

    ``year`` is a year or more of the array's output. Bills show either imports less exports, or
    imports alone. They are taken in the way that agrees better with the trace.
    """
    hours = 24.0 * pd.date_range("2018", periods=12, freq="MS").days_in_month.to_numpy()
    year = year.dropna().clip(lower=0)
    month = year.index.month.to_numpy() - 1

    def monthly_kwh(kw: np.ndarray) -> np.ndarray:
        return hours * np.bincount(month, kw, 12) / np.maximum(np.bincount(month, minlength=12), 1)

    made = monthly_kwh(year.to_numpy())
    if_netted = billed_kwh + made
    day = gross.groupby(gross.index.hour).mean().reindex(range(24)).fillna(gross.mean())
    shape = (day / day.mean()).to_numpy()[year.index.hour]
    if_imports = if_netted
    for _ in range(30):  # the less the load, the more of the output is exported
        exported = monthly_kwh(np.maximum(year.to_numpy() - shape * (if_imports / hours)[month], 0))
        if_imports = np.maximum(if_netted - exported, billed_kwh)
    seen = gross.dropna().index.month.to_numpy() - 1
    misses = [abs((kwh / hours)[seen].mean() - gross.mean()) for kwh in (if_netted, if_imports)]
    is_netted = billed_kwh.min() <= 0 or (misses[0] < misses[1] and net.min() < 0)
    return np.maximum(if_netted if is_netted else if_imports, 0), bool(is_netted)


def estimated_output(typical: pd.Series, net: pd.Series) -> pd.Series:
    """Return a year or more of an array's output [kW], which on a meter's days is read from it.

    ``typical`` is its output in a typical year, whose clouds are not those of the meter's days.
    """
    if len(typical) * step_of(typical) < YEAR:
        raise InputError("needs a whole year of output, or output on the days of the meter data.")
    step = step_of(net)
    index = pd.date_range(
        net.index[0], periods=max(len(net), 366 * 1440 // step), freq=f"{step}min"
    )
    clock = _standard_time(index, typical)
    hours = (clock.day_of_year.to_numpy() - 1) * 24 + clock.hour + (clock.minute + step / 2) / 60
    own_clock = _standard_time(typical.index, typical)
    known = (own_clock.day_of_year - 1) * 24 + own_clock.hour + own_clock.minute / 60
    known = np.asarray(known) + step_of(typical) / 120

    def typical_at(times: np.ndarray) -> np.ndarray:
        return np.interp(times, known, typical.fillna(0).to_numpy(), period=8760)

    hours = np.asarray(hours)
    shift = min(_SHIFTS_H, key=lambda h: _roughness(net, typical_at, hours[: len(net)] - h))
    output = typical_at(hours - shift)
    days = (clock.normalize() - clock[0].normalize()).days.to_numpy()[: len(net)]
    blocks = days * max(round((days[-1] + 1) / _BLOCK_DAYS), 1) // (days[-1] + 1)
    for block in np.unique(blocks):
        own = np.flatnonzero(blocks == block)
        nearby = np.array([typical_at(hours[own] - shift + 24 * k) for k in range(-15, 16)])
        output[own] = _seen_in(net.to_numpy()[own], clock[own], nearby)
    return regular(pd.Series(output, index, name="solar"))


def _standard_time(index: pd.DatetimeIndex, typical: pd.Series) -> pd.DatetimeIndex:
    if index.tz is None:
        return index
    zone = (typical.index.tz or index.tz) if is_utc(index.tz) else index.tz
    return index.tz_convert("UTC").tz_localize(None) + standard_offset(zone, index[0].year)


def _roughness(
    net: pd.Series, typical_at: Callable[[np.ndarray], np.ndarray], hours: np.ndarray
) -> float:
    """Return how uneven the mean day is once the output is added; a wrong clock leaves humps."""
    usual = np.mean([typical_at(hours + 24 * k) for k in range(-7, 8)], axis=0)
    day = (net + usual).groupby(net.index.hour).mean().dropna()
    return float(np.sum(np.diff(day) ** 2))


def _seen_in(net: np.ndarray, clock: pd.DatetimeIndex, nearby: np.ndarray) -> np.ndarray:
    """Return the output on some days of a meter, given the typical output on the days around.

    The meter's lowest days are taken to be as sunny as the typical year's clearest. Its other
    days, and its swings beyond those of the night, are put down to clouds.
    """
    clear = np.quantile(nearby, 0.9, axis=0)
    day, is_weekend = clock.normalize(), clock.day_of_week >= 5
    is_known = np.isfinite(net)

    def in_clear_days(kw: np.ndarray) -> pd.Series:
        """Each day's power as a multiple of a clear day's output, weighted by that output."""
        sums = pd.DataFrame({"kw": kw * clear, "clear": clear**2})[is_known].groupby(day[is_known])
        return sums["kw"].sum() / sums["clear"].sum().where(lambda x: x > 0.3 * x.max())

    typical = pd.concat([in_clear_days(kw) for kw in nearby])
    metered = in_clear_days(net)
    by_kind = metered.groupby(metered.index.day_of_week >= 5)
    spread = (metered - by_kind.transform("mean")).std()
    weight = min(typical.std() / spread, 1) if spread > 0 else 0
    sunniness = typical.quantile(_CLEAR) + weight * (
        by_kind.transform("quantile", 1 - _CLEAR) - metered
    )
    sunniness = sunniness.clip(0.05, 1.05).reindex(day).fillna(typical.mean()).fillna(0)
    output = sunniness.to_numpy() * clear
    gross = pd.Series(net + output)
    rest = gross - gross.groupby([is_weekend, clock.hour]).transform("median")
    usual = 2 * np.fmax(rest[clear == 0].std(), 0.05 * abs(gross.mean()))
    clouds = (rest - rest.clip(-usual, usual)).fillna(0).to_numpy()
    return np.clip(output - clouds, 0, 1.2 * clear)
