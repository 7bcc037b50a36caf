"""`hunl.dataset`: an agent's self-play as Parquet files, with a row for each decision."""

import json
import os
from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from hunl.agents.base import Agent, rows_of_policies
from hunl.agents.remote.base import RemoteBot
from hunl.envs.opponents.agents import PoliciesForMany, drawn_actions, offers_batches
from hunl.evaluation.play.entrant import Entrant, alone, check_entrant, describe_entrants
from hunl.game.batch.decisions import decisions_in
from hunl.game.batch.hands import ManyHands
from hunl.game.cards import HANDS
from hunl.game.deal import shuffled_decks
from hunl.game.description import game_as_json
from hunl.game.menu import DEFAULT_BETS, ActionMenu, Bets, Mask, parse_bets
from hunl.game.rules import CALL, Game
from hunl.game.seeds import keyed_rng
from hunl.game.stacks import Stacks, with_stacks
from hunl.runtime.arrays import Floats, Ints
from hunl.runtime.atomic import clear_partials, replacing, write_whole
from hunl.runtime.folders import FolderTakenError, first_change, locked, require_unused
from hunl.runtime.workers.processes import open_pool, with_progress

_FORMAT = 1
_SETTINGS = "_settings.json"  # Parquet's readers pass over names that begin with "_" or "."
# The hands in a file, and how many of them are played side by side. An agent without
# `policy_for_many` is far slower, and may keep the solves of only a few hands.
_IN_BATCHES, _BY_STATE = (8192, 8192), (256, 4)


class Dataset(NamedTuple):
    """What a folder of `dataset` holds."""

    path: Path
    hands: int
    decisions: int


@dataclass(frozen=True)
class _Task:
    entrant: Entrant
    game: Game
    bets: tuple[float, ...]
    seed: int


def dataset(
    agent: str | Agent,
    out: str | os.PathLike[str],
    *,
    hands: int = 10_000,
    bets: Bets = DEFAULT_BETS,
    seed: int = 0,
    workers: int | None = None,
    game: Game | str = "hunl",
    stacks: Stacks | None = None,
) -> Dataset:
    """Write an agent's self-play as Parquet. docs/explorer.md lists the columns.

    Each hand has a deal of its own. The same call resumes, and one with more hands adds them.

    Args:
        agent: A spec such as "distilled" or "my_bot.py:MyAgent", or an agent.
        out: A new or empty folder, or that of an earlier call with the same spec.
        hands: How many to play.
        bets: The menu of the masks and policies, in pot fractions, as the environments take it.
            The agent bets its own sizes, and each counts for the nearest raise on the menu.
        seed: Fixes the cards and the actions.
        workers: The number of processes. By default, one for each core.
        game: A `Game`, or the name of a preset.
        stacks: Overrides the stacks of that game: one number, or one for each position.

    Returns:
        The folder's `path`, and the numbers of its `hands` and `decisions`.

    Raises:
        ValueError: If an argument is wrong, or the folder holds anything else or more hands.
        AgentError: If the agent fails or breaks the interface.

    >>> import tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     dataset("always-call", folder, hands=3, workers=1).decisions
    24
    """
    import pyarrow.parquet as pq  # it takes a while to import

    fractions = parse_bets(bets)
    if fractions == "all":
        raise ValueError("a data set's bets are pot fractions such as (0.5, 1, 2), not 'all'")
    if type(hands) is not int or type(seed) is not int or hands < 1:
        raise ValueError(f"hands and seed are whole numbers, hands from 1: {hands!r}, {seed!r}")
    folder = Path(out).absolute()
    task = _Task(Entrant.of(agent), with_stacks(game, stacks), fractions, seed)
    remembers, built = check_entrant(task.entrant, task.game).remembers, alone(task.entrant).agent
    if remembers or isinstance(built, RemoteBot):  # one copy plays both seats, with no cap on calls
        raise ValueError(
            f"{task.entrant.name!r} remembers or is remote: play `hunl match`, and read its hands"
        )
    size = _sizes(built)[0]
    settings = {"format": _FORMAT, **describe_entrants([task.entrant]), "seed": seed}
    settings |= {"game": game_as_json(task.game), "bets": list(fractions), "hands_in_a_file": size}
    del settings["hunl"]  # a later release may go on
    if task.entrant.spec is None:  # an agent object may have changed, so it matches no other call
        settings["agents"] = task.entrant.token

    def played(file: Path) -> int:
        try:
            return int(pq.read_metadata(file).metadata[b"hands"])
        except (FileNotFoundError, ValueError):  # one that a copy cut short is played again
            return 0

    _require_own(folder, settings)
    with locked(folder), open_pool(workers if hands > size else 1) as pool:
        _require_own(folder, settings)
        clear_partials(folder)
        write_whole(folder / _SETTINGS, json.dumps(settings, indent=2) + "\n")
        parts = {
            folder / f"part-{start // size:06}.parquet": range(start, min(start + size, hands))
            for start in range(0, hands, size)
        }
        if any(played(file) > len(parts.get(file, ())) for file in folder.glob("part-*.parquet")):
            raise FolderTakenError(folder, f"already holds more than {hands:,} hands")
        todo = [(task, file, own) for file, own in parts.items() if played(file) < len(own)]
        for _ in with_progress(pool.starmap(_write_part, todo), len(todo), "Playing"):
            pass
    return Dataset(Path(out), hands, sum(pq.read_metadata(file).num_rows for file in parts))


def _require_own(folder: Path, settings: dict[str, Any]) -> None:
    if not (folder / _SETTINGS).is_file():
        return require_unused(folder)
    try:
        saved = json.loads((folder / _SETTINGS).read_bytes())
    except ValueError:
        raise FolderTakenError(folder, f"has a damaged {_SETTINGS}") from None
    # Settings with nothing beside them are left by an agent that failed at once.
    if (change := first_change("settings", saved, settings)) and [*folder.glob("[!.]*")][1:]:
        raise FolderTakenError(folder, f"holds another data set ({change})")


def _sizes(agent: Agent) -> tuple[int, int]:
    return _IN_BATCHES if offers_batches(agent) else _BY_STATE


def _write_part(task: _Task, file: Path, numbers: range) -> None:
    import pyarrow as pa
    import pyarrow.parquet as pq

    def column(values: Any) -> Any:
        flat = pa.array(values.ravel())
        return pa.FixedSizeListArray.from_arrays(flat, values.shape[1]) if values.ndim > 1 else flat

    together = _sizes(alone(task.entrant).agent)[1]
    groups = (numbers[at : at + together] for at in range(0, len(numbers), together))
    steps = [step for group in groups for step in _play(task, group, together)]
    order = np.argsort(np.concatenate([step["hand"] for step in steps]), kind="stable")
    columns = {
        key: column(np.concatenate([step[key] for step in steps])[order]) for key in steps[0]
    }
    metadata = {"hunl_dataset_format": str(_FORMAT), "hands": str(len(numbers))}
    with replacing(file) as partial:
        pq.write_table(pa.table(columns, metadata=metadata), partial, compression="zstd")


def _play(task: _Task, numbers: range, together: int) -> Iterator[dict[str, Any]]:
    """The columns at each step of these hands. A hand's draws do not depend on their number."""
    hands, menu = ManyHands(task.game, len(numbers)), ActionMenu(task.game, task.bets)
    every, rng = np.arange(len(numbers)), keyed_rng("dataset", task.seed, numbers.start)
    hands.deal(every, shuffled_decks(rng, together)[every, :9])
    steps: list[dict[str, Any]] = []
    while len(rows := np.flatnonzero(hands.players >= 0)):
        players, masks = hands.players[rows], hands.masks(rows, menu)
        actions, probs = _policies(task, hands, rows, (numbers.start, len(steps)))
        played = drawn_actions(actions, probs, rng.random(together)[rows])
        choices = _choices(hands.as_seen(rows), menu, masks, np.column_stack([played, actions]))
        policy = np.zeros(masks.shape, np.float32)
        np.add.at(policy, (np.arange(len(rows))[:, None], choices[:, 1:]), probs.astype(np.float32))
        step = {
            "hand": numbers.start + rows,
            "position": players,
            "street": hands.records["street"][rows],
            "observation": hands.observe(rows, players),
            "mask": masks,
            "policy": policy,
            "action": choices[:, 0],
            "chips": played,
        }
        steps.append(step)
        hands.play_chips(rows, played)
    won = hands.payoffs(every)
    for step in steps:
        yield step | {"result": won[step["hand"] - numbers.start] * (1 - 2 * step["position"])}


def _policies(task: _Task, hands: ManyHands, rows: Ints, key: object) -> tuple[Ints, Floats]:
    """As `policy_for_many`. A bot has no probabilities, so its one action gets them all."""
    agent = alone(task.entrant)
    if offers_batches(agent.agent):
        return _in_batches(task.entrant).policies(hands, rows)
    decisions = decisions_in(hands, rows)
    if not agent.is_black_box:
        return rows_of_policies(agent.fresh_policy, decisions.states(), decisions.hands)
    seats = zip(rows.tolist(), decisions.states(), HANDS[decisions.hands].tolist(), strict=True)
    actions = [
        [agent.own_action(state, tuple(cards), keyed_rng("bot", task.seed, key, row))]
        for row, state, cards in seats
    ]
    return np.array(actions), np.ones((len(rows), 1))


@lru_cache(maxsize=1)  # it checks its first answers closely, which is slow
def _in_batches(entrant: Entrant) -> PoliciesForMany:
    return PoliciesForMany(alone(entrant).agent, entrant.name)


def _choices(hands: ManyHands, menu: ActionMenu, masks: Mask, actions: Ints) -> Ints:
    """The menu's choice for each of `actions[n, k]`. A raise gets the nearest by ratio."""
    high = hands.records["spent"].max(axis=1, keepdims=True)
    both = actions, hands.nearest_actions(menu)[:, 2:]
    own, offered = (np.log(np.maximum(totals - high, 1)) for totals in both)
    gaps = np.abs(own[:, :, None] - np.where(masks[:, 2:], offered, np.inf)[:, None])
    return np.where(actions > CALL, 2 + gaps.argmin(axis=2), actions.clip(0))
