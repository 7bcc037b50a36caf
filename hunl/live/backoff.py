"""How long to wait before asking an HTTP server again."""

from datetime import UTC, datetime
from email.message import Message
from email.utils import parsedate_to_datetime

LONGEST_ASKED_PAUSE = 3600.0  # seconds

_FIRST_PAUSE, _LONGEST_PAUSE = 1.0, 60.0


def backoff(failures: int) -> float:
    """Seconds to pause after so many failures in a row.

    >>> [backoff(failures) for failures in (0, 1, 2, 3, 99)]
    [0.0, 1.0, 2.0, 4.0, 60.0]
    """
    return min(_FIRST_PAUSE * 2.0 ** min(failures - 1, 16), _LONGEST_PAUSE) if failures else 0.0


def asked_pause(headers: Message) -> float:
    """The seconds that `Retry-After` asks for, as a number or a date; 0 if it cannot be read."""
    text = str(headers.get("Retry-After", "")).strip()
    if text.replace(".", "", 1).isdecimal():
        return float(text)
    until = _read_date(text)
    if until is None:
        return 0.0
    # Measure from the server's `Date` header if it sent one, since our clock may differ from its.
    now = _read_date(str(headers.get("Date", ""))) or datetime.now(UTC)
    return max((until - now).total_seconds(), 0.0)


def _read_date(text: str) -> datetime | None:
    try:
        date = parsedate_to_datetime(text)
    except (ValueError, OverflowError):
        return None
    return date if date.tzinfo else date.replace(tzinfo=UTC)
