"""The table of a result's metrics."""

from mgkit.base.display import Shown, counted, heading, table
from mgkit.engine.result import Result
from mgkit.engine.summary import estimate
from mgkit.report.numbers import worded
from mgkit.report.units import is_metric
from mgkit.scenario.litres import LITRES_PER_GAL, in_litres


def summary(result: Result) -> Shown:
    means = {metric: result.estimate(metric) for metric in result.runs}
    if is_metric():
        litres = estimate(LITRES_PER_GAL * result.runs["fuel_gal"])
        means = {in_litres(name): litres if name == "fuel_gal" else means[name] for name in means}
    rows = [(metric, worded(metric, mean)) for metric, mean in means.items()]
    title = f"{result.scenario.name}: {counted(len(result.runs), 'run')}, seed {result.seed}"
    return heading(title) + table(["metric", "mean (95 % interval)"], rows)
