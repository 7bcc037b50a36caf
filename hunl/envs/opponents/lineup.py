"""Which opponent sits at each of many tables, and the quickest way for each to act."""

from typing import Protocol

import numpy as np

from hunl.agents.adapters.network import plain_network
from hunl.agents.base import Agent
from hunl.envs.draws import Draws
from hunl.envs.opponents.agents import Bots, PoliciesByState, PoliciesForMany, offers_batches
from hunl.envs.opponents.networks import BASELINES, BatchedOpponent, network_agent
from hunl.envs.opponents.pool import Member, OpponentPool, draw_members
from hunl.envs.opponents.workers import PolicyWorkers
from hunl.game.batch.hands import ManyHands
from hunl.game.menu import Bets
from hunl.game.rules import Game
from hunl.runtime.arrays import Floats, Ints


class TablesOpponent(Protocol):
    def act(self, hands: ManyHands, rows: Ints, draws: Draws) -> None:
        """Play one action in each of the hands numbered `rows`, or raise AgentError."""


def opponent_for_tables(
    member: Member, game: Game, bets: Bets, workers: PolicyWorkers
) -> TablesOpponent:
    """`game` and `bets` are the tables'. `workers` serve an agent that answers state by state."""
    if isinstance(member.source, str) and member.source in BASELINES:
        return BatchedOpponent(member.source, game)
    agent = member.agent or network_agent(member.source, bets)
    if network := plain_network(agent):
        return BatchedOpponent(network, game, is_agent=member.agent is not None)
    if type(agent).act is not Agent.act:
        return Bots(member, agent)
    if offers_batches(agent):
        return PoliciesForMany(agent, member.name)
    return PoliciesByState(member, agent, workers)


class Lineup:
    """The `TablesOpponent` of a pool: it passes each table to the member drawn for its hand."""

    def __init__(
        self, pool: OpponentPool, count: int, game: Game, bets: Bets, workers: PolicyWorkers
    ) -> None:
        self._pool, self._setting = pool, (game, bets, workers)
        self._members: list[Member] = []
        self._opponents: dict[Member, TablesOpponent] = {}
        self._seated: Ints = np.full(count, -1)  # each table's index in `_members`

    def names(self) -> np.ndarray:
        """[table]: its opponent's name."""
        return np.array([member.name for member in self._members], object)[self._seated]

    def draw(self, tables: Ints, uniforms: Floats) -> None:
        members, drawn = draw_members(self._pool, uniforms)
        self._seated[tables] = -1
        if members != self._members:
            # Members that have left the pool stay until their hands are over.
            playing = [self._members[index] for index in np.unique(self._seated) if index >= 0]
            members += [member for member in playing if member not in members]
            places = {member: index for index, member in enumerate(members)}
            moved = np.array([*(places.get(member, -1) for member in self._members), -1])
            self._opponents = {
                member: self._opponents.get(member) or opponent_for_tables(member, *self._setting)
                for member in members
            }
            self._members, self._seated = members, moved[self._seated]
        self._seated[tables] = drawn

    def act(self, hands: ManyHands, rows: Ints, draws: Draws) -> None:
        seated = self._seated[rows]
        for index in np.flatnonzero(np.bincount(seated)).tolist():
            self._opponents[self._members[index]].act(hands, rows[seated == index], draws)
