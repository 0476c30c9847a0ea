"""Fit the remainder (trace less pattern): its distribution, ARMA terms and cross-correlation."""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.special import ndtri

from mgkit.base.errors import InputError
from mgkit.learning.arma import is_stationary, stacked, state_covariance
from mgkit.learning.process import BANDS, TAIL_GRID

MAX_ORDER = 100
_MAX_ROWS = 100_000  # of the regression; a longer trace is thinned evenly
_MAX_LIKELIHOOD_STEPS = 20_000


@dataclass(frozen=True)
class Arma:
    """ARMA coefficients, their covariance, and whether they were damped to be stationary."""

    ar: np.ndarray
    ma: np.ndarray
    covariance: np.ndarray
    damped: bool = False


def autocorrelation(values: np.ndarray, lags: int) -> np.ndarray:
    """Return the autocorrelation at lags 0 to ``lags``, over the pairs that have no gap."""
    size = 1 << (len(values) + lags).bit_length()

    def lagged_sums(x: np.ndarray) -> np.ndarray:
        return np.fft.irfft(np.abs(np.fft.rfft(x, size)) ** 2, size)[: lags + 1]

    pairs = np.rint(lagged_sums(np.isfinite(values).astype(float)))
    covariance = lagged_sums(np.nan_to_num(values - np.nanmean(values))) / np.maximum(pairs, 1)
    return covariance / covariance[0] if covariance[0] > 0 else np.eye(1, lags + 1)[0]


def inflation(values: np.ndarray, power: int) -> float:
    """Return the factor by which autocorrelation inflates the variance of a sample moment."""
    acf = autocorrelation(values, max(len(values) // 10, 1))[1:]
    # Beyond its first fall to zero the estimate is mostly noise.
    return 1 + 2 * float((acf[np.cumprod(acf > 0).astype(bool)] ** power).sum())


def non_gaussian_score(values: np.ndarray, band: np.ndarray) -> float:
    """Return the largest skewness or kurtosis of any band, in standard errors."""
    skew_variance, kurtosis_variance = 6 * inflation(values, 3), 24 * inflation(values, 4)
    scores = [0.0]
    for chosen in (np.isfinite(values), *(np.isfinite(values) & (band == b) for b in range(BANDS))):
        part = values[chosen]
        if len(part) >= 20 and part.std() > 0:
            part = (part - part.mean()) / part.std()
            scores.append(abs(np.mean(part**3)) / np.sqrt(skew_variance / len(part)))
            scores.append(abs(np.mean(part**4) - 3) / np.sqrt(kurtosis_variance / len(part)))
    return float(max(scores))


def fit_tails(values: np.ndarray, band: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return each band's quantiles against a normal's, and the values as normal scores."""
    seen = np.isfinite(values)
    tails, scores = np.empty((BANDS, len(TAIL_GRID))), np.full(len(values), np.nan)
    for b in range(BANDS):
        own = seen & (band == b)
        basis = own if own.sum() >= 20 else seen
        count = int(basis.sum())
        scores[own] = ndtri((pd.Series(values[basis]).rank().to_numpy() - 0.5) / count)[own[basis]]
        normal, ordered = ndtri((np.arange(count) + 0.5) / count), np.sort(values[basis])
        # Past the most extreme value seen, go on at the slope that led up to it, but at most at
        # a Gaussian's: one spike in the trace is no sign of far larger ones.
        reach = min(1.5, normal[-1])
        inner = np.interp([normal[0] + reach, normal[-1] - reach], normal, ordered)
        tails[b] = (
            np.interp(TAIL_GRID, normal, ordered)
            + np.minimum(TAIL_GRID - normal[0], 0) * min((inner[0] - ordered[0]) / reach, 1)
            + np.maximum(TAIL_GRID - normal[-1], 0) * min((ordered[-1] - inner[1]) / reach, 1)
        )
    return tails, scores


def fit_arma(scores: np.ndarray, step_min: int, order: int | str, ma_order: int) -> Arma:
    """Fit an ARMA process to a series with gaps; ``order`` is p, ``"bic"`` or ``"aic"``."""
    scores = scores - np.nanmean(scores)
    p = order if isinstance(order, int) else _best_order(scores, step_min, order)
    if ma_order:
        return _fit_by_likelihood(scores, p, ma_order, None if isinstance(order, int) else order)
    if p == 0:
        return Arma(np.zeros(0), np.zeros(0), np.zeros((0, 0)))
    rows = _lagged(scores, p)
    if len(rows) < 5 * p + 5:
        raise InputError(
            f"order: {p} needs at least {5 * p + 5} gap-free segments of {p + 1} values, "
            f"but the trace has {len(rows)}. Give a lower order or a longer trace."
        )
    # Least squares by hand, as importing statsmodels takes longer than all the learning.
    inverse = np.linalg.pinv(rows[:, 1:], 1e-15)
    ar, damped = inverse @ rows[:, 0], False
    errors, free = rows[:, 0] - rows[:, 1:] @ ar, len(rows) - np.linalg.matrix_rank(rows[:, 1:])
    covariance = errors @ errors / free * (inverse @ inverse.T)
    # Keep the largest root inside the unit circle by a margin that the data could resolve.
    radius, limit = np.abs(np.roots([1, *-ar])).max(), 1 - 1 / len(scores)
    while radius > limit or not is_stationary(ar):
        factor = min(limit / radius, limit)
        ar, radius, damped = ar * factor ** np.arange(1, p + 1), radius * factor, True
    return Arma(ar, np.zeros(0), covariance, damped)


def _complete(scores: np.ndarray, order: int) -> np.ndarray:
    """Return the positions whose value and ``order`` values before it are all there."""
    missing = np.concatenate([[0], np.cumsum(np.isnan(scores))])
    return np.flatnonzero(missing[order + 1 :] == missing[: -order - 1]) + order


def _lagged(scores: np.ndarray, order: int) -> np.ndarray:
    ends = _complete(scores, order)
    if len(ends) > _MAX_ROWS:
        ends = ends[np.linspace(0, len(ends) - 1, _MAX_ROWS).astype(int)]
    return scores[ends[:, None] - np.arange(order + 1)]


def _best_order(scores: np.ndarray, step_min: int, criterion: str) -> int:
    seen = int(np.isfinite(scores).sum())
    most = min(26 * 60 // step_min, MAX_ORDER, seen // 12)
    while most and len(_complete(scores, most)) < max(seen / 2, 5 * most + 5):
        most = most * 3 // 4
    rows = _lagged(scores, most)
    # All orders are judged on the same rows, so one QR step gives every residual sum.
    parts = np.asarray(np.linalg.qr(np.roll(rows, -1, axis=1), mode="r"))[:, -1] ** 2
    variances = (np.cumsum(parts[::-1])[::-1] + 1e-9 * parts.sum() + 1e-300) / len(rows)
    penalty = np.log(len(rows)) if criterion == "bic" else 2
    return int(np.argmin(len(rows) * np.log(variances) + penalty * np.arange(most + 1)))


def _fit_by_likelihood(scores: np.ndarray, p: int, q: int, criterion: str | None) -> Arma:
    from statsmodels.tsa.arima.model import ARIMA

    end = np.flatnonzero(np.isfinite(scores))[-1] + 1
    recent = scores[:end][-_MAX_LIKELIHOOD_STEPS:]
    orders = range(min(p, 4) + 1) if criterion else [p]
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # about starting values; convergence is checked below
        fits = [
            ARIMA(recent, order=(each, 0, q), trend="n").fit(method_kwargs={"maxiter": 300})
            for each in orders
        ]
    fits = [f for f in fits if f.mle_retvals["converged"] and is_stationary(np.array(f.arparams))]
    if not fits:
        raise InputError(f"ma_order: the fit with {q} MA terms did not converge. Try fewer.")
    fit = min(fits, key=lambda each: getattr(each, criterion or "bic"))
    covariance = np.nan_to_num(np.asarray(fit.cov_params())[:-1, :-1])
    return Arma(np.array(fit.arparams), np.array(fit.maparams), covariance)


def fit_correlation(
    scores: np.ndarray, ar: Sequence[np.ndarray], ma: Sequence[np.ndarray]
) -> tuple[np.ndarray, float]:
    """Return the innovation correlation that matches the series', and its effective sample size.

    Correlating one-step residuals instead would lose a slow common driver, such as the weather,
    behind each meter's own quick noise.
    """
    from statsmodels.stats.correlation_tools import corr_clipped

    observed = pd.DataFrame(scores.T).corr(min_periods=24).fillna(0).to_numpy()
    ars, mas = stacked(ar, 1), stacked(ma)
    size = ars.shape[1] + mas.shape[1]
    reachable = state_covariance(ars, mas, np.ones_like(observed))[::size, ::size]
    correlation = np.clip(observed / np.maximum(reachable, 1e-3), -1, 1)
    np.fill_diagonal(correlation, 1)
    together = np.isfinite(scores).astype(float) @ np.isfinite(scores).T
    count = np.median(together[np.triu_indices(len(scores), 1)])
    factor = np.mean([inflation(each, 2) for each in scores])
    return corr_clipped(correlation, threshold=1e-12), max(float(count / factor), len(scores) + 2.0)
