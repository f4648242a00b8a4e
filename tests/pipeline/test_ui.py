"""`creditstress ui`, used in Chromium."""

import shutil
import signal
import socket
import subprocess
import sys
import time

import pytest
from playwright.sync_api import expect, sync_playwright

from creditstress.audit import manifests
from pipelines.orchestration.server import ask
from tests.small import command, configure

CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser")
pytestmark = pytest.mark.skipif(not CHROMIUM, reason="needs chromium on the path")
expect.set_options(timeout=90_000)


def until(condition):
    deadline = time.monotonic() + 300
    while not condition():
        assert time.monotonic() < deadline, "timed out"
        time.sleep(0.5)


@pytest.fixture
def served(built):
    configure(built, "[automation]\nquiet_seconds = 1")
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        port = probe.getsockname()[1]
    arguments = [sys.executable, "-m", "pipelines", "ui", built.root, "--port", str(port)]

    def as_a_background_job():
        signal.signal(signal.SIGINT, signal.SIG_IGN)

    with subprocess.Popen(
        arguments, stdout=subprocess.PIPE, text=True, preexec_fn=as_a_background_job
    ) as server:
        try:
            assert f"http://127.0.0.1:{port}" in server.stdout.readline()
            yield built, port
        finally:
            server.send_signal(signal.SIGINT)
    assert server.returncode == 0
    assert ask(port, "{ version }") is None


def test_the_sensor_refreshes_and_the_browser_shows_the_graph(served):
    project, port = served
    assert "is in use" in command("ui", project.root, "--port", port).err
    until(project.current_report.exists)
    assert manifests.published_manifest(project, None)["trigger"] == "sensor"

    home, outside = f"http://127.0.0.1:{port}", []

    def only_home(route):
        if route.request.url.startswith(home):
            return route.continue_()
        outside.append(route.request.url)
        return route.abort()

    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=CHROMIUM)
        page = browser.new_page(viewport={"width": 1600, "height": 1100})
        page.route("**/*", only_home)
        page.goto(f"{home}/assets/lambda_3/pd_history")
        expect(page.get_by_text("PDs filtered from the stock of impaired loans")).to_be_visible()
        expect(
            page.get_by_text("Probability of default. Unit: quarterly fraction.")
        ).to_be_visible()
        expect(page.get_by_text("2005Q1").first).to_be_visible()
        page.get_by_text("[Show Markdown]").click()
        chart = page.get_by_alt_text("chart")
        expect(chart).to_be_visible()
        assert chart.evaluate("image => image.naturalWidth") == 760
        page.goto(f"{home}/assets/checked/a2?view=checks")
        expect(page.get_by_text("impaired_within_total").first).to_be_visible()
        page.goto(f"{home}/asset-groups")
        stages = ["landing", "checked_inputs", "fitted_models", "projections", "release"]
        boxes = [page.locator("foreignObject", has_text=stage).first for stage in stages]
        lefts = [box.bounding_box(timeout=90_000)["x"] for box in boxes]
        assert lefts == sorted(set(lefts))
        browser.close()
    assert outside == []

    configure(project, "lambdas = [2, 3]", instead_of="lambdas = [3]")
    until(lambda: "lambda_2" in str(ask(port, "{ assetNodes { assetKey { path } } }")))
