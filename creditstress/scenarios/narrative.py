"""What a scenario's settings and partial file ask of the model."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from creditstress import quarters
from creditstress.arrays import FloatArray
from creditstress.errors import InputError, ModelError, SettingsError, suggestion
from creditstress.scenarios.bridge import Bridge, MacroModel
from creditstress.scenarios.judgement import block_number
from creditstress.scenarios.quarterly import to_scale
from creditstress.scenarios.simulation import Surprises
from creditstress.settings.scenarios import LONGEST_SCENARIO, Narrative, Target

Condition = tuple[str, int, float]
"""A series, a quarter of the scenario counted from 0, and the level that it must have."""


def wanted_levels(
    narrative: Narrative, partial: pd.DataFrame, model: MacroModel, least_quarters: int
) -> FloatArray:
    """Quarters × series: the levels that the scenario fixes, and NaN for the rest."""
    bridge = model.bridge
    conditions = [*_from_file(partial, bridge), *_from_settings(narrative, model)]
    reaches = [quarter + 1 for _, quarter, _ in conditions]
    reaches += [(shock.month + shock.months + 1) // 3 for shock in narrative.shocks]
    length = max([least_quarters, *reaches])
    if length > LONGEST_SCENARIO:
        raise SettingsError(
            f"it runs for {length} quarters after {bridge.origin}, and the longest scenario has "
            f"{LONGEST_SCENARIO}. Shorten it."
        )
    wanted, labels = np.full((length, len(bridge.names)), np.nan), bridge.quarters(length)
    for name, quarter, level in conditions:
        series = _position(name, bridge)
        what = f'"{name}" is to be {level:g} in {labels[quarter]}'
        earlier = wanted[quarter, series]
        if not np.isnan(earlier) and not np.isclose(earlier, level, rtol=1e-9, atol=0):
            raise SettingsError(f"{what}, and also {earlier:g}. Keep one of the two conditions.")
        scaled = to_scale(np.array(level), bridge.transforms[series])
        if not bridge.floors[series] <= scaled <= bridge.ceilings[series]:
            raise ModelError(f"{what}, which is unreachable: {_limits(bridge, series)}.")
        wanted[quarter, series] = level
    return wanted


def surprises_of(narrative: Narrative, names: tuple[str, ...]) -> Surprises:
    """Shocks to one variable in one month add up."""
    surprises: dict[tuple[int, int], float] = {}
    for shock in narrative.shocks:
        if shock.variable not in names:
            raise SettingsError(
                f'it shocks "{shock.variable}", which is not a variable of the VAR.'
                f"{suggestion(shock.variable, names)} Other series take a target or a path."
            )
        for month in range(shock.month - 1, shock.month - 1 + shock.months):
            cell = month, names.index(shock.variable)
            surprises[cell] = surprises.get(cell, 0.0) + shock.size
    return surprises


def _from_file(partial: pd.DataFrame, bridge: Bridge) -> Iterator[Condition]:
    """A blank cell leaves the model free."""
    given = partial.dropna(subset="value")
    if len(partial) and given.empty:
        raise InputError("its file in landing/ramm_partial_scenarios has only blanks. Fill some.")
    for name, quarter, level in zip(given.series, given.quarter, given.value, strict=True):
        if quarter <= bridge.origin:
            raise InputError(
                f"its file in landing/ramm_partial_scenarios gives {quarter}, but generated "
                f"scenarios start after {bridge.origin}. Roll the file forward, or set ramm.after."
            )
        yield name, quarters.ordinal(quarter) - quarters.ordinal(bridge.origin) - 1, level


def _from_settings(narrative: Narrative, model: MacroModel) -> Iterator[Condition]:
    for name, path in narrative.paths.items():
        yield from ((name, quarter, level) for quarter, level in enumerate(path))
    for target in narrative.targets:
        yield target.series, target.quarters - 1, _target_level(target, model.bridge)
    for judgement in narrative.judgement:
        block = model.system.blocks[block_number(model.system, judgement)]
        if judgement.level is not None:
            name = model.system.names[block.stress]
            yield from ((name, quarter, judgement.level) for quarter in range(judgement.quarters))


def _target_level(target: Target, bridge: Bridge) -> float:
    if target.level is not None:
        return target.level
    start = float(bridge.levels(bridge.past[-1])[_position(target.series, bridge)])
    if target.percent is None:
        return start + (target.change or 0.0)
    if start <= 0:
        raise SettingsError(
            f'"{target.series}" is {start:g} in {bridge.origin}, so a change in per cent has no '
            "meaning. Give its target as a change or a level."
        )
    return start * (1 + target.percent / 100)


def _position(name: str, bridge: Bridge) -> int:
    if name not in bridge.names:
        raise SettingsError(
            f'it fixes "{name}", which the model does not carry.{suggestion(name, bridge.names)} '
            "Name a variable of the VAR or a series of landing/macro; for a derived series, fix "
            "those it is made from."
        )
    return bridge.names.index(name)


def _limits(bridge: Bridge, series: int) -> str:
    floor, ceiling = bridge.levels(bridge.floors)[series], bridge.ceilings[series]
    if np.isfinite(ceiling):
        return f"the index lies between {floor:g} and {ceiling:g}"
    if np.isfinite(bridge.floors[series]):
        return f"its floor is {floor:g}"
    return "the series is modelled in growth, so give its level, which is positive"
