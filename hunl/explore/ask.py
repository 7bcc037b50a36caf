"""`hunl.ask`: what an agent does at one spot, and with which range it gets there."""

from dataclasses import dataclass, field, replace

import numpy as np

from hunl.agents.adapters.checked import CheckedAgent
from hunl.agents.adapters.solution import SolutionAgent
from hunl.agents.base import Agent
from hunl.agents.beliefs import action_masses, likelihood, rescaled, update_range
from hunl.evaluation.play.entrant import Entrant, alone, require_game
from hunl.game.cards import HANDS, NUM_HANDS, Cards, format_cards, hand_index, live_hands
from hunl.game.cards.ranges import GRID_CELLS, GRID_NAMES
from hunl.game.rules import BOARD_SIZES, STREET_NAMES, Game
from hunl.game.stacks import Stacks, with_stacks
from hunl.game.state import State
from hunl.results.grid import grid_of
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

    @property
    def weights(self) -> Floats:
        """The range, or for an agent that never gets here, all hands that the board leaves."""
        return self.range if self.reached else 1.0 * live_hands(self.state.board)

    @property
    def overall(self) -> dict[int, float]:
        """The share of those `weights` that takes each action."""
        return dict(zip(self.actions, self.weights @ self.policy / self.weights.sum(), strict=True))

    def notes(self) -> list[str]:
        """What a reader of its figures must know."""
        sampled = (
            f"{self.agent} is a bot, so its policy is only sampled: these figures are estimates "
            "unless it never randomises."
        )
        unreached = (
            f"{self.agent} never reaches this spot{' in these samples' * self.sampled_policy}: no "
            "hand takes all of this seat's earlier actions. Its answer is shown for all hands, "
            "weighted evenly."
        )
        return [sampled] * self.sampled_policy + [unreached] * (not self.reached)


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
    first, *others = (answer_of(alone(each), each.version, state, asked) for each in entrants)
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


def answer_of(
    agent: CheckedAgent, version: int | None, state: State, asked: tuple[str, Bools] | None = None
) -> Answer:
    policy, weights = agent.policy(state), _range(agent, state)
    order = np.argsort(policy.actions)
    probs, masses = policy.probs[:, order], action_masses(weights, policy)[order]
    if asked:
        name, members = asked
        own = weights[members] if weights[members].any() else None
        strategy = {name: np.average(probs[members], axis=0, weights=own).tolist()}
    else:
        cells = zip(GRID_NAMES, *grid_of([], probs, weights, state.board)[1:], strict=True)
        strategy = {name: shares.tolist() for name, weight, shares in cells if weight >= 0}
    return Answer(
        agent=agent.name,
        version=version,
        state=state,
        actions=tuple(sorted(policy.actions)),
        policy=probs,
        range=weights,
        frequencies=(masses / masses.sum()).tolist() if weights.any() else None,
        strategy=strategy,
        hand=asked[0] if asked else None,
        sampled_policy=agent.is_black_box,
    )


def _range(agent: CheckedAgent, state: State) -> Floats:
    """A saved solve has no play before its own spot, and brings its ranges there."""
    weights, line = 1.0 * live_hands(state.board), list(state.decisions())
    if isinstance(solved := agent.agent, SolutionAgent):
        weights, line = rescaled(weights * solved.solver.ranges()[state.player]), solved.line(state)
    for before, action in line:
        if before.player == state.player:
            weights = rescaled(update_range(weights, likelihood(agent.policy(before), action)))
    return weights
