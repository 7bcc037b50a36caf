"""Makes the folders in `fixtures/training`. docs/versions.md says how to run it under the release.

It reaches into the release's internals, so it runs under no other hunl. To keep the files small,
two networks are narrower than a user's, and DeepStack's pre-flop cache holds only the first state.
"""

import shutil
from contextlib import suppress
from unittest.mock import patch

import hunl
from tests.cli.in_process import run_hunl
from tests.release.reference_policies import sampled, store
from tests.release.training_commands import FOLDERS, policies, train_command

# Each run is stopped as soon as it has written that file.
_STOPS = {
    "blueprint": "resume/regrets.safetensors",
    "modicum": "preflop.safetensors",
    "deepstack": "resume/turn.safetensors",
    "deep-cfr": "resume/state.safetensors",
}


def _train_until_stopped(agent):
    from hunl.atomic import write_whole

    out = FOLDERS / f"{agent}-stopped"

    def write_and_stop(path, content):
        write_whole(path, content)
        if path == out / _STOPS[agent]:
            raise KeyboardInterrupt

    with patch("hunl.agents.tensors.write_whole", write_and_stop), suppress(KeyboardInterrupt):
        assert run_hunl(*train_command(agent, out)) != 0


def _export_first_state(training):
    from hunl.train.deepstack import chain

    settings = chain.PRESETS["default"]
    networks = chain.read_networks(training.out, settings.turn_groups)
    chain.write_book(training.out, chain.ContinualResolving(settings, networks), [hunl.State()])


def main():
    from hunl.valuenet.layers import bucket_shapes

    shutil.rmtree(FOLDERS, ignore_errors=True)
    stored = {}
    with (
        patch("socket.gethostname", lambda: "host"),  # TensorBoard puts it in its files' names
        patch("hunl.train.modicum.network._HIDDEN", (8,)),
        patch("hunl.train.deepstack.fit.bucket_shapes", lambda size, *_: bucket_shapes(size, 4, 1)),
        patch("hunl.train.deepstack.chain.DeepStackTraining._export", _export_first_state),
    ):
        for agent in _STOPS:
            _train_until_stopped(agent)
            # Deep CFR's folder takes 1 MB. Stopped at a checkpoint, it is a finished shorter run.
            out = FOLDERS / f"{agent}-{'stopped' if agent == 'deep-cfr' else 'finished'}"
            if not out.exists():
                assert run_hunl(*train_command(agent, out)) == 0
            stored[agent] = [sampled(*answer) for answer in policies(agent, out)]
    store(FOLDERS / "policies.npz", stored)


if __name__ == "__main__":
    main()
