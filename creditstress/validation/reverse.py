"""Reverse stress tests on a PD or a loss."""

from collections.abc import Callable
from dataclasses import asdict
from functools import partial
from typing import Unpack

import pandas as pd

from creditstress.cdm.segments import CORPORATE
from creditstress.challengers.known import takes
from creditstress.errors import SettingsError, suggestion
from creditstress.settings.validation import ReverseStress
from creditstress.validation.scaled import Fits, Scaled, ScaledProjector
from creditstress.validation.search import first_multiple


def _measure(test: ReverseStress, project: Callable[[float], Scaled], multiple: float) -> float:
    projections, rows, summary, _ = project(multiple)
    segment, known = _segment(test), projections["segment"].unique().tolist()
    if segment is not None and segment not in known:
        raise SettingsError(
            f'creditstress.toml: a reverse stress test measures "{segment}", which is not '
            f"projected.{suggestion(segment, known)} Set segment to one of: {', '.join(known)}."
        )
    if test.peak_pd is not None:
        return float(projections.loc[projections["segment"] == segment, "pd"].max())
    if segment == CORPORATE:
        return float(summary["corporate_loss"].sum())
    return float(rows.loc[(rows["segment"] == segment) | (segment is None), "loss"].sum())


def _segment(test: ReverseStress) -> str | None:
    return test.segment or (CORPORATE if test.peak_pd is not None else None)


@takes(Fits)
def reverse_stress(tests: tuple[ReverseStress, ...], **fits: Unpack[Fits]) -> pd.DataFrame:
    projector, rows = ScaledProjector(**fits), []
    for number, test in enumerate(tests, start=1):
        if test.cet1_ratio:
            continue  # the bank block answers it, under the same number
        model = test.model or projector.headline
        project = partial(projector, model, test.scenario, test.baseline)
        measure = "peak_pd" if test.peak_pd is not None else "cumulative_loss"
        target = getattr(test, measure)
        found = first_multiple(partial(_measure, test, project), target, test.limit)
        rows.append(
            asdict(found)
            | {
                "test": number,
                "scenario": test.scenario,
                "baseline": test.baseline,
                "poisson_lambda": fits["poisson_lambda"],
                "model": model,
                "measure": measure,
                "segment": _segment(test),
                "target": target,
            }
        )
    return pd.DataFrame(rows)
