"""Standardized effects: the t value that has a term's p-value, even where that underflows."""

import math

import numpy as np
from scipy import special


def log_p(f: float, df: float, error_df: float) -> float:
    """Return the log of the F distribution's upper tail."""
    p = float(special.fdtrc(df, error_df, f))
    if p > 1e-290:
        return math.log(p)
    # The incomplete beta function as its hypergeometric series, which converges out here.
    a, b, x = error_df / 2, df / 2, error_df / (error_df + df * f)
    n = np.arange(min(int(200 / (1 - x)) + 10, 5_000_000))
    series = special.logsumexp(np.append(0, np.cumsum(np.log(x * (a + b + n) / (a + 1 + n)))))
    return float(a * math.log(x) + b * math.log1p(-x) - math.log(a) - special.betaln(a, b) + series)


def t_value(f: float, df: float, error_df: float, t_df: float | None = None) -> float:
    """Return the t, of ``t_df`` degrees of freedom, whose two-sided p-value is an F ratio's."""
    t_df = error_df if t_df is None else t_df
    if (df == 1 and t_df == error_df) or not 0 < f < math.inf:
        return math.sqrt(f)
    target = log_p(f, df, error_df)
    if target > -600:
        return abs(float(special.stdtrit(t_df, math.exp(target) / 2)))
    top = min(
        max(math.log(df * f), -2 * target / t_df + math.log(t_df)) + 2 * math.log(df) + 10, 700
    )
    if log_p(math.exp(top), 1, t_df) > target:
        return math.inf
    from scipy.optimize import brentq

    return math.exp(brentq(lambda z: log_p(math.exp(z), 1, t_df) - target, 0, top) / 2)


def pseudo_standard_error(effects: np.ndarray) -> float:
    """Return Lenth's estimate of the effects' standard error, from the small ones among them."""
    sizes = np.abs(effects)
    return 1.5 * float(np.median(sizes[sizes <= 2.5 * 1.5 * np.median(sizes)]))
