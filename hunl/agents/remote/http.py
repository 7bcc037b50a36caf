"""`http:URL`: a server that is sent decisions as JSON. docs/players.md has the format."""

from collections import defaultdict
from collections.abc import Sequence
from http import HTTPStatus
from typing import Any

from hunl.agents.adapters.bot import RemoteError
from hunl.agents.remote.base import Answer, Meter, Question, RemoteBot, require_numbers
from hunl.game.cards import format_cards
from hunl.game.description import game_as_json
from hunl.game.rules import CALL, FOLD
from hunl.game.state import State
from hunl.runtime.http import JsonClient, Key

_FORMAT = 1
_WORDS = {"fold": FOLD, "call": CALL, "check": CALL}
_SUM_TOLERANCE = 1e-3


class HttpBot(RemoteBot):
    """Posts up to `batch` decisions at a time, with the key in `key_env` as a bearer token."""

    def __init__(
        self, url: str, batch: int = 64, timeout: float = 60, retries: int = 2, key_env: str = ""
    ) -> None:
        require_numbers(timeout, batch=(batch, 1), retries=(retries, 0))
        super().__init__(batch)
        self._key = Key(key_env)
        if key_env and not self._key.value:
            raise ValueError("key_env must be the name of an environment variable that is set")
        headers = {"Authorization": f"Bearer {self._key.value}"} if key_env else {}
        self._client = JsonClient(url, timeout, retries, self._key, headers)

    def _answer(self, questions: Sequence[Question], meter: Meter) -> list[Answer]:
        answers = []
        for first in range(0, len(questions), self.at_once):
            some = questions[first : first + self.at_once]
            meter.count(len(some))
            try:
                answers += self._post(some)
            except (ConnectionError, ValueError) as error:
                raise RemoteError(f"{self._key.hide(str(error)):.500}") from None
        return answers

    def _post(self, questions: Sequence[Question]) -> list[Answer]:
        game, decisions = game_as_json(questions[0].state.game), list(map(_decision, questions))
        body = {"format": _FORMAT, "game": game, "decisions": decisions}
        status, content, excerpt = self._client.send("", body)
        answers = content.get("answers") if isinstance(content, dict) else None
        if status != HTTPStatus.OK or type(answers) is not list or len(answers) != len(decisions):
            raise ValueError(
                f'it sent HTTP {status}, {excerpt}, not {{"answers": [...]}} with {len(decisions)}'
            )
        return [_read(each, asked.state) for each, asked in zip(answers, questions, strict=True)]


def _decision(question: Question) -> dict[str, Any]:
    state = question.state
    return {
        "betting": state.betting,
        "board": format_cards(state.board),
        "hand": format_cards(question.hand),
        "position": state.player,
        **{key: getattr(state, key) for key in ("pot", "spent", "to_call", "raise_range")},
    }


def _read(answer: Any, state: State) -> Answer:
    """From an action, or from an object with each action's probability."""
    pairs = answer.items() if isinstance(answer, dict) else [(answer, 1)]
    chances: dict[int, float] = defaultdict(float)
    for name, chance in pairs:
        word = str(name).strip().lower().removesuffix(".0")
        action = int(word) if word.isdecimal() else _WORDS.get(word)
        if action is None or type(chance) not in (int, float) or not 0 <= chance < 2:
            raise ValueError(
                "its answer is not 'fold', 'call', a total to raise to, or an object with their "
                f"probabilities: {answer!r}"  # it is cut short only once any key in it is hidden
            )
        if chance:
            state.apply(action)  # raises if it is illegal, with the reason
            if word == "check" and state.to_call:
                raise ValueError(f"a check is illegal at {state}")
            chances[action] += chance
    if abs((total := sum(chances.values())) - 1) > _SUM_TOLERANCE:
        raise ValueError(f"its probabilities at {state} sum to {total:g}, not 1")
    return {action: chance / total for action, chance in chances.items()}
