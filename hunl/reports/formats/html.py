"""Tables as HTML, in which agents' names stay text."""

import html

from rich.cells import cell_len

from hunl.reports.names import printable
from hunl.reports.table import Table

_ON_ONE_LINE = ' style="white-space:nowrap"'
_LEAST_LABEL, _LONGEST_WORD, _GAP = 11, 16, 2  # in characters. A longer word may break anywhere


def text(words: object) -> str:
    """Safe inside an element, and inside an attribute in quotes."""
    return html.escape(printable(str(words)))


def to_html(table: Table) -> str:
    """Its few styles are inline, since a notebook has no style sheet of ours.

    The page's style sheet reads `--characters` and `data-column`, to stack a wide table.
    """
    header = "".join(f'<th scope="col">{text(cell)}</th>' for cell in table.header)
    rows = []
    for label, *cells in table.rows:
        is_part = label.startswith("  ")
        style = "text-align:left;font-weight:normal" + ";padding-left:2em" * is_part
        others = "".join(
            f'<td data-column="{text(column)}"{_ON_ONE_LINE * _is_figure(cell)}>{text(cell)}</td>'
            for column, cell in zip(table.header[1:], cells, strict=True)
        )
        row = f'<th scope="row" style="{style}">{text(label.strip())}</th>{others}'
        rows.append(f'<tr class="part">{row}</tr>' if is_part else f"<tr>{row}</tr>")
    notes = "".join(f"<p><small>{text(note)}</small></p>" for note in table.notes)
    return (
        f'<div class="table" data-name="{text(table.name)}" style="--characters:{_width(table)}">'
        f'<table><caption style="caption-side:top;text-align:left">{text(table.title)}</caption>'
        f"<thead><tr>{header}</tr></thead><tbody>{''.join(rows)}</tbody></table>{notes}</div>"
    )


def _is_figure(cell: str) -> bool:
    return not any(map(str.isalpha, cell))


def _width(table: Table) -> int:
    """The fewest characters in which it reads well, if text wraps and figures do not."""

    def narrowest(cell: str) -> int:
        if _is_figure(cell):
            return len(cell)
        return min(max(map(cell_len, cell.split())), _LONGEST_WORD)

    first, *rest = (max(map(narrowest, it)) for it in zip(table.header, *table.rows, strict=True))
    return sum(width + _GAP for width in (max(first, _LEAST_LABEL), *rest))
