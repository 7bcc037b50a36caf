"""The estimator's exact mean, over every deal, action and fresh draw, against the true value."""

import itertools
import math
from functools import cache

import numpy as np
import pytest

import hunl
from benchmarks.intervals import PAIRINGS, coverage
from hunl.agents.adapters.checked import CheckedAgent
from hunl.agents.zoo.lbr.agent import LocalBestResponse
from hunl.evaluation.estimators import aivat, belief
from hunl.evaluation.estimators.aivat import Aivat, holding
from hunl.evaluation.estimators.belief import Belief
from hunl.evaluation.estimators.fitted_values import NUM_FEATURES, RunningFit
from hunl.evaluation.estimators.imaginary import imaginary_estimate
from hunl.game.cards.equity import Equity
from hunl.game.deal import Deal
from hunl.game.seeds import keyed_rng

# One card to come and two big blinds behind. The ranges block each other and share outs.
GAME = hunl.Game(stacks=300, streets=3)
ROOT = hunl.State.from_acpc("cc/c", "Ks7s2c", GAME)
RANGES = ({"AsQs": 1.0, "7h7c": 0.5, "KdQd": 2.0}, {"AsKd": 1.0, "9s8s": 3.0})


class Mixed(hunl.Agent):
    """Arbitrary mixtures that depend on the hand, the board and the betting, with some zeros."""

    def __init__(self, seed):
        self.seed = seed

    def policy(self, state):
        actions = [hunl.FOLD] * state.can_fold + [hunl.CALL, *sorted(set(state.raise_range or ()))]
        weights = keyed_rng(self.seed, state.history, state.board).random((1326, len(actions)))
        weights[weights < 0.15] = 0
        weights[:, actions.index(hunl.CALL)] += 0.05
        return hunl.Policy(actions, weights / weights.sum(axis=1, keepdims=True))


def bad_value(state, ranges, position):
    if state.history[-1] == (hunl.CALL,):
        return None
    return 900 * math.sin(state.pot + sum(state.board) + ranges[0].sum()) + 400


def histories(players, root):
    """Every (chance, deal, end), by brute force."""
    pairs = [
        (hunl.parse_cards(one), hunl.parse_cards(two), RANGES[0][one] * RANGES[1][two])
        for one, two in itertools.product(*RANGES)
        if not set(hunl.parse_cards(one)) & set(hunl.parse_cards(two))
    ]

    def walk(state, deal, chance):
        state = deal.reveal(state)
        if state.is_terminal:
            yield chance, deal, state
            return
        actions, probs = players[state.player].policy(state)
        row = probs[hunl.hand_index(deal.hands[state.player])]
        for action, prob in zip(actions, row, strict=True):
            if prob:
                yield from walk(state.apply(action), deal, chance * prob)

    for one, two, weight in pairs:
        cards = sorted(set(range(52)) - {*one, *two, *root.board})
        for card in cards:
            chance = weight / sum(pair[2] for pair in pairs) / len(cards)
            yield from walk(root, Deal((one, two), (*root.board, card)), chance)


def every_draw(monkeypatch, run):
    """Each (chance, result) of `run` over all the outcomes of its fresh draws."""
    scripts = [((), 1.0)]
    while scripts:
        script, chance = scripts.pop()
        taken = []

        def draw(weights, rng, script=script, taken=taken):
            nonlocal chance
            if len(taken) < len(script):
                taken.append(script[len(taken)])
            else:
                first, *others = np.flatnonzero(weights)
                shares = weights / weights.sum()
                scripts.extend(((*taken, other), chance * shares[other]) for other in others)
                chance *= shares[first]
                taken.append(first)
            return taken[-1]

        monkeypatch.setattr(aivat, "draw_index", draw)
        result = run()
        yield chance, result


def moments(monkeypatch, known, seated, value=None):
    """The true value and variance, and the estimator's exact mean (with features) and variance."""
    monkeypatch.setattr(belief, "equity_on", cache(Equity))
    weights = [sum(w * holding(hand) for hand, w in side.items()) for side in RANGES]
    prior = Belief.of(ROOT, *weights)
    estimator = Aivat(seated, 0, value)
    chips, estimates, seen = [], [], {}
    for chance, deal, end in histories(known, ROOT):
        chips.append((chance, end.payoffs(deal.hands)[0]))
        # A known player's cards must not matter, which the other test checks.
        key = (
            end,
            deal.board,
            *(hand for hand, player in zip(deal.hands, seated, strict=True) if player.is_black_box),
        )
        if key not in seen:
            run = lambda: estimator.estimate(prior, deal, end, None)  # noqa: B023, E731
            seen[key] = list(every_draw(monkeypatch, run))
        estimates += [(chance * share, vector) for share, vector in seen[key]]
    assert sum(chance for chance, _ in estimates) == pytest.approx(1)
    truth = sum(chance * won for chance, won in chips)
    return (
        truth,
        sum(chance * (won - truth) ** 2 for chance, won in chips),
        sum(chance * vector for chance, vector in estimates),
        sum(chance * (vector[0] - truth) ** 2 for chance, vector in estimates),
    )


@pytest.mark.parametrize(
    ("seeds", "black_boxes", "value"),
    [
        ((1, 2), (), None),
        ((3, 4), (), None),
        ((5, 6), (), bad_value),
        ((1, 2), (0,), None),
        ((3, 4), (1,), bad_value),
        ((5, 6), (0, 1), None),
    ],
)
def test_the_exact_mean_is_the_true_value(monkeypatch, seeds, black_boxes, value):
    known = [CheckedAgent(Mixed(seed), "mixed") for seed in seeds]
    seated = [
        CheckedAgent(hunl.BotAgent(player.act), "box") if position in black_boxes else player
        for position, player in enumerate(known)
    ]
    truth, raw_variance, mean, variance = moments(monkeypatch, known, seated, value)
    assert abs(truth) > 1
    assert mean[0] == pytest.approx(truth, abs=1e-9)
    assert mean[1:] == pytest.approx(0, abs=1e-9)  # so no fitted weight can add a bias
    if value is None:
        assert variance < raw_variance * (1 if black_boxes else 0.2)
    else:
        assert variance > raw_variance  # the bad values were really used


def test_the_exact_mean_holds_for_lbr_with_its_look_ahead(monkeypatch):
    target = CheckedAgent(Mixed(7), "mixed")
    players = [target, CheckedAgent(LocalBestResponse(target, "F,C,0.5,A"), "lbr")]
    truth, _, mean, _ = moments(monkeypatch, players, players)
    assert mean[0] == pytest.approx(truth, abs=1e-9)
    assert mean[1:] == pytest.approx(0, abs=1e-9)


def test_known_players_cards_do_not_enter_the_estimate():
    players = [CheckedAgent(hunl.make_agent("random"), "random")] * 2
    prior = Belief.of(hunl.State(), np.ones(1326), np.ones(1326))
    board = hunl.parse_cards("Ks7d2c9h4s")
    end = hunl.State.from_acpc("r300c/r600f", board[:3])
    first, second = (
        Aivat(players, 0).estimate(prior, Deal(hands, board), end, keyed_rng(0))
        for hands in (((51, 50), (1, 2)), ((4, 5), (49, 48)))
    )
    assert first.any()
    assert (first == second).all()


def test_imaginary_observations_average_the_agents_hands_and_all_run_outs():
    players = [CheckedAgent(Mixed(seed), "mixed") for seed in (1, 2)]
    game = hunl.Game(stacks=300)
    before = hunl.State.from_acpc("cc/cc/r300c", "Ks7s2c9d", game)
    other = hunl.parse_cards("AsKd")
    total = mass = 0.0
    for index, hand in enumerate(map(tuple, hunl.HANDS.tolist())):
        if not set(hand) & {*other, *before.board}:
            weight = math.prod(
                players[0]
                .policy(state)
                .probs[index, players[0].policy(state).actions.index(action)]
                for state, action in before.decisions()
                if state.player == 0
            )
            rivers = set(range(52)) - {*hand, *other, *before.board}
            total += weight * np.mean([before.deal([c]).payoffs((hand, other))[0] for c in rivers])
            mass += weight
    deal = Deal(((1, 2), other), (*before.board, 3))
    assert imaginary_estimate(players, 0, deal, deal.reveal(before)) == pytest.approx(total / mass)
    # If the agent under test is a bot, its opponent's hands are the ones averaged.
    players[1] = CheckedAgent(hunl.BotAgent(players[1].act), "bot")
    assert imaginary_estimate(players, 1, deal, deal.reveal(before)) == pytest.approx(total / mass)


def test_the_fit_learns_but_never_from_the_pair_that_it_corrects():
    rng = np.random.default_rng(0)
    corrections = 300 * rng.normal(size=(1000, NUM_FEATURES))
    plain = 40 + corrections @ rng.normal(size=NUM_FEATURES)
    rows = np.column_stack([plain, corrections])
    fitted = np.array(list(map(RunningFit(100).correct, rows)))
    assert fitted[-200:].std() < 0.1 * plain.std()
    rows[509, 0] += 1e6  # the pair after which the weights are refitted
    changed = np.array(list(map(RunningFit(100).correct, rows)))
    assert changed[:510] - fitted[:510] == pytest.approx([0] * 509 + [1e6])


@pytest.mark.parametrize("pairing", PAIRINGS)
def test_the_interval_covers_the_truth_95_times_in_100(pairing):
    covered, _, errors = coverage(*PAIRINGS[pairing], hunl.Game.preset("nlfh"), range(200), 100)
    assert 0.92 <= covered <= 0.98
    assert abs(errors.mean()) < 3 * errors.std() / math.sqrt(len(errors))


class Offering(Mixed):
    def value(self, state, ranges, position):
        return bad_value(state, ranges, position)


def test_an_agents_own_values_are_used_like_a_value_function():
    options = {"hands": 10, "workers": 1, "game": hunl.Game(stacks=600, streets=2)}
    offered = hunl.match(Offering(1), Mixed(2), **options)
    assert offered.mbb == hunl.match(Mixed(1), Mixed(2), value=bad_value, **options).mbb
    assert offered.mbb != hunl.match(Mixed(1), Mixed(2), **options).mbb


class Scripted(hunl.Agent):
    def __init__(self, script):
        self.script = script

    def policy(self, state):
        otherwise = {hunl.FOLD if state.can_fold else hunl.CALL: 1}
        chances = self.script.get(state.betting, otherwise)
        return hunl.Policy(tuple(chances), np.tile(list(chances.values()), (1326, 1)))


def test_a_large_bet_in_one_hand_of_500_shows_in_200_hands():
    rare = Scripted({"": {1: 0.998, 10000: 0.002}})
    jam = Scripted({"r10000": {20000: 1}})
    result = hunl.match(rare, jam, hands=200, game="nlfh", workers=1)
    truth = (500 - 0.002 * 100_000) / 2
    assert 1 < result.ci95 < 100
    assert abs(result.mbb - truth) < result.ci95
