"""Running a challenger, and keeping its parameters as a table."""

from collections.abc import Mapping
from typing import Unpack

import numpy as np
import pandas as pd

from creditstress.arrays import FloatArray
from creditstress.challengers.interface import Challenger, Forecast, Known, MacroPath, Parameters
from creditstress.challengers.known import Sources, assemble, takes_sources
from creditstress.challengers.models.autoregressive import ARX, Arx
from creditstress.errors import ModelError
from creditstress.tables.validation import CHALLENGER_PARAMETERS, CHALLENGER_PROBLEMS

_SCALAR = "scalar"


def forecast(
    model: Challenger, parameters: Parameters, known: Known, path: MacroPath
) -> dict[str, Forecast]:
    """The model's forecasts, refused if any is not a number."""
    forecasts = model.project(parameters, known, path)
    for segment, found in forecasts.items():
        if not np.isfinite(found.pd).all():
            raise ModelError(
                f'It gives no PD for "{segment}": a variable that it needs has no value in one of '
                "the quarters."
            )
    return forecasts


def with_band(found: Forecast) -> FloatArray:
    """Rows: the PD, and the band's lower and upper ends, which are NaN without a band."""
    blank = np.full(len(found.pd), np.nan)
    ends = (blank if end is None else end for end in (found.lower_80, found.upper_80))
    return np.array([found.pd, *ends])


def as_rows(parameters: Parameters) -> pd.DataFrame:
    labels, values = [], []
    for segment, fitted in parameters.items():
        for name, value in fitted.items():
            labels.append((segment, name, "x".join(map(str, np.shape(value))) or _SCALAR))
            values.append(np.ravel(value) if np.size(value) else np.array([np.nan]))
    rows = pd.DataFrame(labels, columns=["segment", "parameter", "shape"])
    return rows.loc[rows.index.repeat([len(v) for v in values])].assign(
        value=np.concatenate(values)
    )


def from_rows(rows: pd.DataFrame) -> Parameters:
    """The inverse of `as_rows`."""
    parameters: Parameters = {}
    values = rows["value"].to_numpy(dtype=float)
    groups = rows.groupby(["segment", "parameter", "shape"], sort=False).indices
    for (segment, name, text), places in sorted(groups.items(), key=lambda item: item[1][0]):
        shape = () if text == _SCALAR else tuple(map(int, text.split("x")))
        entries = values[places][: int(np.prod(shape))]
        parameters.setdefault(segment, {})[name] = entries.reshape(shape)
    return parameters


@takes_sources
def fit_challengers(
    models: Mapping[str, Challenger], **sources: Unpack[Sources]
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """`challenger_parameters` and `challenger_problems`.

    The ARX is among them, for the segments that a challenger leaves out.
    """
    today, frames, problems = assemble(**sources), [], []
    for name, model in {ARX: Arx(), **models}.items():
        try:
            rows = as_rows(today.fitted(model))
        except ModelError as error:
            problems.append(("fit", name, today.poisson_lambda, str(error)))
        else:
            frames.append(rows.assign(model=name, poisson_lambda=today.poisson_lambda))
    return (
        CHALLENGER_PARAMETERS.stack(frames),
        pd.DataFrame(problems, columns=CHALLENGER_PROBLEMS.names),
    )
