"""What the logit models and the local projections share: log-odds, lags and powers."""

from collections.abc import Collection, Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd

from creditstress import quarters
from creditstress.arrays import BoolArray, FloatArray
from creditstress.cdm.predictors import wide
from creditstress.econometrics.newey_west import Regression, regress
from creditstress.errors import ModelError, SettingsError, suggestion
from creditstress.settings.cdm import Window

DEGREES = {"linear": 1, "cubic": 3}
FLOOR_SHARE = 0.01


def floor_of(rates: FloatArray, sample: BoolArray) -> float:
    """What a rate is raised to before its logarithm is taken: a hundredth of its sample mean."""
    seen = rates[sample & np.isfinite(rates)]
    if not seen.any():
        raise ModelError("It has no rate above zero inside [sample].")
    return FLOOR_SHARE * float(seen.mean())


def log_odds(pds: FloatArray, floor: float | FloatArray) -> FloatArray:
    held = np.clip(pds, floor, 1 - floor)
    return np.log(held) - np.log1p(-held)


def logistic(values: FloatArray) -> FloatArray:
    return 1 / (1 + np.exp(-np.clip(values, -300, 300)))


def shifted(values: FloatArray, by: int) -> FloatArray:
    """The rows as they stood `by` quarters earlier (later, if negative); NaN beyond the ends."""
    source = np.arange(len(values)) - by
    moved = values.take(source, axis=0, mode="clip").astype(float)
    moved[(source < 0) | (source >= len(values))] = np.nan
    return moved


def powers(values: FloatArray, degree: int) -> list[FloatArray]:
    return [values**power for power in range(1, degree + 1)]


def with_intercept(blocks: Sequence[FloatArray]) -> FloatArray:
    return np.column_stack([np.ones(len(blocks[0])), *blocks])


def fit_on(x: FloatArray, y: FloatArray, sample: BoolArray, overlap: int = 0) -> Regression:
    """Regress on the quarters of the sample in which everything is known."""
    rows = sample & np.isfinite(y) & np.isfinite(x).all(axis=1)
    return regress(x[rows], y[rows], overlap)


def outside(values: FloatArray, seen: FloatArray) -> BoolArray:
    """For each row of `values`, whether any variable lies beyond its range in `seen`."""
    return ((values < np.nanmin(seen, axis=0)) | (values > np.nanmax(seen, axis=0))).any(axis=-1)


@contextmanager
def estimating(what: str) -> Iterator[None]:
    """Say which model an estimator's complaint is about."""
    try:
        yield
    except ModelError as error:
        raise ModelError(f"{what} cannot be estimated. {error}") from None


def require_names(names: Iterable[str], known: Collection[str], setting: str, where: str) -> None:
    for name in names:
        if name not in known:
            raise SettingsError(
                f'creditstress.toml: {setting} names "{name}", which is not {where}.'
                f"{suggestion(name, known)} Choose from {', '.join(sorted(known))}."
            )


def inside(labels: Sequence[str], window: Window) -> BoolArray:
    return np.array([(window.start or q) <= q <= (window.end or q) for q in labels], dtype=bool)


@dataclass(frozen=True)
class History:
    """Chosen variables and default rates over consecutive quarters, NaN where unknown."""

    quarters: list[str]
    sample: BoolArray
    """The quarters of [sample] that have every variable and some default rate."""
    macro: FloatArray
    """(quarters, variables)."""
    pds: dict[str, FloatArray]

    @classmethod
    def of(
        cls,
        predictors: pd.DataFrame,
        pd_history: pd.DataFrame,
        variables: Sequence[str],
        segments: Sequence[str],
        sample: Window,
        table: str,
    ) -> Self:
        """`table` names the settings that chose the variables and segments."""
        macro, pds = wide(predictors, "variable"), wide(pd_history, "segment", "pd")
        require_names(variables, macro.columns, f"{table}.variables", "under [variables]")
        require_names(segments, pds.columns, f"{table}.segments", "a segment with default rates")
        span = quarters.span(min(macro.index[0], pds.index[0]), max(macro.index[-1], pds.index[-1]))
        values, pds = macro.reindex(span)[list(variables)].to_numpy(), pds.reindex(span)
        known = np.isfinite(values).all(axis=1) & pds.notna().any(axis=1).to_numpy()
        if not (usable := inside(span, sample) & known).any():
            raise ModelError(
                f"No quarter of [sample] has both a default rate and all of {table}.variables."
            )
        return cls(span, usable, values, {name: pds[name].to_numpy() for name in segments})
