"""A heads-up no-limit Texas hold'em laboratory."""

from hunl.agents.base import Agent, AgentError, Policy
from hunl.agents.network import NetworkAgent
from hunl.envs.aec import TwoPlayerEnv as env  # noqa: N813
from hunl.game.cards import HANDS, format_cards, hand_index, parse_cards
from hunl.game.rules import CALL, FOLD, Game
from hunl.game.state import State

__all__ = [
    "CALL",
    "FOLD",
    "HANDS",
    "Agent",
    "AgentError",
    "Game",
    "NetworkAgent",
    "Policy",
    "State",
    "env",
    "format_cards",
    "hand_index",
    "parse_cards",
]
