"""Quick checks of an agent, before the long sum over all flops begins."""

import warnings

import numpy as np

from hunl.agents.adapters.checked import CheckedAgent, same_policy
from hunl.agents.base import Policy
from hunl.evaluation.best_response.task import Task
from hunl.evaluation.play.entrant import alone, require_game
from hunl.game.cards.suits import suit_permutations
from hunl.game.seeds import keyed_rng
from hunl.game.state import State

# Flops of one, two and three suits, with and without cards of the same rank.
_SAMPLE_FLOPS = np.array([[45, 22, 0], [51, 47, 8], [34, 30, 26], [33, 32, 5], [18, 17, 16]])


def require_feasible(task: Task) -> None:
    """Raises ValueError if the agent rules out an exact best response."""
    agent = alone(task.entrant)
    if agent.is_black_box:
        raise ValueError(
            f"an exact best response needs the probabilities of {agent.name!r}, but a bot gives "
            "only samples: `hunl lbr` estimates a lower bound"
        )
    try:
        require_game(task.entrant, task.game)
    except ValueError as error:
        if task.spot is not None:
            raise
        raise ValueError(
            f"{error}. An exact best response takes games that end by the flop, as fhp and nlfh "
            "do, and in longer ones a spot from the flop on. In the agent's whole game, "
            "`hunl lbr` gives a lower bound on its exploitability"
        ) from None


def is_suit_symmetric(task: Task) -> bool:
    """Whether the agent declares `suit_symmetric`, and a spot check bears that out.

    The check covers every state that a best response visits before the flop and on a few flops.
    A false claim gets a warning. Only a sum over all flops makes use of the symmetry.
    """
    agent, rng = task.agent(), keyed_rng("renamings")
    if not agent.suit_symmetric or task.spot is not None or task.game.streets != 2:
        return False
    counterexamples: list[State] = []

    def checking_policy(state: State) -> Policy:
        if not counterexamples and not _treats_suits_alike(agent, state, rng):
            counterexamples.append(state)
        return agent.policy(state)

    response = task.response(checking_policy)
    response.gains(_SAMPLE_FLOPS, np.ones(len(_SAMPLE_FLOPS)))
    if counterexamples:
        warnings.warn(
            f"{agent.name!r} declares suit_symmetric, but tells suits apart at "
            f"{counterexamples[0]}: all 22,100 flops are taken",
            stacklevel=1,
        )
    return not counterexamples


def _treats_suits_alike(agent: CheckedAgent, state: State, rng: np.random.Generator) -> bool:
    """Whether permuting the suits of the board and of the hands leaves the policy as it is."""
    cards, hands = suit_permutations()
    # On a flop each permutation costs a query, so two are drawn. Before the flop there is no board
    # to permute, and one answer serves to check them all. Permutation 0 is the identity.
    permutations = rng.integers(1, len(cards), size=2) if state.board else range(1, len(cards))
    for index in permutations:
        permuted = State.from_acpc(state.betting, cards[index, list(state.board)], state.game)
        actions, probs = agent.policy(permuted)
        if not same_policy(agent.policy(state), Policy(actions, probs[hands[index]])):
            return False
    return True
