"""Agents that respond to another agent, whose policy they may query."""

from collections.abc import Mapping

from hunl.agents.adapters.checked import CheckedAgent
from hunl.agents.base import Agent
from hunl.game.rules import Game


class Responder(Agent):
    """The base class of built-in agents that play against a known `target`, as LBR does.

    A spec names the target as `NAME,target=SPEC`, and passes on to it any option that the
    responder's constructor lacks. In a match, a responder without a target gets its opponent.
    AIVAT looks one action further ahead after a responder's bets, since the target's answers to
    them are probably cached.

    Args:
        target: The agent to respond to. A subclass's constructor must call it `target` too.
    """

    def __init__(self, target: CheckedAgent) -> None:
        self.target = target

    @classmethod
    def is_exact_against(cls, target: str, options: Mapping[str, str], game: Game) -> bool:
        """Whether every duplicate pair is known to give the same result. False is always safe.

        Args:
            target: The target's spec, without its options.
            options: The options of the responder's spec, as typed.
            game: The game that they play.
        """
        return False
