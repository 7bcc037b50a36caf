"""The networks' values at a lookahead's leaves, from a GPU. The solver itself stays on the CPU."""

from collections.abc import Callable, Mapping
from concurrent.futures import ThreadPoolExecutor
from functools import cached_property, partial

import numpy as np
import torch
from torch import Tensor

from hunl.runtime.arrays import Floats
from hunl.runtime.devices import torch_device
from hunl.runtime.graphs import replayed
from hunl.valuenet.network import FLOP, TURN, ValueNetwork
from hunl.valuenet.next_street import Boards, Flops, side_by_side, turn_groups
from hunl.valuenet.torch_network import TorchNetwork


class Gpu:
    """Takes the networks' means over turn cards and over flops on the device `name`."""

    def __init__(self, by_street: Mapping[int, ValueNetwork], name: str) -> None:
        self._by_street, self._device = by_street, torch_device(name)
        self._turn_network = TorchNetwork(by_street[TURN], self._device)

    def flops(self) -> Flops:
        return GpuFlops(self._by_street[FLOP], self._device)

    def groups_of_turns(
        self, flop: tuple[int, ...], count: int
    ) -> list[Callable[[Floats, Floats], Floats]]:
        groups = turn_groups(self._by_street[TURN], flop, count, np.asarray)
        return [_Replayed(group, self._turn_network, self._device) for group in groups]


class _Replayed:
    """`Boards.value_over_check_down`, with a CUDA graph for the latest number of leaves."""

    def __init__(self, boards: Boards, network: TorchNetwork, device: torch.device) -> None:
        self._on_device = partial(torch.tensor, device=device)
        self._boards, self._network = Boards._make(map(self._on_device, boards)), network
        self._inputs: list[Tensor] = []

    def __call__(self, ranges: Floats, stakes: Floats) -> Floats:
        if not self._inputs or self._inputs[0].shape != ranges.shape:
            first, second = self._inputs = [self._on_device(ranges), self._on_device(stakes)]
            value = partial(self._boards.value_over_check_down, self._network, first, second, torch)
            self._values = replayed(value, first.device)
        for tensor, array in zip(self._inputs, (ranges, stakes), strict=True):
            tensor.copy_(torch.from_numpy(array))
        return np.asarray(self._values().cpu())


class GpuFlops(Flops):
    """`Flops`, with the features of all flops kept on `device`."""

    _at_once = 585

    def __init__(self, network: ValueNetwork, device: torch.device) -> None:
        super().__init__(network)
        self._on_device = partial(torch.tensor, device=device)
        self._module = TorchNetwork(network, device)

    @cached_property
    def _all_features(self) -> list[Tensor]:
        with ThreadPoolExecutor() as threads:
            by_flop = list(threads.map(self._features, range(len(self.copies))))
        self._cached_features.clear()
        return [self._on_device(np.array(each)) for each in zip(*by_flop, strict=True)]

    def _weighted_sum(
        self, indices: list[int], chances: Floats, ranges: Floats, stakes: Floats
    ) -> Floats:
        features, uniform = (each[indices] for each in self._all_features)
        boards = Boards(side_by_side(features), uniform, self._on_device(chances))
        inputs = self._on_device(ranges), self._on_device(stakes)
        return np.asarray(boards.value_over_check_down(self._module, *inputs, torch).cpu())
