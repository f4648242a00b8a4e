"""From monthly paths of the VAR to every quarterly series."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from creditstress import quarters
from creditstress.arrays import BoolArray, FloatArray
from creditstress.cdm.terms import INTERCEPT, split_term
from creditstress.scenarios import months
from creditstress.scenarios.quarterly import quarterly_levels, to_level, to_scale
from creditstress.scenarios.satellites import evaluation_order
from creditstress.scenarios.system import System, history_of, stored_system
from creditstress.scenarios.variables import by_month
from creditstress.settings.scenarios import VarModel

_PAST_QUARTERS = 9  # the longest lag of a term, and one more for its change


@dataclass(frozen=True)
class Equation:
    """Each of `terms` is (series, lag, coefficient)."""

    intercept: float
    terms: tuple[tuple[int, int, float], ...]
    residual_sd: float


@dataclass(frozen=True)
class Bridge:
    """Series are the VAR's variables, then those of `equations`. Values are on their scales.

    `past` ends with the quarter `origin`. A variable of the VAR moves from there as its quarterly
    mean does; `offsets` holds what that adds to its monthly values, or to their running sum.
    """

    origin: str
    names: tuple[str, ...]
    transforms: tuple[str, ...]
    past: FloatArray
    offsets: FloatArray
    equations: tuple[Equation, ...]
    floors: FloatArray
    ceilings: FloatArray

    def quarters(self, count: int) -> list[str]:
        return [quarters.shift(self.origin, ahead + 1) for ahead in range(count)]

    def levels(self, scaled: FloatArray) -> FloatArray:
        """Values whose last axis is the series, in their own units."""
        columns = [to_level(scaled[..., s], one) for s, one in enumerate(self.transforms)]
        return np.stack(columns, axis=-1)

    def quarterly(
        self, monthly: FloatArray, residuals: FloatArray, bounded: BoolArray | bool = True
    ) -> FloatArray:
        """Paths × quarters × series, from paths × months × variables.

        `residuals` is paths × quarters × equations, in standard deviations. Floors and ceilings
        hold where `bounded` (quarters × series) says; without them the result is linear.
        """
        (paths, length, _), variables = residuals.shape, len(self.offsets)
        changes = [transform != "level" for transform in self.transforms]
        running = np.where(changes[:variables], monthly.cumsum(axis=1), monthly)
        means = running.reshape(paths, length, 3, variables).mean(axis=2) + self.offsets
        applies = np.broadcast_to(bounded, (length, len(self.names)))
        floors = np.where(applies, self.floors, -np.inf)
        ceilings = np.where(applies, self.ceilings, np.inf)

        x = np.empty((_PAST_QUARTERS + length, len(self.names), paths))
        x[:_PAST_QUARTERS] = self.past[:, :, None]
        within = means.clip(floors[:, :variables], ceilings[:, :variables])
        x[_PAST_QUARTERS:, :variables] = within.transpose(1, 2, 0)
        for quarter, now in enumerate(range(_PAST_QUARTERS, len(x))):
            for number, equation in enumerate(self.equations):
                value = equation.intercept + equation.residual_sd * residuals[:, quarter, number]
                for source, lag, coefficient in equation.terms:
                    before = x[now - lag - 1, source] if changes[source] else 0
                    value += coefficient * (x[now - lag, source] - before)
                series = variables + number
                value += x[now - 1, series] if changes[series] else 0
                x[now, series] = np.maximum(value, floors[quarter, series])
        return x[_PAST_QUARTERS:].transpose(2, 0, 1)


@dataclass(frozen=True)
class MacroModel:
    """The VAR, the months from which it starts, and the bridge to the quarterly series."""

    system: System
    start: FloatArray
    bridge: Bridge


def macro_model(
    draws: pd.DataFrame,
    variables: pd.DataFrame,
    equations: pd.DataFrame,
    satellite_terms: pd.DataFrame,
    macro: pd.DataFrame,
    model: VarModel,
) -> MacroModel:
    """The model as its stored tables give it."""
    system, origin = stored_system(draws, variables, model), equations.origin.iloc[0]
    last_month = months.last_of(origin)
    start = history_of(variables, model).loc[:last_month].tail(system.memory).to_numpy()

    estimates = {
        str(name): dict(zip(rows.term, rows.estimate, strict=True))
        for name, rows in satellite_terms.groupby("series")
    }
    ordered = evaluation_order(estimates)
    names, described = (*system.names, *ordered), equations.set_index("series")
    transforms = tuple(described["transform"][list(names)])
    recent = quarters.span(quarters.shift(origin, 1 - _PAST_QUARTERS), origin)
    levels = quarterly_levels(macro, variables, model).reindex(recent)
    past = _scaled(levels, names, transforms)
    last_three = by_month(variables, "variable", "level").loc[:last_month].tail(3)
    monthly = _scaled(last_three, system.names, transforms)
    summed = np.array(transforms[: len(system.names)]) != "level"
    offsets = (
        past[-1, : len(system.names)] - monthly.mean(axis=0) + np.where(summed, monthly[-1], 0)
    )

    floors = _scaled(described[["floor"]].T, names, transforms)[0, len(system.names) :]
    bridge = Bridge(
        origin,
        names,
        transforms,
        past,
        offsets,
        tuple(_equation(estimates[n], described.residual_sd[n], names) for n in ordered),
        np.r_[system.floors, np.where(np.isnan(floors), -np.inf, floors)],
        np.r_[system.ceilings, np.full(len(ordered), np.inf)],
    )
    return MacroModel(system, start, bridge)


def _scaled(
    levels: pd.DataFrame, names: tuple[str, ...], transforms: tuple[str, ...]
) -> FloatArray:
    return np.column_stack(
        [to_scale(levels[name].to_numpy(), transforms[s]) for s, name in enumerate(names)]
    )


def _equation(estimates: dict[str, float], residual_sd: float, names: tuple[str, ...]) -> Equation:
    slopes = [(*split_term(term), value) for term, value in estimates.items() if term != INTERCEPT]
    terms = tuple((names.index(source), lag, value) for source, lag, value in slopes)
    return Equation(estimates[INTERCEPT], terms, residual_sd)
