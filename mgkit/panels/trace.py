"""The trace panel: from a meter file to a learned load."""

from functools import partial
from typing import Any

import ipywidgets as w

from mgkit import plots
from mgkit.base.display import Shown, folded, paragraph, rendered
from mgkit.base.errors import InputError, warn
from mgkit.base.tables import as_csv
from mgkit.data.meter import located_trace
from mgkit.data.sources import content_of
from mgkit.learning.model import Model, findings_of_model
from mgkit.panels import files
from mgkit.panels.load_inputs import LoadInputs
from mgkit.panels.panel import Panel, hint, labelled, row
from mgkit.panels.reading import FIGURE_SIZE, as_read
from mgkit.panels.scenario import ScenarioPanel, workspace_of
from mgkit.panels.wording import page_on_screen
from mgkit.panels.worker import Job
from mgkit.panels.workspace import Workspace
from mgkit.plots.style import picture
from mgkit.report.data_quality import shown_first
from mgkit.scenario.components import Load
from mgkit.scenario.part import given_fields
from mgkit.scenario.profile import Profile
from mgkit.scenario.site import Scenario

_INVITATION = "Upload a utility's export as it comes: CSV, xlsx or Green Button XML."


class TracePanel(Panel):
    """Read a meter file and learn a load model from it.

    Parameters
    ----------
    source
        A meter file to begin with, or a load from the catalog.
    scenario_panel
        Without a ``source``, the panel shows and changes the load of that panel's site. With one,
        a button hands the load over.

    Attributes
    ----------
    value
        The last `Model` that could be learned, or None.
    """

    def __init__(self, source: Any = None, *, scenario_panel: ScenarioPanel | None = None) -> None:
        super().__init__()
        self._target = None if scenario_panel is None else workspace_of(scenario_panel)
        blank = Scenario(loads=[{"name": "load", "profile": 0}], utility=True)
        self._workspace = self._target if source is None and self._target else Workspace(blank)
        self._inputs, self._shown = LoadInputs(self._workspace), w.HTML(hint("Drawing…"))
        self._profile: Profile | None = None
        self._downloads = {
            "Model": lambda: files.saved("model.json", self._learned().save),
            "Trace": self._trace_file,
            "Report": self._report,
        }
        hand_over = []
        if self._target not in (None, self._workspace):
            self._load = labelled(w.Dropdown, "As the load")
            hand_over = [row(self._load, self._button("Use in scenario", self._use, main=True))]
            self._target.follow(self._list_loads)
        left = [self._inputs, *hand_over, self._message, self._download_row()]
        self._lay_out(left, [self._shown])
        if source is not None:
            with self._inputs.meter.message.guard():
                path, options = located_trace(source)
                content, name = content_of(path)
                self._inputs.meter.take({name: content}, options)
        self._workspace.follow(self._refresh)
        self._inputs.load.observe(lambda _: self._refresh(), "value")

    @property
    def value(self) -> Model | None:
        """The last model that could be learned."""
        profile = self._inputs.profile
        if self._workspace is self._target or not profile.learn:
            return profile.learned
        return Profile.model_validate(given_fields(profile)).learned  # it may be a solar array's

    def _learned(self) -> Model:
        if (model := self.value) is None:
            raise InputError("Upload a meter file first.")
        self._check_entries(self._inputs)
        return model

    def _trace_file(self) -> files.File:
        if (trace := self._learned().trace) is None:
            raise InputError("This model was saved without its trace.")
        table = trace.set_axis(["kW"], axis=1) if trace.shape[1] == 1 else trace
        return "trace.csv", as_csv(table.rename_axis("start").reset_index()).encode()

    def _report(self) -> files.File:
        self._learned()
        self._worker.wait()
        html = self._shown.value.replace("<details>", "<details open>")
        return files.page_file("Meter data", html)

    def _list_loads(self) -> None:
        assert self._target is not None
        names = tuple(load.name for load in self._target.site.loads)
        if names != self._load.options:
            self._load.options, self._load.value = names, names[0]

    def _refresh(self) -> None:
        if (profile := self._inputs.profile) is self._profile:
            return
        self._profile = profile
        with self._worker.lock:
            self._shown.add_class("mg-stale")
            self._worker.start(partial(self._work, self._inputs.part, self.value))

    def _work(self, load: Load, model: Model | None, job: Job) -> None:
        html = hint(_INVITATION)
        if load.profile.constant is None:
            html = as_read(load)
        if model is not None and len(model.names) == 1:
            job.check()
            findings = list(findings_of_model(model))
            said = {finding.text for finding in findings}
            html = shown_first(findings).html + html
            html += "".join(
                f'<div class="mg-note">{paragraph(text).html}</div>'
                for text in model.warnings
                if text not in said
            )
            html += picture("The learned year", plots.learned_year, model, size=FIGURE_SIZE)
            job.check()
            html += _fit(model).html
        with job.showing():
            self._shown.value = page_on_screen(html)
            self._shown.remove_class("mg-stale")

    def _use(self) -> None:
        assert self._target is not None
        self._learned()
        profile, load = self._inputs.profile, self._load.value
        self._target.change(self._target.site.replace({f"loads.{load}.profile": profile}))
        assert profile.file is not None
        warn(f"The load {load} is now learned from {profile.file.name}.")


def _fit(model: Model) -> Shown:
    try:
        checks = rendered(model.diagnostics()).html
        checks += picture("Diagnostics of the fit", plots.diagnostics, model)
    except InputError as error:  # a model without noise is valid, but has no diagnostics
        checks = paragraph(str(error)).html
    return folded("The fit and its diagnostics", Shown(html=rendered(model).html + checks))
