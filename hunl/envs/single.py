"""The Gymnasium environment: a learner against any agent, and an episode is one hand."""

from collections.abc import Sequence
from typing import Any, Literal

import gymnasium
import numpy as np
from gymnasium.error import ResetNeeded

from hunl.agents.base import Agent
from hunl.agents.checked import CheckedAgent
from hunl.agents.network import unmasked_network
from hunl.agents.registry import make_agent
from hunl.envs.opponents import UnmaskedOpponent
from hunl.envs.substitutions import MaskedActionWarning, checked_bets
from hunl.envs.table import RENDER_MODES, Frame, Table, fixed_cards, observation_space
from hunl.game.arrays import Floats
from hunl.game.menu import DEFAULT_BETS, Bets, Mask
from hunl.game.rules import CALL, Game, choose_game
from hunl.game.state import State

Seating = int | Literal["alternate", "random"]


def check_seating(seat: Seating) -> Seating:
    if seat not in (0, 1, "alternate", "random"):
        raise ValueError(f"seat is 0, 1, 'alternate' or 'random', not {seat!r}")
    return seat


class SinglePlayerEnv(gymnasium.Env[Floats, int | np.integer[Any]]):
    """The reward is the learner's net big blinds. A masked action plays the nearest legal one.

    A hand that ends before the learner's first turn is still an episode: its one step pays the
    reward. Dealing again instead would drop the blinds that the opponent gives up.

    Args:
        opponent: An `Agent` or its spec. It bets its own exact sizes, whatever `bets` is.
        seat: The learner's position: 0 (big blind), 1 (small blind), "alternate" or "random".
        game, stacks, blinds, bets, render_mode: As for `hunl.env`.

    >>> env = SinglePlayerEnv(opponent="always-fold", seat=1)
    >>> observation, info = env.reset(seed=0)
    >>> env.step(3)[1:3], env.public_state.betting
    ((1.0, True), 'r300f')
    """

    metadata = {"render_modes": list(RENDER_MODES), "render_fps": 1}  # noqa: RUF012

    def __init__(
        self,
        opponent: str | Agent = "random",
        *,
        seat: Seating = "alternate",
        game: Game | str = "hunl",
        stacks: int | Sequence[int] | None = None,
        blinds: Sequence[int] | None = None,
        bets: Bets = DEFAULT_BETS,
        render_mode: str | None = None,
    ) -> None:
        self._seating = check_seating(seat)
        game = choose_game(game, stacks, blinds)
        self._table = Table(game, checked_bets(game, bets), render_mode)
        name = opponent if isinstance(opponent, str) else type(opponent).__name__
        agent = make_agent(opponent)
        network = unmasked_network(agent)
        self._opponent = CheckedAgent(UnmaskedOpponent(network) if network else agent, name)
        self._masked_action = MaskedActionWarning("learner")
        self._seat = 0
        self._streams: list[np.random.Generator] = []
        self._streams_parent: np.random.Generator | None = None
        self._awaits_step = False
        self.render_mode = render_mode
        self.observation_space = observation_space()
        self.action_space = gymnasium.spaces.Discrete(self._table.menu.size)

    def __setstate__(self, attributes: dict[str, Any]) -> None:
        # A checkpoint of the first release may hold an environment without these attributes.
        self._masked_action = MaskedActionWarning("learner")
        self._streams_parent = attributes.get("_np_random") if attributes["_streams"] else None
        self.__dict__.update(attributes)

    @property
    def public_state(self) -> State:
        """The betting and the board, as an `Agent` takes them."""
        return self._table.state

    def hand(self) -> tuple[int, ...]:
        """The learner's two cards."""
        return self._table.deal.hands[self._seat]

    def action_masks(self) -> Mask:
        """The mask of the latest observation, under the name that sb3-contrib looks for."""
        return self._observe()[1]

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Floats, dict[str, Any]]:
        """Deal a hand. `options` may set its `seat`, `hands` (a pair by position) and `board`."""
        fixed = fixed_cards(options, self._table.game, also_known=["seat"])
        seat = options.get("seat") if options else None
        if seat not in (None, 0, 1):
            raise ValueError(f"the option seat is 0 or 1, not {seat!r}")
        super().reset(seed=seed)
        # Seeding replaces `np_random`, and so does a user who assigns to it.
        restarts = self.np_random is not self._streams_parent
        if restarts:
            # With streams of their own, a seed's cards and seats do not depend on the play.
            self._streams = self.np_random.spawn(2)
            self._streams_parent = self.np_random
        self._seat = self._next_seat(restarts) if seat is None else int(seat)
        self._table.start(self.np_random, fixed)
        self._let_opponent_act()
        self._awaits_step = True
        return self._show()

    def step(
        self, action: int | np.integer[Any]
    ) -> tuple[Floats, float, bool, bool, dict[str, Any]]:
        if not self._awaits_step:
            raise ResetNeeded("no hand is in play: call reset() first")
        table = self._table
        choice = table.menu.parse(action)
        played = table.menu.nearest(table.state, choice)
        if played != choice:
            self._masked_action.warn_once()
        if not table.state.is_terminal:
            table.play(table.menu.action(table.state, played))
            self._let_opponent_act()
        over = table.state.is_terminal
        self._awaits_step = not over
        observation, info = self._show()
        info.update(illegal_action=played != choice, played_action=played)
        return observation, table.rewards()[self._seat] if over else 0.0, over, False, info

    def render(self) -> Frame:
        """The table as the learner sees it: the opponent's hand shows only at a showdown."""
        state = self._table.state
        names = ("opponent", "learner") if self._seat else ("learner", "opponent")
        showdown = state.is_terminal and state.folder is None
        return self._table.render(self.render_mode, names, (0, 1) if showdown else (self._seat,))

    def _next_seat(self, restarts: bool) -> int:
        if self._seating in (0, 1):
            return int(self._seating)
        # The first seat is drawn, or a loop that seeds every reset would never change seats.
        if self._seating == "random" or restarts:
            return int(self._streams[0].integers(2))
        return 1 - self._seat

    def _let_opponent_act(self) -> None:
        self._awaits_step = False  # so a failing opponent never leaves its turn to the learner
        table, position = self._table, 1 - self._seat
        while table.player == position:
            hand = table.deal.hands[position]
            table.play(self._opponent.own_action(table.state, hand, self._streams[1]))

    def _show(self) -> tuple[Floats, dict[str, Any]]:
        if self.render_mode == "human":
            self.render()
        observation, mask = self._observe()
        return observation, {"action_mask": mask, "seat": self._seat}

    def _observe(self) -> tuple[Floats, Mask]:
        seen = self._table.observe(self._seat)
        seen["action_mask"][CALL] = self._awaits_step  # also in a hand that ended before its turn
        return seen["observation"], seen["action_mask"]
