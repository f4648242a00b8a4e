import numpy as np
import pandas as pd
import pytest
from scipy import stats

from creditstress import quarters
from creditstress.cdm.fit import QUANTILES, fit_arx, fit_quantile_models, largest_root, slope_tests
from creditstress.cdm.model_rules import FIT_RULES, FULL_RANK
from creditstress.cdm.selection import industry_candidates, select, select_for_aggregates
from creditstress.cdm.specification import JUDGEMENT_HAS_EFFECT, decide, specify_models
from creditstress.cdm.terms import Design, design, lost_rank
from creditstress.errors import ModelError, SettingsError
from creditstress.settings.cdm import ModelSettings, SelectionSettings, Window
from quality.suites import findings


@pytest.fixture(scope="module")
def data():
    """A PD that follows its lag and last quarter's `jobs`, among exact identities and noise."""
    rng = np.random.default_rng(3)
    frame = pd.DataFrame(
        rng.normal(size=(200, 4)),
        index=quarters.span("1970Q1", "2019Q4"),
        columns=["jobs", "noise", "long", "short"],
    )
    pds = [0.01]
    for jobs in frame["jobs"][:-1]:
        pds.append(0.004 + 0.6 * pds[-1] + 0.001 * jobs + rng.normal(0, 0.0003))
    premium = frame["long"] - frame["short"]
    return frame.assign(corporate_pd=pds, mining_pd=2 * np.array(pds), premium=premium)


def votes(**estimates):
    rows = [(term.replace("_", "@"), e) for term, values in estimates.items() for e in values]
    return pd.DataFrame(rows, columns=["term", "estimate"])


def final(data, estimates, judgement=None, segment="corporate", kind="aggregate", **options):
    signs = {"jobs": "+", "long": "+"}
    selection = SelectionSettings(**options)
    found = decide(data, segment, kind, estimates, signs, selection, judgement, Window())
    return [d.term for d in found if d.final], {d.term: d for d in found}


def test_the_sample_bounds_the_dependent_variable_and_lags_reach_back(data):
    found = design(data, "corporate", ["pd@2", "jobs"], Window(start="1980Q1", end="1989Q4"))
    assert (found.quarters[0], found.quarters[-1]) == ("1980Q1", "1989Q4")
    assert found.x[0].tolist() == [data.loc["1979Q3", "corporate_pd"], data.loc["1980Q1", "jobs"]]
    with pytest.raises(SettingsError, match='Did you mean "jobs"'):
        design(data, "corporate", ["job@1"], Window())


def test_selection_finds_the_true_terms_and_keeps_the_unpenalised(data):
    candidates = ["pd@1", "jobs", "jobs@1", "noise", "noise@1", "long", "short"]
    scores, estimates = select(
        data, "corporate", candidates, ["short"], Window(), SelectionSettings(), 1
    )
    kept = estimates.query("criterion == '1se' and estimate != 0")["term"]
    assert set(kept) == {"pd@1", "jobs@1", "short"}
    assert scores.set_index("criterion")["mse"]["min_mse"] == pytest.approx(0.0003**2, rel=0.25)


def test_industries_choose_among_the_aggregates_terms_and_their_own():
    found = industry_candidates(["pd@1", "pd@2", "jobs@1"], ["oil@2"])
    assert found == ["pd@1", "pd@2", "corporate_pd@1", "corporate_pd@2", "jobs@1", "oil@2"]


def test_a_term_needs_one_expected_sign_at_most_lambdas(data):
    estimates = votes(jobs=[1, 1, 1, 0], jobs_1=[1, 1, 0, 0], noise=[1, 1, -1, -1], long=[-1] * 4)
    terms, decisions = final(data, estimates)
    assert terms == ["pd@1", "pd@2", "jobs"]
    assert decisions["noise"].sign == "mixed"
    assert decisions["long"].elastic_net
    assert "sign is not the expected one" in decisions["long"].reason
    assert "long" in final(data, estimates, require_signs=False)[0]


def test_judgement_is_stored_beside_the_nets_list(data):
    estimates = votes(jobs=[1] * 4, noise=[1] * 4)
    fixed = ModelSettings(terms=["short@1", "jobs@0"], pd_lags=1, reason="Why.", author="Owner")
    terms, decisions = final(data, estimates, fixed, unpenalized=["long"])
    assert terms == ["pd@1", "short@1", "jobs"]
    overruled = decisions["noise"]
    assert (overruled.elastic_net, overruled.reason, overruled.author) == (True, "Why.", "Owner")
    edited = ModelSettings(add=["short"], drop=["noise"], reason="Why.")
    assert final(data, estimates, edited)[0] == ["pd@1", "pd@2", "short", "jobs"]


def test_tables_2_and_3_penalise_every_term_and_the_model_starts_from_the_second_net(data):
    data = data.assign(echo=data["jobs"] + 0.05 * data["noise"]).rename_axis("quarter")
    predictors = data[["jobs", "echo", "long"]].reset_index().melt("quarter")
    history = data["corporate_pd"].rename("pd").reset_index().assign(segment="corporate")
    loans = pd.DataFrame({"segment": ["corporate"], "kind": "aggregate"})

    def run(**options):
        selection = SelectionSettings(**options)
        nets = select_for_aggregates(history, predictors, loans, 3.0, Window(), selection, 1)
        given = (history, predictors, loans, {}, selection, {}, Window(), nets[2])
        return *nets, specify_models(nets[1], *given)[0].set_index("term")

    plain, held = run(), run(unpenalized=["echo@1", "long@1"])
    for one, other in zip(plain[:2], held[:2], strict=True):
        pd.testing.assert_frame_equal(one, other)
    assert plain[2].empty
    terms = held[3]
    assert list(terms.sort_values("position").index[:4]) == ["pd@1", "pd@2", "echo@1", "long@1"]
    assert terms.final.sum() == 4
    assert (terms.elastic_net["long@1"], terms.source["long@1"]) == (False, "structure")
    assert terms.elastic_net["jobs@1"]
    assert terms.reason["jobs@1"].startswith("With the unpenalised terms held in: selected at 0")


@pytest.mark.parametrize(
    ("entry", "changed", "idle"),
    [
        ({"add": ["jobs"], "drop": ["noise"]}, set(), ['add names "jobs"', 'drop names "noise"']),
        ({"add": ["short"], "drop": ["job"]}, {"short"}, ['Did you mean "jobs"']),
        ({"drop": ["jobs"]}, {"jobs"}, []),
        ({"terms": ["jobs"]}, set(), []),
        ({"terms": ["jobs", "short"], "pd_lags": 1}, {"short", "pd@2"}, []),
    ],
)
def test_only_what_judgement_changes_is_put_down_to_it(data, entry, changed, idle):
    judgement = ModelSettings(**entry, reason="Why.")
    decisions = final(data, votes(jobs=[1] * 4, noise=[0] * 4), judgement)[1]
    rows = pd.DataFrame(map(vars, decisions.values())).assign(segment="corporate")
    assert set(rows.term[rows.source == "judgement"]) == changed
    values = {"model_terms": rows, "models": {"corporate": judgement}}
    said = findings([JUDGEMENT_HAS_EFFECT], values).get("judgement_has_effect", [])
    assert len(said) == len(idle)
    assert all(part in " ".join(said) for part in idle)


def test_an_identity_is_named(data):
    found = design(data, "corporate", ["pd@1", "long", "jobs", "short", "premium"], Window())
    assert lost_rank(found) == {"premium": ["long", "short"]}
    judged = ModelSettings(terms=["long", "short", "premium"], reason="Why.")
    with pytest.raises(ModelError, match="premium is an exact combination of long, short"):
        final(data, votes(jobs=[0]), judged)


def test_a_lone_industry_drops_the_aggregates_lags_and_says_so(data):
    terms, decisions = final(data, votes(jobs_1=[1]), segment="mining", kind="industry")
    assert terms == ["pd@1", "pd@2", "jobs@1"]
    rows = pd.DataFrame(map(vars, decisions.values())).assign(segment="mining")
    assert "combination of pd@1" in findings([FULL_RANK], {"model_terms": rows})["full_rank"][0]


def test_arx_equals_the_normal_equations_whatever_the_scale(data):
    found = design(
        data.assign(noise=data["noise"] * 1e12), "corporate", ["pd@1", "jobs@1", "noise"], Window()
    )
    coefficients, diagnostics, fitted = fit_arx(found)
    x = design(data, "corporate", found.terms, Window()).with_intercept
    beta = np.linalg.solve(x.T @ x, x.T @ found.y)
    residual = found.y - x @ beta
    errors = np.sqrt(np.diag(np.linalg.inv(x.T @ x)) * (residual @ residual) / (199 - 4))
    assert coefficients["estimate"].to_numpy() * [1, 1, 1, 1e12] == pytest.approx(beta)
    assert coefficients["p_value"].to_numpy() == pytest.approx(
        2 * stats.t.sf(abs(beta / errors), 195)
    )
    assert fitted["residual"].to_numpy() == pytest.approx(residual)
    assert diagnostics["durbin_watson"] == pytest.approx(
        (np.diff(residual) ** 2).sum() / (residual @ residual)
    )
    assert diagnostics["normality_p"] == pytest.approx(stats.jarque_bera(residual).pvalue)
    assert diagnostics["serial_correlation_p"] > 0.01
    assert fit_arx(design(data, "corporate", ["noise"], Window()))[1]["serial_correlation_p"] < 1e-6


@pytest.mark.parametrize(("widening", "rejected"), [(0.0, False), (2.0, True)])
def test_slopes_differ_only_when_the_spread_moves_with_a_predictor(widening, rejected):
    rng = np.random.default_rng(8)
    x = rng.uniform(0, 1, (400, 1))
    y = x[:, 0] + (0.5 + widening * x[:, 0]) * rng.normal(size=400)
    coefficients, tests = fit_quantile_models(Design(("x",), [], x, y), 200, rng)
    assert (
        tests.query("upper_quantile == 0.9 and lower_quantile == 0.1")["p_value"].item() < 0.01
    ) == rejected
    if not widening:
        asymptotic = 0.5 * np.sqrt(np.pi / 2) / (x.std() * np.sqrt(400))
        median = coefficients.query("quantile == 0.5 and term == 'x'")
        assert median["std_error"].item() == pytest.approx(asymptotic, rel=0.35)


def test_table_6_p_value_follows_from_its_statistic():
    draws = np.random.default_rng(0).normal(size=(500, len(QUANTILES), 12))
    estimates = np.zeros((len(QUANTILES), 12))
    estimates[-1] = 1
    unit = slope_tests(estimates, draws)["statistic"][3]
    row = slope_tests(estimates * np.sqrt(22.96 / unit), draws).iloc[3]
    assert (row.upper_quantile, row.lower_quantile, row.degrees_of_freedom) == (0.95, 0.05, 11)
    assert round(row.p_value, 2) == 0.02


def test_fit_warnings():
    assert largest_root(np.array([1.5832, -0.6687])) == pytest.approx(np.sqrt(0.6687))
    coefficients = pd.DataFrame(
        {
            "segment": "s",
            "poisson_lambda": 3.0,
            "quantile": [np.nan, 0.9],
            "term": "pd@1",
            "estimate": [0.9, 1.1],
        }
    )
    diagnostics = pd.DataFrame(
        [{"segment": "s", "first_quarter": "2001Q1", "last_quarter": "2010Q4", "observations": 40}]
    )
    values = {"coefficients": coefficients, "fit_diagnostics": diagnostics}
    found = findings(FIT_RULES, values | {"sample": Window(start="2000Q1")})
    assert "(up to 1.100) in q90." in found["no_explosive_roots"][0]
    assert "4 more in [sample]" in found["whole_sample_used"][0]
