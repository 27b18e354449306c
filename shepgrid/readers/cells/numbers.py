"""The ways in which a cell can spell a number, or the lack of one."""

import re
from collections.abc import Iterable

MISSING = frozenset(
    ("", "na", "n/a", "n.a.", "#n/a", "#nv", "<na>", "nan", "-nan", "null", "\\n", "none", "nodata", "no data")
) | {"miss", "missing", "m", "k.a.", "s/d", "-", "--", "---", "–", "—", ".", "..", "...", "?", "*", "**", "***"}
TRACE = frozenset(("t", "tr", "trace", "ip"))

_TIDY = str.maketrans({"−": "-", "–": "-", "\xa0": " ", "\u202f": " ", "\u2009": " ", "’": "'", "\u200b": None})
_PATTERNS = {
    mark: re.compile(
        rf"([-+]?(?:[0-9]+|[1-9][0-9]{{0,2}}(?:[{group} '][0-9]{{3}})+)?)"
        rf"(?:[{mark}]([0-9]*))?(?:[eEdD]([-+]?[0-9]+))? ?%?"
    )
    for mark, group in (".,", ",.")
}
_PLAIN = re.compile(r"-?[0-9]+(?:\.[0-9]*)?")


class Numeral(str):
    """The spelling of a cell that its source holds as a number. No decimal mark applies to it, and it shows none."""

    __slots__ = ()


def tidied(cell: str) -> str:
    return (cell if cell.isascii() else cell.translate(_TIDY)).strip()


def is_missing(cell: str) -> bool:
    return tidied(cell).lower() in MISSING


def parse_number(cell: str, mark: str) -> float | None:
    """The number, given the decimal mark, or None if the cell is not one.

    >>> parse_number("1,234.5", "."), parse_number("−1 234,5", ","), parse_number("1,5", ".")
    (1234.5, -1234.5, None)
    """
    if isinstance(cell, Numeral):
        return float(cell)
    match = _PATTERNS[mark].fullmatch(tidied(cell))
    if not match or not (match[1].lstrip("-+") or match[2]):
        return None
    return float(f"{re.sub('[^-0-9]', '', match[1])}.{match[2] or ''}e{match[3] or 0}")


def is_number(cell: str) -> bool:
    if _PLAIN.fullmatch(cell):  # a table with a column for each station is asked of a hundred thousand cells
        return True
    return parse_number(cell, ".") is not None or parse_number(cell, ",") is not None


def certain_mark(cells: Iterable[str]) -> str | None:
    """The decimal mark that most of the cells which allow only one are written with.

    >>> certain_mark(["1,234", "7"]), certain_mark(["1,234", "0,5"]), certain_mark(["1,234,567"])
    (None, ',', '.')
    """
    balance, seen = 0, 0
    for cell in cells:
        if ("," in cell or "." in cell) and not isinstance(cell, Numeral):
            vote = (parse_number(cell, ".") is not None) - (parse_number(cell, ",") is not None)
            balance, seen = balance + vote, seen + abs(vote)
            if seen == 200:
                break
    return None if not seen else "." if balance >= 0 else ","
