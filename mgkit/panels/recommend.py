"""The recommendation panel: from a meter file and a bill to what to buy."""

from functools import partial
from typing import Any

import ipywidgets as w

from mgkit.base.errors import InputError, warn, whole
from mgkit.base.scratch import scratch_folder
from mgkit.batch.reports import RECOMMENDATION, write_report
from mgkit.panels import facts
from mgkit.panels.entry import Entry, grid
from mgkit.panels.files import File
from mgkit.panels.load_inputs import LoadInputs
from mgkit.panels.panel import Panel, Running, folding, row, show
from mgkit.panels.reading import as_read
from mgkit.panels.scenario import ScenarioPanel, workspace_of
from mgkit.panels.site_inputs import (
    FactInputs,
    Inventory,
    SolarMeterInput,
    TariffInputs,
    WeatherInputs,
)
from mgkit.panels.uploads import zipped
from mgkit.panels.wording import page_on_screen
from mgkit.panels.worker import Job, Worker
from mgkit.panels.workspace import State, Workspace
from mgkit.report.data_quality import findings_of, shown_first
from mgkit.report.units import local, units_of
from mgkit.scenario.components import Load
from mgkit.scenario.editing import is_calm, outage_days
from mgkit.scenario.site import Scenario
from mgkit.search.decision.recommendation import checked

_LIMITS = {
    "budget": "Budget [$]",
    "roof_kw": "Most solar [kW]",
    "wind_kw": "Most wind [kW]",
    "max_co2_t": "Most CO2 [t a year]",
}
_KINDS = {"generator": "generators", "solar": "solar", "wind": "wind", "battery": "batteries"}
_FILES = {
    "Report": "report.html",
    "Today": "today.yaml",
    "Design": "design.yaml",
    "Options": "options.xlsx",
    "Finance": "finance.xlsx",
}
_EXAMPLE = "office_today"
_INTRODUCTION = (
    "<h2>What should this site buy?</h2><p>Upload two weeks or more of meter data, as the utility "
    "exports it. That is all it takes. Whatever else you leave out is assumed, and the report says "
    "how much that matters. Until then, this page shows an example.</p>"
)


def _step(text: str) -> w.HTML:
    return w.HTML(f"<h4>{text}</h4>")


class RecommendPanel(Panel):
    """Walk from a site's meter file and bill to what it should buy, as `mgkit recommend` does.

    Parameters
    ----------
    scenario_panel
        The panel whose site this one shows and changes. Without it, an example is shown at first.
    runs, seed
        As for `mgkit.search.recommend`.

    Attributes
    ----------
    value
        The recommended design as a `Scenario`, or None. Reading it waits for a search under way.
    """

    def __init__(
        self, *, scenario_panel: ScenarioPanel | None = None, runs: int = 1000, seed: int = 1
    ) -> None:
        super().__init__()
        self._sample = {"runs": whole("runs", runs, 2), "seed": whole("seed", seed)}
        self._workspace = workspace_of(scenario_panel) if scenario_panel else Workspace(_EXAMPLE)
        self._made: dict[str, bytes] = {}
        self._design: Scenario | None = None
        self._answered: tuple[Scenario, dict[str, Any]] | None = None  # the site and the settings
        self._chance = Entry("Chance [%]", "95", low=1, high=99.9)
        self._limits = {key: Entry(label, "no limit") for key, label in _LIMITS.items()}
        self._limits["wind_kw"].control.placeholder = "islands only"
        self._credit = Entry("Tax credit [%]", "none", high=100)
        self._credit.control.tooltip = "On new solar, wind and batteries."
        self._kinds = {
            kind: w.Checkbox(True, description=noun, indent=False, layout={"width": "auto"})
            for kind, noun in _KINDS.items()
        }
        entries = self._limits | {"probability": self._chance, "tax_credit": self._credit}
        self._settings = {key: entry.control for key, entry in entries.items()} | self._kinds
        self._load = LoadInputs(self._workspace)
        self._inputs = w.VBox(self._controls())
        self._preview, self._report = w.HTML(), w.HTML()
        self._previewer, self._running = Worker(self._failed), Running(self._report)
        self._downloads = {label: partial(self._file, name) for label, name in _FILES.items()}
        self._downloads["All"] = self._zipped
        self._after = self._download_row()
        if scenario_panel is not None:
            self._after.children += (self._button("Open as scenario", self._open),)
        show(self._after, False)
        buttons = row(
            self._button("Recommend", self._start, main=True),
            self._button("Cancel", self._cancel),
            self._button("Undo", self._workspace.undo),
            self._button("Try the example", lambda: self._workspace.open(State.of(_EXAMPLE))),
        )
        shown = [each.add_class("mg-report") for each in (self._preview, self._report)]
        self._lay_out([self._inputs], [buttons, self._message, self._running, self._after, *shown])
        for name, control in self._settings.items():
            self._workspace.keep(f"recommend.{name}", control)
            control.observe(lambda _: self._show_whether_current(), "value")
        self._load.load.observe(lambda _: self._follow(), "value")
        self._workspace.follow(self._follow)

    @property
    def value(self) -> Scenario | None:
        """The recommended design; this waits for a search that is under way."""
        self._worker.wait()
        return self._design

    def _controls(self) -> list[w.Widget]:
        workspace, limits = self._workspace, self._limits
        return [
            _step("1. The load"),
            self._load,
            _step("2. The tariff: a file, or three numbers from a bill"),
            TariffInputs(workspace),
            _step("3. The weather, to consider solar"),
            WeatherInputs(workspace),
            _step("4. What the site has already"),
            FactInputs(workspace, facts.EQUIPMENT),
            Inventory(workspace),
            _step("5. What must stay on, and the limits"),
            FactInputs(workspace, facts.NEEDS),
            grid([self._chance, limits["budget"], limits["roof_kw"]]),
            folding(
                "More",
                FactInputs(workspace, facts.RARE),
                grid([limits["wind_kw"], limits["max_co2_t"], self._credit]),
                row(w.Label("Consider"), *self._kinds.values()),
                SolarMeterInput(workspace),
            ),
        ]

    def _question(self) -> tuple[Scenario, dict[str, Any]]:
        return self._workspace.site, {key: each.value for key, each in self._settings.items()}

    def _show_whether_current(self) -> None:
        """Say whether the answer is that of the inputs. If not, show them as they were read."""
        site, settings = self._question()
        with self._worker.lock:
            is_same_site = self._answered is not None and self._answered[0] is site
            is_current = is_same_site and self._answered == (site, settings)
            self._running.set_outdated(self._answered is not None and not is_current)
            show(self._preview, not is_same_site)

    def _follow(self) -> None:
        state = self._workspace.state
        with units_of(state.site):
            self._limits["budget"].control.description = local(_LIMITS["budget"])
        self._show_whether_current()
        self._previewer.start(partial(self._show_reading, state, self._load.part))

    def _show_reading(self, state: State, load: Load, job: Job) -> None:
        html = shown_first(findings_of(state.site, has_solar=True)).html + as_read(load)
        with job.showing():
            self._preview.value = _INTRODUCTION * bool(state.example) + page_on_screen(html)

    def _start(self) -> None:
        self._check_entries(self._inputs)
        site, credit = self._workspace.site, self._credit.read()
        asked: dict[str, Any] = {key: entry.read() for key, entry in self._limits.items()} | {
            "days": facts.USUAL_DAYS if is_calm(site) else outage_days(site),
            "probability": self._chance.read() or 0.95,
            "without": [kind for kind, box in self._kinds.items() if not box.value],
            **self._sample,
        }
        _, left_out = checked(site, prices=None, **asked)
        if credit:
            credited = [kind for kind in ("solar", "wind", "battery") if kind not in left_out]
            asked["prices"] = {f"{kind}.tax_credit_share": credit for kind in credited}
        with self._worker.lock:
            self._running.begin("Starting the search. This can take a minute.", 100)
            self._worker.start(partial(self._work, self._question(), asked))

    def _work(
        self, question: tuple[Scenario, dict[str, Any]], asked: dict[str, Any], job: Job
    ) -> None:
        def progress(done: int, _: int) -> None:
            if not job.superseded.is_set():
                self._running.bar.value = done

        def on_note(text: str) -> None:
            with self._worker.lock:
                if not job.superseded.is_set():
                    self._running.go_on(text)

        with scratch_folder() as folder:
            parameters = asked | {"site": question[0].save(folder / "site.yaml")}
            out = folder / "out"
            write_report(RECOMMENDATION, parameters, out, progress, job.superseded, on_note=on_note)
            made = {each.name: each.read_bytes() for each in out.iterdir()}
            design = Scenario.load(out / "design.yaml")
        page = made["report.html"].decode().partition("<main>")[2].rpartition("<footer>")[0]
        with job.showing():
            self._made, self._design, self._answered = made, design, question
            self._report.value = page_on_screen(page)
            show(self._after, True)
            self._running.end()
            self._show_whether_current()

    def _cancel(self) -> None:
        with self._worker.lock:
            if self._running.is_busy:
                self._worker.cancel()
                self._running.end(
                    "Cancelled." + " This is the answer from before." * bool(self._made)
                )

    def _failed(self, error: Exception) -> None:
        super()._failed(error)
        self._running.end("This is the answer from before." * bool(self._made))

    def _finished(self) -> Scenario:
        if self._running.is_busy:
            raise InputError("A search is under way. Wait for it, or cancel it.")
        if self._design is None:
            raise InputError("There is no recommendation yet. Choose Recommend first.")
        return self._design

    def _file(self, name: str) -> File:
        self._finished()
        return name, self._made[name]

    def _zipped(self) -> File:
        self._finished()
        return "recommendation.zip", zipped(self._made)

    def _open(self) -> None:
        self._workspace.change(self._finished())
        warn("The site now has the recommended purchase, in every tab. Undo takes it out again.")
