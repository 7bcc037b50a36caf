"""A solution on disk: a NumPy archive, which is written and read one tree at a time.

It holds `header` (JSON), `ranges`, each lock's probabilities as `lock/N`, and for each street
`STREET/boards` and `STREET/PLAYER/hands`. `STREET/PLAYER/TREE` are the strategy sums, indexed as
[board, edge, slot]. Nothing in it depends on the device or on how trees were batched.
"""

import json
import os
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from hunl.game.bets import Menu
from hunl.game.rules import Game
from hunl.game.state import State
from hunl.runtime.atomic import replacing
from hunl.solver.problem import Problem
from hunl.solver.streets.engine import Engine
from hunl.solver.tree import Tree, menu_of

SUFFIX = ".solution"
_KIND, _FORMAT = "a solution", 1


def require_writable(path: Path) -> None:
    """Raises ValueError unless a solution can be written to this path."""
    if path.suffix != SUFFIX:
        raise ValueError(f"the name of a solution ends in {SUFFIX}, unlike {str(path)!r}")
    folder = next(each for each in path.absolute().parents if each.exists())
    if path.is_dir() or not (folder.is_dir() and os.access(folder, os.W_OK)):
        raise ValueError(f"cannot write {path}: it is a folder, or {folder} is no writable one")


def write_solution(path: Path, problem: Problem, engine: Engine, metadata: dict[str, Any]) -> None:
    """Write the whole file or none of it."""
    require_writable(path)
    tree, ranges, all_hands, suit_symmetry, locks = problem
    played = {each.trees[0].root.street for each in engine.streets}
    menus = {street: menu_of(tree.bets, street) for street in played}
    header = {
        "kind": _KIND,
        "format": _FORMAT,
        "game": vars(tree.root.game),
        "root": _named(tree.root),
        "menus": [
            (street, menu.counts_raises, menu.levels_on(street)) for street, menu in menus.items()
        ],
        "include": [_named(state) for state in tree.include],
        "locks": [_named(state) for state in locks],
        "all_hands": all_hands,
        "suit_symmetry": suit_symmetry,
        "metadata": metadata,
    }
    small = {"header": json.dumps(header), "ranges": ranges, **_layout(engine)}
    small |= {f"lock/{number}": probs for number, probs in enumerate(locks.values())}
    with replacing(path, resumes=False) as partial, zipfile.ZipFile(partial, "w") as archive:

        def add(name: str, array: Any) -> None:
            with archive.open(f"{name}.npy", "w", force_zip64=True) as member:
                np.save(member, np.asarray(array, order="C"), allow_pickle=False)

        for name, array in small.items():
            add(name, array)
        for name, sums in _strategy_sums(engine):
            add(name, engine.read(sums))


def read_problem(path: Path) -> tuple[Problem, dict[str, Any]]:
    """What a file solves, and its metadata. Raises ValueError for a damaged or foreign file."""
    with _opened(path) as archive:
        header = json.loads(archive["header"].item())
        if (header["kind"], header["format"]) == (_KIND, _FORMAT):
            game = Game(**header["game"])
            root, include, locked = (
                [State.from_acpc(betting, board, game) for betting, board in named]
                for named in ([header["root"]], header["include"], header["locks"])
            )
            menus = {
                street: (Menu.by_raises if counts_raises else Menu)(*levels)
                for street, counts_raises, levels in header["menus"]
            }
            locks = {state: archive[f"lock/{number}"] for number, state in enumerate(locked)}
            settings = header["all_hands"], header["suit_symmetry"], locks
            tree = Tree(root[0], menus, include)
            return Problem(tree, archive["ranges"], *settings), header["metadata"]
    raise ValueError(f"{path} has format {header['format']}, not {_FORMAT}: upgrade hunl")


def read_strategies(path: Path, engine: Engine) -> None:
    """Give the file's average strategies to an engine that was built from its `read_problem`."""
    with _opened(path) as archive:
        if not all(np.array_equal(archive[name], own) for name, own in _layout(engine).items()):
            raise ValueError("its boards and hands are not those of its spot")
        for name, sums in _strategy_sums(engine):
            engine.write(sums, archive[name].reshape(sums.shape))


@contextmanager
def _opened(path: Path) -> Iterator[Any]:
    if not path.is_file():
        raise ValueError(f"the solution {str(path)!r} does not exist")
    try:
        with path.open("rb") as file, np.lib.npyio.NpzFile(file) as archive:
            yield archive
    except (zipfile.BadZipFile, EOFError, KeyError, TypeError, ValueError) as error:
        raise ValueError(f"{path} is damaged or is not a solution: {error}") from None


def _named(state: State) -> tuple[str, tuple[int, ...]]:
    return state.betting, state.board


def _layout(engine: Engine) -> dict[str, Any]:
    """What the indices of the strategy sums stand for."""
    arrays = {}
    for depth, street in enumerate(engine.streets):
        if not street.trees[0].children:
            break  # only all-ins see these cards, and a CPU does not deal them
        arrays[f"{depth}/boards"] = street.boards.cards
        arrays |= {f"{depth}/{player}/hands": street.holdings[player].hands for player in range(2)}
    return arrays


def _strategy_sums(engine: Engine) -> Iterator[tuple[str, Any]]:
    for depth, street in enumerate(engine.streets):
        for number, tree in enumerate(street.trees):
            batch, index = street.places[number]
            for player in range(2):
                own = [node for node in tree.children if tree.states[node].player == player]
                edges = [street.batches[batch].layout.actions(index, node) for node in own]
                if edges:
                    sums = engine.sums[depth][batch].strategies[player]
                    yield f"{depth}/{player}/{number}", sums[:, edges[0].start : edges[-1].stop]
