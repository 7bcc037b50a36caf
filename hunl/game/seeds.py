"""Independent random generators, each derived from a key such as ("deal", seed, hand number)."""

import hashlib

import numpy as np


def keyed_rng(*key: object) -> np.random.Generator:
    """The generator for a key of ints, strings and tuples of them, the same in every process.

    The key is hashed, so a bot cannot read the match's seed from the generator that it is given and
    work out the cards.
    """
    digest = hashlib.blake2b(repr(key).encode(), digest_size=16).digest()
    return np.random.default_rng(int.from_bytes(digest))
