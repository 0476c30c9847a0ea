"""A storm, an attack or a failure: its onset, what it may damage, and for how long."""

import math
from collections.abc import Iterable, Mapping
from typing import Annotated, Any, ClassVar

import pydantic
from pydantic import AfterValidator, ValidationInfo

from mgkit.scenario.components import Component
from mgkit.scenario.fragility import Fragility
from mgkit.scenario.part import (
    Amount,
    At,
    Chance,
    Frozen,
    Name,
    Number,
    Part,
    Text,
    field,
    given_fields,
)

BY_COMPONENT = ("damage", "repair_h", "mttr_h", "shed_failure", "fragility")
_Hours = Annotated[Number, pydantic.Field(ge=0)]
_Chances = Annotated[dict[Name, Chance], AfterValidator(Frozen)]
_Durations = Annotated[dict[Name, _Hours], AfterValidator(Frozen)]


class Disturbance(Part):
    """An event at a given time. In its tables a key is a list (`generators`), a component
    (`diesel`) or one unit (`diesel#2`), and the narrowest key counts."""

    catalog: ClassVar[str] = "disturbances"
    _shorthands: ClassVar[tuple[str, ...]] = ("string",)

    name: Name = field(..., "What reports call it; by default its kind.", common=True)
    kind: Text | None = field(None, "A disturbance from the catalog.", common=True)
    at_h: Amount = field(0.0, "Its onset, from the start of the run.", "h", common=True)
    damage: _Chances = field(Frozen(), "Chance that each unit is damaged.")
    repair_h: _Durations = field(Frozen(), "A fixed time to repair this damage.", "h")
    mttr_h: _Durations = field(Frozen(), "A mean time to repair this damage.", "h")
    annual_probability: Chance | None = field(
        None, "Chance that it happens in a year; cases and threats need one."
    )
    growth: Number = field(0.0, "Yearly growth of `annual_probability`.", ge=-0.5, le=0.5)
    common_cause: Chance = field(
        0.0, "Chance that one draw decides for all units: 0 is independent, 1 all or nothing."
    )
    blocks_resupply_h: _Hours = field(0.0, "How long no fuel delivery gets through.", "h")
    sun_factor: Chance = field(1.0, "Share of the usual PV output under the darkened sky.")
    sun_h: _Hours = field(math.inf, "How long the sky stays dark.", "h")
    shed_failure: _Chances = field(
        Frozen(), "Chance that a load's non-critical part can no longer be shed."
    )
    intensity: Annotated[dict[Name, Amount], AfterValidator(Frozen)] = field(
        Frozen(),
        "Depth, speed or the like, by component, bus or list. A line takes its worse end's.",
    )
    fragility: Annotated[dict[Name, Fragility], AfterValidator(Frozen)] = field(
        Frozen(), "By component or list: the curve that turns intensity into damage."
    )
    vulnerability: _Chances = field(
        Frozen(), "For ranking threats: an expert's chance that an asset fails its functions."
    )

    criticality: _Chances = field(
        Frozen(),
        "By function: its criticality under this threat, for system impact and for ranking "
        "threats.",
    )

    @classmethod
    def _expand(cls, value: Any, info: ValidationInfo) -> Any:
        return {"kind": value} if isinstance(value, str) else value

    def _complete(self) -> None:
        if "sun_h" in self._given and "sun_factor" not in self.model_fields_set:
            raise At(("sun_h",), "applies only with sun_factor.")
        if self.growth and self.annual_probability is None:
            raise At(("growth",), "applies only with annual_probability.")
        for key in self.repair_h.keys() & self.mttr_h.keys():
            raise At(("mttr_h", key), "is under repair_h too. Give a fixed or a mean time.")


def keys_of(component: Component, unit: int) -> tuple[str, str, str]:
    """Return the keys that name a unit (counted from 0), the narrowest first."""
    return f"{component.name}#{unit + 1}", component.name, component.list_name


def look_up(table: Mapping[str, float], keys: tuple[str, ...], default: float = 0.0) -> float:
    """Return the value under the first of the keys that a table has."""
    return next((table[key] for key in keys if key in table), default)


def damage_of(disturbance: Disturbance, components: Iterable[Component]) -> Mapping[str, float]:
    """Return the chances of damage. Those under ``damage`` override those from fragility curves."""
    found, curves, intensity = {}, disturbance.fragility, disturbance.intensity
    for each in components if curves else ():
        is_given = each.list_name in given_fields(disturbance).get("damage", ())  # not by its kind
        curve = curves.get(each.name) or (None if is_given else curves.get(each.list_name))
        buses = getattr(each, "between", None) or [getattr(each, "bus", None)]
        for keys in ([each.name], buses, [each.list_name]):
            if curve and (met := [intensity[key] for key in keys if key in intensity]):
                found[each.name] = curve.at(max(met))
                break
    return found | dict(disturbance.damage)


def sparing(disturbance: Disturbance, component: Component) -> dict[str, Any]:
    """Return the fields of a disturbance, changed so that it leaves one component alone."""
    units = (key for key in disturbance.damage if key.rpartition("#")[0] == component.name)
    spared, given = dict.fromkeys((component.name, *units), 0), given_fields(disturbance)
    return given | {"damage": {**given.get("damage", {}), **spared}}
