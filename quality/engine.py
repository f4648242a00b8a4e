"""Great Expectations on a frame, in memory and with its analytics off."""

import os
import sys
from functools import cache
from importlib.util import LazyLoader, find_spec, module_from_spec
from typing import Any

import pandas as pd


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
    """Pay for the import now, less the second that goes on distribution tests we never run."""
    if "scipy.stats" not in sys.modules and (spec := find_spec("scipy.stats")) and spec.loader:
        spec.loader = LazyLoader(spec.loader)
        deferred = sys.modules[spec.name] = vars(sys.modules["scipy"])["stats"] = module_from_spec(
            spec
        )
        spec.loader.exec_module(deferred)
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
