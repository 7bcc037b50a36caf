import bz2
import gzip

import pytest

from hunl import Game
from hunl.histories.gamedef import read_game
from hunl.histories.replay import replay
from hunl.histories.report import ReplayReport
from hunl.histories.text import MAX_LINE, open_lines
from tests.histories.samples import GAME, LOG, PHH, PHHS

FORMS = {
    "plain": str.encode,
    "utf-8 with a mark": lambda text: text.encode("utf-8-sig"),
    "crlf": lambda text: text.replace("\n", "\r\n"),
    "cr": lambda text: text.replace("\n", "\r"),
    "no last newline": str.rstrip,
    "blank lines": lambda text: "\n \n" + text.replace("\n", "\n\t\n\n"),
    "padding": lambda text: text.replace("\n", " \n\t"),
    "comments": lambda text: "# start\n" + text.replace("\n", " # a: b|c\n# it's [1]\n"),
    "a latin-1 comment": lambda text: b"# caf\xe9\n" + text.encode(),
    "gzip": lambda text: gzip.compress(text.encode()),
    "gzip in two members": lambda text: b"".join(
        gzip.compress(part.encode()) for part in (text[:30], text[30:])
    ),
    "all at once": lambda text: gzip.compress(text.replace("\n", "\r\n\r\n").encode("utf-8-sig")),
}


@pytest.mark.parametrize("form", FORMS)
def test_every_format_reads_the_same_in_every_form(saved, form):
    write = FORMS[form]
    assert read_game(saved(write(GAME))) == Game.preset("hulh")
    assert replay(saved(write(LOG)), Game()) == ReplayReport(3, [], {"ann": -20250, "bob": 20250})
    assert replay(saved(write(PHH))) == ReplayReport(1, [], {"ann": -300, "bob": 300})
    assert replay(saved(write(PHHS))) == ReplayReport(2, [], {"ann": -290, "bob": 290})


def test_only_line_endings_count_as_lines(saved):
    with open_lines(saved("a\u2028b\x0c\r\n\n\ufeffc")) as lines:
        assert list(lines) == [(1, "a\u2028b\x0c"), (2, ""), (3, "c")]


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (LOG.replace("ann", "ané").encode("latin-1"), "line 2: not UTF-8"),
        (b"\x89PNG\r\n\x1a\n\0\0", "line 1: not UTF-8"),
        *((LOG.encode(name), "not UTF-8") for name in ("utf-16", "utf-16-le", "utf-16-be")),
        (gzip.compress(LOG.encode())[:-12], "gzip data is damaged or cut short"),
        (b"\x1f\x8b" + b"x" * 30, "gzip data is damaged or cut short"),
        (b"PK\x03\x04\x14\0", "unpack the file"),
        (bz2.compress(LOG.encode()), "unpack the file"),
        (LOG + "c" * (MAX_LINE + 1), "line 6: longer than the limit of 65,536"),
        ("", "holds no hands"),
        ("# only a comment\n", "holds no hands"),
        ("PokerStars Hand #1", "line 1: 'PokerStars Hand #1' starts neither"),
    ],
    ids=range(13),
)
def test_unreadable_files_name_the_path_and_the_cause(saved, content, cause):
    path = saved(content)
    with pytest.raises(ValueError, match=cause) as error:
        replay(path)
    assert str(error.value).startswith(f"{path}: ")


def test_a_line_may_reach_the_limit(saved):
    assert replay(saved("#" * MAX_LINE + "\r\n" + LOG)).hands == 3
