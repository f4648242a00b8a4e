"""Each portfolio's default rate, loss rate and through-the-cycle drift along a scenario."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from creditstress import quarters
from creditstress.arrays import BoolArray, FloatArray
from creditstress.banks.scenario import SKIP_SCENARIO, Scenario, each_scenario, require_known
from creditstress.errors import InputError, SettingsError, suggestion
from creditstress.settings.banks import BanksSettings, PortfolioSettings
from creditstress.tables.banks import (
    BANK_DEFAULT_RATES,
    BANK_GIVEN_DEFAULT_RATES,
    BANK_GRADES,
    BANK_PORTFOLIOS,
)
from creditstress.tables.history import PD_HISTORY
from creditstress.tables.results import PROJECTIONS
from creditstress.tables.supplied import SUPPLIED_DEFAULT_RATES

QUARTERS_IN_ARREARS = 4
CYCLE_QUARTERS = 40


@dataclass(frozen=True)
class Sources:
    """Every table that default rates can come from, the PD models' at one λ."""

    projections: pd.DataFrame
    pd_history: pd.DataFrame
    supplied: pd.DataFrame
    given: pd.DataFrame
    model: str


@dataclass(frozen=True)
class RatePath:
    """`history` holds the known rates of the ten years to the opening quarter, NaN elsewhere."""

    source: str
    rates: FloatArray
    history: FloatArray | None = None
    upper_80: FloatArray | float = np.nan
    floored: BoolArray | bool = False


def implied_default_rate(npl_ratio: FloatArray) -> FloatArray:
    """DR(t) = NPLR(t) − ¾ NPLR(t−1), one value fewer than given. It can be negative."""
    return npl_ratio[1:] - (1 - 1 / QUARTERS_IN_ARREARS) * npl_ratio[:-1]


def ttc_multiple(rates: FloatArray, history: FloatArray | None, graded_pd: float) -> FloatArray:
    """The ten-year moving average of default rates, over its value in the opening quarter.

    Unknown quarters count at the mean of the known ones. With no default on record they count at
    `graded_pd`, the quarterly long-run rate that the bank's own grades imply.
    """
    if history is None or not np.nansum(history) > 0:
        history = np.full(CYCLE_QUARTERS, graded_pd)
    if not np.nansum(history) > 0:
        return np.ones(len(rates))
    past = np.where(np.isnan(history), np.nanmean(history), history)
    windows = np.lib.stride_tricks.sliding_window_view(np.append(past, rates), CYCLE_QUARTERS)
    means = windows.mean(axis=1)
    return means[1:] / means[0]


def _cycle(scenario: Scenario, extra: int = 0) -> list[str]:
    first = quarters.shift(scenario.opening, 1 - CYCLE_QUARTERS - extra)
    return quarters.span(first, scenario.opening)


def _matching(rows: pd.DataFrame, column: str, value: str, setting: str) -> pd.DataFrame:
    known = sorted(rows[column].unique())
    if value not in known:
        raise SettingsError(
            f'{setting} takes default rates from the {column} "{value}", which has none.'
            f"{suggestion(value, known)} Choose among: {', '.join(known) or 'nothing so far'}."
        )
    return rows[rows[column] == value]


def _along(rows: pd.DataFrame, scenario: Scenario, what: str) -> pd.DataFrame:
    path = scenario.rows(rows).set_index("quarter").reindex(scenario.quarters)
    if path["pd"].isna().any():
        raise InputError(
            f'The scenario "{scenario.name}" has no default rate for {path["pd"].isna().idxmax()} '
            f"from {what}. Supply it, shorten banks.horizon, {SKIP_SCENARIO}."
        )
    return path


def _from_npl(scenario: Scenario, series: str, setting: str) -> RatePath:
    path = scenario.path(series, setting)
    if ((path < 0) | (path > 100)).any():
        raise InputError(
            f'"{series}" leaves 0 to 100 in the scenario "{scenario.name}", and {setting} reads it '
            "as a non-performing ratio in per cent. Check the series."
        )
    implied = implied_default_rate(path / 100)
    past = implied_default_rate(scenario.series[series].reindex(_cycle(scenario, 1)).to_numpy())
    return RatePath(
        f"npl: {series}", np.maximum(implied, 0), np.maximum(past / 100, 0), floored=implied < 0
    )


def _shared_path(
    scenario: Scenario, name: str, portfolio: PortfolioSettings, sources: Sources
) -> RatePath:
    """The path of a portfolio whose rate is the same at every bank."""
    setting, segment = f"banks.portfolios.{name}", portfolio.segment or name
    if portfolio.npl_percent:
        return _from_npl(scenario, portfolio.npl_percent, setting)
    if portfolio.source != "projection":
        rows = _matching(sources.supplied, "source", portfolio.source, setting)
        source = f"{portfolio.source}: {segment}"
        path = _along(_matching(rows, "segment", segment, setting), scenario, source)
        return RatePath(source, path["pd"].to_numpy())
    model = portfolio.model or sources.model
    rows = _matching(sources.projections, "segment", segment, setting)
    source = f"{model}: {segment}"
    path = _along(_matching(rows, "model", model, setting), scenario, source)
    past = sources.pd_history[sources.pd_history["segment"] == segment].set_index("quarter")
    history = past["pd"].reindex(_cycle(scenario)).to_numpy()
    return RatePath(source, path["pd"].to_numpy(), history, path["upper_80"].to_numpy())


def _given_paths(
    scenario: Scenario, name: str, banks: list[str], given: pd.DataFrame
) -> list[RatePath]:
    rows = given[given["portfolio"] == name]
    where = f'landing/bank_given_default_rates for "{name}" at'
    paths = [_along(rows[rows["bank"] == bank], scenario, f"{where} {bank}") for bank in banks]
    return [RatePath("feed", path["pd"].to_numpy()) for path in paths]


def _loss_rates(
    scenario: Scenario, name: str, portfolio: PortfolioSettings, grades: pd.DataFrame
) -> FloatArray:
    setting, base = f"banks.portfolios.{name}", portfolio.loss_rate
    if base is None:
        if not len(grades):
            raise SettingsError(
                f'The portfolio "{name}" has no rating grade with an lgd in {scenario.opening}. '
                f"Add its grades to landing/bank_grades, or set {setting}.loss_rate."
            )
        base = float(np.average(grades["lgd"], weights=grades["exposure"]))
    fall = np.zeros(len(scenario.quarters))
    if portfolio.house_prices:
        fall = np.maximum(1 - scenario.index(portfolio.house_prices, setting)[1:], 0)
    return np.minimum(base + portfolio.house_price_sensitivity * fall, 1)


def _graded_pds(grades: pd.DataFrame) -> pd.Series:
    """By bank, the quarterly PD of the grades that are not in default."""
    performing = grades[grades["pd_1y"] < 1]
    weighted = (1 - (1 - performing["pd_1y"]) ** 0.25) * performing["exposure"]
    banks = performing["bank"]
    return weighted.groupby(banks).sum() / performing["exposure"].groupby(banks).sum()


def _portfolio_rates(
    scenario: Scenario,
    name: str,
    banks: list[str],
    grades: pd.DataFrame,
    portfolio: PortfolioSettings,
    sources: Sources,
) -> pd.DataFrame:
    if portfolio.source == "feed":
        paths = _given_paths(scenario, name, banks, sources.given)
    else:
        paths = [_shared_path(scenario, name, portfolio, sources)] * len(banks)
    graded, length = _graded_pds(grades).reindex(banks), len(scenario.quarters)
    multiples = [
        ttc_multiple(path.rates, path.history, graded_pd)
        for path, graded_pd in zip(paths, graded, strict=True)
    ]
    return pd.DataFrame(
        {
            "scenario": scenario.name,
            "bank": np.repeat(banks, length),
            "portfolio": name,
            "quarter": scenario.quarters * len(banks),
            "source": paths[0].source,
            "pd": np.concatenate([path.rates for path in paths]),
            "upper_80": np.concatenate([np.resize(path.upper_80, length) for path in paths]),
            "floored": np.concatenate([np.resize(path.floored, length) for path in paths]),
            "loss_rate": np.tile(_loss_rates(scenario, name, portfolio, grades), len(banks)),
            "ttc_multiple": np.concatenate(multiples),
        }
    )


def project_default_rates(
    portfolios: pd.DataFrame,
    grades: pd.DataFrame,
    macro: pd.DataFrame,
    scenarios: pd.DataFrame,
    settings: BanksSettings,
    projections: pd.DataFrame | None = None,
    pd_history: pd.DataFrame | None = None,
    supplied: pd.DataFrame | None = None,
    given: pd.DataFrame | None = None,
    model: str = "arx",
    poisson_lambda: float = 3.0,
) -> pd.DataFrame:
    """`bank_default_rates`. A table that no portfolio draws on can be left out."""
    known = sorted(portfolios["portfolio"].unique())
    require_known(settings.portfolios, known, "banks.portfolios", "portfolio in bank_portfolios")
    projections = PROJECTIONS.empty() if projections is None else projections
    pd_history = PD_HISTORY.empty() if pd_history is None else pd_history
    sources = Sources(
        projections[projections["poisson_lambda"] == poisson_lambda],
        pd_history[pd_history["poisson_lambda"] == poisson_lambda],
        SUPPLIED_DEFAULT_RATES.empty() if supplied is None else supplied,
        BANK_GIVEN_DEFAULT_RATES.empty() if given is None else given,
        settings.model or model,
    )
    rated = BANK_GRADES.conform(grades[grades["pd_1y"].notna() & (grades["exposure"] > 0)])
    frames = []
    for scenario in each_scenario(macro, scenarios, settings):
        opening_grades = rated[rated["quarter"] == scenario.opening]
        for name, rows in scenario.opening_rows(portfolios, BANK_PORTFOLIOS).groupby("portfolio"):
            own = opening_grades[opening_grades["portfolio"] == name]
            banks = sorted(rows["bank"].unique())
            frames.append(
                _portfolio_rates(scenario, name, banks, own, settings.portfolio(name), sources)
            )
    return BANK_DEFAULT_RATES.stack(frames)
