"""A small invented economy in which inflows follow a known equation."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd
import pytest
from scipy.stats import poisson

from creditstress import quarters
from creditstress.cdm.fit import fit_models
from creditstress.cdm.history import filter_segments
from creditstress.cdm.loans import loan_books
from creditstress.challengers.known import assemble
from creditstress.settings.cdm import FilterMethod, Window

HISTORY = 56
SIGNS = {"jobless": "+", "output": "-", "noise": "+"}
SCALES = {"corporate": 0.5, "farms": 0.4, "shops": 0.6, "cards": 0.8}
_OWN = ("pd@1", "pd@2")
TERMS = {
    "corporate": (*_OWN, "jobless", "output@1"),
    "farms": (*_OWN, "corporate_pd@1", "corporate_pd@2", "output@1"),
    "shops": (*_OWN, "corporate_pd@1", "corporate_pd@2", "jobless"),
    "cards": (*_OWN, "jobless"),
}


@dataclass(frozen=True)
class Economy:
    macro: pd.DataFrame
    books: pd.DataFrame
    method: FilterMethod = FilterMethod()  # noqa: RUF009
    sample: Window = Window()  # noqa: RUF009

    def but(self, **changes):
        return replace(self, **changes)

    @cached_property
    def returns(self):
        cards = self.books["segment"] == "cards"
        return (
            self.books[~cards].rename(columns={"segment": "industry"}),
            self.books[cards].rename(columns={"segment": "product"}),
        )

    @cached_property
    def bank_loans(self):
        return loan_books(*self.returns)[0]

    @cached_property
    def sources(self):
        loans = loan_books(*self.returns)[1]
        none = pd.DataFrame(columns=["segment", "quarter", "pd"])
        scales = {name: SCALES[name] for name in set(loans["segment"])}
        history, flows, diagnostics = filter_segments(
            loans, none, 3.0, self.method, self.sample.end, {}, scales
        )
        terms = [(s, t, n) for s in scales for n, t in enumerate(TERMS[s], start=1)]
        return {
            "segment_loans": loans,
            "pd_history": history,
            "pd_flows": flows,
            "filter_diagnostics": diagnostics,
            "predictors": self.macro.melt("quarter"),
            "final_terms": pd.DataFrame(sorted(terms), columns=["segment", "term", "position"]),
            "signs": SIGNS,
            "sample": self.sample,
            "seed": 1,
        }

    @cached_property
    def known(self):
        return assemble(**self.sources)

    @cached_property
    def published(self):
        """The paper's models, as the main pipeline fits them."""
        tables = (self.sources[n] for n in ("pd_history", "predictors", "segment_loans"))
        fits = fit_models(*tables, self.sources["final_terms"], 3.0, self.sample, 0, 0)
        return {"coefficients": fits[0], "fit_diagnostics": fits[1]}

    @cached_property
    def scenarios(self):
        last = self.macro["quarter"].iloc[-1]
        ahead = [quarters.shift(last, step) for step in range(1, 9)]
        calm = pd.DataFrame({"quarter": ahead, "jobless": 6.0, "output": 0.5, "noise": 0.0})
        return {"baseline": calm, "slump": calm.assign(jobless=8.0, output=-0.5)}

    @cached_property
    def scenario_predictors(self):
        return pd.concat(
            [path.melt("quarter").assign(scenario=name) for name, path in self.scenarios.items()],
            ignore_index=True,
        )


def simulate(length=HISTORY, seed=3):
    """The inflow rate is 0.5% at 6% unemployment, and rises by 0.1 points with each point more."""
    rng, total = np.random.default_rng(seed), length + 30
    span = quarters.span(quarters.shift("2000Q1", -30), quarters.shift("2000Q1", length - 1))
    cycle = np.sin(np.arange(total) / 3.5)
    macro = pd.DataFrame(
        {
            "quarter": span,
            "jobless": 6 + 1.5 * cycle + rng.normal(0, 0.3, total),
            "output": 0.5 - 0.4 * cycle + rng.normal(0, 0.4, total),
            "noise": rng.normal(size=total),
        }
    )
    books, shared_shock = [], rng.normal(0, 3e-4, total)
    for segment, size in (("farms", 1000), ("shops", 3000), ("cards", 2000)):
        loans = size * np.exp(np.cumsum(rng.normal(0.005, 0.003, total)))
        rate = 0.005 + 0.001 * (macro["jobless"] - 6) + shared_shock + rng.normal(0, 1e-4, total)
        impaired = np.convolve(rate * loans, poisson.sf(np.arange(total), 3))[:total]
        book = {"quarter": span, "bank": "only", "segment": segment, "total_loans": loans}
        books.append(pd.DataFrame(book | {"impaired_loans": impaired}).iloc[30:])
    return Economy(macro.iloc[26:], pd.concat(books, ignore_index=True))


@pytest.fixture(scope="session")
def economy():
    return simulate()


@pytest.fixture(scope="session")
def long_economies():
    steady = FilterMethod(start_rule="steady_state")
    return [simulate(400, seed).but(method=steady) for seed in (3, 4, 5)]
