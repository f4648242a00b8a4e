"""Six invented banks' loans, entering and leaving impairment as the economy moves."""

import math
from dataclasses import dataclass

import numpy as np
import pandas as pd

from creditstress.arrays import FloatArray, IntArray
from creditstress.randomness import generator
from creditstress.sample.economy import accumulate

POISSON_LAMBDA = 3.0
DEFAULT_SHARE = 0.7  # ρ: the share of the loans leaving impairment that default
USUAL_LGD = 0.45
LGDS = {"consumer_loans": 0.65, "residential_mortgages": 0.15, "non_residential_mortgages": 0.3}
MARKET_SHARES = {
    "bank_a": 0.25,
    "bank_b": 0.23,
    "bank_c": 0.18,
    "bank_d": 0.15,
    "bank_e": 0.12,
    "bank_f": 0.07,
}

# The loadings that every book has beside its own, with the signs of the report's Table 1.
_SHARED = {"output": 0.6, "exports": 0.12, "rates": 0.15, "slope": 0.25, "rate_gap": 0.15}
_SENSITIVITY = 0.55  # of every loading, so that a recession about trebles the corporate PD
_LONGEST_STAY = 16
_LOANS_PER_BOOK = 150_000
_COLLATERAL = 1.0  # house prices 10% below their peak raise the loss given default by a tenth
_WRITTEN_DOWN = 0.5  # the share of the expected loss that is taken when a loan becomes impaired


@dataclass(frozen=True)
class Segment:
    """Loans are `share` of the macro series `credit`. Each unit of a pressure raises the rate at
    which they become impaired in proportion to its `loading`. `cyclical` scales the loadings
    that all books share."""

    share: float
    calm_pd: float
    loadings: dict[str, float]
    credit: str = "business_credit"
    cyclical: float = 1.0


INDUSTRIES = {
    "natural_resources": Segment(0.030, 0.0033, {"jobless": 0.65, "squeeze": 0.55}),
    "mining": Segment(0.030, 0.0033, {"squeeze": 1.45, "oil": 5.0}),
    "manufacturing": Segment(0.045, 0.0039, {"jobless": 0.8, "squeeze": 0.5, "exports": 0.4}),
    "construction_real_estate": Segment(
        0.120, 0.0029, {"jobless": 1.1, "squeeze": 0.65, "output": 0.5, "housing": 0.25}
    ),
    "transportation": Segment(0.040, 0.0037, {"squeeze": 2.25, "output": 1.45}),
    "wholesale_trade": Segment(0.030, 0.0035, {"jobless": 0.3, "squeeze": 0.8, "exports": 0.4}),
    "retail_trade": Segment(0.030, 0.0033, {"jobless": 0.95, "squeeze": 0.3}),
    "services": Segment(0.075, 0.0031, {"jobless": 0.8, "squeeze": 0.5, "output": 0.5}),
    "other_corporates": Segment(0.035, 0.0027, {"jobless": 0.7, "squeeze": 0.95, "output": 0.3}),
    "financial_institutions": Segment(0.055, 0.0004, {"jobless": 0.2}, cyclical=0.5),
}
PRODUCTS = {
    "consumer_loans": Segment(
        0.75, 0.0035, {"jobless": 0.12, "stress": 1.6}, "consumer_credit", cyclical=0.3
    ),
    "residential_mortgages": Segment(
        0.70, 0.0006, {"jobless": 0.2, "stress": 1.5, "housing": 0.1}, "mortgage_credit", 0.5
    ),
    "non_residential_mortgages": Segment(
        0.04, 0.0014, {"jobless": 0.15, "stress": 1.5, "housing": 0.15}, cyclical=0.5
    ),
}


def simulate_books(macro: pd.DataFrame, seed: int) -> pd.DataFrame:
    """A row per quarter, bank and segment: `total_loans`, `impaired_loans`, `defaults` and
    `net_write_offs`."""
    pressures = _pressures(macro)
    below_peak = (1 - macro.house_prices / macro.house_prices.cummax()).to_numpy()
    credit = macro.assign(business_credit=macro.real_business_credit * macro.cpi / 100)
    books = []
    for name, segment in (INDUSTRIES | PRODUCTS).items():
        rng = generator(seed, "books", name)
        shared = {key: segment.cyclical * loading for key, loading in _SHARED.items()}
        loadings = (*segment.loadings.items(), *shared.items())
        strain = sum(loading * pressures[key] for key, loading in loadings)
        # Linear under strain, like the models, and never below 70% of the calm rate.
        multiple = 0.7 + np.logaddexp(0, 4 * (0.25 + _SENSITIVITY * strain)) / 4
        luck = _wander(rng, len(macro), 0.2 if name in INDUSTRIES else 0.07, 0.1)
        rate = segment.calm_pd / DEFAULT_SHARE * multiple * luck
        lgd = LGDS.get(name, USUAL_LGD) * (1 + _COLLATERAL * below_peak)
        for bank, market_share in MARKET_SHARES.items():
            size = segment.share * market_share * rng.lognormal(0, 0.2)
            total = size * credit[segment.credit].to_numpy() * _wander(rng, len(macro), 0.03, 0.95)
            own_rate = rate * rng.lognormal(0, 0.12) * _wander(rng, len(macro), 0.06, 0.7)
            impaired, outflow = _impairments(total, own_rate, rng)
            book = {"quarter": macro.quarter, "bank": bank, "segment": name}
            amounts = {"total_loans": total.round(3), "impaired_loans": impaired.round(3)}
            lost = _write_offs(impaired, outflow, lgd, generator(seed, "write-offs", name, bank))
            flows = {"defaults": DEFAULT_SHARE * outflow, "net_write_offs": lost.round(3)}
            books.append(pd.DataFrame(book | amounts | flows))
    return pd.concat(books).sort_values("quarter", kind="stable", ignore_index=True)


def _pressures(macro: pd.DataFrame) -> dict[str, FloatArray]:
    """What pushes loans into impairment. Each is near zero in calm times and positive in bad."""

    def shortfall(series: str, usual_growth: float) -> pd.Series:
        return usual_growth - 100 * np.log(macro[series]).diff()

    pressures = {
        "jobless": macro.unemployment_rate - 7.4,
        "squeeze": shortfall("real_business_credit", 0.9),
        "output": shortfall("real_gdp", 0.5).rolling(2).mean(),
        "exports": shortfall("us_industrial_production", 0.5).rolling(2).mean(),
        "housing": shortfall("real_house_prices", 0.8),
        "oil": (0.88 - macro.oil_price / macro.oil_price.rolling(8).max()).shift(2),
        "rates": (macro.yield_5y.clip(upper=6.5) - 2.5).shift(1),
        "slope": macro.term_premium - 0.6,
        "rate_gap": macro.policy_rate_gap,
        "stress": macro.us_financial_stress - 0.12,
    }
    return {name: values.bfill().to_numpy() for name, values in pressures.items()}


def _wander(rng: np.random.Generator, length: int, spread: float, persistence: float) -> FloatArray:
    """A persistent factor around one."""
    shocks = rng.normal(0, spread * math.sqrt(1 - persistence**2), length)
    return np.exp(accumulate(shocks, persistence))


def _write_offs(
    impaired: FloatArray, outflow: FloatArray, lgd: FloatArray, rng: np.random.Generator
) -> FloatArray:
    """Part of a loss is taken when loans go bad and the rest when they leave, in uneven lumps."""
    inflow = np.diff(impaired, prepend=0) + outflow
    due = DEFAULT_SHARE * lgd * (_WRITTEN_DOWN * inflow + (1 - _WRITTEN_DOWN) * outflow)
    return due * rng.normal(1, 0.3, len(due))


def _impairments(
    total: FloatArray, rate: FloatArray, rng: np.random.Generator
) -> tuple[FloatArray, FloatArray]:
    """The impaired stock and its outflow. Each impaired loan stays a Poisson number of quarters."""
    stays = np.arange(_LONGEST_STAY + 1)
    chances = [math.exp(-POISSON_LAMBDA) * POISSON_LAMBDA**k / math.factorial(k) for k in stays]
    entering: IntArray = rng.binomial(_LOANS_PER_BOOK, rate)
    leaving = rng.multinomial(entering, chances) * (total / _LOANS_PER_BOOK)[:, None]
    leaves_in = np.arange(len(total))[:, None] + stays
    outflow = np.bincount(leaves_in.ravel(), leaving.ravel())[: len(total)].astype(float)
    return np.cumsum(leaving.sum(axis=1) - outflow), outflow
