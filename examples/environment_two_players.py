"""A random policy on the default menu plays a built-in agent in the PettingZoo environment."""

import numpy as np

import hunl

env = hunl.env(render_mode="ansi")
opponent, rng = hunl.make_agent("always-raise,bet=0.37"), np.random.default_rng(0)
env.action_space("player_1").seed(0)

for seed in range(3):
    env.reset(seed=seed)
    for agent in env.agent_iter():
        observed, reward, terminated, truncated, info = env.last()
        if terminated or truncated:
            env.step(None)
        elif agent == "player_0":  # the built-in agent, whose bet sizes are not on the menu
            env.step_chips(opponent.act(env.public_state, env.hand(agent), rng))
        else:
            env.step(env.action_space(agent).sample(observed["action_mask"]))
    print(env.render(), end="\n\n")
