import json
import signal
import subprocess
import sys
import zipfile
from contextlib import suppress

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from scipy import stats

import mgkit as mg
from mgkit.engine.summary import estimate

from helpers import ar_trace, site


@pytest.fixture(scope="module")
def result():
    return mg.simulate(mg.Scenario.load("island_base"), runs=400, seed=7)


def test_summary_against_scipy(result):
    summary, fuel = result.summary(confidence=0.9), result.runs["fuel_gal"]
    interval = stats.t.interval(0.9, 399, fuel.mean(), stats.sem(fuel))
    assert list(summary.loc["fuel_gal"]) == approx(
        [fuel.mean(), fuel.std(), stats.sem(fuel), *interval]
    )
    exact = stats.binomtest(int(result.runs["survived"].sum()), 400).proportion_ci(0.9)
    assert list(summary.loc["survived", ["ci_low", "ci_high"]]) == approx(list(exact))
    assert list(summary.columns) == ["mean", "std", "se", "ci_low", "ci_high"]


def test_no_shortfall_is_a_bound_and_not_certainty():
    safe = mg.simulate(site(generators={"rated_kw": 100}), runs=1000)
    bound = 0.025 ** (1 / 1000)
    assert list(safe.summary().loc[["survived", "resilience"], "ci_low"]) == approx([bound, bound])
    assert safe.summary().loc["unserved_kwh", "ci_high"] == np.inf
    assert "at least 99.63 %" in str(safe)
    assert "100" not in str(mg.analysis.answer(safe)).split("What makes")[0]


def test_intervals_of_rare_losses_cover_the_truth():
    rng = np.random.default_rng(1)
    samples = (rng.random((1500, 500)) < 0.01) * rng.exponential(size=(1500, 500))
    found = [estimate(pd.Series(sample, name="unserved_kwh")) for sample in samples]
    covered = np.mean([each.ci_low <= 0.01 <= each.ci_high for each in found])
    assert covered > 0.95 - 3 * np.sqrt(0.95 * 0.05 / 1500)


def test_a_saved_result_needs_no_other_file(tmp_path):
    ar_trace().to_csv("meter.csv")
    loads = [
        {"name": "a", "profile": {"file": "meter.csv", "learn": True}},
        {"name": "b", "profile": "meter.csv"},
    ]
    scenario = site(
        loads=loads,
        start="random",
        weather="greensboro",
        solar={"kind": "solar_100kw"},
        wind={"kind": "wind_95kw"},
    )
    before = mg.simulate(scenario, runs=20, seed=5)
    before.save("result.zip")
    (tmp_path / "meter.csv").unlink()
    after = mg.Result.load("result.zip")
    assert (after.seed, after.version) == (5, mg.__version__)
    pd.testing.assert_frame_equal(after.runs, before.runs)
    pd.testing.assert_frame_equal(after.loads, before.loads)
    pd.testing.assert_frame_equal(after.timeline(11), before.timeline(11))
    pd.testing.assert_frame_equal(mg.simulate(after.scenario, runs=20, seed=5).runs, before.runs)


def test_a_result_from_the_future_or_no_result_is_refused(tmp_path):
    with zipfile.ZipFile("new.zip", "w") as archive:
        archive.writestr("result.json", json.dumps({"format": 99}))
    with pytest.raises(mg.InputError, match="format 99.*Upgrade"):
        mg.Result.load("new.zip")
    (tmp_path / "text.zip").write_text("hello")
    with pytest.raises(mg.InputError, match="not a result"):
        mg.Result.load("text.zip")


def test_a_replay_that_differs_from_the_stored_run_says_so():
    changed = mg.simulate(site(), runs=1)
    changed.runs["unserved_kwh"] = 1.0
    with pytest.warns(mg.InputWarning, match="replays differently"):
        changed.timeline()


def test_names_stay_text_in_html():
    hostile = "<script>alert(1)</script>"
    found = mg.simulate(site(name=hostile, generators={"name": hostile, "rated_kw": 1}), runs=2)
    for shown in (found, found.scenario, mg.analysis.answer(found)):
        assert "<script>" not in shown._repr_html_()
        assert "&lt;script&gt;" in shown._repr_html_()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"runs": 0}, "runs: found 0"),
        ({"runs": 2.5}, "whole number"),
        ({"runs": 10**12}, "limit"),
        ({"seed": -1}, "seed"),
        ({"workers": 0}, "workers"),
    ],
)
def test_bad_arguments(options, message):
    with pytest.raises(mg.InputError, match=message):
        mg.simulate(site(), **options)


def test_a_run_that_is_not_there(result):
    with pytest.raises(mg.InputError, match="at most 399"):
        result.timeline(400)


@pytest.mark.skipif(sys.platform == "win32", reason="sends SIGINT")
@pytest.mark.parametrize("workers", [1, 2])
@pytest.mark.slow
def test_a_bar_shows_and_an_interrupt_stops_hours_of_work(workers):
    code = (
        "import signal; signal.signal(signal.SIGINT, signal.default_int_handler);"
        "import mgkit as mg;"
        "site = mg.Scenario(horizon_h=87600, step_min=10, utility=True,"
        "loads=[{'name': 'a', 'profile': 1}]);"
        f"mg.simulate(site, runs=3_000_000, workers={workers}, progress=True)"
    )
    with subprocess.Popen([sys.executable, "-c", code], stderr=subprocess.PIPE) as process:
        try:
            assert b"%|" in process.stderr.read(20)
            process.send_signal(signal.SIGINT)
            assert b"KeyboardInterrupt" in process.communicate(timeout=60)[1]
        finally:
            process.kill()


def test_a_tiny_loss_does_not_make_a_share_surer_than_no_loss_would():
    shares = pd.Series([1 - 1e-6] + [1.0] * 999, name="resilience")
    assert estimate(shares).ci_low == pytest.approx(0.025 ** (1 / 1000))


def test_any_damaged_byte_of_a_results_structure_is_refused_or_harmless(tmp_path):
    before = mg.simulate(site(), runs=2)
    whole = before.save("result.zip").read_bytes()
    directory = whole.index(b"PK\x01\x02")
    for at in (*range(60), *range(directory, len(whole))):
        for bits in (0x01, 0x0C, 0x60):
            damaged = bytearray(whole)
            damaged[at] ^= bits
            (tmp_path / "result.zip").write_bytes(damaged)
            with suppress(mg.InputError):
                assert mg.Result.load("result.zip").runs.equals(before.runs)
