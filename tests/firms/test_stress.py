"""Projections from stored parameters that are simple enough to work out by hand."""

import numpy as np
import pandas as pd
import pytest
from scipy.stats import norm

from creditstress import quarters
from creditstress.errors import InputError, ModelError, SettingsError
from creditstress.firms.drivers import scenario_drivers
from creditstress.firms.kicr_stress import stress_kicr
from creditstress.firms.probit_stress import macro_paths, stress_probit
from creditstress.firms.published import published_for
from creditstress.firms.satellites import estimate_satellites
from creditstress.settings.cdm import LossSettings
from creditstress.settings.firms import FirmSample, FirmStress, ProbitSettings, SatelliteSettings
from creditstress.tables.feeds import SCENARIOS

FUNCTIONS = pd.DataFrame(
    {
        "segment": "corporate",
        "leverage_group": ["low", "high"],
        "form": "line",
        "ceiling": 0.2,
        "beta": [-2.0, -1.0],
        "gamma": -2.0,
        "delta": -2.0,
        "rho": 0.0,
        "leverage_median": 0.45,
        "cover_sd": 5.0,
        "product_sd": 0.01,
    }
)
USUAL = {"roa": 0.06, "leverage": 0.5, "borrowing_rate": 0.02, "current_ratio": 1.0}
CALM = {"output_gap": 1.0, "yield_1y": 2.0, "yield_3y": 2.5}


def pd_at(roa, burden, beta=-1.0):
    return 0.2 / (1 + np.exp(-beta) * (1 + roa / burden / 5) ** 2)


def scenario(name, length, **series):
    dates = [quarters.shift("2021Q1", step) for step in range(length)]
    frame = pd.DataFrame(series | {"quarter": dates}).melt("quarter", var_name="series")
    return SCENARIOS.conform(frame.assign(scenario=name))


@pytest.fixture
def history(macro_series):
    return macro_series(2019, **{name: [value] * 8 for name, value in CALM.items()})


@pytest.fixture
def run(statements, history):
    """Published coefficients of retail: ROA 0.44 or 0.09 a point; rates 0.47, 0.36 and 0.79."""

    def stress(scenarios=None, low=(), settings=None, losses=None, links=None, **columns):
        made = statements(**USUAL | {"exposure": [100.0]} | columns)
        effects = made[["firm", "industry"]].drop_duplicates()
        effects["profitability"] = np.where(effects.firm.isin(low), "low", "high")
        return stress_kicr(
            made,
            FUNCTIONS,
            published_for(list(made.industry.unique()), {}, ""),
            effects,
            history,
            SCENARIOS.empty() if scenarios is None else scenarios,
            FirmSample(),
            "monotone",
            SatelliteSettings(**links or {}),
            FirmStress(**settings or {}),
            losses or LossSettings(),
        )

    return stress


def rows(table, name, **where):
    chosen = table[table.scenario == name]
    for column, value in where.items():
        chosen = chosen[chosen[column] == value]
    return chosen


def test_the_downturn_takes_seven_points_off_the_gap_and_gives_them_back(run):
    firms = run(firm=["strong", "weak"], low=["weak"], exposure=1.0)[0]
    for firm, slope in (("strong", 0.09), ("weak", 0.44)):
        path = rows(firms, "boj_downturn", firm=firm)
        roa = 0.06 - slope * np.array([0.07, 0.035, 0])
        np.testing.assert_allclose(path.roa, roa)
        np.testing.assert_allclose(path.annual_pd, pd_at(roa, 0.01), rtol=1e-4)


def test_the_rate_rise_passes_through_over_two_years_and_spares_firms_without_debt(run):
    firms = run(firm=["borrower", "debt_free"], leverage=[0.5, 0.0], exposure=1.0)[0]
    burden = 0.5 * (0.02 + np.array([0.0047, 0.0083, 0.0083]))
    path = rows(firms, "boj_rate_rise", firm="borrower")
    np.testing.assert_allclose(path.annual_pd, pd_at(0.06, burden), rtol=1e-4)
    assert firms[firms.firm == "debt_free"].query("scenario != 'boj_downturn'").kicr.nunique() == 1


def test_a_scenario_file_that_spells_out_the_papers_stresses_gives_their_pds_a_year_on(run):
    files = pd.concat(
        [
            scenario("gap", 16, **CALM | {"output_gap": np.repeat([-6.0, -2.5, 1.0, -9.0], 4)}),
            scenario("rates", 16, **CALM | {"yield_1y": 3.0, "yield_3y": 3.5}),
        ]
    )
    firms = run(files)[0]
    for name, built_in in (("gap", "boj_downturn"), ("rates", "boj_rate_rise")):
        expected = [pd_at(0.06, 0.01), *rows(firms, built_in).annual_pd]
        np.testing.assert_allclose(rows(firms, name).annual_pd, expected, rtol=1e-4)


def test_statements_older_than_the_scenario_are_first_moved_by_the_years_between(macro_series):
    history = macro_series(2018, **CALM | {"output_gap": np.repeat([0.0, 1.0, -2.0], 4)})
    slump = scenario("slump", 5, **CALM | {"output_gap": -5.0})
    path = scenario_drivers(history, slump, SatelliteSettings(), 2019, 4)[0]["slump"]
    assert [year.terms["output_gap"] for year in path] == [-3, -6]


def test_a_steeper_curve_raises_interest_and_falling_rates_stop_at_zero(run):
    steep = scenario("steep", 5, **CALM | {"yield_3y": 3.5})
    cut = scenario("cut", 5, **CALM | {"yield_1y": -9.0, "yield_3y": -8.5})
    firms = run(pd.concat([steep, cut]))[0]
    assert rows(firms, "steep").interest_burden.iloc[1] == pytest.approx(0.5 * 0.0279)
    assert rows(firms, "cut").interest_burden.iloc[1] == 0


@pytest.mark.parametrize(
    ("gap", "cuts", "share"),
    [(2.0, "withheld", 1), (0.75, "withheld", 0.75), (-3.0, "withheld", 0), (-3.0, "passed_on", 1)],
)
@pytest.mark.parametrize("shift", [-1.0, 1.0])
def test_without_a_credit_spread_a_downturn_brings_no_cheaper_loans(run, gap, cuts, share, shift):
    path = scenario("s", 5, output_gap=gap, yield_1y=2 + shift, yield_3y=2.5 + shift)
    firms = run(path, links={"cuts_in_downturn": cuts})[0]
    rate = 0.02 + 0.0047 * (shift if shift > 0 else share * shift)
    assert rows(firms, "s").interest_burden.iloc[1] == pytest.approx(0.5 * rate)


def test_a_credit_spread_passes_through_like_the_short_yield(statements, macro_series):
    history = macro_series(2019, **CALM, spread=[1.0] * 8)
    made = statements(**USUAL, exposure=[1.0])
    links = SatelliteSettings(roa="published", pass_through="published", credit_spread="spread")
    path = scenario("s", 9, output_gap=-4.0, yield_1y=0.0, yield_3y=0.5, spread=2.5)
    firms = stress_kicr(
        made,
        FUNCTIONS,
        *estimate_satellites(made, history, FirmSample(), links),
        *(history, path, FirmSample(), "monotone", links, FirmStress(), LossSettings()),
    )[0]
    rates = 0.02 + (1.5 - 2) * np.array([0, 0.0047, 0.0083])
    np.testing.assert_allclose(rows(firms, "s").interest_burden, 0.5 * rates)
    np.testing.assert_allclose(rows(firms, "boj_baseline").interest_burden, 0.01)
    with pytest.raises(SettingsError, match='credit_spread is "spread"'):
        estimate_satellites(made, history[history.series != "spread"], FirmSample(), links)


@pytest.mark.parametrize("betas", [(-2.0, -1.0), (-1.0, -2.0)])
@pytest.mark.parametrize(("leverage", "growth", "worse"), [(0.44, 0.1, max), (0.46, -0.1, min)])
def test_crossing_the_median_moves_a_pd_only_the_way_of_the_debt(
    run, monkeypatch, betas, leverage, growth, worse
):
    monkeypatch.setitem(globals(), "FUNCTIONS", FUNCTIONS.assign(beta=betas))
    firms = run(leverage=leverage, settings={"debt_growth": growth})[0]
    burden = 0.02 * leverage * (1 + growth) ** np.arange(1, 4)
    expected = pd_at(0.06, burden, worse(betas))
    np.testing.assert_allclose(rows(firms, "boj_baseline").annual_pd, expected, rtol=1e-4)


def test_a_price_factor_is_measured_from_the_portfolios_year(macro_series):
    history = macro_series(2019, **CALM, oil=[50] * 4 + [60, 70, 80, 90])
    settings = SatelliteSettings(price_factors={"retail": "oil"})
    paths, _ = scenario_drivers(history, scenario("oil", 5, **CALM, oil=100.0), settings, 2020, 4)
    assert [year.change("price_factor", "retail") for year in paths["oil"]] == [0, 25]
    assert paths["oil"][1].change("price_factor", "services") == 0


def test_provisions_follow_the_leverage_path_and_the_survivors(run):
    losses = LossSettings(lgd=0.9, lgd_by_segment={"corporate": 0.4})
    settings = {"debt_growth": 0.5, "debt_growth_by_industry": {"retail": 0.1}}
    summary = run(leverage=0.4, settings=settings, losses=losses)[1]
    growth = 1.1 ** np.arange(1, 4)
    pds = pd_at(0.06, 0.008 * growth, beta=np.array([-2, -1, -1]))  # it crosses the median
    expected = np.cumprod([1, *(1 - pds[:2])]) * pds * 0.4 * 100 * growth
    found = rows(summary, "boj_baseline", segment="corporate")
    np.testing.assert_allclose(found.expected_loss, expected, rtol=1e-4)
    np.testing.assert_allclose(found.provision, expected.cumsum(), rtol=1e-4)
    np.testing.assert_allclose(found.unchanged_annual_pd, found.annual_pd)


def test_industry_pds_are_quarterly_weighted_by_exposure_and_as_long_as_the_scenario(run):
    _, summary, rates, _ = run(scenario("calm", 6, **CALM), roa=[0.01, 0.1], exposure=[30, 10])
    quarterly = 1 - (1 - pd_at(np.array([0.01, 0.1]), 0.01)) ** 0.25
    found = rows(rates, "calm", segment="retail")
    assert set(rates.scenario) == {"calm"}
    assert list(found.quarter) == quarters.span("2021Q1", "2022Q2")
    np.testing.assert_allclose(found.pd, quarterly @ [0.75, 0.25], rtol=1e-4)
    provision = rows(summary, "calm", segment="retail").provision.iloc[-1]
    assert provision == pytest.approx(0.45 * (1 - (1 - quarterly) ** 6) @ [30, 10], rel=1e-4)


def test_without_exposure_losses_are_missing_and_firms_count_equally(run):
    _, summary, rates, _ = run(scenario("calm", 4, **CALM), exposure=[np.nan])
    assert summary[["exposure", "provision", "weighted_annual_pd"]].isna().all(axis=None)
    assert set(rates.weighted_by) == {"firm"}


def test_firms_without_a_pd_are_counted_even_when_they_are_a_whole_industry(run):
    columns = {"industry": ["retail", "retail", "services"], "roa": [0.06, np.nan, np.nan]}
    summary = run(**columns, exposure=[1, 20, 300])[1]
    found = rows(summary, "boj_baseline", scenario_year=1).set_index("segment")
    assert found.unscored_exposure.to_dict() == {"corporate": 320, "retail": 20, "services": 300}
    assert np.isnan(found.annual_pd["services"])
    with pytest.raises(ModelError, match="no statement of 2020 passes"):
        run(roa=[np.nan])


def test_the_decomposition_steps_through_the_papers_four_portfolios(run):
    roa = np.array([0.01, 0.03, 0.05, 0.12])
    columns = {"firm": ["gone", "kept", "kept", "new"], "year": [2007, 2007, 2020, 2020]}
    table = run(**columns, roa=roa, exposure=1.0, settings={"compare_year": 2007})[3]
    stressed = np.mean([pd_at(roa - 0.09 * fall, 0.01) for fall in (0.07, 0.035, 0)], axis=0)
    gone, then, now, new = stressed - pd_at(roa, 0.01)
    found = rows(table, "boj_downturn", segment="corporate").iloc[0]
    effects = found[["earlier_rise", "exit_effect", "internal_effect", "entry_effect"]]
    expected = [(gone + then) / 2, (then - gone) / 2, now - then, (new - now) / 2]
    assert list(effects) == pytest.approx(expected, rel=1e-2)
    assert effects.sum() == pytest.approx(found.later_rise)


def test_portfolios_with_no_firm_in_common_have_no_effects(run):
    table = run(year=[2007, 2020], exposure=1.0, settings={"compare_year": 2007})[3]
    assert table.internal_effect.isna().all()
    assert table.later_rise.notna().all()
    with pytest.raises(SettingsError, match="must be before"):
        run(settings={"compare_year": 2020})


def test_a_scenario_without_a_series_is_left_out_with_the_reason(history):
    partial = scenario("partial", 4, output_gap=-3.0, yield_1y=2.0)
    paths, problems = scenario_drivers(history, partial, SatelliteSettings(), 2020, 4)
    assert "partial" not in paths
    assert problems == {"partial": '"yield_3y" has no value in 2021Q1'}
    settings = ProbitSettings(macro={"yield_3y": {}})
    paths, problems = macro_paths(history, partial, settings)
    assert (paths, list(problems)) == ({}, ["partial"])


def test_a_scenario_cannot_take_the_name_of_a_built_in_stress(run):
    with pytest.raises(InputError, match="Rename it"):
        run(scenario("boj_downturn", 4, **CALM))


def probit(statements, history, path, terms, drift=None, transform="level", **stress):
    labels = {"model": "probit_linear", "horizon": 1}
    coefficients = pd.DataFrame({"term": list(terms), "estimate": list(terms.values())} | labels)
    covariance = coefficients.merge(pd.Series(list(terms), name="other_term"), how="cross")
    ranges = {"leverage": (0.0, 0.8), "interest_cover": (-50.0, 50.0)}
    variables = pd.DataFrame(
        [("firm", name, *ends) for name, ends in ranges.items() if name in terms]
        + [("macro", "output_gap", -4.0, 2.0)],
        columns=["kind", "variable", "low", "high"],
    )
    if drift:
        drift = pd.DataFrame({"variable": list(drift), "estimate": list(drift.values())} | labels)
    settings = ProbitSettings(macro={"output_gap": {"transform": transform}})
    stored = (coefficients, covariance.assign(covariance=0.0), variables)
    return stress_probit(
        statements, *stored, history, path, settings, FirmStress(**stress), LossSettings(), drift
    )


def test_the_probit_reads_the_quarter_before_and_flags_what_it_never_saw(statements, history):
    terms = {"intercept": -2.5, "leverage": 1.0, "macro:output_gap": -0.1}
    path = scenario("fall", 6, output_gap=[-1.0, -2.0, -3.0, -4.0, -5.0, -6.0])
    firms, summary, rates = probit(statements(leverage=[3.0], exposure=1.0), history, path, terms)
    pds = norm.cdf(-2.5 + 0.8 - 0.1 * np.array([1, -1, -2, -3, -4, -5]))
    np.testing.assert_allclose(rows(rates, "fall", segment="retail").pd, pds)
    annual = [1 - np.prod(1 - pds[:4]), 1 - np.prod(1 - pds[4:]) ** 2]
    np.testing.assert_allclose(firms.annual_pd, annual)
    found = rows(summary, "fall", segment="retail")
    assert list(found.extrapolated) == [False, True]
    np.testing.assert_allclose(found.unchanged_annual_pd, 1 - (1 - pds[0]) ** 4)


def test_the_probit_follows_debt_growth_which_never_flatters_a_loss(statements, history):
    terms = {"intercept": -2.5, "leverage": 1.0, "interest_cover": -0.05, "macro:output_gap": 0.0}
    made = statements(leverage=[0.4, 0.4], interest_cover=[6.0, -6.0], exposure=10.0)
    firms = probit(made, history, scenario("s", 12, **CALM), terms, debt_growth=0.2)[0]
    growth = 1.2 ** np.arange(3)
    for (_, found), cover in zip(firms.groupby("firm"), (6 / growth, -6), strict=True):
        pds = 1 - norm.sf(-2.5 + 0.4 * growth - 0.05 * cover) ** 4
        np.testing.assert_allclose(found.annual_pd, pds)
        survival = np.cumprod([1, *(1 - pds[:2])])
        np.testing.assert_allclose(found.expected_loss, survival * pds * 0.45 * 12 * growth)


@pytest.mark.parametrize(
    ("transform", "drift", "moves"),
    [
        ("level", {"output_gap": -0.1}, [0, 0.2, 0.5]),
        ("difference", {"output_gap": -0.1, "(trend)": 0.03}, [0, 0.23, 0.56]),
    ],
)
def test_last_years_economy_moves_the_probits_statements(
    statements, history, transform, drift, moves
):
    terms = {"intercept": -2.5, "leverage": 1.0, "macro:output_gap": 0.0}
    path = scenario("s", 12, output_gap=np.repeat([-1.0, -4.0, -9.0], 4))
    firms, summary, _ = probit(statements(leverage=[0.5]), history, path, terms, drift, transform)
    np.testing.assert_allclose(firms.annual_pd, 1 - norm.sf(-2 + np.array(moves)) ** 4)
    np.testing.assert_allclose(summary.unchanged_annual_pd, firms.annual_pd[0])
