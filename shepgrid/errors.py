"""The errors that users see, and helpers to word them."""

from collections.abc import Iterable
from itertools import islice


class ShepgridError(ValueError):
    """The data or a file cannot be used. The message names the cause and the fix."""


class UsageError(ShepgridError):
    """The options are wrong, whatever the data."""


def counted(number: int, noun: str, plural: str | None = None) -> str:
    """Put a number before its noun.

    >>> counted(1, "row"), counted(1200, "row")
    ('1 row', '1,200 rows')
    """
    return f"{number:,} {noun if number == 1 else plural or noun + 's'}"


def listed(items: Iterable[object], most: int = 5) -> str:
    """List the first few items.

    >>> listed(range(9), most=3)
    '0, 1, 2, ...'
    """
    words = [str(item) for item in islice(items, most + 1)]
    return ", ".join(words if len(words) <= most else [*words[:most], "..."])
