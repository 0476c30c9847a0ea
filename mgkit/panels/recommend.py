"""The recommendation panel: from a meter file and a bill to what to buy."""

import io
import re
import threading
import zipfile
from functools import partial
from typing import Any

import ipywidgets as w

from mgkit.base.errors import InputError, number, whole
from mgkit.base.files import confined
from mgkit.base.scratch import scratch_folder
from mgkit.batch.reports import RECOMMENDATION, write_report
from mgkit.data.entries import catalog_folders, entries, find
from mgkit.data.weather import as_number
from mgkit.panels.browser import Upload
from mgkit.panels.files import File
from mgkit.panels.panel import Job, Panel, hint, labelled, row
from mgkit.panels.scenario import ScenarioPanel, hand_over
from mgkit.scenario.site import Scenario
from mgkit.search.decision.today import site_from

_UPLOADS = {"site": "meter data", "bills": "bills", "tariff": "tariff", "weather": "weather"}
_ON_A_BILL = {
    "energy_per_kwh": "$/kWh",
    "demand_per_kw_month": "$/kW",
    "fixed_per_month": "$/month",
}
_READING = {"column": "Column", "unit": "Unit", "tz": "Zone"}
_TYPED = {  # label, first value, and what stands there if it is empty
    "critical": ("Critical share [%]", "", "all of it"),
    "days": ("Outage [days]", "3", ""),
    "probability": ("Chance [%]", "95", ""),
    "outage_cost": ("Lost kWh costs [$]", "", "typical"),
    "budget": ("Budget [$]", "", "no limit"),
    "roof_kw": ("Most solar [kW]", "", "no limit"),
}
_FILES = {
    "Report": "report.html",
    "Today": "today.yaml",
    "Design": "design.yaml",
    "Options": "options.xlsx",
    "Finance": "finance.xlsx",
}
_EXAMPLE = "office_14_days"
_OUTDATED = '<div class="mg-note">The inputs have changed since this recommendation.</div>'


def _step(text: str) -> w.HTML:
    return w.HTML(f"<h4>{text}</h4>")


def _short(label: str, width: int, **options: Any) -> w.Text:
    style, layout = {"description_width": f"{width - 70}px"}, {"width": f"{width}px"}
    return w.Text(description=label, style=style, layout=layout, **options)


class RecommendPanel(Panel):
    """Walk from a building's meter file and bill to what it should buy, as `mgkit recommend` does.

    Parameters
    ----------
    scenario_panel
        The panel in which the recommended design can be opened.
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
        self._target = scenario_panel
        self._sample = {"runs": whole("runs", runs, 2), "seed": whole("seed", seed)}
        self._given: dict[str, File] = {}
        self._made: dict[str, bytes] = {}
        self._design: Scenario | None = None
        self._stop, self._is_outdated = threading.Event(), False
        self._names = {key: w.HTML() for key in _UPLOADS}
        self._uploads = {
            key: Upload(f"Upload {what}", partial(self._uploaded, key), self._message)
            for key, what in _UPLOADS.items()
        }
        self._bills = labelled(
            w.Textarea,
            "Or paste the bills",
            rows=2,
            placeholder="Rows with their headings, or twelve kWh from January on.",
        )
        self._reading = {x: _short(_READING[x], 128, placeholder="auto") for x in _READING}
        self._prices = {x: _short(_ON_A_BILL[x], 128) for x in _ON_A_BILL}
        places = [("none: leave solar out", ""), *((x, x) for x in sorted(entries("weather")))]
        self._place = labelled(w.Dropdown, "Or from the catalog", options=places)
        self._location = labelled(
            w.Text, "Or online, from PVGIS", placeholder="latitude, longitude"
        )
        self._typed = {
            key: _short(label, 197, value=value, placeholder=empty)
            for key, (label, value, empty) in _TYPED.items()
        }
        self._bar = w.IntProgress(description="Progress", layout={"display": "none"})
        self._status = w.HTML()
        self._shown = w.HTML(
            "<h2>What should this building buy?</h2><p>Upload two weeks or more of meter data, as "
            "the utility exports it. That is all it takes. Whatever else you leave out is assumed, "
            "and the report says how much that matters.</p><p>For an island, or a site with "
            "equipment of its own, use the other panels, or "
            "<code>mgkit recommend site.yaml</code>.</p>"
        ).add_class("mg-report")
        self._downloads = {label: partial(self._file, name) for label, name in _FILES.items()}
        self._downloads["All"] = self._zipped
        self._lay_out(self._controls(), [self._status, self._shown])
        fields = (self._bills, self._place, self._location)
        for each in (*fields, *(self._reading | self._prices | self._typed).values()):
            each.observe(self._changed, "value")

    @property
    def value(self) -> Scenario | None:
        """The recommended design; this waits for a search that is under way."""
        self._worker.wait()
        return self._design

    def _controls(self) -> list[w.Widget]:
        def upload(key: str) -> w.Widget:
            extra = self._button("Try the example", self._example)
            if key != "site":
                extra = self._button(f"Clear {key}", partial(self._cleared, key))
            return row(self._uploads[key], extra, self._names[key])

        buttons = [self._button("Recommend", self._start, main=True)]
        buttons += [self._button("Cancel", self._cancel)]
        buttons += [self._button("Open as scenario", self._open)] * (self._target is not None)
        return [
            _step("1. The load"),
            upload("site"),
            row(*self._reading.values()),
            upload("bills"),
            self._bills,
            _step("2. The tariff: a file, or three numbers from a bill"),
            upload("tariff"),
            row(*self._prices.values()),
            _step("3. The weather, to consider solar"),
            upload("weather"),
            self._place,
            self._location,
            _step("4. What must stay on"),
            row(*self._typed.values()),
            row(*buttons),
            self._bar,
            self._message,
            self._download_row(),
        ]

    def _changed(self, _: Any = None) -> None:
        self._is_outdated = True
        if self._made and self._bar.layout.display == "none":
            self._status.value = _OUTDATED

    def _uploaded(self, key: str, name: str, content: bytes) -> None:
        if key == "site" and self._given.get(key, [""])[0] == f"{_EXAMPLE}.csv":
            for each in (self._bills, self._place, self._typed["critical"], *self._prices.values()):
                each.value = ""  # the example's figures are not this building's
        self._given[key], self._names[key].value = (name, content), hint(name)
        self._changed()

    def _cleared(self, key: str) -> None:
        self._given.pop(key, None)
        self._names[key].value = ""
        self._changed()

    def _example(self) -> None:
        entry, tariff = find("loads", _EXAMPLE), find("tariffs", "flat_demand").content()
        meter = entry.path.with_name(entry.content()["file"])
        self._uploaded("site", meter.name, meter.read_bytes())
        for key in ("bills", "tariff", "weather"):
            self._cleared(key)
        for each in (self._location, *self._reading.values()):
            each.value = ""
        self._bills.value = " ".join(map(str, entry.content()["monthly_kwh"]))
        self._place.value, self._typed["critical"].value = "greensboro", "40"
        for key, each in self._prices.items():
            each.value = str(tariff[key])

    def _parameters(self) -> dict[str, Any]:
        """Return the notebook's parameters, but for the files."""
        if "site" not in self._given:
            raise InputError("Upload meter data first, or try the example.")
        found: dict[str, Any] = _numbers(self._typed)
        for key in found.keys() & {"critical", "probability"}:
            found[key] = (
                number(_TYPED[key][0], found[key], 1, 100 if key == "critical" else 99.9) / 100
            )
        found["load_options"] = {
            x: y.value.strip() for x, y in self._reading.items() if y.value.strip()
        }
        if prices := _numbers(self._prices):
            if "tariff" in self._given:
                raise InputError("Give a tariff file or the numbers from a bill, not both.")
            if "energy_per_kwh" not in prices:
                raise InputError("The numbers from a bill need the price of a kWh.")
            found["tariff"] = {"name": "typed from a bill"} | prices
        place = self._location.value.replace(",", " ").split()
        if bool(place) + bool(self._place.value) + ("weather" in self._given) > 1:
            raise InputError("Give the weather in one way only: a file, the catalog, or PVGIS.")
        if place and len(place) != 2:
            raise InputError("PVGIS needs a latitude and a longitude, such as 32.9, -117.2.")
        weather = dict(zip(("latitude", "longitude"), place, strict=False)) or self._place.value
        return found | {"weather": weather or None} | self._sample

    def _start(self) -> None:
        parameters, given = self._parameters(), dict(self._given)
        if self._bills.value.strip():
            if "bills" in given:
                raise InputError("Upload the bills or paste them, not both.")
            given["bills"] = "pasted bills", self._bills.value.encode(errors="replace")
        with self._worker.lock:
            self._stop.set()
            self._stop, self._is_outdated = threading.Event(), False
            self._bar.value, self._bar.layout.display = 0, None
            self._status.value = hint("Searching. This can take a minute.")
            self._shown.add_class("mg-stale")
            self._worker.start(partial(self._work, parameters, given, self._stop))

    def _work(
        self, parameters: dict[str, Any], given: dict[str, File], stop: threading.Event, job: Job
    ) -> None:
        def progress(done: int, _: int) -> None:
            if not stop.is_set():
                self._bar.value = done

        with scratch_folder() as folder:
            for key, (name, content) in given.items():
                parameters[key] = path = folder / key / _plain_name(name)
                path.parent.mkdir()
                path.write_bytes(content)
            try:
                # An upload may name other files, and the notebook's process would not refuse them.
                with confined([*catalog_folders(), folder], online=True):
                    known = parameters.keys() & {"bills", "tariff", "weather", "load_options"}
                    site_from(parameters["site"], **{x: parameters[x] for x in known})
                job.check()
                write_report(RECOMMENDATION, parameters, folder / "out", progress, stop)
            except InputError as error:
                text = re.sub(rf"{re.escape(str(folder))}.({'|'.join(_UPLOADS)}).", "", str(error))
                raise InputError(text) from None
            made = {each.name: each.read_bytes() for each in (folder / "out").iterdir()}
            design = Scenario.load(folder / "out/design.yaml")
        page = made["report.html"].decode()
        with job.showing():
            self._made, self._design = made, design
            self._shown.value = page.partition("<main>")[2].rpartition("<footer>")[0]
            self._set_idle("")

    def _set_idle(self, text: str) -> None:
        self._bar.layout.display = "none"
        self._status.value = f'<div role="status">{hint(text)}</div>' if text else ""
        self._status.value += _OUTDATED * (self._is_outdated and bool(self._made))
        self._shown.remove_class("mg-stale")

    def _cancel(self) -> None:
        with self._worker.lock:
            if self._bar.layout.display != "none":
                self._worker.cancel()
                self._stop.set()
                self._set_idle("Cancelled." + " This is the answer from before." * bool(self._made))

    def _failed(self, error: Exception) -> None:
        super()._failed(error)
        self._set_idle("This is the answer from before." * bool(self._made))

    def _finished(self) -> Scenario:
        if (design := self.value) is None:
            raise InputError("There is no recommendation yet. Choose Recommend first.")
        return design

    def _file(self, name: str) -> File:
        self._finished()
        return name, self._made[name]

    def _zipped(self) -> File:
        self._finished()
        packed = io.BytesIO()
        with zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED) as archive:
            for name, content in self._made.items():
                archive.writestr(name, content)
        return "recommendation.zip", packed.getvalue()

    def _open(self) -> None:
        assert self._target is not None
        note = "The recommended design is now in the scenario panel."
        hand_over(self._target, self._finished(), note)
        self._message.say(note, "note")


def _numbers(fields: dict[str, w.Text]) -> dict[str, float]:
    """Return the numbers in the fields that are not empty."""
    found = {}
    for key, field in fields.items():
        if text := field.value.strip(" $%"):
            is_grouped = re.fullmatch(r"[1-9]\d{0,2}(,\d{3})+(\.\d*)?", text)
            value = text.replace(",", "") if is_grouped else re.sub(r"^\.", "0.", text)
            found[key] = number(field.description, as_number(value), 0)
    return found


def _plain_name(name: str) -> str:
    """Return an upload's name as one that any file system takes, and that stays in its folder."""
    return re.sub(r'[\0-\x1f<>:"/\\|?*]', "_", name)[-60:].strip(". ") or "file"
