"""An agent of your own. Try it: hunl lbr examples/my_agent.py:MyAgent"""

import numpy as np

import hunl

RANKS = hunl.HANDS // 4  # [hand, card] for all 1,326 hands; 0 is a two and 12 an ace


class MyAgent(hunl.Agent):
    """Bets with a pair or an ace, and otherwise calls small bets only."""

    def __init__(self, bet=0.5):
        self.bet = bet

    def policy(self, state):
        board_ranks = [card // 4 for card in state.board]
        strong = (RANKS[:, 0] == RANKS[:, 1]) | np.isin(RANKS, [12, *board_ranks]).any(axis=1)
        may_bet = state.raise_range and state.to_call <= state.game.big_blind
        strong_action = state.raise_to(self.bet) if may_bet else hunl.CALL
        weak_action = hunl.FOLD if state.to_call > 2 * state.game.big_blind else hunl.CALL
        return hunl.Policy((strong_action, weak_action), np.column_stack([strong, ~strong]))


if __name__ == "__main__":
    print(hunl.format_report(hunl.lbr(MyAgent(), ["fc", "fcpa"], hands=200)))
