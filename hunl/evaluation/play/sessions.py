"""Playing a cell's samples: single pairs, or the sessions of a player who remembers."""

import time
from collections.abc import Sequence
from contextlib import ExitStack
from functools import lru_cache

from hunl.agents.adapters.checked import CheckedAgent
from hunl.agents.base import AgentError
from hunl.agents.remote.base import RemoteBot
from hunl.agents.responder import Responder
from hunl.evaluation.play.duplicate import Batch, Cell, Play, Sample, play_pair
from hunl.evaluation.play.entrant import seat


def play_samples(cell: Cell, numbers: range) -> Batch:
    """If an agent fails, the batch holds the samples before the first that is unfinished."""
    agents, pairs = _seated(cell), (cell.session or 2) // 2
    batch = Batch(fresh_deals=any(agent.is_black_box for agent in agents))
    started, together = time.process_time(), cell.at_once or 1
    while numbers and not batch.failure:
        some, numbers = numbers[:together], numbers[together:]
        samples = [Sample([agent.fresh() for agent in agents]) for _ in some]
        try:
            with ExitStack() as stack:
                if cell.session:  # `agents` hold the players who answer LBR's questions
                    for player in (*agents, *(each for it in samples for each in it.players)):
                        stack.callback(player.close)
                plays = [
                    _play(cell, range(number * pairs, (number + 1) * pairs), sample)
                    for number, sample in zip(some, samples, strict=True)
                ]
                _side_by_side(plays, agents)
        except AgentError as failure:
            batch.failure = failure
        while samples and len(samples[0].chips) == pairs:
            samples.pop(0).add_to(batch)
        if batch.fresh_deals:  # a bot's hands may have cost money, and need not come again
            batch.unscored += [line for sample in samples for line in sample.log]
    batch.seconds = time.process_time() - started
    return batch


def at_once(agents: Sequence[CheckedAgent]) -> int | None:
    """How many samples are played side by side, if a remote bot plays."""
    sizes = [each.agent.at_once for each in agents if isinstance(each.agent, RemoteBot)]
    # A plain bot may keep notes on the hand in play. LBR's own questions already fill the batches.
    in_turn = any(
        isinstance(each.agent, Responder) or (each.is_black_box and each.fresh() is each)
        for each in agents
    )
    return (1 if in_turn else max(sizes)) if sizes else None


def _play(cell: Cell, pairs: range, sample: Sample) -> Play:
    for pair in pairs:
        yield from play_pair(cell, pair, sample)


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
