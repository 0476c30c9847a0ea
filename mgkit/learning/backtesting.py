"""Learn from short windows of a long series, and score each against the rest of it."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np
import pandas as pd

from mgkit.base.display import Showable
from mgkit.base.errors import InputError, as_list, number, one_of, whole
from mgkit.base.workers import in_chunks
from mgkit.data.series import regular, step_of
from mgkit.learning.fit import as_frame, fit_model
from mgkit.learning.remainder import autocorrelation
from mgkit.learning.season import twelve

ERRORS = ("energy", "peak", "p99", "distance", "autocorrelation")


@dataclass(frozen=True, repr=False)
class Backtest(Showable):
    """The outcome of `backtest`.

    Attributes
    ----------
    windows
        A row for each window and method. ``energy``, ``peak`` and ``p99`` are relative errors of
        the median draw. ``distance`` is Wasserstein's, between all draws and the truth, over the
        mean; ``distance_one_draw`` is that of the median single draw. ``autocorrelation`` is the
        mean error over two days of lags. ``coverage`` is the share of steps within the 90 % band,
        and ``p99_covered`` whether the 90 % interval of the 99th percentile holds the truth.
    skipped
        Why a window could not be learned from, by its length and start.
    """

    _topic: ClassVar[str] = "learning.backtest_summary"

    windows: pd.DataFrame
    skipped: dict[tuple[int, pd.Timestamp], str]

    def summary(self) -> pd.DataFrame:
        """Summarize the errors by window length and method.

        Returns
        -------
        DataFrame
            The median absolute value of each error, the means of ``coverage`` and ``p99_covered``,
            and the number of ``windows``.
        """
        sizes = self.windows.assign(**{key: self.windows[key].abs() for key in ERRORS})
        how = dict.fromkeys((*ERRORS, "distance_one_draw"), "median")
        how |= {"coverage": "mean", "p99_covered": "mean", "start": "count"}
        summary = sizes.groupby(["days", "method"], sort=False).agg(how)
        return summary.rename(columns={"start": "windows"})

    def days_needed(
        self, *, error: str = "p99", at_most: float = 0.05, share: float = 0.8
    ) -> int | None:
        """Return the shortest window length at which the learned model is accurate enough.

        Parameters
        ----------
        error
            ``energy``, ``peak``, ``p99``, ``distance`` or ``autocorrelation``.
        at_most
            Largest acceptable absolute value of that error, such as 0.05 for 5 %.
        share
            Share of the windows that must meet it.

        Returns
        -------
        int or None
            The length [d], or None if no length tried is enough.
        """
        learned = self.windows[self.windows["method"] == "learned"]
        within = learned[one_of("error", error, ERRORS)].abs() <= number("at_most", at_most, 0)
        enough = within.groupby(learned["days"]).mean() >= number("share", share, 0, 1)
        return int(enough.idxmax()) if enough.any() else None


def backtest(
    trace: pd.Series,
    *,
    days: int | Iterable[int] = (7, 14, 28),
    every_days: int = 14,
    runs: int = 100,
    seed: int = 1,
    **options: Any,
) -> Backtest:
    """Find how much data a site needs, by learning from short windows of a long trace.

    The model ``learned`` from each window is scored against the rest of the trace. The baselines
    are the window simply ``repeated`` and, with monthly totals, also ``scaled`` to them.

    Parameters
    ----------
    trace
        Power [kW], at least twice as long as the longest window.
    days
        Lengths of the windows [d], each at least 3.
    every_days
        Time between the starts of the windows [d].
    runs, seed
        Size of each window's Monte Carlo sample, and the seed of the first.
    **options
        Passed on to `learn`. `monthly_bills` gives totals and peaks from the trace itself.

    Returns
    -------
    Backtest
        The out-of-sample errors of each window and method.
    """
    trace = as_frame(regular(trace))[0].iloc[:, 0]
    per_day = 1440 // step_of(trace)
    lengths = sorted({whole("days", n, 3) for n in as_list(days)})
    if not lengths or len(trace) < 2 * lengths[-1] * per_day:
        raise InputError(
            f"trace: holds {len(trace) / per_day:.0f} days, but a backtest needs at least twice "
            f"its longest window; days is {lengths}."
        )
    stride = whole("every_days", every_days, 1) * per_day
    cases = [(n, at) for n in lengths for at in range(0, len(trace) - n * per_day + 1, stride)]
    rows: list[dict[str, Any]] = []
    skipped: dict[tuple[int, pd.Timestamp], str] = {}

    def score(case: int, _: int) -> None:
        length, first = cases[case]
        window = slice(first, first + length * per_day)
        try:
            model = fit_model(trace.iloc[window], **options)
        except InputError as error:
            skipped[length, trace.index[first]] = str(error)
            return
        hours = len(trace) * 24 / per_day
        draws = model.sample(runs=runs, start=trace.index[0], horizon_h=hours, seed=seed + case)
        methods = {"learned": draws.to_numpy().T}
        methods |= _baselines(trace, window, options.get("monthly_kwh"))
        truth = trace.to_numpy(copy=True)
        truth[window] = np.nan
        for method, values in methods.items():
            about = {"days": length, "start": trace.index[first], "method": method}
            rows.append(about | _scores(values, truth, 2 * per_day))

    in_chunks(lambda: score, len(cases), chunk=1, workers=1, progress=None)
    if not rows:
        raise InputError(
            f"No window could be learned from. The first: {next(iter(skipped.values()))}"
        )
    return Backtest(pd.DataFrame(rows), skipped)


def _baselines(trace: pd.Series, window: slice, monthly_kwh: Any) -> dict[str, np.ndarray]:
    values = trace.iloc[window].interpolate(limit_direction="both").to_numpy()
    week = 7 * 1440 // step_of(trace)
    period = len(values) // week * week or len(values)
    repeated = values[(np.arange(len(trace)) - window.start) % period]
    if monthly_kwh is None:
        return {"repeated": repeated[None]}
    month = trace.index.month.to_numpy() - 1
    wanted = twelve("monthly_kwh", monthly_kwh)[month] / (24 * trace.index.days_in_month.to_numpy())
    means = pd.Series(repeated).groupby(month).transform("mean").to_numpy()
    return {"repeated": repeated[None], "scaled": (repeated * wanted / means)[None]}


def _scores(draws: np.ndarray, truth: np.ndarray, lags: int) -> dict[str, float]:
    known = np.isfinite(truth)
    real, drawn = np.sort(truth[known]), np.sort(draws[:, known], axis=1)
    # Sorted samples of one size pair off, which is all that Wasserstein's distance needs.
    pooled = np.sort(drawn, axis=None).reshape(len(real), -1)
    p99, real_p99 = np.quantile(drawn, 0.99, axis=1), np.quantile(real, 0.99)
    acf = np.mean(
        [autocorrelation(np.where(known, each, np.nan), lags) for each in draws[:10]], axis=0
    )
    scores = {
        "energy": np.median(drawn.mean(axis=1)) / real.mean() - 1,
        "peak": np.median(drawn[:, -1]) / real[-1] - 1,
        "p99": np.median(p99) / real_p99 - 1,
        "distance": np.abs(pooled - real[:, None]).mean() / real.mean(),
        "distance_one_draw": np.median(np.abs(drawn - real).mean(axis=1)) / real.mean(),
        "autocorrelation": np.abs(acf - autocorrelation(truth, lags))[1:].mean(),
    }
    if len(draws) == 1:
        return scores | {"coverage": np.nan, "p99_covered": np.nan}
    # Of the definitions of a quantile, only Weibull's gives few draws a band that holds 90 %.
    low, high = np.quantile(draws[:, known], [0.05, 0.95], axis=0, method="weibull")
    least, most = np.quantile(p99, [0.05, 0.95], method="weibull")
    covered = least <= real_p99 <= most
    inside = (low <= truth[known]) & (truth[known] <= high)
    return scores | {"coverage": inside.mean(), "p99_covered": float(covered)}
