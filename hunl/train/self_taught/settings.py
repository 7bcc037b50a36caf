"""The sizes and schedules of a training run."""

from dataclasses import dataclass

from hunl.agents.zoo.self_taught.network import Size


@dataclass(frozen=True)
class Settings:
    """The sizes of the networks and of a step.

    Attributes:
        policy: The size of the policy network.
        value: That of the network that values the leaves.
        hands: Drawn for each player at a table.
        tables: How many a worker solves in a step, on each street.
        lines: How many of each street's tables go on to the next.
        kept: The number of steps for which a line stays in use.
        by_reach: A line goes on in proportion to this power of its chance.
        by_stake: And to this power of its stake.
        by_range: The share of the hands that is drawn from the range, and not from all hands.
        shallow: The share of no-limit hands that get a random, shallower stack.
        random_sizes: The chance that a size on the menu is drawn at random.
        step: As in `Prices`.
        entropy: Its first and last weight, between which it falls geometrically.
        floor: As in `Prices`. With less, rare lines decay, and more training makes play worse.
        iterations: Of the proximal step.
        damping: The share of the way to a best response that an iteration goes.
        rate: The optimiser's highest learning rate.
        refresh: The steps between its new eigenbases.
        averaged: The weights that play are an average over about this share of the steps.
    """

    policy: Size = Size(160, 1, 64, 3)  # noqa: RUF009 - it is immutable
    value: Size = Size(112, 1, 48, 2)  # noqa: RUF009
    hands: int = 32
    tables: tuple[int, ...] = (3, 6, 8, 13)
    lines: tuple[int, ...] = (1, 1, 2)
    kept: int = 64
    by_reach: float = 0.55
    by_stake: float = 0.7
    by_range: float = 0.7
    shallow: float = 0.35
    random_sizes: float = 0.5
    step: float = 3.0
    entropy: tuple[float, float] = (0.04, 0.015)
    floor: float = 0.01
    iterations: int = 6
    damping: float = 0.38
    rate: float = 2.5e-3
    refresh: int = 40
    averaged: float = 0.03


PRESETS = {
    "small": Settings(),
    "large": Settings(
        policy=Size(512, 2, 128, 3),
        value=Size(384, 2, 96, 2),
        hands=64,
        tables=(48, 128, 160, 208),
        lines=(16, 24, 32),
        kept=32,
        iterations=8,
        damping=0.35,
        rate=1.5e-3,
        refresh=100,
        averaged=0.02,
    ),
}
