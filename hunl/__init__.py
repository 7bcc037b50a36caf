"""A heads-up no-limit Texas hold'em laboratory."""

from hunl.agents.base import Agent, AgentError, Policy
from hunl.agents.bot import BotAgent
from hunl.agents.network import NetworkAgent
from hunl.agents.registry import make_agent
from hunl.envs.aec import TwoPlayerEnv as env  # noqa: N813
from hunl.evaluation.exploit import exploit
from hunl.evaluation.exploitability import Exploitability
from hunl.evaluation.formats import format_report
from hunl.evaluation.intervals import Bound
from hunl.evaluation.learning import log_step
from hunl.evaluation.merge import report
from hunl.evaluation.results import Difference, Report, Result
from hunl.evaluation.runner import lbr, match, tournament
from hunl.game.cards import HANDS, format_cards, hand_index, parse_cards
from hunl.game.histories.gamedef import read_game
from hunl.game.histories.replay import replay
from hunl.game.observation import OBSERVATION_FIELDS
from hunl.game.ranges import parse_range
from hunl.game.rules import CALL, FOLD, Game
from hunl.game.state import State
from hunl.version import __version__

__all__ = [
    "CALL",
    "FOLD",
    "HANDS",
    "OBSERVATION_FIELDS",
    "Agent",
    "AgentError",
    "BotAgent",
    "Bound",
    "Difference",
    "Exploitability",
    "Game",
    "NetworkAgent",
    "Policy",
    "Report",
    "Result",
    "State",
    "__version__",
    "env",
    "exploit",
    "format_cards",
    "format_report",
    "hand_index",
    "lbr",
    "log_step",
    "make_agent",
    "match",
    "parse_cards",
    "parse_range",
    "read_game",
    "replay",
    "report",
    "tournament",
]
