import hashlib

import pandas as pd
import pytest

from assets.what_if.published import Published
from creditstress.audit.layout import Layout
from creditstress.audit.manifests import published_manifest
from tests.losses.conftest import make_world
from tests.losses.test_pipeline import write
from tests.short_form.test_pipeline import summaries
from tests.small import build, get, put

SCRIPT = "<script>alert(1)</script>"
SETTINGS = """
[project]
name = "<b>Lenders</b>"
synthetic = true
[backtests]
enabled = false
[short_form]
[[short_form.shocks]]
scenario = "crisis"
other_losses = 0.01
[[overlays]]
scenario = "crisis"
segment = "mortgages"
multiply = 1.3
author = "Zoë"
reason = 'Lending has been "loose".'
"""


def contents(folder):
    return {
        path: path.is_file() and hashlib.sha256(path.read_bytes()).hexdigest()
        for path in folder.rglob("*")
    }


def published(folder):
    layout = Layout(folder)
    return Published(layout, published_manifest(layout, None))


def figures(folder, scenario, model):
    """What a release's own tables say, read with no code of the what-if."""
    from creditstress import open_release

    with open_release(folder) as release:
        query = "FROM scenario_summary WHERE scenario = ? AND model = ? AND poisson_lambda = 3"
        (row,), lowest = release.sql(query, [scenario, model]).itertuples(), None
        for name in {"bank_system_capital", "short_form_system_capital"} & set(release.tables):
            query = f"SELECT min(cet1_ratio) FROM {name} WHERE scenario = ? AND net_income NOT NULL"
            lowest = release.sql(query, [scenario]).iat[0, 0]
    found = {"peak_pd": row.peak_pd, "cumulative_loss": row.cumulative_loss}
    return found | {"lowest_cet1_ratio": lowest}


def exactly(expected):
    return {key: value and pytest.approx(value, rel=1e-12) for key, value in expected.items()}


@pytest.fixture(scope="session")
def lenders(tmp_path_factory):
    """The loss model on write-offs alone, the short form, and judgements on `crisis`."""
    world = make_world(24)
    filed = summaries(world).replace({"bank": {"south": SCRIPT}})
    world = world.but(rows=world.rows.replace({"bank": {"south": SCRIPT}}))
    project = write(tmp_path_factory.mktemp("lenders") / "project", world, "")
    project.settings_file.write_text(SETTINGS, encoding="utf-8")
    put(project, "bank_summaries/all.csv", filed)
    for name in ("macro/all.csv", "scenarios/baseline.csv", "scenarios/crisis.csv"):
        rows = get(project, name)
        put(project, name, rows.assign(share_prices=pd.Series(rows.index) % 3 + 100.0))
    build(project)
    return project
