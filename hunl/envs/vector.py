"""The Gymnasium vector environment: thousands of tables in each call."""

import operator
from collections.abc import Sequence
from functools import cached_property, partial
from typing import Any

import numpy as np
from gymnasium.error import ResetNeeded
from gymnasium.vector import AutoresetMode, SyncVectorEnv, VectorEnv
from gymnasium.vector.utils import batch_space

from hunl.agents.base import Agent
from hunl.agents.loading.registry import make_agent
from hunl.envs.dealer import Dealer, Seeds
from hunl.envs.openings import FixedCards, Openings
from hunl.envs.opponents.lineup import Lineup, TablesOpponent, opponent_for_tables
from hunl.envs.opponents.networks import BatchedOpponent
from hunl.envs.opponents.pool import Member, OpponentPool
from hunl.envs.opponents.workers import PolicyWorkers
from hunl.envs.reset_options import fixed_cards, fixed_seat, tables_to_reset
from hunl.envs.single import Seating, SinglePlayerEnv, check_seating
from hunl.envs.spaces import IdleMask, action_space, idles_with_call, observation_space
from hunl.envs.substitutions import checked_bets, warn_of_masked_action
from hunl.envs.table_views import TableView
from hunl.game.batch.hands import ManyHands
from hunl.game.menu import DEFAULT_BETS, ActionMenu, Bets, Mask
from hunl.game.rules import CALL, Game
from hunl.game.spot import Spot
from hunl.game.stacks import Stacks
from hunl.game.state import NOBODY
from hunl.runtime.arrays import Bools, Floats, Ints

SELF_PLAY = "self"


def make_vector_env(
    num_envs: int, opponent: Any = "random", **arguments: Any
) -> VectorEnv[Any, Any, Any]:
    """Make the vector environment for `gymnasium.make_vec`.

    Args:
        num_envs: The number of tables.
        opponent: As for `ManyTablesEnv`.
        **arguments: Its other arguments. The compiled tables do not render, so with a
            `render_mode` an agent gets Gymnasium's slower loop over single environments.

    Raises:
        ValueError: If an argument is not valid.

    >>> [type(make_vector_env(2, "equity", render_mode=mode)).__name__ for mode in (None, "ansi")]
    ['ManyTablesEnv', 'SyncVectorEnv']
    """
    if arguments.get("render_mode") is None or opponent == SELF_PLAY:
        return ManyTablesEnv(num_envs, opponent, **arguments)
    mode = _autoreset_mode(arguments.pop("autoreset_mode", AutoresetMode.NEXT_STEP))
    if arguments.pop("workers", 1) != 1:
        raise ValueError("tables that render play in this process, so they take no workers")
    if isinstance(opponent, str) and type(agent := make_agent(opponent)).act is Agent.act:
        opponent = agent  # it is pure, so one copy serves all tables
    single = partial(SinglePlayerEnv, opponent, **arguments)
    return SyncVectorEnv([single] * num_envs, autoreset_mode=mode)


class ManyTablesEnv(VectorEnv[Floats, Ints, Any]):
    """Many compiled tables, each of which behaves as a `SinglePlayerEnv`.

    Args:
        num_envs: The number of tables.
        opponent: As for `SinglePlayerEnv`, or "self". In self-play, a table's observation is for
            whoever is to act, and its reward is for whoever made the last move.
        seat: The learner's position: 0 (big blind), 1 (small blind), "alternate" or "random".
        game: A `Game`, or the name of a preset.
        stacks: Replaces the game's stacks: a pair by position, one number, or text as "100bb".
        blinds: Replaces the game's big and small blind.
        bets: Pot fractions or "all", as for `hunl.env`. They are the menu of the learner, and of
            an opponent that is a function or a torch module.
        render_mode: Must be `None`, since these tables do not render.
        stack_range: The fewest and the most chips. Each hand draws one stack for both players.
        spot: A `hunl.Spot` at which each hand starts, with its cards drawn from the spot's ranges.
        idle_mask: The mask of a player with nothing to decide: "empty", or "call" for one that
            allows a call, which TorchRL needs.
        autoreset_mode: Gymnasium's `AutoresetMode`, or its value. By default, the step after a
            hand's end ignores its action and deals a new hand.
        workers: The processes in which an opponent answers, if it cannot act for many tables at
            once. With 1, it answers in this process.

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
        opponent: Any = "random",
        *,
        seat: Seating = "alternate",
        game: Game | str = "hunl",
        stacks: Stacks | None = None,
        blinds: Sequence[int] | None = None,
        bets: Bets = DEFAULT_BETS,
        render_mode: None = None,
        stack_range: Sequence[int | str] | None = None,
        spot: Spot | None = None,
        idle_mask: IdleMask = "empty",
        autoreset_mode: AutoresetMode | str = AutoresetMode.NEXT_STEP,
        workers: int = 1,
    ) -> None:
        self.num_envs = operator.index(num_envs)
        if self.num_envs < 1:
            raise ValueError(f"num_envs must be 1 or more, not {num_envs}")
        if render_mode is not None:
            raise ValueError("the compiled tables do not render: use vectorization_mode='sync'")
        check_seating(seat)
        if opponent == SELF_PLAY and seat in (0, 1):
            raise ValueError(f"in self-play the learner plays both seats: leave out seat={seat}")
        self.metadata = self.metadata | {"autoreset_mode": _autoreset_mode(autoreset_mode)}
        self._openings = Openings(game, stacks, blinds, stack_range, spot)
        game = self._openings.game
        bets = checked_bets(game, bets)
        self._idles_with_call = idles_with_call(idle_mask)
        self._has_warned = False
        self._workers = PolicyWorkers(workers)
        self._opponent: TablesOpponent | None = None
        if isinstance(opponent, OpponentPool):
            self._opponent = Lineup(opponent, self.num_envs, game, bets, self._workers)
        elif opponent != SELF_PLAY:
            self._opponent = opponent_for_tables(Member.of(opponent), game, bets, self._workers)
        # These opponents are so quick that a generator for each table would slow the steps down.
        # Against an agent, a seed fixes the cards however they are played.
        is_quick = isinstance(self._opponent, BatchedOpponent) and not self._opponent.is_agent
        shares_generator = self._opponent is None or is_quick
        self._dealer = Dealer(self.num_envs, seat, shares_generator)
        self._big_blind = game.big_blind
        self._hands = ManyHands(game, self.num_envs)
        self._menu = ActionMenu(game, bets)
        self._tables = np.arange(self.num_envs)
        self._seats: Ints = np.zeros(self.num_envs, np.int64)
        self._in_play: Bools | None = None  # the tables whose episode is not over
        self.single_observation_space = observation_space()
        self.single_action_space = action_space(game, bets)
        self.observation_space = batch_space(self.single_observation_space, self.num_envs)
        self.action_space = batch_space(self.single_action_space, self.num_envs)

    @property
    def autoreset_mode(self) -> AutoresetMode:
        mode: AutoresetMode = self.metadata["autoreset_mode"]
        return mode

    @cached_property
    def envs(self) -> list[TableView]:
        """Each table, with a single environment's `public_state`, `hand` and `action_masks`."""
        return [TableView(self, number) for number in range(self.num_envs)]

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
        self, *, seed: Seeds = None, options: dict[str, Any] | None = None
    ) -> tuple[Floats, dict[str, Any]]:
        """Deal a new hand at every table, and let the opponent act until the learner's turn.

        Args:
            seed: One number, or a list with a number or `None` for each table. A table with a seed
                of its own gets the hands that a single environment gets from that seed.
            options: Those of `SinglePlayerEnv.reset`, for all tables alike. With `reset_mask`, an
                array of booleans, only the tables that it marks get a new hand.

        Returns:
            The observations, and an info dict with each table's `action_mask` and `seat`.

        Raises:
            ValueError: If the seeds or the options are not valid.
            AgentError: If the opponent's output is not valid.

        >>> observations, info = ManyTablesEnv(3).reset(seed=0)
        >>> observations.shape, info["action_mask"].shape
        ((3, 329), (3, 6))
        """
        fixed = fixed_cards(options, self._openings, also_known=["seat", "reset_mask"])
        seat, chosen = fixed_seat(options), tables_to_reset(options, self.num_envs)
        in_play = chosen if chosen.all() else chosen | self._require_reset()
        tables = np.flatnonzero(chosen)
        if seed is None or isinstance(seed, int | np.integer):
            super().reset(seed=None if seed is None else int(seed))
        self._dealer.seed(seed, self.np_random, tables, self._seats)
        # If the opponent raises an error, the learner must not be able to step in its place.
        self._in_play = None
        self._deal(tables, fixed, seat)
        self._advance_to_learner()
        self._in_play = in_play
        return self._hands.observe(self._tables, self._seats), self._info(chosen)

    def step(self, actions: Ints) -> tuple[Floats, Floats, Bools, Bools, dict[str, Any]]:
        """Play one action at every table, and the opponent's answers.

        Args:
            actions: A whole number for each table. A masked action plays the nearest legal one.

        Returns:
            What `SinglePlayerEnv.step` returns, as arrays with a row for each table. In the
            same-step mode, `final_obs` and `final_info` describe the hands that ended.

        Raises:
            ValueError: If the actions have the wrong shape or type, or are outside the space.
            ResetNeeded: Before the first `reset`, after the opponent has failed, or if a hand is
                over and autoreset is disabled.
            AgentError: If the opponent's output is not valid.

        >>> envs = ManyTablesEnv(2, "self")
        >>> observations, info = envs.reset(seed=0)
        >>> observations, rewards, terminated, truncated, info = envs.step(np.array([0, 1]))
        >>> terminated.tolist()
        [True, False]
        """
        stepped = self._require_reset()
        if self.autoreset_mode is AutoresetMode.DISABLED and not stepped.all():
            raise ResetNeeded("a hand is over: reset its table, with the option reset_mask")
        choices = self._parse(actions, stepped)
        self._in_play = None
        played = self._hands.play(self._tables, self._menu, choices)
        self._deal(np.flatnonzero(~stepped))
        self._advance_to_learner()

        over = stepped & (self._hands.players == NOBODY)
        ended, rewards = np.flatnonzero(over), np.zeros(self.num_envs)
        payoffs = self._hands.payoffs(ended)
        rewards[ended] = np.where(self._seats[ended], -payoffs, payoffs) / self._big_blind
        self._in_play = ~over
        is_illegal = stepped & (played != choices)
        if not self._has_warned and is_illegal.any():
            self._has_warned = True
            warn_of_masked_action()
        moves = {"illegal_action": is_illegal, "played_action": played * stepped}
        shown = self._shown_cards(ended)
        if self.autoreset_mode is AutoresetMode.SAME_STEP and len(ended):
            info = self._deal_again(over, moves)
            info["final_info"] |= shown
        else:
            info = self._info(np.ones_like(over)) | _marked(moves, stepped) | shown
        observations = self._hands.observe(self._tables, self._seats)
        return observations, rewards, over, np.zeros_like(over), info

    def call(self, name: str, *args: Any, **kwargs: Any) -> tuple[Any, ...]:
        """A member of each of `envs`, called with these arguments if it is a method.

        >>> envs = ManyTablesEnv(2, "always-raise", seat=0)
        >>> observations, info = envs.reset(seed=0)
        >>> [state.betting for state in envs.call("public_state")]
        ['r300', 'r300']
        """
        members = (getattr(table, name) for table in self.envs)
        return tuple(member(*args, **kwargs) if callable(member) else member for member in members)

    def get_attr(self, name: str) -> tuple[Any, ...]:
        """As `call`, without arguments."""
        return self.call(name)

    def set_attr(self, name: str, values: Any) -> None:
        """Set an attribute of each of `envs`, to one value or to each of a list or tuple."""
        values = values if isinstance(values, list | tuple) else [values] * self.num_envs
        for table, value in zip(self.envs, values, strict=True):
            setattr(table, name, value)

    def render(self) -> tuple[Any, ...]:
        """Warns that there is no `render_mode`."""
        return self.call("render")

    def close_extras(self, **_: Any) -> None:
        if hasattr(self, "_workers"):  # Gymnasium also closes one whose constructor failed
            self._workers.close()

    def _require_reset(self) -> Bools:
        """The tables whose episode is not over."""
        if self._in_play is None:
            raise ResetNeeded("no hand is in play: call reset() first")
        return self._in_play

    def _parse(self, actions: Any, stepped: Bools) -> Ints:
        choices, last = np.asarray(actions), self._menu.size - 1
        if choices.shape != (self.num_envs,) or choices.dtype.kind not in "iu":
            raise ValueError(
                f"expected {self.num_envs} whole numbers, not {choices.dtype}{choices.shape}"
            )
        choices = np.where(stepped, choices, CALL)  # a table that only deals ignores its action
        for extreme in (choices.min(), choices.max()):
            if not 0 <= extreme <= last:
                raise ValueError(f"an action is a whole number from 0 to {last}, not {extreme}")
        return choices

    def _deal(self, tables: Ints, fixed: FixedCards = (), seat: int | None = None) -> None:
        draws, openings = self._dealer.draws, self._openings
        cards, stacks = draws.cards(tables), None
        self._dealer.move_seats(self._seats, tables, seat)
        lineup = self._opponent if isinstance(self._opponent, Lineup) else None
        setups = draws.setups(tables) if lineup or not openings.is_plain else np.zeros((0, 0))
        if lineup and len(tables):
            lineup.draw(tables, setups[:, 0])
        if fixed or not openings.is_plain:
            cards, stacks = openings.cards(cards, setups, fixed), openings.stacks(setups)
        self._hands.deal(tables, cards, stacks)
        for action in openings.line:
            self._hands.play_chips(tables, np.full(len(tables), action))

    def _shown_cards(self, ended: Ints) -> dict[str, Any]:
        """The opponent's hand at each of these tables that had a showdown."""
        records = self._hands.records
        tables = ended[records["folder"][ended] == NOBODY]
        if not len(tables):
            return {}
        cards, marked = np.zeros((self.num_envs, 2), np.int64), np.zeros(self.num_envs, np.bool_)
        first = 2 - 2 * self._seats[tables]
        for card in range(2):
            cards[tables, card] = records["cards"][tables, first + card]
        marked[tables] = True
        return {"shown_cards": cards, "_shown_cards": marked}

    def _deal_again(self, over: Bools, moves: dict[str, Any]) -> dict[str, Any]:
        """Deal at the tables that are `over`. The info is laid out as Gymnasium's loop does it."""
        ended, observations = np.flatnonzero(over), np.full(self.num_envs, None, object)
        observations[ended] = np.fromiter(self._hands.observe(ended, self._seats[ended]), object)
        final = {"final_obs": observations, "final_info": self._info(over) | _marked(moves, over)}
        self._in_play = None
        self._deal(ended)
        self._advance_to_learner()
        self._in_play = np.ones_like(over)
        going_on = {key: values * ~over for key, values in moves.items()}
        return self._info(self._in_play) | _marked(going_on, ~over) | _marked(final, over)

    def _advance_to_learner(self) -> None:
        """Let the opponent act until, at every table, the learner is to act or the hand is over."""
        players = self._hands.players
        if self._opponent is None:
            self._seats = np.where(players == NOBODY, self._seats, players)
            return
        waiting = np.flatnonzero(players == 1 - self._seats)
        while len(waiting):
            self._opponent.act(self._hands, waiting, self._dealer.draws)
            waiting = waiting[players[waiting] == 1 - self._seats[waiting]]

    def _masks(self, tables: Ints) -> Mask:
        masks = self._hands.masks(tables, self._menu)
        # A hand that ended before the learner's first turn still needs one legal action to step.
        masks[:, CALL] = self._idles_with_call or self._require_reset()[tables]
        return masks

    def _info(self, marked: Bools) -> dict[str, Any]:
        info = {"action_mask": self._masks(self._tables), "seat": self._seats.copy()}
        if isinstance(self._opponent, Lineup):
            info["opponent"] = self._opponent.names()
        return _marked(info, marked)


def _marked(info: dict[str, Any], tables: Bools) -> dict[str, Any]:
    """By Gymnasium's convention, "_key" marks the tables that have a value for "key"."""
    return info | {f"_{key}": tables.copy() for key in info}


def _autoreset_mode(mode: AutoresetMode | str) -> AutoresetMode:
    try:
        return AutoresetMode(mode)
    except ValueError:
        names = ", ".join(repr(known.value) for known in AutoresetMode)
        raise ValueError(f"autoreset_mode is one of {names}, not {mode!r}") from None
