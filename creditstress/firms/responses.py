"""What a macro shock does to the average firm's PD, and to all firms' PDs, under parameter
uncertainty (Drehmann, Patton and Sorensen, §4.5 and §4.6)."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from creditstress.arrays import BoolArray, FloatArray
from creditstress.errors import ModelError, SettingsError, suggestion
from creditstress.firms.macro import MissingMacro, values_in, year_quarters
from creditstress.firms.portfolio import select_portfolio
from creditstress.firms.probit import unit_diagonal
from creditstress.firms.probit_model import Equation, macro_variables, stored_equations
from creditstress.firms.probit_panel import origins
from creditstress.firms.probit_terms import Design, macro_design
from creditstress.firms.statements import is_estimable
from creditstress.randomness import generator
from creditstress.settings.firms import FirmSample, FirmStress, ProbitSettings
from creditstress.tables.firms import PERCENTILES

SIZES = (-3, -1, 1, 3)
RESPONSE_DRAWS = 10_000
DISTRIBUTION_DRAWS = 3_000

_CHUNK = 200_000
_LARGEST_LOG_RATIO = 100.0


@dataclass(frozen=True)
class Shocks:
    """`moves` has a row per label and a column per macro variable. The first is no shock."""

    labels: list[tuple[str, int]]
    moves: FloatArray


def cholesky_shocks(macro: pd.DataFrame, order: Sequence[str]) -> Shocks:
    """Shocks of one and three standard deviations. Each moves the variables after it in `order`."""
    factor = pd.DataFrame(np.linalg.cholesky(macro[list(order)].cov()), index=order, columns=order)
    labels = [(name, size) for name in order for size in SIZES]
    moves = [size * factor.loc[macro.columns, name].to_numpy() for name, size in labels]
    return Shocks([("none", 0), *labels], np.array([np.zeros(len(order)), *moves]))


def draw_coefficients(equation: Equation, draws: int, rng: np.random.Generator) -> FloatArray:
    """Draws from the estimates' asymptotic normal distribution, one to a row."""
    correlation, scales = unit_diagonal(equation.covariance)
    values, vectors = np.linalg.eigh(correlation)
    root = (vectors * np.sqrt(np.maximum(values, 0))) @ vectors.T
    return equation.coefficients + rng.standard_normal((draws, len(values))) @ (root * scales)


def impulse_responses(
    equation: Equation, firm: FloatArray, macro: FloatArray, drawn: FloatArray
) -> dict[str, FloatArray]:
    """The PD of one firm at each later row of `macro` ÷ its PD at the first."""
    from scipy.special import log_ndtr

    rows = np.hstack([np.tile(firm, (len(macro), 1)), macro_design(macro, equation.degree)])

    def ratios(coefficients: FloatArray) -> FloatArray:
        log_pd = log_ndtr(rows @ coefficients.T)
        return np.exp(np.minimum(log_pd[1:] - log_pd[0], _LARGEST_LOG_RATIO))

    tail = round(0.025 * len(drawn))
    simulated = np.partition(ratios(drawn), [tail, -1 - tail], axis=1)
    return {
        "ratio": ratios(equation.coefficients),
        "mean_ratio": simulated.mean(axis=1),
        "lower_95": simulated[:, tail],
        "upper_95": simulated[:, -1 - tail],
    }


def pd_bands(
    equation: Equation, firms: FloatArray, macro: FloatArray, draws: int = DISTRIBUTION_DRAWS
) -> dict[str, FloatArray]:
    """Each firm's mean, 97.5th percentile and maximum PD over draws of the coefficients.

    Its index is normal across the draws, so none need be made. The maximum is the median of the
    largest of `draws`. Each result has a row per row of `macro` and a column per firm.
    """
    from scipy.special import ndtr, ndtri

    split, covariance = equation.split, equation.covariance
    economy = macro_design(macro, equation.degree)
    index = equation.macro_index(macro)[:, None] + firms @ equation.coefficients[:split]
    variance = (
        np.einsum("ij,ij->i", firms @ covariance[:split, :split], firms)
        + 2 * economy @ covariance[split:, :split] @ firms.T
        + np.einsum("ij,ij->i", economy @ covariance[split:, split:], economy)[:, None]
    )
    error = np.sqrt(np.maximum(variance, 0))
    return {
        "mean": ndtr(index / np.sqrt(1 + error**2)),
        "upper_97_5": ndtr(index + ndtri(0.975) * error),
        "maximum": ndtr(index + ndtri(0.5 ** (1 / draws)) * error),
    }


def _across_firms(pds: FloatArray) -> dict[str, FloatArray]:
    ranks = np.round(np.array(PERCENTILES) / 100 * (pds.shape[1] - 1)).astype(int)
    percentiles = np.partition(pds, ranks, axis=1)[:, ranks].T
    named = {f"p{p}": values for p, values in zip(PERCENTILES, percentiles, strict=True)}
    return {"mean_pd": pds.mean(axis=1)} | named


def _average_firm(design: Design, firms: pd.DataFrame, chosen: BoolArray) -> dict[str, np.ndarray]:
    """The mean of each term over the chosen rows, as the terms of one firm."""
    sums: dict[str, float] = {}
    for first in range(0, len(firms), _CHUNK):
        part = slice(first, first + _CHUNK)
        for name, values in design.firm_terms(firms.iloc[part][chosen[part]]).items():
            sums[name] = sums.get(name, 0.0) + values.sum()
    return {name: np.array([total / chosen.sum()]) for name, total in sums.items()}


def _portfolio_economy(
    history: pd.DataFrame, year: int, year_ends: int, start_values: dict[str, float]
) -> FloatArray:
    for name in sorted(set(start_values) - set(history)):
        raise SettingsError(
            f'firms.stress.start_values names "{name}", which is not under [firms.probit.macro].'
            f"{suggestion(name, history.columns)}"
        )
    dates = year_quarters(year, year_ends)
    try:
        return values_in(history.reindex(dates).assign(**start_values), list(history), dates).mean(
            0
        )
    except MissingMacro as gap:
        raise ModelError(
            f"The firms' impulse responses start from the year {year}, but {gap}. Extend "
            "landing/macro, or give its value in firms.stress.start_values."
        ) from None


def shock_responses(
    statements: pd.DataFrame,
    coefficients: pd.DataFrame,
    covariance: pd.DataFrame,
    variables: pd.DataFrame,
    macro_series: pd.DataFrame,
    sample: FirmSample,
    settings: ProbitSettings,
    stress: FirmStress,
    seed: int,
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The tables `firm_responses` and `firm_pd_distribution`."""
    design = Design.from_table(variables)
    estimated = is_estimable(statements, design.needs)
    history = macro_variables(macro_series, settings)
    years = np.unique(statements.year.to_numpy()[estimated])
    macro = history.loc[[date for year in years for date in origins(year, sample.year_ends)]]
    shocks = cholesky_shocks(macro, settings.shock_order or list(macro))
    labels = pd.DataFrame(shocks.labels, columns=["shock", "size"])

    portfolio = select_portfolio(statements, design.needs, stress, stress.portfolio_year)
    terms = design.firm_terms(portfolio.scored)
    lately = _portfolio_economy(history, portfolio.year, sample.year_ends, stress.start_values)
    usual = macro.mean().to_numpy() + shocks.moves
    everyone = np.ones(len(portfolio.scored), dtype=bool)
    starts = {
        "sample": (_average_firm(design, statements[["year", *design.needs]], estimated), usual),
        "portfolio": (_average_firm(design, portfolio.scored, everyone), lately + shocks.moves),
    }

    responses, distributions = [], []
    for (model, horizon), equation in stored_equations(coefficients, covariance, design).items():
        place = labels.assign(model=model, horizon=horizon).to_dict("series")
        rng = generator(seed, "firm responses", model, str(horizon))
        drawn = draw_coefficients(equation, RESPONSE_DRAWS, rng)
        for start, (firm, economy) in starts.items():
            ratios = impulse_responses(equation, equation.firm_design(firm), economy, drawn)
            outside = design.is_outside(economy)
            shocked = {name: values[1:] for name, values in place.items()}
            flags = {"start": start, "extrapolated": outside[1:] | outside[0]}
            responses.append(pd.DataFrame(shocked | ratios | flags))
        for band, pds in pd_bands(equation, equation.firm_design(terms), usual).items():
            flags = {"band": band, "extrapolated": design.is_outside(usual)}
            distributions.append(pd.DataFrame(place | _across_firms(pds) | flags))
    return pd.concat(responses), pd.concat(distributions)
