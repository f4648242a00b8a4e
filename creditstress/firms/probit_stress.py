"""Firms' PDs along a scenario, from the one-quarter probit models."""

from collections.abc import Sequence
from dataclasses import dataclass

import pandas as pd

from creditstress import quarters
from creditstress.arrays import FloatArray
from creditstress.cdm.predictors import scenario_predictors
from creditstress.firms.macro import (
    MissingMacro,
    scenario_paths,
    scenario_years,
    values_in,
    year_before,
    year_quarters,
)
from creditstress.firms.portfolio import (
    Portfolio,
    ProjectedYear,
    Results,
    compound,
    result_tables,
    select_portfolio,
)
from creditstress.firms.probit_drift import levels_of
from creditstress.firms.probit_model import Equation, macro_variables, stored_equations
from creditstress.firms.probit_terms import Design
from creditstress.settings.cdm import LossSettings
from creditstress.settings.firms import FirmStress, ProbitSettings
from creditstress.tables.firms import FIRM_PROBIT_DRIFT


@dataclass(frozen=True)
class MacroPath:
    """`lagged` has, for each of a scenario's `dates`, the macro variables of the quarter before.

    `moved` has a row per scenario year: their levels in the year before it, less the portfolio's.
    """

    dates: list[str]
    lagged: FloatArray
    moved: pd.DataFrame


def _moved(
    history: pd.DataFrame, path: pd.DataFrame, dates: list[str], filed: Sequence[str]
) -> pd.DataFrame:
    names = list(history) if filed else []
    start = values_in(history.combine_first(path), names, filed).sum(axis=0) / 4
    years = [year_before(year[0]) for year in scenario_years(dates)]
    return pd.DataFrame(
        [values_in(path, names, year).mean(axis=0) - start for year in years], columns=names
    )


def macro_paths(
    macro_series: pd.DataFrame,
    scenario_series: pd.DataFrame,
    settings: ProbitSettings,
    filed: Sequence[str] = (),
) -> tuple[dict[str, MacroPath], dict[str, str]]:
    """The path of each scenario that has every variable; and why the others have none.

    `filed` is the quarters of the portfolio's statements. Without them nothing has `moved`.
    """
    history = macro_variables(macro_series, settings)
    predictors = scenario_predictors(scenario_series, macro_series, settings.macro)
    spans = scenario_series.groupby("scenario").quarter.agg(["min", "max"])
    paths = {}
    problems = dict.fromkeys(spans.index, f'"{history.columns[0]}" has no value in it')
    for name, _, path in scenario_paths(history, predictors, "variable"):
        dates = quarters.span(*spans.loc[name])
        before = [quarters.shift(date, -1) for date in dates]
        try:
            lagged = values_in(path, list(history), before)
            levels = levels_of(history, settings), levels_of(path[list(history)], settings)
            paths[name] = MacroPath(dates, lagged, _moved(*levels, dates, filed))
            del problems[name]
        except MissingMacro as gap:
            problems[name] = str(gap)
    return paths, problems


def _project(
    portfolio: Portfolio, equation: Equation, design: Design, path: MacroPath, slopes: pd.Series
) -> list[ProjectedYear]:
    from scipy.special import ndtr

    economy, outside = equation.macro_index(path.lagged), design.is_outside(path.lagged)
    drift = path.moved[slopes.index].to_numpy() @ slopes.to_numpy()
    years = []
    for number, dates in enumerate(scenario_years(path.dates)):
        index = equation.firm_index(design.firm_terms(portfolio.after(number)))
        within = slice(4 * number, 4 * number + 4)
        years.append(
            ProjectedYear(
                quarterly_pd=ndtr(economy[within, None] + drift[number] + index),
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
    drift: pd.DataFrame | None = None,
    year_ends: int = 4,
) -> tuple[pd.DataFrame, pd.DataFrame, pd.DataFrame]:
    """The tables `firm_projections`, `firm_summary` and `firm_industry_pds`."""
    design = Design.from_table(variables)
    portfolio = select_portfolio(statements, design.needs, stress, stress.portfolio_year)
    drift = FIRM_PROBIT_DRIFT.empty() if drift is None else drift
    filed = year_quarters(portfolio.year, year_ends) if len(drift) else []
    paths, _ = macro_paths(macro_series, scenario_series, settings, filed)
    equations = stored_equations(coefficients[coefficients.horizon == 1], covariance, design)
    results = []
    for (model, _), equation in equations.items():
        results.append(Results(portfolio, model, losses))
        slopes = drift[drift.model == model].set_index("variable").estimate
        for scenario, path in paths.items():
            results[-1].add(scenario, _project(portfolio, equation, design, path, slopes))
    return result_tables(results)
