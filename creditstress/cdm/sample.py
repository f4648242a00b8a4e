"""Whether the returns are long enough for the paper's models to be fitted."""

import pandas as pd

from creditstress.cdm.loans import segment_kinds
from creditstress.cdm.selection import OWN_LAGS, aggregate_candidates
from creditstress.cdm.terms import design, regressors
from creditstress.rules import Rule
from creditstress.settings.cdm import SelectionSettings, Window
from creditstress.tables.history import MODELLED_SEGMENTS


def _needed(selection: SelectionSettings) -> int:
    """The fewest quarters that cross-validation takes."""
    return 2 * selection.folds


def _usable(segment_loans: pd.DataFrame, predictors: pd.DataFrame, sample: Window) -> pd.DataFrame:
    lent = segment_loans[segment_loans["total_loans"] > 0]
    data = regressors(lent.assign(pd=0.0), predictors)
    candidates = aggregate_candidates(sorted(set(predictors["variable"])), 2, ())
    rows = [
        (name, len(design(data, name, OWN_LAGS if kind == "industry" else candidates, sample).y))
        for name, kind in segment_kinds(lent).items()
    ]
    return pd.DataFrame(rows, columns=MODELLED_SEGMENTS.names)


def modelled_segments(
    segment_loans: pd.DataFrame,
    predictors: pd.DataFrame,
    sample: Window,
    selection: SelectionSettings,
    optional: bool,
) -> pd.DataFrame:
    """Every segment; or none, if one is too short and the paper's models are `optional`."""
    rows = _usable(segment_loans, predictors, sample)
    too_short = rows["usable_quarters"].min() < _needed(selection)
    return MODELLED_SEGMENTS.empty() if optional and too_short else rows


def _shortest(
    modelled_segments: pd.DataFrame,
    segment_loans: pd.DataFrame,
    predictors: pd.DataFrame,
    sample: Window,
    selection: SelectionSettings,
) -> pd.DataFrame:
    rows = _usable(segment_loans, predictors, sample).nsmallest(1, "usable_quarters")
    return rows.assign(value=len(modelled_segments), needed=_needed(selection))


LONG_ENOUGH = Rule(
    "papers_models_fitted",
    "The returns are long enough for the paper's models to run beside the loss model.",
    _shortest,
    'Only the loss model runs: "{segment}" has {usable_quarters} usable quarters, and the '
    "paper's models need {needed}. Add earlier quarters, or widen [sample].",
    low=1,
)
