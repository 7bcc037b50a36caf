"""A run's page in a browser, and its tables in LaTeX."""

import html
import os
import re
import shutil
import subprocess
from html.parser import HTMLParser

import numpy as np
import pytest

import hunl
from hunl.evaluation.attack.leaks.grids import spot_grid
from hunl.game.cards.ranges import GRID_NAMES
from hunl.reports.formats.html import to_html
from hunl.reports.table import Table
from tests.cli.in_process import run_hunl

pytestmark = pytest.mark.filterwarnings("ignore:.*too narrow")

ODD = "<img src=x onerror=alert(1)>&amp;_$"


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    out = tmp_path_factory.mktemp("page") / "run"
    agents = "a/0=equity", "a/1=always-raise", "b/0=always-fold", "b/1=always-call"
    flags = "--game preflop --stacks 10bb --hands 20 --seed 7 --attack --deals 2 --workers 1"
    assert run_hunl("tournament", *agents, *flags.split(), "--out", out) == 0
    return out


class Page(HTMLParser):
    def __init__(self, source):
        super().__init__()
        self.tags, self.tables, self.text, self._name = [], {}, "", None
        self.feed(source)

    def handle_starttag(self, tag, attributes):
        self.tags.append((tag, dict(attributes)))
        self._name = dict(attributes).get("data-name", self._name)

    def handle_data(self, text):
        self.text += text
        self.tables.setdefault(self._name, []).append(text)


def browse(page, scratch, *flags):
    """What Chromium prints, on a page from the disk."""
    browser = shutil.which("chromium") or shutil.which("google-chrome")
    if browser is None:
        pytest.skip("no Chromium is installed")
    flags += (
        "--headless",
        "--disable-gpu",
        "--disable-quic",
        "--no-first-run",
        "--disable-background-networking",
        "--disable-component-update",
        "--disable-sync",
    )
    flags += ("--no-sandbox",) * (hasattr(os, "geteuid") and os.geteuid() == 0)
    command = [browser, *flags, f"--user-data-dir={scratch / 'profile'}", page.as_uri()]
    return subprocess.run(command, capture_output=True, text=True, check=True, timeout=120).stdout


@pytest.fixture(scope="module")
def lbr_page(tmp_path_factory):
    """With LBR's default settings, and figures of five digits. One table is far too wide."""
    out = tmp_path_factory.mktemp("lbr")
    assert run_hunl("lbr", "always-call", "random", "--hands", 8, "--workers", 1, "--out", out) == 0
    header = ["Agent", *(f"opponent-{number}" for number in range(12))]
    row = ["wide", *(f"-{number + 10},345 ± 6,789" for number in range(12))]
    wide = to_html(Table("Wide", header, [row], []))
    return (out / "report.html").read_text().replace("</body>", f"{wide}</body>")


def test_every_cell_is_on_the_paper(lbr_page, tmp_path):
    if shutil.which("pdftotext") is None:
        pytest.skip("Poppler is not installed")
    page, pdf = tmp_path / "page.html", tmp_path / "page.pdf"
    page.write_text(lbr_page.replace("</style>", "@page { size: A4 }</style>"))
    browse(page, tmp_path, f"--print-to-pdf={pdf}", "--no-pdf-header-footer")
    printed = "".join(subprocess.check_output(["pdftotext", "-raw", pdf, "-"], text=True).split())
    cells = set(map(html.unescape, re.findall("<t[dh] [^>]*>([^<]+)", lbr_page)))
    assert len(cells) > 60
    assert sum("[" in cell for cell in cells) == 2  # the lower bounds
    assert [cell for cell in cells if "".join(cell.split()) not in printed] == []


def test_every_cell_is_in_view_on_a_phone(lbr_page, tmp_path):
    """In a frame, since Chromium's window is never that narrow, and the page allows no script."""
    measure = """const page = frames[0].document, cells = [...page.querySelectorAll('td, th')];
        const ends = cells.map(cell => cell.getBoundingClientRect().right);
        document.body.textContent = `${page.documentElement.scrollWidth} ${Math.max(...ends)}`"""
    frame = f'<iframe width=390 onload="{measure}" srcdoc="{html.escape(lbr_page)}"></iframe>'
    (tmp_path / "phone.html").write_text(f'<meta charset="utf-8"><body>{frame}')
    shown = Page(browse(tmp_path / "phone.html", tmp_path, "--dump-dom")).text
    page_width, last_cell = map(float, shown.split())
    assert 300 < last_cell <= page_width <= 390


def test_a_caption_names_lbr_and_the_attack(folder):
    caption = re.search(r"\\caption\{(.*)", (folder / "lbr.tex").read_text())[1]
    assert caption.startswith("Local best response (20 hands) and the solving attack (2 deals)")


def test_a_browser_opens_the_page_alone_and_finds_its_tables(folder, tmp_path):
    alone = shutil.copy(folder / "report.html", tmp_path / "mailed.html")
    page = Page(browse(alone, tmp_path, "--dump-dom"))
    names = {"groups", "group_differences", "matches", "lbr", "attacks", "leaks", "players"}
    assert names <= page.tables.keys()
    assert "750 ± 0" in page.tables["attacks"]
    sources = [found.get("src") or found.get("href") for _, found in page.tags]
    assert {source[:5] for source in sources if source and source[0] != "#"} == {"data:"}
    grids = sum(found.get("class") == "grid" for _, found in page.tags)
    assert grids == sum(len(row.spots) for row in hunl.report(folder).attacks) > 0
    for fact in (
        "hunl tournament a/0=equity",
        "stacks of 10 big blinds",
        "Seed7",
        hunl.__version__,
    ):
        assert fact in page.text


def test_a_merged_page_keeps_the_grids_and_names_stay_text(folder, tmp_path):
    other = hunl.lbr(
        {ODD: "random"},
        ["fc"],
        game="preflop",
        stacks=1000,
        hands=4,
        out=tmp_path / "odd",
        workers=1,
    )
    hunl.report([folder, tmp_path / "odd"], out=tmp_path / "both", raw=False)
    page = Page((tmp_path / "both" / "report.html").read_text())
    assert ODD in page.tables["lbr"]
    assert "raw" not in page.tables["lbr"]
    assert not any("onerror" in found for _, found in page.tags)
    assert any(found.get("title") == "AA: fold 100%; weight 100%" for _, found in page.tags)
    for shown in (other, other.lbr[0]):
        assert ODD in Page(shown._repr_html_()).tables["lbr"]
    assert (
        "exploitability"
        in Page(hunl.exploit("random", game="preflop", stacks=300)._repr_html_()).tables
    )


def test_a_grid_is_what_ask_answers():
    state = hunl.State.from_acpc("r250c/c", "AsAdAh")
    grid, answer = (
        spot_grid(hunl.make_agent("equity"), state),
        hunl.ask("equity", "r250c/c", board="AsAdAh"),
    )
    assert grid.actions == ["check", "bet 375"]
    assert (grid.range[GRID_NAMES.index("AA")], grid.range[GRID_NAMES.index("72o")]) == (-1, 0)
    held = np.flatnonzero(grid.range > 0)
    assert len(held) > 10
    assert grid.strategy[held] == pytest.approx(
        np.array([answer.strategy[GRID_NAMES[c]] for c in held])
    )


@pytest.mark.parametrize("packages", ["booktabs", "booktabs,graphicx"])
def test_the_tables_compile_and_fit_one_of_two_columns(folder, tmp_path, packages):
    if shutil.which("pdflatex") is None:
        pytest.skip("no LaTeX is installed")
    tables = "".join(path.read_text() + r"\clearpage" for path in folder.glob("*.tex"))
    (tmp_path / "paper.tex").write_text(
        rf"\documentclass[twocolumn]{{article}}\usepackage{{{packages}}}"
        rf"\begin{{document}}{tables}\end{{document}}"
    )
    command = ["pdflatex", "-halt-on-error", "-draftmode", "paper.tex"]
    log = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=True).stdout
    assert "tab:hunl-lbr" in (tmp_path / "paper.aux").read_text()
    if "graphicx" in packages:
        assert not re.findall(r"Overfull \\hbox", log)
