"""The engine's speed and memory."""

from collections.abc import Iterator
from functools import partial

import numpy as np

import mgkit as mg

from common import HOURS, LOAD_KW, Row, against_microgrids, one_bus, peak_gb, seconds


def ratio(site: mg.Scenario, workers: int, runs: int = 100_000) -> float:
    return against_microgrids(lambda: mg.simulate(site, runs=runs, workers=workers), runs * HOURS)


def campus(buses: int, everywhere: bool) -> mg.Scenario:
    """A ring with a load on each bus and a generator on every other."""
    names = [f"bus {i}" for i in range(buses)]
    some = {"line 1": 1, "line 6": 1, "diesel 2": 1}
    return mg.Scenario(
        loads=[
            {"name": f"load {i}", "bus": bus, "profile": np.roll(LOAD_KW, i)}
            for i, bus in enumerate(names)
        ],
        generators=[
            {"name": f"diesel {i}", "bus": names[i], "rated_kw": 3000} for i in range(0, buses, 2)
        ],
        lines=[{"name": f"line {i}", "between": [names[i - 1], names[i]]} for i in range(buses)],
        disturbances=[
            {
                "name": "storm",
                "at_h": 24,
                "damage": {"generators": 0.3, "lines": 0.2} if everywhere else some,
            }
        ],
    )


def measure() -> Iterator[Row]:
    for dispatch in ("generator_first", "battery_first"):
        yield Row(
            f"one bus, {dispatch}, 1 thread: times microgrids", ratio(one_bus(dispatch), 1), 100
        )
    base = mg.Scenario.load("two_bus_base")
    cases = against_microgrids(
        lambda: mg.analysis.eedmi(base, runs=1000, workers=1), 18_000 * HOURS
    )
    yield Row("two buses, 18 failure cases x 1,000 runs, 1 thread: times microgrids", cases, 25)
    for everywhere in (False, True):
        small, large = seconds(
            *(partial(mg.simulate, campus(n, everywhere), runs=2000, workers=1) for n in (10, 100))
        )
        damage = "a hurricane on every bus" if everywhere else "three failures"
        yield Row(f"100 buses and loads over 10, {damage}: time", large / small, at_most=12)
    million = "import common; common.mg.simulate(common.one_bus(), runs=1_000_000).summary()"
    yield Row("a million runs: GB", peak_gb(million), at_most=1)
