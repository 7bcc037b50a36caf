"""The mechanism of versions, tried on made-up second versions."""

import hashlib
import json
import shutil
from dataclasses import replace

import numpy as np
import pytest

import hunl
from hunl.agents.loading.registry import agent_version, list_agents, versions_of, with_version
from hunl.agents.zoo.blueprint.strategy import BlueprintStrategy
from hunl.agents.zoo.deepstack.book import read_book, write_book
from hunl.agents.zoo.deepstack.continual_resolving import ContinualResolving
from hunl.agents.zoo.deepstack.intuition import CheckDown, read_networks
from hunl.solver import ALL_IN, CFR_PLUS, DEEPSTACK, FASTEST, Menu
from hunl.train.folder import claim_folder
from tests.cli.in_process import run_hunl
from tests.release.training_commands import FOLDERS, train_command

START = hunl.State(hunl.Game(1000))
FIRST_DEEPSTACK = versions_of("deepstack")[1]


@pytest.fixture
def add_version(monkeypatch):
    def add(name, **changes):
        versions = versions_of(name)
        number = versions.newest + 1
        monkeypatch.setitem(versions.rows, number, replace(versions[1], **changes))
        return number

    return add


@pytest.fixture
def second_deepstack(add_version):
    """It has other weights, and its one bet is a pot and a half."""
    default = replace(FIRST_DEEPSTACK.settings["default"], bets=[Menu([1.5, ALL_IN])] * 4)
    folder = FOLDERS / "deepstack-finished"
    return add_version("deepstack", settings={"default": default}, folder=folder)


def opening(spec):
    return hunl.make_agent(spec).policy(START)


@pytest.mark.parametrize("name", [agent.name for agent in list_agents()])
def test_every_agent_has_a_first_version_and_refuses_unknown_ones(name):
    assert agent_version(f"{name},version=1") == agent_version(with_version(name, 1)) == 1
    for wrong in ("0", "99", "new", "1.0", "true", ""):
        for use in (agent_version, hunl.make_agent):
            with pytest.raises(ValueError, match=f"'{name}' has no version .*, only 1"):
                use(f"{name},version={wrong}")


def test_a_users_agent_keeps_its_own_option_called_version(tmp_path):
    source = "import hunl\ndef make(version): return hunl.make_agent(f'always-raise,bet={version}')"
    (tmp_path / "bot.py").write_text(source)
    spec = f"{tmp_path / 'bot.py'}:make,version=2"
    for given in (spec, f"lbr,target={spec}", f"lbr,version=1,target=[{spec}]"):
        agent = hunl.make_agent(given)
        assert getattr(agent, "target", agent).policy(START).actions == (500,)
        assert agent_version(given) is agent_version(agent) is None
        assert with_version(given, 1) == given


def test_a_bare_name_plays_the_newest_and_the_first_is_unchanged(second_deepstack):
    assert agent_version("deepstack") == agent_version("lbr,target=deepstack") == second_deepstack
    assert opening("deepstack,iterations=2").actions == (0, 1, 400, 1000)
    assert opening("deepstack,iterations=2,version=1").actions == (0, 1, 200, 300, 1000)


@pytest.mark.parametrize(
    "spec",
    [
        "lbr,target=always-raise",
        "lbr,target=[always-raise],setting=fc",
        "lbr,target=always-raise,version=2",
    ],
)
def test_an_lbrs_target_is_pinned(spec, add_version):
    add_version("always-raise", options={"bet": 2})
    assert hunl.make_agent(spec).target.policy(START).actions == (500,)
    pinned = with_version(spec, 1)
    assert hunl.make_agent(pinned).target.policy(START).actions == (300,)
    assert (agent_version(spec), agent_version(pinned), with_version(pinned, 1)) == (2, 1, pinned)


def test_the_listing_shows_versions(add_version, capsys):
    add_version("always-raise", options={"bet": 2})
    assert run_hunl("agents") == 0
    listing = capsys.readouterr().out
    assert "always-raise,bet=2,version=2\n" in listing
    assert "Older versions: 1\n" in listing
    assert run_hunl("agents", "--json") == 0
    rows = {row["name"]: row for row in json.loads(capsys.readouterr().out)["agents"]}
    assert rows["always-raise"]["versions"] == [1, 2]


@pytest.mark.parametrize(("name", "base"), [("full-cards", "deepstack"), ("modicum", "blueprint")])
def test_an_agent_follows_only_the_version_that_it_builds_on(name, base, add_version):
    spec = f"{name},iterations=3"
    before = opening(f"{spec},version=1").probs
    number = add_version(base, folder=FOLDERS / f"{base}-finished")
    assert np.array_equal(opening(f"{spec},version=1").probs, before)
    folder = FOLDERS / "modicum-finished" if name == "modicum" else None
    add_version(name, builds_on={base: number}, folder=folder)
    assert not np.array_equal(opening(spec).probs, before)


def test_a_folder_plays_as_the_version_that_wrote_it(second_deepstack, tmp_path):
    released = FOLDERS / "deepstack-finished"
    with claim_folder(tmp_path, "deepstack"):
        for network in released.glob("*.safetensors"):
            shutil.copy(network, tmp_path)
    old, new = (f"deepstack,iterations=2,weights={folder}" for folder in (released, tmp_path))
    assert (agent_version(old), agent_version(new)) == (1, second_deepstack)
    assert (opening(old).actions[2], opening(new).actions[2]) == (200, 400)
    with pytest.raises(ValueError, match=r"version 1 of 'deepstack' trained .* cannot play as"):
        opening(with_version(old, second_deepstack))
    (tmp_path / "training.json").write_text("{")
    assert agent_version(new) == 1  # the first release wrote these files
    (tmp_path / "training.json").unlink()
    assert (agent_version(new), agent_version(with_version(new, second_deepstack))) == (
        1,
        second_deepstack,
    )


@pytest.mark.parametrize(
    ("name", "number"),
    [
        (agent.name, number)
        for agent in list_agents()
        for number, row in versions_of(agent.name).rows.items()
        if row.folder
    ],
)
def test_shipped_weights_play_as_their_version_without_a_training_record(name, number):
    folder = versions_of(name)[number].folder
    assert not (folder / "training.json").exists()
    assert agent_version(f"{name},weights={folder}") == number


def test_a_copy_of_modicums_weights_plays_as_the_original(tmp_path):
    copy = shutil.copytree(versions_of("modicum")[2].folder, tmp_path / "copy")
    state = hunl.State.from_acpc("r300c/cc/cc/", board="Ks7d2c9h4s")
    copied, shipped = (
        hunl.make_agent(f"modicum,iterations=2,{option}").policy(state)
        for option in (f"weights={copy}", "version=2")
    )
    assert copied.actions == shipped.actions
    assert np.array_equal(copied.probs, shipped.probs)


def test_new_weights_say_their_version_themselves(add_version, tmp_path):
    strategy, copies = BlueprintStrategy.read(FOLDERS / "blueprint-finished"), tmp_path / "copies"
    copies.mkdir()
    for number in (add_version("blueprint") for _ in range(2)):
        with claim_folder(tmp_path / str(number), "blueprint"):
            strategy.write(tmp_path / str(number) / "it.safetensors")
        shutil.copy(tmp_path / str(number) / "it.safetensors", copies / f"{number}.safetensors")
    assert agent_version(f"blueprint,weights={copies / '2.safetensors'}") == 2
    with pytest.raises(ValueError, match=r"version 2 of 'blueprint' trained .* cannot play as"):
        agent_version(f"blueprint,weights={copies / '2.safetensors'},version=3")
    with pytest.raises(ValueError, match=r"mixes the weights of versions \[2, 3\]"):
        agent_version(f"blueprint,weights={copies}")


def test_a_checkpoint_has_its_folders_version(add_version, tmp_path):
    number, checkpoint = add_version("blueprint"), tmp_path / "checkpoints" / "5.safetensors"
    with claim_folder(tmp_path, "blueprint"):
        checkpoint.parent.mkdir()
        checkpoint.touch()
    assert agent_version(f"blueprint,weights={checkpoint}") == number


def test_a_folder_resumes_as_the_version_that_began_it(add_version, tmp_path):
    def trained(folder):
        assert run_hunl(*train_command("modicum", folder)) == 0
        return (folder / "network.safetensors").read_bytes()

    stopped = [shutil.copytree(FOLDERS / "modicum-stopped", tmp_path / name) for name in "ab"]
    expected = trained(stopped[0])
    number = add_version("modicum", settings=replace(versions_of("modicum")[1].settings, bias=2))
    assert trained(stopped[1]) == expected
    assert trained(tmp_path / "new") != expected
    assert agent_version(f"modicum,weights={stopped[1]}") == 1
    assert agent_version(f"modicum,weights={tmp_path / 'new'}") == number


def test_a_folder_from_a_later_hunl_is_refused(tmp_path):
    (tmp_path / "training.json").write_text('{"format": 1, "agent": "blueprint", "version": 99}')
    with pytest.raises(ValueError, match=r"no version 99.*upgrade hunl"):
        hunl.make_agent(f"blueprint,weights={tmp_path}")
    with pytest.raises(ValueError, match="no version 99"), claim_folder(tmp_path, "blueprint"):
        pass


@pytest.mark.parametrize("rule", [CFR_PLUS, replace(FASTEST, keep_positive=lambda _: 0.5)])
def test_the_pre_flop_cache_serves_only_its_own_update_rule(rule, tmp_path):
    settings, shipped = FIRST_DEEPSTACK.settings["default"], FIRST_DEEPSTACK.weights()
    other, networks = replace(settings, rules=[rule] * 4), read_networks(shipped, 1)
    assert read_book(shipped, ContinualResolving(settings, networks))
    assert not read_book(shipped, ContinualResolving(other, networks))
    usual, changed = (
        ContinualResolving(replace(given, iterations=[2] * 4), CheckDown())
        for given in (settings, other)
    )
    write_book(tmp_path, changed, [hunl.State()])
    assert read_book(tmp_path, changed)
    assert not read_book(tmp_path, usual)


def test_the_first_versions_constants_are_the_releases():
    """Rounding could hide a small change to these from the reference policies."""
    default, paper = (FIRST_DEEPSTACK.settings[name] for name in ("default", "paper"))
    assert (default.iterations, default.omitted) == ((300, 100, 100, 200), (0.5,) * 4)
    assert (paper.iterations, paper.omitted) == ((1000, 1000, 1000, 2000), (0.98, 0.5, 0.5, 0.5))
    assert (default.turn_groups, default.river_buckets, default.all_flops) == (10, 24, False)
    assert (paper.turn_groups, paper.river_buckets, paper.all_flops) == (1, 100, True)
    assert default.rules == (FASTEST, replace(FASTEST, alternating=False), FASTEST, FASTEST)
    assert paper.rules == (DEEPSTACK,) * 4
    modicum = versions_of("modicum")[1].settings
    assert (modicum.own_floor, modicum.belief_floor, modicum.doubts) == (1e-6, 2e-3, (0, 0.3, 0))
    assert (modicum.rule, modicum.river_buckets) == (FASTEST, 24)
    assert (modicum.flop_groups, modicum.deals_per_pair, modicum.bias) == (32, 32, 10)


@pytest.mark.parametrize(
    ("name", "digest"),
    [
        ("blueprint", "6d33c711558dd141"),
        ("deep-cfr", "f57d07a57c984d8b"),
        ("deepstack", "57d3a6a0ae6e9ae5"),
        ("modicum", "6326f3ffe4097fba"),
    ],
)
def test_the_first_versions_weights_are_the_releases(name, digest):
    files = sorted(versions_of(name)[1].weights().glob("*.safetensors"))
    assert hashlib.sha256(b"".join(file.read_bytes() for file in files)).hexdigest()[:16] == digest
