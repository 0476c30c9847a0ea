"""Fit the priors of learned PV and wind to pvlib's three typical years.

    python datasets/scripts/supply_priors.py

The sites are Greensboro, Sand Point and Miami. Ouessant is left out, to check the result on.
"""

import json
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.interpolate import BSpline
from scipy.optimize import curve_fit
from scipy.special import ndtr
from statsmodels.tsa.arima_process import arma_acf

import mgkit as mg
from mgkit.data.renewables import solar_output, wind_output
from mgkit.learning.inputs import Table
from mgkit.learning.placing import place
from mgkit.learning.remainder import autocorrelation
from mgkit.learning.sun import clear_sky_at
from mgkit.learning.supply import PRIOR_SCORES, normal_scores
from mgkit.learning.terms import Supply

PRIORS = Path(__file__).parents[1] / "supply_priors.json"
LAGS = np.arange(1, 121)  # hours
SPLINE = BSpline.basis_element(range(-2, 3))  # the autocovariance of interpolated white noise


def clear_sky_share(weather: pd.DataFrame) -> pd.Series:
    output = solar_output(weather)
    sun, capacity_kw, zone, _ = place(output, Table(output), weather.attrs["latitude"], None)
    clear = capacity_kw * clear_sky_at(
        output.index.tz_localize(None), Supply(sun=sun, zone=zone), 24
    )
    return output / np.where(clear > 0.2 * clear.max(), clear, np.nan)


def persistence(outputs: list[pd.Series], shares: list[pd.Series], kind: str) -> dict[str, float]:
    """Return the slow process that makes up what the AR fits of fortnights lack, and the season."""
    true, fitted, seasons = [], [], []
    for output, share in zip(outputs, shares, strict=True):
        scores = pd.Series(normal_scores(share.to_numpy()), share.index)
        season = pd.concat([scores] * 3).rolling(91 * 24, min_periods=1, center=True).mean()
        season = season.iloc[len(scores) : -len(scores)].to_numpy()
        true.append(autocorrelation(scores.to_numpy() - season, len(LAGS))[1:])
        seasons.append(season.var())
        for first in range(0, 8400, 672):
            ar = mg.learn(output.iloc[first : first + 336], kind=kind).processes[0].ar
            fitted.append(arma_acf(np.r_[1, -ar], [1], len(LAGS) + 1)[1:])
    # Hours half a day apart are seldom both in daylight.
    lags = LAGS[np.abs((LAGS + 12) % 24 - 12) < 5] if kind == "solar" else LAGS

    def together(lags: np.ndarray, share: float, memory: float) -> np.ndarray:
        days = np.arange(-3, 10)
        slow = SPLINE(lags[:, None] / 24 - days).clip(0) * (np.abs(lags[:, None] / 24 - days) < 2)
        slow = slow @ memory ** np.abs(days) * 3 / (2 + memory)
        return (1 - share) * np.mean(fitted, axis=0)[lags.astype(int) - 1] + share * slow

    found, _ = curve_fit(together, lags, np.mean(true, axis=0)[lags - 1], [0.3, 0.4], bounds=(0, 1))
    values = {"slow_share": found[0], "memory": found[1], "season": np.sqrt(2 * np.mean(seasons))}
    return {key: round(float(value), 2) for key, value in values.items()}


def main() -> None:
    warnings.simplefilter("ignore", mg.InputWarning)
    years = [mg.read_weather(name) for name in ("greensboro", "sand_point", "miami")]
    shares = [clear_sky_share(each) for each in years]
    quantiles = pd.concat(shares).quantile(ndtr(PRIOR_SCORES)).round(2).tolist()
    solar, wind = (list(map(each, years)) for each in (solar_output, wind_output))
    content = {"solar": persistence(solar, shares, "solar") | {"shares": quantiles}}
    content["wind"] = persistence(wind, [each["wind_speed"] for each in years], "wind")
    PRIORS.write_text(json.dumps(content, indent=1) + "\n")
    print(content["solar"], content["wind"])


if __name__ == "__main__":
    main()
