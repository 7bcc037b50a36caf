"""A chart as files, and the colours that all charts share."""

import io
from collections.abc import Sequence
from typing import NamedTuple

COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#000000", "#999999")
"""Okabe and Ito's, which colour-blind readers tell apart. Grey stands in for their yellow."""


class Chart(NamedTuple):
    name: str  # of its files
    description: str  # for a reader who cannot see it
    files: dict[str, bytes]  # by their ending: png, pdf and svg


def stacked_png(charts: Sequence[Chart]) -> bytes:
    """All of them in one picture, one below the other."""
    from PIL import Image

    parts = [Image.open(io.BytesIO(chart.files["png"])) for chart in charts]
    size = max(part.width for part in parts), sum(part.height for part in parts)
    whole, top, content = Image.new("RGB", size, "white"), 0, io.BytesIO()
    for part in parts:
        whole.paste(part, ((size[0] - part.width) // 2, top))
        top += part.height
    whole.save(content, "png")
    return content.getvalue()
