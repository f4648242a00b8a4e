import tomllib

import pandas as pd
import pytest

from assets.graph import build_graph
from creditstress.cdm.history import filter_segments
from creditstress.cdm.loans import loan_books
from creditstress.cdm.predictors import predictor_history
from creditstress.challengers.models.blend import Blend
from creditstress.errors import SettingsError
from creditstress.release import open_release
from creditstress.report.sections import backtests, challengers, reverse_stress
from creditstress.settings.root import Settings
from creditstress.validation.backtest import run_backtests
from creditstress.validation.scores import score_forecasts
from creditstress.validation.vintages import select_in_real_time
from pipelines.refresh import refresh
from resources.project import Project

SETTINGS = """
[filter]
lambdas = [3]
[anchor.scale]
corporate = 0.5
farms = 0.4
shops = 0.6
cards = 0.8
[variables]
jobless = { sign = "+" }
output = { sign = "-" }
[selection]
folds = 3
[quantiles]
bootstrap = "none"
[roles]
unemployment = "jobless"
[projection]
headline_model = "recommended"
[[reverse_stress]]
scenario = "slump"
peak_pd = 0.006
"""


@pytest.fixture(scope="module")
def folder(economy, tmp_path_factory):
    folder = tmp_path_factory.mktemp("project")
    feeds = {"a2/all": economy.returns[0], "n3/all": economy.returns[1], "macro/all": economy.macro}
    for name, rows in (feeds | {f"scenarios/{n}": s for n, s in economy.scenarios.items()}).items():
        path = folder / "landing" / f"{name}.csv"
        path.parent.mkdir(parents=True, exist_ok=True)
        rows.to_csv(path, index=False)
    (folder / "creditstress.toml").write_text(SETTINGS)
    refresh(Project(folder), engine="plain", report=False)
    return folder


def test_backtests_and_challengers_run_without_a_setting(folder):
    with open_release(folder) as release:
        raced = set(release.table("backtest_forecasts")["model"])
        losses = release.table("scenario_summary").set_index(["scenario", "model"])
        bands = release.table("challenger_loss_bands").set_index(
            ["scenario", "model", "percentile"]
        )
        reverse = release.table("reverse_stress").iloc[0]
    assert raced == {"arx", "ar2", "ar2_corporate", "arx_signed", "inflow", "recommended"}
    slump = losses.loc["slump", "recommended"]
    low, high = (bands.at[("slump", "recommended", p), "cumulative_loss"] for p in (25, 75))
    assert low < slump["cumulative_loss"] < high
    assert reverse["at_scenario"] == pytest.approx(slump["peak_pd"])


@pytest.mark.parametrize(
    ("section", "finding"),
    [
        (backtests, "80% bands held"),
        (challengers, "runs from"),
        (reverse_stress, "times those of “Slump”"),
    ],
)
def test_each_section_opens_with_its_finding(folder, section, finding):
    with open_release(folder) as release:
        lead, *rest = section.blocks(release)
    assert finding in lead.text
    assert rest


def test_a_new_scenario_refits_nothing(folder, economy):
    worse = economy.scenarios["slump"].assign(jobless=9.0)
    worse.to_csv(folder / "landing" / "scenarios" / "worse.csv", index=False)
    computed = refresh(Project(folder), engine="plain", report=False).computed
    assert "challengers/projections" in computed
    assert not [key for key in computed if "backtest" in key or "parameters" in key]


def test_backtests_can_be_turned_off_or_run_at_other_lambdas():
    def assets(**backtests):
        return [
            key for key in build_graph(Settings(backtests=backtests)).tables if "backtest" in key
        ]

    assert not assets(enabled=False)
    assert {"lambda_1/backtest_forecasts", "lambda_2/backtest_forecasts"} <= {
        *assets(lambdas=[1, 2])
    }
    with pytest.raises(SettingsError, match="names 5"):
        assets(lambdas=[5])


def test_without_challengers_only_the_papers_models_are_left():
    tests = [{"scenario": "slump", "peak_pd": 0.01}]
    assets = build_graph(Settings(challengers={"models": []}, reverse_stress=tests)).tables
    assert not [key for key in assets if key.startswith("challenger")]
    assert {"reverse_stress/reverse_stress", "lambda_3/backtest_forecasts"} <= {*assets}


def test_blend_meets_its_target_on_us_banks(shared):
    project = shared / "projects" / "us-banks"
    settings = Settings(**tomllib.loads((project / "creditstress.toml").read_text()))
    a2, n3, macro = (
        pd.read_csv(project / f"landing/{n}/history.csv") for n in ("a2", "n3", "macro")
    )
    anchors = pd.read_csv(project / "landing/anchors/charge_offs.csv").query("quarter <= '2019Q4'")
    loans, method = loan_books(a2, n3)[1], settings.filter.method
    data = {
        "segment_loans": loans,
        "predictors": predictor_history(
            macro.melt("quarter", var_name="series"), settings.variables
        ),
        "signs": {name: variable.sign for name, variable in settings.variables.items()},
        "sample": settings.sample,
        "seed": settings.project.seed,
    }
    terms = select_in_real_time(
        **data,
        selection=settings.selection,
        models=settings.models,
        method=method,
        lambdas=(3.0,),
        first_origin=40,
        every=4,
    )
    filtered = filter_segments(loans, anchors, 3.0, method, settings.sample.end, {}, {})
    data |= dict(zip(("pd_history", "pd_flows", "filter_diagnostics"), filtered, strict=True))
    data["final_terms"] = terms[terms["origin"] == terms["origin"].max()]
    models, design = {"blend": Blend()}, settings.backtests.design
    summary = score_forecasts(run_backtests(models, terms, method, design, **data)[0])[1]
    ours = summary.query("scheme == 'real_time' and model == 'blend'")
    assert len(ours) == 5
    assert ours["relative_rmse"].mean() <= 0.65
    assert 0.7 <= ours["coverage"].mean() <= 0.9
