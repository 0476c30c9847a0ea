import json
import os
import signal
import subprocess
import sys
import time
from functools import partial
from pathlib import Path

import nbformat
import pandas as pd
import psutil
import pytest
import yaml
from nbformat.v4 import new_code_cell, new_notebook

import mgkit as mg
from mgkit.cli import main

from helpers import ar_trace

pytestmark = pytest.mark.slow

CODE = """
import os, pathlib, time
import pandas as pd
with open(os.environ["CALLS"], "a") as log:
    log.write(f"{x}\\n")
if x < 0:
    raise ValueError("<b>negative</b>")
while x > 100 and not pathlib.Path(os.environ["CALLS"] + ".go").exists():
    time.sleep(0.05)
pd.DataFrame({"y": [x * float(open(data).read())], "seen": repr(label), "drawn": seed}).to_parquet(
    os.environ["MGKIT_OUTPUT"] + "/table.parquet"
)
"""


@pytest.fixture(autouse=True)
def calls(tmp_path, monkeypatch):
    """A notebook of one's own in a folder of its own, and a log of the cases that it ran for."""
    Path("work").mkdir()
    Path("work/data.txt").write_text("10")
    notebook("x = 1\nlabel = ''\ndata = 'data.txt'\nseed = 1", CODE)
    log = tmp_path / "calls"
    log.touch()
    monkeypatch.setenv("CALLS", str(log))

    def since_last():
        found = sorted(map(float, log.read_text().split()))
        log.write_text("")
        return found

    return since_last


def notebook(parameters, code):
    cells = [new_code_cell(parameters, metadata={"tags": ["parameters"]}), new_code_cell(code)]
    nbformat.write(new_notebook(cells=cells), "work/own.ipynb")


def study(**content):
    Path("work/study.yaml").write_text(
        yaml.safe_dump({"notebook": "own.ipynb"} | content, sort_keys=False)
    )
    return "work/study.yaml"


def wait_for(condition):
    for _ in range(2400):
        if condition():
            return
        time.sleep(0.05)
    pytest.fail("it never happened")


def test_a_case_is_redone_only_when_something_that_it_uses_changed(calls, monkeypatch):
    Path("work/other.txt").write_text("100")
    cases = [{"x": 1}, {"x": 2, "data": "other.txt"}]
    assert list(mg.batch.run(study(cases=cases), out="out").table["y"]) == [10, 200]
    assert calls() == [1, 2]
    os.utime("work/data.txt")
    mg.batch.run(study(cases=cases, name="renamed"), out="out")
    assert calls() == []
    Path("work/other.txt").write_text("7")
    assert list(mg.batch.run(study(cases=[*cases, {"x": 3}]), out="out").table["y"]) == [10, 14, 30]
    assert calls() == [2, 3]
    notebook("x = 1\nlabel = ''\ndata = 'data.txt'\nseed = 2", CODE)
    assert list(mg.batch.run(study(cases=cases[:1]), out="out").table["drawn"]) == [2]
    monkeypatch.setattr(mg, "__version__", "99")
    mg.batch.run(study(cases=cases[:1]), out="out")
    assert calls() == [1, 1]


def test_a_file_that_the_notebook_writes_is_no_input_unless_it_was_read_first(calls):
    code = CODE + "pd.DataFrame({'at': [time.time()]}).to_csv('out.csv')\n"
    notebook("x = 1\nlabel = ''\ndata = 'data.txt'\nseed = 1", code + "open(data, 'w').write('10')")
    for expected in ([1], []):
        assert list(mg.batch.run(study(cases=[{"x": 1}]), out="out").cases["status"]) == ["done"]
        assert calls() == expected
    Path("work/data.txt").write_text("11")
    assert list(mg.batch.run(study(cases=[{"x": 1}]), out="out").table["y"]) == [11]


def test_a_case_whose_folder_is_locked_does_not_cost_the_others(calls, monkeypatch):
    replace = Path.replace

    def as_on_windows(origin, target):
        if Path(target).name.startswith("x-1-"):
            raise PermissionError(13, "Access is denied")
        return replace(origin, target)

    monkeypatch.setattr(Path, "replace", as_on_windows)
    with pytest.raises(mg.InputError, match="x-1-.*open in another program.*run the batch again"):
        mg.batch.run(study(cases=[{"x": 1}, {"x": 2}]), out="out")
    assert list(mg.batch.load("out").cases["status"]) == ["not run", "done"]


@pytest.mark.skipif(sys.platform == "win32", reason="sends signals")
def test_ctrl_c_stops_a_batch_and_its_kernels(tmp_path):
    command = [sys.executable, "-m", "mgkit", "batch", study(cases=[{"x": 101}]), "--out", "out"]
    # A shell's background jobs ignore SIGINT, and hand that down.
    listen = partial(signal.signal, signal.SIGINT, signal.SIG_DFL)
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True, preexec_fn=listen) as process:
        try:
            wait_for(lambda: "101" in (tmp_path / "calls").read_text())
            kernels = psutil.Process(process.pid).children()
            process.send_signal(signal.SIGINT)  # as on Windows, the kernel does not get it
            assert "Traceback" not in process.communicate(timeout=60)[1]
        finally:
            process.kill()
    assert kernels
    assert not any(each.is_running() for each in kernels)
    assert list(mg.batch.load("out").cases["status"]) == ["not run"]


def test_failures_are_shown_the_others_go_on_and_text_stays_text(capsys):
    cases = [
        {"name": "=SUM(A1) <i>", "label": "007"},
        {"x": -1},
        {"x": 101},
        {"x": 2, "label": 1.5},
    ]
    with pytest.raises(SystemExit) as stop:
        main(["batch", study(cases=cases, timeout_s=25), "--out", "out"])
    batch, page = mg.batch.load("out"), Path("out/index.html").read_text()
    assert (stop.value.code, list(batch.cases["status"])) == (
        1,
        ["done", "failed", "timed out", "done"],
    )
    assert "ValueError: <b>negative</b>" in capsys.readouterr().out
    assert list(batch.table["seen"]) == ["'007'", "'1.5'"]
    assert "&lt;b&gt;negative" in page
    assert "<i>" not in page
    assert all(
        f'href="{each}/report.html"' in page and Path("out", each, "report.html").exists()
        for each in batch.cases["folder"]
    )
    assert "\n'=SUM(A1) <i>," in Path("out/results.csv").read_text()
    pd.testing.assert_frame_equal(pd.read_parquet("out/results.parquet"), batch.table)


@pytest.mark.skipif(sys.platform == "win32", reason="sends signals")
def test_a_killed_batch_resumes_and_two_cannot_share_a_folder(calls, tmp_path):
    path = study(cases=[{"x": 1}, {"x": 101}, {"x": 2}])
    command = [sys.executable, "-m", "mgkit", "batch", path, "--out", "out", "--workers", "1"]
    with subprocess.Popen(command) as process:
        try:
            wait_for(
                lambda: (
                    "101" in (tmp_path / "calls").read_text()
                    and list(Path("out/cases").glob("x-1-*"))
                )
            )
            with pytest.raises(mg.InputError, match="another batch is writing"):
                mg.batch.run(path, out="out")
        finally:
            process.send_signal(signal.SIGKILL)
    assert list(mg.batch.load("out").cases["status"]) == ["done", "not run", "not run"]
    calls()
    (tmp_path / "calls.go").touch()
    assert list(mg.batch.run(path, out="out").table["y"]) == [10, 1010, 20]
    assert calls() == [2, 101]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ({"cases": [{"x": 1}, {"lable": "a"}]}, "no parameter 'lable'. Did you mean 'label'"),
        (
            {"cases": [{}], "parameters": {"sed": 1}},
            "parameters: the notebook has no parameter 'sed'",
        ),
        ({"cases": [{"x": 1}, {"x": 1}]}, "two cases"),
        ({"cases": [{}], "timeout": 1}, "Did you mean 'timeout_s'"),
        ({"cases": [{}], "inputs": ["*.csv"]}, "matches no file"),
        ({"design": {"factors": {"x": [1]}}}, "x: has 1 level"),
        ({"design": {"kind": "sobol", "factors": {"x": [1, 2]}}}, "cells: is needed"),
        (
            {"notebook": "01_assess", "design": {"factors": {"generators.disel.count": [1, 2]}}},
            "Did you mean 'diesel'",
        ),
        ({"cases": [{}], "format": 2}, "Upgrade"),
        ({}, "either cases or a design"),
    ],
)
def test_mistakes_are_refused_before_anything_runs(content, message):
    with pytest.raises(mg.InputError, match=message):
        mg.batch.run(study(**content), out="out")
    assert not Path("out").exists()


def test_a_folder_with_other_files_is_not_overwritten():
    Path("work/index.html").write_text("mine")
    with pytest.raises(mg.InputError, match="would overwrite"):
        mg.batch.run(study(cases=[{}]), out="work")


SIMULATES = """
import mgkit as mg
result = mg.simulate(mg.Scenario.load(scenario).replace(changes), runs=30, seed=seed)
mg.batch.record(result, note="n")
mg.batch.record(peak=result.runs["fuel_gal"].max())
"""


def scenario_study():
    Path("data").mkdir()
    ar_trace().to_csv("data/meter.csv")
    Path("work/catalog/components").mkdir(parents=True)
    Path("work/catalog/components/ours.yaml").write_text("rated_kw: 120")
    Path("work/site.yaml").write_text(
        "loads: [{name: a, profile: ../data/meter.csv}]\ngenerators: [{kind: "
        "ours}]\ndisturbances: [hurricane]"
    )
    notebook("scenario = 'site.yaml'\nchanges = {}\nseed = 1", SIMULATES)
    return study(
        design={"factors": {"generators.ours.count": [1, 2], "maintenance": ["full", "none"]}}
    )


def test_a_designs_table_goes_straight_into_anova_and_follows_the_scenarios_files():
    path = scenario_study()
    batch = mg.batch.run(path, out="out")
    fit = mg.doe.anova(
        batch.table, response="unserved_kwh", factors=["generators.ours.count", "maintenance"]
    )
    assert (len(batch.table), fit.table.at["Residual", "df"], set(batch.table["note"])) == (
        120,
        116,
        {"n"},
    )
    assert list(batch.table.groupby("case")["fuel_gal"].transform("max")) == list(
        batch.table["peak"]
    )
    about = [json.loads(each.read_text()) for each in Path("out").glob("cases/*/case.json")]
    assert len({each["parameters"]["seed"] for each in about}) == 4

    from mgkit.batch.inputs import files_of
    from mgkit.batch.study import read_study

    plan = read_study(path)
    assert {each.name for each in files_of(plan, plan.cases[0], Path("out").absolute())} == {
        "site.yaml",
        "ours.yaml",
        "meter.csv",
    }


def test_init_gives_a_folder_that_works_and_never_overwrites():
    assert {"site.yaml", "meter.csv", "study.yaml", "01_assess.ipynb"} <= {
        each.name for each in mg.batch.init("new")
    }
    own, shipped = (
        mg.simulate(mg.Scenario.load(each), runs=20).runs
        for each in ("new/site.yaml", "island_base")
    )
    pd.testing.assert_series_equal(own["demand_kwh"], shipped["demand_kwh"])
    assert own["unserved_kwh"].sum() > shipped["unserved_kwh"].sum()  # its storm hides the sun
    Path("new/site.yaml").write_text("mine")
    assert (mg.batch.init("new"), Path("new/site.yaml").read_text()) == ([], "mine")


def test_a_design_on_dask_is_the_same_though_a_worker_is_killed(cluster):
    client, worker = cluster
    ar_trace().to_csv("meter.csv")
    site = mg.Scenario.load("island_base").with_load("meter.csv")
    Path("meter.csv").unlink()
    design = mg.doe.full_factorial(
        {"generators.diesel.rated_kw": range(20, 100, 5), "maintenance": ["full", "none"]}
    )
    there = mg.doe.run(site, design, runs=3000, scheduler=client, progress=lambda *_: worker.kill())
    pd.testing.assert_frame_equal(there, mg.doe.run(site, design, runs=3000), check_exact=True)
    assert worker.poll() is not None


def test_a_batch_on_dask_needs_no_shared_disk_and_outlives_a_worker(cluster, monkeypatch):
    (client, worker), path = cluster, scenario_study()
    here = mg.batch.run(path, out="here").table
    from mgkit.batch import running

    def without_the_files(*arguments):
        Path("work").rename("gone")
        Path("data").rename("gone too")
        for outcome in on_cluster(*arguments):
            worker.kill()
            yield outcome

    on_cluster = running.on_cluster
    monkeypatch.setattr(running, "on_cluster", without_the_files)
    pd.testing.assert_frame_equal(
        mg.batch.run(path, out="there", scheduler=client.scheduler.address).table, here
    )


@pytest.mark.parametrize(("code", "is_ok"), [("", True), ("3", False)])
def test_a_notebook_may_leave_early(code, is_ok):
    cells = [f"import mgkit as mg\nmg.batch.record(x=1)\nraise SystemExit({code})", "1 / 0"]
    notebook = nbformat.v4.new_notebook(cells=list(map(nbformat.v4.new_code_cell, cells)))
    nbformat.write(notebook, "early.ipynb")
    Path("study.yaml").write_text("{notebook: early.ipynb, cases: [{name: a}]}")
    assert mg.batch.run("study.yaml", out="out").ok == is_ok


@pytest.mark.parametrize(
    "changed",
    ["n/meter.csv", "catalog/scenarios/mine.yaml", "lib/prices.py", "lib/rates.py", "helper.py"],
)
def test_what_a_notebook_reaches_by_way_of_other_files_is_an_input_too(changed):
    from mgkit.batch.inputs import digests_of, files_of, fingerprint
    from mgkit.batch.study import read_study

    meter = ar_trace(days=3).to_csv(header=["kW"])
    files = {
        "site.yaml": "loads: [{name: a, profile: n/meter.csv}]",
        "n/meter.csv": meter,
        "catalog/scenarios/mine.yaml": "loads: [{name: a, profile: 300}]",
        "lib/prices.py": "from . import rates",
        "lib/rates.py": "",
        "helper.py": "",
        "unused.py": "",
    }
    for name, text in files.items():
        Path("work", name).parent.mkdir(parents=True, exist_ok=True)
        Path("work", name).write_text(text)
    notebook("site = 'mine'", "import os, helper as h\nfrom lib.prices import P\nload('site.yaml')")
    plan = read_study(study(cases=[{}]))

    def after_changing(name):
        with Path("work", name).open("a") as file:
            file.write("\n")
        files = files_of(plan, plan.cases[0], Path("out").absolute())
        return fingerprint(plan, plan.cases[0], digests_of(plan, files), [])

    assert after_changing("unused.py") == after_changing("unused.py") != after_changing(changed)


@pytest.mark.slow
def test_a_design_with_a_named_factor_ends_in_a_pareto_chart_and_costs():
    Path("study.yaml").write_text(
        """
notebook: quick.ipynb
parameters: {scenario: capstone}
design:
  factors:
    plant:
      small: {generators.diesel.count: 1, solar.arrays.count: 1}
      large: {generators.diesel.count: 3, solar.arrays.count: 5}
    economics.fuel_per_gal: [3, 6]
"""
    )
    cells = [
        nbformat.v4.new_code_cell(
            "scenario = ''\nchanges = {}\nseed = 1", metadata={"tags": ["parameters"]}
        ),
        nbformat.v4.new_code_cell(
            "import mgkit as mg\n"
            "mg.batch.record(mg.simulate(mg.Scenario.load(scenario).replace(changes), runs=200, "
            "seed=seed))"
        ),
    ]
    nbformat.write(nbformat.v4.new_notebook(cells=cells), "quick.ipynb")
    table = mg.batch.run("study.yaml", out="out").table
    large = {"generators.diesel.count": 3, "solar.arrays.count": 5}
    capital = mg.cost(mg.Scenario.load("capstone").replace(large)).capital
    assert set(table.query("plant == 'large'")["capital"]) == {capital}
    page = Path("out/index.html").read_text()
    for words in ("plant matters most", "Pareto chart", "ANOVA for resilience", "net present cost"):
        assert words in page


def test_the_text_of_a_list_or_a_dict_becomes_one():
    names = {
        "a": "{generators.diesel.count: 3}",
        "b": "[0.50, None]",
        "c": "[1].csv",
        "d": "[a, 2]",
    }
    mg.batch.parse_parameters(names)
    assert names == {
        "a": {"generators.diesel.count": 3},
        "b": [0.5, None],
        "c": "[1].csv",
        "d": ["a", 2],
    }
