"""`hunl.ask`: what an agent does at one spot, and with which range it gets there."""

from dataclasses import dataclass, field, replace

import numpy as np

from hunl.agents.base import Agent
from hunl.agents.beliefs import action_masses, infer_range
from hunl.evaluation.play.entrant import Entrant, alone, require_game
from hunl.game.cards import HANDS, NUM_HANDS, Cards, format_cards, hand_index, live_hands
from hunl.game.cards.ranges import GRID_CELLS, GRID_NAMES
from hunl.game.rules import BOARD_SIZES, STREET_NAMES, Game
from hunl.game.stacks import Stacks, with_stacks
from hunl.game.state import State
from hunl.runtime.arrays import Bools, Floats

_CELLS = {name.upper(): cell for cell, name in enumerate(GRID_NAMES)}


@dataclass(frozen=True, eq=False)
class Answer:
    """An agent's strategy and range at one spot. Arrays over hands are in the order of `HANDS`."""

    agent: str
    """Its name."""
    version: int | None
    """That of a built-in agent."""
    state: State
    """The spot. The agent is `state.player`."""
    actions: tuple[int, ...]
    """Those that some hand takes, in rising order: `FOLD`, `CALL`, and totals to raise to."""
    policy: Floats = field(repr=False)
    """`policy[hand, i]` is the chance of `actions[i]`. Rows that the board blocks are 0."""
    range: Floats = field(repr=False)
    """Each hand's weight, with the largest at 1. All are 0 if the agent never gets here."""
    frequencies: list[float] | None
    """The share of the range that takes each action. None if the agent never gets here."""
    strategy: dict[str, list[float]] = field(repr=False)
    """The chance of each action with `hand`, or else with each starting hand, such as "AKs"."""
    hand: str | None
    """The hand that was asked about, as `strategy` spells it."""
    sampled_policy: bool
    """Whether the agent is a bot, whose policy and range are estimated from sampled actions."""
    versus: "Answer | None" = None
    """The other agent's answer, if one was named."""

    @property
    def reached(self) -> bool:
        """Whether the agent's own earlier actions ever lead here."""
        return self.frequencies is not None


def ask(
    agent: str | Agent,
    betting: str = "",
    *,
    board: Cards = "",
    hand: Cards | None = None,
    versus: str | Agent | None = None,
    game: Game | str = "hunl",
    stacks: Stacks | None = None,
) -> Answer:
    """An agent's strategy and range at one spot, in the seat that is to act.

    The range follows by Bayes' rule from that seat's earlier actions and the board. An agent also
    answers at a spot that it never reaches, and for a hand that is not in its range.

    Args:
        agent: A spec such as "equity" or "my_bot.py:MyAgent", or an agent.
        betting: The actions so far in ACPC notation, such as "r300c/c", or in Slumbot's, such as
            "b300c/k". Empty for the first one.
        board: The board cards dealt so far.
        hand: Two cards such as "AsKd", or a starting hand such as "AKs". It narrows `strategy`.
        versus: Another agent to ask the same, in the same seat.
        game: A `Game`, or the name of a preset.
        stacks: Overrides the stacks of that game: one number, or one for each position.

    Returns:
        An object with the `actions`, their `frequencies` over the `range`, the `strategy` by
        starting hand, and the `policy` for all 1,326 hands. `versus` holds the other agent's.

    Raises:
        ValueError: If an argument is wrong, nobody is to act at the spot, the board blocks `hand`,
            or an agent cannot play the game.
        AgentError: If an agent fails or breaks the interface.

    >>> answer = ask("always-raise", "r300c/c", board="Ks7d2c", hand="AsKd")
    >>> answer.actions, answer.strategy, answer.reached
    ((900,), {'AsKd': [1.0]}, True)
    >>> ask("always-call", "r300c/c", board="Ks7d2c").reached
    False
    """
    state = _decision(betting, board, with_stacks(game, stacks))
    asked = None if hand is None else hands_named(hand, state.board)
    entrants = [Entrant.of(agent), *([] if versus is None else [Entrant.of(versus)])]
    for entrant in entrants:  # a mistake in the second spec must not wait for the first's answer
        require_game(entrant, state.game)
    first, *others = (_answer(entrant, state, asked) for entrant in entrants)
    return replace(first, versus=others[0]) if others else first


def hands_named(hand: Cards, board: tuple[int, ...]) -> tuple[str, Bools]:
    """The usual spelling of "AsKd" or "AKs", and which of its hands the board leaves.

    Raises:
        ValueError: If it is neither kind of hand, or the board leaves none.
    """
    text = hand.strip().upper() if isinstance(hand, str) else ""
    cell = _CELLS.get(text, _CELLS.get(text[1::-1] + text[2:]))  # either rank may come first
    if cell is not None:
        name, members = GRID_NAMES[cell], np.equal(GRID_CELLS, cell)
    else:
        try:
            row = hand_index(hand)
        except ValueError as error:
            raise ValueError(f"give the hand as in AsKd, AKs, AKo or QQ: {error}") from None
        name, members = format_cards(HANDS[row]), np.equal(np.arange(NUM_HANDS), row)
    members &= live_hands(board)
    if not members.any():
        raise ValueError(f"nobody can hold {name} on the board {format_cards(board)}")
    return name, members


def _decision(betting: str, board: Cards, game: Game) -> State:
    if not isinstance(betting, str):
        raise ValueError(f"the betting is ACPC text such as 'r300c/c', not {betting!r:.60}")
    state = State.from_acpc("".join(betting.lower().split()), board, game)
    if state.is_terminal:
        raise ValueError(f"nobody is to act: the betting is over after {state.betting!r}")
    if state.cards_due:
        raise ValueError(
            f"the {STREET_NAMES[state.street]} after {state.betting!r} needs "
            f"{BOARD_SIZES[state.street]} board cards, not {len(state.board)}"
        )
    return state


def _answer(entrant: Entrant, state: State, asked: tuple[str, Bools] | None) -> Answer:
    agent = alone(entrant)
    policy = agent.policy(state)
    try:
        weights = infer_range(agent.policy, state, state.player)
    except ValueError:  # an agent's own faults are AgentErrors, so this is an action it never takes
        weights = np.zeros(NUM_HANDS)
    order = np.argsort(policy.actions)
    probs, masses = policy.probs[:, order], action_masses(weights, policy)[order]
    live = live_hands(state.board)
    cells = ((name, np.equal(GRID_CELLS, cell) & live) for cell, name in enumerate(GRID_NAMES))
    return Answer(
        agent=entrant.name,
        version=entrant.version,
        state=state,
        actions=tuple(sorted(policy.actions)),
        policy=probs,
        range=weights,
        frequencies=(masses / masses.sum()).tolist() if weights.any() else None,
        strategy={
            name: _mean_strategy(probs[members], weights[members])
            for name, members in ([asked] if asked else cells)
            if members.any()
        },
        hand=asked[0] if asked else None,
        sampled_policy=agent.is_black_box,
    )


def _mean_strategy(probs: Floats, weights: Floats) -> list[float]:
    """Weighted by the range, or evenly if none of these hands is in it."""
    mean = np.average(probs, axis=0, weights=weights if weights.any() else None)
    return [float(share) for share in mean]
