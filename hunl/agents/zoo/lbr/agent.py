"""Local best response (Lisý and Bowling, 2017), worked out for all of LBR's hands at once."""

import numpy as np

from hunl.agents.adapters.checked import CheckedAgent
from hunl.agents.adapters.sampled_bot import SampledBot
from hunl.agents.base import Agent, Policy, uniform
from hunl.agents.beliefs import infer_range, likelihood, update_range
from hunl.agents.zoo.lbr.settings import parse_setting
from hunl.game.cards import NUM_HANDS, live_hands
from hunl.game.cards.equity import equity_on
from hunl.game.rules import CALL, FOLD, Game
from hunl.game.state import State
from hunl.runtime.arrays import Floats

# Utilities within this share of the pot count as tied, and the smallest action wins a tie.
_TIE = 1e-9


class LocalBestResponse(Agent):
    """Takes the action that is best against the target's range if both then check down.

    A spec names the target as `lbr,target=SPEC`, and passes on to it any option but `setting`. In a
    match, an `lbr` without a target gets its opponent.

    Args:
        target: The agent whose policy gives the range and the chances of a fold.
        setting: The actions that it may choose among, as `parse_setting` reads them.

    Raises:
        ValueError: If the setting cannot be read.
    """

    def __init__(self, target: CheckedAgent, setting: str = "fcpa") -> None:
        self.target = target
        self.suit_symmetric = target.suit_symmetric and not target.is_black_box
        self._setting = parse_setting(setting)

    def states_per_hand(self, game: Game) -> int:
        """About how many it asks its target about. Those before the flop come up again."""
        return sum(1 + len(each.fractions) for each in self._setting.streets[1 : game.streets])

    def policy(self, state: State) -> Policy:
        actions = self._setting.actions(state)
        if len(actions) == 1:
            return uniform(*actions)
        utilities = self.utilities(state, actions)
        best = (utilities >= utilities.max(axis=0) - _TIE * state.pot).argmax(axis=0)
        taken = np.unique(best[live_hands(state.board)])
        return Policy(tuple(actions[index] for index in taken), 1.0 * (best[:, None] == taken))

    def utilities(self, state: State, actions: list[int]) -> Floats:
        """[action, hand]: the paper's utility U, in chips, where a fold is worth 0.

        With `stake` the chips that each player has in once the action is called, the paper's
        wp·(pot + a) − (1 − wp)·(asked + a) is `spent + stake·(2·wp − 1)`.
        """
        showdown = equity_on(state.board, state.game.board_size)
        spent, stake_if_called = state.spent[state.player], state.stake
        target_range = self.target_range(state)
        # Each distinct range that stays in the hand is evaluated once. Row 0 is the whole range.
        rows = {target_range.tobytes(): 0}
        row_of, stakes = [], []
        for action in actions:
            staying, stake = target_range, stake_if_called
            if action > CALL:
                after = state.apply(action)
                fold_chances = likelihood(self.target.policy(after), FOLD)
                staying, stake = update_range(target_range, 1 - fold_chances), after.stake
            row_of.append(rows.setdefault(staying.tobytes(), len(rows)))
            stakes.append(stake)
        ranges = np.frombuffer(b"".join(rows)).reshape(-1, NUM_HANDS)
        masses = showdown.mass(ranges)
        # A hand that blocks the target's whole range has no opponent, and is valued as a tie.
        scale = np.divide(1, masses[0], out=np.zeros(NUM_HANDS), where=masses[0] > 0)
        edges = showdown.edge(ranges) * scale
        folds = (masses[0] - masses) * scale
        utilities: Floats = spent + stake_if_called * folds[row_of] + edges[row_of] * np.c_[stakes]
        if actions[0] == FOLD:
            utilities[0] = 0.0
        return utilities

    def target_range(self, state: State) -> Floats:
        """The weight of each hand that the target may hold, by Bayes' rule from its policy."""
        if isinstance(self.target.agent, SampledBot):
            return self.target.agent.range_at(state, 1 - state.player)
        # An action that the target never takes can still come, if the real opponent is another
        # agent, or is a bot whose samples missed the action.
        return infer_range(self.target.policy, state, 1 - state.player, skip_impossible=True)
