import pytest

import manypeaks
from tests.support import need, need_module
from tests.web.helpers import Web, serve


@pytest.fixture
def running():
    """A server in this process, with HTTP and nothing on disk."""
    with serve() as server:
        yield server


@pytest.fixture
def web(running):
    return Web(running.url)


@pytest.fixture
def python(running):
    """A gRPC client of the same server."""
    with manypeaks.connect(running.address) as client:
        yield client


@pytest.fixture(scope="module")
def browser():
    chromium = need("chromium")
    playwright = need_module("playwright.sync_api")
    playwright.expect.set_options(timeout=90_000)
    with playwright.sync_playwright() as driver:
        yield driver.chromium.launch(executable_path=chromium, args=["--disable-gpu"])


@pytest.fixture
def page(browser):
    """A tab. The test fails on any error in its console that it has not taken from `errors`."""
    with browser.new_context(viewport={"width": 1300, "height": 900}) as context:
        context.set_default_timeout(90_000)
        tab = context.new_page()
        tab.errors = []
        tab.on("console", lambda line: line.type == "error" and tab.errors.append(line.text))
        tab.on("pageerror", lambda error: tab.errors.append(error.stack))
        yield tab
        tab.close()
        assert tab.errors == []
