"""A warning for any flag that takes one value and is given several."""

import warnings
from collections import Counter
from typing import Any

from typer import Context
from typer.core import TyperCommand

_KEY = "hunl.repeated_flags"


class WarningCommand(TyperCommand):
    """A command that warns when a flag is repeated and only its last value is used."""

    # `ctx` is `Any`, as its class is click's in some versions of typer and typer's own in others.
    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        # Only the parser sees every use of a flag. It empties its argument, so it gets a copy.
        values, _, uses = self.make_parser(ctx).parse_args(list(args))
        for flag, count in Counter(uses).items():
            if count > 1 and not flag.multiple:
                last = values[str(flag.name)]
                shown = f", {last[:40]!r}," if isinstance(last, str) else ""
                names = " or ".join(flag.opts)
                text = f"{names} is given {count} times: only the last{shown} is used"
                ctx.meta.setdefault(_KEY, []).append(text)
                warnings.warn(text, stacklevel=1)
        return super().parse_args(ctx, args)


def repeated_flag_warnings(context: Context) -> list[str]:
    """The warnings about repeated flags, for a command that lists its warnings in its result.

    They are issued before the command starts, so the command cannot catch them itself.
    """
    return list(context.meta.get(_KEY, ()))
