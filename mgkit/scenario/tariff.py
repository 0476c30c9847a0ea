"""A utility's tariff: typed from a bill, or a record of the Utility Rate Database."""

import os
import re
import warnings
from collections.abc import Mapping
from dataclasses import replace
from functools import lru_cache
from pathlib import Path
from typing import Annotated, Any, ClassVar, Literal

import numpy as np
import pydantic
from pydantic import BeforeValidator, PrivateAttr, ValidationInfo, WithJsonSchema, WrapValidator

from mgkit.base.display import Showable
from mgkit.base.errors import InputError, InputWarning, as_list, offering, shown
from mgkit.data.calendar import timestamp
from mgkit.data.documents import MAX_DEPTH, Document, read_document
from mgkit.data.entries import Entry, find, stamp_of
from mgkit.data.tariffs.days import US_FEDERAL
from mgkit.data.tariffs.rates import SATURDAY, SCHEDULE, SUNDAY, WEEKDAY, Rates
from mgkit.data.tariffs.typed import Window, typed_rates
from mgkit.data.tariffs.urdb import urdb_rates
from mgkit.data.tariffs.urdb_fields import chosen_rate, in_usual_spelling, is_urdb
from mgkit.scenario.messages import explain
from mgkit.scenario.part import (
    Amount,
    At,
    Form,
    Frozen,
    Part,
    Text,
    Whole,
    Word,
    field,
    folder_of,
    given_fields,
    located,
    plain,
)

_TYPED = ("energy_per_kwh", "demand_per_kw_month", "fixed_per_month", "export_per_kwh", "periods")
_BESIDE_A_RECORD = ("holidays", "true_up_month", "demand_window_min")
_DAYS = {
    "all": [WEEKDAY, SATURDAY, SUNDAY],
    "weekdays": [WEEKDAY],
    "weekends": [SATURDAY, SUNDAY],
    "saturday": [SATURDAY],
    "sunday": [SUNDAY],
}
_EXPONENT = re.compile(r"-?\d(\.\d+)?e-\d+")  # YAML writes 1e-05 as 1.0e-05, which is read as text


class Period(Part):
    """Hours with a price of their own in a typed tariff. They follow the wall clock."""

    months: tuple[Annotated[Whole, pydantic.Field(ge=1, le=12)], ...] = field(
        (), "The months, 1 to 12; all if not given."
    )
    days: Annotated[Literal["all", "weekdays", "weekends", "saturday", "sunday"], Word] = field(
        "all", "Weekdays are Monday to Friday. The tariff's `holidays` count as Sundays."
    )
    hours: tuple[Annotated[Whole, pydantic.Field(ge=0, le=24)], ...] = field(
        (0, 24), "From and up to: `[16, 21]` ends at 21:00, and `[22, 6]` passes midnight."
    )
    energy_per_kwh: Amount | None = field(
        None, "Price of energy in these hours, in place of the tariff's.", "$/kWh"
    )
    demand_per_kw_month: Amount | None = field(
        None, "Charge on the month's peak within these hours, on top of the others.", "$/kW/month"
    )

    def _complete(self) -> None:
        if len(self.hours) != 2 or self.hours[0] == self.hours[1] or self.hours == (24, 0):
            raise At(
                ("hours",),
                f"found {list(self.hours)}, but it must be a start and a different end, such as "
                "[16, 21]. Leave it out for the whole day.",
            )
        if self.energy_per_kwh is None and self.demand_per_kw_month is None:
            raise At((), "has no price. Give energy_per_kwh, demand_per_kw_month or both.")

    def _window(self) -> Window:
        start, end = self.hours
        hours = np.arange(start, end if start < end else end + 24) % 24
        covers = np.zeros(SCHEDULE, dtype=bool)
        months = np.array(self.months or range(1, 13)) - 1
        covers[np.ix_(months, np.array(_DAYS[self.days]), hours)] = True
        return Window(covers, self.energy_per_kwh, self.demand_per_kw_month)


def _frozen(value: Any, depth: int = 0) -> Any:
    """Return a copy of a record that cannot change, and that a file gives back the same."""
    if depth > MAX_DEPTH:
        raise InputError(f"nested more than {MAX_DEPTH} levels deep.")
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, Mapping):
        return Frozen({str(key): _frozen(each, depth + 1) for key, each in value.items()})
    if isinstance(value, list | tuple):
        return tuple(_frozen(each, depth + 1) for each in value)
    if isinstance(value, str) and _EXPONENT.fullmatch(value):
        return float(value)
    is_exact = isinstance(value, int | float) and abs(value) < 1e15  # not NaN, nor "no limit"
    return value if is_exact or value is None else str(value)


def _record(value: Any, info: ValidationInfo) -> Any:
    if isinstance(value, str | os.PathLike):
        value = _document_at(located(value, info)).content
    value = _with_wrapper(value)
    if not isinstance(value, Mapping):
        raise InputError(f"found {shown(value)}, but it must be the keys and values of a rate.")
    return _frozen(chosen_rate(value, None))


def _with_wrapper(content: Any) -> Any:
    """Return a bare list of URDB records as the API's reply that it came from."""
    is_list = isinstance(content, list | tuple) and content
    return {"items": content} if is_list and isinstance(content[0], Mapping) else content


def _holidays(value: Any) -> str | tuple[str, ...]:
    if value == US_FEDERAL:
        return US_FEDERAL
    try:
        return tuple(str(timestamp("holidays", each).date()) for each in as_list(value))
    except InputError:
        raise InputError(
            f"found {shown(value)}, but it must be {US_FEDERAL}, or a list of dates such as "
            "2027-07-04."
        ) from None


class Tariff(Showable, Part):
    """What the utility charges: prices typed from a bill, or a record of the Utility Rate Database
    (URDB). Text stands for a file or a catalog name, and a bare record for `urdb`."""

    _topic: ClassVar[str] = "tariff.summary"

    _shorthands: ClassVar[tuple[str, ...]] = ("string",)

    name: Text = field("tariff", "What messages call it.")
    description: Text = field("", "Where it comes from, and whom it is for.")
    energy_per_kwh: Amount | None = field(
        None, "Price of energy, where no period gives another.", "$/kWh"
    )
    demand_per_kw_month: Amount | None = field(None, "Charge on the month's peak.", "$/kW/month")
    fixed_per_month: Amount | None = field(None, "Charge whatever the use.", "$/month")
    export_per_kwh: Amount | None = field(None, "Credit for energy sent to the grid.", "$/kWh")
    periods: tuple[Period, ...] = field((), "Time-of-use periods.")
    urdb: Annotated[Any, BeforeValidator(_record, dict | str)] = field(
        None, "A URDB record or its file, in place of the prices above."
    )
    holidays: Annotated[Any, BeforeValidator(_holidays, str | list[str])] = field(
        (), "Days with Sunday's prices: `us_federal`, or a list of dates."
    )
    demand_window_min: Whole | None = field(
        None, "Demand is the mean over this time; else the record's, or 15.", "min", ge=1, le=1440
    )
    true_up_month: Whole = field(
        12, "Under net metering, the month after which a surplus is lost.", ge=1, le=12
    )

    _rates: Rates = PrivateAttr()
    _source: str | Path | None = PrivateAttr(None)  # the name or the file that a scenario gave

    @classmethod
    def _expand(cls, value: Any, info: ValidationInfo) -> Any:
        value = _with_wrapper(value)
        return _fields(value, None) if isinstance(value, Mapping) else value

    def _complete(self) -> None:
        typed = [key for key in _TYPED if getattr(self, key) not in (None, ())]
        if self.urdb is not None and typed:
            raise At((typed[0],), "cannot be given with a URDB record, which has its own prices.")
        if self.urdb is not None:
            self._rates = urdb_rates(self.urdb)
        elif typed:
            self._rates = typed_rates(
                [period._window() for period in self.periods],
                energy_per_kwh=self.energy_per_kwh,
                demand_per_kw_month=self.demand_per_kw_month or 0.0,
                fixed_per_month=self.fixed_per_month or 0.0,
                export_per_kwh=self.export_per_kwh or 0.0,
            )
        else:
            raise At((), "has no price. Give energy_per_kwh, or a URDB record.")
        if "true_up_month" in self._given and not self._rates.is_net_metered:
            raise At(("true_up_month",), "applies only to a rate with net metering.")
        self._rates = replace(
            self._rates,
            holidays=self.holidays,
            true_up_month=self.true_up_month,
            demand_window_min=self.demand_window_min or self._rates.demand_window_min,
        )

    def _plain(self, form: Form) -> Any:
        if self._source is None or form.embed:
            return super()._plain(form)
        return plain(self._source, form)


def rates_of(tariff: Tariff) -> Rates:
    """Return a tariff as arrays: the same object on every call."""
    return tariff._rates


def read_tariff(source: Any, *, label: str | None = None) -> Tariff:
    """Read a utility's tariff: a rate of the Utility Rate Database (URDB), or typed prices.

    Parameters
    ----------
    source
        A JSON or YAML file, a dict, a name from the catalog, or a `Tariff`. It holds a URDB
        record, a list of them, the API's reply with ``items``, or the fields of
        `mgkit.scenario.Tariff`.
    label
        The label or the name of the rate to take, where a reply holds several.

    Returns
    -------
    Tariff
        For `bill`, or for a scenario's ``utility.tariff``. It shows its charges as a table.

    Warns
    -----
    InputWarning
        Names each charge in the record that no bill will include, such as reactive power.

    Examples
    --------
    >>> evening = {"days": "weekdays", "hours": [16, 21], "energy_per_kwh": 0.31}
    >>> tariff = mg.read_tariff({"energy_per_kwh": 0.12, "periods": [evening]})
    >>> tariff.periods[0].hours
    (16, 21)
    >>> mg.read_tariff("flat_demand").demand_per_kw_month
    16.0
    """
    if isinstance(source, str | os.PathLike):
        tariff = _from_document(_document_at(find("tariffs", source).path), label)
    elif isinstance(source, Tariff) and label is None:
        tariff = source
    else:
        content = given_fields(source) if isinstance(source, Tariff) else source
        tariff = _from_document(Document("tariff", content), label)
    _warn(tariff.name, rates_of(tariff).not_billed)
    return tariff


def _document_at(path: Path) -> Document:
    stamp_of(path)  # so that a batch knows it as an input
    return read_document(path)


def _from_document(document: Document, label: str | None) -> Tariff:
    content = _with_wrapper(document.content)
    if not isinstance(content, Mapping):
        raise InputError(
            f"{document.name}: found {'nothing' if content is None else shown(content)}, but a "
            "tariff has keys such as energy_per_kwh, or is a URDB record."
        )
    try:
        return Tariff.model_validate(_fields(content, label))
    except pydantic.ValidationError as error:
        raise explain(error, document) from None
    except InputError as error:
        raise offering(error.choices, InputError(f"{document.name}: {error}")) from None


def _fields(content: Mapping[str, Any], label: str | None) -> Mapping[str, Any]:
    """Return a tariff's fields, given them or a URDB record."""
    if not is_urdb(content) or "urdb" in content:
        if label is not None:
            raise InputError("label: applies only to a URDB record or reply. Leave it out.")
        return content
    if typed := [key for key in _TYPED if key in content]:
        other = next(key for key in content if is_urdb({key: None}))
        raise InputError(f"{typed[0]} is of the typed form, and {other} of a URDB record. Use one.")
    own = {key: content[key] for key in _BESIDE_A_RECORD if key in content}
    record = _frozen(chosen_rate({key: content[key] for key in content if key not in own}, label))
    usual = in_usual_spelling(record)
    name = ", ".join(str(usual[key]) for key in ("utility", "name") if key in usual)
    return {"name": name or None, "urdb": record} | own


def _warn(name: str, not_billed: tuple[str, ...]) -> None:
    if not_billed:
        warnings.warn(f"{name}: not billed: {'; '.join(not_billed)}.", InputWarning, stacklevel=3)


_warn_once = lru_cache(maxsize=256)(_warn)


def _in_scenario(value: Any, handler: Any, info: ValidationInfo) -> Tariff:
    if isinstance(value, Tariff):
        return value
    if isinstance(value, str | os.PathLike):
        path = find("tariffs", value, folder_of(info)).path
        value = _from_file(path, stamp_of(path))
    tariff = handler(value)
    # A study may set the same tariff in hundreds of copies of a scenario.
    warn = _warn_once if (info.context or {}).get("is_copy") else _warn
    warn(tariff.name, rates_of(tariff).not_billed)
    return tariff


@lru_cache(maxsize=64)
def _from_file(path: Path, stamp: object) -> Tariff:
    entry, tariff = Entry(path), _from_document(read_document(path), None)
    tariff._source = entry.name if entry.is_shipped else path
    return tariff


_RECORD = {
    "type": "object",
    "anyOf": [{"required": [key]} for key in ("items", "energyratestructure")],
}
GivenTariff = Annotated[
    Tariff, WrapValidator(_in_scenario, Tariff | Annotated[dict, WithJsonSchema(_RECORD)])
]
