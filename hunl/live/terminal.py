"""A person plays an agent at the terminal."""

import re
import sys
from collections.abc import Iterable
from contextlib import suppress
from itertools import count

from rich.console import Console
from rich.status import Status
from rich.text import Text
from treys import Evaluator

from hunl.agents.adapters.checked import CheckedAgent
from hunl.agents.base import AgentError
from hunl.game.action_names import describe_action, describe_choices
from hunl.game.cards import RANKS, SUITS, hand_index, live_hands
from hunl.game.deal import Deal
from hunl.game.evaluator import hand_rank
from hunl.game.rules import STREET_NAMES
from hunl.game.seeds import keyed_rng
from hunl.game.state import State
from hunl.live.grid import grid
from hunl.live.reveal import Decision, strategy_table, trace_range
from hunl.live.scorebook import Scorebook
from hunl.live.view import View
from hunl.live.words import HELP, normalise_input, parse_action

_POSITION_NAMES = ("big blind", "small blind")
_SUIT_STYLES = ("bold green", "bold bright_blue", "bold red", "bold")
_WHY = re.compile(r"(?:w|why|range|strategy) ?([0-9]{0,9})")


class Terminal:
    """Deals hands between a person and an agent, and shows them at the terminal.

    Args:
        agent: The person's opponent.
        label: The agent's name on the screen.
        book: Gives the game and the seed, and keeps the person's score.
    """

    def __init__(self, agent: CheckedAgent, label: str, book: Scorebook) -> None:
        self._agent, self._label, self._book = agent, label, book
        self._console = Console(highlight=False, markup=False, emoji=False, soft_wrap=True)
        self._suits = "♣♦♥♠" if self._console.encoding.startswith("utf") else SUITS
        self._last: View | None = None  # the last hand, from the agent's seat
        if sys.stdin.isatty():
            with suppress(ImportError):
                import readline  # noqa: F401  (gives `input` arrow keys and a history)

    def play(self, hands: int | None) -> None:
        """Play that many hands, or until the person quits, ends the input or presses Ctrl-C."""
        game = self._book.game
        stacks = " and ".join(f"{stack:,}" for stack in dict.fromkeys(game.stacks))
        self._say(
            f"Blinds {game.blinds[1]:,}/{game.blinds[0]:,}, stacks {stacks}. Type ? for help."
        )
        with suppress(EOFError, KeyboardInterrupt):
            for number in count() if hands is None else range(hands):
                self._play_hand(number)
                self._ask(f"Enter {'ends' if number + 1 == hands else 'deals'}, why, quit")
        self._say()

    def _play_hand(self, number: int) -> None:
        key = self._book.seed, number
        deal, rng = Deal.draw(keyed_rng("deal", *key)), keyed_rng("act", *key)
        you = 1 - number % 2
        view = start = View(State(self._book.game), you, deal.hands)
        self._say()
        self._say((f"Hand {number + 1}", "bold"), f": you are the {_POSITION_NAMES[you]}")
        self._say("Your cards  ", self._hand(view.hand))
        try:
            while not (state := view.state).is_terminal:
                if state.player == you:
                    action = self._ask_action(state, view.hand)
                else:
                    with self._thinking():
                        action = self._agent.own_action(state, deal.hands[1 - you], rng)
                view = View(deal.reveal(state.apply(action)), you, deal.hands)
                name = "you" if state.player == you else self._label
                self._say(f"  {name}: {describe_action(state, action)}")
                if view.state.board != state.board:
                    self._show_board(view.state)
        finally:
            if view is not start:
                self._book.record(number, view)
        self._last = View(view.state, 1 - you, deal.hands)
        self._show_result(view)
        self._agent.hand_ended(view.state, 1 - you, deal.hands, -view.won)

    def _ask_action(self, state: State, hand: tuple[int, ...]) -> int:
        while True:
            answer = self._ask(
                f"{self._hand(hand).plain} | pot {state.pot:,} | {describe_choices(state)}"
            )
            try:
                return parse_action(answer, state)
            except ValueError as error:
                if answer:
                    self._say((str(error), "yellow"))

    def _ask(self, prompt: str) -> str:
        """Prompt for an answer, handling `help` and `why` on the way. `quit` raises EOFError."""
        while True:
            answer = normalise_input(input(f"{prompt} > "))
            if not sys.stdin.isatty():
                self._say()  # piped input is not echoed, so end the prompt's line
            if answer in ("q", "quit", "exit"):
                raise EOFError
            if answer in ("?", "help"):
                self._say(HELP)
            elif why := _WHY.fullmatch(answer):
                self._explain(int(why[1]) if why[1] else None)
            else:
                return answer

    def _show_board(self, state: State) -> None:
        street = "Board" if state.is_terminal else STREET_NAMES[state.street].title()
        self._say(f"{street:12}", self._cards(state.board), f"    pot {2 * state.stake:,}")

    def _show_result(self, end: View) -> None:
        if end.state.folder is None:
            for name, position in (("You show", end.position), ("It shows", 1 - end.position)):
                hand = end.hands[position]
                self._say(
                    f"{name:12}", self._hand(hand), f"    {_hand_class(hand + end.state.board)}"
                )
        won, chips = end.won, self._book.chips
        outcome = f"You {'win' if won > 0 else 'lose'} {abs(won):,}" if won else "The pot is split"
        self._say(
            (outcome, "bold green" if won > 0 else "bold red" if won else "bold"),
            f". Score: {chips:+,} chips ({chips / end.state.game.big_blind:+,.1f} big blinds)",
        )

    def _explain(self, number: int | None) -> None:
        """Answer `why`: the agent's whole last hand, or only its decision with that number."""
        end = self._last
        if end is None:
            self._say("Ask again when a hand has ended.")
            return
        try:
            with self._thinking():
                decisions, weights = trace_range(self._agent, end)
        except AgentError as error:
            self._say(f"Its strategy cannot be shown: {str(error)!r}")
            return
        self._say(f"In the last hand, {self._label} held ", self._hand(end.hand), ".")
        if not decisions:
            self._say("It had no decision to make.")
            return
        if self._agent.is_black_box:
            self._say("It is a bot, so these figures are estimates from samples of its play.")
        if number is None:
            self._console.print(strategy_table(decisions, end))
            if not weights.any():
                self._say("By its policy no hand plays this way, so it has no range.")
                return
            self._say("Its range at the end: each hand's weight, in % of the likeliest.")
            self._say(grid(weights / weights.max(), 1.0 * live_hands(end.state.board)))
            self._say("Suited hands are above the diagonal. why N shows decision N by hand.")
        elif 1 <= number <= len(decisions):
            self._show_decision(decisions[number - 1], end)
        else:
            self._say(f"Its decisions are numbered 1 to {len(decisions)}.")

    def _show_decision(self, decision: Decision, end: View) -> None:
        for action in decision.main_actions(hand_index(end.hand)):
            self._say()
            self._say((describe_action(decision.state, action), "bold"), ": how often, in %")
            self._say(grid(decision.weights * decision.probabilities[action], decision.weights))

    def _thinking(self) -> Status:
        return self._console.status(Text(f"{self._label} is thinking"), spinner="line")

    def _hand(self, hand: Iterable[int]) -> Text:
        return self._cards(sorted(hand, reverse=True))

    def _cards(self, cards: Iterable[int]) -> Text:
        return Text(" ").join(
            Text(RANKS[card // 4] + self._suits[card % 4], _SUIT_STYLES[card % 4]) for card in cards
        )

    def _say(self, *parts: str | Text | tuple[str, str]) -> None:
        self._console.print(Text.assemble(*parts))


def _hand_class(cards: tuple[int, ...]) -> str:
    """The name of the best hand in these cards, such as "two pair"."""
    evaluator = Evaluator()
    return str(evaluator.class_to_string(evaluator.get_rank_class(hand_rank(cards)))).lower()
