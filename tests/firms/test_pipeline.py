import runpy
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from creditstress.banks.default_rates import project_default_rates
from creditstress.errors import CreditStressError
from creditstress.release import open_release
from creditstress.report.sections import firms as section
from creditstress.sample.firm_panel import PASS_THROUGH
from creditstress.settings.banks import BanksSettings
from pipelines.refresh import refresh
from resources.project import Project

EXAMPLE = Path(__file__).parents[2] / "examples" / "polish-firms"
PROBIT_ALONE = """
[project]
corporate_model = false

[firms]
folds = 2

[firms.probit]
macro = { growth = {} }
aggregate_rate = "liquidations"
horizons = 2
"""


def run(folder):
    return refresh(Project(folder), engine="plain", report=False)


def warnings_of(release):
    return " ".join(release.table("check_findings").message)


@pytest.fixture(scope="module")
def demo(demo_project):
    with open_release(demo_project) as release:
        yield release


def test_the_demo_recovers_its_pass_through_and_is_calibrated(demo):
    satellites = demo.table("firm_satellites").query("industry == 'manufacturing'")
    estimates = satellites.set_index("term").estimate[list(PASS_THROUGH)]
    assert dict(estimates) == pytest.approx(PASS_THROUGH, abs=0.06)
    models = demo.table("firm_validation").dropna()
    assert set(models.score) == {"kicr", "icr", "probit_linear", "probit_cubic"}
    np.testing.assert_allclose(models.mean_annual_pd, models.default_rate, rtol=0.1)


def test_the_supplied_rates_are_the_firms_own_pds_weighted_by_exposure(demo):
    found = demo.sql(
        """SELECT sum((1 - pow(1 - annual_pd, 0.25)) * exposure) / sum(exposure) AS pd
        FROM firm_projections JOIN firm_statements USING (firm, industry)
        WHERE scenario = 'severe_recession' AND model = 'kicr' AND scenario_year = 2
          AND year = 2025 AND industry = 'services'"""
    )
    where = "scenario == 'severe_recession' and segment == 'services' and quarter == '2027Q3'"
    supplied = demo.table("supplied_default_rates").query(f"source == 'firms' and {where}")
    assert supplied.pd.item() == pytest.approx(found.pd.item())
    rates, opening = (
        demo.table(f"supplied_{name}_rates").query("source == 'firms' and segment == 'services'")
        for name in ("default", "opening")
    )
    assert set(opening.quarter) == {"2025Q4"}
    assert set(opening.pd) == set(rates.pd[rates.quarter == "2026Q1"])
    top_down = demo.table("projections").query(
        f"{where} and model == 'recommended' and poisson_lambda == 3"
    )
    assert list(demo.table("firm_comparison").query(where).top_down_pd) == [top_down.pd.item()] * 3


def test_a_bank_portfolio_takes_the_firms_quarterly_pds(demo):
    banks = demo.manifest["settings"]["banks"]
    portfolios = banks["portfolios"] | {"services": {"source": "firms"}}
    rates = project_default_rates(
        *map(demo.table, ("bank_portfolios", "bank_grades", "macro_series", "scenario_series")),
        BanksSettings.model_validate(banks | {"portfolios": portfolios}),
        *map(demo.table, ("projections", "pd_history", "supplied_default_rates")),
    ).query("portfolio == 'services'")
    own = demo.table("firm_industry_pds").query("model == 'kicr' and segment == 'services'")
    both = rates.merge(own, on=["scenario", "quarter"])
    assert len(both) == len(rates) > 0
    assert list(both.pd_x) == list(both.pd_y)


def test_the_report_opens_with_the_peak(demo):
    summary = demo.table("firm_summary").query("segment == 'corporate' and model == 'kicr'")
    own = summary[~summary.scenario.str.startswith("boj_")]
    lead, *rest = section.blocks(demo)
    assert f"peaks at {own.annual_pd.max():.2%}" in lead.text
    assert section.finding(demo)[1] in lead.text
    assert "Responses to macro shocks" in [getattr(block, "title", "") for block in rest]


def test_a_new_scenario_refits_nothing_and_a_bad_file_is_refused(tmp_path, probit_world):
    world = probit_world(1, 100, 10, {"intercept": -2.3, "leverage": 1.0, "macro:growth": -0.2})
    files = {
        "firms/firms.csv": world.statements[["firm", "year", "industry", "defaulted", "leverage"]],
        "macro/macro.csv": world.macro.pivot(
            index="quarter", columns="series", values="value"
        ).reset_index(),
    }

    def land(files):
        for name, frame in files.items():
            (tmp_path / "landing" / name).parent.mkdir(parents=True, exist_ok=True)
            frame.to_csv(tmp_path / "landing" / name, index=False)

    (tmp_path / "creditstress.toml").write_text(PROBIT_ALONE)
    land(files)
    run(tmp_path)
    with open_release(tmp_path) as release:
        assert len(list(section.blocks(release))) > 1

    dates = {"quarter": ["2001Q1", "2001Q2"]}
    land({"scenarios/slump.csv": pd.DataFrame(dates | {"growth": -1.0})})
    land({"scenarios/other.csv": pd.DataFrame(dates | {"liquidations": 0.1})})
    computed = {key for key in run(tmp_path).computed if key.startswith("firms_probit")}
    results = ("projections", "summary", "industry_pds")
    assert computed == {f"firms_probit/firm_{name}" for name in results}
    with open_release(tmp_path) as release:
        assert list(release.table("supplied_default_rates").scenario) == ["slump"] * 4
        assert 'leaves out the scenario "other"' in warnings_of(release)

    land({"firms/firms.csv": files["firms/firms.csv"].assign(leverage=lambda x: 100 * x.leverage)})
    with pytest.raises(CreditStressError, match="looks like per cent"):
        run(tmp_path)


def test_the_polish_example(shared, tmp_path):
    prepare = runpy.run_path(str(EXAMPLE / "prepare.py"))["prepare"]
    prepare(shared / "data/firms/polish_5year.arff", tmp_path)
    (tmp_path / "landing/scenarios").mkdir()
    (tmp_path / "landing/scenarios/gap_only.csv").write_text("quarter,output_gap\n2014Q1,-2\n")
    run(tmp_path)
    with open_release(tmp_path) as release:
        sample = release.table("firm_sample").set_index("status")
        assert (sample.statements.sum(), sample.defaults.sum()) == (5910, 410)
        assert "missing_interest_cover), of which 31.2% default" in warnings_of(release)
        assert 'kicr model leaves out the scenario "gap_only"' in warnings_of(release)

        auc = release.table("firm_validation").set_index("score").auc
        for score, label in (("kicr", "KICR model"), ("icr_alone", "Plain interest cover alone")):
            assert f"| {label} | {auc[score]:.3f} |" in (EXAMPLE / "README.md").read_text()
        first = release.table("firm_summary").query("segment == 'corporate' and scenario_year == 1")
        pds = first.set_index("scenario").annual_pd
        assert pds["boj_downturn"] > pds["boj_rate_rise"] > pds["boj_baseline"]
        assert "801 have no PD" in next(section.blocks(release)).text
