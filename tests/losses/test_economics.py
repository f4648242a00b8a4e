import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from creditstress.settings.cdm import LossSettings, Overlay, Window
from creditstress.tables.history import PD_HISTORY
from tests.losses.conftest import ORIGIN, SEGMENTS, make_world, total

FEEDS = [("returns", "write_offs"), ("returns",), ("write_offs",)]
SERIES = ["real_gdp", "unemployment_rate", "house_prices", "commercial_property_prices"]


@settings(max_examples=25)
@given(
    st.integers(0, 10_000),
    st.sampled_from(FEEDS),
    st.sets(st.sampled_from(SERIES), min_size=1),
    st.sampled_from([-1.5, 0.6, 2.0]),
)
def test_worse_output_unemployment_or_prices_never_lower_a_loss(seed, feeds, present, elasticity):
    """Along wild paths, worsened in a few quarters only, even if the history says the opposite."""
    rng, whole = np.random.default_rng(seed), make_world(40, elasticity, seed=seed)
    world = whole.but(feeds=feeds, macro=whole.macro[sorted(present)])
    base = whole.path(rng.uniform(-0.5, 1.5))[sorted(present)]
    base *= np.exp(rng.normal(0, 0.05, base.shape).cumsum(axis=0))
    paths = {"base": base}
    for name in present:
        harm = rng.uniform(0, 0.3, len(base)) * (rng.random(len(base)) < 0.4)
        paths[name] = base.assign(**{name: base[name] * np.exp(harm if "unemp" in name else -harm)})
    made = world.project(paths)
    so_far = (
        total(made, "bank", "segment", "quarter").groupby(["scenario", "bank", "segment"]).cumsum()
    )
    ratios = made.impaired_projections.set_index(["scenario", "bank", "segment", "quarter"])[
        "impaired_ratio"
    ]
    for name in present:
        assert (so_far[name] >= so_far["base"] * (1 - 1e-12)).all()
        assert ratios.empty or (ratios[name] >= ratios["base"] * (1 - 1e-12)).all()


@pytest.mark.parametrize("series", SERIES)
def test_each_series_moves_losses_though_the_history_never_saw_it_fall(world, series):
    calm = world.path()
    losses = total(
        world.project({"calm": calm, "hit": calm.assign(**{series: world.path(1)[series]})})
    )
    assert losses["hit"] > 1.02 * losses["calm"]


@pytest.mark.parametrize("feeds", [FEEDS[0], FEEDS[2]])
def test_a_steady_economy_keeps_a_steady_book_near_its_own_loss_rate(feeds):
    world = make_world(20, cycle=0, noise=0).but(feeds=feeds)
    rows = world.project({"calm": world.path()}).expected_losses.groupby("segment")
    rates = rows["loss"].sum() / rows["exposure"].sum()
    for segment, share in SEGMENTS.items():
        assert rates[segment] == pytest.approx(share * 0.025 / 1.025, rel=0.1)


def test_without_write_offs_the_anchored_pd_and_the_lgd_set_the_level():
    world = make_world(40, cycle=0, noise=0)
    pds = PD_HISTORY.conform(
        world.rows.query("bank == 'north'").assign(poisson_lambda=3.0, pd=0.004)
    )
    world = world.but(feeds=("returns",), pd_history=pds)
    for lgd in (0.2, 0.6):
        rows = world.project({"calm": world.path()}, LossSettings(lgd=lgd)).expected_losses
        assert rows["pd"].to_numpy() == pytest.approx(0.004, rel=0.1)
        assert rows["lgd"].to_numpy() == pytest.approx(lgd)


def test_with_write_offs_the_lgd_only_divides_the_loss(world):
    low, high = (
        world.project({"s": world.path(1)}, LossSettings(lgd=lgd)).expected_losses
        for lgd in (0.3, 0.9)
    )
    assert high["loss"].to_numpy() == pytest.approx(low["loss"].to_numpy())
    assert (high["lgd"] > low["lgd"]).all() and high["lgd"].max() == 1
    assert low["loss"].to_numpy() == pytest.approx(
        (low["exposure"] * low["pd"] * low["lgd"]).to_numpy()
    )


def test_an_insured_book_defaults_and_loses_nothing(world):
    insured = LossSettings(lgd_by_segment={"mortgages": 0})
    rows = world.project({"s": world.path(1)}, insured).expected_losses.query(
        "segment == 'mortgages'"
    )
    assert (rows["loss"] == 0).all() and (rows["pd"] > 0).all()


def test_a_crisis_costs_what_crises_have_and_falls_hardest_on_construction(world):
    made = world.project({"calm": world.path(), "crisis": world.path(1)})
    losses = total(made, "segment")
    rise = losses["crisis"] / losses["calm"]
    assert rise.idxmax() == "construction" and rise.idxmin() == "credit_cards"
    assert 3 < rise["business_loans"] < 8 and 1.3 < rise["credit_cards"] < 2.5
    lgd = made.expected_losses.query("segment == 'mortgages'").groupby("scenario")["lgd"].max()
    assert lgd["calm"] == 0.45 and 0.6 < lgd["crisis"] < 0.75


def test_each_further_fall_in_prices_adds_less_to_the_lgd(world):
    calm = world.path()
    paths = {
        f"{left}": calm.assign(house_prices=calm["house_prices"] * left / 10)
        for left in (8, 6, 4, 2)
    }
    rows = world.project(paths).expected_losses.query("segment == 'business_loans'")
    steps = np.diff(rows.groupby("scenario")["lgd"].max()[list(paths)])
    assert (steps > 0).all() and (np.diff(steps) < 0).all()


def test_write_offs_peak_with_the_rise_in_the_stock_and_fade_while_it_lingers(world):
    made = world.project({"crisis": world.path(1, 16)})
    flow = total(made, "segment", "quarter")["crisis", "mortgages"].to_numpy()
    stock = made.impaired_projections.query("segment == 'mortgages' and bank == 'north'")[
        "impaired_ratio"
    ].to_numpy()
    assert 5 <= flow.argmax() <= 7
    assert flow[-1] / flow.max() < 0.5 < 0.75 < stock[-1] / stock.max()


def test_the_horizon_the_unit_and_the_order_of_rows_do_not_matter(world):
    whole = world.project({"s": world.path(1, 12)})
    amounts = ["total_loans", "impaired_loans", "net_write_offs"]
    rows = world.rows.assign(**{name: 1000 * world.rows[name] for name in amounts}).sample(
        frac=1, random_state=1
    )
    short = world.but(rows=rows).project({"s": world.path(1, 5)})
    for table, column in (("expected_losses", "loss"), ("loss_bands", "upper_80")):
        first = getattr(whole, table).query("quarter <= '2021Q1'")[column].to_numpy()
        assert getattr(short, table)[column].to_numpy() == pytest.approx(1000 * first, rel=1e-7)


def test_a_boom_in_lending_raises_later_losses():
    world = make_world(40, cycle=0, noise=0)
    back = world.rows["quarter"].rank(method="dense") - 40
    grown = {
        name: world.rows[name] * np.exp(0.03 * back.clip(-20))
        for name in ("total_loans", "impaired_loans", "net_write_offs")
    }
    sample = Window(end="2014Q4")
    booming = world.but(rows=world.rows.assign(**grown))
    assert booming.effects("mortgages", sample)["estimate"]["boom"] > 0
    usual, after_boom = (total(w.project({"s": world.path()}))["s"] for w in (world, booming))
    assert after_boom > usual


@pytest.mark.parametrize("truth", [0.1, 1.5])
def test_a_long_history_finds_its_own_effect_and_borrows_what_it_never_saw(truth):
    long, short = (
        make_world(n, truth, cycle=c).effects("business_loans") for n, c in ((160, 0.4), (20, 0.03))
    )
    assert long.at["unemployment", "estimate"] == pytest.approx(truth, abs=0.2)
    assert (
        long.at["unemployment", "share_borrowed"]
        < 0.15
        < 0.9
        < short.at["unemployment", "share_borrowed"]
    )
    assert short.at["unemployment", "estimate"] == pytest.approx(
        short.at["unemployment", "borrowed"], abs=0.05
    )
    slump = long.loc["property_slump"]
    assert slump["share_borrowed"] == pytest.approx(1) and slump["estimate"] == pytest.approx(
        slump["borrowed"]
    )


def test_quarters_outside_the_sample_do_not_move_the_effects(world):
    late = world.rows["quarter"] > "2015Q4"
    shocked = world.but(
        rows=world.rows.assign(impaired_loans=world.rows["impaired_loans"] * np.where(late, 3, 1))
    )
    sample = Window(end="2015Q4")
    pd.testing.assert_frame_equal(
        shocked.effects("mortgages", sample), world.effects("mortgages", sample)
    )
    assert not shocked.effects("mortgages").equals(world.effects("mortgages"))


def test_a_missing_series_is_carried_by_the_others(world):
    """Left out, house prices would otherwise count as flat, and halve the loss."""
    crisis = world.path(1)
    flat = crisis.assign(house_prices=100.0, commercial_property_prices=100.0)
    losses = total(world.project({"all": crisis, "some": crisis[SERIES[:2]], "flat": flat}))
    assert 1.15 * losses["flat"] < losses["some"] < losses["all"]


def test_an_overlay_moves_every_bank_and_the_bands(world):
    overlay = Overlay(
        scenario="s", segment="corporate", multiply=2, author="Analyst", reason="A test."
    )
    plain, moved = (world.project({"s": world.path(1)}, overlays=o) for o in ((), (overlay,)))
    ratio = (total(moved, "segment", "bank") / total(plain, "segment", "bank"))["s"]
    assert ratio[["business_loans", "construction"]].to_numpy() == pytest.approx(2)
    assert ratio[["mortgages", "credit_cards"]].to_numpy() == pytest.approx(1)
    assert (moved.loss_bands["lower_80"] > plain.loss_bands["lower_80"]).all()


def test_a_replay_starts_from_its_own_origin(world):
    """Later loans, however large, are not its exposure."""
    path = world.macro.loc["2012Q1":"2013Q4"]
    rows = world.project({"replay": path}).expected_losses
    held = world.rows.query("quarter == '2011Q4'")["total_loans"].sum()
    assert rows.query("quarter == '2012Q1'")["exposure"].sum() == pytest.approx(held)
    assert rows["quarter"].max() == "2013Q4" < ORIGIN
