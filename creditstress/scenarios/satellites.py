"""An equation for every quarterly series, so that a generated scenario is complete."""

import graphlib
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from creditstress.cdm.terms import INTERCEPT, make_term, split_term
from creditstress.errors import ModelError, SettingsError, suggestion
from creditstress.scenarios import months
from creditstress.scenarios.quarterly import (
    origin_of,
    quarterly_levels,
    require_months_to,
    to_scale,
    var_by_quarter,
)
from creditstress.scenarios.regressions import SPARE_QUARTERS, Fit, Regression
from creditstress.scenarios.system import memory_of
from creditstress.scenarios.variables import excluded, in_window
from creditstress.settings.scenarios import Satellite, VarModel
from creditstress.tables.scenarios import EQUATIONS, SATELLITE_TERMS

FEWEST_QUARTERS = 20
_TRENDING = 0.85  # the correlation of a series' logarithm with time


def satellite_equations(
    macro: pd.DataFrame,
    variables: pd.DataFrame,
    segment_loans: pd.DataFrame,
    model: VarModel,
    satellites: Mapping[str, Satellite],
    in_logs: tuple[str, ...],
    after: str | None,
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """`ramm_equations` and `ramm_satellite_terms`. The PD models take `in_logs` in logarithms."""
    origin = origin_of(macro, segment_loans, after)
    require_months_to(origin, variables, memory_of(model))
    levels = quarterly_levels(macro, variables, model)
    _require_known(satellites, levels.columns, model)
    transforms = {name: _transform(levels[name], model, satellites, in_logs) for name in levels}
    scaled = pd.DataFrame(
        {name: to_scale(levels[name].to_numpy(), transforms[name]) for name in levels}, levels.index
    )
    panel = _Panel(scaled, transforms, model, origin)
    problems = {name: why for name in levels if (why := panel.problem(name))}
    for name in sorted(problems.keys() & {*model.variables, *satellites}):
        if name in satellites or not panel.known_at_origin(name):
            raise ModelError(
                f'[ramm] cannot carry the macro series "{name}" forward: {problems[name]}. '
                "Complete it in landing/macro, or set ramm.after to another quarter."
            )
    problems = {name: why for name, why in problems.items() if name not in model.variables}
    fits = _fit_all(panel, [name for name in levels if name not in problems], model, satellites)

    monthly = var_by_quarter(variables, model)
    rows: list[dict[str, Any]] = []
    for name in levels:
        row = {"series": name, "transform": transforms[name], "origin": origin}
        if name in model.variables:
            row |= _agreement(scaled[name], monthly[name]) | {"source": "var"}
        elif name in fits:
            row |= _fit_figures(fits[name]) | {"floor": satellites.get(name, Satellite()).floor}
        else:
            row |= {"source": "none", "problem": problems[name]}
        rows.append(row)
    terms = [
        {"series": name, "term": term, "estimate": estimate}
        for name, fit in fits.items()
        for term, estimate in zip((INTERCEPT, *fit.terms), fit.estimates, strict=True)
    ]
    return EQUATIONS.conform(pd.DataFrame(rows)), SATELLITE_TERMS.conform(pd.DataFrame(terms))


def evaluation_order(terms: Mapping[str, Iterable[str]]) -> list[str]:
    """The equations, each after those whose value of the same quarter it needs."""
    needs = {
        name: sorted(t for t in listed if t in terms) for name, listed in sorted(terms.items())
    }
    try:
        return list(graphlib.TopologicalSorter(needs).static_order())
    except graphlib.CycleError as error:
        raise SettingsError(
            f"[ramm.satellites] go round in a circle: {' → '.join(error.args[1])}. "
            'Give one of these terms a lag, as in "NAME@1".'
        ) from None


class _Panel:
    """The transformed series, and the quarters on which equations are estimated."""

    def __init__(
        self, scaled: pd.DataFrame, transforms: Mapping[str, str], model: VarModel, origin: str
    ) -> None:
        in_levels = np.array([transforms[name] == "level" for name in scaled])
        values = np.where(in_levels, scaled, scaled.diff())
        self.values, self.origin = pd.DataFrame(values, scaled.index, scaled.columns), origin
        self.transforms = transforms
        ends = [months.ordinal(months.last_of(quarter)) for quarter in scaled.index]
        calendar = pd.Index([months.label(end - back) for end in ends for back in range(3)])
        inside = in_window(calendar, model).reshape(-1, 3).all(axis=1)
        self.left_out = excluded(calendar, model).reshape(-1, 3).any(axis=1)
        self.sample = inside & ~self.left_out

    def known_at_origin(self, name: str, quarters: int = 1) -> bool:
        recent = self.values[name].loc[: self.origin].tail(quarters)
        return recent.count() == quarters

    def problem(self, name: str) -> str | None:
        if not self.known_at_origin(name):
            positive = "positive " if self.transforms[name] == "growth" else ""
            before = "" if self.transforms[name] == "level" else " or in the quarter before"
            return f"it lacks a {positive}value in {self.origin}{before}"
        if (count := len(self.regression(name, [make_term(name, 1)]))) < FEWEST_QUARTERS:
            return f"it has {count} quarters in the estimation sample, and needs {FEWEST_QUARTERS}"
        return None

    def regression(self, name: str, terms: Iterable[str]) -> Regression:
        usable = self.values.to_numpy(copy=True)
        usable[self.left_out] = np.nan
        terms = list(terms)
        lagged = np.full((len(usable), len(terms)), np.nan)
        for position, (source, lag) in enumerate(map(split_term, terms)):
            lagged[lag:, position] = usable[
                : len(usable) - lag, self.values.columns.get_loc(source)
            ]
        explained = self.values[name].where(self.sample)
        return Regression(explained, pd.DataFrame(lagged, explained.index, terms))

    def covering(self, name: str, others: Iterable[str]) -> list[str]:
        """Those of `others` that are known in nine tenths of the quarters in which `name` is."""
        known = self.values[self.sample & self.values[name].notna()].notna().mean()
        return [other for other in others if known[other] >= 0.9]


def _fit_all(
    panel: _Panel, usable: list[str], model: VarModel, satellites: Mapping[str, Satellite]
) -> dict[str, Fit]:
    fits = {
        name: _stated_fit(panel, name, satellite.terms, usable)
        for name, satellite in sorted(satellites.items())
        if satellite.terms is not None
    }
    evaluation_order({name: fit.terms for name, fit in fits.items()})
    # Of the series in an identity, the one with the longest name tends to be the derived one.
    rest = sorted(set(usable) - {*fits, *model.variables}, key=lambda name: (-len(name), name))
    for name in rest:
        others = [other for other in usable if not _needs(other, name, fits)]
        others.sort(key=lambda other: (other not in model.variables, len(other), other))
        identity = panel.regression(name, panel.covering(name, others)).identity()
        fits[name] = identity or _default_fit(panel, name, model)
    return fits


def _needs(series: str, source: str, fits: Mapping[str, Fit]) -> bool:
    """Whether `series` is `source`, or is computed from its value in the same quarter."""
    terms = fits[series].terms if series in fits else ()
    return series == source or any(_needs(term, source, fits) for term in terms)


def _stated_fit(panel: _Panel, name: str, terms: tuple[str, ...], usable: list[str]) -> Fit:
    where = f"[ramm.satellites.{name}]"
    for term in terms:
        source, lag = split_term(term)
        if source not in usable:
            raise SettingsError(
                f'{where}: "{source}" is neither a variable of the VAR nor a macro series that '
                f"can be carried forward.{suggestion(source, usable)} Derived series cannot be "
                "terms; use those they are made from."
            )
        if not panel.known_at_origin(source, lag):
            raise ModelError(f'{where}: "{term}" is not known in the quarter after {panel.origin}.')
    regression = panel.regression(name, dict.fromkeys(terms))
    if len(regression) < (needed := len(terms) + SPARE_QUARTERS):
        raise ModelError(
            f"{where} has {len(regression)} quarters in the estimation sample, and its terms need "
            f"{needed}. Use fewer terms, or longer series."
        )
    fit = regression.fit(terms)
    if not fit.full_rank:
        raise ModelError(f"{where}: a term is constant, or is made of the others. Remove it.")
    return fit


def _default_fit(panel: _Panel, name: str, model: VarModel) -> Fit:
    """The series' own lag, with the VAR's variables now, a quarter ago, or both."""
    pairs = [(v, make_term(v, 1)) for v in panel.covering(name, model.variables)]
    own = make_term(name, 1)
    regression = panel.regression(name, [own, *(term for pair in pairs for term in pair)])
    if len(regression) <= SPARE_QUARTERS:
        return panel.regression(name, [own]).fit([own])
    additions = [part for pair in pairs for part in (pair[:1], pair[1:], pair)]
    return regression.forward_selection([own], additions)


def _transform(
    levels: pd.Series, model: VarModel, satellites: Mapping[str, Satellite], in_logs: Iterable[str]
) -> str:
    name, known = str(levels.name), levels.dropna().to_numpy()
    if variable := model.variables.get(name):
        return variable.transform
    if stated := satellites.get(name, Satellite()).transform:
        return stated
    if name in in_logs:
        return "growth"
    if len(known) < FEWEST_QUARTERS or known.min() <= 0 or np.ptp(known) == 0:
        return "level"
    trend = np.corrcoef(np.log(known), np.arange(len(known)))[0, 1]
    return "growth" if trend > _TRENDING else "level"


def _require_known(satellites: Iterable[str], series: Iterable[str], model: VarModel) -> None:
    for name in satellites:
        if name in model.variables:
            raise SettingsError(f'[ramm.satellites.{name}]: "{name}" is in the VAR. Remove one.')
        if name not in series:
            raise SettingsError(
                f'[ramm.satellites.{name}]: landing/macro has no series "{name}".'
                f"{suggestion(name, series)} A derived series follows its formula, and needs none."
            )


def _agreement(quarterly: pd.Series, monthly: pd.Series) -> dict[str, Any]:
    """How well a series' changes over a year match those of its monthly version."""
    regression = Regression(quarterly.diff(4), monthly.reindex(quarterly.index).diff(4).to_frame())
    if len(regression) < 4:
        return {"quarters": len(regression)}
    fit = regression.fit([str(monthly.name)])
    return {"quarters": fit.quarters, "r_squared": fit.r_squared, "slope": fit.estimates[1]}


def _fit_figures(fit: Fit) -> dict[str, Any]:
    return {
        "source": "identity" if fit.exact else "satellite",
        "quarters": fit.quarters,
        "r_squared": fit.r_squared,
        "residual_sd": 0.0 if fit.exact else fit.residual_sd,
    }
