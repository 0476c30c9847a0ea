"""Mission impact, the resilience gap and the base case, as tables and sentences."""

import numpy as np

from mgkit.analysis.mission.eedmi import MissionImpact, site_of
from mgkit.analysis.planning.gap import Gap
from mgkit.base.display import Shown, bullets, heading, paragraph, table
from mgkit.base.estimates import Estimate, figure, from_ends, runs_to_show
from mgkit.report.conditions import conditions
from mgkit.report.numbers import amount, minutes_of
from mgkit.report.units import local
from mgkit.search.backup import BaseCase


def impact_summary(impact: MissionImpact) -> Shown:
    ranked = impact.table.sort_values("contribution", ascending=False, kind="stable")
    rows = [
        (
            name,
            figure(p),
            Estimate(*found).text() if found[0] else "none seen",
            figure(found[1]),
            figure(part, 4),
            f"{share:.1%}",
        )
        for name, p, *found, part, share in ranked.itertuples()
    ]
    total = impact.total.text() if impact.total.mean else "0 in every run"
    header = ["case", "chance a year", "mission impact", "spread", "contribution", "share"]
    note = f"{len(impact.runs):,} runs of each case. {conditions([site_of(impact)])}"
    if impact.baseline.mean:
        note += f" Without any case the impact is {impact.baseline.text()}, which each includes."
    return heading(f"EEDMI: {total}") + table(header, rows) + paragraph(note)


def gap_summary(gap: Gap) -> Shown:
    rows, notes = [], []
    for name, row in gap.table.iterrows():
        least, most = row.availability_required, row.outage_min_required
        rows.append(
            [
                name,
                from_ends(row, "availability").percent(),
                "" if np.isnan(least) else f"{100 * least:g} %: {row.availability_verdict}",
                minutes_of(row.outage_min),
                minutes_of(row.longest_seen_min),
                "" if np.isnan(most) else f"{most:g} min: {row.outage_min_verdict}",
            ]
        )
        if row.availability_verdict == "undecided":
            notes.append(f"{name}: {_too_few(gap, least, 'availability')}")
        if row.outage_min_verdict == "undecided":
            what = "of events within the limit"
            notes.append(f"{name}: {_too_few(gap, gap.percentile, what)}")
    share = f"outage in {100 * gap.percentile:g} % of events"
    header = ["function", "availability", "required", share, "longest seen", "allowed"]
    basis = f"{gap.runs:,} runs of each threat. Outages are those of the worst threat."
    return (
        heading(f"Resilience performance: {figure(gap.performance.mean)}")
        + table(header, rows, is_wide=True)
        + bullets(notes)
        + paragraph(basis)
    )


def _too_few(gap: Gap, share: float, what: str) -> str:
    text = f"{gap.runs:,} runs are too few to confirm {100 * share:g} % {what}."
    if share == 1:
        return f"no number of runs can confirm 100 % {what}."
    least = runs_to_show(share)
    return f"{text} It takes {least:,} or more." if least > gap.runs else text


def base_case_summary(case: BaseCase) -> Shown:
    rows = [(name, n, size, f"{cost:,.0f}") for name, n, size, cost in case.added.itertuples()]
    outcome = "closes the gap" if case.gap.is_closed else "does not close the gap"
    if case.gap.is_closed and case.gap.performance.ci_low < 1:
        outcome += ", but the runs are too few to confirm every requirement"
    return (
        paragraph(f"Local backup for {amount(case.capital)} {outcome}.", lead=True)
        + table(["added", "units", "each unit", local("capital [$]")], rows)
        + gap_summary(case.gap)
    )
