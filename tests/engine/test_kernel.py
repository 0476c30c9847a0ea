"""The kernel is safe to change: no write past an array, and the same results without numba."""

import os
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

import mgkit as mg
from mgkit.engine import runs
from mgkit.engine.kernel import rules
from mgkit.engine.kernel.records import Lasting, State
from mgkit.engine.metrics import METRICS

from helpers import ROOT, site
from sites import RULES, random_site

FEW = 12  # random sites that are run without numba


def tables(random_sites):
    """Return results that use every part of the kernel, and the learned loads' sampler."""
    campus = mg.Scenario.load("campus")
    sites = [mg.Scenario.from_dict(random_site(seed)) for seed in range(random_sites)]
    sites += [each.replace({"dispatch": "set_points"}) for each in sites[::4]]
    sites += [campus.under("ice storm"), mg.Scenario.load("island_base")]
    sites += [mg.Scenario.load("set_point_grid").replace({"horizon_h": 100})]
    sites += [mg.Scenario.load("naval_base").replace({"horizon_h": 1100})]  # over two blocks
    if random_sites > FEW:  # tuning a battery is too slow without numba
        sites += [mg.Scenario.load("office_on_grid").replace({"step_min": 30})]
    results = [mg.simulate(each, runs=2, seed=3) for each in sites]
    return [table for each in results for table in (each.runs, each.loads, each.timeline(1))]


def tables_under(setting, random_sites):
    code = (
        "import pandas, runpy, warnings; warnings.filterwarnings('ignore', 'No (source|load)');"
        f"pandas.to_pickle(runpy.run_path({__file__!r})['tables']({random_sites}), 'tables.pkl')"
    )
    env = os.environ | {
        setting: "1",
        "PYTHONPATH": os.pathsep.join([str(ROOT), str(ROOT / "tests")]),
    }
    subprocess.run([sys.executable, "-W", "error::RuntimeWarning", "-c", code], env=env, check=True)
    return pd.read_pickle("tables.pkl")


@pytest.mark.slow
@pytest.mark.parametrize(
    ("setting", "sites"),
    [("NUMBA_DISABLE_JIT", FEW), pytest.param("NUMBA_BOUNDSCHECK", 150, marks=pytest.mark.release)],
)
def test_plain_python_and_checked_bounds_give_the_same_results(setting, sites):
    for found, expected in zip(tables_under(setting, sites), tables(sites), strict=True):
        pd.testing.assert_frame_equal(found, expected, rtol=1e-9, atol=1e-7)


def test_the_kernel_writes_every_metric_that_is_declared(monkeypatch):
    def marked(arrays, state, first, offsets, metrics, *rest):
        metrics.view(np.uint8)[:] = 7
        before = metrics.copy()
        rows = run_chunk(arrays, state, first, offsets, metrics, *rest)
        untouched.extend(x for x in METRICS if metrics[x].tobytes() == before[x].tobytes())
        return rows

    run_chunk, untouched = runs.run_chunk, []
    monkeypatch.setattr(runs, "run_chunk", marked)
    mg.simulate(mg.Scenario.load("naval_base"), runs=1)
    assert untouched == ["bill"]  # priced afterwards, from what the kernel has metered


def test_the_manual_defines_every_metric():
    page = (ROOT / "docs/model.md").read_text("utf-8")
    assert [name for name in METRICS if f"`{name}`" not in page] == []


@pytest.mark.parametrize("rule", RULES)
def test_every_dispatch_rule_has_a_function_a_sentence_and_a_row_in_the_manual(rule):
    assert callable(getattr(rules, rule))
    assert f"\n| `{rule}` |" in (ROOT / "docs/model.md").read_text("utf-8")
    texts = {str(site(dispatch=each)) for each in RULES}
    assert len(texts) == len(RULES)


def test_a_checkpoint_covers_all_that_lasts():
    # Serving a span fills these anew, or leaves them alone.
    others = """buses levels banks queue shortfalls events latest_event partials withheld
        likelihoods drawn final_runs final_components outages usage saved waste_kw course hours
        load_kw must_take_kw meter_kw demand_kw short_kw cause first_partial spares requests"""
    assert set(State._fields) - set(others.split()) == set(Lasting._fields)
    source = (ROOT / "mgkit/engine/kernel/checkpoint.py").read_text()
    assert all(f"_copy(source.{name}, target.{name})" in source for name in Lasting._fields)
