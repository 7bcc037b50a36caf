"""The Gymnasium vector environment: thousands of tables in each call."""

import operator
import warnings
from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np
from gymnasium import spaces
from gymnasium.error import ResetNeeded
from gymnasium.vector import AutoresetMode, SyncVectorEnv, VectorEnv
from gymnasium.vector.utils import batch_space

from hunl.agents.adapters.network import Network, NetworkAgent
from hunl.envs.opponents import BatchedOpponent, is_batched
from hunl.envs.single import Seating, SinglePlayerEnv, check_seating
from hunl.envs.substitutions import MaskedActionWarning, checked_bets
from hunl.envs.table import observation_space
from hunl.game.arrays import Bools, Floats, Ints
from hunl.game.many_hands import ManyHands, ManyMenus
from hunl.game.menu import DEFAULT_BETS, Bets
from hunl.game.rules import CALL, Game, choose_game
from hunl.game.state import NOBODY

SELF_PLAY = "self"


def make_vector_env(
    num_envs: int, opponent: Any = "random", **arguments: Any
) -> VectorEnv[Any, Any, Any]:
    """Make the vector environment for `gymnasium.make_vec`.

    Args:
        num_envs: The number of tables.
        opponent: One that `ManyTablesEnv` takes. Any other agent or spec answers one state at a
            time, so it gets Gymnasium's slower loop over single environments.
        **arguments: The other arguments of the environment, such as `game` and `bets`.

    Raises:
        ValueError: If an argument is not valid.

    >>> [type(make_vector_env(2, opponent)).__name__ for opponent in ("self", "equity")]
    ['ManyTablesEnv', 'SyncVectorEnv']
    """
    if opponent == SELF_PLAY or is_batched(opponent):
        return ManyTablesEnv(num_envs, opponent, **arguments)
    return SyncVectorEnv([partial(SinglePlayerEnv, opponent, **arguments)] * num_envs)


class ManyTablesEnv(VectorEnv[Floats, Ints, Any]):
    """Many compiled tables, each of which behaves as a `SinglePlayerEnv`.

    When a table's hand ends, its next step ignores the action and deals a new hand.

    Args:
        num_envs: The number of tables.
        opponent: A baseline's name, a function `(observations, masks) -> probs`, a `NetworkAgent`
            with masked_actions="nearest", or "self". In self-play, a table's observation is for
            whoever is to act, and its reward is for whoever made the last move.
        seat: The learner's position: 0 (big blind), 1 (small blind), "alternate" or "random".
        game: A `Game`, or the name of a preset.
        stacks: Replaces the game's stacks: a pair by position, or one number for both.
        blinds: Replaces the game's big and small blind.
        bets: Pot fractions or "all", as for `hunl.env`. They are the menu of the learner, and of
            an opponent that is a function.
        render_mode: Must be `None`, since these tables do not render.

    Raises:
        ValueError: If an argument is not valid.

    >>> envs = ManyTablesEnv(3, "always-fold", seat=1)
    >>> observations, info = envs.reset(seed=0)
    >>> envs.step(np.array([0, 3, 5]))[1].tolist()
    [-0.5, 1.0, 1.0]
    """

    metadata = {"autoreset_mode": AutoresetMode.NEXT_STEP, "render_modes": []}  # noqa: RUF012

    def __init__(
        self,
        num_envs: int,
        opponent: str | Network | NetworkAgent = "random",
        *,
        seat: Seating = "alternate",
        game: Game | str = "hunl",
        stacks: int | Sequence[int] | None = None,
        blinds: Sequence[int] | None = None,
        bets: Bets = DEFAULT_BETS,
        render_mode: None = None,
    ) -> None:
        self.num_envs = operator.index(num_envs)
        if self.num_envs < 1:
            raise ValueError(f"num_envs must be 1 or more, not {num_envs}")
        if render_mode is not None:
            raise ValueError("the compiled tables do not render: use vectorization_mode='sync'")
        self._seating = check_seating(seat)
        if opponent == SELF_PLAY and seat != "alternate":
            warnings.warn(
                f"seat={seat!r} is ignored in self-play, where the learner plays both seats",
                stacklevel=2,
            )
        game = choose_game(game, stacks, blinds)
        bets = checked_bets(game, bets)
        self._masked_action = MaskedActionWarning("learner")
        self._opponent = None if opponent == SELF_PLAY else BatchedOpponent(opponent, game, bets)
        self._big_blind = game.big_blind
        self._hands = ManyHands(game, self.num_envs)
        self._menu = ManyMenus(game, bets)
        self._tables = np.arange(self.num_envs)
        self._seats: Ints = np.zeros(self.num_envs, np.int64)
        self._seats_drawn_by: np.random.Generator | None = None
        self._in_play: Bools | None = None  # the tables whose episode is not over
        self.single_observation_space = observation_space()
        self.single_action_space = spaces.Discrete(self._menu.size)
        self.observation_space = batch_space(self.single_observation_space, self.num_envs)
        self.action_space = batch_space(self.single_action_space, self.num_envs)

    def __setstate__(self, attributes: dict[str, Any]) -> None:
        # A checkpoint of the first release may hold an environment without these attributes.
        self._masked_action = MaskedActionWarning("learner")
        self._seats_drawn_by = attributes.get("_np_random")
        self.__dict__.update(attributes)

    @property
    def cards(self) -> Ints:
        """All cards as [table, 9], hidden ones too: position 0's hand, position 1's, the board.

        >>> envs = ManyTablesEnv(3)
        >>> observations, info = envs.reset(seed=0)
        >>> envs.cards.shape
        (3, 9)
        """
        return self._hands.cards

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Floats, dict[str, Any]]:
        """Deal a new hand at every table, and let the opponent act until the learner's turn.

        Args:
            seed: One number for all tables. The same seed and the same actions give the same hands.
            options: Must be `None` or empty.

        Returns:
            The observations, and an info dict with each table's `action_mask` and `seat`.

        Raises:
            ValueError: If there are options.
            AgentError: If the opponent's output is not valid.

        >>> observations, info = ManyTablesEnv(3).reset(seed=0)
        >>> observations.shape, info["action_mask"].shape
        ((3, 329), (3, 6))
        """
        if options:
            raise ValueError("the compiled tables take no options: use vectorization_mode='sync'")
        super().reset(seed=seed)
        if self.np_random is not self._seats_drawn_by or self._in_play is None:
            self._seats_drawn_by = self.np_random
            self._seats = self.np_random.integers(2, size=self.num_envs)
        # If the opponent raises an error, the learner must not be able to step in its place.
        self._in_play = None
        self._deal(self._tables)
        self._advance_to_learner()
        self._in_play = np.ones(self.num_envs, np.bool_)
        return self._observations_and_info(self._in_play)

    def step(self, actions: Ints) -> tuple[Floats, Floats, Bools, Bools, dict[str, Any]]:
        """Play one action at every table, and the opponent's answers.

        Args:
            actions: A whole number for each table. A masked action plays the nearest legal one.

        Returns:
            What `SinglePlayerEnv.step` returns, as arrays with a row for each table.

        Raises:
            ValueError: If the actions have the wrong shape or type, or are outside the space.
            ResetNeeded: Before the first `reset`, or after the opponent has failed.
            AgentError: If the opponent's output is not valid.

        >>> envs = ManyTablesEnv(2, "self")
        >>> observations, info = envs.reset(seed=0)
        >>> observations, rewards, terminated, truncated, info = envs.step(np.array([0, 1]))
        >>> terminated.tolist()
        [True, False]
        """
        if self._in_play is None:
            raise ResetNeeded("no hand is in play: call reset() first")
        choices = self._parse(actions)
        stepped, self._in_play = self._in_play, None
        played = self._hands.play(self._tables, self._menu, choices)
        self._deal(np.flatnonzero(~stepped))
        self._advance_to_learner()

        over = stepped & (self._hands.players == NOBODY)
        ended, rewards = np.flatnonzero(over), np.zeros(self.num_envs)
        payoffs = self._hands.payoffs(ended)
        rewards[ended] = np.where(self._seats[ended], -payoffs, payoffs) / self._big_blind
        self._in_play = ~over
        observations, info = self._observations_and_info(self._in_play)
        info["illegal_action"] = stepped & (played != choices)
        info["played_action"] = played * stepped
        info["_illegal_action"], info["_played_action"] = stepped, stepped.copy()
        if self._masked_action.is_pending and info["illegal_action"].any():
            self._masked_action.warn_once()
        return observations, rewards, over, np.zeros_like(over), info

    def _parse(self, actions: Any) -> Ints:
        choices, last = np.asarray(actions), self._menu.size - 1
        if choices.shape != (self.num_envs,) or choices.dtype.kind not in "iu":
            raise ValueError(
                f"expected {self.num_envs} whole numbers, not {choices.dtype}{choices.shape}"
            )
        for extreme in (choices.min(), choices.max()):
            if not 0 <= extreme <= last:
                raise ValueError(f"an action is a whole number from 0 to {last}, not {extreme}")
        return choices

    def _deal(self, tables: Ints) -> None:
        self._hands.deal(tables, self.np_random)
        if self._seating == "alternate":
            self._seats[tables] ^= 1
        elif self._seating == "random":
            self._seats[tables] = self.np_random.integers(2, size=len(tables))
        else:
            self._seats[tables] = self._seating

    def _advance_to_learner(self) -> None:
        """Let the opponent act until, at every table, the learner is to act or the hand is over."""
        players = self._hands.players
        if self._opponent is None:
            self._seats = np.where(players == NOBODY, self._seats, players)
            return
        waiting = np.flatnonzero(players == 1 - self._seats)
        while len(waiting):
            self._opponent.act(self._hands, waiting, self.np_random)
            waiting = waiting[players[waiting] == 1 - self._seats[waiting]]

    def _observations_and_info(self, in_play: Bools) -> tuple[Floats, dict[str, Any]]:
        masks = self._hands.masks(self._tables, self._menu)
        # A hand that ended before the learner's first turn still needs one legal action to step.
        masks[:, CALL] = in_play
        info = {"action_mask": masks, "seat": self._seats.copy()}
        # By Gymnasium's convention, "_key" marks the tables that have a value for "key".
        info |= {f"_{key}": np.ones(self.num_envs, np.bool_) for key in info}
        return self._hands.observe(self._tables, self._seats), info
