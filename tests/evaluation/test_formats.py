"""Any name stays text, as a reader of each format sees it."""

import csv
import io
import re
from xml.etree import ElementTree

import markdown
from hypothesis import given, settings
from hypothesis import strategies as st

from hunl.evaluation.reports.formats.csv import to_csv
from hunl.evaluation.reports.formats.latex import to_latex
from hunl.evaluation.reports.formats.markdown import to_markdown
from hunl.evaluation.reports.names import printable, slug
from hunl.evaluation.reports.table import Table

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


@names
def test_latex(name):
    row = to_latex(table_of(name)).splitlines()[7].removesuffix(r" & 1 \\")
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
