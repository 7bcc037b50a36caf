"""The Gymnasium environment: a learner against any agent, and an episode is one hand."""

from collections.abc import Sequence
from typing import Any, Literal

import gymnasium
import numpy as np
from gymnasium.error import ResetNeeded

from hunl.agents.adapters.checked import CheckedAgent
from hunl.agents.base import Agent
from hunl.envs.draws import OPPONENT_STREAM, SEAT_STREAM, SETUP_STREAM, STREAMS
from hunl.envs.openings import SETUP_DRAWS, Openings
from hunl.envs.opponents.networks import network_agent
from hunl.envs.opponents.pool import Member, OpponentPool, draw_members
from hunl.envs.reset_options import fixed_cards, fixed_seat
from hunl.envs.spaces import IdleMask, action_space, idles_with_call, observation_space
from hunl.envs.substitutions import checked_bets, warn_of_masked_action
from hunl.envs.table import RENDER_MODES, Frame, SingleTable
from hunl.game.menu import DEFAULT_BETS, Bets, Mask
from hunl.game.rules import CALL, Game
from hunl.game.spot import Spot
from hunl.game.stacks import Stacks
from hunl.game.state import State
from hunl.runtime.arrays import Floats

Seating = int | Literal["alternate", "random"]


def check_seating(seat: Seating) -> Seating:
    """Return an environment's `seat` argument, or raise ValueError if it is not valid."""
    if seat not in (0, 1, "alternate", "random"):
        raise ValueError(f"seat is 0, 1, 'alternate' or 'random', not {seat!r}")
    return seat


class SinglePlayerEnv(gymnasium.Env[Floats, int | np.integer[Any]]):
    """A Gymnasium environment for a learner against one agent, in which an episode is one hand.

    The reward is the learner's net big blinds when the hand ends. A masked action is replaced by
    the nearest legal one, with a warning the first time.

    A hand that the opponent folds before the learner's first turn is still an episode, with one
    step that pays the reward. Dealing again instead would leave those blinds out of the returns.

    Args:
        opponent: An `Agent` or its spec, which bets its own exact sizes; a function or a torch
            module, which plays `bets`; or an `OpponentPool`.
        seat: The learner's position: 0 (big blind), 1 (small blind), "alternate" or "random".
        game: A `Game`, or the name of a preset.
        stacks: Replaces the game's stacks: a pair by position, one number, or text as "100bb".
        blinds: Replaces the game's big and small blind.
        bets: The learner's pot fractions, or "all", as for `hunl.env`.
        render_mode: "ansi" returns text, "human" prints it, and "rgb_array" returns an image.
        stack_range: The fewest and the most chips. Each hand draws one stack for both players.
        spot: A `hunl.Spot` at which each hand starts, with its cards drawn from the spot's ranges.
        idle_mask: The mask of a player with nothing to decide: "empty", or "call" for one that
            allows a call, which TorchRL needs.

    Raises:
        ValueError: If an argument is not valid, or the opponent cannot be made from its spec.

    >>> env = SinglePlayerEnv(opponent="always-fold", seat=1)
    >>> observation, info = env.reset(seed=0)
    >>> env.step(3)[1:3], env.public_state.betting
    ((1.0, True), 'r300f')
    """

    metadata = {"render_modes": list(RENDER_MODES), "render_fps": 1}  # noqa: RUF012

    def __init__(
        self,
        opponent: Any = "random",
        *,
        seat: Seating = "alternate",
        game: Game | str = "hunl",
        stacks: Stacks | None = None,
        blinds: Sequence[int] | None = None,
        bets: Bets = DEFAULT_BETS,
        render_mode: str | None = None,
        stack_range: Sequence[int | str] | None = None,
        spot: Spot | None = None,
        idle_mask: IdleMask = "empty",
    ) -> None:
        self._seating = check_seating(seat)
        openings = Openings(game, stacks, blinds, stack_range, spot)
        self._bets = checked_bets(openings.game, bets)
        self._table = SingleTable(openings, self._bets, render_mode)
        self._idles_with_call = idles_with_call(idle_mask)
        self._pool = opponent if isinstance(opponent, OpponentPool) else None
        self._seated: dict[Member, CheckedAgent] = {}  # the pool's members that have played here
        if self._pool is None:
            self._opponent = _checked(Member.of(opponent), self._bets)
        self._has_warned = False
        self._seat = 0
        self._streams: list[np.random.Generator] = []
        self._streams_parent: np.random.Generator | None = None
        self._awaits_step = False
        self.render_mode = render_mode
        self.observation_space = observation_space()
        self.action_space = action_space(openings.game, self._bets)

    @property
    def public_state(self) -> State:
        """The betting and the board, as an `Agent` takes them.

        >>> env = SinglePlayerEnv("always-raise", seat=0)
        >>> observation, info = env.reset(seed=0)
        >>> env.public_state.betting
        'r300'
        """
        return self._table.state

    def hand(self) -> tuple[int, ...]:
        """The learner's two cards, as numbers.

        Raises:
            ResetNeeded: Before the first `reset`.

        >>> env = SinglePlayerEnv(seat=1)
        >>> observation, info = env.reset(options={"hands": (None, "AsKd")})
        >>> env.hand()
        (51, 45)
        """
        return self._table.deal.hands[self._seat]

    def action_masks(self) -> Mask:
        """The latest `info["action_mask"]`, under the name that sb3-contrib looks for.

        Raises:
            ResetNeeded: Before the first `reset`.

        >>> env = SinglePlayerEnv("always-call", seat=0)
        >>> observation, info = env.reset(seed=0)
        >>> env.action_masks().tolist()
        [0, 1, 1, 1, 1, 1]
        """
        return self._observe()[1]

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Floats, dict[str, Any]]:
        """Deal a new hand, and let the opponent act until it is the learner's turn.

        Args:
            seed: Fixes the cards and seats of this hand and of all later ones, however they are
                played, and seeds the opponent.
            options: For this hand only, `seat` is the learner's position, and `hands` (a pair by
                position) and `board` set some or all of the cards. Any other key is refused.

        Returns:
            The observation, and an info dict with the `action_mask` and the learner's `seat`.
            With a pool, it also has the name of the hand's `opponent`.

        Raises:
            ValueError: If the seat is not 0 or 1, or the cards are unreadable, too many or
                repeated.
            AgentError: If the opponent fails or breaks the rules.

        >>> observation, info = SinglePlayerEnv().reset(seed=0, options={"seat": 1})
        >>> observation.shape, info["seat"]
        ((329,), 1)
        """
        fixed = fixed_cards(options, self._table.openings, also_known=["seat"])
        seat = fixed_seat(options)
        super().reset(seed=seed)
        # Seeding replaces `np_random`, and so does a user who assigns to it.
        is_reseeded = self.np_random is not self._streams_parent
        if is_reseeded:
            self._streams = self.np_random.spawn(STREAMS)
            self._streams_parent = self.np_random
        self._seat = self._next_seat(is_reseeded) if seat is None else seat
        self._awaits_step = False
        if self._pool is None and self._table.openings.is_plain:
            self._table.start(self.np_random, fixed)
        else:
            setup = self._streams[SETUP_STREAM].random((1, SETUP_DRAWS))
            self._draw_opponent(setup[:, 0])
            self._table.start(self.np_random, fixed, setup)
        self._let_opponent_act()
        self._awaits_step = True
        return self._observation_and_info()

    def step(
        self, action: int | np.integer[Any]
    ) -> tuple[Floats, float, bool, bool, dict[str, Any]]:
        """Play the learner's action, and then the opponent's until it is the learner's turn again.

        Args:
            action: Any action of the action space. A masked one plays the nearest legal one.

        Returns:
            The observation, the reward, whether the hand is over, `False` (a hand is never
            truncated), and an info dict. Beside the keys of `reset`, it has `illegal_action`,
            which says whether the action was masked, and `played_action`.

        Raises:
            ValueError: If the action is outside the action space.
            ResetNeeded: If no hand is in play.
            AgentError: If the opponent fails or breaks the rules.

        >>> env = SinglePlayerEnv("always-call", seat=1)
        >>> observation, info = env.reset(seed=0)
        >>> observation, reward, terminated, truncated, info = env.step(0)
        >>> reward, terminated, info["illegal_action"]
        (-0.5, True, False)
        """
        if not self._awaits_step:
            raise ResetNeeded("no hand is in play: call reset() first")
        table = self._table
        choice = table.menu.parse(action)
        played = table.menu.nearest(table.state, choice)
        if played != choice and not self._has_warned:
            self._has_warned = True
            warn_of_masked_action()
        if not table.state.is_terminal:
            table.play(table.menu.action(table.state, played))
            self._let_opponent_act()
        over = table.state.is_terminal
        self._awaits_step = not over
        observation, info = self._observation_and_info()
        info.update(illegal_action=played != choice, played_action=played)
        if table.is_showdown:
            info["shown_cards"] = np.array(table.deal.hands[1 - self._seat])
        return observation, table.rewards()[self._seat] if over else 0.0, over, False, info

    def render(self) -> Frame:
        """The table in the `render_mode`. The opponent's hand is face up only at a showdown.

        Raises:
            ResetNeeded: Before the first `reset`.

        >>> env = SinglePlayerEnv(seat=1, render_mode="ansi")
        >>> observation, info = env.reset(seed=0)
        >>> env.render().splitlines()[1]
        'opponent  big blind    ????  spent 100, behind 19900'
        """
        names = ("opponent", "learner") if self._seat else ("learner", "opponent")
        shown = (0, 1) if self._table.is_showdown else (self._seat,)
        return self._table.render(self.render_mode, names, shown)

    def _next_seat(self, is_reseeded: bool) -> int:
        if self._seating in (0, 1):
            return int(self._seating)
        # Alternation starts from a random seat. Otherwise a program that seeds every reset would
        # always get the same one.
        if self._seating == "random" or is_reseeded:
            return int(self._streams[SEAT_STREAM].integers(2))
        return 1 - self._seat

    def _draw_opponent(self, uniforms: Floats) -> None:
        if self._pool is None:
            return
        members, (drawn,) = draw_members(self._pool, uniforms)
        self._seated = {each: self._seated[each] for each in members if each in self._seated}
        member = members[drawn]
        if member not in self._seated:
            # A bot may remember, so it is not shared with the pool's other environments.
            may_remember = member.agent is not None and type(member.agent).act is not Agent.act
            own = Member.of(member.source, member.name) if may_remember else member
            self._seated[member] = _checked(own, self._bets)
        self._opponent = self._seated[member]

    def _let_opponent_act(self) -> None:
        # If the opponent raises an error, the learner must not be able to step in its place.
        self._awaits_step = False
        table, position = self._table, 1 - self._seat
        while table.player == position:
            hand = table.deal.hands[position]
            table.play(self._opponent.own_action(table.state, hand, self._streams[OPPONENT_STREAM]))

    def _observation_and_info(self) -> tuple[Floats, dict[str, Any]]:
        if self.render_mode == "human":
            self.render()
        observation, mask = self._observe()
        info = {"action_mask": mask, "seat": self._seat}
        return observation, info if self._pool is None else info | {"opponent": self._opponent.name}

    def _observe(self) -> tuple[Floats, Mask]:
        observed = self._table.observe(self._seat)
        # A hand that ended before the learner's first turn still needs one legal action to step.
        observed["action_mask"][CALL] = self._awaits_step or self._idles_with_call
        return observed["observation"], observed["action_mask"]


def _checked(member: Member, bets: Bets) -> CheckedAgent:
    return CheckedAgent(member.agent or network_agent(member.source, bets), member.name)
