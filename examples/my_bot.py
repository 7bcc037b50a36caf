"""A bot that picks one action for its own hand. Try it: hunl match examples/my_bot.py:act equity"""

import hunl


def act(state, hand, rng):
    """Raises pairs, and one other hand in ten. Otherwise it pays only with a queen or better."""
    high, low = (card // 4 for card in hand)  # the ranks: 0 is a two and 12 an ace
    if (high == low or rng.random() < 0.1) and state.raise_range:
        return state.raise_to(1.0)
    return hunl.FOLD if state.can_fold and high < 10 and high != low else hunl.CALL


if __name__ == "__main__":
    result = hunl.match(hunl.BotAgent(act), "always-call", hands=400)
    print(f"{result.mbb:.0f} ± {result.ci95:.0f} mbb/g over {result.hands} hands")
