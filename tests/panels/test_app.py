"""`mgkit app` in real Chromium, on loopback."""

import re
import shutil
import time
from pathlib import Path

import httpx
import pandas as pd
import psutil
import pytest
from playwright.sync_api import expect

import mgkit as mg

from browsing import click, enter, export, field, sees, served, shot, unnamed_controls
from helpers import ar_trace
from mock_pvgis import served_pvgis, year

pytestmark = pytest.mark.browser
APP = ("-m", "mgkit", "app")
TABS = ("What to buy", "Scenario", "Meter data", "What matters most", "Compare designs")


def opened(page, address):
    page.goto(address)
    sees(page, "What should this site buy?")


def give(page, label, *files):
    page.get_by_label(label, exact=True).first.set_input_files(files)


def kernels(app):
    found = app.process.children(recursive=True)
    return [
        x for x in found if x.status() != psutil.STATUS_ZOMBIE and "ipykernel" in str(x.cmdline())
    ]


def until(page, is_done):
    deadline = time.monotonic() + 60
    while not is_done():
        assert time.monotonic() < deadline
        page.wait_for_timeout(100)


def cut_off_or_outside(page):
    """Return the fields that hide a part of their value, and the controls beyond the edge."""
    return page.evaluate(
        """() => [...document.querySelectorAll('.mg-panel :is(input, select, textarea, button)')]
            .filter(e => e.offsetWidth && (e.getBoundingClientRect().right > innerWidth
                         || e.type == 'text' && e.scrollWidth > e.clientWidth + 1))
            .map(e => e.labels[0]?.textContent ?? e.textContent)"""
    )


def describe_the_site(page, weather):
    Path("rate.json").write_text('{"energy_per_kwh": 0.1}')
    give(page, "Upload meter data", "rate.json")
    sees(page, "rate.json holds a tariff, not meter data")
    with pd.ExcelWriter("hall.xlsx") as book:
        for name in ("north", "south"):
            ar_trace().rename("kW").to_excel(book, sheet_name=name)
    enter(page, "Budget [$]", "$2,500,000")
    give(page, "Upload meter data", "hall.xlsx")
    sees(page, "Name one under “Sheet”")
    shot(page, "buy-question")
    field(page, "Sheet").select_option("south")
    sees(page, "hall.xlsx: read 'kW' in kW")
    enter(page, "Or paste the bills", " ".join(["110000"] * 12))
    expect(page.get_by_role("cell", name="110,000").locator("visible=true")).to_have_count(12)
    enter(page, "Energy [$/kWh]", "0.15")
    enter(page, "Critical share [%]", "0.4")
    sees(page, "Write 40 for 40 %")
    enter(page, "Critical share [%]", "40")
    weather.replies = [(400, {"message": "Location over the sea"}), (200, year())]
    enter(page, "Or from PVGIS", "30, -130")
    sees(page, "Location over the sea")
    enter(page, "Or from PVGIS", "32.9, -117.2")
    sees(page, "latitude 32.9, longitude -117.2")
    shot(page, "buy-read")


def add_a_generator(page):
    click(page, "Scenario")
    field(page, "New").select_option(label="Generator: diesel_100kw")
    click(page, "Add")
    field(page, "Existing").check()
    click(page, "Pin to compare")
    enter(page, "Outage length [days]", "2")
    sees(page, "outages of different lengths")
    shot(page, "scenario")


def recommend(page):
    click(page, "What to buy")
    sees(page, "1 generator (100 kW)")
    click(page, "More")
    for kind in ("solar", "batteries"):  # which would only take time
        field(page, kind).uncheck()
    shot(page, "buy-more")
    click(page, "Recommend")
    sees(page, "Starting the search.")
    click(page, "Cancel")
    sees(page, "Cancelled.")
    click(page, "Recommend")
    sees(page, "meets the target", timeout=180_000)
    shot(page, "buy-done")
    with page.expect_download() as download:
        click(page, "Today")
    today = mg.Scenario.load(shutil.copy(download.value.path(), "today.yaml"))
    assert (today.loads[0].critical_fraction, today.generators[0].rated_kw) == (0.4, 100)


def compare(page):
    click(page, "What matters most")
    expect(field(page, "generator 1, units")).to_have_value("1, 2, 3")
    click(page, "Run study")
    expect(page.get_by_alt_text("Pareto chart of the effects")).to_be_visible()
    shot(page, "study")
    click(page, "Compare designs")
    enter(page, "Require at least [%]", "97")
    click(page, "Find the front")
    expect(page.get_by_alt_text("with the Pareto front")).to_be_visible()
    shot(page, "trade")
    click(page, "Open in scenario")
    expect(field(page, "Units")).to_have_value("2")
    expect(field(page, "Existing")).to_have_value("1")
    click(page, "Meter data")
    expect(page.get_by_alt_text("The learned year", exact=True)).to_be_visible()


def test_one_site_goes_through_every_tab_at_any_width(page, monkeypatch):
    with served_pvgis() as weather:
        monkeypatch.setenv("MGKIT_PVGIS_URL", f"http://127.0.0.1:{weather.server_port}/api")
        monkeypatch.setenv("no_proxy", "127.0.0.1")
        with served(*APP) as app:
            opened(page, app.address)
            shot(page, "buy-start")
            describe_the_site(page, weather)
            add_a_generator(page)
            recommend(page)
            compare(page)
            assert unnamed_controls(page) == []
            for width in (1280, 390):
                page.set_viewport_size({"width": width, "height": 800})
                for tab in TABS:
                    page.get_by_role("button", name=tab, exact=True).first.press("Enter")
                    expect(page.locator(".mg-bar .mod-primary")).to_have_text([tab])
                    page.wait_for_timeout(100)
                    assert cut_off_or_outside(page) == [], (width, tab)
                    shot(page, f"{width}-{tab}")

            mg.batch.init("work")
            click(page, "Scenario")
            give(page, "Upload a scenario", "work/site.yaml", "work/meter.csv")
            expect(page.locator(".mg-title")).to_have_text("Island base")


def work_is_back(page):
    sees(page, "Your work from last time is back")
    expect(page.locator(".mg-bar .mod-primary")).to_have_text(["Scenario"])
    click(page, "What to buy")
    expect(field(page, "Budget [$]")).to_have_value("90,000")
    expect(field(page, "Unit")).to_have_value("kWh")
    expect(field(page, "Generator [kW]")).to_have_value("1,500")
    click(page, "Scenario")
    expect(page.locator(".mg-bar .mod-primary")).to_have_text(["Scenario"])


def test_work_outlasts_a_reload_a_sleep_and_a_restart(page):
    soon_idle = "import mgkit.batch.serving as s, mgkit.cli; s.IDLE_S = 3; mgkit.cli.main()"
    page.add_init_script(
        """window.sockets = [];
        window.WebSocket = class extends WebSocket {
            constructor(url, ...rest) {
                super(window.isAsleep ? url.replace("/api/", "/asleep/") : url, ...rest);
                sockets.push(this);
            }
        }"""
    )
    with served(*APP) as app:
        opened(page, app.address)
        give(page, "Upload meter data", export("hall.csv", 14, unit=""))
        field(page, "Unit").select_option("kWh")
        sees(page, "hall.csv: read")
        enter(page, "Generator [kW]", "1500")
        enter(page, "Budget [$]", "90,000")
        click(page, "Recommend")
        until(page, lambda: len(kernels(app)) == 2)  # the page's own, and that of its search
        click(page, "Scenario")
        enter(page, "Pin as", "mine")
        click(page, "Pin to compare")
        expect(page.get_by_role("cell", name="1. mine")).to_be_visible()
        before = kernels(app)
        page.reload()
        work_is_back(page)
        expect(page.get_by_role("cell", name="1. mine")).to_be_visible()
        until(page, lambda: not set(before) & set(kernels(app)))
    sees(page, "The connection to mgkit is lost")
    expect(page.locator(".mg-workspace")).to_have_class(re.compile("mg-stale"))
    shot(page, "lost")

    with served("-c", soon_idle, "app", port=app.port) as app:
        click(page, "Reconnect")
        work_is_back(page)
        page.evaluate("window.isAsleep = true; sockets.forEach(each => each.close())")
        sees(page, "The connection to mgkit is lost")
        until(page, lambda: not kernels(app))
        click(page, "Reconnect")
        work_is_back(page)

        with page.expect_download() as download:
            click(page, "Save project")
        click(page, "Start afresh")
        expect(page.locator(".mg-title")).to_have_text("Island base, an example")
        give(page, "Open project", shutil.copy(download.value.path(), "hall.mgkit.zip"))
        expect(page.get_by_role("cell", name="1. mine")).to_be_visible()


def test_beyond_loopback_the_app_asks_for_its_token(page):
    with served(*APP, "--host=0.0.0.0") as app:
        page.goto(app.address)
        assert "/login" in page.url
        token = re.search(r"below is (\S+)", Path("server.log").read_text())[1]
        opened(page, f"{app.address}/?token={token}")


def test_the_app_refuses_a_foreign_host():
    with served(*APP) as app:
        for path in ("/", "/api/kernels/0-0-0-0-0"):
            foreign = {"Host": "other.example"}
            assert (
                httpx.get(app.address + path, headers=foreign, trust_env=False).status_code == 403
            )
