"""What an exact best response wins from an agent over a turn and all its rivers, in % of the pot.

The responder may fold, call, bet the pot or go all-in. It starts from the agent's own range in its
seat, but unlike the attack it sees every river before it acts on the turn, and so shifts its range
on purpose. The figure is the mean of both seats, where the value of the spot itself cancels.

On an odd line the responder has already done what the agent never would, and may hold any hand.
Only that seat counts there, less what a solve of the spot gives it against the agent's range.
"""

import argparse

import numpy as np

import hunl
from hunl.agents.adapters.checked import CheckedAgent
from hunl.agents.attacker.values import end_values
from hunl.agents.beliefs import infer_range
from hunl.game.bets import ALL_IN, offered
from hunl.game.cards import live_hands
from hunl.game.equity import opposing_mass
from hunl.solver import Solver, Tree

SPOTS = [
    ("r300r900c/r1800c/", "Ts7s3dKh"),
    ("r300c/cr600c/", "Qh8s4d2c"),
    ("r300c/cc/", "Ks9s5dJh"),
    ("r200c/cr400c/", "Ah7d6d6c"),
    ("r200c/cc/", "9h8h5c2h"),
    ("cc/cc/", "Jd4c2sTd"),
    ("r200r600c/r1200c/", "AsKdTc3s"),
    ("r200r600c/cc/", "7c7d4hQs"),
    ("r300c/cr900c/", "Qc9c3c5d"),
    ("r200c/cr400r1200c/", "8d6s5s9c"),
]
# The small blind limps and bets ten pots, on the flop or on the turn.
ODD_LINES = [
    ("cc/cr2100c/", "Kd8s3c6h"),
    ("cc/cr2100c/", "Qh7d2s9c"),
    ("cc/cr2100c/", "Js9s5dAh"),
    ("cc/cc/cr2100", "Ts9s4dAc"),
]
RIVERS_OF_TWO_HANDS = 44
NEGLIGIBLE = 1e-6  # a line with less of the agent's range cannot move the figure


def best_response(policy, state, position, reach):
    """[hand]: the counterfactual values of `position`, against the agent's `reach`."""
    if reach.sum() < NEGLIGIBLE:
        return np.zeros(len(reach))
    if state.is_terminal:
        return end_values([state], reach[None], position)[0] * live_hands(state.board)
    if state.cards_due:
        rivers = [card for card in range(52) if card not in state.board]
        values = [
            best_response(policy, state.deal([card]), position, reach * live_hands((card,)))
            for card in rivers
        ]
        return sum(values) / RIVERS_OF_TWO_HANDS
    if state.player == position:
        later = map(state.apply, offered(state, (1, ALL_IN)))
        return np.max([best_response(policy, after, position, reach) for after in later], axis=0)
    actions, probs = policy(state)
    return sum(
        best_response(policy, state.apply(action), position, reach * column)
        for action, column in zip(actions, probs.T, strict=True)
    )


def won(policy, state, position, own):
    """What the responder wins with the range `own`, in % of the pot at the start of the turn."""
    reach = infer_range(policy, state, 1 - position)
    reach /= reach.sum()
    chips = own @ best_response(policy, state, position, reach) / (own @ opposing_mass(reach))
    return 100 * chips / (2 * min(state.spent))


def in_own_sizes(policy, spot):
    """The spot with each bet in the agent's nearest size, since it has no range for any other."""
    state = hunl.State()
    for before, action in spot.decisions():
        if action > hunl.CALL:
            sizes = [each for each in policy(state).actions if each > hunl.CALL]
            wanted = state.raise_to((action - max(before.spent)) / (2 * max(before.spent)))
            action = min(sizes, key=lambda size, wanted=wanted: abs(size - wanted))
        state = state.apply(action)
        if state.cards_due:
            state = state.deal(spot.board[len(state.board) :][: state.cards_due])
    return state


def exploitability(policy, state):
    return np.mean(
        [won(policy, state, position, infer_range(policy, state, position)) for position in (0, 1)]
    )


def exploitability_on_an_odd_line(policy, state):
    any_hand = 1.0 * live_hands(state.board)
    solved = Solver(Tree(state), [infer_range(policy, state, 0), any_hand]).run(300)
    return won(policy, state, 1, any_hand) + 100 * solved.value() / (2 * min(state.spent))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("agent")
    parser.add_argument("--spots", type=int, default=len(SPOTS))
    parser.add_argument("--odd-lines", type=int, default=len(ODD_LINES))
    flags = parser.parse_args()
    policy, figures = CheckedAgent(hunl.make_agent(flags.agent), flags.agent).policy, []
    for betting, board in SPOTS[: flags.spots]:
        spot = in_own_sizes(policy, hunl.State.from_acpc(betting, board))
        figures.append(exploitability(policy, spot))
        print(f"{spot.betting:20} {board} {figures[-1]:7.2f}", flush=True)
    if figures:
        print(f"{'mean':29} {np.mean(figures):7.2f}")
    for betting, board in ODD_LINES[: flags.odd_lines]:
        figure = exploitability_on_an_odd_line(policy, hunl.State.from_acpc(betting, board))
        print(f"{betting:20} {board} {figure:7.2f}  (an odd line)", flush=True)
