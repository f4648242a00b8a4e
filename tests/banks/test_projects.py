"""The block as users run it: files in a project folder, and a refresh."""

import runpy
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from creditstress.errors import CreditStressError
from creditstress.release import open_release
from pipelines.refresh import refresh
from resources.project import Project

PREPARE = Path(__file__).resolve().parents[2] / "examples" / "eba-banks" / "prepare.py"
SETTINGS = """
[project]
corporate_model = false

[banks]
front_loading = 0
managed_assets = { shares = 1 }
portfolios.firms = { source = "feed" }
securities.shares = { price = "shares", price_impact = 0.2 }
second_round.enabled = false
"""


def test_the_worked_bank_runs_from_files_and_is_refused_once_unbalanced(one_bank, tmp_path):
    case = one_bank()
    rates = case.sources["projections"].assign(bank="Example Bank", portfolio="firms")
    files = {
        **{f"bank_{n}/a.csv": getattr(case.feeds, n) for n in ("income", "portfolios", "grades")},
        "bank_balance_sheets/a.csv": case.feeds.balance_sheets,
        "bank_given_default_rates/a.csv": rates[["scenario", "quarter", "bank", "portfolio", "pd"]],
        "macro/a.csv": pd.DataFrame({"quarter": ["2024Q4"], "shares": 100}),
        "scenarios/stress.csv": pd.DataFrame({"quarter": ["2025Q1", "2025Q2"], "shares": 80}),
    }
    for name, rows in files.items():
        (tmp_path / "landing" / name).parent.mkdir(parents=True)
        rows.to_csv(tmp_path / "landing" / name, index=False)
    (tmp_path / "creditstress.toml").write_text(SETTINGS)
    refresh(Project(tmp_path), engine="plain")
    published = open_release(tmp_path).table("bank_capital")
    assert list(published.cet1_ratio) == pytest.approx(list(case.capital().cet1_ratio))
    assert "from 9.00% to a low of 6.92% in 2025Q2" in (tmp_path / "report.html").read_text("utf-8")

    unbalanced = case.feeds.balance_sheets.assign(cash=60)
    unbalanced.to_csv(tmp_path / "landing/bank_balance_sheets/a.csv", index=False)
    with pytest.raises(
        CreditStressError, match=r"a\.csv, row 2: The balance sheet of Example Bank"
    ):
        refresh(Project(tmp_path), engine="plain")


def test_the_demo_has_second_round_effects_and_runs_the_whole_chain(demo_project):
    release = open_release(demo_project)
    tail = release.table("capital_distribution").query(
        "scenario == 'severe_recession' and bank == 'All banks' and percentile == 0.1"
    )
    ratios = tail.set_index("effects").cet1_ratio
    assert ratios["all"] < ratios["first_round"] - 0.001
    rates = release.table("bank_default_rates")
    assert set(rates.scenario) == {"baseline", "generated_recession", "severe_recession"}
    for source in ("households", "firms"):
        both = rates[rates.source.str.startswith(source)].merge(
            release.table("supplied_default_rates").query("source == @source"),
            left_on=["scenario", "portfolio", "quarter"],
            right_on=["scenario", "segment", "quarter"],
        )
        assert len(both) == 3 * 6 * 2 * 16
        assert (both.pd_x == both.pd_y).all()
        assert set(both.basis) == {"record"}


def test_the_demos_bridge_leads_from_its_headline_to_its_credit_losses(demo_project):
    release = open_release(demo_project)
    bridge, model = release.table("loss_bridge"), release.manifest["settings"]["projection"]
    summary = release.table("scenario_summary").query("poisson_lambda == 3")
    headline = summary[summary.model == model["headline_model"]].set_index("scenario")
    amounts, losses = bridge.groupby("scenario").amount, release.table("bank_credit_losses")
    assert np.allclose(amounts.first(), headline.cumulative_loss, rtol=1e-12)
    assert np.allclose(amounts.sum(), losses.groupby("scenario").loss.sum(), rtol=1e-12)
    assert "Credit losses behind capital" in (demo_project / "report.html").read_text("utf-8")


def test_the_eba_example_opens_at_the_published_figures(shared, tmp_path, monkeypatch):
    data, folder = shared / "data" / "banks", tmp_path / "eba"
    monkeypatch.setattr(sys, "argv", ["prepare.py", str(data), str(folder)])
    runpy.run_path(str(PREPARE), run_name="__main__")
    with (folder / "creditstress.toml").open("a") as settings:
        settings.write("draws = 100\n")
    refresh(Project(folder), engine="plain", report=False)
    release = open_release(folder)
    assert release.table("capital_risk").bank.nunique() == 51 + 1

    exposures, impairments = (
        pd.read_csv(data / f"eba_{name}_2016.csv").query("Country == 'Total'")
        for name in ("exposures", "impairments")
    )
    totals = exposures.groupby("Exposure").Total_Amount.sum()
    first_year = impairments.query("Scenario == 'Adverse scenario' and Period == 201612")
    rows = first_year.merge(exposures, on=["LEI_code", "Exposure"])
    system = release.table("bank_system_capital").query("scenario == 'adverse'")
    stated, ratios = PREPARE.with_name("README.md").read_text("utf-8"), system.cet1_ratio
    assert f"opens at {ratios.iloc[0]:.1%}" in stated and f"drops to {ratios.min():.1%}" in stated
    assert f"end at {ratios.iloc[-1]:.1%}" in stated
    assert np.allclose(
        [system.cet1.iloc[0], system.total_assets.iloc[0], system.impaired_provisions.iloc[1]],
        [
            totals["Common tier1 equity capital"],
            totals["Total assets"],
            rows.Loan_Amount @ rows.Impairment_rate / 4,
        ],
    )
