"""The PettingZoo environment: two players take turns, and an episode is one hand."""

import operator
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, ClassVar

import numpy as np
from gymnasium import spaces
from gymnasium.error import ResetNeeded
from gymnasium.utils import seeding
from pettingzoo import AECEnv

from hunl.envs.openings import SETUP_DRAWS, Openings
from hunl.envs.reset_options import fixed_cards
from hunl.envs.spaces import IdleMask, action_space, idles_with_call, observation_space
from hunl.envs.substitutions import checked_bets
from hunl.envs.table import RENDER_MODES, Frame, SingleTable
from hunl.game.cards import NUM_CARDS
from hunl.game.menu import DEFAULT_BETS, Bets
from hunl.game.observation import OBSERVATION_SIZE
from hunl.game.rules import CALL, Game
from hunl.game.spot import Spot
from hunl.game.stacks import Stacks
from hunl.game.state import State
from hunl.runtime.arrays import Floats

_AGENTS = ("player_0", "player_1")
_POSITIONS = {agent: position for position, agent in enumerate(_AGENTS)}


class TwoPlayerEnv(AECEnv):  # type: ignore[misc]
    """A PettingZoo AEC environment for two players, in which an episode is one hand.

    `player_0` is the big blind and `player_1` the small blind. Each is rewarded with its net big
    blinds when the hand ends. The environment checks its own input, so it needs none of
    PettingZoo's slow standard wrappers.

    Args:
        game: A `Game`, or the name of a preset.
        stacks: Replaces the game's stacks: a pair by position, one number, or text as "100bb".
        blinds: Replaces the game's big and small blind.
        bets: Pot fractions. The actions are then fold, call, each fraction and all-in. With "all",
            an action of 2 or more raises to that total for the hand.
        render_mode: "ansi" returns text, "human" prints it, and "rgb_array" returns an image.
        stack_range: The fewest and the most chips. Each hand draws one stack for both players.
        spot: A `hunl.Spot` at which each hand starts, with its cards drawn from the spot's ranges.
        idle_mask: The mask of a player with nothing to decide: "empty", or "call" for one that
            allows a call, which TorchRL needs.

    Raises:
        ValueError: If an argument is not valid.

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
    state_space = spaces.Box(0.0, 1.0, (OBSERVATION_SIZE + NUM_CARDS,), np.float32)

    def __init__(
        self,
        *,
        game: Game | str = "hunl",
        stacks: Stacks | None = None,
        blinds: Sequence[int] | None = None,
        bets: Bets = DEFAULT_BETS,
        render_mode: str | None = None,
        stack_range: Sequence[int | str] | None = None,
        spot: Spot | None = None,
        idle_mask: IdleMask = "empty",
    ) -> None:
        super().__init__()
        openings = Openings(game, stacks, blinds, stack_range, spot)
        bets = checked_bets(openings.game, bets)
        self._table = SingleTable(openings, bets, render_mode)
        self._idles_with_call = idles_with_call(idle_mask)
        self._rng = np.random.default_rng()
        self.render_mode = render_mode
        self.possible_agents = list(_AGENTS)
        self.agents: list[str] = []
        size = self._table.menu.size
        self.action_spaces = {agent: action_space(openings.game, bets) for agent in _AGENTS}
        self.observation_spaces = {
            agent: spaces.Dict(
                observation=observation_space(), action_mask=spaces.Box(0, 1, (size,), np.int8)
            )
            for agent in _AGENTS
        }

    @property
    def public_state(self) -> State:
        """The betting and the board, as an `Agent` takes them.

        >>> env = TwoPlayerEnv()
        >>> env.reset(seed=0)
        >>> env.public_state.pot
        150
        """
        return self._table.state

    def hand(self, agent: str) -> tuple[int, ...]:
        """A player's two cards, as numbers.

        Args:
            agent: "player_0" or "player_1".

        Raises:
            KeyError: For any other name.
            ResetNeeded: Before the first `reset`.

        >>> env = TwoPlayerEnv()
        >>> env.reset(options={"hands": ("AsKd", None)})
        >>> env.hand("player_0")
        (51, 45)
        """
        return self._table.deal.hands[_POSITIONS[agent]]

    def observation_space(self, agent: str) -> spaces.Dict:
        """The space of what `observe` returns.

        Args:
            agent: "player_0" or "player_1". Any other name raises KeyError.

        >>> TwoPlayerEnv().observation_space("player_0")["observation"].shape
        (329,)
        """
        return self.observation_spaces[agent]

    def action_space(self, agent: str) -> spaces.Space[np.int64]:
        """The space of what `step` takes, masked actions included.

        Args:
            agent: "player_0" or "player_1". Any other name raises KeyError.

        >>> TwoPlayerEnv(bets=(1,)).action_space("player_0")
        Discrete(4, bets=(1.0,))
        """
        return self.action_spaces[agent]

    def reset(self, seed: int | None = None, options: Mapping[str, Any] | None = None) -> None:
        """Deal a new hand.

        Args:
            seed: Fixes the cards of this hand and of all later ones.
            options: For this hand only, `hands` (a pair by position) and `board` set some or all of
                the cards. The rest are dealt at random. Any other key is refused.

        Raises:
            ValueError: If the options' cards are unreadable, too many or repeated.

        >>> env = TwoPlayerEnv()
        >>> env.reset(seed=0, options={"hands": ("AsKd", None), "board": "Ks7d2c"})
        >>> env.agent_selection
        'player_1'
        """
        fixed = fixed_cards(options, self._table.openings)
        if seed is not None:
            self._rng, _ = seeding.np_random(seed)
        if self._table.openings.is_plain:
            self._table.start(self._rng, fixed)
        else:
            self._table.start(self._rng, fixed, self._rng.random((1, SETUP_DRAWS)))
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
        """Yield the player whose turn it is, until both have left the hand.

        This does what PettingZoo's own iterator does, but a generator is quicker.

        Args:
            max_iter: The most turns to yield.

        >>> env = TwoPlayerEnv()
        >>> env.reset(seed=0)
        >>> next(env.agent_iter())
        'player_1'
        """
        for _ in range(max_iter):
            if not self.agents:
                return
            yield self.agent_selection

    def observe(self, agent: str) -> dict[str, Any]:
        """A player's `observation` and `action_mask`. While it waits, that is the `idle_mask`.

        Args:
            agent: "player_0" or "player_1".

        Raises:
            KeyError: For any other name.
            ResetNeeded: Before the first `reset`.

        >>> env = TwoPlayerEnv(stacks=300)
        >>> env.reset(seed=0)
        >>> env.observe("player_1")["action_mask"].tolist()
        [1, 1, 1, 0, 0, 1]
        """
        observed = self._table.observe(_POSITIONS[agent])
        if self._idles_with_call:
            observed["action_mask"][CALL] = 1
        return observed

    def state(self) -> Floats:
        """For a centralised critic: `player_0`'s observation, and then `player_1`'s hand.

        It holds both hands, so no policy may read it. It has no board card that is yet to come.

        Raises:
            ResetNeeded: Before the first `reset`.

        >>> env = TwoPlayerEnv()
        >>> env.reset(options={"hands": ("AsKd", "2c2d")})
        >>> env.state().shape, env.state()[329:].nonzero()[0].tolist()
        ((381,), [0, 1])
        """
        other_hand = np.zeros(NUM_CARDS, np.float32)
        other_hand[list(self._table.deal.hands[1])] = 1
        return np.concatenate([self._table.observe(0)["observation"], other_hand])

    def step(self, action: int | None) -> None:
        """Play an action for the player whose turn it is.

        Args:
            action: An action that the mask marks as legal. Once the hand is over, each player
                steps once more with `None`, as PettingZoo requires.

        Raises:
            ValueError: For any other action. The hand then stays as it was.
            ResetNeeded: If no hand is in play.

        >>> env = TwoPlayerEnv()
        >>> env.reset(seed=0)
        >>> env.step(0)
        >>> env.rewards
        {'player_0': 0.5, 'player_1': -0.5}
        """
        table = self._table
        if table.player < 0 or not self.agents:
            self._remove_finished_player(action)
            return
        chips = table.action(action)
        if chips is None:
            raise ValueError(
                f"action {action} is masked for {self.agent_selection} at {table.state}: the "
                f"nearest legal one is {table.menu.nearest(table.state, table.menu.parse(action))}"
            )
        self._play(chips)

    def step_chips(self, action: int | None) -> None:
        """Like `step`, but with an action in chips, as an `Agent` gives it.

        Args:
            action: `FOLD`, `CALL`, or a raise to any legal total for the hand, whether or not the
                menu has that size. Once the hand is over, `None`.

        Raises:
            ValueError: If the action is not legal. The hand then stays as it was.
            ResetNeeded: If no hand is in play.

        >>> env = TwoPlayerEnv()
        >>> env.reset(seed=0)
        >>> env.step_chips(275)
        >>> env.public_state.betting
        'r275'
        """
        if self._table.player < 0 or not self.agents:
            self._remove_finished_player(action)
            return
        self._table.state.apply(action)  # type: ignore[arg-type]  # raises unless it is legal
        self._play(operator.index(action))  # type: ignore[arg-type]

    def render(self) -> Frame:
        """The table in the `render_mode`, with both hands face up. Without a mode, it warns.

        Raises:
            ResetNeeded: Before the first `reset`.

        >>> env = TwoPlayerEnv(render_mode="ansi")
        >>> env.reset(seed=0)
        >>> env.render().splitlines()[0]
        'pre-flop, pot 150, board -'
        """
        return self._table.render(self.render_mode, _AGENTS, shown=(0, 1))

    def close(self) -> None:
        """Does nothing, since the environment holds no window or file."""

    def _play(self, action: int) -> None:
        table = self._table
        actor = table.player
        table.play(action)
        if table.player >= 0:
            self.agent_selection = _AGENTS[table.player]
        else:
            first, second = _AGENTS
            first_reward, second_reward = table.rewards()
            self.rewards = {first: first_reward, second: second_reward}
            self._cumulative_rewards = {first: first_reward, second: second_reward}
            self.terminations = {first: True, second: True}
            self.agent_selection = _AGENTS[1 - actor]
            if table.is_showdown:
                hands = table.deal.hands
                self.infos = {first: {"shown_cards": hands[1]}, second: {"shown_cards": hands[0]}}
        if self.render_mode == "human":
            self.render()

    def _remove_finished_player(self, action: int | None) -> None:
        """Remove the selected player from a hand that is over.

        This is PettingZoo's `_was_dead_step`, made three times as fast by knowing that there are
        two players and that they finish together.
        """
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
