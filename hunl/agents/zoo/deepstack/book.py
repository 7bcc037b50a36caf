"""The pre-flop cache, or *book*: re-solves of the standard game's common lines, stored on disk."""

import hashlib
from pathlib import Path

import numpy as np

from hunl.agents.zoo.deepstack.continual_resolving import ContinualResolving
from hunl.agents.zoo.deepstack.lookahead import Lookahead, ResolveState
from hunl.game.cards.ranges import GRID_CELLS, GRID_HANDS
from hunl.game.state import State
from hunl.runtime.tensors import read_tensors, write_tensors
from hunl.solver import UpdateRule

BOOK_NAME = "preflop.safetensors"

_KIND, _FORMAT = "DeepStack's pre-flop cache", 1
# A cache from the first release does not record its update rule. This is that rule's `_rule_key`.
_UNNAMED_RULE = "fef7a8164d4e16a1"
_HASHED_ITERATIONS = 1000


def write_book(folder: Path, resolver: ContinualResolving, states: list[State]) -> None:
    """Store the re-solves at these pre-flop states, with one hand for each of the 169 classes."""
    tensors, lines = {}, {}
    for state in states:
        actions, probs, resolve_states, _ = resolver.lookahead(state)
        rows = np.vstack([probs, *resolve_states.values()])
        tensors[f"line {state.betting}"] = rows[:, GRID_HANDS].astype(np.float32)
        lines[state.betting] = actions, [later.betting for later in resolve_states]
    facts = {"lines": lines, **_key(resolver)}
    write_tensors(folder / BOOK_NAME, _KIND, _FORMAT, tensors, **facts)


def read_book(folder: Path, resolver: ContinualResolving) -> dict[State, Lookahead]:
    """The folder's cache. It is empty unless the resolver's networks and settings made it."""
    if not (folder / BOOK_NAME).is_file():
        return {}
    tensors, facts = read_tensors(folder / BOOK_NAME, _KIND, _FORMAT)
    if {"key": facts["key"], "rule": facts.get("rule", _UNNAMED_RULE)} != _key(resolver):
        return {}
    book = {}
    for betting, (actions, later) in facts["lines"].items():
        by_hand = tensors[f"line {betting}"][:, GRID_CELLS].astype(np.float64)
        probs, rest = np.split(by_hand, [len(actions)])
        rows = rest.reshape(len(later), len(ResolveState._fields), len(GRID_CELLS))
        resolve_states = {
            State.from_acpc(line): ResolveState(*fields)
            for line, fields in zip(later, rows, strict=True)
        }
        book[State.from_acpc(betting)] = Lookahead(tuple(actions), probs, resolve_states, None)
    return book


def _key(resolver: ContinualResolving) -> dict[str, str]:
    """All that a pre-flop re-solve depends on. Stored caches hold this text, so keep its form."""
    settings = resolver.settings
    menu = f"Menu({', '.join(map(str, settings.bets[0].levels))})"
    sizes = f"({menu}, {settings.iterations[0]}, {settings.omitted[0]}, {settings.all_flops})"
    return {
        "key": f"{resolver.intuition.fingerprint} {sizes}",
        "rule": _rule_key(settings.rules[0]),
    }


def _rule_key(rule: UpdateRule) -> str:
    """A hash of the update rule. Its discount is a function, so the function's values are hashed.

    `rule.omitted` is left out, since a re-solve uses `Settings.omitted` instead.
    """
    discounts = [rule.keep_positive(step) for step in range(1, _HASHED_ITERATIONS + 1)]
    numbers = rule.alternating, rule.keep_negative, rule.power, rule.by_stake, *discounts
    return hashlib.sha256(" ".join(f"{number:.9f}" for number in numbers).encode()).hexdigest()[:16]
