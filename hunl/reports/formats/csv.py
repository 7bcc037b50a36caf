"""Results as CSV, with their numbers unrounded."""

import csv
import io
import re
from typing import Any


def to_csv(rows: list[dict[str, Any]]) -> str:
    """A header with the first row's keys, and then one line for each row."""
    text = io.StringIO()
    writer = csv.writer(text)
    writer.writerow(rows[0])
    writer.writerows([_csv_cell(value) for value in row.values()] for row in rows)
    return text.getvalue()


def _csv_cell(value: Any) -> Any:
    """Text that a spreadsheet would run as a formula gets an apostrophe in front."""
    if isinstance(value, tuple | list):
        return ",".join(map(str, value))
    return "'" + value if isinstance(value, str) and re.match(r"\s*[=+\-@]", value) else value
