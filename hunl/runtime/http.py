"""A client of JSON over HTTP, which never repeats a request that must not count twice."""

import json
import os
import re
import warnings
from collections.abc import Mapping
from contextlib import suppress
from email.message import Message
from email.utils import mktime_tz, parsedate_tz
from http import HTTPStatus
from http.client import HTTPException
from time import sleep, time
from typing import Any, NamedTuple
from urllib import request
from urllib.error import URLError
from urllib.parse import urlsplit

from hunl.version import __version__

_FIRST_PAUSE, _LONGEST_PAUSE, _LONGEST_ASKED_PAUSE = 1.0, 60.0, 3600.0  # seconds
_LONGEST_REPLY = 1 << 22  # bytes


class NoReplyError(ConnectionError):
    """The request went out, and the server may or may not have acted on it."""

    status: int | None = None  # if an error page came


class Key:
    """A secret from the environment variable `name`. It is empty if that is not set."""

    def __init__(self, name: str = "") -> None:
        self.value = os.environ.get(name, "").strip()
        # An HTTP library would refuse such a header too, but would quote it.
        if not re.fullmatch("[!-~]*", self.value):
            raise ValueError(f"the key in {name} has a space or a character that is not ASCII")

    def hide(self, text: str) -> str:
        """`text` without the key, which a server may quote in its reply."""
        return text.replace(self.value, "[key]") if self.value else text


class Reply(NamedTuple):
    status: int
    content: Any  # None unless it is JSON
    excerpt: str  # for messages


def checked_url(url: str) -> str:
    """Raises ValueError unless it is an HTTP address that is safe to record."""
    parts = urlsplit(url)
    if "@" in parts.netloc:
        raise ValueError("a URL is recorded, so it may hold no password: use the environment")
    if not re.fullmatch(r"https?://[!-~]+", url) or not parts.hostname or parts.port == 0:
        raise ValueError(f"the URL must be like http://127.0.0.1:8000/path, not {url!r:.80}")
    return url


class JsonClient:
    """Sends requests to one server, with retries.

    Args:
        url: What comes before each request's path.
        timeout: Seconds to wait for a connection or a reply.
        retries: How often in a row to try again after a failure.
        key: It is kept out of all messages.
        headers: They go with each request.
        busy: The statuses by which this server says that it has not acted on a request.
    """

    def __init__(
        self,
        url: str,
        timeout: float,
        retries: int,
        key: Key | None = None,
        headers: Mapping[str, str] | None = None,
        busy: tuple[int, ...] = (HTTPStatus.TOO_MANY_REQUESTS,),
    ) -> None:
        self.url, self.retries = checked_url(url), retries
        self._timeout, self._key, self._busy = timeout, key or Key(), busy
        # Some firewalls turn away urllib's own name.
        self._headers = {"Content-Type": "application/json", "User-Agent": f"hunl/{__version__}"}
        self._headers |= headers or {}
        self._asked_pause = 0.0
        # This opener follows no redirects, since that would send a request twice. Only HTTPS goes
        # through a proxy: plain HTTP is meant for a local server.
        self._opener = request.OpenerDirector()
        self._opener.add_handler(request.HTTPHandler())
        if url.startswith("https"):
            self._opener.add_handler(request.ProxyHandler())
            self._opener.add_handler(request.HTTPSHandler())

    def pause(self, failures: int) -> None:
        """Wait after so many failures in a row, or longer if the server has asked for that."""
        backoff = min(_FIRST_PAUSE * 2 ** min(failures - 1, 16), _LONGEST_PAUSE) if failures else 0
        seconds, self._asked_pause = max(backoff, self._asked_pause), 0.0
        if seconds > _LONGEST_ASKED_PAUSE:
            raise ConnectionError(
                f"{self.url} asks for a pause of {seconds:,.6g} s, which is over the limit of "
                f"{_LONGEST_ASKED_PAUSE:,.0f} s: play again later"
            )
        if seconds:
            sleep(seconds)

    def send(self, path: str, body: Any = None, *, repeatable: bool = True) -> Reply:
        """POST `body`, or GET without one.

        Raises:
            NoReplyError: If the request may have arrived, and is not `repeatable`.
            ConnectionError: If no retry is left.
        """
        url = f"{self.url.rstrip('/')}/{path}" if path else self.url
        data = None if body is None else json.dumps(body).encode()
        for attempt in range(self.retries + 1):
            self.pause(attempt)
            status = None
            try:
                reply = self._exchange(url, data)
            except URLError as error:
                # urllib raises URLError only before the whole request has been sent.
                cause, may_have_acted = str(error.reason), False
            except (OSError, HTTPException) as error:
                cause, may_have_acted = self._key.hide(f"{type(error).__name__}: {error}"), True
            else:
                status = reply.status
                if status not in self._busy and status < HTTPStatus.INTERNAL_SERVER_ERROR:
                    return reply
                cause, may_have_acted = f"HTTP {status}, {reply.excerpt}", status not in self._busy
            if may_have_acted and not repeatable:
                lost = NoReplyError(f"no reply from {url} ({cause})")
                lost.status = status
                raise lost
            if attempt < self.retries:
                warnings.warn(f"no reply from {url} ({cause}): trying again", stacklevel=1)
        raise ConnectionError(f"no reply from {url} ({cause}), and no retry is left")

    def _exchange(self, url: str, body: bytes | None) -> Reply:
        sent = request.Request(url, body, self._headers)
        with self._opener.open(sent, timeout=self._timeout) as response:
            self._asked_pause = _asked_pause(response.headers)
            data = response.read(_LONGEST_REPLY + 1)
            if len(data) > _LONGEST_REPLY:
                raise ValueError(f"{url} sent more than the limit of {_LONGEST_REPLY:,} bytes")
            data += response.read()  # raises if the reply was cut short
        try:
            content = json.loads(data)
        except (ValueError, RecursionError):
            content = None
        excerpt = f"{self._key.hide(data.decode(errors='replace'))!r:.200}"
        return Reply(response.status, content, excerpt)


def _asked_pause(headers: Message) -> float:
    """The seconds that `Retry-After` asks for, as a number or a date; 0 if it cannot be read."""
    text = str(headers.get("Retry-After", "")).strip()
    if text.replace(".", "", 1).isdecimal():
        return float(text)
    # Measure from the server's `Date` header if it sent one, since our clock may differ from its.
    until, now = (parsedate_tz(each) for each in (text, str(headers.get("Date", ""))))
    with suppress(ValueError, OverflowError):
        return max(mktime_tz(until) - (mktime_tz(now) if now else time()), 0) if until else 0.0
    return 0.0
