"""What a site can buy: the sizes on offer, their prices, and the site with a purchase added."""

import math
from collections.abc import Iterable, Mapping
from typing import Any

from mgkit.base.errors import InputError, about, as_list, number, one_of, shown, whole
from mgkit.data.entries import find
from mgkit.economics.ledger import cost_of_owning
from mgkit.economics.prices import assets_of, check_prices
from mgkit.scenario.components import Load
from mgkit.scenario.profile import Profile, mean_kw_of, power_in
from mgkit.scenario.queries import initial_stock
from mgkit.scenario.site import Scenario
from mgkit.search.decision.purchase import KINDS, NONE_OF, NOTHING, OFFERED, Purchase, columns_of
from mgkit.search.technologies.generator import usual_units
from mgkit.search.technologies.tank import main_tank
from mgkit.search.technologies.technology import Changes, Needs, Role

_SEARCHED = (
    *("name", "count", "existing", "rated_kw", "power_kw", "capacity_kwh", "capacity_gal"),
    *("tank", "everyday", "reserve_soc", "initial_gal"),
)


class Offer:
    """The purchases open to a site. They are added to ``base``, which is ``today`` by default."""

    def __init__(
        self,
        today: Scenario,
        hours: float,
        kinds: Iterable[str],
        prices: Mapping[str, Any],
        sizes: Mapping[str, Any],
        *,
        roof_kw: float | None,
        budget: float | None,
        base: Scenario | None = None,
    ) -> None:
        self.today, self.base, self.hours = today, base or today, hours
        self.kinds = [kind for kind in KINDS if kind in kinds]
        self.budget = math.inf if budget is None else number("budget", budget, 0)
        self.needs, self.tank = _needs_of(today, self.base, hours), main_tank(self.base)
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
        self._built: dict[Purchase, Scenario] = {NOTHING: self.base}
        self._costs: dict[Purchase, float] = {}
        self.usual_units = 10**6 if "generators" in sizes else usual_units(self.needs)
        self.is_any_duration = bool(sizes.keys() & {"battery_kw", "battery_kwh"})
        self.sizes: dict[str, list[Any]] = {column: [none] for column, none in NONE_OF.items()}
        for technology in self.technologies.values():
            self.sizes |= technology.sizes()
        self.sizes |= _given_sizes(sizes, columns)
        if roof_kw is not None:
            self._limit("solar_kw", number("roof_kw", roof_kw, 0), is_listed="solar_kw" in sizes)
        largest = Purchase({column: sizes[-1] for column, sizes in self.sizes.items()})
        with about("prices"):  # a bad one is an error now, not after the search
            check_prices(self.scenario(largest), list(self.base.components()))

    def _limit(self, column: str, most: float, *, is_listed: bool) -> None:
        """Drop the sizes above a limit, which is then a size itself unless the user listed them."""
        fitting = {size for size in self.sizes[column] if size <= most}
        if len(fitting) < len(self.sizes[column]) and not is_listed:
            fitting.add(most)
        self.sizes[column] = sorted(fitting)

    def scenario(self, bought: Purchase) -> Scenario:
        """Return the site with a purchase added."""
        if bought not in self._built:
            changes: Changes = {}
            for technology in self.technologies.values():
                changes |= technology.changes(bought)
            self._built.setdefault(bought, self.base.replace(changes))
        return self._built[bought]

    def capital(self, bought: Purchase) -> float:
        new, old = (assets_of(site) for site in (self.scenario(bought), self.base))
        return sum(asset.capital for asset in new) - sum(asset.capital for asset in old)

    def cost(self, bought: Purchase) -> float:
        """Return the present cost of owning the site's equipment with a purchase."""
        if bought not in self._costs:
            self._costs[bought] = cost_of_owning(self.scenario(bought))
        return self._costs[bought]

    def allows(self, bought: Purchase) -> bool:
        lasts_an_hour = self.is_any_duration or bought["battery_kwh"] >= bought["battery_kw"]
        return lasts_an_hour and (self.budget == math.inf or self.capital(bought) <= self.budget)

    def nearest(self, column: str, value: float) -> Any:
        """Return the size on offer that is closest to a value."""
        return min(self.sizes[column], key=lambda size: abs(size - value))

    def moved(self, bought: Purchase, steps: Mapping[str, int]) -> Purchase:
        """Return a purchase with some sizes a number of steps up or down, as far as they go."""
        changes = {}
        for column, step in steps.items():
            sizes = self.sizes[column]
            place = sizes.index(self.nearest(column, bought[column])) + step
            changes[column] = sizes[min(max(place, 0), len(sizes) - 1)]
        return bought | changes

    def changed_prices(self) -> dict[str, tuple[Any, Any]]:
        """Return each price that the user gave, and the catalog's, by kind and field."""
        return {
            f"{kind}.{key}": (price, find("components", technology.entry).content().get(key))
            for kind, technology in self.technologies.items()
            for key, price in technology.prices.items()
            if key.startswith("capital_per")
        }

    def fuel_held(self) -> float:
        """Return the gallons in the tank that a purchase would enlarge."""
        return self.tank.count * initial_stock(self.tank) if self.tank else 0.0


def _high_kw(profile: Profile) -> float:
    return power_in(profile).typical_high_kw * profile.factor


def _critical(load: Load, measure: Any) -> float:
    if load.critical_profile is not None:
        return load.count * measure(load.critical_profile)
    return load.count * load.critical_fraction * measure(load.profile)


def _needs_of(today: Scenario, base: Scenario, hours: float) -> Needs:
    critical_kw = sum(_critical(load, _high_kw) for load in today.loads)
    if not critical_kw > 0:
        raise InputError(f"{today.name} has no critical load, so there is nothing to carry.")
    return Needs(
        today,
        base,
        hours,
        critical_kw,
        critical_kwh=hours * sum(_critical(load, mean_kw_of) for load in today.loads),
        high_kw=max(sum(load.count * _high_kw(load.profile) for load in today.loads), critical_kw),
        bus=max(today.loads, key=lambda load: _critical(load, _high_kw)).bus,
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
