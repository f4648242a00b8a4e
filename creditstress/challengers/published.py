"""The corporate PD's response to a scenario, from Technical Report 122's printed coefficients.

Table 4 has no intercept, so it gives deviations from a baseline and not levels. It needs no return.
"""

from collections.abc import Mapping
from pathlib import Path

import numpy as np
import pandas as pd

from creditstress.arrays import FloatArray
from creditstress.cdm.terms import is_pd, split_term
from creditstress.errors import InputError, ModelError

_TABLE = Path(__file__).with_name("table_4.csv")


def _table() -> pd.DataFrame:
    return pd.read_csv(_TABLE, comment="#", index_col="term")


def published_transforms() -> dict[str, str]:
    """Each variable of Table 4, and its transform."""
    transforms = _table()["transform"]
    return {split_term(term)[0]: kind for term, kind in transforms.items() if not is_pd(term)}


def published_coefficients(poisson_lambda: float) -> dict[str, float]:
    """By term, for a PD held as a fraction."""
    table, column = _table(), f"{poisson_lambda:g}"
    if column not in table:
        raise ModelError(f"Table 4 has λ = 1, 2, 3 and 4, and not {column}.")
    return {term: value if is_pd(term) else value / 100 for term, value in table[column].items()}


def pd_deviation(coefficients: Mapping[str, float], gaps: Mapping[str, FloatArray]) -> FloatArray:
    """Scenario less baseline for the PD, from the same for each variable after its transform."""
    pushes = []
    for term, coefficient in coefficients.items():
        name, lag = split_term(term)
        if not is_pd(term):
            pushes.append(
                coefficient * np.concatenate([np.zeros(lag), gaps[name]])[: len(gaps[name])]
            )
    path = [0.0, 0.0]
    for push in np.sum(pushes, axis=0):
        path.append(push + coefficients["pd@1"] * path[-1] + coefficients["pd@2"] * path[-2])
    return np.array(path[2:])


def deviation_from_levels(
    baseline: pd.DataFrame, scenario: pd.DataFrame, poisson_lambda: float
) -> pd.Series:
    """The same from two paths of series in levels, indexed by quarter, that share their past."""
    gaps = {}
    for name, transform in published_transforms().items():
        for label, path in (("baseline", baseline), ("scenario", scenario)):
            values = path.reindex(index=scenario.index, columns=[name])[name]
            if values.isna().any():
                raise InputError(
                    f"The {label} has no {name} in {values.isna().idxmax()}. Table 4 needs "
                    f"{', '.join(published_transforms())} in each of the scenario's quarters."
                )
            if transform == "growth" and (values <= 0).any():
                raise InputError(
                    f"The {label}'s {name} is not positive in {(values <= 0).idxmax()}. Give its "
                    "level, not its growth rate."
                )
        usual, stressed = baseline.loc[scenario.index, name].to_numpy(), scenario[name].to_numpy()
        gaps[name] = (
            np.diff(100 * np.log(stressed / usual), prepend=0)
            if transform == "growth"
            else stressed - usual
        )
    if baseline.index[0] != scenario.index[0]:
        raise InputError(
            f"The baseline starts in {baseline.index[0]} and the scenario in {scenario.index[0]}. "
            "Start both in the first quarter in which they may differ."
        )
    return pd.Series(pd_deviation(published_coefficients(poisson_lambda), gaps), scenario.index)
