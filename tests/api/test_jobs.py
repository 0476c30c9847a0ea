"""Long work through a real server: progress, cancelling, the cache, a kill, and Dask."""

import io
import signal
import time
from pathlib import Path

import pandas as pd
import psutil
import pytest
import yaml

import mgkit as mg
from mgkit.api import limits
from mgkit.base.cache import Cache, key_for

from helpers import ar_trace
from servers import finished, server, under_way, until

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("ignore::mgkit.InputWarning")]

FACTORS = {"generators.0.count": [1, 2, 3], "maintenance": ["full", "none"]}
EXPERIMENT = {"scenario": "island_cfi", "design": {"factors": FACTORS}, "runs": 50, "seed": 3}
LONG = {
    "scenario": "island_base",
    "set": {"horizon_h": 8760},
    "design": {"factors": {"generators.diesel.rated_kw": list(range(500, 800))}},
    "runs": 3000,
}
CLINIC = {"loads": [{"name": "clinic", "profile": 100}], "utility": True}
ADVICE = {"scenario": CLINIC, "without": ["battery"], "runs": 50}


@pytest.fixture(scope="module")
def api(tmp_path_factory):
    with server(tmp_path_factory.mktemp("served")) as client:
        yield client


def submit(api, kind, body):
    response = api.post(f"/v1/jobs/{kind}", json=body)
    assert response.status_code == 202, response.text
    return response.json()


def result_of(api, job):
    finished(api, job)
    return api.get(f"/v1/jobs/{job['id']}/result").json()


def check_experiment(api):
    job = submit(api, "experiment", EXPERIMENT)
    found = result_of(api, job)
    design = mg.doe.full_factorial(FACTORS)
    table = mg.doe.run(mg.Scenario.load("island_cfi"), design, runs=50, seed=3)
    fit = mg.doe.anova(table, response="resilience", factors=FACTORS)
    assert pd.DataFrame(found["anova"]).set_index("term").equals(fit.table)
    means = table.groupby("cell")["resilience"].mean()
    assert [each["resilience"] for each in found["cells"]] == list(means)
    assert "- " + " - ".join(found["findings"]) == " ".join(fit.findings().text.split())
    runs = pd.read_csv(io.BytesIO(api.get(f"/v1/jobs/{job['id']}/files/runs.csv").content))
    assert runs.shape == table.shape
    return job


def test_an_experiment_gives_the_librarys_anova(api):
    job = check_experiment(api)
    assert submit(api, "experiment", EXPERIMENT)["status"] == "done"
    assert api.delete(f"/v1/jobs/{job['id']}").status_code == 409
    assert api.get(f"/v1/jobs/{job['id']}/files/other.csv").status_code == 404


def test_ranges_are_fitted_as_lines_and_runs_are_kept_without_an_anova(api):
    ranges = {
        f"generators.0.{key}": {"low": 0.1, "high": 0.9} for key in ("min_load", "availability")
    }
    body = EXPERIMENT | {"design": {"kind": "latin_hypercube", "cells": 8, "factors": ranges}}
    found = result_of(api, submit(api, "experiment", body))
    assert [each["df"] for each in found["anova"][:3]] == [1, 1, 1]
    other = result_of(api, submit(api, "experiment", body | {"seed": 4, "response": "utility_kwh"}))
    assert other["anova"] is None and "the same in every row" in other["findings"][0]
    assert other["cells"][0]["generators.0.min_load"] != found["cells"][0]["generators.0.min_load"]


def test_a_recommendation_from_a_meter_file_is_the_librarys(api):
    Path("meter.csv").write_text(text := ar_trace().rename("value").to_csv())
    known = {"tariff": {"energy_per_kwh": 0.2}, "critical": 0.5, "days": 2}
    asked = {"without": ["battery"], "runs": 50, "probability": 0.9}
    job = submit(api, "recommendation", {"meter": text, "set": {"name": "meter"}} | known | asked)
    under_way(api, job)
    choice = mg.search.recommend(mg.search.site_from("meter.csv", **known), days=2, **asked)
    found = result_of(api, job)
    assert found["summary"] == str(choice)
    assert any("No unit is stated" in each for each in found["assumptions"])
    options = pd.DataFrame(found["options"]).set_index("option")
    pd.testing.assert_frame_equal(options, choice.options, check_exact=True, check_dtype=False)
    report = api.get(f"/v1/jobs/{job['id']}/files/report.html")
    assert report.headers["content-type"].startswith("text/html")
    assert report.text.count("<img") >= 4
    design = yaml.safe_load(api.get(f"/v1/jobs/{job['id']}/files/design.yaml").text)
    assert api.post("/v1/simulate", json={"scenario": design, "runs": 5}).status_code == 200


@pytest.mark.parametrize(
    ("kind", "body", "message"),
    [
        ("experiment", EXPERIMENT | {"response": "resilence"}, "Did you mean 'resilience'"),
        ("experiment", EXPERIMENT | {"design": {"factors": {"crew": [1, 2]}}}, "crews"),
        ("experiment", EXPERIMENT | {"design": {"factors": {"crews": [*range(2001)]}}}, "cells"),
        ("experiment", EXPERIMENT | {"runs": 10**6}, "server's limit"),
        ("recommendation", ADVICE | {"probability": 2}, "probability: found 2"),
        ("recommendation", ADVICE | {"runs": 10**6}, "server's limit"),
        ("recommendation", ADVICE | {"meter": "a"}, "either scenario or meter"),
        ("recommendation", {"meter": "time,kW"}, "meter.csv: holds no rows"),
    ],
)
def test_a_bad_job_is_refused_at_once(api, kind, body, message):
    response = api.post(f"/v1/jobs/{kind}", json=body)
    assert response.status_code == 422
    assert message in response.json()["detail"]
    assert "/" not in response.json()["detail"]


def test_long_jobs_stall_nothing_fill_the_queue_and_can_be_cancelled(api):
    jobs = [submit(api, "experiment", LONG), submit(api, "recommendation", ADVICE | {"seed": 9})]
    under_way(api, jobs[0])
    assert submit(api, "experiment", LONG)["id"] == jobs[0]["id"]
    assert api.post("/v1/simulate", json={"scenario": "island_cfi", "runs": 9}).status_code == 200
    assert api.get(f"/v1/jobs/{jobs[0]['id']}/result").status_code == 409
    more = (EXPERIMENT | {"seed": 100 + i} for i in range(limits.WAITING_JOBS - 1))
    *queued, refused = (api.post("/v1/jobs/experiment", json=each) for each in more)
    assert {each.json()["status"] for each in queued} == {"queued"}
    assert (refused.status_code, "retry-after" in refused.headers) == (429, True)
    for job in (*(each.json() for each in queued), *jobs):
        assert api.delete(f"/v1/jobs/{job['id']}").json()["status"] == "cancelled"
    assert any(api.process.cpu_percent(0.25) < 20 for _ in range(60))
    psutil.wait_procs(api.process.children(), timeout=30)  # they are reaped a moment later
    assert not api.process.children()


@pytest.mark.parametrize("how", [signal.SIGKILL, signal.SIGTERM])
def test_results_survive_a_restart_and_a_job_that_it_cut_off_says_so(tmp_path, how):
    quick = {"scenario": "island_cfi", "runs": 9}
    with server(tmp_path) as api:
        before = result_of(api, done := submit(api, "experiment", EXPERIMENT))
        api.post("/v1/simulate", json=quick)
        under_way(api, cut_off := submit(api, "experiment", LONG))
        api.process.send_signal(how)
        api.process.wait(30)
    with server(tmp_path) as api:
        assert api.get(f"/v1/jobs/{done['id']}/result").json() == before
        assert api.post("/v1/simulate", json=quick).headers["x-cache"] == "hit"
        status = api.get(f"/v1/jobs/{cut_off['id']}").json()
        assert (status["status"], "Submit it again" in status["error"]) == ("interrupted", True)
        assert submit(api, "experiment", LONG)["status"] in ("queued", "running")


def test_jobs_run_on_dask_and_stop_there(tmp_path, cluster):
    client, _ = cluster
    with server(tmp_path, "--scheduler", client.scheduler.address) as api:
        check_experiment(api)
        under_way(api, job := submit(api, "recommendation", ADVICE))
        assert not api.process.children()
        assert "options" in result_of(api, job)
        workers = [psutil.Process(pid) for pid in client.run(lambda: psutil.Process().pid).values()]
        job = submit(api, "recommendation", {"scenario": "office_today", "runs": 10_000})
        until(api, job, lambda _: any(each.children() for each in workers))
        api.delete(f"/v1/jobs/{job['id']}")
        assert any(time.sleep(0.1) or not any(x.children() for x in workers) for _ in range(200))


def test_the_cache_keeps_what_was_used_last_within_its_limit(tmp_path):
    cache, keys = Cache(tmp_path, 0.0035), [key_for(str(i)) for i in range(4)]
    (tmp_path / "notes.txt").write_bytes(bytes(9000))
    for key in keys:
        assert cache.put(key, key.encode() * 31)
        time.sleep(0.02)
        assert cache.get(keys[0]) == keys[0].encode() * 31
        time.sleep(0.02)
    assert [cache.get(key) is None for key in keys] == [False, True, False, False]
    assert not cache.put(keys[1], bytes(4000))
    (tmp_path / keys[3]).write_bytes((tmp_path / keys[3]).read_bytes()[:-1])
    assert cache.get(keys[3]) is None
    assert (tmp_path / "notes.txt").exists()
