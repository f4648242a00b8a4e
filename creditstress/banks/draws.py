"""Each draw's capital, quarter by quarter, before and after second-round effects."""

import numpy as np

from creditstress.arrays import FloatArray
from creditstress.banks.loss_draws import LossDraws
from creditstress.banks.regulation import payout_share, permitted_dividend
from creditstress.banks.second_round import Outcome, propagate
from creditstress.banks.waterfall import with_total
from creditstress.banks.window import Path, first_period, trough
from creditstress.settings.banks import SecondRoundSettings

# By name, (draws, each bank and then all).
Draws = dict[str, FloatArray]

SECOND_ROUND = ("fire_sales", "funding_sales", "funding_cost", "interbank_losses")
EVENTS = ("fire_sale", "run", "interbank_default")
_VALUES_AT_ONCE = 2_000_000


def first_round(path: Path, excess: FloatArray) -> FloatArray:
    """Capital less the solvency tool's, (opening and each quarter, draws, banks).

    `excess` credit losses take from it. Payouts that the buffers then stop give some back.
    """
    own, change = path.accounts, np.zeros((len(excess) + 1, *excess.shape[1:]))
    payouts = own["dividends"] + own["at1_coupons"]
    for t, loss in enumerate(excess, start=1):
        moved, before = change[t - 1], path.position(t - 1)
        leverage = (before.tier1 + moved) / _exposure(before.leverage_exposure, moved)
        share = payout_share((before.cet1 + moved) / before.rwa, leverage, path.rules[t])
        paid = permitted_dividend(payouts[t], own["net_income"][t] - loss, share)
        change[t] = moved - loss + (payouts[t] - paid)
    return change


def _exposure(exposure: FloatArray, change: FloatArray) -> FloatArray:
    """A bank that has lost or sold everything keeps a sliver, so that its ratio exists."""
    return np.maximum(exposure + change, 0.01 * exposure)


def _cet1_ratios(path: Path, change: FloatArray) -> FloatArray:
    cet1, rwa = (path.accounts[name][:, None, :] for name in ("cet1", "rwa"))
    return with_total(cet1 + change) / with_total(rwa)


def _second_round(
    path: Path, change: FloatArray, length: int, settings: SecondRoundSettings
) -> tuple[Outcome, FloatArray]:
    """Its outcome over a window, and the CET1 ratios of every quarter with its losses."""
    middle = first_period(length)
    outcome = propagate(path.system(length), change[middle], change[length], settings)
    after = change.copy()
    after[middle:length] -= outcome.early_loss
    after[length:] += np.sum([*outcome.changes.values()], axis=0)
    return outcome, _cet1_ratios(path, after)


def _simulate(path: Path, excess: FloatArray, length: int, settings: SecondRoundSettings) -> Draws:
    change = first_round(path, excess)
    first = _cet1_ratios(path, change)
    outcome, ratios = _second_round(path, change, length, settings)
    # A draw whose own trough lies elsewhere meets the second round there too, and the worse counts.
    worst, troughs = ratios.copy(), trough(first[..., -1])
    for other in np.setdiff1d(troughs, length):
        these = troughs == other
        _, elsewhere = _second_round(path, change[:, these], other, settings)
        worst[:, these] = np.minimum(worst[:, these], elsewhere)

    final, surprise = path.position(length), excess[:length].sum(axis=0)

    def leverage(moved: FloatArray, repaid: FloatArray | float) -> FloatArray:
        exposure = _exposure(final.leverage_exposure, moved - repaid)
        return with_total(final.tier1 + moved) / with_total(exposure)

    minimum, top = np.array([(r.cet1_minimum, r.cet1_buffer_top) for r in path.rules]).T
    expected = path.accounts["impaired_provisions"][1 : length + 1].sum(axis=0)
    second = np.sum([*outcome.changes.values()], axis=0)
    return {
        "credit_loss": with_total(np.maximum(expected + surprise, 0)),
        "dividends_withheld": with_total(change[length] + surprise),
        **{name: with_total(outcome.changes[name]) for name in SECOND_ROUND},
        **{name: 1.0 * (with_total(getattr(outcome, name) * 1.0) > 0) for name in EVENTS},
        "cet1_ratio_first_round": first[length],
        "leverage_ratio_first_round": leverage(change[length], 0.0),
        "cet1_ratio": ratios[length],
        "leverage_ratio": leverage(change[length] + second, outcome.repaid),
        "lowest_first_round": first.min(axis=0),
        "lowest_cet1_ratio": worst.min(axis=0),
        "below_buffer": 1.0 * (ratios[length] <= top[length]),
        "below_minimum": 1.0 * (ratios[length] < minimum[length]),
        "ever_below_buffer": 1.0 * (worst <= top[:, None, None]).any(axis=0),
        "ever_below_minimum": 1.0 * (worst < minimum[:, None, None]).any(axis=0),
    }


def simulate(path: Path, losses: LossDraws, length: int, settings: SecondRoundSettings) -> Draws:
    """`length` is the window's, in quarters. Draws are taken in batches that fit in memory."""
    size = max(_VALUES_AT_ONCE // path.accounts["cet1"].size, 1)
    batches = [
        _simulate(path, losses.excess(slice(start, start + size)), length, settings)
        for start in range(0, settings.draws, size)
    ]
    return {name: np.concatenate([batch[name] for batch in batches]) for name in batches[0]}
