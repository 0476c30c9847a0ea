"""The 648-cell study, its ANOVA, and a batch of notebooks."""

import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

import pandas as pd
from statsmodels.formula.api import ols
from statsmodels.stats.anova import anova_lm

import mgkit as mg

from common import HOURS, Row, against_microgrids, peak_gb, seconds

FACTORS = {
    "generators.diesel.count": [1, 2, 3],
    "solar.arrays.count": [1, 3, 5],
    "batteries.racks.count": [1, 3, 5],
    "disturbances.0.kind": [
        "municipal_outage",
        "earthquake",
        "wildfire",
        "cyber_attack",
        "hurricane",
        "tsunami",
    ],
    "loads.site.profile": [
        {"kind": name, "mean_kw": kw}
        for name, kw in {
            "small_office": 20,
            "warehouse": 25,
            "medium_office": 65,
            "large_office": 75,
        }.items()
    ],
}


def study() -> pd.DataFrame:
    return mg.doe.run(
        mg.Scenario.load("capstone"), mg.doe.full_factorial(FACTORS), runs=100, workers=1
    )


def analyse(table: pd.DataFrame) -> object:
    return mg.doe.anova(table, response="resilience", factors=FACTORS, order=3)


def batch_against_loop(cases: int = 20) -> float:
    notebook = Path(__file__).parents[1] / "notebooks/01_assess.ipynb"
    listed = "".join(f"  - {{seed: {seed}, runs: 500}}\n" for seed in range(cases))
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "study.yaml").write_text(f"notebook: 01_assess\ncases:\n{listed}")

        def timed(*commands: list[object]) -> float:
            start = time.perf_counter()
            for each in commands:
                subprocess.run(
                    [sys.executable, "-m", *map(str, each)],
                    cwd=folder,
                    check=True,
                    capture_output=True,
                )
            return time.perf_counter() - start

        ours = timed(["mgkit", "batch", "study.yaml", "--out", "out"])
        loop = (
            ["papermill", notebook, f"{i}.ipynb", "-p", "seed", i, "-p", "runs", 500]
            for i in range(cases)
        )
        return timed(*loop) / ours


def measure() -> Iterator[Row]:
    yield Row(
        "648 cells x 100 runs, scenarios built too, 1 thread: times microgrids",
        against_microgrids(study, 64_800 * HOURS),
        30,
    )
    table = study()
    plain = table.rename(columns=dict(zip(FACTORS, "abcde", strict=True)))
    formula = f"resilience ~ ({' + '.join(f'C({name}, Sum)' for name in 'abcde')}) ** 3"
    ours, theirs = seconds(
        lambda: analyse(table), lambda: anova_lm(ols(formula, plain).fit(), typ=3), repeats=1
    )
    yield Row("its third-order ANOVA: times as fast as anova_lm", theirs / ours, 1)
    yield Row(
        "the study and its ANOVA: GB",
        peak_gb("import studies; studies.analyse(studies.study())"),
        at_most=1,
    )
    yield Row(
        "a batch of 20 assessments: times as fast as a loop over papermill",
        batch_against_loop(),
        1.5,
    )
