"""The statements, their later outcomes and the macro variables, lined up for each horizon."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from creditstress import quarters
from creditstress.arrays import BoolArray, FloatArray, IntArray
from creditstress.errors import ModelError
from creditstress.firms.macro import MissingMacro, values_in, year_quarters
from creditstress.firms.probit import Block
from creditstress.firms.probit_terms import macro_design
from creditstress.firms.proxy import later_shares, quarter_shares
from creditstress.firms.statements import default_flags

UNKNOWN, SURVIVED, DEFAULTED = -1, 0, 1
_YEARS_AHEAD = 3  # eight quarters from the last origin of a statement end in its third year


def successors(statements: pd.DataFrame) -> IntArray:
    """For each statement, the position of its firm's statement of the next year, or −1."""
    place = pd.factorize(statements.firm)[0] * 10_000 + statements.year.to_numpy()
    order = np.argsort(place, kind="stable")
    follows = np.diff(place[order]) == 1
    successor = np.full(len(place), -1)
    successor[order[:-1][follows]] = order[1:][follows]
    return successor


def later_outcomes(statements: pd.DataFrame, last_year: int | None) -> np.ndarray:
    """For each statement, what became of its firm in each of the next three years.

    The outcome of a later year is the flag of a later statement, whether or not that one is
    complete: failing firms file incomplete statements, and must not vanish for it. It is unknown
    once the firm has defaulted or has left the data.
    """
    flags = np.where(statements.defaulted.isna(), UNKNOWN, default_flags(statements))
    year = statements.year.to_numpy()
    flags = np.where(year > (last_year or year.max()), UNKNOWN, flags).astype(np.int8)
    successor = successors(statements)
    outcomes = [flags]
    for _ in range(1, _YEARS_AHEAD):
        at_risk = (flags == SURVIVED) & (successor >= 0)
        outcomes.append(np.where(at_risk, outcomes[-1][successor], UNKNOWN).astype(np.int8))
    return np.column_stack(outcomes)


def sampling_weights(
    outcomes: np.ndarray, year: IntArray, most: int, rng: np.random.Generator
) -> FloatArray:
    """Weights that draw about `most` of the statements before a default, and of the others.

    Each year and run of outcomes is sampled by itself, so every default rate stays what it was.
    """
    fails = (outcomes == DEFAULTED).any(axis=1)
    shares = [most / max(count, 1) for count in np.bincount(fails, minlength=2)]
    stratum = year * 3**_YEARS_AHEAD + (outcomes - UNKNOWN) @ 3 ** np.arange(_YEARS_AHEAD)
    weights = np.ones(len(year))
    for _, rows in sorted(pd.Series(stratum).groupby(stratum).indices.items()):
        if (share := shares[int(fails[rows[0]])]) < 1:
            kept = rng.choice(rows, int(np.ceil(share * len(rows))), replace=False)
            weights[rows] = 0
            weights[kept] = len(rows) / len(kept)
    return weights


@dataclass(frozen=True)
class Calendar:
    """By statement year: the macro variables at its four origins, and the next year's shares.

    A statement is the latest there is in the quarter in which it ends, and in the next three.
    """

    macro: dict[int, FloatArray]
    shares: dict[int, FloatArray]


def origins(year: int, year_ends: int) -> list[str]:
    return [quarters.shift(quarter, 3) for quarter in year_quarters(year, year_ends)]


def make_calendar(
    year: IntArray, outcomes: np.ndarray, macro: pd.DataFrame, rate: pd.Series, year_ends: int
) -> Calendar:
    flagged = {
        int(value)
        for ahead in range(_YEARS_AHEAD)
        for value in np.unique(year[outcomes[:, ahead] != UNKNOWN]) + ahead
    }
    try:
        values = {
            int(value): values_in(macro, list(macro), origins(value, year_ends))
            for value in np.unique(year)
        }
        rates = {
            value: values_in(rate.to_frame(), [rate.name], year_quarters(value + 1, year_ends))[
                :, 0
            ]
            for value in sorted(flagged)
        }
    except MissingMacro as gap:
        raise ModelError(
            f"The probit models cannot date the firms' defaults: {gap}. Extend that series, leave "
            "`defaulted` empty for a year that is not over, or set first_year and last_year under "
            "[firms.sample]."
        ) from None
    for value in (value for value, each in rates.items() if each.min() < 0):
        raise ModelError(
            f'"{rate.name}" is negative in {value + 1}, so it cannot share out defaults. Name a '
            "default or liquidation rate in firms.probit.aggregate_rate."
        )
    return Calendar(values, {value: quarter_shares(each) for value, each in rates.items()})


@dataclass(frozen=True)
class ProbitPanel:
    """A row per statement. `terms` has a column per name, and `dummies` marks the 0-1 ones."""

    names: list[str]
    dummies: BoolArray
    terms: FloatArray
    weights: FloatArray
    year: IntArray
    outcomes: np.ndarray
    calendar: Calendar

    def where(self, chosen: BoolArray) -> "ProbitPanel":
        rows = ("terms", "weights", "year", "outcomes")
        return replace(self, **{name: getattr(self, name)[chosen] for name in rows})

    def outcomes_at(self, horizon: int) -> np.ndarray:
        """The outcomes of the years in which the defaults of that horizon fall."""
        return self.outcomes[:, np.unique((np.arange(4) + horizon - 1) // 4)]

    def blocks(self, horizon: int, degree: int, columns: BoolArray) -> list[Block]:
        """Firms at risk `horizon` quarters after each origin, by statement year and outcome."""
        target = np.arange(4) + horizon - 1  # quarters into the year after the statement
        terms = self.terms if columns.all() else self.terms.compress(columns, axis=1)
        blocks = []
        for year, macro in self.calendar.macro.items():
            of_year = np.flatnonzero(self.year == year)
            for ahead in np.unique(target // 4):
                chosen = target // 4 == ahead
                for outcome in (SURVIVED, DEFAULTED):
                    rows = of_year[self.outcomes[of_year, ahead] == outcome]
                    if not len(rows):
                        continue
                    shares = self.calendar.shares[year + ahead]
                    counts = (
                        (shares, later_shares(shares))
                        if outcome == DEFAULTED
                        else (np.zeros(4), np.ones(4))
                    )
                    blocks.append(
                        Block(
                            terms.take(rows, axis=0),
                            self.weights[rows],
                            macro_design(macro[chosen], degree),
                            year + ahead,
                            *(count[target[chosen] % 4] for count in counts),
                        )
                    )
        return blocks
