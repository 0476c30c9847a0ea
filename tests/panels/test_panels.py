"""The panels without a browser: controls are set as a user would set them."""

import io
import subprocess
import sys
import threading
import zipfile
from pathlib import Path

import ipywidgets as w
import pandas as pd
import pytest
from pytest import approx

import mgkit as mg
from mgkit.panels import outcome
from mgkit.panels.browser import MAX_UPLOAD_MB, Arrival
from mgkit.panels.panel import within
from mgkit.scenario.editing import additions, parts_of

from helpers import ar_trace, site
from screen import click, control, enter, text_of, upload


@pytest.fixture
def panel():
    panel = mg.panels.ScenarioPanel(runs=1500)
    yield panel
    panel._worker.wait()


def test_the_answer_follows_a_change_and_is_that_of_simulate(panel):
    control(panel, "Units").value = "6"
    expected = mg.simulate(
        mg.Scenario.load("island_base").replace({"generators.0.count": 6}), runs=1500
    )
    assert panel.result.runs.equals(expected.runs)
    assert expected.estimate("resilience").text().split()[0] in text_of(panel)


def test_a_page_that_was_built_while_the_answer_came_is_sent_it_again(panel, monkeypatch):
    panel._worker.wait()
    sent = []
    monkeypatch.setattr(w.Widget, "_send", lambda _, message, buffers=None: sent.append(message))
    arrival = next(each for each in within(panel) if isinstance(each, Arrival))
    arrival._handle_custom_msg({}, [])
    assert any("1,500 runs, seed 1" in str(each["state"].get("value")) for each in sent)


def test_a_bad_entry_is_explained_beside_its_field_and_changes_nothing(panel):
    before, row = panel.value, panel._form.rows["generators.0.rated_kw"]
    row.control.value = "<b>many</b>"
    assert panel.value is before and "&lt;b&gt;many" in row.message.value
    control(panel, "Units").value = "5"
    assert row.control.value == "<b>many</b>"
    row.control.value = "400"
    assert panel.value.generators[0].rated_kw == 400 and not row.message.value


def test_a_slow_old_answer_does_not_overwrite_a_newer_one(panel, monkeypatch):
    panel._worker.wait()
    started, go_on, shown = threading.Event(), threading.Event(), []
    draw = outcome.picture

    def slowly(*arguments, **options):
        started.set()
        go_on.wait(30)
        return draw(*arguments, **options)

    monkeypatch.setattr(outcome, "picture", slowly)
    panel._outcome.cards.observe(lambda _: shown.append(panel._outcome.answer.result), "value")
    control(panel, "Units").value = "1"
    assert started.wait(30)
    control(panel, "Units").value = "7"
    go_on.set()
    panel._worker.wait()
    assert [(each.scenario.generators[0].count, len(each.runs)) for each in shown] == [
        (7, 1000),
        (7, 1500),
    ]


def test_a_fault_in_the_background_is_shown(panel, monkeypatch):
    panel._worker.wait()
    monkeypatch.setattr(outcome, "simulate", lambda *_, **__: 1 / 0)
    control(panel, "Units").value = "5"
    with pytest.raises(mg.InputError):
        panel.result  # noqa: B018
    assert "ZeroDivisionError" in text_of(panel) and "earlier design" in text_of(panel)


@pytest.mark.parametrize("name", ["campus", "set_point_grid", "two_bus_base"])
@pytest.mark.slow
def test_nothing_is_lost_on_the_way_through(name):
    original = mg.Scenario.load(name)
    panel = mg.panels.ScenarioPanel(original, runs=2)
    for path in {path.partition(".")[0]: path for path in parts_of(original)}.values():
        panel._part.value = path
        panel._form.more.value = True
        for row in panel._form.rows.values():
            if isinstance(row.control, w.Text) and row.control.value and row._field.type is None:
                row.control.value += " "  # as if it were typed again
                assert not row.message.value, row.path
    upload(panel, "Upload a scenario", panel._downloads["Scenario"]())
    assert mg.simulate(panel.value, runs=3).runs.equals(mg.simulate(original, runs=3).runs)
    assert (panel.value.threats, panel.value.functions, panel.value.cases) == (
        original.threats,
        original.functions,
        original.cases,
    )


@pytest.mark.slow
def test_everything_can_be_added_removed_and_undone():
    start = site(weather="ouessant", gas=True, generators={"rated_kw": 9, "bus": "far"})
    panel = mg.panels.ScenarioPanel(start, runs=2)
    for label, choice in additions().items():
        if label != "Gas":
            panel._new.value = choice
            control(panel, "Add").click()
            assert len(parts_of(panel.value)) == len(parts_of(start)) + 1, (
                label,
                panel._message.value,
            )
            control(panel, "Remove").click()
            assert panel.value == start
    control(panel, "Undo").click()
    assert panel.value != start


@pytest.mark.slow
def test_a_download_holds_the_data_of_the_files_that_it_named():
    ar_trace().to_csv("meter.csv")
    panel = mg.panels.ScenarioPanel(mg.Scenario.load("island_base").with_load("meter.csv"), runs=20)
    Path("away.yaml").write_bytes(panel._downloads["Scenario"]()[1])
    Path("meter.csv").unlink()
    assert mg.simulate(mg.Scenario.load("away.yaml"), runs=20).runs.equals(panel.result.runs)
    assert b"will the power stay on" in panel._downloads["Report"]()[1]


def test_an_upload_that_is_too_large_is_refused_in_words(panel):
    about = {"id": 1, "name": "big.csv", "size": 10**9, "at": 0, "is_first": True, "is_last": False}
    control(panel, "Upload a scenario")._on_chunk(None, about, [b"x"])
    assert f"the limit is {MAX_UPLOAD_MB} MB" in text_of(panel)


@pytest.mark.slow
def test_a_misread_trace_is_corrected_and_handed_over(panel):
    trace, before = mg.panels.TracePanel("ouessant_14_days", scenario_panel=panel), panel.value
    upload(trace, "Upload meter data", ("meter.csv", ar_trace(step_min=15).to_csv().encode()))
    assert trace.value.trace.mean().item() == approx(150, rel=0.02)
    click(trace, "How to read it")
    enter(trace, {"Unit": "MW", "Or paste the bills": "1 2 3"})
    click(trace, "Use in scenario")
    assert "3 totals" in text_of(trace) and "marked in red" in text_of(trace)
    assert panel.value is before
    enter(trace, {"Or paste the bills": ""})
    click(trace, "Use in scenario")
    assert panel.value.loads[0].profile.learned.trace.mean().item() == approx(150_000, rel=0.02)
    model = trace.value
    upload(trace, "Upload meter data", ("empty.csv", b""))
    assert trace.value is model and "the file is empty" in text_of(trace)


@pytest.mark.parametrize(
    ("kind", "run", "metric"),
    [("StudyPanel", "Run study", "resilience"), ("TradeSpacePanel", "Find the front", "survived")],
)
@pytest.mark.slow
def test_the_batch_file_repeats_the_work(kind, run, metric):
    sweep = getattr(mg.panels, kind)("capstone", runs=20)
    control(sweep, run).click()
    assert sweep.value is not None
    table = pd.read_csv(io.BytesIO(sweep._downloads["Results"]()[1]))
    zipfile.ZipFile(io.BytesIO(sweep._downloads["Batch file"]()[1])).extractall("here")
    batch = mg.batch.run("here/study.yaml", out="out")
    assert batch.ok, batch
    assert list(batch.table[metric]) == approx(list(table[metric]))


@pytest.mark.slow
def test_a_study_shows_its_size_refuses_bad_levels_and_can_be_cancelled():
    study = mg.panels.StudyPanel(runs=100_000)
    assert "27 combinations, 2,700,000 runs" in text_of(study)
    control(study, "Run study").click()
    control(study, "Cancel").click()
    assert study.value is None and "Cancelled" in text_of(study)
    text, message, _ = study._levels.lines["generators.diesel.count"]
    text.value = "2, -1"
    control(study, "Run study").click()
    assert "at least 0" in message.value and "Correct the levels" in study._message.value


@pytest.mark.slow
def test_a_design_opens_in_the_scenario_panel(panel):
    trade = mg.panels.TradeSpacePanel(panel, runs=100)
    control(trade, "Require at least [%]").value = "100"
    trade._levels.lines["generators.diesel.count"][0].value = "1 to 2"
    control(trade, "Find the front").click()
    assert trade.value.nearest is not None
    control(trade, "Open in scenario").click()
    assert "No design" in text_of(trade) and panel.value.generators[0].count == 2


def test_a_trace_without_noise_is_learned_all_the_same():
    times = pd.date_range("2024-01-01", periods=14 * 24, freq="h", name="time")
    panel = mg.panels.TracePanel()
    content = pd.Series(50 + times.hour, times, name="kW").to_csv().encode()
    upload(panel, "Upload meter data", ("rota.csv", content))
    panel._worker.wait()
    assert panel.value is not None and "no remainder to check" in text_of(panel)


@pytest.mark.slow
def test_python_ends_only_once_a_panel_has_stopped_its_work():
    code = """
import threading, time
from mgkit.panels.worker import Worker

started = threading.Event()

def work(job):
    started.set()
    try:
        while True:
            job.check()
            time.sleep(0.01)
    finally:
        print("stopped")

Worker(print).start(work)
started.wait()
"""
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "stopped\n"


def test_references_follow_a_renamed_part_and_go_with_a_removed_one():
    panel = mg.panels.ScenarioPanel("two_bus_base", runs=20)
    before = mg.analysis.eedmi(panel.value, runs=2).table
    control(panel, "Name").value = "2"
    assert panel.value.generators[0].name == "2" and panel._part.value == "generators.2"
    damaged = [key for case in panel.value.cases for key in case.damage]
    assert "2" in damaged and "GEN1" not in damaged
    assert list(mg.analysis.eedmi(panel.value, runs=2).table.index) == list(before.index)
    control(panel, "Remove").click()
    assert [each.name for each in panel.value.generators] == ["GEN2"]


def test_a_new_tank_feeds_the_generators_that_had_none(panel):
    control(panel, "New").value = "tanks", "tank_backup"
    control(panel, "Add").click()
    control(panel, "Name").value = "day tank"
    assert panel.value.generators[0].tank == "day tank"


def test_one_undo_takes_back_a_whole_drag(panel, monkeypatch):
    monkeypatch.setattr("mgkit.panels.workspace._DRAG_S", 600)
    for count in "567":
        control(panel, "Units").value = count
    control(panel, "Undo").click()
    assert panel.value.generators[0].count == 4


@pytest.mark.slow
def test_a_study_that_ends_after_an_edit_says_so_and_follows_another_site(panel):
    study = mg.panels.StudyPanel(panel, runs=30)
    with study._worker.lock:  # it cannot show anything until the edit is made
        control(study, "Run study").click()
        control(panel, "Units").value = "5"
    assert study.value is not None and "inputs have changed" in text_of(study)
    panel.value = site(generators={"rated_kw": 50})
    assert list(study._levels.lines) == ["generators.gen.count"]


@pytest.mark.parametrize("typed", ["750, 1,500", "1,500"])
def test_a_thousands_separator_in_levels_is_refused(typed):
    study = mg.panels.StudyPanel()
    control(study, "diesel, units").value = typed
    assert "write 1500" in text_of(study)


def add(panel, what):
    panel._new.value = additions()[what]
    control(panel, "Add").click()


def test_a_building_is_tested_for_the_outage_that_was_asked_for_with_the_fuel_that_it_has():
    panel = mg.panels.ScenarioPanel(site(utility=True, horizon_h=336), runs=100)
    add(panel, "Generator: diesel_giachetti")
    add(panel, "Tank: tank_backup")
    assert control(panel, "Resupply every [h]").value == "168"
    control(panel, "Outage length [days]").value = "3"
    (lost,) = panel.value.disturbances
    assert (lost.at_h, lost.damage["utility"], panel.value.horizon_h) == (0, 1, 72)
    add(panel, "Generator: diesel_giachetti")
    assert [each.tank for each in panel.value.generators] == ["tank 1"] * 2
    assert not panel.result.runs["survived"].any()
    assert "the fuel runs out" in text_of(panel) and "“Min load”: 0" in text_of(panel)
    add(panel, "Disturbance: hurricane")
    assert panel.value.disturbances[1].at_h == 0


def test_the_outage_length_counts_from_the_onset(panel):
    days = control(panel, "Outage length [days]")
    assert days.value == "13"
    days.value = "3"
    assert panel.value.horizon_h == 96
    panel._worker.wait()
    assert "for 3 days from the onset" in text_of(panel)
    assert "for 3 days from the onset" in " ".join(repr(mg.analysis.answer(panel.result)).split())
    days.value = "4h"
    assert (panel.value.horizon_h, days.value) == (28, "4 h")
    days.value = "long"
    assert panel.value.horizon_h == 28 and "Outage length" in panel._message.value


def test_what_is_set_is_in_view_also_if_a_kind_sets_it(panel):
    assert {"generators.0.tank", "generators.0.mttf_h"} <= set(panel._form.rows)
    assert "generators.0.capital_per_kw" not in panel._form.rows
    panel._part.value = "loads.0"
    assert "loads.0.critical_fraction" in panel._form.rows


def test_the_app_can_edit_the_load_that_it_was_started_with_and_read_no_other_file(monkeypatch):
    for name in ("meter.csv", "other.csv"):
        ar_trace().to_csv(name)
    Path("site.yaml").write_text("loads: [{name: a, profile: meter.csv}]\nutility: true")
    monkeypatch.setenv("MGKIT_APP", str(Path("site.yaml").absolute()))
    panel = mg.panels.ScenarioPanel("site.yaml", runs=2)
    panel._part.value = "loads.0"
    row = panel._form.rows["loads.0.profile"]
    row.control.value = row.control.value.replace("}", ", scale: 2}")
    assert panel.value.loads[0].profile.scale == 2
    row.control.value = "other.csv"
    assert "reads no files" in row.message.value
    panel._worker.wait()
