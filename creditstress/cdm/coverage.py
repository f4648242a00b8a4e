"""Whether each scenario supplies what the models read, and stays where they were estimated."""

import pandas as pd

from creditstress.cdm.terms import is_pd, split_term
from creditstress.rules import Rule


def scenario_coverage(
    scenario_series: pd.DataFrame,
    scenario_predictors: pd.DataFrame,
    predictors: pd.DataFrame,
    final_terms: pd.DataFrame,
    fit_diagnostics: pd.DataFrame,
) -> pd.DataFrame:
    """A row for each scenario and each variable in any model."""
    used = final_terms[~final_terms["term"].map(is_pd).astype(bool)]
    if scenario_series.empty or used.empty:
        return pd.DataFrame()
    used = used.assign(variable=pd.array([split_term(t)[0] for t in used["term"]], dtype="str"))
    first, last = fit_diagnostics["first_quarter"].min(), fit_diagnostics["last_quarter"].max()
    sample = predictors[predictors["quarter"].between(first, last)].groupby("variable")["value"]
    paths = scenario_predictors.groupby(["scenario", "variable"])["value"]
    rows = (
        scenario_series.groupby("scenario", as_index=False)
        .agg(quarters=("quarter", "nunique"))
        .merge(used.drop_duplicates("variable")[["variable", "segment"]], how="cross")
        .join(sample.agg(sample_low="min", sample_high="max"), on="variable")
        .join(paths.agg(supplied="size", low="min", high="max"), on=["scenario", "variable"])
    )
    return rows.fillna({"supplied": 0})


def _unsupplied(scenario_coverage: pd.DataFrame) -> pd.DataFrame:
    rows = scenario_coverage
    return rows.assign(value=rows["quarters"] - rows["supplied"])


def _beyond_range(scenario_coverage: pd.DataFrame) -> pd.DataFrame:
    rows = scenario_coverage.dropna(subset=["low"])
    below, above = rows["sample_low"] - rows["low"], rows["high"] - rows["sample_high"]
    return rows.assign(
        value=below.clip(lower=above), extreme=rows["low"].where(below > above, rows["high"])
    )


COVERAGE_RULES = (
    Rule(
        "has_needed_series",
        "Each scenario gives every variable of every model, in all its quarters.",
        _unsupplied,
        'scenario "{scenario}" lacks "{variable}" in {value} of its {quarters} quarters, and the '
        'model of "{segment}" needs it. Add the series to its file in landing/scenarios, and see '
        "that the history has it up to the scenario's start.",
        high=0,
        blocking=True,
    ),
    Rule(
        "inside_estimation_range",
        "Each scenario's predictors stay within the values that the models were estimated on.",
        _beyond_range,
        'scenario "{scenario}" takes {variable} to {extreme:.3g}; the models saw {sample_low:.3g} '
        "to {sample_high:.3g}, so they extrapolate.",
        high=1e-9,
    ),
)
