import numpy as np
import pandas as pd
import pytest
from scipy.stats import mannwhitneyu

from creditstress.firms.validation import (
    area_under_curve,
    cross_validate,
    firm_folds,
    judge,
    stack_verdicts,
)


def test_the_auc_is_mann_and_whitneys_statistic_with_ties():
    rng = np.random.default_rng(0)
    defaulted = rng.random(500) < 0.2
    risk = (rng.normal(size=500) + defaulted).round(1)
    pairs = defaulted.sum() * (~defaulted).sum()
    expected = mannwhitneyu(risk[defaulted], risk[~defaulted]).statistic / pairs
    assert area_under_curve(risk, defaulted)[0] == pytest.approx(expected)


def test_its_standard_error_is_the_spread_over_samples():
    rng, defaulted = np.random.default_rng(1), np.arange(400) < 60
    aucs, errors = np.transpose(
        [area_under_curve(rng.normal(size=400) + defaulted, defaulted) for _ in range(600)]
    )
    assert errors.mean() == pytest.approx(aucs.std(), rel=0.1)


def test_a_firm_stays_in_one_fold_and_failures_are_spread_evenly(statements):
    firm, year = np.divmod(np.arange(300), 3)
    made = statements(firm=firm.astype(str), year=2000 + year, defaulted=(firm < 20) & (year == 2))
    fold = pd.Series(firm_folds(made, 5, seed=1))
    assert (fold.groupby(made.firm).nunique() == 1).all()
    assert list(made.defaulted.groupby(fold).sum()) == [4] * 5
    half = pd.Series(firm_folds(made, 5, seed=1, most=150))
    assert made.defaulted.groupby(half).sum().to_dict() == {-1: 10} | dict.fromkeys(range(5), 2)


def test_each_prediction_comes_from_the_fit_that_left_it_out():
    values, fold = np.array([1.0, 2.0, 4.0, 8.0]), np.array([0, 1, 0, 1])
    predicted = cross_validate(lambda out: np.full(out.sum(), values[~out].sum()), fold)
    assert list(predicted) == [10, 5, 10, 5]
    assert list(cross_validate(lambda out: values[out], np.array([0, -1, 1, 0]))) == [1, 4, 8]


def test_calibration_by_decile():
    risk = np.repeat([0.1, 0.5], 50)
    verdict = judge("model", risk, np.isin(np.arange(100), [0, *range(50, 80)]))
    assert list(verdict.deciles.default_rate) == [0.02, 0.6]
    assert list(verdict.deciles.mean_annual_pd) == pytest.approx([0.1, 0.5])
    assert stack_verdicts([verdict], usable=400)[0].share_tested.item() == 0.25
    assert verdict.summary.brier[0] == pytest.approx((0.81 + 49 * 0.01 + 50 * 0.25) / 100)


def test_delongs_error_worked_by_hand():
    """The defaults outrank ⅓ and all of the survivors, who are outranked by all, ½ and ½."""
    risk, defaulted = np.arange(5.0), np.array([False, True, False, False, True])
    error = np.sqrt((2 / 9) / 2 + (1 / 12) / 3)
    assert area_under_curve(risk, defaulted) == pytest.approx((2 / 3, error))
