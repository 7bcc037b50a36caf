"""`hunl.grade`: what each decision in a log loses against the best action."""

from collections import defaultdict
from collections.abc import Hashable, Iterable, Sequence
from dataclasses import dataclass, field
from functools import lru_cache
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np

from hunl.explore.grader import Grader, can_grade
from hunl.explore.hands import Hand, read_hands
from hunl.game.action_names import describe_action
from hunl.game.cards import format_cards, hand_index
from hunl.game.rules import STREET_NAMES, Game
from hunl.game.spot_kinds import SpotKind, pots_faced
from hunl.histories.text import FilePath
from hunl.reports.formats.text import to_text
from hunl.reports.table import Table, format_number, with_interval
from hunl.results.attack import STREETS
from hunl.results.intervals import interval
from hunl.runtime.workers.processes import open_pool, with_progress

Row: TypeAlias = dict[str, Any]

_HANDS_PER_TASK = 10
_LISTED = 10

grader_of = lru_cache(maxsize=1)(Grader)  # one for each process, which keeps its solves


@dataclass(frozen=True)
class Grades:
    """What `grade` found. Its `str` is the tables that the command prints."""

    players: dict[str, Row]
    """By name, the least loss first. docs/explorer.md lists the keys of all rows."""
    spots: list[Row] = field(repr=False)
    """For each player and kind of decision, the costliest first."""
    hands: list[Row] = field(repr=False)
    """For each player and hand, the worst first."""
    decisions: list[Row] = field(repr=False)
    """In order, as `grade_hand` gives them."""
    ungraded: int
    """The decisions that are left out, for unknown cards or stacks, or another game."""

    def __str__(self) -> str:
        players = [
            [name, f"{row['hands']:,}", with_interval(row["mbb"], row["ci95"] or np.inf)]
            + [format_number(mbb) for mbb in row["streets"].values()]
            + [with_interval(row["pot_percent"], row["pot_percent_ci95"] or np.inf)]
            for name, row in self.players.items()
        ]
        header = ["Player", "Hands", "In all", *STREET_NAMES, "% of pot"]
        spots = [
            [row["spot"], row["player"], f"{row['decisions']:,}", format_number(row["mbb"])]
            for row in self.spots[:_LISTED]
        ]
        worst = [[line] for row in self.hands[:_LISTED] if row["mbb"] for line in _in_words(row)]
        notes = ["With 95% intervals. A grade is no bound on exploitability."]
        if self.ungraded:
            notes.append(f"Decisions left out, as they cannot be graded: {self.ungraded:,}.")
        tables = (
            Table("What a hand loses (mbb/g)", header, players, notes),
            Table("The costliest spots", ["Spot", "Player", "Decisions", "mbb/g"], spots, []),
            Table("The worst hands", ["Each with its worst decision"], worst, []),
        )
        return "\n".join(map(to_text, tables))


def _in_words(hand: Row) -> tuple[str, str]:
    worst = hand["worst"]
    spot = " ".join(filter(None, (worst["street"], worst["board"], worst["betting"])))
    title = "{player} loses {mbb:,.0f} mbb with {cards}, in hand {hand} of {name}"
    choice = "  {spot}: chose {action}; best is {best}"
    return title.format(**hand, name=Path(hand["log"]).name), choice.format(**worst, spot=spot)


def grade(
    logs: FilePath | Iterable[FilePath],
    *,
    hands: int | None = None,
    effort: float = 1.0,
    workers: int | None = None,
    game: Game | str | None = None,
    stacks: int | Sequence[int] | None = None,
    moving_button: bool = False,
) -> Grades:
    """Each decision's loss against the best action, by `belief-search`'s values.

    A grade assumes that both players are sound before and after the decision. It is no bound on
    exploitability: docs/explorer.md says why.

    Args:
        logs: One path or several, as for `read_hands`.
        hands: How many to grade, from the first. By default, all.
        effort: Multiplies the iterations of each solve, and so about the time.
        workers: The number of processes. By default, one for each core.
        game: As for `read_hands`.
        stacks: As for `read_hands`.
        moving_button: As for `read_hands`.

    Returns:
        An object with the `decisions` in order, and their sums by `players`, `spots` and `hands`.

    Raises:
        ValueError: If `read_hands` refuses a log, or no decision can be graded.
        OSError: If a file cannot be opened.

    >>> import pathlib, tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "match.log")
    ...     _ = path.write_text("STATE:0:r300f:AsAh|KdKc:-100|100:ann|bob")
    ...     worst = grade(path, effort=0.1, workers=1).hands[0]
    >>> worst["player"], worst["worst"]["action"]
    ('ann', 'fold')
    """
    if hands is not None and not (isinstance(hands, int) and hands > 0):
        raise ValueError(f"hands is a whole number from 1, not {hands!r}")
    found = read_hands(logs, game=game, stacks=stacks, moving_button=moving_button)
    return grade_hands(found[:hands], effort, workers)


def grade_hands(hands: list[Hand], effort: float, workers: int | None) -> Grades:
    grader_of(effort)  # refuses a bad effort at once
    # In this order, hands that can share a solve come together.
    keys = [(hand.state.history[0], hand.state.board, hand.betting) for hand in hands]
    order = sorted(range(len(hands)), key=keys.__getitem__)
    tasks = [order[at : at + _HANDS_PER_TASK] for at in range(0, len(order), _HANDS_PER_TASK)]
    graded: dict[int, list[Row | None]] = {}
    with open_pool(workers if len(tasks) > 1 else 1) as pool:
        done = pool.starmap(_grade_each, (([hands[at] for at in task], effort) for task in tasks))
        for task, rows in zip(tasks, with_progress(done, len(tasks), "Grading"), strict=True):
            graded.update(zip(task, rows, strict=True))
    return _summed([(hand, graded[at]) for at, hand in enumerate(hands)])


def _grade_each(hands: list[Hand], effort: float) -> list[list[Row | None]]:
    return [grade_hand(hand, effort) for hand in hands]


def grade_hand(hand: Hand, effort: float = 1.0) -> list[Row | None]:
    """A row for each decision, or None where it cannot be graded. Amounts are the log's units."""
    decisions, game = hand.decisions(), hand.state.game
    rows: list[Row | None] = [None] * len(decisions)
    if not (can_grade(game) and hand.is_board_known and 2 in map(len, hand.cards)):
        return rows
    for number, advice in enumerate(grader_of(effort).advice(hand.state)[: len(decisions)]):
        (state, taken), me = decisions[number], decisions[number][0].player
        if len(hand.cards[me]) < 2 or np.isnan(own := advice.chips[hand_index(hand.cards[me])])[0]:
            continue
        worth = dict(zip(advice.actions, own.tolist(), strict=True))
        worth.setdefault(taken, -state.spent[me])  # only a fold where a check is free is missing
        best = max([taken, *worth], key=worth.__getitem__)
        loss = worth[best] - worth[taken]
        words = {action: describe_action(state, action, scale=hand.scale) for action in worth}
        rows[number] = {
            "hand": hand.number,
            "player": hand.players[me],
            "street": STREETS[state.street],
            "action": words[taken],
            "best": words[best],
            "loss": round(loss / hand.scale, 4),
            "mbb": round(loss * 1000 / game.big_blind, 2),
            "pot_percent": round(loss * 100 / (2 * state.stake), 4),
            "log": str(hand.log),
            "betting": state.betting,
            "board": format_cards(state.board),
            "cards": format_cards(hand.cards[me]),
            "ev": {words[action]: round(worth[action] / hand.scale, 4) for action in sorted(worth)},
        }
    return rows


def _summed(graded: list[tuple[Hand, list[Row | None]]]) -> Grades:
    decisions = [row for _, rows in graded for row in rows if row]
    if not decisions:
        raise ValueError(
            "no decision can be graded: that takes no-limit hold'em with four streets, known "
            "stacks, and the cards of the board and the player"
        )
    hands: list[Row] = []
    by_deal: dict[str, dict[Hashable, list[Row]]] = defaultdict(lambda: defaultdict(list))
    by_spot: dict[tuple[str, SpotKind], list[Row]] = defaultdict(list)
    for number, (hand, rows) in enumerate(graded):
        steps = [(state, row) for (state, _), row in zip(hand.decisions(), rows, strict=True)]
        for position, name in enumerate(hand.players):
            own = [(state, row) for state, row in steps if state.player == position]
            known = [row for _, row in own if row]
            if known or not (own or None in rows):  # a hand without a decision loses nothing
                by_deal[name][hand.deal or number].append(_total(known))
            if known:
                worst = max(known, key=lambda row: row["mbb"])
                names = {key: worst[key] for key in ("log", "hand", "player", "cards")}
                hands.append(names | _total(known) | {"worst": worst})
        for state, row in steps:
            if row:
                by_spot[row["player"], SpotKind.at(state)].append(row | {"pots": pots_faced(state)})
    players = {
        name: _player([row for row in decisions if row["player"] == name], [*deals.values()])
        for name, deals in by_deal.items()
    }
    spots = [
        {"player": name, "spot": kind.describe(float(np.mean([row["pots"] for row in rows])))}
        | {"decisions": len(rows), **_total(rows, players[name]["hands"])}
        for (name, kind), rows in by_spot.items()
    ]
    return Grades(
        dict(sorted(players.items(), key=lambda item: item[1]["mbb"])),
        sorted(spots, key=lambda row: -row["mbb"]),
        sorted(hands, key=lambda row: -row["mbb"]),
        decisions,
        sum(rows.count(None) for _, rows in graded),
    )


def _player(rows: list[Row], deals: list[list[Row]]) -> Row:
    """`deals` has each hand's totals. Those of one deal are not independent, so make one sample."""
    hands = sum(map(len, deals))
    player = {"hands": hands, **_total(rows, hands)}
    for key, name in (("mbb", "ci95"), ("pot_percent", "pot_percent_ci95")):
        samples = np.array([np.mean([hand[key] for hand in deal]) for deal in deals])
        player[name] = interval(samples).half_width if len(deals) > 1 else None
    by_street = {street: [row for row in rows if row["street"] == street] for street in STREETS}
    return player | {"streets": {key: _total(own, hands)["mbb"] for key, own in by_street.items()}}


def _total(rows: list[Row], hands: int = 1) -> Row:
    """The `loss` in all, and the other two measures of it for each of these hands."""
    divisors = {"loss": 1, "mbb": hands, "pot_percent": hands}
    return {key: round(sum(row[key] for row in rows) / by, 4) for key, by in divisors.items()}
