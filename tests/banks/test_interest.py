import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm

from creditstress.banks.interest import fit_rate_model, project_interest_rates, system_rates
from creditstress.errors import InputError, ModelError


def project(case, **changes):
    feeds = case.feeds
    return project_interest_rates(
        feeds.balance_sheets, feeds.income, case.macro, case.scenarios, case.settings(**changes)
    )


def simulated(noise):
    rng = np.random.default_rng(3)
    drivers = pd.DataFrame(rng.normal(0, 0.3, (80, 2)).cumsum(axis=0), columns=["short", "long"])
    rates = [4.0, 4.1]
    for short, long in drivers.to_numpy()[1:-1]:
        gap = rates[-1] - 0.6 * short - 0.3 * long
        rates.append(
            rates[-1] + 1 - 0.25 * gap + 0.2 * (rates[-1] - rates[-2]) + rng.normal(0, noise)
        )
    return pd.Series(rates, name="mortgages"), drivers


def test_a_known_process_is_recovered_and_continued():
    rates, drivers = simulated(0)
    model = fit_rate_model(rates[:60], drivers)
    assert model.estimates == pytest.approx([1, -0.25, 0.2, 0.15, 0.075])
    path = model.project(rates[59], rates[59] - rates[58], drivers[59:-1].to_numpy())
    assert path == pytest.approx(rates[60:].to_numpy())


def test_estimates_and_errors_match_statsmodels_across_a_gap():
    rates, drivers = simulated(0.05)
    rates[30] = np.nan
    design = sm.add_constant(
        pd.concat([rates, rates.diff().rename("change"), drivers], axis=1).shift()
    )
    theirs, ours = (
        sm.OLS(rates.diff(), design, missing="drop").fit(),
        fit_rate_model(rates, drivers),
    )
    assert ours.estimates == pytest.approx(theirs.params.to_numpy())
    assert ours.std_errors == pytest.approx(theirs.bse.to_numpy())


def test_too_little_or_collinear_history_is_refused():
    rates, drivers = simulated(0.05)
    with pytest.raises(ModelError, match="mortgages has 8 usable quarters"):
        fit_rate_model(rates[:10], drivers)
    with pytest.raises(ModelError, match="cannot tell its terms apart"):
        fit_rate_model(rates, drivers.assign(slope=drivers.long - drivers.short))


def test_a_rate_is_yearly_interest_over_the_average_balance(one_bank):
    feeds = one_bank().feeds
    earlier = feeds.balance_sheets.assign(quarter="2024Q3", business_loans=500.0)
    rates = system_rates(pd.concat([earlier, feeds.balance_sheets]), feeds.income).loc["2024Q4"]
    assert rates.business_loans == pytest.approx(4 * 15 / 750)
    assert np.isnan(rates.mortgages)


def test_all_twelve_rates_find_the_pass_through_built_into_the_demo(six_banks):
    paths, coefficients = project(six_banks())
    assert paths.item.nunique() == 12
    responses = coefficients.set_index(["item", "term"]).long_run
    assert responses["business_loans", "tbill_6m@1"] == pytest.approx(0.7, abs=0.03)
    assert responses["mortgages", "yield_5y@1"] == pytest.approx(0.6, abs=0.05)
    # The scenario ends with the bill at 0.15% and the 5-year yield at 0.5%.
    last = paths[paths.quarter == paths.quarter.max()].set_index("item").rate
    assert 100 * last["consumer_loans"] == pytest.approx(4.2 + 0.6 * 0.15 + 0.2 * 0.5, abs=0.03)


def test_a_projection_carries_on_the_last_change(six_banks):
    case = six_banks()
    paths, coefficients = project(case, interest={"long_run": ["tbill_6m"]})
    before, now = 100 * system_rates(case.feeds.balance_sheets, case.feeds.income).mortgages[-2:]
    bill = case.macro.query("series == 'tbill_6m'").value.iloc[-1]
    terms = pd.Series({"intercept": 1, "rate@1": now, "change@1": now - before, "tbill_6m@1": bill})
    change = coefficients.query("item == 'mortgages'").set_index("term").estimate @ terms
    first = 100 * paths.query("item == 'mortgages'").rate.iloc[1]
    assert first == pytest.approx(now + change, abs=1e-10)


def test_a_rate_that_never_moved_stays_and_growth_terms_are_estimated(six_banks):
    case = six_banks().with_values("income", interest_on_personal_demand_deposits=0.0)
    paths, coefficients = project(
        case, interest={"long_run": ["tbill_6m"], "short_run_growth": ["real_gdp"]}
    )
    assert not paths[paths.item == "personal_demand_deposits"].rate.any()
    assert (coefficients.term == "real_gdp_growth@1").sum() == 11


def test_the_quarter_before_the_opening_is_needed_for_the_lag(six_banks):
    case = six_banks()
    with pytest.raises(InputError, match="unknown in 2025Q3"):
        project(case.with_feeds(income=case.feeds.income.query("quarter != '2025Q3'")))
