"""Pairs of built-in agents for which an estimator has no spread at all."""

from hunl.agents.loading.spec import Spec
from hunl.agents.zoo.lbr.settings import parse_setting
from hunl.game.rules import Game

_DETERMINISTIC = {"always-fold", "always-call", "always-raise"}  # they also ignore their cards


def is_exact_by_rule(agent: str | None, opponent: str | None, game: Game, estimator: str) -> bool:
    """Whether the two specs alone show that every pair has the same estimate.

    A spec is None for an agent that was given as an object.
    """
    if agent is None or opponent is None:
        return False
    first, second = Spec.parse(agent), Spec.parse(opponent)
    if first == second:  # a pair is then one hand, counted from both sides
        return True
    if {first.head, second.head} == {"random", "always-call"}:
        # Only a hand's first action can be a fold, and AIVAT sums that and the showdowns exactly.
        return estimator == "aivat"
    for target, spec in ((first, second), (second, first)):
        if spec.head == "lbr" and "target" not in spec.options:
            if target.head == "always-call" and "setting" in spec.options:
                # An LBR that cannot bet checks every hand down: as the small blind it calls with
                # any hand, since its opponent never bets.
                return not parse_setting(spec.options["setting"]).can_bet(game)
            return target.head == "always-fold"
    return {first.head, second.head} <= _DETERMINISTIC
