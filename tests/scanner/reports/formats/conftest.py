import os
import shutil

import pytest


@pytest.fixture(scope="module")
def browser():
    names = (os.environ.get("STIRSCAN_CHROMIUM", "chromium"), "chromium-browser", "google-chrome")
    if not (path := next(filter(None, map(shutil.which, names)), None)):
        pytest.skip("no Chromium: install it, or set STIRSCAN_CHROMIUM to its path")
    with pytest.importorskip("playwright.sync_api").sync_playwright() as playwright:
        started = playwright.chromium.launch(
            executable_path=path, args=["--disable-gpu", "--disable-quic"]
        )
        yield started
        started.close()
