"""A player who learns whether bluffs pay: hunl match examples/players/bluffer.py:Bluffer equity"""

import hunl


class Bluffer(hunl.Player):
    def __init__(self):
        self.bluffs, self.folds = 6, 0  # it begins by doubting that they work

    def act(self, state, hand, rng):
        if state.to_call:
            return hunl.FOLD if state.stake > state.game.big_blind else hunl.CALL
        pays = self.folds / self.bluffs > 0.5  # a bet of the pot needs half to fold
        bluffs = state.street >= 2 and state.raise_range and (pays or rng.random() < 0.3)
        return state.raise_to(1.0) if bluffs else hunl.CALL

    def hand_ended(self, ending):
        for state, action in ending.state.decisions():
            if state.player != ending.position and state.board and state.to_call:
                self.bluffs += 1
                self.folds += action == hunl.FOLD


if __name__ == "__main__":
    for last_hand, mbb, ci95 in hunl.match(Bluffer, "equity", hands=1000).by_hand_number:
        print(f"up to hand {last_hand:3.0f}: {mbb:4.0f} ± {ci95:.0f} mbb/g")
