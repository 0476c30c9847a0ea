import json
import re
from pathlib import Path

import nbformat
import pandas as pd
import pytest

import mgkit as mg
from mgkit.cli import main

from helpers import ar_trace, assert_mean, site


def run(capsys, *arguments):
    with pytest.raises(SystemExit) as stop:
        main(list(arguments))
    return stop.value.code, *capsys.readouterr()


@pytest.mark.slow
def test_assess_writes_a_report_that_stands_alone(capsys):
    code, out, _ = run(capsys, "assess", "island_base", "--runs", "300", "--out", "a/b")
    result, page = (
        mg.Result.load("a/b/result.zip"),
        Path("a/b/report.html").read_text(encoding="utf-8"),
    )
    assert code == 0
    assert result.estimate("survived").percent() in page
    assert result.estimate("survived").percent() in " ".join(out.split())
    assert page.count('src="data:image/png') == 7
    assert page.index("The chance that") < page.index("Tsunami") < page.index("<img")
    assert not re.search(
        r"<script|<link|https?://|import mgkit|mg\.|No description",
        re.sub(r"base64,[^\"]*", "", page),
    )
    pd.testing.assert_frame_equal(
        pd.read_csv("a/b/runs.csv", index_col=0), result.runs, check_dtype=False
    )
    assert all(
        cell.get("execution_count", 1) for cell in nbformat.read("a/b/assess.ipynb", 4).cells
    )


@pytest.mark.slow
def test_assess_with_ones_own_meter_file(capsys):
    ar_trace().to_csv('my "meter" {1}.csv')
    name = "name=<b>007 $x$"
    code, *_ = run(
        capsys,
        "assess",
        "island_base",
        "--load",
        'my "meter" {1}.csv',
        "--runs",
        "100",
        "--set",
        name,
    )
    page = Path("report/report.html").read_text(encoding="utf-8")
    assert code == 0
    assert_mean(pd.read_csv("report/runs.csv")["demand_kwh"] / 336, 150)
    assert "one season only" in page
    assert "&lt;b&gt;007 $x$" in page
    assert "<b>007" not in page


@pytest.mark.slow
def test_assess_a_bare_site_that_is_never_served(capsys):
    code, out, _ = run(capsys, "assess", str(site().save("site.yaml")), "--runs", "1")
    assert (code, "every one falls short" in " ".join(out.split())) == (0, True)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--load", "empty.csv"], "empty.csv"),
        (["--set", "disturbances.0.damage.x=1"], "names no component"),
    ],
)
@pytest.mark.slow
def test_assess_leaves_nothing_behind_on_bad_input(capsys, arguments, message):
    Path("empty.csv").touch()
    code, _, err = run(capsys, "assess", "island_base", "--out", "out", *arguments)
    assert (code, message in err, "Traceback" in err) == (2, True, False)
    assert [each.name for each in Path().iterdir()] == ["empty.csv"]


def test_simulate_prints_the_librarys_numbers_as_json(capsys):
    arguments = ["--runs", "50", "--seed", "3", "--set", "generators.diesel.count=2", "--json"]
    code, out, _ = run(capsys, "simulate", "island_base", *arguments)
    scenario = mg.Scenario.load("island_base").replace({"generators.diesel.count": 2})
    expected = mg.simulate(scenario, runs=50, seed=3).summary().loc["resilience"].to_dict()
    assert (code, json.loads(out, parse_constant=pytest.fail)["summary"]["resilience"]) == (
        0,
        expected,
    )


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["simulate", "iland_base"], "Did you mean 'island_base'"),
        (["simulate", "gone.yaml"], "no such file"),
        (["simulate", "island_base", "--set", "runs"], "PATH=VALUE"),
        (["simulate", "island_base", "--set", "solar.0.rated_kw=-1"], "at least 0"),
        (["assess", "island_base", "--unit", "kW"], "together with a load"),
        (["list", "scenario"], "Did you mean 'scenarios'"),
    ],
)
def test_bad_input_exits_with_2(capsys, arguments, message):
    code, out, err = run(capsys, *arguments)
    assert (code, out, message in err) == (2, "", True)


def test_list(capsys):
    code, out, _ = run(capsys, "list")
    assert code == 0
    assert {"island_base", "hurricane", "greensboro", "diesel_500kw"} <= set(out.split())
