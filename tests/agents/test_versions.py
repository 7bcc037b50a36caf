"""Only the newest version of an agent ships, and users' weights play by their own settings."""

import json
import shutil
from dataclasses import replace

import numpy as np
import pytest

import hunl
from hunl.agents.loading.registry import agent_version, list_agents
from hunl.agents.zoo.deepstack.settings import PRESETS
from hunl.agents.zoo.modicum import agent as modicum
from hunl.solver import DEEPSTACK, FASTEST
from hunl.train.folder import claim_folder
from tests.cli.in_process import run_hunl
from tests.release.second_release import TRAINING
from tests.release.training_commands import FOLDERS, train_command

START = hunl.State(hunl.Game(1000))


@pytest.mark.parametrize(("name", "options", "_"), list_agents())
def test_every_agent_has_one_version_and_refuses_any_other(name, options, _):
    version = options["version"]
    assert agent_version(name) == agent_version(f"{name},version={version}") == version
    for wrong in (version - 1, version + 1, "new", f"{version}.0", "true", ""):
        for use in (agent_version, hunl.make_agent):
            with pytest.raises(ValueError, match=f"'{name}' has no version .*, only {version}"):
                use(f"{name},version={wrong}")


@pytest.mark.parametrize(
    ("spec", "advice"),
    [
        ("deepstack,version=1", "install hunl 0.1.0"),
        ("lbr,target=deepstack,version=2", "install hunl 0.2.0"),
        ("belief-search,version=1", "install hunl 0.2.0"),
        ("modicum,version=1,weights=mine", "leave `version` out"),
        ("equity,version=2", "upgrade hunl"),
    ],
)
def test_another_version_says_where_it_is(spec, advice, capsys):
    assert run_hunl("match", spec, "random") == 1
    assert advice in capsys.readouterr().err


def test_a_users_agent_keeps_its_own_option_called_version(tmp_path):
    source = "import hunl\ndef make(version): return hunl.make_agent(f'always-raise,bet={version}')"
    (tmp_path / "bot.py").write_text(source)
    spec = f"{tmp_path / 'bot.py'}:make,version=2"
    for given in (spec, f"lbr,target={spec}", f"lbr,version=1,target=[{spec}]"):
        agent = hunl.make_agent(given)
        assert getattr(agent, "target", agent).policy(START).actions == (500,)
        assert agent_version(given) is agent_version(agent) is None


def test_the_listing_shows_versions(capsys):
    assert run_hunl("agents") == 0
    assert "always-raise,bet=1.0,version=1\n" in capsys.readouterr().out
    assert run_hunl("agents", "--json") == 0
    rows = {row["name"]: row for row in json.loads(capsys.readouterr().out)["agents"]}
    assert rows["deepstack"]["versions"] == [3]


def river_bets(weights):
    state = hunl.State.from_acpc("cc/cc/cc/", "Ks7d2c9h4s", START.game)
    agent = hunl.make_agent(f"modicum,iterations=1,leaves=rollouts,weights={weights}")
    return agent.policy(state).actions[1:-1]


def test_modicums_weights_keep_their_settings_without_their_training_record(tmp_path):
    grown = shutil.copytree(FOLDERS / "modicum-stopped", tmp_path / "grown")
    assert run_hunl(*train_command("modicum", grown)) == 0
    first, second = (200, 300, 500), (200, 220, 300, 500)  # from 0.5, 1, 2 and 0.12 to 2 pots
    for number, (folder, bets) in enumerate(
        [(FOLDERS / "modicum-finished", first), (grown, first), (TRAINING / "modicum", second)]
    ):
        without = shutil.ignore_patterns("training.json")
        copy = shutil.copytree(folder, tmp_path / str(number), ignore=without)
        assert river_bets(folder) == river_bets(copy) == bets


def test_a_copy_of_modicums_weights_plays_as_the_original(tmp_path):
    copy = shutil.copytree(modicum.SHIPPED, tmp_path / "copy")
    copied, shipped = (
        hunl.make_agent(f"modicum,iterations=2{option}").policy(START).probs
        for option in (f",weights={copy}", "")
    )
    assert np.array_equal(copied, shipped)


def test_a_folder_from_a_later_hunl_is_not_trained(tmp_path):
    (tmp_path / "training.json").write_text('{"format": 1, "agent": "blueprint", "version": 99}')
    with pytest.raises(ValueError, match="99: upgrade hunl"), claim_folder(tmp_path, "blueprint"):
        pass


def test_deepstacks_constants_are_the_releases():
    """Rounding could hide a small change to these from the reference policies."""
    default, paper = PRESETS["default"], PRESETS["paper"]
    assert (default.iterations, default.omitted) == ((300, 100, 100, 200), (0.5,) * 4)
    assert (paper.iterations, paper.omitted) == ((1000, 1000, 1000, 2000), (0.98, 0.5, 0.5, 0.5))
    assert (default.turn_groups, default.river_buckets, default.all_flops) == (10, 24, False)
    assert (paper.turn_groups, paper.river_buckets, paper.all_flops) == (1, 100, True)
    assert default.rules == (FASTEST, replace(FASTEST, alternating=False), FASTEST, FASTEST)
    assert paper.rules == (DEEPSTACK,) * 4
