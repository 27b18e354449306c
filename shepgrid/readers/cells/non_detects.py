"""The ways in which a laboratory says that it found less, or more, than it can measure."""

import re

from shepgrid.readers.cells.numbers import is_number, tidied

_WORD = (
    r"(?:n\.?d\.?|b\.?d\.?l?\.?|n\.[nb]\.|non[- ]?detect(?:ed)?|not detected|below (?:detection|lod|loq)(?: limit)?)"
)
_WITHOUT_LIMIT = re.compile(rf"{_WORD}|< ?(?:lo[dqr]|m?[dr]l|p?ql|l[dq]|bg|nw?g)?", re.I)
_WITH_LIMIT = re.compile(rf"(?:{_WORD} ?)?\(?(?:<=?|≤) ?([^()]+?) ?U?\)?|{_WORD} ?\((.+)\)|(.+?) ?(?-i:UJ?)", re.I)
_ABOVE_LIMIT = re.compile(r"(?:>=?|≥) ?(.{1,40})")


def limit_of(cell: str) -> str | None:
    """The detection limit as it is spelled, "" if the cell gives none, or None if the cell is no non-detect.

    >>> [limit_of(cell) for cell in ("<0.5", "ND<0,5", "ND (2)", "0.5 U", "ND", "<LOD", "0.5", "<b>")]
    ['0.5', '0,5', '2', '0.5', '', '', None, None]
    """
    if len(text := tidied(cell)) > 40:
        return None
    if _WITHOUT_LIMIT.fullmatch(text):
        return ""
    match = _WITH_LIMIT.fullmatch(text)
    return limit if match and is_number(limit := match[1] or match[2] or match[3]) else None


def exceeded_limit_of(cell: str) -> str | None:
    """The limit, as it is spelled, that the cell says the truth lies above.

    >>> [exceeded_limit_of(cell) for cell in (">40", "≥ 2,5", "40", ">b")]
    ['40', '2,5', None, None]
    """
    match = _ABOVE_LIMIT.fullmatch(tidied(cell))
    return match[1] if match and is_number(match[1]) else None
