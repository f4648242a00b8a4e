"""Discrimination and calibration on firms that a fit did not see."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from creditstress.arrays import BoolArray, FloatArray, IntArray
from creditstress.errors import ModelError
from creditstress.firms.bins import equal_parts
from creditstress.firms.statements import default_flags
from creditstress.randomness import generator
from creditstress.tables.firms import FIRM_CALIBRATION, FIRM_VALIDATION

MOST_STATEMENTS = 2_000_000


@dataclass(frozen=True)
class Verdict:
    summary: pd.DataFrame
    deciles: pd.DataFrame


def firm_folds(
    statements: pd.DataFrame, folds: int, seed: int, most: int = MOST_STATEMENTS
) -> IntArray:
    """Each statement's fold. A firm stays in one fold, and the folds share the failures evenly.

    In a panel of more than `most` statements some firms are in no fold, which is marked −1.
    """
    firm, names = pd.factorize(statements.firm)
    failed = np.bincount(firm, weights=default_flags(statements)) > 0
    shuffled = generator(seed, "firm folds").permutation(len(names))
    dealt = shuffled[np.argsort(failed[shuffled], kind="stable")]
    fold = np.empty(len(names), dtype=np.int64)
    fold[dealt] = np.arange(len(names)) % (folds * math.ceil(len(statements) / most))
    return np.where(fold < folds, fold, -1)[firm]


def cross_validate(predict: Callable[[BoolArray], FloatArray], fold: IntArray) -> FloatArray | None:
    """What `predict` says of each fold when it is held out; None if the rest cannot be fitted.

    The result has a row for each statement that is in a fold.
    """
    result, tested = None, fold[fold >= 0]
    for number in np.flatnonzero(np.bincount(tested)):
        held_out = fold == number
        try:
            predicted = predict(held_out)
        except ModelError:
            return None
        if result is None:
            result = np.empty((len(tested), *predicted.shape[1:]))
        result[tested == number] = predicted
    return result


def area_under_curve(risk: FloatArray, defaulted: BoolArray) -> tuple[float, float]:
    """The chance that a default ranks above a survivor, ties counting half, and DeLong's error."""
    defaults, survivors = np.sort(risk[defaulted]), np.sort(risk[~defaulted])

    def share_below(among: FloatArray, values: FloatArray) -> FloatArray:
        ranks = np.searchsorted(among, values, "left") + np.searchsorted(among, values, "right")
        return ranks / (2 * len(among))

    placements = share_below(survivors, defaults), share_below(defaults, survivors)
    variance = sum(place.var(ddof=1) / len(place) for place in placements)
    return float(placements[0].mean()), float(np.sqrt(variance))


def judge(
    score: str, risk: FloatArray, defaulted: BoolArray, is_probability: bool = True
) -> Verdict:
    auc, error = area_under_curve(risk, defaulted)
    summary = {
        "score": score,
        "statements": len(risk),
        "defaults": defaulted.sum(),
        "default_rate": defaulted.mean(),
        "auc": auc,
        "auc_std_error": error,
    }
    if not is_probability:
        return Verdict(pd.DataFrame([summary]), FIRM_CALIBRATION.empty())
    summary |= {"mean_annual_pd": risk.mean(), "brier": np.mean((risk - defaulted) ** 2)}
    decile = equal_parts(risk, 10) + 1
    sums = pd.DataFrame(
        {
            "statements": np.bincount(decile),
            "defaults": np.bincount(decile, weights=defaulted),
            "predicted": np.bincount(decile, weights=risk),
        }
    )
    sums = sums[sums.statements > 0].rename_axis("decile").reset_index()
    deciles = sums.assign(
        score=score,
        default_rate=sums.defaults / sums.statements,
        mean_annual_pd=sums.predicted / sums.statements,
    )
    return Verdict(pd.DataFrame([summary]), deciles)


def stack_verdicts(verdicts: Sequence[Verdict], usable: int) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The tables `firm_validation` and `firm_calibration`, of a model with `usable` statements."""
    return (
        FIRM_VALIDATION.stack(
            [v.summary.assign(share_tested=v.summary.statements / usable) for v in verdicts]
        ),
        FIRM_CALIBRATION.stack([verdict.deciles for verdict in verdicts]),
    )
