from dataclasses import dataclass

import numpy as np
import pandas as pd
import pytest
from scipy.stats import norm

from creditstress import quarters
from creditstress.firms.statements import prepare_statements
from creditstress.settings.firms import FirmSample
from creditstress.tables.feeds import MACRO
from creditstress.tables.firms import FIRM_STATEMENTS, FIRMS


@pytest.fixture(scope="session")
def feed():
    """The `firms` feed from columns. A firm, a year, an industry and a flag are filled in."""

    def build(**columns):
        frame = pd.DataFrame(columns)
        names = [f"f{number:06d}" for number in range(len(frame))]
        usual = {"firm": names, "year": 2020, "industry": "retail", "defaulted": False}
        return FIRMS.conform(frame.assign(**{k: v for k, v in usual.items() if k not in frame}))

    return build


@pytest.fixture(scope="session")
def statements(feed):
    def build(sample=None, **columns):
        return FIRM_STATEMENTS.conform(prepare_statements(feed(**columns), sample or FirmSample()))

    return build


@pytest.fixture(scope="session")
def macro_series():
    """The long table of series that start in the first quarter of `first_year`."""

    def build(first_year, **series):
        frame = pd.DataFrame(series)
        frame["quarter"] = [quarters.label(4 * first_year + step) for step in range(len(frame))]
        return MACRO.conform(frame.melt("quarter", var_name="series"))

    return build


@dataclass
class ProbitWorld:
    """`truth` has a row per firm and quarter at risk, with the default that the flags hide."""

    statements: pd.DataFrame
    macro: pd.DataFrame
    truth: pd.DataFrame


@pytest.fixture(scope="session")
def probit_world(statements, macro_series):
    """Firms that default quarter by quarter with PD Φ(terms · coefficients), and are replaced."""

    def build(seed, firms, years, coefficients):
        rng = np.random.default_rng(seed)
        growth = np.zeros(4 * years + 4)
        for step in range(1, len(growth)):
            growth[step] = 0.5 * growth[step - 1] + rng.normal(0, 0.8)
        number, born = np.arange(firms), firms
        rate, filed, quarterly = np.full(len(growth), 0.01), [], []
        for year in range(years):
            leverage, liquidity = rng.uniform(0, 1, firms), rng.uniform(0.5, 2.5, firms)
            alive = np.ones(firms, dtype=bool)
            for step in range(4 * year + 4, 4 * year + 8):
                terms = {"intercept": 1.0, "leverage": leverage, "current_ratio": liquidity}
                terms |= {"macro:growth": growth[step - 1]}
                terms |= {f"macro:growth^{power}": growth[step - 1] ** power for power in (2, 3)}
                index = sum(terms[name] * value for name, value in coefficients.items())
                fails = alive & (rng.random(firms) < norm.cdf(index))
                quarterly.append(pd.DataFrame(terms | {"fails": fails})[alive])
                rate[step], alive = fails.mean(), alive & ~fails
            columns = {"leverage": leverage, "current_ratio": liquidity, "defaulted": ~alive}
            filed.append(pd.DataFrame(columns | {"firm": number, "year": 1990 + year}))
            number = np.where(alive, number, born + np.arange(firms))
            born += firms
        return ProbitWorld(
            statements(**pd.concat(filed, ignore_index=True).astype({"firm": str})),
            macro_series(1990, growth=growth, liquidations=rate),
            pd.concat(quarterly, ignore_index=True),
        )

    return build
