"""Judgement on the high-stress regime's dynamics (Technical Report 113, §2.3)."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from creditstress.arrays import FloatArray, IntArray
from creditstress.errors import ModelError, SettingsError, suggestion
from creditstress.scenarios.sampler import Draws
from creditstress.scenarios.system import Block, System, largest_roots
from creditstress.settings.scenarios import StressJudgement

_ROOT_ALLOWANCE = 0.01


def block_number(system: System, judgement: StressJudgement) -> int:
    names = [block.name for block in system.blocks]
    if judgement.block not in names:
        raise SettingsError("its judgement is on the foreign block, and [ramm] has none.")
    return names.index(judgement.block)


def with_judgement(system: System, judgement: StressJudgement) -> System:
    """The system with other coefficients in one block's high-stress regime."""
    if judgement.persistence is None and not judgement.reaction:
        return system
    number = block_number(system, judgement)
    block, draws = system.blocks[number], system.draws[number]
    if block.regimes == 1:
        raise SettingsError(
            f"its judgement changes the high-stress regime, and the {block.name} block has only "
            "one. Set its regimes to 2, or judge the level of stress instead."
        )
    lags = 1 + np.flatnonzero(block.sources == block.stress)
    coefficients = draws.coefficients.copy()
    high = coefficients[:, 1]
    if inertia := judgement.persistence:
        high[:, :, -1] *= 1 - inertia
        high[:, lags[0], -1] += inertia
    _react(high, lags, draws.thresholds, judgement.reaction, system.names[block.columns][:-1])
    judged = _stable(block, draws, replace(draws, coefficients=coefficients))
    return replace(system, draws=(*system.draws[:number], judged, *system.draws[number + 1 :]))


def _react(
    high: FloatArray,
    lags: IntArray,
    thresholds: FloatArray,
    reaction: Mapping[str, float],
    names: tuple[str, ...],
) -> None:
    """The intercept moves too, so that nothing changes while stress stands at the threshold."""
    for name, factor in reaction.items():
        if name not in names:
            raise SettingsError(
                f'its judgement names "{name}", and that block has {", ".join(names)}.'
                f"{suggestion(name, names)}"
            )
        equation = high[:, :, names.index(name)]
        equation[:, 0] -= (factor - 1) * equation[:, lags].sum(axis=1) * thresholds
        equation[:, lags] *= factor


def _stable(block: Block, estimated: Draws, judged: Draws) -> Draws:
    """A draw that the judgement makes explosive gives its place to one that stays stable."""
    limits = np.maximum(largest_roots(block, estimated.coefficients[:, 1]), 1) + _ROOT_ALLOWANCE
    stable = largest_roots(block, judged.coefficients[:, 1]) <= limits
    if stable.mean() < 0.5:
        raise ModelError(
            f"its judgement makes the {block.name} block explosive in {1 - stable.mean():.0%} of "
            "the draws. Use a smaller reaction or persistence."
        )
    kept = np.arange(len(judged))
    kept[~stable] = kept[stable][: (~stable).sum()]
    return judged.take(kept)
