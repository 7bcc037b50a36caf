"""A table of text, and the way that numbers are written in one."""

import math
from typing import NamedTuple

from hunl.evaluation.estimators.intervals import Bound
from hunl.evaluation.reports.rows import Row

CAVEAT_MARK = "†"


class Table(NamedTuple):
    title: str
    header: list[str]
    rows: list[list[str]]  # each starts with its label
    notes: list[str]


def estimate_text(row: Row, sign: int = 1) -> str:
    """With its interval, and marked if that may be too narrow."""
    return marked(with_interval(sign * row.mbb, row.ci95), bool(row.caveat))


def with_interval(mbb: float, ci95: float) -> str:
    """Whole mbb/g, or tenths where the interval is too tight for that.

    >>> with_interval(-1234.56, 78.9), with_interval(12.34, 0.46), with_interval(750.0, 1e-12)
    ('-1,235 ± 79', '12.3 ± 0.5', '750 ± 0')
    """
    digits = 1 if 0.05 <= ci95 < 2 else 0
    return f"{format_number(mbb, digits)} ± {format_number(ci95, digits)}"


def format_number(value: float, digits: int = 0) -> str:
    return f"{value:z,.{digits}f}" if math.isfinite(value) else "?"


def marked(text: str, has_caveat: bool) -> str:
    return f"{text} {CAVEAT_MARK}" if has_caveat else text


def bound_text(bound: Bound, has_caveat: bool) -> str:
    return marked("{} [{}, {}]".format(*map(format_number, bound)), has_caveat)
