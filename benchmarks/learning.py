"""Drawing years of load and supply, with their metrics."""

from collections.abc import Iterator

import numpy as np
from statsmodels.tsa.arima.model import ARIMA

import mgkit as mg

from common import RELEASE, Row, in_new_process, peak_gb, released, seconds

AR = [0.2586, 0.2069, 0.1552, 0.0345]
TREND = 150 + 100 * np.sin(2 * np.pi * np.arange(24) / 24)


def with_mgkit(years: int) -> None:
    model = mg.Model.from_parameters(TREND, noise_kw=17.24, ar=AR)
    mg.analysis.margin_reliability(
        model, correlation=0.9, fixed_kw=20, runs=years, workers=1
    ).summary()


def with_statsmodels(years: int) -> None:
    """The loop that one would write, with the failure count as its only metric."""
    model, random = ARIMA(np.zeros(10), order=(4, 0, 0), trend="n"), np.random.default_rng(1)
    for _ in range(years):
        shocks = 17.24 * random.multivariate_normal([0, 0], [[1, 0.9], [0.9, 1]], 8760)
        load, supply = (model.simulate([*AR, 1], 8760, state_shocks=each) for each in shocks.T)
        np.count_nonzero(np.diff((supply + 20 < load).astype(int)) == 1)


DRAWING = """
import timeit, mgkit as mg
bills = mg.learning.monthly_bills(mg.read_trace("ouessant_2016"))
model = mg.learn(mg.read_trace("ouessant_14_days"), monthly_kwh=bills["kwh"])
draw = lambda: model.sample(runs=200, start="2027-01-01", workers=1)
print(min(timeit.repeat(draw, number=1, repeat=30)))
"""


def measure() -> Iterator[Row]:
    ours, theirs = seconds(lambda: with_mgkit(1000), lambda: with_statsmodels(1000), repeats=1)
    yield Row("1,000 joint years with metrics, 1 thread: times ARIMA.simulate", theirs / ours, 10)
    turns = [[in_new_process(DRAWING, mgkit=x)[0] for x in (None, released())] for _ in range(3)]
    now, before = np.min(turns, axis=0)
    yield Row(f"drawing learned years, over the time at {RELEASE}", now / before, at_most=4 / 3)
    yield Row(
        "metrics of 10,000 years: GB",
        peak_gb("import learning; learning.with_mgkit(10_000)"),
        at_most=1,
    )
