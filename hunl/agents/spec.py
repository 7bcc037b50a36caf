"""Agent specs: `name,key=value`, `my_bot.py:MyAgent` and `my.module:factory,key=value`."""

import ast
import re
from typing import Any, NamedTuple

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
