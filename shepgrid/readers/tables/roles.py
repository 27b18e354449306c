"""Deciding which columns hold the coordinates and the value. Where two readings are plausible, the user decides."""

import logging
import re
from collections.abc import Sequence

import numpy as np

from shepgrid.arrays import Floats
from shepgrid.errors import ShepgridError, listed
from shepgrid.options import ReadOptions
from shepgrid.projection.crs import parse_crs
from shepgrid.readers.cells.column_names import BRACKETS, DIRECTIONS, words_of
from shepgrid.readers.cells.dates import is_date
from shepgrid.readers.cells.numbers import parse_number
from shepgrid.readers.table import Column, Table, factorised, text_of
from shepgrid.readers.tables.columns.groups import group_column
from shepgrid.readers.tables.columns.numeric import holds_numbers, is_blank
from shepgrid.readers.tables.numbering import holds_counts, is_code, may_be_code
from shepgrid.readers.tables.qualifiers.filled import FILLED, marked_values

log = logging.getLogger(__name__)

_SIXTIETHS = {"min", "mins", "minute", "minutes", "minuten", "m"}, {"sec", "secs", "second", "seconds", "sek", "s"}
_OF_THE_LINE = re.compile(r"(survey|flight|track)?(line|track|transect)|part|segment|(shape|st)?(leng|length|len)")
"""The names of fields that number a line or give its length."""
_ACCURACY = re.compile(r"acy|acc(uracy)?|err(or)?|unc(ertainty)?|prec(ision)?|sd|std|sigma|datum")
_SAMPLE = 2000


def coordinate_columns(table: Table, options: ReadOptions) -> list[Column]:
    """x, then y and z if the points have them. With --dem, z may be absent."""
    given = _given(table, options, "x", "y", "z", "id", "time")
    values = [table.find(key, "--value") for key in options.value]
    group = group_column(table, options)
    free = [column for column in table.columns if column not in (*given.values(), *values, group)]
    if options.dims == 1 or (options.dims is None and not options.is_3d and _is_curve(table, given, values, group)):
        axis = given.get("x") or _curve_axis(table, free, not values)
        is_guessed = options.dims is None and "x" not in given and axis.role is None and not axis.quantity.units
        if is_guessed and "time" in given and holds_counts(axis):
            log.warning(
                "%s: %r is taken for the place along a curve. If it numbers stations, give their list to --stations.",
                *(table.source, axis.name),
            )
        return [axis]

    candidates = _horizontal_candidates(table, given, options)
    columns = [given.get(axis) or only(table, candidates[axis], axis, "--x and --y") for axis in "xy"]
    heights = named(free, "z") if options.dem else named(free, "z", "depth")
    heights = _without_copy_of_z(table, heights)
    if "z" in given or (options.is_3d and (heights or not options.dem)):
        columns.append(given.get("z") or only(table, heights, "z", "--z"))
    if len(set(columns)) < len(columns):
        raise ShepgridError(f"{table.source}: --x, --y and --z must name different columns.")
    return columns


def value_columns(
    table: Table, options: ReadOptions, coordinates: Sequence[Column], used: Sequence[Column]
) -> list[Column]:
    if options.value:
        return list(dict.fromkeys(table.find(key, "--value") for key in options.value))
    if options.background is None and (marked := [c for c in marked_values(table) if c not in (*coordinates, *used)]):
        return marked
    taken = {*coordinates, *used, *_given(table, options, "id", "time").values(), group_column(table, options)}
    taken.update(named(table.columns, "sigma", FILLED))
    taken.update(part for column in coordinates for part in angle_parts(table, column))
    taken.update(column for column in named(table.columns, None) if column not in taken and is_code(column))
    free = [column for column in table.columns if column not in taken and holds_numbers(column)]
    if table.lines is not None:
        free = [column for column in free if not _OF_THE_LINE.fullmatch("".join(words_of(column.name)))]
        free = _without_copy_of_z(table, [column for column in named(free, None, "z", "depth") if not is_blank(column)])
        unreadable = [
            c for c in named(table.columns, None) if c not in taken and not holds_numbers(c) and _has_digits(c)
        ]
        # The height of a contour or a sounding is as likely to be the value as any other field is.
        return [only(table, [*free, *unreadable], "value", "--value")]
    plain = [column for column in named(free, None) if len(coordinates) == 1 or not _holds_compact_dates(column)]
    # A column left blank is still the value, if the only other choice is an elevation.
    candidates = [column for column in plain if not is_blank(column)] or plain
    unreadable = [column for column in named(table.columns, None) if column not in taken and _has_digits(column)]
    last_resort = free if len(coordinates) == 1 else named(free, "z", "depth")
    if not candidates and unreadable:
        candidates = unreadable if not last_resort else [*unreadable, *last_resort]
    elif len(candidates) == 1 and len(coordinates) > 1 and _is_doubtful(candidates[0], last_resort):
        if not last_resort:
            log.warning(
                "%s: %r looks like a code. If it is the value, give it to --value.", table.source, candidates[0].name
            )
        candidates = [*last_resort, *candidates]
    return [only(table, candidates or last_resort, "value", "--value")]


def _is_doubtful(value: Column, heights: Sequence[Column]) -> bool:
    """Whether it may be a code, or only says how well a height is known."""
    words = set(words_of(value.name))
    is_of_a_height = any(set(words_of(height.name)[:1]) <= words for height in heights)
    return may_be_code(value) or (is_of_a_height and any(map(_ACCURACY.fullmatch, words)))


def id_column(table: Table, options: ReadOptions) -> Column | None:
    if options.id is not None:
        return table.find(options.id, "--id")
    candidates = [column for column in named(table.columns, "id") + named(table.columns, "name") if column.name.strip()]
    if len(candidates) < 2:
        return next(iter(candidates), None)
    # The code of a country or an agency is shared by many places.
    counts = [_kinds(column) for column in candidates]
    places = max(map(_kinds, named(table.columns, "lon", "lat", "x", "y")), default=0)
    return next(c for c, count in zip(candidates, counts, strict=True) if 2 * count > min(places, max(counts)))


def angle_parts(table: Table, degrees: Column) -> list[Column]:
    """The columns of minutes and seconds that go on with a longitude or latitude."""
    if degrees.role not in ("lon", "lat") or degrees not in table.columns:
        return []
    sixtieths = []
    for column, words in zip(table.columns[table.columns.index(degrees) + 1 :], _SIXTIETHS, strict=False):
        own = set(words_of(column.name))
        if own and own == set(words_of(degrees.name)):  # as in "Lat (deg)" and "Lat (min)"
            own.update(words_of(" ".join(BRACKETS.findall(column.name))))
        if not own & words or not (own - words) <= set(words_of(degrees.name)) or not _holds_whole(degrees):
            break
        sixtieths.append(column)
    return sixtieths


def named(columns: Sequence[Column], *roles: str | None) -> list[Column]:
    return [column for column in columns if column.role in roles]


def only(table: Table, candidates: Sequence[Column], what: str, flags: str) -> Column:
    if len(candidates) == 1:
        return candidates[0]
    if not table.has_header:
        flags = flags if what in ("z", "time") else "--x (east), --y (north) and --value"
        if len(table.columns) == 3 and what in ("x", "y", "value"):
            flags += ": if they are in that order, --x 1 --y 2 --value 3"
        raise ShepgridError(f"{table.source} has no header. {_numbered_rows(table)}Give columns by number to {flags}.")
    if candidates:
        names = listed((column.name for column in candidates), most=12)
        raise ShepgridError(f"{table.source}: the {what} column could be any of {names}. Choose with {flags}.")
    if what in ("x", "y"):
        flags += ", or if the coordinates are in another file, give it to --stations"
    raise ShepgridError(f"{table.source}: no {what} column among {table.names()}. Name it with {flags}.")


def _numbered_rows(table: Table) -> str:
    """Such as "Line 1 has [1] 7.5, [2] 46.1. ". Only the user can tell which is which."""
    shown = ""
    for index, row in enumerate(table.rows[:2]):
        cells = (text_of(column.cells[index]).strip()[:24] for column in table.columns)
        numbered = (f"[{number}] {cell if cell.isprintable() else repr(cell)}" for number, cell in enumerate(cells, 1))
        where = table.name_rows([row])
        shown += f"{where[0].upper()}{where[1:]} has {listed(numbered, most=20)}. "
    return shown


def _kinds(*columns: Column) -> int:
    """How many different rows the columns have, in a sample."""
    stride = len(columns[0].cells) // _SAMPLE + 1
    return len(set(zip(*(map(text_of, column.cells[::stride].tolist()) for column in columns), strict=True)))


def _without_copy_of_z(table: Table, columns: list[Column]) -> list[Column]:
    """Of the Z of lines and a field that says the same, keep the field, unless Z is given for more vertices."""
    z = table.columns[-1]
    if table.lines is None or z.declared_role != "z" or z not in columns:
        return columns
    for column in columns[:-1]:
        numbers = _numbers(table, column)
        heights = z.cells[both := np.isfinite(numbers) & np.isfinite(z.cells)]
        # A field is often rounded, to three decimals or to a float32.
        if both.any() and np.allclose(numbers[both], heights, rtol=1e-6, atol=1e-3 * min(np.ptp(heights), 1)):
            copy = column if np.isnan(numbers).sum() > np.isnan(z.cells).sum() else z
            return [other for other in columns if other is not copy]
    return columns


def _numbers(table: Table, column: Column) -> Floats:
    """NaN for whatever is not a number."""
    if not column.is_text:
        return column.cells
    cells, codes = factorised(column.cells)
    return np.array([parse_number(cell, table.decimal or ".") for cell in cells], np.float64)[codes]


def _given(table: Table, options: ReadOptions, *roles: str) -> dict[str, Column]:
    time = None if options.time == "none" else options.time
    keys = {"x": options.x, "y": options.y, "z": options.z, "id": options.id, "time": time}
    return {role: table.find(key, f"--{role}") for role in roles if (key := keys[role]) is not None}


def _horizontal_candidates(table: Table, given: dict[str, Column], options: ReadOptions) -> dict[str, list[Column]]:
    if table.geometry:
        return {axis: [column] for axis, column in zip("xy", table.geometry, strict=True)}
    taken = {*given.values(), group_column(table, options)}
    free = [column for column in table.columns if column not in taken]
    parts = {part for column in free for part in angle_parts(table, column)}
    free = [column for column in free if column not in parts and not _holds_words(column)]
    geographic = {"x": named(free, "lon"), "y": named(free, "lat")}
    # Some lists give each angle twice: in degrees, and packed as in 485200000.
    geographic = {axis: list(filter(_may_be_degrees, found)) or found for axis, found in geographic.items()}
    plane = {"x": named(free, "x"), "y": named(free, "y")}
    has_lon_lat, has_plane = (all(axis in given or found[axis] for axis in "xy") for found in (geographic, plane))
    is_projected = str(options.src_crs).lower() != "none" and (
        options.src_crs is not None and parse_crs(options.src_crs, "--src-crs").is_projected
    )
    follows_plane = any(given[axis].role == axis for axis in "xy" if axis in given) or (is_projected and has_plane)
    return geographic if has_lon_lat and not follows_plane else plane


def _first_cells(column: Column) -> list[str]:
    return [text for cell in column.cells[:50].tolist() if (text := text_of(cell).strip())]


def _may_be_degrees(column: Column) -> bool:
    sizes = [abs(parse_number(cell, ".") or 0) for cell in _first_cells(column)]
    return 2 * sum(size <= 360 for size in sizes) > len(sizes)


def _holds_words(column: Column) -> bool:
    """As a column of hemispheres does, which may be named like a coordinate."""
    cells = _first_cells(column)
    return bool(cells) and all(cell.lower() in DIRECTIONS for cell in cells)


def _holds_whole(column: Column) -> bool:
    return all(cell.lstrip("-+").isdecimal() for cell in _first_cells(column))


def _holds_compact_dates(column: Column) -> bool:
    cells = _first_cells(column)
    return bool(cells) and all(len(cell) == 8 and cell[:2] in ("19", "20") and is_date(cell) for cell in cells)


def _has_digits(column: Column) -> bool:
    """Whether most cells are numbers with something attached, as in "12 mm" or "<0.1"."""
    cells = [cell for cell in _first_cells(column) if not is_date(cell)]
    return 2 * sum(cell.lstrip("<>~-")[:1].isdecimal() for cell in cells) > len(_first_cells(column))


def _measured(columns: Sequence[Column]) -> list[Column]:
    return [
        column
        for column in columns
        if column.role not in {"id", "name", "flag", "sigma", FILLED} and holds_numbers(column)
    ]


def _is_curve(table: Table, given: dict[str, Column], values: Sequence[Column], group: Column | None) -> bool:
    """Whether there is only one coordinate: two columns of numbers that are not a pair of map coordinates."""
    if "y" in given or table.geometry:
        return False
    others = [column for column in table.columns if column not in given.values() and column not in values]
    if "x" in given and values and table.has_header:
        return not named(others, "y", "lat") and given["x"].role not in {"lon", "lat"}
    columns = [column for column in table.columns if column is not group or column in (*values, given.get("x"))]
    columns = [column for column in columns if column.role != "sigma"]
    measured = _measured([column for column in columns if column is not given.get("time")])
    if "time" not in given and _is_dated_curve(columns, measured):
        return True
    names = [column.name.lower() for column in table.columns if column.role != "sigma"]
    if names == ["x", "y"]:
        return len(measured) == 2
    # Dates down the side make two columns of numbers two stations' readings.
    is_dated = any(column not in measured and column is not given.get("time") for column in named(others, "time"))
    if named(others, "id") and any(len(np.unique(c.text())) < len(table) for c in named(measured, "time")):
        return False  # several stations' series
    if len(measured) != 2 or is_dated or named(table.columns, "y", "lat", "lon"):
        return False
    return "x" in given or not _is_of_stations(columns, measured, given.get("time"))


def _is_of_stations(columns: Sequence[Column], measured: Sequence[Column], time: Column | None) -> bool:
    """Whether the cells, whatever their headings, are stations' ids and dates beside the readings."""
    dates = _date_texts(columns)
    labels = [column for column in columns if column not in (*measured, *dates, time) and _kinds(column) > 1]
    if labels and any(_holds_compact_dates(c) and _kinds(c) < _kinds(c, *labels) for c in measured):
        return True
    if named(measured, "x", "z", "depth", "time"):
        return False
    numbers = [column for column in measured if holds_counts(column)]
    if time is None:
        return bool(dates) and (measured[0] in numbers or any(_kinds(c) < _kinds(c, *dates) for c in numbers))
    # With --time they may be places along a series of curves, unless each has a name.
    return any(_kinds(c) == _kinds(label) == _kinds(c, label) for c in numbers for label in labels)


def _is_dated_curve(columns: Sequence[Column], measured: Sequence[Column]) -> bool:
    """Whether there is one column of dates and one of numbers, and nothing that tells stations apart."""
    if len(measured) != 1 or measured[0].role == "time" or named(columns, "x", "y", "lon", "lat"):
        return False
    if len(dates := _date_texts(columns)) != 1:
        return False
    # Several stations' readings repeat their dates, or name their stations.
    rest = [column for column in columns if column not in (*dates, *measured)]
    if rest and len(set(dates[0].cells)) < len(dates[0].cells):
        return False
    return all(len(set(column.text())) == 1 for column in named(rest, "id", "name") if column.name.strip())


def _date_texts(columns: Sequence[Column]) -> list[Column]:
    texts = [column for column in columns if column.role in ("time", None) or not column.name.strip()]
    samples = {column: _first_cells(column) for column in texts if not holds_numbers(column)}
    return [column for column, cells in samples.items() if 2 * sum(map(is_date, cells)) > len(cells)]


def _curve_axis(table: Table, free: Sequence[Column], needs_value: bool) -> Column:
    measured = _measured(free)
    if len(measured) <= needs_value and not named(measured, "x") and len(dates := _date_texts(free)) == 1:
        return dates[0]
    by_name = named(measured, "x") or named(measured, "time", "depth", "z")
    by_name = by_name or [column for column in measured if _holds_compact_dates(column)]
    return only(table, by_name or (measured[:1] if len(measured) <= 2 else measured), "x", "--x")
