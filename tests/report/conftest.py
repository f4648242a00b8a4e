import shutil
from types import SimpleNamespace

import duckdb
import pytest

from creditstress import open_release
from creditstress.audit.layout import Layout
from creditstress.audit.sql import READING, literal
from creditstress.audit.warehouse import database_path
from creditstress.report.blocks import Choice, Columns, Details
from creditstress.report.page import render
from tests import small

SCRIPT = "<script>alert(1)</script>"
FORMULA = "=1+1"
TITLE = "</title><img src=//example.invalid/a onerror=alert(2)>"
NOTE = "=2+2 </script><!-- arrears stand in for impaired loans"
QUIET = "--disable-gpu --disable-quic --no-first-run --disable-background-networking "
QUIET += "--disable-component-update --disable-sync"

JUDGEMENT = """
[[overlays]]
scenario = "stress"
segment = "corporate"
multiply = 1.1
author = "@owner"
reason = "<b>Leverage</b> has grown."

[projection.starting_pds.mining]
2019Q3 = 0.004
2019Q4 = 0.005
"""


@pytest.fixture(scope="session")
def odd(tmp_path_factory):
    """A small project whose names look like markup and formulas, with two releases.

    The second adds an overlay and starting PDs. `spread` is a derived series' input, and the
    scenario `boom` drives PDs to their bound at zero.
    """
    project = small.write_small(tmp_path_factory.mktemp("odd") / "project")
    for name in ("a2/history.csv", "n3/history.csv", "rapid2/loans.csv"):
        rows = small.get(project, name).replace({"bank": {"north": SCRIPT, "south": FORMULA}})
        small.put(project, name, rows)
    small.put(
        project, "scenarios/boom.csv", small.scenario(small.get(project, "macro/history.csv"), -12)
    )
    header = f'name = "{TITLE}"\nsynthetic = true\nproxy_note = "{NOTE}"'
    small.configure(project, header, instead_of='name = "Small"')
    small.configure(project, 'spread = { series = "premium" }', 'spread = { sign = "+" }')
    small.configure(project, '[derived]\npremium = "spread - 1"')
    small.configure(project, '[models.mining]\nterms = ["spread"]\nreason = "Funding costs."')
    small.build(project)
    small.configure(project, JUDGEMENT)
    small.build(project)
    with open_release(project.root) as release:
        yield SimpleNamespace(
            root=project.root,
            release=release,
            script=SCRIPT,
            formula=FORMULA,
            title=TITLE,
            note=NOTE,
        )


@pytest.fixture(scope="session")
def demo(demo_project):
    with open_release(demo_project) as release:
        yield release


@pytest.fixture(scope="session")
def crowded(demo_project):
    """The demo, seen with 40 more scenarios, and each bank and segment's losses thrice over.

    Draw `n` is the severe recession with `n / 20` of its peak PD and its loss, but with a capital
    ratio that is `(40 - n) / 400` lower, so that the mildest draws are the hardest on capital.
    Names and notes are as long as a careless user's.
    """
    long = "of the supervisory exercise with a needlessly long name"
    changes = {
        "scenario_summary": "peak_pd * n / 20 AS peak_pd, cumulative_loss * n / 20 AS cumulative_loss",
        "bank_system_capital": "cet1_ratio - (40 - n) / 400 * (taxes IS NOT NULL)::INT AS cet1_ratio",
    }
    tripled = dict.fromkeys(("expected_losses", "loss_books"), ("bank", "segment"))
    tripled["bank_capital"] = ("bank",)
    with open_release(demo_project) as release:
        release.manifest["settings"]["project"] |= {"name": long * 2, "proxy_note": f"{long} " * 30}
        path = database_path(Layout(demo_project), release.manifest)
        connection = release.__dict__["_connection"] = duckdb.connect(config=READING)
        connection.execute(f"ATTACH {literal(path)} AS demo (READ_ONLY)")
        for name in release.tables:
            rows = f"FROM demo.{name}"
            columns = connection.sql(rows).columns
            for column in tripled.get(name, ()):
                renamed = f"k || ' ' || {column} || ' {long}' AS {column}"
                rows = f"SELECT * EXCLUDE (k) REPLACE ({renamed}) FROM ({rows}), range(3) t(k)"
            if "scenario" in columns:
                new = ", ".join([f"'draw_' || n || ' {long}' AS scenario", changes.get(name, "")])
                rows += f""" UNION ALL SELECT * EXCLUDE (n) REPLACE ({new})
                    FROM ({rows}), range(1, 41) t(n) WHERE scenario = 'severe_recession'"""
            connection.execute(f"CREATE VIEW {name} AS {rows}")
        yield release


@pytest.fixture(scope="session")
def odd_page(odd, tmp_path_factory):
    path = tmp_path_factory.mktemp("page") / "report.html"
    path.write_bytes(render(odd.release).encode())
    return path


@pytest.fixture(scope="session")
def shown():
    """The blocks of a section by title, in the views that `chosen` names or else the first."""

    def walk(blocks, chosen):
        for block in blocks:
            if isinstance(block, Choice):
                key = max(block.views, key=lambda key: sum(value in chosen for value in key))
                yield from walk(block.views[key], chosen)
            elif isinstance(block, Columns):
                yield from walk([inner for column in block.columns for inner in column], chosen)
            elif isinstance(block, Details):
                yield from walk(block.blocks, chosen)
            elif hasattr(block, "title"):
                yield block.title, block

    return lambda section, release, *chosen: dict(walk(section.blocks(release), chosen))


@pytest.fixture(scope="module")
def visit():
    """Open a page in Chromium, offline, and record all that it asks for or complains of."""
    from playwright.sync_api import sync_playwright

    if not (chromium := shutil.which("chromium") or shutil.which("chromium-browser")):
        pytest.skip("needs chromium on PATH")
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=chromium, args=QUIET.split())

        def opened(path):
            page = browser.new_page(viewport={"width": 1366, "height": 768}, offline=True)
            page.set_default_timeout(120_000)
            seen = SimpleNamespace(page=page, requests=[], complaints=[])
            page.on("request", lambda request: seen.requests.append(request.url))
            page.on("console", lambda message: seen.complaints.append(message.text))
            page.on("pageerror", lambda error: seen.complaints.append(str(error)))
            page.on("dialog", lambda dialog: (seen.complaints.append("dialog"), dialog.dismiss()))
            page.goto(path.as_uri())
            page.wait_for_selector("body[data-drawn=true]")
            return seen

        yield opened
        browser.close()
