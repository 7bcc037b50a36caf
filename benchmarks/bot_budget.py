"""What LBR `fcpa` wins when it may only ask an agent for actions, as it must ask a bot.

python benchmarks/bot_budget.py [HANDS]

Each LBR plays the agent itself, whose known policy keeps the intervals narrow.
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


class AsBot(hunl.BotAgent):
    """Draws one action for each question, as a bot would, but for many hands at a time."""

    def __init__(self, agent):
        super().__init__(agent.act)
        self.agent, self.calls = agent, 0

    def estimate(self, state, rows, rng):
        self.calls += len(rows)
        actions, probs = self.agent.policy(state)
        drawn = (probs[rows, :-1].cumsum(axis=1) <= rng.random((len(rows), 1))).sum(axis=1)
        counts = np.zeros(probs.shape)
        np.add.at(counts, (rows, drawn), 1)
        return hunl.Policy(actions, counts)


def compare(name, agent, hands):
    def won(target):
        result = hunl.match(LocalBestResponse(target), agent, hands=hands, workers=1)
        return f"{result.mbb:,.0f} ± {result.ci95:,.0f}"

    known = CheckedAgent(agent, name)
    print(f"{name}: {won(known)} knowing its policy")
    for asked in (len(hunl.HANDS), ASKED_HANDS):
        bot = AsBot(known)
        result = won(modelled(CheckedAgent(bot, name), asked))
        print(f"  {result} from {asked} hands, in {bot.calls / hands:,.0f} calls a hand")


if __name__ == "__main__":
    for name in ("my_bot.py", "equity", "blueprint"):
        agent = MyBot() if name == "my_bot.py" else hunl.make_agent(name)
        compare(name, agent, int(sys.argv[1]) if sys.argv[1:] else 1000)
