"""Generate scenarios: the mean of paths simulated under each one's shocks and conditions."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import reduce

import numpy as np
import pandas as pd

from creditstress.arrays import FloatArray
from creditstress.errors import CreditStressError, ModelError, SettingsError
from creditstress.scenarios.bridge import Bridge, MacroModel, macro_model
from creditstress.scenarios.conditioning import Problem, Solution
from creditstress.scenarios.judgement import with_judgement
from creditstress.scenarios.narrative import surprises_of, wanted_levels
from creditstress.scenarios.quarterly import to_scale
from creditstress.scenarios.simulation import Simulator, Surprises, standard_noise
from creditstress.scenarios.system import System
from creditstress.settings.scenarios import Narrative, SimulationSettings, VarModel
from creditstress.tables.feeds import GENERATED_SCENARIOS
from creditstress.tables.scenarios import PATHS

_LARGEST_LOG_CHANGE = 100 * np.log(1e6)


@dataclass(frozen=True)
class Scenario:
    """`levels` has a row per quarter and a column per series; `high` a column per block."""

    levels: pd.DataFrame
    high: pd.DataFrame
    distance: float


def generate_scenarios(
    draws: pd.DataFrame,
    variables: pd.DataFrame,
    equations: pd.DataFrame,
    satellite_terms: pd.DataFrame,
    macro: pd.DataFrame,
    partial: pd.DataFrame,
    model: VarModel,
    narratives: Mapping[str, Narrative],
    simulation: SimulationSettings,
    seed: int,
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """`generated_scenarios` and `ramm_paths`, for each narrative and each partial scenario."""
    names = sorted({*narratives, *partial.scenario})
    _require_distinct(names)
    stored = macro_model(draws, variables, equations, satellite_terms, macro, model)
    published = [name for name in stored.bridge.names if name in set(macro.series)]
    series, paths = [], []
    for name in names:
        narrative, rows = narratives.get(name, Narrative()), partial[partial.scenario == name]
        try:
            scenario = generate(stored, narrative, rows, simulation, seed)
        except CreditStressError as error:
            raise type(error)(f'Scenario "{name}" cannot be generated: {error}') from None
        long = scenario.levels[published].reset_index().melt("quarter", var_name="series")
        series.append(long.assign(scenario=name))
        for block, economy in model.economies.items():
            columns = {
                "stress": scenario.levels[economy.stress],
                "high_share": scenario.high[block],
            }
            frame = pd.DataFrame(columns).reset_index()
            paths.append(frame.assign(scenario=name, block=block, distance=scenario.distance))
    return GENERATED_SCENARIOS.stack(series), PATHS.stack(paths)


def generate(
    model: MacroModel,
    narrative: Narrative,
    partial: pd.DataFrame,
    simulation: SimulationSettings,
    seed: int,
) -> Scenario:
    """One scenario. All meet the same random numbers, so they differ only by their narratives."""
    bridge, system = model.bridge, reduce(with_judgement, narrative.judgement, model.system)
    levels = wanted_levels(narrative, partial, model, simulation.quarters)
    wanted = np.column_stack(
        [to_scale(*pair) for pair in zip(levels.T, bridge.transforms, strict=True)]
    )
    count, variables = len(system.draws[0]), len(system.names)
    noise = standard_noise(seed, "paths", count, simulation.paths, 3 * len(wanted), variables)
    # A mean of paths that are cut off at a bound could never reach that bound.
    unbounded = np.repeat(~np.isnan(wanted[:, :variables]), 3, axis=0)
    surprises = surprises_of(narrative, system.names)
    _require_plausible(surprises, system, simulation.max_distance)
    problem = Problem(Simulator(system, model.start, noise, unbounded), bridge, wanted, surprises)
    solution = problem.solve(simulation.max_distance)
    _require_reached(solution, levels, bridge, simulation.max_distance)
    require_stable(solution.scaled, bridge)

    index = pd.Index(bridge.quarters(len(wanted)), name="quarter")
    met = np.where(np.isnan(levels), bridge.levels(solution.scaled), levels)
    high = solution.high.reshape(len(index), 3, -1).mean(axis=1)
    return Scenario(
        pd.DataFrame(met, index, bridge.names),
        pd.DataFrame(high, index, [block.name for block in system.blocks]),
        solution.distance,
    )


def require_stable(scaled: FloatArray, bridge: Bridge) -> None:
    """Refuse paths (… × series) that have left all meaning behind, before they overflow."""
    logged = np.array(bridge.transforms) == "growth"
    limits = np.where(logged, _LARGEST_LOG_CHANGE, 1e6 * (1 + np.abs(bridge.past[-1])))
    sound = (np.abs(scaled - bridge.past[-1]) < limits).reshape(-1, len(limits)).all(axis=0)
    if not sound.all():
        raise ModelError(
            f'the simulated paths of "{bridge.names[sound.argmin()]}" explode. Take series that '
            'trend with transform = "growth" or "difference", or lower ramm.prior.tightness.'
        )


def _require_distinct(names: list[str]) -> None:
    taken: dict[str, str] = {}
    for name in names:
        if (other := taken.setdefault(name.casefold(), name)) != name:
            raise SettingsError(
                f'The scenario "{name}" is to be generated, but so is "{other}". Rename one.'
            )


def _require_plausible(surprises: Surprises, system: System, max_distance: float) -> None:
    """A shock is measured against the wilder regime, which catches only a slip of the unit."""
    variances = [np.einsum("drii->ri", one.covariances) / len(one) for one in system.draws]
    deviations = np.sqrt(np.concatenate([one.max(axis=0) for one in variances]))
    for (_, variable), size in surprises.items():
        if (multiple := abs(size) / deviations[variable]) > max_distance:
            raise ModelError(
                f'its shock of {size:g} to "{system.names[variable]}" is {multiple:,.0f} times a '
                f"month's standard deviation of {deviations[variable]:.3g}, and "
                f"ramm.simulation.max_distance is {max_distance:g}. Check its unit, spread it over "
                "several months, or raise that limit."
            )


def _require_reached(
    solution: Solution, levels: FloatArray, bridge: Bridge, max_distance: float
) -> None:
    if solution.distance > max_distance:
        fixed = np.array(bridge.names)[~np.isnan(levels).all(axis=0)]
        raise ModelError(
            f"what it asks of {', '.join(fixed)} is unreachable. It needs shocks of about "
            f"{solution.distance:,.1f} standard deviations, and ramm.simulation.max_distance is "
            f"{max_distance:g}. Check the units against landing/macro, allow more quarters, add "
            "judgement on stress, or raise that limit."
        )
    if solution.misses.any():
        quarter, series = np.unravel_index(solution.misses.argmax(), levels.shape)
        raise ModelError(
            f'"{bridge.names[series]}" is to be {levels[quarter, series]:g} in '
            f"{bridge.quarters(len(levels))[quarter]}, which is unreachable: the model gets no "
            f"nearer than {bridge.levels(solution.scaled)[quarter, series]:g}. Look for conditions "
            "that contradict a floor or an identity (ramm_satellite_terms), or fix fewer series."
        )
