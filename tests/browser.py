"""A real Chromium, whose pages fail their test on a console error or an outside request."""

import os
import shutil
from urllib.parse import urlsplit

import pytest

PATIENCE_MS = 120_000
_NAMES = ("chromium", "chromium-browser", "google-chrome")
_NO_BACKGROUND_CONNECTIONS = (
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
)
# The address bar's pop-ups cost each window over a second. This list replaces Playwright's, so it
# repeats those of its features that would connect elsewhere or hold back a page.
_UNWANTED_FEATURES = (
    "--disable-features=WebUIOmniboxPopup,WebUIOmniboxAimPopup,SpareRendererForSitePerProcess,"
    "AimEnabled,HttpsUpgrades,HttpsFirstBalancedModeAutoEnable,LensOverlay,MediaRouter,"
    "NetworkTimeServiceQuerying,OptimizationHints,PaintHolding,PreconnectToSearch"
)


# Not for the session: Playwright keeps an event loop running, which other tests would trip over.
@pytest.fixture(scope="module")
def browser():
    found = os.environ.get("ALPSHAKE_TEST_CHROMIUM") or next(
        filter(None, map(shutil.which, _NAMES)), None
    )
    if not found:
        pytest.skip("no Chromium on PATH: install it, or set ALPSHAKE_TEST_CHROMIUM")
    from playwright.sync_api import expect, sync_playwright

    expect.set_options(timeout=PATIENCE_MS)
    with sync_playwright() as playwright:
        options = [*_NO_BACKGROUND_CONNECTIONS, _UNWANTED_FEATURES]
        yield playwright.chromium.launch(executable_path=found, args=options)


@pytest.fixture
def open_page(browser):
    """Opens an address. `tolerate` names the console errors that the test causes on purpose."""
    contexts, complaints = [], []

    def opened(url, width=1440, height=900, tolerate=(), hosts=(), **options):
        context = browser.new_context(viewport={"width": width, "height": height}, **options)
        context.set_default_timeout(PATIENCE_MS)
        contexts.append(context)
        page = context.new_page()
        allowed = {"", urlsplit(url).netloc, *hosts}

        def on_console(message):
            if not any(words in message.text for words in tolerate):
                complaints.append(f"{message.type}: {message.text}")

        def on_request(request):
            if urlsplit(request.url).netloc not in allowed:
                complaints.append(f"outside request: {request.url}")

        page.on("console", on_console)
        page.on("request", on_request)
        page.on("pageerror", lambda error: complaints.append(error.stack or error.message))
        page.goto(url)
        return page

    yield opened
    for context in contexts:
        context.close()
    assert complaints == []
