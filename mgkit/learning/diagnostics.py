"""Checks on a fit, each with a sentence on what it means."""

import warnings
from dataclasses import dataclass
from typing import ClassVar

import numpy as np
import pandas as pd

from mgkit.base.display import Showable, counted, duration
from mgkit.learning.process import TAIL_GRID, Process
from mgkit.learning.remainder import autocorrelation, inflation

_LEVEL = 0.05
_MOST_STEPS = 50_000  # of the latest, for the unit-root test


@dataclass(frozen=True, repr=False)
class Diagnostics(Showable):
    """Goodness-of-fit checks of one series, from `Model.diagnostics`.

    Attributes
    ----------
    name
        The name of the series.
    table
        A row for each check: ``statistic``, ``p``, ``ok``, and its ``meaning`` in a sentence.
    correlations
        By lag in steps: the remainder's ``acf`` and ``pacf``, the ACF of the fitted ``model``, and
        that of its ``innovations`` (one-step residuals).
    residuals
        The trace less level and pattern, in units of its spread.
    """

    _topic: ClassVar[str] = "learning.diagnostics_summary"

    name: str
    table: pd.DataFrame
    correlations: pd.DataFrame
    residuals: pd.Series


Check = tuple[float, float, bool, str]


def diagnose(process: Process, remainder: pd.Series, step_min: int) -> Diagnostics:
    """Return the checks of one series."""
    from scipy.signal import lfilter
    from statsmodels.tsa.arima_process import arma_acf
    from statsmodels.tsa.stattools import levinson_durbin

    scores, count = remainder.to_numpy(), int(remainder.count())
    terms = len(process.ar) + len(process.ma)
    lags = min(max(2880 // step_min, terms + 12), 300, count // 3)
    ar, ma = np.r_[1, -process.ar], np.r_[1, process.ma]
    filtered = np.convolve(scores - np.nanmean(scores), ar)[: len(scores)]
    filtered[: len(process.ar)] = np.nan
    innovations = np.where(np.isnan(filtered), np.nan, lfilter([1], ma, np.nan_to_num(filtered)))
    acf = autocorrelation(scores, lags)
    # Damped, the estimate from pairs with gaps stays a valid autocorrelation.
    damped = acf * (1 - np.arange(lags + 1) / count)
    correlations = pd.DataFrame(
        {
            "acf": acf,
            "pacf": np.clip(levinson_durbin(damped, lags, isacov=True)[2], -1, 1),
            "model": arma_acf(ar, ma, lags + 1),
            "innovations": autocorrelation(innovations, lags),
        }
    ).rename_axis("lag")
    residuals = _residuals(process, remainder)
    checks = {
        "ACF": _acf_check(correlations, scores, step_min),
        "PACF": _pacf_check(correlations, count, process),
        "Ljung-Box": _ljung_box(correlations, np.isfinite(innovations).sum(), terms, step_min),
        "stationarity (ADF)": _stationarity(scores, len(process.ar)),
        "distribution (Jarque-Bera)": _jarque_bera(residuals.to_numpy(), process),
    }
    found = pd.DataFrame.from_dict(checks, "index", columns=["statistic", "p", "ok", "meaning"])
    return Diagnostics(process.name, found.rename_axis("check"), correlations, residuals)


def _residuals(process: Process, remainder: pd.Series) -> pd.Series:
    """Transform normal scores back to standardized residuals."""
    if process.has_gaussian_tails or process.supply:
        return remainder
    band = process.course(remainder.index.tz_localize(None))["band"]
    values = [np.interp(remainder, TAIL_GRID, tail) for tail in process.tails]
    return pd.Series(np.choose(band, values), remainder.index, name=remainder.name)


def _acf_check(correlations: pd.DataFrame, scores: np.ndarray, step_min: int) -> Check:
    faded = correlations.index[correlations["acf"] < 0.37]
    lasts = duration((faded[0] if len(faded) else correlations.index[-1]) * step_min / 60)
    noise = np.sqrt(inflation(scores, 2) / np.isfinite(scores).sum())
    ok = bool((correlations["acf"] - correlations["model"]).abs().max() < max(3 * noise, 0.1))
    text = f"A departure from the usual pattern lasts {'about' if len(faded) else 'over'} {lasts}. "
    text += "The model's ACF agrees." if ok else "The model's ACF differs from that."
    return correlations["acf"][1], np.nan, ok, text


def _pacf_check(correlations: pd.DataFrame, count: int, process: Process) -> Check:
    beyond = correlations["pacf"][len(process.ar) + 1 :].abs()
    largest = float(beyond.max()) if len(beyond) else 0.0
    ok = largest < max(3.3 / np.sqrt(count), 0.1) or len(process.ma) > 0
    text = f"The model looks back {counted(len(process.ar), 'step')}. "
    if ok:
        return largest, np.nan, True, text + "Earlier ones add little."
    return largest, np.nan, False, text + f"Lag {beyond.idxmax()} still matters: try that as order."


def _ljung_box(correlations: pd.DataFrame, count: int, terms: int, step_min: int) -> Check:
    from scipy.special import chdtrc
    from statsmodels.tsa.stattools import q_stat

    # Stop short of a day, where taking out the daily pattern leaves a correlation of its own.
    left = correlations["innovations"].to_numpy()[1 : max(min(1440 // step_min, 48), terms + 11)]
    left = left[: count - 1]
    statistic = float(q_stat(left * (1 - np.arange(1, len(left) + 1) / count), count)[0][-1])
    p = float(chdtrc(max(len(left) - terms, 1), statistic))
    if p >= _LEVEL:
        return statistic, p, True, "What the model leaves looks like pure noise, as it should."
    if np.abs(left).max() < 0.1:
        return statistic, p, True, "A long trace shows even faint structure; none is above 0.1."
    return statistic, p, False, "Some structure is left. Sampled highs and lows may be too brief."


def _stationarity(scores: np.ndarray, order: int) -> Check:
    from statsmodels.tsa.stattools import adfuller

    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # about the type of what it returns
        values = scores[np.isfinite(scores)][-_MOST_STEPS:]
        found = adfuller(values, maxlag=min(max(order - 1, 0), len(values) // 4), autolag=None)
    statistic, p = float(found[0]), float(found[1])
    if p < _LEVEL:
        return statistic, p, True, "The series keeps returning to its pattern, so draws can go on."
    return statistic, p, False, "The trace is too short to rule out that it wanders off for good."


def _jarque_bera(residuals: np.ndarray, process: Process) -> Check:
    from scipy.special import chdtrc
    from statsmodels.stats.stattools import jarque_bera

    values = residuals[np.isfinite(residuals)]
    _, _, skew, kurtosis = jarque_bera(values)
    # Autocorrelation makes the effective sample size smaller than the plain test assumes.
    statistic = len(values) * (
        skew**2 / (6 * inflation(residuals, 3))
        + (kurtosis - 3) ** 2 / (24 * inflation(residuals, 4))
    )
    p = float(chdtrc(2, statistic))
    text = f"Skewness is {skew:.2f} and kurtosis {kurtosis:.1f}; a bell curve has 0 and 3. "
    if not process.has_gaussian_tails:
        return statistic, p, True, text + "Draws take their tails from the data."
    if p >= 0.001:
        return statistic, p, True, text + "Draws use the bell curve."
    return statistic, p, False, text + "Draws use the bell curve all the same: try tails='data'."
