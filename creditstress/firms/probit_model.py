"""A probit model of quarterly default for each horizon (Drehmann, Patton and Sorensen, §4.2)."""

import math
from dataclasses import dataclass
from functools import partial

import numpy as np
import pandas as pd

from creditstress.arrays import BoolArray, FloatArray
from creditstress.cdm.predictors import predictor_history, wide
from creditstress.errors import ModelError, SettingsError
from creditstress.firms.macro import require_series
from creditstress.firms.portfolio import compound
from creditstress.firms.probit import fit_probit
from creditstress.firms.probit_panel import (
    DEFAULTED,
    SURVIVED,
    ProbitPanel,
    later_outcomes,
    make_calendar,
    sampling_weights,
)
from creditstress.firms.probit_terms import (
    DEGREES,
    Design,
    firm_variables,
    freeze_design,
    macro_design,
    macro_terms,
)
from creditstress.firms.statements import NOT_SAMPLED, default_flags, is_estimable, sample_account
from creditstress.firms.validation import cross_validate, firm_folds, judge, stack_verdicts
from creditstress.randomness import generator
from creditstress.settings.firms import FirmSample, ProbitSettings
from creditstress.tables.firms import ALL_INDUSTRIES

MIN_DEFAULTS = 5
MIN_YEARS = 5
_CHUNK = 200_000


@dataclass(frozen=True)
class Equation:
    """One model at one horizon. `macro` names its macro variables, in the alphabet's order."""

    terms: list[str]
    coefficients: FloatArray
    covariance: FloatArray
    macro: list[str]
    degree: int

    @property
    def split(self) -> int:
        """The number of firm terms, which come before the macro terms."""
        return len(self.terms) - len(self.macro) * self.degree

    def firm_design(self, terms: dict[str, np.ndarray]) -> FloatArray:
        return np.column_stack([terms[name] for name in self.terms[: self.split]]).astype(float)

    def firm_index(self, terms: dict[str, np.ndarray]) -> FloatArray:
        return self.firm_design(terms) @ self.coefficients[: self.split]

    def macro_index(self, macro: FloatArray) -> FloatArray:
        return macro_design(macro, self.degree) @ self.coefficients[self.split :]


def stored_equations(
    coefficients: pd.DataFrame, covariance: pd.DataFrame, design: Design
) -> dict[tuple[str, int], Equation]:
    """The equations that the tables store, by model and horizon."""
    equations, macro = {}, list(design.macro)
    matrices = covariance.groupby(["model", "horizon"])
    for (model, horizon), rows in coefficients.dropna(subset="estimate").groupby(
        ["model", "horizon"]
    ):
        last = macro_terms(macro, DEGREES[model])
        terms = [*(term for term in rows.term if term not in last), *last]
        matrix = matrices.get_group((model, horizon)).pivot(
            index="term", columns="other_term", values="covariance"
        )
        estimates = rows.set_index("term").estimate[terms].to_numpy()
        equations[model, int(horizon)] = Equation(
            terms, estimates, matrix.loc[terms, terms].to_numpy(), macro, DEGREES[model]
        )
    return equations


def macro_variables(macro_series: pd.DataFrame, settings: ProbitSettings) -> pd.DataFrame:
    """The history of the probit's macro variables: a row per quarter, and a column for each."""
    named = {
        f"The series of firms.probit.macro.{name}": variable.series or name
        for name, variable in settings.macro.items()
    }
    require_series(wide(macro_series, "series"), named)
    history = wide(predictor_history(macro_series, settings.macro), "variable")
    return history.reindex(columns=sorted(settings.macro))


def _aggregate_rate(
    macro_series: pd.DataFrame, pd_history: pd.DataFrame | None, settings: ProbitSettings
) -> pd.Series:
    if settings.aggregate_rate:
        macro = wide(macro_series, "series")
        require_series(macro, {"firms.probit.aggregate_rate": settings.aggregate_rate})
        return macro[settings.aggregate_rate]
    if pd_history is None or not (pd_history.segment == ALL_INDUSTRIES).any():
        raise SettingsError(
            "The project has no top-down corporate PD to date the firms' defaults by. Name a "
            "quarterly default or liquidation rate of landing/macro in firms.probit.aggregate_rate."
        )
    rows = pd_history[pd_history.segment == ALL_INDUSTRIES]
    return rows.set_index("quarter")["pd"].rename("the top-down corporate PD")


def _fit(
    panel: ProbitPanel, macro: list[str], horizon: int, degree: int, near: Equation | None
) -> Equation:
    """Leave out the dummies with too few defaults or survivors on either side, which separate.

    The search starts from `near`, which only saves time.
    """
    outcomes = panel.outcomes_at(horizon)
    kept = np.ones(len(panel.names), dtype=bool)
    for outcome in (DEFAULTED, SURVIVED):
        happened = (outcomes == outcome).any(axis=1)
        ones = happened @ panel.terms
        kept &= ~panel.dummies | (np.minimum(ones, happened.sum() - ones) >= MIN_DEFAULTS)
    names = [name for name, keep in zip(panel.names, kept, strict=True) if keep]
    names += macro_terms(macro, degree)
    blocks = panel.blocks(horizon, degree, kept)
    start = None
    if near:
        known = dict(zip(near.terms, near.coefficients, strict=True))
        start = np.array([known.get(name, 0.0) for name in names])
    try:
        years = len({block.year for block in blocks})
        defaults = (outcomes == DEFAULTED).any(axis=1).sum()
        if years < max(MIN_YEARS, (1 + len(macro) * degree) / 2) or defaults < len(names):
            raise ModelError(
                f"{defaults} defaults in {years} year(s) are too few for its {len(names)} terms, "
                f"{len(macro) * degree} of them macro terms"
            )
        # The forecasts overlap by horizon − 1 quarters.
        fit = fit_probit(blocks, names, lags=math.ceil((horizon - 1) / 4), start=start)
    except ModelError as problem:
        raise ModelError(
            f"The firms' probit at horizon {horizon} cannot be estimated: {problem}. Add years to "
            "landing/firms, or reduce firm_variables, macro or horizons under [firms.probit]."
        ) from None
    return Equation(names, fit.coefficients, fit.covariance, macro, degree)


def _fit_horizons(
    panel: ProbitPanel, macro: list[str], horizons: int
) -> dict[tuple[str, int], Equation]:
    equations: dict[tuple[str, int], Equation] = {}
    for horizon in range(1, horizons + 1):
        near = equations.get(("probit_linear", horizon - 1))
        for model, degree in DEGREES.items():
            near = equations[model, horizon] = _fit(panel, macro, horizon, degree, near)
    return equations


def _equation_tables(
    equations: dict[tuple[str, int], Equation], firm_terms: list[str]
) -> tuple[pd.DataFrame, pd.DataFrame]:
    from scipy.special import ndtr

    coefficients, covariances = [], []
    for (model, horizon), equation in equations.items():
        terms, labels = equation.terms, {"model": model, "horizon": horizon}
        errors = np.sqrt(np.diag(equation.covariance))
        columns = {
            "term": terms,
            "estimate": equation.coefficients,
            "std_error": errors,
            "p_value": 2 * ndtr(-np.abs(equation.coefficients) / errors),
        }
        coefficients.append(pd.DataFrame(columns | labels))
        if left_out := [term for term in firm_terms if term not in terms]:
            coefficients.append(pd.DataFrame({"term": left_out} | labels))
        pairs = {"term": np.repeat(terms, len(terms)), "other_term": np.tile(terms, len(terms))}
        covariances.append(
            pd.DataFrame(pairs | labels | {"covariance": equation.covariance.ravel()})
        )
    return pd.concat(coefficients), pd.concat(covariances)


def _annual_pds(
    firms: pd.DataFrame, equation: Equation, design: Design, panel: ProbitPanel
) -> FloatArray:
    """The chance of default in the year after each statement, along the actual macro path."""
    from scipy.special import ndtr

    years = np.array(list(panel.calendar.macro))
    economy = np.array([equation.macro_index(macro) for macro in panel.calendar.macro.values()])
    parts = []
    for first in range(0, len(firms), _CHUNK):
        part = firms.iloc[first : first + _CHUNK]
        index = equation.firm_index(design.firm_terms(part))
        parts.append(compound(ndtr(index + economy[np.searchsorted(years, part.year)].T)))
    return np.concatenate(parts)


def estimate_probit(
    statements: pd.DataFrame,
    macro_series: pd.DataFrame,
    sample: FirmSample,
    settings: ProbitSettings,
    folds: int,
    seed: int,
    pd_history: pd.DataFrame | None = None,
) -> tuple[pd.DataFrame, ...]:
    """The coefficients, covariance, variables, sample, validation and calibration tables."""
    variables = firm_variables(statements, settings)
    chosen = is_estimable(statements, variables)
    outcomes = later_outcomes(statements, sample.last_year)[chosen]
    fold = firm_folds(statements, folds, seed)[chosen]
    columns = statements[["year", "defaulted", *variables]]
    firms = columns.assign(industry=statements.industry.astype("category"))[chosen]
    year, defaulted = firms.year.to_numpy(), default_flags(firms)

    history = macro_variables(macro_series, settings)
    rate = _aggregate_rate(macro_series, pd_history, settings)
    calendar = make_calendar(year, outcomes, history, rate, sample.year_ends)
    macro = pd.DataFrame(np.vstack(list(calendar.macro.values())), columns=history.columns)
    design = freeze_design(firms, defaulted, variables, macro, sample.winsorize)

    weights = sampling_weights(
        outcomes, year, settings.max_statements, generator(seed, "firm sample")
    )
    drawn = weights > 0
    terms = design.firm_terms(firms[drawn])
    panel = ProbitPanel(
        names=list(terms),
        dummies=np.array([values.dtype == bool for values in terms.values()]),
        terms=np.column_stack(list(terms.values())),
        weights=weights[drawn],
        year=year[drawn],
        outcomes=outcomes[drawn],
        calendar=calendar,
    )
    equations = _fit_horizons(panel, list(design.macro), settings.horizons)

    def predict(held_out: BoolArray, model: str) -> FloatArray:
        full = equations[model, 1]
        equation = _fit(panel.where(~held_out[drawn]), full.macro, 1, full.degree, full)
        return _annual_pds(firms[held_out], equation, design, panel)

    verdicts = [
        judge(model, risk, defaulted[fold >= 0])
        for model in DEGREES
        if (risk := cross_validate(partial(predict, model=model), fold)) is not None
    ]
    status = statements.status.copy()
    status.iloc[np.flatnonzero(chosen)[~drawn]] = NOT_SAMPLED
    return (
        *_equation_tables(equations, panel.names),
        design.to_table(),
        sample_account(statements.assign(status=status), variables).assign(model="probit"),
        *stack_verdicts(verdicts, len(firms)),
    )
