"""`hunl train`."""

from pathlib import Path
from typing import Annotated, Any

from typer import Option, Typer

from hunl.cli.options import (
    Cluster,
    GameName,
    Stacks,
    Workers,
    bets_option,
    load_bets,
    load_game,
    parse_counts,
)
from hunl.game.bets import BetMenu
from hunl.game.state import State
from hunl.train.blueprint.training import BlueprintTraining
from hunl.train.deep_cfr.training import DeepCfrTraining
from hunl.train.deepstack.chain import DeepStackTraining
from hunl.train.modicum.training import ModicumTraining

train = Typer(help="Train an agent.", no_args_is_help=True, rich_markup_mode=None)

Out = Annotated[Path, Option(help="A new or empty folder. The same command resumes there.")]
Checkpoints = Annotated[int, Option(help="How many strategies to keep, at even steps.")]

_FOR_EACH = "for the auxiliary, flop and turn networks."
_BLUEPRINT_BETS = str(BetMenu.of(BlueprintTraining.bets))
_DEEP_CFR_BETS = str(BetMenu.of(DeepCfrTraining.bets))
_RANDOM, _REACHED, _EPOCHS, _BUCKETS = (
    ",".join(map(str, counts))
    for counts in (
        DeepStackTraining.random,
        DeepStackTraining.reached,
        DeepStackTraining.epochs,
        BlueprintTraining.buckets,
    )
)
_STAGES = ", ".join(DeepStackTraining(Path()).stages())


@train.command()
def deepstack(
    out: Out,
    stage: Annotated[str | None, Option(help=f"Only one of {_STAGES}.")] = None,
    random: Annotated[str, Option(help=f"The supplement's situations {_FOR_EACH}")] = _RANDOM,
    reached: Annotated[str, Option(help=f"Self-play situations {_FOR_EACH}")] = _REACHED,
    validation: Annotated[
        int, Option(help="Situations for each network.")
    ] = DeepStackTraining.validation,
    epochs: Annotated[str, Option(help=f"Epochs {_FOR_EACH}")] = _EPOCHS,
    preset: Annotated[
        str, Option(help="default, or paper for 7 × 500 PReLU layers over 1,000 buckets.")
    ] = "default",
    seed: int = 0,
    workers: Workers = None,
    cluster: Cluster = None,
) -> None:
    """Make data for DeepStack's three value networks, fit them and validate them."""
    data = parse_counts("--random", random), parse_counts("--reached", reached), validation
    fitting = parse_counts("--epochs", epochs), preset
    DeepStackTraining(out, seed, *data, *fitting, workers, cluster).run(stage)


@train.command()
def blueprint(
    out: Out,
    game: GameName = None,
    stacks: Stacks = None,
    iterations: Annotated[
        int, Option(help="Deals, each with a traversal for each player. More extends a run.")
    ] = BlueprintTraining.iterations,
    buckets: Annotated[str, Option(help="For each street after the pre-flop.")] = _BUCKETS,
    bets: Annotated[list[str] | None, bets_option("Its sizes", _BLUEPRINT_BETS)] = None,
    checkpoints: Checkpoints = BlueprintTraining.checkpoints,
    flops: Annotated[
        int, Option(help="How many of the distinct flops to deal. Fewer make a quick trial.")
    ] = BlueprintTraining.flops,
    seed: int = 0,
    workers: Workers = None,
) -> None:
    """Cluster the hands into buckets, and solve the abstract game by linear MCCFR."""
    rules = load_game(game, stacks)
    menu = load_bets(bets, _BLUEPRINT_BETS, State(rules))
    sizes = iterations, parse_counts("--buckets", buckets), menu.streets, checkpoints, flops
    BlueprintTraining(out, rules, *sizes, seed, workers).run()


@train.command()
def modicum(
    out: Out,
    blueprint: Annotated[
        Path | None, Option(help="From `hunl train blueprint`.", show_default="the shipped one")
    ] = None,
    continuations: Annotated[
        int, Option(help="Strategies for each position at the end of the pre-flop.")
    ] = ModicumTraining.continuations,
    iterations: Annotated[
        int, Option(help="Of MCCFR, for each best response.")
    ] = ModicumTraining.iterations,
    rollouts: Annotated[
        int, Option(help="That value one strategy at one leaf.")
    ] = ModicumTraining.rollouts,
    network_flops: Annotated[
        int, Option(help="Flops whose rollouts the network learns from. 0 makes no network.")
    ] = ModicumTraining.network_flops,
    seed: int = 0,
    workers: Workers = None,
) -> None:
    """Make Modicum's leaf values from a blueprint."""
    sizes = continuations, iterations, rollouts, network_flops
    ModicumTraining(out, blueprint or ModicumTraining.blueprint, *sizes, seed, workers).run()


def _size(meaning: str) -> Any:
    return Option(help=meaning, show_default="the preset's")


@train.command()
def deep_cfr(
    out: Out,
    game: GameName = "fhp",
    stacks: Stacks = None,
    preset: Annotated[str, Option(help="default, or paper for the published sizes.")] = "default",
    bets: Annotated[list[str] | None, bets_option("Its sizes", _DEEP_CFR_BETS)] = None,
    iterations: Annotated[int, Option(help="More extends a run.")] = DeepCfrTraining.iterations,
    traversals: Annotated[int | None, _size("For each player in each iteration.")] = None,
    steps: Annotated[int | None, _size("In each fit of the advantages.")] = None,
    strategy_steps: Annotated[int | None, _size("In each fit of the average strategy.")] = None,
    batch: Annotated[int | None, _size("Samples in a step.")] = None,
    memory: Annotated[int | None, _size("Samples in each reservoir.")] = None,
    checkpoints: Checkpoints = DeepCfrTraining.checkpoints,
    measured_flops: Annotated[
        int, Option(help="That give a checkpoint's exploitability, in a game of two streets.")
    ] = DeepCfrTraining.measured_flops,
    seed: int = 0,
    workers: Workers = None,
) -> None:
    """Learn a strategy by Deep CFR, in a limit game or with a menu of bets."""
    given = {
        "traversals": traversals,
        "steps": steps,
        "strategy_steps": strategy_steps,
        "batch": batch,
        "memory": memory,
    }
    sizes = {name: size for name, size in given.items() if size is not None}
    rules = load_game(game, stacks)
    menu = load_bets(bets, _DEEP_CFR_BETS, State(rules))
    plan = preset, menu.streets, iterations, sizes, checkpoints, measured_flops
    DeepCfrTraining(out, rules, *plan, seed, workers).run()
