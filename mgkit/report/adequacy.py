"""Autonomy, comparisons, rare shortfalls, reliability and checks, as tables and sentences."""

import math
from collections.abc import Iterable, Mapping

from mgkit.analysis.adequacy.autonomy import Autonomy
from mgkit.analysis.adequacy.comparison import Comparison
from mgkit.analysis.adequacy.rare_events import RareShortfall, subject_of
from mgkit.analysis.adequacy.reliability import Reliability
from mgkit.analysis.adequacy.requirements import Check
from mgkit.base.display import Shown, counted, heading, paragraph, table
from mgkit.base.errors import as_list, by_name
from mgkit.base.estimates import Estimate, between, figure
from mgkit.engine.simulation import simulate
from mgkit.report.labels import metric_label
from mgkit.report.numbers import worded
from mgkit.report.units import in_its_units
from mgkit.scenario.site import Scenario


def autonomy_summary(autonomy: Autonomy) -> Shown:
    longest = autonomy.result.scenario.horizon_h / 24
    if autonomy.days.ci_high < math.inf:
        lasts = autonomy.days.text("days")
    else:
        lasts = f"at least {figure(min(max(autonomy.days.ci_low, 0), longest))} days"
    rows = [
        (counted(days, "day"), between(chance, low, high).percent(), verdict)
        for days, chance, low, high, verdict in autonomy.table.itertuples()
    ]
    level = f"{100 * autonomy.probability:g} %"
    return (
        heading(f"Autonomy of {autonomy.result.scenario.name}")
        + paragraph(f"Without the utility, the power lasts {lasts} in {level} of the runs.")
        + table(["required", "chance of no shortfall", f"at {level}"], rows)
    )


def comparison_summary(comparison: Comparison) -> Shown:
    differences = comparison.table.dropna()
    rows = [
        (
            metric,
            figure(before, 4),
            figure(after, 4),
            between(difference, low, high).text(),
            "higher" if low > 0 else "lower" if high < 0 else "no clear change",
        )
        for metric, before, after, difference, _, low, high in differences.itertuples()
    ]
    first, second = comparison.first, comparison.second
    names = f"{second.scenario.name} (second) against {first.scenario.name} (first)"
    return heading(f"{names}: {len(first.runs):,} paired runs") + table(
        ["metric", "first", "second", "difference (interval)", "the second is"], rows
    )


@in_its_units
def side_by_side(
    scenarios: Mapping[str, Scenario],
    *,
    metrics: Iterable[str] = ("survived", "resilience", "unserved_kwh"),
    runs: int = 7500,
    seed: int = 1,
    workers: int | None = None,
) -> Shown:
    """Show some metrics of several scenarios, simulated with common random numbers.

    Parameters
    ----------
    scenarios
        The sites, by name.
    metrics
        Columns of `Result.runs`.
    runs
        Number of Monte Carlo runs of each site.
    seed
        Seed of the random streams.
    workers
        Number of threads; by default one for each core.

    Returns
    -------
    Shown
        A table to display: a row for each site, with each metric's mean and 95 % interval.
    """
    metrics, rows = as_list(metrics), []
    for name, site in by_name("scenarios", scenarios, Scenario).items():
        result = simulate(site, runs=runs, seed=seed, workers=workers)
        rows.append([name, *(worded(metric, result.estimate(metric)) for metric in metrics)])
    return table(["", *map(metric_label, metrics)], rows)


def rare_summary(rare: RareShortfall) -> Shown:
    mean, _, _, low, high = rare.estimate
    what, has_random_profiles = subject_of(rare)
    if not mean:
        bound = f", so it is at most {high:.2g}" if high < math.inf else ""
        return paragraph(
            f"{what}: none in {rare.runs:,} runs, even with importance sampling{bound}."
        )
    text = f"{what}: {mean:.3g} ({low:.3g} to {high:.3g}), from {rare.runs:,} runs."
    if rare.plain_runs > 0:
        text += f" Plain sampling would take about {rare.plain_runs:.2g}."
    if has_random_profiles:
        text += " Loads and weather too rare to occur in these runs are not counted."
    return paragraph(text)


def reliability_summary(reliability: Reliability) -> Shown:
    rows = [
        (name.replace("free_h", "free_h (80 %)"), _text(Estimate(*row)))
        for name, row in reliability.summary().iterrows()
    ]
    title = heading(f"{len(reliability.runs):,} runs of {reliability.horizon_h:,g} hours")
    return title + table(["metric", "mean (95 % interval)"], rows)


def _text(found: Estimate) -> str:
    if found.ci_high < math.inf:
        return found.text()
    return "none seen" if found.mean == 0 else f"at least {figure(found.ci_low)}"


def check_summary(check: Check) -> Shown:
    rows = [
        (name, between(value, low, high).text(), verdict)
        for name, value, low, high, verdict in check.table.itertuples()
    ]
    advice = " More runs would narrow the intervals." if check.verdict == "undecided" else ""
    lead = paragraph(f"Requirements: {check.verdict}.{advice}", lead=True)
    return lead + table(["requirement", "found (interval)", "verdict"], rows)
