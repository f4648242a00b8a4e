"""The analyses in a project that has bankruptcy statistics and no loan returns."""

import numpy as np
import pandas as pd
import pytest

from creditstress import quarters
from creditstress.errors import SettingsError
from creditstress.literature.analyses import analysed_pds
from creditstress.release import open_release
from creditstress.report.sections import literature as section
from creditstress.settings.literature import LocalProjectionSettings
from pipelines.refresh import refresh
from resources.project import Project

SETTINGS = """
project.corporate_model = false
variables.growth = {}
polynomial_logit.variables = ["growth"]
local_projections = { variables = ["growth"], draws = 100 }
"""
SECTORS = pd.DataFrame(
    [("a", "2000Q1", 0.01, 100), ("a", "2000Q2", 0.01, 100), ("b", "2000Q2", 0.05, 300)],
    columns=["segment", "quarter", "pd", "establishments"],
)


def rates(filtered=None, sectors=SECTORS, **options):
    settings = LocalProjectionSettings(variables=["growth"], **options)
    return analysed_pds("local_projections", settings, filtered, sectors, sectors)


def test_the_total_weighs_sectors_by_establishments_where_all_are_known():
    total = rates().query("segment == 'corporate'")
    assert dict(zip(total.quarter, total.pd, strict=True)) == pytest.approx({"2000Q2": 0.04})
    given = rates(sectors=SECTORS.replace({"segment": {"b": "corporate"}}))
    assert list(given.query("segment == 'corporate'").pd) == [0.05]
    with pytest.raises(SettingsError, match="Choose from a, b, corporate"):
        rates(segments=["c"])


def test_filtered_pds_come_first_unless_there_are_none_or_bankruptcies_are_asked_for():
    filtered = SECTORS[1:2].assign(segment="corporate")
    assert set(rates(filtered).source) == {"filtered"}
    assert set(rates(filtered[:0]).source) == {"bankruptcies"}
    assert set(rates(filtered, default_rates="bankruptcies").source) == {"bankruptcies"}


def test_both_analyses_warn_without_rates_and_find_the_truth_in_bankruptcies(tmp_path):
    rng, span = np.random.default_rng(0), quarters.span("1985Q1", "2019Q4")
    growth = rng.normal(0.5, 1, len(span))
    odds = -5 - 0.2 * np.roll(growth, 1) + rng.normal(0, 0.01, len(span))
    counts = {"segment": "retail", "establishments": 3e6, "bankruptcies": 1e6 / (1 + np.exp(-odds))}

    def run(settings, feed, columns):
        (tmp_path / "creditstress.toml").write_text(settings)
        (tmp_path / "landing" / feed).mkdir(parents=True)
        frame = pd.DataFrame({"quarter": span} | columns)
        frame.to_csv(tmp_path / "landing" / feed / "data.csv", index=False)
        refresh(Project(tmp_path), engine="plain", report=False)
        return open_release(tmp_path)

    with run(SETTINGS, "macro", {"growth": growth}) as release:
        assert release.table("check_findings").message.str.contains("is left out").sum() == 2
    with run(f"{SETTINGS}[bankruptcy_proxy]", "bankruptcies", counts) as release:
        fit = release.table("logit_coefficients").query("model == 'logit_linear'")
        assert fit.set_index("term").estimate["growth@1"] == pytest.approx(-0.2, abs=0.005)
        shocked = "model == 'lp_linear' and size == -1 and horizon == 1"
        ratio = release.table("lp_pd_responses").query(shocked).ratio.item()
        assert ratio == pytest.approx(np.exp(0.2 * growth.std()), rel=0.01)
        texts = [getattr(block, "text", "") for block in section.blocks(release)]
        assert sum("built from bankruptcies" in text for text in texts) == 2
