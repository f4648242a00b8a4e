"""`creditstress explore`, as its own process and in Chromium."""

import http.client
import json
import shutil
import subprocess
import sys
from pathlib import Path
from types import SimpleNamespace
from urllib.parse import urlsplit

import pytest

from assets.what_if.explorer import Explorer
from creditstress.errors import InputError
from pipelines.explore.page import results
from resources.project import Project
from tests.report.conftest import QUIET
from tests.small import build, command, configure, get
from tests.what_if.conftest import SCRIPT, contents, exactly, figures, published


@pytest.fixture(scope="module")
def address(lenders):
    before = contents(lenders.root)
    start = [sys.executable, "-m", "pipelines", "explore", lenders.root]
    with subprocess.Popen(start, stdout=subprocess.PIPE, cwd=Path(__file__).parents[2]) as server:
        try:
            yield server.stdout.readline().decode().strip()
        finally:
            server.terminate()
    assert contents(lenders.root) == before


def fetch(address, path, **headers):
    connection = http.client.HTTPConnection(urlsplit(address).netloc)
    connection.request("GET", path, headers={k.replace("_", "-"): v for k, v in headers.items()})
    response = connection.getresponse()
    found = response.status, response.read().decode()
    connection.close()
    return found


@pytest.fixture(scope="module")
def seen(address):
    from playwright.sync_api import sync_playwright

    if not (chromium := shutil.which("chromium") or shutil.which("chromium-browser")):
        pytest.skip("needs chromium on PATH")
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=chromium, args=QUIET.split())
        page = browser.new_page(viewport={"width": 1366, "height": 768})
        page.set_default_timeout(120_000)
        seen = SimpleNamespace(page=page, requests=[], complaints=[])
        page.on("request", lambda request: seen.requests.append(request.url))
        page.on("console", lambda message: seen.complaints.append(message.text))
        page.on("pageerror", lambda error: seen.complaints.append(str(error)))
        page.on("dialog", lambda dialog: (seen.complaints.append("dialog"), dialog.dismiss()))
        page.goto(address)
        yield seen
        browser.close()


def settled(page):
    """The first table's cells, by the first word of each row."""
    page.wait_for_selector("body[data-drawn=true] #download:enabled")
    rows = page.locator("#results tbody").first.locator("tr").all_inner_texts()
    return {name.split()[0]: rest for name, *rest in (row.split("\t") for row in rows)}


def as_shown(expected):
    pd, loss, ratio = (expected[key] for key in ("peak_pd", "cumulative_loss", "lowest_cet1_ratio"))
    return [f"{pd:.2%}", f"{loss:,.0f}", f"{ratio:.2%}".replace("-", "−")]


def column(table, at):
    return [table[row][at] for row in ("Peak", "Loss", "Lowest")]


def test_the_page_opens_on_the_published_run_with_no_outside_request(seen, address, lenders):
    page, table = seen.page, settled(seen.page)
    expected = as_shown(figures(lenders.root, "crisis", "recommended"))
    assert column(table, 0) == column(table, 1) == expected
    rows = get(lenders, "write_offs/all.csv").groupby(["segment", "quarter"]).sum(numeric_only=True)
    rates = (rows["net_write_offs"] / rows["total_loans"]).unstack(0).mean(axis=1)
    assert table["Share"][3] == f"{rates.rolling(12).sum().max():.2%}"
    assert table["Share"][5] == rates.index[0]
    assert page.locator(".plot:has(.trace)").count() == page.locator(".plot").count() >= 8
    assert page.locator("header .mark").all_inner_texts() == ["Not published", "Synthetic data"]
    assert page.locator("h1").inner_text() == "<b>Lenders</b>"
    assert SCRIPT in page.inner_text("#results")
    assert page.locator("input[name=rates]").is_disabled()
    assert page.evaluate("document.documentElement.scrollWidth <= innerWidth")
    assert all(url.startswith(address) for url in seen.requests) and seen.complaints == []


def test_the_downloaded_scenario_lands_and_gives_the_page_s_figures(seen, lenders, tmp_path):
    page, before = seen.page, settled(seen.page)
    for name, value in {"depth": 1.2, "length": 2, "unemployment": 1, "house_prices": -5}.items():
        page.locator(f"input[name={name}]").fill(str(value))
    table = settled(page)
    assert column(table, 1) == column(before, 1)
    assert table["Loss"][2].startswith("+") and table["Lowest"][2].startswith("−")
    hint = page.inner_text("label:has([name=unemployment]) small")
    with page.expect_download() as download:
        page.click("#download")
    name = download.value.suggested_filename
    assert name == "crisis_what_if_synthetic.csv"
    copy = Project(shutil.copytree(lenders.root, tmp_path / "copy", symlinks=True))
    download.value.save_as(file := copy.landing / "scenarios" / name)
    with copy.settings_file.open("a", encoding="utf-8") as settings:
        settings.write(page.inner_text("#settings"))
    build(copy)
    assert column(table, 0) == as_shown(figures(copy.root, file.stem, "recommended"))
    assert (
        f"Peaks at {get(copy, f'scenarios/{name}').filter(like='unemp').max().item():.1f}%" in hint
    )
    capital = published(copy.root).table("short_form_capital").query("scenario == @file.stem")
    assert capital.query("cet1_ratio < 0.045")["bank"].nunique() == 2
    assert "2 of 2 banks fall below the minimum" in page.inner_text(".lead")

    page.locator("input[name=lgd]").fill("0.8")
    table = settled(page)
    assert "--lgd-multiple 0.8" in page.inner_text("#advice")
    done = command("what-if", copy.root, file, "--lgd-multiple", 0.8, "--json")
    assert column(table, 0) == as_shown(json.loads(done.out))
    whole = figures(copy.root, file.stem, "recommended")["cumulative_loss"]
    assert table["Loss"][0] == f"{0.8 * whole:,.0f}"

    page.select_option("select", "baseline")
    assert column(settled(page), 0) == as_shown(figures(lenders.root, "baseline", "recommended"))
    assert "No bank falls below" in page.inner_text(".lead")
    assert page.locator("input[name=depth]").is_disabled() and seen.complaints == []


@pytest.mark.parametrize(
    "headers",
    [
        {"Host": "example.invalid"},
        {"Origin": "http://example.invalid"},
        {"Origin": "null"},
        {"Referer": "http://localhost:1/"},
        {"Sec_Fetch_Site": "cross-site"},
        {"Sec_Fetch_Site": "same-site"},
    ],
)
def test_other_sites_and_hosts_are_refused(address, headers):
    assert urlsplit(address).hostname == "127.0.0.1"
    for path in ("/", "/results", "/checked", "/scenario"):
        status, text = fetch(address, path, **headers)
        assert status in (400, 403) and "crisis" not in text


def test_a_wrong_question_or_a_taken_port_gets_a_plain_answer(address, lenders):
    assert fetch(address, "/results?start=x") == (
        400,
        'There is no published scenario "x" to start from.',
    )
    assert (
        fetch(address, "/results?rates=1")[1] == 'Interest rates has nothing to move in "crisis".'
    )
    assert fetch(address, "/static/page.py")[0] == 404
    done = command("explore", lenders.root, "--port", urlsplit(address).port)
    assert done.status == 1 and "Give another --port" in done.err


def test_the_paper_s_model_without_banks_has_a_page_and_a_faithful_file(built):
    explorer = Explorer(published(built.root))
    shown = results(explorer, "stress", {"depth": 0}, checked=True)
    assert shown["figures"] == exactly(figures(built.root, "baseline", "arx"))
    assert "filtered PDs × LGD" in shown["html"] and "CET1" not in shown["html"]
    assert explorer.file("stress", {"depth": 1.5}).startswith("quarter,gdp,")
    configure(built, '[[sources]]\nfeed = "scenarios"\nend = "2021Q2"')
    with pytest.raises(InputError, match="The settings would change"):
        explorer.file("stress", {"depth": 1.5})
