"""The pooling network's compiled passes, against the same formulas in torch with its gradients."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
import torch

from hunl.agents.deepstack.network import FLOP, TURN, ValueNetwork
from hunl.agents.deepstack.pooling import coefficients, pack
from hunl.game.seeds import keyed_rng
from hunl.solver.products import multiply
from hunl.train.deepstack.fit import from_turn_network, new_pooling_network
from hunl.train.deepstack.pooling_gradient import loss_and_gradients
from hunl.train.deepstack.rows import tabulate
from hunl.train.deepstack.shards import Example
from hunl.train.deepstack.situations import random_situation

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
    network = new_pooling_network(rng)
    network = network if request.param == TURN else from_turn_network(network)
    weights = {  # none is left at 0 or alike across heads, which would hide a wrong index
        name: array + rng.normal(0, 0.03, array.shape).astype(np.float32)
        for name, array in network.weights.items()
    }
    examples = [
        Example(random_situation(request.param, rng), rng.normal(0, 1, (2, 1326)))
        for _ in range(COUNT)
    ]
    return weights, tabulate(ValueNetwork(weights), examples, rng)


def test_coefficients_are_those_of_the_formulas(weights_and_rows):
    weights, rows = weights_and_rows
    tensors = {name: as_double(array) for name, array in weights.items()}
    expected = plain_coefficients(tensors, as_double(rows.inputs), as_double(rows.projected))
    found = coefficients(pack(weights), rows.inputs, rows.projected)
    assert found == pytest.approx(expected.numpy(), abs=1e-4)
    alone = coefficients(pack(weights), rows.inputs[6:7], rows.projected[6:7])
    assert np.array_equal(alone[0], found[6])


@pytest.mark.parametrize("count", [1, 3, COUNT])
def test_gradients_are_torchs_on_any_number_of_threads(weights_and_rows, count):
    weights, rows = weights_and_rows
    rows = rows._make(column[:count] for column in rows)
    tensors = {name: as_double(array).requires_grad_() for name, array in weights.items()}
    inputs, projected, _, targets, unblocked, hand_weights, hands = map(as_double, rows)
    values = plain_coefficients(tensors, inputs, projected) @ hands.mT / 255 * unblocked
    losses = torch.nn.functional.huber_loss(values, targets, reduction="none")
    expected = (losses * hand_weights[:, None]).mean()
    expected.backward()

    loss, gradients = loss_and_gradients(weights, rows, np.arange(count))
    assert loss == pytest.approx(expected.item(), rel=1e-5)
    with ThreadPoolExecutor(2) as threads:
        _, threaded = loss_and_gradients(weights, rows, np.arange(count), threads)
    for name, tensor in tensors.items():
        error = np.linalg.norm(gradients[name] - tensor.grad.numpy())
        assert error < 1e-3 * tensor.grad.norm(), name
        assert np.array_equal(threaded[name], gradients[name])


def test_weights_or_features_of_other_shapes_never_reach_a_kernel(weights_and_rows):
    weights, rows = weights_and_rows
    with pytest.raises(ValueError, match="shapes of a pooling network"):
        pack(weights | {"back.2.weight": weights["back.2.weight"][:60]})
    for inputs, projected in (
        (rows.inputs[..., :-11], rows.projected),
        (rows.inputs, rows.projected[..., :-24]),
        (rows.inputs[:3], rows.projected),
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
