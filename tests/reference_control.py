"""Set-point control in plain Python, on top of `reference.Run`; no contactor fails."""

from reference import Run, demand_of

SOURCES = ("generators", "solar", "wind", "batteries")


def below(capacity, load, excess):
    return capacity - load < excess * capacity - 1e-8


def above(capacity, load, excess):
    return capacity - load > excess * capacity + 1e-8


class Controlled(Run):
    def unit(self, of, number):
        unit = super().unit(of, number)
        unit.online = of.list_name not in SOURCES
        return unit

    def take_down(self, unit, time, work):
        super().take_down(unit, time, work)
        unit.online = unit.of.list_name not in SOURCES

    def commit(self, able, wanted, island):
        return super().commit(able, wanted, island) if self.all("utility", island) else able

    def capacity(self, unit, time, before, island):
        of = unit.of
        if of.list_name == "batteries":
            return min(self.usable(unit) / float(self.step), of.power_kw)
        if of.list_name != "generators":
            counts = of.grid_forming or bool(self.all("batteries", island))
            return self.output(unit, time, before) * (counts and not of.utility_only)
        return of.max_load * of.rated_kw * (of.name in self.had_fuel and unit.ready <= time)

    def control(self, island, time):
        points, before = self.site.set_points, max(time // self.step - 1, 0) * self.step
        sources = [unit for kind in SOURCES for unit in self.all(kind, island)]
        sources.sort(key=lambda unit: unit.of.priority)
        loads = sorted(
            (each for each in self.site.loads if each.bus in island), key=lambda each: each.priority
        )
        if self.all("utility", island):
            self.shed -= {each.name for each in loads}
            for unit in sources:
                is_renewable = unit.of.list_name in ("solar", "wind")
                unit.online = is_renewable or getattr(unit.of, "with_utility", False)
            return

        def demand(some):
            units = (unit for unit in self.all("loads", island) if unit.of in some)
            return sum(demand_of(unit, before, unit.stuck) for unit in units)

        def on_line(without=None):
            units = (unit for unit in sources if unit.online and unit is not without)
            return sum(self.capacity(unit, time, before, island) for unit in units)

        def connected(*more):
            return demand([each for each in loads if each.name not in self.shed or each in more])

        asked = demand(loads)
        for unit in sources:
            unit.online |= below(on_line(), asked, points.source_on)
        for load in reversed(loads[1:]):
            if below(on_line(), connected(), points.load_off):
                self.shed.add(load.name)
        for load in (each for each in loads if each.name in self.shed):
            has_room = above(on_line(), connected(), points.load_on)
            fits = has_room and not below(on_line(), connected(load), points.load_off)
            if not (fits or load is loads[0]):
                break
            self.shed.remove(load.name)
        if not loads or connected() < asked * (1 - 1e-10):
            return
        for unit in (each for each in reversed(sources) if each.online):
            is_spare = above(on_line(), asked, points.source_off)
            if not is_spare or below(on_line(unit), asked, points.source_on):
                break
            unit.online = False
