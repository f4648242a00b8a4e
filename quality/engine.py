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


def _disordered(upper: FloatArray, lower: FloatArray) -> list[int]:
    """The positions at which `upper` is below `lower`, or either is missing."""
    if not len(upper):
        return []
    pairs = pd.DataFrame({"upper": upper, "lower": lower}, copy=False)
    batch = _batches().get_batch({"dataframe": pairs})
    from great_expectations.expectations import ExpectColumnPairValuesAToBeGreaterThanB

    ordered = ExpectColumnPairValuesAToBeGreaterThanB(
        column_A="upper", column_B="lower", or_equal=True, ignore_row_if="neither"
    )
    form = {"result_format": "COMPLETE", "return_unexpected_index_query": False}
    result = batch.validate(ordered, result_format=form)
    # An expectation that raises is reported as a failure without rows, which must not pass.
    positions = list(result.result.get("unexpected_index_list", []))
    if not (result.success or positions):
        raise RuntimeError(f"{ordered.expectation_type} failed: {result.exception_info}")
    return positions


def beyond(values: FloatArray, low: FloatArray | float, high: FloatArray | float) -> np.ndarray:
    """`outside`, without Great Expectations."""
    return ~((values >= low) & (values <= high))


def outside(values: FloatArray, lows: FloatArray, highs: FloatArray, suite: bool) -> np.ndarray:
    """Which values are missing or outside their own bounds. An absent bound is infinite.

    With `suite`, Great Expectations decides. An expectation costs a hundredth of a second whatever
    its length, so one holds them all: each value above its floor, and each ceiling above its value.
    """
    if not suite:
        return beyond(values, lows, highs)
    capped = np.flatnonzero(highs < np.inf)
    positions = _disordered(np.r_[values, highs[capped]], np.r_[lows, values[capped]])
    failing = np.zeros(len(values), bool)
    failing[np.r_[np.arange(len(values)), capped][positions]] = True
    return failing
