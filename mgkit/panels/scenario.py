"""The scenario panel: edit a site, and see its results update."""

import time
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import ipywidgets as w

from mgkit.base.errors import InputError, number, whole
from mgkit.base.files import PathLike, check_size
from mgkit.base.tables import as_csv
from mgkit.data.documents import MAX_MB, parse_document, parse_value
from mgkit.data.entries import entries
from mgkit.engine.plan import plan_for
from mgkit.engine.result import Result
from mgkit.panels import files
from mgkit.panels.browser import Upload
from mgkit.panels.form import Form, discard
from mgkit.panels.outcome import Outcome
from mgkit.panels.panel import Panel, labelled, row
from mgkit.scenario.editing import addition, additions, following, outage_days, outage_of, parts_of
from mgkit.scenario.site import Scenario, from_document

_FIRST = ("office_today", "island_base")  # a building on the grid, and an island
_DRAG_S = 1.0  # changes to one field within this time are undone together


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
        self._site = scenario if isinstance(scenario, Scenario) else Scenario.load(scenario)
        self._outcome = Outcome(whole("runs", runs, 2), whole("seed", seed))
        self._history: list[Scenario] = []
        self._last_edit = "", 0.0
        self._followers: list[Any] = []
        self._form: Form | None = None
        short = {"style": {"description_width": "70px"}}
        narrow = short | {"layout": {"width": "265px"}}
        names = sorted(entries("scenarios"), key=lambda x: (x not in _FIRST, x != _FIRST[0], x))
        starts = [("the catalog…", ""), *((name, name) for name in names)]
        self._start = w.Dropdown(description="Start from", options=starts, **narrow)
        self._upload = Upload("Upload a scenario", self._uploaded, self._message)
        self._part = w.Select(description="Edit", rows=7, layout={"width": "410px"}, **short)
        self._new = w.Dropdown(description="New", options=list(additions().items()), **narrow)
        self._holder = w.VBox()
        self._days = labelled(w.Text, "Outage length [days]", "250px", continuous_update=False)
        self._days.tooltip = "How long runs go on after the first disturbance. For hours: 4 h."
        self._downloads = {
            "Scenario": lambda: files.scenario_file(self._site),
            "Results": lambda: ("runs.csv", as_csv(self.result.runs.reset_index()).encode()),
            "Report": lambda: files.report_file(self._site, runs, seed),
            "Batch file": lambda: files.batch_file(
                self._site, "01_assess", {"runs": runs, "seed": seed}
            ),
        }
        self._lay_out(
            [
                row(self._start, self._upload),
                self._days,
                self._part,
                row(
                    self._new, self._button("Add", self._add), self._button("Remove", self._remove)
                ),
                self._message,
                self._holder,
                row(
                    self._button("Pin to compare", self._pin, main=True),
                    self._button("Clear pins", self._unpin),
                    self._button("Undo", self._undo),
                ),
                self._download_row(),
            ],
            [self._outcome],
        )
        self._start.observe(self._guarded(self._open), "value")
        self._days.observe(self._guarded(self._set_days), "value")
        self._part.observe(self._edit, "value")
        self._set(self._site, "generators.0")

    @property
    def value(self) -> Scenario:
        return self._site

    @value.setter
    def value(self, scenario: Scenario) -> None:
        self._set(scenario, self._part.value or "")

    @property
    def result(self) -> Result:
        """The refined result for ``value``; this waits for it."""
        self._worker.wait()
        answer = self._outcome.answer
        if (
            answer is None
            or answer.result.scenario is not self._site
            or len(answer.result.runs) < self._outcome.runs
        ):
            raise InputError("This scenario could not be simulated; the panel says why.")
        return answer.result

    def _set(self, site: Scenario, select: str | None = None) -> None:
        """Take a new scenario; with ``select``, make that part's form afresh."""
        plan_for(site, self._outcome.seed)  # what the engine would refuse is a bad entry too
        if site is not self._site:
            self._history = [*self._history[-199:], self._site]
        self._site = site
        self._days.value = _length_text(site)
        self._refresh()
        parts = parts_of(site)
        options = tuple((title, path) for path, title in parts.items())
        chosen = self._part.value if select is None else select
        if select is None and chosen not in parts and len(options) == len(self._part.options):
            select = chosen = options[self._part.index][1]  # a new name has changed its path
        if options != self._part.options or select is not None:
            self._part.unobserve(self._edit, "value")
            self._part.options, self._part.value = options, chosen if chosen in parts else ""
            self._part.observe(self._edit, "value")
        if self._form is None or select is not None or chosen not in parts:
            self._edit()
        else:
            self._form.show(site)
        for act in self._followers:
            act()

    def _refresh(self) -> None:
        with self._worker.lock:
            self._outcome.say("Simulating…", is_stale=True)
            self._worker.start(partial(self._outcome.work, self._site))

    def _failed(self, error: Exception) -> None:
        super()._failed(error)
        self._outcome.say("These figures are of an earlier design.", is_stale=True)

    def _apply(self, changes: dict[str, Any]) -> None:
        ((path, value),) = changes.items()
        if path == f"{self._part.value}.name" and value:
            changes = changes | following(self._site, self._part.value, value.strip())
        earlier, (last, then) = self._history, self._last_edit
        self._set(self._site.replace(changes))
        self._last_edit = path, time.monotonic()
        if path == last and time.monotonic() - then < _DRAG_S:
            self._history = earlier

    def _edit(self, _: Any = None) -> None:
        old, self._form = self._form, Form(self._site, self._part.value or "", self._apply)
        self._holder.children = [self._form]
        if old is not None:
            discard(old)

    def _set_days(self) -> None:
        if (text := self._days.value.strip()) != _length_text(self._site):
            length = parse_value(text.removesuffix("h"), "Outage length")
            days = number("Outage length", length, 1e-3) / (24 if text.endswith("h") else 1)
            self._set(self._site.replace(outage_of(self._site, days)))

    def _open(self) -> None:
        if name := self._start.value:
            self._start.value = ""
            self._set(Scenario.load(name), "generators.0")

    def _uploaded(self, name: str, content: bytes) -> None:
        check_size(name, len(content), MAX_MB)
        self._set(from_document(parse_document(content, name), Path()), "")

    def _add(self) -> None:
        list_name, kind = self._new.value
        site = self._site.replace(addition(self._site, list_name, kind))
        paths = [path for path in parts_of(site) if path.partition(".")[0] == list_name]
        self._set(site, paths[-1])

    def _remove(self) -> None:
        if not (path := self._part.value):
            raise InputError("The site itself cannot be removed. Choose one of its parts.")
        self._set(self._site.replace({path: None} | following(self._site, path, None)), "")

    def _undo(self) -> None:
        if not self._history:
            raise InputError("There is nothing to undo.")
        *before, last = self._history
        self._set(last, self._part.value or "")
        self._history, self._last_edit = before, ("", 0.0)

    def _pin(self) -> None:
        self.result  # noqa: B018  (waits, and raises if there is none)
        name = f"pin {len(self._outcome.pins) + 1}: {self._site.name[:14]}"
        assert self._outcome.answer is not None
        self._outcome.pins = self._outcome.pins | {name: self._outcome.answer}
        self._refresh()

    def _unpin(self) -> None:
        self._outcome.pins = {}
        self._refresh()


def follow(panel: ScenarioPanel, act: Callable[[], None]) -> None:
    """Call a function whenever a panel's scenario changes."""
    panel._followers.append(act)


def hand_over(panel: ScenarioPanel, site: Scenario, note: str) -> None:
    """Put a scenario into a panel, which then says where it came from."""
    panel.value = site
    panel._message.say(note, "note")


def _length_text(site: Scenario) -> str:
    """Return the outage's length in days, or in hours where days would be an awkward number."""
    days = outage_days(site)
    return f"{days:.6g}" if round(2 * days, 6).is_integer() else f"{24 * days:.6g} h"
