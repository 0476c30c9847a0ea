"""A batch's gathered table, and its index page: the cases, and what a design of them shows."""

from html import escape
from pathlib import Path
from typing import Any

import pandas as pd

from mgkit.base.display import heading, paragraph, rendered
from mgkit.base.errors import InputError
from mgkit.base.files import write_text
from mgkit.base.tables import save_table
from mgkit.batch.folder import Batch, load, read_plan, status_counts
from mgkit.batch.outputs import COSTS
from mgkit.batch.page import page
from mgkit.doe.effects import Anova
from mgkit.doe.fit import anova
from mgkit.doe.terms import PAIRED
from mgkit.engine.summary import estimate
from mgkit.report.labels import metric_label
from mgkit.report.numbers import worded


def gather(out: Path) -> Batch:
    """Write the table and the index page of what is finished."""
    batch = load(out)
    save_table(batch.table, out / "results.parquet")
    plan = read_plan(out)
    labels = {label for case in plan["cases"] for label in case["labels"]}
    write_text(out / "index.html", _index(batch, labels, plan["experiment"]))
    save_table(batch.table, out / "results.csv")  # last, as it may be open in a spreadsheet
    return batch


def _index(batch: Batch, labels: set[str], experiment: dict[str, Any] | None) -> str:
    numbers = batch.table.select_dtypes(["number", "bool"])
    numbers = numbers.drop(columns=[*labels, "run", PAIRED], errors="ignore")
    wanted = [name for name in ("survived", "resilience", "unserved_kwh") if name in numbers]
    wanted += [name for name in COSTS if wanted and name in numbers]
    by_case = numbers[wanted or numbers.columns[:4]].groupby(batch.table["case"])
    means = {name: [worded(key, estimate(own[key])) for key in own] for name, own in by_case}
    header = ["case", "status", *map(metric_label, wanted or numbers.columns[:4]), "seconds"]
    doubts = batch.table.get("data_quality", pd.Series("", batch.table.index)).fillna("")
    doubtful, rows = set(batch.table["case"][doubts != ""]), []
    for name, status, error, seconds, folder in batch.cases.itertuples():
        link = escape(name)
        if status != "not run":
            link = f'<a href="{escape(folder)}/report.html">{link}</a>'
        cells = "".join(f"<td>{each}</td>" for each in means.get(name, ()))
        if name not in means and (len(header) > 3 or error):
            cells = f'<td colspan="{max(len(header) - 3, 1)}">{escape(error[:500])}</td>'
        marked = status if status == "done" else f"<strong>{status}</strong>"
        if name in doubtful:
            marked = "<strong>done: check its input</strong>"
        rows.append(f"<tr><td>{link}</td><td>{marked}</td>{cells}<td>{seconds:.0f}</td></tr>")
    head = "".join(f"<th>{escape(str(each))}</th>" for each in header)
    body = (
        f"<h1>{escape(batch.name)}</h1><p>{status_counts(batch)} Means with 95 % intervals are "
        'below; all runs are in <a href="results.csv">results.csv</a> and <a '
        'href="results.parquet">results.parquet</a>.</p>'
        f"<table><thead><tr>{head}</tr></thead><tbody>{''.join(rows)}</tbody></table>"
    )
    if experiment is not None:
        body += _analysis(batch, experiment, [*wanted[1::-1], *numbers])
    return page(batch.name, body)


def _analysis(batch: Batch, experiment: dict[str, Any], metrics: list[str]) -> str:
    """Return the findings, the Pareto chart and the ANOVA; or why there are none."""
    from mgkit.plots.effects import pareto_chart
    from mgkit.plots.style import picture

    title = heading("What matters most", 2)
    try:
        fit = _fitted(batch, experiment, metrics)
    except InputError as error:
        return (title + paragraph(f"There is no ANOVA. {error}")).html
    chart = picture("Pareto chart of the effects", pareto_chart, fit)
    return (title + fit.findings()).html + chart + rendered(fit).html


def _fitted(batch: Batch, experiment: dict[str, Any], metrics: list[str]) -> Anova:
    if not batch.ok:
        raise InputError("It needs every case, so run the batch again to finish it.")
    varying = (name for name in metrics if batch.table[name].nunique() > 1)
    if (response := experiment["response"] or next(varying, None)) is None:
        raise InputError("Nothing that the cases recorded differs between them.")
    model = {"response": response, "factors": experiment["factors"]} | experiment["terms"]
    try:
        return anova(batch.table, **model)
    except InputError:  # the design may be too small for interactions
        return anova(batch.table, **model, order=1)
