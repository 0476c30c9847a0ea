"""Electric chillers or heat pumps and a store in plain Python, on top of `reference.Run`.

It covers one bus and one thermal carrier. The kernel finds what each converter gets by asking and
revising; here that is worked out in one pass, from the power that the island can supply.
"""

from reference import Run, value


class Thermal(Run):
    def __init__(self, site):
        self.thermal_loads = site.cooling_loads + site.heat_loads
        self.converters, self.short_kwh = site.chillers + site.heat_pumps, 0
        super().__init__(site)

    def unit(self, of, number):
        unit = super().unit(of, number)
        unit.stock = of.capacity_kwh if of.list_name == "thermal_stores" else unit.stock
        return unit

    def ends_of(self, unit):
        is_store = unit.of.list_name == "thermal_stores"
        return (0, unit.of.capacity_kwh) if is_store else super().ends_of(unit)

    def advance(self, row):
        self.short_kwh += row.thermal_short * float(row.end - row.begin)
        super().advance(row)

    def convert(self, wanted, power, room):
        """Return what the converters make of some power, in order, and the power that it takes."""
        made = taken = 0
        for each in self.converters:
            output = min(wanted - made, room[each], (power - taken) * each.cop)
            made, taken = made + output, taken + output / each.cop
            room[each] -= output
        return made, taken

    def share_out(self, island, time, supply, on_utility):
        row, stores = self.rows[-1], self.all("thermal_stores")
        demand = sum(each.count * value(each.profile, time) for each in self.thermal_loads)
        priority = min(each.priority for each in self.thermal_loads)
        before = sum(
            each.count * value(each.profile, time)
            for each in self.site.loads
            if each.priority <= priority
        )
        room = {
            each: each.rated_kw * sum(unit.up for unit in self.units if unit.of is each)
            for each in self.converters
        }
        made, taken = self.convert(demand, max(supply - before, 0), room)
        served, asked = super().share_out(island, time, supply - taken, on_utility)

        give = [unit.of.power_kw * (unit.stock > 0) for unit in stores]
        take = [unit.of.power_kw * (unit.stock < unit.of.capacity_kwh) for unit in stores]
        spare = max(supply - taken - asked, 0)
        refill, more = self.convert(sum(take) * (made > demand - 1e-9), spare, room)
        given = min(demand - made, sum(give))
        for unit, out, into in zip(stores, give, take, strict=True):
            unit.rate = refill * into / (sum(take) or 1) - given * out / (sum(give) or 1)
            unit.rate *= abs(unit.rate) > 1e-9
        row.thermal_short = demand - made - given
        # Power that would have served the rest counts as unserved.
        in_vain = self.convert(row.thermal_short, float("inf"), room)[1]
        row.demand += taken + more + in_vain
        row.short += in_vain * (in_vain > 1e-9)
        return served + taken + more, asked + taken + more + in_vain
