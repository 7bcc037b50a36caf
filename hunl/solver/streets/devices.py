"""Planning an exact solve for the device that is to run it."""

from collections.abc import Sequence

from hunl.game.rules import BOARD_SIZES, STREET_NAMES
from hunl.runtime.arrays import Ints
from hunl.solver.streets.cpu import CpuEngine
from hunl.solver.streets.engine import Engine
from hunl.solver.streets.street import plan_streets
from hunl.solver.tree import Tree
from hunl.solver.update_rules import UpdateRule

_MOST_STREETS = 3


def exact_engine(
    tree: Tree,
    hands: Sequence[Ints],
    renamings: Ints,
    rule: UpdateRule,
    track_values: bool,
    device: str,
    threads: int,
) -> Engine:
    """An engine for all streets from the root of `tree` to the end of the game."""
    root = tree.root
    count = BOARD_SIZES.index(root.game.board_size) - root.street + 1
    if count > _MOST_STREETS:
        raise ValueError(
            f"at most {_MOST_STREETS} streets can be solved exactly, not {count} from the "
            f"{STREET_NAMES[root.street]}: pass leaves=check_down() or leaf_function(...)"
        )
    if device == "cpu":
        streets = plan_streets(tree, hands, renamings, count, rule.by_stake, batched=True)
        return CpuEngine(streets, track_values, rule.alternating, threads)
    try:
        from hunl.runtime.devices import torch_device

        gpu = torch_device(device)
        from hunl.solver.streets.gpu import GpuEngine
    except ModuleNotFoundError as error:
        raise ValueError(
            f"the device {device!r} needs {error.name}, which is not installed: "
            "install torch for CUDA on Linux, which brings Triton"
        ) from None
    streets = plan_streets(tree, hands, renamings, count, rule.by_stake, batched=False)
    return GpuEngine(streets, track_values, rule.alternating, gpu)
