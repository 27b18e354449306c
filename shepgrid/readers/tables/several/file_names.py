"""The ids and dates that only the files' names give."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from os.path import commonpath
from pathlib import PurePath

import numpy as np

from shepgrid.arrays import Indices
from shepgrid.errors import ShepgridError
from shepgrid.options import ReadOptions
from shepgrid.origins import ROWS_PER_FILE
from shepgrid.readers.cells.column_names import DATE_PARTS, words_of
from shepgrid.readers.cells.dates import is_date
from shepgrid.readers.table import Column, Table, text_of
from shepgrid.readers.tables.joins import best_match, key_columns, loosely
from shepgrid.readers.tables.roles import named
from shepgrid.readers.tables.times.columns import first_cell, time_columns

FILE, FILE_DATE = "file", "file_date"
"""The names of the columns that are added."""
NAME_WORD = "a word in the files' names"
"""What stands for a column's name where no flag can choose by it."""

_MOST_KINDS = 50
_PARTIAL = re.compile(r"\d{1,4}|\d\d?:\d\d.*")
_YEAR = set(DATE_PARTS["year"].split())
_SUFFIXES = re.compile(r"(\.[A-Za-z]\w{0,7})?(\.(gz|bz2|xz|zip))?$", re.I)
_STAMP = re.compile(
    r"(?<!\d)(1[789]\d\d|2[01]\d\d)(?:[-_./]?([01]\d)(?:[-_./]?([0-3]\d)"
    r"(?:[-_.T /]?([012]\d)(?:[-_.:h]?([0-5]\d)(?:[-_.:]?([0-5]\d))?)?)?)?)?(?!\d)"
)
_YEAR_LAST = re.compile(r"(?<!\d)([0-3]\d)[-_.]([0-3]\d)[-_.]((?:19|20)\d\d)(?!\d)")


def with_file_dates(table: Table, options: ReadOptions) -> Table:
    """If the rows have no dates, and the files are named for theirs. Whether that makes a series is judged as ever."""
    is_asked = str(options.time).casefold() == FILE_DATE and not table.has(FILE_DATE)
    if not is_asked and options.time is not None:
        return table
    if not is_asked and (times := time_columns(table, options)):
        return _with_rest_of_time(table, options) if all(map(_is_partial, times)) else table
    if (dates := dates_in(_read_names(table))) is None:
        if is_asked:
            raise ShepgridError(f"{table.source}: not every file's name has a date, such as 2020-02-09. Rename them.")
        return table
    return _with_column(table, FILE_DATE, "time", dates)


def _is_partial(times: Column) -> bool:
    """Whether it has only a month, a day or a time of day."""
    return bool(_PARTIAL.fullmatch(first_cell(times))) and not set(words_of(times.name)) & _YEAR


def _with_rest_of_time(table: Table, options: ReadOptions) -> Table:
    """The names give the day of the rows' hours, the month of their days, or the year of their months."""
    if (dates := dates_in(_read_names(table))) is None or len(set(map(len, dates))) > 1:
        return table
    parts = {FILE_DATE: dates}
    if len(dates[0]) <= len("2020-01"):
        parts = dict(zip(("year", "month"), map(list, zip(*(d.split("-") for d in dates), strict=True)), strict=False))
    whole = table
    for name, cells in parts.items():
        whole = whole if table.has(name) else _with_column(whole, name, "time", cells)
    times = time_columns(whole, options)
    return whole if len(times) == 1 and times[0] not in whole.columns and "+" in times[0].name else table


def with_file_names(table: Table, options: ReadOptions) -> Table:
    """If a flag asks for the column."""
    keys = {str(key).casefold() for key in (options.id, options.group, *options.conditions)}
    if FILE not in keys or table.has(FILE):
        return table
    return _with_column(table, FILE, "id" if options.id else "flag", _stems(_read_names(table)))


def with_file_labels(table: Table) -> Table:
    """For the check that the files do not hold different things. The tiles of a cloud are taken to be one."""
    if not table.files or table.row_word == "record":
        return table
    names = _read_names(table)
    table = table if table.has(FILE) else _with_column(table, FILE, "flag", _stems(names))
    # Among A1_tmax and B2_tmin, it is a word that tells the things apart, and no whole name.
    words = [re.findall(r"[^\W_]+", _SUFFIXES.sub("", name, count=1)) for name in names]
    places = [*zip(*words, strict=False), *zip(*map(reversed, words), strict=False)]
    for cells in dict.fromkeys(places):
        if 1 < len(set(cells)) <= min(len(names) // 2, _MOST_KINDS):
            table = _with_column(table, NAME_WORD, "flag", cells)
    return table


def with_file_ids(table: Table, station_list: Table | None, options: ReadOptions) -> Table:
    """If each file is a station, and no column says which."""
    if options.id is not None and table.has(options.id):
        return table
    if station_list is None:
        is_unnamed = not named(table.columns, "id", "name") and _stays_put(table)
        return _with_column(table, FILE, "id", _stems(_read_names(table))) if is_unnamed else table
    own = named(key_columns(table, replace(options, id=None)), "id", "name")
    firsts = _first_rows(table)
    if any(best_match(station_list, list(map(text_of, column.cells[firsts].tolist())), options)[0] for column in own):
        return table
    ids = _listed_ids(_read_names(table), station_list, options)
    return table if ids is None else _with_column(table, FILE, "id", ids)


def _listed_ids(names: Sequence[str], station_list: Table, options: ReadOptions) -> list[str] | None:
    """The part of the names that the list knows for most files. What all of them share comes last."""
    known = [set(map(loosely, column.text())) - {""} for column in key_columns(station_list, options)]
    folders = zip(*(PurePath(name).parts[-2::-1] for name in names), strict=False)
    varied = (ids for folder in folders if len(set(folder)) > 1 for ids in _possible_ids(folder))
    ranks: dict[tuple[str, ...], tuple[bool, int]] = {}
    for ids in dict.fromkeys(map(tuple, (*_possible_ids(_stems(names)), *varied))):
        keys = list(map(loosely, ids))
        if count := max((sum(key in listed for key in keys) for listed in known), default=0):
            ranks[ids] = len(set(keys)) > 1, count
    if not ranks:
        return None
    best = max(ranks, key=ranks.__getitem__)
    for rival in (ids for ids in ranks if ranks[ids] == ranks[best]):
        for name, one, other in zip(names, best, rival, strict=True):
            if loosely(other) != loosely(one) and other not in re.findall(r"[^\W_]+", one) + re.findall(r"\d+", one):
                raise ShepgridError(
                    f"{name} may be of station {one!r} or {other!r}, as {station_list.source} has both. Name each file "
                    "for its station alone, or keep only the files' stations in --stations."
                )
    return list(best)


def dates_in(names: Sequence[str]) -> list[str] | None:
    """The date in each name, if all have one and they are not all the same.

    >>> dates_in(["v2020/rain_20240131.csv", "v2020/rain_20240201.csv"]), dates_in(["7012.csv", "2010.csv"])
    (['2024-01-31', '2024-02-01'], None)
    """
    found = [_dates(name) for name in names]
    varied = [list(dates) for dates in zip(*found, strict=False) if len(set(dates)) > 1]
    if not varied or not all(found):
        return None
    return max(varied, key=lambda dates: len(dates[0]))


def _dates(name: str) -> list[str]:
    """Where the day and the month may be in either order, they are left for --date-format to decide."""
    dates = ["/".join(match) for match in _YEAR_LAST.findall(name)]
    for match in _STAMP.finditer(_YEAR_LAST.sub("", name)):
        day, clock = "-".join(filter(None, match.groups()[:3])), match.groups("00")[3:]
        dates.append(f"{day} {':'.join(clock)}" if match[4] else day)
    return list(filter(is_date, dates))


def _read_names(table: Table) -> list[str]:
    """Of the files that have rows in the table."""
    return [table.files[number] for number in _runs(table)[0]]


def _runs(table: Table) -> tuple[list[int], list[int]]:
    """The numbers of those files, and how many rows each has."""
    ends = np.searchsorted(table.rows, np.arange(len(table.files) + 1) * ROWS_PER_FILE)
    counts = np.diff(ends)
    return np.flatnonzero(counts).tolist(), counts[counts > 0].tolist()


def _first_rows(table: Table) -> Indices:
    counts = np.array(_runs(table)[1])
    return np.cumsum(counts) - counts


def _with_column(table: Table, name: str, role: str, cells: Sequence[str]) -> Table:
    column = Column(name, np.repeat(np.array(cells, object), _runs(table)[1]), declared_role=role)
    return replace(table, columns=[*table.columns, column])


def _stems(names: Sequence[str]) -> list[str]:
    """Without the suffix, and with only those folders that the files do not share."""
    stems = [_SUFFIXES.sub("", PurePath(name).name, count=1) for name in names]
    if len(set(stems)) > 1 or len(names) < 2 or len({PurePath(name).is_absolute() for name in names}) > 1:
        return stems
    shared = commonpath(names)
    return [PurePath(name).relative_to(shared).parts[0] for name in names]


def _possible_ids(stems: Sequence[str]) -> Iterator[list[str]]:
    """The whole stems; what is left of them without the words that they share at either end; and each word."""
    yield list(stems)
    pieces = [re.split(r"([\W_]+)", stem) for stem in stems]
    while all(len(each) > 1 and each[0] == pieces[0][0] for each in pieces):
        pieces = [each[2:] for each in pieces]
    while all(len(each) > 1 and each[-1] == pieces[0][-1] for each in pieces):
        pieces = [each[:-2] for each in pieces]
    yield list(map("".join, pieces))
    for word in (r"[^\W_]+", r"\d+"):
        yield from map(list, zip(*(re.findall(word, stem) for stem in stems), strict=False))


def _stays_put(table: Table) -> bool:
    """Whether the rows of each file are all at one place."""
    axes = table.geometry or named(table.columns, "lon", "lat") or named(table.columns, "x", "y")
    firsts = np.repeat(_first_rows(table), _runs(table)[1])
    return bool(axes) and all((axis.cells == axis.cells[firsts]).all() for axis in axes)
