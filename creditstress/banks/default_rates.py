"""Each portfolio's default rate and loss rate, and what follows from them, along a scenario."""

from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from creditstress import quarters
from creditstress.arrays import BoolArray, FloatArray
from creditstress.banks.cycle import CYCLE_QUARTERS, Book, cycle_columns
from creditstress.banks.provisions import LIFE_YEARS
from creditstress.banks.scenario import SKIP_SCENARIO, Scenario, each_scenario, require_known
from creditstress.errors import InputError, SettingsError, suggestion
from creditstress.losses.model import RECOMMENDED
from creditstress.names import name_key
from creditstress.settings.banks import BanksSettings, PortfolioSettings
from creditstress.tables.banks import (
    BANK_DEFAULT_RATES,
    BANK_GRADES,
    BANK_PORTFOLIOS,
)

QUARTERS_IN_ARREARS = 4

Nested = dict[str, Any]


@dataclass(frozen=True)
class Sources:
    """Every table that default rates can come from, the PD models' at one λ."""

    projected: Nested
    upper_80: Nested
    history: Nested
    supplied: Nested
    given: Nested
    own_pds: Nested
    lgd_multiples: Nested
    model: str


@dataclass(frozen=True)
class RatePath:
    """`history` holds the known rates of the ten years to the opening quarter, NaN elsewhere."""

    source: str
    rates: FloatArray
    history: FloatArray | None = None
    upper_80: FloatArray | float = np.nan
    floored: BoolArray | bool = False
    lgd_multiple: FloatArray | float = 1.0


def implied_default_rate(npl_ratio: FloatArray) -> FloatArray:
    """DR(t) = NPLR(t) − ¾ NPLR(t−1), one value fewer than given. It can be negative."""
    return npl_ratio[1:] - (1 - 1 / QUARTERS_IN_ARREARS) * npl_ratio[:-1]


def _cycle(scenario: Scenario, extra: int = 0) -> list[str]:
    first = quarters.shift(scenario.opening, 1 - CYCLE_QUARTERS - extra)
    return quarters.span(first, scenario.opening)


def _nested(rows: pd.DataFrame | None, keys: tuple[str, ...], value: str = "pd") -> Nested:
    """`value` looked up by each of `keys` in turn, which is much quicker than filtering a frame."""
    tree: Nested = {}
    if rows is not None:
        for *branches, leaf, number in zip(
            *(rows[c].tolist() for c in (*keys, value)), strict=True
        ):
            node = tree
            for branch in branches:
                node = node.setdefault(branch, {})
            node[leaf] = number
    return tree


def _as_spelled(name: str, tree: Nested) -> str:
    """A portfolio keeps its own spelling, which may differ from its segment's."""
    return name if name in tree else next((x for x in tree if name_key(x) == name_key(name)), name)


def _branch(tree: Nested, kind: str, name: str, setting: str) -> Nested:
    name = _as_spelled(name, tree)
    if name not in tree:
        raise SettingsError(
            f'{setting} takes default rates from the {kind} "{name}", which has none.'
            f"{suggestion(name, tree)} Choose among: {', '.join(sorted(tree)) or 'nothing so far'}."
        )
    return tree[name]


def _over(by_quarter: Nested, span: list[str]) -> FloatArray:
    return np.array([by_quarter.get(quarter, np.nan) for quarter in span])


def _along(by_scenario: Nested, scenario: Scenario, what: str) -> FloatArray:
    path = _over(by_scenario.get(scenario.name, {}), scenario.quarters)
    for position in np.flatnonzero(np.isnan(path)):
        raise InputError(
            f'The scenario "{scenario.name}" has no default rate for {scenario.quarters[position]} '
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


def _rate_path(
    scenario: Scenario, name: str, bank: str, portfolio: PortfolioSettings, sources: Sources
) -> RatePath:
    setting, segment = f"banks.portfolios.{name}", portfolio.segment or name
    if portfolio.npl_percent:
        return _from_npl(scenario, portfolio.npl_percent, setting)
    if portfolio.source == "feed":
        where = f'landing/bank_given_default_rates for "{name}" at {bank}'
        return RatePath("feed", _along(sources.given.get(name, {}).get(bank, {}), scenario, where))
    if portfolio.source != "projection":
        block = _branch(sources.supplied, "source", portfolio.source, setting)
        source = f"{portfolio.source}: {segment}"
        own = _branch(block, "segment", segment, setting)
        rates = _along(own, scenario, source)
        return RatePath(source, rates, _over(own[scenario.name], _cycle(scenario)))
    model, segment = portfolio.model or sources.model, _as_spelled(segment, sources.projected)
    source, models = f"{model}: {segment}", _branch(sources.projected, "segment", segment, setting)
    path = RatePath(
        source,
        _along(_branch(models, "model", model, setting), scenario, source),
        _over(sources.history.get(segment, {}), _cycle(scenario)),
        _over(sources.upper_80[segment][model][scenario.name], scenario.quarters),
    )
    pds, multiples = (
        _over(tree.get(segment, {}).get(scenario.name, {}).get(bank, {}), scenario.quarters)
        for tree in (sources.own_pds, sources.lgd_multiples)
    )
    if model != RECOMMENDED or np.isnan(pds).any():
        return path
    # The loss model knows each bank, and how far a fall in collateral raises the LGD.
    relative = pds[0] / path.rates[0] if path.rates[0] else 1.0
    return replace(
        path,
        rates=pds,
        history=None if path.history is None else relative * path.history,
        upper_80=np.minimum(relative * path.upper_80, 1),
        lgd_multiple=1.0 if portfolio.house_prices else multiples,
    )


def _loss_rates(
    scenario: Scenario, name: str, portfolio: PortfolioSettings, graded_lgd: float | None
) -> FloatArray:
    """From the opening quarter on."""
    setting = f"banks.portfolios.{name}"
    base = graded_lgd if portfolio.loss_rate is None else portfolio.loss_rate
    if base is None:
        raise SettingsError(
            f'The portfolio "{name}" has no rating grade with an lgd in {scenario.opening}. '
            f"Add its grades to landing/bank_grades, or set {setting}.loss_rate."
        )
    fall = np.zeros(len(scenario.dates))
    if portfolio.house_prices:
        fall = np.maximum(1 - scenario.index(portfolio.house_prices, setting), 0)
    return np.minimum(base + portfolio.house_price_sensitivity * fall, 1)


def _by_exposure(grades: pd.DataFrame, values: pd.Series, by: list[str]) -> dict[Any, float]:
    """The mean of `values` in each group, over the grades that have one."""
    weighted = grades.assign(weighted=values * grades["exposure"])
    sums = (
        weighted[values.notna() & (grades["exposure"] > 0)]
        .groupby(by)[["weighted", "exposure"]]
        .sum()
    )
    return (sums["weighted"] / sums["exposure"]).to_dict()


def _scenario_rates(
    scenario: Scenario,
    portfolios: pd.DataFrame,
    grades: pd.DataFrame,
    sources: Sources,
    settings: BanksSettings,
) -> pd.DataFrame:
    lgds = _by_exposure(grades, grades["lgd"], ["portfolio"])
    performing = grades["pd_1y"].where(grades["pd_1y"] < 1)
    graded_pds = _by_exposure(grades, 1 - (1 - performing) ** 0.25, ["bank", "portfolio"])
    books, paths, labels = [], [], []
    for name, holders in portfolios.groupby("portfolio"):
        portfolio = settings.portfolio(str(name))
        loss_rates = _loss_rates(scenario, str(name), portfolio, lgds.get(name))
        # An unknown book is refused when the banks are opened.
        life = portfolio.life_years or LIFE_YEARS.get(holders["book"].iloc[0], 1.0)
        for bank in holders["bank"].unique():
            path = _rate_path(scenario, str(name), bank, portfolio, sources)
            books.append(
                Book(
                    path.rates,
                    path.history,
                    graded_pds.get((bank, name), np.nan),
                    portfolio.opening_pd,
                    np.minimum(loss_rates[1:] * path.lgd_multiple, 1),
                    loss_rates[0],
                    life,
                )
            )
            paths.append(path)
            labels.append((bank, name, path.source))
    length = len(scenario.quarters)
    columns = {
        **dict(zip(("bank", "portfolio", "source"), np.array(labels, object).T, strict=True)),
        "quarter": np.array(scenario.quarters)[:, None],
        "upper_80": np.column_stack([np.broadcast_to(p.upper_80, length) for p in paths]),
        "floored": np.column_stack([np.broadcast_to(p.floored, length) for p in paths]),
        **cycle_columns(books, settings),
    }
    rows = {k: np.broadcast_to(v, (length, len(books))).ravel() for k, v in columns.items()}
    return pd.DataFrame({"scenario": scenario.name, **rows})


def _with_foresight(
    scenario: Scenario,
    portfolios: pd.DataFrame,
    grades: pd.DataFrame,
    sources: Sources,
    settings: BanksSettings,
) -> pd.DataFrame:
    """Banks foresee past `banks.horizon`, as far as the scenario has all its rates there."""
    for extra in range(min(len(scenario.beyond), settings.front_loading), 0, -1):
        longer = replace(scenario, quarters=scenario.quarters + scenario.beyond[:extra])
        with suppress(InputError):
            rows = _scenario_rates(longer, portfolios, grades, sources, settings)
            return rows[rows["quarter"] <= scenario.quarters[-1]]
    return _scenario_rates(scenario, portfolios, grades, sources, settings)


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
    loss_bank_rates: pd.DataFrame | None = None,
    supplied_opening: pd.DataFrame | None = None,
) -> pd.DataFrame:
    """`bank_default_rates`. A table that no portfolio draws on can be left out."""
    known = sorted(portfolios["portfolio"].unique())
    require_known(settings.portfolios, known, "banks.portfolios", "portfolio in bank_portfolios")
    projections, pd_history = (
        None if rows is None else rows[rows["poisson_lambda"] == poisson_lambda]
        for rows in (projections, pd_history)
    )
    if supplied is not None:
        supplied = pd.concat([supplied_opening, supplied])
    path, by_bank = ("scenario", "quarter"), ("segment", "scenario", "bank", "quarter")
    sources = Sources(
        projected=_nested(projections, ("segment", "model", *path)),
        upper_80=_nested(projections, ("segment", "model", *path), "upper_80"),
        history=_nested(pd_history, ("segment", "quarter")),
        supplied=_nested(supplied, ("source", "segment", *path)),
        given=_nested(given, ("portfolio", "bank", *path)),
        own_pds=_nested(loss_bank_rates, by_bank),
        lgd_multiples=_nested(loss_bank_rates, by_bank, "lgd_multiple"),
        model=settings.model or model,
    )
    return BANK_DEFAULT_RATES.stack(
        [
            _with_foresight(
                scenario,
                scenario.opening_rows(portfolios, BANK_PORTFOLIOS),
                scenario.opening_rows(grades, BANK_GRADES),
                sources,
                settings,
            )
            for scenario in each_scenario(macro, scenarios, settings)
        ]
    )
