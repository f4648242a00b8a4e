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
from tests.small import command, configure, set_cell

CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser")
pytestmark = pytest.mark.skipif(not CHROMIUM, reason="needs chromium on the path")
expect.set_options(timeout=90_000)


def until(condition):
    deadline = time.monotonic() + 300
    while not condition():
        assert time.monotonic() < deadline, "timed out"
        time.sleep(0.5)


def unsynced(port):
    answer = ask(port, "{ assetNodes { assetKey { path } staleStatus } }")
    nodes = (answer.get("data") or {}).get("assetNodes", ())
    return {"/".join(n["assetKey"]["path"]) for n in nodes if n["staleStatus"] == "STALE"}


@pytest.fixture
def served(built, tmp_path):
    configure(built, "[automation]\nquiet_seconds = 1")
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        port = probe.getsockname()[1]
    arguments = [sys.executable, "-m", "pipelines", "ui", built.root, "--port", str(port)]

    def as_a_background_job():
        signal.signal(signal.SIGINT, signal.SIG_IGN)

    with (
        (tmp_path / "terminal").open("w") as terminal,
        subprocess.Popen(
            arguments,
            stdout=subprocess.PIPE,
            stderr=terminal,
            text=True,
            preexec_fn=as_a_background_job,
        ) as server,
    ):
        try:
            assert f"http://127.0.0.1:{port}" in server.stdout.readline()
            yield built, port
        finally:
            server.send_signal(signal.SIGINT)
    assert server.returncode == 0
    assert ask(port, "{ version }") is None


def test_the_sensor_refreshes_and_the_browser_shows_the_graph(served, tmp_path):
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
        page = browser.new_page(viewport={"width": 1366, "height": 768})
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
        assert lefts[0] > 0 and lefts[-1] + boxes[-1].bounding_box()["width"] < 1366
        browser.close()
    assert outside == []

    assert unsynced(port) == set()
    set_cell(project, "a2/history.csv", 41, "impaired_loans", 912400)
    until(lambda: "landing/a2/history.csv, row 41" in (tmp_path / "terminal").read_text())
    assert len((tmp_path / "terminal").read_text().splitlines()) < 20

    configure(project, "quiet_seconds = 3600", instead_of="quiet_seconds = 1")
    configure(project, "lgd = 0.5", instead_of="lgd = 0.45")
    set_cell(project, "macro/history.csv", 5, "unemployment", 6.25)
    until(lambda: {"raw/macro", "lambda_3/expected_losses"} <= unsynced(port))
    assert not {"raw/n3", "lambda_3/coefficients"} & unsynced(port)

    configure(project, "lambdas = [2, 3]", instead_of="lambdas = [3]")
    until(lambda: "lambda_2" in str(ask(port, "{ assetNodes { assetKey { path } } }")))
