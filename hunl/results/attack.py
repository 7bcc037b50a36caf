"""What the solving attack returns. Amounts are what the attacker wins, in mbb/g."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

from hunl.game.rules import Game
from hunl.results.caveats import caveat, largest_result
from hunl.results.rows import game_columns, plain_values
from hunl.runtime.arrays import Floats

STREETS = ("preflop", "flop", "turn", "river")
"""As `--from` and the JSON results name them."""

ATTACK_SETTING = "attack from "
"""How the `setting` of an attack's result, and of a difference under that attack, begins."""


def street_number(name: object, game: Game) -> int:
    """Of the street that `--from` names. Raises ValueError unless the game has it."""
    streets = STREETS[: game.streets]
    plain = str(name).lower().replace("-", "")
    if plain not in streets:
        raise ValueError(f"in this game a response begins on {', '.join(streets)}, not {name!r}")
    return streets.index(plain)


class Leak(NamedTuple):
    """What the attacker wins on one street, with the agent in one seat, beyond sound play."""

    street: str
    seat: str
    mbb: float
    ci95: float


class SpotGrid(NamedTuple):
    """How the agent plays at one spot, by cell of the 13 × 13 grid of starting hands."""

    actions: list[str]  # in words, from the fold up
    range: Floats  # [cell]: its mean weight, with the largest at 1; -1 if the board blocks it
    strategy: Floats  # [cell, action]


class CostlySpot(NamedTuple):
    """A kind of decision at which the agent loses.

    Attributes:
        street: One of `STREETS`.
        seat: The agent's.
        description: The spot and the agent's play there, in words.
        frequency: How often it comes up in a hand against the attacker.
        mbb: What it costs.
        ci95: The half-width of that cost's 95% interval.
        betting: The costliest example, in ACPC notation.
        board: That example's cards.
        command: A `hunl ask` command that shows the example.
    """

    street: str
    seat: str
    description: str
    frequency: float
    mbb: float
    ci95: float
    betting: str
    board: str
    command: str


@dataclass(frozen=True, eq=False)
class AttackResult:
    """One attack on one agent: a row of `Report.attacks`.

    Attributes:
        agent: The target's name.
        from_street: Where the attack began, from `STREETS`.
        deals: The number of samples.
        mbb: What the attacker wins, as the mean of both seats.
        ci95: The half-width of its 95% interval.
        seconds: The time taken, with the fit and any pilot.
        core_seconds: The workers' time for the reported deals alone.
        seed: The run's.
        leaves: The base of the leaf values: "check-down" or "equilibrium".
        bets: The attacker's menu if it is not the usual one, in the notation of `--bets`.
        sampled_policy: Whether the attacker knew the agent's policy only from samples.
        game: The game and its stacks.
        version: That of a built-in agent.
        attack_version: That of the attack.
        samples: Each deal's estimate.
        leaks: The parts of `mbb`, by street and seat. They add up to it.
        spots: The costliest spots, the worst first.
        spot_deals: The number of deals on which the spots were traced.
        exact: Whether no random draw was needed, so that `mbb` has no error.
        warnings: What the interval cannot rule out, if anything.
        grids: The agent's play at the `spots`, by betting and board, if the run has a folder.
    """

    agent: str
    from_street: str
    deals: int
    mbb: float
    ci95: float
    seconds: float
    core_seconds: float
    seed: int
    leaves: str
    bets: str | None
    sampled_policy: bool
    game: Game
    version: int | None
    attack_version: int
    samples: Floats = field(repr=False)
    leaks: tuple[Leak, ...] = field(repr=False)
    spots: tuple[CostlySpot, ...] = field(repr=False)
    spot_deals: int
    exact: bool = False
    warnings: list[str] = field(default_factory=list)
    # What the user chose beyond the street, which tells two attacks on one agent apart.
    variant: str = field(default="", repr=False)
    grids: Mapping[tuple[str, str], SpotGrid] = field(default_factory=dict, repr=False)

    @property
    def opponent(self) -> None:
        """Only a match has one."""

    @property
    def setting(self) -> str:
        """Names the attack in tables and in paired differences."""
        return f"{ATTACK_SETTING}{self.from_street}{self.variant}"

    @property
    def title(self) -> str:
        return f"{self.agent} under the {self.setting}"

    @cached_property
    def caveat(self) -> str | None:
        """What the interval cannot rule out, if it rests on no spread or on a few deals."""
        if self.from_street != STREETS[0] and not self.samples.any():
            return (
                f"its self-play never got to betting on the {self.from_street} in these deals, so "
                "nothing was attacked: begin on an earlier street"
            )
        return None if self.exact else caveat(self.samples, largest_result(self.game), "deals")

    def as_dict(self) -> dict[str, Any]:
        """The scalar fields, ready for JSON."""
        numbers = ("deals", "mbb", "ci95", "seconds", "core_seconds", "seed")
        details = ("leaves", "bets", "sampled_policy", "version", "attack_version", "spot_deals")
        return {
            **self._names(),
            **plain_values((key, getattr(self, key)) for key in (*numbers, *details, "exact")),
            **game_columns(self.game),
            "caveat": self.caveat,
        }

    def rows_of(self, parts: tuple[Leak, ...] | tuple[CostlySpot, ...]) -> list[dict[str, Any]]:
        """Its `leaks` or its `spots`, ready for JSON."""
        return [{**self._names(), **plain_values(part._asdict().items())} for part in parts]

    def _names(self) -> dict[str, str]:
        return {"agent": self.agent, "from": self.from_street, "attack": self.setting}
