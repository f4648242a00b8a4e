"""The error-correction model of the twelve portfolio rates (Technical Report 113, §4.1.3).

    ΔR(t) = c + α R(t−1) + b · L(t−1) + γ ΔR(t−1) + δ · X(t−1)

L holds the risk-free rates and X the cyclical terms. It is the paper's equation with the bracket
multiplied out, so that least squares estimates it in one step.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from creditstress import quarters
from creditstress.arrays import FloatArray
from creditstress.banks.scenario import Scenario, each_scenario
from creditstress.errors import InputError, ModelError
from creditstress.reuse import reusable
from creditstress.scenario_arrays import grid
from creditstress.settings.banks import BanksSettings, InterestSettings
from creditstress.tables.banks import BANK_INTEREST_RATES, BANK_RATE_COEFFICIENTS, RATE_ITEMS

OWN_TERMS = ("intercept", "rate@1", "change@1")
SPARE_QUARTERS = 8
_SETTING = "banks.interest"


@dataclass(frozen=True)
class RateModel:
    """Coefficients of `OWN_TERMS`, then of the drivers."""

    estimates: FloatArray
    std_errors: FloatArray

    def project(self, rate: float, change: float, drivers: FloatArray) -> FloatArray:
        """A rate for the quarter after each row of `drivers`."""
        path = []
        for row in drivers:
            change = self.estimates @ np.concatenate([[1, rate, change], row])
            rate += change
            path.append(rate)
        return np.array(path)


def largest_root(adjustment: float, momentum: float) -> float:
    """Below 1 when a rate with these α and γ returns to its long-run level."""
    return float(np.abs(np.roots([1, -(1 + adjustment + momentum), momentum])).max())


def interest_and_balances(
    balance_sheets: pd.DataFrame, income: pd.DataFrame
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Interest at a yearly pace and average balances, by quarter and bank, with a column per item.

    A quarter that follows no balance sheet takes its closing balance as the average.
    """
    key, items = ["quarter", "bank"], list(RATE_ITEMS)
    closing = balance_sheets.set_index(key)[items]
    previous = closing.rename(index=lambda quarter: quarters.shift(quarter, 1), level="quarter")
    average = (closing + previous.reindex(closing.index).fillna(closing)) / 2
    interest = income.set_index(key)[[f"interest_on_{item}" for item in items]]
    both = closing.index.intersection(interest.index).sort_values()
    return 4 * interest.set_axis(items, axis=1).loc[both], average.loc[both]


@reusable
def system_rates(balance_sheets: pd.DataFrame, income: pd.DataFrame) -> pd.DataFrame:
    """Yearly rates of all banks together, by quarter; NaN for an item that none of them has."""
    interest, balances = (
        frame.groupby("quarter").sum() for frame in interest_and_balances(balance_sheets, income)
    )
    return interest / balances.where(balances > 0)


def fit_rate_model(rates: pd.Series, drivers: pd.DataFrame) -> RateModel:
    """Both are indexed by consecutive quarters. Quarters with a gap are left out."""
    change = rates.diff()
    lagged = np.column_stack([np.ones(len(rates)), rates, change, drivers.reindex(rates.index)])
    design, target = lagged[:-1], change.to_numpy()[1:]
    usable = np.isfinite(design).all(axis=1) & np.isfinite(target)
    design, target = design[usable], target[usable]
    count, terms = design.shape
    if count < terms + SPARE_QUARTERS:
        raise ModelError(
            f"The rate on {rates.name} has {count} usable quarters to {rates.index[-1]}, and its "
            f"{terms} terms need {terms + SPARE_QUARTERS}. Add earlier balance sheets and income, "
            f"or name fewer series under [{_SETTING}]; with none, rates stay as they open."
        )
    if np.linalg.matrix_rank(design) < terms:
        raise ModelError(
            f"The model of the rate on {rates.name} cannot tell its terms apart: one of "
            f"{', '.join(drivers.columns)} is constant or a sum of others. "
            f"Take it out of [{_SETTING}]."
        )
    inverse = np.linalg.pinv(design)
    estimates = inverse @ target
    variance = np.sum((target - design @ estimates) ** 2) / (count - terms)
    return RateModel(estimates, np.sqrt(variance * np.sum(inverse**2, axis=1)))


def _drivers(scenario: Scenario, settings: InterestSettings) -> pd.DataFrame:
    columns = {}
    for name in (*settings.long_run, *settings.short_run):
        scenario.path(name, _SETTING)
        columns[f"{name}@1"] = scenario.series[name]
    for name in settings.short_run_growth:
        scenario.index(name, _SETTING)
        levels = scenario.series[name]
        growth = 100 * np.log(levels.where(levels > 0)).diff()
        if np.isnan(growth[scenario.opening]):
            raise InputError(
                f'landing/macro has no positive "{name}" for the quarter before '
                f"{scenario.opening}, so {_SETTING} cannot take its growth. Add it."
            )
        columns[f"{name}_growth@1"] = growth
    return pd.DataFrame(columns)


def _coefficients(model: RateModel, drivers: pd.DataFrame, long_run: int) -> pd.DataFrame:
    responses = np.full(len(model.estimates), np.nan)
    risk_free = slice(len(OWN_TERMS), len(OWN_TERMS) + long_run)
    responses[risk_free] = -model.estimates[risk_free] / model.estimates[1]
    return pd.DataFrame(
        {
            "term": [*OWN_TERMS, *drivers.columns],
            "estimate": model.estimates,
            "std_error": model.std_errors,
            "long_run": responses,
        }
    )


def _history(rates: pd.DataFrame, scenario: Scenario) -> pd.DataFrame:
    """In per cent, to the opening quarter, of the items that the banks then have."""
    if scenario.opening not in rates.index:
        raise InputError(scenario.lacks("landing/bank_balance_sheets and landing/bank_income"))
    held = rates.loc[scenario.opening].notna()
    return 100 * rates.loc[:, held].reindex(quarters.span(rates.index[0], scenario.opening))


@reusable
def _fitted(
    past: pd.DataFrame, drivers: pd.DataFrame, settings: InterestSettings
) -> tuple[dict[str, RateModel], pd.DataFrame]:
    """Each item's model, and their rows of `bank_rate_coefficients`."""
    models = {
        str(item): fit_rate_model(history, drivers)
        for item, history in past.items()
        if settings.long_run and not (history.count() > SPARE_QUARTERS and history.std() < 1e-9)
    }
    long_run, opening = len(set(settings.long_run)), past.index[-1]
    rows = [
        _coefficients(model, drivers, long_run).assign(opening=opening, item=item)
        for item, model in models.items()
    ]
    return models, BANK_RATE_COEFFICIENTS.stack(rows)


def project_interest_rates(
    balance_sheets: pd.DataFrame,
    income: pd.DataFrame,
    macro: pd.DataFrame,
    scenarios: pd.DataFrame,
    settings: BanksSettings,
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """`bank_interest_rates` and `bank_rate_coefficients`. A rate that never moved stays put."""
    rates = system_rates(balance_sheets, income)
    paths, models, coefficients = [], {}, []
    for scenario in each_scenario(macro, scenarios, settings):
        drivers, past = _drivers(scenario, settings.interest), _history(rates, scenario)
        if scenario.opening not in models:
            known = drivers.reindex(past.index)
            models[scenario.opening], rows = _fitted(past, known, settings.interest)
            coefficients.append(rows)
        ahead = drivers.reindex(scenario.dates[:-1]).to_numpy()
        path = np.repeat(past.to_numpy()[-1:].T, len(scenario.dates), axis=1)
        for own, (item, history) in zip(path, past.items(), strict=True):
            if model := models[scenario.opening].get(item):
                own[1:] = model.project(own[0], _last_change(history), ahead)
        axes = {"item": past.columns, "quarter": scenario.dates}
        paths.append(grid(axes, scenario=scenario.name, rate=path / 100))
    return BANK_INTEREST_RATES.stack(paths), BANK_RATE_COEFFICIENTS.stack(coefficients)


def _last_change(history: pd.Series) -> float:
    if np.isnan(history.iloc[-2]):
        raise InputError(
            f"The rate on {history.name} is unknown in {history.index[-2]}, where its projection "
            "takes a lag from. Add that quarter's balance sheets and income."
        )
    return history.iloc[-1] - history.iloc[-2]
