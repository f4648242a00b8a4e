import numpy as np
import pytest

from creditstress.banks.provisions import Outlook, coverage, stage_2
from creditstress.settings.banks import ProvisionSettings

IFRS9, CECL = ProvisionSettings(), ProvisionSettings(standard="cecl")


def outlook(path, opening, normal):
    return Outlook(np.array(path, float)[:, None], np.array([opening]), np.array([normal]))


def covered(pds, opening=0.003, normal=0.003, life=2.5, foresight=4, settings=IFRS9):
    lgd = outlook([0.4] * len(pds), 0.4, 0.4)
    return coverage(outlook(pds, opening, normal), lgd, np.array([life]), foresight, settings)


def test_banks_foresee_some_quarters_and_then_expect_a_return_to_normal():
    expected = outlook([3, 5, 9], 2.0, 1.0).expected(foresight=2, reversion=2, length=5)
    assert expected[..., 0].tolist() == [
        [2, 2, 1.5, 1, 1],
        [5, 9, 5, 1, 1],
        [9, 5, 1, 1, 1],
        [5, 1, 1, 1, 1],
    ]


def test_expected_losses_are_those_of_simulated_loans():
    """Each loan is repaid whole in one of twelve quarters, unless it defaults first."""
    rng, count = np.random.default_rng(1), 400_000
    hazards = np.array([0.05, 0.08, 0.04, 0.02, 0.015] + [0.01] * 7)
    defaults = rng.random((count, 12)) < hazards
    when = np.where(defaults.any(axis=1), defaults.argmax(axis=1), 99)
    lost = when <= rng.integers(0, 12, count)
    settings = ProvisionSettings(reversion=2)
    result = covered([0.3, *hazards[:4]], normal=0.01, life=1.5, settings=settings)
    assert result.lifetime_loss[1, 0] == pytest.approx(0.4 * lost.mean(), rel=0.01)
    assert result.twelve_month_loss[1, 0] == pytest.approx(0.4 * (lost & (when < 4)).mean(), 0.01)


@pytest.mark.parametrize("rise", [0.7, 1, 3, 8])
def test_stage_2_holds_the_simulated_borrowers_whose_pd_has_tripled(rise):
    own = np.random.default_rng(2).lognormal(0, 0.8, 500_000)
    own *= rise / own.mean()
    shares = stage_2(np.array(rise), ProvisionSettings(dispersion=0.8))
    assert shares == pytest.approx([(own > 3).mean(), own[own > 3].sum() / own.sum()], abs=0.004)


def test_the_allowance_moves_from_a_years_loss_to_a_lifetimes_as_pds_rise():
    calm, severe = covered([0.0001] * 6), covered([0.3] * 2, normal=0.0003)
    assert calm.allowance[1] == pytest.approx(calm.twelve_month_loss[1], rel=0.05)
    assert severe.allowance[1] == pytest.approx(severe.lifetime_loss[1], rel=1e-6)
    assert calm.stage_2_share[1] < 0.001 < 0.999 < severe.stage_2_share[1]
    cecl = covered([0.0001] * 6, settings=CECL)
    assert (cecl.allowance == calm.lifetime_loss).all()
    assert not cecl.stage_2_share.any()


@pytest.mark.parametrize("settings", [IFRS9, CECL])
def test_unchanged_rates_need_no_more_and_higher_ones_never_less(settings):
    steady = covered([0.002] * 9, opening=0.002, settings=settings).allowance
    assert np.ptp(steady[:6]) == 0
    rng = np.random.default_rng(3)
    for _ in range(50):
        pds = rng.uniform(0, 0.03, 9)
        worse = pds + rng.uniform(0, 0.03, 9) * (rng.random(9) < 0.4)
        mild, severe = (covered(path, settings=settings).allowance for path in (pds, worse))
        assert mild[0] == severe[0]
        assert (severe >= mild - 1e-15).all()


def test_a_book_that_never_defaults_needs_nothing():
    assert not covered([0, 0], opening=0.0, normal=0.0).allowance.any()
