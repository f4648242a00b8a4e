import numpy as np
import pytest
from scipy.optimize import brentq
from scipy.special import lambertw

from creditstress.banks.fire_sales import Market, restore_leverage, sell
from creditstress.banks.funding import funding_run, raise_cash, withdrawing_share
from creditstress.banks.loss_draws import aligned_multiples, band_volatility, surprises
from creditstress.errors import ModelError
from creditstress.settings.banks import SecondRoundSettings


def market(units, impact):
    return Market(np.array([units], float), np.ones((1, len(impact))), np.array(impact, float))


def row(*values):
    return np.array([values], float)


def test_raising_cash_has_the_closed_form_price_and_marks_every_holder():
    sale = sell(market([[100], [50]], [0.002]), row(40, 0), 1000)
    price = np.exp(lambertw(-0.002 * 40).real)
    assert sale.market.prices[0, 0] == pytest.approx(price, abs=1e-10)
    assert sale.proceeds[0] == pytest.approx([40, 0])
    assert sale.loss[0] == pytest.approx([100 * (1 - price), 50 * (1 - price)])


def test_the_first_class_is_sold_out_before_the_second_is_touched():
    sale = sell(market([[30, 100]], [0, 0]), row(40), 10)
    assert list(sale.market.units[0, 0]) == [0, 90]


def test_a_bank_in_breach_sells_until_it_is_exactly_at_the_minimum():
    sale = restore_leverage(market([[400]], [2e-5]), row(28), row(1000), 0.03, 1000)

    def shortfall(units):
        price = np.exp(-2e-5 * units)
        loss = 400 * (1 - price)
        return (28 - loss) / (1000 - loss - units * price) - 0.03

    assert 400 - sale.market.units.sum() == pytest.approx(brentq(shortfall, 0, 400))


def test_marking_to_market_drags_a_compliant_bank_into_selling():
    held, exposure = market([[400], [400]], [1e-5]), row(1000, 1000)
    assert not restore_leverage(held, row(31, 30.1), exposure, 0.03, 1000).proceeds.any()
    sale = restore_leverage(held, row(28, 30.1), exposure, 0.03, 1000)
    assert (sale.proceeds > 0).all()
    assert (row(28, 30.1) - sale.loss) / (exposure - sale.loss - sale.proceeds) == pytest.approx(
        0.03
    )


def test_a_bank_that_cannot_comply_sells_everything():
    sale = restore_leverage(market([[100]], [0.001]), row(5), row(1000), 0.03, 1000)
    assert sale.market.units.sum() == pytest.approx(0)
    assert sale.loss == pytest.approx(100 * -np.expm1(-0.1))


def test_a_fixed_point_that_does_not_converge_is_an_error():
    with pytest.raises(ModelError, match=r"did not converge.*max_iterations"):
        restore_leverage(market([[400]], [2e-5]), row(28), row(1000), 0.03, 3)


def test_other_assets_go_at_a_discount_once_securities_have_run_out():
    sale = raise_cash(market([[10]], [0]), row(55), SecondRoundSettings(asset_discount=0.1))
    assert (sale.proceeds, sale.loss) == (55, pytest.approx(5))


@pytest.mark.parametrize("confidence", [0.3, 0.6, 0.9])
@pytest.mark.parametrize("start", [-30, 60])
def test_best_responses_from_either_side_reach_the_closed_form_threshold(confidence, start):
    noise, threshold = 4.0, start

    def loss(share):
        return 25 * np.maximum(share - 0.2, 0) ** 2

    def share(headroom):
        return np.clip((threshold - headroom + noise) / (2 * noise), 0, 1)

    for _ in range(150):
        just_survives = brentq(lambda headroom: headroom - loss(share(headroom)), -1, 30)
        # The signal at which that is believed with the confidence required.
        threshold = just_survives - noise + 2 * noise * confidence
    headroom = np.linspace(-10, 30, 81)
    closed = withdrawing_share(headroom, loss(confidence), confidence, noise)
    assert closed == pytest.approx(share(headroom), abs=1e-6)


def run(headroom, cash=20.0, premium=0.0, **options):
    return funding_run(
        market([[100]], [0.002]),
        row(headroom),
        row(premium),
        np.array([100.0]),
        np.array([cash]),
        np.array([1000.0]),
        SecondRoundSettings(**options),
    )


def test_a_sound_bank_keeps_its_funding_and_a_lost_one_loses_all():
    assert (run(50).withdrawn, run(50).sale.loss, run(-50).withdrawn) == (0, 0, 100)
    own_sales = 100 * (1 - np.exp(lambertw(-0.002 * 40).real))
    assert run(10).withdrawn == pytest.approx(100 * (0.5 + (own_sales + 2 - 10) / 20))


def test_cash_calms_creditors_and_conservatism_stirs_them():
    assert run(10, cash=60).withdrawn < run(10).withdrawn < run(10, conservatism=0.7).withdrawn


def test_the_premium_is_paid_on_what_is_rolled_over():
    assert run(50, premium=0.02).premium_paid == pytest.approx(2)
    assert run(-50, premium=0.02).premium_paid == 0


@pytest.mark.parametrize("ceiling", [1, 1.01, 2, np.inf])
def test_multiples_average_one_under_any_ceiling(ceiling):
    multiples = aligned_multiples(np.random.default_rng(1).standard_normal(500), 1.5, ceiling)
    assert multiples.mean() == pytest.approx(1, abs=1e-12)
    assert multiples.max() <= ceiling


def test_draws_have_the_stated_dependence_and_spread():
    settings = SecondRoundSettings(draws=40_000, correlation=0.5, persistence=0.8)
    normals = surprises(["a", "b"], 2, settings, 1)
    observed = np.corrcoef([normals[0, 0], normals[0, 1], normals[1, 0]])[0]
    assert observed == pytest.approx([1, 0.5, 0.8], abs=0.015)
    assert (surprises(["b"], 3, settings, 1)[:2, 0] == normals[:, 1]).all()
    multiples = aligned_multiples(normals[1, 0], band_volatility(0.01, 0.015), np.inf)
    assert np.quantile(multiples, 0.9) / np.median(multiples) == pytest.approx(1.5, rel=0.01)
