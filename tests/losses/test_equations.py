"""The equations of docs/losses.md, on books small enough to work by hand."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx

from creditstress import quarters
from creditstress.errors import InputError
from creditstress.losses import bands, write_offs
from creditstress.losses.banks import Lenders
from creditstress.losses.books import Book, of_property, pooled, trailing_mean
from creditstress.losses.borrowed import Banks, Kind, shipped
from creditstress.losses.drivers import NAMES, State, completed, drivers
from creditstress.losses.economy import LEVELS, Economy, five_year_rise
from creditstress.losses.effects import Effects, update, within, yearly_rows
from creditstress.losses.model import fit_effects, sample_of
from creditstress.losses.paths import Segment
from creditstress.losses.scenarios import scenario_changes
from creditstress.settings.cdm import Window

NAN = np.nan
HABITS = Kind(activity=1, property=1, write_off_rate=0.1, on_the_rise=0.5, collateral=2)
SLOPES = Banks(record=0.8, impaired=0.2, impaired_alone=0.9, growth=0.3, gap_kept=0.5)


def economy(length, **series):
    span = quarters.span("2010Q1", quarters.shift("2010Q1", length - 1))
    return Economy.of(pd.DataFrame(series, span), {name: name for name in series}, "Here")


def book(impaired, lost=NAN, loans=1000.0, **series):
    """The arguments broadcast to (banks, quarters)."""
    amounts = np.broadcast_arrays(*(np.atleast_2d(x) * 1.0 for x in (loans, impaired, lost)))
    count, length = amounts[0].shape
    borrowed = shipped().model_copy(update={"kinds": {"mortgage": HABITS}})
    steady = np.tile(np.arange(length) > 0, (count, 1))
    names = tuple("abc"[:count])
    return Book("mortgage", borrowed, economy(length, **series), names, *amounts, steady)


def moves(length, **given):
    return {name: np.full((1, length), 0.0) + given.get(name, 0) for name in LEVELS}


def effects(error=0.0, doubt=1e-24, **given):
    estimate = np.array([given.get(name, 0.0) for name in NAMES])
    return Effects(estimate, doubt * np.eye(len(NAMES)), error)


def odds(ratio):
    return np.log(ratio / (1 - ratio))


def test_growth_compounds_and_a_level_is_felt_over_two_quarters():
    own = economy(3, output_growth=[0, 21, 21], inflation=10, short_rate=[1, 3, 4])
    assert own.levels["output"] == approx(np.log([1, 1.1**0.5, 1.1]))
    assert own.changes(np.array([0]), 2)["short_rate"][0] == approx([1, 2.5])
    assert own.real_change(np.full(3, 0.1))[1:] == approx(0.1 - np.log(1.1) / 4)
    with pytest.raises(InputError, match="above -100"):
        economy(1, inflation=[-100])
    with pytest.raises(InputError, match="is 0 in 2010Q2"):
        economy(2, unemployment=[0.5, 0])


def test_a_peak_in_prices_and_a_boom_are_remembered_for_five_years():
    gaps = economy(24, house_prices=[100, 100] + [80] * 22).below_peak("house_prices")
    assert gaps[[0, 3, 20, 22]] == approx([0, np.log(1.25), np.log(1.25), 0])
    assert five_year_rise(np.full(5, 0.01)) == approx([NAN] * 3 + [0.2] * 2, nan_ok=True)


def test_each_kind_of_loan_follows_its_own_property():
    prices = {"house_prices": np.array([1, NAN, 1]), "commercial_property_prices": np.r_[3, 3, NAN]}
    for kind, mixed in (("mortgage", 1), ("construction", 2), ("commercial_property", 3)):
        assert of_property(kind, prices) == approx([mixed, 3, 1])


def test_what_is_unknown_is_left_out_of_sums_and_means():
    top, bottom = np.array([[0.1, NAN], [NAN, 1], [0.2, 1]]), np.array([[0.2, 1], [9, 0], [0.4, 0]])
    assert pooled(top, bottom) == approx([0.5, NAN], nan_ok=True)
    values = np.array([NAN, 2, NAN, 4, 12])
    assert trailing_mean(values) == approx([NAN, 2, 2, 3, 6], nan_ok=True)
    assert trailing_mean(values, 2) == approx([NAN, 2, 2, 4, 8], nan_ok=True)


def test_every_driver_has_its_sign_and_its_shape():
    state = State(*np.array([[-4.4, NAN], [0.5, -3], [0.2, NAN], [0.9, -1]]))
    changes = moves(4, unemployment=0.4, output=-0.03, short_rate=2, credit_spread=1.5)
    x = drivers(state, changes, np.array([[0.1, 0, -0.1, -0.2]]))
    assert dict(zip(NAMES, x[0, 3], strict=True)) == approx(
        {"drift": 1, "momentum": 0.5 * (1 - 0.7**4), "usual_level": 1, "own_level": -0.2}
        | {"boom": 0.6, "unemployment": 0.4, "output": 0.03, "property_prices": 0.2}
        | {"property_slump": 0.2, "short_rate": 2, "credit_spread": 1.5}
    )
    first = dict(zip(NAMES, x[0, 0], strict=True))
    assert (first["property_prices"], first["property_slump"]) == (-0.1, 0)
    assert first["usual_level"] == approx(0.06 / (1 - 0.94**4))
    assert x[1, 0, 1:5] == approx([-0.3, 0, 0, 0])


@pytest.mark.parametrize("missing", ["output", "property_slump"])
def test_a_missing_driver_is_its_regression_on_the_others_with_no_perverse_slope(missing):
    at, moments = NAMES.index, np.eye(len(NAMES))
    slopes = {"drift": -0.1, "boom": -0.3, "unemployment": 0.5, "property_prices": -0.2}
    for name, slope in slopes.items():
        moments[at(name), at(missing)] = moments[at(missing), at(name)] = slope
    given = np.ones((3, len(NAMES)))
    given[1, at("unemployment")], given[:2, at(missing)] = -1, NAN
    filled = completed(given, moments)
    assert filled[:, at(missing)] == approx([0.4, -0.6 if missing == "output" else 0, 1])
    assert (filled == given).sum() == given.size - 2


def test_a_books_state_is_its_level_its_trend_and_its_boom():
    loans, ratio = 1000 * np.exp(0.02 * np.arange(8)), np.linspace(0.01, 0.08, 8)
    own = book(loans * ratio, loans=loans, house_prices=np.exp(0.01 * np.arange(8)))
    state, y = own.state(np.array([7])), odds(ratio)
    assert np.ravel(list(vars(state).values())) == approx([y[7], y[7] - y[3], y[7] - y.mean(), 0.3])


def test_past_write_offs_are_a_share_of_the_stock_and_of_its_rise():
    own = book([20, 20, 20, 20, 40, 4], house_prices=[100] * 3 + [50] * 3)
    # Prices have lost half, and in the quarter of their fall the mean of two in logs is felt.
    embedded = np.array([0.02, 0.02, 0.02, 0.02 * (3 - 2 * 0.5**0.5), 0.04 * 2, 0.004 * 2])
    expected = [*embedded[:4], 0.08 + 0.5 * 0.06, 0.008 - 0.5 * 0.012]
    assert write_offs.basis(own) == approx(expected)
    assert write_offs.basis(book([40] * 4 + [8]))[-1] == approx(0.008 / 10)
    fell_a_year_ago = book([20] * 6, house_prices=[100] + [50] * 5)
    assert write_offs.basis(fell_a_year_ago)[-1] == approx(0.04 + 0.5 * (0.04 - embedded[3]))


def test_the_rate_per_impaired_dollar_is_the_last_years_and_the_long_runs():
    own = book(20, [NAN] + [2] * 4 + [6] * 4)
    recent, long_run = write_offs.rates(own, np.full(9, 0.003))
    assert (recent[8], long_run[8]) == approx((0.3, (0.032 + 0.04 * 0.1) / (0.16 + 0.04)))
    assert (recent[0], long_run[0]) == approx((0.15, 0.15))
    assert np.ravel(write_offs.rates(book([20]), np.array([NAN]))) == approx([0.1, 0.1])
    recovering = write_offs.rates(book(20, [-1, -1]), np.full(2, NAN))
    assert (recovering[0][1], recovering[1][1]) == approx((0, 0.004 / 0.08))


def test_write_offs_alone_imply_a_stock_that_gives_them_back():
    own = book(NAN, [2] * 4 + [6] * 4)
    assert own.ratio[-1] == approx((0.75 * 0.006 + 0.25 * 0.004) / 0.1)
    assert write_offs.rates(book(NAN, [3] * 6), np.full(6, NAN))[1] == approx(0.1)


def test_projected_write_offs_follow_the_equation():
    own, ratio = book([10, 20, 30, 40, 50]), np.array([0.06, 0.07, 0.08, 0.07, 0.07, 0.07])
    severity = np.linspace(1, 1.5, 6)
    z = [0.3 * past for past in (0.02, 0.03, 0.04, 0.05)]
    z += [(0.1 + 0.2 * 0.9 ** (h + 1)) * severity[h] * ratio[h] for h in range(6)]
    expected = [z[t] + 0.5 * (z[t] - z[t - 4]) for t in range(4, 10)]
    assert write_offs.along(own, 4, ratio, severity, 0.3, 0.1) == approx(expected)


def test_a_recovery_is_set_against_later_write_offs():
    ratio, steady = np.array([0.01, 0.05, 0.01, 0.05]), book([60] * 5)
    made = write_offs.along(steady, 4, ratio, np.ones(4), 1, 1)
    assert made == approx([0, 0.045 - 0.015, 0, 0.045 - 0.015])


def segment(name="homes", lgd=0.4, **series):
    return Segment(name, book([20] * 8, 2, **series), False, lgd, np.full(8, NAN))


def test_the_central_path_splits_the_loss_into_pd_and_lgd():
    own = segment(house_prices=[100] * 4 + [90] * 4)
    changes = moves(3, unemployment=0.5, house_prices=np.log([1.5, 1, 0.3]))
    paths = own.paths(effects(drift=-0.4, unemployment=2), 7, changes, 1, 0)
    assert odds(paths.ratio[0]) == approx(odds(0.02) + 1 - 0.1 * np.arange(1, 4))
    # Prices are above their peak, then 10% and 73% below it.
    severity, rates = np.array([1, 1.2, 2.46]), [rate[7] for rate in own.rates]
    assert paths.lgd == approx(0.4 * severity**0.5)
    assert paths.lgd_multiple == approx(paths.lgd / 0.4)
    high = segment(lgd=0.7, house_prices=[100] * 4 + [90] * 4)
    assert high.paths(effects(), 7, changes, 1, 0).lgd[-1] == 1
    loss_rate = write_offs.along(own.book, 7, paths.ratio[0], severity, *rates)
    assert paths.pd[0] * paths.lgd == approx(loss_rate)


def test_without_write_offs_the_loss_is_the_anchored_pd_times_the_lgd():
    for lgd in (0.4, 0):
        own = Segment("homes", book([20] * 8), False, lgd, np.full(8, 0.01))
        paths = own.paths(effects(), 7, moves(2), 1, 0)
        assert paths.pd[0] == approx(0.01) and paths.lgd == approx(lgd)


def test_draws_have_the_stated_errors_and_correlation():
    errors = shipped().errors
    drawn = [segment(name).paths(effects(0.3), 7, moves(16), 1, 4000) for name in "xy"]
    y = [odds(paths.ratio[1:]) - odds(0.02) for paths in drawn]
    assert y[0].std(axis=0)[[3, 15]] == approx([0.3, 0.6], rel=0.05)
    assert y[0].mean(axis=0) == approx(0, abs=1e-9)
    assert np.corrcoef(y[0][:, 3], y[1][:, 3])[0, 1] == approx(errors.correlation, abs=0.06)
    steady = segment().paths(effects(), 7, moves(1), 1, 4000)
    assert np.log(steady.pd[1:]).std() == approx(errors.write_off_rate, rel=0.05)


def test_no_draw_of_an_effect_but_the_drift_is_negative():
    own = Segment("homes", book([1000 / (1 + np.exp(3.4))] * 8), False, 0.4, np.full(8, NAN))
    calm, slump = (
        odds(own.paths(effects(doubt=0.04), 7, moves(4, unemployment=rise), 1, 2000).ratio[1:, 3])
        for rise in (0, 1)
    )
    assert calm.std() == approx(0.2, rel=0.07) and calm.mean() == approx(-3.4)
    assert (slump - calm).min() == approx(0, abs=1e-9)


def test_a_banks_multiple_follows_its_record_its_impaired_loans_and_its_growth():
    loans = np.array([1000 * np.exp(0.01 * np.arange(-15, 1)), np.full(16, 3000)])
    lost = loans * [[0.004], [0.001]]
    lost[0, :4] = 0.1 * loans[0, :4]  # too long ago to count
    lenders = Lenders.of(book(loans * [[0.05], [0.01]], lost, loans), 15)
    recent = np.s_[:, 4:]
    usual = (loans * lost.sum(axis=0) / loans.sum(axis=0))[recent].sum(axis=1)
    record, impaired = lost[recent].sum(axis=1) / usual, np.array([2.5, 0.5])
    faster = np.log(loans[:, 15] / loans[:, 3]) - np.log(4000 / loans[:, 3].sum())
    assert lenders.growth == approx(faster)
    assert np.exp(lenders.impaired) == approx((impaired + 0.25) / 1.25)
    assert np.exp(lenders.record) == approx((record + 0.25) / 1.25, rel=0.04)
    own = np.exp(0.8 * lenders.record + 0.2 * lenders.impaired + 0.3 * faster)
    assert lenders.multiples(SLOPES) == approx(own / (own @ [0.25, 0.75]))


def test_a_bank_without_write_offs_is_placed_by_its_impaired_loans():
    lenders = Lenders.of(book([[0.3] * 4, [0.1] * 4], loans=0.4), 3)
    own = np.array([1.75, 0.75]) ** 0.9
    assert lenders.multiples(SLOPES) == approx(own / own.mean())


def test_a_banks_impaired_ratio_moves_with_its_segment_and_closes_its_gap():
    ratio, growth, path = np.array([0.01, 0.03]), np.array([0.2, -0.2]), np.array([0.04, 0.05])
    lenders = Lenders(np.ones(2, bool), np.array([1.0, 3.0]), ratio, *np.zeros((2, 2)), growth)
    made = lenders.impaired_ratios(SLOPES, 0.025, path)
    for h, kept in enumerate((0.5, 0.25)):
        moved = 1 / (1 + np.exp(odds(0.025) - odds(ratio) - odds(path[h])))
        own = kept * moved + (1 - kept) * path[h] * np.exp(0.3 * growth)
        assert made[:, h] == approx(own * path[h] / (own @ [0.25, 0.75]))


def test_the_outcome_of_a_quarter_is_the_year_after_it():
    ratio = np.linspace(0.01, 0.08, 8)
    x, y = yearly_rows(book(1000 * ratio, unemployment=[NAN] + [5] * 3 + [10] * 4))
    assert y == approx([NAN, *(odds(ratio[5:]) - odds(ratio[1:4])), *[NAN] * 4], nan_ok=True)
    assert x[1, [0, NAMES.index("unemployment")]] == approx([1, np.log(2)])
    assert np.flatnonzero(within(np.arange(9) % 8 > 1)).tolist() == [1, 2, 3]


def test_the_update_is_bayes_rule_with_students_errors():
    rng, own = np.random.default_rng(0), book([20])
    mean, spread = own.borrowed.prior("mortgage")
    x = rng.normal(0, 0.3, (40, len(NAMES)))
    y = x @ (mean + spread / 2) - 0.3 * x[:, 0] + rng.normal(0, 0.1, 40)
    y[0] += 3
    found = update(np.vstack([x, x[0]]), np.append(y, NAN), own)
    errors, variance = y - x @ found.estimate, found.yearly_error**2
    weights = 5 / (4 + errors**2 / variance) / 4
    assert 15 * variance == approx(
        5 * own.borrowed.errors.yearly**2 + weights @ errors**2, rel=0.01
    )
    precision = np.diag(spread**-2) + x.T @ np.diag(weights / variance) @ x
    assert np.diag(found.covariance) == approx(np.diag(np.linalg.inv(precision)), rel=0.01)
    pulled = mean + spread**2 * (x.T @ (weights * errors)) / variance
    assert found.estimate == approx(pulled.clip([-1] + [0] * 10), rel=0.005, abs=0.002)


def test_only_the_drift_may_turn_negative_and_no_pull_overshoots():
    x = np.tile(30 * np.eye(len(NAMES)), (400, 1))
    truth = np.array([-0.01, -0.01, 0.15, 0.15, 0.1, 0.5, 2, 0.6, 1.8, 0.01, 0.01])
    found = update(x, x @ truth, book([20])).estimate
    assert found[:4] == approx([-0.01, 0, (1 - 0.94**4) / 2, (1 - 0.94**4) / 2], abs=0.001)


def test_percentiles_leave_out_the_central_path():
    assert bands.percentiles(np.r_[1e9, np.arange(101.0)[::-1]]).tolist() == [10, 90, 99]


def test_a_small_banks_band_is_its_own_luck_and_a_lone_banks_is_the_systems():
    rates, weights = np.full((1, 4001, 2), 1e-9), np.array([[1e6]] + [[1.0]] * 201)
    made = bands.bank_bands(weights, rates, 0.2, 1) / (1e-9 * weights * [1, 2])
    assert made[:, 0] == approx(1, abs=0.001)
    spread = np.exp(0.2 * np.sqrt(2) * np.array([-1.2816, 1.2816]))
    assert made[:2, 1:, 1].mean(axis=1) == approx(spread, rel=0.02)


def test_banks_that_lose_nothing_have_bands_of_nothing():
    assert not bands.bank_bands(np.ones((2, 1)), np.zeros((1, 11, 2)), 0.2, 1).any()


def test_a_sample_includes_both_its_ends():
    sample = sample_of(book([20] * 4), Window(start="2010Q2", end="2010Q3"))
    assert sample.tolist() == [False, True, True, False]


def test_a_scenario_is_measured_from_the_last_two_quarters_of_history(world):
    _, roles, macro = world.history()
    before, last = world.macro["house_prices"].iloc[-2:]
    path = {"scenario": "s", "quarter": ["2020Q1", "2020Q2"], "series": "house_prices", "value": 80}
    changes = scenario_changes(pd.DataFrame(path), macro, roles).query("variable == 'house_prices'")
    assert list(changes["value"]) == approx(np.log([80 / before, 80**2 / before / last]) / 2)


def test_the_share_borrowed_is_what_is_left_of_the_borrowed_variance(world):
    rows = fit_effects(*world.history(), Window())[0].query("segment == 'mortgages'")
    rows, (_, spread) = rows.set_index("driver").loc[list(NAMES)], shipped().prior("mortgage")
    assert rows["share_borrowed"].min() < 0.9
    assert list(rows["share_borrowed"]) == approx(list((rows["standard_error"] / spread) ** 2))


def test_a_book_counts_however_large_its_unit(world):
    small = world.rows.select_dtypes("number") / 1e6
    assert len(world.but(rows=world.rows.assign(**small)).history()[0]) == len(world.rows)


def test_a_book_that_is_all_impaired_has_finite_odds():
    assert np.isfinite(odds(book([1000]).ratio)).all()


def test_without_any_inflation_real_house_prices_stand_for_nominal_ones():
    prices = economy(3, real_house_prices=[100, 90, 80]).levels["house_prices"]
    assert prices == approx(np.log([100, 90, 80]))
