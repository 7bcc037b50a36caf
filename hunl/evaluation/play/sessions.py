"""Playing a cell's samples: single pairs, or the sessions of a player who remembers."""

import time
from collections.abc import Sequence
from contextlib import ExitStack
from functools import lru_cache

from hunl.agents.adapters.checked import CheckedAgent
from hunl.agents.base import AgentError
from hunl.agents.remote.base import RemoteBot
from hunl.agents.zoo.lbr.agent import LocalBestResponse
from hunl.evaluation.play.duplicate import Batch, Cell, Play, play_pair
from hunl.evaluation.play.entrant import seat


def play_samples(cell: Cell, numbers: range) -> Batch:
    """After a failure or Ctrl-C, the batch holds the samples before the first unfinished one."""
    agents, pairs = _seated(cell), (cell.session or 2) // 2
    batch = Batch(fresh_deals=any(agent.is_black_box for agent in agents))
    started, together, is_broken = time.process_time(), cell.at_once or 1, False
    while numbers and not batch.failure:
        some, numbers = numbers[:together], numbers[together:]
        samples = {number: Batch() for number in some}
        try:
            with ExitStack() as stack:
                plays = [_play(cell, number, sample, stack) for number, sample in samples.items()]
                _side_by_side(plays, agents)
        except (AgentError, KeyboardInterrupt) as failure:
            batch.failure = failure
        for sample in samples.values():
            if len(sample.chips) == pairs and not is_broken:
                batch.add(sample)
            else:
                is_broken = True
                if batch.fresh_deals:  # a bot's hands may have cost money
                    batch.unscored += sample.log
    batch.seconds = time.process_time() - started
    return batch


def at_once(agents: Sequence[CheckedAgent]) -> int | None:
    """How many samples are played side by side, if a remote bot plays."""
    sizes = [each.agent.at_once for each in agents if isinstance(each.agent, RemoteBot)]
    # A plain bot may keep notes on the hand in play. LBR's own questions already fill the batches.
    in_turn = any(
        isinstance(each.agent, LocalBestResponse) or (each.is_black_box and each.fresh() is each)
        for each in agents
    )
    return (1 if in_turn else max(sizes)) if sizes else None


def _play(cell: Cell, number: int, sample: Batch, stack: ExitStack) -> Play:
    agents, pairs = _seated(cell), (cell.session or 2) // 2
    players = [agent.fresh() for agent in agents]
    if cell.session:
        for each in (*players, *agents):  # `agents` hold the players who answer LBR's questions
            stack.callback(each.close)
    for side, player in enumerate(players):
        if isinstance(player.agent, RemoteBot):
            sample.replies[side] = player.agent.replies
    for pair in range(number * pairs, (number + 1) * pairs):
        yield from play_pair(cell, players, pair, sample)


def _side_by_side(plays: list[Play], agents: Sequence[CheckedAgent]) -> None:
    """Run all plays to their ends. Each remote side gets all its waiting questions together."""
    waiting = {play: turn for play in plays if (turn := next(play, None))}
    while waiting:
        side, first = next(iter(waiting.values()))
        asking = [play for play, turn in waiting.items() if turn[0] == side]
        questions = [waiting.pop(play)[1] for play in asking]
        answers = agents[side].call(
            lambda _, bot, asked: bot.answer(asked), first.state, first.bot, questions
        )
        for play, answer in zip(asking, answers, strict=True):
            try:
                waiting[play] = play.send(answer)
            except StopIteration:
                continue


@lru_cache(maxsize=1)
def _seated(cell: Cell) -> tuple[CheckedAgent, CheckedAgent]:
    return seat(cell.agent, cell.opponent, cell.ask_hands)
