"""Degrees, minutes and seconds in their usual spellings."""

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


def unpacked_angle(cell: str) -> str:
    """Part the digits of DDMMSS or DDMM, if a hemisphere follows them.

    >>> unpacked_angle("0034041W"), unpacked_angle("4807.038N"), unpacked_angle("48.5N")
    ('003:40:41W', '48:07.038N', '48.5N')
    """
    if not (match := _PACKED.fullmatch(cell.strip())):
        return cell
    *parts, fraction, hemisphere = match.groups("")
    return ":".join(filter(None, parts)) + fraction + hemisphere
