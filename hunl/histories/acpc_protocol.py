"""The ACPC's protocol, version 2.0.0, as far as a dealer and a player share it."""

import socket
from collections.abc import Iterator
from contextlib import contextmanager

from hunl.histories.text import MAX_LINE, excerpt, is_comment


class Connection:
    """Lines to and from `peer`, which is what errors call the other side."""

    def __init__(self, opened: socket.socket, peer: str, timeout: float) -> None:
        self._socket, self._peer, self._timeout = opened, peer, timeout
        opened.settimeout(timeout)
        opened.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        self._reader = opened.makefile("rb")

    def close(self) -> None:
        self._reader.close()
        self._socket.close()

    def send(self, line: str) -> None:
        with naming(self._peer, self._timeout):
            self._socket.sendall(line.encode() + b"\r\n")

    def messages(self) -> Iterator[str]:
        """Yield each line until the peer hangs up, skipping comments and repeats of a line."""
        last = None
        while True:
            with naming(self._peer, self._timeout):
                data = self._reader.readline(MAX_LINE + len(b"\r\n"))
            if not data:
                return
            line = data.decode("utf-8-sig", "replace").strip()
            if not data.endswith(b"\n"):
                raise ValueError(
                    f"the line {excerpt(line)} from {self._peer} is cut short, "
                    f"or longer than the limit of {MAX_LINE:,} characters"
                )
            if not is_comment(line) and line != last:
                yield (last := line)


@contextmanager
def naming(peer: str, timeout: float) -> Iterator[None]:
    """Give a socket error a message that names the other side."""
    try:
        yield
    except TimeoutError:
        raise TimeoutError(f"{peer} was silent for {timeout:g} s") from None
    except OSError as error:
        raise ConnectionError(f"no connection to {peer}: {error.strerror or error}") from None
