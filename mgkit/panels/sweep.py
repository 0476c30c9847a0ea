"""What the study and trade-space panels share: levels to try, and a run that can be stopped."""

import math
from collections.abc import Callable
from functools import partial
from typing import Any

import ipywidgets as w
import pandas as pd

from mgkit.base.display import counted, rendered
from mgkit.base.errors import InputError, whole
from mgkit.base.files import PathLike
from mgkit.base.tables import as_csv
from mgkit.data.documents import parse_value
from mgkit.doe.designs import usual_counts
from mgkit.doe.factors import levels_from
from mgkit.panels import files
from mgkit.panels.form import discard
from mgkit.panels.message import Message
from mgkit.panels.panel import Job, Panel, hint, labelled, row
from mgkit.panels.scenario import ScenarioPanel, follow
from mgkit.scenario.editing import factors_of
from mgkit.scenario.site import Scenario

MAX_CELLS, MAX_RUNS = 20_000, 20_000_000
_OUTDATED = '<div class="mg-note">The scenario has changed since these results.</div>'


def _suggestion(site: Scenario, path: str) -> str:
    field = factors_of(site)[path][1]
    if field.name == "kind":
        return "hurricane, wildfire, earthquake"
    if field.choices:
        return ", ".join(each for each in field.choices if each != "set_points")
    value = 0.0 if "damage" in field.name else site.get(path)
    if field.name == "count" and not path.startswith("loads"):
        return ", ".join(map(str, usual_counts(site.get(path.removesuffix(".count")))))
    if field.type is int and value is not None:
        return f"{max(value - 1, dict(field.bounds).get('ge', 0))} to {value + 1}"
    if dict(field.bounds).get("le") == 1:
        return "0.1, 0.5, 0.9"
    if value and value < math.inf:
        return ", ".join(f"{share * value:g}" for share in (0.5, 1, 1.5))
    return ""


class Sweep(Panel):
    """Runs a scenario, or that of a scenario panel, at every combination of some levels."""

    def __init__(self, scenario: ScenarioPanel | Scenario | PathLike, runs: int, seed: int) -> None:
        super().__init__()
        is_ready = isinstance(scenario, ScenarioPanel | Scenario)
        self._source: Any = scenario if is_ready else Scenario.load(scenario)  # type: ignore[arg-type]
        self._lists: tuple[str, ...] = ()
        self._seed = whole("seed", seed)
        self._levels: dict[str, tuple[w.Text, Message, w.Widget]] = {}
        self._done: tuple[Scenario, str, dict[str, Any], pd.DataFrame] | None = None
        self._factor = w.Dropdown(
            description="Vary", style={"description_width": "40px"}, layout={"width": "310px"}
        )
        self._rows, self._size, self._status, self._shown = w.VBox(), w.HTML(), w.HTML(), w.HTML()
        self._runs = labelled(w.Text, "Runs of each", "250px", value=str(whole("runs", runs, 2)))
        self._bar = w.IntProgress(description="Progress", layout={"display": "none"})
        self._runs.observe(lambda _: self._show_size(), "value")
        self._downloads = {
            "Results": self._results,
            "Report": self._report,
            "Batch file": self._batch,
        }
        self._follow()
        if isinstance(scenario, ScenarioPanel):
            follow(scenario, self._follow)

    @property
    def _site(self) -> Scenario:
        return self._source.value if isinstance(self._source, ScenarioPanel) else self._source

    def _build(
        self, lists: tuple[str, ...], options: list[w.Widget], run: str, after: list[w.Widget]
    ) -> None:
        self._lists = lists
        self._add_default_factors()
        add = self._button("Add factor", lambda: self._add(self._factor.value))
        start = self._button(run, self._start, main=True)
        self._lay_out(
            [
                row(self._factor, add),
                self._rows,
                w.HTML(hint("Levels are a list such as 100, 200, 400, or a range such as 2 to 6.")),
                *options,
                self._runs,
                self._size,
                row(start, self._button("Cancel", self._cancel)),
                self._bar,
                self._message,
                *after,
                self._download_row(),
            ],
            [self._status, self._shown],
        )

    def _follow(self) -> None:
        self._titles = {path: title for path, (title, _) in factors_of(self._site).items()}
        options = tuple((title, path) for path, title in self._titles.items())
        if options != self._factor.options:
            self._factor.options, self._factor.index = options, 0
        gone = [path for path in self._levels if path not in self._titles]
        for path in gone:
            self._remove(path)
        if gone and not self._levels:
            self._add_default_factors()
        if self._is_outdated:
            self._status.value = _OUTDATED

    @property
    def _is_outdated(self) -> bool:
        return self._done is not None and self._done[0] is not self._site

    def _add_default_factors(self) -> None:
        for name in self._lists:
            free = (x for x in getattr(self._site, name) if getattr(x, "existing", 0) is not True)
            for each in list(free)[:1]:
                path = f"{name}.0.kind" if name == "disturbances" else f"{name}.{each.name}.count"
                if path in self._titles:
                    self._add(path)

    def _add(self, path: str) -> None:
        if path in self._levels:
            raise InputError(f"{self._titles[path]} is a factor already.")
        # The label would be read as mathematics between two dollar signs.
        label = self._titles[path].partition(": ")[2] or self._titles[path]
        label = "Disturbance" if path.endswith(".kind") else label
        text = labelled(
            w.Text,
            label.replace("$", "＄"),
            "325px",
            value=_suggestion(self._site, path),
            continuous_update=False,
            tooltip=path,
        )
        message = Message()
        box = w.VBox([row(text, self._button("Remove", partial(self._remove, path))), message])
        self._levels[path] = text, message, box
        text.observe(lambda _: self._show_size(), "value")
        self._show_size()

    def _remove(self, path: str) -> None:
        box = self._levels.pop(path)[2]
        self._show_size()
        discard(box)

    def _factors(self) -> dict[str, list[Any]]:
        """Return the levels that can be used. Each that cannot is explained beside its field."""
        factors = {}
        for path, (text, message, _) in self._levels.items():
            with message.guard():
                levels = levels_from(path, text.value)
                for level in levels:
                    self._site.replace({path: level})
                factors[path] = levels
        return factors

    def _plan(self) -> tuple[dict[str, list[Any]], int, int]:
        factors = self._factors()
        if not factors or len(factors) < len(self._levels):
            raise InputError("Correct the levels first." if self._levels else "Add a factor first.")
        runs = whole("Runs of each", parse_value(self._runs.value.replace(",", ""), "runs"), 2)
        cells = math.prod(map(len, factors.values()))
        if cells > MAX_CELLS or cells * runs > MAX_RUNS:
            raise InputError(
                f"{cells:,} combinations of {runs:,} runs are too many: a panel takes up to "
                f"{MAX_CELLS:,}, and {MAX_RUNS:,} runs in all."
            )
        return factors, cells, runs

    def _show_size(self) -> None:
        self._rows.children = [box for _, _, box in self._levels.values()]
        try:
            _, cells, runs = self._plan()
            combinations = counted(cells, "combination")
            self._size.value = f"<b>{combinations}, {cells * runs:,} runs in all.</b>"
        except InputError as error:
            self._size.value = hint(str(error))

    def _start(self) -> None:
        factors, cells, runs = self._plan()
        work = self._prepare(self._site, factors, runs)
        with self._worker.lock:
            self._bar.value, self._bar.max, self._bar.layout.display = 0, cells, None
            self._status.value = hint("Running…")
            self._shown.add_class("mg-stale")
            self._worker.start(work)

    def _prepare(
        self, site: Scenario, factors: dict[str, list[Any]], runs: int
    ) -> Callable[[Job], None]:
        raise NotImplementedError

    def _progress(self, job: Job, done: int, total: int) -> None:
        with job.showing():
            if done - self._bar.value >= total / 50:
                self._bar.value = done

    def _set_idle(self, text: str) -> None:
        self._bar.layout.display = "none"
        self._status.value = f'<div role="status">{hint(text)}</div>' if text else ""
        self._status.value += _OUTDATED * self._is_outdated
        self._shown.remove_class("mg-stale")

    def _cancel(self) -> None:
        with self._worker.lock:
            if self._bar.layout.display != "none":
                self._worker.cancel()
                self._set_idle(
                    "Cancelled." + " These are the results from before." * bool(self._done)
                )

    def _failed(self, error: Exception) -> None:
        super()._failed(error)
        self._set_idle("These are the results from before." * bool(self._done))

    def _finished(self) -> tuple[Scenario, str, dict[str, Any], pd.DataFrame]:
        """Return the scenario, the notebook and parameters that repeat the work, and its table."""
        self._worker.wait()
        if self._done is None:
            raise InputError("There are no results yet. Run it first.")
        return self._done

    def _results(self) -> files.File:
        return "results.csv", as_csv(self._finished()[3]).encode()

    def _report(self) -> files.File:
        site = self._finished()[0]
        return files.page_file(site.name, self._shown.value + rendered(site).html)

    def _batch(self) -> files.File:
        return files.batch_file(*self._finished()[:3])
