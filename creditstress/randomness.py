"""Random streams that do not depend on what else is drawn, or in what order."""

import zlib

import numpy as np


def generator(seed: int, *purpose: str) -> np.random.Generator:
    """The stream of `seed` for one purpose, such as `("bootstrap", segment)`."""
    return np.random.default_rng([seed, *(zlib.crc32(word.encode()) for word in purpose)])
