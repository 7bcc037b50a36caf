"""Train a linear policy by REINFORCE in the Gymnasium environment, then make it an agent."""

import gymnasium
import numpy as np

import hunl

env = gymnasium.make("hunl:HUNL-v0", opponent="always-call", game="fhp")
weights = np.zeros((env.observation_space.shape[0], env.action_space.n))
rng = np.random.default_rng(0)


def network(observations, masks):
    logits = np.where(masks, observations @ weights, -np.inf)
    exponentials = np.exp(logits - logits.max(axis=-1, keepdims=True))
    return exponentials / exponentials.sum(axis=-1, keepdims=True)


env.reset(seed=0)
for _ in range(10_000):
    observation, info = env.reset()
    gradient, over = np.zeros_like(weights), False
    while not over:
        probs = network(observation, info["action_mask"])
        action = rng.choice(len(probs), p=probs)
        gradient += np.outer(observation, np.eye(len(probs))[action] - probs)
        observation, reward, over, _, info = env.step(action)
    weights += 0.005 * reward * gradient

actions, probs = hunl.NetworkAgent(network).policy(hunl.State(hunl.Game.preset("fhp")))
strong, weak = (probs[hunl.hand_index(hand), -1] for hand in ("AsAh", "3c2d"))
print(f"It opens with a raise to {actions[-1]}: {strong:.0%} with AsAh, {weak:.0%} with 3c2d")
assert strong > weak
