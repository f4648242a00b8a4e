"""Each worked example of the manual, computed by the product and looked for on its page."""

from pathlib import Path

import numpy as np
import pandas as pd

from creditstress import quarters
from creditstress.cdm import projection
from creditstress.cdm.flows import anchor_scale, filter_flows, stay_probabilities
from creditstress.cdm.losses import expected_losses
from creditstress.cdm.projection import Equation, band_half_widths, simulate
from creditstress.cdm.reconciliation import adjust_projections
from creditstress.cdm.terms import pd_name
from creditstress.challengers import interface, published
from creditstress.challengers.cohorts import Cohorts
from creditstress.challengers.drivers import SHRINKAGE
from creditstress.challengers.signed import fit_signed
from creditstress.econometrics.elastic_net import cross_validate
from creditstress.econometrics.quantile import fit_quantiles
from creditstress.econometrics.sur import fit_sur
from creditstress.losses.banks import Lenders
from creditstress.losses.books import Book, log_odds, logistic
from creditstress.losses.borrowed import shipped
from creditstress.losses.drivers import NAMES, USUAL_LOG_ODDS, State, drivers
from creditstress.losses.economy import LEVELS, Economy
from creditstress.losses.effects import Effects
from creditstress.losses.paths import Segment
from creditstress.settings.cdm import FilterMethod, LossSettings, PathSettings
from creditstress.validation.scores import score_forecasts
from creditstress.validation.search import first_multiple


def says(page, *passages):
    text = (Path(__file__).parents[2] / "docs" / page).read_text(encoding="utf-8")
    text = " ".join(text.replace("−", "-").split())
    assert [passage for passage in passages if passage not in text] == []


def row(label, values, digits=2):
    return f"| {label} | {' | '.join(f'{value + 0:.{digits}f}' for value in np.ravel(values))} |"


def test_the_filter():
    impaired = np.array([33.0, 29, 29, 29, 30, 39, 51, 51, 45, 40])
    flows = filter_flows(np.full(10, 1000.0), impaired, 3, FilterMethod(start_rule="steady_state"))
    rho = anchor_scale(flows.outflow_rate[-2:], np.array([0.006, 0.007]))
    says(
        "methods.md",
        "are {:.2f}, {:.2f}, {:.2f} and {:.2f}.".format(*stay_probabilities(3, 4)[0]),
        row("Impaired, S", impaired[flows.start :], 0),
        row("Inflow", flows.inflow, 1),
        row("Outflow", flows.outflow, 1),
        row("PD, %", 100 * rho * flows.outflow_rate[flows.start :]),
        f"α of {flows.alpha:.2f}",
        f"ρ = {rho:.2f}",
    )


def test_the_arx():
    estimates = np.array([-0.0002, 1.2, -0.4, 0.0002])
    terms = ("intercept", "pd@1", "pd@2", "unemployment")
    equation = Equation("corporate", terms, np.tile(estimates, (10, 1)), 0.0002)
    values = np.c_[np.full(42, 0.005), [6, 6] + [9] * 40]
    known = projection.State(values[np.newaxis], [pd_name("corporate"), "unemployment"])
    path = 100 * simulate([equation], known, 40, PathSettings())[0][0, 0, 0]
    says(
        "methods.md",
        row("PD, %", path[:4]),
        row("80% band, ±", 100 * band_half_widths(estimates[1:3], equation.sigma, 4)),
        f"{path[-1] - 0.5:.2f} in the end",
    )


def test_reconciliation_and_the_loss():
    segments = ["corporate", "mining", "services", "financial_institutions"]
    loans = pd.DataFrame(
        {"segment": segments, "kind": ["aggregate"] + ["industry"] * 3, "quarter": "2019Q4"}
    ).assign(total_loans=[1000.0, 200, 600, 200], bank="north")
    paths = pd.DataFrame({"segment": segments, "pd_unadjusted": [0.0089, 0.02, 0.005, 0.0025]})
    paths = paths.assign(scenario="s", poisson_lambda=3.0, model="arx", quarter="2020Q1")
    projections = adjust_projections(paths, loans, ("financial_institutions",), ())
    rows = expected_losses(projections, loans[1:], LossSettings())[0].set_index("segment")
    says(
        "methods.md",
        f"mining gets {rows['pd']['mining']:.1%} and services {rows['pd']['services']:.1%}",
        f"loses {rows['loss']['mining']:.2f} on it",
    )


def test_the_estimators():
    fits = fit_quantiles(np.ones((5, 1)), np.array([0.2, 0.3, 0.4, 0.6, 1.5]), [0.5, 0.7, 0.9])
    says("estimators.md", "are {:.1f}, {:.1f} and {:.1f}. The last".format(*fits.ravel()))

    t = np.arange(40)
    x = np.column_stack([np.sin(t / 4), np.cos(t / 3), np.sin(1.7 * t)])
    y = 1 + x @ [0.5, 0.1, 0] + 0.2 * np.sin(t * t)
    net = cross_validate(x, y, t % 5, unpenalized=np.zeros(3, bool), mixing=0.5, max_terms=15)
    says(
        "estimators.md",
        row("Least squares", np.linalg.lstsq(np.c_[x, np.ones(40)], y)[0][:3], 3),
        row("`min_mse`", net.min_mse.coefficients, 3),
        row("`1se`", net.one_se.coefficients, 3),
    )

    t, noise = np.arange(12), np.array([1.0, 1, 1, -1, 1, -1, -1, -1, 1, -1, 1, -1])
    designs = [np.ones((12, 1)), np.c_[np.ones(12), t >= 6]]
    both = np.c_[3 + noise, 2 + (t >= 6) + noise + 0.2 * (-1.0) ** (t // 3)]
    says(
        "estimators.md",
        f"a step of {np.linalg.lstsq(designs[1], both[:, 1])[0][1]:.2f}",
        f"and finds {fit_sur(designs, both).coefficients[1][1]:.2f}",
    )


def test_the_challengers():
    x = np.tile([-1.0, 1], 20)[:, None]
    for effect in (0.6, -0.6):
        estimate = fit_signed(x, effect * x[:, 0], np.ones(1), SHRINKAGE).coefficients[1]
        says("challengers.md", f"at {effect}, the estimate is {estimate:.1f}.")

    steady = (np.full(24, value) for value in (0.005, 1000.0, 30.0, 10.0))
    cohorts = Cohorts.of(interface.Book("product", *steady, 0.5, ()), 3, 6)
    says(
        "challengers.md",
        row("The inflow doubles", 100 * cohorts.pd_from_inflow_rate(np.full((6, 1), 0.02))),
        row(
            "The impaired ratio doubles",
            100 * cohorts.pd_from_impaired_ratio(np.full((6, 1), 0.06)),
        ),
        f"gives m = {first_multiple(lambda m: 100 * 3**m, 500, 10).multiple:.2f}",
    )

    gaps = dict.fromkeys(published.published_transforms(), np.zeros(8))
    gaps["unemployment_rate"] = np.full(8, 3.0)
    effect = 100 * published.pd_deviation(published.published_coefficients(3), gaps)
    says(
        "challengers.md",
        "{:.2f} points of PD in the first quarter, {:.2f} in the fourth and {:.2f} in".format(
            *effect[[0, 3, 7]]
        ),
    )


def test_the_scores():
    actual, errors = np.array([0.5, 0.6, 0.8, 1.0]), np.array([0.05, -0.05, -0.1, -0.2])
    rows = pd.concat(
        pd.DataFrame({"model": model, "origin": range(4), "actual": actual, "pd": forecast})
        for model, forecast in (("inflow", actual + errors), ("arx", actual + 2 * errors))
    ).assign(segment="corporate", poisson_lambda=3.0, scheme="real_time", horizon=4)
    rows = rows.assign(lower_80=rows["pd"] - 0.15, upper_80=rows["pd"] + 0.15)
    own = score_forecasts(rows.reset_index(drop=True))[1].set_index("model").loc["inflow"]
    says(
        "backtests.md",
        row("Outcome, %", actual),
        row("Forecast, ±0.15", actual + errors),
        f"RMSE is {own.rmse:.3f}, the bias {own.bias:.3f} and the coverage {own.coverage:.0%}",
        f"relative RMSE is {own.relative_rmse:.1f}",
    )


def moves(length, **given):
    return {name: np.full((1, length), float(given.get(name, 0))) for name in LEVELS}


def business_book(*write_offs):
    """Banks with 1,000 of loans, 30 of them impaired, for four quiet years."""
    lost, span = np.tile(np.c_[list(write_offs)], 16), quarters.span("2010Q1", "2013Q4")
    prices = pd.DataFrame({"house_prices": 100.0}, span)
    economy = Economy.of(prices, {"house_prices": "house_prices"}, "Here")
    amounts = np.full(lost.shape, 1000.0), np.full(lost.shape, 30.0), lost
    steady = np.tile(np.arange(16) > 0, (len(lost), 1))
    return Book("business", shipped(), economy, tuple("ab"[: len(lost)]), *amounts, steady)


def test_from_the_economy_to_impaired_loans():
    changes = moves(8, unemployment=np.log(1.5), output=np.log(0.97))
    state = State(*np.array([[USUAL_LOG_ODDS], [0], [0], [0]]))
    x = pd.Series(drivers(state, changes, np.full((1, 8), np.log(0.8)))[0, -1], NAMES)
    effect = pd.Series(shipped().prior("general")[0], NAMES)
    rise = x @ effect
    effect["property_prices"] += effect["property_slump"]
    says(
        "losses.md",
        *(
            f"| {x[name]:.3f} | {effect[name]:.2f} | {x[name] * effect[name]:.2f} |"
            for name in ("unemployment", "output", "property_prices", "drift")
        ),
        f"rises by {rise:.2f}, which takes the impaired ratio to {logistic(USUAL_LOG_ODDS + rise):.1%}",
    )


def test_from_impaired_loans_to_a_banks_write_offs():
    drift = np.zeros(len(NAMES))
    drift[NAMES.index("drift")] = np.diff(log_odds(np.array([0.03, 0.05])))[0]
    segment = Segment("firms", business_book(2.1), True, 0.45, np.full(16, np.nan))
    effects = Effects(drift, np.eye(len(NAMES)), 0.0)
    paths = segment.paths(effects, 15, moves(4, house_prices=np.log(0.9)), 1, 0)
    pd_, lgd = paths.pd[0, -1], paths.lgd[-1]
    multiples = Lenders.of(business_book(3.0, 1.0), 15).multiples(shipped().banks)
    says(
        "losses.md",
        f"or about {pd_ * lgd:.1%}. An LGD of 45% becomes {lgd:.0%}, and the PD is {pd_:.1%}.",
        "come to {:.2f} and {:.2f}".format(*multiples),
    )
