"""LBR results quoted from papers, in mbb/g with 95% half-widths. None of them is ours."""

from collections.abc import Iterable

from hunl.agents.zoo.lbr.settings import TABLE_S2
from hunl.game.rules import Game

_TABLE_S2 = {
    "Hyperborean (2014)": ((721, 56), (3852, 141), (4675, 152), (983, 95)),
    "Slumbot (2016)": ((522, 50), (4020, 115), (3763, 104), (1227, 79)),
    "Act1 (2016)": ((407, 47), (2597, 140), (3302, 122), (847, 78)),
    "Always Fold": ((250, 0), (750, 0), (750, 0), (750, 0)),
    "Full Cards, 100 BB": ((-424, 37), (-536, 87), (2403, 87), (1008, 68)),
    "DeepStack": ((-428, 87), (-383, 219), (-775, 255), (-602, 214)),
}

PUBLISHED: dict[str, dict[str, tuple[int, int]]] = {
    **{name: dict(zip(TABLE_S2, row, strict=True)) for name, row in _TABLE_S2.items()},
    "Modicum": {"modicum-1": (-570, 42), "modicum-2": (-1377, 115)},
}


def sources(names: Iterable[str]) -> str:
    """The note that credits the rows `names` of `PUBLISHED`."""
    papers = dict.fromkeys(
        "Table S2 of Moravčík et al. (2017)"
        if name in _TABLE_S2
        else "section 6.2 of Brown, Sandholm and Amos (2018)"
        for name in names
    )
    return (
        f"Quoted rows are from {' and '.join(papers)}: their programs, in 200-big-blind no-limit "
        "hold'em unless marked."
    )


def published_game(name: str) -> Game:
    """The game in which the row `name` of `PUBLISHED` was measured."""
    return Game(stacks=10_000 if name == "Full Cards, 100 BB" else 20_000)
