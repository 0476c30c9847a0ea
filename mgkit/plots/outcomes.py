"""All runs of a result at a glance."""

from collections.abc import Mapping

import numpy as np
from matplotlib.axes import Axes

from mgkit import analysis
from mgkit.base.errors import InputError, by_name, expect
from mgkit.engine.result import Result
from mgkit.plots import style
from mgkit.report.labels import metric_label


@style.styled
def survival(result: Result | Mapping[str, Result], *, ax: Axes | None = None) -> Axes:
    """Draw the survival curve: the probability of no shortfall so far, with its 95 % interval.

    Parameters
    ----------
    result
        From `mgkit.simulate`; or a dict of name and result, for a curve each.
    ax
        Axes to draw on; by default those of a new figure.

    Returns
    -------
    Axes
        The axes drawn on.
    """
    if isinstance(result, Mapping) and result:
        results = by_name("result", result, Result)
    else:
        results = {"no shortfall yet": expect(result, Result)}
    ax = style.axes(ax)
    lowest = 1.0
    for label, each in results.items():
        curve = analysis.survival(each)
        (line,) = ax.plot(curve["survival"], label=label.replace("_", " "))
        band = None if len(results) > 1 else "95 % interval"
        limits = curve.index, curve["ci_low"], curve["ci_high"]
        ax.fill_between(*limits, color=line.get_color(), alpha=0.2, linewidth=0, label=band)
        lowest = min(lowest, curve["ci_low"].min())
    longest = max(results.values(), key=lambda each: each.scenario.horizon_h)
    style.run_axis(ax, longest.scenario, named=len(results) == 1)
    style.percent(ax.yaxis)
    style.legend_beside(ax)
    _share_limits(ax, lowest)
    ax.set(ylabel="Chance", title="Chance that the power has stayed on")
    return ax


def _share_limits(ax: Axes, lowest: float) -> None:
    """Leave room above 100 % for the names of disturbances, but no tick there."""
    span = max(1 - lowest, 1e-3)
    ax.set_ylim(max(lowest - 0.1 * span, -0.02), 1 + 0.12 * span)
    low = ax.get_ylim()[0]
    ax.set_yticks([tick for tick in ax.get_yticks() if low <= tick <= 1 + 1e-9])


@style.styled
def resilience_curve(result: Result, *, ax: Axes | None = None) -> Axes:
    """Draw the share of demand served over time.

    One line is the mean of all runs. Another is the mean of the runs with a shortfall, with a band
    from their 10th to their 90th percentile.

    Parameters
    ----------
    result
        From `mgkit.simulate`.
    ax
        Axes to draw on; by default those of a new figure.

    Returns
    -------
    Axes
        The axes drawn on.
    """
    expect(result, Result)
    ax, curve = style.axes(ax), analysis.resilience_curve(result)
    ax.step(curve.index, curve["mean"], where="post", color=style.BLUE, label="mean of all runs")
    if not result.runs["survived"].all():
        label = "mean of the runs\nthat fall short"
        ax.step(curve.index, curve["short_mean"], where="post", color=style.RED, label=label)
        limits = curve.index, curve["short_p10"], curve["short_p90"]
        label = "8 in 10 of those"
        ax.fill_between(*limits, step="post", color=style.RED, alpha=0.15, linewidth=0, label=label)
    style.run_axis(ax, result.scenario)
    style.percent(ax.yaxis)
    style.legend_beside(ax)
    _share_limits(ax, min(curve.min().min(), 0.95))
    ax.set(ylabel="Demand served", title="Resilience curve")
    return ax


@style.styled
def disturbances(
    results: Mapping[str, Result], *, metric: str = "survived", ax: Axes | None = None
) -> Axes:
    """Draw one metric for each of several results, in rising order, with 95 % intervals.

    Parameters
    ----------
    results
        Results by name, such as `mgkit.analysis.by_disturbance` returns.
    metric
        The metric, as for `mgkit.Result.estimate`.
    ax
        Axes to draw on; by default those of a new figure.

    Returns
    -------
    Axes
        The axes drawn on.
    """
    if not by_name("results", results, Result):
        raise InputError("results: is empty, so there is nothing to draw.")
    ax = style.axes(ax, 1.1 + 0.32 * len(results))
    found = sorted((each.estimate(metric), name) for name, each in results.items())
    mean, _, _, low, high = np.array([estimate for estimate, _ in found]).T
    ax.errorbar(mean, range(len(found)), xerr=[mean - low, high - mean], fmt="o", capsize=3)
    ax.set_yticks(range(len(found)), [name.replace("_", " ") for _, name in found])
    ax.set_ylim(len(found) - 0.5, -0.5)
    if metric == "survived":
        style.percent(ax.xaxis)
    label = "Chance that the power stays on" if metric == "survived" else metric_label(metric)
    ax.set_xlabel(f"{label}, with 95 % interval")
    return ax
