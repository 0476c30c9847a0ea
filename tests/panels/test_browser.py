"""The panels in real Chromium, served by JupyterLab, and the page of the API; all on loopback."""

import json
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest
from playwright.sync_api import expect

import mgkit as mg

from browsing import click, enter, export, served, shot, unnamed_controls
from helpers import ar_trace
from servers import server

pytestmark = pytest.mark.browser


def resilience(page):
    expect(page.get_by_text("7,500 runs, seed 1")).to_be_attached()
    return float(page.locator(".mg-card b").nth(1).inner_text())


def journey(page):
    expect(page.locator(".mg-card")).to_have_count(3)
    first = resilience(page)
    page.get_by_label("Start from").evaluate("e => e.scrollIntoView()")
    for each in (page.locator(".mg-card").last, page.get_by_label("Units", exact=True)):
        expect(each).to_be_in_viewport(ratio=1)  # the answer stands beside the controls
    shot(page, "lab-start")

    name = "<img src=x onerror=alert(1)> $a$.csv"
    page.get_by_label("Upload meter data").set_input_files(export(name, 14))
    expect(page.get_by_text("onerror=alert(1)_ $a$.csv: read 'USAGE' in kWh")).to_be_visible()
    enter(page, "Or paste the bills", "\n".join(["700,000"] * 12))
    expect(page.get_by_role("cell", name="700,000")).to_have_count(12)
    click(page, "Use in scenario")
    expect(page.get_by_text("is now learned from")).to_be_visible()
    shot(page, "lab-trace")

    before = resilience(page)
    assert before != first
    click(page, "Pin to compare")
    expect(page.get_by_role("cell", name="1. the same")).to_be_visible()
    page.get_by_label("New", exact=True).select_option(label="Generator: diesel_500kw")
    click(page, "Add")
    expect(page.get_by_label("Name", exact=True)).to_have_value("generator 1")
    added = resilience(page)
    assert added > before
    page.get_by_label("Units slider").press("ArrowRight")
    expect(page.get_by_label("Units", exact=True)).to_have_value("2")
    expect(page.locator(".mg-card b").nth(1)).not_to_have_text(re.compile(f"^{added}0*$"))
    good = resilience(page)
    assert good > added
    shot(page, "lab-scenario")

    page.get_by_label("Rating [kW]", exact=True).fill("-5")
    page.keyboard.press("Enter")
    expect(page.get_by_role("alert").filter(has_text="must be at least 0")).to_be_visible()
    assert resilience(page) == good
    click(page, "More fields")
    shot(page, "lab-error")
    assert unnamed_controls(page) == []

    files = {}
    for label in ("Scenario", "Results"):
        with page.expect_download() as download:
            page.locator(".mg-button:visible", has_text=re.compile(f"^{label}$")).first.click()
        files[label] = download.value.path()
    shutil.copy(files["Scenario"], "downloaded.yaml")
    command = [sys.executable, "-m", "mgkit", "simulate", "downloaded.yaml", "--json"]
    mean = json.loads(subprocess.check_output(command))["summary"]["resilience"]["mean"]
    assert mean == pytest.approx(pd.read_csv(files["Results"])["resilience"].mean(), abs=1e-12)
    assert mean == pytest.approx(good, abs=5e-4)


def test_jupyterlab(page):
    mg.batch.init("work")
    options = ["--ip=127.0.0.1", "--allow-root", "--IdentityProvider.token=t", "--LabApp.news_url="]
    options += ["--LabApp.check_for_updates_class=jupyterlab.NeverCheckForUpdate"]
    options += ["--LabApp.extension_manager=readonly", "--LabApp.expose_app_in_browser=True"]
    settings = Path("lab/@jupyterlab/notebook-extension/tracker.jupyterlab-settings")
    settings.parent.mkdir(parents=True)
    settings.write_text('{"windowingMode": "none"}')  # so that cells out of view can be found
    with served("-m", "jupyterlab", "work", *options) as lab:
        page.goto(f"{lab.address}/lab/tree/00_start_here.ipynb?token=t")
        expect(page.get_by_text("| Idle")).to_be_visible()
        page.evaluate("jupyterapp.commands.execute('notebook:run-all-cells')")
        journey(page)

        # Five times what the server takes in one message.
        minutes = ar_trace(days=1050, step_min=1).round(12)
        minutes.to_csv("large.csv", index_label="time", header=["power (kW)"])
        assert Path("large.csv").stat().st_size > 50e6
        page.get_by_label("Upload meter data").set_input_files("large.csv")
        expect(page.get_by_text("large.csv: read 'power (kW)'")).to_be_visible()


def test_the_apis_page_works_offline_and_another_page_cannot_use_the_api(page, tmp_path):
    with server(tmp_path) as api:
        page.goto(str(api.base_url))
        page.get_by_text("/v1/simulate").click()
        page.get_by_role("button", name="Try it out").click()
        page.get_by_role("button", name="Execute").click()
        expect(page.locator(".live-responses-table")).to_contain_text('"ci_low"')
        shot(page, "api")
        page.route("http://127.0.0.1:4567/", lambda route: route.fulfill(body="elsewhere"))
        page.goto("http://127.0.0.1:4567/")
        stored = set((tmp_path / "cache").iterdir())
        script = """([url, mode]) => fetch(url, {method: "POST", mode,
            headers: {"content-type": "application/json"}, body: '{"scenario": "island_cfi"}'
        }).then(x => x.status, () => 0)"""
        for mode in ("cors", "no-cors"):
            assert page.evaluate(script, [f"{api.base_url}/v1/simulate", mode]) == 0
        assert set((tmp_path / "cache").iterdir()) == stored
