"""Markov chain Monte Carlo for a regression whose regime is set by a delayed threshold.

The coefficients and covariances integrate out, which leaves a marginal likelihood for each
threshold and delay. An iteration is then a collapsed Gibbs sweep: Metropolis steps for the delay,
the threshold given the delay, and each regime's Σ and B given both. A chain that conditioned the
threshold on B would hardly move, since B fits the months of its own regime.
"""

from dataclasses import dataclass

import numpy as np

from creditstress.arrays import FloatArray, IntArray
from creditstress.scenarios.minnesota import NormalWishart

CHAINS = 4
BURN_IN = 200
_PROPOSALS_PER_DELAY = 3


@dataclass(frozen=True)
class Draws:
    """Draws of one block, chain after chain. A single regime has an infinite threshold.

    `coefficients` is draws × regimes × k × n and `covariances` is draws × regimes × n × n.
    """

    coefficients: FloatArray
    covariances: FloatArray
    thresholds: FloatArray
    delays: IntArray

    def __len__(self) -> int:
        return len(self.delays)

    @property
    def regimes(self) -> int:
        return self.coefficients.shape[1]

    def thinned(self, count: int) -> "Draws":
        """At most `count` draws, evenly spaced."""
        return self.take(evenly_spaced(len(self), min(count, len(self))))

    def take(self, kept: IntArray) -> "Draws":
        return Draws(
            self.coefficients[kept],
            self.covariances[kept],
            self.thresholds[kept],
            self.delays[kept],
        )


def evenly_spaced(among: int, count: int) -> IntArray:
    return np.arange(count) * among // count


def candidate_thresholds(stress: FloatArray) -> FloatArray:
    """A threshold midway between each two neighbouring values of the index."""
    values = np.unique(stress)
    return (values[:-1] + values[1:]) / 2


def high_months(stress: FloatArray, thresholds: FloatArray) -> IntArray:
    """Delays × thresholds: how many months lie above. `stress` is months × delays."""
    return (stress.T[:, :, None] > thresholds).sum(axis=1)


def log_posterior(
    rows: FloatArray,
    stress: FloatArray,
    prior: NormalWishart,
    thresholds: FloatArray,
    high_range: tuple[int, int],
) -> FloatArray:
    """Delays × thresholds, up to a constant; −∞ where the high months fall outside their range."""
    counts = high_months(stress, thresholds)
    allowed = (counts >= high_range[0]) & (counts <= high_range[1])
    logs = np.full(counts.shape, -np.inf)
    for delay, (index, usable) in enumerate(zip(stress.T, allowed, strict=True)):
        ordered = rows[np.argsort(-index, kind="stable")]
        sums = np.cumsum(ordered[:, :, None] * ordered[:, None, :], axis=0)
        high = counts[delay, usable]
        logs[delay, usable] = prior.log_evidence(sums[high - 1], high) + prior.log_evidence(
            sums[-1] - sums[high - 1], len(rows) - high
        )
    return logs


def sample_one_regime(
    rows: FloatArray, prior: NormalWishart, length: int, random: np.random.Generator
) -> Draws:
    count = CHAINS * length
    coefficients, covariances = prior.updated(rows).draw(count, random)
    never = np.full(count, np.inf)
    return Draws(coefficients[:, None], covariances[:, None], never, np.ones(count, np.int64))


def sample_two_regimes(
    rows: FloatArray,
    stress: FloatArray,
    prior: NormalWishart,
    thresholds: FloatArray,
    high_range: tuple[int, int],
    length: int,
    random: np.random.Generator,
) -> Draws:
    """Four chains of `length` draws. `rows` is [X Y]; column d of `stress` is lagged d + 1."""
    logs = log_posterior(rows, stress, prior, thresholds, high_range)
    delay_logs = np.logaddexp.reduce(logs, axis=1)
    delays = np.concatenate([_delay_chain(delay_logs, c, length, random) for c in range(CHAINS)])
    chosen = np.empty_like(delays)
    for delay in np.unique(delays):
        weights = np.exp(logs[delay] - delay_logs[delay])
        at_delay = delays == delay
        chosen[at_delay] = random.choice(len(thresholds), at_delay.sum(), p=weights / weights.sum())

    k, n = prior.regressors, rows.shape[1] - prior.regressors
    coefficients, covariances = np.empty((len(delays), 2, k, n)), np.empty((len(delays), 2, n, n))
    for delay, candidate in np.unique(np.column_stack([delays, chosen]), axis=0):
        same = (delays == delay) & (chosen == candidate)
        high = stress[:, delay] > thresholds[candidate]
        for regime, its_rows in enumerate((rows[~high], rows[high])):
            drawn = prior.updated(its_rows).draw(int(same.sum()), random)
            coefficients[same, regime], covariances[same, regime] = drawn
    return Draws(coefficients, covariances, thresholds[chosen], delays + 1)


def _delay_chain(
    logs: FloatArray, chain: int, length: int, random: np.random.Generator
) -> IntArray:
    """A Metropolis chain over the possible delays. Each chain starts at a different one."""
    possible = np.flatnonzero(np.isfinite(logs))
    steps = _PROPOSALS_PER_DELAY * len(possible)
    proposals = random.choice(possible, (BURN_IN + length) * steps).tolist()
    allowances = random.exponential(size=len(proposals)).tolist()
    current, visited = possible[chain % len(possible)], []
    for proposal, allowance in zip(proposals, allowances, strict=True):
        if logs[current] - logs[proposal] < allowance:
            current = proposal
        visited.append(current)
    return np.array(visited[BURN_IN * steps :: steps], dtype=np.int64)
