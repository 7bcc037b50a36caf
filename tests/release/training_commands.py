"""The commands behind the training folders in `fixtures/training`, and what those are asked."""

from pathlib import Path

import hunl

FOLDERS = Path(__file__).parent / "fixtures" / "training"

_FLAGS = {
    "blueprint": "--buckets 4,4,4 --bets 1: --flops 4 --stacks 1000 --iterations 4000 "
    "--checkpoints 2",
    "modicum": "--iterations 500 --rollouts 5000 --continuations 2 --network-flops 1",
    "deepstack": "--random 2,2,2 --reached 0,0,0 --validation 2 --epochs 2,2,2",
    "deep-cfr": "--traversals 20 --steps 2 --strategy-steps 2 --batch 16 --memory 300 "
    "--measured-flops 0 --iterations 2 --checkpoints 2",
}


def train_command(agent, out):
    flags = ["--blueprint", FOLDERS / "blueprint-finished"] if agent == "modicum" else []
    return ["train", agent, "--out", out, "--workers", 1, *_FLAGS[agent].split(), *flags]


def policies(agent, weights):
    """Each hand's chances before the flop and on it, side by side."""
    game = hunl.Game.preset("fhp") if agent == "deep-cfr" else hunl.Game(1000)
    options = ",iterations=2" * (agent in ("deepstack", "modicum"))
    player = hunl.make_agent(f"{agent},weights={weights}{options}")
    states = hunl.State(game), hunl.State.from_acpc("cc/", "Ks7d2c", game)
    return [(state, player.policy(state)) for state in states]
