import re
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import creditstress as cs

ROOT = Path(__file__).parents[2]
pytestmark = pytest.mark.filterwarnings("ignore:.*extrapolate")


@pytest.fixture(scope="module")
def data(odd):
    def corporate(name):
        return odd.release.sql(f"SELECT * FROM {name} WHERE segment = 'corporate'")

    predictors = odd.release.table("predictors")
    return {
        "rows": corporate,
        "loans": corporate("segment_loans"),
        "anchor": corporate("anchor_pds").set_index("quarter")["pd"],
        "pds": corporate("pd_history").set_index("quarter")["pd"],
        "predictors": predictors.pivot(index="quarter", columns="variable", values="value"),
    }


def test_the_manual_s_examples_run_without_dagster(demo_project):
    examples = re.findall(r"```python\n(.*?)```", (ROOT / "docs/python.md").read_text(), re.S)
    program = [
        f"import sys; sys.path.insert(0, {str(ROOT)!r})",
        "import creditstress; assert 'pandas' not in sys.modules",
        *examples,
        "published = summary.set_index('scenario')['peak_pd']['severe_recession']",
        "assert result.scenario_summary.query('model == \"arx\"')['peak_pd'].item() > published",
        "assert not {'dagster', 'great_expectations'} & set(sys.modules)",
    ]
    done = subprocess.run(
        [sys.executable, "-c", "\n".join(program)], cwd=demo_project.parent, capture_output=True
    )
    assert len(examples) == 4
    assert done.returncode == 0, done.stderr.decode()


def test_every_public_name_is_documented_and_can_be_imported():
    manual = (ROOT / "docs/python.md").read_text()
    assert all(f"`{name}" in manual and getattr(cs, name).__doc__ for name in cs.__all__)
    assert not hasattr(cs, "fit_arx")


def test_the_filter_gives_the_release_s_pds_in_any_row_order(data):
    shuffled = data["loans"].sample(frac=1, random_state=1)
    by_period = data["anchor"].set_axis(pd.PeriodIndex(data["anchor"].index, freq="Q"))
    filtered = cs.filter_pd(shuffled, by_period)
    assert filtered["pd"].to_dict() == data["pds"].to_dict()
    rescaled = cs.filter_pd(shuffled, scale=2 * filtered.attrs["scale"])
    assert list(rescaled["pd"]) == pytest.approx(list(2 * data["pds"]))


def test_a_fit_gives_the_release_s_coefficients_and_slope_tests(data):
    fit = cs.fit_model(data["pds"], data["predictors"], ["unemployment", "gdp@1"], resamples=50)
    both = fit.coefficients.merge(data["rows"]("coefficients"), on=["model", "quantile", "term"])
    assert len(both) == len(fit.coefficients) == 60
    assert list(both["estimate_x"]) == pytest.approx(list(both["estimate_y"]))
    assert list(both["std_error_x"]) == pytest.approx(list(both["std_error_y"]))
    published = data["rows"]("slope_tests")["statistic"]
    assert sorted(fit.slope_tests["statistic"]) == pytest.approx(sorted(published))


def test_an_unchanged_path_gives_the_release_s_results(odd):
    result = cs.what_if(odd.release, cs.scenario_path(odd.release, "baseline"))
    for name in ("projections", "expected_losses", "scenario_summary"):
        published = odd.release.sql(f"SELECT * FROM {name} WHERE scenario = 'baseline'")
        pd.testing.assert_frame_equal(getattr(result, name), published.assign(scenario="what_if"))


def test_derived_series_follow_a_change_and_lgd_scales_losses(odd):
    path = cs.scenario_path(odd.release, "baseline")
    assert "premium" not in path
    plain = cs.what_if(odd.release, path)
    moved = cs.what_if(odd.release, path.assign(spread=path["spread"] + 0.1))
    stated = cs.what_if(odd.release, path.assign(premium=path["spread"] + 0.1 - 1))
    assert moved.projections.equals(stated.projections)
    assert not moved.projections.equals(plain.projections)
    doubled = cs.what_if(odd.release, path, lgd=0.9).expected_losses["loss"]
    assert list(doubled) == pytest.approx(list(2 * plain.expected_losses["loss"]))


def test_extrapolation_is_warned_of(odd):
    with pytest.warns(UserWarning, match="unemployment runs from 30 to 30"):
        cs.what_if(odd.release, cs.scenario_path(odd.release, "baseline").assign(unemployment=30))


@pytest.mark.parametrize(
    ("edit", "options", "message"),
    [
        (lambda loans: loans.drop(index=5), {}, "no value in 2006Q2"),
        (lambda loans: pd.concat([loans, loans]), {}, "2005Q1 more than once"),
        (lambda loans: loans.drop(columns="quarter"), {}, "needs quarters"),
        (lambda loans: loans.drop(columns="total_loans"), {}, "no column total_loans"),
        (lambda loans: loans.assign(total_loans="many"), {}, "numbers alone"),
        (lambda loans: loans.assign(total_loans=np.inf), {}, "infinite"),
        (lambda loans: loans.assign(total_loans=1.0), {}, "exceeds total_loans"),
        (lambda loans: loans.assign(impaired_loans=-1), {}, "negative"),
        (lambda loans: loans.head(0), {}, "no rows"),
        (lambda loans: loans.head(20), {}, "no PD above zero"),
        (lambda loans: loans, {"anchor": None}, "either an anchor or a scale"),
        (lambda loans: loans, {"anchor": pd.Series({"2010Q1": 1.6})}, "fractions"),
        (lambda loans: loans, {"poisson_lambda": 0}, "0 is not allowed"),
        (lambda loans: loans, {"start_rule": "steady"}, "steady_state"),
    ],
)
def test_the_filter_refuses(data, edit, options, message):
    with pytest.raises(cs.CreditStressError, match=message):
        cs.filter_pd(edit(data["loans"]), **{"anchor": data["anchor"]} | options)


@pytest.mark.parametrize(
    ("terms", "options", "message"),
    [
        (["unemployement"], {}, 'Did you mean "unemployment"'),
        ("gdp", {}, "not allowed"),
        (["gdp@-1"], {}, "not allowed"),
        (["gdp", "gdp"], {}, "exact combination"),
        (["gdp"], {"start": "2019Q1"}, "4 quarters"),
        (["gdp"], {"start": "2010"}, "not allowed"),
        (["gdp"], {"resamples": 3}, "not allowed"),
    ],
)
def test_a_fit_refuses(data, terms, options, message):
    with pytest.raises(cs.CreditStressError, match=message):
        cs.fit_model(data["pds"], data["predictors"], terms, **options)


@pytest.mark.parametrize(
    ("edit", "options", "message"),
    [
        (lambda path: path.assign(unemployement=9), {}, 'Did you mean "unemployment"'),
        (lambda path: path.drop(columns="gdp"), {}, 'lacks "gdp"'),
        (lambda path: path.drop(index="2020Q3"), {}, "no value in 2020Q3"),
        (lambda path: path.tail(4), {}, "history"),
        (lambda path: path, {"poisson_lambda": 2}, "fitted at"),
        (lambda path: path, {"lgd": 45}, "45 is not allowed"),
        (lambda path: path, {"lgd": {"minning": 0.5}}, 'Did you mean "mining"'),
    ],
)
def test_a_what_if_refuses(odd, edit, options, message):
    with pytest.raises(cs.CreditStressError, match=message):
        cs.what_if(odd.release, edit(cs.scenario_path(odd.release, "stress")), **options)


def test_an_unknown_scenario_is_answered_with_the_known_ones(odd):
    with pytest.raises(cs.CreditStressError, match="baseline, boom, stress"):
        cs.scenario_path(odd.release, "adverse")
