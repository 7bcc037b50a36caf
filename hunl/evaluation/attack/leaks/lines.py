"""One deal's estimate of what the attacker wins.

No private cards are dealt: each street is played range against range, and its folds and showdowns
count exactly. Every leaf counts at the leaf model's value. Then a leaf and its cards are drawn, the
attack goes on there, and the model's error, divided by the chance of that draw, is added. So a bad
model costs strength and precision, but adds no bias.
"""

from typing import NamedTuple

import numpy as np

from hunl.agents.adapters.bot import BotAgent
from hunl.agents.adapters.checked import CheckedAgent
from hunl.agents.adapters.sampled_bot import SampledBot
from hunl.agents.base import Policy, draw_index
from hunl.evaluation.attack.attacker.agent import Attacker
from hunl.evaluation.attack.attacker.fitted_leaves import chips_scale
from hunl.evaluation.attack.leaks.ledger import Ledger
from hunl.evaluation.attack.leaks.reference import Reference
from hunl.evaluation.attack.leaks.spot_costs import charge_spots, reference_values
from hunl.evaluation.attack.leaks.street import Node, Street, Unplanned
from hunl.evaluation.play.self_play import draw_start
from hunl.game.cards import NUM_CARDS, NUM_HANDS, live_hands
from hunl.game.cards.equity import opposing_mass
from hunl.game.deal import Deal, deal_next
from hunl.game.rules import CALL, Game
from hunl.game.seeds import keyed_rng
from hunl.game.state import State
from hunl.runtime.arrays import Floats
from hunl.solver.strategies import PolicyFunction
from hunl.solver.street_ends import deal_weight

_Key = tuple[object, ...]


class _Outcome(NamedTuple):
    """The attacker's chips from one state on, summed over all pairs of hands."""

    won: float
    reference: float  # if both played soundly


def attack_deal(
    attacker: Attacker, reference: Reference | None, game: Game, key: _Key, traces_spots: bool
) -> Ledger:
    """The mean of both seats, in chips per hand. `key` fixes the cards and all other draws.

    Without a `reference`, only the ledger's total is filled in.
    """
    ledger, is_bot = Ledger(spots={} if traces_spots else None), attacker.target.is_black_box
    key = own_key(attacker, game, key)
    policy, first_ranges = _real_policy(attacker.target, keyed_rng("attack bot", *key))
    deal, first_street = Deal.draw(keyed_rng("attack deal", *key)), attacker.settings.first_street
    tilt, rng = attacker.settings.pot_tilt, keyed_rng("attack start", *key)
    start = draw_start(policy, game, first_street, tilt, deal, rng, first_ranges)
    ledger.is_exact = first_street == 0 and not is_bot
    if start is not None:
        state, ranges, weight = start
        for position in range(2):
            seat = Seat(attacker, position, policy, reference, ledger)
            line = (*key, position) if is_bot else key
            own = ranges[position] if first_street else np.ones(NUM_HANDS)
            outcome = seat.play(state, own, ranges[1 - position], weight / 2, line)
            ledger.total += weight / 2 * outcome.won
    return ledger


def own_key(attacker: Attacker, game: Game, key: _Key) -> _Key:
    """All agents share the deals of `key`. A bot may remember, so each attack deals it others."""
    if not attacker.target.is_black_box:
        return key
    kind = attacker.settings.first_street, attacker.settings.assumes_sound_play
    return *key, attacker.target.name, *kind, game.stacks


def _real_policy(target: CheckedAgent, rng: np.random.Generator) -> tuple[PolicyFunction, Floats]:
    """The policy to score with, and the ranges[position, hand] that it is known for.

    For a bot it is a new sample: the one that the attacker planned with would flatter the attack.
    If only some hands are asked, each stands for its share of the others, which adds no bias.
    """
    ranges = np.ones((2, NUM_HANDS))
    if not isinstance(bot := target.agent, BotAgent):
        return target.policy, ranges
    if isinstance(bot, SampledBot):
        ranges, bot = np.array([bot.fair_sample(rng) for _ in range(2)]), bot.bot
    return CheckedAgent(_AskedOnce(bot, ranges, rng), target.name).policy, ranges


class _AskedOnce(BotAgent):
    """One answer for each hand in the acting player's range. The other hands just call."""

    def __init__(self, bot: BotAgent, ranges: Floats, rng: np.random.Generator) -> None:
        super().__init__(bot.act)
        self._bot, self._ranges, self._rng = bot, ranges, rng

    def policy(self, state: State) -> Policy:
        rows = np.flatnonzero(self._ranges[state.player] * live_hands(state.board))
        actions, probs = self._bot.estimate(state, rows, self._rng)
        return Policy((*actions, CALL), np.c_[probs, self._ranges[state.player] == 0])


class Seat(NamedTuple):
    attacker: Attacker
    position: int
    policy: PolicyFunction
    reference: Reference | None
    ledger: Ledger

    def play(self, root: State, own: Floats, target: Floats, weight: float, key: _Key) -> _Outcome:
        """`weight` turns the chips here into their share of the deal's estimate."""
        street = Street(self.attacker.plan(root, self.position), self.policy, own, target)
        ends: list[Node | Unplanned] = [*street.ends, *street.unplanned]
        won = sum(end.value for end in ends)
        rng = keyed_rng("attack line", *key, root.street)
        deck = [card for card in rng.permutation(NUM_CARDS).tolist() if card not in root.board]
        if drawn := self._draw_end(street, rng):
            end, factor = drawn
            self.ledger.is_exact = False
            later_key = *key, 0
            if isinstance(end, Node):
                cards = deck[: end.state.cards_due]
                later = self._after_leaf(street, end, cards, weight * factor, later_key)
            else:
                later = self._after_unplanned(end, rng, weight * factor, (*later_key, "rare"))
            won += factor * (later.won - end.value)
            # From here on, an end's value is what the rest of the hand is worth with sound play.
            end.value += factor * (later.reference - end.value)
        if self.reference is None:
            return _Outcome(won, 0.0)
        at_root = reference_values(self.reference, street, street.nodes[0])
        gained = sum(end.value for end in ends) - float(own @ at_root)
        self.ledger.parts[root.street, 1 - self.position] += weight * gained
        if self.ledger.spots is not None:
            charge_spots(self.ledger, self.reference, street, at_root, weight)
        return _Outcome(won, float(own @ at_root))

    def _draw_end(
        self, street: Street, rng: np.random.Generator
    ) -> tuple[Node | Unplanned, float] | None:
        """The end to go on from, drawn by chance times chips, and the inverse of its chance."""
        settings = self.attacker.settings
        ends: list[Node | Unplanned] = [*street.leaves, *street.unplanned]
        if not ends:
            return None
        chances = np.array(
            [
                leaf.mass
                * (leaf.state.stake + chips_scale(leaf.state) * (not settings.assumes_sound_play))
                for leaf in street.leaves
            ]
            + [2 * end.masses @ end.stakes for end in street.unplanned]
        )
        index = draw_index(chances, rng)
        return ends[index], chances.sum() / chances[index]

    def _after_leaf(
        self, street: Street, leaf: Node, cards: list[int], weight: float, key: _Key
    ) -> _Outcome:
        dealt, scale = leaf.state.deal(cards), deal_weight(leaf.state)
        later = self._on_board(dealt, leaf.own, leaf.target, weight * scale, key)
        luck = street.plan.leaves.luck(street.leaf_number(leaf), dealt, leaf.own, leaf.target)
        return _Outcome(scale * (later.won - luck), scale * (later.reference - luck))

    def _on_board(
        self, dealt: State, own: Floats, target: Floats, weight: float, key: _Key
    ) -> _Outcome:
        own, target = own * live_hands(dealt.board), target * live_hands(dealt.board)
        if own @ opposing_mass(target) == 0:  # the cards rule this line out
            return _Outcome(0.0, 0.0)
        return self.play(dealt, own, target, weight, key)

    def _after_unplanned(
        self, end: Unplanned, rng: np.random.Generator, weight: float, key: _Key
    ) -> _Outcome:
        chances = end.masses * end.stakes
        index = draw_index(chances, rng)
        scale, after = chances.sum() / chances[index], end.state.apply(int(end.actions[index]))
        if after.cards_due:
            scale *= deal_weight(after)
            after = deal_next(after, rng)
        later = self._on_board(after, end.own, end.targets[index], weight * scale, key)
        return _Outcome(scale * later.won, scale * later.reference)
