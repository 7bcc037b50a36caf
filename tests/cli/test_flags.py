import json
import warnings

import pytest
import typer

import hunl
from hunl.cli.main import app
from hunl.cli.options import load_game
from hunl.cli.repeated_flags import repeated_flag_warnings
from hunl.train.blueprint.training import BlueprintTraining
from hunl.train.deep_cfr.training import DeepCfrTraining
from tests.cli.in_process import run_hunl


def commands(group):
    for command in group.commands.values():
        yield from commands(command) if hasattr(command, "commands") else [command]


def test_the_version_is_printed(capsys):
    assert run_hunl("--version") == 0
    assert capsys.readouterr().out == f"hunl {hunl.__version__}\n"


def test_every_flag_of_every_command_given_twice_is_used_twice_or_warned_of():
    checked = []
    for command in commands(typer.main.get_command(app)):
        for flag in (flag for flag in command.params if flag.param_type_name == "option"):
            name = flag.opts[0]
            words = [name, name] if flag.is_flag else [name, "3", f"{flag.opts[-1]}=4"]
            with warnings.catch_warnings(record=True, action="always") as caught:
                context = command.make_context("hunl", words, resilient_parsing=True)
            said = [str(warning.message) for warning in caught]
            assert repeated_flag_warnings(context) == said
            if flag.multiple:
                assert ([*map(str, context.params[flag.name])], said) == (["3", "4"], [])
            else:
                assert len(said) == 1
                assert said[0].startswith(name)
                assert flag.is_flag or "'4'" in said[0]
            checked.append((command.name, name))
    assert {("lbr", "--stacks"), ("blueprint", "--seed"), ("solve", "--bets")} <= set(checked)


def test_the_last_of_two_stacks_is_used(monkeypatch):
    games = []
    monkeypatch.setattr(BlueprintTraining, "run", lambda self: games.append(self.game))
    with pytest.warns(UserWarning, match="--stacks is given 2 times: only the last, '7bb'"):
        run_hunl("train", "blueprint", "--out", "unused", "--stacks", "100bb", "--stacks", "7bb")
    assert games == [hunl.Game(700)]


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    ("text", "stacks"),
    [
        ("100bb", (10_000, 10_000)),
        (" 100 BB , 2.5bb", (10_000, 250)),
        ("5000 0.5bb", (5000, 50)),
        ("20000,5000", (20_000, 5000)),
        ("20000 , 5000", (20_000, 5000)),
    ],
)
def test_stacks_are_chips_or_big_blinds(text, stacks):
    assert load_game(None, text).stacks == stacks


def test_big_blinds_are_the_games_own(tmp_path):
    rules = "numPlayers = 2\nnumRounds = 4\nstack = 400 400\nblind = 2 1\nfirstPlayer = 2 1 1 1\n"
    cards = "numSuits = 4\nnumRanks = 13\nnumHoleCards = 2\nnumBoardCards = 0 3 1 1\n"
    (tmp_path / "small.game").write_text(f"GAMEDEF\nnolimit\n{rules}{cards}END GAMEDEF\n")
    assert load_game(str(tmp_path / "small.game"), "100bb").stacks == (200, 200)


@pytest.mark.parametrize(("text", "meant"), [("100", "100bb"), ("20000,200", "20000,200bb")])
def test_stacks_of_very_few_chips_show_how_to_write_big_blinds(text, meant):
    with pytest.warns(UserWarning, match=f"write --stacks {meant}$"):
        assert load_game(None, text).stacks[1] == int(text.split(",")[-1])


@pytest.mark.parametrize("text", ["20,000", "1,000bb", "100.5", "bb", "1.005bb", "1bb,2bb,3bb"])
def test_other_stacks_are_refused(text):
    with pytest.raises(ValueError, match="--stacks"):
        load_game(None, text)


@pytest.mark.parametrize(
    ("name", "training"), [("blueprint", BlueprintTraining), ("deep-cfr", DeepCfrTraining)]
)
@pytest.mark.parametrize(
    ("flags", "bets"),
    [
        ("", None),
        ("--bets 0.5,1:1/2:", [[[0.5, 1], [1]], [[2], []]]),
        ("--bets 50%:2.5x --bets 1:", [[[0.5, 1], ["2.5x"]]]),
    ],
)
def test_training_gets_its_bets_as_folders_store_them(name, training, flags, bets, monkeypatch):
    runs = []
    monkeypatch.setattr(training, "run", lambda self: runs.append(self))
    assert run_hunl("train", name, "--out", "unused", "--game", "hunl", *flags.split()) == 0
    stored, expected = json.loads(json.dumps([runs[0].bets, bets or training.bets]))
    assert stored == expected
