"""`hunl.read_hands`: the hands of any log, as objects."""

from collections.abc import Hashable, Iterable, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

from hunl.evaluation.stats import log_files, replay_if_sound
from hunl.game.rules import FOLD, Game, choose_game
from hunl.game.state import State
from hunl.histories.report import PlayedHand
from hunl.histories.stakes import Overrides, plain
from hunl.histories.text import FilePath


@dataclass(frozen=True)
class Hand:
    """One hand of a log. Pairs are by position, so the big blind's entry is first."""

    log: Path
    number: int
    """An ACPC log's own. In PHH, the hand's place in the file, from 0."""
    players: tuple[str, ...]
    cards: tuple[tuple[int, ...], ...]
    """The hole cards, as far as the log shows them."""
    betting: str
    """In ACPC notation."""
    state: State
    """The last one, with the game and the board. It counts whole chips."""
    payoffs: tuple[float, ...] | None
    """In the log's units. None if unknown cards leave the showdown undecided."""
    scale: int = 1
    """The chips in one unit of the log, such as 100 if it has dollars and cents."""
    is_board_known: bool = True
    """If not, arbitrary cards stand in `state`."""
    deal: Hashable = field(default=None, repr=False)
    """In our own logs, equal for hands that were dealt the same cards. Otherwise None."""

    def decisions(self) -> list[tuple[State, int]]:
        """Each state at which a player acted, with the action taken there."""
        # PHH allows a fold where a check is free, which no `State` can follow.
        is_free_fold = self.betting != self.state.betting
        return [*self.state.decisions(), *([(self.state, FOLD)] if is_free_fold else [])]


def read_hands(
    logs: FilePath | Iterable[FilePath],
    *,
    game: Game | str | None = None,
    stacks: int | Sequence[int] | None = None,
    moving_button: bool = False,
) -> list[Hand]:
    """The hands of logs, in their order. Those that `replay` cannot play out are left out.

    Args:
        logs: One path or several, each an ACPC log, a PHH file or a folder of runs.
        game: A `Game` or the name of a preset, which overrides the game that each file names.
        stacks: Overrides the stacks of that game: one number, or one for each position.
        moving_button: As for `replay`.

    Returns:
        Objects with the `log`, `number` and `betting`, the last `state`, and by position the
        `players`, `cards` and `payoffs`. `decisions()` lists each state with the action taken.

    Raises:
        ValueError: As for `stats`.
        OSError: If a file cannot be opened.

    >>> import tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = Path(folder, "match.log")
    ...     _ = path.write_text("STATE:0:r300f:8h4c|6c5h:-100|100:ann|bob")
    ...     (hand,) = read_hands(path)
    >>> [(hand.players[state.player], action) for state, action in hand.decisions()]
    [('bob', 300), ('ann', 0)]
    """
    overrides = Overrides.of(None if game is None else choose_game(game), stacks, moving_button)
    return [hand for path in log_files(logs) for hand in hands_in(path, overrides)]


def hands_in(path: Path, overrides: Overrides) -> list[Hand]:
    hands = []

    def add(played: PlayedHand) -> None:
        number, state, holes, betting, *_, scale, known = played
        names, won = tuple(played.names), tuple(map(plain, played.payoffs))
        cards = tuple(tuple(sorted(hole, reverse=True)) for hole in holes)
        hand = Hand(path, number, names, cards, betting, state, won, scale, known, played.deal)
        hands.append(replace(hand, payoffs=None) if played.undecided else hand)

    replay_if_sound(path, overrides, add)
    return hands
