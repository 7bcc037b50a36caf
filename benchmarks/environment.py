"""Steps per second in random legal play, each with an observation and a mask, on one core.

An AEC hand ends with a `step(None)` for each player, after its last observation. These count as
steps. The second column counts decisions only, and still charges for the closing steps.

Needs the `bench` extra. Run: python benchmarks/environment.py
"""

import argparse
import random
import time
from collections.abc import Callable, Sequence
from functools import partial

import gymnasium
import numpy as np
import pettingzoo
import pyspiel

import hunl

Chooser = Callable[[Sequence[int]], int]
Counts = tuple[int, int]  # steps, decisions
Hand = Callable[[], Counts]

TABLES = 4096
CALL_CHANCE = 0.6


def uniform(actions: Sequence[int]) -> int:
    return actions[int(random.random() * len(actions))]


def mostly_calls(actions: Sequence[int]) -> int:
    """Makes longer hands, whose betting repeats less. Action 1 calls in hunl and in OpenSpiel."""
    return 1 if random.random() < CALL_CHANCE else uniform(actions)


def aec_hand(env: pettingzoo.AECEnv, choose: Chooser) -> Counts:
    env.reset()
    decisions = closing = 0
    for _ in env.agent_iter():
        seen, _, terminated, truncated, _ = env.last()
        if terminated or truncated:
            env.step(None)
            closing += 1
        else:
            env.step(int(choose(seen["action_mask"].nonzero()[0])))
            decisions += 1
    return decisions + closing, decisions


def gymnasium_hand(env: gymnasium.Env) -> Counts:
    _, info = env.reset()
    decisions, over = 0, False
    while not over:
        _, _, over, _, info = env.step(uniform(info["action_mask"].nonzero()[0]))
        decisions += 1
    return decisions, decisions


def vector(opponent: str, calls: float = 0.0, **arguments: object) -> Hand:
    """Steps all tables at once. A step that only deals the next hand is timed, but not counted."""
    envs = gymnasium.make_vec("hunl:HUNL-v0", TABLES, opponent=opponent, **arguments)
    rng, info = np.random.default_rng(0), envs.reset(seed=0)[1]

    def step() -> Counts:
        nonlocal info
        masks = info["action_mask"].T
        actions = (masks * rng.random(masks.shape, np.float32)).argmax(axis=0)
        if calls:
            actions[rng.random(TABLES) < calls] = hunl.CALL
        decisions = int(masks[hunl.CALL].sum())
        info = envs.step(actions)[-1]
        return decisions, decisions

    return step


def open_spiel_hand(game: pyspiel.Game, choose: Chooser) -> Counts:
    state = game.new_initial_state()
    decisions = 0
    while not state.is_terminal():
        if state.is_chance_node():
            state.apply_action(uniform(state.legal_actions()))
        else:
            state.observation_tensor()
            state.apply_action(choose(state.legal_actions()))
            decisions += 1
    state.returns()
    return decisions, decisions


def aec(env: pettingzoo.AECEnv, choose: Chooser = uniform) -> Hand:
    env.reset(seed=0)
    return partial(aec_hand, env, choose)


def open_spiel(abstraction: str, choose: Chooser = uniform) -> Hand:
    return partial(
        open_spiel_hand, pyspiel.load_game(pyspiel.hunl_game_string(abstraction)), choose
    )


def network_queries() -> Hand:
    """Measures `NetworkAgent` alone: the stand-in network returns a precomputed answer."""
    state = hunl.State.from_acpc("r300c/cr900", board="Ks7d2c")
    calls = np.eye(6)[np.full(1326, hunl.CALL)]
    agent = hunl.NetworkAgent(lambda observations, masks: calls[: len(masks)])

    def query() -> Counts:
        agent.policy(state)
        return 1, 1

    return query


def rates(hand: Hand, seconds: float) -> Counts:
    steps, decisions, start = 0, 0, time.perf_counter()
    while (elapsed := time.perf_counter() - start) < seconds:
        counts = hand()
        steps += counts[0]
        decisions += counts[1]
    return round(steps / elapsed), round(decisions / elapsed)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seconds", type=float, default=0.25, help="per turn of each contestant")
    parser.add_argument("--turns", type=int, default=25)
    arguments = parser.parse_args()
    random.seed(0)
    single = gymnasium.make("hunl:HUNL-v0", opponent="random")
    single.reset(seed=0)
    contestants = {
        "hunl, default menu": aec(hunl.env()),
        "hunl, half pot and pot": aec(hunl.env(bets=(0.5, 1))),
        "hunl, mostly calls": aec(hunl.env(bets=(1, 0.5)), mostly_calls),
        "hunl, every amount": aec(hunl.env(bets="all")),
        "PettingZoo": aec(pettingzoo.make("aec", "classic/texas_holdem_no_limit")),
        "OpenSpiel, fchpa": open_spiel("fchpa"),
        "OpenSpiel, mostly calls": open_spiel("fchpa", mostly_calls),
        "OpenSpiel, fullgame": open_spiel("fullgame"),
        "hunl, Gymnasium against random": partial(gymnasium_hand, single),
        "vector, self-play": vector("self", bets=(0.5, 1)),
        "vector, mostly calls": vector("self", CALL_CHANCE, bets=(0.5, 1)),
        "vector, against random": vector("random"),
        "NetworkAgent.policy": network_queries(),
    }
    for hand in contestants.values():
        for _ in range(200):  # a warm-up, which compiles the kernels
            hand()
    # Short turns in rotation, so that a slow spell of the machine hits everyone alike.
    turns = [
        [rates(hand, arguments.seconds) for hand in contestants.values()]
        for _ in range(arguments.turns)
    ]
    measured = dict(zip(contestants, np.swapaxes(turns, 0, 1), strict=True))
    print(f"{'median of the turns':50}{'steps/s':>12}{'decisions/s':>12}")
    for name, per_turn in measured.items():
        print(f"{name:50}" + "".join(f"{rate:12,.0f}" for rate in np.median(per_turn, axis=0)))
    for ours, peer in [
        ("hunl, default menu", "PettingZoo"),
        ("hunl, default menu", "OpenSpiel, fchpa"),
        ("hunl, half pot and pot", "PettingZoo"),
        ("hunl, half pot and pot", "OpenSpiel, fchpa"),
        ("hunl, mostly calls", "OpenSpiel, mostly calls"),
        ("hunl, every amount", "OpenSpiel, fullgame"),
        ("vector, self-play", "OpenSpiel, fchpa"),
        ("vector, mostly calls", "OpenSpiel, mostly calls"),
        ("vector, against random", "OpenSpiel, fchpa"),
    ]:
        ratios = np.median(measured[ours] / measured[peer], axis=0)
        print(f"{ours + ' / ' + peer:50}" + "".join(f"{ratio:11.2f}×" for ratio in ratios))


if __name__ == "__main__":
    main()
