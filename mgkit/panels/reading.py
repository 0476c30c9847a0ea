"""A load's meter data and bills as they were read, so that a misreading shows before any search."""

import calendar

from mgkit import plots
from mgkit.base.display import Shown, bullets, heading, paragraph, table
from mgkit.plots.style import picture
from mgkit.report.site import size_of
from mgkit.scenario.components import Load
from mgkit.scenario.profile import Profile, reading_of

_ROWS = {"kwh": "kWh", "peak_kw": "peak kW", "cost": "amount"}
FIGURE_SIZE = (8.2, 2.4)


def as_read(load: Load) -> str:
    """Return how a load's file was read, a plot of it, and the table of its bills, as HTML."""
    profile, text = load.profile, heading("How it was read")
    text += _notes(reading_of(profile)) or paragraph(f"{load.name}: {size_of(load)}.")
    html = text.html
    if profile.learned is not None and profile.trace is not None:
        model, series = profile.learned, str(profile.trace.name)
        band = lambda: plots.learned_band(model, series=series)  # noqa: E731
        html += picture("The trace within the band of the model", band, size=FIGURE_SIZE)
    return html + _bills(profile).html


def _notes(reading: dict[str, list[str]]) -> Shown | None:
    if not reading:
        return None
    return paragraph(str(reading["summary"])) + bullets([*reading["warnings"], *reading["notes"]])


def _bills(profile: Profile) -> Shown:
    columns = {"kwh": profile.monthly_kwh, "peak_kw": profile.monthly_peak_kw}
    text = Shown()
    if profile.bills is not None:
        columns, text = dict(profile.bills.table.items()), _notes(profile.bills.reading) or text
    rows = [
        [_ROWS[key], *(f"{value:,.0f}" for value in values)]
        for key, values in columns.items()
        if values is not None
    ]
    if not rows:
        return Shown()
    return heading("The bills") + text + table(["", *calendar.month_abbr[1:]], rows, is_wide=True)
