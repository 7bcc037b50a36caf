"""Replay an ACPC match log: find each match's game, then check its hands and its score."""

import os
import re
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import replace
from pathlib import Path, PureWindowsPath
from urllib.parse import unquote

from hunl.game.rules import Game
from hunl.histories.acpc import LOG_FORMAT, parse_hand
from hunl.histories.gamedef import DEALERS_GAMES, SmallBlindFirst, parse_game, read_game
from hunl.histories.report import OnHand, PlayedHand, ReplayReport
from hunl.histories.stakes import Overrides, Stakes, UnplayableError
from hunl.histories.text import Line, excerpt, is_comment

DEALERS_HEADER = re.compile(r"\s*#\s*name/game/hands/seed(.*)", re.IGNORECASE)

_OUR_HEADER = re.compile(r"#\s*hunl\s+log\s+format\s+([0-9]{1,9})(.*)", re.IGNORECASE)
_COMMENT = re.compile(r"\s#")
_CHIPS = re.compile(r"\s*([-+]?[0-9]{1,20})(\.0*)?\s*")


def replay_log(
    lines: Iterable[Line], folder: Path, overrides: Overrides, report: ReplayReport, on_hand: OnHand
) -> None:
    """Replay a log into `report`. A game file that the log names is looked for in `folder`."""
    match: _Match | None = None
    game_file_and_seed: tuple[str, str] | None = None
    for number, line in lines:
        line = line.strip()
        if header := _OUR_HEADER.match(line):
            match = _Match(_our_game(header, number), overrides, report, our_seed=_seed(header))
            game_file_and_seed = None
        elif header := DEALERS_HEADER.match(line):
            earlier, game_file_and_seed = game_file_and_seed, _game_file_and_seed(header)
            if match and game_file_and_seed == earlier:
                match.restart_dealer()
            else:
                match = _dealers_match(folder / game_file_and_seed[0], overrides, report)
        elif not is_comment(line):
            match = match or _Match(None, overrides, report)
            try:
                match.replay_line(line, number, on_hand)
            except UnplayableError as error:
                report.skip_unplayable(error)
            except ValueError as error:
                report.flag(number, error)


def _our_game(header: re.Match[str], number: int) -> Game:
    if int(header[1]) > LOG_FORMAT:
        raise ValueError(
            f"line {number}: this log has format {header[1]}, but we read only up to "
            f"{LOG_FORMAT}: upgrade hunl"
        )
    settings = header[2].lower().partition("game:")[2].split(";")
    return parse_game((number, setting) for setting in settings)


def _seed(header: re.Match[str]) -> str:
    return header[2].lower().partition("game:")[0]


def _game_file_and_seed(header: re.Match[str]) -> tuple[str, str]:
    """The name of the `.game` file and the seed in a dealer's header; empty if it has none.

    The file's folder is dropped, because it is a path on the dealer's machine, perhaps a Windows
    one.
    """
    words = _COMMENT.split(header[1], maxsplit=1)[0].split()
    return (PureWindowsPath(words[-3]).name, words[-1]) if len(words) >= 4 else ("", "")


def _dealers_match(game_file: Path, overrides: Overrides, report: ReplayReport) -> "_Match":
    game = DEALERS_GAMES.get(game_file.name)
    # `Path.is_file` would raise an error for a name that is too long, where this returns False.
    is_there = game_file.suffix.lower() == ".game" and os.path.isfile(game_file)  # noqa: PTH113
    if is_there and overrides.game is None:
        try:
            game = read_game(game_file)
        except ValueError as error:
            return _Match(None, overrides, report, unplayable=str(error))
    return _Match(game, overrides, report)


class _Match:
    """Checks the lines of one match. A file of logs joined together holds several matches.

    Args:
        named: The game that the log gives, if any.
        overrides: The caller's replacements for that game and its stacks.
        report: Where the results go.
        our_seed: If hunl wrote the log, and not another dealer, the words that give its seed.
        unplayable: Why the log's game cannot be played, if that is so.
    """

    def __init__(
        self,
        named: Game | None,
        overrides: Overrides,
        report: ReplayReport,
        *,
        our_seed: str | None = None,
        unplayable: str = "",
    ) -> None:
        game = overrides.game or named or Game()
        if overrides.stacks is not None:
            game = replace(game, stacks=overrides.stacks(game.big_blind))
        self._game = game
        self._stakes = Stakes.of(self._game)
        self._assumed = named is None and overrides.game is None
        self._report = report
        self._ours, self._seed, self._unplayable = our_seed is not None, our_seed, unplayable
        self._moving_button = overrides.moving_button and not self._ours
        # Where the columns stay with the players, so do their stacks.
        self._game_after_move = (
            replace(game, stacks=game.stacks[::-1]) if self._moving_button else game
        )
        self._score: Counter[str] = Counter()
        self._last_hand = -1
        # Whether a SCORE line, or a repeat of the dealer's header, has come since the last hand.
        self._scored = self._restarted = False

    def restart_dealer(self) -> None:
        """Note that the dealer was started again with `-a`, which appends to the same log.

        With `-T` as well, the dealer resumes at the next hand, and its SCORE includes the earlier
        hands. Without `-T` it starts from hand 0 and a score of 0. The number of the next hand
        shows which of the two happened.
        """
        self._restarted = True

    def replay_line(self, line: str, number: int, on_hand: OnHand) -> None:
        """Check a STATE or SCORE line. Raises ValueError for the first thing wrong with it."""
        # In other dealers' logs a player's name may hold a `#`, so only " #" starts a comment.
        text = line.partition("#")[0] if self._ours else _COMMENT.split(line, maxsplit=1)[0]
        kind, _, rest = text.partition(":")
        kind = kind.strip().upper()
        if kind == "STATE":
            fields = rest.split(":", 4)
            if cause := self._why_unplayable(fields[3:]):
                raise UnplayableError(cause, number)
            self._report.count(self._stakes)
            self._report.assumed_game |= self._assumed
            self._replay_hand(fields, on_hand)
        elif kind == "SCORE":
            fields = rest.split(":", 1)
            if not self._why_unplayable(fields):
                self._check_score(fields)
        else:
            raise ValueError(f"{excerpt(line)} is not a STATE line, a SCORE line or a comment")

    def _why_unplayable(self, chips_and_names: list[str]) -> str:
        if len(chips_and_names) == 2 and all(text.count("|") > 1 for text in chips_and_names):
            return "the hand has more than two players, and we play only heads-up"
        return self._unplayable

    def _replay_hand(self, fields: list[str], on_hand: OnHand) -> None:
        if len(fields) < 5 or not fields[0].strip().isdecimal():
            raise ValueError("expected STATE:number:betting:cards:payoffs:names")
        hand, betting, cards, logged, names_text = fields
        self._begin_hand(int(hand))
        names = self._names(names_text)
        # Our own logs seat the big blind first in any game.
        swapped = isinstance(self._game, SmallBlindFirst) and not self._ours
        is_odd = int(hand) % 2 == 1
        game = self._game_after_move if is_odd else self._game
        swapped ^= self._moving_button and is_odd
        order = -1 if swapped else 1
        try:
            state, holes = parse_hand(betting, cards, game, swapped=swapped)
            payoffs = state.payoffs(holes)[::order]
        except ValueError:
            # Count the logged payoffs, so that this hand does not make the SCORE line wrong too.
            self._score.update(_by_name(names, _parse_chips(logged) or (0, 0)))
            raise
        self._report.pay(names, payoffs)
        if on_hand:
            deal = (self._seed, int(hand) // 2, *holes) if self._ours else None
            by_position = names[::order], payoffs[::order]
            on_hand(
                PlayedHand(int(hand), state, holes, state.betting, *by_position, self._stakes, deal)
            )
        self._score.update(_by_name(names, payoffs))
        if _parse_chips(logged) != payoffs:
            fault = f"the payoffs are {payoffs[0]}|{payoffs[1]}, not {excerpt(logged)}"
            is_mirrored = state.folder is not None and _parse_chips(logged) == payoffs[::-1]
            if is_mirrored and is_odd and not (self._ours or self._moving_button):
                fault += ". If the columns stay and the button moves, pass --moving-button"
            raise ValueError(fault)

    def _begin_hand(self, hand: int) -> None:
        starts_anew = hand <= self._last_hand if self._restarted else self._scored
        if starts_anew:
            self._score.clear()
        self._last_hand = hand
        self._scored = self._restarted = False

    def _check_score(self, fields: list[str]) -> None:
        if self._scored and not self._restarted:
            self._score.clear()
        self._scored, self._restarted = True, False
        logged = _parse_chips(fields[0])
        if len(fields) < 2 or logged is None:
            raise ValueError("expected SCORE:chips|chips:name|name, in whole chips")
        claimed = _by_name(self._names(fields[1]), logged)
        for name in (*claimed, *self._score):
            if claimed[name] != self._score[name]:
                raise ValueError(
                    f"SCORE gives {excerpt(name)} {claimed[name]}, "
                    f"but the hands add up to {self._score[name]}"
                )

    def _names(self, text: str) -> list[str]:
        names = [name.strip() for name in text.split("|")]
        if len(names) != 2:
            raise ValueError(f"heads-up play needs two names, not {excerpt(text)}")
        return [unquote(name, errors="surrogatepass") for name in names] if self._ours else names


def _parse_chips(text: str) -> tuple[int, ...] | None:
    """The two whole numbers in text such as "300|-300", or None if it is anything else."""
    matches = [_CHIPS.fullmatch(word) for word in text.split("|")]
    chips = tuple(int(match[1]) for match in matches if match)
    return chips if len(chips) == len(matches) == 2 else None


def _by_name(names: Sequence[str], chips: Sequence[int]) -> Counter[str]:
    """Each name's chips. In self-play both seats have the same name, so their chips cancel."""
    totals: Counter[str] = Counter()
    for name, won in zip(names, chips, strict=True):
        totals[name] += won
    return totals
