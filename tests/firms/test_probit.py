import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from hypothesis import given
from hypothesis import strategies as st
from scipy.stats import norm
from statsmodels.stats.sandwich_covariance import S_hac_simple

from creditstress.errors import ModelError, SettingsError
from creditstress.firms.probit import Block, fit_probit
from creditstress.firms.probit_model import estimate_probit
from creditstress.firms.probit_panel import later_outcomes, sampling_weights
from creditstress.firms.probit_terms import Design
from creditstress.firms.proxy import later_shares, quarter_shares
from creditstress.settings.firms import FirmSample, ProbitSettings

TRUTH = {
    "intercept": -2.2,
    "leverage": 0.7,
    "current_ratio": -0.25,
    "macro:growth": -0.15,
    "macro:growth^2": 0.04,
    "macro:growth^3": -0.02,
}
PROBIT = sm.families.Binomial(sm.families.links.Probit())


def estimate(world, statements=None, macro=None, **changes):
    settings = {
        "macro": {"growth": {}},
        "aggregate_rate": "liquidations",
        "firm_variables": ("leverage", "current_ratio"),
        "horizons": 1,
    }
    return estimate_probit(
        world.statements if statements is None else statements,
        world.macro if macro is None else macro,
        FirmSample(winsorize=0),
        ProbitSettings(**settings | changes),
        folds=2,
        seed=1,
    )


def cubic(tables, horizon=1):
    return tables[0].query(f"model == 'probit_cubic' and horizon == {horizon}").set_index("term")


@pytest.fixture(scope="module")
def small(probit_world):
    return probit_world(1, 150, 12, TRUTH)


@pytest.fixture(scope="module")
def large(probit_world):
    return probit_world(2, 2500, 20, TRUTH)


@given(st.lists(st.floats(0, 1), min_size=4, max_size=4))
def test_a_default_is_shared_out_whole_and_is_at_risk_until_it_happens(rates):
    shares = quarter_shares(np.array(rates))
    at_risk = shares + later_shares(shares)
    assert shares.sum() == pytest.approx(1)
    assert later_shares(shares).min() >= 0
    assert list(at_risk) == pytest.approx([1, *later_shares(shares)[:3]])


def test_the_proxy_is_the_quarters_share_of_the_years_rate():
    assert list(quarter_shares(np.array([1.0, 1.0, 2.0, 4.0]))) == [0.125, 0.125, 0.25, 0.5]


def test_later_outcomes_follow_the_firm_through_incomplete_statements(statements):
    made = statements(
        firm=list("aaaabbc"),
        year=[2001, 2002, 2003, 2004, 2001, 2003, 2004],
        defaulted=[False, False, True, False, False, True, None],
        roa=[0.1, np.nan, np.nan, 0.1, 0.1, 0.1, 0.1],
    )
    expected = [[0, 0, 1], [0, 1, -1], [1, -1, -1], [0, -1, -1], [0, -1, -1], [1, -1, -1], [-1] * 3]
    assert later_outcomes(made, None).tolist() == expected
    assert later_outcomes(made[::-1], None).tolist() == expected[::-1]
    assert later_outcomes(made.iloc[[1, 0]], None)[1].tolist() == [0, 0, -1]
    assert later_outcomes(made, 2002)[0].tolist() == [0, 0, -1]


def test_on_plain_outcomes_it_is_statsmodels_probit():
    rng = np.random.default_rng(0)
    blocks, rows = [], []
    for year in range(20):
        firm, macro = np.column_stack([np.ones(80), rng.normal(size=80)]), rng.normal(size=(1, 1))
        fails = rng.random(80) < norm.cdf(-1 + 0.5 * firm[:, 1] - 0.3 * macro[0, 0])
        rows.append(np.column_stack([firm, np.full((80, 2), [macro[0, 0], year]), fails]))
        for outcome in (0, 1):
            chosen, counts = firm[fails == outcome], np.array([[outcome], [1 - outcome]])
            blocks.append(Block(chosen, np.ones(len(chosen)), macro, year, *counts))
    data = np.vstack(rows)

    def reference(rows):
        return sm.Probit(rows[:, 4], rows[:, :3]).fit(disp=False).params

    fit = fit_probit(blocks, ["intercept", "x", "macro"], lags=0)
    np.testing.assert_allclose(fit.coefficients, reference(data), rtol=1e-8)
    moves = np.array([reference(data[data[:, 3] != year]) for year in range(20)]) - reference(data)
    np.testing.assert_allclose(np.diag(fit.covariance), (moves**2).sum(axis=0), rtol=0.08)


def stacked_rows(world, horizon):
    """A row per statement and origin, built the slow and obvious way."""
    macro = world.macro.pivot(index="quarter", columns="series", values="value")
    growth, rate = macro.growth.to_numpy(), macro.liquidations.to_numpy()
    flags = world.statements.set_index(["firm", "year"]).defaulted.to_dict()
    rows = []
    for firm in world.statements.itertuples():
        for origin in 4 * (firm.year - 1990) + np.arange(3, 7):
            year, quarter = divmod(origin + horizon, 4)
            if (flag := flags.get((firm.firm, 1990 + year - 1))) is None:
                continue
            rates = rate[4 * year : 4 * year + 4]
            share = rates[quarter] / rates.sum() if flag else 0
            at_risk = rates[quarter:].sum() / rates.sum() if flag else 1
            if at_risk:
                x = [1, firm.leverage, firm.current_ratio, *growth[origin] ** np.arange(1, 4)]
                rows.append([*x, share / at_risk, at_risk, year])
    return np.array(rows)


def test_every_horizon_matches_statsmodels_on_the_stacked_proxy(small):
    def glm(rows):
        return sm.GLM(rows[:, 6], rows[:, :6], PROBIT, var_weights=rows[:, 7])

    tables = estimate(small, horizons=8)
    for horizon, lags in ((1, 0), (3, 1), (5, 1), (8, 2)):
        rows = stacked_rows(small, horizon)
        expected = glm(rows).fit(method="newton").params
        without = [glm(rows[rows[:, 8] != year]) for year in np.unique(rows[:, 8])]
        moves = [np.linalg.solve(m.hessian(expected), m.score(expected)) for m in without]
        found = cubic(tables, horizon).loc[list(TRUTH)]
        np.testing.assert_allclose(found.estimate, expected, rtol=1e-6)
        errors = np.sqrt(np.diag(S_hac_simple(np.array(moves), lags)))
        np.testing.assert_allclose(found.std_error, errors, rtol=1e-3)


def test_known_parameters_are_recovered_from_annual_flags(large):
    tables = estimate(large)
    found = cubic(tables).loc[list(TRUTH)]
    np.testing.assert_allclose(found.estimate, list(TRUTH.values()), rtol=0.08, atol=0.012)
    validation = tables[4].set_index("score").loc["probit_cubic"]
    assert validation.mean_annual_pd == pytest.approx(validation.default_rate, rel=0.02)
    assert validation.auc > 0.68


def test_the_proxy_is_unbiased_and_its_standard_errors_are_honest(probit_world):
    gaps, errors = [], []
    for seed in range(12):
        world = probit_world(seed, 300, 16, TRUTH)
        hidden = sm.Probit(world.truth.fails, world.truth[list(TRUTH)]).fit(disp=False)
        found = cubic(estimate(world))
        gaps.append((found.estimate - hidden.params) / hidden.bse)
        errors.append((found.estimate - pd.Series(TRUTH)) / found.std_error)
    # Against the fit on the quarterly defaults that the annual flags hide, in standard errors.
    assert pd.DataFrame(gaps).mean().abs().max() < 0.1
    assert np.sqrt(np.mean(np.square(errors))) == pytest.approx(1, abs=0.25)


def test_a_weighted_sample_gives_nearly_the_same_fit(large):
    tables = estimate(large, max_statements=5000)
    thinned, counts = cubic(tables).loc[list(TRUTH)], tables[3].set_index("status").statements
    assert counts["used"] == pytest.approx(10_000, abs=60)  # each stratum is rounded up
    assert counts["used"] + counts["not_sampled"] == counts.sum() == len(large.statements)
    np.testing.assert_allclose(thinned.estimate, list(TRUTH.values()), rtol=0.1, atol=0.015)


def test_an_industry_without_defaults_gets_no_dummy(small):
    firms = small.statements
    lucky = ~firms.firm.isin(firms.firm[firms.defaulted]) & (firms.index % 5 == 0)
    industry = np.select([lucky, firms.index % 3 == 0], ["lucky", "mining"], "retail")
    tables = estimate(small, firms.assign(industry=industry), firm_variables=("industry",))
    estimates = cubic(tables).estimate
    assert np.isnan(estimates["industry:lucky"])
    assert np.isfinite(estimates["industry:mining"])
    assert "industry:retail" not in estimates


def test_separation_is_named(small):
    firms = small.statements
    leverage = np.where(firms.defaulted, 1.0, 0.9 * firms.leverage)
    with pytest.raises(ModelError, match='"leverage", alone or with other terms, separates'):
        estimate(small, firms.assign(leverage=leverage))


def test_collinear_terms_are_named(small):
    firms = small.statements.assign(current_ratio=2 * small.statements.leverage)
    with pytest.raises(ModelError, match=r"collinear: current_ratio, leverage\."):
        estimate(small, firms)


def test_a_cross_section_is_too_short(small):
    with pytest.raises(ModelError, match=r"\d+ defaults in 1 year\(s\) are too few"):
        estimate(small, small.statements[small.statements.year == 1995])


def test_gaps_and_mistakes_in_the_macro_series_are_clear_errors(small):
    with pytest.raises(ModelError, match='"liquidations" has no value in 2002Q4'):
        estimate(small, macro=small.macro[:-1])
    with pytest.raises(ModelError, match='"growth" is negative'):
        estimate(small, aggregate_rate="growth")
    with pytest.raises(SettingsError, match='Did you mean "growth"'):
        estimate(small, macro=small.macro, aggregate_rate="groth")
    with pytest.raises(SettingsError, match="no top-down corporate PD"):
        estimate(small, aggregate_rate=None)


def test_the_firm_terms_are_those_of_table_b1(statements):
    firms = statements(
        profit_margin=[-0.01, 0.0, 0.03, 0.06],
        leverage=[0.4, 0.4, 0.1, 0.1],
        subsidiary=[True, True, False, False],
        interest_cover=[-50, 2, 3, 500],
        employees=np.e**2,
    )
    ranges = dict.fromkeys(["profit_margin", "leverage", "subsidiary", "employees"], (0, 100))
    terms = Design(ranges | {"interest_cover": (-5, 10)}, (), {}).firm_terms(firms)
    expected = {
        "margin_negative": [1, 0, 0, 0],
        "margin_low": [0, 1, 0, 0],
        "margin_middle": [0, 0, 1, 0],
        "loss_and_high_debt": [1, 0, 0, 0],
        "loss_and_subsidiary": [1, 0, 0, 0],
        "interest_cover^3": [-125, 8, 27, 1000],
        "log_employees^2": [4] * 4,
    }
    for name, values in expected.items():
        np.testing.assert_allclose(terms[name], values)


@pytest.mark.parametrize("defaults", [4, 5])
def test_a_dummy_needs_five_defaults(small, defaults):
    firms = small.statements
    failed = firms.defaulted.astype(bool)
    chosen = np.where(failed, failed.cumsum() <= defaults, firms.index % 20 == 0)
    industry = np.where(chosen, "mining", "retail")
    tables = estimate(small, firms.assign(industry=industry), firm_variables=("industry",))
    assert np.isfinite(cubic(tables).estimate["industry:mining"]) == (defaults == 5)


def test_a_sample_keeps_the_weight_of_each_year_and_outcome():
    rng = np.random.default_rng(0)
    outcomes, year = rng.integers(-1, 2, (20_000, 3)), rng.integers(1980, 2020, 20_000)
    weights = pd.Series(sampling_weights(outcomes, year, 2000, rng))
    assert (weights == 0).mean() > 0.7
    np.testing.assert_allclose(weights.groupby([year, *outcomes.T]).mean(), 1)
