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
        sharpness: The first and the last, in logits for a gain of one stake, of the response.
        entropy: Its first and last weight, in stakes. Both schedules are geometric.
        floor: Added to the response's chances, so that it tries what the network never does.
        rate: The optimiser's highest learning rate.
        refresh: The steps between its new eigenbases.
        averaged: The weights that play are an average over about this share of the steps.
    """

    policy: Size = Size(160, 1, 64, 3)  # noqa: RUF009 - it is immutable
    value: Size = Size(112, 1, 48, 2)  # noqa: RUF009
    hands: int = 32
    tables: tuple[int, ...] = (3, 9, 14, 26)
    lines: tuple[int, ...] = (1, 1, 3)
    kept: int = 64
    by_reach: float = 0.7
    by_stake: float = 0.7
    by_range: float = 0.7
    shallow: float = 0.35
    random_sizes: float = 0.5
    sharpness: tuple[float, float] = (15, 80)
    entropy: tuple[float, float] = (0.03, 0.002)
    floor: float = 0.02
    rate: float = 3.5e-3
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
        rate=1.5e-3,
        refresh=100,
        averaged=0.02,
    ),
}
