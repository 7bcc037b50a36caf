"""Agent specs: `name,key=value`, `my_bot.py:MyAgent` and `my.module:factory,key=value`."""

import ast
import os
import re
import warnings
from typing import Any, NamedTuple

MAX_SPEC = 4096
"""The most characters in a spec."""

# Matches a bracket, or `,key=` together with its value if that is in quotes. So nothing inside
# quotes is taken for a bracket or a key.
_TOKEN = re.compile(
    r""",\s*([A-Za-z_][\w-]*)\s*=(?:\s*(?:'[^']*'|"[^"]*")(?=\s*(?:,|]|$)))?|[][]"""
)
_WORDS = {"true": True, "false": False, "none": None, "inf": float("inf")}


class Spec(NamedTuple):
    """A spec, split into its parts."""

    head: str  # a built-in agent's name, `file.py:name` or `module:name`
    options: dict[str, str]  # the values as they were typed

    @classmethod
    def parse(cls, text: str) -> "Spec":
        """Split at each `,key=`. A value may hold commas, and in [brackets] or quotes even `,key=`.

        Raises ValueError for too long a spec, a repeated option, or an unclosed bracket that
        hides an option.

        >>> Spec.parse("lbr,target=[random,bets=1,2],setting=F,C")
        Spec(head='lbr', options={'target': '[random,bets=1,2]', 'setting': 'F,C'})
        """
        if len(text) > MAX_SPEC:
            raise ValueError(f"a spec has at most {MAX_SPEC:,} characters, not {len(text):,}")
        text = text.lstrip("\ufeff").strip()
        marks = _option_marks(text)
        ends = [mark.start() for mark in marks] + [len(text)]
        options = {}
        for mark, end in zip(marks, ends[1:], strict=True):
            key = mark[1].replace("-", "_")
            if key in options:
                raise ValueError(f"the option {key!r} is given twice in {text!r}")
            options[key] = text[mark.end(1) : end].partition("=")[2].strip()
        return cls(text[: ends[0]].strip(), options)

    def __str__(self) -> str:
        return self.head + "".join(f",{key}={text}" for key, text in self.options.items())


def _option_marks(text: str) -> list[re.Match[str]]:
    """Each `,key=` that is outside all brackets and quotes."""
    marks, depth, hidden = [], 0, None
    for token in _TOKEN.finditer(text):
        if not token[1]:
            depth = depth + 1 if token[0] == "[" else max(depth - 1, 0)
            hidden = hidden if depth else None
        elif depth:
            hidden = token[1]
        else:
            marks.append(token)
    if hidden:
        raise ValueError(f"a '[' that is never closed hides the option {hidden!r} in {text!r}")
    return marks


def parse_value(text: str) -> Any:
    """A Python literal if it reads as one, and otherwise the text itself.

    >>> parse_value("0.5,inf"), parse_value("true"), parse_value("runs/best.pt")
    ((0.5, inf), True, 'runs/best.pt')
    """
    try:
        with warnings.catch_warnings(action="ignore"):  # Python warns about text such as 1or2
            # The parentheses keep 7#best as text: a comment would swallow the closing one.
            literal = ast.parse(f"({text})", mode="eval")
        return ast.literal_eval(_Words().visit(literal)) if text else text
    except (ValueError, TypeError, SyntaxError, OverflowError, RecursionError, MemoryError):
        return text


def parse_path(text: str) -> str:
    """An option as a path. Unlike `parse_value`, it keeps a name that looks like a number.

    >>> parse_path("1.10"), parse_path("'a,b=c'")
    ('1.10', 'a,b=c')
    """
    value = parse_value(text)
    return os.path.expanduser(value if isinstance(value, str) else text)  # noqa: PTH111


def unbracketed(text: str) -> str:
    """A spec that is another spec's option, without the brackets that may enclose it."""
    return text[1:-1] if text.startswith("[") and text.endswith("]") else text


class _Words(ast.NodeTransformer):
    """Turns the names true, false, none and inf into constants."""

    def visit_Name(self, node: ast.Name) -> ast.expr:
        word = node.id.lower()
        return ast.Constant(_WORDS[word]) if word in _WORDS else node
