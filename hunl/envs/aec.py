"""The PettingZoo environment: two players take turns, and an episode is one hand."""

import operator
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, ClassVar

import numpy as np
from gymnasium import spaces
from gymnasium.error import ResetNeeded
from gymnasium.utils import seeding
from pettingzoo import AECEnv

from hunl.envs.substitutions import checked_bets
from hunl.envs.table import RENDER_MODES, Frame, Table, fixed_cards, observation_space
from hunl.game.menu import DEFAULT_BETS, Bets
from hunl.game.rules import Game, choose_game
from hunl.game.state import State

_AGENTS = ("player_0", "player_1")
_POSITIONS = {agent: position for position, agent in enumerate(_AGENTS)}


class TwoPlayerEnv(AECEnv):  # type: ignore[misc]
    """`player_0` is the big blind and `player_1` the small blind. Rewards are in big blinds.

    It checks its own input, so it needs none of PettingZoo's slow standard wrappers.

    Args:
        game: A `Game`, or the name of a preset.
        stacks: Replaces the game's stacks. One number gives equal stacks.
        blinds: Replaces the game's big and small blind.
        bets: Pot fractions, for the actions fold, call, each fraction and all-in.
            With "all", an action is the chip total itself.
        render_mode: "ansi" returns text, "human" prints it, and "rgb_array" returns an image.

    >>> env = TwoPlayerEnv()
    >>> env.reset(options={"hands": ("AsAh", "7c2d"), "board": "Ks9d4c3h3s"})
    >>> env.step_chips(333)
    >>> env.step(5)
    >>> env.step(1)
    >>> env.public_state.betting, env.rewards
    ('r333r20000c///', {'player_0': 200.0, 'player_1': -200.0})
    """

    metadata: ClassVar[dict[str, Any]] = {
        "name": "hunl_v0",
        "render_modes": list(RENDER_MODES),
        "render_fps": 1,
        "is_parallelizable": False,
    }

    def __init__(
        self,
        *,
        game: Game | str = "hunl",
        stacks: int | Sequence[int] | None = None,
        blinds: Sequence[int] | None = None,
        bets: Bets = DEFAULT_BETS,
        render_mode: str | None = None,
    ) -> None:
        super().__init__()
        game = choose_game(game, stacks, blinds)
        self._table = Table(game, checked_bets(game, bets), render_mode)
        self._rng = np.random.default_rng()
        self.render_mode = render_mode
        self.possible_agents = list(_AGENTS)
        self.agents: list[str] = []
        size = self._table.menu.size
        self.action_spaces = {agent: spaces.Discrete(size) for agent in _AGENTS}
        self.observation_spaces = {
            agent: spaces.Dict(
                observation=observation_space(), action_mask=spaces.Box(0, 1, (size,), np.int8)
            )
            for agent in _AGENTS
        }

    @property
    def public_state(self) -> State:
        """The betting and the board, as an `Agent` takes them."""
        return self._table.state

    def hand(self, agent: str) -> tuple[int, ...]:
        """That player's two cards."""
        return self._table.deal.hands[_POSITIONS[agent]]

    def observation_space(self, agent: str) -> spaces.Dict:
        return self.observation_spaces[agent]

    def action_space(self, agent: str) -> spaces.Space[np.int64]:
        return self.action_spaces[agent]

    def reset(self, seed: int | None = None, options: Mapping[str, Any] | None = None) -> None:
        """Deal a hand. `options` may set any of its `hands` (a pair by position) and `board`."""
        fixed = fixed_cards(options, self._table.game)
        if seed is not None:
            self._rng, _ = seeding.np_random(seed)
        self._table.start(self._rng, fixed)
        first, second = self.agents = list(_AGENTS)
        self.rewards = {first: 0.0, second: 0.0}
        self._cumulative_rewards = {first: 0.0, second: 0.0}
        self.terminations = {first: False, second: False}
        self.truncations = {first: False, second: False}
        self.infos: dict[str, dict[str, Any]] = {first: {}, second: {}}
        self.agent_selection = _AGENTS[self._table.player]
        if self.render_mode == "human":
            self.render()

    def agent_iter(self, max_iter: int = 2**63) -> Iterator[str]:
        """As PettingZoo's, but a generator, which is quicker."""
        for _ in range(max_iter):
            if not self.agents:
                return
            yield self.agent_selection

    def observe(self, agent: str) -> dict[str, Any]:
        return self._table.observe(_POSITIONS[agent])

    def step(self, action: int | None) -> None:
        """Play an action that the mask marks. Any other raises ValueError and changes nothing."""
        table = self._table
        if table.player < 0 or not self.agents:
            self._retire(action)
            return
        chips = table.action(action)
        if chips is None:
            raise ValueError(
                f"action {action} is masked for {self.agent_selection} at {table.state}: the "
                f"nearest legal one is {table.menu.nearest(table.state, table.menu.parse(action))}"
            )
        self._play(chips)

    def step_chips(self, action: int | None) -> None:
        """Like `step`, but for `FOLD`, `CALL` or a raise to any legal total, whatever the menu."""
        if self._table.player < 0 or not self.agents:
            self._retire(action)
            return
        self._table.state.apply(action)  # type: ignore[arg-type]  # raises unless it is legal
        self._play(operator.index(action))  # type: ignore[arg-type]

    def render(self) -> Frame:
        """The table as a spectator sees it, with both hands face up."""
        return self._table.render(self.render_mode, _AGENTS, shown=(0, 1))

    def close(self) -> None:
        """There is nothing to release."""

    def _play(self, action: int) -> None:
        table = self._table
        actor = table.player
        table.play(action)
        if table.player >= 0:
            self.agent_selection = _AGENTS[table.player]
        else:
            first, second = _AGENTS
            won, lost = table.rewards()
            self.rewards = {first: won, second: lost}
            self._cumulative_rewards = {first: won, second: lost}
            self.terminations = {first: True, second: True}
            self.agent_selection = _AGENTS[1 - actor]
        if self.render_mode == "human":
            self.render()

    def _retire(self, action: int | None) -> None:
        """PettingZoo's `_was_dead_step` for two players who end together, at a third the cost."""
        if not self.agents:
            raise ResetNeeded("no hand is in play: call reset() first")
        if action is not None:
            raise ValueError(f"the hand is over, so the only action is None, not {action!r}")
        agent = self.agent_selection
        self.agents.remove(agent)
        del self.rewards[agent], self._cumulative_rewards[agent], self.infos[agent]
        del self.terminations[agent], self.truncations[agent]
        for other in self.agents:
            self.agent_selection = other
            self.rewards[other] = 0.0
