"""What a site can buy: the sizes on offer, their prices, and the site with a purchase added."""

import math
from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

from mgkit.analysis.economics.ledger import cost_of_owning
from mgkit.analysis.economics.prices import check_prices, purchases
from mgkit.base.errors import InputError, about, as_list, number, one_of, shown, whole
from mgkit.data.entries import find
from mgkit.scenario.components import Load
from mgkit.scenario.profile import Profile, mean_kw_of, power_in
from mgkit.scenario.queries import initial_stock, path_of, power_of, tariff_of, utility_of
from mgkit.scenario.site import Scenario

KINDS = ("generator", "solar", "battery")
_LISTS = {"generator": "generators", "tank": "tanks", "solar": "solar", "battery": "batteries"}
_SEARCHED = (
    *("name", "count", "existing", "rated_kw", "power_kw", "capacity_kwh", "capacity_gal"),
    *("tank", "everyday", "reserve_soc", "initial_gal"),
)
_GENERATOR_KW = (  # common standby ratings
    *(10, 15, 20, 25, 30, 35, 40, 50, 60, 80, 100, 125, 150, 175, 200, 230, 250, 275, 300, 350),
    *(400, 450, 500, 550, 600, 750, 800, 900, 1000, 1250, 1500, 1750, 2000, 2250, 2500, 3000),
)
_RESERVES = (0.2, 0.4, 0.6, 0.8, 0.9, 1.0)
_SMALL_SOLAR_KW = 100  # below this, the catalog has a higher price
_USUAL_UNITS = 3  # more, smaller generators would be cheaper only because switchgear has no price
GAL_PER_KWH = 0.08  # roughly, to scale the tanks on offer


class Purchase(NamedTuple):
    """Sizes of new equipment; 0 for none. A battery with a ``reserve_soc`` of 1 stands by."""

    generators: int = 0
    generator_kw: float = 0
    tank_gal: float = 0
    solar_kw: float = 0
    battery_kw: float = 0
    battery_kwh: float = 0
    reserve_soc: float = 1.0

    def without(self, *kinds: str) -> "Purchase":
        cleared = {key: self._field_defaults[key] for kind in kinds for key in FIELDS[kind]}
        return self._replace(**cleared)

    def kinds(self) -> list[str]:
        return [kind for kind in KINDS if self.without(kind) != self]


FIELDS = {
    "generator": ("generators", "generator_kw", "tank_gal"),
    "solar": ("solar_kw",),
    "battery": ("battery_kw", "battery_kwh", "reserve_soc"),
}
NOTHING = Purchase()


def round_sizes(low: float, high: float) -> list[float]:
    """Return round numbers, ten to a decade, from about ``low`` to the first beyond ``high``."""
    steps = (1, 1.25, 1.5, 2, 2.5, 3, 4, 5, 6, 8)
    sizes = [step * 10.0**power for power in range(10) for step in steps]
    return [x for x in sizes if x >= low and x.is_integer() and x < 1.34 * max(low, high)]


def _high_kw(profile: Profile) -> float:
    return power_in(profile).typical_high_kw * profile.factor


def _critical(load: Load, measure: Any) -> float:
    if load.critical_profile is not None:
        return load.count * measure(load.critical_profile)
    return load.count * load.critical_fraction * measure(load.profile)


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
        self.critical_kw = sum(_critical(each, _high_kw) for each in today.loads)
        self.critical_kwh = hours * sum(_critical(each, mean_kw_of) for each in today.loads)
        whole_kw = sum(each.count * _high_kw(each.profile) for each in today.loads)
        self.high_kw = max(whole_kw, self.critical_kw)
        if not self.critical_kw > 0:
            raise InputError(f"{today.name} has no critical load, so there is nothing to carry.")
        self.bus = max(today.loads, key=lambda load: _critical(load, _high_kw)).bus
        self.tank = main_tank(self.base)
        self.changed = _by_kind(prices, self.kinds)
        self.fields = {kind: own | self.changed[kind] for kind, own in self._fields().items()}
        taken = {each.name for each in today.components()}
        self.names = {kind: _free_name(f"new_{kind}", taken) for kind in _LISTS}
        self._built: dict[Purchase, Scenario] = {NOTHING: self.base}
        self._costs: dict[Purchase, float] = {}
        units = max(_USUAL_UNITS, math.ceil(1.5 * self.critical_kw / _GENERATOR_KW[-1]) + 1)
        self.usual_units = 10**6 if "generators" in sizes else units
        self.is_any_duration = bool(sizes.keys() & {"battery_kw", "battery_kwh"})
        self.sizes = self._sizes(units) | _given_sizes(sizes)
        if roof_kw is not None:
            fit = [x for x in self.sizes["solar_kw"] if x <= number("roof_kw", roof_kw, 0)]
            is_cut = "solar_kw" not in sizes and len(fit) < len(self.sizes["solar_kw"])
            self.sizes["solar_kw"] = sorted({*fit, *[float(roof_kw)] * is_cut})
        for kind in set(KINDS) - set(self.kinds):
            if unused := sizes.keys() & FIELDS[kind]:
                raise InputError(
                    f"sizes: {min(unused)} would not be used, as no {kind} is on offer."
                )
            self.sizes |= {key: [getattr(NOTHING, key)] for key in FIELDS[kind]}
        largest = Purchase(*(self.sizes[key][-1] for key in Purchase._fields))
        with about("prices"):  # a bad one is an error now, not after the search
            check_prices(self.scenario(largest), list(self.base.components()))

    def scenario(self, bought: Purchase) -> Scenario:
        """Return the site with a purchase added."""
        if bought not in self._built:
            self._built[bought] = self.base.replace(self._changes(bought))
        return self._built[bought]

    def capital(self, bought: Purchase) -> float:
        new, old = (purchases(x) for x in (self.scenario(bought), self.base))
        return sum(each.capital for each in new) - sum(each.capital for each in old)

    def cost(self, bought: Purchase) -> float:
        """Return the present cost of owning the site's equipment with a purchase."""
        if bought not in self._costs:
            self._costs[bought] = cost_of_owning(self.scenario(bought))
        return self._costs[bought]

    def allows(self, bought: Purchase) -> bool:
        is_battery = self.is_any_duration or bought.battery_kwh >= bought.battery_kw
        return is_battery and (self.budget == math.inf or self.capital(bought) <= self.budget)

    def nearest(self, field: str, value: float) -> Any:
        """Return the size on offer that is closest to a value."""
        return min(self.sizes[field], key=lambda size: abs(size - value))

    def moved(self, bought: Purchase, steps: Mapping[str, int]) -> Purchase:
        """Return a purchase with some sizes a number of steps up or down, as far as they go."""
        changes = {}
        for field, step in steps.items():
            sizes = self.sizes[field]
            place = sizes.index(self.nearest(field, getattr(bought, field))) + step
            changes[field] = sizes[min(max(place, 0), len(sizes) - 1)]
        return bought._replace(**changes)

    def usual_prices(self) -> dict[str, Any]:
        """Return the catalog's value of each price that was changed, by kind and field."""
        entries = {
            kind: fields.get("kind", "solar_installed") for kind, fields in self.fields.items()
        }
        return {
            f"{kind}.{key}": find("components", entries[kind]).content().get(key)
            for kind, changed in self.changed.items()
            for key in changed
            if key.startswith("capital_per")
        }

    def fuel_held(self) -> float:
        """Return the gallons in the tank that a purchase would enlarge."""
        return self.tank.count * initial_stock(self.tank) if self.tank else 0.0

    def _fields(self) -> dict[str, dict[str, Any]]:
        """Return each kind's entry in the catalog, and the safe values that it lacks."""
        place = {} if self.bus == "main" else {"bus": self.bus}
        fields: dict[str, dict[str, Any]] = {
            "generator": {"kind": "diesel_installed", **place},
            "tank": {"kind": "tank_backup", "resupply_every_h": math.inf},
            "solar": {**place},
            "battery": {"kind": "battery_installed", **place},
        }
        if not utility_of(self.today):
            fields["generator"]["running_at_start"] = True
        return fields

    def _sizes(self, units: int) -> dict[str, list[Any]]:
        loads, critical, high = self.today.loads, self.critical_kw, self.high_kw
        fitting = [x for x in _GENERATOR_KW if critical / 20 <= x <= max(3 * high, 15)]
        gallons = GAL_PER_KWH * self.hours * max(high, 10)
        sizes: dict[str, list[Any]] = {
            "generators": list(range(units + 4)),
            "generator_kw": fitting or [_GENERATOR_KW[-1]],
            "tank_gal": [
                0,
                *round_sizes(max(GAL_PER_KWH * self.critical_kwh / 20, 20), 3 * gallons),
            ],
            "solar_kw": [0],
            "battery_kw": round_sizes(max(min(high / 40, critical / 4), 5), 3 * high),
            "reserve_soc": [1.0],
        }
        most_kwh = max(6 * self.critical_kwh, 8 * high, sizes["battery_kw"][-1])
        sizes["battery_kwh"] = round_sizes(sizes["battery_kw"][0], most_kwh)
        if "solar" in self.kinds:
            site = self.scenario(Purchase(solar_kw=1))
            power, factor = power_of(site, site.solar[-1])
            mean = sum(each.count * mean_kw_of(each.profile) for each in loads)
            # On the grid, an array that makes the year's energy; an island needs more for winter.
            most = mean / max(power.mean_kw * factor, 0.05) * (1 if utility_of(site) else 3)
            sizes["solar_kw"] += round_sizes(max(high / 20, 10), most)
        if "battery" in self.kinds:
            own = self.scenario(Purchase(battery_kw=1, battery_kwh=1)).batteries[-1]
            levels = [x for x in _RESERVES if own.min_soc < x < own.max_soc]
            if utility_of(self.today):
                sizes["reserve_soc"] = [own.min_soc, *levels, 1.0]
            elif "dispatch" not in self.today.model_fields_set:
                sizes["reserve_soc"] = [own.min_soc, 1.0]
        return sizes

    def _changes(self, bought: Purchase) -> dict[str, Any]:
        new: dict[str, dict[str, Any]] = {}
        changes: dict[str, Any] = {}
        if bought.generators:
            tank = self.tank.name if self.tank else self.names["tank"]
            new["generator"] = {"count": bought.generators, "rated_kw": bought.generator_kw}
            new["generator"]["tank"] = tank
        if self.tank and bought.tank_gal:
            changes |= self._enlarged(bought.tank_gal)
        elif not self.tank and bought.generators:
            new["tank"] = {"capacity_gal": bought.tank_gal}
        if bought.solar_kw:
            is_small = bought.solar_kw < _SMALL_SOLAR_KW
            kind = "solar_small_installed" if is_small else "solar_installed"
            new["solar"] = {"kind": kind, "rated_kw": bought.solar_kw}
        if bought.battery_kwh:
            new["battery"] = {"power_kw": bought.battery_kw, "capacity_kwh": bought.battery_kwh}
            if bought.reserve_soc < 1 and utility_of(self.base):
                use = "bill" if tariff_of(self.base) else "self_consumption"
                new["battery"] |= {"everyday": use, "reserve_soc": bought.reserve_soc}
            elif bought.reserve_soc < 1:
                changes["dispatch"] = "battery_first"
        for kind, own in new.items():
            changes[f"{_LISTS[kind]}.{self.names[kind]}"] = own | self.fields[kind]
        return changes

    def _enlarged(self, gallons: float) -> dict[str, Any]:
        """Return the changes that add to the site's tank, priced as a new tank of that size."""
        tank = self.tank
        assert tank is not None
        name = self.names["tank"]
        alone = self.base.replace(
            {f"tanks.{name}": self.fields["tank"] | {"capacity_gal": gallons}}
        )
        priced = {each.name: each for each in purchases(alone.replace({"maintenance": None}))}
        upkeep = sum(priced[each].upkeep for each in (name, tank.name) if each in priced)
        fields = {
            "capacity_gal": tank.capacity_gal + gallons / tank.count,
            "initial_gal": initial_stock(tank) + gallons / tank.count,
            "added_gal": gallons / tank.count,
            "capital_per_unit": priced[name].capital / tank.count if name in priced else 0,
            "upkeep_per_year": upkeep / tank.count,
            "life_years": alone.tanks[-1].life_years,
        }
        fields |= dict.fromkeys(["capital_per_gal", "capital_per_project", "upkeep_share"], 0)
        fields["incentive_share"] = 0
        return {f"{path_of(tank)}.{key}": value for key, value in fields.items()}


def main_tank(site: Scenario) -> Any:
    """Return the tank that feeds the most generating capacity, else an idle one, or None."""
    fed = {
        tank.name: sum(x.count * x.rated_kw for x in site.generators if x.tank == tank.name)
        for tank in site.tanks
    }
    for_heat = {boiler.tank for boiler in site.boilers}
    used = [x for x in site.tanks if x.count and (fed[x.name] or x.name not in for_heat)]
    return max(used, key=lambda tank: fed[tank.name], default=None)


def _by_kind(prices: Mapping[str, Any], kinds: list[str]) -> dict[str, dict[str, Any]]:
    found: dict[str, dict[str, Any]] = {kind: {} for kind in _LISTS}
    for path, value in prices.items():
        kind, _, key = str(path).partition(".")
        one_of("prices", kind, _LISTS)
        if not key or key in _SEARCHED:
            raise InputError(
                f"prices: found {shown(path)}, but it must name a price, such as "
                f"{kind}.capital_per_unit. The search chooses the sizes."
            )
        if (kind if kind != "tank" else "generator") not in kinds:
            raise InputError(f"prices: {path} would not be used, as no {kind} is on offer.")
        found[kind][key] = value
    return found


def _free_name(name: str, taken: set[str]) -> str:
    return name if name not in taken else _free_name(f"{name}_2", taken)


def _given_sizes(sizes: Mapping[str, Any]) -> dict[str, list[Any]]:
    found: dict[str, list[Any]] = {}
    for key, given in sizes.items():
        name = f"sizes.{one_of('sizes', key, Purchase._fields)}"
        if key == "generators":
            values: set[float] = {whole(name, x, 0, 1000) for x in as_list(given)}
        else:
            values = {
                number(name, x, 0, 1 if key == "reserve_soc" else 1e9) for x in as_list(given)
            }
        # Buying none of a kind is always on offer.
        if key in ("generators", "tank_gal", "solar_kw"):
            values.add(0)
        elif key != "reserve_soc":
            values.discard(0)
        if not values:
            raise InputError(f"{name}: needs a size above 0. To rule a kind out, use without.")
        found[key] = sorted(values)
    return found
