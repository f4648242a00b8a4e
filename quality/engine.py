"""Great Expectations on a frame, in memory and with its analytics off."""

import os
from functools import cache
from typing import Any

import numpy as np
import pandas as pd

from creditstress.arrays import FloatArray


@cache
def _batches() -> Any:
    os.environ["GX_ANALYTICS_ENABLED"] = "false"
    import great_expectations as gx
    from great_expectations.data_context.types import base

    context = gx.get_context(
        mode="ephemeral",
        project_config=base.DataContextConfig(
            store_backend_defaults=base.InMemoryStoreBackendDefaults(init_temp_docs_sites=False),
            progress_bars=base.ProgressBarsConfig(globally=False),
            analytics_enabled=False,
        ),
    )
    frames = context.data_sources.add_pandas("frames").add_dataframe_asset("frame")
    return frames.add_batch_definition_whole_dataframe("whole")


def warm_up() -> None:
    """Pay for the import now."""
    _batches()


def unexpected(frame: pd.DataFrame, expectations: list[tuple[str, dict[str, Any]]]) -> list[Any]:
    """For each expectation, given by class name and arguments, the positions that fail it."""
    if frame.empty or not expectations:
        return [[] for _ in expectations]
    batch = _batches().get_batch({"dataframe": frame.reset_index(drop=True)})
    import great_expectations as gx

    suite = gx.ExpectationSuite(
        name="suite",
        expectations=[
            getattr(gx.expectations, name)(**arguments, meta={"position": position})
            for position, (name, arguments) in enumerate(expectations)
        ],
    )
    form = {"result_format": "COMPLETE", "return_unexpected_index_query": False}
    positions = {}
    for result in batch.validate(suite, result_format=form).results:
        # An expectation that raises is reported as a failure without rows, which must not pass.
        if "unexpected_index_list" not in result.result and not result.success:
            raise RuntimeError(f"{result.expectation_config.type} failed: {result.exception_info}")
        failing = result.result.get("unexpected_index_list", [])
        positions[result.expectation_config.meta["position"]] = failing
    return [positions[position] for position in range(len(expectations))]


def outside(values: FloatArray, lows: FloatArray, highs: FloatArray, suite: bool) -> np.ndarray:
    """Which values are missing or outside their own bounds. An absent bound is infinite.

    With `suite`, Great Expectations decides. An expectation costs a hundredth of a second whatever
    its length, so one holds them all: each value above its floor, and each ceiling above its value.
    """
    if not suite:
        return ~((values >= lows) & (values <= highs))
    capped = np.flatnonzero(highs < np.inf)
    pairs = {"upper": np.r_[values, highs[capped]], "lower": np.r_[lows, values[capped]]}
    ordered = {"column_A": "upper", "column_B": "lower", "or_equal": True}
    (positions,) = unexpected(
        pd.DataFrame(pairs, copy=False),
        [("ExpectColumnPairValuesAToBeGreaterThanB", ordered | {"ignore_row_if": "neither"})],
    )
    failing = np.zeros(len(values), bool)
    failing[np.r_[np.arange(len(values)), capped][positions]] = True
    return failing
