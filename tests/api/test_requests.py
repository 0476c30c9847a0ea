"""The routes that answer at once, and what the server refuses."""

import json
import math
import re
import socket
from concurrent.futures import ThreadPoolExecutor

import jsonschema
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from openapi_spec_validator import validate

import mgkit as mg
from mgkit.api import limits
from mgkit.cli import main

from helpers import ar_trace
from servers import server

pytestmark = pytest.mark.slow

SMALL = {
    "horizon_h": 48,
    "loads": [{"name": "clinic", "profile": 80}],
    "generators": [{"name": "diesel", "count": 2, "rated_kw": 100}],
    "disturbances": [{"name": "storm", "damage": {"diesel": 0.3}}],
}
# Notes each use of a secret file and each call to a host, which no request may cause.
WATCHED = """
import os, sys
log = os.open("misuse.log", os.O_WRONLY | os.O_CREAT)
def hook(event, arguments):
    is_read = event in ("open", "os.scandir", "os.listdir") and "secrets." not in str(arguments)
    is_call = event in ("socket.connect", "socket.getaddrinfo")
    if is_call or (is_read and "secret" in str(arguments)):
        os.write(log, f"{event} {arguments}\\n".encode())
sys.addaudithook(hook)
from mgkit.cli import main
main()
"""


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("served")


@pytest.fixture(scope="module")
def api(folder):
    closed = {"MGKIT_PVGIS_URL": "http://127.0.0.1:1"}
    with server(folder, program=("-c", WATCHED), environment=closed) as client:
        yield client


def simulate(api, scenario=SMALL, **more):
    return api.post("/v1/simulate", json={"scenario": scenario, "runs": 10} | more)


def strict(response):
    assert response.status_code == 200, response.text
    return json.loads(response.text, parse_constant=pytest.fail)


def summary_of(result):
    rows = result.summary().to_dict("index").items()
    return {k: {x: v if math.isfinite(v) else None for x, v in row.items()} for k, row in rows}


def test_the_papers_three_queries(api):
    """Buetow et al. (2022), Figures 40 to 42: grids, loads and disturbances."""
    catalog = strict(api.get("/v1/catalog"))
    for kind, rows in mg.catalog().groupby("kind"):
        assert [each["name"] for each in catalog[kind]] == list(rows["name"])
        for name in rows["name"]:
            assert strict(api.get(f"/v1/catalog/{kind}/{name}"))
    damage = api.get("/v1/catalog/disturbances/buetow_hurricane").json()["damage"]
    assert damage == mg.scenario.Disturbance(kind="buetow_hurricane").damage
    grid = api.get("/v1/catalog/scenarios/capstone").json()
    assert simulate(api, grid).json() == simulate(api, "capstone").json()
    missing = api.get("/v1/catalog/scenarios/capston")
    assert (missing.status_code, "Did you mean 'capstone'" in missing.text) == (404, True)


def test_the_papers_series_has_exactly_the_librarys_numbers_and_is_cached(api):
    """Figure 43: ten runs of a named grid, load and disturbance."""
    changes = {"loads.site.profile.kind": "warehouse", "disturbances.0.kind": "buetow_hurricane"}
    asked = {"set": changes, "seed": 4, "with_runs": True, "timeline": 3}
    first, again = (simulate(api, "capstone", **asked) for _ in range(2))
    assert [each.headers["x-cache"] for each in (first, again)] == ["miss", "hit"]
    found = strict(first)
    assert found == strict(again)
    site = mg.Scenario.load("capstone").replace(changes)
    result = mg.simulate(site, runs=10, seed=4)
    assert found["summary"] == summary_of(result)
    assert found["assumptions"] == mg.analysis.assumptions(site)
    for key, table in (("runs", result.runs), ("timeline", result.timeline(3))):
        sent = pd.DataFrame(found[key]).iloc[:, 1:].drop(columns="time", errors="ignore")
        assert sent.astype(float).equals(table[sent.columns].astype(float).reset_index(drop=True))
        assert len(sent.columns) >= len(table.columns) - 1
    assert {"runs", "timeline"}.isdisjoint(simulate(api).json())


def test_what_is_undefined_or_unbounded_is_null(api):
    summary = strict(simulate(api, set={"disturbances": None}))["summary"]
    assert summary["unserved_kwh"]["ci_high"] is summary["first_shortfall_h"]["mean"] is None


def test_fifty_requests_at_once_each_get_their_own_answer(api):
    names = ["island_base", "capstone", "office_on_grid", "two_bus_base", "island_cfi"]
    asked = [(names[i % 5], {"horizon_h": 100 + i}, i) for i in range(50)]
    with ThreadPoolExecutor(50) as pool:
        found = pool.map(lambda x: simulate(api, x[0], set=x[1], seed=x[2], runs=200), asked)
    for (name, changes, seed), response in zip(asked, found, strict=True):
        result = mg.simulate(mg.Scenario.load(name).replace(changes), runs=200, seed=seed)
        assert strict(response)["summary"] == summary_of(result)


def test_a_change_to_the_servers_own_catalog_is_not_answered_from_the_cache(api, folder):
    (entry := folder / "catalog/loads/ours.yaml").parent.mkdir(parents=True)
    for kw in (10, 20):
        entry.write_text(f"constant: {kw}")
        found = simulate(api, set={"loads.clinic.profile": "ours"}).json()
        assert found["summary"]["demand_kwh"]["mean"] == 48 * kw
    assert str(folder) not in api.get("/v1/catalog").text


@pytest.mark.parametrize(
    "asked",
    [
        {"set": {"generators.diesel.cuont": 1}},
        {"set": {"horizon_h": -1}},
        {"runs": 0},
        {"seed": 1.5},
    ],
)
def test_bad_input_gets_the_librarys_message(api, asked):
    with pytest.raises(mg.InputError) as error:
        site = mg.Scenario.from_dict(SMALL).replace(asked.get("set", {}))
        mg.simulate(site, runs=asked.get("runs", 1), seed=asked.get("seed", 1))
    response = simulate(api, **asked)
    assert (response.status_code, response.json()) == (422, {"detail": str(error.value)})


@pytest.mark.parametrize(
    ("body", "message"),
    [
        ('{"scenario": "capstone", "rnus": 1}', "rnus: unknown key. Did you mean 'runs'"),
        ("{}", "scenario: is needed"),
        ('{"scenario": 1, "scenario": 2}', "given twice"),
        ('{"scenario": "capstone", "set": {"horizon_h": NaN}}', "horizon_h"),
        ("[" * 100_000, "nested more than 30"),
        ('{"scenario"', "not valid JSON"),
        ('{"scenario": "capstone", "runs": 1000000000}', "server's limit"),
        ('{"scenario": "capstone", "runs": 60000, "with_runs": true}', "runs to list"),
        ('{"scenario": "capstone", "runs": 1, "set": {"horizon_h": 8e5, "step_min": 1}}', "limit"),
        (json.dumps({"scenario": [{"learn": 1, "growth": i} for i in range(51)]}), "to learn"),
    ],
    ids=lambda x: x[:20],
)
def test_what_is_malformed_or_too_much_is_refused(api, body, message):
    response = api.post("/v1/simulate", content=body, headers={"content-type": "application/json"})
    assert response.status_code == 422
    assert message in response.json()["detail"]


VALUES = st.recursive(
    st.none() | st.booleans() | st.integers() | st.floats() | st.text(max_size=5),
    lambda inner: st.lists(inner, max_size=2) | st.dictionaries(st.text(max_size=5), inner),
    max_leaves=3,
)
KEYS = {
    "simulate": "scenario set runs seed timeline with_runs",
    "jobs/experiment": "scenario set design runs response order",
    "jobs/recommendation": "scenario meter tariff weather days without prices load_options",
}


@settings(max_examples=250)
@given(st.sampled_from([(x, key) for x in KEYS for key in KEYS[x].split()]), VALUES)
def test_no_value_crashes_the_server(api, place, value):
    route, key = place
    body = {"scenario": SMALL, "runs": 2} | ({} if route == "simulate" else {"seed": -1})
    body |= {"design": {}} if "experiment" in route else {}
    text, headers = json.dumps(body | {key: value}), {"content-type": "application/json"}
    assert api.post(f"/v1/{route}", content=text, headers=headers).status_code in (200, 422)


def test_a_large_body_is_refused_whether_or_not_its_size_is_stated(api):
    with socket.create_connection((api.base_url.host, api.base_url.port)) as line:
        line.sendall(
            b"POST /v1/simulate HTTP/1.1\r\nHost: localhost\r\nContent-Type: application/json\r\n"
            b"Content-Length: 99999999999\r\n\r\n"
        )
        assert line.recv(12) == b"HTTP/1.1 413"
    chunks, headers = iter([b" " * 10**6] * 21), {"content-type": "application/json"}
    assert api.post("/v1/simulate", content=chunks, headers=headers).status_code == 413


def test_requests_beyond_the_queue_are_turned_away(api):
    count = limits.WAITING_REQUESTS + 20
    with ThreadPoolExecutor(count) as pool:
        found = list(pool.map(lambda _: simulate(api, "island_base", runs=100_000), range(count)))
    assert {each.status_code for each in found} == {200, 429}
    assert sum(each.status_code == 200 for each in found) >= limits.WAITING_REQUESTS


def test_a_request_reaches_no_file_and_no_host(api, folder):
    ar_trace().to_csv(folder / "secret.csv")
    for name in ("secret.yaml", "secret.json", "secret"):
        (folder / name).write_text(json.dumps(SMALL))
    paths = ["kind", "weather", "functions", "utility.tariff", "utility.outages"]
    paths += [f"loads.clinic.{key}" for key in ("kind", "profile", "critical_profile")]
    paths += [f"loads.clinic.profile.{x}" for x in ("file", "model", "temperature", "reference")]
    paths += ["generators.diesel.kind", "disturbances.storm.kind"]
    site = SMALL | {"utility": True}

    def requests(name):
        yield "simulate", {"scenario": name}
        for path in paths:
            yield "simulate", {"scenario": site, "set": {path: name}}
        wind = [{"name": "mill", "rated_kw": 9, "turbine": name}]
        yield "simulate", {"scenario": site | {"weather": "miami", "wind": wind}}
        design = {"factors": {"loads.clinic.profile": [1, name]}}
        yield "jobs/experiment", {"scenario": site, "design": design}
        for key in ("scenario", "tariff", "weather"):
            yield "jobs/recommendation", {"scenario": site, key: name}
        yield "jobs/recommendation", {"scenario": site, "prices": {"generator.kind": name}}

    for name in ("secret", "secret.csv", str(folder / "secret.yaml"), "catalog/../secret.json"):
        absent = name.replace("secret", "secres")
        for (route, body), (_, other) in zip(requests(name), requests(absent), strict=True):
            found, expected = (api.post(f"/v1/{route}", json=each) for each in (body, other))
            assert found.status_code == 422, body
            assert found.text == expected.text.replace("secres", "secret")  # nor is it told of
    for path in ("catalog/scenarios/secret.yaml", "catalog/loads/..%2Fsecret", "jobs/..%5Csecret"):
        assert api.get(f"/v1/{path}").status_code == 404
    place = {"weather": {"latitude": 32.9, "longitude": -117.2}}
    assert "calls no other host" in simulate(api, set=place).text
    assert (
        "no other host" in api.post("/v1/jobs/recommendation", json=place | {"scenario": site}).text
    )
    assert (folder / "misuse.log").read_text() == ""


@pytest.mark.parametrize(
    ("headers", "status"),
    [
        ({"origin": "https://example.org"}, 403),
        ({"origin": "null"}, 403),
        ({"origin": "http://127.0.0.1:1"}, 403),
        ({"sec-fetch-site": "cross-site"}, 403),
        ({"host": "example.org", "origin": "http://example.org"}, 403),
        ({"content-type": "text/plain"}, 415),
        ({"host": "localhost:5", "origin": "http://localhost:5"}, 200),
    ],
)
def test_a_web_page_cannot_drive_it(api, headers, status):
    response = api.post("/v1/simulate", json={"scenario": SMALL, "runs": 1}, headers=headers)
    assert response.status_code == status
    assert "access-control-allow-origin" not in response.headers


def test_the_description_is_valid_and_holds_the_scenarios_own_schema(api):
    described = strict(api.get("/openapi.json"))
    validate(described)
    schemas = described["components"]["schemas"]
    assert schemas["Scenario"]["properties"].keys() >= mg.Scenario.model_fields.keys()

    def fits(name, value):
        schema = {"$ref": f"#/components/schemas/{name}", "components": described["components"]}
        return jsonschema.Draft202012Validator(schema).is_valid(value)

    assert fits("Simulation", {"scenario": SMALL})
    assert not fits("Simulation", {"scenario": SMALL | {"horizon_h": -1}})
    assert fits("Simulated", simulate(api, with_runs=True, timeline=0).json())
    assert not re.search(r'(src|href)="(https?:)?//', api.get("/docs").text)


def test_another_host_needs_a_token(tmp_path):
    with server(tmp_path, "--host", "0.0.0.0") as api:
        token = re.search(r"token .* is (\S+)", api.printed)[1]
        for path in ("/v1/catalog", "/openapi.json", "/docs", f"/v1/catalog?token={token}"):
            assert api.get(path).status_code == 401
        for sent, status in ((token, 200), (token[:-1], 401), ("é", 401)):
            value = b"Bearer " + sent.encode("latin-1")
            assert api.get("/v1/catalog", headers={"authorization": value}).status_code == status
        assert api.get(f"/docs?token={token}", follow_redirects=True).status_code == 200
        assert api.get("/v1/catalog", headers={"origin": "http://example.org"}).status_code == 403


def test_a_port_that_is_taken_is_named(api, capsys):
    with pytest.raises(SystemExit):
        main(["serve", "--port", str(api.base_url.port)])
    assert f"Cannot serve on 127.0.0.1, port {api.base_url.port}" in capsys.readouterr().err
