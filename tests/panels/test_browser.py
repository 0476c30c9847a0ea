"""The panels in real Chromium, served by JupyterLab and by the app, and reached on loopback."""

import json
import os
import re
import shutil
import socket
import subprocess
import sys
import time
from contextlib import contextmanager, suppress
from pathlib import Path

import httpx
import pandas as pd
import psutil
import pytest
from playwright.sync_api import expect, sync_playwright

import mgkit as mg

from helpers import ar_trace
from servers import server

pytestmark = pytest.mark.browser
expect.set_options(timeout=60_000)
SHOTS = os.environ.get("MGKIT_SCREENSHOTS")  # a folder, to look at the pages


@contextmanager
def served(*command):
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        port = probe.getsockname()[1]
    own = {f"JUPYTER_{name}_DIR": str(Path(name).absolute()) for name in ("CONFIG", "RUNTIME")}
    own["JUPYTERLAB_WORKSPACES_DIR"] = own["JUPYTERLAB_SETTINGS_DIR"] = str(Path("lab").absolute())
    with Path("server.log").open("w") as log:
        server = psutil.Popen(
            [sys.executable, "-m", *command, "--no-browser", f"--port={port}"],
            env=os.environ | own,
            stdout=log,
            stderr=log,
        )
    try:
        for _ in range(600):
            with suppress(OSError), socket.create_connection(("127.0.0.1", port), 1):
                break
            assert server.poll() is None, Path("server.log").read_text()
            time.sleep(0.1)
        yield f"http://127.0.0.1:{port}"
    finally:
        for each in (*server.children(recursive=True), server):
            with suppress(psutil.Error):
                each.kill()


@pytest.fixture
def page():
    if not shutil.which("chromium"):
        pytest.skip("needs Debian's chromium")
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
        page = browser.new_page(viewport={"width": 1366, "height": 768})
        page.set_default_timeout(60_000)
        page.route(
            re.compile(r"^https?://(?!127\.0\.0\.1[:/])"), lambda route: route.abort()
        )  # offline
        yield page
        shot(page, "last")
        browser.close()


def shot(page, name):
    if SHOTS:
        time.sleep(0.6)
        page.screenshot(path=f"{SHOTS}/{name}.png")


def export(path, days):
    """A meter file as a utility writes it: a preamble, date and time apart, and energy."""
    kw = 6 * ar_trace(days=days, step_min=15)
    rows = (f"Electric usage,{at:%Y-%m-%d,%H:%M},{x / 4:.2f},kWh" for at, x in kw.items())
    head = "Name,A. Customer\nAccount Number,12345\n\nTYPE,DATE,START TIME,USAGE,UNITS\n"
    Path(path).write_text(head + "\n".join(rows))
    return path


def click(page, name):
    page.get_by_role("button", name=name, exact=True).locator("visible=true").first.click()


def resilience(page):
    expect(page.get_by_text("7,500 runs, seed 1")).to_be_attached()
    return float(page.locator(".mg-card b").nth(1).inner_text())


def journey(page, turn_to, prefix):
    expect(page.locator(".mg-card")).to_have_count(3)
    first = resilience(page)
    page.locator(".mg-card").first.scroll_into_view_if_needed()
    shot(page, f"{prefix}-start")

    turn_to("Meter data")
    name = "<img src=x onerror=alert(1)> $a$.csv"
    page.get_by_label("Upload a meter file").set_input_files(export(name, 14))
    expect(page.get_by_text(f"{name}: read 'USAGE' in kWh")).to_be_visible()
    page.get_by_label("Monthly bills").fill("\n".join(["700,000"] * 12))
    page.get_by_label("Monthly bills").blur()
    expect(page.get_by_text("Monthly kWh from January: 700,000;")).to_be_visible()
    click(page, "Use in scenario")
    expect(page.get_by_text("is now learned from")).to_be_visible()
    shot(page, f"{prefix}-trace")

    turn_to("Scenario")
    before = resilience(page)
    assert before != first
    click(page, "Pin to compare")
    expect(page.get_by_role("cell", name="pin 1: Island base")).to_be_visible()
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
    shot(page, f"{prefix}-scenario")

    page.get_by_label("Rating [kW]", exact=True).fill("-5")
    page.keyboard.press("Enter")
    expect(page.get_by_role("alert").filter(has_text="must be at least 0")).to_be_visible()
    assert resilience(page) == good
    click(page, "More fields")
    shot(page, f"{prefix}-error")
    unnamed = page.evaluate(
        """() => [...document.querySelectorAll('.mg-panel :is(input, select, textarea, button)')]
            .filter(e => !(e.labels.length || e.ariaLabel || e.tagName == 'BUTTON' && e.textContent)
                         || e.tabIndex < 0)
            .map(e => e.outerHTML)"""
    )
    assert unnamed == []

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


def studies(page):
    click(page, "What matters most")
    click(page, "Run study")
    expect(page.get_by_alt_text("Pareto chart of the effects")).to_be_visible()
    expect(page.get_by_text("ANOVA for resilience")).to_be_visible()
    shot(page, "app-study")

    click(page, "What to build")
    page.get_by_label("Require at least").fill("90")
    click(page, "Find the front")
    expect(page.get_by_alt_text("with the Pareto front")).to_be_visible()
    shot(page, "app-trade")
    price = page.locator(".mg-card").last.text_content()
    click(page, "Open in scenario")
    expect(page.get_by_text("is now in the scenario panel").first).to_be_attached()
    expect(page.get_by_label("Rating [kW]", exact=True)).to_have_value("500")
    expect(page.locator(".mg-card").last).not_to_have_text(price)


def recommendation(page):
    expect(page.get_by_text("What should this building buy?")).to_be_visible()
    shot(page, "buy-start")
    page.get_by_label("Upload meter data").set_input_files(export("hall.csv", 14))
    expect(page.get_by_text("hall.csv")).to_be_visible()
    page.get_by_label("$/kWh", exact=True).fill("0.15")
    page.get_by_label("Critical share").fill("40")
    click(page, "Recommend")
    expect(page.get_by_text("Searching.")).to_be_visible()
    click(page, "Cancel")
    expect(page.get_by_text("Cancelled.")).to_be_visible()
    click(page, "Recommend")
    expect(page.get_by_text("That meets the target")).to_be_visible(timeout=180_000)
    shot(page, "buy-done")
    with page.expect_download() as download:
        click(page, "Design")
    shutil.copy(download.value.path(), "design.yaml")
    assert mg.Scenario.load("design.yaml").loads[0].critical_fraction == 0.4


def test_the_app(page):
    with served("mgkit", "app") as address:
        page.goto(address)
        recommendation(page)
        click(page, "Scenario")
        journey(page, lambda name: click(page, name), "app")
        studies(page)

        Path("nosy.yaml").write_text(
            f"loads: [{{name: a, profile: {Path('server.log').absolute()}}}]"
        )
        page.get_by_label("Upload a scenario").set_input_files("nosy.yaml")
        expect(page.get_by_text("mgkit reads no files on its server")).to_be_visible()


def test_beyond_loopback_the_app_asks_for_its_token(page):
    with served("mgkit", "app", "--host=0.0.0.0") as address:
        page.goto(address)
        assert "/login" in page.url
        token = re.search(r"below is (\S+)", Path("server.log").read_text())[1]
        page.goto(f"{address}/?token={token}")
        expect(page.locator(".mg-card")).to_have_count(3)


def test_jupyterlab(page):
    mg.batch.init("work")
    options = ["--ip=127.0.0.1", "--allow-root", "--IdentityProvider.token=t", "--LabApp.news_url="]
    options += ["--LabApp.check_for_updates_class=jupyterlab.NeverCheckForUpdate"]
    options += ["--LabApp.extension_manager=readonly", "--LabApp.expose_app_in_browser=True"]
    settings = Path("lab/@jupyterlab/notebook-extension/tracker.jupyterlab-settings")
    settings.parent.mkdir(parents=True)
    settings.write_text('{"windowingMode": "none"}')  # so that cells out of view can be found
    with served("jupyterlab", "work", *options) as address:
        page.goto(f"{address}/lab/tree/00_start_here.ipynb?token=t")
        expect(page.get_by_text("| Idle")).to_be_visible()
        page.evaluate("jupyterapp.commands.execute('notebook:run-all-cells')")
        journey(page, lambda name: None, "lab")

        # Five times what the server takes in one message.
        minutes = ar_trace(days=1050, step_min=1).round(12)
        minutes.to_csv("large.csv", index_label="time", header=["power (kW)"])
        assert Path("large.csv").stat().st_size > 50e6
        page.get_by_label("Upload a meter file").set_input_files("large.csv")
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


def test_the_app_refuses_a_foreign_host():
    with served("mgkit", "app") as address:
        for path in ("/", "/api/kernels/0-0-0-0-0"):
            answer = httpx.get(address + path, headers={"Host": "other.example"}, trust_env=False)
            assert answer.status_code == 403
