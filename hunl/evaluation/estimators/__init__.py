"""From played hands to win rates with intervals."""

import importlib

from hunl.evaluation.estimators.base import Estimator

# Each names a module of this package that defines an `ESTIMATOR`.
ESTIMATORS = ("aivat", "imaginary", "chips")


def estimator_named(name: str) -> Estimator:
    """The estimator called `name`. Raises ValueError if there is none."""
    if name not in ESTIMATORS:
        raise ValueError(f"unknown estimator {name!r}: use {', '.join(ESTIMATORS)}")
    estimator: Estimator = importlib.import_module(f"{__name__}.{name}").ESTIMATOR
    return estimator
