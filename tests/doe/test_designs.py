import itertools
import math

import numpy as np
import openpyxl
import pandas as pd
import pytest
from pytest import approx

import mgkit as mg
from mgkit import doe

from helpers import ar_trace, outage, papers_model, site


def signs(count):
    return {f"x{i}": (-1, 1) for i in range(count)}


@pytest.mark.parametrize(
    ("count", "cells", "words"),  # Chen, Sun and Wu's minimum aberration: words of length 3, 4, 5
    [
        (5, 16, [0, 0, 1]),
        (6, 16, [0, 3, 0]),
        (7, 8, [7, 7, 0]),
        (7, 32, [0, 1, 2]),
        (9, 32, [0, 6, 8]),
        (10, 32, [0, 10, 16]),
        (9, 16, [4, 14, 8]),
    ],
)
def test_fractions_have_minimum_aberration(count, cells, words):
    design = doe.fractional_factorial(signs(count), cells=cells)
    found = [
        sum(
            abs(design[list(word)].prod(axis=1).sum()) == cells
            for word in itertools.combinations(design, n)
        )
        for n in (3, 4, 5)
    ]
    assert (len(design), found) == (cells, words)
    assert doe.aliases(design).attrs["resolution"] == 3 + np.flatnonzero(words)[0]


def test_resolutions_and_aliases():
    assert [len(doe.fractional_factorial(signs(8), resolution=r)) for r in (3, 4, 5)] == [
        16,
        16,
        64,
    ]
    design = doe.fractional_factorial(dict.fromkeys("abcd", (0, 1)), generators="a b c -abc")
    assert (
        doe.aliases(design)["a:b"],
        doe.aliases(design)["a"],
        doe.aliases(design, order=3)["a"],
    ) == (["-c:d"], [], ["-b:c:d"])
    with pytest.raises(
        mg.InputError, match="cannot estimate b:c: it is aliased with a:d|cannot estimate b:c"
    ):
        doe.anova(design.assign(y=range(8)), response="y", factors=list("abcd"))


@pytest.mark.parametrize(("count", "cells"), [(3, 4), (8, 12), (11, 12), (19, 20), (25, 32)])
def test_plackett_burman_is_orthogonal(count, cells):
    design = doe.plackett_burman(signs(count)).assign(mean=1).to_numpy()
    np.testing.assert_array_equal(design.T @ design, cells * np.eye(count + 1))


def test_central_composite_and_space_filling_designs():
    outer = doe.central_composite({"a": (0, 10), "b": (-1.0, 1.0)}, face="circumscribed", centres=3)
    assert (len(outer), outer["a"].max()) == (4 + 4 + 3, approx(5 + 5 * math.sqrt(2)))
    for make in (doe.latin_hypercube, doe.sobol):
        design = make({"real": (0.0, 16.0), "whole": (1, 4), "kind": ["a", "b"]}, cells=16)
        assert sorted(design["real"].astype(int)) == list(range(16))
        assert design["whole"].value_counts().to_dict() == {1: 4, 2: 4, 3: 4, 4: 4}
        assert (design["kind"] == "a").sum() == 8


def test_profiles_disturbances_and_sets_of_changes_are_levels():
    design = doe.full_factorial(
        {
            "loads.load.profile": {"trace": ar_trace(noise=0), "flat": 50},
            "disturbances.0": [
                outage("gen", 0, 1) | {"name": "short"},
                outage("gen", 0, 24) | {"name": "long"},
            ],
            "size": {"one": {}, "two": {"loads.0.count": 2, "generators.0.count": 2}},
        }
    )
    table = doe.run(
        site(generators={"rated_kw": 200}, disturbances=["hurricane"]),
        design[design["size"] == "two"],
        runs=2,
    )
    found = table.groupby(["loads.load.profile", "disturbances.0"])["unserved_kwh"].mean()
    assert found.to_dict() == approx(
        {
            ("flat", "long"): 2400,
            ("flat", "short"): 100,
            ("trace", "long"): 7200,
            ("trace", "short"): 300,
        }
    )
    assert list(table.columns[:5]) == ["cell", "run", *design.columns]


def test_cells_draw_apart_unless_paired_and_any_can_be_repeated():
    base, design = mg.Scenario.load("island_base"), doe.full_factorial({"name": ["a", "b"]})
    apart, paired = (doe.run(base, design, runs=50, seed=3, paired=each) for each in (False, True))
    assert (apart["demand_kwh"].nunique(), paired["demand_kwh"].nunique()) == (100, 50)
    assert list(apart["fuel_gal"][50:]) == list(
        mg.simulate(base, runs=50, seed=3 * 10**7 + 1).runs["fuel_gal"]
    )
    pd.testing.assert_frame_equal(apart, doe.run(base, design, runs=50, seed=3, workers=1))


def test_a_design_runs_a_plain_function():
    def study(fixed_kw, correlation, runs, seed):
        return mg.analysis.margin_reliability(
            papers_model("AR"), fixed_kw=fixed_kw, correlation=correlation, runs=runs, seed=seed
        )

    table = doe.run(
        study, doe.full_factorial({"fixed_kw": [20, 25], "correlation": [0.9, 0.95]}), runs=40
    )
    failures = table.groupby(["correlation", "fixed_kw"])["failures"].mean()
    assert list(failures[0.9]) == approx([98.6, 21.3], abs=3 * 11 / math.sqrt(40))
    noise = doe.run(
        lambda x, seed: np.random.default_rng(seed).random(),
        doe.full_factorial({"x": [1, 2]}),
        runs=5,
    )
    assert noise["value"].nunique() == 10


def test_progress_can_stop_a_design():
    def stop(done, total):
        if done >= 3:
            raise KeyboardInterrupt(total)

    with pytest.raises(KeyboardInterrupt, match="50"):
        doe.run(site(), doe.full_factorial({"horizon_h": range(1, 51)}), progress=stop)


def test_tornado_by_hand():
    scenario = site(
        100,
        10,
        generators={"count": 2, "rated_kw": 40},
        disturbances={"damage": {"load": 0.8}, "repair_h": {"load": 0}},
    )
    paths = ["generators.gen.count", "loads.load.profile.constant", "disturbances.0.damage.load"]
    found = doe.tornado(scenario, paths, change=0.3, response="unserved_kwh", runs=5)
    assert found[["low", "high"]].to_numpy().tolist() == [[600, 0], [0, 500], [200, 200]]
    assert list(found["high_input"]) == [3, 130, 1]
    assert list(
        doe.tornado(scenario, paths[:1], response=lambda each: each.generators[0].count ** 2).iloc[
            0, 2:5
        ]
    ) == [4, 1, 9]
    assert len(mg.plots.tornado(found).patches) == 6


def test_sobol_indices_of_ishigamis_function():
    def ishigami(x, y, z):
        return math.sin(x) + 7 * math.sin(y) ** 2 + 0.1 * z**4 * math.sin(x)

    found = doe.sobol_indices(
        ishigami, dict.fromkeys("xyz", (-math.pi, math.pi)), samples=512
    ).sort_index()
    for kind, exact in {"first": [0.3139, 0.4424, 0], "total": [0.5576, 0.4424, 0.2437]}.items():
        assert ((found[f"{kind}_low"] < exact) & (exact < found[f"{kind}_high"])).all()
        assert list(found[kind]) == approx(exact, abs=0.06)
    assert len(mg.plots.sobol_indices(found).patches) == 6


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: doe.full_factorial({"a": [1]}), "a: has 1 level"),
        (lambda: doe.full_factorial({"a": [1, 1]}), "twice"),
        (lambda: doe.plackett_burman({"a": [1, 2], "b": [1, 2, 3]}), "b: has 3 levels"),
        (lambda: doe.sobol({"a": (0, 1)}, cells=100), "such as 128"),
        (lambda: doe.fractional_factorial(signs(9), cells=8), "more than 9"),
        (
            lambda: doe.run(site(), doe.full_factorial({"loads.lode.count": [1, 2]})),
            "Did you mean 'load'",
        ),
        (
            lambda: doe.run(site(), doe.full_factorial({"horizon_h": [1, -1]})),
            "cell 1 of the design: horizon_h",
        ),
        (lambda: doe.run(lambda a: a, doe.full_factorial({"b": [1, 2]})), "'b'"),
        (lambda: doe.tornado(site(), ["loads.0.mttf_h"]), "finite number"),
    ],
)
def test_bad_designs(call, message):
    with pytest.raises(mg.InputError, match=message):
        call()


def test_text_stays_text_in_exported_tables():
    table = pd.DataFrame({"=name": ["=1+1", "@x", "plain"], "value": [-1.5, 2, 3]})
    assert mg.save_table(table, "t.csv").read_text().splitlines()[:3] == [
        "'=name,value",
        "'=1+1,-1.5",
        "'@x,2.0",
    ]
    cells = [
        cell
        for row in openpyxl.load_workbook(mg.save_table(table, "t.xlsx")).active["A1:A2"]
        for cell in row
    ]
    assert [(cell.value, cell.data_type) for cell in cells] == [("=name", "s"), ("=1+1", "s")]
    pd.testing.assert_frame_equal(pd.read_parquet(mg.save_table(table, "t.parquet")), table)
