import re
import shutil

import pytest
from playwright.sync_api import sync_playwright

from browsing import shot


@pytest.fixture
def page():
    if not shutil.which("chromium"):
        pytest.skip("needs Debian's chromium")
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
        page = browser.new_page(viewport={"width": 1280, "height": 800})
        page.set_default_timeout(60_000)
        elsewhere = re.compile(r"^https?://(?!127\.0\.0\.1[:/])")
        page.route(elsewhere, lambda route: route.abort())
        yield page
        shot(page, "last")
        browser.close()
