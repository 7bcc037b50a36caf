"""`hunl.explore`: the explorer's server."""

import logging
import os
import secrets
import socket
import threading
import time
import webbrowser
from collections.abc import Callable, Iterable
from contextlib import ExitStack, suppress
from pathlib import Path

from hunl.evaluation.play.entrant import Agents, entrants_of
from hunl.explore.web.site import Site
from hunl.game.rules import Game
from hunl.game.stacks import Stacks
from hunl.histories.text import FilePath


def explore(
    agents: Agents,
    *,
    runs: Iterable[FilePath] | FilePath = (),
    game: Game | str | None = None,
    stacks: Stacks | None = None,
    seed: int | None = None,
    out: FilePath | None = None,
    port: int = 8765,
    browser: bool = True,
    on_ready: Callable[[str], object] = print,
) -> None:
    """Serve the explorer on this machine alone, until Ctrl-C.

    Args:
        agents: Specs or agents, or a dict that names them. A saved solve is one too.
        runs: Run folders and logs, whose leaks and hands can then be opened.
        game: A `Game` or the name of a preset. By default a saved solve's, or else "hunl".
        stacks: Overrides the stacks of that game: one number, or one for each position.
        seed: Fixes the cards of the hands that you play. By default, a new one.
        out: A new or empty folder for their logs. By default, a new one in `runs/`.
        port: Where to listen. With 0, on any that is free.
        browser: Whether to open the page.
        on_ready: Called with the page's address, once the server listens.

    Raises:
        ValueError: If an agent, a run or the game cannot be read, or `out` is not empty.
        OSError: If the port is taken.

    >>> def stop(address):
    ...     print(address.rpartition(":")[0])
    ...     raise KeyboardInterrupt
    >>> explore("equity", port=0, browser=False, on_ready=stop)
    http://127.0.0.1
    """
    # Flask takes a while to import.
    from werkzeug.serving import make_server

    from hunl.explore.web.routes import make_app

    paths = [runs] if isinstance(runs, str | os.PathLike) else runs
    folder = Path(out or f"runs/explore-{time.strftime('%Y%m%d-%H%M%S')}-{secrets.token_hex(2)}")
    seed = secrets.randbits(32) if seed is None else seed
    with ExitStack() as stack, suppress(KeyboardInterrupt):
        # Werkzeug would end the whole program if it found the port taken.
        listener = stack.enter_context(socket.create_server(("127.0.0.1", port)))
        site = Site(entrants_of(agents), [*map(Path, paths)], game, stacks, seed, folder)
        stack.callback(site.close)
        logging.getLogger("werkzeug").setLevel(logging.WARNING)
        server = make_server("127.0.0.1", 0, make_app(site), threaded=True, fd=listener.fileno())
        stack.callback(server.server_close)
        on_ready(address := f"http://127.0.0.1:{listener.getsockname()[1]}/")
        if browser:
            threading.Thread(target=webbrowser.open, args=[address], daemon=True).start()
        server.serve_forever()
