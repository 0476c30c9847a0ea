"""Where a load's or a source's power over time comes from."""

import json
import numbers
import os
from collections.abc import Mapping
from dataclasses import replace
from functools import lru_cache
from pathlib import Path
from typing import Annotated, Any, ClassVar, Literal

import numpy as np
import pandas as pd
from pydantic import AfterValidator, BeforeValidator, PrivateAttr, ValidationInfo

from mgkit.base.cache import remembered
from mgkit.base.errors import InputError, shown
from mgkit.data.bills.grid import is_pasted
from mgkit.data.calendar import on_its_clock, zone_name, zone_of
from mgkit.data.entries import names_a_file, stamp_of
from mgkit.data.meter import READING, read_trace, trace_of
from mgkit.data.meter.job import findings_of_reading
from mgkit.data.plausibility import HIDDEN_SOLAR, Finding
from mgkit.data.series import MAX_STEPS, regular, step_of
from mgkit.data.stored import index_from
from mgkit.learning.fit import fit_model
from mgkit.learning.model import Model, findings_of_model
from mgkit.learning.season import january_first
from mgkit.scenario.bills import GivenBills
from mgkit.scenario.own_solar import with_solar_added, without_net_exports
from mgkit.scenario.part import Amount, At, Form, Number, Part, Text, Whole, field, located, plain
from mgkit.scenario.power import Power
from mgkit.scenario.weather import GivenWeather

_MOST_CACHED_STEPS = 100_000
_SOURCES = ("constant", "values", "file", "model")
SEASONS = ("monthly_kwh", "monthly_peak_kw", "temperature", "reference")
_LEARNING = (*SEASONS, "growth", "latitude", "order")
_APPLIES_TO = dict.fromkeys(READING, ("file",)) | {
    "column": ("file", "model"),
    "tz": ("file", "values"),
    "start": ("values",),
    "step_min": ("values",),
    "learn": ("file", "values"),
    "clock_changes": ("file", "values", "model"),
    "bills": ("file", "values", "model"),
}


def _values(value: Any) -> np.ndarray:
    try:
        values = np.array(value, dtype=float)
    except (TypeError, ValueError) as error:
        hint = " A file or a table of bills goes in bills." if isinstance(value, str) else ""
        raise ValueError(f"each value must be a number ({error}).{hint}") from None
    if values.ndim != 1 or not 0 < len(values) <= MAX_STEPS or np.isinf(values).any():
        raise ValueError(f"found {shown(value)}, but it must be a list of finite numbers.")
    values.flags.writeable = False
    return values


def _model(value: Any, info: ValidationInfo) -> Any:
    if isinstance(value, Mapping):
        return Model.from_dict(dict(value))
    return value if isinstance(value, Model) else located(value, info)


def _order(value: Any) -> Any:
    return value.item() if isinstance(value, np.generic) else value


Values = Annotated[np.ndarray, BeforeValidator(_values, list[float | None])]
Months = Annotated[Values, BeforeValidator(january_first, list | dict)]
File = Annotated[Path, BeforeValidator(located, str)]


class Profile(Part):
    """Power over time. A number stands for `constant`, a list for `values`, and text for `kind`
    or `file`. From Python, a Series or a learned model will also do."""

    catalog: ClassVar[str] = "loads"
    _shorthands: ClassVar[tuple[str, ...]] = ("number", "array", "string")

    kind: Text | None = field(None, "A load from the catalog.")
    constant: Amount | None = field(None, "The same power at all times.", "kW")
    values: Values | None = field(
        None,
        "Power in each step, repeated from midnight on. A year of values begins on 1 January.",
        "kW",
    )
    file: File | None = field(None, "A meter file.")
    model: Annotated[Any, BeforeValidator(_model)] = field(
        None, "A saved model. Each run draws from it; parts that share one stay correlated."
    )
    column: Text | tuple[Text, ...] | None = field(
        None, "The column of the file, or several to add up; or the series of the model."
    )
    unit: Text | None = field(None, "The unit in the file, where the file does not say.")
    tz: Text | None = field(None, "The time zone of the file or of the values.")
    clock_changes: Text | None = field(
        None,
        "For times without a zone: a zone whose summer time the meter followed after its first "
        "reading. A file shows this by itself.",
    )
    day_first: bool | None = field(None, "Whether 01/02/2024 in the file is 1 February.")
    decimal: Literal[".", ","] | None = field(None, "The decimal mark in the file.")
    stamps: Literal["start", "end"] | None = field(None, "What the file's timestamps mark.")
    cumulative: bool | None = field(None, "Whether the file holds readings of a register.")
    sheet: Text | None = field(None, "The sheet of a workbook.")
    start: Annotated[str, BeforeValidator(str)] | None = field(
        None, "Date and time of the first of the values."
    )
    step_min: Whole = field(60, "Step of the values.", "min", ge=1, le=60)
    learn: bool = field(False, "Learn a model from the trace, and draw from it for each run.")
    bills: GivenBills | None = field(
        None,
        "A year of bills, as a file, text or table. Their kWh and peaks are learned from, and "
        "their amounts check the tariff; beside a `model`, only the amounts count.",
    )
    solar_meter: "Profile | None" = field(
        None,
        "Output of the solar array behind the meter, which is added back to the trace and its "
        "totals; 0 says that there is none.",
        "kW",
    )
    monthly_kwh: Months | None = field(None, "Twelve monthly totals, January first.", "kWh")
    monthly_peak_kw: Months | None = field(None, "Twelve monthly peaks, January first.", "kW")
    temperature: GivenWeather | None = field(
        None, "In place of totals: a year of weather that includes the trace's days."
    )
    reference: "Profile | None" = field(None, "In place of totals: a year of a similar site.")
    growth: Number = field(0.0, "Yearly growth over the planning horizon.", ge=-0.5, le=0.5)
    drift_years: Whole = field(
        1, "How many years a learned load has drifted since it was measured.", "years", ge=1, le=89
    )
    latitude: Number | None = field(
        None, "Of a learned solar array; else it is inferred.", "°", ge=-90, le=90
    )
    order: Annotated[Any, BeforeValidator(_order)] = field(
        "bic", "AR order of the learned model, or `bic` or `aic` to choose it."
    )
    mean_kw: Amount | None = field(None, "Rescale the profile to this mean.", "kW")
    scale: Amount = field(1.0, "A factor on the profile.")

    _data: Power = PrivateAttr()
    _reading: dict[str, Any] = PrivateAttr({})

    @property
    def trace(self) -> pd.Series | None:
        """The dated series that was given, or that the model was learned from; not scaled."""
        return self._data.trace

    @property
    def learned(self) -> Model | None:
        """The model that runs draw from, if there is one."""
        return self._data.model

    @property
    def factor(self) -> float:
        """What the trace, the values or the draws are multiplied by."""
        if self.mean_kw is not None:
            return self.scale * self.mean_kw / self._data.mean_kw
        return self.scale / self._reading.get("rated_kw", 1)  # PVWatts states its array's size

    @classmethod
    def _expand(cls, value: Any, info: ValidationInfo) -> Any:
        if isinstance(value, str):
            try:
                return {"constant": float(value)}
            except ValueError:
                pass
        if isinstance(value, str | os.PathLike):
            if not names_a_file(value):
                return {"kind": value}
            ending = Path(value).suffix.lower()
            return {{".json": "model", ".yaml": "kind", ".yml": "kind"}.get(ending, "file"): value}
        if isinstance(value, numbers.Real):
            return {"constant": value}
        if isinstance(value, Model):
            return {"model": value}
        if isinstance(value, list | tuple | np.ndarray | pd.Series):
            value = {"values": value}
        if isinstance(value, Mapping):
            values = value.get("values")
            if isinstance(values, pd.Series) and values.index.dtype.kind not in "iuf":
                is_periods = isinstance(values.index, pd.PeriodIndex)
                values = values.to_timestamp() if is_periods else values
                return _dated(regular(values)) | {k: v for k, v in value.items() if k != "values"}
            if value.get("kind") is not None and any(value.get(k) is not None for k in _SOURCES):
                raise At(
                    ("kind",), f"{value['kind']!r} brings its own data. Give one or the other."
                )
        return value

    @classmethod
    def _inherited(cls, content: dict[str, Any], path: Path) -> dict[str, Any]:
        return files_beside(content, path)

    def _complete(self) -> None:
        sources = [key for key in _SOURCES if getattr(self, key) is not None]
        if len(sources) != 1:
            found = " and ".join(sources) or "none"
            raise ValueError(f"give one of kind, {', '.join(_SOURCES)}; found {found}.")
        for key in self._given:
            if sources[0] not in _APPLIES_TO.get(key, _SOURCES) and getattr(self, key) is not False:
                raise At((key,), f"applies only with {' or '.join(_APPLIES_TO[key])}.")
            needs_learning = key in (*SEASONS, "latitude", "order", "solar_meter") or (
                key in ("bills", "drift_years") and not self.model
            )
            if needs_learning and not self.learn:
                raise At((key,), "applies only with learn: true.")
        self._check_bills()
        trace, model = self._read_trace(), self.model
        if self.file is not None and trace is not None:
            self._reading = trace.attrs["reading"]
        if self.learn:
            if trace is None:
                raise At(("start",), "learning needs the date and time of the first value.")
            model = self._fit(trace)
        elif isinstance(model, Path):
            model = _saved_model(model, stamp_of(model))
        if model is None and self.file is not None:
            self._data = _file_data(*self._file_key(self.file))
        elif model is None:
            values = self.values if trace is None else trace
            self._data = Power.of_values(np.array([self.constant]) if values is None else values)
            if trace is None:
                self._data.step_min = self.step_min
        else:
            is_named = self.column is not None and not self.learn
            self._data = Power.of_model(model, str(self.column) if is_named else None)
        if self.clock_changes is not None:
            if self.trace is None or self.trace.index.tz is not None:
                raise At(("clock_changes",), "applies only to a dated trace without a time zone.")
            zone_of(self.clock_changes)
        if self.mean_kw is not None and self._data.mean_kw <= 0:
            raise At(("mean_kw",), "a profile that is zero throughout cannot be rescaled.")

    def _check_bills(self) -> None:
        if self.bills is None:
            return
        rivals = {"monthly_kwh", "temperature", "reference"}
        if "peak_kw" in self.bills.table:
            rivals.add("monthly_peak_kw")
        for key in sorted(rivals & self._given.keys()):
            raise At((key,), "cannot be given with bills, which say the same. Keep one.")

    def _file_key(self, file: Path) -> tuple[Path, object, tuple[Any, ...]]:
        stamp, options = stamp_of(file), {key: getattr(self, key) for key in READING}
        wants_net = self._has_solar() and self.column is None
        if wants_net and _holds_exports(file, stamp, tuple(options.values())):
            options["column"] = "net"
        return file, stamp, tuple(options.values())

    def _has_solar(self) -> bool:
        return self.solar_meter is not None and mean_kw_of(self.solar_meter) > 0

    def _read_trace(self) -> pd.Series | None:
        if self.file is not None:
            return _meter_file(*self._file_key(self.file))
        if self.values is None:
            return None
        years = {365 * 1440: "2018-01-01", 366 * 1440: "2024-01-01"}  # both begin on a Monday
        start = self.start or years.get(len(self.values) * self.step_min)
        if start is None and self.tz is not None:
            raise At(("tz",), "applies only with start.")
        if start is None:
            return None
        index = index_from(start, self.tz, self.step_min, len(self.values))
        return regular(pd.Series(self.values, index), "values")

    def _fit(self, trace: pd.Series, kind: str = "auto") -> Model:
        options: dict[str, Any] = {key: getattr(self, key) for key in _LEARNING} | {"kind": kind}
        findings = findings_of_reading(self._reading)
        if self.bills is not None:
            findings += findings_of_reading(self.bills.reading)
            options["monthly_kwh"] = self.bills.table["kwh"].to_numpy()
            if "peak_kw" in self.bills.table:
                options["monthly_peak_kw"] = self.bills.table["peak_kw"].to_numpy()
        if self.solar_meter is not None and self._has_solar():
            array = self.solar_meter._data, self.solar_meter.factor
            trace, options, of_solar = with_solar_added(trace, options, *array)
            findings += of_solar
        elif self.bills is not None:
            options["monthly_kwh"], of_exports = without_net_exports(options["monthly_kwh"])
            findings += of_exports
        options |= {"is_lenient": True, "is_gross": self.solar_meter is not None}
        options["findings"] = findings
        if self.temperature is not None:
            options["temperature"] = self.temperature.table.get("temp_air", "no temperature")
        if self.reference is not None:
            options["reference"] = (
                self.reference.trace if self.reference.trace is not None else "no dates"
            )
        try:
            return _fitted(_Keyed(trace, options), self.file is not None)
        except InputError as error:
            if self.file is None:
                raise
            raise InputError(f"{self.file.name}: {str(error).removeprefix('trace: ')}") from None

    def _learned_as(self, kind: str) -> "Profile":
        if not self.learn or self.learned is None or self.learned.processes[0].kind == kind:
            return self
        trace, copy = self._read_trace(), self.model_copy()
        assert trace is not None
        try:
            model = self._fit(trace, kind)
        except InputError:  # such as a solar plant's output that goes on through the night
            if kind == "load" or self.latitude is not None:
                raise
            model = self._fit(trace, "plain")
        copy._data = Power.of_model(model, None)
        return copy

    def _plain(self, form: Form) -> Any:
        content = super()._plain(form)
        if form.embed and (self.learned is not None or self.file is not None):
            content = {} if self.mean_kw is None else {"mean_kw": self.mean_kw}
            scale = self.factor if self.mean_kw is None else self.scale
            content |= {} if scale == 1 else {"scale": scale}
            years = self.model_fields_set & (
                {"drift_years"} if self.learn else {"drift_years", "growth"}
            )
            content |= {key: getattr(self, key) for key in sorted(years)}
            if zone := clock_changes_of(self):
                content["clock_changes"] = zone
            if self.learned is None:
                return plain(_dated(self._data.trace), form) | content
            name = self.learned.names[self._data.series]
            if self.bills is not None and "cost" in self.bills.table:
                content["bills"] = self.bills.plain(form)
            return {"model": self.learned.to_dict(), "column": name} | content
        if len(content) == 1 and content.keys() & {"constant", "values", "kind"}:
            return next(iter(content.values()))
        return content


def learned_as(kind: str) -> AfterValidator:
    """Return a validator by which a component, and no guess, says what kind of series it learns."""
    return AfterValidator(lambda profile: profile and profile._learned_as(kind))


def power_in(profile: Profile) -> Power:
    """Return the power over time that a profile's fields come to, before its factor."""
    return profile._data


def mean_kw_of(profile: Profile) -> float:
    return profile._data.mean_kw * profile.factor


def reading_of(profile: Profile) -> dict[str, Any]:
    """Return how a profile's meter file was read; empty if it has none."""
    return profile._reading


def clock_changes_of(profile: Profile) -> str | None:
    return profile.clock_changes or profile._reading.get("clock_changes")


def growth_of(profile: Profile) -> float:
    """Return a profile's yearly growth; a saved model brings its own."""
    if profile.learned is None or "growth" in profile.model_fields_set:
        return profile.growth
    return profile.learned.processes[profile._data.series].growth


def rescaled(profile: Profile, factor: float, drift_years: int | None = None) -> Profile:
    """Return a multiple of a profile, which shares its data and is not read or learned again."""
    fields: dict[str, Any] = {"scale": factor * profile.scale}
    if drift_years is not None:
        fields["drift_years"] = drift_years
    copy = profile.model_copy(update=fields)
    copy._given = profile._given | fields
    return copy


def without_drift(profile: Profile) -> Profile:
    """Return a learned load as it is in a year whose bills are known."""
    model = profile.learned
    if model is None or not any(process.unseen for process in model.processes):
        return profile
    steady = [
        replace(
            process, walk=None, unseen=process.unseen and replace(process.unseen, drift=np.zeros(3))
        )
        for process in model.processes
    ]
    copy = profile.model_copy()
    copy._data = Power.of_model(
        replace(model, processes=tuple(steady)), model.names[profile._data.series]
    )
    return copy


def findings_in(profile: Profile) -> list[Finding]:
    """Return what is doubtful in the data that a profile was read or learned from."""
    if profile.learned is not None:
        return list(findings_of_model(profile.learned))
    return findings_of_reading(profile._reading)


def files_beside(content: dict[str, Any], path: Path) -> dict[str, Any]:
    """Return a profile's fields with the files that they name found beside a catalog entry."""
    files = (key for key in ("file", "model", "bills") if isinstance(content.get(key), str))
    files = (key for key in files if not is_pasted(content[key]))
    return content | {key: path.parent / content[key] for key in files}


def _dated(trace: pd.Series) -> dict[str, Any]:
    return {
        "values": trace.to_numpy(),
        "start": trace.index[0].isoformat(),
        "step_min": step_of(trace),
    } | _clock_of(trace)


def _clock_of(trace: pd.Series) -> dict[str, Any]:
    if trace.index.tz is not None:
        return {"tz": zone_name(trace.index.tz)}
    reading = trace.attrs.get("reading", {})
    if name := reading.get("clock_changes"):
        start = on_its_clock(trace[:1], zone_of(name), reading["ahead_of_standard_min"]).index[0]
        if start.tz_localize(None) == trace.index[0]:  # else it is a part, cut after a change
            return {"clock_changes": name}
    return {}


def _fingerprint(value: Any) -> Any:
    if isinstance(value, pd.Series):
        return value.to_numpy().tobytes(), value.index[0], value.index[1]
    return value.tobytes() if isinstance(value, np.ndarray) else repr(value)


class _Keyed:
    """A trace and its options as a cache key, so that a study fits each trace once."""

    def __init__(self, trace: pd.Series, options: dict[str, Any]) -> None:
        self.trace, self.options = trace, options
        self.key = (
            _fingerprint(trace),
            trace.name,
            str(trace.index.tz),
            *map(_fingerprint, options.values()),
        )

    def __hash__(self) -> int:
        return hash(self.key)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, _Keyed) and self.key == other.key


@lru_cache(maxsize=16)
def _fitted(keyed: _Keyed, is_from_file: bool) -> Model:
    """A file's model is also kept on disk, as the next command will likely need it again."""

    def fit() -> Model:
        return fit_model(keyed.trace, **keyed.options)

    if not is_from_file or len(keyed.trace) > _MOST_CACHED_STEPS:
        return fit()
    stored = remembered(lambda: json.dumps(fit().to_dict()).encode(), repr(keyed.key))
    return Model.from_dict(json.loads(stored))


@lru_cache(maxsize=16)
def _meter_file(path: Path, stamp: object, options: tuple[Any, ...]) -> pd.Series:
    return read_trace(path, **dict(zip(READING, options, strict=True)))


@lru_cache(maxsize=16)
def _holds_exports(path: Path, stamp: object, options: tuple[Any, ...]) -> bool:
    """Return whether a file has exports beside the imports, which are what is read by default."""
    named = dict(zip(READING, options, strict=True))
    if HIDDEN_SOLAR not in trace_of(path, **named).attrs["reading"]["topics"].values():
        return False
    try:
        return bool(trace_of(path, **named | {"column": "net"}).min() < 0)
    except InputError:
        return False


@lru_cache(maxsize=16)
def _file_data(path: Path, stamp: object, options: tuple[Any, ...]) -> Power:
    """The designs of a study share this, and so its layout on the calendar."""
    return Power.of_values(_meter_file(path, stamp, options))


@lru_cache(maxsize=16)
def _saved_model(path: Path, stamp: object) -> Model:
    return Model.load(path)
