"""What each technology declares, and what it may know of the site that buys it."""

from collections.abc import Mapping, Sequence
from enum import IntEnum
from functools import cache
from typing import Any, ClassVar, NamedTuple

import numpy as np

from mgkit.base.files import shipped
from mgkit.data.documents import read_document
from mgkit.scenario.components import OnBus
from mgkit.scenario.lists import LISTS
from mgkit.scenario.site import Scenario

Sizes = Mapping[str, Any]  # a purchase, by the columns of `Recommendation.options`
Changes = dict[str, Any]  # to a scenario, by dotted path
GAL_PER_KWH = 0.08  # roughly, to scale tanks
HEADROOM = 1.25  # of a building's own backup over its peak


class Role(IntEnum):
    """What a technology does, which tells a search how to size it. Its ``columns`` follow this."""

    GENERATOR = 1  # a number of units and the rating of each; burns fuel on demand
    FUEL = 2  # a volume; comes with generators
    SUPPLY = 3  # a rating; gives what the weather allows
    STORAGE = 4  # power, energy, and the state of charge kept in reserve
    HEAT = 5


class Needs(NamedTuple):
    """A site that is to buy something, and the figures of its heaviest year that scale sizes."""

    today: Scenario
    hours: float  # of the outage
    critical_kw: dict[str, float]  # a typical high, by bus
    critical_kwh: float  # in the outage
    high_kw: float  # a typical high of the whole load
    mean_kw: float

    @property
    def bus(self) -> str:
        """The bus with the most critical load, where shared equipment goes."""
        return max(self.critical_kw, key=self.critical_kw.__getitem__)

    @property
    def total_kw(self) -> float:
        return sum(self.critical_kw.values())


class Place(NamedTuple):
    """When equipment enters service, and where."""

    year: int
    bus: str


class Technology:
    """One kind of equipment. The class declares it, and an instance offers it to one site."""

    declared: ClassVar[list[type["Technology"]]] = []

    kind: ClassVar[str]  # as in `without`, `prices` and `has`
    role: ClassVar[Role]
    noun: ClassVar[str]
    list_name: ClassVar[str]  # of a scenario
    entry: ClassVar[str]  # in the catalog, with its installed price
    size_field: ClassVar[str]  # of its component
    # Its sizes in a purchase, each with the value that stands for none. Without any, `recommend`
    # does not offer it.
    columns: ClassVar[dict[str, float]] = {}
    # What `base_case` calls it as a building's own backup, and its entry in the catalog for that.
    backup: ClassVar[tuple[str, str] | None] = None

    def __init_subclass__(cls) -> None:
        if "kind" in vars(cls):
            Technology.declared.append(cls)

    def __init__(self, needs: Needs, prices: Mapping[str, Any]) -> None:
        self.needs, self.prices = needs, prices

    @classmethod
    def is_possible(cls, site: Scenario, prices: Mapping[str, Any]) -> bool:
        """Return whether enough is known of a site to offer this; ``prices`` are by field."""
        return True

    @classmethod
    def usual_fields(cls, site: Scenario) -> dict[str, Any]:
        """Return the catalog's entry, and the safe values that it lacks."""
        return {"kind": cls.entry}

    @classmethod
    def backup_size(cls, power_kw: float, heat_kw: float) -> dict[str, Any]:
        """Return the size of a unit that backs up a building with these peaks."""
        return {cls.size_field: power_kw}

    def sizes(self) -> dict[str, list[Any]]:
        """Return the sizes on offer for each column, from the smallest up."""
        raise NotImplementedError

    def price(self, bought: Sizes) -> dict[str, float]:
        """Return the price fields for a size, in dollars, where they are not its entry's."""
        return {}

    def changes(self, bought: Sizes, site: Scenario, place: Place) -> Changes:
        """Return what a purchase adds to a site. It is called only if some of this is bought."""
        (size,) = (bought[column] for column in self.columns)
        return self.new_component(bought, place, **{self.size_field: size})

    def order_line(self, bought: Sizes, site: Scenario, place: Place) -> str:
        """Return how a purchase is ordered, with its columns in braces."""
        (column,) = self.columns
        return f"{{{column}}} of {self.noun}"

    @classmethod
    def is_in(cls, bought: Sizes) -> bool:
        return bool(bought[next(iter(cls.columns))])

    def name_at(self, place: Place, kind: str | None = None) -> str:
        """Return a name for a new component that the site does not use yet."""
        name = f"new_{kind or self.kind}" + f"_{place.bus}" * (place.bus != self.needs.bus)
        name += f"_year_{place.year}" * (place.year > 1)
        while name in {component.name for component in self.needs.today.components()}:
            name += "_2"
        return name

    def usual_prices(self, bought: Sizes) -> dict[str, float]:
        """Return the price fields for a size, in the site's currency."""
        per_usd = self.needs.today.economics.per_usd or 1
        prices = self.price(bought).items()
        return {key: x if key.endswith("share") else round(x * per_usd, 4) for key, x in prices}

    def new_component(self, bought: Sizes, place: Place, **fields: Any) -> Changes:
        usual = self.usual_fields(self.needs.today) | place_on(place.bus, self.list_name)
        if place.year > 1:
            usual["from_year"] = place.year
        fields = usual | self.usual_prices(bought) | fields | dict(self.prices)
        return {f"{self.list_name}.{self.name_at(place)}": fields}


@cache
def price_curves() -> dict[str, Any]:
    return read_document(shipped("datasets") / "price_curves.yaml").content


def by_size(size: float, sizes: Sequence[float], prices: Sequence[float]) -> float:
    """Return a price between those of listed sizes, on a log scale; beyond them, the nearest."""
    return float(np.interp(np.log(size), np.log(sizes), prices))


def place_on(bus: str, list_name: str) -> dict[str, str]:
    """Return the field that puts a component on a bus, if it needs one."""
    return {"bus": bus} if bus != "main" and issubclass(LISTS[list_name], OnBus) else {}


def round_sizes(low: float, high: float) -> list[float]:
    """Return round numbers, ten to a decade, from about ``low`` to the first beyond ``high``."""
    steps = (1, 1.25, 1.5, 2, 2.5, 3, 4, 5, 6, 8)
    sizes = [step * 10.0**power for power in range(10) for step in steps]
    return [x for x in sizes if x >= low and x.is_integer() and x < 1.34 * max(low, high)]
