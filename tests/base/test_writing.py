"""What is written for other programs, and the caches."""

import errno
import importlib.util
import os
import subprocess
import sys
from pathlib import Path

import numba
import openpyxl
import pandas as pd
import pytest
from numba.core import caching

import mgkit as mg

from helpers import ar_trace


def test_a_spreadsheet_gets_accents_and_error_words_as_text():
    table = pd.DataFrame({"name": ["Hôpital 病院", "#N/A", "#DIV/0!", "=1+1"]})
    assert mg.save_table(table, "a.csv").read_bytes().startswith(b"\xef\xbb\xbfname\nH\xc3\xb4")
    assert mg.save_table(table[1:2], "plain.csv").read_bytes() == b"name\n#N/A\n"
    cells = openpyxl.load_workbook(mg.save_table(table, "a.xlsx")).active["A"][1:]
    assert [(x.value, x.data_type) for x in cells] == [(x, "s") for x in table["name"]]


@pytest.mark.parametrize("refusals", [2, 99])
def test_a_file_that_another_program_holds_is_waited_for_and_then_named(refusals, monkeypatch):
    Path("a.csv").write_text("old")
    replace, left = Path.replace, iter(range(refusals))

    def as_on_windows(origin, target):
        if next(left, None) is not None:
            raise PermissionError(errno.EACCES, "Access is denied")
        return replace(origin, target)

    monkeypatch.setattr(Path, "replace", as_on_windows)
    if refusals == 2:
        assert mg.save_table(pd.DataFrame({"x": [1]}), "a.csv").read_text() == "x\n1\n"
    else:
        with pytest.raises(mg.InputError, match="a.csv.*open in another program"):
            mg.save_table(pd.DataFrame({"x": [1]}), "a.csv")
        assert [(x.name, x.read_text()) for x in Path().iterdir()] == [("a.csv", "old")]


def compiled():
    """Import a compiled function anew, as another process would."""
    if not (source := Path("twice.py").absolute()).exists():
        source.write_text(
            "from mgkit.base.compiled import entry_point\n"
            "@entry_point\ndef twice(x):\n    return 2 * x\n"
        )
    spec = importlib.util.spec_from_file_location("mgkit", source)  # numba imports it by name
    module = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    assert module.twice(21) == 42
    return bool(module.twice.stats.cache_hits)


@pytest.fixture
def cache(monkeypatch):
    if numba.config.DISABLE_JIT:
        pytest.skip("nothing is compiled")
    monkeypatch.setattr(numba.config, "CACHE_DIR", "")
    return Path("__pycache__")


@pytest.mark.parametrize("files", ["*.nbi", "*.nbc"])
@pytest.mark.parametrize("keep", [0, 40])
def test_a_damaged_cache_costs_one_compile(cache, files, keep):
    assert [compiled(), compiled()] == [False, True]
    (path,) = cache.glob(files)
    path.write_bytes(path.read_bytes()[:keep])
    assert [compiled(), compiled()] == [False, True]


@pytest.mark.parametrize(
    ("owner", "name", "number"),
    [
        (caching.IndexDataCacheFile, "_open_for_write", errno.ENOSPC),
        (caching._CacheLocator, "ensure_cache_path", errno.EROFS),
    ],
)
def test_a_full_or_read_only_cache_costs_a_compile(cache, owner, name, number, monkeypatch):
    def refuse(*arguments):
        raise OSError(number, "refused")

    monkeypatch.setattr(owner, name, refuse)
    with pytest.warns(UserWarning, match="compile it again"):
        assert [compiled(), compiled()] == [False, False]


@pytest.mark.parametrize("read_back", [lambda *_: None, None])
def test_a_numba_whose_cache_cannot_be_read_back_is_named(cache, read_back, monkeypatch):
    monkeypatch.setattr(caching.Cache, "_load_overload", read_back)
    with pytest.warns(UserWarning, match=f"read back.*numba {numba.__version__}"):
        assert not compiled()


@pytest.mark.slow
def test_the_cache_changes_no_result_follows_the_files_and_may_be_lost(monkeypatch):
    code = (
        "import sys, mgkit as mg; site = mg.Scenario.load('capstone').with_load('meter.csv');"
        "runs = mg.simulate(site, runs=5).runs.to_numpy(float);"
        "print(runs.tobytes().hex(), 'pvlib' in sys.modules)"
    )

    def run(cache="cache"):
        monkeypatch.setenv("MGKIT_CACHE", cache)
        return subprocess.check_output([sys.executable, "-W", "ignore", "-c", code]).split()

    ar_trace().to_csv("meter.csv")
    cold, warm = run(), run()
    assert (cold[1], warm) == (b"True", [cold[0], b"False"])
    for path in Path("cache/computed").iterdir():
        path.write_bytes(path.read_bytes().replace(b"1", b"2"))
    assert run() == run(os.devnull) == cold
    (2 * ar_trace()).to_csv("meter.csv")
    assert run()[0] != cold[0]


def test_compiling_the_engine_is_announced_and_loading_it_is_not(cache, monkeypatch, capsys):
    monkeypatch.setattr("mgkit.base.compiled._LARGEST", "twice")
    monkeypatch.delenv("MGKIT_PROGRESS", raising=False)
    said = [(compiled(), "Compiling" in capsys.readouterr().err) for _ in range(2)]
    assert said == [(False, True), (True, False)]
