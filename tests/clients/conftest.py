"""A real browser."""

import shutil
from pathlib import Path

import pytest
from playwright.sync_api import expect, sync_playwright

AXE = Path(__file__).parents[2] / "node_modules/axe-core/axe.min.js"

expect.set_options(timeout=90_000)


@pytest.fixture(scope="module")
def browser():
    program = shutil.which("chromium") or shutil.which("chromium-browser")
    if not program:
        pytest.skip("Chromium is not installed")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=program)


@pytest.fixture
def page(browser):
    """A script's error, a dialog, a breach of the policy or a request elsewhere fails the test."""
    faults = []
    with browser.new_context(viewport={"width": 1280, "height": 720}, has_touch=True) as context:
        context.set_default_timeout(90_000)
        page = context.new_page()
        page.on("pageerror", lambda error: faults.append(error))
        page.on("dialog", lambda dialog: faults.append(dialog))
        page.on("console", lambda line: "Content Security" in line.text and faults.append(line))
        page.on("request", lambda asked: "//127.0.0.1:" in asked.url or faults.append(asked))
        yield page
    assert faults == []


@pytest.fixture
def check_access():
    """A function that fails if axe-core finds a barrier on a page as it stands."""
    if not AXE.exists():
        pytest.skip("axe-core is not installed: run `npm install --no-save axe-core`")
    script = AXE.read_text(encoding="utf-8")

    def check(page):
        if not page.evaluate("'axe' in window"):
            page.evaluate(script)
        found = page.evaluate("axe.run({preload: false})")
        assert found["passes"]
        barriers = {v["id"]: [node["html"] for node in v["nodes"]] for v in found["violations"]}
        assert barriers == {}

    return check
