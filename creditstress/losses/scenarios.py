"""Each scenario as changes in the economy since its origin."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from creditstress import quarters
from creditstress.cdm.predictors import wide
from creditstress.losses.economy import LEVELS, Changes, Economy
from creditstress.losses.model import history_of
from creditstress.losses.roles import named
from creditstress.tables.losses import LOSS_SCENARIOS


def scenario_changes(
    scenario_series: pd.DataFrame, macro_series: pd.DataFrame, loss_roles: pd.DataFrame
) -> pd.DataFrame:
    """`loss_scenarios`. Each scenario continues the history from the quarter before its first."""
    roles, frames = named(loss_roles, "roles"), []
    history = history_of(macro_series, roles)
    for scenario, rows in scenario_series.groupby("scenario"):
        path = wide(rows, "series").reindex(columns=history.columns)
        lead_in = history.reindex([quarters.shift(path.index[0], back) for back in (-2, -1)])
        economy = Economy.of(pd.concat([lead_in, path]), roles, f'Scenario "{scenario}"')
        changes = economy.changes(np.array([1]), len(path))
        made = {
            "scenario": scenario,
            "variable": np.repeat(LEVELS, len(path)),
            "quarter": list(path.index) * len(LEVELS),
            "value": np.concatenate([changes[level][0] for level in LEVELS]),
        }
        frames.append(pd.DataFrame(made))
    return LOSS_SCENARIOS.stack(frames)


def each_scenario(loss_scenarios: pd.DataFrame) -> Iterator[tuple[str, list[str], Changes]]:
    """Each scenario's name, quarters and changes, from rows in the order of their key."""
    for scenario, rows in loss_scenarios.groupby("scenario"):
        values = rows["value"].to_numpy(dtype=float).reshape(len(LEVELS), 1, -1)
        changes = dict(zip(sorted(LEVELS), values, strict=True))
        yield str(scenario), rows["quarter"].iloc[: values.shape[-1]].tolist(), changes
