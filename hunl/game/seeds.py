"""Random streams named by a key."""

import hashlib

import numpy as np


def stream(*key: object) -> np.random.Generator:
    """The generator for a key of ints, strings and tuples of them, the same in every process.

    The key is hashed, so a bot that is handed one stream cannot read the deal's seed from it.
    """
    digest = hashlib.blake2b(repr(key).encode(), digest_size=16).digest()
    return np.random.default_rng(int.from_bytes(digest))
