"""A heads-up no-limit Texas hold'em laboratory."""

from hunl.agents.adapters.bot import BotAgent, Ending
from hunl.agents.adapters.network import NetworkAgent
from hunl.agents.adapters.open_spiel import OpenSpielAgent
from hunl.agents.adapters.player import Player
from hunl.agents.adapters.torch_module import TorchAgent
from hunl.agents.base import Agent, AgentError, Policy
from hunl.agents.loading.registry import make_agent
from hunl.envs.aec import TwoPlayerEnv as env  # noqa: N813
from hunl.envs.opponents.pool import OpponentPool
from hunl.evaluation.attack.run import attack
from hunl.evaluation.exploit import exploit
from hunl.evaluation.lbr import lbr
from hunl.evaluation.log_step import log_step
from hunl.evaluation.match import match
from hunl.evaluation.report import report
from hunl.evaluation.stats import stats
from hunl.evaluation.tournament import tournament
from hunl.explore.ask import ask
from hunl.explore.dataset import dataset
from hunl.explore.grade import grade
from hunl.explore.hands import read_hands
from hunl.explore.web.app import explore
from hunl.game.batch.decisions import Decisions
from hunl.game.cards import HANDS, format_cards, hand_index, parse_cards
from hunl.game.cards.ranges import parse_range
from hunl.game.observation import OBSERVATION_FIELDS
from hunl.game.observation import observe_as_player as observe
from hunl.game.observed_equities import observed_equities as equities
from hunl.game.rules import CALL, FOLD, Game
from hunl.game.spot import Spot
from hunl.game.state import State
from hunl.histories.gamedef import read_game
from hunl.histories.replay import replay
from hunl.reports.formats.text import format_report
from hunl.reports.page import notebook_html as _notebook_html
from hunl.results.exploitability import Exploitability
from hunl.results.intervals import Bound
from hunl.results.notebook import ShownInNotebooks as _ShownInNotebooks
from hunl.results.report import Difference, Report, Result
from hunl.valuenet.leaves import network_leaves
from hunl.version import __version__

_ShownInNotebooks._repr_html_ = _notebook_html

__all__ = [
    "CALL",
    "FOLD",
    "HANDS",
    "OBSERVATION_FIELDS",
    "Agent",
    "AgentError",
    "BotAgent",
    "Bound",
    "Decisions",
    "Difference",
    "Ending",
    "Exploitability",
    "Game",
    "NetworkAgent",
    "OpenSpielAgent",
    "OpponentPool",
    "Player",
    "Policy",
    "Report",
    "Result",
    "Spot",
    "State",
    "TorchAgent",
    "__version__",
    "ask",
    "attack",
    "dataset",
    "env",
    "equities",
    "exploit",
    "explore",
    "format_cards",
    "format_report",
    "grade",
    "hand_index",
    "lbr",
    "log_step",
    "make_agent",
    "match",
    "network_leaves",
    "observe",
    "parse_cards",
    "parse_range",
    "read_game",
    "read_hands",
    "replay",
    "report",
    "stats",
    "tournament",
]
