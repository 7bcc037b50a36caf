"""Each shipped agent is as strong as its training made it, and untrained weights are not.

A search agent would need thousands of hands to show a bad network in a match. So its leaf values
are measured against fresh solves and rollouts, each street against the one after it.
"""

import json
import shutil
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from functools import cache, partial
from pathlib import Path

import numpy as np
import pytest
from safetensors import safe_open

import hunl
from hunl.agents.zoo.blueprint.strategy import BlueprintStrategy
from hunl.agents.zoo.modicum.flop import Flop, variants_of
from hunl.agents.zoo.modicum.leaf_mapping import describe_betting
from hunl.game.cards.ranges import GRID_CELLS
from hunl.game.seeds import keyed_rng
from hunl.runtime.tensors import read_tensors, write_tensors
from hunl.solver.abstract.mccfr import Mccfr, roll_out
from hunl.train.blueprint.deals import BucketDealer
from hunl.train.torch_setup import initial_weights
from hunl.train.valuenet.situations import random_preflop_situation, random_situation
from hunl.train.valuenet.targets import average_over_flops, solve_flop, solve_turn
from hunl.train.valuenet.validation import validate
from hunl.valuenet.network import AUX, FLOP, TURN


def lead_over_equity(spec, game, hands):
    """In mbb/g. A short match is enough, since untrained agents lose by hundreds."""
    return hunl.match(
        hunl.make_agent(spec), "equity", game=game, hands=hands, seed=1, workers=1
    ).mbb


def resolver_of(spec):
    return hunl.make_agent(spec)._resolver


@cache
def solved_situations(street):
    """Cached, so the targets come from the shipped networks even after a test replaces those."""
    resolver, rng = resolver_of("deepstack"), keyed_rng("strength", street)
    if street == AUX:
        situations = [random_preflop_situation(rng) for _ in range(10)]
        return average_over_flops(situations, resolver.networks.flops, rng, thorough=False)
    situations = [random_situation(street, rng) for _ in range(8)]
    if street == TURN:
        return [solve_turn(situation, thorough=False) for situation in situations]
    return [solve_flop(situation, resolver.networks, False) for situation in situations]


def loss_removed(spec, street):
    """The share of check-down values' loss that the network does not have."""
    network = resolver_of(spec).networks.by_street[street]
    losses = validate(network, solved_situations(street))["all"]
    return 1 - losses["network"] / losses["check_down"]


def opening_soundness(spec):
    """In the stored opening, 7-2's chance of folding less the whole range's of moving all-in."""
    probs = hunl.make_agent(spec).policy(hunl.State()).probs
    return probs[hunl.hand_index("7s2h"), 0] - probs[:, -1].mean()


def modicum_leaf_values():
    return hunl.make_agent("modicum,leaves=network")._nested._leaf_values


@cache
def rolled_out_preflop():
    """At each pre-flop leaf, what the big blind gains over checking down in blueprint self-play."""
    blueprint = modicum_leaf_values()._blueprint
    with ThreadPoolExecutor(1) as threads:
        deals = BucketDealer(blueprint.cards, 16, threads).deal(20_000, keyed_rng("strength"))
    pair, checked_down = (blueprint.chances,) * 2, deals.results[:, -1].mean()
    return {
        leaf: roll_out(blueprint.betting, node, pair, deals, 0).mean() / leaf.stake - checked_down
        for node, leaf in blueprint.betting.street_ends[0].items()
    }


def modicum_preflop_loss_removed():
    expected = np.array(list(rolled_out_preflop().values()))
    found = modicum_leaf_values().at(list(rolled_out_preflop()), chooser=0)
    means = (found.features.mean(axis=0) @ found.gains[:, :, 0])[:, GRID_CELLS].mean(axis=1)
    return 1 - np.sum((means - expected) ** 2) / np.sum(expected**2)


def modicum_flop_agreement():
    values, leaf = modicum_leaf_values(), hunl.State.from_acpc("r300c/cr600c/", "Kc7d2h")
    flop = Flop(values._blueprint, leaf.board, values._settings)
    variants = range(len(variants_of(values._settings)))
    rolled_out = flop.rolled_out(values._blueprint.betting.node(leaf), variants)
    predicted = flop.predicted(values._network, describe_betting(leaf))
    return np.corrcoef([gains.mean(axis=2).ravel() for gains in (rolled_out, predicted)])[0, 1]


def write_untrained(path):
    if path.name == "blueprint.safetensors":
        trained = BlueprintStrategy.read(path)
        replace(trained, chances=Mccfr(trained.betting).current()).write(path)
        return
    with safe_open(path, "numpy") as file:
        header = json.loads(file.metadata()["hunl"])
    kind, form = header["kind"], header["format"]
    tensors, metadata = read_tensors(path, kind, form)
    if "gains" in tensors:  # Modicum's pre-flop values, which become those of checking down
        tensors["gains"][:] = 0
    elif (
        path.name == "preflop.safetensors"
    ):  # a solve's first iteration plays every action equally often
        for line, (actions, _) in metadata["lines"].items():
            tensors[f"line {line}"][: len(actions)] = 1 / len(actions)
    elif path.name == "book.safetensors":
        for rows in tensors.values():
            rows[:, 0] = 1
    else:
        tensors = initial_weights(
            {name: array.shape for name, array in tensors.items()}, keyed_rng(0)
        )
    write_tensors(path, kind, form, tensors, **metadata)


PACKAGE = Path(hunl.__file__).parent
FOLDERS = {
    folder.parent.name.replace("_", "-"): folder for folder in PACKAGE.glob("agents/zoo/*/weights")
} | {"deepstack": PACKAGE / "valuenet/weights"}

# The agent that ships the file, the file, a measure of strength, and the least that it may be.
CHECKS = {
    "blueprint": ("blueprint", "blueprint", lambda: lead_over_equity("blueprint", "hunl", 100), 0),
    "deep-cfr in fhp": ("deep-cfr", "fhp", lambda: lead_over_equity("deep-cfr", "fhp", 100), 0),
    "deep-cfr in hulh": ("deep-cfr", "hulh", lambda: lead_over_equity("deep-cfr", "hulh", 100), 0),
    "distilled": ("distilled", "distilled", lambda: lead_over_equity("distilled", "hunl", 100), 0),
    "self-taught": (*["self-taught"] * 2, lambda: lead_over_equity("self-taught", "hunl", 100), 0),
    "deepstack's cache": ("deepstack", "preflop", partial(opening_soundness, "deepstack"), 0.5),
    "belief-search's book": ("deepstack", "book", partial(opening_soundness, "belief-search"), 0.5),
    "modicum's pre-flop": ("modicum", "preflop", modicum_preflop_loss_removed, 0.6),
    "modicum's flop": ("modicum", "network", modicum_flop_agreement, 0.7),
    **{
        f"the {file} network": ("deepstack", file, partial(loss_removed, "deepstack", street), 0.75)
        for file, street in (("aux", AUX), ("flop", FLOP), ("turn", TURN))
    },
}


@pytest.mark.parametrize("name", CHECKS)
def test_shipped_weights_pass_and_untrained_ones_fail(name, tmp_path, monkeypatch):
    owner, file, measure, least = CHECKS[name]
    assert measure() > least
    folder = shutil.copytree(FOLDERS[owner], tmp_path / "untrained")
    write_untrained(folder / f"{file}.safetensors")
    make, weights = (
        hunl.make_agent,
        folder / f"{file}.safetensors" if owner == "deep-cfr" else folder,
    )
    monkeypatch.setattr(hunl, "make_agent", lambda spec: make(f"{spec},weights={weights}"))
    assert measure() < least


def test_every_shipped_file_has_a_check_and_all_are_small():
    shipped = set(PACKAGE.rglob("*.safetensors"))
    assert shipped == {
        FOLDERS[owner] / f"{file}.safetensors" for owner, file, *_ in CHECKS.values()
    }
    assert sum(file.stat().st_size for file in shipped) < 30e6
