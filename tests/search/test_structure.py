"""The evaluator keeps what designs share, and a new technology takes one file."""

import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import mgkit as mg
from mgkit.engine.everyday import lead_in
from mgkit.engine.reuse import Reuse
from mgkit.learning.sampler import Sampler
from mgkit.search.evaluator import Evaluator, confirm


@pytest.mark.parametrize("room", [1e9, 2e6])
def test_designs_share_their_draws_and_get_the_runs_of_a_plain_simulation(monkeypatch, room):
    site = mg.Scenario.load("office_on_grid").replace({"step_min": 60})
    designs = [site.replace({"generators.new": {"rated_kw": kw}}) for kw in (20, 60)]
    designs.append(designs[0].replace({"batteries.0.reserve_soc": 0.9}))
    expected = [mg.simulate(design, runs=3000, seed=4).runs for design in designs]
    calls = []
    for owner, name in ((Sampler, "fill"), (lead_in, "lead_in")):
        original = getattr(owner, name)
        monkeypatch.setattr(owner, name, lambda *args, f=original: (calls.append(1), f(*args))[1])
    sample, work = Evaluator(3000, 4, reuse=Reuse(room)), []
    for design, runs in zip(designs, expected, strict=True):
        calls.clear()
        found = sample.metrics(design)
        work.append(len(calls))
        assert all(np.array_equal(found[name], runs[name], equal_nan=True) for name in runs)
    assert work[0] > 0 and work[2] > 0 and (work[1] == 0) == (room == 1e9)


def test_a_design_that_fails_gives_way_to_its_successor_on_another_sample():
    samples = [Evaluator(10, 1).fresh(attempt) for attempt in (1, 2, 3)]
    last = confirm(1, samples, lambda size, _: size >= 2, lambda size, _: size + 1)
    assert last == (2, samples[1], True)
    assert confirm(1, samples, lambda *_: False, lambda size, _: size + 1) == (3, samples[2], False)
    assert confirm(None, samples, lambda *_: True, lambda *_: None) is None


HYDRO = """
from mgkit.search.technologies.supply import RenewablePlant

class Hydro(RenewablePlant):
    kind, noun, list_name, entry = "hydro", "hydro power", "wind", "hydro_installed"
    columns = {"hydro_kw": 0}

    @classmethod
    def is_possible(cls, site, prices):
        return True
"""
SCRIPT = """
import pkgutil
listed = pkgutil.iter_modules
def with_hydro(path=None, *rest):  # as if the file lay in the package
    if path and path[0].endswith("technologies"):
        path.append("kinds")
    return listed(path, *rest)
pkgutil.iter_modules = with_hydro
import mgkit as mg
site = mg.Scenario(loads=[{"name": "mill", "profile": 100}], utility={"price_per_kwh": 0.3})
print(mg.search.recommend(site, without="battery", days=1, probability=0.8, runs=4))
"""


@pytest.mark.slow
def test_a_new_kind_takes_one_file_and_its_catalog_entry():
    for name, text in {
        "kinds/hydro.py": HYDRO,
        "catalog/components/hydro_installed.yaml": "{list: wind, rated_kw: 1, profile: 0.5, "
        "capital_per_kw: 4000, upkeep_per_year: 0, life_years: 40}",
    }.items():
        Path(name).parent.mkdir(parents=True)
        Path(name).write_text(text)
    # 200 kW at half of its rating carries the load, and a kW saves $1,314 a year.
    assert "Buy 200 kW of hydro power" in subprocess.check_output(
        [sys.executable, "-c", SCRIPT], text=True
    )
