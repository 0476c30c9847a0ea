"""The trace panel: from a meter file to a learned load."""

from functools import partial
from typing import Any

import ipywidgets as w
import pandas as pd

from mgkit import plots
from mgkit.base.display import Shown, folded, heading, paragraph, rendered
from mgkit.base.errors import InputError
from mgkit.base.tables import as_csv
from mgkit.data.bills import bills_of
from mgkit.data.meter import how_read, trace_of
from mgkit.data.meter.job import findings_of_reading
from mgkit.data.plausibility import Finding
from mgkit.learning.fit import fit_model
from mgkit.learning.model import Model, findings_of_model
from mgkit.panels import files
from mgkit.panels.browser import Upload
from mgkit.panels.message import Message
from mgkit.panels.panel import Job, Panel, hint, labelled, row
from mgkit.panels.scenario import ScenarioPanel, follow
from mgkit.plots.style import picture
from mgkit.report.data_quality import shown_first
from mgkit.scenario.site import own_load_note

_AS_FOUND: list[tuple[str, Any]] = [("as found", "")]
_TYPED = {"column": "Column", "tz": "Time zone", "sheet": "Sheet"}
_CHOSEN: dict[str, tuple[str, list[tuple[str, Any]]]] = {
    "unit": ("Unit", [(each, each) for each in ("W", "kW", "MW", "Wh", "kWh", "MWh")]),
    "day_first": ("01/02 is", [("1 February", True), ("2 January", False)]),
    "decimal": ("Decimal mark", [("point", "."), ("comma", ",")]),
    "stamps": ("Times mark", [("an interval's start", "start"), ("an interval's end", "end")]),
    "cumulative": ("Values are", [("for each interval", False), ("a register's readings", True)]),
}


class TracePanel(Panel):
    """Read a meter file and learn a load model from it.

    Parameters
    ----------
    source
        A meter file to begin with, or a load from the catalog.
    scenario_panel
        The panel whose load the model can replace.

    Attributes
    ----------
    value
        The last `Model` that could be learned, or None. Reading it waits for one under way.
    """

    def __init__(self, source: Any = None, *, scenario_panel: ScenarioPanel | None = None) -> None:
        super().__init__()
        self._source, self._target = source, scenario_panel
        self._bills: pd.DataFrame | None = None
        self._model: Model | None = None
        self._read: tuple[Any, pd.Series] | None = None
        self._name, self._is_current = "", False
        self._upload = Upload("Upload a meter file", self._uploaded, self._message)
        self._options = {
            key: labelled(w.Dropdown, label, options=_AS_FOUND + choices)
            for key, (label, choices) in _CHOSEN.items()
        } | {
            key: labelled(w.Text, label, placeholder="as found", continuous_update=False)
            for key, label in _TYPED.items()
        }
        self._typed_bills = labelled(
            w.Textarea,
            "Monthly bills [kWh]",
            rows=4,
            continuous_update=False,
            placeholder="Twelve totals, January first; or paste rows of bills with their headings",
        )
        self._bills_message, self._status = Message(), w.HTML()
        self._shown = w.HTML(
            hint("Upload a utility's export as it comes: CSV, xlsx or Green Button XML.")
        )
        self._load = labelled(w.Dropdown, "As the load", "280px")
        self._downloads = {
            "Model": lambda: files.saved("model.json", self._learned().save),
            "Trace": lambda: ("trace.csv", as_csv(self._learned_trace().reset_index()).encode()),
            "Report": self._report,
        }
        hand_over = [row(self._load, self._button("Use in scenario", self._use, main=True))]
        self._lay_out(
            [
                self._upload,
                self._message,
                w.HTML(hint("Change these only if the file was read wrongly.")),
                *self._options.values(),
                self._typed_bills,
                self._bills_message,
                *(hand_over if scenario_panel else []),
                self._download_row(),
            ],
            [self._status, self._shown],
        )
        for control in self._options.values():
            control.observe(self._guarded(self._refresh), "value")
        self._typed_bills.observe(self._bills_typed, "value")
        if scenario_panel is not None:
            follow(scenario_panel, self._list_loads)
            self._list_loads()
        self._refresh()

    @property
    def value(self) -> Model | None:
        """The last model that could be learned; this waits for one that is under way."""
        self._worker.wait()
        return self._model

    def _learned(self) -> Model:
        if (model := self.value) is None:
            raise InputError("Upload a meter file first.")
        if not self._is_current:
            raise InputError("The last file or setting could not be read. Correct that first.")
        if self._bills_message.has_error:
            raise InputError("Correct or clear the monthly bills first.")
        return model

    def _learned_trace(self) -> pd.DataFrame:
        trace = self._learned().trace
        assert trace is not None
        return trace.set_axis(["kW"], axis=1).rename_axis("start")

    def _report(self) -> files.File:
        self._learned()
        return files.page_file(self._name, self._shown.value.replace("<details>", "<details open>"))

    def _list_loads(self) -> None:
        assert self._target is not None
        names = tuple(each.name for each in self._target.value.loads)
        if names != self._load.options:
            self._load.options, self._load.value = names, names[0]

    def _uploaded(self, name: str, content: bytes) -> None:
        self._source = None  # the last file's corrections are not this one's
        for control in self._options.values():
            control.value = ""
        self._source = {"name": name, "content": content}
        self._refresh()

    def _bills_typed(self, change: Any) -> None:
        with self._bills_message.guard():
            pasted = {"name": "the bills", "content": change.new.encode(errors="replace")}
            self._bills = bills_of(pasted) if change.new.strip() else None
            self._refresh()

    def _refresh(self) -> None:
        if self._source is None:
            return
        options = {key: each.value for key, each in self._options.items() if each.value != ""}
        with self._worker.lock:
            self._is_current, self._status.value = False, hint("Reading…")
            self._shown.add_class("mg-stale")
            self._worker.start(partial(self._work, self._source, options, self._bills))

    def _failed(self, error: Exception) -> None:
        super()._failed(error)
        self._status.value = (
            hint("This is the last file that could be read.") if self._model else ""
        )

    def _work(
        self, source: Any, options: dict[str, Any], bills: pd.DataFrame | None, job: Job
    ) -> None:
        read = self._read
        if read is None or read[0][0] is not source or read[0][1] != options:
            read = self._read = (source, options), trace_of(source, **options)
        trace = read[1]
        html = (heading("How it was read") + how_read(trace)).html
        with job.showing():
            if self._model is None:  # so that a trace too short to learn from still shows
                self._shown.value = html
        model, findings = _fitted(trace, bills)
        html = shown_first(findings).html + html
        if bills is not None:
            totals = "; ".join(f"{kwh:,.10g}" for kwh in bills["kwh"].round())
            html += paragraph(f"Monthly kWh from January: {totals}.").html
        said = {finding.text for finding in findings}
        html += "".join(
            f'<div class="mg-note">{paragraph(text).html}</div>'
            for text in model.warnings
            if text not in said
        )
        size = {"size": (8.2, 2.4)}
        html += picture("The trace within the band of the model", plots.learned_band, model, **size)
        job.check()
        html += picture("The learned year", plots.learned_year, model, **size)
        try:
            checks = rendered(model.diagnostics()).html
            checks += picture("Diagnostics of the fit", plots.diagnostics, model)
        except InputError as error:  # a model without noise is valid, but has no diagnostics
            checks = paragraph(str(error)).html
        html += folded(
            "The fit and its diagnostics", Shown(html=rendered(model).html + checks)
        ).html
        with job.showing():
            self._model, self._name, self._is_current = model, trace.attrs["reading"]["file"], True
            self._shown.value, self._status.value = html, ""
            self._shown.remove_class("mg-stale")

    def _use(self) -> None:
        assert self._target is not None
        model, site, load = self._learned(), self._target.value, self._load.value
        note = f"The load {load} is now learned from {self._name}."
        changes = {f"loads.{load}.profile": model, "description": own_load_note(site, self._name)}
        self._target.value = site.replace(changes)
        self._message.say(note, "note")


def _fitted(trace: pd.Series, bills: pd.DataFrame | None) -> tuple[Model, list[Finding]]:
    of_files = findings_of_reading(trace.attrs["reading"])
    options: dict[str, Any] = {}
    if bills is not None:
        of_files += findings_of_reading(bills.attrs["reading"])
        options = {f"monthly_{key}": bills[key].to_numpy() for key in bills if key != "cost"}
    model = fit_model(trace, findings=of_files, **options)
    return model, list(findings_of_model(model))
