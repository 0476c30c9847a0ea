"""What a site can buy: the sizes on offer, their prices, and the site with a purchase added."""

import math
from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

from mgkit.base.errors import InputError, about, as_list, number, one_of, shown, whole
from mgkit.data.entries import find
from mgkit.economics.ledger import cost_of_owning
from mgkit.economics.prices import assets_of, check_prices
from mgkit.scenario.components import Load
from mgkit.scenario.lists import LISTS
from mgkit.scenario.litres import as_stored
from mgkit.scenario.profile import Profile, mean_kw_of, power_in
from mgkit.scenario.queries import initial_stock, utility_of
from mgkit.scenario.site import Scenario
from mgkit.scenario.wiring import electric_loads
from mgkit.scenario.years import hard_years
from mgkit.search.decision.purchase import (
    AS_IT_IS,
    ENERGY,
    FUEL,
    KINDS,
    NONE_OF,
    OFFERED,
    POWER,
    Design,
    Purchase,
    columns_of,
)
from mgkit.search.technologies.generator import MOST_UNEQUAL, sets_at
from mgkit.search.technologies.tank import tank_at
from mgkit.search.technologies.technology import Changes, Needs, Place, Role

_SEARCHED = (
    *("name", "count", "existing", "rated_kw", "power_kw", "capacity_kwh", "capacity_gal"),
    *("tank", "everyday", "reserve_soc", "initial_gal", "capacity_l", "from_year"),
)


class Limits(NamedTuple):
    """What a user allows; None is no limit."""

    budget: float | None = None
    roof_kw: float | None = None
    wind_kw: float | None = None
    max_co2_t: float | None = None


class Offer:
    """The designs open to a site. They are added to ``base``, which is ``today`` by default."""

    def __init__(
        self,
        today: Scenario,
        hours: float,
        kinds: Iterable[str],
        prices: Mapping[str, Any],
        sizes: Mapping[str, Any],
        limits: Limits,
        base: Scenario | None = None,
    ) -> None:
        self.today, self.base, self.hours = today, base or today, hours
        self.kinds, self.limits = [kind for kind in KINDS if kind in kinds], limits
        self.prices, self.given_sizes = prices, sizes
        self.budget = math.inf if limits.budget is None else limits.budget
        self.needs, self.is_on_grid = _needs_of(today, hours), utility_of(today) is not None
        self.here = Place(1, self.needs.bus)  # where supplies and storage go
        columns = {column for kind in self.kinds for column in columns_of(kind)}
        by_kind = prices_by_kind(prices)
        self.technologies = {
            kind: technology(self.needs, by_kind.pop(kind, {}))
            for kind, technology in OFFERED.items()
            if columns >= technology.columns.keys()
        }
        for kind, fields in by_kind.items():
            raise InputError(
                f"prices: {kind}.{min(fields)} would not be used, as no {kind} is on offer."
            )
        self._built: dict[Design, Scenario] = {AS_IT_IS: self.base}
        self._costs: dict[Design, tuple[float, float]] = {}
        self.is_any_duration = bool(sizes.keys() & {POWER, ENERGY})
        self.sizes: dict[str, list[Any]] = {column: [none] for column, none in NONE_OF.items()}
        with about("prices"):  # a bad one is an error now, not after the search
            for technology in self.technologies.values():
                self.sizes |= technology.sizes()
        self.sizes |= _given_sizes(sizes, columns)
        for column, most in (("solar_kw", limits.roof_kw), ("wind_kw", limits.wind_kw)):
            if most is not None:
                self._limit(column, most)
        largest = Design({self.here: Purchase({x: sizes[-1] for x, sizes in self.sizes.items()})})
        with about("prices"):
            check_prices(self.scenario(largest), list(self.base.components()))

    def changed(self, **fields: Any) -> "Offer":
        """Return the same offer with some of its arguments changed."""
        given: dict[str, Any] = {
            "today": self.today,
            "hours": self.hours,
            "kinds": self.kinds,
            "limits": self.limits,
        }
        given |= {"prices": self.prices, "sizes": self.given_sizes}
        return Offer(**given | fields)

    def _limit(self, column: str, most: float) -> None:
        """Drop the sizes above a limit. It is a size itself for solar, or if no other fits."""
        fitting = {size for size in self.sizes[column] if size <= most}
        is_cut = len(fitting) < len(self.sizes[column]) and column not in self.given_sizes
        if is_cut and (column == "solar_kw" or fitting == {0}):
            fitting.add(most)
        self.sizes[column] = sorted(fitting)

    def scenario(self, design: Design) -> Scenario:
        """Return the site with every purchase of a design."""
        if design not in self._built:
            *_, place = design
            site, bought = self.before(design, place), design[place]
            changes: Changes = {}
            for technology in self.technologies.values():
                if technology.is_in(bought):
                    changes |= technology.changes(bought, site, place)
            self._built.setdefault(design, site.replace(changes))
        return self._built[design]

    def before(self, design: Design, place: Place) -> Scenario:
        """Return the site with the purchases that come before a place's."""
        return self.scenario(Design({other: design[other] for other in design if other < place}))

    def capital(self, design: Design) -> float:
        """Return what the first stage costs."""
        return self._added(design.everyday)[0] + self._added(design.backup)[0]

    def cost(self, design: Design) -> float:
        """Return the present cost of owning what a design adds."""
        return self._added(design.everyday)[1] + self._added(design.backup)[1]

    def _added(self, design: Design) -> tuple[float, float]:
        for each in [each for each in (design, AS_IT_IS) if each not in self._costs]:
            site = self.scenario(each)
            self._costs[each] = sum(x.capital for x in assets_of(site)), cost_of_owning(site)
        (capital, cost), (had, paid) = self._costs[design], self._costs[AS_IT_IS]
        return round(capital - had, 2), cost - paid

    def allows(self, design: Design) -> bool:
        bought = design.at(self.here)
        lasts_an_hour = self.is_any_duration or bought[ENERGY] >= bought[POWER]
        return lasts_an_hour and (self.budget == math.inf or self.capital(design) <= self.budget)

    def nearest(self, column: str, value: float) -> Any:
        """Return the size on offer that is closest to a value."""
        return min(self.sizes[column], key=lambda size: abs(size - value))

    def at_least(self, column: str, value: float) -> Any:
        """Return the smallest size on offer that reaches a value, or else the largest."""
        return next((x for x in self.sizes[column] if x >= value), self.sizes[column][-1])

    def moved(self, design: Design, steps: Mapping[str, int], place: Place | None = None) -> Design:
        """Return a design with some sizes a number of steps up or down, as far as they go."""
        place, changes = place or self.here, {}
        for column, step in steps.items():
            sizes = self.sizes[column]
            position = sizes.index(self.nearest(column, design.at(place)[column])) + step
            changes[column] = sizes[min(max(position, 0), len(sizes) - 1)]
        return design.changed(place, changes)

    def ratings(self, design: Design, place: Place, kind: str) -> list[float]:
        """Return the ratings that are not far below those of the sets that are there."""
        others = sets_at(self.before(design.backup, place), place)
        least = max((unit.rated_kw for unit in others), default=0) / MOST_UNEQUAL
        sizes = self.sizes[columns_of(kind)[1]]
        return [kw for kw in sizes if kw >= least] or sizes[-1:]

    def tanks(self, design: Design, place: Place) -> list[float]:
        """Return the sizes of tank for diesel sets, with 0 if they can use one that is there."""
        has_tank = tank_at(self.before(design.backup, place), place, self.needs)
        return [gallons for gallons in self.sizes[FUEL] if gallons or has_tank]

    def fuel_held(self, place: Place) -> float:
        """Return the gallons in the tank that a purchase would enlarge."""
        tank = tank_at(self.base, place, self.needs) if place.year == 1 else None
        return tank.count * initial_stock(tank) if tank else 0.0

    def changed_prices(self) -> dict[str, tuple[Any, Any]]:
        """Return each price that the user gave, and the catalog's, by kind and field."""
        return {
            f"{kind}.{key}": (price, find("components", technology.entry).content().get(key))
            for kind, technology in self.technologies.items()
            for key, price in technology.prices.items()
            if key.startswith("capital_per")
        }


def _high_kw(profile: Profile) -> float:
    return power_in(profile).typical_high_kw * profile.factor


def _critical(load: Load, measure: Any) -> float:
    if load.critical_profile is not None:
        return load.count * measure(load.critical_profile)
    return load.count * load.critical_fraction * measure(load.profile)


def _needs_of(today: Scenario, hours: float) -> Needs:
    critical_kw: dict[str, float] = {}
    totals = []
    for loads in (electric_loads(today.in_year(year)) for year in hard_years(today)):
        for bus in dict.fromkeys(load.bus for load in loads):
            if kw := sum(_critical(load, _high_kw) for load in loads if load.bus == bus):
                critical_kw[bus] = max(kw, critical_kw.get(bus, 0))
        critical_kwh = hours * sum(_critical(load, mean_kw_of) for load in loads)
        whole = (
            sum(x.count * measure(x.profile) for x in loads) for measure in (_high_kw, mean_kw_of)
        )
        totals.append((critical_kwh, *whole))
    if not critical_kw:
        raise InputError(f"{today.name} has no critical load, so there is nothing to carry.")
    critical_kwh, high_kw, mean_kw = map(max, zip(*totals, strict=True))
    return Needs(
        today, hours, critical_kw, critical_kwh, max(high_kw, sum(critical_kw.values())), mean_kw
    )


def prices_by_kind(prices: Mapping[str, Any]) -> dict[str, dict[str, Any]]:
    by_kind: dict[str, dict[str, Any]] = {}
    for path, value in prices.items():
        kind, _, key = str(path).partition(".")
        one_of("prices", kind, OFFERED)
        if not key or key in _SEARCHED:
            raise InputError(
                f"prices: found {shown(path)}, but it must name a price, such as "
                f"{kind}.capital_per_unit. The search chooses the sizes."
            )
        key, value = as_stored(key, value, LISTS[OFFERED[kind].list_name].model_fields)
        by_kind.setdefault(kind, {})[key] = value
    return by_kind


def _given_sizes(sizes: Mapping[str, Any], on_offer: set[str]) -> dict[str, list[Any]]:
    checked: dict[str, list[Any]] = {}
    for column, given in sizes.items():
        name = f"sizes.{one_of('sizes', column, NONE_OF)}"
        technology = next(kind for kind in OFFERED.values() if column in kind.columns)
        if column not in on_offer:
            raise InputError(
                f"sizes: {column} would not be used, as no {technology.kind} is on offer."
            )
        is_first, is_reserve = column == next(iter(technology.columns)), NONE_OF[column] == 1
        if is_first and technology.role == Role.GENERATOR:
            values: set[float] = {whole(name, count, 0, 1000) for count in as_list(given)}
        else:
            values = {number(name, size, 0, 1 if is_reserve else 1e9) for size in as_list(given)}
        if is_first and technology.role != Role.STORAGE:
            values.add(0)  # buying none is always on offer
        elif not is_reserve:
            values.discard(0)
        if not values:
            raise InputError(f"{name}: needs a size above 0. To rule a kind out, use without.")
        checked[column] = sorted(values)
    return checked
