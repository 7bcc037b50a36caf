"""What LBR `fcpa` wins when it may only ask an agent for actions, as it must ask a bot.

python benchmarks/bot_budget.py [HANDS]

Both LBRs play the agent itself, whose known policy keeps the intervals narrow.
"""

import sys

import numpy as np

import hunl
from hunl.agents.adapters.checked import CheckedAgent
from hunl.agents.adapters.sampled_bot import ASKED_HANDS, modelled
from hunl.agents.zoo.lbr.agent import LocalBestResponse


class MyBot(hunl.Agent):
    """The probabilities of examples/my_bot.py."""

    def policy(self, state):
        high, low = (hunl.HANDS // 4).T
        raises = np.where(high == low, 1, 0.1) * (state.raise_range is not None)
        folds = (1 - raises) * (state.can_fold & (high < 10) & (high != low))
        actions = hunl.FOLD, hunl.CALL, state.raise_to(1.0) if state.raise_range else hunl.CALL
        return hunl.Policy(actions, np.c_[folds, 1 - raises - folds, raises])


def compare(name, agent, hands):
    known, calls = CheckedAgent(agent, name), 0

    def act(state, hand, rng):
        nonlocal calls
        calls += 1
        return known.act(state, hand, rng)

    bot = modelled(CheckedAgent(hunl.BotAgent(act), name), ASKED_HANDS)
    results = [
        hunl.match(LocalBestResponse(target), agent, hands=hands, workers=1)
        for target in (known, bot)
    ]
    exact, sampled = (f"{it.mbb:,.0f} ± {it.ci95:,.0f}" for it in results)
    print(f"{name}: {exact} knowing its policy, {sampled} from {calls / hands:.0f} calls a hand")


if __name__ == "__main__":
    for name in ("my_bot.py", "equity", "blueprint"):
        agent = MyBot() if name == "my_bot.py" else hunl.make_agent(name)
        compare(name, agent, int(sys.argv[1]) if sys.argv[1:] else 1000)
