"""Agent specs: `name,key=value`, `my_bot.py:MyAgent` and `my.module:factory,key=value`."""

import ast
import hashlib
import importlib
import re
import sys
from pathlib import Path
from types import ModuleType
from typing import Any, NamedTuple

from hunl.agents.checked import describe

_OPTION = re.compile(r",\s*([A-Za-z_][\w-]*)\s*=")
_WORDS = {"true": True, "false": False, "none": None, "inf": float("inf")}


class Spec(NamedTuple):
    head: str
    options: dict[str, str]

    @classmethod
    def parse(cls, text: str) -> "Spec":
        """Split at each `,key=`. So a value may hold commas, and in [brackets] whole specs.

        >>> Spec.parse("lbr,target=[random,bets=1,2],setting=F,C")
        Spec(head='lbr', options={'target': '[random,bets=1,2]', 'setting': 'F,C'})
        """
        marks = [
            mark
            for mark in _OPTION.finditer(text)
            if text.count("[", 0, mark.start()) <= text.count("]", 0, mark.start())
        ]
        ends = [mark.start() for mark in marks] + [len(text)]
        options = {}
        for mark, end in zip(marks, ends[1:], strict=True):
            key = mark[1].replace("-", "_")
            if key in options:
                raise ValueError(f"the option {key!r} is given twice in {text!r}")
            options[key] = text[mark.end() : end].strip()
        return cls(text[: ends[0]].strip(), options)


def parse_value(text: str) -> Any:
    """A Python literal if it reads as one, and otherwise the text itself.

    >>> parse_value("0.5,1"), parse_value("true"), parse_value("runs/best.pt")
    ((0.5, 1), True, 'runs/best.pt')
    """
    if text.lower() in _WORDS:
        return _WORDS[text.lower()]
    try:
        return ast.literal_eval(text)
    except (ValueError, TypeError, SyntaxError):
        return text


def import_object(head: str) -> Any:
    """The object that `file.py:name` or `module:name` points to."""
    source, _, name = head.rpartition(":")
    is_file = source.endswith(".py")
    if is_file and not Path(source).expanduser().is_file():
        raise ValueError(f"the agent file {source!r} does not exist")
    try:
        module = _import_file(Path(source).expanduser()) if is_file else _import_module(source)
    except (Exception, SystemExit) as error:
        raise ValueError(f"importing {source!r} raised {describe(error)}") from error
    if not hasattr(module, name):
        raise ValueError(f"{source!r} defines no {name!r}")
    return getattr(module, name)


def _import_module(name: str) -> ModuleType:
    _allow_imports_from(Path.cwd())
    return importlib.import_module(name)


def _import_file(path: Path) -> ModuleType:
    path = path.resolve()
    # Named by path and content: two files may share a stem, and a notebook user edits one.
    name = "hunl_agent_" + hashlib.sha256(bytes(path) + path.read_bytes()).hexdigest()[:16]
    if name not in sys.modules:
        _allow_imports_from(path.parent)
        module = ModuleType(name)
        module.__file__ = str(path)
        sys.modules[name] = module  # dataclasses look their module up while it runs
        try:
            exec(compile(path.read_bytes(), path, "exec"), module.__dict__)
        except BaseException:
            del sys.modules[name]
            raise
    return sys.modules[name]


def _allow_imports_from(folder: Path) -> None:
    """Last on the path, so that a user's `random.py` hides no library."""
    if str(folder) not in sys.path:
        sys.path.append(str(folder))
