"""What the page shows of one spot. Its address holds all that decides this."""

import json
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from hunl.agents.base import AgentError
from hunl.explore.ask import Answer, answer_of, hands_named
from hunl.explore.grade import grader_of
from hunl.explore.grader import can_grade
from hunl.explore.kinds import kinds_of_hands
from hunl.explore.web.site import Site
from hunl.game.cards import HANDS, format_cards, parse_cards
from hunl.game.cards.ranges import GRID_CELLS, GRID_NAMES
from hunl.game.rules import BOARD_SIZES, CALL, FOLD
from hunl.game.state import State
from hunl.results.attack import SpotGrid
from hunl.results.grid import action_groups, grid_of, grouped
from hunl.runtime.arrays import Floats

_DIFFERENCES = 8


class Panel(NamedTuple):
    """One agent's answer. The last axis of each array is the spot's actions."""

    answer: Answer
    probs: Floats  # [hand, action]
    overall: Floats
    grid: SpotGrid
    kinds: list[tuple[str, float, Floats]]  # each one's name, share of the range and strategy


def state_at(site: Site, query: Mapping[str, str]) -> State:
    """The board may hold cards that are not due yet, so that going back a street keeps them."""
    try:
        game = replace(site.game, **json.loads(query.get("game", "{}")))
    except (TypeError, json.JSONDecodeError):
        raise ValueError('the game is given by its changes, as in {"stacks":5000}') from None
    betting, board = "".join(query["betting"].lower().split()), parse_cards(query["board"])
    state = State.from_acpc(
        betting, board[: BOARD_SIZES[min(betting.rstrip("/").count("/"), 3)]], game
    )
    due = board[len(state.board) :][: state.cards_due]
    return state.deal(due) if 0 < len(due) == state.cards_due else state


def strategies(site: Site, state: State, query: Mapping[str, str]) -> dict[str, Any]:
    """For the template, at a state where a player acts. An agent that fails leaves the other."""
    answers, errors = [], []
    for name in dict.fromkeys(filter(None, (query["agent"], query["versus"]))):
        try:
            answers.append(answer_of(site.to_ask(name), site.versions[name], state))
        except (AgentError, ValueError) as error:
            errors.append(str(error))
    passive = {action: 0.0 for action in (FOLD, CALL) if state.is_legal(action)}
    groups = action_groups(state, passive, *(answer.overall for answer in answers))
    panels = [_panel(answer, groups) for answer in answers]
    if not panels:
        return {"groups": groups, "errors": errors}
    hand = query.get("hand") or GRID_NAMES[int(panels[0].grid.range.argmax())]
    try:
        hand, asked = hands_named(hand, state.board)
    except ValueError as error:  # such as a hand that a later card blocks
        hand, asked = hands_named(GRID_NAMES[int(panels[0].grid.range.argmax())], state.board)
        errors.append(str(error))
    cell = GRID_NAMES[GRID_CELLS[asked][0]]
    rows = np.flatnonzero(hands_named(cell, state.board)[1])[::-1]
    return {
        "groups": groups,
        "errors": errors,
        "panels": panels,
        "hand": hand,
        "cell": cell,
        "combos": {format_cards(HANDS[row]): row for row in rows},
        "differences": _differences(list(groups), *panels) if len(panels) == 2 else [],
        "ev": _expected_chips(site, state, query, groups),
        "can_grade": can_grade(state.game),
    }


def _panel(answer: Answer, groups: dict[str, list[int]]) -> Panel:
    probs, board = grouped(answer.actions, answer.policy, groups), answer.state.board
    shares = answer.weights / answer.weights.sum()
    kinds = [
        (name, share, shares[hands] @ probs[hands] / share)
        for name, hands in kinds_of_hands(board).items()
        if (share := shares[hands].sum()) >= 0.0005
    ]
    return Panel(answer, probs, shares @ probs, grid_of([*groups], probs, shares, board), kinds)


def _differences(words: list[str], first: Panel, second: Panel) -> list[tuple[int, float]]:
    """The cells that are played most differently, among those that both ranges hold most.

    The gap is the share of play that differs in folding, calling, raising or going all-in. Agents
    seldom share their sizes, so those do not count.
    """
    kinds = np.array(["raise" if each[:5] == "other" else each.split()[0] for each in words])
    change = (first.grid.strategy - second.grid.strategy) @ (kinds[:, None] == np.unique(kinds))
    gaps = np.abs(change).sum(axis=1) / 2
    weighted = gaps * np.minimum(first.grid.range, second.grid.range).clip(0)
    cells = sorted(np.argsort(-weighted)[:_DIFFERENCES].tolist(), key=lambda cell: -gaps[cell])
    return [(cell, gaps[cell]) for cell in cells if weighted[cell] > 0.001]


def _expected_chips(
    site: Site, state: State, query: Mapping[str, str], groups: dict[str, list[int]]
) -> tuple[str, Floats] | None:
    """Whose values they are, and [hand, action]. A saved solve's are there at once."""
    found = None
    for name in sorted(site.solves.keys() & {query["agent"], query["versus"]}):
        with suppress(ValueError):  # the spot is not in its tree
            found = name, *site.solves[name].action_values(state)
    if found is None and query.get("ev") and can_grade(state.game):
        advice = grader_of(1.0).advice(state, [group[0] for group in groups.values()])[-1]
        found = "belief-search", advice.actions, advice.chips
    if found is None:
        return None
    name, actions, chips = found
    is_known = [len(group) == 1 and group[0] in actions for group in groups.values()]
    return name, np.where(is_known, grouped(actions, chips, groups), np.nan)
