"""`hunl ask`."""

import json
import textwrap
from typing import Annotated, Any

import numpy as np
from rich.cells import set_cell_size
from rich.console import Console
from typer import Argument, Option

import hunl
from hunl.cli.options import Agent, GameName, Json, Stacks, load_game
from hunl.cli.output import stdout_to_stderr
from hunl.explore.ask import Answer, hands_named
from hunl.game.action_names import describe_action
from hunl.game.cards import HANDS, format_cards, live_hands
from hunl.game.cards.ranges import GRID_CELLS
from hunl.game.description import describe_game, game_as_json
from hunl.game.rules import CALL
from hunl.game.spot_kinds import SEAT_NAMES, SpotKind, pots_faced
from hunl.game.state import State
from hunl.live.grid import grid, two_grids
from hunl.reports.formats.text import to_text
from hunl.reports.names import printable
from hunl.reports.table import Table
from hunl.results.grid import OTHER_SIZES, action_groups
from hunl.runtime.arrays import Floats

_WIDTH = 80
_RAREST_GRID = 0.005  # of the range


def ask(
    agent: Agent,
    betting: Annotated[
        str,
        Argument(help="The actions so far as in r300c/cr600, or Slumbot's b300c/kb300, or none."),
    ] = "",
    board: Annotated[str, Option(help="The board so far, as in Ks7d2c.")] = "",
    hand: Annotated[
        str | None, Option(help="Show one hand, as in AsKd or AKs, in place of the grids.")
    ] = None,
    versus: Annotated[
        str | None, Option(metavar="OTHER", help="Another agent to show beside it.")
    ] = None,
    game: GameName = None,
    stacks: Stacks = None,
    as_json: Json = False,
) -> None:
    """Print an agent's strategy and range at one spot."""
    rules = load_game(game, stacks)
    with stdout_to_stderr():
        answer = hunl.ask(agent, betting, board=board, hand=hand, versus=versus, game=rules)
    if as_json:
        other = answer.versus and _answer_as_json(answer.versus)
        print(json.dumps({**_spot_as_json(answer), **_answer_as_json(answer), "versus": other}))
        return
    answers = [answer, answer.versus] if answer.versus else [answer]
    _print_spot(answers)
    print(to_text(_frequency_table(answers)), end="")
    if answer.hand is None:
        _print_grids(answers)


def _spot_as_json(answer: Answer) -> dict[str, Any]:
    state = answer.state
    return {
        "game": game_as_json(state.game),
        "betting": state.betting,
        "board": format_cards(state.board),
        "seat": SEAT_NAMES[state.player],
        "pot": state.pot,
        "to_call": state.to_call,
        "hand": answer.hand,
    }


def _answer_as_json(answer: Answer) -> dict[str, Any]:
    state = answer.state
    shown = hands_named(answer.hand, state.board)[1] if answer.hand else live_hands(state.board)
    rows = {format_cards(HANDS[row]): row for row in np.flatnonzero(shown)}
    return {
        "agent": answer.agent,
        "version": answer.version,
        "reached": answer.reached,
        "sampled_policy": answer.sampled_policy,
        "actions": [describe_action(state, action) for action in answer.actions],
        "action_numbers": answer.actions,
        "frequencies": answer.frequencies,
        "strategy": answer.strategy,
        "hands": {name: answer.policy[row].tolist() for name, row in rows.items()},
        "range": {name: answer.range[row] for name, row in rows.items()},
    }


def _print_spot(answers: list[Answer]) -> None:
    state = answers[0].state
    lines = [("game", describe_game(state.game))]
    lines.append(("spot", SpotKind.at(state).describe(pots_faced(state))))
    lines += [("betting", state.betting), ("board", format_cards(state.board))]
    lines.append(("pot", f"{state.pot:,}" + f", with {state.to_call:,} to call" * state.can_fold))
    for label, answer in zip(("agent", "versus"), answers, strict=False):
        version = "" if answer.version is None else f", version {answer.version}"
        lines.append((label, printable(answer.agent) + version))
    for label, text in lines:
        if text:
            print(
                textwrap.fill(text, _WIDTH, initial_indent=f"{label:9}", subsequent_indent=" " * 9)
            )
    print()


def _labelled(state: State, *frequencies: dict[int, float]) -> dict[str, list[int]]:
    """The words count this street's chips, so a raise also gets the ACPC text that plays it."""
    labelled = {}
    for words, group in action_groups(state, *frequencies).items():
        is_sized = words != OTHER_SIZES and group[0] > CALL and not state.game.is_limit
        labelled[f"{words} (r{group[0]})" if is_sized else words] = group
    return labelled


def _share(frequency: dict[int, float], actions: list[int]) -> float:
    return sum(frequency.get(action, 0) for action in actions)


def _frequency_table(answers: list[Answer]) -> Table:
    columns = {}
    for prefix, answer in zip(("", "versus: "), answers, strict=False):
        columns[prefix + ("range" if answer.reached else "all hands")] = answer.overall
        if answer.hand:
            shares = answer.strategy[answer.hand]
            columns[prefix + answer.hand] = dict(zip(answer.actions, shares, strict=True))
    groups = _labelled(answers[0].state, *columns.values())
    raises = sorted(action for group in groups.values() for action in group if action > CALL)
    if len(raises) > 1:
        groups["any bet or raise"] = raises
    rows = [
        [label, *(f"{_share(column, group):.1%}" for column in columns.values())]
        for label, group in groups.items()
    ]
    notes = [printable(note) for answer in answers for note in _notes(answer)]
    return Table("How often each action is taken", ["Action", *columns], rows, notes)


def _notes(answer: Answer) -> list[str]:
    name, notes = answer.agent, answer.notes()
    if answer.reached and answer.hand:
        weight = answer.range[hands_named(answer.hand, answer.state.board)[1]].mean()
        notes.append(
            f"In {name}'s range, {answer.hand} has {100 * weight:.3g}% of the largest weight."
            if weight
            else f"{name} never gets here with {answer.hand}."
        )
    return notes


def _print_grids(answers: list[Answer]) -> None:
    console = Console(highlight=False, soft_wrap=True)

    def show(title: str, grids: list[tuple[Floats, Floats]]) -> None:
        print(f"\n{title}")
        if len(grids) == 2:
            first, second = (set_cell_size(printable(answer.agent), 37) for answer in answers)
            print(f"  {first} | {second}".rstrip())
        console.print(grid(*grids[0]) if len(grids) == 1 else two_grids(*grids))

    legend = "Suited hands are above the diagonal, and a dot is a hand that is not in the range."
    print(f"\n{textwrap.fill(legend + ' ## is 100.' * (len(answers) == 2), _WIDTH)}")
    if any(answer.reached for answer in answers):
        show("range: each hand's weight, in % of the largest", [*map(_range_grid, answers)])
    columns = [answer.overall for answer in answers]
    for label, group in _labelled(answers[0].state, *columns).items():
        if max(_share(column, group) for column in columns) >= _RAREST_GRID:
            show(f"{label}: % of the time", [_action_grid(answer, group) for answer in answers])


def _range_grid(answer: Answer) -> tuple[Floats, Floats]:
    is_held = np.bincount(GRID_CELLS, answer.range)[GRID_CELLS] > 0
    return answer.range, 1.0 * (live_hands(answer.state.board) & is_held)


def _action_grid(answer: Answer, actions: list[int]) -> tuple[Floats, Floats]:
    return answer.weights * (answer.policy @ np.isin(answer.actions, actions)), answer.weights
