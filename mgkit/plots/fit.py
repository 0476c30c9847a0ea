"""How far a learned model can be trusted: its diagnostics and its backtest."""

from typing import Any

import numpy as np
from scipy.special import ndtri

from mgkit.base.errors import expect
from mgkit.learning.backtesting import Backtest
from mgkit.learning.model import Model, position_of
from mgkit.plots import style

_METHODS = {"learned": style.BLUE, "scaled": style.ORANGE, "repeated": style.GREY}
_ERRORS = {"distance": "Distance from the true distribution", "p99": "Error of the 99th percentile"}


@style.styled
def diagnostics(model: Model, *, series: str | None = None, ax: Any = None) -> Any:
    """Draw a model's residuals over time, their normal Q-Q plot, and the ACF and PACF.

    Parameters
    ----------
    model
        From `mgkit.learn`.
    series
        Name of the series; needed if the model has several.
    ax
        2 by 2 axes to draw on; by default those of a new figure.

    Returns
    -------
    array of Axes
        The axes drawn on.
    """
    expect(model, Model)
    found, axes = model.diagnostics(series=series), style.grid(ax, 2, 2, 6)
    over_time, shape, acf, pacf = np.ravel(axes)
    residuals, lags = found.residuals.tz_localize(None), found.correlations[1:]
    hours, noise = lags.index * model.step_min / 60, 1.96 / np.sqrt(residuals.count())

    def titled(title: str, check: str, good: str, bad: str) -> str:
        return f"{title}: {good if found.table.at[check, 'ok'] else bad}"

    over_time.plot(residuals, linewidth=0.7)
    style.date_axis(over_time, most=7)
    over_time.set_title(titled("Remainder", "stationarity (ADF)", "stationary", "may wander"))
    over_time.set_ylabel("Standard deviations")

    shares = (np.arange(min(residuals.count(), 1000)) + 0.5) / min(residuals.count(), 1000)
    shape.plot(ndtri(shares), np.nanquantile(residuals, shares, method="hazen"), ".", markersize=3)
    shape.axline((0, 0), slope=1, color=style.INK, linewidth=0.8, label="bell curve")
    gaussian = model.processes[position_of(model, series)].has_gaussian_tails
    tails = "drawn as a bell curve" if gaussian else "tails from the data"
    shape.set_title(f"Distribution: {tails}")
    shape.set(xlabel="Normal quantile", ylabel="Quantile of the remainder")

    acf.vlines(hours, 0, lags["acf"], color=style.SKY, label="trace")
    acf.plot(hours, lags["model"], color=style.INK, label="model")
    acf.plot(hours, lags["innovations"], ".", color=style.RED, markersize=3, label="left over")
    acf.set_title(titled("ACF", "ACF", "the model follows it", "the model misses some"))
    pacf.vlines(hours, 0, lags["pacf"], color=style.BLUE)
    pacf.set_title(titled("PACF", "PACF", "the order suffices", "a later lag matters"))
    for each, label in ((acf, "Autocorrelation"), (pacf, "Partial autocorrelation")):
        each.axhspan(-noise, noise, color=style.GREY, alpha=0.2, linewidth=0, label="95 % of noise")
        each.set(xlabel="Lag [h]", ylabel=label)
    for each in (shape, acf, pacf):
        each.legend()
    return axes


@style.styled
def backtest(result: Backtest, *, ax: Any = None) -> Any:
    """Draw a backtest's errors against the length of the training window, a line a method.

    The errors are the Wasserstein distance and that of the 99th percentile. Lines are medians over
    the windows, and bands run from the 10th to the 90th percentile.

    Parameters
    ----------
    result
        From `mgkit.learning.backtest`.
    ax
        Two axes to draw on; by default those of a new figure.

    Returns
    -------
    array of Axes
        The axes drawn on.
    """
    expect(result, Backtest)
    axes = style.grid(ax, 1, 2, 3.6)
    windows = result.windows.assign(p99=result.windows["p99"].abs())
    for each, (error, title) in zip(axes, _ERRORS.items(), strict=True):
        for method, rows in windows.groupby("method", sort=False):
            import seaborn as sns

            sns.lineplot(
                rows,
                x="days",
                y=error,
                estimator="median",
                errorbar=("pi", 80),
                marker="o",
                color=_METHODS[method],
                label=method,
                err_kws={"alpha": 0.15, "linewidth": 0},
                ax=each,
            )
        each.set(title=title, xlabel="Days of data", ylabel="Median, and 8 windows in 10")
        each.set_xticks(windows["days"].unique())
        each.set_ylim(bottom=0)
        style.percent(each.yaxis)
    return axes
