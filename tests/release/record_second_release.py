"""Makes `fixtures/0.2.0`. docs/versions.md says how to run it under that release.

It reaches into the release's internals, so it runs under no other hunl. To keep the files small,
most networks are smaller than a user's, the pre-flop books hold only the first state, and no folder
keeps its page or its charts.
"""

import json
import shutil
from contextlib import chdir
from pathlib import Path
from unittest.mock import patch

import hunl
from tests.cli.in_process import run_hunl
from tests.release import second_release as stored
from tests.release.reference_policies import sampled, store


def _record_runs():
    for name in stored.COMMANDS:
        assert run_hunl(*stored.run_command(name, f"runs/{name}")) == 0
    logged = {
        f"{seed} {step}": stored.log_step(seed, step, f"curves/ppo/{seed}")
        for seed in stored.SEEDS
        for step in stored.STEPS
    }
    figures = {
        name: {
            "versus/always-call": report.matches[0].mbb,
            "lbr/F-C-P-A": report.lbr[0].mbb,
            "exploitability/exact": report.exploitability[0].mbb,
        }
        for name, report in logged.items()
    }
    Path("curves/figures.json").write_text(json.dumps(figures, indent=2) + "\n")
    for path in [*Path("runs").rglob("charts"), *Path("runs").rglob("tensorboard")]:
        if path != Path("runs/match/tensorboard"):
            shutil.rmtree(path)
    for ending in ("html", "png", "md", "tex"):
        for path in Path("runs").rglob(f"*.{ending}"):
            path.unlink()
    Path("runs/attack/checkpoints/01-fit.safetensors").unlink()  # only an unfinished fit reads it


def _export_first_state(training):
    from hunl.train.deepstack import chain

    settings = chain.VERSIONS[2].settings["default"]
    networks = chain.read_networks(training.out, settings.turn_groups)
    chain.write_book(training.out, chain.ContinualResolving(settings, networks), [hunl.State()])


def _record_training():
    from hunl.valuenet.layers import bucket_shapes

    answers = {}
    with (
        patch("socket.gethostname", lambda: "host"),  # TensorBoard puts it in its files' names
        patch("hunl.train.modicum.network._HIDDEN", (8,)),
        patch("hunl.train.deepstack.fit.bucket_shapes", lambda size, *_: bucket_shapes(size, 4, 1)),
        patch("hunl.valuenet.layers._SOFT_SIZE", (48, 1)),
        patch("hunl.valuenet.layers._POOLING_DEPTH", 1),
        patch("hunl.train.deepstack.chain.DeepStackTraining._export", _export_first_state),
        patch("hunl.train.belief_search.training._BOOK_ITERATIONS", 2),
        patch("hunl.train.belief_search.training._BOOK_RAISES", []),
        patch("hunl.train.distilled.training._WIDTH", 4),
        patch("hunl.train.distilled.labelling._NEXT_STREETS", (1, 1, 1)),
    ):
        for agent in stored.TRAINED:
            assert run_hunl(*stored.train_command(agent, stored.TRAINING / agent)) == 0
    for agent in stored.TRAINED:
        answers[agent] = [sampled(*it) for it in stored.policies(agent, stored.TRAINING / agent)]
    store(stored.TRAINING / "policies.npz", answers)


if __name__ == "__main__":
    assert hunl.__version__ == "0.2.0"
    shutil.rmtree(stored.FIXTURES, ignore_errors=True)
    stored.FIXTURES.mkdir()
    with chdir(stored.FIXTURES):
        _record_runs()
    _record_training()
