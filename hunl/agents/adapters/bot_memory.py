"""A spot check that a bot's action does not depend on its earlier calls.

One bot plays both halves of a duplicate pair, so the hand that it holds in the first half is its
opponent's hand in the second. The check plays scripted pairs with copies of the bot. The copies get
the same calls in each second half, but held different cards in the first half.
"""

import time
from collections.abc import Iterator
from functools import partial

import numpy as np

from hunl.agents.adapters.bot import BotAgent
from hunl.agents.adapters.checked import CheckedAgent
from hunl.agents.base import Agent
from hunl.game.cards import HANDS, format_cards, live_hands
from hunl.game.deal import Deal
from hunl.game.rules import CALL, Game
from hunl.game.seeds import keyed_rng
from hunl.game.state import State
from hunl.runtime.forked import ForkError, call_in_fork

_PAIRS = 100
_SECONDS_OF_PLAY = 3  # for each copy: a slow bot plays fewer pairs
_SECONDS_TO_WAIT = 30  # for a copy that hangs
_RAISE_CHANCE = 0.3
_POT_FRACTIONS = (0.5, 0.5, 1, 1, 2)
_RIVER_ALL_IN_CHANCE = 0.15

# The hands whose actions are compared never have the same two ranks as any other hand in the
# script. So a cache of sampled equities by hand fills in the same way in every copy.
_IS_COMPARED_HAND = (HANDS // 4).sum(axis=1) % 2 == 0

Hand = tuple[int, ...]
Actions = dict[tuple[int, State, Hand], int | None]
"""The action for each (pair, state, hand), or `None` where the bot raised an exception."""


def memory_warning(agent: Agent, name: str, game: Game) -> str | None:
    """Spot-check a bot for remembering earlier calls.

    Only forked copies of the bot are called, so it then plays as it would have without the check.
    Nothing that the bot does makes this raise. Passing proves nothing about rare situations.

    Args:
        agent: A `BotAgent`, bare or inside a `CheckedAgent`. Other agents are never shown a hand,
            and are not checked.
        name: What the warning calls the bot.
        game: The game that it is going to play.

    Returns:
        A warning if the bot remembers cards, answers one call in two ways, or cannot be checked.
        Otherwise `None`.

    >>> memory_warning(BotAgent(lambda state, hand, rng: CALL), "caller", Game()) is None
    True
    """
    bot = agent.agent if isinstance(agent, CheckedAgent) else agent
    if not isinstance(bot, BotAgent):
        return None
    try:
        return _compare_copies(bot, name, game)
    except ForkError as error:
        return (
            f"bot {name!r} could not be checked for remembering earlier calls: {error}. If it does "
            "remember them, it can see its opponent's cards in a duplicate pair."
        )


def _compare_copies(bot: BotAgent, name: str, game: Game) -> str | None:
    def play_copy(*, other_cards: bool, extra_pairs: bool) -> Actions:
        script = partial(_play_script, bot, game, other_cards, extra_pairs)
        return call_in_fork(script, _SECONDS_TO_WAIT)

    plain = play_copy(other_cards=False, extra_pairs=False)
    if set(plain.values()) == {None}:
        raise ForkError("a copy of it failed at every call")
    both_changed = play_copy(other_cards=True, extra_pairs=True)
    difference = _first_difference(plain, both_changed)
    if difference is None:
        return None

    # Unrelated pairs in between move a bot's own random generator on, but they tell it nothing
    # about the cards. If they change no action, then the other cards made the difference.
    if _first_difference(plain, play_copy(other_cards=False, extra_pairs=True)) or (
        _first_difference(both_changed, play_copy(other_cards=True, extra_pairs=False))
    ):
        return (
            f"bot {name!r} chose different actions {difference}, given the same rng. Either it "
            "draws random numbers of its own, so that the seed does not reproduce its results, or "
            "it remembers earlier calls, and may see its opponent's cards in a duplicate pair. "
            "Draw every random number from rng, and let no earlier call change an action."
        )
    return (
        f"bot {name!r} remembers cards from earlier calls: its action {difference} depended on the "
        "hand that it had held before. In a duplicate pair that is its opponent's hand, so its "
        "results cannot be trusted. Let no earlier call change an action."
    )


def _first_difference(first: Actions, second: Actions) -> str | None:
    """Where two copies first acted differently, among the calls that both had time for."""
    for call, action in first.items():
        if second.get(call, action) != action:
            _, state, hand = call
            return f"with {format_cards(hand)} at {state}"
    return None


def _play_script(bot: BotAgent, game: Game, other_cards: bool, extra_pairs: bool) -> Actions:
    """The bot's actions in the second half of each scripted pair."""
    actions: Actions = {}
    deadline = None
    for pair in range(_PAIRS):
        if extra_pairs:
            _play_pair(bot, game, pair, is_extra=True, other_cards=False)
        actions |= _play_pair(bot, game, pair, is_extra=False, other_cards=other_cards)
        # The clock starts after the first pair, in which a bot may load or compile things.
        deadline = deadline or time.monotonic() + _SECONDS_OF_PLAY
        if time.monotonic() > deadline:
            break
    return actions


def _play_pair(bot: BotAgent, game: Game, pair: int, is_extra: bool, other_cards: bool) -> Actions:
    """Show the bot both halves of a pair, and return its actions in the second."""
    rng = keyed_rng("bot memory", pair, is_extra)
    board = Deal.draw(rng).board
    second_hand = _draw_hand(rng, board, is_compared=not is_extra)
    first_hands = [_draw_hand(rng, board + second_hand, is_compared=False) for _ in range(2)]
    hands = first_hands[other_cards], second_hand
    first_position = pair % 2
    deal = Deal(hands[::-1] if first_position else hands, board)

    actions: Actions = {}
    for position in (first_position, 1 - first_position):
        hand, bot_rng = deal.hands[position], keyed_rng("bot memory", pair, is_extra, position)
        for state in _scripted_betting(game, deal, rng):
            if state.player == position:
                action = _action_or_none(bot, state, hand, bot_rng)
                if position != first_position:
                    actions[pair, state, hand] = action
    return actions


def _draw_hand(rng: np.random.Generator, dead: tuple[int, ...], is_compared: bool) -> Hand:
    candidates = np.flatnonzero(live_hands(dead) & np.equal(_IS_COMPARED_HAND, is_compared))
    return tuple(HANDS[rng.choice(candidates)].tolist())


def _scripted_betting(game: Game, deal: Deal, rng: np.random.Generator) -> Iterator[State]:
    """The decisions of a hand in which nobody folds, so that most hands reach the last street.

    The betting ignores what the bot answers, so every copy is shown the same states.
    """
    state = State(game)
    while not state.is_terminal:
        yield state
        action = CALL
        if state.raise_range and rng.random() < _RAISE_CHANCE:
            is_all_in = state.street == game.streets - 1 and rng.random() < _RIVER_ALL_IN_CHANCE
            action = state.raise_to(np.inf if is_all_in else rng.choice(_POT_FRACTIONS))
        state = deal.reveal(state.apply(action))


def _action_or_none(
    bot: BotAgent, state: State, hand: Hand, rng: np.random.Generator
) -> int | None:
    try:
        return int(bot.act(state, hand, rng))
    except (Exception, SystemExit):
        return None  # if it fails in the match too, the match reports that
