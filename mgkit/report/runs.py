"""The table of a result's metrics."""

from mgkit.base.display import Shown, counted, heading, table
from mgkit.engine.result import Result
from mgkit.report.numbers import worded


def summary(result: Result) -> Shown:
    rows = [(metric, worded(metric, result.estimate(metric))) for metric in result.runs]
    title = f"{result.scenario.name}: {counted(len(result.runs), 'run')}, seed {result.seed}"
    return heading(title) + table(["metric", "mean (95 % interval)"], rows)
