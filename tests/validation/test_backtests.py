import numpy as np
import pandas as pd
import pytest

from creditstress.challengers.known import actual_path, terms_by_segment
from creditstress.challengers.models.blend import Blend
from creditstress.challengers.models.inflow import Inflow
from creditstress.settings.cdm import (
    FilterMethod,
    ModelSettings,
    PathSettings,
    SelectionSettings,
    Window,
)
from creditstress.settings.validation import Design
from creditstress.validation.backtest import run_backtests
from creditstress.validation.drift import measure_drift
from creditstress.validation.replays import past_peaks, replay_history
from creditstress.validation.vintages import select_in_real_time, with_terms

FORECAST = ["pd", "lower_80", "upper_80"]
CUT = "2010Q4"  # the 44th quarter, and the fifth real-time origin


def select(economy, first=40, models=None):
    given = ("segment_loans", "predictors", "signs", "sample", "seed")
    return select_in_real_time(
        **{name: economy.sources[name] for name in given},
        selection=SelectionSettings(folds=5),
        models=models or {},
        method=economy.method,
        lambdas=(3.0,),
        first_origin=first,
        every=4,
    )


def backtest(economy, models=None, terms=None):
    models = {"inflow": Inflow(), "blend": Blend()} if models is None else models
    terms = select(economy) if terms is None else terms
    return run_backtests(models, terms, economy.method, Design(), **economy.sources)


def up_to_cut(forecasts, scheme):
    return forecasts[(forecasts["scheme"] == scheme) & (forecasts["origin"] <= CUT)]


@pytest.fixture(scope="module")
def terms(economy):
    return select(economy)


@pytest.fixture(scope="module")
def forecasts(economy, terms):
    found, problems = backtest(economy, terms=terms)
    assert problems.empty
    return found


def test_origins_horizons_and_outcomes(economy, forecasts):
    first = forecasts.groupby("scheme")["origin"].min()
    assert first.to_dict() == {"full_sample": "2002Q2", "real_time": "2009Q4"}
    last = forecasts[forecasts["origin"] == "2013Q2"]
    assert set(zip(last["quarter"], last["horizon"], strict=True)) == {("2013Q3", 1), ("2013Q4", 2)}
    both = forecasts.merge(economy.sources["pd_history"], on=["segment", "quarter"])
    assert len(both) == len(forecasts)
    assert (both["actual"] == both["pd_y"]).all()
    one_ahead = forecasts[forecasts["horizon"] == 1]
    assert (one_ahead["pd"] / one_ahead["actual"]).median() == pytest.approx(1, abs=0.03)


def test_later_returns_cannot_reach_a_real_time_forecast(economy, terms, forecasts):
    books, later = economy.books.copy(), economy.books["quarter"] > CUT
    books.loc[later, "impaired_loans"] *= np.random.default_rng(0).uniform(1, 3, later.sum())
    books.loc[later, "total_loans"] *= 1.5
    altered = economy.but(books=books)
    new_terms = select(altered)
    again = backtest(altered, terms=new_terms)[0]
    pd.testing.assert_frame_equal(*(t[t["origin"] <= CUT] for t in (terms, new_terms)))
    before, after = (up_to_cut(rows, "real_time")[FORECAST] for rows in (forecasts, again))
    assert len(before) == 5 * 12 * (4 * 4 + 2)
    assert np.array_equal(before, after)
    # The change is large enough to show wherever it is let in.
    assert not terms.equals(new_terms)
    assert not np.allclose(*(up_to_cut(rows, "full_sample")["pd"] for rows in (forecasts, again)))


def test_later_macro_data_reach_only_their_own_quarters(economy, forecasts):
    macro = economy.macro.copy()
    macro.loc[macro["quarter"] > "2011Q4", ["jobless", "output", "noise"]] *= 3
    again = backtest(economy.but(macro=macro))[0]
    before, after = (up_to_cut(rows, "real_time") for rows in (forecasts, again))
    early = (before["quarter"] <= "2011Q4").to_numpy()
    assert np.array_equal(before[FORECAST][early], after[FORECAST][early])
    assert not np.allclose(before["pd"][~early], after["pd"][~early])


def test_a_real_time_forecast_is_the_projection_that_was_possible_then(economy, terms, forecasts):
    then = economy.but(books=economy.books[economy.books["quarter"] <= CUT]).known
    then = with_terms(then, terms_by_segment(terms[terms["origin"] == CUT]))
    path = actual_path(economy.known, CUT, 12)
    expected = Blend().project(Blend().fit(then), then, path)["shops"]
    found = forecasts.query(
        "scheme == 'real_time' and origin == @CUT and model == 'blend' and segment == 'shops'"
    )
    assert found["pd"].to_numpy() == pytest.approx(expected.pd)
    assert found["upper_80"].to_numpy() == pytest.approx(expected.upper_80)


def test_terms_are_chosen_once_a_year_and_judgement_holds_throughout(economy, terms):
    assert terms["origin"].unique().tolist() == ["2009Q4", "2010Q4", "2011Q4", "2012Q4"]
    assert "jobless" in set(terms.query("segment == 'cards' and origin == '2009Q4'")["term"])
    fixed = dict.fromkeys(economy.known.books, ModelSettings(terms=("noise",), reason="A test."))
    cards = select(economy, models=fixed).query("segment == 'cards'")
    assert cards["term"].tolist() == ["pd@1", "pd@2", "noise"] * 4


def test_no_outcome_lies_beyond_the_sample(economy, terms):
    found = backtest(economy.but(sample=Window(end=CUT)), {}, terms)[0]
    assert found["quarter"].max() == CUT


def test_a_short_history_gives_empty_tables(economy):
    short = economy.but(books=economy.books[economy.books["quarter"] <= "2009Q4"])
    terms = select(short)
    replays = replay_history(terms, short.method, 40, PathSettings(), **short.sources)
    assert all(table.empty for table in (terms, *backtest(short, terms=terms), *replays))


def test_a_book_counts_only_while_it_has_loans_and_enough_history(economy):
    books, segment, quarter = economy.books, economy.books["segment"], economy.books["quarter"]
    gone = ((segment == "cards") & (quarter < "2002Q2")) | ((segment == "farms") & (quarter > CUT))
    ragged = economy.but(books=books[~gone])
    terms = select(ragged)
    found, problems = backtest(ragged, {"blend": Blend()}, terms)
    live = found[found["scheme"] == "real_time"].groupby("segment")
    assert problems.empty
    assert live["origin"].min()["cards"] == "2012Q1"  # between two yearly selections
    assert live["quarter"].max()["farms"] == CUT
    assert len(replay_history(terms, ragged.method, 40, PathSettings(), **ragged.sources)[1])


def test_origins_without_terms_are_reported(economy, terms):
    late = terms[(terms["segment"] != "cards") | (terms["origin"] > "2009Q4")]
    (problem,) = backtest(economy, {}, late)[1]["problem"]
    assert "4 origin(s), the first being 2009Q4" in problem and '"cards"' in problem


def test_peaks_are_the_two_most_prominent_each_with_its_trough():
    pds = np.array([3, 1, 5, 2, 2.2, 2, 1.5, 9, 4, 6, 1])
    assert past_peaks(pds) == [(1, 2), (1, 7)]
    assert past_peaks(np.arange(20.0)) == []


def test_replays_agree_with_forecasts_and_name_the_quantile(economy):
    steady = economy.but(method=FilterMethod(start_rule="steady_state"))
    terms = select(steady, 24)
    replays, peaks = replay_history(terms, steady.method, 24, PathSettings(), **steady.sources)
    found = run_backtests({}, terms, steady.method, Design(first_origin=24), **steady.sources)[0]
    both = replays.merge(found, on=["segment", "model", "scheme", "origin", "quarter"])
    assert set(both["scheme"]) == set(peaks["scheme"]) == {"full_sample", "real_time"}
    assert both["pd_x"].to_numpy() == pytest.approx(both["pd_y"].to_numpy())
    whole = replays.query("episode == 'whole_sample' and scheme == 'full_sample'")
    assert (whole["quarter"].min(), whole["quarter"].max()) == ("2000Q3", "2013Q4")

    peak = peaks.query("segment == 'corporate' and scheme == 'full_sample'").iloc[0]
    rows = replays.query("segment == 'corporate' and scheme == 'full_sample'")
    highest = rows[rows["episode"] == peak["peak_quarter"]].groupby("model")["pd"].max()
    lower = f"q{int(peak['reaching_model'][1:]) - 10}"
    assert highest[lower] < peak["peak_pd"] <= highest[peak["reaching_model"]]
    assert peak["nearest_model"] in (lower, peak["reaching_model"])


def test_drift_is_the_f_test_on_a_dummy_for_each_recent_quarter(economy):
    from statsmodels.api import OLS

    known = economy.known
    y = pd.Series(known.books["cards"].pd)
    x = pd.DataFrame({"a": 1.0, "b": y.shift(1), "c": y.shift(2), "d": known.macro["jobless"]})
    x = x.dropna()
    dummies = np.column_stack([x, np.eye(len(x))[:, -8:]])
    expected = OLS(y[x.index], dummies).fit().compare_f_test(OLS(y[x.index], x).fit())
    found = measure_drift(**economy.sources).set_index("segment").loc["cards"]
    assert (found["statistic"], found["p_value"]) == pytest.approx(expected[:2])
    assert found["p_value"] > 0.01


def test_a_break_after_the_sample_shows_as_drift(economy):
    books = economy.books.copy()
    books.loc[books["quarter"] >= "2013Q1", "impaired_loans"] *= 2
    drift = measure_drift(**economy.but(books=books, sample=Window(end=CUT)).sources)
    assert (drift["p_value"] < 0.001).all()
    assert drift.set_index("segment").at["cards", "bias"] < 0
