import numpy as np
import pytest

import hunl
from hunl import Decisions, Game, State
from hunl.agents.loading import registry
from hunl.agents.search.nested import Subgame
from hunl.agents.zoo.distilled import inputs
from hunl.agents.zoo.distilled.network import BETS, read_network
from hunl.game.batch.decisions import hands_of
from hunl.game.menu import ActionMenu
from hunl.game.seeds import keyed_rng
from hunl.train.distilled import fit, labelling, own_ranges, shards, training
from hunl.train.distilled.shards import SHARD_KIND, Source, read_shards
from hunl.train.folder import make_shards
from tests.agents.test_policy_for_many import NO_LIMIT, assert_plays_its_policy, decisions_of
from tests.cli.in_process import replacing, run_hunl


def train(folder, *flags):
    words = "--teacher", "always-raise,bet=0.7", "--episodes", 8, "--steps", 20, "--workers", 1
    return run_hunl("train", "distilled", "--out", folder, *replacing(words, *flags))


@pytest.fixture(autouse=True)
def _small(monkeypatch):
    monkeypatch.setattr(training, "_WIDTH", 16)
    monkeypatch.setattr(training, "_ROUNDS_WIDTH", 16)
    monkeypatch.setattr(training, "_STOPS", 2)
    monkeypatch.setattr(fit, "_STATES_IN_BATCH", 32)
    monkeypatch.setattr(labelling, "_NEXT_STREETS", (1, 1, 1))


def test_stored_labels_are_the_teachers_play_at_their_states(tmp_path):
    paths = make_shards(tmp_path / "labels", 2, Source("equity", 0).shard, SHARD_KIND, 1, None)
    states, arrays, _ = read_shards(paths)
    teacher, streets = hunl.make_agent("equity"), set()
    for row in range(0, len(arrays["hands"]), 3):
        state = states.state(row)
        menu, (actions, probs) = ActionMenu(state.game, BETS), teacher.policy(state)
        chances = arrays["chances"][row][:, menu.mask(state) == 1] / 255
        found = dict(zip(menu.legal_actions(state), chances.T, strict=True))
        for action, expected in zip(actions, probs[arrays["hands"][row]].T, strict=True):
            assert found[action] == pytest.approx(expected, abs=0.003)
        streets.add(state.street)
    assert streets == {0, 1, 2, 3}


def test_the_opponent_takes_up_a_teachers_size_that_the_network_lacks(monkeypatch):
    monkeypatch.setattr(labelling, "draw_game", lambda _: Game())
    episodes = labelling.Episodes(hunl.make_agent("always-raise,bet=0.9"), keyed_rng(0))
    before, _, after = ({label.state.betting for label in episodes.play(me)} for me in (0, 1, 0))
    assert 0.9 not in BETS
    assert "r280" in after - before


def test_a_student_learns_the_nearest_size_and_plays_alike_in_batches(tmp_path, capsys):
    assert train(tmp_path, "--steps", 600) == 0
    assert "total variation 0.0" in capsys.readouterr().out
    student = hunl.make_agent(f"distilled,weights={tmp_path}")
    state = State.from_acpc("r300c/c", "Ks7d2c")
    actions, probs = student.policy(state)
    assert probs[hunl.hand_index("Ah3d"), actions.index(state.raise_to(0.75))] > 0.9
    assert_plays_its_policy(student, *decisions_of(NO_LIMIT, 6), tolerance=1e-4)


def test_a_run_grows_and_never_shrinks(tmp_path, capsys):
    assert train(tmp_path) == 0
    first = (tmp_path / "data" / "labels-00001.safetensors").stat().st_mtime_ns
    assert train(tmp_path, "--episodes", 12) == 0
    assert (tmp_path / "data" / "labels-00001.safetensors").stat().st_mtime_ns == first
    assert read_network(tmp_path)[1]["plan"].items() >= {"shards": 3, "steps": 20}.items()
    assert train(tmp_path) == train(tmp_path, "--teacher", "equity") == 1
    assert train(tmp_path / "new", "--teacher", "nobody") == 1
    assert train(tmp_path / "new", "--teacher", "deep-cfr") == 1
    assert train(tmp_path / "new", "--rounds", -1) == 1
    errors = capsys.readouterr().err
    causes = "more episodes", "teacher was", "unknown agent", "deep-cfr", "--rounds must be 0 or"
    assert all(cause in errors for cause in causes)
    assert not (tmp_path / "new").exists()


class RaisesOnlyAces(hunl.Agent):
    """It raises the pot with aces before the flop, and otherwise calls."""

    def policy(self, state):
        if state.street or not state.raise_range:
            return hunl.Policy((hunl.CALL,), np.ones((1326, 1)))
        aces = (hunl.HANDS >= 48).all(axis=1)
        return hunl.Policy((hunl.CALL, state.raise_to(1)), np.column_stack([~aces, aces]) * 1.0)


def test_the_teacher_solves_from_the_students_ranges_and_its_labels_are_that_solution(monkeypatch):
    teacher, solves = hunl.make_agent("belief-search,effort=0.05").subgames, []
    solve = teacher.solve

    def recording(tree, ranges, **options):
        solves.append((ranges, solve(tree, ranges, **options).solution))
        return Subgame(solves[-1][1])

    monkeypatch.setattr(teacher, "solve", recording)
    for name, value in {"_STRAYING": 0, "_NEXT_STREETS": (1, 1, 1), "_WITH_ADDED_SIZES": 0}.items():
        monkeypatch.setattr(own_ranges, name, value)
    streets = set()
    for label in own_ranges.OwnRanges(teacher, RaisesOnlyAces(), keyed_rng("own")).play():
        ranges, solution = solves[-1]
        actions, probs = solution.strategy(label.state)
        expected = probs[label.hands, actions.index(hunl.CALL)]
        assert label.chances[:, hunl.CALL] == pytest.approx(expected, abs=1e-6)
        # Both players have only called, so aces keep little more than their share of any two cards.
        assert label.state.history[0] == (hunl.CALL, hunl.CALL)
        assert (ranges[:, (hunl.HANDS >= 48).all(axis=1)].max(1) < 0.15 * ranges.max(1)).all()
        streets.add(label.state.street)
    assert streets == {1, 2, 3}


def test_a_run_refuses_another_version_of_its_teacher(tmp_path, monkeypatch, capsys):
    assert train(tmp_path, "--steps", 2) == 0
    monkeypatch.setitem(registry._EARLIER_VERSIONS, "always-raise", ["0.1.0"])
    assert train(tmp_path, "--steps", 2) == 1
    assert "teacher was" in capsys.readouterr().err


def test_more_rounds_extend_a_run_of_belief_search(tmp_path, monkeypatch):
    monkeypatch.setattr(labelling, "_NEXT_STREETS", (0, 0, 0))
    monkeypatch.setattr(labelling, "_ODD_BETS", (0, 0, 0, 0))
    monkeypatch.setattr(own_ranges, "_NEXT_STREETS", (1, 1, 1))
    monkeypatch.setattr(shards, "DEALS_PER_SHARD", 1)
    flags = "--teacher", "belief-search,effort=0.01", "--deals", 10, "--rounds"
    assert train(tmp_path, *flags, 1) == 0
    student = (tmp_path / "rounds" / "0.safetensors").stat().st_mtime_ns
    assert train(tmp_path, *flags, 2) == 0
    assert (tmp_path / "rounds" / "0.safetensors").stat().st_mtime_ns == student
    made = sorted(path.stem for path in (tmp_path / "data").glob("round-*"))
    assert made == ["round-1-00000", "round-2-00000", "round-2-00001"]
    assert train(tmp_path, *flags, 1) == 1


@pytest.mark.parametrize("stack", [20_000, 50_000, 200_000, 10_000_000])
@pytest.mark.parametrize(("line", "board"), [("", ""), ("r300c/cc/cc/", "As7d2c9hKs")])
def test_the_shipped_agent_calls_an_all_in_with_the_nuts_at_any_depth(stack, line, board):
    state = State.from_acpc(f"{line}r{stack}", board, Game(stack))
    folds = hunl.make_agent("distilled").policy(state).probs[:, hunl.FOLD]
    assert folds[hunl.hand_index("AhAd")] < 0.02
    assert folds[hunl.hand_index("4h3d")] > 0.98


def inputs_at(state, hand):
    return inputs.network_inputs(hands_of(Decisions([state], [hand])), np.full((1, 5), 0.5))[0]


def test_inputs_ignore_the_names_of_suits_and_the_size_of_a_chip():
    rng = keyed_rng("suits")
    for state, hand in zip(*decisions_of([Game()], 40), strict=True):
        suits = rng.permutation(4)
        board, own = (
            [card - card % 4 + suits[card % 4] for card in part] for part in (state.board, hand)
        )
        doubled = State(Game(40_000, (200, 100)))
        for _, action in state.decisions():
            doubled = doubled.apply(action * 2 if action > 1 else action)
            if doubled.cards_due:
                doubled = doubled.deal(board[len(doubled.board) :][: doubled.cards_due])
        assert inputs_at(doubled, own) == pytest.approx(inputs_at(state, hand), abs=1e-6)


@pytest.mark.parametrize(
    ("ranks", "longest", "completing"),
    [("6789", 4, "5T"), ("A234", 4, "5"), ("TJQK", 4, "9A"), ("2579J", 3, "")],
)
def test_straight_draws(ranks, longest, completing):
    as_set = lambda text: sum(1 << "23456789TJQKA".index(rank) for rank in text)  # noqa: E731
    assert inputs._longest_run(as_set(ranks)) == longest
    assert inputs._completing(as_set(ranks)) == as_set(completing)
