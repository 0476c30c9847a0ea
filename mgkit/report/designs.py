"""What a search found: its outcome in words, and the table of its designs."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from mgkit.analysis.adequacy.disturbances import groups_of
from mgkit.base.display import Shown, counted, duration, listed, paragraph, sentences, table
from mgkit.base.estimates import figure, from_ends
from mgkit.report.conditions import conditions
from mgkit.report.labels import metric_label, path_labels
from mgkit.report.numbers import amount, worded
from mgkit.scenario.queries import thermal_loads
from mgkit.scenario.site import Scenario
from mgkit.search.designs import Designs
from mgkit.search.goals import Goals
from mgkit.search.scoring import MORE_RUNS, SIMULATED, Scoring

_ROWS_SHOWN = 15


def summary(designs: Designs) -> Shown:
    if designs.nearest is not None:
        title, rows = "The nearest design:", designs.table.loc[[designs.nearest.name]]
    elif len(designs.table) <= _ROWS_SHOWN and len(designs.objectives) > 1:
        title, rows = "", designs.table
    else:
        title, rows = "", designs.front
        if len(rows) > _ROWS_SHOWN:
            count, rows = len(rows), rows.drop_duplicates(list(designs.objectives))
            spread = np.linspace(0, len(rows) - 1, min(len(rows), _ROWS_SHOWN))
            rows = rows.iloc[spread.round().astype(int)]
            title = f"{len(rows)} of the {count} designs on the front:"
    # These two columns are left out where they are the same in every row.
    constant = [key for key in ("pareto", "confirmed") if key in rows and rows[key].nunique() == 1]
    metrics = [name for name in rows if f"{name}_low" in rows]
    hidden = {*constant, *(name + end for name in metrics for end in ("_low", "_high"))}
    names = [name for name in rows if name not in hidden]
    cells = [
        [label, *(_cell(row, name, name in metrics) for name in names)]
        for label, row in zip(rows.index, rows.to_dict("records"), strict=True)
    ]
    header = ["design", *map(column_labels(designs.table).__getitem__, names)]
    return paragraph(f"{designs.message} {title}".strip()) + table(header, cells, is_wide=True)


def column_labels(designs: pd.DataFrame) -> dict[str, str]:
    """Return each column of a table of designs in words."""
    metrics = (name for name in designs if f"{name}_low" in designs and "." not in name)
    found = path_labels(designs) | {name: metric_label(name) for name in metrics}
    return found | {"pareto": "on the front"}


def _cell(row: dict[Any, Any], name: str, is_metric: bool) -> str:
    value = row[name]
    if is_metric:
        if row[f"{name}_low"] == row[f"{name}_high"]:
            return figure(value, 4)
        return worded(name, from_ends(row, name))
    if name in ("pareto", "confirmed"):
        return "yes" if value else ""
    return figure(value) if isinstance(value, float) else str(value)


def of_trade_space(
    scoring: Scoring, sites: Sequence[Scenario], free: list[str], runs: int, undecided: int
) -> str:
    tried = f"{counted(len(sites), 'design')}, each on the same {runs:,} runs."
    return sentences(tried, _more_runs(undecided), _conditions(scoring, sites), free_units(free))


def of_optimize(
    scoring: Scoring,
    sites: Sequence[Scenario],
    free: list[str],
    runs: int,
    best: int,
    fresh_runs: int,
    undecided: int,
) -> str:
    tried = (
        f"{len(sites):,} designs were tried on {runs:,} runs, and the best {best:,} again on "
        f"{fresh_runs:,} fresh ones."
    )
    return sentences(tried, _more_runs(undecided), _conditions(scoring, sites), free_units(free))


def of_rightsize(
    site: Scenario, free: list[str], survival: float | None, kept: int, designs: int
) -> str:
    how = f"at {figure(100 * survival, 6)} %" if survival else "as an island in which nothing fails"
    task = f"carry the load for {duration(site.horizon_h)} {how}"
    if kept:
        outcome = f"{kept:,} of {designs:,} designs {task}, with nothing to spare."
    else:
        outcome = f"Not even the largest of {designs:,} can {task}."
    heat = "Heat and cooling count in that, but not in the table." if thermal_loads(site) else ""
    return sentences(outcome, heat, conditions([site]) if survival else "", free_units(free))


def of_cheapest(
    scoring: Scoring,
    sites: Sequence[Scenario],
    free: list[str],
    verdicts: list[str],
    fresh_runs: int,
) -> str:
    outcome = ""
    if scoring.goals and "met" in verdicts:
        outcome = (
            f"The cheapest of {len(sites):,} designs with {scoring.goals.requirement}, confirmed "
            f"on {fresh_runs:,} fresh runs."
        )
        if undecided := verdicts.count("undecided"):
            outcome += (
                f" More confirm_runs might show {counted(undecided, 'cheaper one')} to do too."
            )
    return sentences(outcome, _conditions(scoring, sites), free_units(free))


def of_master_plan(design: pd.Series, *, meets_all: bool) -> str:
    name = design.name if isinstance(design.name, str) else f"design {design.name}"
    value, capital = design["blue_sky_value"], design["added_capital"]
    worth = (
        f"{'saves' if value >= 0 else 'costs'} {amount(abs(value))} over its life against the "
        f"baseline, with {amount(capital)} of new capital"
    )
    if not meets_all:
        return f"No design meets every requirement. The most resilient is {name}, which {worth}."
    text = (
        f"Recommended: {name}. Of the designs that meet every requirement it is the best value: "
        f"it {worth}."
    )
    if design["resilience_performance_low"] < 1:
        text += " The runs are too few to confirm every requirement."
    return text


def with_requirement(message: str, goals: Goals, *, is_found: bool) -> str:
    if not is_found:
        return sentences(f"No design that was tried is shown to have {goals.requirement}.", message)
    if goals.requirement and goals.requirement not in message:
        return sentences(message, f"Required: {goals.requirement}.")
    return message


def _more_runs(undecided: int) -> str:
    if not undecided:
        return ""
    return f"{counted(undecided, 'design')} near a limit got {MORE_RUNS} times the runs for that."


def free_units(names: list[str]) -> str:
    return f"More of {', '.join(names)} costs nothing here, as its price is 0." if names else ""


def _conditions(scoring: Scoring, sites: Sequence[Scenario]) -> str:
    """Describe the runs' horizon and disturbances, unless they differ between the designs."""
    if not set(scoring.names) & set(SIMULATED):
        return ""
    some = sites[:: max(len(sites) // 8, 1)]
    texts = {conditions(scoring.cases(site)) for site in (*some, sites[-1])}
    text = texts.pop() if len(texts) == 1 else ""
    limits = scoring.goals.at_least | scoring.goals.at_most if scoring.goals else {}
    limited = [name for name in limits if name in SIMULATED]
    if limited and len(groups_of(scoring.disturbances)) > 1:
        return sentences(text, f"The worst of the disturbances decides {listed(limited)}.")
    return text
