"""What the study and trade-space panels share: levels to try, and a run that can be stopped."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import ipywidgets as w
import pandas as pd

from mgkit.base.display import counted, rendered
from mgkit.base.errors import InputError, whole
from mgkit.base.files import PathLike
from mgkit.base.tables import as_csv
from mgkit.data.documents import parse_value
from mgkit.panels import files
from mgkit.panels.levels import Levels
from mgkit.panels.panel import Panel, Running, hint, labelled, row
from mgkit.panels.scenario import ScenarioPanel, workspace_of
from mgkit.panels.wording import on_screen, page_on_screen
from mgkit.panels.worker import Job
from mgkit.panels.workspace import Workspace
from mgkit.scenario.site import Scenario

MAX_CELLS, MAX_RUNS = 20_000, 20_000_000


class Done(NamedTuple):
    """The scenario, the notebook and the parameters that repeat some work, and its table."""

    site: Scenario
    notebook: str
    parameters: dict[str, Any]
    table: pd.DataFrame


class Sweep(Panel):
    """Runs a scenario, or that of a scenario panel, at every combination of some levels."""

    def __init__(
        self,
        scenario: ScenarioPanel | Scenario | PathLike,
        runs: int,
        seed: int,
        lists: tuple[str, ...],
    ) -> None:
        super().__init__()
        is_shared = isinstance(scenario, ScenarioPanel)
        self._workspace = workspace_of(scenario) if is_shared else Workspace(scenario)  # type: ignore[arg-type]
        self._seed = whole("seed", seed)
        self._done: Done | None = None
        self._asked: object = None  # of the work under way
        self._answered: object = None
        self._levels = Levels(self._workspace, lists, self._check_factor)
        self._size, self._shown = w.HTML(), w.HTML()
        self._running = Running(self._shown)
        self._runs = labelled(w.Text, "Runs of each", value=str(whole("runs", runs, 2)))
        self._downloads = {
            "Results": lambda: ("results.csv", as_csv(self._finished().table).encode()),
            "Report": self._report,
            "Batch file": lambda: files.batch_file(*self._finished()[:3]),
        }

    def _check_factor(self, site: Scenario, path: str) -> None:
        """Refuse a factor that this kind of panel cannot vary."""

    def _build(
        self, name: str, settings: dict[str, Any], options: list[w.Widget], run: str
    ) -> w.VBox:
        """Lay the panel out, and return a box for more controls beneath those of the run."""
        self._settings = settings | {"runs": self._runs}
        for key, control in (self._settings | {"levels": self._levels}).items():
            self._workspace.keep(f"{name}.{key}", control)
            control.observe(lambda _: self._show_size(), "value")
        self._levels.on_change = self._show_size
        self._show_size()
        start, cancel = (
            self._button(run, self._start, main=True),
            self._button("Cancel", self._cancel),
        )
        after = w.VBox()
        left = [self._levels, *options, self._runs, self._size, row(start, cancel), self._message]
        self._lay_out([*left, after, self._download_row()], [self._running, self._shown])
        return after

    def _question(self) -> object:
        levels = {path: line[0].value for path, line in self._levels.lines.items()}
        return self._workspace.site, levels, [each.value for each in self._settings.values()]

    def _plan(self) -> tuple[dict[str, list[Any]], int, int]:
        factors = self._levels.factors()
        runs = whole("Runs of each", parse_value(self._runs.value.replace(",", ""), "runs"), 2)
        cells = math.prod(map(len, factors.values()))
        if cells > MAX_CELLS or cells * runs > MAX_RUNS:
            raise InputError(
                f"{cells:,} combinations of {runs:,} runs are too many: a panel takes up to "
                f"{MAX_CELLS:,}, and {MAX_RUNS:,} runs in all."
            )
        return factors, cells, runs

    def _show_size(self) -> None:
        try:
            _, cells, runs = self._plan()
            combinations = counted(cells, "combination")
            self._size.value = f"<b>{combinations}, {cells * runs:,} runs in all.</b>"
        except InputError as error:
            self._size.value = hint(on_screen(str(error)))
        with self._worker.lock:
            self._running.set_outdated(self._is_outdated)

    @property
    def _is_outdated(self) -> bool:
        return self._done is not None and self._answered != self._question()

    def _start(self) -> None:
        factors, cells, runs = self._plan()
        work = self._prepare(self._workspace.site, factors, runs)
        with self._worker.lock:
            self._asked = self._question()
            self._running.begin("Running…", cells)
            self._worker.start(work)

    def _prepare(
        self, site: Scenario, factors: dict[str, list[Any]], runs: int
    ) -> Callable[[Job], None]:
        raise NotImplementedError

    def _progress(self, job: Job, done: int, total: int) -> None:
        with job.showing():
            if done - self._running.bar.value >= total / 50:
                self._running.bar.value = done

    def _finish(self, done: Done, html: str) -> None:
        self._done, self._answered = done, self._asked
        self._shown.value = page_on_screen(html)
        self._running.end()
        self._running.set_outdated(self._is_outdated)

    def _cancel(self) -> None:
        with self._worker.lock:
            if self._running.is_busy:
                self._worker.cancel()
                before = " These are the results from before." * bool(self._done)
                self._running.end(f"Cancelled.{before}")

    def _failed(self, error: Exception) -> None:
        super()._failed(error)
        self._running.end("These are the results from before." * bool(self._done))

    def _finished(self) -> Done:
        if self._running.is_busy:
            raise InputError("A run is under way. Wait for it, or cancel it.")
        if self._done is None:
            raise InputError("There are no results yet. Run it first.")
        return self._done

    def _report(self) -> files.File:
        site = self._finished().site
        return files.page_file(site.name, self._shown.value + rendered(site).html)
