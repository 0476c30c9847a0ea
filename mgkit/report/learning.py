"""A learned model, its diagnostics and its backtest, as tables and sentences."""

import numpy as np

from mgkit.base.display import Shown, bullets, counted, duration, heading, paragraph, table
from mgkit.base.estimates import figure
from mgkit.learning.backtesting import ERRORS, Backtest
from mgkit.learning.diagnostics import Diagnostics
from mgkit.learning.model import Model
from mgkit.report.numbers import p_value

_SEASONS = {"none": "not known", "bills": "monthly totals", "reference": "a reference year"}


def model_summary(model: Model) -> Shown:
    origin = "from parameters"
    if model.trace is not None:
        length = duration(len(model.trace) * model.step_min / 60)
        origin = f"learned from {length} beginning {model.trace.index[0]:%Y-%m-%d}"
    rows = [
        (
            each.name,
            each.kind,
            figure(each.monthly_kw.mean()),
            _SEASONS.get(each.season, each.season),
            f"ARMA({len(each.ar)}, {len(each.ma)})" if len(each.ma) else f"AR({len(each.ar)})",
            "Gaussian" if each.has_gaussian_tails else "from the data",
        )
        for each in model.processes
    ]
    return (
        heading(f"Model at {model.step_min}-minute steps, {origin}")
        + table(["series", "kind", "yearly mean [kW]", "season from", "remainder", "tails"], rows)
        + bullets(model.warnings)
    )


def diagnostics_summary(diagnostics: Diagnostics) -> Shown:
    rows = [
        (
            check,
            f"{statistic:.3g}",
            p_value(p),
            text,
        )
        for check, statistic, p, _, text in diagnostics.table.itertuples()
    ]
    title = heading(f"How well the model fits {diagnostics.name}")
    return title + table(["check", "statistic", "p", "what it means"], rows)


def backtest_summary(backtest: Backtest) -> Shown:
    summary, days = backtest.summary(), backtest.days_needed()
    rows = [
        (
            *key,
            *(f"{row[e]:.1%}" for e in ERRORS[:4]),
            f"{row['autocorrelation']:.3f}",
            *("" if np.isnan(row[c]) else f"{row[c]:.0%}" for c in ("coverage", "p99_covered")),
            int(row["windows"]),
        )
        for key, row in summary.iterrows()
    ]
    header = ["days", "method", *ERRORS, "90 % band holds", "p99 interval holds", "windows"]
    goal = "the 99th percentile within 5 % in 8 windows of 10"
    enough = f"{counted(days, 'day')} of data put" if days else "No length tried puts"
    skipped = f"{counted(len(backtest.skipped), 'window')} could not be used."
    return (
        heading("Median error over the windows")
        + table(header, rows)
        + paragraph(f"{enough} {goal}.")
        + bullets([skipped] if backtest.skipped else [])
    )
