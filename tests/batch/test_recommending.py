"""`mgkit recommend`: its files, a portfolio, and its panel."""

import re
import shutil
from pathlib import Path

import pandas as pd
import pytest

import mgkit as mg
from mgkit.batch import reports
from mgkit.batch.reports import publish
from mgkit.cli import main

from helpers import ar_trace

FILES = [
    "design.yaml",
    "finance.xlsx",
    "options.xlsx",
    "recommend.ipynb",
    "report.html",
    "today.yaml",
]


def meter(path, scale=1):
    (scale * ar_trace()).rename("kW").to_csv(path)


@pytest.mark.slow
def test_the_command_writes_files_that_stand_alone(capsys, monkeypatch):
    meter("$a$ <b>.csv")
    flags = "--tariff 0.25,10,100 --weather miami --critical 0.4 --days 2 --roof-kw 60 --runs 50"
    flags += " --without battery --price generator.capital_per_kw=1000"
    with pytest.raises(SystemExit, match="0"):
        main(["recommend", "$a$ <b>.csv", *flags.split()])
    printed = capsys.readouterr()
    stages = re.findall(r"([A-Z][a-z]+ing) .*\.\n", printed.err)
    assert "Buy " in printed.out
    assert [stage for stage in stages if stage != "Compiling"] == [
        "Reading",
        "Searching",
        "Confirming",
        "Finding",
        "Writing",
    ]
    assert sorted(each.name for each in Path("recommendation").iterdir()) == FILES
    page = Path("recommendation/report.html").read_text()
    assert page.count("<img") == 7 and "No description" not in page
    assert "What to buy for $a$ &lt;b&gt;" in page and "generator $1,000/kW" in page

    shutil.move("recommendation", "elsewhere")
    Path("$a$ <b>.csv").unlink()
    monkeypatch.chdir("elsewhere")
    today, design = mg.Scenario.load("today.yaml"), mg.Scenario.load("design.yaml")
    row = pd.read_excel("options.xlsx", index_col=0).loc["recommended"]
    found = mg.simulate(design, runs=10_000).estimate("survived")
    assert found.mean == pytest.approx(row["survived"], abs=5 * found.se)
    assert (design.solar[0].rated_kw, today.utility.tariff.demand_per_kw_month) == (60, 10)
    assert round(mg.analysis.worth(design, against=today, runs=2).capital) == row["capital"]


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--tariff 0.12,18", "must be 3 numbers"),
        ("--location 32.9", "must be 2 numbers"),
        ("--location 1,2 --weather miami", "Keep one"),
        ("--price battery", "--price: found"),
    ],
)
def test_bad_flags_are_named(flags, message, capsys):
    with pytest.raises(SystemExit, match="2"):
        main(["recommend", "meter.csv", *flags.split()])
    assert message in capsys.readouterr().err
    assert not Path("recommendation").exists()


@pytest.mark.parametrize("failing", range(5))
def test_a_file_that_cannot_be_replaced_leaves_the_old_set(failing, monkeypatch):
    for folder, names in (("new", "abc"), ("out", "ac")):
        Path(folder).mkdir()
        for name in names:
            Path(folder, name).write_text(folder)
    replace, calls = Path.replace, iter(range(99))

    def locked(origin, target):
        if next(calls) == failing:
            raise PermissionError(13, "Permission denied")
        return replace(origin, target)

    monkeypatch.setattr(reports, "move", locked)
    with pytest.raises(mg.InputError, match="open in another program"):
        publish(Path("new"), Path("out"))
    assert {x.name: x.read_text() for x in Path("out").iterdir()} == {"a": "out", "c": "out"}


@pytest.mark.slow
def test_a_folder_of_meter_files_gives_a_portfolio_table():
    Path("meters").mkdir()
    meter("meters/small.csv")
    meter("meters/large.csv", 4)
    Path("meters/notes.csv").write_text("no data")
    Path("study.yaml").write_text(
        "notebook: 09_recommend\nparameters: {without: [battery], runs: 20, critical: 0.5}\n"
        "cases: {site: meters}"
    )
    done = mg.batch.run("study.yaml", out="portfolio")
    table = done.table.set_index("case")
    assert not done.ok and sorted(table.index) == ["large", "small"]
    assert 1.5 < table.at["large", "capital"] / table.at["small", "capital"] < 4  # cheaper by size
    assert (table["survived"] > 0.95).all()
    with pytest.raises(mg.InputError, match="is a folder"):
        mg.search.site_from("meters")
