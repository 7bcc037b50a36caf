"""The *guide* of a training run: the networks that DeepStack uses in that run's self-play.

The guide decides only which situations are reached. Their targets come from the run's own solves.
"""

from pathlib import Path
from typing import NamedTuple

from hunl.agents.zoo.deepstack.intuition import read_networks
from hunl.agents.zoo.deepstack.settings import VERSIONS
from hunl.valuenet.network import ValueNetwork

SHIPPED_GUIDE = "shipped"

FIRST_RELEASE_GUIDE = "663ff832683ee09a-0ff9852b28d72cee-d1afe3ada4179df5"
"""The fingerprint of version 1's networks, which the first release always used but never named."""


class Guide(NamedTuple):
    """It holds the networks and not their path, so that it serves workers on other machines.

    Attributes:
        fingerprint: What folders, shards and fitted networks record: the hashes of the auxiliary,
            flop and turn networks, or "none".
        networks: By street. With None, self-play uses check-down values.
    """

    fingerprint: str
    networks: dict[int, ValueNetwork] | None


NO_GUIDE = Guide("none", None)


def read_guide(source: str | Path, version: int) -> Guide:
    """The guide that `source` names.

    Args:
        source: The text "shipped" or "none", or else a folder with all three networks.
        version: The version of DeepStack whose networks "shipped" means.

    Raises:
        ValueError: If there is no such folder, or one of its networks is missing or damaged.

    >>> read_guide("shipped", version=1).fingerprint == FIRST_RELEASE_GUIDE
    True
    """
    if source == NO_GUIDE.fingerprint:
        return NO_GUIDE
    folder = VERSIONS[version].weights() if source == SHIPPED_GUIDE else source
    if not folder or not Path(folder).is_dir():
        raise ValueError(
            f'the guide is "shipped", "none" or the folder of an earlier run, not {source!r}'
        )
    networks = read_networks(Path(folder), turn_groups=1)
    return Guide(networks.fingerprint, dict(networks.by_street))
