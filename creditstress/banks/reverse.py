"""The multiple of a scenario at which the banks' combined CET1 ratio falls to a target."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from typing import Unpack

import numpy as np
import pandas as pd

from creditstress.banks.assessment import Feeds
from creditstress.banks.default_rates import project_default_rates
from creditstress.banks.opening import open_banks
from creditstress.banks.scenario import each_scenario, require_known
from creditstress.banks.solvency import run_scenario
from creditstress.challengers.known import takes
from creditstress.errors import SettingsError
from creditstress.settings.banks import BanksSettings
from creditstress.settings.validation import ReverseStress
from creditstress.validation.scaled import Fits, ScaledProjector
from creditstress.validation.search import first_multiple

# Dividend bands make the ratio jump, and a search would chase a jump to the last digit.
_DECIMALS = 4


@dataclass(frozen=True)
class Inputs:
    """All that the solvency tool reads. `project` is None in a project without PD models."""

    feeds: Feeds
    macro: pd.DataFrame
    scenarios: pd.DataFrame
    interest_rates: pd.DataFrame
    settings: BanksSettings
    project: ScaledProjector | None = None
    pd_history: pd.DataFrame | None = None
    supplied: pd.DataFrame | None = None
    given: pd.DataFrame | None = None
    poisson_lambda: float = 3.0
    securities: pd.DataFrame | None = None
    supplied_opening: pd.DataFrame | None = None


def _beside_baseline(rows: pd.DataFrame, value: str, test: ReverseStress) -> pd.DataFrame:
    """The scenario's rows that the baseline has too, with its value as `usual`."""
    usual = rows[rows["scenario"] == test.baseline].drop(columns="scenario")
    return rows[rows["scenario"] == test.scenario].merge(usual.rename(columns={value: "usual"}))


def _linear(both: pd.DataFrame, value: str, multiple: float) -> pd.Series:
    return (1 - multiple) * both["usual"] + multiple * both[value]


def _scaled_rates(
    rows: pd.DataFrame | None, test: ReverseStress, multiple: float
) -> pd.DataFrame | None:
    if rows is None:
        return None
    both = _beside_baseline(rows, "pd", test)
    return both.assign(pd=_linear(both, "pd", multiple).clip(0, 1))


def scaled_series(
    scenarios: pd.DataFrame, test: ReverseStress, settings: BanksSettings, multiple: float
) -> pd.DataFrame:
    """Yields and non-performing ratios are scaled as they are; prices and credit in logarithms."""
    both = _beside_baseline(scenarios, "value", test)
    ratios = both["series"].isin([p.npl_percent for p in settings.portfolios.values()])
    yields = both["series"].isin([y for s in settings.securities.values() for y in s.yield_percent])
    levels = both[["usual", "value"]]
    logarithms = np.log(levels.where(levels > 0))
    linear = _linear(both, "value", multiple)
    value = np.exp(_linear(logarithms, "value", multiple)).fillna(linear)
    return both.assign(value=value.mask(yields, linear).mask(ratios, linear.clip(0, 100)))


def lowest_ratio(inputs: Inputs, test: ReverseStress) -> Callable[[float], float]:
    """The combined CET1 ratio's lowest point after the opening, as a function of the multiple."""
    feeds, run = inputs.feeds, sorted(inputs.interest_rates["scenario"].unique())
    require_known((test.scenario, test.baseline), run, "reverse_stress", "scenario that banks run")
    changes = {"scenarios": (test.scenario,), "model": test.model or inputs.settings.model}
    settings = inputs.settings.model_copy(update=changes)
    written = next(each_scenario(inputs.macro, inputs.scenarios, settings))
    # The rate model is linear in its drivers, so scaling its paths is scaling them.
    interest = _beside_baseline(inputs.interest_rates, "rate", test)
    usual = inputs.interest_rates.loc[inputs.interest_rates["scenario"] == test.baseline, "quarter"]
    if usual.min() != written.opening or usual.max() < written.quarters[-1]:
        raise SettingsError(
            f'creditstress.toml: a reverse stress test of "{test.scenario}" needs a baseline that '
            f'starts with it and is as long, which "{test.baseline}" is not. Choose another.'
        )
    opening = open_banks(
        written, feeds.balance_sheets, feeds.income, feeds.portfolios, feeds.grades, settings
    )
    portfolios = map(settings.portfolio, opening.portfolios["portfolio"].unique())
    models = {p.model or settings.model or "" for p in portfolios if p.source == "projection"}

    @cache
    def at(multiple: float) -> float:
        series = scaled_series(inputs.scenarios, test, settings, multiple)
        projections = by_bank = None
        if inputs.project and models:
            made = [
                inputs.project(m, test.scenario, test.baseline, multiple) for m in sorted(models)
            ]
            projections = pd.concat(own.projections for own in made)
            by_bank = pd.concat(own.loss_bank_rates for own in made)
        default_rates = project_default_rates(
            feeds.portfolios,
            feeds.grades,
            inputs.macro,
            series,
            settings,
            projections,
            inputs.pd_history,
            _scaled_rates(inputs.supplied, test, multiple),
            _scaled_rates(inputs.given, test, multiple),
            poisson_lambda=inputs.poisson_lambda,
            loss_bank_rates=by_bank,
            supplied_opening=inputs.supplied_opening,
        )
        scenario = next(each_scenario(inputs.macro, series, settings))
        rates = interest.assign(rate=_linear(interest, "rate", multiple))
        _, path = run_scenario(scenario, opening, default_rates, rates, settings, inputs.securities)
        return min(float(now["cet1"].sum() / now["rwa"].sum()) for now in path[1:])

    return lambda multiple: at(round(multiple, _DECIMALS))


def reach_target(inputs: Inputs, test: ReverseStress, target: float) -> dict[str, object]:
    ratio = lowest_ratio(inputs, test)
    found = first_multiple(lambda multiple: -ratio(multiple), -target, test.limit)
    return {
        "scenario": test.scenario,
        "baseline": test.baseline,
        "poisson_lambda": inputs.poisson_lambda,
        "model": test.model or inputs.settings.model,
        "measure": "cet1_ratio",
        "segment": None,
        "target": target,
        "at_baseline": -found.at_baseline,
        "at_scenario": -found.at_scenario,
        "multiple": found.multiple and round(found.multiple, _DECIMALS),
        "reached": -found.reached,
    }


@takes(Fits)
def reverse_capital(
    tests: tuple[ReverseStress, ...],
    balance_sheets: pd.DataFrame,
    income: pd.DataFrame,
    portfolios: pd.DataFrame,
    grades: pd.DataFrame,
    macro: pd.DataFrame,
    scenarios: pd.DataFrame,
    interest_rates: pd.DataFrame,
    settings: BanksSettings,
    supplied: pd.DataFrame | None = None,
    given: pd.DataFrame | None = None,
    securities: pd.DataFrame | None = None,
    supplied_opening: pd.DataFrame | None = None,
    **fits: Unpack[Fits],
) -> pd.DataFrame:
    """The rows of `reverse_stress` for those of `tests` whose target is a CET1 ratio."""
    inputs = Inputs(
        Feeds(balance_sheets, income, portfolios, grades),
        macro,
        scenarios,
        interest_rates,
        settings.model_copy(update={"model": settings.model or fits["projection"].headline_model}),
        ScaledProjector(**fits) if "pd_history" in fits else None,
        fits.get("pd_history"),
        supplied,
        given,
        fits["poisson_lambda"],
        securities,
        supplied_opening,
    )
    return pd.DataFrame(
        reach_target(inputs, test, test.cet1_ratio) | {"test": number}
        for number, test in enumerate(tests, start=1)
        if test.cet1_ratio is not None
    )
