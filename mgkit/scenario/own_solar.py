"""What is learned from a meter and bills that are net of the site's own solar array."""

import calendar
from typing import Any

import numpy as np
import pandas as pd

from mgkit.base.estimates import figure
from mgkit.data import net_meter
from mgkit.data.calendar import DAY
from mgkit.data.plausibility import HIDDEN_SOLAR, OTHER, Finding, impossible_readings
from mgkit.learning.season import month_days
from mgkit.scenario.part import At
from mgkit.scenario.power import Power

_PLACE = ("solar_meter",)


def with_solar_added(
    net: pd.Series, options: dict[str, Any], array: Power, factor: float
) -> tuple[pd.Series, dict[str, Any], list[Finding]]:
    """Return the gross load, the options of learning that suit it, and what is doubtful."""
    if array.trace is None:
        raise At(_PLACE, "needs dated output, such as a meter file; or 0 for no array.")
    measured = factor * array.trace
    if net_meter.share_covered(measured, net) < 0.5:
        raise At(
            _PLACE,
            f"runs from {measured.index[0]:%Y-%m-%d} to {measured.index[-1]:%Y-%m-%d}, but is "
            f"needed for the meter's days, {net.index[0]:%Y-%m-%d} to {net.index[-1]:%Y-%m-%d}.",
        )
    output = net_meter.output_during(measured, net)
    gross = net_meter.gross_load(net, output)
    gross.attrs = {}
    findings = _of_the_sum(net, output, gross.drop(impossible_readings(gross).index))
    options = options | {"monthly_peak_kw": None}  # those of the net load say little of the gross
    if options["monthly_kwh"] is not None:
        billed = np.asarray(options["monthly_kwh"], dtype=float)
        if billed.shape == (12,):  # learning says what is wrong with any other
            year, usual = factor * _year_of(array), gross.drop(impossible_readings(gross).index)
            totals, is_netted = net_meter.gross_totals(billed, net, usual, year)
            options["monthly_kwh"] = totals
            findings += _of_the_totals(billed, totals, is_netted)
    return gross, options, findings


def _year_of(array: Power) -> pd.Series:
    """Return a year or more of an array's output: as measured, or else as learned."""
    assert array.trace is not None
    trace = net_meter.output_during(array.trace, array.trace)
    steps = trace.groupby(trace.index.month).count()
    if len(steps) == 12 and steps.min() * array.step_min >= 20 * DAY:
        return trace
    if array.model is None:
        raise At(_PLACE, "covers less than a year, so the totals need its learn: true.")
    drawn = array.model.sample(runs=1, horizon_h=3 * 8760, uncertainty=False, workers=1)
    return drawn.iloc[:, array.series]


def _of_the_sum(net: pd.Series, output: pd.Series, gross: pd.Series) -> list[Finding]:
    texts = []
    if net_meter.is_import_only(net, output):
        texts.append(
            "The meter shows no exports, so the load is a guess while it stands at zero. A file "
            "with the exports would show it."
        )
    daily = pd.DataFrame({"gross": gross, "output": output}).dropna()
    daily = daily[daily["output"] > 0.3 * output.max()]
    swings = daily - daily.groupby([daily.index.day_of_week >= 5, daily.index.hour]).transform(
        "mean"
    )
    if len(swings) > 24 and swings.std().min() > 0.05 * gross.mean():
        slope = swings["gross"].cov(swings["output"]) / swings["output"].var()
        if abs(slope) > 0.4 and abs(swings["gross"].corr(swings["output"])) > 0.7:
            texts.append(
                "With the array's output added, the load still follows the clouds. Check the "
                "unit of the array's file, and that the meter is net of this array and no other."
            )
    return [Finding(OTHER, text) for text in texts]


def _of_the_totals(billed: np.ndarray, totals: np.ndarray, is_netted: bool) -> list[Finding]:
    """Say how the bills were taken, if the array is large enough for that to matter."""
    if totals.sum() < 1.25 * billed.sum():
        return []
    way = "imports less exports" if is_netted else "imports alone"
    text = (
        f"The bills' kWh were taken as {way}, which fits the meter data better. With the solar "
        f"power, the site then uses {figure(totals.sum())} kWh a year."
    )
    return [Finding(OTHER, text)]


def without_net_exports(billed: np.ndarray) -> tuple[np.ndarray, list[Finding]]:
    """Return totals that can be learned from, and a finding if a bill is for less than nothing."""
    if billed.min() >= 0:
        return billed, []
    month = calendar.month_name[int(billed.argmin()) + 1]
    text = (
        f"The bill for {month} is for {billed.min():,.0f} kWh, "
        "so the bills are net of power that the site makes itself."
    )
    least = 0.1 * np.abs(billed).mean() * month_days(0) / 30
    return np.maximum(billed, least), [Finding(HIDDEN_SOLAR, text)]
