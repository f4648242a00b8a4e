from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest

from creditstress.scenarios import months
from creditstress.scenarios.bridge import macro_model
from creditstress.scenarios.estimation import estimate
from creditstress.scenarios.generation import generate
from creditstress.scenarios.satellites import satellite_equations
from creditstress.scenarios.variables import var_variables
from creditstress.settings.scenarios import Narrative, Satellite, SimulationSettings, VarModel
from creditstress.tables.history import SEGMENT_LOANS
from creditstress.tables.scenarios import PARTIAL_SCENARIOS

NAMES = ["us_output", "us_stress", "gdp", "rate", "stress"]
# Rows are the intercept, then the block's first lags, then for the home block the foreign one now.
TRUTH = SimpleNamespace(
    thresholds={"foreign": 0.40, "domestic": 0.38},
    delays={"foreign": 1, "domestic": 2},
    coefficients={
        ("foreign", "low"): [[0.4, 0.06], [0.3, 0.0], [-0.5, 0.8]],
        ("foreign", "high"): [[0.8, 0.12], [0.5, -0.01], [-2.5, 0.68]],
        ("domestic", "low"): [
            [0.3, 0.3, 0.03],
            [0.2, 0.05, 0.0],
            [0.0, 0.9, 0.0],
            [-0.5, 0.0, 0.7],
            [0.2, 0.0, 0.0],
            [0.0, 0.0, 0.2],
        ],
        ("domestic", "high"): [
            [0.9, 0.3, 0.02],
            [0.4, 0.1, 0.0],
            [0.0, 0.85, 0.0],
            [-3.0, 0.0, 0.65],
            [0.4, 0.0, 0.0],
            [0.0, 0.0, 0.3],
        ],
    },
    deviations={
        ("foreign", "low"): [0.4, 0.04],
        ("foreign", "high"): [0.7, 0.06],
        ("domestic", "low"): [0.25, 0.1, 0.03],
        ("domestic", "high"): [0.45, 0.15, 0.045],
    },
)


def simulate_truth(length, seed):
    """Monthly levels from the two-block model, written out apart from the product's simulator."""
    random, y = np.random.default_rng(seed), np.tile([0.3, 0.3, 0.2, 3.0, 0.3], (length, 1))
    for t in range(2, length):
        for block, own, drivers in (("foreign", [0, 1], []), ("domestic", [2, 3, 4], [0, 1])):
            high = y[t - TRUTH.delays[block], own[-1]] > TRUTH.thresholds[block]
            key = block, "high" if high else "low"
            x = np.r_[1, y[t - 1, own], y[t, drivers]]
            y[t, own] = x @ TRUTH.coefficients[key] + random.normal(0, TRUTH.deviations[key])
    y[:, [0, 2]] = 100 * np.exp(y[:, [0, 2]].cumsum(axis=0) / 100)
    calendar = months.span(months.label(months.ordinal("2019-12") - length + 1), "2019-12")
    return pd.DataFrame(y, pd.Index(calendar, name="month"), NAMES)


def long(wide):
    return wide.reset_index().melt(wide.index.name, var_name="series").dropna()


def var_model(regimes=2, **changes):
    growth = {"transform": "growth"}
    common = {"lags": 1, "regimes": regimes}
    settings = {
        "foreign": {"variables": {"us_output": growth}, "stress": "us_stress"} | common,
        "domestic": {"variables": {"gdp": growth, "rate": {}}, "stress": "stress"} | common,
        "foreign_lags": 0,
        "sampler": {"draws": 800, "stored": 40},
    }
    for name, value in changes.items():
        merged = isinstance(value, dict) and name in settings
        settings[name] = settings[name] | value if merged else value
    return VarModel(**settings)


def quarterly_macro(monthly):
    """The VAR's series, and others made from them by known equations."""
    macro = monthly.groupby(monthly.index.map(months.quarter_of).rename("quarter")).mean()
    random, growth = np.random.default_rng(5), 100 * np.log(macro.gdp).diff().fillna(0).to_numpy()
    jobless = np.full(len(macro), 7.0)
    for t in range(1, len(macro)):
        jobless[t] = 1.0 + 0.9 * jobless[t - 1] - 0.4 * growth[t] + random.normal(0, 0.1)
    bond = macro.rate + 1 + random.normal(0, 0.2, len(macro))
    credit = 50 * np.exp(np.cumsum(1 + 0.5 * growth + random.normal(0, 0.3, len(macro))) / 100)
    extra = {"jobless": jobless, "bond": bond, "credit": credit, "term_premium": bond - macro.rate}
    return macro.drop(columns="us_output").assign(**extra)


def fit(monthly, model, macro=None, satellites=None, after=None):
    variables = var_variables(long(monthly), model)
    draws, parameters, regimes, shares = estimate(variables, model, 1)
    rows = long(quarterly_macro(monthly) if macro is None else macro)
    stated = {name: Satellite(**values) for name, values in (satellites or {}).items()}
    equations, terms = satellite_equations(
        rows, variables, SEGMENT_LOANS.empty(), model, stated, (), after
    )
    tables = {"draws": draws, "variables": variables, "equations": equations}
    tables |= {"satellite_terms": terms, "macro": rows, "model": model}
    stored = macro_model(**tables)

    def scenario(partial=None, simulation=None, seed=1, **narrative):
        options = SimulationSettings(**{"quarters": 8, "paths": 400} | (simulation or {}))
        given = PARTIAL_SCENARIOS.empty() if partial is None else partial
        return generate(stored, Narrative(**narrative), given, options, seed)

    results = {"parameters": parameters.reset_index(drop=True), "regimes": regimes}
    return SimpleNamespace(
        **tables, **results, shares=shares, tables=tables, stored=stored, scenario=scenario
    )


@pytest.fixture(scope="session")
def lab():
    """The helpers above, and forty years of the true model."""
    monthly = simulate_truth(480, seed=3)
    return SimpleNamespace(
        truth=TRUTH,
        simulate=simulate_truth,
        long=long,
        model=var_model,
        fit=fit,
        monthly=monthly,
        macro=quarterly_macro(monthly),
    )


@pytest.fixture(scope="session")
def fitted(lab):
    return fit(lab.monthly, var_model(prior={"tightness": 0.5}))


@pytest.fixture(scope="session")
def linear(lab):
    """One regime in each block, and stress in per cent, so that no bound binds."""
    monthly = lab.monthly.assign(stress=100 * lab.monthly.stress)
    return fit(monthly.assign(us_stress=100 * monthly.us_stress), var_model(regimes=1))
