"""Where numbers come from: a market, the paper, or a seeded stream of random numbers."""

from hashlib import sha256

import numpy as np

# Every row of a table has one of these in `data_origin`.
SYNTHETIC = "synthetic stand-in"
MARKET = "market data"
PRINTED = "printed in the paper"
# What a table or a figure says of each.
NOTICES = {
    SYNTHETIC: "Synthetic stand-in data: not market data, and not the paper's data.",
    PRINTED: "From the tables published in Panov and Sirotkin, arXiv:1503.02214.",
    MARKET: "",
}


def origin(synthetic: bool) -> str:
    """The `data_origin` of results from bars."""
    return SYNTHETIC if synthetic else MARKET


def keyed_rng(seed: int, *keys: str | int) -> np.random.Generator:
    """A generator that depends on the seed and these keys alone, and on no other job or symbol."""
    return np.random.default_rng([seed, int.from_bytes(sha256(repr(keys).encode()).digest())])
