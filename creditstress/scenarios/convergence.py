"""Convergence diagnostics, as in Gelman and others, Bayesian Data Analysis, third edition."""

import numpy as np

from creditstress.arrays import FloatArray


def diagnostics(chains: FloatArray) -> tuple[FloatArray, FloatArray]:
    """Split R-hat and the effective sample size, from chains × draws × parameters.

    A parameter that never moves, such as a fixed threshold, has R-hat 1 and all its draws.
    """
    length = chains.shape[1] // 2
    halves = np.concatenate([chains[:, :length], chains[:, -length:]])
    total = len(halves) * length
    moves = np.ptp(halves, axis=(0, 1)) > 0
    r_hat, effective = np.ones(len(moves)), np.full(len(moves), float(total))

    halves = halves[:, :, moves]
    means = halves.mean(axis=1, keepdims=True)
    power = np.abs(np.fft.rfft(halves - means, 2 * length, axis=1)) ** 2
    autocovariances = np.fft.irfft(power.mean(axis=0), axis=0)[:length] / length
    within = autocovariances[0] * length / (length - 1)
    pooled = autocovariances[0] + means[:, 0].var(axis=0, ddof=1)
    # Chains stuck at different values have no variance within them.
    r_hat[moves] = np.sqrt(pooled / np.maximum(within, 1e-12 * pooled))

    correlations = 1 - (within - autocovariances) / pooled
    correlations[0] = 1
    pairs = correlations[: length - length % 2].reshape(length // 2, 2, -1).sum(axis=1)
    decreasing = np.minimum.accumulate(pairs, axis=0).clip(0)  # Geyer's initial sequence
    effective[moves] = total / np.maximum(2 * decreasing.sum(axis=0) - 1, 1)
    return r_hat, effective
