"""The shape of one street's betting, which all tables share whatever their sizes and stacks.

Players are numbered by turn: 0 acts first on the street. An *edge* is a decision and a slot.
"""

from collections.abc import Sequence
from typing import NamedTuple

import torch
from torch import Tensor

from hunl.agents.zoo.self_taught.betting import ALL_IN, LARGE, SIZED_RAISES, SLOTS, SMALL
from hunl.game.rules import CALL, FOLD, Game

_UNCAPPED_LIMIT_RAISES = 4

_Line = tuple[int, ...]  # the slots that lead to a decision, or that end with an edge


class Ply(NamedTuple):
    """The decisions that follow the same number of actions.

    Attributes:
        parents: Each one's parent, by its place in the ply before.
        slots: The parent's action.
    """

    parents: Tensor
    slots: Tensor


class Edges(NamedTuple):
    """One player's edges, and the matrices that pass their chances down and their values up.

    A *sequence* is a player's last edge so far, or the number of edges if there is none.

    Attributes:
        places: [edge]: `SLOTS` times its decision, plus its slot.
        decisions: [edge].
        siblings: [edge, edge]: 1 if they leave the same decision.
        ancestors: [sequence, edge]: 1 if that sequence has the edge.
        below: [edge, ending]: 1 if the ending follows the edge.
        at_decisions: [decision]: the player's sequence at each decision of both players.
        at_endings: [ending]: likewise.
    """

    places: Tensor
    decisions: Tensor
    siblings: Tensor
    ancestors: Tensor
    below: Tensor
    at_decisions: Tensor
    at_endings: Tensor


class StreetTree:
    """Every line of a street, with the decisions numbered ply by ply.

    Attributes:
        plies: All but the first, which is the one decision that begins the street.
        actors: [decision]: who acts.
        endings: [ending]: the decision that ends the street. A fold at each comes first, and then
            a call at each but the first.
        leaves: The decisions at which a call can lead to another street.
        paths: [leaf, ply]: the decisions on the way there, and then 0.
        taken: [leaf, ply]: the slots taken at those, and then `FOLD`.
        edges: Each player's.
    """

    def __init__(self, game: Game, device: torch.device) -> None:
        def tensor(values: Sequence[object], dtype: torch.dtype = torch.int64) -> Tensor:
            return torch.tensor(values, dtype=dtype, device=device)

        plies: list[list[_Line]] = [[()]]
        while ply := [(*line, slot) for line in plies[-1] for slot in _going_on(game, line)]:
            plies.append(ply)
        self.plies = [
            Ply(tensor([before.index(line[:-1]) for line in ply]), tensor([it[-1] for it in ply]))
            for before, ply in zip(plies, plies[1:], strict=False)  # noqa: RUF007
        ]
        lines = [line for ply in plies for line in ply]
        self.actors = tensor([len(line) % 2 for line in lines])
        ends = [(*line, FOLD) for line in lines] + [(*line, CALL) for line in lines[1:]]
        self.endings = tensor([lines.index(end[:-1]) for end in ends])
        leaves = [line for line in lines[1:] if ALL_IN not in line]
        self.leaves = tensor([lines.index(line) for line in leaves])
        depths = range(1 + max(map(len, leaves)))
        self.paths = tensor(
            [[lines.index(it[:ply]) * (ply <= len(it)) for ply in depths] for it in leaves]
        )
        self.taken = tensor([[*it, CALL, *[FOLD] * len(depths)][: len(depths)] for it in leaves])

        def edges_of(player: int) -> Edges:
            edges = [
                (*line, slot)
                for line in lines
                if len(line) % 2 == player
                for slot in sorted({FOLD, CALL, *_going_on(game, line)})
            ]

            def last(line: _Line) -> int:
                own = line[: len(line) - (len(line) % 2 == player)]
                return edges.index(own) if own else len(edges)

            def has(line: _Line) -> list[bool]:
                return [line[: len(edge)] == edge for edge in edges]

            decisions = tensor([lines.index(edge[:-1]) for edge in edges])
            return Edges(
                SLOTS * decisions + tensor([edge[-1] for edge in edges]),
                decisions,
                (decisions[:, None] == decisions).float(),
                tensor([has(line) for line in [*edges, ()]], torch.float32),
                tensor([has(end) for end in ends], torch.float32).T.contiguous(),
                tensor([last(line) for line in lines]),
                tensor([last(end) for end in ends]),
            )

        self.edges = edges_of(0), edges_of(1)


def _going_on(game: Game, line: _Line) -> list[int]:
    """The slots after which the street goes on. `Betting.menu` offers some or all of them."""
    raises = sum(slot != CALL for slot in line)
    if game.is_limit:
        slots = [SMALL] * (raises < max(game.max_raises or [_UNCAPPED_LIMIT_RAISES]))
    elif ALL_IN in line:
        slots = []
    else:
        slots = [SMALL] * (raises < SIZED_RAISES) + [LARGE] * (raises == 0) + [ALL_IN]
    return slots if line else [CALL, *slots]
