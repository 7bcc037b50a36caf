"""The explorer's addresses, and who may ask for them."""

import random
import threading
from collections.abc import Callable, Sequence
from functools import wraps
from pathlib import Path
from typing import Any, TypeVar

import numpy as np
from flask import Flask, Response, abort, redirect, render_template, request, send_file

from hunl.agents.base import AgentError
from hunl.agents.beliefs import infer_range
from hunl.explore.grade import grade_hand
from hunl.explore.web.site import Site, address
from hunl.explore.web.spots import state_at, strategies
from hunl.game.action_names import describe_action, describe_choices
from hunl.game.cards import HANDS, NUM_CARDS, NUM_HANDS, format_cards, hand_index, parse_cards
from hunl.game.cards.ranges import GRID_CELLS, GRID_NAMES
from hunl.game.description import describe_game
from hunl.game.menu import ActionMenu
from hunl.live.words import parse_action
from hunl.reports import grid_html
from hunl.reports.table import format_number, with_interval
from hunl.results.grid import grid_of

_Item = TypeVar("_Item")

_HANDS_ON_A_PAGE = 50
_BETS = (0.33, 0.5, 0.75, 1, 2)  # the buttons of Play
_POLICY = "default-src 'self'; style-src 'self' 'unsafe-inline'; frame-ancestors 'none'"


def make_app(site: Site) -> Flask:
    app, lock = Flask(__name__), threading.Lock()
    app.config["TRUSTED_HOSTS"] = ["127.0.0.1", "localhost"]  # another name is DNS rebinding
    helpers = (describe_action, describe_choices, describe_game, format_cards, format_number)
    shown = (*helpers, with_interval, grid_html.bands, grid_html.cells_html, grid_html.colours)
    app.jinja_env.globals |= {each.__name__: each for each in shown}
    app.jinja_env.globals |= {"site": site, "address": address, "zip": zip}
    app.jinja_env.globals |= {"names": GRID_NAMES, "holes": HANDS}
    app.jinja_env.trim_blocks = app.jinja_env.lstrip_blocks = True

    @app.before_request
    def refuse_other_origins() -> None:
        """Another site may link to a page, and do no more. Opening a page changes nothing."""
        own, header = request.host_url.rstrip("/"), request.headers.get
        is_link = request.method == "GET" and header("Sec-Fetch-Dest") == "document"
        is_foreign = header("Sec-Fetch-Site") in ("cross-site", "same-site") and not is_link
        if is_foreign or header("Origin", own) != own:
            abort(403)

    @app.after_request
    def load_nothing_from_elsewhere(response: Response) -> Response:
        response.headers["Content-Security-Policy"] = _POLICY
        return response

    def one_at_a_time(view: Callable[[Site], Any]) -> Callable[[], Any]:
        @wraps(view)
        def answer() -> Any:
            try:
                with lock:  # agents and solvers are not made for threads
                    return view(site)
            except (ValueError, OSError, AgentError) as error:
                return render_template("base.html", errors=[error]), 400

        return answer

    for path, view in {"/": _spot, "/log": _log, "/hand": _hand}.items():
        app.get(path)(one_at_a_time(view))
    app.route("/play", methods=["GET", "POST"])(one_at_a_time(_play))
    app.get("/runs", endpoint="runs")(lambda: render_template("runs.html"))
    app.get("/grid.css")(lambda: send_file(Path(grid_html.__file__).with_name("grid.css")))
    return app


def _spot(site: Site) -> Any:
    first, second, *_ = *site.agents, ""
    query = {"agent": first, "versus": second, "betting": site.start.betting}
    query |= {"board": format_cards(site.start.board), **request.args}
    typed, pick = query.pop("size", ""), query.pop("pick", None)
    state, board, errors = state_at(site, query), parse_cards(query["board"]), []

    def link(**changes: object) -> str:
        return address("/", query | changes)

    if typed:
        try:
            return redirect(link(betting=state.apply(parse_action(typed, state)).betting))
        except ValueError as error:
            errors.append(str(error).removesuffix(" Type ? for help."))
    shown: dict[str, Any] = {"query": query, "link": link, "state": state, "board": board}
    if pick or (state.cards_due and not state.is_terminal):
        at = _numbered(range(len(board)), "pick") if pick else len(board)
        free = [card for card in range(NUM_CARDS) if card not in board]
        missing = len(state.board) + state.cards_due - len(board)
        shown |= {"at": at, "drawn": tuple(random.sample(free, 1 if pick else max(missing, 1)))}
    elif state.player >= 0:
        shown |= strategies(site, state, query)
    return render_template("spot.html", **shown | {"errors": errors + shown.get("errors", [])})


def _log(site: Site) -> str:
    hands = list(enumerate(site.hands(_numbered(site.logs, "log"))))
    if request.args.get("order") == "pot":
        hands.sort(key=lambda each: -min(each[1].state.spent) / each[1].state.game.big_blind)
    pages = [hands[at : at + _HANDS_ON_A_PAGE] for at in range(0, len(hands), _HANDS_ON_A_PAGE)]
    return render_template("log.html", hands=_numbered(pages or [[]], "page"), pages=len(pages))


def _hand(site: Site) -> str:
    hands = site.hands(_numbered(site.logs, "log"))
    hand = _numbered(hands, "hand")
    state = _numbered([*(state for state, _ in hand.decisions()), hand.state], "step")
    grades, last = grade_hand(hand), len(hands) - 1
    return render_template("hand.html", hand=hand, state=state, grades=grades, last=last)


def _play(site: Site) -> Any:
    name = request.args.get("agent") or next(iter(site.seats), None)
    if name not in site.seats:
        raise ValueError("Play needs an agent from the command line that is not a saved solve")
    seat, shown = site.seats[name], dict[str, Any]()
    try:
        if request.method == "POST":
            if request.form.get("turn") == seat.turn:
                if (hand := seat.seen()) is None or hand.state.is_terminal:
                    seat.deal()
                else:
                    typed = request.form.get("action", "")
                    seat.go_to(hand.state.apply(parse_action(typed, hand.state)))
            return redirect(address("/play", {"agent": name}), 303)
        if (hand := seat.seen()) and hand.state.is_terminal and "review" in request.args:
            shown["grades"], other, end = grade_hand(hand), 1 - seat.position, hand.state
            # A bot's range takes thousands of calls, for which the next hand would have to wait.
            if request.args["review"] == "range" or not seat.agent.is_black_box:
                weights = infer_range(site.to_ask(name).policy, end, other, skip_impossible=True)
                shown["held"] = grid_of(["held"], np.ones((NUM_HANDS, 1)), weights, end.board)
                shown["cell"] = GRID_NAMES[GRID_CELLS[hand_index(hand.cards[other])]]
    except (ValueError, AgentError) as error:
        shown["errors"] = [str(error).removesuffix(" Type ? for help.")]
    hand = seat.seen()
    actions = ActionMenu(site.game, _BETS).legal_actions(hand.state) if hand else ()
    return render_template("play.html", name=name, seat=seat, hand=hand, actions=actions, **shown)


def _numbered(items: Sequence[_Item], key: str) -> _Item:
    """The item whose number, from 0, the address gives."""
    text = request.args.get(key, "0")
    if not text.isdecimal() or int(text) >= len(items):
        raise ValueError(f"there is no {key} {text[:20]}")
    return items[int(text)]
