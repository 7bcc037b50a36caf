"""The *guide* of a training run: the networks that DeepStack uses in that run's self-play.

The guide decides only which situations are reached. Their targets come from the run's own solves.
"""

from pathlib import Path
from typing import NamedTuple

from hunl.agents.zoo.deepstack.intuition import read_networks
from hunl.valuenet.network import SHIPPED, ValueNetwork

SHIPPED_GUIDE = "shipped"


class Guide(NamedTuple):
    """It holds the networks and not their path, so that it serves workers on other machines.

    Attributes:
        fingerprint: What folders, shards and fitted networks record: the hashes of the auxiliary,
            flop and turn networks, "shipped" or "none".
        networks: By street. With None, self-play uses check-down values.
    """

    fingerprint: str
    networks: dict[int, ValueNetwork] | None


NO_GUIDE = Guide("none", None)


def read_guide(source: str | Path) -> Guide:
    """The guide that `source` names.

    Args:
        source: The text "shipped" or "none", or else a folder with all three networks.

    Raises:
        ValueError: If there is no such folder, or one of its networks is missing or damaged.
    """
    if source == NO_GUIDE.fingerprint:
        return NO_GUIDE
    folder = SHIPPED if source == SHIPPED_GUIDE else source
    if not folder or not Path(folder).is_dir():
        raise ValueError(
            f'the guide is "shipped", "none" or the folder of an earlier run, not {source!r}'
        )
    networks = read_networks(Path(folder), turn_groups=1)
    name = SHIPPED_GUIDE if source == SHIPPED_GUIDE else networks.fingerprint
    return Guide(name, dict(networks.by_street))
