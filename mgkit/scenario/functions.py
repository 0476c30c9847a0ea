"""What a site is there to do, after Jeffers et al. (2020): its critical functions."""

import os
from collections.abc import Mapping
from typing import Annotated, Any

from pydantic import AfterValidator, ValidationInfo

from mgkit.data.entries import stamp_of
from mgkit.data.functions import read_functions
from mgkit.scenario.part import Amount, At, Chance, Frozen, Name, Number, Part, field, located


class Function(Part):
    """Shelter, food, data: something that assets provide while they have energy."""

    name: Name = field(..., "What results call it.", common=True)
    criticality: Chance = field(1.0, "How much its loss matters; 1 is the most.", common=True)
    assets: Annotated[dict[Name, Chance], AfterValidator(Frozen)] = field(
        ..., "The share of it that each load or other asset can provide. They may exceed 1 in all."
    )
    needs_share: Number | None = field(
        None, "It is up while the assets with energy provide this; else 1, or all there is.", gt=0
    )
    needs_heat: bool = field(False, "An asset counts only if the heat loads on its bus are served.")
    needs_cooling: bool = field(False, "The same for the cooling loads on its bus.")
    availability: Chance | None = field(
        None, "Required: the least energy availability.", common=True
    )
    max_outage_min: Amount | None = field(None, "Required: the longest outage.", "min", common=True)
    alpha_availability: Amount = field(0.0, "Score for each unit of availability beyond that.")
    alpha_per_min: Amount = field(0.0, "Score for each minute of outage less than that.", "per min")

    def _complete(self) -> None:
        total = sum(self.assets.values())
        if not total:
            raise At(("assets",), f"no asset provides {self.name!r}, but at least one must.")
        if (self.needs_share or 0) > total + 1e-9:
            raise At(("needs_share",), f"its assets provide only {total:g} in all.")
        for key, needed in (
            ("alpha_availability", "availability"),
            ("alpha_per_min", "max_outage_min"),
        ):
            if getattr(self, key) and getattr(self, needed) is None:
                raise At((key,), f"applies only with {needed}.")


def from_files(value: Any, info: ValidationInfo) -> Any:
    """Read the functions if a scenario names tables: a file, or a file and a sheet, or several."""
    listed = value if isinstance(value, list | tuple) else [value]
    tables = [{"file": each} if isinstance(each, str | os.PathLike) else each for each in listed]
    if not tables or not all(
        isinstance(each, Mapping) and "file" in each and each.keys() <= {"file", "sheet"}
        for each in tables
    ):
        return value
    sources = [(located(each["file"], info), each.get("sheet")) for each in tables]
    for path, _ in sources:
        stamp_of(path)  # so that a batch knows it as an input
    return read_functions(*sources)
