"""The pre-flop cache on disk: common lines of the standard game, re-solved beforehand."""

import hashlib
from pathlib import Path

import numpy as np

from hunl.agents.deepstack.continual_resolving import ContinualResolving
from hunl.agents.deepstack.lookahead import Knowledge, Lookahead
from hunl.game.ranges import GRID_CELLS, GRID_HANDS
from hunl.game.state import State
from hunl.runtime.tensors import read_tensors, write_tensors
from hunl.solver import UpdateRule

BOOK_NAME = "preflop.safetensors"

_KIND, _FORMAT = "DeepStack's pre-flop cache", 1
# The first release's caches name no update rule. This is the `_rule_key` of the one that made them.
_UNNAMED_RULE = "fef7a8164d4e16a1"
_DESCRIBED_ITERATIONS = 1000


def write_book(folder: Path, resolver: ContinualResolving, states: list[State]) -> None:
    tensors, lines = {}, {}
    for state in states:
        actions, probs, knowledge_after, _ = resolver.lookahead(state)
        rows = np.vstack([probs, *knowledge_after.values()])
        tensors[f"line {state.betting}"] = rows[:, GRID_HANDS]
        lines[state.betting] = actions, [later.betting for later in knowledge_after]
    facts = {"lines": lines, **_key(resolver)}
    write_tensors(folder / BOOK_NAME, _KIND, _FORMAT, tensors, **facts)


def read_book(folder: Path, resolver: ContinualResolving) -> dict[State, Lookahead]:
    """The folder's cache, if it has one that was made with these networks and settings."""
    if not (folder / BOOK_NAME).is_file():
        return {}
    tensors, facts = read_tensors(folder / BOOK_NAME, _KIND, _FORMAT)
    if {"key": facts["key"], "rule": facts.get("rule", _UNNAMED_RULE)} != _key(resolver):
        return {}
    book = {}
    for betting, (actions, later) in facts["lines"].items():
        probs, rest = np.split(tensors[f"line {betting}"][:, GRID_CELLS], [len(actions)])
        rows = rest.reshape(len(later), len(Knowledge._fields), len(GRID_CELLS))
        knowledge_after = {
            State.from_acpc(line): Knowledge(*own) for line, own in zip(later, rows, strict=True)
        }
        book[State.from_acpc(betting)] = Lookahead(tuple(actions), probs, knowledge_after, None)
    return book


def _key(resolver: ContinualResolving) -> dict[str, str]:
    """What a pre-flop re-solve depends on. Users' caches hold this text, so its form is fixed."""
    settings = resolver.settings
    menu = f"Menu({', '.join(map(str, settings.bets[0].levels))})"
    sizes = f"({menu}, {settings.iterations[0]}, {settings.omitted[0]}, {settings.all_flops})"
    return {
        "key": f"{resolver.intuition.fingerprint} {sizes}",
        "rule": _rule_key(settings.rules[0]),
    }


def _rule_key(rule: UpdateRule) -> str:
    """A function has no lasting name, so the discount is known by its values.

    `rule.omitted` is left out, since the settings' own share replaces it.
    """
    discounts = [rule.keep_positive(step) for step in range(1, _DESCRIBED_ITERATIONS + 1)]
    numbers = rule.alternating, rule.keep_negative, rule.power, rule.by_stake, *discounts
    return hashlib.sha256(" ".join(f"{number:.9f}" for number in numbers).encode()).hexdigest()[:16]
