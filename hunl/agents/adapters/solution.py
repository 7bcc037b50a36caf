"""A saved solution as an agent, for the one spot that it solves."""

from pathlib import Path

from hunl.agents.base import Policy
from hunl.agents.translation import Translating
from hunl.game.cards import format_cards
from hunl.game.rules import Game
from hunl.game.state import State
from hunl.solver import Solver


class SolutionAgent(Translating):
    """Plays a file of `Solver.save`, in any hand that reaches its board with its stack in pots.

    Other bets than those of its tree are translated. A hand outside its range plays uniformly.
    """

    suit_symmetric = False

    def __init__(self, path: Path) -> None:
        self.solver = Solver.load(path)
        self._solved = _Solved(self.solver)
        super().__init__(self._solved, "pseudo-harmonic")

    def line(self, state: State) -> list[tuple[State, int]]:
        root = self._solved.root
        line = _line_from(root, state)
        start = line[0][0] if line else state
        if (start.board, start.player, *_in_stakes(start)) != (
            root.board,
            root.player,
            *_in_stakes(root),
        ):
            behind = (min(root.game.stacks) - root.stake) / root.pot
            raise ValueError(
                f"this solution plays only from the board {format_cards(root.board)} with "
                f"{behind:.4g} pots behind, so give that spot and both ranges there"
            )
        return line


class _Solved:
    """A solver as an `AbstractStrategy`."""

    def __init__(self, solver: Solver) -> None:
        self._solver, self.root = solver, solver.tree.root

    def start(self, game: Game) -> State:
        return self.root

    def actions(self, state: State) -> tuple[int, ...]:
        return tuple(self.policy(state).actions)

    def policy(self, state: State) -> Policy:
        # The same spot may have been reached by other betting.
        own = self.root
        for before, action in _line_from(self.root, state):
            own = _dealt(own, before).apply(action)
        return Policy(*self._solver.strategy(_dealt(own, state)))


def _line_from(root: State, state: State) -> list[tuple[State, int]]:
    """The decisions that lead to `state`, from as far into its hand as `root` is."""
    line = [step for step in state.decisions() if step[0].street >= root.street]
    return line[len(root.history[-1]) :]


def _dealt(state: State, like: State) -> State:
    return state.deal(like.board[len(state.board) :]) if state.cards_due else state


def _in_stakes(state: State) -> list[float]:
    return [round(chips / state.stake, 3) for chips in (*state.spent, min(state.game.stacks))]
