"""Rank any scenario by how far into the tail of the model's own paths it lies."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from creditstress import quarters
from creditstress.arrays import FloatArray
from creditstress.cdm.predictors import wide
from creditstress.errors import ModelError, SettingsError, suggestion
from creditstress.randomness import generator
from creditstress.scenarios.bridge import Bridge, MacroModel, macro_model
from creditstress.scenarios.generation import require_stable
from creditstress.scenarios.quarterly import to_level, to_scale
from creditstress.scenarios.simulation import Simulator, standard_noise
from creditstress.settings.scenarios import SimulationSettings, VarModel
from creditstress.tables.scenarios import OUTLOOK, OVERALL, SEVERITY

_USUAL_MEASURES = (
    (("real_gdp",), "fall"),
    (("unemployment_rate",), "rise"),
    (("corporate_spread",), "rise"),
    (("real_house_prices", "house_prices"), "fall"),
)
_SIGNS = {"fall": -1.0, "rise": 1.0}


def rank_scenarios(
    draws: pd.DataFrame,
    variables: pd.DataFrame,
    equations: pd.DataFrame,
    satellite_terms: pd.DataFrame,
    macro: pd.DataFrame,
    scenario_series: pd.DataFrame,
    model: VarModel,
    measures: Mapping[str, str],
    simulation: SimulationSettings,
    seed: int,
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """`ramm_severity` and `ramm_outlook`."""
    stored = macro_model(draws, variables, equations, satellite_terms, macro, model)
    bridge, history = stored.bridge, wide(macro, "series")
    adverse = _measures(measures, [name for name in bridge.names if name in history])
    paths = free_paths(stored, simulation, seed)
    try:
        require_stable(paths.mean(axis=0), bridge)
    except ModelError as error:
        raise ModelError(f"Scenarios cannot be ranked: {error}") from None
    frames = [
        severity(wide(rows, "series"), history, paths, bridge, adverse).assign(scenario=scenario)
        for scenario, rows in scenario_series.groupby("scenario")
    ]
    ranked = SEVERITY.empty()
    if judged := [frame for frame in frames if len(frame)]:
        ranked = pd.concat(judged, ignore_index=True).assign(paths=len(paths))
        ranked["rank"] = ranked.groupby("measure").score.rank(method="min", ascending=False)
    outlook = [_outlook(paths, bridge, name, direction) for name, direction in adverse.items()]
    return SEVERITY.conform(ranked), OUTLOOK.stack(outlook)


def free_paths(model: MacroModel, simulation: SimulationSettings, seed: int) -> FloatArray:
    """Paths × quarters × series on their scales, with no condition and no judgement."""
    system, length = model.system, simulation.quarters
    count, variables = len(system.draws[0]), len(system.names)
    noise = standard_noise(seed, "paths", count, simulation.paths, 3 * length, variables)
    monthly = Simulator(system, model.start, noise).run().values.reshape(-1, 3 * length, variables)
    shape = (len(monthly), length, len(model.bridge.equations))
    return model.bridge.quarterly(monthly, generator(seed, "ramm", "residuals").normal(size=shape))


def severity(
    scenario: pd.DataFrame,
    history: pd.DataFrame,
    paths: FloatArray,
    bridge: Bridge,
    adverse: Mapping[str, str],
) -> pd.DataFrame:
    """A row for each measure that the scenario has, and one for the mean of their scores.

    A worst move is the furthest that a series goes in its adverse direction from the quarter
    before the scenario. A score is that less the paths' mean, over their standard deviation.
    """
    length = min(len(scenario), paths.shape[1])
    start = history.reindex([quarters.shift(scenario.index[0], -1)])
    levels = pd.concat([start, scenario.head(length)])
    rows, scores = [], []
    for name, direction in adverse.items():
        series, sign = bridge.names.index(name), _SIGNS[direction]
        transform = bridge.transforms[series]
        given = to_scale(levels[name].to_numpy(), transform)
        if np.isnan(given).any():
            continue
        # The scenario goes first, and the simulated paths follow.
        moves = np.vstack(
            [given[1:] - given[0], paths[:, :length, series] - bridge.past[-1, series]]
        )
        worst = (sign * moves).max(axis=1)
        scores.append((worst - worst[1:].mean()) / max(worst[1:].std(), 1e-12))
        move = 100 * np.expm1(sign * worst[0] / 100) if transform == "growth" else sign * worst[0]
        rows.append({"measure": name, "worst_move": move} | _place(scores[-1]))
    if scores:
        rows.append({"measure": OVERALL} | _place(np.mean(scores, axis=0)))
    return pd.DataFrame(rows).assign(quarters=length)


def _place(scores: FloatArray) -> dict[str, float]:
    return {"score": round(scores[0], 9), "tail_probability": np.mean(scores[1:] >= scores[0])}


def _measures(stated: Mapping[str, str], carried: list[str]) -> dict[str, str]:
    for name in stated:
        if name not in carried:
            raise SettingsError(
                f'[ramm.severity] names "{name}", which is not a series of landing/macro that the '
                f"model carries.{suggestion(name, carried)}"
            )
    usual = {
        found[0]: direction
        for names, direction in _USUAL_MEASURES
        if (found := [name for name in names if name in carried])
    }
    if not (stated or usual):
        raise SettingsError(
            "Say under [ramm.severity] by which macro series scenarios are ranked, as in "
            f'{carried[0] if carried else "real_gdp"} = "fall" or "rise".'
        )
    return dict(sorted((stated or usual).items()))


def _outlook(paths: FloatArray, bridge: Bridge, name: str, direction: str) -> pd.DataFrame:
    shares = {"median": 0.5, "lower_80": 0.1, "upper_80": 0.9}
    shares["extreme"] = 0.5 + 0.49 * _SIGNS[direction]
    series = bridge.names.index(name)
    scaled = np.quantile(paths[:, :, series], list(shares.values()), axis=0)
    levels = dict(zip(shares, to_level(scaled, bridge.transforms[series]), strict=True))
    ahead = bridge.quarters(paths.shape[1])
    return pd.DataFrame(levels).assign(series=name, quarter=ahead, adverse=direction)
