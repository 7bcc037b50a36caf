"""Any name stays text, as a reader of each format sees it."""

import csv
import io
import re
import shlex
from xml.etree import ElementTree

import markdown
from hypothesis import given, settings
from hypothesis import strategies as st
from rich.cells import cell_len

from hunl.reports.formats.csv import to_csv
from hunl.reports.formats.html import to_html
from hunl.reports.formats.latex import to_latex
from hunl.reports.formats.markdown import to_markdown
from hunl.reports.formats.text import to_text
from hunl.reports.names import printable, slug
from hunl.reports.table import Table

PIECES = [
    *"ab1 \t\r\n\0\"'`=+-@,;:.!#$%&~^_*|/\\<>()[]{}é♠\u202e",
    *("--", "..", "](x)", "][1]", "&amp;", "<b>", "<http://x.y>", r"\input{x}", "^^5c", "$$"),
]
names = given(st.lists(st.sampled_from(PIECES), min_size=1, max_size=8).map("".join))


def table_of(name):
    return Table("Title", ["Agent", name], [[name, "1"]], [])


@names
@settings(max_examples=150)
def test_markdown(name):
    html = markdown.markdown(to_markdown(table_of(name)), extensions=["tables"])
    page = ElementTree.fromstring(f"<page>{html.replace('&emsp;', '  ')}</page>")
    cells = [*page.iter("th"), *page.iter("td")]
    assert not any(map(len, cells))  # no element inside a cell
    shown = printable(name).strip()
    assert [(cell.text or "").strip() for cell in cells] == ["Agent", shown, shown, "1"]


def test_markdown_of_ordinary_names_has_no_escapes():
    names = ["ppo_v2", "runs/my_bot.py:Bot,lr=1e-3", "R&D", "a~b", "$5"]
    text = to_markdown(Table("Title", ["Agent", "x"], [[name, "1"] for name in names], []))
    assert all(f"| {name} " in text for name in names)


@given(st.integers(1, 12), st.integers(1, 150), st.sampled_from(["a", "a b", "♠字"]))
@settings(max_examples=40)
def test_text_fits_80_columns_and_keeps_every_number(columns, length, piece):
    name, cells = (piece * length)[:length], [f"-{n},234 ± 1,567 †" for n in range(columns)]
    text = to_text(Table("T " * 60, ["Agent", *[name] * columns], [[name, *cells]], ["n " * 90]))
    assert max(map(cell_len, text.splitlines())) <= 80
    assert all(cell in text for cell in cells)


@names
def test_no_control_character_reaches_the_terminal(name):
    assert to_text(Table(name, [name], [[name]], [name])).replace("\n", "").isprintable()


def test_a_long_command_still_runs_when_it_is_pasted():
    words = ["hunl", "ask", "my bot.py:Bot,weights=" + "w" * 30, "r300c/" * 7, "--board", "Ks7d2c"]
    text = to_text(Table("Title", ["Spots"], [["  " + shlex.join(words)]], []))
    assert max(map(len, text.splitlines())) <= 80
    assert shlex.split("\n".join(text.splitlines()[4:-1]).replace("\\\n", "")) == words


@names
def test_html(name):
    cells = ElementTree.fromstring(to_html(table_of(name))).iter("th")
    assert [cell.text or "" for cell in cells] == [
        "Agent",
        printable(name),
        printable(name.strip()),
    ]


@names
def test_latex(name):
    body = to_latex(table_of(name)).partition("\\midrule\n")[2].partition("\n\\bottomrule")[0]
    row = re.sub(r" & 1? \\\\(\[-2pt]\n)?", "", body)  # a long name takes several lines
    symbols = "backslash|asciicircum|asciitilde|asciigrave|less|greater|bar"
    harmless = rf"\\[&%$#_{{}}]|\\text({symbols})\{{\}}|\\texttt\{{\\char34\}}|\\quad |\{{[\[*]?\}}"
    rest = re.sub(rf"^\$-\$|{harmless}", "x", row)
    assert not re.search(r"""[\\{}$&#^_~%<>|`"\[*\n\r\0]|--""", rest)


@names
def test_csv(name):
    text = to_csv([{"agent": name, "mbb": -1.5}])
    _, (cell, number) = csv.reader(io.StringIO(text, newline=""))
    assert cell in (name, "'" + name)
    assert not cell.lstrip().startswith(("=", "+", "-", "@"))
    assert number == "-1.5"


@names
def test_paths(name):
    assert re.fullmatch("[A-Za-z0-9][A-Za-z0-9-]{0,59}", slug(name * 30))
