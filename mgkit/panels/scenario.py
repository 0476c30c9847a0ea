"""The scenario panel: edit a site, and see its results update."""

from functools import partial
from pathlib import Path
from typing import Any

import ipywidgets as w

from mgkit.base.errors import InputError, expect, number, warn, whole
from mgkit.base.files import PathLike
from mgkit.base.tables import as_csv
from mgkit.data.entries import entries
from mgkit.engine.result import Result
from mgkit.panels import files
from mgkit.panels.entry import typed_number
from mgkit.panels.file_input import FileInput
from mgkit.panels.form import Form, discard
from mgkit.panels.outcome import Outcome
from mgkit.panels.panel import Panel, labelled, row
from mgkit.panels.project import open_folder
from mgkit.panels.workspace import State, Workspace
from mgkit.scenario.editing import (
    addition,
    additions,
    following,
    is_calm,
    outage_days,
    outage_of,
    parts_of,
)
from mgkit.scenario.site import Scenario
from mgkit.search.decision.today import with_guess, with_known

_FIRST = ("office_today", "island_base")  # a building on the grid, and an island
_AT_FIRST = " After an install, the first run takes a minute to compile the engine."
_RIVALS = {"utility.tariff": "utility.price_per_kwh", "utility.price_per_kwh": "utility.tariff"}


class ScenarioPanel(Panel):
    """Edit a site, and see it simulated again after each change.

    Parameters
    ----------
    scenario
        A scenario, a name from the catalog, or a file.
    runs, seed
        Size and seed of the final Monte Carlo sample, as for `mgkit.simulate`. A quick estimate
        from at most 1,000 runs is shown first.

    Attributes
    ----------
    value
        The `Scenario`; it can be set.
    result
        Its `Result`; reading this waits for the simulation.
    """

    def __init__(
        self, scenario: Scenario | PathLike = "island_base", *, runs: int = 7500, seed: int = 1
    ) -> None:
        super().__init__()
        self._workspace = Workspace(scenario)
        self._outcome = Outcome(whole("runs", runs, 2), whole("seed", seed))
        self._form: Form | None = None
        self._opening: object = None
        self._to_select: str | None = None
        names = sorted(entries("scenarios"), key=lambda x: (x not in _FIRST, x != _FIRST[0], x))
        starts = [("the catalog…", ""), *((name, name) for name in names)]
        self._start = labelled(w.Dropdown, "Start from", options=starts)
        self._upload = FileInput("a scenario", self._uploaded, ["scenario"], multiple=True)
        self._part = labelled(w.Select, "Edit", rows=6)
        self._new = labelled(w.Dropdown, "New", options=list(additions().items()))
        self._holder = w.VBox()
        self._days = labelled(
            w.Text, "Outage length [days]", continuous_update=False, placeholder="no outage"
        )
        self._days.tooltip = "How long runs go on after the first disturbance. For hours: 4 h."
        self._pin_name = labelled(w.Text, "Pin as", placeholder="how it differs")
        self._downloads = {
            "Scenario": lambda: files.scenario_file(self.value),
            "Results": lambda: ("runs.csv", as_csv(self.result.runs.reset_index()).encode()),
            "Report": lambda: files.report_file(self.value, runs, seed),
            "Batch file": lambda: files.batch_file(
                self.value, "01_assess", {"runs": runs, "seed": seed}
            ),
        }
        for short in (self._start, self._part, self._new, self._pin_name):
            short.add_class("mg-short")
        self._upload.line.children = (self._start, *self._upload.line.children)
        self._lay_out(
            [
                self._upload,
                self._days,
                self._part,
                row(
                    self._new, self._button("Add", self._add), self._button("Remove", self._remove)
                ),
                self._message,
                self._holder,
                row(self._pin_name, self._button("Pin to compare", self._pin, main=True)),
                row(
                    self._button("Clear pins", lambda: self._workspace.pin(())),
                    self._button("Undo", self._workspace.undo),
                ),
                self._download_row(),
            ],
            [self._outcome],
        )
        self._start.observe(self._guarded(self._open), "value")
        self._days.observe(self._guarded(self._set_days), "value")
        self._part.observe(self._edit, "value")
        self._workspace.follow(self._follow)

    @property
    def value(self) -> Scenario:
        return self._workspace.site

    @value.setter
    def value(self, scenario: Scenario) -> None:
        self._workspace.open(State.of(expect(scenario, Scenario)))

    @property
    def result(self) -> Result:
        """The refined result for ``value``; this waits for it."""
        self._worker.wait()
        answer = self._outcome.answer
        if (
            answer is None
            or answer.result.scenario is not self.value
            or len(answer.result.runs) < self._outcome.runs
        ):
            raise InputError("This scenario could not be simulated; the panel says why.")
        return answer.result

    def _follow(self) -> None:
        state, site = self._workspace.state, self.value
        self._days.value = _length_text(site)
        with self._worker.lock:
            is_first = self._outcome.answer is None
            self._outcome.say("Simulating…" + _AT_FIRST * is_first, is_stale=True)
            self._worker.start(partial(self._outcome.work, site, self._workspace.pins))
        select, self._to_select = self._to_select, None
        if state.opening is not self._opening:
            select, self._opening = "generators.0", state.opening
        parts = parts_of(site)
        options = tuple((title, path) for path, title in parts.items())
        chosen = self._part.value if select is None else select
        if select is None and chosen not in parts and len(options) == len(self._part.options):
            select = chosen = options[self._part.index][1]  # a new name has changed its path
        if options != self._part.options or select is not None:
            self._part.unobserve(self._edit, "value")
            self._part.options, self._part.value = options, chosen if chosen in parts else ""
            self._part.observe(self._edit, "value")
        if self._form is None or select is not None or not self._form.fits(site, self._part.value):
            self._edit()
        else:
            self._form.show(site)

    def _failed(self, error: Exception) -> None:
        super()._failed(error)
        self._outcome.say("These figures are of an earlier design.", is_stale=True)

    def _apply(self, changes: dict[str, Any]) -> None:
        ((path, value),) = changes.items()
        if path == f"{self._part.value}.name" and value:
            changes = changes | following(self.value, self._part.value, value.strip())
        if path in _RIVALS and value is not None:
            changes = changes | {_RIVALS[path]: None}
        self._workspace.change(with_known(self.value, changes), path=path)

    def _edit(self, _: Any = None) -> None:
        old, self._form = self._form, Form(self.value, self._part.value or "", self._apply)
        self._holder.children = [self._form]
        if old is not None:
            discard(old)

    def _set_days(self) -> None:
        if (text := self._days.value.strip()) != _length_text(self.value):
            length = number("Outage length", typed_number(text.removesuffix("h")), 1e-3)
            days = length / (24 if text.endswith("h") else 1)
            self._workspace.change(self.value.replace(outage_of(self.value, days)))

    def _open(self) -> None:
        if name := self._start.value:
            self._start.value = ""
            self._workspace.open(State.of(name))

    def _uploaded(self, folder: Path, options: dict[str, Any]) -> None:
        open_folder(self._workspace, folder, **options)
        self._upload.show("")

    def _change(self, site: Scenario, select: str) -> None:
        self._to_select = select
        try:
            self._workspace.change(site)
        finally:
            self._to_select = None

    def _add(self) -> None:
        list_name, kind = self._new.value
        site = self.value.replace(addition(self.value, list_name, kind))
        if list_name == "utility":
            site = with_guess(site, "tariff")
            warn("The utility has an invented tariff until you give its own, or its price.")
        self._change(site, [x for x in parts_of(site) if x.partition(".")[0] == list_name][-1])

    def _remove(self) -> None:
        if not (path := self._part.value):
            raise InputError("The site itself cannot be removed. Choose one of its parts.")
        self._change(with_known(self.value, {path: None} | following(self.value, path, None)), "")

    def _pin(self) -> None:
        name, self._pin_name.value = self._pin_name.value.strip(), ""
        self._workspace.pin((*self._workspace.pins, (name, self.value)))


def workspace_of(panel: ScenarioPanel) -> Workspace:
    return expect(panel, ScenarioPanel)._workspace


def _length_text(site: Scenario) -> str:
    """Return the outage's length in days, or in hours where days would be an awkward number."""
    if is_calm(site):
        return ""
    days = outage_days(site)
    return f"{days:.6g}" if round(2 * days, 6).is_integer() else f"{24 * days:.6g} h"
