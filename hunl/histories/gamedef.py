"""ACPC `.game` files."""

import re
from collections.abc import Iterable
from itertools import pairwise

from hunl.game.rules import BOARD_SIZES, MAX_CHIPS, Game
from hunl.histories.text import FilePath, Line, excerpt, open_lines

_DEALERS_CAP = 255  # the dealer's limit on raises, on a street that `maxRaises` does not list
_FIRST_PLAYERS = (2, 1, 1, 1)
_BOARD_CARDS = tuple(after - before for before, after in pairwise((0, *BOARD_SIZES)))
# The ACPC has no game whose board follows its only betting, so our logs mark that one like this.
_AFTER_BETTING = (0, 5)
_HOLDEM = {"numPlayers": 2, "numSuits": 4, "numRanks": 13, "numHoleCards": 2}
_OTHER_KEYS = ("numRounds", "stack", "blind", "raiseSize", "firstPlayer", "maxRaises")
_KEYS = {key.lower(): key for key in (*_HOLDEM, *_OTHER_KEYS, "numBoardCards")}
_SETTING = re.compile(r"([a-z]+)[\s=]*(.*)")
_NUMBER = re.compile(r"[0-9]{1,20}")

_Settings = dict[str, tuple[int, ...]]

DEALERS_GAMES = {
    "holdem.nolimit.2p.reverse_blinds.game": Game(),
    "holdem.limit.2p.reverse_blinds.game": Game(
        blinds=(10, 5), raise_sizes=(10, 10, 20, 20), max_raises=(3, 4, 4, 4)
    ),
}
"""The heads-up games that come with the ACPC dealer, by the name of their file."""


class SmallBlindFirst(Game):
    """A game whose dealer seats the small blind first, in its logs and messages.

    This only affects how those logs and messages are read. Position 0 is still the big blind, so
    the game compares equal to a plain `Game` with the same rules.
    """

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Game) and vars(self) == vars(other)

    def __hash__(self) -> int:
        return super().__hash__()


def read_game(path: FilePath) -> Game:
    """Read the game that an ACPC `.game` file defines.

    Args:
        path: The file. It is UTF-8, and may be gzipped.

    Returns:
        The game. Its stacks and blinds list the big blind first, even if the file does not.

    Raises:
        ValueError: If the file is malformed, or its game is not heads-up hold'em.
        OSError: If the file cannot be opened.

    >>> import pathlib, tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "short.game")
    ...     _ = path.write_text('''nolimit
    ...         numPlayers = 2
    ...         numRounds = 4
    ...         stack = 400 400
    ...         blind = 2 1
    ...         firstPlayer = 2 1 1 1
    ...         numSuits = 4
    ...         numRanks = 13
    ...         numHoleCards = 2
    ...         numBoardCards = 0 3 1 1''')
    ...     read_game(path) == Game(stacks=400, blinds=(2, 1))
    True
    """
    with open_lines(path) as lines:
        return parse_game(lines)


def parse_game(lines: Iterable[Line]) -> Game:
    """The game that the lines of a `.game` file define. Each line comes with its number."""
    settings: _Settings = {}
    for number, line in lines:
        text = " ".join(line.partition("#")[0].split())
        if text.lower() == "end gamedef":
            break
        if text.lower() in ("", "gamedef"):
            continue
        try:
            key, values = _parse_setting(text)
            if settings.setdefault(key, values) != values:
                raise ValueError(f"{excerpt(text)} contradicts an earlier line")
        except ValueError as error:
            raise ValueError(f"line {number}: {error}") from None
    return _build(settings)


def format_game(game: Game) -> str:
    """The text of a `.game` file that reads back to an equal game."""
    settings = {
        "numRounds": (game.streets,),
        "stack": game.stacks,
        "blind": game.blinds,
        "raiseSize": game.raise_sizes,
        "maxRaises": game.max_raises,
        "firstPlayer": _FIRST_PLAYERS[: game.streets],
        "numBoardCards": _BOARD_CARDS[: game.streets] if game.streets > 1 else _AFTER_BETTING,
        **{key: (value,) for key, value in _HOLDEM.items()},
    }
    lines = [f"{key} = {_spaced(values)}" for key, values in settings.items() if values]
    return "\n".join(["GAMEDEF", "limit" if game.is_limit else "nolimit", *lines, "END GAMEDEF\n"])


def _parse_setting(text: str) -> tuple[str, tuple[int, ...]]:
    if text.lower() in ("limit", "nolimit"):
        return "limit", (text.lower() == "limit",)
    match = _SETTING.fullmatch(text.lower())
    if match is None or match[1] not in _KEYS:
        raise ValueError(
            f"{excerpt(text)} is not a line of a .game file: "
            f"the keys are limit, nolimit, {', '.join(_KEYS.values())}"
        )
    key, words = _KEYS[match[1]], match[2].split()
    if not words or not all(map(_NUMBER.fullmatch, words)):
        raise ValueError(f"{key} takes whole numbers with spaces between, not {excerpt(match[2])}")
    return key, tuple(map(int, words))


def _build(settings: _Settings) -> Game:
    if not settings:
        raise ValueError("no game is defined")
    for key, value in _HOLDEM.items():
        _require(settings, key, (value,), "heads-up hold'em")
    (streets,) = _take(settings, "numRounds", 1)
    is_preflop_game = streets == 1 and settings.get("numBoardCards") == _AFTER_BETTING
    if not 2 <= streets <= 4 and not is_preflop_game:
        raise ValueError(f"we play 2, 3 or 4 rounds, not numRounds = {streets}")
    _require(settings, "numBoardCards", _BOARD_CARDS[:streets], "hold'em")
    # The defaults below are the dealer's: seat 1 acts first on a street that `firstPlayer` does not
    # list, and a game is limit unless it says `nolimit`.
    settings["firstPlayer"] = settings.get("firstPlayer", ()) + (1,) * streets
    blinds = _take(settings, "blind", 2)
    swapped = blinds[0] < blinds[1] or (blinds[0] == blinds[1] and settings["firstPlayer"][0] == 1)
    first_players = tuple(3 - seat if swapped else seat for seat in _FIRST_PLAYERS[:streets])
    seating = f"the {'small' if swapped else 'big'} blind seated first"
    _require(settings, "firstPlayer", first_players, seating)
    order = -1 if swapped else 1
    blinds = blinds[::order]
    raise_sizes = max_raises = None
    if settings.get("limit", (True,))[0]:
        if "raiseSize" not in settings:
            raise ValueError("a game needs a raiseSize line, or else a nolimit line")
        raise_sizes = _take(settings, "raiseSize", streets)
    if "maxRaises" in settings:
        max_raises = (settings["maxRaises"] + (_DEALERS_CAP,) * streets)[:streets]
    stacks: int | tuple[int, ...] = MAX_CHIPS
    if "stack" in settings:
        stacks = _take(settings, "stack", 2)[::order]
    elif raise_sizes and max_raises:
        # A limit game without stacks gets ones so deep that no player can be all-in.
        most = blinds[0] + sum(map(int.__mul__, raise_sizes, max_raises))
        stacks = min(max(most + 1, *Game().stacks), MAX_CHIPS)
    kind = SmallBlindFirst if swapped else Game
    return kind(stacks, blinds, streets=streets, raise_sizes=raise_sizes, max_raises=max_raises)


def _take(settings: _Settings, key: str, count: int) -> tuple[int, ...]:
    """The first `count` numbers of a key. The dealer ignores any more."""
    if key not in settings:
        raise ValueError(f"the {key} line is missing")
    if len(settings[key]) < count:
        raise ValueError(f"{key} needs {count} numbers, not {len(settings[key])}")
    return settings[key][:count]


def _require(settings: _Settings, key: str, values: tuple[int, ...], meaning: str) -> None:
    given = _take(settings, key, len(values))
    if given != values:
        raise ValueError(
            f"we play only {key} = {_spaced(values)} ({meaning}), not {_spaced(given)}"
        )


def _spaced(values: Iterable[int]) -> str:
    return " ".join(map(str, values))
