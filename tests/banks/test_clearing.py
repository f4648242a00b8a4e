import numpy as np
import pytest
from scipy.optimize import linprog

from creditstress.banks.clearing import recovery_rates


def network(seed, banks):
    rng = np.random.default_rng(seed)
    debts = rng.uniform(0, 10, (banks, banks)) * (rng.random((banks, banks)) < 0.6)
    np.fill_diagonal(debts, 0)
    owed = debts.sum(axis=1)
    return rng, debts, owed, debts / np.where(owed > 0, owed, 1)[:, None]


@pytest.mark.parametrize("seed", range(12))
def test_clearing_matches_the_linear_programme(seed):
    rng, debts, owed, shares = network(seed, 2 + seed)
    outside = rng.uniform(0, 3, (5, len(owed)))
    paid = owed * recovery_rates(debts, outside + debts.sum(axis=0) - owed)
    for assets, payments in zip(outside, paid, strict=True):
        best = linprog(
            -np.ones(len(owed)),
            np.eye(len(owed)) - shares.T,
            assets,
            bounds=[(0, due) for due in owed],
        )
        assert payments == pytest.approx(best.x, abs=1e-7)


@pytest.mark.parametrize("seed", range(12))
def test_with_senior_debt_and_costs_it_is_the_limit_of_repeated_payment(seed):
    rng, debts, owed, shares = network(seed, 6)
    equity, point, cost = rng.normal(4, 7, (40, 6)), rng.uniform(0, 2, 6), rng.uniform(0, 5, 6)
    payments = np.tile(owed, (40, 1))
    for _ in range(3000):
        left = equity - (owed - payments) @ shares
        payments = np.clip(owed + left - (left < point) * cost, 0, owed)
    assert (payments < owed).any()
    assert owed * recovery_rates(debts, equity, point, cost) == pytest.approx(payments, abs=1e-7)


def test_a_circle_that_repeated_payment_would_take_millions_of_rounds_to_clear():
    debts = np.array([[0, 100.0], [100, 0]])
    assert recovery_rates(debts, np.array([[-2e-6, 1e-6]]))[0] == pytest.approx(
        [0, 1e-8], abs=1e-12
    )


def test_liquidation_costs_carry_a_default_down_a_chain():
    debts = np.array([[0, 10.0, 0], [0, 0, 10], [0, 0, 0]])
    equity = np.array([[-1.0, 2, 5]])
    assert recovery_rates(debts, equity)[0] == pytest.approx([0.9, 1, 1])
    assert recovery_rates(debts, equity, 0, 3.0)[0] == pytest.approx([0.6, 0.5, 1])
