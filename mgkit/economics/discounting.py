"""Discount factors, payback and rate of return, for yearly amounts that begin at year 0."""

import math

import numpy as np

_RATES = np.geomspace(0.01, 101, 400) - 1  # from -99 % to 10,000 % a year


def discount_factors(rate: float, years: int) -> np.ndarray:
    """Return what a dollar at the end of each year from 0 on is worth today."""
    return (1 + rate) ** -np.arange(years + 1.0)


def payback_years(gains: np.ndarray) -> float:
    """Return from when the undiscounted sum stays at 0 or above; infinite if it ends below."""
    total = np.cumsum(gains)
    below = np.flatnonzero(total < -1e-6)
    if not len(below):
        return 0.0
    last = int(below[-1])
    return math.inf if last == len(gains) - 1 else float(last - total[last] / gains[last + 1])


def rate_of_return(gains: np.ndarray) -> float:
    """Return the internal rate of return: the highest discount rate at which the NPV is still 0.

    It is NaN without an outlay at year 0, and -1 if nothing comes back.
    """
    if gains[0] >= 0:
        return math.nan

    def npv(rate: float) -> float:
        with np.errstate(over="ignore", invalid="ignore"):
            return float(np.polyval(gains[::-1], 1 / (1 + rate)))

    pays = [i for i, rate in enumerate(_RATES) if npv(rate) > 0]
    if not pays:
        return -1.0
    from scipy.optimize import brentq

    return math.inf if pays[-1] == len(_RATES) - 1 else brentq(npv, *_RATES[pays[-1] :][:2])
