"""The `why` command of `hunl play`: an agent's range and strategy in a hand that it has played."""

from typing import NamedTuple

from rich.table import Table

from hunl.agents.base import Agent
from hunl.agents.beliefs import rescaled, update_range
from hunl.game.action_names import describe_action
from hunl.game.cards import hand_index, live_hands
from hunl.game.rules import STREET_NAMES
from hunl.game.state import State
from hunl.live.view import View
from hunl.runtime.arrays import Floats

# No more actions than this are shown for one decision. A bot may bet another size with each hand.
_MOST_ACTIONS = 6
_RAREST_SHOWN = 5e-4  # a smaller probability would be printed as 0.0%


class Decision(NamedTuple):
    """One of the agent's decisions in a hand."""

    state: State
    taken: int  # the action that it took
    weights: Floats  # its range before the action
    probabilities: dict[int, Floats]  # for each action, the probability that each hand takes it

    def share(self, action: int) -> float | None:
        """The share of the range that takes `action`; None if no hand reaches this decision."""
        total = self.weights.sum()
        return float(self.weights @ self.probabilities[action] / total) if total else None

    def main_actions(self, row: int) -> list[int]:
        """The actions worth showing, in rising order.

        They are the action taken, and those most often taken by the range or by the hand in `row`.
        """
        frequency = {
            action: max(self.share(action) or 0, by_hand[row])
            for action, by_hand in self.probabilities.items()
        }
        others = sorted(
            frequency.keys() - {self.taken}, key=lambda action: (-frequency[action], action)
        )
        shown = [
            action for action in others[: _MOST_ACTIONS - 1] if frequency[action] >= _RAREST_SHOWN
        ]
        return sorted([self.taken, *shown])


def trace_range(agent: Agent, end: View) -> tuple[list[Decision], Floats]:
    """The agent's decisions in a finished hand, and its range at the end, by Bayes' rule.

    `end` is the last view of the hand from the agent's seat. The range is the one that a spectator
    would infer: it leaves out hands that the board blocks, but not those that hole cards block.
    """
    decisions, weights = [], 1.0 * live_hands(())
    for state, taken in end.state.decisions():
        if state.player == end.position:
            actions, probs = agent.policy(state)
            probabilities = {taken: 0 * weights} | dict(zip(actions, probs.T, strict=True))
            weights = weights * live_hands(state.board)
            decisions.append(Decision(state, taken, weights, probabilities))
            weights = rescaled(update_range(weights, probabilities[taken]))
    return decisions, weights * live_hands(end.state.board)


def strategy_table(decisions: list[Decision], end: View) -> Table:
    """A table of how often the agent's range, and its real hand, take each main action."""
    table = Table("", "street", "action", box=None, pad_edge=False)
    table.add_column("its range", justify="right")
    table.add_column("its hand", justify="right")
    row = hand_index(end.hand)
    for number, decision in enumerate(decisions, 1):
        heading = [str(number), STREET_NAMES[decision.state.street]]
        for action in decision.main_actions(row):
            share, taken = decision.share(action), action == decision.taken
            table.add_row(
                *heading,
                describe_action(decision.state, action),
                "-" if share is None else f"{share:.1%}",
                f"{decision.probabilities[action][row]:.1%}",
                "taken" * taken,
                style="bold" if taken else None,
            )
            heading = ["", ""]
    return table
