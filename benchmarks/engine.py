"""The engine's speed and memory."""

from collections.abc import Iterator

import mgkit as mg

from common import HOURS, Row, against_microgrids, one_bus, peak_gb


def ratio(site: mg.Scenario, workers: int, runs: int = 100_000) -> float:
    return against_microgrids(lambda: mg.simulate(site, runs=runs, workers=workers), runs * HOURS)


def measure() -> Iterator[Row]:
    for dispatch in ("generator_first", "battery_first"):
        yield Row(
            f"one bus, {dispatch}, 1 thread: times microgrids", ratio(one_bus(dispatch), 1), 100
        )
    million = "import common; common.mg.simulate(common.one_bus(), runs=1_000_000).summary()"
    yield Row("a million runs: GB", peak_gb(million), at_most=1)
