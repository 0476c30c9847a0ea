"""The controls for a site's tariff, weather, equipment and needs. The scenario is their state."""

import re
import warnings
from functools import partial
from pathlib import Path
from typing import Any

import ipywidgets as w

from mgkit.base.errors import InputError
from mgkit.data.entries import entries
from mgkit.data.meter import READING, trace_of
from mgkit.data.weather import read_weather
from mgkit.panels import facts
from mgkit.panels.entry import Entry, grid, typed_number
from mgkit.panels.file_input import FileInput
from mgkit.panels.message import Message
from mgkit.panels.panel import guarded, hint, labelled, show, within
from mgkit.panels.workspace import Workspace
from mgkit.report.site import inventory
from mgkit.report.units import is_metric, local, units_of
from mgkit.scenario.queries import tariff_of, utility_of
from mgkit.scenario.site import Scenario
from mgkit.scenario.tariff import read_tariff
from mgkit.search.decision.today import site_from, with_guess

_ON_A_BILL = {
    "energy_per_kwh": "Energy [$/kWh]",
    "demand_per_kw_month": "Demand [$/kW]",
    "fixed_per_month": "Fixed [$/month]",
}
_PLACE = ("latitude", "longitude", "utc_offset_h")


class Inputs(w.VBox):
    """Controls that show a workspace's site. Another site clears what was typed wrongly."""

    def _show_site_of(self, workspace: Workspace) -> None:
        self._workspace, self._opening = workspace, workspace.state.opening
        workspace.follow(self._follow)

    def _follow(self) -> None:
        if (opening := self._workspace.state.opening) is not self._opening:
            self._opening = opening
            for each in within(self):
                if isinstance(each, FileInput):
                    each.forget()
                elif isinstance(each, Message):
                    each.say("")
        with units_of(self._workspace.site):
            self._show(self._workspace.site)

    def _show(self, site: Scenario) -> None:
        raise NotImplementedError

    def _change(self, site: Scenario) -> None:
        self._workspace.change(site, is_still_example=True)


class TariffInputs(Inputs):
    def __init__(self, workspace: Workspace) -> None:
        self._file = FileInput("a tariff", self._use_file, ["label"], remove=self._remove)
        self._prices = {key: Entry(label) for key, label in _ON_A_BILL.items()}
        self._on_grid = w.VBox([self._file, grid(self._prices.values())])
        self._island = w.HTML(hint("None, as this site is an island."))
        super().__init__([self._on_grid, self._island])
        for entry in self._prices.values():
            entry.on_edit(self._use_prices)
        self._show_site_of(workspace)

    def _show(self, site: Scenario) -> None:
        utility, tariff = utility_of(site), tariff_of(site)
        show(self._on_grid, utility)
        show(self._island, not utility)
        prices = {"energy_per_kwh": getattr(utility, "price_per_kwh", None)}
        if tariff is not None:
            prices = {key: getattr(tariff, key) for key in _ON_A_BILL}
        is_guess = "tariff" in site.assumed
        is_richer = tariff and bool(tariff.urdb or tariff.periods or tariff.export_per_kwh)
        self._file.show(tariff.name if tariff and is_richer else "")
        has_error = any(entry.message.has_error for entry in self._prices.values())
        for key, entry in self._prices.items():
            entry.control.description = local(_ON_A_BILL[key])
            if not has_error:
                guess = f"{entry.text_for(prices[key])}, assumed" if is_guess else ""
                entry.show(None if is_guess or is_richer else prices.get(key), guess)

    def _use_file(self, path: Path, options: dict[str, Any]) -> None:
        tariff = read_tariff(path, **options)
        self._take(site_from(self._workspace.site, tariff=tariff if options else path))

    def _use_prices(self) -> None:
        prices = {key: entry.read() for key, entry in self._prices.items()}
        if prices["energy_per_kwh"] is not None:
            self._take(site_from(self._workspace.site, tariff={"name": "typed"} | prices))
        elif any(prices.values()):
            raise InputError("The numbers from a bill need the price of energy too.")
        else:
            self._remove()

    def _remove(self) -> None:
        self._take(with_guess(self._workspace.site, "tariff"))

    def _take(self, site: Scenario) -> None:
        for entry in self._prices.values():
            entry.message.say("")
        self._change(site)


class WeatherInputs(Inputs):
    def __init__(self, workspace: Workspace) -> None:
        self._is_updating, self._message = False, Message()
        self._file = FileInput("weather", self._use_file, _PLACE, remove=partial(self._use, None))
        places = [("", ""), *((name, name) for name in sorted(entries("weather")))]
        self._place = labelled(w.Dropdown, "Or from the catalog", options=places)
        self._location = labelled(
            w.Text,
            "Or from PVGIS",
            placeholder="latitude, longitude",
            continuous_update=False,
        )
        super().__init__([self._file, self._place, self._location, self._message])
        self._place.observe(guarded(self._use_place, self._message), "value")
        self._location.observe(guarded(self._use_location, self._message), "value")
        self._show_site_of(workspace)

    def _show(self, site: Scenario) -> None:
        weather, self._is_updating = site.weather, True
        self._file.show(re.sub("^that (of|at) ", "", weather.origin()) if weather else "")
        self._place.value = weather.source if weather and isinstance(weather.source, str) else ""
        if not self._message.has_error:
            self._location.value = ""
        self._is_updating = False

    def _use(self, weather: Any) -> None:
        self._change(facts.beneath_array(self._workspace.site, {"weather": weather}))

    def _use_file(self, path: Path, options: dict[str, Any]) -> None:
        table = read_weather(path, **options)
        is_placed = {"latitude", "longitude"} <= table.attrs.keys() and table.index.tz is not None
        if "ghi" in table and not is_placed:
            raise InputError(
                f"{path.name} does not say where it is from. Give latitude=, longitude= and "
                "utc_offset_h=."
            )
        self._use(table if options else path)

    def _use_place(self) -> None:
        if not self._is_updating:
            self._use(self._place.value or None)

    def _use_location(self) -> None:
        if self._is_updating or not (words := self._location.value.replace(",", " ").split()):
            return
        if len(words) != 2:
            raise InputError("PVGIS needs a latitude and a longitude, such as 32.9, -117.2.")
        self._use(dict(zip(("latitude", "longitude"), map(typed_number, words), strict=True)))


class FactInputs(Inputs):
    def __init__(self, workspace: Workspace, shown: tuple[facts.Fact, ...]) -> None:
        self._entries = [(fact, Entry(fact.label, **fact.bounds)) for fact in shown]  # type: ignore[arg-type]
        super().__init__([grid(entry for _, entry in self._entries)])
        for fact, entry in self._entries:
            entry.on_edit(partial(self._use, fact, entry))
        self._show_site_of(workspace)

    def _show(self, site: Scenario) -> None:
        for fact, entry in self._entries:
            label = fact.label.replace("gal]", "L]") if is_metric() else fact.label
            entry.control.description, value = local(label), fact.read(site)
            if fact.guess in site.assumed and value is not None:
                entry.show(None, f"{entry.text_for(value)}, assumed")
            else:
                entry.show(value, fact.empty)

    def _use(self, fact: facts.Fact, entry: Entry) -> None:
        self._change(fact.write(self._workspace.site, entry.read()))


class Inventory(Inputs):
    """Names all the equipment, also what was added in the scenario panel."""

    def __init__(self, workspace: Workspace) -> None:
        super().__init__([w.HTML()])
        self._show_site_of(workspace)

    def _show(self, site: Scenario) -> None:
        self.children[0].value = hint(inventory(site.in_year(1)))


class SolarMeterInput(Inputs):
    def __init__(self, workspace: Workspace) -> None:
        self._file = FileInput("solar meter", self._use, READING, remove=partial(self._take, None))
        super().__init__([self._file])
        self._show_site_of(workspace)

    def _show(self, site: Scenario) -> None:
        meter = facts.array_of(site)[1] or {}
        path = meter.get("file")
        self._file.show(path.name if path else "", path, meter)

    def _use(self, path: Path, options: dict[str, Any]) -> None:
        if self._workspace.state.example:
            raise InputError("Upload the site's own meter data first.")
        trace_of(path, **options)
        with warnings.catch_warnings(action="ignore"):  # they are shown with the answer
            site = self._with({"file": path} | options)
        self._change(site)

    def _take(self, meter: None) -> None:
        self._change(self._with(meter))

    def _with(self, meter: dict[str, Any] | None) -> Scenario:
        site = self._workspace.site
        fields = facts.array_of(site)[0]
        return facts.with_array_as(site, fields if fields and fields["rated_kw"] else None, meter)
