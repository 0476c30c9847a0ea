"""An outlook in sentences, and as a table of years."""

from mgkit.analysis.by_year import Outlook
from mgkit.base.display import Shown, counted, duration, paragraph, table
from mgkit.base.estimates import figure, from_ends
from mgkit.report.numbers import chance, length_of

_REASONS = {
    "growth": "growth of the load",
    "fade": "the fade of batteries or solar panels",
    "retirement": "that equipment has retired",
    "new load": "that a load has been added",
}
_MOST_ROWS = 12


def summary(ahead: Outlook) -> Shown:
    rows = ahead.table
    every = -(-len(rows) // _MOST_ROWS)
    years = {*rows.index[every - 1 :: every], 1, len(rows), ahead.first_year_below() or 1}
    drifts = bool((rows["survived"] != rows["survived_unrevised"]).any())
    header = ["Year", "Energy [MWh]", "Peak [kW]", "Chance, as planned", "If never revised"]
    cells = [
        [
            year,
            figure(row["demand_kwh"] / 1000),
            figure(row["peak_kw"]),
            from_ends(row, "survived").percent(),
            chance(row["survived_unrevised"]),
        ]
        for year, row in rows.loc[sorted(years)].iterrows()
    ]
    width = len(header) if drifts else -1
    return (
        paragraph(verdict(ahead), lead=True)
        + paragraph(_of_drift(ahead) if drifts else "")
        + table(header[:width], [row[:width] for row in cells])
        + paragraph(
            "The interval on a chance covers only the number of runs. On one real building, next "
            "year's chance can be far from it."
        )
    )


def verdict(ahead: Outlook) -> str:
    """Say until when the chance holds its target, and why no longer."""
    chances, year = ahead.table["survived"], ahead.first_year_below()
    length = duration(ahead.scenario.horizon_h) if ahead.days is None else length_of(ahead.days)
    subject, target = (
        f"As planned, the chance of lasting {length}",
        f"{100 * ahead.probability:g} %",
    )
    if year is None:
        return f"{subject} is at least {target} in all {counted(len(chances), 'year')}."
    course = (
        f"from {chance(chances.iloc[0])} in year 1 to {chance(chances.iloc[-1])} in year "
        f"{len(chances)}"
    )
    if year == 1:
        return f"{subject} is below {target} from the start. It goes {course}."
    text = f"{subject} falls below {target} in year {year}, and goes {course}."
    return (
        f"{text} The main reason is {_REASONS[cause]}." if (cause := ahead.reason(year)) else text
    )


def _of_drift(ahead: Outlook) -> str:
    last = ahead.table.iloc[-1]
    return (
        "As planned means that someone looks at the bills each year, and acts if the load has "
        "drifted. If the plan is never revised, the load wanders as real buildings' loads do, up "
        f"or down, and the chance in the last year is {chance(last['survived_unrevised'])}."
    )
