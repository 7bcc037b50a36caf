"""`hunl train`."""

from collections.abc import Sequence
from pathlib import Path
from typing import Annotated, Any

from typer import Option, Typer

from hunl.agents.zoo.self_taught.agent import SelfTaught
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
from hunl.evaluation.log_step import log_step
from hunl.game.bets import Menu
from hunl.game.state import State
from hunl.train.belief_search.training import BeliefSearchTraining
from hunl.train.blueprint.training import BlueprintTraining
from hunl.train.deep_cfr.training import DeepCfrTraining
from hunl.train.deepstack.chain import DeepStackTraining
from hunl.train.deepstack.guide import SHIPPED_GUIDE
from hunl.train.distilled.training import DistilledTraining
from hunl.train.folder import say
from hunl.train.modicum.training import ModicumTraining
from hunl.train.self_taught.training import SelfTaughtTraining

train = Typer(help="Train an agent.", no_args_is_help=True, rich_markup_mode=None)

Out = Annotated[Path, Option(help="A new or empty folder. The same command resumes there.")]
Checkpoints = Annotated[int, Option(help="How many strategies to keep, at even steps.")]

_FOR_EACH = "for the auxiliary, flop and turn networks."
_BLUEPRINT_BETS = str(Menu.of(BlueprintTraining.bets))
_DEEP_CFR_BETS = str(Menu.of(DeepCfrTraining.bets))
_STAGES = ", ".join(DeepStackTraining(Path()).stages())


def _listed(counts: Sequence[int]) -> str:
    return ",".join(map(str, counts))


@train.command()
def deepstack(
    out: Out,
    stage: Annotated[str | None, Option(help=f"Run only this stage: one of {_STAGES}.")] = None,
    random: Annotated[
        str, Option(help=f"Random situations, as in the supplement, {_FOR_EACH}")
    ] = _listed(DeepStackTraining.random),
    reached: Annotated[str, Option(help=f"Self-play situations {_FOR_EACH}")] = _listed(
        DeepStackTraining.reached
    ),
    validation: Annotated[
        int, Option(help="Fresh situations that measure each network's loss.")
    ] = DeepStackTraining.validation,
    epochs: Annotated[str, Option(help=f"Epochs {_FOR_EACH}")] = _listed(DeepStackTraining.epochs),
    preset: Annotated[
        str, Option(help="default, or paper for 7 × 500 PReLU layers over 1,000 buckets.")
    ] = "default",
    guide: Annotated[
        str,
        Option(
            help="The networks that play the self-play: shipped, the folder of an earlier run, "
            "or none for check-down values."
        ),
    ] = SHIPPED_GUIDE,
    seed: int = 0,
    workers: Workers = None,
    cluster: Cluster = None,
    device: Annotated[str, Option(help="Where to fit: cpu, cuda or cuda:N.")] = "cpu",
) -> None:
    """Make data for DeepStack's three value networks, fit them and validate them."""
    DeepStackTraining(
        out,
        seed=seed,
        random=parse_counts("--random", random),
        reached=parse_counts("--reached", reached),
        validation=validation,
        epochs=parse_counts("--epochs", epochs),
        preset=preset,
        workers=workers,
        cluster=cluster,
        guide=guide,
        device=device,
    ).run(stage)


@train.command()
def belief_search(
    out: Out,
    until: Annotated[
        str | None, Option(help="Stop once this network is done: turn, flop or aux.")
    ] = None,
    rounds: Annotated[
        str, Option(help=f"Rounds of self-play, solving and fitting {_FOR_EACH} More extend a run.")
    ] = _listed(BeliefSearchTraining.rounds),
    random: Annotated[
        str, Option(help=f"Random situations in the first round, {_FOR_EACH}")
    ] = _listed(BeliefSearchTraining.random),
    hard: Annotated[
        str, Option(help=f"Situations with large values that each later round adds, {_FOR_EACH}")
    ] = _listed(BeliefSearchTraining.hard),
    reached: Annotated[
        str, Option(help=f"Self-play situations that each round adds, {_FOR_EACH}")
    ] = _listed(BeliefSearchTraining.reached),
    epochs: Annotated[
        str, Option(help=f"Epochs of each round {_FOR_EACH} The first makes an eighth as many.")
    ] = _listed(BeliefSearchTraining.epochs),
    validation: Annotated[
        int, Option(help="Fresh situations that measure each network's loss, or 0 for none.")
    ] = BeliefSearchTraining.validation,
    guide: Annotated[
        str,
        Option(
            help="The networks that play the self-play until the run has its own: shipped, or the "
            "folder of an earlier run."
        ),
    ] = SHIPPED_GUIDE,
    seed: int = BeliefSearchTraining.seed,
    workers: Workers = None,
    cluster: Cluster = None,
    depth: Annotated[
        int, Option(help="Layers of the turn and flop networks.")
    ] = BeliefSearchTraining.depth,
    device: Annotated[str, Option(help="Where to solve and fit: cpu, cuda or cuda:N.")] = "cpu",
) -> None:
    """Train value networks in rounds on belief-search's own play, and solve its pre-flop."""
    BeliefSearchTraining(
        out,
        seed=seed,
        rounds=parse_counts("--rounds", rounds),
        random=parse_counts("--random", random),
        hard=parse_counts("--hard", hard),
        reached=parse_counts("--reached", reached),
        epochs=parse_counts("--epochs", epochs),
        validation=validation,
        guide=guide,
        workers=workers,
        cluster=cluster,
        depth=depth,
        device=device,
    ).run(until)


@train.command()
def blueprint(
    out: Out,
    game: GameName = None,
    stacks: Stacks = None,
    iterations: Annotated[
        int, Option(help="Deals, each with a traversal for each player. More extends a run.")
    ] = BlueprintTraining.iterations,
    buckets: Annotated[
        str, Option(help="Buckets of hands on each street after the pre-flop.")
    ] = _listed(BlueprintTraining.buckets),
    bets: Annotated[list[str] | None, bets_option("The agent's bet sizes", _BLUEPRINT_BETS)] = None,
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
    BlueprintTraining(
        out,
        game=rules,
        iterations=iterations,
        buckets=parse_counts("--buckets", buckets),
        bets=menu.streets,
        checkpoints=checkpoints,
        flops=flops,
        seed=seed,
        workers=workers,
    ).run()


@train.command()
def modicum(
    out: Out,
    blueprint: Annotated[
        Path | None,
        Option(
            help="A folder or checkpoint from `hunl train blueprint`.",
            show_default="the shipped one",
        ),
    ] = None,
    continuations: Annotated[
        int, Option(help="Continuation strategies for each position at the end of the pre-flop.")
    ] = ModicumTraining.continuations,
    iterations: Annotated[
        int, Option(help="MCCFR iterations for each best response.")
    ] = ModicumTraining.iterations,
    rollouts: Annotated[
        int, Option(help="Rollouts that value one strategy at one leaf.")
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
    bets: Annotated[list[str] | None, bets_option("The agent's bet sizes", _DEEP_CFR_BETS)] = None,
    iterations: Annotated[
        int, Option(help="CFR iterations. More extends a run.")
    ] = DeepCfrTraining.iterations,
    traversals: Annotated[
        int | None, _size("Traversals for each player in each iteration.")
    ] = None,
    steps: Annotated[int | None, _size("Gradient steps in each fit of the advantages.")] = None,
    strategy_steps: Annotated[
        int | None, _size("Gradient steps in each fit of the average strategy.")
    ] = None,
    batch: Annotated[int | None, _size("Samples in each gradient step.")] = None,
    memory: Annotated[int | None, _size("Samples in each reservoir.")] = None,
    checkpoints: Checkpoints = DeepCfrTraining.checkpoints,
    measured_flops: Annotated[
        int, Option(help="Flops that estimate a checkpoint's exploitability, in a two-street game.")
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
    DeepCfrTraining(
        out,
        game=rules,
        preset=preset,
        bets=menu.streets,
        iterations=iterations,
        sizes=sizes,
        checkpoints=checkpoints,
        measured_flops=measured_flops,
        seed=seed,
        workers=workers,
    ).run()


@train.command()
def distilled(
    out: Out,
    teacher: Annotated[
        str, Option(help="The spec of the no-limit agent to imitate.")
    ] = DistilledTraining.teacher,
    episodes: Annotated[
        int,
        Option(help="How many the teacher labels, each with about 8 rivers. More extend a run."),
    ] = DistilledTraining.episodes,
    rounds: Annotated[
        int,
        Option(help="Rounds of solves at the student's ranges, if belief-search is the teacher."),
    ] = DistilledTraining.rounds,
    deals: Annotated[
        int, Option(help="Deals of the first round. Round n has n times as many.")
    ] = DistilledTraining.deals,
    steps: Annotated[int, Option(help="Steps of the last fit.")] = DistilledTraining.steps,
    seed: int = DistilledTraining.seed,
    workers: Workers = None,
    cluster: Cluster = None,
) -> None:
    """Fit one network to a teacher's play."""
    DistilledTraining(out, teacher, episodes, rounds, deals, steps, seed, workers, cluster).run()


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

    sizes = minutes, steps, device, preset, checkpoints, seed, workers
    SelfTaughtTraining(out, rules, *sizes, attack if attack_deals else None).run()
