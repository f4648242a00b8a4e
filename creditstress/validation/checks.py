"""Warnings from backtests and challengers. Only a headline model that cannot run stops the run."""

from dataclasses import replace

import pandas as pd

from creditstress.cdm.model_rules import OVERLAYS_APPLY
from creditstress.challengers.drivers import driver_variables
from creditstress.rules import Rule
from creditstress.settings.cdm import Overlay


def _forecast_count(backtest_forecasts: pd.DataFrame) -> pd.DataFrame:
    return pd.DataFrame({"value": [len(backtest_forecasts)]})


def _problems(challenger_problems: pd.DataFrame) -> pd.DataFrame:
    return challenger_problems.assign(value=1)


def _headline_problems(
    challenger_problems: pd.DataFrame, fit_problems: pd.DataFrame, headline: str
) -> pd.DataFrame:
    rows = pd.concat([fit_problems, challenger_problems])
    return _problems(rows[rows["model"] == headline])


def _left_out(
    challenger_parameters: pd.DataFrame, scenario_predictors: pd.DataFrame
) -> pd.DataFrame:
    names = challenger_parameters["parameter"].unique()
    drivers, rows = sorted(set(driver_variables(name.split(": ", 1)[-1] for name in names))), []
    for scenario, given in scenario_predictors.groupby("scenario"):
        lengths = given["variable"].value_counts()
        absent = [name for name in drivers if lengths.get(name, 0) < lengths.max()]
        rows.append((scenario, ", ".join(absent), len(absent)))
    return pd.DataFrame(rows, columns=["scenario", "variables", "value"])


def _named_overlays(projections: pd.DataFrame, overlays: tuple[Overlay, ...]) -> pd.DataFrame:
    """An overlay for all models is checked against the paper's."""
    named = tuple(overlay for overlay in overlays if overlay.model is not None)
    return OVERLAYS_APPLY.measure(projections=projections, overlays=named)


def _bounded(projections: pd.DataFrame) -> pd.DataFrame:
    return projections.groupby(["scenario", "model"], as_index=False).agg(value=("bounded", "sum"))


def _real_time(backtest_summary: pd.DataFrame, model: str | None) -> pd.DataFrame:
    return backtest_summary.query("scheme == 'real_time' and model == @model")


def _coverage(backtest_summary: pd.DataFrame, judged: str | None) -> pd.DataFrame:
    rows = _real_time(backtest_summary, judged).dropna(subset="coverage")
    return rows.assign(value=rows["coverage"])


def _against_ar2(backtest_summary: pd.DataFrame, judged: str | None) -> pd.DataFrame:
    rows = _real_time(backtest_summary, judged).merge(
        _real_time(backtest_summary, "ar2"), on=["segment", "poisson_lambda"], suffixes=("", "_ar2")
    )
    return rows.assign(value=rows["relative_rmse"] / rows["relative_rmse_ar2"]).dropna(
        subset="value"
    )


def _drift(backtest_drift: pd.DataFrame) -> pd.DataFrame:
    return backtest_drift.assign(value=backtest_drift["p_value"])


def _out_of_reach(reverse_stress: pd.DataFrame) -> pd.DataFrame:
    return reverse_stress.assign(value=reverse_stress["multiple"].isna().astype(int))


ENOUGH_HISTORY = Rule(
    "enough_history_to_backtest",
    "The sample is longer than the first real-time origin needs.",
    _forecast_count,
    "Nothing was backtested, because the sample has no more than {design.first_origin} quarters. "
    "Widen [sample], lower backtests.first_origin, or set enabled = false under [backtests].",
    low=1,
)
MODELS_RAN = Rule(
    "models_ran",
    "Every model could be fitted and projected.",
    _problems,
    'Model "{model}" ({stage}): {problem}',
    high=0,
)
HEADLINE_RAN = Rule(
    "headline_model_ran",
    "The headline model projects every scenario.",
    _headline_problems,
    'The headline model "{model}" failed ({stage}): {problem} Put that right, or choose another '
    "projection.headline_model.",
    high=0,
    blocking=True,
)
CHALLENGER_OVERLAYS_APPLY = replace(OVERLAYS_APPLY, measure=_named_overlays)
WITHIN_BOUNDS = Rule(
    "no_challenger_bound_binds",
    "No challenger's PD had to be held at 0 or 1.",
    _bounded,
    'In scenario "{scenario}", {value} PDs of "{model}" are held at 0 or 1. The column `bounded` '
    "marks them.",
    high=0,
)
SCENARIOS_GIVE_DRIVERS = Rule(
    "scenarios_give_every_driver",
    "Each scenario gives every variable that the challengers read.",
    _left_out,
    'Scenario "{scenario}" leaves out {variables}. The challengers let these move as they did with '
    "the other variables in the past. Add them to the scenario to set their paths.",
    high=0,
)
BANDS_HOLD = Rule(
    "bands_hold",
    "In real time, the headline model's 80% bands held at least 70% of outcomes.",
    _coverage,
    'At λ = {poisson_lambda:g}, in real time the 80% bands of "{model}" held {coverage:.0%} of '
    'outcomes for "{segment}". Read them as too narrow, and compare the other models in '
    "backtest_summary.",
    low=0.7,
)
BEATS_AR2 = Rule(
    "beats_ar2",
    "In real time, the headline model was no worse than an autoregression with no macro data.",
    _against_ar2,
    'At λ = {poisson_lambda:g}, in real time "{model}" had {value:.2f} times the error of a '
    'plain AR(2) for "{segment}". Review its terms, and compare the other models in '
    "backtest_summary.",
    high=1,
)
NO_DRIFT = Rule(
    "no_drift",
    "The ARX fits the latest two years as it fitted the sample before them.",
    _drift,
    'The ARX of "{segment}" no longer fits from {first_quarter} to {last_quarter} (Chow test, '
    "p = {p_value:.2g}). Look for a break in the returns, and review its terms and [sample].",
    low=0.01,
)
TARGETS_REACHED = Rule(
    "reverse_stress_reached",
    "Each reverse stress test finds its multiple.",
    _out_of_reach,
    'No multiple of "{scenario}" up to the limit brings {measure} to {target:g}; it ends at '
    "{reached:g}. Raise the limit, or choose a scenario that stresses this segment.",
    high=0,
)
