import numpy as np
import pytest

from assets.stages.validation import sources
from creditstress.challengers.known import assemble
from creditstress.challengers.running import as_rows
from creditstress.errors import ModelError, SettingsError
from creditstress.literature.checks import CUBICS_WITHIN_RANGE
from creditstress.literature.distributions import panel_distributions
from creditstress.literature.models.polynomials import CubicLogit
from creditstress.literature.ranges import cubic_ranges
from creditstress.release import open_release
from creditstress.report.blocks import Heading, Text
from creditstress.report.formats import percent
from creditstress.report.sections import literature
from creditstress.sample.world import simulate
from creditstress.settings.literature import PanelEcmSettings
from creditstress.settings.root import Settings
from quality.suites import findings


@pytest.fixture(scope="module")
def release(demo_project):
    return open_release(demo_project)


@pytest.fixture(scope="module")
def history(release):
    settings = Settings(**release.manifest["settings"])
    inputs, arguments = sources(settings, 3.0)
    tables = {name: release.table(name) for name in inputs}
    filtered = {n: t[t["poisson_lambda"] == 3] for n, t in tables.items() if "poisson_lambda" in t}
    return tables | filtered | {name: read.value(settings) for name, read in arguments.items()}


def test_the_proxy_recovers_the_true_pds(release):
    rows = release.table("bankruptcy_pds").merge(simulate().true_pds, on=["segment", "quarter"])
    assert (rows["pd_x"] / rows["pd_y"]).median() == pytest.approx(1, abs=0.03)
    assert np.corrcoef(rows["pd_x"], rows["pd_y"])[0, 1] > 0.98


def test_judgement_raises_its_segment_in_its_scenario_only(release):
    rows = release.table("ecm_distributions")
    assert set(rows.loc[rows["judged"], "scenario"]) == {"severe_recession"}
    own = rows.query("scenario == 'severe_recession' and segment == 'construction_real_estate'")
    peaks = own.groupby("judged")[["p75", "impaired_ratio"]].max()
    assert peaks.loc[True, "impaired_ratio"] > peaks.loc[False, "p75"]


def test_each_coefficient_is_under_its_own_name(release):
    rows = release.table("ecm_coefficients").query("explains == 'impaired_loans'")
    medians = rows.groupby(["equation", "term"])["estimate"].median()
    assert -1 < medians["short_run", "error_correction"] < 0
    assert 0.1 < medians["long_run", "unemployment_rate"] < 0.6


def test_a_scenario_beyond_the_range_of_a_cubic_is_flagged(release, history):
    model, paths = CubicLogit(variables=("real_gdp",)), release.table("scenario_predictors")
    paths = paths[paths["scenario"].isin(["baseline", "severe_recession"])]
    crash = (paths["scenario"] == "severe_recession") & (paths["quarter"] == paths["quarter"].min())
    parameters = as_rows(model.fit(assemble(**history))).assign(model="logit_cubic")
    rows = cubic_ranges(
        {"logit_cubic": model},
        parameters,
        paths.assign(value=paths["value"].mask(crash, -30.0)),
        paths.assign(model="logit_cubic"),
        **history,
    )
    (message,) = findings((CUBICS_WITHIN_RANGE,), {"cubic_ranges": rows})["cubics_within_range"]
    assert '"severe_recession" takes real_gdp to -30' in message


def test_the_panel_refuses_an_unknown_or_incomplete_scenario(release, history):
    paths = release.table("scenario_predictors").query("scenario == 'baseline'")
    entry = {"scenario": "basline", "segment": "mining", "floor": 0.1, "author": "a", "reason": "r"}
    with pytest.raises(SettingsError, match='Did you mean "baseline"'):
        panel_distributions(paths, PanelEcmSettings(judgement=[entry]), (), {}, **history)
    options = PanelEcmSettings(impaired_drivers=("inflation",))
    with pytest.raises(ModelError, match=r'"baseline".*needs inflation'):
        panel_distributions(paths.query("variable != 'inflation'"), options, (), {}, **history)


def test_the_report_quotes_the_tables(release):
    blocks = list(literature.blocks(release))
    assert sum(isinstance(block, Heading) for block in blocks) == 4
    cubic = release.table("logit_experiments").query(
        "segment == 'corporate' and model == 'logit_cubic' and experiment == 'recession'"
    )
    expected = f"at {percent(cubic['pd'].max())} in their cubic one"
    assert any(expected in block.text for block in blocks if isinstance(block, Text))
    central = release.table("ecm_distributions").query(
        "scenario == 'severe_recession' and segment == 'corporate' and not judged"
    )
    lead, warning = blocks[2:4]
    assert percent(central["impaired_ratio"].max()) in lead.text
    assert "beyond the range of the sample" in warning.text
    assert literature.finding(release) is None


def test_the_demos_side_models_have_their_expected_signs(release):
    signs = release.table("checks").query(
        "check_name.str.contains('^(?:ecm|firm).*(?:signs|falls)')"
    )
    assert len(signs) == 5
    assert signs["passed"].all()
