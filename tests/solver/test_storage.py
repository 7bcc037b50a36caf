import zipfile

import numpy as np
import pytest

import hunl
from hunl import CALL, Game, State, parse_range
from hunl.solver import ALL_IN, Menu, Solver, Tree, check_down, spot, storage
from tests.solver.spots import ANY, checked_through

OOP, IP = "99+,AK,T8s", "77+,KQ,QJs"
RANGES = [parse_range(OOP), parse_range(IP)]
TURN = spot("Ks7s2s9h", 2000, 4000)


@pytest.fixture(scope="module")
def saved(tmp_path_factory):
    path = tmp_path_factory.mktemp("solutions") / "turn.solution"
    solver = Solver(Tree(TURN), RANGES, all_hands=False, track_values=False).run(20)
    solver.save(path)
    return solver, path


def test_a_solution_is_read_back_whole(tmp_path):
    river = checked_through(TURN).deal("Qd")
    bets = {2: Menu([0.5], [ALL_IN]), 3: Menu.by_raises([1], ["2.5x"])}
    locks = {river: np.tile([0.25, 0.75], (1326, 1))}
    solver = Solver(Tree(TURN, bets, [TURN.apply(1700)]), RANGES, locks=locks).run(10)
    solver.metadata = {"note": "mine"}
    solver.save(tmp_path / "turn.solution")
    loaded = Solver.load(tmp_path / "turn.solution")
    assert (loaded.bracket(), loaded.metadata) == (solver.bracket(), {"note": "mine"})
    assert loaded.strategy(river)[1][hunl.hand_index("AcAd")] == pytest.approx([0.25, 0.75])
    # The lock is for that card alone, though the ranges treat diamonds and clubs alike.
    free = checked_through(TURN).deal("Qc")
    assert loaded.strategy(free)[1][hunl.hand_index("AcAd"), 0] != pytest.approx(0.25, abs=0.01)
    assert np.array_equal(loaded.strategy(free)[1], solver.strategy(free)[1])


def test_as_an_agent_it_is_as_exploitable_as_the_solver_says(saved):
    solver, path = saved
    start = hunl.Spot("cr1000c/cc/", "Ks7s2s9h", (OOP, IP))
    (result,) = hunl.exploit(str(path), game=Game(5000), spot=start, workers=1)
    lower, upper = solver.bracket()
    assert result.mbb == pytest.approx(10 * (upper - lower) / 2, rel=1e-3)


def test_as_an_agent_it_scales_and_translates_bets_but_plays_no_other_spot(saved):
    solver, path = saved
    agent, half = hunl.make_agent(str(path)), State.from_acpc("r500c/cc/", TURN.board, Game(2500))
    assert agent.policy(half).actions == (CALL, 1500, 2500)
    expected = solver.strategy(TURN.apply(3000))[1]
    assert agent.policy(half.apply(1500)).probs == pytest.approx(expected)
    assert agent.policy(half.apply(1499)).probs == pytest.approx(expected, abs=0.01)
    for other in (State(), spot("Ks7s2s9d", 2000, 4000), spot("Ks7s2s9h", 2000, 5000)):
        with pytest.raises(ValueError, match="only from the board Ks7s2s9h with 2 pots behind"):
            agent.policy(other)


@pytest.mark.parametrize("damage", ["cut", "flipped", "empty", "foreign"])
def test_a_damaged_file_is_refused(saved, tmp_path, damage):
    data, path = saved[1].read_bytes(), tmp_path / "damaged.solution"
    middle = data.index(b"1/0/0.npy") + 500
    flipped = data[:middle] + bytes([data[middle] ^ 1]) + data[middle + 1 :]
    path.write_bytes({"cut": data[:middle], "flipped": flipped}.get(damage, b""))
    if damage == "foreign":
        zipfile.ZipFile(path, "w").close()
    with pytest.raises(ValueError, match="is damaged or is not a solution"):
        Solver.load(path)


def test_a_newer_format_is_refused(saved, monkeypatch):
    monkeypatch.setattr(storage, "_FORMAT", 0)
    with pytest.raises(ValueError, match="has format 1, not 0: upgrade hunl"):
        Solver.load(saved[1])


def test_leaves_that_are_not_exact_are_not_saved(tmp_path):
    with pytest.raises(ValueError, match="only a solve with exact leaves"):
        Solver(Tree(TURN), ANY, leaves=check_down()).save(tmp_path / "turn.solution")
