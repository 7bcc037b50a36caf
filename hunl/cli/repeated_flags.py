"""A warning for any flag that takes one value and is given several."""

import warnings
from collections import Counter
from typing import Any

from typer import Context
from typer.core import TyperCommand

_KEY = "hunl.repeated_flags"


class WarningCommand(TyperCommand):
    """A command that says so when the last of a repeated flag wins."""

    # The context is click's in some versions of typer, and typer's own in others.
    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        # Only the parser sees every use of a flag. It empties the list that it is given.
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
    """For a result's list of warnings, since these are raised before the command begins."""
    return list(context.meta.get(_KEY, ()))
