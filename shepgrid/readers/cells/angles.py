"""Degrees, minutes and seconds in their usual spellings, and the points of the compass."""

import re
from typing import NamedTuple

from shepgrid.readers.cells.numbers import tidied

_PART = r"[0-9]{1,2}(?:[.,][0-9]+)?"
_ANGLE = re.compile(
    r"(?P<before>[NSEWOnsew]?) ?(?P<sign>[-+]?) ?(?P<degrees>[0-9]{1,3}(?:[.,][0-9]+)?)"
    rf"(?:(?: ?(?:[°º˚d:_-]|deg) ?| )(?P<minutes>{_PART})"
    rf"(?:(?: ?(?:['′´`m:_-]|min) ?| )(?P<seconds>{_PART}) ?(?:[\"″”]|['′´]{{2}}|sec)?| ?(?:['′´`m]|min))?"
    r"| ?(?:[°º˚d]|deg))?"
    r" ?(?P<after>[NSEWOnsew]?)"
)
_PACKED = re.compile(r"(?:([0-9]{2,3})([0-9]{2})([0-9]{2})|([0-9]{2,3})([0-9]{2}))([.,][0-9]+)? ?([NSEWO])")
_COMPASS = "N", "NNE", "NE", "ENE", "E", "ESE", "SE", "SSE", "S", "SSW", "SW", "WSW", "W", "WNW", "NW", "NNW"
_NO_DIRECTION = re.compile(r"c|calm[aeo]?|still|windstille|vrb|var|variable", re.IGNORECASE)


class Angle(NamedTuple):
    degrees: float
    hemisphere: str
    """N, S, E, W or O, if one was written. O leaves the sign to the caller, as it depends on the language."""


def parse_angle(cell: str) -> Angle | None:
    """The angle, negative to the south and west, or None if the cell is not one.

    >>> parse_angle("7°45'"), parse_angle("-0:30:00"), parse_angle("41 15 36 S")
    (Angle(degrees=7.75, hemisphere=''), Angle(degrees=-0.5, hemisphere=''), Angle(degrees=-41.26, hemisphere='S'))
    """
    # In 41d15m36s the last letter is the seconds' mark, not south.
    text = re.sub(r"(m ?[0-9.,]+ ?)s", r'\1"', " ".join(tidied(cell).split()))
    match = _ANGLE.fullmatch(text)
    if not match or (match["before"] and match["after"]):
        return None
    *whole, last = (part.replace(",", ".") for part in match.group("degrees", "minutes", "seconds") if part)
    parts, hemisphere = [float(part) for part in (*whole, last)], (match["before"] or match["after"]).upper()
    if "." in "".join(whole) or max(parts[1:], default=0) > 60 or (match["sign"] == "-" and hemisphere in ("N", "E")):
        return None
    size = sum(part / 60**place for place, part in enumerate(parts))
    return Angle(-size if match["sign"] == "-" or hemisphere in ("S", "W") else size, hemisphere)


def compass_bearing(cell: str) -> float | None:
    """The degrees of one of the sixteen points, in English letters or words.

    >>> [compass_bearing(cell) for cell in ("NW", "ssw", "North-northeast", "NO")]
    [315.0, 202.5, 22.5, None]
    """
    letters = re.sub(r"(N)ORTH|(S)OUTH|(E)AST|(W)EST|[-_ .]", r"\1\2\3\4", tidied(cell).upper())
    return 22.5 * _COMPASS.index(letters) if letters in _COMPASS else None


def is_calm(cell: str) -> bool:
    """Whether the cell says that the wind has no direction, being calm or variable."""
    return bool(_NO_DIRECTION.fullmatch(tidied(cell)))


def unpacked_angle(cell: str) -> str:
    """Part the digits of DDMMSS or DDMM, if a hemisphere follows them.

    >>> unpacked_angle("0034041W"), unpacked_angle("4807.038N"), unpacked_angle("48.5N")
    ('003:40:41W', '48:07.038N', '48.5N')
    """
    if not (match := _PACKED.fullmatch(cell.strip())):
        return cell
    *parts, fraction, hemisphere = match.groups("")
    return ":".join(filter(None, parts)) + fraction + hemisphere
