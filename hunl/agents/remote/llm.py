"""`llm:MODEL`: a language model behind an OpenAI-compatible endpoint."""

import os
from collections.abc import Sequence
from functools import cache
from importlib.util import find_spec
from multiprocessing.pool import ThreadPool
from typing import Any

from hunl.agents.adapters.bot import RemoteError
from hunl.agents.remote.base import Answer, Exchange, Meter, Question, RemoteBot, require_numbers
from hunl.agents.remote.prompt import (
    DEFAULT_PROMPT,
    SECOND_TRY,
    check_or_fold,
    fill_prompt,
    read_prompt,
    read_reply,
)
from hunl.game.cards import format_cards
from hunl.game.state import State
from hunl.runtime.http import Key, checked_url

_KEY_VARIABLE = "OPENAI_API_KEY"


class LanguageModel(RemoteBot):
    """docs/players.md explains the options. With a `history` of hands, it plays sessions."""

    def __init__(
        self,
        model: str,
        url: str = "",
        key_env: str = _KEY_VARIABLE,
        prompt: str = "",
        history: int = 0,
        concurrency: int = 8,
        timeout: float = 300,
        retries: int = 4,
        temperature: float | None = None,
        max_tokens: int | None = None,
        extra: dict[str, Any] | None = None,
    ) -> None:
        require_numbers(
            timeout, history=(history, 0), concurrency=(concurrency, 1), retries=(retries, 0)
        )
        super().__init__(concurrency)
        if find_spec("openai") is None:
            raise ValueError("a language model needs the `llm` extra: pip install 'hunl[llm]'")
        # The client's own default would send a mistyped local run to a paid service.
        if not (url := url or os.environ.get("OPENAI_BASE_URL", "")):
            raise ValueError("name the endpoint by url=http://HOST:PORT/v1, or OPENAI_BASE_URL")
        self._key = Key(key_env)
        if key_env != _KEY_VARIABLE and not self._key.value:
            raise ValueError("key_env must be the name of an environment variable that is set")
        self._prompt = read_prompt(prompt) if prompt else DEFAULT_PROMPT
        if history and "{history}" not in self._prompt:
            raise ValueError(f"history={history} needs {{history}} in the prompt")
        self._model, self._history, self.remembers = model, history, history > 0
        # A local server needs no key, but the client does.
        self._endpoint = checked_url(url), self._key.value or "none", timeout, retries
        sampling = {"temperature": temperature, "max_tokens": max_tokens}
        self._body = {key: value for key, value in sampling.items() if value is not None}
        if not isinstance(extra, dict | None):
            raise ValueError(f"extra must be a dict such as {{'top_p':0.9}}, not {extra!r}")
        self._body |= extra or {}

    def _answer(self, questions: Sequence[Question], meter: Meter) -> list[Answer]:
        client = _client(*self._endpoint)
        # Unlike an executor's, these threads do not make Ctrl-C wait for a server that hangs.
        with ThreadPool(self.at_once) as threads:
            return list(
                threads.imap(lambda each: {self._decide(each, client, meter): 1}, questions)
            )

    def _decide(self, question: Question, client: Any, meter: Meter) -> int:
        bot, state, hand, where = question
        endings = bot.endings[-self._history :] if self._history else []
        messages = [{"role": "user", "content": fill_prompt(self._prompt, state, hand, endings)}]
        asked = {
            "model": self._model,
            "where": where,
            "betting": state.betting,
            "board": format_cards(state.board),
            "hand": format_cards(hand),
            "messages": messages,
        }
        for _ in range(2):
            told = meter.recall(asked) or self._ask(asked, state, client, meter)
            bot.replies.update(filter(None, ["given", told["fault"]]))
            if told["action"] is not None:
                return int(told["action"])
            messages.append({"role": "assistant", "content": told["reply"] or "(no reply)"})
            messages.append({"role": "user", "content": SECOND_TRY})
        return check_or_fold(state)

    def _ask(self, asked: Exchange, state: State, client: Any, meter: Meter) -> Exchange:
        meter.count(1)
        try:
            reply = self._complete(client, asked["messages"])
        except RemoteError as error:
            meter.log(**asked, error=str(error))
            raise
        # It is read before the key is hidden, since a local server's key may be "0" or "a".
        action, is_legal = read_reply(reply, state) or (None, False)
        fault = None if is_legal else "unreadable" if action is None else "illegal"
        told = {"reply": self._key.hide(reply), "action": action, "fault": fault}
        meter.log(**asked, **told)
        return told

    def _complete(self, client: Any, messages: list[dict[str, str]]) -> str:
        """The reply's text. The client itself retries time-outs, rate limits and server errors."""
        from openai import OpenAIError

        try:
            completion = client.chat.completions.create(
                model=self._model, messages=messages, extra_body=self._body
            )
            message = completion.choices[0].message
            return str(message.content or message.refusal or "")
        except OpenAIError as error:
            cause = f"{error} {error.__cause__ or ''}".strip()
        except (AttributeError, LookupError, TypeError, ValueError):
            cause = "its reply is not a chat completion"
        raise RemoteError(f"{self._key.hide(f'{self._endpoint[0]}: {cause}'):.400}")


@cache
def _client(url: str, key: str, timeout: float, retries: int) -> Any:
    from openai import OpenAI  # the import takes a second

    return OpenAI(base_url=url, api_key=key, timeout=timeout, max_retries=retries)
