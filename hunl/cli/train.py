"""`hunl train`."""

import inspect
from collections.abc import Sequence
from dataclasses import fields
from pathlib import Path
from typing import Annotated, Any

from typer import Option, Typer

from hunl.agents.zoo.self_taught.agent import SelfTaught
from hunl.cli.options import (
    GameName,
    Stacks,
    Workers,
    bets_option,
    load_bets,
    load_game,
    meanings_in,
    parse_counts,
)
from hunl.evaluation.log_step import log_step
from hunl.game.bets import Menu
from hunl.game.description import game_as_json
from hunl.game.rules import Game
from hunl.game.state import State
from hunl.train.blueprint.training import BlueprintTraining
from hunl.train.deep_cfr.training import DeepCfrTraining
from hunl.train.distilled.training import DistilledTraining
from hunl.train.folder import Training, say
from hunl.train.modicum.training import ModicumTraining
from hunl.train.self_taught.training import SelfTaughtTraining
from hunl.train.valuenet.training import BeliefSearchTraining, DeepStackTraining

train = Typer(help="Train an agent.", no_args_is_help=True, rich_markup_mode=None)

Out = Annotated[Path, Option(help="A new or empty folder. The same command resumes there.")]


def _add_command(name: str, training: type[Training]) -> None:
    """`hunl train NAME`, with a flag for each field of `training`, which its docstrings explain."""
    docs = [inspect.cleandoc(each.__doc__ or "") for each in reversed(training.__mro__)]
    helps = meanings_in("\n".join(docs))
    flags: dict[str, tuple[Any, Any]] = {}  # each one's annotation and default
    counts = [field.name for field in fields(training) if field.type == Sequence[int]]
    for field in fields(training):
        default: Any = getattr(training, field.name, inspect.Parameter.empty)
        option = Option(help=helps[field.name])
        if field.name == "game":
            flags["game"] = GameName, None if default == Game() else game_as_json(default)["name"]
            flags["stacks"] = Stacks, None
        elif field.name == "bets":
            usual_bets = str(Menu.of(default))
            option = bets_option("The agent's bet sizes", usual_bets)
            flags["bets"] = Annotated[list[str] | None, option], None
        elif field.name in counts:
            flags[field.name] = Annotated[str, option], ",".join(map(str, default))
        else:
            flags[field.name] = Annotated[field.type, option], default
    flags["workers"] = Workers, None

    def command(**given: Any) -> None:
        given |= {key: parse_counts(f"--{key}", given[key]) for key in counts}
        if "game" in given:
            given["game"] = load_game(given["game"], given.pop("stacks"))
        if "bets" in given:
            given["bets"] = load_bets(given["bets"], usual_bets, State(given["game"])).streets
        training(**given).run()

    parameters = [
        inspect.Parameter(key, inspect.Parameter.KEYWORD_ONLY, default=default, annotation=kind)
        for key, (kind, default) in flags.items()
    ]
    command.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    train.command(name, help=docs[-1].partition("\n\nAttributes:")[0])(command)


_add_command("deepstack", DeepStackTraining)
_add_command("belief-search", BeliefSearchTraining)
_add_command("blueprint", BlueprintTraining)
_add_command("modicum", ModicumTraining)
_add_command("deep-cfr", DeepCfrTraining)
_add_command("distilled", DistilledTraining)


@train.command()
def self_taught(
    out: Out,
    minutes: Annotated[
        float, Option(help="Of training in all. More extend a run.")
    ] = SelfTaughtTraining.minutes,
    steps: Annotated[
        int | None, Option(help="Train for this many steps instead, which repeats exactly.")
    ] = None,
    game: GameName = None,
    stacks: Stacks = None,
    device: Annotated[str, Option(help="cpu, cuda or cuda:N.")] = SelfTaughtTraining.device,
    preset: Annotated[
        str | None,
        Option(help="The sizes: small or large.", show_default="large on a GPU, else small"),
    ] = None,
    checkpoints: Annotated[
        int, Option(help="How many networks to keep, each with twice the training of the last.")
    ] = SelfTaughtTraining.checkpoints,
    attack_deals: Annotated[
        int, Option(min=0, help="Deals of the attack on each checkpoint, or 0 for none.")
    ] = 30,
    seed: int = SelfTaughtTraining.seed,
    workers: Workers = None,
) -> None:
    """Train a policy network from nothing, by self-play."""
    rules = load_game(game, stacks)

    def attack(checkpoint: Path, step: int) -> None:
        how: dict[str, Any] = {"game": rules, "deals": attack_deals, "leaves": "check-down"}
        agent, curves = SelfTaught(checkpoint), out / "tensorboard"
        report = log_step(agent, step, curves, [], [], attack=True, workers=workers, **how)
        (found,) = report.attacks
        say(f"the attack wins {found.mbb:,.0f} ± {found.ci95:,.0f} mbb/g over {found.deals} deals")

    SelfTaughtTraining(
        out,
        game=rules,
        minutes=minutes,
        steps=steps,
        device=device,
        preset=preset,
        checkpoints=checkpoints,
        seed=seed,
        workers=workers,
        measure=attack if attack_deals else None,
    ).run()
