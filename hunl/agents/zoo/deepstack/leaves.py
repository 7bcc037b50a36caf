"""The value networks as leaves for any `Solver`, on a CPU or a GPU."""

import sys
from pathlib import Path

from hunl.agents.search.base import is_full_no_limit
from hunl.agents.zoo.deepstack.intuition import (
    Networks,
    read_networks,
    warn_of_deep_stacks,
)
from hunl.solver.leaves.base import LeafSetup, Leaves, MakeLeaves
from hunl.valuenet.network import SHIPPED

_TURN_CARDS = 49


def network_leaves(
    weights: str | Path | None = None, *, turn_groups: int = 1, device: str = "cpu"
) -> MakeLeaves:
    """Value the end of the pre-flop or the flop with the networks of `deepstack`.

    They were trained on no-limit hold'em with up to 200 big blinds, and with bets of the pot and
    all-in on the later streets. The solver raises ValueError for a limit game, or a turn.

    Args:
        weights: A folder from `hunl train deepstack` or `hunl train belief-search`. By default,
            the shipped networks.
        turn_groups: Each iteration on a flop values only one of this many groups of turn cards,
            which is about that many times quicker. It is from 1 to 49, and the agents take 10.
        device: "cpu", or a GPU such as "cuda", which needs torch.

    Returns:
        The `leaves` argument for a `Solver`.

    Raises:
        ValueError: If a network is missing or damaged, or another argument is not as above.

    >>> import numpy as np
    >>> from hunl.solver import Solver, Tree, spot
    >>> tree = Tree(spot("Ks7d2c", pot=600, stack=19700))
    >>> solver = Solver(tree, np.ones((2, 1326)), leaves=network_leaves(turn_groups=10))
    >>> -60 < solver.run(40).value() < 0  # with equal ranges, acting first costs a little
    True
    """
    if type(turn_groups) is not int or not 1 <= turn_groups <= _TURN_CARDS:
        raise ValueError(f"turn_groups is from 1 to {_TURN_CARDS}, not {turn_groups!r}")
    networks = networks_on(device, Path(SHIPPED if weights is None else weights), turn_groups)

    def make(setup: LeafSetup) -> Leaves:
        root = setup.tree.root
        if not is_full_no_limit(root.game):
            raise ValueError("the networks value only no-limit hold'em with four streets")
        if root.street > 1:
            raise ValueError(f"the networks follow the pre-flop or the flop, not {root}")
        warn_of_deep_stacks("deepstack", root.game)
        return networks.leaves(all_flops_after=sys.maxsize)(setup)

    return make


def networks_on(device: str, folder: Path, turn_groups: int) -> Networks:
    """As `read_networks`. Raises ValueError too if `device` is not "cpu" or a GPU that is there."""
    networks = read_networks(folder, turn_groups)
    if device == "cpu":
        return networks
    try:
        from hunl.agents.zoo.deepstack.on_gpu import GpuNetworks
        from hunl.runtime.devices import torch_device
    except ImportError as error:
        raise ValueError(f"the device {device!r} needs torch: {error}") from None
    return GpuNetworks(networks.by_street, turn_groups, torch_device(str(device)))
