"""Firms' PDs along a scenario, from the one-quarter probit models."""

from dataclasses import dataclass

import pandas as pd

from creditstress import quarters
from creditstress.arrays import FloatArray
from creditstress.cdm.predictors import scenario_predictors
from creditstress.firms.macro import MissingMacro, scenario_paths, scenario_years, values_in
from creditstress.firms.portfolio import (
    Portfolio,
    ProjectedYear,
    Results,
    compound,
    result_tables,
    select_portfolio,
)
from creditstress.firms.probit_model import Equation, macro_variables, stored_equations
from creditstress.firms.probit_terms import Design
from creditstress.settings.cdm import LossSettings
from creditstress.settings.firms import FirmStress, ProbitSettings


@dataclass(frozen=True)
class MacroPath:
    """For each of a scenario's `dates`, the macro variables of the quarter before."""

    dates: list[str]
    lagged: FloatArray


def macro_paths(
    macro_series: pd.DataFrame, scenario_series: pd.DataFrame, settings: ProbitSettings
) -> tuple[dict[str, MacroPath], dict[str, str]]:
    """The path of each scenario that has every variable; and why the others have none."""
    history = macro_variables(macro_series, settings)
    predictors = scenario_predictors(scenario_series, macro_series, settings.macro)
    spans = scenario_series.groupby("scenario").quarter.agg(["min", "max"])
    paths = {}
    problems = dict.fromkeys(spans.index, f'"{history.columns[0]}" has no value in it')
    for name, _, path in scenario_paths(history, predictors, "variable"):
        dates = quarters.span(*spans.loc[name])
        before = [quarters.shift(date, -1) for date in dates]
        try:
            paths[name] = MacroPath(dates, values_in(path, list(history), before))
            del problems[name]
        except MissingMacro as gap:
            problems[name] = str(gap)
    return paths, problems


def _project(
    portfolio: Portfolio, equation: Equation, design: Design, path: MacroPath
) -> list[ProjectedYear]:
    from scipy.special import ndtr

    economy, outside = equation.macro_index(path.lagged), design.is_outside(path.lagged)
    years = []
    for number, dates in enumerate(scenario_years(path.dates)):
        index = equation.firm_index(design.firm_terms(portfolio.in_year(number + 1)))
        within = slice(4 * number, 4 * number + 4)
        years.append(
            ProjectedYear(
                quarterly_pd=ndtr(economy[within, None] + index),
                unchanged_annual_pd=compound(ndtr(economy[:1, None] + index), 4),
                dates=dates,
                ratios={},
                extrapolated=bool(outside[within].any()),
            )
        )
    return years


def stress_probit(
    statements: pd.DataFrame,
    coefficients: pd.DataFrame,
    covariance: pd.DataFrame,
    variables: pd.DataFrame,
    macro_series: pd.DataFrame,
    scenario_series: pd.DataFrame,
    settings: ProbitSettings,
    stress: FirmStress,
    losses: LossSettings,
) -> tuple[pd.DataFrame, pd.DataFrame, pd.DataFrame]:
    """The tables `firm_projections`, `firm_summary` and `firm_industry_pds`."""
    design = Design.from_table(variables)
    portfolio = select_portfolio(statements, design.needs, stress, stress.portfolio_year)
    paths, _ = macro_paths(macro_series, scenario_series, settings)
    equations = stored_equations(coefficients[coefficients.horizon == 1], covariance, design)
    results = []
    for (model, _), equation in equations.items():
        results.append(Results(portfolio, model, losses))
        for scenario, path in paths.items():
            results[-1].add(scenario, _project(portfolio, equation, design, path))
    return result_tables(results)
