from dataclasses import replace

import numpy as np
import pytest

from creditstress.cdm.flows import filter_flows
from creditstress.challengers.running import as_rows, from_rows
from creditstress.errors import ModelError
from creditstress.literature.distributions import challenger_coefficients
from creditstress.literature.models.panel_ecm import PanelEcm
from creditstress.literature.panel import fit_panels, kept_draws, simulate_panels
from creditstress.settings.cdm import FilterMethod
from creditstress.settings.literature import DrawSelection, PanelEcmSettings

OPTIONS = PanelEcmSettings(loan_drivers=("growth",), impaired_drivers=("unemployment",))
SUMMED = ("growth",)


def judgement(segment="mining", **criterion):
    return DrawSelection(scenario="stress", segment=segment, author="a", reason="r", **criterion)


def simulated(known, path):
    return simulate_panels(fit_panels(known, OPTIONS, SUMMED), known, path, OPTIONS, SUMMED)


@pytest.fixture(scope="module")
def loans(known, path_of):
    return simulated(known, path_of(unemployment=8.0, growth=-0.5))


@pytest.mark.parametrize("segment", ["corporate", "mining", "cards"])
def test_paths_settle_at_the_true_long_run(known, loans, segment):
    shrunk = known.books[segment].total_loans[-1] * np.exp(-0.005 * 24)
    assert loans[segment].total[-1, 0] == pytest.approx(shrunk, rel=0.02)
    assert loans[segment].ratio[-1, 0] == pytest.approx(0.02 * np.exp(0.4), rel=0.06)


def test_the_aggregate_is_the_sum_in_every_draw(loans):
    both = loans["mining"].impaired + loans["retail"].impaired
    np.testing.assert_allclose(loans["corporate"].impaired, both)


def test_draws_keep_the_dependence_across_segments_and_quarters(known, loans):
    book = known.books["mining"]
    errors = np.log(book.impaired_loans / book.total_loans) - 0.2 * known.macro["unemployment"]
    persistence = np.corrcoef(errors[1:], errors[:-1])[0, 1]
    mining, retail, cards = (np.log(loans[s].ratio[:, 1:]) for s in ("mining", "retail", "cards"))
    assert np.corrcoef(mining[12], retail[12])[0, 1] == pytest.approx(0.8, abs=0.1)
    assert np.corrcoef(mining[12], cards[12])[0, 1] > 0.45  # it shares three quarters of history
    assert np.corrcoef(mining[12], mining[13])[0, 1] == pytest.approx(persistence, abs=0.08)
    assert mining[12].std() == pytest.approx(errors.std(), rel=0.1)


def test_the_pd_is_the_filters_on_the_projected_loans(known, loans):
    book, paths = known.books["mining"], loans["mining"]
    total = np.r_[book.total_loans, paths.total[:, 7]]
    impaired = np.r_[book.impaired_loans, paths.impaired[:, 7]]
    flows = filter_flows(total, impaired, 3.0, FilterMethod(), known=120)
    np.testing.assert_allclose(paths.pds(book, 3.0)[:, 7], 0.5 * flows.outflow_rate[120:])


def test_judgement_keeps_the_tail(loans):
    peaks = loans["mining"].ratio[:, 1:].max(axis=0)
    tail = kept_draws(loans, [judgement(percentile=90)])
    assert tail.sum() == pytest.approx(200, abs=10)
    assert peaks[tail].min() > peaks[~tail].max()
    assert (kept_draws(loans, [judgement(floor=peaks[tail].min())]) == tail).all()
    both = kept_draws(loans, [judgement(percentile=90), judgement("retail", percentile=90)])
    assert (both == tail & kept_draws(loans, [judgement("retail", percentile=90)])).all()


def test_judgement_reaches_other_industries_in_its_own_scenario_only(known, path_of):
    judged = OPTIONS.model_copy(update={"judgement": (judgement(percentile=95),)})
    model = PanelEcm(options=judged, summed=SUMMED)
    parameters = model.fit(known)
    stress, other, backtest = (
        model.project(parameters, known, path_of(name))["retail"].pd
        for name in ("stress", "other", None)
    )
    assert stress.sum() > 1.002 * other.sum()
    np.testing.assert_allclose(other, backtest)


def test_refuses_judgement_that_cannot_be_met(loans):
    with pytest.raises(ModelError, match="0 of 2,000 draws remain"):
        kept_draws(loans, [judgement(floor=0.5)])
    with pytest.raises(ModelError, match='"minning"'):
        kept_draws(loans, [judgement("minning", percentile=50)])


def test_a_closed_book_leaves_the_panel_and_a_clean_quarter_is_floored(known, path_of):
    cards, mining = known.books["cards"], known.books["mining"]
    closed = replace(cards, total_loans=np.where(np.arange(120) < 90, cards.total_loans, np.nan))
    clean = replace(mining, impaired_loans=mining.impaired_loans * (np.arange(120) != 119))
    loans = simulated(replace(known, books={"cards": closed, "mining": clean}), path_of())
    assert list(loans) == ["mining"]
    assert (loans["mining"].ratio > 0).all()


def test_no_aggregate_is_made_from_some_of_the_industries(known, path_of):
    books = {name: known.books[name] for name in ("corporate", "mining")}
    assert list(simulated(replace(known, books=books), path_of())) == ["mining"]


def test_a_model_without_macro_drivers_survives_storage(known, path_of):
    model = PanelEcm(options=PanelEcmSettings(impaired_drivers=()))
    stored, direct = (
        model.project(parameters, known, path_of())["mining"].pd
        for parameters in (from_rows(as_rows(model.fit(known))), model.fit(known))
    )
    np.testing.assert_array_equal(stored, direct)


def test_the_challenger_alone_publishes_its_equations(known):
    stored = as_rows(PanelEcm().fit(known)).assign(model="panel_ecm")
    rows = challenger_coefficients(stored).set_index(["segment", "explains", "equation", "term"])
    slope = rows.loc[("mining", "impaired_loans", "long_run", "unemployment"), "estimate"]
    assert slope == pytest.approx(0.2, abs=0.02)
    assert challenger_coefficients(stored.assign(model="other")).empty
