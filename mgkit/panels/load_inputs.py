"""The controls for a site's meter file and bills, and what was read from them."""

import warnings
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import ipywidgets as w
import pandas as pd

from mgkit.base.display import listed
from mgkit.base.errors import InputError, warn
from mgkit.data.bills import bills_of
from mgkit.data.bills.grid import is_pasted
from mgkit.data.meter import READING, trace_of
from mgkit.panels.facts import array_of, beneath_array, with_array_as, with_typed
from mgkit.panels.file_input import FileInput
from mgkit.panels.message import Message
from mgkit.panels.panel import button, guarded, labelled, row, show
from mgkit.panels.workspace import State, Workspace
from mgkit.scenario.components import Load
from mgkit.scenario.part import given_fields, is_from_shipped_catalog
from mgkit.scenario.profile import SEASONS, Profile, reading_of
from mgkit.scenario.queries import tariff_of
from mgkit.scenario.site import Scenario
from mgkit.search.decision.today import name_for, site_from

_TOTALS = ("bills", *SEASONS)


class LoadInputs(w.VBox):
    """Shows and changes the meter data of a workspace's site."""

    def __init__(self, workspace: Workspace) -> None:
        self._workspace, self._is_updating = workspace, False
        self._opening = workspace.state.opening
        self._earlier_totals: dict[str, Any] = {}
        self.load = labelled(w.Dropdown, "Load")
        self.meter = FileInput("meter data", self._use_meter, READING)
        self._keep = w.Checkbox(description="Keep this example's equipment", indent=False)
        self._bills = FileInput(
            "bills", self._use_bills, ("sheet", "decimal"), remove=lambda: self._set_totals({})
        )
        self._pasted = labelled(
            w.Textarea,
            "Or paste the bills",
            rows=2,
            continuous_update=False,
            placeholder="Rows with their headings, or twelve kWh from January on",
        )
        self._message = Message()
        self._again = button(
            "Use the earlier bills", lambda: self._set_totals(self._earlier_totals), self._message
        )
        super().__init__([self.load, self.meter, self._keep, row(self._again), self._bills])
        self.children += (self._pasted, self._message)
        self._pasted.observe(guarded(self._use_pasted, self._message), "value")
        self.load.observe(lambda _: self._show(), "value")
        workspace.follow(self._follow)

    @property
    def part(self) -> Load:
        return self._workspace.site.loads[self.load.index or 0]

    @property
    def profile(self) -> Profile:
        return self.part.profile

    @property
    def _path(self) -> str:
        return f"loads.{self.part.name}.profile"

    def _follow(self) -> None:
        state = self._workspace.state
        if (names := tuple(load.name for load in state.site.loads)) != self.load.options:
            self.load.options, self.load.index = names, 0
        show(self.load, len(names) > 1)
        show(self._keep, state.example)
        if state.opening is not self._opening:
            self._opening, self._earlier_totals = state.opening, {}
            self._message.say("")
            for each in (self.meter, self._bills):
                if each.is_refused:
                    each.forget()
        self._show()

    def _show(self) -> None:
        profile = self.profile
        options = {key: getattr(profile, key) for key in READING if profile.file}
        name = profile.file.name if profile.file else "data within the scenario"
        name = "a constant load" if profile.constant is not None else name
        self.meter.show(name, profile.file, options, reading_of(profile))
        source = profile.bills and profile.bills.source
        if profile.bills is not None:
            self._bills.show(profile.bills.reading.get("file", "a table"))
        else:
            self._bills.show("twelve totals" * ("monthly_kwh" in given_fields(profile)))
        show(self._again, self._earlier_totals)
        if not self._message.has_error:
            self._is_updating = True
            self._pasted.value = source if isinstance(source, str) else ""
            self._is_updating = False

    def _use_meter(self, path: Path, options: dict[str, Any]) -> None:
        workspace = self._workspace
        is_new_site = workspace.state.example and not self._keep.value
        try:
            with warnings.catch_warnings(action="ignore"):  # they are shown with the trace
                if is_same := path == self.profile.file:
                    changes = {f"{self._path}.{key}": options.get(key) for key in READING}
                    site, notes = beneath_array(workspace.site, changes), list[str]()
                else:
                    make = self._building if is_new_site else self._with_other_meter
                    site, notes = make(path, options)
        except InputError:
            trace_of(path, **options)  # the reader's own error names the choices
            raise
        if is_new_site and not is_same:
            workspace.open(State(site))
        else:
            workspace.change(site, is_still_example=is_same)
        for note in notes:
            warn(note)

    def _building(self, path: Path, options: dict[str, Any]) -> tuple[Scenario, list[str]]:
        """Return a new site on the grid, with all that the user changed in the example."""
        site, example = self._workspace.site, Scenario.load(str(self._workspace.state.example))
        known: dict[str, Any] = {"bills": self.profile.bills}
        if tariff_of(site) != tariff_of(example) and "tariff" not in site.assumed:
            known["tariff"] = tariff_of(site)
        if site.weather and site.weather.source != getattr(example.weather, "source", ""):
            known["weather"] = site.weather
        building = site_from(path.resolve(), load_options=options, **known)
        note = "This is a new site on the grid. Of the example, only what you changed was kept."
        return with_typed(building, site, example), [note]

    def _with_other_meter(self, path: Path, options: dict[str, Any]) -> tuple[Scenario, list[str]]:
        """Return the site with another load, to which the last one's other files do not belong."""
        site, old = self._workspace.site, self.profile
        given, dropped = given_fields(old), []
        profile = {"file": path, "learn": True, "growth": given.get("growth")} | options
        totals = {key: given[key] for key in _TOTALS if key in given}
        if is_from_shipped_catalog(old):  # so the user gave them for this file
            profile |= totals
        elif totals:
            dropped.append("the bills")
        array, solar_meter = array_of(site)
        if solar_meter is not None:
            site = with_array_as(site, array, None)
            dropped.append("the solar meter")
        changes: dict[str, Any] = {self._path: profile}
        if old.file and site.name == name_for(old.file):
            changes["name"] = name_for(path)
        site = beneath_array(site, changes)
        self._earlier_totals = totals if "the bills" in dropped else {}
        note = f"The load is now that of {path.name}."
        note += f" This took out {listed(dropped)} of the earlier one." if dropped else ""
        return site, [f"{note} The rest of the site is as it was."]

    def _use_bills(self, path: Path, options: dict[str, Any]) -> None:
        table = bills_of(path, **options)
        self._set_totals({"bills": table if options else path})

    def _use_pasted(self) -> None:
        if self._is_updating:
            return
        if text := self._pasted.value.strip():
            table = bills_of({"name": "the bills", "content": text.encode(errors="replace")})
            self._set_totals({"bills": text if is_pasted(text) else table})
        elif self.profile.bills is not None and isinstance(self.profile.bills.source, str):
            self._set_totals({})

    def _set_totals(self, totals: Mapping[str, str | Path | pd.DataFrame]) -> None:
        if not self.profile.learn:
            raise InputError("Bills are for a load that is learned. Upload its meter data first.")
        changes = {f"{self._path}.{key}": totals.get(key) for key in _TOTALS}
        site = beneath_array(self._workspace.site, changes)
        self._earlier_totals = {}
        self._workspace.change(site, is_still_example=True)
