"""The attack's estimate against closed forms, brute force and exact best responses."""

import math

import numpy as np
import pytest

import hunl
from hunl.agents.adapters.sampled_bot import SampledBot
from hunl.evaluation.attack.attacker import agent as attacker_module
from hunl.evaluation.attack.attacker import tree as tree_module
from hunl.evaluation.attack.leaks.ledger import Ledger
from hunl.evaluation.attack.leaks.lines import Seat, attack_deal
from hunl.evaluation.play.self_play import draw_start
from hunl.game.cards import HOLDS, live_hands
from hunl.game.cards.equity import equity_on, opposing_mass
from hunl.game.deal import Deal
from hunl.results.intervals import interval
from hunl.solver.street_ends import deal_weight
from tests.evaluation.leaks.targets import SoundRiver, attacker_of

pytestmark = pytest.mark.filterwarnings("ignore:.*too narrow")

SHORT = hunl.Game(stacks=1500)
CAN_MEET = (HOLDS.T.astype(np.float32) @ HOLDS) == 0


def attacked(agent, **options):
    (result,) = hunl.attack(agent, workers=1, **{"leaves": "check-down", **options}).attacks
    return result


def test_always_fold_loses_its_blinds_and_no_more():
    result = attacked("always-fold", deals=2)
    assert (result.mbb, result.ci95, result.exact) == (pytest.approx(750), 0, True)


def test_always_all_in_loses_what_the_best_calls_win():
    edge = equity_on(()).matrix().sum(axis=1) / 1225
    best = np.mean([np.maximum(20_000 * edge, -blind).mean() for blind in (50, 100)]) * 10
    result = attacked("always-raise,bet=inf", deals=2, fit_deals=0)
    assert result.mbb == pytest.approx(best)
    assert (round(result.mbb), result.exact) == (15_661, True)


def test_a_calling_station_loses_a_stack_to_every_better_river_hand():
    # Going all-in on the river with the better half of all hands wins a quarter of the stack.
    result = attacked("always-call", deals=20, fit_deals=32)
    assert result.mbb == pytest.approx(50_000, rel=0.1)
    assert result.ci95 < 5000  # a fit that overrates the large pots makes it many times as wide


def brute_force(attacker, position, state, own, target):
    """The attacker's chips over all pairs of hands and all rivers, from both agents' policies."""
    if not own.any() or not target.any():
        return 0.0
    if state.folder is not None:
        return state.payoffs(())[position] * (own @ opposing_mass(target))
    if state.is_terminal:
        return state.stake * (own @ equity_on(state.board).edge(target))
    if state.cards_due:
        total = 0.0
        for card in set(range(52)) - set(state.board):
            live = live_hands((card,))
            total += brute_force(attacker, position, state.deal([card]), own * live, target * live)
        return total / 44
    is_own = state.player == position
    actions, probs = (attacker if is_own else attacker.target).policy(state)
    return sum(
        brute_force(attacker, position, state.apply(action), *ranges)
        for action, column in zip(actions, probs.T, strict=True)
        for ranges in [(own * column, target) if is_own else (own, target * column)]
    )


@pytest.mark.parametrize(
    ("base", "position", "negligible"), [("check-down", 0, 1e-3), ("equilibrium", 1, 0.4)]
)
def test_a_bad_leaf_model_adds_no_bias(base, position, negligible, monkeypatch):
    monkeypatch.setattr(attacker_module, "_CACHE_SIZES", (1, 1, 8, 1000))
    # At 0.4 the tree leaves out many of the target's actions, which are then met unplanned.
    monkeypatch.setattr(tree_module, "_NEGLIGIBLE", negligible)
    attacker = attacker_of("equity", 2, base, noise=0.2, bets="1:", iterations=(1, 1, 6))
    state = hunl.State.from_acpc("cc/cc/", "Ks7d2c9h", SHORT)
    own, target = attacker.ranges(state, position)[[position, 1 - position]]
    chips_per_hand = 1 / (own @ opposing_mass(target))
    seat = Seat(attacker, position, attacker.target.policy, None, Ledger())
    deals = 600 if base == "check-down" else 60
    mean, half_width = interval(
        np.array([seat.play(state, own, target, 1, (deal,)).won for deal in range(deals)])
        * chips_per_hand
    )
    truth = brute_force(attacker, position, state, own, target) * chips_per_hand
    assert abs(mean - truth) < 1.5 * half_width
    if base == "check-down":  # so the model alone would have failed this test
        believed = own @ attacker.plan(state, position).values * chips_per_hand
        assert abs(believed - truth) > 3 * half_width


@pytest.mark.parametrize("base", ["check-down", "equilibrium"])
@pytest.mark.parametrize(("betting", "board"), [("cc/", "Ks7s2c"), ("cc/cc/", "Ks7s2c9h")])
def test_the_luck_of_a_card_has_a_mean_of_zero(base, betting, board, monkeypatch):
    state = hunl.State.from_acpc(betting, board, SHORT)
    plan = attacker_of("equity", 1, base, noise=0.2, bets="1:", iterations=(1, 2, 2)).plan(state, 0)
    own, target = np.random.default_rng(0).random((2, 1326)) ** 4 * live_hands(state.board)
    leaf = plan.tree.states[plan.tree.leaves[0]]
    cards = sorted(set(range(52)) - set(state.board))
    luck = [plan.leaves.luck(0, leaf.deal([card]), own, target) for card in cards]
    assert abs(np.mean(luck)) < 1e-6 * np.std(luck)


def test_a_deals_weight_makes_up_for_the_hands_that_it_blocks():
    for betting, board in [("cc/", ""), ("cc/cc/", "Ks7s2c"), ("cc/cc/cc/", "Ks7s2c9h")]:
        leaf = hunl.State.from_acpc(betting, board)
        dealt = leaf.deal([0 + 4 * rank + 1 for rank in range(leaf.cards_due)])
        before, after = (
            CAN_MEET[live][:, live].sum() for live in map(live_hands, (leaf.board, dealt.board))
        )
        assert deal_weight(leaf) == pytest.approx(before / after)


def test_the_lines_of_self_play_are_weighted_back_to_their_chances():
    agent = hunl.make_agent("random,bets=1")

    def mean_stake_on_the_flop(state):
        if state.player < 0:
            return 0 if state.is_terminal else state.stake
        return np.mean(
            [mean_stake_on_the_flop(state.apply(a)) for a in agent.policy(state).actions]
        )

    rng, stakes = np.random.default_rng(0), []
    for _ in range(1000):
        state, ranges, weight = draw_start(agent.policy, SHORT, 1, 0.75, Deal.draw(rng), rng)
        stakes.append(state.stake * weight * (ranges[0] @ opposing_mass(ranges[1])))
    mean, half_width = interval(np.array(stakes))
    assert abs(mean - mean_stake_on_the_flop(hunl.State(SHORT))) < 1.5 * half_width < 0.1 * mean


def test_nothing_is_won_from_an_equilibrium():
    result = attacked(SoundRiver(), deals=3, game=SHORT, **SoundRiver.ATTACK)
    assert 0 <= result.mbb < 2  # the solve's own error


def test_it_comes_close_to_the_exact_best_response_and_stays_below():
    exact = 533.5  # of `hunl exploit equity --game fhp`
    result = attacked("equity", game="fhp", deals=40, fit_deals=16)
    assert 0.7 * exact < result.mbb < exact + result.ci95
    assert result.ci95 < 0.25 * exact


def test_a_bot_is_not_charged_for_the_noise_in_its_samples():
    def act(state, hand, rng):
        return (
            hunl.FOLD if state.can_fold and state.street == 3 and rng.random() < 0.5 else hunl.CALL
        )

    class Known(hunl.Agent):
        def policy(self, state):
            actions = (hunl.FOLD, hunl.CALL) if state.can_fold and state.street == 3 else (1, 1)
            return hunl.Policy(actions, np.full((1326, 2), 0.5))

    def won(target):
        attacker = attacker_of(target, 3, bets="0.5,1,2,3")
        return np.array([attack_deal(attacker, None, SHORT, (n,), False).total for n in range(8)])

    known, sampled = won(Known()), won(hunl.BotAgent(act, samples=1))
    mean, half_width = interval(sampled - known)
    assert -0.1 * known.mean() < mean < half_width


@pytest.mark.parametrize("first_street", [0, 1])
def test_asking_a_bot_about_few_hands_adds_no_bias(first_street, monkeypatch):
    def act(state, hand, rng):
        return hunl.FOLD if state.can_fold and state.board and hand[0] < 44 else hunl.CALL

    def won():
        deals = (attack_deal(attacker, None, game, (n,), False) for n in range(30))
        return np.array([ledger.total for ledger in deals])

    game = hunl.Game(stacks=500, streets=2)
    attacker = attacker_of(SampledBot(hunl.BotAgent(act), 40), first_street, bets="1:")
    few = won()
    monkeypatch.setattr(SampledBot, "fair_sample", lambda *_: np.ones(1326))
    mean, half_width = interval(few - won())
    assert abs(mean) < half_width < 0.2 * few.mean()


def test_a_bot_with_any_number_of_bet_sizes_is_attacked():
    def act(state, hand, rng):
        if state.can_fold:
            return hunl.CALL if state.street < 3 else hunl.FOLD
        return state.raise_to(3 * rng.random()) if state.street == 3 else hunl.CALL

    # A raise takes the pot and the bet, whose mean is 1.5 pots but at least the big blind.
    bet = 300 + 100**2 / 2 / 600
    attacker = attacker_of(hunl.BotAgent(act, samples=1), 3, bets="1:1")
    totals = [attack_deal(attacker, None, SHORT, (n,), False).total for n in range(30)]
    mean, half_width = interval(np.array(totals))
    assert abs(mean - (100 + bet)) < 1.5 * half_width < math.inf
    assert half_width < 0.2 * mean
