"""Where scenarios take the cubic challengers beyond the data that they were fitted on."""

from collections.abc import Mapping
from typing import Unpack

import numpy as np
import pandas as pd

from creditstress.challengers.known import Sources, assemble, scenario_start, takes_sources
from creditstress.challengers.running import from_rows
from creditstress.literature.models.polynomials import Polynomial
from creditstress.literature.variables import stored_ranges
from creditstress.tables.literature import CUBIC_RANGES


@takes_sources
def cubic_ranges(
    models: Mapping[str, Polynomial],
    challenger_parameters: pd.DataFrame,
    scenario_predictors: pd.DataFrame,
    projections: pd.DataFrame,
    **sources: Unpack[Sources],
) -> pd.DataFrame:
    """A row for each variable of each scenario that one of `models` projected."""
    today, rows = assemble(**sources), []
    for name, model in models.items():
        own = challenger_parameters["model"] == name
        parameters = from_rows(challenger_parameters[own])
        for scenario in projections.loc[projections["model"] == name, "scenario"].unique():
            path = scenario_start(today, scenario_predictors, scenario, {})[1]
            for variable, values in model.inputs(parameters, path).items():
                low, high = stored_ranges(parameters)[variable]
                beyond = np.count_nonzero((values < low) | (values > high))
                farthest = values[np.abs(values - (low + high) / 2).argmax()]
                rows.append((name, scenario, variable, low, high, beyond, farthest))
    return pd.DataFrame(rows, columns=CUBIC_RANGES.names)
