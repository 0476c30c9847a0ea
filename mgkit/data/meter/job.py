"""The state of reading one file: the options given, and the log of what was done."""

from dataclasses import dataclass, field
from pathlib import PurePath
from typing import Any

import pandas as pd

from mgkit.base.display import duration
from mgkit.base.errors import InputError, one_of, shown
from mgkit.base.estimates import figure
from mgkit.data.plausibility import MINOR, OTHER, Finding
from mgkit.data.series import step_of


@dataclass
class Job:
    """A file's name, the options of `read_trace`, and the facts, notes and warnings so far."""

    name: str
    column: str | list[str] | None = None
    unit: str | None = None
    tz: Any = None
    day_first: bool | None = None
    decimal: str | None = None
    stamps: str | None = None
    cumulative: bool | None = None
    sheet: str | None = None
    facts: dict[str, Any] = field(default_factory=dict, init=False)
    notes: list[str] = field(default_factory=list, init=False)
    warnings: list[str] = field(default_factory=list, init=False)
    topics: dict[str, str] = field(default_factory=dict, init=False)  # of some of the warnings

    def __post_init__(self) -> None:
        for option, choices in (("decimal", (".", ",")), ("stamps", ("start", "end"))):
            if getattr(self, option) is not None:
                one_of(option, getattr(self, option), choices)
        for option in ("day_first", "cumulative"):
            if getattr(self, option) not in (None, True, False):
                raise InputError(
                    f"{option}: found {shown(getattr(self, option))}, not true or false."
                )
        if isinstance(self.column, list | tuple):
            self.column = [str(each) for each in self.column]
            if not self.column:
                raise InputError("column: the list is empty.")
        elif self.column is not None:
            self.column = str(self.column)
        self.facts |= {"rows_dropped": 0, "steps_filled": 0}

    def warn(self, topic: str, text: str) -> None:
        """Add a warning on one of the topics of `mgkit.data.plausibility`."""
        self.warnings.append(text)
        self.topics[text] = topic

    def error(self, problem: str, row: object = None) -> InputError:
        if "formulas" in self.facts:
            problem += (
                f" The formulas from cell {self.facts['formulas']} on have no saved values: open "
                "the file in a spreadsheet, and save it again."
            )
        return InputError(f"{self.name}{'' if row is None else f', row {row}'}: {problem}")

    def record(self, trace: pd.Series) -> dict[str, Any]:
        """Return what was done, as plain values that pandas can copy and store."""
        step, file = step_of(trace), PurePath(self.name).name
        summary = (
            f"{file}: read {trace.name!r} in {self.facts['unit']}, at {step}-minute steps over "
            f"{duration(len(trace) * step / 60)} from {trace.index[0]:%Y-%m-%d %H:%M}. The mean is "
            f"{figure(trace.mean())} kW, the peak {figure(trace.max())} kW and the energy "
            f"{figure(trace.sum() * step / 60, 4)} kWh."
        )
        return self.facts | {
            "file": file,
            "column": trace.name,
            "step_min": step,
            "steps_missing": int(trace.isna().sum()),
            "summary": summary,
            "notes": list(dict.fromkeys(self.notes)),
            "warnings": list(dict.fromkeys(self.warnings)),
            "topics": self.topics,
        }


def findings_of_reading(reading: dict[str, Any]) -> list[Finding]:
    """Return the warnings from reading a file that could change a purchase."""
    topics = reading.get("topics", {})
    found = (
        Finding(topics.get(text, OTHER), f"In {reading['file']}: {text}")
        for text in reading.get("warnings", ())
    )
    return [finding for finding in found if finding.topic != MINOR]
