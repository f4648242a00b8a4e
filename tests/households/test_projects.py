"""The block as users run it: on its own, and on the Survey of Consumer Finances."""

import re
import runpy
import shutil
from pathlib import Path

import pytest

from creditstress.errors import CreditStressError
from creditstress.release import open_release
from creditstress.report.sections import households as section
from creditstress.sample import economy
from pipelines.refresh import refresh
from resources.project import Project

EXAMPLE = Path(__file__).resolve().parents[2] / "examples" / "us-households"
SETTINGS = """
project.corporate_model = false

[households]
simulated_households = 5000
observed_arrears = { consumer_loans = 0.01 }
"""


def run(folder):
    refresh(Project(folder), engine="plain", report=False)
    return open_release(folder)


@pytest.fixture
def project(tmp_path, sample):
    """A project whose survey has the required columns only."""
    files = {
        "households/survey.csv": sample.loc[:, :"undrawn_credit"],
        "macro/history.csv": economy.history(1, "2025Q4").tail(4),
        **{f"scenarios/{name}.csv": path for name, path in economy.scenarios(1, "2025Q4").items()},
    }
    for name, rows in files.items():
        (tmp_path / "landing" / name).parent.mkdir(parents=True, exist_ok=True)
        needed = rows.drop(columns="policy_rate_gap", errors="ignore")
        needed.to_csv(tmp_path / "landing" / name, index=False)
    (tmp_path / "creditstress.toml").write_text(SETTINGS)
    return tmp_path


def test_arrears_are_published_supplied_and_reported(project):
    release = run(project)
    arrears = release.table("household_arrears")
    assert len(arrears) == 2 * 2 * 17
    assert len(release.table("supplied_default_rates").query("source == 'households'")) == 64
    opening = release.table("supplied_opening_rates").query("segment == 'consumer_loans'")
    assert list(opening.quarter) == ["2025Q4"] * 2
    assert list(opening.pd) == pytest.approx([0.01 / 4] * 2)
    severe = arrears.query("scenario == 'severe_recession' and segment == 'consumer_loans'")
    _, sentence = section.finding(release)
    assert "Severe recession" in sentence
    assert f"consumer arrears from 1.00% to {severe.arrears_rate.max():.2%}" in sentence
    lead, _, levels, *_ = section.blocks(release)
    assert lead.text == sentence
    assert "Residential mortgages are not scaled" in levels.note


def test_a_rate_in_per_cent_is_refused_with_its_row(project, sample):
    rows = sample.assign(mortgage_rate=sample.mortgage_rate.mask(sample.index == 7, 4.5))
    rows.to_csv(project / "landing/households/survey.csv", index=False)
    with pytest.raises(CreditStressError, match=r"survey\.csv, row 9: mortgage_rate"):
        run(project)


def test_the_example_gives_the_figures_in_its_readme(tmp_path, shared):
    shutil.copy(EXAMPLE / "creditstress.toml", tmp_path)
    prepare = runpy.run_path(str(EXAMPLE / "prepare.py"))["prepare"]
    prepare(shared / "data/households/SCFP2019.csv.gz", shared / "data/us", tmp_path)
    release = run(tmp_path)
    late = release.table("household_vulnerability").set_index(["scenario", "quarter"])
    baseline, severe = (late.late_in_past_year[name] for name in ("baseline", "severely_adverse"))
    readme = (EXAMPLE / "README.md").read_text(encoding="utf-8")
    stated = [float(share) / 100 for share in re.findall(r"\| ([\d.]+)% \|", readme)]
    found = [late.late_in_survey.iloc[0], baseline.iloc[0], baseline.max(), severe.max()]
    assert found == pytest.approx(stated, abs=0.0006)
