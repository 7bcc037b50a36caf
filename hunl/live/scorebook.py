"""One player's running score, and the log of the hands behind it."""

import math
from array import array
from pathlib import Path
from typing import NamedTuple, Self

from hunl.game.rules import Game
from hunl.histories.acpc import format_hand, format_header, format_score
from hunl.live.view import View
from hunl.runtime.atomic import writing


class Score(NamedTuple):
    hands: int
    chips: int

    def __str__(self) -> str:
        return f"{self.chips:+,} chips in {self.hands:,} hand{'s' * (self.hands != 1)}"


class Scorebook:
    """Writes `folder/hands.log`. Each hand reaches the file as it ends; closing adds the score.

    Args:
        folder: A new or empty folder.
        game: The game that is played.
        seed: The match's seed, which the log records.
        names: The player whose score this is, and the opponent.
        version: The version of the built-in agent that plays, if one does.

    Raises:
        ValueError: If the folder is not empty.
        OSError: If the log cannot be written, here or later. The message names its path.
    """

    def __init__(
        self,
        folder: Path,
        game: Game,
        seed: int,
        names: tuple[str, str],
        version: int | None = None,
    ) -> None:
        if folder.exists() and (not folder.is_dir() or any(folder.iterdir())):
            raise ValueError(f"{str(folder)!r} is not an empty folder: a log is never overwritten")
        self._made_folder = not folder.exists()
        self.path = folder / "hands.log"
        self.game, self.seed, self.version = game, seed, version
        # The names must differ, or a replay of the log would add both players' chips together.
        self.names = names[0], names[1] + " (2)" * (names[0] == names[1])
        self.winnings = array("q")
        self.aivat = array("d")  # NaN for a hand that the server did not estimate
        self.chips = self.unfinished = 0
        self.server_score: Score | None = None  # the other side's count of this player's score
        with writing(self.path, resumes=False):
            folder.mkdir(parents=True, exist_ok=True)
            self._file = self.path.open("xb")
        self._write(format_header(game, seed).rstrip())
        if version is not None:
            self._write(f"# agent version {version}")

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        try:
            if self.server_score is not None:
                self._write(f"# the server counts {self.server_score}")
            self._write(format_score(self.names, (self.chips, -self.chips)))
        finally:
            # Closing tries again to write whatever failed before.
            with writing(self.path, resumes=False):
                self._file.close()
        if self.is_empty:
            self.path.unlink()  # so that the same command can be tried again
            if self._made_folder:
                self.path.parent.rmdir()

    @property
    def hands(self) -> int:
        return len(self.winnings)

    @property
    def score(self) -> Score:
        return Score(self.hands, self.chips)

    @property
    def is_empty(self) -> bool:
        return not self.hands and not self.unfinished

    def record(self, number: int, last: View) -> None:
        """Log a hand from its last view. An unfinished hand becomes a comment and is not scored."""
        counts = self.hands, self.chips, self.unfinished, self._file.tell()
        try:
            self._record_after(*counts, number, last)
        except KeyboardInterrupt:
            # Ctrl-C may have come halfway. Record the hand again, so that file and score agree.
            self._record_after(*counts, number, last)
            raise

    def _record_after(
        self, hands: int, chips: int, unfinished: int, offset: int, number: int, last: View
    ) -> None:
        """Record a hand, given the counts and the file's offset before it. Safe to run twice."""
        with writing(self.path, resumes=False):
            self._file.seek(offset)
        if last.state.is_terminal:
            self.winnings[hands:] = array("q", [last.won])
            self.chips = chips + last.won
            self.aivat[hands:] = array("d", [math.nan if last.aivat is None else last.aivat])
            names = self.names[::-1] if last.position else self.names
            self._write(format_hand(number, last.state, last.hands, names, last.payoffs))
            if last.aivat is not None:
                self._write(f"# the server's AIVAT estimate is {last.aivat} chips")
        else:
            self.unfinished = unfinished + 1
            self._write(f"# hand {number} is unfinished: position {last.position} at {last.state}")

    def _write(self, line: str) -> None:
        with writing(self.path, resumes=False):
            self._file.write(line.encode() + b"\n")
            self._file.flush()
