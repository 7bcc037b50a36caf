"""Results as CSV, with their numbers unrounded."""

import csv
import io
import re
from typing import Any


def to_csv(rows: list[dict[str, Any]]) -> str:
    """One row of numbers for each result."""
    text = io.StringIO()
    writer = csv.writer(text)
    writer.writerow(rows[0])
    writer.writerows([_csv_cell(value) for value in row.values()] for row in rows)
    return text.getvalue()


def _csv_cell(value: Any) -> Any:
    """Text is kept from running as a formula."""
    if isinstance(value, tuple | list):
        return ",".join(map(str, value))
    return "'" + value if isinstance(value, str) and re.match(r"\s*[=+\-@]", value) else value
