"""A match between two entrants, as a measurement for the runner."""

from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any, ClassVar, Self

from hunl.agents.adapters.bot import BotAgent
from hunl.agents.adapters.checked import CheckedAgent
from hunl.agents.adapters.sampled_bot import SampledBot
from hunl.agents.remote.base import RemoteBot
from hunl.agents.zoo.lbr.agent import LocalBestResponse
from hunl.evaluation.estimators import ESTIMATORS, estimator_named
from hunl.evaluation.estimators.base import ValueFunction
from hunl.evaluation.play.duplicate import Cell
from hunl.evaluation.play.entrant import Entrant, Kind, check_entrant, describe_entrants, seat
from hunl.evaluation.play.exact import is_exact
from hunl.evaluation.play.hand_record import HandRecord
from hunl.evaluation.play.sessions import at_once
from hunl.evaluation.play.tally import Tally
from hunl.evaluation.runs.measurement import Calls, Measurement, Size
from hunl.evaluation.runs.options import DEFAULT_HANDS, HandOptions, asked_hands, whole_number
from hunl.evaluation.runs.settings import Settings, typed
from hunl.game.cards import NUM_HANDS
from hunl.game.rules import Game
from hunl.reports.names import slug
from hunl.results.caveats import largest_result, pairs_behind_spread
from hunl.results.intervals import by_session, interval
from hunl.results.player_stats import count_log
from hunl.results.report import Result

_SIZE = Size("hands", DEFAULT_HANDS, fewest=200, per_sample=2)
_FEWEST_SESSIONS = 10  # of a pilot, and of a result to a precision
_DECISIONS_PER_HAND = 4  # one on each street
# Of a stored row. Its figures are worked out again from its checkpoint.
_STATED = (
    *("agent", "hands", "seconds", "core_seconds"),
    *("seed", "estimator", "sampled_policy", "exact"),
)


@dataclass(frozen=True)
class Dealing:
    """How the hands of a run are dealt and scored."""

    game: Game
    seed: int
    estimator: str
    value: ValueFunction | None
    size: Size
    session: int
    ask_hands: int | None

    @classmethod
    def of(cls, options: HandOptions, game: Game) -> "Dealing":
        """Raises ValueError for a bad option."""
        estimator, value = options["estimator"], options["value"]
        if not estimator_named(estimator).takes_values and value is not None:
            raise ValueError(f"the estimator {estimator!r} takes no value function")
        size = _SIZE.chosen(options["hands"], options["precision"], options["pilot"])
        seed = whole_number("seed", options["seed"], 0)
        hands = whole_number("session", options["session"], 1)
        session = 2 * size.in_samples(min(hands, size.asked or hands))
        return cls(game, seed, estimator, value, size, session, asked_hands(options))


@dataclass(frozen=True)
class Match(Measurement[HandRecord]):
    """What `agent` wins from `opponent`. A sample is a duplicate pair, or a player's session."""

    agent: Entrant
    opponent: Entrant
    dealing: Dealing

    section: ClassVar[str] = "matches"

    @property
    def game(self) -> Game:
        return self.dealing.game

    @property
    def size(self) -> Size:
        size, session = self.dealing.size, self.cell.session
        if session is None:
            return size
        pilot = size.pilot and max(size.pilot, _FEWEST_SESSIONS * session)
        fewest = max(size.fewest, _FEWEST_SESSIONS * session)
        return replace(size, per_sample=session, pilot=pilot, fewest=fewest)

    @cached_property
    def cell(self) -> Cell:
        """Builds the agents. Raises ValueError for a bad spec, or a game that one cannot play."""
        dealing, remembers = self.dealing, any(kind.remembers for kind in self._kinds())
        return Cell(
            *(self.agent, self.opponent, self.game, dealing.seed, dealing.estimator, dealing.value),
            ask_hands=dealing.ask_hands,
            session=dealing.session if remembers else None,
            at_once=at_once(self._with_bots()),
        )

    @property
    def entrants(self) -> list[Entrant]:
        """The agents that the user named."""
        return [self.agent, self.opponent]

    @property
    def title(self) -> str:
        return " vs ".join(self.cell.names)

    def settings(self) -> Settings:
        dealing, session = self.dealing, self.cell.session
        return {
            **describe_entrants(self.entrants),
            **({"session": session} if session else {}),
            **sampling_settings(self._targets()),
            **self._own_settings(),
            "hands": self.size.asked,
            "pilot": dealing.size.pilot,
            "seed": dealing.seed,
            "estimator": dealing.estimator,
            "estimator_version": estimator_named(dealing.estimator).version,
            "value_function": dealing.value is not None,
        }

    def check(self, warn: Callable[[str], None]) -> None:
        self._kinds()
        if self.agent.lacks_target or self.opponent.lacks_target:
            # Such an agent exists only beside its opponent.
            seat(self.agent, self.opponent, self.dealing.ask_hands)

    def calls(self) -> Calls:
        per_hand = Counter[bool]()  # by whether they go to a server
        for side in self._with_bots():
            if side.is_black_box:
                per_hand[is_remote(side)] += _DECISIONS_PER_HAND
            elif isinstance(lbr := side.agent, LocalBestResponse):
                asked = lbr.states_per_hand(self.game) * calls_per_state(lbr.target)
                per_hand[is_remote(lbr.target)] += asked
        local, remote = (self.size.per_sample * per_hand[key] for key in (False, True))
        return Calls(local, remote, len(self._targets()))  # LBR first asks about the pre-flop

    def portable(self) -> Self:
        return replace(self, agent=self.agent.portable(), opponent=self.opponent.portable())

    def record(self, checkpoint: Path | None, pilot: bool) -> HandRecord:
        cell = replace(self.cell, pilot=pilot)
        if checkpoint is None or pilot:
            return HandRecord(cell, checkpoint)
        name = f"{checkpoint.stem}-{'-vs-'.join(map(slug, cell.names))}.log"
        return HandRecord(cell, checkpoint, checkpoint.parents[1] / "hands" / name)

    def is_exact(self, record: HandRecord) -> bool:
        has_no_spread = pairs_behind_spread(record.tally.samples()) == 0
        return has_no_spread and is_exact(self.cell, record.tally.estimates[0])

    def result(self, record: HandRecord, pilot: HandRecord, exact: bool = False) -> Result:
        tally = record.tally
        return _result(
            tally,
            tally.hands,
            self.game,
            self.dealing.estimator,
            exact,
            agent=self.agent.name,
            seconds=tally.seconds + pilot.tally.seconds,
            core_seconds=tally.core_seconds,
            seed=self.dealing.seed,
            version=self.agent.version,
            opponent_version=self.opponent.version,
            **self._own_fields(),
        )

    def final_result(self, record: HandRecord, pilot: HandRecord) -> Result:
        return _with_stats(self.result(record, pilot, self.is_exact(record)), record.checkpoint)

    @classmethod
    def restore(cls, row: dict[str, Any], checkpoint: Path, settings: Settings) -> Result | None:
        tally, stated = Tally.read(checkpoint), typed(row, Result.__annotations__, _STATED)
        if not 2 <= stated["hands"] <= tally.hands:
            return None
        stated |= {"game": Game(**settings["game"]), "version": settings["versions"][row["agent"]]}
        return _with_stats(_result(tally, **stated, **cls._stored_side(row, settings)), checkpoint)

    def _kinds(self) -> list[Kind]:
        sides = self.agent, self.opponent
        return [check_entrant(side, self.game) for side in sides if not side.lacks_target]

    def _with_bots(self) -> Sequence[CheckedAgent]:
        """Both agents if a bot plays or is asked, or else none, which spares building them."""
        has_bot = any(kind.is_bot or kind.asks_a_bot for kind in self._kinds())
        return seat(self.agent, self.opponent, self.dealing.ask_hands) if has_bot else ()

    def _targets(self) -> list[CheckedAgent]:
        return [
            it.agent.target for it in self._with_bots() if isinstance(it.agent, LocalBestResponse)
        ]

    def _own_settings(self) -> Settings:
        return {"matches": [[self.agent.name, self.opponent.name]]}

    def _own_fields(self) -> dict[str, Any]:
        return {"opponent": self.opponent.name, "setting": None, "sampled_policy": False}

    @staticmethod
    def _stored_side(row: dict[str, Any], settings: Settings) -> dict[str, Any]:
        """The fields that say what the agent met."""
        version = settings["versions"][row["opponent"]]
        return {"opponent": row["opponent"], "setting": None, "opponent_version": version}


def sampling_settings(targets: Sequence[CheckedAgent]) -> Settings:
    """Only a run that asks a bot about some of its hands depends on how many those are."""
    asked = [it.agent.hands for it in targets if isinstance(it.agent, SampledBot)]
    return {"ask_hands": asked[0]} if asked else {}


def calls_per_state(target: CheckedAgent) -> int:
    """What one answer of `target.policy` costs, if it is a bot or a model of one."""
    if isinstance(target.agent, SampledBot):
        return target.agent.hands
    return NUM_HANDS * target.agent.samples if isinstance(target.agent, BotAgent) else 0


def is_remote(agent: CheckedAgent) -> bool:
    bot = agent.agent.bot if isinstance(agent.agent, SampledBot) else agent.agent
    return isinstance(bot, RemoteBot)


def _result(
    tally: Tally, hands: int, game: Game, estimator: str, exact: bool, **fields: Any
) -> Result:
    """Of the first `hands`. With a `setting`, it is what the other side wins."""
    sign, most = -1 if fields["setting"] else 1, 0.0 if exact else largest_result(game)
    pairs, chips = (sign * tally.in_mbb(it[: hands // 2]) for it in (tally.estimates, tally.chips))
    fields["mbb"], fields["ci95"] = interval(by_session(pairs, tally.session), most=most)
    fields["raw_mbb"], fields["raw_ci95"] = interval(by_session(chips, tally.session), most=most)
    # A stored run may come from a copy of hunl that has an estimator of its own.
    is_known = estimator in ESTIMATORS
    return Result(
        hands=hands,
        estimator=estimator,
        estimates=estimator_named(estimator).description if is_known else f"{estimator} estimates",
        pair_mbb=pairs,
        action_counts=tally.actions,
        game=game,
        exact=exact,
        fresh_deals=tally.fresh_deals,
        session=tally.session,
        replies=tuple(map(dict, tally.replies)),
        **fields,
    )


def _with_stats(row: Result, checkpoint: Path | None) -> Result:
    """With the players' statistics, if the run folder around `checkpoint` has the hand log."""
    logs = [*checkpoint.parents[1].glob(f"hands/{checkpoint.stem}-*.log")] if checkpoint else []
    if not logs or row.game is None:
        return row
    players = count_log(logs[0], row.game, row.hands)
    # Self-play logs the second copy under a name of its own. LBR's play is of no interest.
    names = (
        [row.agent, row.opponent + " (2)" * (row.opponent == row.agent)]
        if row.opponent
        else [row.agent]
    )
    return replace(row, stats=tuple(players[name] for name in names if name in players))
