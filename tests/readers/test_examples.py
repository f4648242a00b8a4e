"""The two examples, from the publishers' untouched files, laid out as their pages say."""

import re
import shutil
from pathlib import Path

import pytest

from creditstress.release import open_release
from pipelines.refresh import refresh
from resources.project import Project

EXAMPLES = Path(__file__).resolve().parents[2] / "examples"


def refreshed(name, public, folder):
    shutil.copytree(EXAMPLES / name, folder)
    page = (folder / "README.md").read_text()
    for file, feeds in re.findall(r"^\| `(.+?)` \| (`.+?`) \|", page, re.MULTILINE):
        for feed in re.findall(r"`(.+?)`", feeds):
            (folder / feed).mkdir(parents=True, exist_ok=True)
            shutil.copy(public / file, folder / feed)
    settings = folder / "creditstress.toml"
    one_branch = settings.read_text().replace("[filter]", "[filter]\nlambdas = [3]")
    settings.write_text(one_branch + '[quantiles]\nbootstrap = "none"\n')
    refresh(Project(folder), engine="plain", report=False)
    return open_release(folder)


def test_us_business_loans(shared, tmp_path):
    with refreshed("us-business-loans", shared / "data/us", tmp_path / "p") as release:
        a2, projections = release.table("a2").set_index("quarter"), release.table("projections")
        anchors = release.table("anchors").set_index("quarter")
    # FRED-MD's BUSLOANS for December 2009, and DRBLACBS and CORBLACBS for that quarter.
    assert a2.loc["2009Q4", "total_loans"] == pytest.approx(1_265_579.3)
    assert a2.loc["2009Q4", "impaired_loans"] == pytest.approx(1_265_579.3 * 0.0427)
    assert anchors.loc["2009Q4", "pd"] == pytest.approx(0.0227 / 4 / 0.45)
    paths = projections.query("segment == 'corporate' and model == 'arx'").groupby("scenario")
    assert set(paths["quarter"].min()) == {"2026Q1"}
    assert paths["pd"].max()["severely_adverse"] > paths["pd"].max()["baseline"]


def test_canadian_mortgage_arrears(shared, tmp_path):
    with refreshed("canadian-mortgage-arrears", shared / "data/canada", tmp_path / "p") as release:
        n3, losses = release.table("n3").set_index("quarter"), release.table("expected_losses")
    assert n3.loc["2009Q4", "impaired_loans"] / n3.loc["2009Q4", "total_loans"] == pytest.approx(
        0.0045
    )
    assert (losses["quarter"].min(), losses["quarter"].max()) == ("2008Q3", "2011Q2")
    assert losses["loss"].sum() > 0
