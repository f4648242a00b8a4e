"""The blocks of the VAR, their regressors, and their draws as a table and back."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from creditstress.arrays import BoolArray, FloatArray, IntArray
from creditstress.cdm.terms import INTERCEPT, make_term
from creditstress.scenarios.sampler import Draws
from creditstress.scenarios.variables import by_month
from creditstress.settings.scenarios import VarModel
from creditstress.tables.scenarios import PARAMETER_KEY

_EXOGENOUS_LAGS = 2


@dataclass(frozen=True)
class Block:
    """Variables are numbered across the whole VAR, and a block's stress index is its last.

    After the intercept, regressor i is variable `sources[i]` at `lags[i]`. Own lags come first.
    """

    name: str
    columns: slice
    sources: IntArray
    lags: IntArray
    regimes: int

    @property
    def size(self) -> int:
        return self.columns.stop - self.columns.start

    @property
    def stress(self) -> int:
        return self.columns.stop - 1

    @property
    def own(self) -> BoolArray:
        """Which regressors are the block's own lags."""
        return self.sources >= self.columns.start


@dataclass(frozen=True)
class System:
    """The estimated VAR. Blocks come in causal order, and `memory` is the longest lag or delay."""

    names: tuple[str, ...]
    blocks: tuple[Block, ...]
    draws: tuple[Draws, ...]
    floors: FloatArray
    ceilings: FloatArray
    memory: int

    @property
    def economies(self) -> list[int]:
        """The positions of the blocks that have a stress index."""
        return [number for number, block in enumerate(self.blocks) if block.name != "exogenous"]


def blocks_of(model: VarModel) -> tuple[Block, ...]:
    """The exogenous, foreign and domestic blocks, as far as the model has them."""
    shapes = [(n, len(e.variables) + 1, e.lags, e.regimes) for n, e in model.economies.items()]
    if model.exogenous:
        shapes.insert(0, ("exogenous", len(model.exogenous), _EXOGENOUS_LAGS, 1))
    blocks, first = [], 0
    drivers: list[tuple[int, int]] = []
    for name, size, lags, regimes in shapes:
        columns = range(first, first + size)
        own = [(column, lag) for lag in range(1, lags + 1) for column in columns]
        sources, all_lags = np.array(own + drivers).T
        blocks.append(Block(name, slice(first, first + size), sources, all_lags, regimes))
        passed_on = model.foreign_lags if name == "foreign" else 0
        drivers += [(column, lag) for lag in range(passed_on + 1) for column in columns]
        first += size
    return tuple(blocks)


def memory_of(model: VarModel) -> int:
    blocks = blocks_of(model)
    delay = model.prior.max_delay if any(block.regimes == 2 for block in blocks) else 1
    return max(delay, *(int(block.lags.max()) for block in blocks))


def history_of(variables: pd.DataFrame, model: VarModel) -> pd.DataFrame:
    """The transformed variables over the run of months that all of them have."""
    return by_month(variables, "variable", "value")[list(model.variables)].dropna()


def largest_roots(block: Block, coefficients: FloatArray) -> FloatArray:
    """The modulus of the companion matrix's largest root, for any stack of coefficients."""
    states = int(block.own.sum())
    companion = np.zeros((*coefficients.shape[:-2], states, states)) + np.eye(states, k=block.size)
    companion[..., : block.size] = coefficients[..., 1 : states + 1, :]
    return np.abs(np.linalg.eigvals(companion)).max(axis=-1)


def regime_names(block: Block) -> tuple[str, ...]:
    return ("low", "high") if block.regimes == 2 else ("all",)


def parameter_labels(block: Block, names: tuple[str, ...]) -> pd.DataFrame:
    """A row for each column of `flattened`."""
    own = names[block.columns]
    lagged = zip(block.sources, block.lags, strict=True)
    terms = [INTERCEPT, *(make_term(names[source], lag) for source, lag in lagged)]
    pairs = list(zip(*np.tril_indices(block.size), strict=True))
    rows = [(r, "coefficient", e, t) for r in regime_names(block) for t in terms for e in own]
    rows += [(r, "covariance", own[i], own[j]) for r in regime_names(block) for i, j in pairs]
    if block.regimes == 2:
        rows += [("all", parameter, own[-1], own[-1]) for parameter in ("threshold", "delay")]
    return pd.DataFrame([(block.name, *row) for row in rows], columns=list(PARAMETER_KEY))


def flattened(draws: Draws) -> FloatArray:
    """Draws × parameters."""
    rows, columns = np.tril_indices(draws.covariances.shape[-1])
    parts = [draws.coefficients, draws.covariances[:, :, rows, columns]]
    if draws.regimes == 2:
        parts += [draws.thresholds, draws.delays.astype(float)]
    return np.hstack([part.reshape(len(draws), -1) for part in parts])


def draws_table(block: Block, names: tuple[str, ...], draws: Draws) -> pd.DataFrame:
    labels, count = parameter_labels(block, names), len(draws)
    return labels.loc[labels.index.repeat(count)].assign(
        draw=np.tile(np.arange(count), len(labels)), value=flattened(draws).T.ravel()
    )


def stored_system(draws: pd.DataFrame, variables: pd.DataFrame, model: VarModel) -> System:
    """The VAR as `ramm_draws` holds it. An index whose history is in [0, 1] is kept there."""
    names, blocks = tuple(model.variables), blocks_of(model)
    wide = draws.pivot(index=list(PARAMETER_KEY), columns="draw", values="value")
    unpacked = []
    for block in blocks:
        labels = pd.MultiIndex.from_frame(parameter_labels(block, names))
        unpacked.append(_unflattened(block, wide.loc[labels].to_numpy().T))
    floors = np.array([-np.inf if v.floor is None else v.floor for v in model.variables.values()])
    ceilings = np.full(len(names), np.inf)
    for economy in model.economies.values():
        if variables.level[variables.variable == economy.stress].between(0, 1).all():
            floors[names.index(economy.stress)], ceilings[names.index(economy.stress)] = 0, 1
    return System(names, blocks, tuple(unpacked), floors, ceilings, memory_of(model))


def _unflattened(block: Block, values: FloatArray) -> Draws:
    count, n, k = len(values), block.size, len(block.lags) + 1
    sizes = block.regimes * np.array([k * n, n * (n + 1) // 2])
    coefficients, triangles, rest = np.split(values, sizes.cumsum(), axis=1)
    rows, columns = np.tril_indices(n)
    covariances = np.empty((count, block.regimes, n, n))
    covariances[:, :, rows, columns] = triangles.reshape(count, block.regimes, -1)
    covariances[:, :, columns, rows] = covariances[:, :, rows, columns]
    thresholds, delays = rest.T if block.regimes == 2 else (np.full(count, np.inf), np.ones(count))
    stacked = np.ascontiguousarray(coefficients).reshape(count, block.regimes, k, n)
    return Draws(stacked, covariances, thresholds, delays.astype(np.int64))
