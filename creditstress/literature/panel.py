"""The panel error-correction model of total and impaired loans (Technical Report 113, §3.2)."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from creditstress import quarters
from creditstress.arrays import BoolArray, FloatArray, IntArray
from creditstress.challengers.cohorts import Cohorts
from creditstress.challengers.interface import SHARED, Book, Known, MacroPath, Parameters
from creditstress.errors import ModelError
from creditstress.literature.error_correction import (
    ErrorCorrection,
    estimate,
    lead_in,
    resample_blocks,
    simulate,
)
from creditstress.literature.polynomial import estimating, floor_of, with_intercept
from creditstress.literature.variables import (
    chosen_variables,
    require_values,
    sample_ranges,
    stored_ranges,
)
from creditstress.randomness import generator
from creditstress.settings.cdm import Variable
from creditstress.settings.literature import DrawSelection, PanelEcmSettings

TOTAL, IMPAIRED = "total_loans", "impaired_loans"
FEWEST_DRAWS_KEPT = 20
_PANELS = {"industry": "industries", "product": "products"}
_PARTS = ("long_run", "short_run", "long_run_errors", "short_run_errors", "residuals")


@dataclass(frozen=True)
class Loans:
    """One segment's amounts, shaped (horizon, 1 + draws). Column 0 has no residuals."""

    total: FloatArray
    impaired: FloatArray

    @property
    def ratio(self) -> FloatArray:
        return self.impaired / self.total

    def pds(self, book: Book, poisson_lambda: float) -> FloatArray:
        """The PD filter, continued along each path."""
        cohorts = Cohorts.of(book, poisson_lambda, len(self.total))
        grown = replace(cohorts, loans=self.total / book.total_loans[-1])
        return grown.pd_from_impaired_ratio(self.ratio).clip(0, 1)


def summed_variables(
    variables: Mapping[str, Variable], options: PanelEcmSettings
) -> tuple[str, ...]:
    """The variables that are changes, and whose running sum is the level that loans follow."""
    changes = {name for name, v in variables.items() if v.transform in ("growth", "difference")}
    return tuple(sorted(changes | set(options.growth_rates)))


def has_trend(options: PanelEcmSettings) -> bool:
    return not options.loan_drivers if options.trend is None else options.trend


def fit_panels(known: Known, options: PanelEcmSettings, summed: Sequence[str]) -> Parameters:
    """The industries form one panel, and the products another."""
    impaired_drivers = chosen_variables(known, options.impaired_drivers)
    loan_drivers = chosen_variables(known, options.loan_drivers)
    parameters = {SHARED: sample_ranges(known, impaired_drivers)}
    level = _levels(known.macro, [*loan_drivers, *impaired_drivers], summed)
    fixed = _fixed_terms(known.quarters[0], len(known.quarters), has_trend(options))
    last = np.flatnonzero(known.sample).max(initial=0)
    lent = [name for name, book in known.books.items() if np.isfinite(book.total_loans[last])]
    for panel, segments in _panels(known, lent):
        with estimating(f"The panel of {panel}"):
            floors = {name: _floor(known, name) for name in segments}
            total, impaired = _logs(known, floors)
            for_total = _beside(total, [level[name] for name in loan_drivers])[:, :, 1:]
            for_impaired = _beside(total, [level[name] for name in impaired_drivers])
            models = {
                TOTAL: estimate(total, fixed, for_total, known.sample, options),
                IMPAIRED: estimate(impaired, fixed[:, :1], for_impaired, known.sample, options),
            }
        for unit, segment in enumerate(segments):
            parameters[segment] = {"floor": np.array(floors[segment])} | {
                f"{explained} {part}": getattr(model, part).take(unit, int(part == "residuals"))
                for explained, model in models.items()
                for part in _PARTS
            }
    return parameters


def simulate_panels(
    parameters: Parameters,
    known: Known,
    path: MacroPath,
    options: PanelEcmSettings,
    summed: Sequence[str],
) -> dict[str, Loans]:
    """Total loans first, then impaired loans given those. The aggregate is the industries' sum."""
    start, impaired_drivers = lead_in(options), list(stored_ranges(parameters))
    level = _levels(path.macro, [*options.loan_drivers, *impaired_drivers], summed)
    level = {name: values[-start - path.horizon :, None, None] for name, values in level.items()}
    require_values(level, start)
    first = quarters.shift(known.origin, 1 - start)
    fixed = _fixed_terms(first, start + path.horizon, has_trend(options))
    covered = [name for name in known.books if name in parameters]
    if not covered:
        raise ModelError("No segment of its panels has loans where the path begins.")
    length = max(len(parameters[name][f"{IMPAIRED} residuals"]) for name in covered)
    rng = generator(known.seed, "panel error correction")
    rows = resample_blocks(length, path.horizon, options.block, options.draws, rng)
    loans: dict[str, Loans] = {}
    for _, segments in _panels(known, covered):
        fitted = [parameters[segment] for segment in segments]
        past = _logs(known, {segment: float(parameters[segment]["floor"]) for segment in segments})
        models = _model(fitted, TOTAL), _model(fitted, IMPAIRED)
        shocks = [_shocks(model.residuals, rows, length) for model in models]
        drivers = [level[name] for name in options.loan_drivers]
        total = simulate(models[0], past[0][-start:], fixed, drivers, shocks[0], options)
        drivers = [total, *(level[name] for name in impaired_drivers)]
        impaired = simulate(models[1], past[1][-start:], fixed[:, :1], drivers, shocks[1], options)
        total, impaired = np.exp(total[start:]), np.exp(np.minimum(impaired, total)[start:])
        loans |= {name: Loans(total[:, i], impaired[:, i]) for i, name in enumerate(segments)}
    return loans | _aggregate(known, loans)


def kept_draws(loans: Mapping[str, Loans], judgement: Sequence[DrawSelection]) -> BoolArray:
    """The draws that meet every criterion. Percentiles are those of all the draws."""
    kept = np.ones(next(iter(loans.values())).total.shape[1] - 1, dtype=bool)
    for entry in judgement:
        if entry.segment not in loans:
            raise ModelError(
                f'panel_ecm.judgement names "{entry.segment}", which the model does not project. '
                f"Choose from {', '.join(sorted(loans))}."
            )
        peaks = loans[entry.segment].ratio[:, 1:].max(axis=0)
        kept &= peaks >= (entry.floor or np.percentile(peaks, entry.percentile or 0))
        if kept.sum() < FEWEST_DRAWS_KEPT:
            raise ModelError(
                f'With the judgement on "{entry.segment}" under "{entry.scenario}", {kept.sum()} '
                f"of {len(kept):,} draws remain, and at least {FEWEST_DRAWS_KEPT} must. The "
                f"highest impaired ratio drawn there is {peaks.max():.4f}. Ease "
                "panel_ecm.judgement, or raise panel_ecm.draws."
            )
    return kept


def _panels(known: Known, segments: Sequence[str]) -> Iterator[tuple[str, list[str]]]:
    for kind, panel in _PANELS.items():
        if members := sorted(name for name in segments if known.books[name].kind == kind):
            yield panel, members


def _levels(
    macro: Mapping[str, FloatArray], names: Sequence[str], summed: Sequence[str]
) -> dict[str, FloatArray]:
    """A sum starts at the variable's first value, and is unknown from any gap on."""
    levels = {name: macro[name].copy() for name in names}
    for name in set(names) & set(summed):
        first = np.isfinite(levels[name]).argmax()
        levels[name][first:] = levels[name][first:].cumsum()
    return levels


def _fixed_terms(first: str, length: int, trend: bool) -> FloatArray:
    """The intercept, and with `trend` the years since 2000."""
    years = (quarters.ordinal(first) + np.arange(length)) / 4 - 2000
    return with_intercept([years])[:, : 1 + trend]


def _floor(known: Known, segment: str) -> float:
    book = known.books[segment]
    with estimating(f'"{segment}"'):
        return floor_of(book.impaired_loans / book.total_loans, known.sample)


def _logs(known: Known, floors: Mapping[str, float]) -> tuple[FloatArray, FloatArray]:
    """The logs of total and of impaired loans, each (quarters, units)."""
    total = np.column_stack([known.books[name].total_loans for name in floors])
    impaired = np.column_stack([known.books[name].impaired_loans for name in floors])
    return np.log(total), np.log(np.maximum(impaired, total * list(floors.values())))


def _beside(total: FloatArray, drivers: Sequence[FloatArray]) -> FloatArray:
    """(quarters, units, 1 + drivers): each unit's own loans, then the drivers that all share."""
    return np.dstack(np.broadcast_arrays(total, *(driver[:, None] for driver in drivers)))


def _model(fitted: Sequence[Mapping[str, FloatArray]], explained: str) -> ErrorCorrection:
    parts = {part: np.array([unit[f"{explained} {part}"] for unit in fitted]) for part in _PARTS}
    return ErrorCorrection(**parts | {"residuals": parts["residuals"].T})


def _shocks(residuals: FloatArray, rows: IntArray, length: int) -> FloatArray:
    """(horizon, units, 1 + draws), where `rows` index the sample's last `length` quarters.

    Every equation so gets the same past quarters. One with a shorter history wraps around.
    """
    aligned = residuals.take(np.arange(-length, 0), axis=0, mode="wrap")
    drawn = (aligned - aligned.mean(axis=0))[rows].swapaxes(1, 2)
    return np.concatenate([np.zeros_like(drawn[:, :, :1]), drawn], axis=2)


def _aggregate(known: Known, loans: Mapping[str, Loans]) -> dict[str, Loans]:
    """Nothing, unless the industries that were projected make up the whole aggregate."""
    industries = [name for name in loans if known.books[name].kind == "industry"]
    covered = sum(known.books[name].total_loans[-1] for name in industries)
    return {
        name: Loans(
            np.sum([loans[industry].total for industry in industries], axis=0),
            np.sum([loans[industry].impaired for industry in industries], axis=0),
        )
        for name, book in known.books.items()
        if book.kind == "aggregate" and np.isclose(covered, book.total_loans[-1], rtol=1e-9)
    }
