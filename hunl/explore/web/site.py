"""All that an explorer may show: the agents and the runs that it was started with."""

import json
from contextlib import ExitStack
from functools import lru_cache
from pathlib import Path
from typing import Any
from urllib.parse import urlencode

from hunl.agents.adapters.checked import CheckedAgent
from hunl.agents.adapters.solution import SolutionAgent
from hunl.agents.remote.base import RemoteBot
from hunl.evaluation.play.entrant import Entrant, alone, check_entrant
from hunl.evaluation.stats import log_files
from hunl.explore.hands import hands_in
from hunl.explore.web.seat import Seat
from hunl.game.cards import format_cards
from hunl.game.rules import Game
from hunl.game.stacks import Stacks, with_stacks
from hunl.game.state import State
from hunl.histories.stakes import Overrides
from hunl.runtime.folders import require_unused


class Site:
    """Takes the arguments of `explore`.

    Attributes:
        agents: By name, as are `versions`, the `solves` among them, and `seats` against the others.
        start: The spot that the page opens at.
        leaks: The costliest spots of the runs' attacks, as rows of results.json with their `game`.
        logs: The files of hands. `hands(log)` reads one.
    """

    def __init__(
        self,
        entrants: list[Entrant],
        runs: list[Path],
        game: Game | str | None,
        stacks: Stacks | None,
        seed: int,
        out: Path,
    ) -> None:
        require_unused(out)
        self.leaks, self.logs = list[dict[str, Any]](), list[Path]()
        for path in runs:
            leaks = [leak for file in sorted(path.rglob("results.json")) for leak in _leaks(file)]
            self.leaks += leaks
            self.logs += log_files(path) if not leaks or any(path.rglob("hands/*.log")) else []
        self.hands = lru_cache(maxsize=2)(lambda log: hands_in(log, Overrides(None, None)))
        self.agents = {entrant.name: alone(entrant) for entrant in entrants}
        self.versions = {entrant.name: entrant.version for entrant in entrants}
        self.solves = {
            name: checked.agent.solver
            for name, checked in self.agents.items()
            if isinstance(checked.agent, SolutionAgent)
        }
        root = next((solver.tree.root for solver in self.solves.values()), State())
        self.game = with_stacks(game or root.game, stacks)
        self.start = root if root.game == self.game else State(self.game)
        for entrant in entrants:
            check_entrant(entrant, self.game)
        opponents = [each for each in entrants if each.name not in self.solves]
        # Each has other cards, or a hand against one would show those of the next.
        self.seats = {
            each.name: Seat(each, self.game, seed + at, out / str(at + 1) if opponents[1:] else out)
            for at, each in enumerate(opponents)
        }

    def close(self) -> None:
        with ExitStack() as stack:
            for close in (each.close for own in (self.agents, self.seats) for each in own.values()):
                stack.callback(close)

    def to_ask(self, name: str) -> CheckedAgent:
        """The agent, for its policy with all hands. Raises ValueError if it is not to be asked."""
        if name not in self.agents:
            raise ValueError(f"no agent is called {name!r}: name it on the command line")
        if isinstance(self.agents[name].agent, RemoteBot):
            raise ValueError(f"{name} can only be played: a grid would take 1,326 calls to it")
        return self.agents[name]

    def link(self, game: Game, betting: str, board: str, agent: str, hand: str = "") -> str:
        """The address of a spot. An agent that is not here gives way to the first."""
        rules = {key: value for key, value in vars(game).items() if value != vars(self.game)[key]}
        query = {"betting": betting, "board": board, "hand": hand, "versus": ""}
        query |= {"agent": agent} if agent in self.agents else {}
        query |= {"game": json.dumps(rules, separators=(",", ":"))} if rules else {}
        return address("/", query)

    def link_to(self, state: State, agent: str, cards: tuple[int, ...]) -> str:
        hand = format_cards(cards) if len(cards) == 2 else ""
        return self.link(state.game, state.betting, format_cards(state.board), agent, hand)


def address(path: str, query: dict[str, Any]) -> str:
    return f"{path}?{urlencode(query, safe='/,:')}"


def _leaks(file: Path) -> list[dict[str, Any]]:
    """A sweep's own file has no one game, and its depths' folders have the same rows."""
    try:
        content = json.loads(file.read_bytes())
        if not (content.get("spots") and content.get("game")):
            return []
        game = Game(**{key: content["game"][key] for key in vars(Game())})
        return [row | {"game": game, "run": str(file.parent)} for row in content["spots"]]
    except (ValueError, KeyError, TypeError, AttributeError):
        raise ValueError(f"{file} is damaged or is not hunl's") from None
