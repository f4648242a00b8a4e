"""Each industry's links from the economy to ROA and to borrowing rates, estimated or published."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd

from creditstress.arrays import BoolArray, IntArray
from creditstress.cdm.predictors import wide
from creditstress.errors import ModelError
from creditstress.firms import pass_through, roa
from creditstress.firms.macro import annual_means, require_series
from creditstress.firms.published import published_for
from creditstress.firms.statements import is_scorable, require_industries, winsorized
from creditstress.settings.firms import FirmSample, SatelliteSettings
from creditstress.tables.firms import FIRM_SATELLITES

# Below this leverage, interest ÷ year-end debt says little about the rate that a firm pays.
_MIN_LEVERAGE = 0.01


def estimate_satellites(
    statements: pd.DataFrame,
    macro_series: pd.DataFrame,
    sample: FirmSample,
    settings: SatelliteSettings,
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The tables `firm_satellites` and `firm_effects`."""
    for name in ("published_industries", "price_factors", "borrowing_rates"):
        require_industries(getattr(settings, name), statements, f"firms.satellites.{name}")
    macro = wide(macro_series, "series")
    years = [*statements.year.unique(), *(int(quarter[:4]) for quarter in macro.index)]
    annual = annual_means(macro, range(min(years), max(years) + 1), sample.year_ends)
    industries = dict(_industry_rows(statements, is_scorable(statements, ["roa"])))
    if not industries:
        raise ModelError("landing/firms: no statement that passes [firms.sample] has an ROA.")

    profits, effects = _roa_equations(statements, industries, annual, sample, settings)
    if settings.pass_through == "published":
        rates = published_for(list(industries), settings.published_industries, "borrowing_rate")
        if settings.credit_spread:  # the paper has none, so it passes through as the yield does
            _require(annual, {"credit_spread": settings.credit_spread})
            short = rates[rates.term.str.startswith("short_yield")]
            spread = short.assign(term=short.term.str.replace("short_yield", "credit_spread"))
            rates = pd.concat([rates, spread])
    else:
        rates = _rate_equations(statements, list(industries), annual, settings)
    return FIRM_SATELLITES.stack([profits, rates]), effects


def _industry_rows(statements: pd.DataFrame, chosen: BoolArray) -> Iterator[tuple[str, IntArray]]:
    codes, names = pd.factorize(statements.industry, sort=True)
    for code, name in enumerate(names):
        if len(rows := np.flatnonzero(chosen & (codes == code))):
            yield name, rows


def _in_window(statements: pd.DataFrame) -> BoolArray:
    return (statements.status != "outside_window").to_numpy()


@dataclass(frozen=True)
class _Stages:
    """The ROA model of one set of firms. A group that is too thin has no slopes."""

    firms: pd.Index
    effects: np.ndarray
    low: BoolArray
    slopes: dict[str, roa.Slopes | None]


def _two_stages(
    firms: pd.DataFrame, macro: pd.DataFrame, winsorize: float, estimate: bool
) -> _Stages:
    firm, names = pd.factorize(firms.firm)
    year = firms.year.to_numpy() - macro.index[0]
    per_cent = 100 * winsorized(firms.roa.to_numpy(), winsorize)
    panel = roa.Panel(firm, year, per_cent, macro.to_numpy())
    window = panel.where(firms.in_window.to_numpy() & estimate)
    for row, column in np.argwhere(np.isnan(panel.macro[np.unique(window.year)])):
        raise ModelError(
            f'The ROA model needs "{macro.columns[column]}" in every quarter of the year '
            f"{macro.index[np.unique(window.year)[row]]}. Extend landing/macro, or set first_year "
            "and last_year under [firms.sample]."
        )
    first = roa.within_slopes(window)
    effects = roa.fixed_effects(panel, first.estimates if first else np.zeros(macro.shape[1]))
    low = roa.is_low(effects)
    slopes = {
        "roa_low": roa.within_slopes(window.where(low[window.firm])),
        "roa_high": roa.within_slopes(window.where(~low[window.firm])),
    }
    return _Stages(names, effects / 100, low, slopes)


def _roa_equations(
    statements: pd.DataFrame,
    industries: dict[str, IntArray],
    annual: pd.DataFrame,
    sample: FirmSample,
    settings: SatelliteSettings,
) -> tuple[pd.DataFrame, pd.DataFrame]:
    estimate = settings.roa == "estimated"
    if estimate:
        named = {f"price_factors.{key}": value for key, value in settings.price_factors.items()}
        _require(annual, {"output_gap": settings.output_gap} | named, "roa")
    columns = statements[["firm", "year", "roa"]].assign(in_window=_in_window(statements))
    pooled: _Stages | None = None
    equations, effects = [], []
    for industry, rows in industries.items():
        price = [settings.price_factors[industry]] if industry in settings.price_factors else []
        macro = annual.reindex(columns=[settings.output_gap, *price])
        stages = _two_stages(columns.take(rows), macro, sample.winsorize, estimate)
        group = pd.array(["high", "low"], dtype="str").take(stages.low.astype(int))
        found = {"firm": stages.firms, "fixed_effect": stages.effects, "profitability": group}
        effects.append(pd.DataFrame(found).assign(industry=industry))
        for equation, own in stages.slopes.items() if estimate else ():
            if own is None and pooled is None:
                everyone = columns.take(np.concatenate(list(industries.values())))
                pooled = _two_stages(everyone, macro.iloc[:, :1], sample.winsorize, True)
            slopes = pooled.slopes[equation] if pooled and own is None else own
            if slopes is None:
                raise ModelError(
                    f"landing/firms: the ROA model needs {roa.MIN_FIRMS} firms of each "
                    f"profitability group with two statements or more, over {roa.MIN_YEARS} years "
                    'in which the output gap moves. Without such a panel, set roa = "published" '
                    "under [firms.satellites]."
                )
            fitted_on = "own" if own else "all"
            equations.append(
                _slope_rows(slopes).assign(
                    equation=equation, industry=industry, fitted_on=fitted_on
                )
            )
    if not estimate:
        printed = published_for(list(industries), settings.published_industries, "roa")
        priced = printed.industry.isin(list(settings.price_factors))
        equations.append(printed[(printed.term != "price_factor") | priced])
    return pd.concat(equations), pd.concat(effects, ignore_index=True)


def _slope_rows(slopes: roa.Slopes) -> pd.DataFrame:
    return pd.DataFrame(
        {
            "term": ["output_gap", "price_factor"][: len(slopes.estimates)],
            "estimate": slopes.estimates,
            "std_error": slopes.std_errors,
            "p_value": slopes.p_values,
            "observations": slopes.observations,
        }
    )


def _rate_equations(
    statements: pd.DataFrame,
    industries: list[str],
    annual: pd.DataFrame,
    settings: SatelliteSettings,
) -> pd.DataFrame:
    """An industry's rate is a macro series, or else the median of its borrowers in each year."""
    named = {f"borrowing_rates.{key}": value for key, value in settings.borrowing_rates.items()}
    yields = {"short_yield": settings.short_yield, "long_yield": settings.long_yield}
    if settings.credit_spread:
        yields["credit_spread"] = settings.credit_spread
    _require(annual, yields | named, "pass_through")
    terms = pass_through.rate_terms(*(annual[series] for series in yields.values()))
    borrows = is_scorable(statements, ["interest_burden"]) & _in_window(statements)
    borrows &= (statements.leverage >= _MIN_LEVERAGE).to_numpy()
    rates = (100 * statements.interest_burden / statements.leverage).to_numpy()
    year = statements.year.to_numpy()
    rows = dict(_industry_rows(statements, borrows))

    def medians(chosen: IntArray | BoolArray) -> pd.Series:
        by_year = pd.Series(rates[chosen]).groupby(year[chosen])
        return by_year.median()[by_year.size() >= roa.MIN_FIRMS]

    pooled, equations = None, []
    for industry in industries:
        series = settings.borrowing_rates.get(industry)
        rate = annual[series] if series else medians(rows.get(industry, np.empty(0, np.int64)))
        own = pass_through.fit_pass_through(rate, terms)
        if own is None and pooled is None and not series:
            pooled = pass_through.fit_pass_through(medians(borrows), terms)
        fit = pooled if own is None and not series else own
        if fit is None:
            raise ModelError(
                f'The pass-through of "{industry}" needs {pass_through.MIN_YEARS} years with a '
                "borrowing rate and with yields that move. Under [firms.satellites], name a longer "
                'series in borrowing_rates, or set pass_through = "published".'
            )
        equations.append(fit.assign(industry=industry, fitted_on="all" if own is None else "own"))
    return pd.concat(equations).assign(equation="borrowing_rate")


def _require(annual: pd.DataFrame, named: dict[str, str], source: str = "") -> None:
    settings = {f"firms.satellites.{setting}": series for setting, series in named.items()}
    require_series(annual, settings, f', or set {source} = "published"' if source else "")
