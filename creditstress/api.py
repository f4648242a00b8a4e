"""The filter, a fit and a what-if projection on DataFrames, by the pipeline's own functions."""

import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Literal, TypeVar

import numpy as np
import pandas as pd
from pydantic import ValidationError

from creditstress import quarters
from creditstress.cdm.fit import fit_arx, fit_quantile_models
from creditstress.cdm.history import filter_segments
from creditstress.cdm.predictors import wide
from creditstress.cdm.segments import CORPORATE, require_segments
from creditstress.cdm.terms import design, lost_rank, pd_name
from creditstress.errors import InputError, ModelError, SettingsError, suggestion
from creditstress.randomness import generator
from creditstress.release import Release
from creditstress.series.paths import without_derived
from creditstress.settings.base import Section
from creditstress.settings.cdm import (
    FilterSettings,
    LossSettings,
    ModelSettings,
    QuantileSettings,
    Window,
)
from creditstress.tables.history import ANCHOR_PDS
from creditstress.tables.models import COEFFICIENTS

WHAT_IF = "what_if"
_BOOK = "loans"
_SPARE_QUARTERS = 6

S = TypeVar("S", bound=Section)


@dataclass(frozen=True)
class Fit:
    """One model's rows of the tables with these names; `diagnostics` is its `fit_diagnostics`."""

    coefficients: pd.DataFrame
    diagnostics: pd.Series
    fitted_values: pd.DataFrame
    slope_tests: pd.DataFrame


@dataclass(frozen=True)
class WhatIf:
    """One scenario's rows of the release's tables, and the figures of its headline model."""

    projections: pd.DataFrame
    expected_losses: pd.DataFrame
    scenario_summary: pd.DataFrame
    bank_capital: pd.DataFrame = field(default_factory=pd.DataFrame)
    system_capital: pd.DataFrame = field(default_factory=pd.DataFrame)
    peak_pd: float | None = None
    cumulative_loss: float | None = None
    lowest_cet1_ratio: float | None = None
    warnings: tuple[str, ...] = ()


def _options(section: type[S], **values: Any) -> S:
    """Arguments, held to the same limits as the settings that they stand for."""
    try:
        return section(**values)
    except ValidationError as error:
        problem = error.errors()[0]
        raise SettingsError(f"{problem['input']!r} is not allowed: {problem['msg']}.") from None


def _by_quarter(data: pd.DataFrame | pd.Series, name: str) -> pd.DataFrame:
    """`data` as numbers with a row for every quarter of its span, from its column or its index."""
    frame = pd.DataFrame(data)
    frame = frame.set_index("quarter") if "quarter" in frame else frame
    labels = frame.index.astype("str")
    if not len(frame):
        raise InputError(f"{name} has no rows.")
    if len(odd := labels[~labels.str.match(quarters.PATTERN)]):
        raise InputError(
            f'{name} needs quarters such as "2019Q4" as its index or in a column `quarter`; it has '
            f'"{odd[0]}". For dates, use .to_period("Q").'
        )
    if labels.has_duplicates:
        raise InputError(
            f"{name} has {labels[labels.duplicated()][0]} more than once. Select one segment and λ."
        )
    try:
        numbers = frame.astype(float).set_axis(labels.rename("quarter"))
    except (TypeError, ValueError) as error:
        raise InputError(f"{name} must hold numbers alone ({error}).") from None
    _refuse(np.isinf(numbers).any(axis=1), f"{name} is infinite")
    return numbers.reindex(pd.Index(quarters.span(labels.min(), labels.max()), name="quarter"))


def _refuse(wrong: pd.Series, problem: str) -> None:
    if wrong.any():
        raise InputError(f"{problem} in {wrong.idxmax()}.")


def _probabilities(pds: pd.Series, name: str) -> pd.Series:
    table = _by_quarter(pds, name)
    if table.shape[1] != 1:
        raise InputError(f"{name} must be one Series of PDs, indexed by quarter.")
    values = table.iloc[:, 0]
    _refuse(
        (values < 0) | (values > 1), f"{name} must be quarterly fractions, but is outside 0 to 1"
    )
    return values


def filter_pd(
    loans: pd.DataFrame,
    anchor: pd.Series | None = None,
    *,
    scale: float | None = None,
    poisson_lambda: float = 3.0,
    start_rule: Literal["iterate", "steady_state"] = "iterate",
    excess: Literal["keep", "shrink"] = "keep",
    sample_end: str | None = None,
) -> pd.DataFrame:
    """The quarterly `pd`, `inflow`, `outflow` and `excess` behind one book of loans.

    `loans` has `total_loans` and `impaired_loans` by quarter. Set the level with `anchor`, observed
    quarterly PDs, or with `scale`, the share of the outflow that defaults. The iteration for the
    first flow stops at `sample_end`. The result's `attrs` hold the filter's diagnostics.
    """
    method = _options(
        FilterSettings,
        lambdas=(poisson_lambda,),
        headline=poisson_lambda,
        start_rule=start_rule,
        excess=excess,
    ).method
    if (anchor is None) == (scale is None) or not (scale is None or scale > 0):
        raise SettingsError("Set the PD's level with either an anchor or a scale above zero.")
    amounts = ["total_loans", "impaired_loans"]
    if absent := [name for name in amounts if name not in loans]:
        raise InputError(f"loans has no column {absent[0]}.")
    book = _by_quarter(loans.filter(["quarter", *amounts]), "loans")
    _refuse(book.isna().any(axis=1), "loans has no value")
    _refuse((book < 0).any(axis=1), "loans has a negative amount")
    _refuse(book["impaired_loans"] > book["total_loans"], "impaired_loans exceeds total_loans")
    anchors = ANCHOR_PDS.empty()
    if anchor is not None:
        observed = _probabilities(anchor, "anchor").reindex(book.index).dropna()
        if not observed.any():
            raise InputError("anchor has no PD above zero in the quarters of loans.")
        anchors = observed.rename("pd").reset_index().assign(segment=_BOOK)
    history, _, diagnostics = filter_segments(
        book.reset_index().assign(segment=_BOOK),
        anchors,
        poisson_lambda,
        method,
        _options(Window, end=sample_end).end,
        borrow={},
        scale={} if scale is None else {_BOOK: scale},
    )
    result = history.set_index("quarter")[["pd", "inflow", "outflow", "excess"]]
    result.attrs = diagnostics.drop(columns=["segment", "scale_from"]).to_dict("records")[0]
    return result


def fit_model(
    pds: pd.Series,
    predictors: pd.DataFrame,
    terms: Sequence[str],
    *,
    pd_lags: Literal[1, 2] = 2,
    start: str | None = None,
    end: str | None = None,
    resamples: int = 0,
    seed: int = 122,
) -> Fit:
    """The ARX model and the quantile regressions of `pds` on its own lags and on `terms`.

    `predictors` has a column for each variable, and a term is `NAME` or `NAME@LAG`. With
    `resamples`, a bootstrap adds the quantiles' standard errors and the slope tests.
    """
    model = _options(ModelSettings, terms=terms, pd_lags=pd_lags, reason="Given by the caller.")
    if resamples:
        _options(QuantileSettings, resamples=resamples)
    names = list(dict.fromkeys(term.partition("@")[0] for term in terms))
    for name in names:
        if name not in predictors or name in ("pd", "intercept"):
            known = [str(column) for column in predictors.columns if column != name]
            raise InputError(f'predictors has no variable "{name}".{suggestion(name, known)}')
    own = _probabilities(pds, "pds").rename(pd_name(_BOOK))
    variables = _by_quarter(predictors.filter(["quarter", *names]), "predictors")
    data = _by_quarter(pd.concat([own, variables], axis=1), "predictors")
    wanted = [*(f"pd@{lag + 1}" for lag in range(model.pd_lags)), *terms]
    found = design(data, _BOOK, wanted, _options(Window, start=start, end=end))
    if len(found.y) < (needed := len(wanted) + _SPARE_QUARTERS):
        raise ModelError(f"{len(found.y)} quarters have a PD and every term; {needed} are needed.")
    for term, causes in lost_rank(found).items():
        raise ModelError(f"{term} is an exact combination of {', '.join(causes)}. Remove one.")
    linear, diagnostics, fitted = fit_arx(found)
    rng = generator(seed, "bootstrap", CORPORATE)
    tails, slope_tests = fit_quantile_models(found, resamples, rng)
    coefficients = pd.concat([linear, tails], ignore_index=True)[COEFFICIENTS.names[2:]]
    return Fit(coefficients, pd.Series(diagnostics), fitted, slope_tests)


def scenario_path(release: Release, scenario: str) -> pd.DataFrame:
    """A scenario in levels, with a row for each quarter and a column for each series.

    Series that follow from the others by [derived] are left out, so that they follow a change.
    """
    rows = release.table("scenario_series")
    if scenario not in (known := sorted(set(rows["scenario"]))):
        raise InputError(
            f'Run {release.run_id} has no scenario "{scenario}". It has: {", ".join(known)}.'
        )
    path = wide(rows[rows["scenario"] == scenario], "series")
    derived = release.manifest["settings"]["derived"]
    return without_derived(path, release.table("macro_series"), derived)


def _losses(release: Release, lgd: float | Mapping[str, float]) -> LossSettings:
    if not isinstance(lgd, Mapping):
        return _options(LossSettings, lgd=lgd)
    books = (name for name in ("segment_loans", "loss_books") if name in release.tables)
    require_segments(lgd, {s for name in books for s in release.table(name)["segment"]}, "lgd")
    stored = release.manifest["settings"]["losses"]
    by_segment = stored["lgd_by_segment"] | dict(lgd)
    return _options(LossSettings, lgd=stored["lgd"], lgd_by_segment=by_segment)


def what_if(
    release: Release,
    path: pd.DataFrame | str | Path,
    *,
    poisson_lambda: float | None = None,
    lgd: float | Mapping[str, float] | None = None,
    scenario: str | None = None,
    baseline: str | None = None,
    percent: Sequence[str] = (),
    overlays_of: str | None = None,
) -> WhatIf:
    """Run a scenario through the release's fitted models, to losses and capital.

    `path` is a frame shaped like `scenario_path`'s, or a file in any form that can land. With a
    `baseline` it holds deviations from that scenario, which are added, or for the series in
    `percent` are in per cent. `scenario` names it. It takes the overlays of that name, or of the
    scenario `overlays_of`. `lgd` replaces every loss given default, or those of the segments that
    it names. Nothing is stored.
    """
    # The library's one import from above: only the graph knows how the models are joined.
    from assets.what_if.answer import answer

    if percent and baseline is None:
        raise SettingsError("percent describes deviations, and needs a baseline.")
    if isinstance(path, str | Path):
        given = Path(path)
    else:
        given = _by_quarter(path, "path")
        _refuse(given.isna().all(axis=1), "path has no value")
        scenario = scenario or WHAT_IF
    outcome = answer(
        release._layout,
        release.manifest,
        given,
        scenario,
        None
        if baseline is None
        else (baseline, [percent] if isinstance(percent, str) else percent),
        overlays_of,
        poisson_lambda,
        None if lgd is None else _losses(release, lgd),
    )
    for line in outcome.warnings:
        warnings.warn(line, stacklevel=2)
    tables = {
        name: table.reset_index(drop=True).assign(synthetic=release.synthetic)
        for name, table in vars(outcome).items()
        if isinstance(table, pd.DataFrame)
    }
    return WhatIf(**tables, **outcome.figures, warnings=(*outcome.warnings, *outcome.findings))
