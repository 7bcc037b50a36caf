"""The games played in a file. Hands that differ only in their stacks count as one game."""

from dataclasses import dataclass
from typing import Any

from hunl.game.description import describe_game, game_as_json
from hunl.game.rules import Game
from hunl.histories.stakes import UNKNOWN_STACK, Amount, Stakes, plain, scale_of


@dataclass
class PlayedGame:
    """The hands of one game, and how deep their stacks were."""

    first: Stakes  # of this game's first hand
    hands: int = 0
    stacks_vary: bool = False
    stack_range: tuple[Amount, Amount] | None = None  # the smallest and largest known stack
    has_unknown_stacks: bool = False

    def add(self, stacks: tuple[Amount, ...]) -> None:
        self.hands += 1
        if self.hands > 1 and stacks == self.first.stacks:
            return
        self.stacks_vary = self.hands > 1
        self.has_unknown_stacks |= UNKNOWN_STACK in stacks
        if known := [
            stack for stack in (*stacks, *(self.stack_range or ())) if stack != UNKNOWN_STACK
        ]:
            self.stack_range = min(known), max(known)

    def __str__(self) -> str:
        if game := self._only_game():
            return describe_game(game)
        kind = describe_game(self._rules()).partition(",")[0]
        big, small = self.first.blinds
        parts = [kind, f"blinds {plain(small):,}/{plain(big):,}"]
        if self.first.raise_sizes:
            parts.append(
                "raises of " + "/".join(str(plain(size)) for size in self.first.raise_sizes)
            )
        stacks = ["unknown stacks"] if self.has_unknown_stacks else []
        if self.stack_range:
            depths = dict.fromkeys(f"{float(stack / big):,.6g}" for stack in self.stack_range)
            stacks.insert(0, f"stacks of {' to '.join(depths)} big blinds")
        return ", ".join([*parts, " and ".join(stacks)])

    def as_json(self) -> dict[str, Any]:
        """As `game_as_json`, in the file's units. `stacks` is null if they vary or are unknown."""
        first = self.first
        amounts = {
            "stacks": None if self.stacks_vary or self.has_unknown_stacks else first.stacks,
            "blinds": first.blinds,
            "raise_sizes": first.raise_sizes,
            "stack_range": self.stack_range,
        }
        described = game_as_json(self._rules())
        return {
            **described,
            "name": described["name"] if scale_of(first.blinds) == 1 else None,
            "description": str(self),
            **{key: values and [*map(plain, values)] for key, values in amounts.items()},
            "hands": self.hands,
        }

    def _only_game(self) -> Game | None:
        """The one `Game` that describes all these hands exactly, or None if there is none."""
        if self.stacks_vary or self.has_unknown_stacks or scale_of(self.first.amounts) > 1:
            return None
        game = self.first.in_chips(1)
        return game if game.blinds == self.first.blinds else None

    def _rules(self) -> Game:
        """The game with the largest stacks and in whole chips, for describing its other rules."""
        rules = self.first._replace(stacks=(UNKNOWN_STACK, UNKNOWN_STACK))
        return rules.in_chips(scale_of(rules.amounts))
