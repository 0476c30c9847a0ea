"""The schema as plain facts about each field, for the reference page and the panels."""

import re
from dataclasses import dataclass, replace
from functools import cache
from typing import Annotated, Any, Literal, get_args, get_origin

from pydantic.fields import FieldInfo

from mgkit.base.display import capital_first
from mgkit.scenario.litres import factor_of, in_litres, stored_name
from mgkit.scenario.part import LARGEST, Part

_LABELS = {
    "count": "units",
    "rated_kw": "rating",
    "at_h": "begins at",
    "mttf_h": "time to failure",
    "mttr_h": "time to repair",
    "repair_h": "fixed repair",
    "repair": "kind of repair time",
    "repair_sd_h": "spread of repair",
    "upkeep_per_year": "upkeep per unit",
    "upkeep_per_kw_year": "upkeep",
    "fuel_gal_per_kwh": "fuel use",
    "idle_gal_per_kw_h": "idle fuel",
    "min_soc": "lowest charge",
    "max_soc": "highest charge",
    "initial_soc": "initial charge",
    "reserve_soc": "reserve",
    "everyday": "everyday use",
    "life_cycles": "life in cycles",
    "cop": "COP",
    "swap_h": "time to swap",
    "order_h": "time to order",
    "charge_kw": "charging power",
    "initial_gal": "initial fuel",
    "years": "planning horizon",
    "fuel_per_gal": "fuel price",
    "co2_kg_per_kwh": "CO2",
    "co2_kg_per_gal": "CO2 of diesel",
    "co2_per_tonne": "CO2 price",
    "medium_upkeep_share": "upkeep at medium",
    "none_upkeep_share": "upkeep at none",
}


@dataclass(frozen=True)
class Field:
    """One field. ``type`` is int, float, bool or str for a simple one, and None for the rest."""

    name: str
    description: str
    unit: str
    default: Any
    is_required: bool
    is_common: bool
    type: type | None
    choices: tuple[str, ...]
    bounds: tuple[tuple[str, float], ...]

    @property
    def label(self) -> str:
        """The name in words, with the unit."""
        return capital_first(self.label_within)

    @property
    def label_within(self) -> str:
        """The label as it stands within a sentence."""
        words = re.sub(
            r"(_per)?_(h|kw|kwh|gal|l|min|m|deg|years)$" if self.unit else "$^", "", self.name
        )
        words = _LABELS.get(stored_name(self.name, _LABELS)) or re.sub(r"[._]", " ", words)
        return f"{words} [{self.unit}]" if self.unit else words

    def for_site(self, sign: str, *, is_metric: bool) -> "Field":
        """Return the field in a site's currency, and in litres if that site is metric."""
        unit = self.unit.replace("$", sign)
        if not is_metric or in_litres(self.name) == self.name:
            return replace(self, unit=unit)
        default = self.default and self.default / factor_of(self.name)
        return replace(
            self, name=in_litres(self.name), unit=unit.replace("gal", "L"), default=default
        )

    @property
    def allowed(self) -> str:
        """The choices or the bounds, in words."""
        words = {"ge": "≥", "gt": ">", "le": "≤", "lt": "<"}
        bounds = [f"{words[key]} {limit:,g}" for key, limit in self.bounds if limit != LARGEST]
        return ", ".join([f"`{choice}`" for choice in self.choices] + bounds)


@cache
def fields_of(part: type[Part]) -> list[Field]:
    """Return a part's fields in the order of the schema."""
    return [_field(name, info) for name, info in part.model_fields.items()]


def _field(name: str, info: FieldInfo) -> Field:
    kind: Any = info.annotation
    limits = list(info.metadata)
    if type(None) in get_args(kind):
        kind = get_args(kind)[0]
    if get_origin(kind) is Annotated:
        kind, *more = get_args(kind)
        limits += [limit for each in more for limit in getattr(each, "metadata", [])]
    extra: Any = info.json_schema_extra
    keys = ("ge", "gt", "le", "lt")
    return Field(
        name=name,
        description=info.description or "",
        unit=extra["unit"],
        default=None if info.is_required() else info.default,
        is_required=info.is_required(),
        is_common=extra["common"],
        type=kind if kind in (int, float, bool, str) else None,
        choices=get_args(kind) if get_origin(kind) is Literal else (),
        bounds=tuple((k, getattr(each, k)) for k in keys for each in limits if hasattr(each, k)),
    )
