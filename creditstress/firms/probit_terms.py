"""The probit models' regressors (Drehmann, Patton and Sorensen, §4.3 and Table B1)."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import get_args

import numpy as np
import pandas as pd

from creditstress.arrays import FloatArray
from creditstress.firms.statements import tail_bounds
from creditstress.settings.firms import FirmVariable, ProbitSettings

DEGREES = {"probit_linear": 1, "probit_cubic": 3}

_CONTINUOUS = {"interest_cover": 3, "current_ratio": 1, "leverage": 1, "employees": 3}
_MARGIN_BANDS = {
    "margin_negative": (-np.inf, 0.0),
    "margin_low": (0.0, 0.03),
    "margin_middle": (0.03, 0.06),
}
_HIGH_DEBT = 0.35


def firm_variables(statements: pd.DataFrame, settings: ProbitSettings) -> tuple[str, ...]:
    """Those chosen, or else all that the feed gives, in a fixed order."""
    if settings.firm_variables is not None:
        return tuple(name for name in get_args(FirmVariable) if name in settings.firm_variables)
    return tuple(name for name in get_args(FirmVariable) if statements[name].notna().any())


def power_name(name: str, power: int) -> str:
    return name if power == 1 else f"{name}^{power}"


def macro_terms(names: Sequence[str], degree: int) -> list[str]:
    return [power_name(f"macro:{name}", power) for power in range(1, degree + 1) for name in names]


def macro_design(values: FloatArray, degree: int) -> FloatArray:
    """Y, Y ⊙ Y and Y ⊙ Y ⊙ Y side by side, in the order of `macro_terms`."""
    return np.hstack([values**power for power in range(1, degree + 1)])


@dataclass(frozen=True)
class Design:
    """What the estimation froze: each variable's range, and the industries that have a dummy."""

    firm: dict[str, tuple[float, float]]
    industries: tuple[str, ...]
    macro: dict[str, tuple[float, float]]

    @classmethod
    def from_table(cls, variables: pd.DataFrame) -> "Design":
        ranges: dict[str, dict[str, tuple[float, float]]] = {
            "firm": {},
            "industry": {},
            "macro": {},
        }
        for row in variables.sort_values("variable").to_dict("records"):
            ranges[row["kind"]][row["variable"]] = (row["low"], row["high"])
        return cls(ranges["firm"], tuple(ranges["industry"]), ranges["macro"])

    def to_table(self) -> pd.DataFrame:
        dummies = dict.fromkeys(self.industries, (np.nan, np.nan))
        kinds = {"firm": self.firm, "industry": dummies, "macro": self.macro}
        return pd.DataFrame(
            [
                (kind, name, *limits)
                for kind, each in kinds.items()
                for name, limits in each.items()
            ],
            columns=["kind", "variable", "low", "high"],
        )

    @property
    def needs(self) -> list[str]:
        return [name for name in get_args(FirmVariable) if name in self.firm]

    def is_outside(self, macro: FloatArray) -> np.ndarray:
        """Whether each row has a macro variable outside the range of the estimation."""
        low, high = np.array(list(self.macro.values())).T
        return ((macro < low) | (macro > high)).any(axis=-1)

    def firm_terms(self, firms: pd.DataFrame) -> dict[str, np.ndarray]:
        """The intercept and the continuous terms as numbers, then the dummies as flags."""
        terms: dict[str, np.ndarray] = {"intercept": np.ones(len(firms))}
        for name in (name for name in _CONTINUOUS if name in self.firm):
            values, term = np.clip(firms[name].to_numpy(), *self.firm[name]), name
            if name == "employees":
                values, term = np.log(np.maximum(values, 1)), "log_employees"
            product = terms["intercept"]
            for power in range(1, _CONTINUOUS[name] + 1):
                product = terms[power_name(term, power)] = product * values
        if "subsidiary" in self.firm:
            terms["subsidiary"] = firms.subsidiary.to_numpy(dtype=bool)
        if "profit_margin" in self.firm:
            margin = firms.profit_margin.to_numpy()
            for name, (low, high) in _MARGIN_BANDS.items():
                terms[name] = (low <= margin) & (margin < high)
            if "leverage" in self.firm:
                terms["loss_and_high_debt"] = (margin < 0) & (
                    firms.leverage.to_numpy() > _HIGH_DEBT
                )
            if "subsidiary" in self.firm:
                terms["loss_and_subsidiary"] = (margin < 0) & terms["subsidiary"]
        if self.industries:
            codes, found = pd.factorize(firms.industry)
            for industry in self.industries:
                terms[f"industry:{industry}"] = np.asarray(found == industry)[codes]
        return terms


def freeze_design(
    firms: pd.DataFrame,
    defaulted: np.ndarray,
    variables: Sequence[str],
    macro: pd.DataFrame,
    winsorize: float,
) -> Design:
    """The industry with the most defaults is the base, and has no dummy."""
    ranges = {
        name: tail_bounds(firms[name].to_numpy(), winsorize)
        if name in _CONTINUOUS
        else (np.nan, np.nan)
        for name in variables
    }
    industries: list[str] = []
    if "industry" in variables:
        base = firms.industry[defaulted].value_counts().sort_index().idxmax()
        industries = sorted(set(firms.industry.unique()) - {base})
    limits = {name: (macro[name].min(), macro[name].max()) for name in sorted(macro)}
    return Design(ranges, tuple(industries), limits)
