import errno
import io
import json

import pytest

from hunl import Game, State, parse_cards
from hunl.cli.live.scoring import print_score
from hunl.histories.replay import replay
from hunl.live.scorebook import Scorebook
from hunl.live.view import View

WON = View(State.from_acpc("r300f"), 1, [(), parse_cards("AsKd")])


def test_a_hand_is_on_disk_before_the_book_is_closed(tmp_path):
    with Scorebook(tmp_path, Game(), 0, ("a", "b")) as book:
        book.record(0, WON)
        assert replay(book.path).players == {"a": 100, "b": -100}


@pytest.mark.parametrize("written", [0, 9, None])
def test_ctrl_c_while_a_hand_is_written_neither_loses_nor_repeats_it(tmp_path, logged, written):
    def interrupted(line):
        del book._write
        book._file.write((line + "\n").encode()[:written])
        raise KeyboardInterrupt

    with Scorebook(tmp_path / "out", Game(), 0, ("a", "b")) as book:
        book.record(0, WON)
        book._write = interrupted
        with pytest.raises(KeyboardInterrupt):
            book.record(1, WON)
    assert (book.hands, book.chips) == (2, 200)
    assert logged() == (2, {"a": 200, "b": -200})


@pytest.mark.parametrize("name", ["a:b|c # d\n", "\udcff", "é\x1b[2J"], ids=range(3))
def test_names_stay_text_and_stay_apart(tmp_path, logged, name):
    with Scorebook(tmp_path / "out", Game(), 0, (name, name)) as book:
        book.record(0, WON)
    assert logged() == (1, {name: 100, name + " (2)": -100})


def test_a_folder_in_use_is_refused(tmp_path):
    (tmp_path / "hands.log").write_text("mine")
    with pytest.raises(ValueError, match="not an empty folder"):
        Scorebook(tmp_path, Game(), 0, ("a", "b"))
    assert (tmp_path / "hands.log").read_text() == "mine"


def test_joined_logs_add_up_even_if_one_was_never_closed(tmp_path):
    with Scorebook(tmp_path / "one", Game(), 0, ("a", "b")) as book:
        book.record(0, WON)
        cut_off = book.path.read_text()
    (tmp_path / "both").write_text(cut_off + book.path.read_text())
    report = replay(tmp_path / "both")
    assert (report.mismatches, report.players) == ([], {"a": 200, "b": -200})


def test_a_failed_write_names_the_log(tmp_path):
    class FullDisk(io.RawIOBase):
        def writable(self):
            return True

        def write(self, data):
            raise OSError(errno.ENOSPC, "No space left on device")

    def names_the_log():
        return pytest.raises(OSError, match=r"^\[Errno 28\] cannot write \S*hands\.log: No space")

    book = Scorebook(tmp_path, Game(), 0, ("a", "b"))
    book._file.close()
    book._file = io.BufferedWriter(FullDisk())
    with names_the_log():
        book._write("# a line")
    with names_the_log(), book:  # closing tries the same bytes again
        pass
    with pytest.raises(OSError, match=r"cannot write .*out.hands\.log"):
        Scorebook(book.path / "out", Game(), 0, ("a", "b"))


@pytest.mark.parametrize(
    ("lines", "cause"),
    [
        (["r300f"] * 50, "all 50 hands gave the same result"),
        (["r300f"] * 49 + ["r300r9000r20000f"], "nearly all the spread comes from 1 of the 50"),
        (["r300f", "f"] * 25, None),
    ],
)
def test_a_score_says_what_its_interval_cannot_rule_out(tmp_path, capsys, lines, cause):
    with Scorebook(tmp_path, Game(), 0, ("a", "b")) as book:
        for number, betting in enumerate(lines):
            book.record(number, View(State.from_acpc(betting), 1, WON.hands))
    print_score(book, as_json=True)
    caveat = json.loads(capsys.readouterr().out)["caveat"]
    print_score(book, as_json=False)
    printed = capsys.readouterr().out
    if cause is None:
        assert caveat is None
        assert "Warning" not in printed
        return
    assert caveat.startswith(cause)
    assert f"Warning: {caveat}\n" in printed
    # A line this common is missing from 50 hands 5% of the time, and can cost a whole stack.
    worth = (1 - 0.05 ** (1 / 50)) * (200_000 + 10 * book.chips / 50)
    assert "1 in 17 hands" in caveat
    assert caveat.endswith(f"up to {worth:,.0f} mbb/g")
