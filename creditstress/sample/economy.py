"""An invented macrofinancial history, and scenarios that continue it.

Every series is a trend, a response to a few dated recessions, and persistent noise. A scenario is
the same economy with its noise dying away, so it joins the history and keeps its identities.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from creditstress import quarters
from creditstress.arrays import FloatArray
from creditstress.randomness import generator

FIRST_QUARTER = "1990Q1"
LAST_QUARTER = "2025Q4"
HORIZON = 16

_CALENDAR = quarters.span("1988Q1", quarters.shift(LAST_QUARTER, HORIZON))
_YEARS = 1988 + np.arange(len(_CALENDAR)) / 4


@dataclass(frozen=True)
class Recession:
    """`depth` is the output lost against trend, in per cent. The others scale its side effects."""

    start: str
    length: int
    depth: float
    financial: float = 1.0
    housing: float = 1.0
    oil: float = 1.0


_RECESSIONS = (
    Recession("1990Q2", 4, 4.5, financial=0.7, housing=1.2, oil=0.3),
    Recession("2001Q1", 4, 2.5, financial=1.0, housing=0.2, oil=0.8),
    Recession("2008Q3", 4, 7.0, financial=1.3, housing=1.1, oil=1.1),
    Recession("2015Q1", 3, 1.5, financial=0.8, housing=0.0, oil=5.0),
    Recession("2020Q1", 3, 5.0, financial=0.9, housing=0.4, oil=1.2),
)


def history(seed: int, through: str) -> pd.DataFrame:
    """`quarter`, then a column per series. An earlier `through` only cuts the same history."""
    return _between(_levels(_drivers(seed, through, _RECESSIONS)), FIRST_QUARTER, through)


def scenarios(seed: int, through: str) -> dict[str, pd.DataFrame]:
    """A baseline and a severe recession over the 16 quarters after `through`."""
    first, last = quarters.shift(through, 1), quarters.shift(through, HORIZON)
    begun = tuple(recession for recession in _RECESSIONS if recession.start <= through)
    severe = Recession(first, 6, 9.0, financial=1.2, housing=1.25)
    paths = {
        "baseline": _drivers(seed, through, begun),
        "severe_recession": _like_table_9(_drivers(seed, through, (*begun, severe)), first),
    }
    return {name: _between(_levels(drivers), first, last) for name, drivers in paths.items()}


def accumulate(impulses: FloatArray, persistence: float) -> FloatArray:
    """x[t] = persistence × x[t − 1] + impulses[t], from zero."""
    return np.convolve(impulses, persistence ** np.arange(len(impulses)))[: len(impulses)]


def _bell(length: int) -> FloatArray:
    """Weights that rise, fall and sum to one."""
    weights = np.sin(np.pi * np.arange(1, length + 1) / (length + 1))
    return weights / weights.sum()


def _pulse(recessions: tuple[Recession, ...], side_effect: str | None = None) -> FloatArray:
    """Output lost in each quarter, scaled by each recession's `side_effect`."""
    lost = np.zeros(len(_CALENDAR))
    for recession in recessions:
        start = _CALENDAR.index(recession.start)
        scale = getattr(recession, side_effect) if side_effect else 1.0
        lost[start : start + recession.length] += scale * recession.depth * _bell(recession.length)
    return lost


def _trend(points: dict[int, float]) -> FloatArray:
    return np.interp(_YEARS, list(points), list(points.values()))


def _change(values: FloatArray) -> FloatArray:
    return np.diff(values, prepend=values[0])


def _drivers(seed: int, through: str, recessions: tuple[Recession, ...]) -> pd.DataFrame:
    """Rates and indexes in levels, and everything else as growth in per cent a quarter."""
    observed = np.array(_CALENDAR) <= through

    def noise(name: str, spread: float, persistence: float) -> FloatArray:
        shocks = generator(seed, "economy", name).standard_normal(len(_CALENDAR)) * observed
        return accumulate(shocks * spread * np.sqrt(1 - persistence**2), persistence)

    pulse = _pulse(recessions)
    gap = noise("gap", 0.9, 0.9) - accumulate(pulse, 0.92)
    slack = accumulate(-0.45 * gap, 0.55)
    panic = accumulate(_pulse(recessions, "financial"), 0.6)
    oil = noise("oil", 16, 0.85) - 10 * accumulate(_pulse(recessions, "oil"), 0.88)
    housing = accumulate(_pulse(recessions, "housing"), 0.5)
    us_gap = 0.9 * gap + noise("us_gap", 1.0, 0.9)
    us_stress = 0.10 * np.exp(noise("us_stress", 0.3, 0.7)) + 0.75 * np.tanh(panic / 5)

    neutral = _trend({1990: 8.5, 1997: 5.0, 2007: 4.2, 2011: 1.9, 2021: 1.5, 2024: 3.0})
    policy = np.maximum(neutral - 0.5 * slack + noise("policy", 0.5, 0.93), 0.25)
    us_policy = np.maximum(policy + 0.1 * (us_gap - gap) + noise("us_policy", 0.6, 0.9), 0.1)
    slope = 0.45 + 0.17 * slack + noise("slope", 0.3, 0.8)
    return pd.DataFrame(
        {
            "output_gap": gap,
            "unemployment_rate": _trend({1990: 6.0, 2000: 6.0, 2020: 6.3})
            + 1.2 * slack
            + noise("unemployment", 0.35, 0.9),
            "policy_rate": policy,
            "us_policy_rate": us_policy,
            "tbill_6m": np.maximum(policy + 0.05 + noise("bill", 0.1, 0.5), 0.1),
            "yield_5y": np.maximum(policy + slope, 0.35),
            "us_term_premium": 0.3 + 0.9 * slope + noise("us_slope", 0.3, 0.8),
            "corporate_spread": 1.15 * np.exp(noise("spread", 0.25, 0.8)) + 0.5 * panic,
            "mortgage_spread": 1.7 + 0.2 * panic + noise("mortgage_spread", 0.1, 0.8),
            "financial_stress": 0.8 * us_stress * np.exp(noise("stress", 0.15, 0.6)),
            "us_financial_stress": us_stress,
            "exchange_rate": 0.81 * np.exp(oil / 500 + noise("exchange_rate", 0.06, 0.93)),
            "oil_price": _trend({1999: 21, 2008: 85, 2016: 75}) * np.exp(oil / 100),
            "bank_return_on_equity": 15.5 * np.exp(noise("returns", 0.06, 0.6) - 0.2 * panic),
            "bank_assets_to_equity": _trend({2008: 22, 2016: 18}) + noise("leverage", 0.5, 0.9),
            "real_gdp": 0.48 + _change(gap) + noise("gdp", 0.4, 0.5),
            "us_real_gdp": 0.58 + _change(us_gap) + noise("us_gdp", 0.3, 0.3),
            "us_industrial_production": 0.35 + 1.8 * _change(us_gap) + noise("industry", 0.7, 0.3),
            "cpi": 0.58 - 0.05 * slack + _change(oil) / 100 + noise("cpi", 0.18, 0.5),
            "real_income": 0.55 + 0.45 * _change(gap) + noise("income", 0.3, 0),
            "real_business_credit": 1.2 - 0.3 * slack + noise("business_credit", 0.6, 0.5),
            "mortgage_credit": 1.85 - 0.1 * slack - 0.2 * housing + noise("mortgages", 0.25, 0.7),
            "consumer_credit": 1.75 - 0.2 * slack + noise("consumer_credit", 0.3, 0.6),
            "real_house_prices": 0.9 - 1.3 * housing + noise("houses", 1.7, 0.7),
            "total_trade": 1.25 + 2.5 * _change(gap) + noise("trade", 1.2, 0),
            "tsx_index": 1.45
            - 5.5 * _change(accumulate(_pulse(recessions, "financial"), 0.88))
            + noise("shares", 3.5, 0),
            "bank_assets": 2.05 - 0.15 * slack + noise("bank_assets", 0.9, 0.2),
        },
        index=_CALENDAR,
    )


def _like_table_9(drivers: pd.DataFrame, first: str) -> pd.DataFrame:
    """Impose the hypothetical scenario of Technical Report 122, Table 9.

    GDP falls 5.4% over six quarters, unemployment peaks at 13%, real business credit contracts
    3.5%, and the 5-year yield settles at 0.5% with short rates near zero.
    """
    horizon = quarters.span(first, quarters.shift(first, HORIZON - 1))
    before = drivers.loc[quarters.shift(first, -1)]
    step = np.arange(1.0, HORIZON + 1, dtype=np.float64)

    def towards(name: str, target: float, progress: FloatArray) -> FloatArray:
        return before[name] + (target - before[name]) * progress

    def fall(share: float, length: int, recovery: FloatArray) -> FloatArray:
        return np.concatenate([100 * np.log1p(-share) * _bell(length), recovery])

    rise = np.concatenate([np.cumsum(_bell(7)), 1 - 0.68 * np.cumsum(_bell(12))[:9]])
    easing = np.minimum(step / 3, 1)
    paths = {
        "real_gdp": fall(0.054, 6, np.minimum(0.3 * step[:10], 1.0)),
        "real_business_credit": fall(0.035, 9, 0.15 * step[:7]),
        "unemployment_rate": towards("unemployment_rate", 13.0, rise),
        "yield_5y": towards("yield_5y", 0.5, easing),
        "tbill_6m": towards("tbill_6m", 0.15, easing),
        "policy_rate": towards("policy_rate", 0.25, easing),
        "us_policy_rate": towards("us_policy_rate", 0.1, easing),
    }
    imposed = drivers.copy()
    imposed.loc[horizon, list(paths)] = np.column_stack(list(paths.values()))
    return imposed


# Levels at the start of 1988. Amounts are in millions, and flows at annual rates.
_STARTING_LEVELS = {
    "real_gdp": 1_080_000,
    "us_real_gdp": 9_500_000,
    "us_industrial_production": 61,
    "cpi": 70,
    "real_income": 560_000,
    "real_business_credit": 420_000,
    "mortgage_credit": 200_000,
    "consumer_credit": 85_000,
    "real_house_prices": 100,
    "total_trade": 320_000,
    "tsx_index": 3_200,
    "bank_assets": 480_000,
}


def _levels(drivers: pd.DataFrame) -> pd.DataFrame:
    """The published series. Those that are defined by others are computed from them."""
    grown = np.exp(drivers[list(_STARTING_LEVELS)].cumsum() / 100) * pd.Series(_STARTING_LEVELS)
    x = drivers.assign(**grown).round(4)
    prices = x.cpi / 100
    gdp, income = x.real_gdp * prices, x.real_income * prices
    business_credit = x.real_business_credit * prices
    equity = x.bank_assets / x.bank_assets_to_equity
    derived = x.assign(
        term_premium=x.yield_5y - x.tbill_6m,
        policy_rate_gap=x.policy_rate - x.us_policy_rate,
        mortgage_rate=x.yield_5y + x.mortgage_spread,
        inflation=100 * (x.cpi / x.cpi.shift(4) - 1),
        disposable_income=income,
        house_prices=x.real_house_prices * prices,
        business_credit_to_gdp=100 * business_credit / gdp,
        private_credit_to_gdp=100 * (business_credit + x.mortgage_credit + x.consumer_credit) / gdp,
        mortgage_credit_to_income=100 * x.mortgage_credit / income,
        consumer_credit_to_income=100 * x.consumer_credit / income,
        bank_equity=equity,
        bank_net_income=equity * x.bank_return_on_equity / 100,
    )
    return derived.drop(columns=["real_income", "mortgage_spread"]).round(4).sort_index(axis=1)


def _between(levels: pd.DataFrame, first: str, last: str) -> pd.DataFrame:
    return levels.loc[first:last].rename_axis("quarter").reset_index()
