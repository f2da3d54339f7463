"""Random streams that no other job or symbol can disturb."""

from hashlib import sha256

import numpy as np


def keyed_rng(seed: int, *keys: str | int) -> np.random.Generator:
    """A generator that depends on the seed and these keys alone."""
    return np.random.default_rng([seed, int.from_bytes(sha256(repr(keys).encode()).digest())])
