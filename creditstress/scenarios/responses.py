"""Generalised impulse responses by regime (Koop, Pesaran and Potter, 1996).

A response is the mean gap between paths with and without a surprise in stress. Both start from the
same month of history and meet the same later shocks, and each is free to change regime.
"""

from dataclasses import replace

import numpy as np
import pandas as pd

from creditstress.arrays import FloatArray
from creditstress.randomness import generator
from creditstress.scenarios.simulation import Simulator, standard_noise
from creditstress.scenarios.system import System, history_of, stored_system
from creditstress.settings.scenarios import VarModel
from creditstress.tables.scenarios import RESPONSES

HORIZON_MONTHS = 36
_DRAWS = 50
_PATHS_PER_DRAW = 60


def impulse_responses(
    draws: pd.DataFrame, variables: pd.DataFrame, regimes: pd.DataFrame, model: VarModel, seed: int
) -> pd.DataFrame:
    """Responses to each block's stress, from months when it and the blocks it drives were all in
    the low regime, and all in the high. A combination that never occurred has no rows."""
    system = stored_system(draws, variables, model)
    system = replace(system, draws=tuple(one.thinned(_DRAWS) for one in system.draws))
    history = history_of(variables, model)
    sample = regimes[regimes.estimated_on]
    high = sample.pivot(index="month", columns="block", values="high_probability") > 0.5
    cumulated = np.array([variable.transform != "level" for variable in model.variables.values()])
    frames = []
    for position, number in enumerate(system.economies):
        block = system.blocks[number]
        reached = high[[system.blocks[later].name for later in system.economies[position:]]]
        size = float(sample.stress[sample.block == block.name].std())
        for regime, alike in (("low", ~reached.any(axis=1)), ("high", reached.all(axis=1))):
            months = history.index.get_indexer(high.index[alike])
            if not len(months):
                continue
            starts = history.to_numpy()[months[:, None] + np.arange(-system.memory, 0)]
            gaps = mean_gaps(system, starts, block.stress, size, seed)
            gaps = np.where(cumulated, gaps.cumsum(axis=1), gaps)[:, :, block.columns.start :]
            rows = _rows(gaps, system.names[block.columns.start :])
            frames.append(rows.assign(shock=system.names[block.stress], size=size, regime=regime))
    return RESPONSES.stack(frames)


def mean_gaps(
    system: System, starts: FloatArray, variable: int, size: float, seed: int
) -> FloatArray:
    """Draws × months × variables. `starts` is histories × memory × variables."""
    count = len(system.draws[0])
    noise = standard_noise(
        seed, "responses", count, count * _PATHS_PER_DRAW, HORIZON_MONTHS + 1, len(system.names)
    )
    picked = generator(seed, "ramm", "histories").integers(len(starts), size=noise.shape[1:3])
    simulator = Simulator(system, starts[picked], noise)
    shocked = simulator.run(surprises={(0, variable): size})
    return shocked.values.mean(axis=1) - simulator.run().values.mean(axis=1)


def _rows(gaps: FloatArray, names: tuple[str, ...]) -> pd.DataFrame:
    lower, upper = np.quantile(gaps, [0.1, 0.9], axis=0)
    index = pd.MultiIndex.from_product([range(gaps.shape[1]), names], names=["horizon", "variable"])
    columns = {"response": gaps.mean(axis=0), "lower_80": lower, "upper_80": upper}
    return pd.DataFrame({name: grid.ravel() for name, grid in columns.items()}, index).reset_index()
