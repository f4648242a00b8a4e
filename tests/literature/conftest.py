import numpy as np
import pandas as pd
import pytest
from scipy.signal import lfilter

from creditstress import quarters
from creditstress.cdm.flows import filter_flows
from creditstress.challengers.interface import Book, Known, MacroPath
from creditstress.settings.cdm import FilterMethod


@pytest.fixture(scope="session")
def long_frame():
    """Arrays by name as `predictors` or `pd_history`, from 1001Q1 so that long ones fit."""

    def make(by, value, **series):
        frames = [
            pd.DataFrame(
                {by: name, "quarter": map(quarters.label, 4004 + np.arange(len(v))), value: v}
            )
            for name, v in series.items()
        ]
        return pd.concat(frames, ignore_index=True)

    return make


@pytest.fixture(scope="session")
def known():
    """Two industries and a shorter product, whose impaired ratios follow unemployment."""
    rng, length = np.random.default_rng(0), 120
    growth = 0.5 + rng.normal(size=length)
    unemployment = 6 + lfilter([1], [1, -0.9], 0.4 * rng.normal(size=length))
    common = rng.normal(size=length)

    def book(kind, total, impaired, first=0):
        flows = filter_flows(total[first:], impaired[first:], 3.0, FilterMethod())
        series = (0.5 * flows.outflow_rate, total[first:], impaired[first:], flows.inflow)
        padded = (np.r_[np.full(length - len(values), np.nan), values] for values in series)
        return Book(kind, *padded, 0.5, ("pd@1", "growth", "unemployment@1", "noise"))

    def loans(size):
        total = size * np.exp(0.01 * growth.cumsum() + 0.003 * rng.normal(size=length))
        errors = lfilter([1], [1, -0.5], 0.03 * (common + 0.5 * rng.normal(size=length)))
        return np.array([total, 0.02 * total * np.exp(0.2 * (unemployment - 6) + errors)])

    mining, retail = loans(100), loans(300)
    books = {
        "corporate": book("aggregate", *(mining + retail)),
        "mining": book("industry", *mining),
        "retail": book("industry", *retail),
        "cards": book("product", *loans(50), first=30),
    }
    macro = {"growth": growth, "unemployment": unemployment, "noise": rng.normal(size=length)}
    span = tuple(quarters.span("1990Q1", "2019Q4"))
    return Known(span, np.ones(length, dtype=bool), books, macro, dict.fromkeys(macro, 0), 3.0, 1)


@pytest.fixture(scope="session")
def path_of(known):
    """A steady path of 24 quarters after `known`."""

    def make(scenario="stress", **levels):
        levels = {"growth": 0.5, "unemployment": 6.0, "noise": 0.0} | levels
        macro = {name: np.r_[past, np.full(24, levels[name])] for name, past in known.macro.items()}
        return MacroPath(macro, len(known.quarters), 24, scenario=scenario)

    return make
