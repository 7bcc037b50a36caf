"""The Deep CFR network's forward pass, written once for NumPy arrays and torch tensors.

The card branch and the bet branch are separate functions, so that one hand's cards are computed
once for many betting sequences. The first joint layer is linear in the two, so each branch ends
with its own part of that layer, and `joint` takes their sum.
"""

from collections.abc import Mapping

from hunl.agents.zoo.deep_cfr.inputs import CARD_INPUTS, extra_inputs
from hunl.runtime.layers import Array, Shapes, linear, linear_shapes, relu

_WIDTH = 64  # of the embeddings and the bet branch


def network_shapes(
    streets: int,
    slots: int,
    outputs: int,
    card_width: int,
    joint_width: int = _WIDTH,
    relations: bool = False,
) -> Shapes:
    """The shape of each weight.

    Args:
        streets: The game's number of streets.
        slots: The most actions on one street that the network can read.
        outputs: Output 0 is for a fold, 1 for a call, and the rest for raises from the smallest up.
        card_width: The units of the card branch's hidden layers.
        joint_width: Those of the joint layers, and of the card branch's last.
        relations: As for `card_inputs`.
    """
    return {
        "embeddings.weight": (streets * CARD_INPUTS, _WIDTH),
        "standing.weight": (extra_inputs(streets, relations), card_width),  # the extra inputs'
        **linear_shapes("cards.0", streets * _WIDTH, card_width),
        **linear_shapes("cards.1", card_width, card_width),
        **linear_shapes("cards.2", card_width, joint_width),
        "joint.cards.weight": (joint_width, joint_width),
        **linear_shapes("bets.0", 2 * streets * slots, _WIDTH),
        **linear_shapes("bets.1", _WIDTH, _WIDTH),
        **linear_shapes("joint.bets", _WIDTH, joint_width),
        **linear_shapes("joint.1", joint_width, joint_width),
        **linear_shapes("joint.2", joint_width, joint_width),
        **linear_shapes("out", joint_width, outputs),
    }


def card_branch(weights: Mapping[str, Array], counts: Array, extra: Array) -> Array:
    """[n, unit], from the two arrays of `card_inputs`."""
    # Summing the embeddings is linear, so it is folded into the first layer.
    embeddings = weights["embeddings.weight"].reshape(-1, CARD_INPUTS, _WIDTH)
    first = embeddings @ weights["cards.0.weight"].reshape(len(embeddings), _WIDTH, -1)
    hidden = counts @ first.reshape(counts.shape[1], -1) + extra @ weights["standing.weight"]
    hidden = relu(hidden + weights["cards.0.bias"])
    hidden = relu(linear(weights, "cards.2", _with_skip(weights, "cards.1", hidden)))
    return hidden @ weights["joint.cards.weight"]


def bet_branch(weights: Mapping[str, Array], bets: Array) -> Array:
    """[n, unit], from rows of `bet_inputs`."""
    hidden = _with_skip(weights, "bets.1", relu(linear(weights, "bets.0", bets)))
    return linear(weights, "joint.bets", hidden)


def joint(weights: Mapping[str, Array], both_branches: Array) -> Array:
    """[n, output], from the sum of the two branches: advantages, or a strategy's logits."""
    hidden = _with_skip(weights, "joint.2", _with_skip(weights, "joint.1", relu(both_branches)))
    hidden = hidden - hidden.mean(1)[:, None]
    scale = ((hidden * hidden).mean(1)[:, None] + 1e-6) ** -0.5
    return hidden @ weights["out.weight"] * scale + weights["out.bias"]


def _with_skip(weights: Mapping[str, Array], name: str, hidden: Array) -> Array:
    outputs = linear(weights, name, hidden)
    outputs += hidden
    return relu(outputs)
