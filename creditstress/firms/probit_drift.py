"""How the economy moves the firms' statements, as the probit models weigh them.

A probit's macro terms are estimated with the statements given. They leave out what a recession
does to profits and interest cover, which a projection of more than a year has to add.
"""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from creditstress import quarters
from creditstress.arrays import FloatArray
from creditstress.firms.macro import annual_means
from creditstress.firms.probit_model import Equation, macro_variables, stored_equations
from creditstress.firms.probit_panel import successors
from creditstress.firms.probit_terms import Design
from creditstress.firms.statements import is_scorable
from creditstress.settings.firms import FirmSample, ProbitSettings
from creditstress.tables.firms import FIRM_PROBIT_DRIFT

TREND = "(trend)"
SPARE_YEARS = 3

_CHUNK = 200_000


def levels_of(macro: pd.DataFrame, settings: ProbitSettings) -> pd.DataFrame:
    """Rates of change summed back into levels. Those grow, so a trend in years comes with them."""
    summed = [name for name in macro if settings.macro[name].transform in ("growth", "difference")]
    levels = macro.assign(**{name: macro[name].cumsum() for name in summed})
    if summed:
        levels[TREND] = [quarters.ordinal(quarter) / 4 for quarter in macro.index]
    return levels


def _firm_indexes(firms: pd.DataFrame, design: Design, equations: list[Equation]) -> FloatArray:
    """A row per statement and a column per equation."""
    parts = (firms.iloc[first : first + _CHUNK] for first in range(0, len(firms), _CHUNK))
    return np.vstack(
        [
            np.column_stack([equation.firm_index(terms) for equation in equations])
            for terms in map(design.firm_terms, parts)
        ]
    )


def _signed_slopes(x: pd.DataFrame, y: FloatArray, signs: Mapping[str, str | None]) -> FloatArray:
    from scipy.optimize import lsq_linear

    lowest = [0 if signs.get(name) == "+" else -np.inf for name in x]
    highest = [0 if signs.get(name) == "-" else np.inf for name in x]
    scale = np.linalg.norm(x, axis=0) + 1e-300
    return lsq_linear(x.to_numpy() / scale, y, (lowest, highest), method="bvls").x / scale


def estimate_drift(
    statements: pd.DataFrame,
    coefficients: pd.DataFrame,
    covariance: pd.DataFrame,
    variables: pd.DataFrame,
    macro_series: pd.DataFrame,
    sample: FirmSample,
    settings: ProbitSettings,
    signs: Mapping[str, str | None],
) -> pd.DataFrame:
    """`firm_probit_drift`: a year's change in a firm's index, regressed on that in the economy.

    A slope may not go against its variable's expected sign. The table is empty when firms are
    followed through too few years.
    """
    design = Design.from_table(variables)
    equations = stored_equations(coefficients[coefficients.horizon == 1], covariance, design)
    chosen = is_scorable(statements, design.needs) & (statements.status != "outside_window")
    firms = statements.loc[chosen, ["firm", "year", *design.needs]]
    indexes, later = _firm_indexes(firms, design, list(equations.values())), successors(firms)
    earlier = np.flatnonzero(later >= 0)
    changes = pd.DataFrame(indexes[later[earlier]] - indexes[earlier])
    by_year = changes.groupby(firms.year.to_numpy()[later[earlier]])

    levels = levels_of(macro_variables(macro_series, settings), settings)
    years = range(firms.year.min(), firms.year.max() + 1)
    economy = annual_means(levels, years, sample.year_ends).diff()
    economy = economy.reindex(by_year.size().index).dropna()
    if len(economy) < economy.shape[1] + SPARE_YEARS:
        return FIRM_PROBIT_DRIFT.empty()
    # Firms share the regressors, so weighted yearly means give the regression on all of them.
    weight = np.sqrt(by_year.size()[economy.index])
    x, y = economy.mul(weight, axis=0), by_year.mean().loc[economy.index].mul(weight, axis=0)
    return pd.concat(
        pd.DataFrame(
            {"variable": list(x), "estimate": _signed_slopes(x, y[k].to_numpy(), signs)}
        ).assign(model=model, years=len(x))
        for k, (model, _) in enumerate(equations)
    )
