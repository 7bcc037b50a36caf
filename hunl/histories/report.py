"""What a replay found."""

from collections.abc import Callable, Hashable, Iterable, Sequence
from dataclasses import dataclass, field
from decimal import Decimal
from typing import NamedTuple, TypeAlias

from hunl.game.state import State
from hunl.histories.played_games import PlayedGame
from hunl.histories.stakes import Amount, Stakes, UnplayableError, plain

UNDECIDED = "the showdown is undecided, as its cards are unknown"


class Mismatch(NamedTuple):
    line: int
    message: str


class Skip(NamedTuple):
    """The hands that were skipped for one cause."""

    first_line: int
    hands: int


class PlayedHand(NamedTuple):
    """A hand that was played out under our rules."""

    number: int  # a log's own, and in PHH the hand's place in the file, from 0
    state: State  # the last, in whole chips
    holes: Sequence[tuple[int, ...]]  # the known cards, by position
    betting: str  # in ACPC notation; in PHH it may end with a fold where a check is free
    names: Sequence[str]  # by position
    payoffs: Sequence[Amount]  # by position
    stakes: Stakes
    deal: Hashable = None  # equal for hands of our logs that were dealt the same cards
    undecided: Amount = 0  # the stake of a showdown with unknown cards, whose payoffs are then 0
    scale: int = 1  # the chips in one unit of the file
    is_board_known: bool = True  # if not, arbitrary cards stand in `state`


OnHand: TypeAlias = Callable[[PlayedHand], object] | None


@dataclass
class ReplayReport:
    """What `replay` found in a file. Chips are in the file's units, and are ints when whole."""

    hands: int = 0
    """The hands that were replayed, with or without a mismatch. Skipped ones do not count."""
    mismatches: list[Mismatch] = field(default_factory=list)
    """What is wrong in the file, as (line, message). Empty if `on_mismatch` was given."""
    players: dict[str, float] = field(default_factory=dict)
    """Each name's net chips by our rules, before any rake, over the hands that were played out."""
    assumed_game: bool = False
    """Whether hands were replayed as `hunl` because neither caller nor file gave a game."""
    on_mismatch: Callable[[Mismatch], object] | None = field(default=None, repr=False)
    skips: dict[str, Skip] = field(default_factory=dict)
    """For each cause of skipping hands, the line of the first such hand and their number."""
    rake: float = 0
    """The total by which the winnings that the file records fall short of the pots."""
    faults: int = 0
    """The number of mismatches, also of those that went to `on_mismatch`."""

    def __post_init__(self) -> None:
        self._games: dict[Stakes, PlayedGame] = {}
        self._first_unplayable: UnplayableError | None = None

    @property
    def skipped(self) -> int:
        """The number of hands that are in the file, but not in `hands` or the totals."""
        return sum(skip.hands for skip in self.skips.values())

    @property
    def games(self) -> list[PlayedGame]:
        """The games of the replayed hands, commonest first. `str(game)` describes one in words."""
        return sorted(self._games.values(), key=lambda game: -game.hands)

    def count(self, stakes: Stakes) -> None:
        """Count one replayed hand, which was played at these stakes."""
        self.hands += 1
        rules = stakes._replace(stacks=())
        if rules not in self._games:
            self._games[rules] = PlayedGame(stakes)
        self._games[rules].add(stakes.stacks)

    def flag(self, line: int, message: object) -> None:
        """Report a mismatch on that line of the file."""
        self.faults += 1
        (self.on_mismatch or self.mismatches.append)(Mismatch(line, str(message)))

    def skip(self, line: int, cause: str) -> None:
        first_line, hands = self.skips.get(cause, (line, 0))
        self.skips[cause] = Skip(first_line, hands + 1)

    def skip_unplayable(self, error: UnplayableError) -> None:
        self._first_unplayable = self._first_unplayable or error
        self.skip(error.line, error.cause)

    def require_a_playable_hand(self) -> None:
        """Raises ValueError if the file has hands, but none of a game that we play."""
        if self._first_unplayable and not self.hands and UNDECIDED not in self.skips:
            others = (
                f" (none of the {self.skipped:,} hands can be played)" if self.skipped > 1 else ""
            )
            raise ValueError(f"{self._first_unplayable}{others}")

    def pay(self, names: Iterable[str], payoffs: Iterable[Amount]) -> None:
        for name, chips in zip(names, payoffs, strict=True):
            self.players[name] = _add(self.players.get(name, 0), chips)

    def add_rake(self, rake: Amount) -> None:
        self.rake = _add(self.rake, rake)


def _add(total: float, amount: Amount) -> float:
    """Add in decimal arithmetic, so that sums of cents gather no rounding error."""
    if isinstance(total, int) and isinstance(amount, int):
        return total + amount
    return plain(Decimal(str(total)) + amount)
