"""Sphinx's settings. The pages are plain Markdown, and the hook below adds what only a site has."""

import inspect
import re
from pathlib import Path

import typer.main
from typer.testing import CliRunner

import hunl
import hunl.solver
from hunl.cli.main import app
from hunl.solver.averages import Averages

project, release = "hunl", hunl.__version__
extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]
# The source folder is the checkout, so that a link is the same in the files and on the site.
include_patterns = ["*.md", "docs/*.md"]
root_doc = "docs/index"
html_theme, html_title, html_show_copyright = "furo", f"hunl {release}", False
html_static_path, html_css_files = ["site.css"], ["site.css"]
myst_heading_anchors = 3
default_role = "code"
autodoc_typehints = "none"  # NumPy's types fill lines, and the docstrings give the shapes
napoleon_use_ivar = True
toc_object_entries_show_parents = "hide"


def contents(index):
    """A hidden table of contents for each section of the index, with the pages that it links to."""
    for section in index.split("\n## ")[1:]:
        pages = "\n".join(map("{0[0]} <{0[1]}>".format, re.findall(r"\[(.*?)\]\((.*?)\)", section)))
        yield f"```{{toctree}}\n:hidden:\n:caption: {section.splitlines()[0]}\n\n{pages}\n```"


def python_reference():
    """Of a class's members, only those that the manual names are public."""
    manual = "".join(page.read_text() for page in Path(__file__).parent.glob("*.md"))
    named = set(re.findall(r"[`.](\w+)", manual))
    for module, names in (
        ("hunl", hunl.__all__),
        ("hunl.solver", hunl.solver.__all__),
        ("hunl.envs.sb3", ["TablesVecEnv"]),
    ):
        yield f"## `{module}`"
        found = __import__(module, fromlist=names)
        for name in sorted(names, key=str.lower):
            thing = getattr(found, name)
            if inspect.isclass(thing):
                # A field has no docstring of its own, and is explained in its class's.
                fields = re.findall(r"^ +(\w+): ", thing.__doc__.partition("Attributes:")[2], re.M)
                inherited = vars(Averages) if thing is hunl.solver.Solver else ()
                members = ", ".join(
                    each
                    for each in (*vars(thing), *inherited)
                    if each in named and each[0] != "_" and each not in fields
                )
                directive = f"autoclass:: {module}.{name}" + f"\n   :members: {members}" * bool(
                    members
                )
            elif callable(thing):
                directive = f"autofunction:: {module}.{name}"
            else:
                directive = f"py:data:: {module}.{name}\n\n   {CONSTANTS[name]}"
            yield f"```{{eval-rst}}\n.. {directive}\n```"


def command_help(command, words=()):
    if words:
        text = CliRunner().invoke(app, [*words, "--help"], prog_name="hunl", env={"COLUMNS": "88"})
        yield f"## `hunl {' '.join(words)}`\n\n```text\n{text.output.strip(chr(10))}\n```"
    for name, subcommand in getattr(command, "commands", {}).items():
        yield from command_help(subcommand, (*words, name))


# A constant has no docstring of its own.
CONSTANTS = {
    "CALL": "The action that checks or calls. Any larger action is a raise to that total.",
    "FOLD": "The action that folds.",
    "HANDS": "[1326, 2]: each hand's two cards. A card is 4 × rank + suit.",
    "OBSERVATION_FIELDS": "The slice of the observation that each field takes, by name.",
    "__version__": "The release.",
    "ALL_IN": "The bet size that stands for the whole stack.",
    "CFR_PLUS": "The update rule of CFR+.",
    "DEEPSTACK": "The update rule of DeepStack's supplement.",
    "MODICUM": "The update rule of Modicum's paper.",
    "UPDATE_RULES": "The update rules, by name.",
    "FASTEST": "The default update rule.",
}


def unbroken(text):
    """A line may not break inside `12 ± 3` or `(200; 1.1)`."""
    gaps = r"(?<=\d) ± (?=\d)|(?<=\d); (?=[\d.]+\))"
    return re.sub(gaps, lambda gap: gap[0].replace(" ", "\N{NO-BREAK SPACE}"), text)


def complete_page(_, name, source):
    source[0] = unbroken(source[0])
    title = source[0].partition("\n")[0]
    if name == root_doc:
        source[0] = "\n\n".join([source[0], *contents(source[0])])
    elif name == "docs/reference":
        source[0] = "\n\n".join([title, *python_reference()])
    elif name == "docs/commands":
        source[0] = "\n\n".join([title, *command_help(typer.main.get_command(app))])


def plain_defaults(_app, _kind, _name, _thing, _options, signature, returns):
    """A default that is a class, a function or the default rule gets a short name, not its repr."""
    if signature:
        signature = re.sub(r"rule=UpdateRule\(.*?\)", "rule=FASTEST", signature)
        signature = re.sub(r"<class '[\w.]+\.(\w+)'>", r"\1", signature)
        signature = re.sub(r"<function \S+>|<factory>", "...", signature)
    return signature, returns


def front_page(sphinx, _):
    """The index is in docs/, so the site's root gets a page that leads there."""
    link = f'<meta http-equiv="refresh" content="0; url={root_doc}.html">'
    (Path(sphinx.outdir) / "index.html").write_text(f"<!doctype html><title>hunl</title>{link}\n")


def setup(sphinx):
    sphinx.connect("autodoc-process-signature", plain_defaults)
    sphinx.connect("build-finished", front_page)
    sphinx.connect("source-read", complete_page)
