"""Terms such as `real_gdp@1`, and the regression matrices made of them."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache

import numpy as np
import pandas as pd

from creditstress import quarters
from creditstress.arrays import FloatArray
from creditstress.cdm.predictors import wide
from creditstress.errors import ModelError, SettingsError, suggestion
from creditstress.settings.cdm import Window

INTERCEPT = "intercept"
OWN_PD = "pd"
# Identities in published data hold only up to their rounding, which is far above this.
_RANK_TOLERANCE = 1e-8


@cache
def split_term(term: str) -> tuple[str, int]:
    name, _, lag = term.partition("@")
    return name, int(lag or 0)


def make_term(name: str, lag: int) -> str:
    return f"{name}@{lag}" if lag else name


def pd_name(segment: str) -> str:
    return f"{segment}_pd"


def is_pd(term: str) -> bool:
    """Whether the term is a lagged PD. Settings keep variables from having such names."""
    name = split_term(term)[0]
    return name == OWN_PD or name.endswith("_pd")


def regressors(pd_history: pd.DataFrame, predictors: pd.DataFrame) -> pd.DataFrame:
    """All that a term can name, by quarter: each variable, and each segment as `NAME_pd`."""
    pds = pd.DataFrame(
        {
            "variable": pd_history["segment"].map(pd_name),
            "quarter": pd_history["quarter"],
            "value": pd_history["pd"],
        }
    )
    return wide(pd.concat([pds, predictors], ignore_index=True), "variable")


def column_of(term: str, segment: str) -> tuple[str, int]:
    """The column of `regressors` that the term reads in `segment`'s model, and its lag."""
    name, lag = split_term(term)
    return (pd_name(segment) if name == OWN_PD else name), lag


@dataclass(frozen=True)
class Design:
    """`x` has a column per term and no intercept; rows are `quarters`."""

    terms: tuple[str, ...]
    quarters: list[str]
    x: FloatArray
    y: FloatArray

    @property
    def with_intercept(self) -> FloatArray:
        return np.column_stack([np.ones(len(self.y)), self.x])


def design(data: pd.DataFrame, segment: str, terms: Sequence[str], sample: Window) -> Design:
    """The quarters of `sample` in which the segment's PD and every term are known."""
    values = data.to_numpy()
    lagged = np.full((len(data), len(terms) + 1), np.nan)
    for position, term in enumerate([OWN_PD, *terms]):
        name, lag = column_of(term, segment)
        if name not in data.columns:
            raise SettingsError(
                f'creditstress.toml: the term "{term}" in the model of "{segment}" is neither a '
                f"variable nor a segment's PD.{suggestion(name, data.columns)}"
            )
        lagged[lag:, position] = values[: max(len(data) - lag, 0), data.columns.get_loc(name)]
    first, last = quarters.limits(sample.start, sample.end)
    inside = (data.index >= first) & (data.index <= last)
    rows = inside & np.isfinite(lagged).all(axis=1)
    return Design(tuple(terms), data.index[rows].tolist(), lagged[rows, 1:], lagged[rows, 0])


def require_quarters(found: Design, needed: int, segment: str, purpose: str) -> None:
    if len(found.y) < needed:
        raise ModelError(
            f'"{segment}" has {len(found.y)} usable quarters, and {purpose} needs {needed}. A '
            "quarter is usable when it is inside [sample] and its PD and every predictor are "
            "known. Widen [sample], or remove the variables with a short history. A segment that "
            "is too new to model can be counted in another, with `labels` under [[sources]]."
        )


def lost_rank(found: Design) -> dict[str, list[str]]:
    """Each term that is an exact combination of earlier ones, and the terms that make it."""
    names, x = (INTERCEPT, *found.terms), found.with_intercept
    lengths = np.linalg.norm(x, axis=0)
    x = x / np.where(lengths > 0, lengths, 1)
    if np.abs(np.diag(np.linalg.qr(x, mode="r"))).min() > _RANK_TOLERANCE and len(x) >= len(names):
        return {}
    independent, lost = [0], {}
    for position in range(1, len(names)):
        weights = np.linalg.lstsq(x[:, independent], x[:, position])[0]
        if np.linalg.norm(x[:, position] - x[:, independent] @ weights) > _RANK_TOLERANCE:
            independent.append(position)
        else:
            causes = [names[independent[k]] for k in np.flatnonzero(np.abs(weights) > 1e-6)]
            lost[names[position]] = causes or [INTERCEPT]
    return lost


def rank_error(segment: str, term: str, causes: Sequence[str]) -> ModelError:
    return ModelError(
        f'The model of "{segment}" cannot be estimated: over the sample, {term} is an exact '
        f"combination of {', '.join(causes)}. Remove one of them from [models.{segment}]."
    )
