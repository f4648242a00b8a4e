"""The elastic net over each segment's candidates (Technical Report 122, §3.2 and §4)."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from creditstress.cdm.loans import segment_kinds
from creditstress.cdm.segments import CORPORATE, require_segments
from creditstress.cdm.terms import design, is_pd, make_term, regressors, require_quarters
from creditstress.econometrics.elastic_net import assign_folds, cross_validate
from creditstress.randomness import generator
from creditstress.settings.cdm import SelectionSettings, Window
from creditstress.tables.models import SELECTION_COEFFICIENTS, SELECTION_SCORES

OWN_LAGS = ("pd@1", "pd@2")
CORPORATE_LAGS = ("corporate_pd@1", "corporate_pd@2")
_LAG_SETS = (0, 1, 2)


def aggregate_candidates(
    variables: Sequence[str], lags: int, unpenalized: Sequence[str]
) -> list[str]:
    lagged = [make_term(name, lag) for name in variables for lag in range(lags + 1)]
    return list(dict.fromkeys([*OWN_LAGS, *lagged, *unpenalized]))


def industry_candidates(corporate_terms: Sequence[str], extra: Sequence[str]) -> list[str]:
    inherited = [term for term in corporate_terms if not is_pd(term)]
    return list(dict.fromkeys([*OWN_LAGS, *CORPORATE_LAGS, *inherited, *extra]))


def select(
    data: pd.DataFrame,
    segment: str,
    candidates: Sequence[str],
    unpenalized: Sequence[str],
    sample: Window,
    selection: SelectionSettings,
    seed: int,
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """One cross-validation: its scores and its coefficients under both criteria."""
    found = design(data, segment, candidates, sample)
    require_quarters(found, max(2 * selection.folds, len(unpenalized) + 10), segment, "selection")
    # The same folds for every λ and lag set, so that their errors can be compared.
    rng = generator(seed, "folds")
    result = cross_validate(
        found.x,
        found.y,
        assign_folds(len(found.y), selection.folds, selection.fold_scheme, rng),
        unpenalized=np.isin(candidates, unpenalized),
        mixing=selection.mixing,
        max_terms=selection.max_terms,
    )
    choices = {"min_mse": result.min_mse, "1se": result.one_se}
    scores = [
        {
            "segment": segment,
            "criterion": criterion,
            "penalty": choice.penalty,
            "mse": choice.mse,
            "mse_std_error": choice.mse_std_error,
            "nonzero": np.count_nonzero(choice.coefficients),
        }
        for criterion, choice in choices.items()
    ]
    coefficients = {
        "segment": segment,
        "criterion": np.repeat(list(choices), len(candidates)),
        "term": list(candidates) * len(choices),
        "estimate": np.concatenate([choice.coefficients for choice in choices.values()]),
    }
    return pd.DataFrame(scores), pd.DataFrame(coefficients)


def _stacked(
    results: Mapping[tuple[str, int], tuple[pd.DataFrame, pd.DataFrame]], poisson_lambda: float
) -> tuple[pd.DataFrame, pd.DataFrame]:
    scores, coefficients = [], []
    for (_, lags), (score, estimates) in results.items():
        scores.append(score.assign(poisson_lambda=poisson_lambda, lags=lags))
        coefficients.append(estimates.assign(poisson_lambda=poisson_lambda, lags=lags))
    return SELECTION_SCORES.stack(scores), SELECTION_COEFFICIENTS.stack(coefficients)


def select_for_aggregates(
    pd_history: pd.DataFrame,
    predictors: pd.DataFrame,
    segment_loans: pd.DataFrame,
    poisson_lambda: float,
    sample: Window,
    selection: SelectionSettings,
    seed: int,
) -> tuple[pd.DataFrame, pd.DataFrame, pd.DataFrame]:
    """Tables 2 and 3 for the corporate aggregate and each product, over all three lag sets.

    Every candidate is penalised here. The report frees some only afterwards, in the second net,
    whose coefficients are the third frame.
    """
    data = regressors(pd_history, predictors)
    variables = sorted(set(predictors["variable"]))
    segments = [name for name, kind in segment_kinds(segment_loans).items() if kind != "industry"]

    def nets(lag_sets: Sequence[int], kept: Sequence[str]) -> tuple[pd.DataFrame, pd.DataFrame]:
        results = {
            (segment, lags): select(data, segment, candidates, kept, sample, selection, seed)
            for lags in lag_sets
            for candidates in [aggregate_candidates(variables, lags, kept)]
            for segment in segments
        }
        return _stacked(results, poisson_lambda)

    second = nets([selection.lags] if selection.unpenalized else [], selection.unpenalized)
    return *nets(_LAG_SETS, ()), second[1]


def select_for_industries(
    pd_history: pd.DataFrame,
    predictors: pd.DataFrame,
    segment_loans: pd.DataFrame,
    aggregate_terms: pd.DataFrame,
    poisson_lambda: float,
    sample: Window,
    selection: SelectionSettings,
    seed: int,
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Each industry chooses among the aggregate's final terms and a few of its own."""
    data, kinds = regressors(pd_history, predictors), segment_kinds(segment_loans)
    require_segments(selection.industry_terms, kinds, "[selection.industry_terms]")
    inherited = aggregate_terms.loc[aggregate_terms["segment"] == CORPORATE, "term"].tolist()
    results = {}
    for segment in (name for name, kind in kinds.items() if kind == "industry"):
        candidates = industry_candidates(inherited, selection.industry_terms.get(segment, ()))
        results[segment, int(selection.lags)] = select(
            data, segment, candidates, (), sample, selection, seed
        )
    return _stacked(results, poisson_lambda)
