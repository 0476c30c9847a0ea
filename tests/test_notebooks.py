"""Every study notebook runs headless, with few runs."""

import pytest

from mgkit.batch.notebook import execute
from mgkit.batch.page import report_of

from helpers import ROOT, ar_trace

QUICK = {
    "00_start_here": {},
    "07_master_plan": {"runs": 100, "evaluations": 20},
    "06_size_and_optimize": {"runs": 200, "evaluations": 60},
    "05_trade_space": {"runs": 50},
    "04_factorial_study": {"runs": 4},
    "03_mission_impact": {"runs": 20},
    "02_learn_and_extrapolate": {"trace": "meter.csv", "start": None, "runs": 20},
}


def test_no_notebook_is_left_out():
    assert {path.stem for path in ROOT.glob("notebooks/*.ipynb")} == {"01_assess", *QUICK}


@pytest.mark.parametrize("name", QUICK)
def test_a_notebook_runs_and_draws(name, tmp_path):
    ar_trace(days=57).to_csv("meter.csv")
    notebook = execute(ROOT / f"notebooks/{name}.ipynb", QUICK[name], tmp_path)
    page = report_of(notebook, name)
    assert page.count("<img") >= 2
    assert "No description" not in page
