"""The pooling network's compiled pass and its torch module, against the plain formulas."""

import numpy as np
import pytest
import torch
from pytorch_optimizer import SOAP

from hunl.game.seeds import keyed_rng
from hunl.runtime.kernels.products import multiply
from hunl.train.soap import Soap
from hunl.train.valuenet.fit import from_turn_network, new_network
from hunl.train.valuenet.rows import tabulate
from hunl.train.valuenet.shards import Example
from hunl.train.valuenet.situations import random_situation
from hunl.valuenet.layers import encode
from hunl.valuenet.network import FLOP, TURN, ValueNetwork
from hunl.valuenet.pooling import coefficients, pack
from hunl.valuenet.torch_network import TorchNetwork

COUNT = 11  # not a whole number of the kernels' groups


def plain_coefficients(weights, inputs, projected):
    count = len(inputs)
    hidden = inputs @ weights["in.weight"] + weights["in.bias"]
    histograms = projected.reshape(count, 2, -1, 24)
    heads = [histograms[:, head % 2, head // 2 % 4] for head in range(16)]
    masses = torch.stack(heads, dim=2) + 1e-4
    for layer in range(sum(name.endswith("logits") for name in weights)):
        by_head = hidden.reshape(count, 24, -1, 16)
        across = torch.einsum("boh,novh->nbvh", weights[f"across.{layer}.weight"], by_head)
        attention = (2 * weights[f"pool.{layer}.logits"] + masses.log()[:, None]).softmax(dim=2)
        means = torch.einsum("nboh,novh->nbvh", attention, by_head)
        step = (hidden + across.flatten(2)) @ weights[f"within.{layer}.weight"]
        step = step + means.flatten(2) @ weights[f"pool.{layer}.weight"]
        hidden = hidden + step.relu() @ weights[f"back.{layer}.weight"]
    outputs = (hidden @ weights["out.weight"] + weights["out.bias"]).mT.reshape(projected.shape)
    return outputs - ((outputs * projected).sum((1, 2)) / projected.sum((1, 2)))[:, None, None]


def as_double(array):
    return torch.tensor(array, dtype=torch.float64)


@pytest.fixture(scope="module", params=[TURN, FLOP])
def weights_and_rows(request):
    rng = keyed_rng("pooling", request.param)
    network = new_network(TURN, False, rng, depth=6)
    network = network if request.param == TURN else from_turn_network(network)
    weights = {  # none is left at 0 or alike across heads, which would hide a wrong index
        name: array + rng.normal(0, 0.03, array.shape).astype(np.float32)
        for name, array in network.weights.items()
    }
    examples = [
        Example(random_situation(request.param, rng), rng.normal(0, 1, (2, 1326)))
        for _ in range(COUNT)
    ]
    rows = tabulate(ValueNetwork(weights), examples, rng)
    return weights, (rows.projected, rows.uniform, rows.stakes)


def encoded(situations):
    return encode(*(each.numpy() for each in situations), soft=True, pooling=True)


def test_coefficients_are_those_of_the_formulas(weights_and_rows):
    weights, situations = weights_and_rows
    inputs, projected = encoded(situations), situations[0].numpy()
    tensors = {name: as_double(array) for name, array in weights.items()}
    expected = plain_coefficients(tensors, as_double(inputs), as_double(projected)).numpy()
    found = coefficients(pack(weights), inputs, projected)
    assert found == pytest.approx(expected, abs=1e-4)
    assert np.array_equal(coefficients(pack(weights), inputs[6:7], projected[6:7])[0], found[6])
    module = TorchNetwork(ValueNetwork(weights), torch.device("cpu"))
    assert module.predict(*situations).numpy() == pytest.approx(expected, abs=1e-4)
    assert module.exported() == ValueNetwork(weights)


def test_stacked_soap_keeps_up_with_the_librarys_where_adam_cannot():
    rng = keyed_rng("soap")
    turns = np.linalg.qr(rng.normal(size=(2, 2, 12, 12))).Q
    left, right = torch.tensor(turns * np.geomspace(10, 0.3, 12) @ turns.mT, dtype=torch.float32)
    goal = torch.tensor(rng.normal(size=(2, 12, 12)), dtype=torch.float32)
    stacks = [torch.zeros(2, 12, 12, requires_grad=True) for _ in range(2)]
    apart = [torch.zeros(12, 12, requires_grad=True) for _ in range(2)]
    ours, adam = Soap(stacks[:1], 0, stacked=True), Soap(stacks[1:], 0, stacked=True, rotate=False)
    theirs = SOAP(apart, betas=(0.9, 0.95), weight_decay=0)
    for step in range(400):
        errors = left @ (torch.stack([*stacks, torch.stack(apart)]) - goal) @ right
        losses = errors.square().mean(dim=(1, 2, 3))
        for each in stacks + apart:
            each.grad = None
        noise = torch.tensor(rng.normal(0, 0.1, goal.shape), dtype=torch.float32)
        (errors + noise).square().mean(dim=(1, 2, 3)).sum().backward()
        rate = theirs.param_groups[0]["lr"] = 0.1 * (1 - step / 400)
        ours.move(torch.tensor(rate))
        adam.move(torch.tensor(rate))
        theirs.step()
        if step % 10 == 0:
            ours.refresh()
    our_loss, adams_loss, their_loss = losses.tolist()
    assert our_loss < 3 * their_loss < adams_loss / 3


def test_stacked_soap_takes_no_long_step_after_its_bases_change():
    stack = torch.zeros(1, 6, 6, requires_grad=True)
    optimiser, rng = Soap([stack], 0, stacked=True), keyed_rng("bases")
    stack.grad = torch.zeros(1, 6, 6)
    stack.grad[0, :2, :2] = torch.tensor(rng.normal(size=(2, 2)))
    optimiser.move(torch.tensor(0.01))
    optimiser.refresh()
    stack.grad.zero_()
    optimiser.move(torch.tensor(0.01))
    assert 0 < stack.abs().max() < 0.1


def test_weights_or_features_of_other_shapes_never_reach_a_kernel(weights_and_rows):
    weights, situations = weights_and_rows
    right_inputs, right_projected = encoded(situations), situations[0].numpy()
    with pytest.raises(ValueError, match="shapes of a pooling network"):
        pack(weights | {"back.2.weight": weights["back.2.weight"][:60]})
    for inputs, projected in (
        (right_inputs[..., :-11], right_projected),
        (right_inputs, right_projected[..., :-24]),
        (right_inputs[:3], right_projected),
    ):
        with pytest.raises(ValueError, match="other features"):
            coefficients(pack(weights), inputs, projected)


def test_a_product_of_strided_arrays_is_einsums():
    rng = keyed_rng("product")
    left = rng.standard_normal((5, 8, 16), dtype=np.float32).swapaxes(0, 1)
    right = rng.standard_normal((5, 24, 16), dtype=np.float32)[:, ::2]
    out = np.ones((8, 12, 16), dtype=np.float32)
    multiply(out, left, right, out)
    assert out == pytest.approx(1 + np.einsum("ikl,kjl->ijl", left, right), abs=1e-5)
    multiply(out, left[..., 3], right, None)
    assert out == pytest.approx(np.einsum("ik,kjl->ijl", left[..., 3], right), abs=1e-5)
