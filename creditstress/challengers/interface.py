"""What a challenger is given, and what it gives back.

A challenger sees nothing but `Known` and a `MacroPath`. A backtest can therefore keep the future
from every model in one place, by building `Known` from the data up to the origin.
"""

from abc import abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import ClassVar

import numpy as np

from creditstress.arrays import BoolArray, FloatArray
from creditstress.cdm.terms import split_term
from creditstress.settings.base import Section

# By segment, then by a name of the model's choosing: numbers, vectors or matrices, all finite.
# They are stored as a table between `fit` and `project`, and come back in the same order.
Parameters = dict[str, dict[str, FloatArray]]
# Stands for the segment when a parameter belongs to no single one. A book may be called `all`.
SHARED = "(shared)"


def lagged(values: FloatArray, lag: int) -> FloatArray:
    """`values` as they stood `lag` quarters earlier; NaN before they begin."""
    earlier = np.empty(len(values))
    earlier[:lag], earlier[lag:] = np.nan, values[: max(len(values) - lag, 0)]
    return earlier


@dataclass(frozen=True)
class Book:
    """One segment's history. Arrays run over `Known.quarters`, with NaN before its first return."""

    kind: str  # `aggregate`, `industry` or `product`
    pd: FloatArray
    total_loans: FloatArray
    impaired_loans: FloatArray
    inflow: FloatArray  # NaN before the filter's start
    scale: float  # pd = scale × outflow ÷ total_loans
    terms: tuple[str, ...]  # the ARX model's regressors but for the intercept, `pd@1` included

    def head(self, length: int) -> "Book":
        return replace(
            self,
            pd=self.pd[:length],
            total_loans=self.total_loans[:length],
            impaired_loans=self.impaired_loans[:length],
            inflow=self.inflow[:length],
        )


@dataclass(frozen=True)
class Known:
    """All that is known at an origin, which is the last of `quarters`.

    `books` begin with the aggregate. In `project`, all of them have loans at the origin.
    `macro` holds every variable under [variables] after its transform, with NaN where it has no
    value. A model is fitted on the quarters that `sample` marks; lags may reach outside them.
    """

    quarters: tuple[str, ...]
    sample: BoolArray
    books: Mapping[str, Book]
    macro: Mapping[str, FloatArray]
    signs: Mapping[str, int]  # by variable: 1, −1, or 0 when none is expected
    poisson_lambda: float
    seed: int
    _fits: dict[str, Parameters] = field(
        default_factory=dict, init=False, repr=False, compare=False
    )

    @property
    def origin(self) -> str:
        return self.quarters[-1]

    def until(self, origin: str) -> "Known":
        """The same series, cut off after `origin`."""
        length = self.quarters.index(origin) + 1
        return replace(
            self,
            quarters=self.quarters[:length],
            sample=self.sample[:length],
            books={segment: book.head(length) for segment, book in self.books.items()},
            macro={name: values[:length] for name, values in self.macro.items()},
        )

    def fitted(self, model: "Challenger") -> Parameters:
        """`model.fit(self)`, done once, so that a combination shares its members' fits."""
        if (key := repr(model)) not in self._fits:
            self._fits[key] = model.fit(self)
        return self._fits[key]

    def columns(self, terms: Sequence[str]) -> FloatArray:
        """The macro terms' history: quarters × terms."""
        return _columns(self.macro, terms, len(self.quarters))


@dataclass(frozen=True)
class MacroPath:
    """The macro variables over `Known.quarters` and then `horizon` quarters more.

    A variable that the scenario does not give is NaN in those quarters.
    """

    macro: Mapping[str, FloatArray]
    history: int
    horizon: int
    baseline: "MacroPath | None" = None  # the baseline scenario over the same quarters, if any
    scenario: str | None = None  # its name, unless this is a backtest or a reverse stress test
    draws: int = 1200  # how many a simulation should take; a backtest asks for fewer

    def columns(self, terms: Sequence[str]) -> FloatArray:
        """The macro terms along the path: horizon × terms. Lags reach into history."""
        return _columns(self.macro, terms, self.history + self.horizon)[self.history :]


@dataclass(frozen=True)
class Forecast:
    """One segment's PD over the horizon. The caller holds all of it to [0, 1].

    Row i of `draws` (draws × horizon) belongs with row i of the other segments' draws.
    """

    pd: FloatArray
    lower_80: FloatArray | None = None
    upper_80: FloatArray | None = None
    draws: FloatArray | None = None


class Challenger(Section):
    """A model. Its fields are its options, so that a change to one refits it.

    Either method raises `ModelError` when the data will not do. That is reported as a warning,
    and the other models carry on.
    """

    description: ClassVar[str]
    backtested: ClassVar[bool] = True

    @abstractmethod
    def fit(self, known: Known) -> Parameters:
        """Estimate on `known.sample`."""

    @abstractmethod
    def project(self, parameters: Parameters, known: Known, path: MacroPath) -> dict[str, Forecast]:
        """PDs by segment from the quarter after `known.origin`, estimating nothing.

        `known` may end before or after the data that gave `parameters`. A model may leave
        segments out: under a scenario they follow the ARX, driven by the paths it does give.
        """


def _columns(macro: Mapping[str, FloatArray], terms: Sequence[str], length: int) -> FloatArray:
    matrix = np.empty((length, len(terms)))
    for index, term in enumerate(terms):
        name, lag = split_term(term)
        matrix[:, index] = lagged(macro[name], lag)
    return matrix
