"""The paper's models run through history on macro data alone (Figures 4, 6 and 7, and §3.5)."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any, Unpack

import numpy as np
import pandas as pd

from creditstress.arrays import FloatArray
from creditstress.cdm.projection import DECILES, MODELS, Equation, State, simulate
from creditstress.cdm.terms import INTERCEPT, is_pd
from creditstress.challengers.interface import Known, MacroPath
from creditstress.challengers.known import (
    Sources,
    actual_path,
    assemble,
    at_origin,
    only,
    takes_sources,
)
from creditstress.challengers.models.autoregressive import ARX, SIGMA, Ar2, Arx, as_equation
from creditstress.challengers.running import forecast, with_band
from creditstress.challengers.system import regressor_history, source_of
from creditstress.econometrics.quantile import fit_quantiles
from creditstress.errors import InputError, ModelError
from creditstress.settings.cdm import FilterMethod, PathSettings
from creditstress.tables.validation import BACKTEST_PEAKS, BACKTEST_REPLAYS
from creditstress.validation.vintages import (
    FULL_SAMPLE,
    REAL_TIME,
    as_regressors,
    origins,
    quarters_left,
    terms_in_force,
    vintage,
    with_terms,
)

WHOLE_SAMPLE = "whole_sample"
_MOST_PEAKS = 2  # as in Figure 6
_LEAST_PROMINENCE = 0.2  # of the PD's range
_LONGEST_RISE = 12
_AFTER_PEAK = 4


def past_peaks(pds: FloatArray) -> list[tuple[int, int]]:
    """The most prominent peaks' positions, each after that of the trough that leads to it."""
    from scipy.signal import find_peaks

    peaks, found = find_peaks(pds, prominence=_LEAST_PROMINENCE * np.ptp(pds))
    chosen = np.sort(peaks[np.argsort(-found["prominences"], kind="stable")[:_MOST_PEAKS]])
    earliest = np.maximum(chosen - _LONGEST_RISE, 0)
    return [
        (int(first + pds[first:peak].argmin()), int(peak))
        for first, peak in zip(earliest, chosen, strict=True)
    ]


def _behind(known: Known, segment: str) -> Known:
    """The segment and those whose PDs its model leans on."""
    needed = [segment]
    for name in needed:
        sources = [source_of(term, name) for term in known.books[name].terms if is_pd(term)]
        needed += [source for source in dict.fromkeys(sources) if source not in needed]
    return only(known, needed)


def _equations(known: Known) -> list[Equation]:
    """The ARX and, but for industries, the quantile regressions."""
    system = []
    for segment, fitted in Arx().fit(known).items():
        book, (terms, linear) = known.books[segment], as_equation(fitted)
        estimates = np.repeat(linear, 1 + len(DECILES), axis=0)
        if book.kind != "industry":
            x = np.column_stack([np.ones(len(book.pd)), regressor_history(known, segment, terms)])
            rows = known.sample & np.isfinite(book.pd) & np.isfinite(x).all(axis=1)
            estimates[1:] = fit_quantiles(x[rows], book.pd[rows], np.array(DECILES) / 100)
        system.append(Equation(segment, (INTERCEPT, *terms), estimates, float(fitted[SIGMA])))
    return system


@dataclass(frozen=True)
class _Replay:
    """Models fitted on `fitted_on`, started from `start`, and set beside what is known `today`."""

    scheme: str
    today: Known
    fitted_on: Known
    start: Known
    path: MacroPath

    def rows(self, segment: str, episode: str, paths: Mapping[str, FloatArray]) -> pd.DataFrame:
        """Each of `paths` has the PD and its band as rows."""
        ahead = slice(self.path.history, self.path.history + self.path.horizon)
        book = self.today.books[segment]
        values = np.hstack(list(paths.values())) * book.scale / self.start.books[segment].scale
        rows = pd.DataFrame(values.clip(0, 1).T, columns=["pd", "lower_80", "upper_80"])
        return rows.assign(
            segment=segment,
            poisson_lambda=self.today.poisson_lambda,
            model=np.repeat(list(paths), self.path.horizon),
            scheme=self.scheme,
            episode=episode,
            origin=self.start.origin,
            quarter=self.today.quarters[ahead] * len(paths),
            actual=np.tile(book.pd[ahead], len(paths)),
        ).dropna(subset="actual")

    def linear(self, model: Arx, segment: str) -> FloatArray:
        return with_band(forecast(model, model.fit(self.fitted_on), self.start, self.path)[segment])

    def whole_sample(self, segment: str) -> pd.DataFrame:
        paths = {ARX: self.linear(Arx(), segment), "ar2": self.linear(Ar2(), segment)}
        return self.rows(segment, WHOLE_SAMPLE, paths)

    def through_peak(self, segment: str, peak: str, timing: PathSettings) -> pd.DataFrame:
        system = _equations(self.fitted_on)
        future = pd.DataFrame({name: x[self.path.history :] for name, x in self.path.macro.items()})
        known = pd.concat([as_regressors(self.start), future.reindex(range(self.path.horizon))])
        state = State(known.to_numpy(dtype=float)[np.newaxis], list(known.columns))
        pds = simulate(system, state, self.path.horizon, timing)[0][0]
        own, blank = (
            pds[list(self.fitted_on.books).index(segment)],
            np.full(self.path.horizon, np.nan),
        )
        paths = {
            model: np.array([row, blank, blank]) for model, row in zip(MODELS, own, strict=True)
        }
        return self.rows(segment, peak, paths | {ARX: self.linear(Arx(), segment)})


def _match(replayed: pd.DataFrame) -> dict[str, Any]:
    """A row of `backtest_peaks` from the replays of one peak."""
    first, highest = replayed.iloc[0], replayed.groupby("model")["pd"].max()
    peak = replayed.loc[replayed["quarter"] == first["episode"], "actual"].iloc[0]
    deciles = highest[[f"q{decile}" for decile in DECILES]]
    return dict(first[["segment", "poisson_lambda", "scheme", "origin"]]) | {
        "peak_quarter": first["episode"],
        "peak_pd": peak,
        "arx_peak": highest[ARX],
        "arx_upper_peak": replayed["upper_80"].max(),
        "quantile_path_peak": highest["quantile_path"],
        "nearest_model": (deciles - peak).abs().idxmin(),
        "reaching_model": next(iter(deciles.index[deciles >= peak]), None),
    }


def _segment_replays(
    today: Known,
    segment: str,
    terms: Mapping[str, Mapping[str, tuple[str, ...]]],
    method: FilterMethod,
    first_origin: int,
    timing: PathSettings,
) -> Iterator[pd.DataFrame]:
    """What the data do not allow, such as a real-time replay of an early peak, is left out."""

    def replay(scheme: str, origin: str, longest: int) -> _Replay | None:
        fitted_on, start = today, at_origin(today, origin)
        if scheme == REAL_TIME:
            filtered = vintage(today, origin, today.poisson_lambda, method, first_origin)
            fitted_on = start = with_terms(filtered, terms.get(origin, {}))
        path = actual_path(today, origin, min(longest, quarters_left(today, origin)))
        complete = start.books.keys() == today.books.keys() and path.horizon
        return _Replay(scheme, today, fitted_on, start, path) if complete else None

    # The paper starts from the sample's first two quarters.
    inside = np.flatnonzero(today.sample & np.isfinite(today.books[segment].pd))[1:]
    if len(inside) < 2:
        return
    span = [today.quarters[index] for index in inside]
    starts = {FULL_SAMPLE: span, REAL_TIME: span[first_origin - 2 :]}
    peaks = past_peaks(today.books[segment].pd[inside])
    for scheme, allowed in starts.items():
        episodes = [(origin, len(span), None) for origin in allowed[:1]] + [
            (span[trough], peak - trough + _AFTER_PEAK, span[peak]) for trough, peak in peaks
        ]
        for origin, longest, peak in episodes:
            if found := origin in allowed and replay(scheme, origin, longest):
                try:
                    yield (
                        found.through_peak(segment, peak, timing)
                        if peak
                        else found.whole_sample(segment)
                    )
                except (ModelError, InputError):
                    continue  # the forecasts from the same origin report the cause


@takes_sources
def replay_history(
    backtest_terms: pd.DataFrame,
    method: FilterMethod,
    first_origin: int,
    timing: PathSettings,
    **sources: Unpack[Sources],
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """`backtest_replays` and `backtest_peaks`. Both are empty when history is too short."""
    today = assemble(**sources)
    terms = terms_in_force(backtest_terms, origins(today, first_origin))
    frames = [
        rows
        for segment in (today.books if terms else ())
        for rows in _segment_replays(
            _behind(today, segment), segment, terms, method, first_origin, timing
        )
        if len(rows)
    ]
    peaks = [_match(rows) for rows in frames if rows["episode"].iloc[0] != WHOLE_SAMPLE]
    return BACKTEST_REPLAYS.stack(frames), BACKTEST_PEAKS.conform(pd.DataFrame(peaks))
