"""`hunl train`."""

from pathlib import Path
from typing import Annotated

from typer import Option, Typer

from hunl.cli.options import Workers
from hunl.train.deepstack.chain import Training

train = Typer(help="Train an agent.", no_args_is_help=True, rich_markup_mode=None)

Sizes = tuple[int, int, int]
_FOR_EACH = "situations for the auxiliary, flop and turn networks."


@train.command()
def deepstack(
    out: Annotated[Path, Option(help="Data and networks go here. The same command resumes.")],
    stage: Annotated[
        str | None, Option(help=f"Only one of {', '.join(Training(Path()).stages())}.")
    ] = None,
    random: Annotated[Sizes, Option(help=f"The supplement's {_FOR_EACH}")] = Training.random,
    reached: Annotated[Sizes, Option(help=f"Self-play {_FOR_EACH}")] = Training.reached,
    validation: Annotated[int, Option(help="Situations for each network.")] = Training.validation,
    epochs: int = Training.epochs,
    paper_network: Annotated[
        bool, Option("--paper-network", help="7 × 500 PReLU layers over 1,000 buckets.")
    ] = False,
    seed: int = 0,
    workers: Workers = None,
) -> None:
    """Make data for DeepStack's three value networks, fit them and validate them."""
    Training(out, seed, random, reached, validation, epochs, paper_network, workers).run(stage)
