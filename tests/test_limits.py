"""Past a limit comes a refusal, within a cap on memory and on processor time."""

import gzip
import json
import subprocess
import sys
import zipfile
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import mgkit as mg

pytestmark = pytest.mark.slow

CAPPED = """
import json, resource, sys
import mgkit as mg, pyarrow.parquet, openpyxl
mg.simulate(mg.Scenario(loads=[{"name": "a", "profile": 1}]), runs=1)
taken = int(open("/proc/self/statm").read().split()[0]) * resource.getpagesize()
resource.setrlimit(resource.RLIMIT_AS, (taken + 3 * 2**30,) * 2)
resource.setrlimit(resource.RLIMIT_CPU, (int(resource.getrusage(0).ru_utime) + 60,) * 2)
for name in sys.argv[1:]:
    try:
        mg.simulate(mg.Scenario.load(name), runs=10**6) if "site" in name else mg.read_trace(name)
    except mg.InputError as error:
        print(json.dumps([name, str(error)]))
"""
LOAD = "loads: [{name: a, profile: 1}]\n"
LAUGHS = "a0: &a0 [1, 1]\n" + "".join(f"a{i + 1}: &a{i + 1} [*a{i}, *a{i}]\n" for i in range(28))
ENTITIES = '<!DOCTYPE feed [<!ENTITY a "aaaaaaaaaa"><!ENTITY b "&a;&a;&a;&a;">]><feed>&b;</feed>'
TEXTS = {
    "site_aliases.yaml": (LAUGHS, "aliases expand"),
    "site_deep.yaml": ("a: " + "[" * 100_000, "nest"),
    "site_deep.json": ('{"a":' * 100_000, "nested more than 30"),
    "site_digits.json": ('{"horizon_h": ' + "9" * 100_000 + "}", "horizon_h"),
    "site_units.yaml": (
        LOAD + "generators: [{name: g, rated_kw: 1, count: 1000000000}]",
        "at most 100,000",
    ),
    "site_steps.yaml": (LOAD + "horizon_h: 876600\nstep_min: 1", "Shorten horizon_h"),
    "site_runs.yaml": (LOAD + "horizon_h: 400000\nstep_min: 1", "limit for a site of this size"),
    "site_events.yaml": (LOAD + "generators: [{name: g, rated_kw: 1, mttf_h: 1e-9}]", "too large"),
    "entities.xml": (ENTITIES, "entities"),
    "deep.xml": ("<a>" * 100_000, "nested more than 30"),
    "wide.csv": ("2024-01-01,2\n" * 100_000 + "," * 100_000, "50,000 columns"),
    "span.csv": (
        "t,kW\n1900-01-01 00:00,1\n1900-01-01 00:01,1\n2199-01-01 00:00,1\n",
        "Check those dates",
    ),
    "long.csv": ("1 " * 2_000_000, "no column holds dates"),
}


@pytest.mark.skipif(sys.platform != "linux", reason="uses Linux's limits on a process")
def test_each_limit_gives_a_clear_refusal():
    for name, (text, _) in TEXTS.items():
        Path(name).write_text(text)
    with Path("huge.csv").open("wb") as file:
        file.truncate(1_100_000_000)
    Path("bomb.gz").write_bytes(gzip.compress(bytes(10**7)) * 300)
    with zipfile.ZipFile("entities.xlsx", "w") as archive:
        archive.writestr("[Content_Types].xml", ENTITIES)
    expected = {name: message for name, (_, message) in TEXTS.items()}
    expected |= {
        "huge.csv": "limit is 1,000 MB",
        "bomb.gz": "limit is 1,000 MB",
        "entities.xlsx": "entities",
    }
    out = subprocess.check_output([sys.executable, "-c", CAPPED, *expected], text=True)
    found = dict(map(json.loads, out.splitlines()))
    assert {
        name: found.get(name) for name, part in expected.items() if part not in found.get(name, "")
    } == {}


def test_ten_years_at_one_minute_load():
    import pyarrow as pa
    from pyarrow import csv

    index = pd.date_range("2010", "2020", freq="min", inclusive="left", unit="s")
    csv.write_csv(pa.table({"time": index, "kW": np.arange(len(index)) % 97}), "decade.csv")
    trace = mg.read_trace("decade.csv")
    assert (trace.index[-1], trace.sum()) == (index[-1], (np.arange(len(index)) % 97).sum())
