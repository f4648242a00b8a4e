import numpy as np
import pandas as pd
import pytest

from creditstress import quarters
from creditstress.settings.cdm import LossSettings, Window
from creditstress.tables.history import PD_HISTORY
from creditstress.tables.validation import BACKTEST_FORECASTS
from creditstress.validation.observed import backtest_losses
from tests.losses.conftest import make_world, total


def backtest(world, papers=None):
    papers = BACKTEST_FORECASTS.empty() if papers is None else papers
    return backtest_losses(
        *world.history(), PD_HISTORY.empty(), papers, LossSettings(), Window(), 9, 3.0, 7
    )


@pytest.fixture(scope="module")
def cyclical():
    world = make_world(48, elasticity=1.0, cycle=0.4)
    return world, *backtest(world)


def test_a_backtest_is_what_a_project_cut_off_at_its_origin_would_have_published(cyclical):
    world, rows, _, _ = cyclical
    then = world.but(rows=world.rows.query("quarter <= '2015Q2'"), macro=world.macro.loc[:"2015Q2"])
    published = total(then.project({"s": world.macro.loc["2015Q3":"2017Q3"]}), "segment")["s"]
    loans = then.rows.query("quarter == '2015Q2'").groupby("segment")["total_loans"].sum()
    own = rows.query(
        "origin == '2015Q2' and horizon == 9 and model == 'recommended' and measure == 'write_offs'"
    )
    assert own["forecast"].to_numpy() == pytest.approx((published / loans).to_numpy())


def test_outcomes_and_no_change_are_the_filed_figures(cyclical):
    world, rows, _, _ = cyclical
    filed = world.rows.query("segment == 'mortgages' and bank == 'north'").set_index("quarter")
    ratio, rate = (
        filed[name] / filed["total_loans"] for name in ("impaired_loans", "net_write_offs")
    )
    own = rows.query(
        "segment == 'mortgages' and origin == '2015Q2' and horizon == 3 and model == 'no_change'"
    ).set_index("measure")
    assert own.loc["impaired_ratio", ["forecast", "actual"]].tolist() == pytest.approx(
        [ratio["2015Q2"], ratio["2016Q1"]]
    )
    assert own.loc["write_offs", ["forecast", "actual"]].tolist() == pytest.approx(
        [3 * rate["2014Q3":"2015Q2"].mean(), rate["2015Q3":"2016Q1"].sum()]
    )
    assert rows["origin"].min() == quarters.shift("2008Q1", 19)


def test_it_beats_no_change_in_a_world_with_a_cycle(cyclical):
    _, rows, scores, _ = cyclical
    own = scores.query("horizon == 8").set_index(["model", "measure", "segment"]).sort_index()
    assert (own.loc["recommended", "relative_rmse"] < 1).all() and (
        own.loc["no_change", "relative_rmse"] == 1
    ).all()
    one = rows.query(
        "horizon == 8 and model == 'recommended' and measure == 'impaired_ratio' and segment == 'mortgages'"
    )
    scored = own.loc["recommended", "impaired_ratio", "mortgages"]
    assert scored["typical_miss"] == pytest.approx(
        np.exp(np.abs(np.log(one["forecast"] / one["actual"])).mean())
    )
    assert (
        scored["coverage"] == one["actual"].between(one["lower_80"], one["upper_80"]).mean() > 0.7
    )


def test_the_worst_episode_is_the_costliest_nine_quarters_and_scores_both_models(cyclical):
    world = cyclical[0]
    sums = world.rows.groupby("quarter")[["net_write_offs", "total_loans"]].sum()
    windows = (sums["net_write_offs"] / sums["total_loans"]).rolling(9).sum()
    origin = quarters.shift(windows.iloc[9:].idxmax(), -9)
    flat = pd.MultiIndex.from_product(
        [world.rows["segment"].unique(), range(1, 10)], names=["segment", "horizon"]
    ).to_frame(index=False)
    papers = flat.assign(
        model="arx", scheme="full_sample", origin=origin, poisson_lambda=3.0, pd=0.002
    )
    episode = backtest(world, papers)[2].set_index("model")
    assert episode["origin"].tolist() == [origin] * 2 and episode["scheme"].tolist() == [
        "full_sample",
        "real_time",
    ]
    assert episode.at["arx", "captured"] == pytest.approx(9 * 0.002 * 0.45 / windows.iloc[9:].max())
    assert 0.75 < episode.at["recommended", "captured"] < 1.25
