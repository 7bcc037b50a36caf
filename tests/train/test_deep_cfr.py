from dataclasses import replace

import numpy as np
import pytest

import hunl
from hunl.agents.zoo.deep_cfr.inputs import STRENGTH_INPUTS, card_inputs, views
from hunl.agents.zoo.deep_cfr.layers import network_shapes
from hunl.agents.zoo.deep_cfr.strategy import NetworkStrategy
from hunl.game.cards import live_hands
from hunl.game.cards.suits import canonical_board
from hunl.game.seeds import keyed_rng
from hunl.solver.abstract.game import STREET, AbstractGame
from hunl.train.deep_cfr.networks import Networks
from hunl.train.deep_cfr.reservoir import Reservoir, sample_type
from hunl.train.deep_cfr.settings import preset_settings
from hunl.train.deep_cfr.training import DeepCfrTraining
from hunl.train.deep_cfr.traversal import Blocks, regret_matching, traverse
from hunl.train.torch_setup import torch_threads
from tests.cli.in_process import replacing, run_hunl
from tests.killing import kill_when

FHP = hunl.Game.preset("fhp")
TINY = ["--traversals", 20, "--steps", 2, "--strategy-steps", 2, "--batch", 16, "--memory", 300]


@pytest.mark.parametrize("board", ["", "Ks7d2c", "Ks7s2s", "KsKd2s", "Ks7s2c9c", "2c2d2h2s9h"])
def test_two_hands_have_one_view_just_if_they_differ_only_in_suits(board):
    cards = hunl.parse_cards(board)
    live = np.flatnonzero(live_hands(cards))
    seen = views(live, np.array([cards], dtype=np.int64), tuned=True).view(np.uint64).ravel()
    orbits = canonical_board(cards).orbits[canonical_board(cards).hands[live]]
    assert len(set(seen)) == len(set(orbits)) == len(set(zip(seen, orbits, strict=True)))


def test_the_papers_network_has_about_its_size():
    shapes = network_shapes(2, 5, 3, preset_settings("paper", FHP).card_width)
    assert sum(map(np.prod, shapes.values())) == pytest.approx(99_000, rel=0.12)


def test_a_reservoir_keeps_an_even_sample():
    reservoir, rng = Reservoir(4000, np.dtype(int)), keyed_rng(0)
    for first in range(0, 100_000, 2500):
        reservoir.add(np.arange(first, first + 2500), rng)
    assert len(set(reservoir.samples)) == 4000
    assert np.bincount(reservoir.samples // 10_000) == pytest.approx(np.full(10, 400), abs=70)


@pytest.mark.parametrize("traverser", [0, 1])
def test_sampled_advantages_average_to_the_exact_ones(traverser):
    game = hunl.Game(stacks=700, streets=2)
    betting, rng = AbstractGame.grow(game, [[[1]]]), keyed_rng(traverser)
    legal = Networks(betting, preset_settings("default", game)).legal
    predicted, states = rng.random(legal.shape) + 0.2, dict(betting.decisions())
    chances = {
        node: regret_matching(predicted[[node]], legal[[node]])[0, legal[node]] for node in states
    }

    def values(node):
        """Of each action, when position 0 wins every showdown."""
        found = []
        for action, child in betting.children(node).items():
            after = states[node].apply(action)
            if after.is_terminal:
                won = after.stake if after.folder is None else after.payoffs(())[0]
                found.append(won * (1 - 2 * traverser))
            else:
                found.append(values(child) @ chances[child])
        return np.array(found)

    seats = np.arange(2).repeat(20_000).reshape(2, -1, 1)
    deals = Blocks(np.zeros((2, 40_000, 8), np.uint8), seats, 1 << seats)
    networks, units = [lambda _, nodes: predicted[nodes]] * 2, np.full(len(legal), 100.0)
    own, theirs = traverse(betting.nodes, legal, deals, networks, traverser, units, rng)
    for node, state in states.items():
        samples, expected = theirs, chances[node]
        if state.player == traverser:
            samples, expected = own, (values(node) - values(node) @ chances[node]) / 100
        found = samples["targets"][samples["node"] == node][:, legal[node]].astype(float)
        margin = 4 * found.std(axis=0) / np.sqrt(len(found)) + 0.01
        assert (abs(found.mean(axis=0) - expected) < margin).all()


def test_a_fit_weights_each_sample_by_its_iteration():
    settings = preset_settings("default", FHP)._replace(steps=60, batch=64, rate=0.01)
    networks, rng = Networks(AbstractGame.grow(FHP, [[[1]]]), settings), keyed_rng(0)
    samples = np.zeros(2, sample_type(networks.legal.shape[1]))
    samples["iteration"], samples["targets"][1] = (1, 9), 1
    memory = Reservoir(2, samples.dtype)
    memory.add(samples, rng)
    with torch_threads(1):
        weights, _ = networks.fit_advantages(networks.untrained(rng), memory, rng)
    first = np.zeros(1, dtype=int)
    assert networks.advantages(weights, samples["view"])(first, first) == pytest.approx(
        0.9, abs=0.1
    )


@pytest.mark.parametrize(("preset", "share"), [("paper", 9 / (5 + 9)), ("default", 9 / (25 + 9))])
def test_the_average_strategy_weights_the_latest_iteration(preset, share):
    settings = preset_settings(preset, FHP)._replace(strategy_steps=150, batch=128)
    networks, rng = Networks(AbstractGame.grow(FHP, [[[1]]]), settings), keyed_rng(0)
    samples = np.zeros(2, sample_type(3))
    samples["iteration"], samples["targets"] = (5, 9), np.eye(2, 3)
    memory = Reservoir(2, samples.dtype)
    memory.add(samples, rng)
    with torch_threads(1):
        weights, _ = networks.fit_strategy(networks.untrained(rng), memory, 9, rng)
    first = np.zeros(1, dtype=int)
    (chances,) = np.exp(networks.advantages(weights, samples["view"])(first, first))
    assert chances[1] / chances.sum() == pytest.approx(share, abs=0.04)


def exploitabilities(folder):
    sizes = {"traversals": 1000, "steps": 25, "strategy_steps": 100, "batch": 256}
    training = DeepCfrTraining(folder, iterations=10, measured_flops=0, workers=1, **sizes)
    training = replace(training, checkpoints=2)
    training.run()
    paths = (folder / "checkpoints" / f"{done}.safetensors" for done in (5, 10))
    measured = replace(training, measured_flops=8)
    return [measured._exploitability(NetworkStrategy.read(path)) for path in paths]


def test_exploitability_falls_but_only_if_the_advantages_are_learnt(tmp_path, monkeypatch):
    early, late = exploitabilities(tmp_path / "learning")
    assert late < min(0.9 * early, 600)
    monkeypatch.setattr(Networks, "fit_advantages", lambda _, last, *__: (last, 0.0))
    assert min(exploitabilities(tmp_path / "frozen")) > 1000


def test_a_killed_run_ends_as_an_unbroken_one(tmp_path):
    command = ["train", "deep-cfr", *TINY, "--measured-flops", 0, "--workers", 1]
    command += ["--iterations", 10]
    broken, unbroken = tmp_path / "broken", tmp_path / "unbroken"
    kill_when((broken / "resume" / "state.safetensors").exists, *command, "--out", broken)
    assert not (broken / "checkpoints" / "10.safetensors").exists()
    policies = []
    for out in (broken, unbroken):
        assert run_hunl(*command, "--out", out) == 0
        policies.append(hunl.make_agent(f"deep-cfr,weights={out}").policy(hunl.State(FHP)).probs)
    assert (policies[0] == policies[1]).all()
    assert policies[0].std(axis=0).max() > 0
    assert run_hunl(*replacing(command, "--out", broken, "--iterations", 9)) == 1


def test_a_run_ends_with_a_strategy_when_its_minutes_are_up(tmp_path):
    flags = "--minutes", 1e-9, "--device", "cpu", "--measured-flops", 0, *TINY
    assert run_hunl("train", "deep-cfr", "--out", tmp_path, *flags) == 0
    assert [path.stem for path in tmp_path.glob("checkpoints/*")] == ["1"]


def test_a_game_too_large_to_measure_still_trains(tmp_path, monkeypatch, capsys):
    monkeypatch.setattr("hunl.solver.best_response._MAX_NODES", 5)
    assert run_hunl("train", "deep-cfr", "--out", tmp_path, *TINY, "--iterations", 1) == 0
    assert "too many bets to measure" in capsys.readouterr().err


def test_the_paper_preset_trains_a_no_limit_game_and_translates(tmp_path):
    flags = ["--preset", "paper", "--game", "hunl", "--stacks", 1000, "--bets", "1", *TINY]
    assert run_hunl("train", "deep-cfr", "--out", tmp_path, *flags, "--iterations", 2) == 0
    agent = hunl.make_agent(f"deep-cfr,weights={tmp_path}")
    assert not agent.suit_symmetric
    state = hunl.State.from_acpc("r250c/cr400", "Ks7d2c", hunl.Game(1000))
    assert agent.policy(state).probs.sum(axis=1) == pytest.approx(1)


def test_a_game_without_weights_names_the_command():
    with pytest.raises(ValueError, match=r"only for .*fhp.*hunl train deep-cfr --game nlfh"):
        hunl.make_agent("deep-cfr").policy(hunl.State(hunl.Game.preset("nlfh")))


def test_limit_weights_serve_other_chips_but_not_other_odds():
    agent = hunl.make_agent("deep-cfr")
    scaled = replace(FHP, blinds=(10, 5), raise_sizes=[size // 10 for size in FHP.raise_sizes])
    same, usual = (agent.policy(hunl.State(game)).probs for game in (scaled, FHP))
    assert same == pytest.approx(usual)
    with pytest.raises(ValueError, match="no weights"):
        agent.policy(hunl.State(replace(FHP, raise_sizes=(1000, 5000))))


@pytest.mark.parametrize("traverser", [0, 1])
def test_blocks_of_hands_give_the_means_of_external_sampling_with_less_noise(traverser):
    betting, rng = AbstractGame.grow(FHP, [[[1]]]), keyed_rng(traverser)
    legal = Networks(betting, preset_settings("default", FHP)).legal
    base, slopes = rng.random((2, *legal.shape))

    def kind(seen):
        """Whether a hand is weak: by its high card before the flop, and then by its strength."""
        return np.where(seen[:, -1] == 255, seen[:, 1] < 36, seen[:, -1] > 170)

    def sampled(deals):
        networks = [
            lambda rows, nodes, seen=seen: (
                base[nodes] + 2 * slopes[nodes] * kind(seen[rows])[:, None]
            )
            for seen in deals.seen
        ]
        return traverse(
            betting.nodes, legal, deals, networks, traverser, np.full(len(legal), 100.0), rng
        )

    def sums(samples):
        """[kind of hand at a node, count and targets]."""
        cells, targets = 2 * samples["node"] + kind(samples["view"]), samples["targets"].T
        columns = [np.ones(len(cells)), *targets]
        return np.array([np.bincount(cells, each, 2 * len(legal)) for each in columns]).T

    plain = [sampled(Blocks.draw(2000, 1, 2, True, rng)) for _ in range(20)]
    blocks = [sampled(Blocks.draw(250, 8, 2, True, rng)) for _ in range(20)]
    for part in range(2):
        runs = [np.array([sums(found[part]) for found in runs]) for runs in (plain, blocks)]
        one, two = (each / each[:, :, 0].sum(axis=1).mean() for each in runs)
        error = np.sqrt((one.var(axis=0) + two.var(axis=0)) / 20)
        assert (abs(one.mean(axis=0) - two.mean(axis=0)) <= 4.5 * error + 1e-4).all()
        assert (abs(one.mean(axis=0)) > 10 * error).sum() > 40
    on_flop = [
        samples["targets"][betting.nodes[samples["node"], STREET] == 1].astype(float).var()
        for samples in (plain[0][0], blocks[0][0])
    ]
    assert on_flop[1] < 0.7 * on_flop[0]


def test_the_relations_of_cards_are_those_read_from_their_names():
    hand, board = hunl.hand_index("Ks7d"), hunl.parse_cards("Kc9c2c")
    seen = views(np.array([hand]), np.array([board]), tuned=False)
    names, expected = [hunl.format_cards([card]) for card in seen[0, :5].tolist()], []
    for index, (rank, suit) in enumerate(names):
        place = "23456789TJQKA".index(rank)
        expected += [True] * place + [False] * (12 - place)
        for other_rank, other_suit in names[:index]:
            higher = "23456789TJQKA".index(other_rank) > place
            expected += [rank == other_rank, higher, suit == other_suit]
    relations = card_inputs(seen, 4, relations=True)[1][0, STRENGTH_INPUTS:]
    assert relations[: len(expected)].tolist() == expected
    assert not relations[len(expected) :].any()  # the turn and the river are not dealt
