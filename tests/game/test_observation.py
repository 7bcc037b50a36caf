import numpy as np
import pytest

from hunl import CALL, HANDS, Game, State, parse_cards
from hunl.game.cards import live_hands
from hunl.game.observation import OBSERVATION_FIELDS, OBSERVATION_SIZE, observe, observe_hands
from hunl.game.rules import MAX_CHIPS
from tests.envs.play import GAMES, random_states

ALL_GAMES = {
    **GAMES,
    "largest without remainders": Game(stacks=2**24, blinds=(1_000_001, 3)),
    "smallest with remainders": Game(stacks=2**24 + 1, blinds=(1_000_001, 3)),
    "largest": Game(stacks=(MAX_CHIPS, MAX_CHIPS - 12_345), blinds=(100_000_001, 7)),
    "largest, small blinds": Game(stacks=MAX_CHIPS),
}


def fields(observation):
    return {
        name: observation[columns].astype(np.float64)
        for name, columns in OBSERVATION_FIELDS.items()
    }


def chips(observation, game):
    """The 37 amounts, decoded as the docs say."""
    seen, scale = fields(observation), max(game.stacks)
    grain = -(-scale // 2**24)
    shares = np.concatenate([seen[n] for n in ("raise_totals", "spent", "behind", "big_blind")])
    whole = np.rint(shares * scale / grain) * grain + np.rint(seen["remainders"] * grain)
    return whole.astype(int).tolist()


def rebuild(observation, game):
    """The state, from the observation alone."""
    seen, amounts = fields(observation), chips(observation, game)
    board = [c for name in ("flop", "turn", "river") for c in np.flatnonzero(seen[name])]
    state, last = State(game), seen["street"].argmax()
    for street in range(last + 1):
        if street:
            state = state.deal(board[len(state.board) :][: state.cards_due])
        actions = [CALL] * int(seen["checked_first"][street])
        for action in actions + [total for total in amounts[8 * street :][:8] if total]:
            state = state.apply(action)
        if street < last:
            state = state.apply(CALL)
    if seen["over"][0] and not state.is_terminal:
        spent = amounts[32 + (state.player != seen["position"][0])]
        folds = state.can_fold and spent == state.spent[state.player]
        state = state.apply(0 if folds else CALL)
    return state.deal(board[len(state.board) :]) if state.cards_due else state


def test_a_worked_example():
    game = Game(stacks=(8000, 4000))
    state = State.from_acpc("cr300c/cr900r2700c/cc/r2800", board="2c7dKs9h3c", game=game)
    expected = np.zeros(329)
    for start, cards in [(0, "AsQd"), (52, "Ks7d2c"), (104, "9h"), (156, "3c")]:
        expected[np.add(start, parse_cards(cards))] = 1
    expected[208:215] = 1, 1, 0, 0, 0, 0, 1
    expected[215:223] = 1, 1, 1, 0, 1 / 9, 2 / 10, 0, 1 / 9
    for slot, pots, total in [(0, 1, 300), (8, 1, 900), (9, 1, 2700), (24, 100 / 5400, 2800)]:
        expected[223 + slot] = pots / (1 + pots)
        expected[255 + slot] = total / 8000
    expected[287:292] = np.array([2700, 2800, 1300, 5200, 100]) / 8000
    observation = observe(state, 1, parse_cards("AsQd"))
    assert observation.dtype == np.float32
    np.testing.assert_allclose(observation, expected, rtol=1e-6)


@pytest.mark.parametrize("game", ALL_GAMES.values(), ids=ALL_GAMES)
def test_the_observation_gives_back_the_state_and_the_hand(game):
    for state, deal in random_states(game, 150):
        if max(len(actions) - actions.count(CALL) for actions in state.history) > 8:
            continue
        for position, hand in enumerate(deal.hands):
            observation = observe(state, position, hand)
            assert 0 <= observation.min() <= observation.max() <= 1
            assert rebuild(observation, game) == state
            assert set(np.flatnonzero(observation[OBSERVATION_FIELDS["hand"]])) == set(hand)
            assert observation[OBSERVATION_FIELDS["to_act"]] == (state.player == position)
            spent = [state.spent[position], state.spent[1 - position]]
            behind = [game.stacks[position] - spent[0], game.stacks[1 - position] - spent[1]]
            assert chips(observation, game)[32:] == [*spent, *behind, game.big_blind]
            assert (
                max(game.stacks) > 2**24 or not observation[OBSERVATION_FIELDS["remainders"]].any()
            )


def test_a_raise_war_keeps_its_first_raises_its_latest_and_its_length():
    game, totals = Game(stacks=100_000), []
    state, counts = State(game), set()
    while state.raise_range:
        totals.append(state.raise_range[0])
        state = state.apply(totals[-1])
        observation = observe(state, state.player, (0, 1))
        kept = totals if len(totals) <= 8 else [*totals[:7], totals[-1]]
        assert chips(observation, game)[:32] == kept + [0] * (32 - len(kept))
        assert chips(observation, game)[32:34] == sorted(state.spent)
        counts.add(observation[OBSERVATION_FIELDS["raise_counts"]][0])
    assert len(counts) == len(totals) == 999


def test_raise_counts_are_distinct_as_far_as_the_docs_say():
    state, counts = State(Game(stacks=20_000, blinds=(1, 1))), []
    for raises in range(1, 10_001):
        state = state.apply(raises + 1)
        if raises > 9_950:
            counts.append(observe(state, 0, (0, 1))[OBSERVATION_FIELDS["raise_counts"]][0])
    assert len(set(counts)) == 50


def test_a_batch_equals_single_observations():
    state = State.from_acpc("r250c/cc/r777", board="Ks7d2c9h")
    hands = HANDS[live_hands(state.board)]
    batch = observe_hands(state, 1, hands)
    assert (batch.shape, batch.dtype) == ((1128, OBSERVATION_SIZE), np.float32)
    np.testing.assert_array_equal(batch, [observe(state, 1, hand) for hand in hands])
