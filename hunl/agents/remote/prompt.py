"""A decision in words for a language model, and its reply as an action."""

import re
from collections.abc import Sequence
from pathlib import Path

from hunl.agents.adapters.bot import Ending
from hunl.game.action_names import describe_action, describe_choices
from hunl.game.bets import street_start
from hunl.game.cards import format_cards
from hunl.game.description import describe_game
from hunl.game.rules import CALL, FOLD, STREET_NAMES
from hunl.game.state import State
from hunl.histories.text import open_lines

DEFAULT_PROMPT = """\
You are playing heads-up {game}. The blinds are {blinds}, and the stacks are reset for each hand.
Win as many chips as you can. An amount is a player's total for that street.
{history}
You are the {position}, and hold {cards}.
{betting}
The pot is {pot}. You may: {choices}.

End your reply with a line that begins with ANSWER: and has one action: fold, check, call, \
raise to AMOUNT, or all-in."""

SECOND_TRY = "That had no action that I could read. Reply with only ANSWER: and your action."

_FIELD = re.compile(r"\{([a-z_]+)\}")
_FIELDS = {*_FIELD.findall(DEFAULT_PROMPT), "board"}
_POSITIONS = "big blind", "small blind"
_MARK = re.compile(r"answer\W{0,3}:")
# An amount in other units, such as 3bb or 50%, must not be taken for chips.
_ACTION = re.compile(
    r"\W*(?:i(?: will|.ll)? )?"
    r"(?:(fold|check|call|all.?in)\b(?! ?(?:[/,]|or\b) ?(?:fold|check|call|raise|bet))"
    r"|(?:bet|raise)(?: to)?[ :$*]*(\d{1,3}(?:,\d{3}){1,3}|\d{1,12})(?:\.0+)?"
    r"(?![.,/]?\d| ?(?:%|bb|big|x\b|k\b|pot|times|more)))"
)


def read_prompt(path: str) -> str:
    """A user's prompt. Raises ValueError if its fields are wrong."""
    with open_lines(Path(path).expanduser()) as lines:
        text = "\n".join(line for _, line in lines).strip()
        fields = set(_FIELD.findall(text))
        if unknown := sorted(fields - _FIELDS):
            raise ValueError(f"{{{unknown[0]}}} is none of {', '.join(sorted(_FIELDS))}")
        if "cards" not in fields:
            raise ValueError("a prompt needs {cards}, in which the model is shown its hand")
    return text


def fill_prompt(prompt: str, state: State, hand: Sequence[int], endings: Sequence[Ending]) -> str:
    earlier = "".join(f"\n{_describe_ending(ending)}" for ending in endings)
    values = {
        "game": describe_game(state.game),
        "blinds": "{1:,} and {0:,}".format(*state.game.blinds),
        "history": earlier and f"\nEarlier hands against this opponent:{earlier}\n",
        "position": _POSITIONS[state.player],
        "cards": _spaced(hand),
        "board": _spaced(state.board) or "none",
        "betting": "\n".join(_streets(state, state.player)),
        "pot": f"{state.pot:,}",
        "choices": describe_choices(state),
    }
    return _FIELD.sub(lambda field: values[field[1]], prompt)


def read_reply(reply: str, state: State) -> tuple[int, bool] | None:
    """The nearest legal action and whether the reply itself was legal. None if it is unreadable.

    >>> [read_reply(text, State()) for text in ("Hm. **Answer:** raise to 1,200", "bet 5", "3bb")]
    [(1200, True), (200, False), None]
    """
    *before, answer = _MARK.split(" ".join(reply.lower().split()))
    found = _ACTION.match(answer)
    # Without the mark, only a reply that is nothing but an action counts.
    if found is None or (not before and re.search("[a-z]", answer[found.end() :])):
        return None
    word, bounds = found[1], state.raise_range
    if word in ("fold", "check"):
        return check_or_fold(state), state.can_fold == (word == "fold")
    if word == "call":
        return CALL, True
    if bounds is None:
        return CALL, word is not None and state.stake == min(state.game.stacks)
    wanted = bounds[1] if word else street_start(state) + int(found[2].replace(",", ""))
    return min(max(wanted, bounds[0]), bounds[1]), bounds[0] <= wanted <= bounds[1]


def check_or_fold(state: State) -> int:
    return FOLD if state.can_fold else CALL


def _describe_ending(ending: Ending) -> str:
    held = f"As the {_POSITIONS[ending.position]} you held {_spaced(ending.hand)}."
    shown = f"The opponent showed {_spaced(ending.shown)} on {_spaced(ending.state.board)}."
    result = f"You {'lost' if ending.won < 0 else 'won'} {abs(ending.won):,}."
    streets = _streets(ending.state, ending.position)
    return " ".join([held, *streets, *([shown] if ending.shown else []), result])


def _streets(state: State, position: int) -> list[str]:
    """A line for each street, with the board and the actions."""
    moves: list[list[str]] = [[] for _ in state.history]
    for before, action in state.decisions():
        who = "you" if before.player == position else "opponent"
        moves[before.street].append(f"{who} {describe_action(before, action)}")
    return [
        f"{STREET_NAMES[street].capitalize()}"
        f"{f' ({_spaced(state.board[: street + 2])})' if street else ''}: "
        f"{'; '.join(made) or 'you are first to act'}."
        for street, made in enumerate(moves)
    ]


def _spaced(cards: Sequence[int]) -> str:
    return " ".join(format_cards([card]) for card in cards)
