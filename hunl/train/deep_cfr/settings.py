"""The sizes of a Deep CFR run."""

from typing import NamedTuple

from hunl.game.rules import Game


class Settings(NamedTuple):
    """The hyperparameters of a run.

    Attributes:
        traversals: The traversals for each player in each iteration.
        steps: Gradient steps in one fit of the advantages.
        strategy_steps: Gradient steps in one fit of the average strategy.
        batch: The samples in each gradient step.
        memory: The samples that each reservoir holds.
        card_width: The units of the card branch's hidden layers.
        rate: The learning rate.
        tuned: Whether the run has the departures from the paper that docs/deep-cfr.md lists.
        hands: How many each player holds in one traversal. 1 is the paper's external sampling.
        joint_width: The units of the joint layers.
        relations: Whether further inputs compare the cards' ranks and suits.
    """

    traversals: int
    steps: int
    strategy_steps: int
    batch: int
    memory: int
    card_width: int
    rate: float
    tuned: bool
    hands: int = 1
    joint_width: int = 64
    relations: bool = False


_DEFAULT = Settings(
    traversals=4000,
    steps=300,
    strategy_steps=4000,
    batch=2048,
    memory=30_000_000,
    card_width=96,
    rate=2e-3,
    tuned=True,
    joint_width=96,
    relations=True,
)


def preset_settings(name: str, game: Game) -> Settings:
    """The preset `default` or `paper`, sized for the game. Other names raise ValueError."""
    short = game.streets == 2
    if name == "paper":
        steps, batch = (4000, 10_000) if short else (32_000, 20_000)
        return Settings(10_000, steps, steps, batch, 40_000_000, 192, 1e-3, tuned=False)
    if name == "default":
        return _DEFAULT._replace(traversals=6000, hands=8) if short else _DEFAULT
    raise ValueError(f"the preset is default or paper, not {name!r}")
