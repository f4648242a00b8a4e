from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from creditstress.banks.cycle import ttc_multiple
from creditstress.errors import InputError, SettingsError
from creditstress.households.calibration import calibrate_arrears

QUARTERS = {"scenario": "stress", "quarter": ["2025Q1", "2025Q2"]}


def firms(**options):
    return {"portfolios": {"firms": options}}


def test_a_non_performing_ratio_gives_the_papers_rate_floored_at_zero(one_bank):
    case = one_bank((0, 0, 0), npl=[2.0, 2.0, 4.0, 1.0])
    rates = case.default_rates(**firms(source="npl", npl_percent="npl"))
    assert list(rates.pd) == pytest.approx([0.005, 0.025, 0])
    assert list(rates.floored) == [False, False, True]


def test_the_history_of_a_non_performing_ratio_sets_the_ten_year_mean(one_bank):
    case = one_bank((0,), npl=[2.0, 4.0])
    macro = pd.concat([case.macro, case.macro.assign(quarter="2024Q3")])
    rates = replace(case, macro=macro).default_rates(**firms(source="npl", npl_percent="npl"))
    assert rates.ttc_multiple.item() == pytest.approx((39 * 0.005 + 0.025) / (40 * 0.005))


@pytest.mark.parametrize("source", ["households", "firms"])
def test_another_block_can_supply_the_rate(one_bank, source):
    supplied = pd.concat(
        pd.DataFrame(QUARTERS | {"source": name, "segment": "all", "pd": rate})
        for name, rate in {"households": 0.001, "firms": 0.002}.items()
    )
    case = replace(one_bank(), sources={"supplied": supplied})
    rates = case.default_rates(**firms(source=source, segment="all"))
    assert set(rates.pd) == {0.001 if source == "households" else 0.002}


def test_the_household_models_scaled_rates_become_the_banks_provisions(one_bank):
    simulated = pd.DataFrame(
        {"quarter": ["2024Q4", "2025Q1", "2025Q2"], "arrears_rate": [0.004, 0.005, 0.00775]}
    ).assign(scenario="stress", segment="consumer_loans", pd=0.1)
    _, supplied = calibrate_arrears(simulated, {"consumer_loans": 0.008})
    case = replace(one_bank(), sources={"supplied": supplied})
    capital = case.capital(**firms(source="households", segment="consumer_loans"))
    assert list(capital.impaired_provisions[1:]) == pytest.approx(
        [1100 * 0.004 * 0.45, 1100 * 0.996 * 0.008 * 0.45]
    )


def test_any_model_can_be_chosen_and_only_the_headline_lambda_counts(one_bank):
    case = one_bank()
    arx = case.sources["projections"]
    stacked = pd.concat(
        [arx, arx.assign(model="q90", pd=0.07), arx.assign(poisson_lambda=1.0, pd=0.5)]
    )
    case = replace(case, sources={"projections": stacked})
    assert list(case.default_rates().pd) == [0.02, 0.04]
    assert set(case.default_rates(model="q90").pd) == {0.07}
    assert list(case.default_rates(model="q90", **firms(model="arx")).pd) == [0.02, 0.04]


def test_a_feed_gives_each_bank_its_own_rate(one_bank):
    given = pd.DataFrame(
        QUARTERS | {"bank": "Example Bank", "portfolio": "firms", "pd": [0.1, 0.2]}
    )
    case = replace(one_bank(), sources={"given": given})
    assert list(case.default_rates(**firms(source="feed")).pd) == [0.1, 0.2]
    with pytest.raises(InputError, match=r"no default rate for 2025Q2.*Example Bank"):
        replace(case, sources={"given": given[:1]}).default_rates(**firms(source="feed"))


def test_loss_rates_rise_with_a_fall_in_house_prices_and_ignore_a_rise(one_bank):
    case = one_bank((0.01,) * 3, homes=[200, 160, 220, 10])
    rates = case.default_rates(
        **firms(loss_rate=0.2, house_prices="homes", house_price_sensitivity=1)
    )
    assert list(rates.loss_rate) == pytest.approx([0.4, 0.2, 1])


def test_the_ten_year_mean_drops_the_oldest_quarter():
    history = np.array([0.05] + [0.01] * 39)
    assert ttc_multiple(np.array([0.01, 0.03]), history, 0.5) == pytest.approx([40 / 44, 42 / 44])


@pytest.mark.parametrize(
    ("options", "error", "message"),
    [
        (firms(segment="firm"), SettingsError, 'segment "firm".*Did you mean "firms"'),
        (firms(model="ar"), SettingsError, 'model "ar".*Choose among: arx'),
        (firms(source="households"), SettingsError, 'source "households"'),
        ({"portfolios": {"firm": {}}}, SettingsError, 'Did you mean "firms"'),
        (firms(house_prices="share"), SettingsError, 'Did you mean "shares"'),
        (firms(house_prices="growth"), InputError, "levels, not a growth rate"),
        (firms(source="npl", npl_percent="growth"), InputError, "leaves 0 to 100"),
        ({"scenarios": ["stres"]}, SettingsError, 'Did you mean "stress"'),
    ],
)
def test_settings_that_do_not_fit_the_data_are_refused(one_bank, options, error, message):
    with pytest.raises(error, match=message):
        one_bank(growth=[1, -2, 1]).default_rates(**options)


def test_a_loss_rate_is_never_guessed(one_bank):
    case = one_bank().with_values("grades", pd_1y=np.nan, lgd=np.nan, risk_weight=1.0)
    with pytest.raises(SettingsError, match=r"set banks.portfolios.firms.loss_rate"):
        case.default_rates()


def test_a_series_that_stops_early_is_not_carried_forward(one_bank):
    case = one_bank(homes=[1, 1, 1])
    case = replace(case, scenarios=case.scenarios.query("series != 'homes' or quarter < '2025Q2'"))
    with pytest.raises(InputError, match='"stress" has no "homes" for 2025Q2'):
        case.default_rates(**firms(house_prices="homes"))
    assert len(case.default_rates(horizon=1, **firms(house_prices="homes"))) == 1
