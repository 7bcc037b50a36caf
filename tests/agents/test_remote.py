"""Agents in other processes, against stand-ins on the loopback address."""

import json
import re
import signal
import sys
import threading
from collections import Counter
from itertools import count
from pathlib import Path

import numpy as np
import psutil
import pytest

import hunl
from hunl import CALL, FOLD, AgentError, State
from hunl.agents.remote.prompt import DEFAULT_PROMPT, read_reply
from hunl.runtime import http
from tests.cli.in_process import run_hunl
from tests.serving import completion, serving

pytestmark = [
    pytest.mark.filterwarnings("ignore:.*(too narrow|unfinished|trying again)"),
    pytest.mark.usefixtures("users_folder"),
]

ROOT = Path(__file__).parents[2]
CALLER = (ROOT / "examples/players/acpc_program.py").read_text()
KEY = "sk-not-a-real-key"
QUICK = {"workers": 1, "estimator": "chips"}


@pytest.fixture(autouse=True)
def _no_live_service(monkeypatch):
    monkeypatch.delenv("OPENAI_BASE_URL", raising=False)
    monkeypatch.setenv("OPENAI_API_KEY", KEY)
    monkeypatch.setenv("no_proxy", "*")
    monkeypatch.setattr(http, "sleep", lambda _: None)


def logged_hands(folder="run"):
    report = hunl.replay(next(Path(folder, "hands").iterdir()))
    assert report.mismatches == []
    return report.hands


def program(step, options=""):
    """The spec of the example's program, which runs `step` on each line."""
    loop = "    for line in dealer.makefile():\n"
    Path("program.py").write_text(CALLER.replace(loop, f"{loop}        {step}\n"))
    return f"it=acpc:{sys.executable} program.py {{host}} {{port}} {{game}}{options}"


def test_a_program_gets_the_real_dealers_messages(reference_data):
    wire = (reference_data / "hands" / "dealer_wire.txt").read_text()
    sent = [line[3:] for line in wire.splitlines() if line.startswith("S> MATCHSTATE")]
    player = hunl.make_agent(program("print(line.strip(), file=open('heard', 'a'))")[3:])
    for line in sent:
        _, seat, _, betting, cards = line.split(":")
        hands = [hunl.parse_cards(hand) for hand in cards.split("/")[0].split("|")]
        state, seat = State.from_acpc(betting, cards.partition("/")[2]), int(seat)
        if state.is_terminal:
            player.hand_ended(hunl.Ending(state, seat, hands[seat], hands[1 - seat], 0))
    player.close()

    def in_order(line):  # the flop's cards may come in any order
        return re.sub(r"/(\w\w)(\w\w)(\w\w)\b(?!.*:)", lambda it: str(sorted(it.groups())), line)

    assert list(map(in_order, Path("heard").read_text().split())) == list(map(in_order, sent))


def test_a_program_plays_as_the_same_bot_does_here_and_is_ended():
    running = psutil.Process().children()
    check = "assert 'stack = 900 900' in open(sys.argv[3]).read()"
    options = {"hands": 8, "session": 4, "stacks": 900, "ask_hands": 3, **QUICK}
    with pytest.raises(ValueError, match=r"about \d,\d00 calls"):  # by default, 50 hands a state
        hunl.lbr(program(check), ["fcpa"], hands=10, max_calls=1, workers=1)
    there = hunl.tournament([program(check), "random"], ["fcpa"], **options)
    assert set(psutil.Process().children()) <= set(running)
    here = hunl.tournament(
        {"it": hunl.BotAgent(lambda *_: CALL), "random": "random"}, ["fcpa"], **options
    )
    for ours, theirs in zip(here.rows, there.rows, strict=True):
        assert ours.pair_mbb.tolist() == theirs.pair_mbb.tolist()


@pytest.mark.parametrize(
    ("fault", "cause"),
    [
        ("sys.exit(3)", "exit status 3|no connection"),
        ("dealer.recv(1)", "silent for 3 s"),
        ("dealer.sendall(line.strip().encode() + b':r150\\n')", "raise to 150 is illegal"),
        ("dealer.sendall(line.strip().encode() + b':r300c\\n')", "'r300c' is no legal action"),
        ("dealer.sendall(b'hello\\n')", "it sent 'hello'"),
    ],
)
def test_a_programs_fault_names_it_and_keeps_the_finished_hands(fault, cause):
    spec = program(
        f"line.startswith('MATCHSTATE:1:5::') and {fault}", ",timeout=3" if "recv" in fault else ""
    )
    with pytest.raises(AgentError, match=f"agent 'it' failed at .*({cause})"):
        hunl.match(spec, "random", hands=8, out="run", **QUICK)
    assert logged_hands() == 5


@pytest.mark.parametrize(
    ("spec", "cause"),
    [
        ("acpc:", "nothing follows"),
        ("acpc:true", r"needs \{port\}"),
        ("acpc:./missing {port}", "not a program"),
        ("acpc:false {port}", r"before connecting \(exit status 1"),
        ("http:127.0.0.1:1", "URL must be like"),
        ("http://me:secret@127.0.0.1:1", "no password"),
        ("http://127.0.0.1:1,batch=0", "batch must be"),
        ("llm:model", "name the endpoint"),
        ("llm:model,url=http://127.0.0.1:1,api_key=secret", "no option 'api_key'"),
        ("llm:model,url=http://127.0.0.1:1,key_env=secret", "name of an environment variable"),
    ],
)
def test_a_bad_spec_is_refused_with_its_cause(spec, cause, capsys):
    assert run_hunl("match", spec, "always-call") == 1
    said = capsys.readouterr().err
    assert re.search(cause, said)
    assert "secret" not in said


def test_a_server_gets_batches_of_its_own_cards_and_plays_as_the_same_bot_does_here():
    def act(state, hand, rng):
        return state.raise_range[0] if hand[0] >= 44 and state.raise_range else CALL

    def answer(path, body, headers):
        assert (path, headers["Authorization"]) == ("/act", f"Bearer {KEY}")
        batches.append(len(body["decisions"]))
        answers = []
        for each in body["decisions"]:
            state = State.from_acpc(each["betting"], each["board"])
            assert (each["position"], each["to_call"]) == (state.player, state.to_call)
            answers.append(act(state, hunl.parse_cards(each["hand"]), None))
        return 200, {"answers": answers}

    batches, options = [], {"hands": 20, "ask_hands": 5, "workers": 1}
    with serving(answer) as url:
        bot = f"http:{url}/act,batch=8,key_env=OPENAI_API_KEY"
        there = hunl.tournament({"it": bot, "random": "random"}, ["fcpa"], **options)
    here = hunl.tournament({"it": hunl.BotAgent(act), "random": "random"}, ["fcpa"], **options)
    assert [row.mbb for row in there.rows] == [row.mbb for row in here.rows]
    assert batches[0] == max(batches) == 8


def answering(answer):
    return serving(lambda _, body, __: (200, {"answers": [answer] * len(body["decisions"])}))


def test_a_servers_probabilities_are_drawn_from_and_are_its_policy():
    with answering({"fold": 0.25, "300": 0.75, "5": 0}) as url:
        agent, rng = hunl.make_agent(f"{url},batch=1000"), np.random.default_rng(0)
        actions, probs = agent.policy(State())
        drawn = Counter(agent.act(State(), "AsKd", rng) for _ in range(60))
    assert (actions, set(map(tuple, probs))) == ((FOLD, 300), {(0.25, 0.75)})
    assert 5 < drawn[FOLD] < 25 < drawn[300]


@pytest.mark.parametrize(
    ("answer", "cause"),
    [
        (150, "raise to 150 is illegal"),
        ("check", "a check is illegal"),
        ("raise", "is not 'fold'"),
        (True, "is not 'fold'"),
        ({"call": float("nan")}, "is not 'fold'"),
        ({"call": 0.5}, "sum to 0.5"),
    ],
)
def test_a_servers_bad_answer_names_it(answer, cause):
    with answering(answer) as url, pytest.raises(AgentError, match=f"'it' failed at .*{cause}"):
        hunl.match("always-call", f"it={url}", hands=2, **QUICK)


def test_no_part_of_a_key_that_a_server_quotes_reaches_an_error():
    with answering(KEY * 50) as url, pytest.raises(AgentError, match=r"\[key\]") as error:
        hunl.match(f"{url},key_env=OPENAI_API_KEY", "always-call", hands=2, **QUICK)
    assert KEY[:4] not in str(error.value)


def test_calls_are_announced_and_limited(capsys):
    def answer(path, body, headers):
        asked.extend(body["decisions"])
        return 200, {"answers": [(each["raise_range"] or [CALL])[0] for each in body["decisions"]]}

    asked = []
    with serving(answer) as url:
        assert run_hunl("lbr", url) == 1
        assert re.search(r"about [\d,]{10} calls.*--max-calls", capsys.readouterr().err)
        assert (asked, list(Path().iterdir())) == ([], [])
        # Two raisers make far more decisions than most hands have.
        command = "match", f"{url},batch=2", "always-raise,bet=0", "--hands", 8, "--stacks", 2050
        assert run_hunl(*command, "--estimator", "chips", "--max-calls", 50) == 1
        assert "about 32 calls" in capsys.readouterr().err
        assert len(asked) == 50


class Model:
    """Calls, but by the `faults` of some requests refuses, hangs, fails or answers nonsense."""

    def __init__(self, faults=None, together=1):
        self.faults, self.requests, self._lock = faults or {}, [], threading.Lock()
        self._first_ones, self.released = threading.Barrier(together), threading.Event()

    def __call__(self, path, body, headers):
        assert (path, headers["Authorization"]) == ("/v1/chat/completions", f"Bearer {KEY}")
        with self._lock:
            self.requests.append(body)
            number = len(self.requests)
        if number <= self._first_ones.parties:
            self._first_ones.wait(30)
        fault = self.faults.get(number, "I think so.\nANSWER: call")
        if fault == "hang":
            self.released.wait(30)
        if isinstance(fault, int):
            return fault, {"error": {"message": f"{KEY} is over its quota"}}
        return 200, completion(fault) if isinstance(fault, str) else fault


def exchanges():
    return list(map(json.loads, Path("run/exchanges.jsonl").read_text().splitlines()))


def test_a_model_that_refuses_and_talks_nonsense_gets_its_row(capsys):
    refusal = {"choices": [{"message": {"content": None, "refusal": "I do not gamble."}}]}
    faults = {1: refusal, 2: 500, 3: 429, 4: f"A teapot, {KEY}", 20: "ANSWER: bet 1"}
    model = Model(faults, together=4)
    with serving(model) as url:
        spec = f"it=llm:small,url={url}/v1,concurrency=4,temperature=0"
        assert run_hunl("match", spec, "always-call", "--hands", 12, "--out", "run") == 0
    given = len(model.requests) - 2
    assert f"it: of {given} replies, 2 were unreadable and 1 illegal" in " ".join(
        capsys.readouterr().out.split()
    )
    assert Counter(each["fault"] for each in exchanges()) == {
        None: given - 3,
        "unreadable": 2,
        "illegal": 1,
    }
    assert [len(each["messages"]) for each in exchanges()].count(3) == 2  # the second tries
    assert {(body["model"], body["temperature"]) for body in model.requests} == {("small", 0)}
    row = hunl.report("run").matches[0].as_dict()
    assert (logged_hands(), row["unreadable"], row["illegal"]) == (12, 2, 1)
    assert not any(KEY.encode() in file.read_bytes() for file in Path("run").rglob("*.*"))


def test_a_model_that_hangs_is_asked_again_while_retries_are_left():
    with serving(model := Model({1: "hang", 2: "hang"})) as url:
        spec = f"it=llm:small,url={url}/v1,timeout=0.5,retries="
        with pytest.raises(AgentError, match=r"'it' failed at .*timed out"):
            hunl.match(spec + "0", "always-fold", hands=2, **QUICK)
        assert hunl.match(spec + "9", "always-fold", hands=2, **QUICK).hands == 2
        model.released.set()


@pytest.mark.parametrize(("fault", "cause"), [(401, r"\[key\] is over"), ({}, "not a chat")])
def test_a_model_that_fails_stops_the_run_which_then_resumes(fault, cause):
    with serving(Model({14: fault})) as url:
        spec = f"it=llm:small,url={url}/v1,concurrency=1"
        with pytest.raises(AgentError, match=f"'it' failed at .*{cause}"):
            hunl.match(spec, "always-call", hands=6, out="run", **QUICK)
        assert (logged_hands(), "error" in exchanges()[-1]) == (3, True)
        assert hunl.match(spec, "always-call", hands=6, out="run", **QUICK).hands == 6
    assert len(exchanges()) == 6 * 4 + 1  # only the request that failed is sent again


def test_ctrl_c_waits_for_no_model_and_loses_no_reply():
    def interrupting(*request):
        if next(numbers) == 26:  # in the last hand of each session
            signal.pthread_kill(threading.main_thread().ident, signal.SIGUSR1)
            waits.append(model.released.wait(30))
            return 400, {}
        return model(*request)

    signal.signal(signal.SIGUSR1, signal.default_int_handler)  # a background job ignores SIGINT
    numbers, waits, model = count(1), [], Model({3: "ANSWER: raise 1", 5: "Hm."})
    with serving(interrupting) as url:
        spec = f"it=llm:small,url={url}/v1,concurrency=2,history=1"
        options = {"hands": 8, "session": 4, "out": "run", **QUICK}
        with pytest.raises(KeyboardInterrupt):
            hunl.match(spec, "always-call", **options)
        assert (logged_hands(), waits) == (6, [])
        row = hunl.match(spec, "always-call", **options).as_dict()
        logged = exchanges()
        model.released.set()
    assert (logged_hands(), row["illegal"], row["unreadable"]) == (8, 1, 1)
    early = [each for each in logged if each["where"][-1] not in "37"]
    assert len(early) == 6 * 4 + 1


@pytest.mark.parametrize("key", ["0", "a"])
def test_a_short_key_does_not_garble_a_reply(key, monkeypatch):
    monkeypatch.setenv("OPENAI_API_KEY", key)
    with serving(lambda *_: (200, completion("ANSWER: raise to 300"))) as url:
        assert (
            hunl.make_agent(f"llm:it,url={url}").act(State(), "AsKd", np.random.default_rng(0))
            == 300
        )


def test_a_models_own_prompt_has_the_earlier_hands_of_its_session_alone():
    Path("mine.txt").write_bytes('\ufeff{"cost": "$5"} {cards}\r\n{history}'.encode())
    with serving(model := Model()) as url:
        spec = f"llm:small,url={url}/v1,prompt=mine.txt,history=2,concurrency=1"
        assert hunl.match(spec, "always-call", hands=8, session=4, out="run", **QUICK).session == 4
        Path("mine.txt").write_text("{cards} {history}")
        with pytest.raises(ValueError, match=r"files.* was"):  # one row has one prompt
            hunl.match(spec, "always-call", hands=8, session=4, out="run", **QUICK)
        Path("mine.txt").write_text("{cards} {hsitory}")
        with pytest.raises(ValueError, match=r"mine.txt: \{hsitory\} is none of"):
            hunl.make_agent(spec)
    prompts = [body["messages"][0]["content"] for body in model.requests[::4]]
    assert [text.count("showed") for text in prompts] == [0, 1, 2, 2] * 2
    assert re.match(r'\{"cost": "\$5"\} \w\w \w\w\n', prompts[0])


@pytest.mark.parametrize(
    ("reply", "read"),
    [
        ("Folding is weak.\nANSWER: call", (CALL, True)),
        ("answer: fold. No, wait. **Final Answer**: `Raise to $1,500`", (1800, True)),
        ("ANSWER: all in!", (20000, True)),
        ("Fold.", (FOLD, True)),
        ("ANSWER: I will fold to a bet of 50.", (FOLD, True)),
        ("ANSWER: check", (FOLD, False)),
        ("ANSWER: raise 250", (700, False)),
        ("ANSWER: raise to 99999", (20000, False)),
        *((f"ANSWER: {text}", None) for text in ("raise 3bb", "bet 50%", "raise 2.5x", "raise")),
        *((text, None) for text in ("", "Call me Ishmael", "ANSWER: fold, check, call", "1")),
    ],
)
def test_a_reply_is_read_as_the_nearest_legal_action(reply, read):
    assert read_reply(reply, State.from_acpc("r300c/r500", "Ks7d2c")) == read


def test_the_manual_shows_the_real_prompt():
    assert DEFAULT_PROMPT.split() == (
        (ROOT / "docs/players.md").read_text().split("```text")[1].split("```")[0].split()
    )
