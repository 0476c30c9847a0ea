"""Sites whose batteries move every day, which the fast path helps least."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

import mgkit as mg

from common import HOURS, Row, against_microgrids

RULES = ("generator_first", "battery_first")
_RANDOM = np.random.default_rng(1)
_TIMES = pd.date_range("2018-01-01", periods=8760, freq="h")
_DAILY = np.sin(2 * np.pi * (_TIMES.hour.to_numpy() - 9) / 24)
LOADS = {
    "a daily wave": pd.Series(55 + 21 * _DAILY + _RANDOM.uniform(-4, 4, 8760), _TIMES),
    "random from hour to hour": pd.Series(_RANDOM.uniform(30, 80, 8760), _TIMES),
}
_CLEAR = np.sin(np.pi * (_TIMES.hour.to_numpy() - 6) / 12).clip(0)
SUN = _CLEAR * _RANDOM.uniform(0.3, 1, 365).repeat(24)


def site(load: str = "a daily wave", dispatch: str = "generator_first") -> mg.Scenario:
    """A load of 30 to 80 kW, 3 generators of 25 kW, 5 arrays, 5 batteries and a hurricane."""
    return mg.Scenario(
        horizon_h=HOURS,
        start="random",
        dispatch=dispatch,
        loads=[{"name": "site", "profile": LOADS[load]}],
        generators=[{"name": "diesel", "count": 3, "rated_kw": 25, "idle_gal_per_kw_h": 0.005}],
        solar=[{"name": "arrays", "count": 5, "rated_kw": 25, "profile": SUN}],
        batteries=[{"name": "racks", "count": 5, "capacity_kwh": 40, "power_kw": 10}],
        disturbances=[{"kind": "hurricane", "at_h": 24}],
    )


def sites() -> dict[str, mg.Scenario]:
    found = {f"{load}, {rule}": site(load, rule) for load in LOADS for rule in RULES}
    for rule in RULES:
        learned = {"loads.site.profile": {"values": LOADS["a daily wave"][:336], "learn": True}}
        found[f"a learned load, {rule}"] = site(dispatch=rule).replace(learned)
    on_grid = {"utility": {"tariff": "time_of_use_demand"}, "batteries.racks.everyday": "bill"}
    found["on the grid with everyday: bill"] = site().replace(on_grid)
    found["the same with a learned load"] = site().replace(on_grid | learned)
    return found


def measure(runs: int = 100_000) -> Iterator[Row]:
    for name, each in sites().items():
        ratio = against_microgrids(
            lambda x=each: mg.simulate(x, runs=runs, workers=2), runs * HOURS
        )
        yield Row(
            f"{name}, 2 threads: times microgrids", ratio, 400 * name.startswith(tuple(LOADS))
        )
