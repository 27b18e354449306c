"""Checking what the columns' names suggest against their content, and against each other."""

import logging
import re
from collections.abc import Sequence
from dataclasses import replace

from shepgrid.options import ReadOptions
from shepgrid.readers.cells.column_names import (
    BRACKETS,
    DATE_PARTS,
    LETTERED_AXIS,
    date_parts_in_a_row,
    role_of,
    words_of,
)
from shepgrid.readers.cells.non_detects import limit_of
from shepgrid.readers.cells.numbers import is_missing, parse_number
from shepgrid.readers.table import Column, Table, text_of
from shepgrid.readers.tables.qualifiers.filled import with_filled_marked

log = logging.getLogger(__name__)

_SAMPLE = 200
_SHORT_TIMES = {"mo": 12, "dy": 366, "hr": 24, "dia": 366, "tag": 366, "data": float("inf")}
"""Names that also mean molybdenum, dysprosium, humidity, a diameter and so on, and how far each counts as a time."""
_ELEMENT = re.compile(
    r"(A[glsu]|B[aeir]|C[adelorsu]|E[ru]|Fe|G[ade]|H[fg]|L[aiu]|M[gn]|N[abdi]|P[bdt]|Rb|S[bceimnr]|T[abehil]|Yb|Z[nr])"
    r"(?![a-z])"
)
_CONTENT = re.compile(r"pp[mbt]|%|[mµμun]?g ?/ ?(k?g|l|t)", re.I)
_PARTNERS = {"x": "y", "y": "x", "e": "n", "n": "e"}
_OF_A_COORDINATE = re.compile(r"err(or)?|unc\w*|acc\w*|prec\w*|sd|std\w*|sig(ma)?|res\w*|d|delta|diff|offset|min|sec")
_TOLERATED = 0.1


def with_checked_roles(table: Table, options: ReadOptions) -> Table:
    if not table.has_header:
        return table
    table = with_filled_marked(table, options)
    named = [c for c in table.columns if c.declared_role is None and c not in table.geometry]
    roles = {column: "value" for column in named if column.role and _is_measurement(table, column, options)}
    rest = [column for column in table.columns if column not in roles]
    # A small n is a count, and no rival to the value.
    roles |= {column: "flag" if column.name == "n" else "value" for column in _stray_letters(rest) if column in named}
    if not table.geometry and not has_pair({column.role for column in rest}):
        roles |= _coordinates_among_words([column for column in named if column.role is None])
        if not has_pair(set(roles.values())) and len(table.columns) > 2:  # two alone are a curve
            roles |= _lettered_axes([column for column in named if column.role is None])
    in_a_date = (table.columns[index] for index in date_parts_in_a_row([column.name for column in table.columns[:100]]))
    roles |= {column: "time" for column in in_a_date if column in named and column.role is None}
    if not roles:
        return table
    return replace(table, columns=[replace(c, declared_role=roles[c]) if c in roles else c for c in table.columns])


def has_pair(roles: set[str | None]) -> bool:
    return {"lon", "lat"} <= roles or {"x", "y"} <= roles


def _is_measurement(table: Table, column: Column, options: ReadOptions) -> bool:
    if column.role not in ("x", "y", "time"):
        return False
    if any(_CONTENT.fullmatch(unit.strip()) for unit in (*BRACKETS.findall(column.name), column.units or "")):
        return True
    word = " ".join(words_of(column.name))
    if word not in _SHORT_TIMES or " since " in (column.units or ""):
        return False
    cells = _sample(column)
    if any(limit_of(cell) for cell in cells):
        return True
    if not cells or len(numbers := _numbers(cells)) < len(cells) / 2:
        return False
    if word == "dy" and (table.has("dx") or "dy" in (str(key).lower() for key in options.gradient)):
        return True
    others = [other for other in table.columns if other.role == "time" and other is not column]
    has_fractions = sum(not number.is_integer() for number in numbers) > _TOLERATED * len(numbers)
    is_beyond = sum(not 0 <= number <= _SHORT_TIMES[word] for number in numbers) > _TOLERATED * len(numbers)
    if word == "hr":  # hours may have fractions, count on from the start of a run, or be written as 0630
        return (
            bool(others) and is_beyond and any(number % 3 and number % 100 != 30 and number % 100 for number in numbers)
        )
    if has_fractions or (is_beyond and bool(others)):
        return True
    return column.name in ("Mo", "Dy") and _is_element(table, column, others)


def _is_element(table: Table, column: Column, times: Sequence[Column]) -> bool:
    """Among other elements, it is a part of the date only if it stands in one, or the rows need it to differ."""
    if not any(_ELEMENT.match(other.name) for other in table.columns):
        return False
    parts = [
        next((part[0] for part, words in DATE_PARTS.items() if other.name.lower() in words.split()), " ")
        for other in table.columns
    ]
    place = table.columns.index(column)
    if re.search("ymd|dmy|mdy", "".join(parts[max(place - 2, 0) : place + 3])):
        return False
    places = [other for other in table.columns if other.role in ("lon", "lat", "x", "y")]
    keys = [*(places or [other for other in table.columns if other.role == "id"]), *times]
    rows = list(zip(*(other.cells[:20_000].tolist() for other in (column, *keys)), strict=True))
    if len(set(rows)) >= 1.5 * len({row[1:] for row in rows}):
        return False
    if times:
        log.info("%s: %r is read as an element, and not as a part of the date.", table.source, column.name)
    return True


def _stray_letters(columns: Sequence[Column]) -> list[Column]:
    """Such as Y, which is yttrium if it has no X and other columns make a pair."""
    letters = [column for column in columns if column.name.lower() in _PARTNERS and column.role in ("x", "y")]
    names = {column.name for column in letters}

    def has_partner(name: str) -> bool:
        partner = _PARTNERS[name.lower()]
        partner = partner.upper() if name.isupper() else partner
        return partner in names or (partner.swapcase() in names and name.swapcase() not in names)

    strays = [column for column in letters if not has_partner(column.name)]
    return strays if has_pair({column.role for column in columns if column not in strays}) else []


def _coordinates_among_words(columns: Sequence[Column]) -> dict[Column, str]:
    """Pairs such as VL_LONGITUDE and VL_LATITUDE, whose names differ in nothing else."""
    twins: dict[tuple[str, ...], dict[str, Column]] = {}
    for column in columns:
        words = words_of(column.name)
        for word in words:
            role, rest = role_of(word), tuple(other for other in words if other != word)
            is_clear = word.startswith(("lon", "lat", "lng", "easting", "northing"))
            if role and is_clear and not any(map(_OF_A_COORDINATE.fullmatch, rest)) and _may_be(role, column):
                twins.setdefault(rest, {})[role] = column
    return {column: role for pair in twins.values() if has_pair(set(pair)) for role, column in pair.items()}


def _lettered_axes(columns: Sequence[Column]) -> dict[Column, str]:
    """Such as Xlocation and Ylocation."""
    axes = {column: axis[1].lower() for column in columns if (axis := LETTERED_AXIS.match(column.name))}
    return axes if sorted(axes.values()) in (["x", "y"], ["x", "y", "z"]) else {}


def _may_be(role: str, column: Column) -> bool:
    sizes = [abs(number) for number in _numbers(_sample(column))]
    return 2 * sum(size > {"lon": 360, "lat": 90}.get(role, float("inf")) for size in sizes) <= len(sizes)


def _sample(column: Column) -> list[str]:
    cells = map(text_of, column.cells[:: len(column.cells) // _SAMPLE + 1].tolist())
    return [cell for cell in cells if not is_missing(cell)]


def _numbers(cells: Sequence[str]) -> list[float]:
    either = ((parse_number(cell, "."), parse_number(cell, ",")) for cell in cells)
    return [number for point, comma in either if (number := comma if point is None else point) is not None]
