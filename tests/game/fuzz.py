"""Seeded damage to well-formed text, for testing parsers."""

import contextlib
import random

SPLICES = [
    *("0", "1", "-1", "0.5", "1e400", "nan", "inf", "true", "9" * 23, "[]", "[[1]]", "{}"),
    *("r", "f", "c", "p1", "p3", "sm", "??", "As"),
    *"\n\r\0\ufeff:|/#%=,[]'\"\\ ²٣İ",
    "9" * 5000,
    "%ff",
    "\n[x]\n",
]


def mutate(text, rng):
    mutant = text
    for _ in range(rng.randint(1, 3)):
        cut, other = rng.randrange(len(mutant) + 1), rng.randrange(len(text))
        splice = rng.choice(["", text[other : other + 9], rng.choice(SPLICES)])
        mutant = mutant[:cut] + splice + mutant[cut + rng.choice([0, 1, 1, 2, 5]) :]
    return mutant


def accepted(parse, samples, count=2000):
    """Parse damaged copies of the samples, and return the results of those that were accepted.

    Any error other than ValueError fails the test.
    """
    rng, results = random.Random(0), []
    for _ in range(count):
        with contextlib.suppress(ValueError):
            results.append(parse(mutate(rng.choice(samples), rng)))
    assert count / 100 < len(results) < count
    return results
