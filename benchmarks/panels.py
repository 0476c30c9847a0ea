"""How soon the scenario panel answers."""

import io
import threading
import time
from collections.abc import Iterator

import numpy as np
from matplotlib.figure import Figure

import mgkit as mg

from common import LOAD_KW, Row


def plain_chart() -> float:
    start = time.perf_counter()
    figure = Figure()
    figure.subplots().plot(LOAD_KW)
    figure.savefig(io.BytesIO(), format="png")
    return time.perf_counter() - start


def measure() -> Iterator[Row]:
    panel, fresh = mg.panels.ScenarioPanel("island_base"), threading.Event()
    panel._outcome.curve.observe(lambda _: fresh.set(), "value")
    ours, theirs = [], []
    for count in [3, 5] * 8:
        panel._worker.wait()
        theirs.append(plain_chart())
        fresh.clear()
        start = time.perf_counter()
        panel._form.rows["generators.0.count"].slider.value = count
        fresh.wait(60)
        ours.append(time.perf_counter() - start)
    panel._worker.wait()
    ratio = np.median(ours) / np.median(theirs)
    yield Row("a slider to fresh numbers and figure: time over a plain chart's", ratio, at_most=3)
    yield Row("the same: seconds", np.median(ours))
