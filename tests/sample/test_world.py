import numpy as np
import pandas as pd
import pytest

from creditstress import quarters
from creditstress.api import filter_pd, fit_model
from creditstress.sample import economy
from creditstress.sample.books import INDUSTRIES, simulate_books
from creditstress.sample.world import simulate


def test_feeds_span_what_the_real_returns_do(world):
    assert (world.a2.quarter.min(), world.a2.quarter.max()) == ("1994Q2", "2025Q4")
    assert len(world.a2) == 6 * 10 * len(quarters.span("1994Q2", "2025Q4"))
    assert len(world.n3) == 6 * 3 * len(quarters.span("1997Q1", "2025Q4"))
    assert world.rapid2.quarter.min() == "2014Q1"
    assert set(world.a2.industry) - set(world.rapid2.industry) == {"other_corporates"}
    assert set(world.anchors.segment) == {"other_corporates", *world.n3["product"]}


def test_returns_are_valid(world):
    for book in (world.a2, world.n3):
        assert book.impaired_loans.between(0, book.total_loans, inclusive="neither").all()
    loans = world.rapid2
    assert not loans.duplicated(["quarter", "loan_id"]).any()
    assert (loans.outstanding >= 10).mean() > 0.99
    assert loans.pd_1y.between(0, 1).all()
    assert 0.002 < loans.defaulted.mean() < 0.02


def test_reported_loan_pds_average_to_the_true_pd(world):
    loans = world.rapid2.query("defaulted == 0").rename(columns={"industry": "segment"})
    at_risk = loans.assign(at_risk=loans.outstanding * (1 - (1 - loans.pd_1y) ** 0.25))
    sums = at_risk.groupby(["quarter", "segment"])[["at_risk", "outstanding"]].sum()
    truth = world.true_pds.set_index(["quarter", "segment"]).pd.loc[sums.index]
    ratio = sums.at_risk / sums.outstanding / truth
    assert ratio.between(0.85, 1.17).all()
    assert ratio.mean() == pytest.approx(1, abs=0.01)


def test_write_offs_are_defaults_times_the_loss_given_default(world):
    rows = world.write_offs.merge(world.a2.rename(columns={"industry": "segment"}))
    rows = rows.merge(world.true_pds)
    lgd = rows.net_write_offs.sum() / (rows.pd * rows.total_loans).sum()
    assert 0.45 < lgd < 0.48  # a little more while house prices are below their peak


@pytest.mark.parametrize("seed", [122, 1, 2])
def test_less_output_and_more_unemployment_raise_the_fitted_pd(seed):
    macro = economy.history(seed, economy.LAST_QUARTER)
    books = simulate_books(macro, seed)
    books = books[books.segment.isin(INDUSTRIES) & (books.quarter >= "1994Q2")]
    pds = filter_pd(books.groupby("quarter")[["total_loans", "impaired_loans"]].sum(), scale=0.7).pd
    predictors = macro.assign(growth=100 * np.log(macro.real_gdp).diff())
    fit = fit_model(pds, predictors, ["unemployment_rate", "growth@1"], start="1997Q3")
    effects = fit.coefficients.query("model == 'arx'").set_index("term")
    t = effects.estimate / effects.std_error
    assert t["growth@1"] < -2
    assert t["unemployment_rate"] > 2


def test_identities_hold_in_history_and_scenarios(world):
    for path in (world.macro, *world.scenarios.values()):
        assert path.notna().all().all()
        np.testing.assert_allclose(path.term_premium, path.yield_5y - path.tbill_6m, atol=1e-12)
        gap = path.policy_rate - path.us_policy_rate
        np.testing.assert_allclose(path.policy_rate_gap, gap, atol=1e-12)


def test_the_severe_scenario_has_the_figures_of_table_9(world):
    path = pd.concat([world.macro.tail(1), world.scenarios["severe_recession"]])
    assert list(path.quarter) == quarters.span("2025Q4", "2029Q4")
    assert path.real_gdp.min() / path.real_gdp.iloc[0] == pytest.approx(1 - 0.054)
    assert (path.real_gdp.diff() < 0).sum() == 6
    assert path.unemployment_rate.max() == 13
    assert path.yield_5y.median() == 0.5
    credit = path.real_business_credit
    assert credit.min() / credit.iloc[0] == pytest.approx(1 - 0.035)


def test_an_earlier_cut_is_the_same_world(world):
    earlier = simulate(through="2024Q1")
    for name in ("macro", "a2", "n3", "rapid2", "anchors", "write_offs", "true_pds"):
        known = getattr(world, name).query("quarter <= '2024Q1'")
        pd.testing.assert_frame_equal(getattr(earlier, name), known, check_exact=True)
    for path in earlier.scenarios.values():
        assert list(path.quarter) == quarters.span("2024Q2", "2028Q1")
        assert path.real_gdp.iloc[0] == pytest.approx(earlier.macro.real_gdp.iloc[-1], rel=0.01)


def test_another_seed_is_another_world(world):
    assert not simulate(seed=1).a2.equals(world.a2)


@pytest.mark.parametrize("through", ["2013Q4", "2026Q1", "2024"])
def test_a_cut_outside_the_history_is_refused(through):
    with pytest.raises(ValueError, match="from 2014Q1 to 2025Q4"):
        simulate(through=through)
