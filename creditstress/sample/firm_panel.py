"""Invented firms that follow the Bank of Japan's (2019) equations."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from creditstress.randomness import generator

PASS_THROUGH = {"short_yield": 0.55, "short_yield_lag": 0.35, "term_spread": 0.4}
SPREAD_PASS_THROUGH = {"credit_spread": 0.55, "credit_spread_lag": 0.35}
LOW_PROFIT_SENSITIVITY = 2.2  # the least profitable quarter of firms, against the others

_LEAVING = 0.09
_DEBT_FREE = 0.03


@dataclass(frozen=True)
class Industry:
    """`sensitivity` is ROA per point of output gap, in points. `risk` shifts the PD's index."""

    share: float
    sensitivity: float
    risk: float = 0.0


def simulate_firms(
    economy: pd.DataFrame, industries: Mapping[str, Industry], firms: int, seed: int
) -> pd.DataFrame:
    """The `firms` feed, with that many firms alive in each year: each one that goes is replaced.

    `economy` has a row per year with `output_gap`, the terms of `PASS_THROUGH`, and `cycle`, a
    factor on the next year's PDs. With the terms of `SPREAD_PASS_THROUGH` too, firms pay a credit
    spread. The last year's outcomes are not yet known.
    """
    rng = generator(seed, "firm panel")
    shares, sensitivity, risk = np.array([list(vars(i).values()) for i in industries.values()]).T
    names = pd.array(list(industries), dtype="str")
    paces = PASS_THROUGH | (SPREAD_PASS_THROUGH if "credit_spread" in economy else {})

    def newborn(count: int, first: int) -> pd.DataFrame:
        weak = rng.random(count) < 0.25
        return pd.DataFrame(
            {
                "number": first + np.arange(count),
                "industry": rng.choice(len(shares), count, p=shares / shares.sum()),
                "weak": weak,
                "roa": np.where(weak, -0.005, 0.065) + rng.normal(0, 0.015, count),
                "leverage": rng.beta(2.2, 3.2, count) * (rng.random(count) > _DEBT_FREE),
                "spread": rng.lognormal(0.6, 0.35, count),
                "liquidity": rng.normal(0.35, 0.45, count),
                "employees": rng.lognormal(3.6, 1.0, count),
                "turnover": rng.lognormal(0.1, 0.3, count),
            }
        )

    alive, born, years = newborn(firms, 1), firms, []
    for year, now in economy.to_dict("index").items():
        industry = alive.industry.to_numpy()
        slope = sensitivity[industry] * np.where(alive.weak, LOW_PROFIT_SENSITIVITY, 1)
        roa = alive.roa + slope * now["output_gap"] / 100 + rng.normal(0, 0.03, firms)
        leverage = alive.leverage * rng.lognormal(0, 0.1, firms)
        rate = (alive.spread + sum(now[term] * pace for term, pace in paces.items())) / 100
        liquidity = alive.liquidity + rng.normal(0, 0.25, firms)
        index = _default_index(roa, rate * leverage, leverage, liquidity) + risk[industry]
        defaulted = rng.random(firms) < now["cycle"] * 0.2 / (1 + np.exp(-index))
        assets = alive.employees * 0.25
        years.append(
            pd.DataFrame(
                {
                    "firm": alive.number,
                    "year": year,
                    "industry": names.take(industry),
                    "defaulted": pd.array(defaulted, dtype="boolean"),
                    "exposure": (assets * leverage * 0.6).round(3),
                    "roa": roa.round(4),
                    "leverage": leverage.round(4),
                    "borrowing_rate": rate.round(4),
                    "current_ratio": np.exp(liquidity).round(2),
                    "profit_margin": (roa / alive.turnover).round(4),
                    "employees": alive.employees.round(),
                }
            )
        )
        stays = ~defaulted & (rng.random(firms) > _LEAVING)
        entrants = newborn(firms - stays.sum(), born + 1)
        alive, born = pd.concat([alive[stays], entrants], ignore_index=True), born + len(entrants)

    years[-1].loc[:, "defaulted"] = pd.NA
    panel = pd.concat(years, ignore_index=True)
    labels = pd.array([f"firm_{number:07d}" for number in range(born + 1)], dtype="str")
    return panel.assign(firm=labels.take(panel.firm.to_numpy()))


def _default_index(
    roa: pd.Series, burden: pd.Series, leverage: pd.Series, liquidity: pd.Series
) -> np.ndarray:
    burden = burden.clip(0.001)
    kicr = np.where(roa >= 0, roa / burden / 5, roa * burden / 0.001)
    f = np.sign(kicr) * np.log1p(np.abs(kicr))
    levered = np.minimum(-3.2 * f, -1.9 * f) - 1.7 - 0.3 * liquidity
    return np.where(leverage > 0.37, levered, -1.8 * f - 1.8 - 0.6 * liquidity)
