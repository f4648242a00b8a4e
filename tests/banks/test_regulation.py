from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from pydantic import ValidationError

from creditstress.banks.irb import grade_weights, maturity_adjustment, risk_weight
from creditstress.banks.regulation import Requirements, in_force, payout_share, permitted_dividend
from creditstress.settings.banks import BanksSettings, CapitalRule


def test_risk_weights_match_all_152_basel_values():
    table = pd.read_csv(Path(__file__).with_name("basel_annex_5.csv"), comment="#")
    cells = table.melt("pd", value_name="weight")
    kind, lgd = (cells.variable.str.split().str[part] for part in (0, 1))
    weights = risk_weight(
        kind.replace("sme", "corporate").to_numpy(),
        cells.pd.to_numpy() / 100,
        lgd.astype(float).to_numpy() / 100,
        np.full(len(cells), 2.5),
        np.where(kind == "sme", 5, np.nan),
    )
    assert len(cells) == 152
    assert np.abs(100 * weights - cells.weight).max() < 0.01


def test_maturity_is_held_between_one_and_five_years():
    adjustment = maturity_adjustment(np.full(4, 0.01), np.array([0.2, 1, 5, 30]))
    assert adjustment == pytest.approx([1, 1, 1.6928, 1.6928], abs=1e-4)


def test_grades_move_with_the_cycle_but_for_standardized_and_defaulted_ones():
    grades = pd.DataFrame(
        {"pd_1y": [0.01, 0.0, 1.0, np.nan], "risk_weight": [np.nan, np.nan, np.nan, 0.75]}
    ).assign(irb_class="corporate", lgd=0.45, maturity=np.nan, sales=np.nan)
    assert grade_weights(grades, 2.0, Requirements()) == pytest.approx(
        [1.1486, 0.1444, 0, 0.75], abs=1e-4
    )
    assert grade_weights(grades, 0.5, Requirements(irb_scaling=1.06)) == pytest.approx(
        [1.06 * 0.6961, 1.06 * 0.1444, 0, 0.75], abs=1e-4
    )


@pytest.mark.parametrize("irb_class", ["corporate", "mortgage", "revolving", "other_retail"])
def test_rising_default_rates_take_a_weight_to_its_peak_and_never_release_capital(irb_class):
    def grades(pds):
        columns = {"lgd": 0.45, "maturity": np.nan, "sales": np.nan, "risk_weight": np.nan}
        return pd.DataFrame({"pd_1y": pds, "irb_class": irb_class} | columns)

    curve = grade_weights(grades(np.arange(1, 100) / 100), 1.0, Requirements())
    stressed = grade_weights(grades([0.15, 0.6]), 8.0, Requirements())
    assert stressed == pytest.approx([curve.max(), curve[59]], rel=0.002)


@pytest.mark.parametrize(
    ("cet1", "leverage", "share", "share_above"),
    [
        (0.05375, 0.03125, 0, 0.2),
        (0.0625, 0.0325, 0.2, 0.4),
        (0.07125, 0.03375, 0.4, 0.6),
        (0.08, 0.035, 0.6, np.inf),
    ],
)
def test_payout_bands_include_their_upper_bounds(cet1, leverage, share, share_above):
    step, ample = np.array([0, 1e-7]), np.full(2, 0.2)
    assert list(payout_share(cet1 + step, ample, Requirements())) == [share, share_above]
    assert list(payout_share(ample, leverage + step, Requirements())) == [share, share_above]


def test_the_stability_buffer_limits_no_payout():
    assert (
        payout_share(np.array([0.09]), np.array([0.05]), Requirements(stability_buffer=0.035))
        == np.inf
    )


def test_a_loss_stops_dividends_only_inside_a_buffer():
    earnings, share = np.array([-5.0, -5, 10, 100]), np.array([np.inf, 0.6, 0.2, 0.2])
    assert list(permitted_dividend(np.full(4, 3.0), earnings, share)) == [3, 0, 2, 3]


def test_rules_apply_from_their_date_and_carry_over():
    changes = [
        CapitalRule(start="2026Q1", stability_buffer=0),
        CapitalRule(start="2024Q1", stability_buffer=0.035, surcharge=0.02),
    ]
    assert in_force(changes, "2023Q4") == Requirements()
    assert in_force(changes, "2024Q1") == Requirements(stability_buffer=0.035, surcharge=0.02)
    assert in_force(changes, "2030Q1") == Requirements(surcharge=0.02)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"capital_rules": [{"start": "2024Q1", "cet1_minimum": 4.5}]}, "less than or equal"),
        ({"capital_rules": [{"start": "2024Q1"}] * 2}, "same start"),
        ({"portfolios": {"a": {"source": "npl"}}}, "go together"),
        ({"portfolios": {"a": {"source": "firms", "model": "arx"}}}, "applies only"),
        ({"portfolios": {"a": {"source": "feed", "segment": "b"}}}, "does not apply"),
        ({"portfolios": {"a": {"house_price_sensitivity": 1}}}, "needs house_prices"),
        ({"interest": {"short_run": ["spread"]}}, "need long_run"),
        ({"securities": {"a": {"price_impact": 0, "duration": 2}}}, "go together"),
        (
            {"securities": {"a": {"price_impact": 0, "price": "p", "yield_percent": ["y"]}}},
            "either",
        ),
        ({"managed_assets": {"bond": 1}, "securities": {"bonds": {"price_impact": 0}}}, "Did you"),
        ({"managed_assets": {"a": 0.5}, "securities": {"a": {"price_impact": 0}}}, "add up to 1"),
    ],
)
def test_settings_that_contradict_themselves_are_refused(options, message):
    with pytest.raises(ValidationError, match=message):
        BanksSettings.model_validate(options)
