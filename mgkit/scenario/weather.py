"""A scenario's weather: where it came from, its table, and the output computed from it."""

from collections.abc import Callable, Mapping
from functools import lru_cache
from pathlib import Path
from typing import Annotated, Any

import pandas as pd
from pydantic import BeforeValidator, ValidationInfo

from mgkit.base.errors import InputError, shown
from mgkit.data.entries import Entry, find, stamp_of
from mgkit.data.pvgis import typical_year
from mgkit.data.series import regular
from mgkit.data.stored import frame_from_dict, frame_to_dict
from mgkit.data.weather import weather_of
from mgkit.data.weather.columns import COLUMNS
from mgkit.scenario.part import Form, folder_of, plain
from mgkit.scenario.power import Power

_SITE = ("latitude", "longitude", "altitude", "wind_height_m", "sampled_min")


class Weather:
    """A table as `mgkit.read_weather` returns it, and its catalog name or file if it has one."""

    def __init__(self, table: pd.DataFrame, source: str | Path | None = None) -> None:
        self.table, self.source = table, source
        self.dates = Power(table.iloc[:, 0], 0.0, 0.0)  # for the calendar
        self._outputs: dict[str, Power] = {}

    def __repr__(self) -> str:
        return f"Weather({'a table' if self.source is None else str(self.source)!r})"

    @classmethod
    def read(cls, value: Any, info: ValidationInfo) -> "Weather":
        if isinstance(value, Weather):
            return value
        if isinstance(value, Mapping) and value.keys() == {"latitude", "longitude"}:
            value = typical_year(**value)  # it has no source, so a saved scenario holds the table
        if isinstance(value, Mapping):
            try:
                table = frame_from_dict(dict(value))
                table.attrs = {key: float(value[key]) for key in _SITE if key in value}
            except (KeyError, TypeError, ValueError, AttributeError):
                raise InputError(
                    f"found {shown(value)}, but it must be a name, a file, or a latitude and a "
                    "longitude."
                ) from None
            value = table
        if isinstance(value, pd.DataFrame):
            table = pd.DataFrame({key: regular(value[key], key) for key in COLUMNS if key in value})
            if table.empty:
                raise InputError(f"the table has none of the columns {', '.join(COLUMNS)}.")
            table.attrs = dict(value.attrs)
            return cls(table)
        entry = find("weather", value, folder_of(info))
        named = entry.content().get("file")
        paths = [entry.path, *([entry.path.parent / str(named)] if named else [])]
        return _from_file(
            entry.path, tuple(map(stamp_of, paths)), entry.name if entry.is_shipped else None
        )

    def output(self, compute: Callable[..., pd.Series], options: dict[str, Any]) -> Power:
        """Return solar or wind output, computed once for each set of options."""
        key = f"{compute.__name__}{options}"
        if key not in self._outputs:
            if len(self._outputs) > 200:
                self._outputs.clear()
            output = compute(self.table, **options)
            if output.hasnans:
                raise InputError(f"The weather has a gap at {output.isna().idxmax()}. Fill it.")
            self._outputs[key] = Power.of_values(output)
        return self._outputs[key]

    @property
    def warnings(self) -> list[str]:
        return self.table.attrs.get("warnings", [])

    def origin(self) -> str:
        """Say whose weather this is, to follow "The weather is"."""
        if isinstance(self.source, Path):
            return f"that of {self.source.name}"
        if self.source is not None:
            return f"that of {self.source.replace('_', ' ').title()}, from the catalog"
        if "longitude" not in (site := self.table.attrs):
            return "the scenario's own table"
        return f"that at latitude {site['latitude']:.1f}, longitude {site['longitude']:.1f}"

    def plain(self, form: Form) -> Any:
        # An entry of the user's catalog names a second file, which would not be renamed with it.
        is_entry = isinstance(self.source, Path) and Entry(self.source).is_document
        if self.source is not None and not (form.embed or (form.rename and is_entry)):
            return plain(self.source, form)
        site = {key: self.table.attrs[key] for key in _SITE if key in self.table.attrs}
        return site | frame_to_dict(self.table)


GivenWeather = Annotated[Weather, BeforeValidator(Weather.read, str | dict)]


@lru_cache(maxsize=8)
def _from_file(path: Path, stamp: object, name: str | None) -> Weather:
    return Weather(weather_of(path, {}), name or path)
