"""`hunl solve`: solves a spot after the flop, and prints the strategy at one decision."""

import json
import math
import time
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Annotated, Any

import loky
import numpy as np
from rich.console import Console
from rich.progress import BarColumn, Progress, TimeElapsedColumn
from rich.table import Table
from typer import Context, Option

from hunl.cli.options import Json, bets_option
from hunl.cli.spot import ScaledSpot
from hunl.game.cards import HANDS, format_cards, live_hands
from hunl.game.cards.ranges import GRID_CELLS, GRID_NAMES, parse_range
from hunl.game.state import State
from hunl.live.grid import grid
from hunl.runtime.arrays import Floats
from hunl.solver import UPDATE_RULES, Menu, Solver, Tree, exact_last_street
from hunl.solver.storage import read_problem, require_writable

_PLAYERS = ("OOP", "IP")
_WITH_LOAD = {"load", "line", "ev", "threads", "device", "as_json"}


def solve(
    context: Context,
    board: Annotated[str, Option(help="Three to five cards, as in Ks7d2c.")] = "",
    pot: Annotated[str, Option(metavar="NUMBER", help="What is in the middle, in any unit.")] = "",
    stack: Annotated[str, Option(metavar="NUMBER", help="What each player has behind.")] = "",
    oop: Annotated[str, Option(help="The first player's range, as in 22+,A2s+,AKo:0.5.")] = "any",
    ip: Annotated[str, Option(help="The second player's range.")] = "any",
    bets: Annotated[list[str] | None, bets_option("Both players' sizes", "1")] = None,
    all_in: Annotated[
        bool, Option(help="Whether to add all-in, even where --bets does not list or reach it.")
    ] = True,
    lock: Annotated[
        list[str] | None,
        Option(
            metavar="LINE=RANGE",
            help="Fix a decision: these hands take the line's last action, as in "
            "--lock check,600,call=QQ+,AK:0.5 --lock check,600,fold=any.",
        ),
    ] = None,
    target: Annotated[float, Option(help="The exploitability to reach, in % of the pot.")] = 0.3,
    max_iterations: Annotated[int, Option(help="Stop here, even above the target.")] = 10_000,
    rule: Annotated[str, Option(help=f"One of {', '.join(UPDATE_RULES)}.")] = "fastest",
    threads: Annotated[
        int | None, Option("--threads", "--workers", help="Cores to use.", show_default="all")
    ] = None,
    device: Annotated[str, Option(help="cpu, or a GPU: cuda or cuda:N.")] = "cpu",
    line: Annotated[
        str, Option(help="Show the strategy after these actions and cards: check,600,call,4s.")
    ] = "",
    ev: Annotated[
        bool, Option("--ev", help="List each hand with each action's chance and expected chips.")
    ] = False,
    save: Annotated[
        Path | None, Option(help="Keep the solution in this file, such as flop.solution.")
    ] = None,
    load: Annotated[Path | None, Option(help="Read a file of --save instead of solving.")] = None,
    big_blind: Annotated[
        str | None,
        Option(
            metavar="NUMBER", help="The smallest bet.", show_default="100, or a quarter of the pot"
        ),
    ] = None,
    as_json: Json = False,
) -> None:
    """Solve a flop, turn or river spot, range against range."""
    threads = loky.cpu_count() if threads is None else threads
    if load is not None:
        _require_nothing_to_solve(context)
        problem, metadata = read_problem(load)
        if "scale" not in metadata:
            raise ValueError(f"{load} is not from --save: read it with Solver.load")
        spot = ScaledSpot(problem.tree.root, metadata["scale"])
        shown = _shown(spot, problem.tree, line, problem.ranges)
        _show(Solver.load(load, threads=threads, device=device), spot, shown, ev, as_json)
        return
    if not (board and pot and stack):
        raise ValueError("give a spot with --board, --pot and --stack, or a solution with --load")
    if rule not in UPDATE_RULES:
        raise ValueError(f"--rule is one of {', '.join(UPDATE_RULES)}, not {rule!r}")
    if not target > 0 or max_iterations < 1:
        raise ValueError("--target and --max-iterations must be above 0")
    if save is not None:
        require_writable(save)
    spot = ScaledSpot.parse(board, pot, stack, big_blind)
    root = spot.root
    ranges = np.array([_range("--oop", oop, root), _range("--ip", ip, root)])
    menu = Menu.parse(bets or "1", root.street, adds_all_in=all_in)
    if bets:
        menu.require_playable(root)
    tree = Tree(root, menu)
    shown = _shown(spot, tree, line, ranges)
    with _naming("--lock"):
        locks = spot.locks(tree, lock or [], ranges)
    new_solver = partial(
        Solver,
        ranges=ranges,
        rule=UPDATE_RULES[rule],
        leaves=exact_last_street(threads),
        all_hands=False,
        track_values=False,
        device=device,
    )
    # Building a solver reports bad input at once, before the slow loading of the kernels.
    new_solver(tree, locks=locks)
    # A short solve loads the kernels, so that the time reported leaves that out. A GPU's kernels
    # are compiled for the sizes of the tree.
    new_solver(Tree(root, []) if device == "cpu" else tree).run(1).exploitability()
    started = time.perf_counter()
    solver = new_solver(tree, locks=locks)
    with _progress(solver, target) as on_check:
        exploitability = solver.run_to(target, max_iterations, on_check=on_check)
    solver.metadata = {
        "exploitability": exploitability,
        "iterations": solver.iterations,
        "seconds": time.perf_counter() - started,
        "bets": str(menu),
        "all_in": all_in,
        "locks": lock or [],
        "target": target,
        "scale": spot.scale,
    }
    try:
        _show(solver, spot, shown, ev, as_json)
    finally:  # so that a closed pipe loses no solution, and a full disk no result
        if save is not None:
            solver.save(save)


def _require_nothing_to_solve(context: Context) -> None:
    for option in context.command.params:
        source = context.get_parameter_source(option.name or "")
        if option.name not in _WITH_LOAD and source is not None and source.name == "COMMANDLINE":
            raise ValueError(f"--load reads a spot that is solved, so it takes no {option.opts[0]}")


@contextmanager
def _naming(flag: str) -> Iterator[None]:
    """Begin the errors and warnings of the block with a flag's name."""
    try:
        with warnings.catch_warnings(record=True) as caught:
            yield
    except ValueError as error:
        raise ValueError(f"{flag}: {error}") from None
    for warning in caught:
        warnings.warn(f"{flag}: {warning.message}", stacklevel=1)


def _range(flag: str, text: str, root: State) -> Floats:
    """The range that a flag gives, less the blocked hands."""
    with _naming(flag):
        weights = parse_range(text) * live_hands(root.board)
        if not weights.any():
            raise ValueError("the range is empty, as the board blocks all of its hands")
    return weights


def _shown(spot: ScaledSpot, tree: Tree, line: str, ranges: Floats) -> State:
    """The decision that `--line` names."""
    with _naming("--line"):
        shown, _ = spot.after(tree, line)
        for player, weights in zip(_PLAYERS, ranges * live_hands(shown.board), strict=True):
            if not weights.any():
                raise ValueError(f"the board blocks all of {player}'s hands")
    return shown


@contextmanager
def _progress(solver: Solver, target: float) -> Iterator[Callable[[float], None]]:
    """A bar on a terminal, and the function that moves it to an exploitability."""
    console = Console(stderr=True)
    columns = BarColumn(), "{task.description}", TimeElapsedColumn()
    with Progress(
        *columns, console=console, transient=True, disable=not console.is_terminal
    ) as bar:
        task = bar.add_task("solving", total=1)

        def on_check(reached: float) -> None:
            # Exploitability falls about as the square of the iterations.
            done = math.sqrt(target / max(reached, target))
            text = f"{solver.iterations} iterations, exploitability {reached:.3g}% of the pot"
            bar.update(task, completed=done, description=text)

        yield on_check


def _show(solver: Solver, spot: ScaledSpot, shown: State, ev: bool, as_json: bool) -> None:
    solved, value = solver.metadata, solver.value() / spot.scale
    actions, probs = solver.strategy(shown)
    names = [spot.name(shown, action) for action in actions]
    weights = solver.ranges(shown)[shown.player]
    hands = {format_cards(HANDS[hand]): hand for hand in np.flatnonzero(weights)}
    decimals = max(2, 4 - len(str(spot.root.pot // spot.scale)))  # enough for 0.1% of a small pot
    if as_json:
        chips = solver.action_values(shown)[1] / spot.scale
        by_cell = np.array([np.bincount(GRID_CELLS, weights * column, 169) for column in probs.T]).T
        cells = {GRID_NAMES[cell]: row / row.sum() for cell, row in enumerate(by_cell) if row.any()}
        summary = {
            "value": value,
            **{key: solved[key] for key in ("exploitability", "iterations", "seconds")},
            "actions": names,
            "strategy": {cell: _rounded(shares, 4) for cell, shares in cells.items()},
            "hands": {name: _rounded(probs[hand], 4) for name, hand in hands.items()},
            "ev": {name: _rounded(chips[hand], decimals + 2) for name, hand in hands.items()},
            **spot.as_json(),
            **{key: solved[key] for key in ("bets", "all_in", "locks")},
        }
        print(json.dumps(summary))
        return
    exploitability, target = solved["exploitability"], solved["target"]
    missed = "" if exploitability <= target else f", still above the target of {target:g}%"
    first, second = np.count_nonzero(solver.ranges(), axis=1)
    print(f"game            {spot.describe()}")
    print(f"ranges          {first:,} hands for OOP, {second:,} for IP")
    sizes = [solved["bets"], "all-in"] if solved["all_in"] else [solved["bets"] or "none"]
    print(f"bets            {' and '.join(filter(None, sizes))}")
    for text in solved["locks"]:
        print(f"locked          {text}")
    print(f"value           {value:+.{decimals}f} chips for OOP")
    print(f"exploitability  {exploitability:.3g}% of the pot{missed}")
    print(f"iterations      {solved['iterations']} in {solved['seconds']:.2f} s")
    if ev:
        table = Table(_PLAYERS[shown.player], *names, box=None)
        chips = solver.action_values(shown)[1] / spot.scale
        for name, hand in reversed(hands.items()):
            row = zip(probs[hand], chips[hand], strict=True)
            table.add_row(name, *(f"{chance:4.0%} {won:+9.{decimals}f}" for chance, won in row))
        Console(highlight=False, width=10_000).print("", table)
        return
    console = Console(highlight=False, soft_wrap=True)
    for name, taken in zip(names, probs.T * weights, strict=True):
        overall = taken.sum() / weights.sum()
        print(f"\n{_PLAYERS[shown.player]}: {name}, {overall:.1%} of the range")
        if overall >= 0.0005:
            console.print(grid(taken, weights))


def _rounded(numbers: Floats, decimals: int) -> list[Any]:
    """For JSON, which has no NaN."""
    return [None if math.isnan(each) else round(each, decimals) for each in numbers.tolist()]
