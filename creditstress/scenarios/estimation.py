"""Estimate the threshold VAR, block by block, and summarise its posterior."""

import itertools
import math
from dataclasses import replace

import numpy as np
import pandas as pd

from creditstress.arrays import BoolArray, FloatArray, IntArray
from creditstress.errors import ModelError
from creditstress.randomness import generator
from creditstress.scenarios import sampler
from creditstress.scenarios.convergence import diagnostics
from creditstress.scenarios.minnesota import first_order_fit, minnesota_prior
from creditstress.scenarios.sampler import CHAINS, Draws
from creditstress.scenarios.system import (
    Block,
    blocks_of,
    draws_table,
    flattened,
    history_of,
    largest_roots,
    memory_of,
    parameter_labels,
    regime_names,
)
from creditstress.scenarios.variables import excluded, in_window
from creditstress.settings.scenarios import SamplerSettings, VarModel

# Eigenvalues are the dearest thing to compute, so each chain gives only this many.
_ROOTS_PER_CHAIN = 125
_SUMMARY_COLUMNS = 100
_FEWEST_STABLE = 20


def estimate(
    variables: pd.DataFrame, model: VarModel, seed: int
) -> tuple[pd.DataFrame, pd.DataFrame, pd.DataFrame, pd.DataFrame]:
    """The stored draws, the parameters' summary, each month's regime, and the regime shares."""
    history = history_of(variables, model)
    sample = sample_months(history.index, model)
    _require_usable(history, sample, variables, model)
    names, memory = tuple(history.columns), memory_of(model)
    stored, summaries, regimes, probabilities = [], [], [], {}
    for block in blocks_of(model):
        draws = sample_block(history.to_numpy(), sample, block, model, seed)
        stored.append(draws_table(block, names, stable_draws(block, draws, model.sampler)))
        stress = history.iloc[:, block.stress].to_numpy()
        high = high_regime(stress, np.arange(memory, len(history)), draws)
        summaries.append(_summary(block, names, draws, high[:, sample - memory].mean(axis=1)))
        if block.name == "exogenous":
            continue
        probabilities[block.name] = high.mean(axis=0)[sample - memory]
        columns = {"block": block.name, "month": history.index[memory:], "stress": stress[memory:]}
        estimated_on = np.isin(np.arange(memory, len(history)), sample)
        regimes.append(
            pd.DataFrame(columns).assign(high_probability=high.mean(0), estimated_on=estimated_on)
        )
    return pd.concat(stored), pd.concat(summaries), pd.concat(regimes), _shares(probabilities)


def sample_months(index: pd.Index, model: VarModel) -> IntArray:
    """The positions of the months to explain: in the window, with no excluded month as a lag."""
    memory = memory_of(model)
    touched = pd.Series(excluded(index, model), dtype=float).rolling(memory + 1).sum()
    return np.flatnonzero(in_window(index, model) & (touched == 0).to_numpy())


def high_regime(stress: FloatArray, months: IntArray, draws: Draws) -> BoolArray:
    """Draws × months: whether stress, the draw's delay earlier, was above its threshold."""
    return stress[months - draws.delays[:, None]] > draws.thresholds[:, None]


def sample_block(
    values: FloatArray, sample: IntArray, block: Block, model: VarModel, seed: int
) -> Draws:
    """Posterior draws in the variables' own units. `values` is months × all variables."""
    persistence, scales = first_order_fit(values[sample], values[sample - 1])
    centres = values[sample].mean(axis=0)
    standard = (values - centres) / scales
    regressors = standard[sample[:, None] - block.lags, block.sources]
    rows = np.column_stack([np.ones(len(sample)), regressors, standard[sample, block.columns]])
    prior = minnesota_prior(
        persistence[block.columns], block.lags, model.prior.tightness, model.prior.decay
    )
    length, random = math.ceil(model.sampler.draws / CHAINS), generator(seed, "ramm", block.name)
    if block.regimes == 1:
        draws = sampler.sample_one_regime(rows, prior, length, random)
    else:
        stress = values[sample[:, None] - np.arange(1, model.prior.max_delay + 1), block.stress]
        thresholds, high_range = _possible_splits(stress, block.name, model)
        draws = sampler.sample_two_regimes(
            rows, stress, prior, thresholds, high_range, length, random
        )
    return _in_own_units(draws, block, centres, scales)


def stable_draws(block: Block, draws: Draws, settings: SamplerSettings) -> Draws:
    """`settings.stored` draws from all over the chains, none of them explosive.

    A few explosive paths would soon dominate the mean of all. Scarce draws are used repeatedly.
    """
    stride, found = max(len(draws) // settings.stored, 1), np.empty(0, dtype=np.int64)
    for first in range(stride):
        batch = np.arange(first, len(draws), stride)
        roots = largest_roots(block, draws.coefficients[batch]).max(axis=1)
        found = np.r_[found, batch[roots <= settings.max_root]]
        if len(found) >= settings.stored:
            break
    if len(found) < _FEWEST_STABLE:
        raise ModelError(
            f"The {block.name} block is explosive: only {len(found)} of {len(draws)} draws have "
            f"their roots within ramm.sampler.max_root = {settings.max_root:g}. Take series that "
            'trend with transform = "growth", lower ramm.prior.tightness, or exclude outliers.'
        )
    return draws.take(np.sort(found)[sampler.evenly_spaced(len(found), settings.stored)])


def high_range_of(months: int, model: VarModel) -> tuple[int, int]:
    """The fewest and the most high-stress months that an estimated threshold may give."""
    least, (lower, upper) = model.prior.min_months, model.prior.high_share
    return max(least, math.ceil(lower * months)), min(months - least, math.floor(upper * months))


def _possible_splits(
    stress: FloatArray, block: str, model: VarModel
) -> tuple[FloatArray, tuple[int, int]]:
    months, least, fixed = len(stress), model.prior.min_months, model.economies[block].threshold
    if fixed is None:
        thresholds, (fewest, most) = (
            sampler.candidate_thresholds(stress),
            high_range_of(months, model),
        )
    else:
        thresholds, (fewest, most) = np.array([fixed]), (least, months - least)
    counts = sampler.high_months(stress, thresholds)
    if ((counts >= fewest) & (counts <= most)).any():
        return thresholds, (fewest, most)
    if fixed is not None:
        high = int(counts[0, 0])
        raise ModelError(
            f"ramm.{block}.threshold = {fixed:g} leaves {high} months in the high-stress regime "
            f"and {months - high} in the low, and a regime needs {least} (ramm.prior.min_months). "
            f"The index runs from {stress.min():.3g} to {stress.max():.3g}. Move the threshold, "
            "or remove it to have it estimated."
        )
    raise ModelError(
        f"The {block} block has too few observations for two regimes: no threshold on "
        f'"{model.economies[block].stress}" gives each regime {least} of the {months} months '
        f"(ramm.prior.min_months) with {model.prior.high_share[0]:.0%} to "
        f"{model.prior.high_share[1]:.0%} of them in high stress (ramm.prior.high_share). "
        f"Use a longer sample, widen those limits, or set ramm.{block}.regimes = 1."
    )


def _require_usable(
    history: pd.DataFrame, sample: IntArray, variables: pd.DataFrame, model: VarModel
) -> None:
    if len(sample) < model.prior.min_months:
        spans = variables.groupby("variable").month.agg(["min", "max"])
        raise ModelError(
            f"The threshold VAR has only {len(sample)} months to be estimated on, and needs "
            f'{model.prior.min_months}. "{spans["min"].idxmax()}" starts in {spans["min"].max()} '
            f'and "{spans["max"].idxmin()}" ends in {spans["max"].min()}. Supply longer series, '
            "or check ramm.start, ramm.end and ramm.exclude."
        )
    for name in history:
        values = history[name].to_numpy()
        spread = min(np.ptp(values[sample]), np.ptp(values[sample - 1]))
        if spread <= 1e-9 * np.abs(values[sample]).max():
            raise ModelError(
                f'"{name}" does not vary over the estimation sample. Take it out of [ramm].'
            )
    sizes, directions = np.linalg.eigh(np.corrcoef(history.to_numpy()[sample].T))
    if sizes[0] < 1e-10:
        tied = history.columns[np.abs(directions[:, 0]) > 1e-3]
        raise ModelError(
            f"The variables {', '.join(tied)} are tied by an identity. Take one out of [ramm]; "
            "as a macro series it will still follow the others."
        )


def _in_own_units(draws: Draws, block: Block, centres: FloatArray, scales: FloatArray) -> Draws:
    own = scales[block.columns]
    coefficients = draws.coefficients * own / np.r_[1, scales[block.sources]][:, None]
    shift = centres[block.columns] - centres[block.sources] @ coefficients[:, :, 1:]
    coefficients[:, :, 0] += shift
    covariances = draws.covariances * np.outer(own, own)
    return replace(draws, coefficients=coefficients, covariances=covariances)


def _describe(values: FloatArray) -> pd.DataFrame:
    """A row for each column of draws × parameters."""
    r_hat, effective = diagnostics(values.reshape(CHAINS, -1, values.shape[1]))
    lower, median, upper = np.quantile(values, [0.1, 0.5, 0.9], axis=0)
    spread = {"mean": values.mean(axis=0), "median": median, "lower_80": lower, "upper_80": upper}
    return pd.DataFrame(spread | {"r_hat": r_hat, "effective_draws": effective})


def _summary(
    block: Block, names: tuple[str, ...], draws: Draws, high_shares: FloatArray
) -> pd.DataFrame:
    labels, values, last = parameter_labels(block, names), flattened(draws), names[block.stress]
    parts = np.array_split(values, math.ceil(len(labels) / _SUMMARY_COLUMNS), axis=1)
    parts.append(largest_roots(block, draws.thinned(CHAINS * _ROOTS_PER_CHAIN).coefficients))
    derived = [(block.name, regime, "root", last, last) for regime in regime_names(block)]
    if block.regimes == 2:
        parts.append(high_shares[:, None])
        derived.append((block.name, "all", "high_share", last, last))
    labels = pd.concat([labels, pd.DataFrame(derived, columns=labels.columns)], ignore_index=True)
    return labels.join(pd.concat(map(_describe, parts), ignore_index=True))


def _shares(high: dict[str, FloatArray]) -> pd.DataFrame:
    """The blocks' posteriors are independent, so their probabilities multiply."""
    chances = {block: {"low": 1 - p, "high": p} for block, p in high.items()}
    foreign = chances.get("foreign", {"none": np.ones(1)})
    pairs = itertools.product(foreign.items(), chances["domestic"].items())
    rows = [(abroad, home, float(np.mean(p * q))) for (abroad, p), (home, q) in pairs]
    return pd.DataFrame(rows, columns=["foreign_regime", "domestic_regime", "share"])
