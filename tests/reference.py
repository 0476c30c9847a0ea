"""The model rules in plain Python, one unit and one sub-step at a time.

It shares no code with the kernel, and covers scenarios without chance: probabilities of 0 or 1,
fixed repairs, hourly lists. Times are exact fractions. In each sub-step it finds every flow of
power and fuel, and then goes on until the first battery or tank is empty or full.
"""

import math
from collections import Counter
from fractions import Fraction
from types import SimpleNamespace

EPS = 1e-10
STORES = ("batteries", "vehicles")


def exact(hours):
    return hours if hours == math.inf else Fraction(hours).limit_denominator(100_000)


def nearest(time):
    """Undo the rounding of a time that is a whole minute."""
    minute = Fraction(round(60 * time), 60)
    return minute if abs(time - minute) < 1e-9 else time


def value(profile, time):
    if profile.constant is not None:
        return profile.constant
    return profile.values[int(time) % len(profile.values)]


def demand_of(unit, time, in_full):
    load = unit.of
    if in_full or load.critical_profile is None:
        return value(load.profile, time) * (1 if in_full else load.critical_fraction)
    return value(load.critical_profile, time)


def look_up(table, unit, default=None):
    keys = f"{unit.of.name}#{unit.number}", unit.of.name, unit.of.list_name
    return next((table[key] for key in keys if key in table), default)


class Run:
    def __init__(self, site):
        self.site, self.blocked_until, self.rows = site, 0, []
        ordered = sorted(
            site.components(), key=lambda each: each.priority if each in site.loads else math.inf
        )
        self.units = [self.unit(each, n + 1) for each in ordered for n in range(each.count)]
        self.lost = {each.name: [] for each in site.loads}
        self.shelves = {each.name: [0] * (each.spares or 0) for each in ordered}  # arrival times
        self.shed = set()  # by a controller
        self.totals = dict.fromkeys(("generator_kwh", "utility_kwh", "spilled_kwh", "fuel_gal"), 0)
        self.steady_kw = {}  # by island: what its batteries can keep up until the step ends
        self.waste_kwh = []  # by sub-step and bus
        self.had_fuel, self.had_utility = {each.name for each in site.generators}, set()
        step, horizon = Fraction(site.step_min or 60, 60), exact(site.horizon_h)
        self.step, time, is_planned = step, Fraction(0), False
        while time < horizon:
            is_planned &= not self.happen(time)
            end = min(horizon, (time // step + 1) * step, *(t for t in self.due() if t > time))
            row = SimpleNamespace(begin=time, demand=0, short=0, kw=Counter(), waste_kw=Counter())
            self.rows.append(row)
            for unit in self.units:
                unit.rate = 0  # of its stock, an hour
            for island in self.islands():
                if not is_planned:
                    self.control(island, time)
                if not is_planned or island & self.buses_with_a_change:
                    self.steady_kw.pop(frozenset(island), None)
                self.serve(island, time, float(end - time))
            lasts = min((self.lasts(unit) for unit in self.units if unit.rate), default=math.inf)
            row.end = end if lasts > end - time - 1e-9 else nearest(time + Fraction(lasts))
            self.advance(row)
            time, is_planned = row.end, row.end < end

    def control(self, island, time):
        """Only set-point control decides anything beforehand."""

    def ends_of(self, unit):
        if unit.of.list_name == "tanks":
            return 0, math.inf
        return unit.of.min_soc * unit.of.capacity_kwh, unit.of.max_soc * unit.of.capacity_kwh

    def lasts(self, unit):
        return (self.ends_of(unit)[int(unit.rate > 0)] - unit.stock) / unit.rate

    def advance(self, row):
        hours, self.buses_with_a_change = float(row.end - row.begin), set()
        for unit in (each for each in self.units if each.rate):
            is_there = self.lasts(unit) < hours + 2e-9
            if is_there and unit.of.list_name != "tanks":
                self.buses_with_a_change.add(unit.of.bus)
            unit.stock = (
                self.ends_of(unit)[int(unit.rate > 0)]
                if is_there
                else unit.stock + unit.rate * hours
            )
        for key in self.totals:
            self.totals[key] += row.kw[key] * hours
        self.waste_kwh.append(Counter({bus: kw * hours for bus, kw in row.waste_kw.items()}))

    def unit(self, of, number):
        stock = 0
        if of.list_name in STORES:
            stock = of.capacity_kwh * (of.max_soc if of.initial_soc is None else of.initial_soc)
        elif of.list_name == "tanks":
            stock = of.capacity_gal if of.initial_gal is None else of.initial_gal
        flags = dict.fromkeys(("started", "running", "stuck", "crew", "away"), False) | {
            "online": True
        }
        is_running = getattr(of, "running_at_start", False)
        if is_running or (is_running is None and of.with_utility and self.site.utility):
            flags |= {"started": True, "running": True}
        return SimpleNamespace(
            of=of,
            number=number,
            up=True,
            back=math.inf,
            queue=None,
            ready=0,
            held=0,
            spare_at=0,
            stock=stock,
            **flags,
        )

    def all(self, kind, island=None, up=True):
        return [
            unit
            for unit in self.units
            if unit.of.list_name == kind
            and (up is None or unit.up)
            and (island is None or unit.of.bus in island)
        ]

    def islands(self):
        lines = self.all("lines")
        fed = [island for island in self.joined(lines) if self.all("utility", island)]
        return self.joined(
            line
            for line in lines
            if not line.of.utility_only or line.of.between[0] in set().union(*fed)
        )

    def buses(self):
        places = (
            getattr(x, "between", None) or [getattr(x, "bus", None)] for x in self.site.components()
        )
        return list(dict.fromkeys(bus for place in places for bus in place if bus))

    def joined(self, lines):
        islands = [{bus} for bus in self.buses()]
        for line in lines:
            joined = [island for island in islands if island & set(line.of.between)]
            islands[islands.index(joined[0])] = set().union(*joined)
            islands = [island for island in islands if island not in joined[1:]]
        return islands

    def due(self):
        yield from (exact(each.at_h) for each in self.site.disturbances)
        yield from (exact(each.at_h) + exact(each.sun_h) for each in self.site.disturbances)
        yield from (time for unit in self.units for time in (unit.back, unit.ready, unit.spare_at))
        for tank in self.site.tanks:
            if tank.resupply_every_h < math.inf:
                every = exact(tank.resupply_every_h)
                yield from (every * n for n in range(1, int(self.site.horizon_h / every) + 2))

    def happen(self, time, is_repeated=False):
        """Apply what is due; return whether a generator lost or regained its fuel."""
        lost_source = set()
        for unit in self.units:
            if not unit.up and unit.back <= time:
                unit.up, unit.started, unit.crew, unit.back = True, True, False, math.inf
                unit.ready = time + exact(getattr(unit.of, "start_delay_h", 0))
        events = () if is_repeated else self.site.disturbances
        for event in (each for each in events if exact(each.at_h) == time):
            self.blocked_until = max(self.blocked_until, time + exact(event.blocks_resupply_h))
            self.hold_up_spares(time)
            for unit in self.units:
                unit.stuck = unit.stuck or look_up(event.shed_failure, unit, 0) == 1
                if look_up(event.damage, unit, 0):
                    if unit.up and unit.of.list_name not in ("loads", "tanks"):
                        lost_source |= set(getattr(unit.of, "between", None) or [unit.of.bus])
                    if unit.of.spares is None:
                        self.take_down(unit, time, exact(look_up(event.repair_h, unit)))
                    elif unit.up:
                        self.replace_part(unit, time)
        for unit in self.all("vehicles", up=None):
            self.drive(unit, time)
        for unit in self.all("tanks"):
            every = unit.of.resupply_every_h
            is_due = time and every < math.inf and time % exact(every) == 0
            if is_due and time >= self.blocked_until:
                unit.stock = unit.of.capacity_gal
        before, generators = self.had_fuel, self.site.generators
        self.had_fuel = {x.name for x in generators if x.tank is None or self.fuel(x.tank) > 0}
        for unit in self.all("generators"):
            if unit.of.name in before - self.had_fuel:
                lost_source.add(unit.of.bus)
            elif unit.of.name in self.had_fuel - before:
                unit.ready = time + exact(unit.of.start_delay_h)
        fed = set().union(*(each for each in self.islands() if self.all("utility", each)))
        lost_source, self.had_utility = lost_source | (self.had_utility - fed), fed
        for island in self.islands():
            for unit in self.all("generators", island):
                is_idle = not unit.running and unit.ready <= time
                if island & fed and not unit.of.with_utility:
                    unit.started = unit.running = False
                elif not unit.started or (island & lost_source and is_idle):
                    unit.started, unit.ready = True, time + exact(unit.of.start_delay_h)
        self.assign_crews(time)
        has_changed = before != self.had_fuel
        if any(not unit.up and unit.back <= time for unit in self.units):  # a swap takes no time
            has_changed |= self.happen(time, is_repeated=True)
        return has_changed

    def drive(self, unit, time):
        """The run begins at midnight, and a fleet leaves every day."""
        leave, back = unit.of.away_hours
        was_away, unit.away = unit.away, leave <= time % 24 < back
        if was_away and not unit.away:
            unit.stock = max(unit.stock - unit.of.trip_kwh, 0)

    def replace_part(self, unit, time):
        shelf, swap = self.shelves[unit.of.name], exact(unit.of.swap_h)
        shelf.append(max(time + exact(unit.of.order_h), self.blocked_until))
        shelf.sort()
        unit.spare_at = max(shelf.pop(0), time)
        self.take_down(unit, time, swap)
        unit.back = max(unit.back, unit.spare_at + swap)

    def hold_up_spares(self, time):
        until = self.blocked_until
        for shelf in self.shelves.values():
            shelf[:] = [until if time < due < until else due for due in shelf]
        for unit in (unit for unit in self.units if time < unit.spare_at < until):
            unit.back, unit.spare_at = unit.back + until - unit.spare_at, until

    def take_down(self, unit, time, work):
        if unit.up:
            unit.up, unit.running, unit.back = False, False, time
            if self.site.crews is not None and unit.of.list_name != "utility":
                unit.queue, unit.back = (time, 0), math.inf
        if work == math.inf:
            unit.queue, unit.crew = None, False
        if unit.queue:
            unit.queue = unit.queue[0], max(unit.queue[1], work)
        else:
            unit.back = max(unit.back, time + work)

    def assign_crews(self, time):
        order = self.site.repair_order

        def claim(unit):
            ranks = (order.index(key) for key in (unit.of.name, unit.of.list_name) if key in order)
            return next(ranks, len(order)), unit.queue[0]

        free = (self.site.crews or 0) - sum(unit.crew for unit in self.units)
        waiting = (unit for unit in self.units if unit.queue and unit.spare_at <= time)
        for unit in sorted(waiting, key=claim)[:free]:
            unit.crew, unit.back, unit.queue = True, time + unit.queue[1], None

    def line_up(self, island, time):
        """Return (unit, least, most) for each generator that can run."""
        able = []
        for unit in self.all("generators", island):
            of, unit.running = unit.of, False
            may_run = unit.online and (of.with_utility or not self.all("utility", island))
            if may_run and unit.ready <= time and of.name in self.had_fuel:
                able.append((unit, of.min_load * of.rated_kw, of.max_load * of.rated_kw))
        return able

    def output(self, unit, time, profile_time):
        return unit.of.rated_kw * value(unit.of.profile, profile_time) * self.sun(unit, time)

    def sun(self, unit, time):
        storms = (x for x in self.site.disturbances if 0 <= time - exact(x.at_h) < exact(x.sun_h))
        return min((x.sun_factor for x in storms), default=1) if unit.of.list_name == "solar" else 1

    def fuel(self, tank):
        return sum(unit.stock for unit in self.all("tanks") if unit.of.name == tank)

    def serve(self, island, time, hours):
        row, on_utility = self.rows[-1], bool(self.all("utility", island))
        racks = [unit for kind in STORES for unit in self.all(kind, island) if not unit.away]
        able = self.line_up(island, time)
        plants = [x for x in self.all("solar", island) + self.all("wind", island) if x.online]
        has_inverter = any(unit.of.power_kw for unit in racks)
        plants = [x for x in plants if x.of.grid_forming or on_utility or has_inverter or able]
        plants = [x for x in plants if on_utility or not x.of.utility_only]
        renewable = sum(self.output(unit, time, time) for unit in plants)
        give = [x.of.power_kw * (x.online and x.held <= time and self.usable(x) > 0) for x in racks]
        take = [self.can_take(unit) for unit in racks]
        capacity = math.inf if on_utility else sum(most for _, _, most in able)
        supply = renewable + capacity + sum(give)
        served, asked = self.share_out(island, time, supply, on_utility)

        net = served - renewable
        if on_utility or self.site.dispatch in ("generator_first", "set_points"):
            wanted = min(net + sum(take), capacity)
        else:
            assert self.site.dispatch == "battery_first", "a new rule needs a branch here"
            steady = (min(kw, self.usable(x) / hours) for x, kw in zip(racks, give, strict=True))
            # An island does not plan anew because a battery of another has filled or emptied.
            wanted = min(net - self.steady_kw.setdefault(frozenset(island), sum(steady)), capacity)
        noise = EPS * (asked + sum(take))
        followers = [x for x in plants if not x.of.grid_forming and self.sun(x, time)]
        must_run = asked > 0 and not (on_utility or has_inverter) and bool(followers)
        power = self.run(self.commit(able, wanted - noise, island) or able[: int(must_run)], wanted)
        if on_utility and wanted > power + noise:
            row.kw["utility_kwh"] += wanted - power
            power = wanted
        for unit, out, into in zip(racks, give, take, strict=True):
            if net > power and out:
                unit.rate = -out * min((net - power) / sum(give), 1) / unit.of.discharge_efficiency
            elif net < power and into:
                unit.rate = into * min((power - net) / sum(take), 1) * unit.of.charge_efficiency
            is_dropping = asked > supply * (1 + EPS) and net < power and sum(take)
            if is_dropping and unit.online and not out:
                unit.held = int(time) + 1
        row.kw["spilled_kwh"] += max(power - net - sum(take), 0)

    def usable(self, unit):
        return max(unit.stock - self.ends_of(unit)[0], 0) * unit.of.discharge_efficiency

    def can_take(self, unit):
        limit = unit.of.power_kw if unit.of.charge_kw is None else unit.of.charge_kw
        return limit * (unit.stock < self.ends_of(unit)[1])

    def share_out(self, island, time, supply, on_utility):
        served = connected = 0
        for load in sorted(self.site.loads, key=lambda each: each.priority):
            units = [unit for unit in self.all("loads", island, None) if unit.of is load]
            asked = short = 0
            for unit in sorted(units, key=lambda unit: not unit.stuck):
                in_full = unit.up and (on_utility or unit.stuck)
                ask = demand_of(unit, time, in_full)
                fits = served + ask <= supply * (1 + EPS)
                given = ask if fits else 0 if load.shed == "whole" else max(supply - served, 0)
                is_on = unit.up and load.name not in self.shed
                given *= is_on
                served, connected = served + given, connected + ask * is_on
                asked, short = asked + ask, short + ask - given
            self.rows[-1].demand += asked
            self.rows[-1].short += short
            if short > 0:
                self.lost[load.name].append((self.rows[-1], short / asked))
        return served, connected

    def commit(self, able, wanted, island):
        running = []
        for each in able:
            if sum(most for _, _, most in running) < wanted:
                running.append(each)
        return running

    def run(self, running, wanted):
        row = self.rows[-1]
        floor, top = (sum(each[i] for each in running) for i in (1, 2))
        power = min(max(wanted, floor), top)
        for unit, least, most in running:
            own = least + (most - least) * ((power - floor) / (top - floor) if top > floor else 0)
            fuel = unit.of.idle_gal_per_kw_h * unit.of.rated_kw + unit.of.fuel_gal_per_kwh * own
            unit.running = True
            row.waste_kw[unit.of.bus] += unit.of.heat_per_kwh * own
            row.kw["fuel_gal"] += fuel
            tanks = [each for each in self.all("tanks") if each.of.name == unit.of.tank]
            left = self.fuel(unit.of.tank)
            for each in tanks:
                each.stock, each.rate = left / len(tanks), each.rate - fuel / len(tanks)
        row.kw["generator_kwh"] += power
        return power

    def impact(self, load):
        total, event_begin, last_end = 0, None, None
        for row, share in self.lost[load.name]:
            event_begin, last_end = event_begin if row.begin == last_end else row.begin, row.end
            counted = max(row.end - max(row.begin, event_begin + exact(load.grace_h)), 0)
            rate = load.mission_impact
            rate = rate[int(row.begin) % 24] if isinstance(rate, tuple) else rate
            total += load.count * rate * float(counted) * share
        return total

    def metrics(self):
        short = [row for row in self.rows if row.short > 0]
        events = []
        for row in short:
            if events and events[-1][-1].end == row.begin:
                events[-1].append(row)
            else:
                events.append([row])
        lengths = [each[-1].end - each[0].begin for each in events]
        least = exact(self.site.metrics.momentary_min) / 60 - Fraction(1, 10**9)
        sustained = [x for each, n in zip(events, lengths, strict=True) if n >= least for x in each]
        onsets = [exact(each.at_h) for each in self.site.disturbances] or [0]
        last = sustained[-1].end if sustained else 0
        window = [row for row in self.rows if min(onsets) <= row.begin < last]
        counted = [row for row in sustained if row.begin >= min(onsets)]
        ratios = [1 - row.short / row.demand for row in sustained if row.begin in onsets]

        def energy(rows, of):
            return sum(getattr(row, of) * float(row.end - row.begin) for row in rows)

        lost = energy(counted, "short") / energy(window, "demand") if window else 0
        return self.totals | {
            "invulnerability": min(ratios, default=1),
            "recoverability": 1 - lost,
            "survived": not sustained,
            "first_shortfall_h": float(sustained[0].begin) if sustained else math.nan,
            "unserved_kwh": energy(short, "short"),
            "unserved_h": float(sum(lengths)),
            "recovery_h": float(max(last - min(onsets), 0)),
            "failures": len(events),
            "longest_outage_h": float(max(lengths, default=0)),
            "peak_shortfall_kw": max((row.short for row in short), default=0),
            "mission_impact": sum(self.impact(load) for load in self.site.loads),
            "demand_kwh": energy(self.rows, "demand"),
        }
