"""Every model's forecasts from every past origin, under both schemes."""

from collections.abc import Iterator, Mapping
from typing import Unpack

import numpy as np
import pandas as pd

from creditstress.arrays import FloatArray
from creditstress.challengers.interface import Challenger, Known, Parameters
from creditstress.challengers.known import Sources, actual_path, assemble, at_origin, takes_sources
from creditstress.challengers.models.autoregressive import ARX, Ar2, Ar2Corporate, Arx
from creditstress.challengers.running import forecast, with_band
from creditstress.errors import ModelError
from creditstress.losses.model import RECOMMENDED
from creditstress.losses.projection import segments_of
from creditstress.settings.cdm import FilterMethod, LossSettings
from creditstress.settings.validation import Design
from creditstress.tables.validation import BACKTEST_FORECASTS, CHALLENGER_PROBLEMS
from creditstress.validation.continued import Continued
from creditstress.validation.observed import Replays
from creditstress.validation.vintages import (
    FIRST_FULL_SAMPLE_ORIGIN,
    FULL_SAMPLE,
    REAL_TIME,
    origins,
    quarters_left,
    terms_in_force,
    vintage,
    with_terms,
)

_PAPERS_MODELS = {ARX: Arx(), "ar2": Ar2(), "ar2_corporate": Ar2Corporate()}


class _Record:
    """The forecasts and the failures of one scheme."""

    def __init__(self, today: Known, scheme: str, horizon: int) -> None:
        self.today, self.scheme, self.horizon = today, scheme, horizon
        self.labels: list[tuple[str, str, int]] = []
        self.paths: list[FloatArray] = []
        self.failures: dict[str, list[tuple[str, str]]] = {}

    def fail(self, model: str, origin: str, cause: object) -> None:
        self.failures.setdefault(model, []).append((origin, str(cause)))

    def run(self, name: str, model: Challenger, known: Known, fitted: Parameters | None) -> None:
        horizon = min(self.horizon, quarters_left(self.today, known.origin))
        path = actual_path(self.today, known.origin, horizon)
        try:
            forecasts = forecast(model, fitted or known.fitted(model), known, path)
        except ModelError as error:
            self.fail(name, known.origin, error)
            return
        for segment, found in forecasts.items():
            unit = self.today.books[segment].scale / known.books[segment].scale
            self.labels.append((name, segment, path.history))
            actual = self.today.books[segment].pd[path.history :][:horizon]
            self.paths.append(np.vstack([(unit * with_band(found)).clip(0, 1), actual]))

    def forecasts(self) -> pd.DataFrame:
        if not self.labels:
            return BACKTEST_FORECASTS.empty()
        lengths = [path.shape[1] for path in self.paths]
        model, segment, history = (np.repeat(v, lengths) for v in zip(*self.labels, strict=True))
        horizon = np.concatenate([np.arange(1, length + 1) for length in lengths])
        names = np.array(self.today.quarters, dtype=object)
        rows = pd.DataFrame(
            np.hstack(self.paths).T, columns=["pd", "lower_80", "upper_80", "actual"]
        )
        return rows.assign(
            segment=segment,
            poisson_lambda=self.today.poisson_lambda,
            model=model,
            scheme=self.scheme,
            origin=names[history - 1],
            quarter=names[history - 1 + horizon],
            horizon=horizon,
        ).dropna(subset="actual")

    def problems(self) -> Iterator[tuple[str, str, float, str]]:
        for model, failed in self.failures.items():
            (first, cause), count = failed[0], len({origin for origin, _ in failed})
            problem = f"No forecast from {count} origin(s), the first being {first}. {cause}"
            yield self.scheme, model, self.today.poisson_lambda, problem


def _full_sample(today: Known, models: Mapping[str, Challenger], design: Design) -> _Record:
    record = _Record(today, FULL_SAMPLE, design.horizon)
    starts = [at_origin(today, origin) for origin in origins(today, FIRST_FULL_SAMPLE_ORIGIN)]
    for name, model in models.items():
        try:
            fitted = today.fitted(model)
        except ModelError as error:
            for known in starts:
                record.fail(name, known.origin, error)
            continue
        for known in starts:
            if known.books:
                record.run(name, model, known, fitted)
    return record


def _real_time(
    today: Known,
    models: Mapping[str, Challenger],
    backtest_terms: pd.DataFrame,
    method: FilterMethod,
    design: Design,
) -> _Record:
    record = _Record(today, REAL_TIME, design.horizon)
    span = origins(today, design.first_origin)
    terms = terms_in_force(backtest_terms, span)
    for origin in span:
        filtered = vintage(today, origin, today.poisson_lambda, method, design.first_origin)
        known = with_terms(filtered, terms.get(origin, {}))
        if lost := [segment for segment in filtered.books if segment not in known.books]:
            record.fail(ARX, origin, f'The terms of "{lost[0]}" could not be chosen or fitted.')
        for name, model in models.items():
            if known.books:
                record.run(name, model, known, None)
    return record


@takes_sources
def run_backtests(
    models: Mapping[str, Challenger],
    backtest_terms: pd.DataFrame,
    method: FilterMethod,
    design: Design,
    loss_books: pd.DataFrame | None = None,
    loss_roles: pd.DataFrame | None = None,
    macro_series: pd.DataFrame | None = None,
    **sources: Unpack[Sources],
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """`backtest_forecasts` and `challenger_problems`. Both are empty when history is too short.

    Given its three tables, the loss model runs too.
    """
    today, models = assemble(**sources), {**_PAPERS_MODELS, **models}
    if not origins(today, design.first_origin):
        return BACKTEST_FORECASTS.empty(), CHALLENGER_PROBLEMS.empty()
    if loss_books is not None:
        history = (loss_books, loss_roles, macro_series, sources["pd_history"])
        segments = segments_of(*history, LossSettings())
        replays = {n: Replays(s, sources["sample"], today.seed) for n, s in segments.items()}
        models[RECOMMENDED] = Continued(replays=replays)
    records = [
        _full_sample(today, models, design),
        _real_time(today, models, backtest_terms, method, design),
    ]
    problems = [problem for record in records for problem in record.problems()]
    return (
        pd.concat([record.forecasts() for record in records], ignore_index=True),
        pd.DataFrame(problems, columns=CHALLENGER_PROBLEMS.names),
    )
