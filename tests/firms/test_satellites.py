import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm

from creditstress.errors import ModelError, SettingsError
from creditstress.firms import roa
from creditstress.firms.macro import year_quarters
from creditstress.firms.pass_through import fit_pass_through, rate_terms
from creditstress.firms.published import published_coefficients
from creditstress.firms.satellites import estimate_satellites
from creditstress.settings.firms import FirmSample, SatelliteSettings

YEARS = 24
PUBLISHED = {"roa": "published", "pass_through": "published"}


@pytest.fixture(scope="module")
def world(statements, macro_series):
    """Short spells of firms in a persistent cycle, which is where the second stage can go wrong."""
    rng = np.random.default_rng(0)
    gap = 3 * np.sin(np.arange(YEARS) / 2.5) + rng.normal(0, 0.5, YEARS)
    oil, short = rng.normal(100, 10, YEARS), rng.uniform(1, 5, YEARS)
    spread = rng.uniform(0, 1, YEARS)
    firm = np.repeat(np.arange(3004), 5)
    year = rng.integers(1, YEARS - 4, 3004)[firm] + np.tile(np.arange(5), 3004)
    industry = np.select([firm < 1500, firm < 3000], ["retail", "services"], "tiny")
    weak, retail = firm % 4 == 0, industry == "retail"
    per_cent = np.where(weak, -8 + 1.5 * gap[year], 8 + 0.5 * gap[year])
    per_cent += retail * np.where(weak, -0.08, -0.03) * (oil[year] - 100)
    rate = 1.5 + 0.6 * short[year] + 0.3 * short[year - 1] + retail * spread[year]
    made = statements(
        firm=firm.astype(str),
        year=2000 + year,
        industry=industry,
        roa=(per_cent + rng.normal(0, 0.6, len(firm))) / 100,
        leverage=0.4,
        borrowing_rate=(rate + rng.normal(0, 0.2, len(firm))) / 100,
    )
    series = {"output_gap": gap, "oil": oil, "yield_1y": short, "yield_3y": short + spread}
    series["loan_rate"] = 2 + 0.8 * short + rng.normal(0, 0.01, YEARS)
    return made, macro_series(2000, **{name: np.repeat(x, 4) for name, x in series.items()})


def estimate(statements, macro, sample=None, **settings):
    sample = sample or FirmSample(winsorize=0)
    table, effects = estimate_satellites(statements, macro, sample, SatelliteSettings(**settings))
    return table.set_index(["equation", "industry", "term"]).sort_index(), effects


def test_known_sensitivities_are_recovered_by_profitability_group(world):
    table, effects = estimate(*world, price_factors={"retail": "oil"})
    found = table.estimate
    assert dict(found["roa_low", "retail"]) == pytest.approx(
        {"output_gap": 1.5, "price_factor": -0.08}, rel=0.1
    )
    assert dict(found["roa_high", "retail"]) == pytest.approx(
        {"output_gap": 0.5, "price_factor": -0.03}, rel=0.12
    )
    assert dict(found["roa_low", "services"]) == pytest.approx({"output_gap": 1.5}, rel=0.05)
    assert ((effects.profitability == "low") == (effects.firm.astype(int) % 4 == 0)).all()


def test_known_pass_through_is_recovered_and_an_idle_spread_is_left_out(world):
    found = estimate(*world)[0].estimate["borrowing_rate"]
    common = {"intercept": 1.5, "short_yield": 0.6, "short_yield_lag": 0.3}
    assert dict(found["retail"]) == pytest.approx(common | {"term_spread": 1.0}, abs=0.03)
    assert dict(found["services"]) == pytest.approx(common, abs=0.03)


def test_a_series_can_stand_for_an_industrys_borrowing_rate(world):
    table, _ = estimate(*world, borrowing_rates={"tiny": "loan_rate"})
    assert table.estimate["borrowing_rate", "tiny", "short_yield"] == pytest.approx(0.8, abs=0.01)


def test_a_thin_industry_takes_the_pooled_equations(world):
    table, _ = estimate(*world)
    sources = table.fitted_on.groupby("industry").unique().map(list).to_dict()
    assert sources == {"retail": ["own"], "services": ["own"], "tiny": ["all"]}
    assert table.estimate["roa_low", "tiny", "output_gap"] == pytest.approx(1.5, rel=0.05)


def test_the_within_estimator_is_least_squares_with_a_dummy_per_firm():
    rng = np.random.default_rng(1)
    firm, year = np.divmod(rng.choice(20 * 12, 150, replace=False), 12)
    macro, values = rng.normal(size=(12, 2)), rng.normal(size=150)
    design = np.column_stack([macro[year], pd.get_dummies(firm).to_numpy(float)])
    expected = sm.OLS(values, design).fit(
        cov_type="cluster", cov_kwds={"groups": year, "use_correction": False}
    )
    slopes = roa.within_slopes(roa.Panel(firm, year, values, macro))
    np.testing.assert_allclose(slopes.estimates, expected.params[:2])
    np.testing.assert_allclose(slopes.std_errors, expected.bse[:2] * (12 / 11) ** 0.5)


def test_a_cross_section_takes_the_published_coefficients_and_needs_no_macro(world):
    made, macro = world
    one_year = made[(made.year == 2010) & (made.industry != "tiny")]
    stand_ins = {"services": "manufacturing_machinery"}
    table, effects = estimate(one_year, macro[:0], **PUBLISHED, published_industries=stand_ins)
    assert dict(table.estimate.xs("output_gap", level="term")) == {
        ("roa_high", "retail"): 0.09,
        ("roa_high", "services"): 1.32,
        ("roa_low", "retail"): 0.44,
        ("roa_low", "services"): 2.56,
    }
    assert table.estimate["borrowing_rate", "services", "term_spread"] == 1.67
    assert (effects.profitability == "low").mean() == pytest.approx(0.25, abs=0.01)
    with pytest.raises(ModelError, match='set roa = "published"'):
        estimate(one_year, macro)
    with pytest.raises(ModelError, match='set pass_through = "published"'):
        estimate(one_year, macro, roa="published")


def test_the_published_table_has_the_patterns_that_the_paper_reports():
    table = (
        published_coefficients().set_index(["equation", "term", "industry"]).estimate.sort_index()
    )
    low, high = table["roa_low", "output_gap"], table["roa_high", "output_gap"]
    assert len(low) == 9
    assert (low > high).all()
    assert low.idxmax() == "manufacturing_machinery"
    assert "real_estate" not in table["borrowing_rate", "term_spread"]


def test_what_is_missing_is_named(world):
    made, macro = world
    with pytest.raises(SettingsError, match="published no coefficients for: tiny"):
        estimate(made, macro, **PUBLISHED)
    with pytest.raises(SettingsError, match=r'short_yield is "yield1y".*Did you mean "yield_1y"'):
        estimate(made, macro, short_yield="yield1y")
    late = macro[macro.quarter > "2003Q1"]
    with pytest.raises(ModelError, match='"output_gap" in every quarter of the year 2001'):
        estimate(made, late)
    windowed = made.assign(status=made.status.mask(made.year < 2004, "outside_window"))
    assert estimate(windowed, late)[0].observations.max() < estimate(*world)[0].observations.max()


def test_a_fiscal_year_ends_in_its_quarter():
    assert year_quarters(2016, 1) == ["2015Q2", "2015Q3", "2015Q4", "2016Q1"]


@pytest.mark.parametrize(("firms", "years", "fits"), [(10, 5, True), (9, 5, False), (10, 4, False)])
def test_a_slope_needs_ten_firms_and_five_years(firms, years, fits):
    rng, (firm, year) = np.random.default_rng(0), np.indices((firms, years)).reshape(2, -1)
    panel = roa.Panel(firm, year, rng.normal(size=len(firm)), rng.normal(size=(years, 1)))
    assert (roa.within_slopes(panel) is not None) == fits


def test_the_pass_throughs_errors_are_newey_and_wests_with_one_lag():
    short, term, noise = map(pd.Series, np.random.default_rng(0).normal(size=(3, 13)))
    terms, rate = rate_terms(short, short + term)[1:], (short + term + 0.1 * noise)[1:]
    x, inverse = terms.to_numpy(), np.linalg.inv(terms.T @ terms)
    scores = x * (rate.to_numpy() - x @ inverse @ x.T @ rate.to_numpy())[:, None]
    bartlett = np.eye(12) + (np.eye(12, k=1) + np.eye(12, k=-1)) / 2
    covariance = inverse @ scores.T @ bartlett @ scores @ inverse * 12 / (12 - 4)
    errors = fit_pass_through(rate, terms).std_error
    np.testing.assert_allclose(errors, np.sqrt(np.diag(covariance)))
