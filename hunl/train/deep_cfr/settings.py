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
        rate: Adam's learning rate.
        tuned: Whether the run has the departures from the paper that docs/deep-cfr.md lists.
    """

    traversals: int
    steps: int
    strategy_steps: int
    batch: int
    memory: int
    card_width: int
    rate: float
    tuned: bool


def preset_settings(name: str, game: Game) -> Settings:
    """The preset `default` or `paper`, sized for the game. Other names raise ValueError."""
    short = game.streets == 2
    if name == "paper":
        steps, batch = (4000, 10_000) if short else (32_000, 20_000)
        return Settings(10_000, steps, steps, batch, 40_000_000, 192, 1e-3, tuned=False)
    if name == "default":
        traversals = 10_000 if short else 1500
        return Settings(traversals, 120, 1500, 1024, 5_000_000, 64, 2e-3, tuned=True)
    raise ValueError(f"the preset is default or paper, not {name!r}")
