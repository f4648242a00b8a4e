"""The quarterly history on which the VAR and the macro series meet.

A series is handled on its scale: 100 × its logarithm when its transform is `growth`, and its level
otherwise. On that scale every link between the monthly and the quarterly series is linear.
"""

import numpy as np
import pandas as pd

from creditstress import quarters
from creditstress.arrays import FloatArray
from creditstress.cdm.predictors import wide
from creditstress.errors import InputError, SettingsError
from creditstress.scenarios import months
from creditstress.scenarios.variables import by_month
from creditstress.settings.scenarios import VarModel

# A series that ends longer ago than this is taken to be discontinued, not late.
_PUBLICATION_LAG = 2


def to_scale(levels: FloatArray, transform: str) -> FloatArray:
    """A level that has no logarithm is missing on the scale of growth."""
    if transform != "growth":
        return levels
    return 100 * np.log(np.where(levels > 0, levels, np.nan))


def to_level(scaled: FloatArray, transform: str) -> FloatArray:
    return np.exp(scaled / 100) if transform == "growth" else scaled


def var_by_quarter(variables: pd.DataFrame, model: VarModel) -> pd.DataFrame:
    """Each variable's mean over whole quarters, on its scale."""
    levels = by_month(variables, "variable", "level")
    scaled = pd.DataFrame(
        {
            name: to_scale(levels[name].to_numpy(), v.transform)
            for name, v in model.variables.items()
        }
    )
    by_quarter = scaled.groupby(levels.index.map(months.quarter_of).to_numpy())
    return by_quarter.mean().where(by_quarter.count() == 3)


def quarterly_levels(macro: pd.DataFrame, variables: pd.DataFrame, model: VarModel) -> pd.DataFrame:
    """The macro series, and the variables of the VAR that are not among them."""
    given, means = wide(macro, "series"), var_by_quarter(variables, model)
    others = pd.DataFrame(
        {
            name: to_level(means[name].to_numpy(), variable.transform)
            for name, variable in model.variables.items()
            if name not in given
        },
        means.index,
    )
    ends = (min(given.index[0], means.index[0]), max(given.index[-1], means.index[-1]))
    return given.join(others, how="outer").reindex(quarters.span(*ends))


def origin_of(macro: pd.DataFrame, segment_loans: pd.DataFrame, after: str | None) -> str:
    """The last quarter that the returns and every living macro series have reached."""
    ends = macro.groupby("series").quarter.max()
    if after:
        if after not in set(macro.quarter):
            raise SettingsError(
                f"ramm.after is {after}, but the macro history runs from {macro.quarter.min()} to "
                f"{ends.max()}. Choose one of its quarters."
            )
        return after
    living = ends[ends >= quarters.shift(ends.max(), -_PUBLICATION_LAG)]
    return min([living.min(), *segment_loans.quarter.sort_values().tail(1)])


def require_months_to(origin: str, variables: pd.DataFrame, memory: int) -> None:
    """A simulation starts from the last months of `origin`, so every variable must have them."""
    last = months.last_of(origin)
    first = months.label(months.ordinal(last) - max(memory, 3) + 1)
    spans = variables.dropna().groupby("variable").month.agg(["min", "max"])
    for name, begins, ends in spans.itertuples():
        if begins > first or ends < last:
            raise InputError(
                f'Scenarios start after {origin}, but "{name}" runs from {begins} to {ends} in '
                f"landing/ramm_monthly, and is needed from {first} to {last}. Add the missing "
                "months, or set ramm.after to a quarter that it covers."
            )
