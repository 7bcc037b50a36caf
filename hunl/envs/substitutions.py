"""Warnings for when an environment plays something other than what it was given."""

import warnings

from hunl.game.bets import refuse_percentages
from hunl.game.menu import DEFAULT_BETS, Bets, parse_bets
from hunl.game.rules import Game


def warn_of_masked_action() -> None:
    """The text names no state, so that Python shows it once for any number of environments."""
    warnings.warn(
        "a masked action was replaced by the nearest legal one; info['illegal_action'] marks each "
        "such step. To evaluate the policy as it plays here, wrap it in "
        "hunl.NetworkAgent(fn, bets, masked_actions='nearest')",
        stacklevel=3,
    )


def checked_bets(game: Game, bets: Bets) -> Bets:
    """Parse an environment's `bets`, and warn of those that the game would not play as meant.

    Raises:
        ValueError: If `bets` is not "all" or distinct pot fractions, or looks like percentages.
    """
    bets = parse_bets(bets)
    if bets == "all" or bets == DEFAULT_BETS:
        return bets
    refuse_percentages(bets)
    if game.is_limit:
        faults = [f"bets={bets} is ignored: a limit game has only fold, call and its fixed raise"]
    else:
        faults = [fault for bet in bets if (fault := _fault_of_bet(game, bet))]
    if faults:
        warnings.warn("; ".join(faults), stacklevel=3)
    return bets


def _fault_of_bet(game: Game, fraction: float) -> str | None:
    # A fraction applies to the pot after a call: from two big blinds up to two short stacks.
    smallest_raise_total = game.big_blind + round(fraction * 2 * game.big_blind)
    if smallest_raise_total >= max(game.stacks):
        return f"the bet of {fraction:g} pots is always all-in with stacks of {max(game.stacks)}"
    if 0 < fraction * 2 * min(game.stacks) < game.big_blind:
        return f"the bet of {fraction:g} pots is always lifted to the smallest legal raise"
    return None
