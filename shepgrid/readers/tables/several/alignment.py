"""Giving a file's table the column names, units and CRS of the files before it, where that is certain."""

import logging
import re
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from shepgrid.errors import ShepgridError
from shepgrid.options import ReadOptions
from shepgrid.projection.crs import crs_label, reprojection, same_crs
from shepgrid.readers.cells.column_names import BRACKETS, words_of
from shepgrid.readers.cells.units import conversion, units_of
from shepgrid.readers.table import Column, Table, factorised
from shepgrid.readers.tables.columns.hemispheres import named_backward
from shepgrid.readers.tables.columns.measurements import converted_cells
from shepgrid.readers.tables.columns.numeric import read_numbers
from shepgrid.readers.tables.times.moments import read_moments

log = logging.getLogger(__name__)

_ONE_OF_A_KIND = "lon", "lat", "x", "y", "id", "time"
"""Two files' only columns of such a role are the same thing. Two heights, say, need not be."""
_CLOCK = re.compile(r"(?<![A-Za-z])(?:(?i:utc|local)|[A-Z]{1,3}[SDE]T)(?![A-Za-z])(?: ?[-+]\d[\d:]*)?")


def is_named(column: Column, table: Table, options: ReadOptions) -> bool:
    """Whether a flag names the column, or gives its number."""
    single = options.x, options.y, options.z, options.time, options.id, options.group, options.sigma_column
    keys = {str(key).strip().casefold() for key in (*single, *options.value, *options.gradient, *options.conditions)}
    return bool(keys & {column.name.casefold(), str(table.columns.index(column) + 1)})


class Alignment:
    """The first table to have a column says what it is called, and what its units are."""

    def __init__(self, first: Table, options: ReadOptions) -> None:
        self.first, self._options = first, options
        self.columns = [replace(column, cells=column.cells[:0]) for column in first.columns]
        self.owners = [first.source] * len(self.columns)
        self._told: set[str] = set()

    def has_place_for(self, table: Table) -> bool:
        """Whether the table has just the columns that are known."""
        return sorted(self._places(table)) == list(range(len(self.columns)))

    def aligned(self, table: Table) -> dict[int, Column]:
        """The table's columns, by their places among `columns`, which gains any new ones."""
        if table.has_header != self.first.has_header or (not table.has_header and not self.has_place_for(table)):
            has, lacks = (table, self.first) if table.has_header else (self.first, table)
            cause = "a header, and" if has.has_header else f"{len(has.columns)} columns, and"
            other = "has none" if has.has_header else f"has {len(lacks.columns)}"
            raise ShepgridError(
                f"{has.source} has {cause} {lacks.source} {other}. Give all the files the same columns."
            )
        table, places = self._in_first_crs(table), self._places(table)
        for place, column in zip(places, table.columns, strict=True):
            if place == len(self.columns):
                self.columns.append(replace(column, cells=column.cells[:0]))
                self.owners.append(table.source)
        return {place: self._converted(table, own, place) for place, own in zip(places, table.columns, strict=True)}

    def _places(self, table: Table) -> list[int]:
        names = [column.name for column in table.columns]
        if names == [column.name for column in self.columns]:
            return list(range(len(names)))
        free, places = dict(enumerate(self.columns)), dict[Column, int]()
        by_name: dict[str, list[int]] = {}
        for place, column in free.items():
            by_name.setdefault(column.name.strip().casefold(), []).append(place)
        for column in table.columns:
            if same := by_name.get(column.name.strip().casefold()):
                places[column] = same.pop(0)
                del free[places[column]]
        for column in table.columns:
            if column not in places and (place := _counterpart(column, table.columns, self.columns)) in free:
                places[column] = place
                del free[place]
        added = iter(range(len(self.columns), len(self.columns) + len(names)))
        return [places[column] if column in places else next(added) for column in table.columns]

    def _in_first_crs(self, table: Table) -> Table:
        crs = self.first.crs
        if self._options.src_crs is not None or ((table.crs is None) == (crs is None) and same_crs(table.crs, crs)):
            return table
        if table.crs is None or crs is None or not table.geometry:
            if all(_is_in_lon_lat(each) for each in (table, self.first)):
                return table
            one, other = (f"is in {crs_label(each.crs)}" if each.crs else "has no CRS" for each in (self.first, table))
            raise ShepgridError(
                f"{self.first.source} {one}, and {table.source} {other}. If they are all in one, give it to --src-crs."
            )
        self._tell("crs", f"{table.source}: converted from {crs_label(table.crs)} to {self.first.source}'s CRS.")
        moved = reprojection(table.crs, crs)(*(read_numbers(table, axis, self._options) for axis in table.geometry))
        axes = {
            own: replace(model, cells=cells)
            for own, model, cells in zip(table.geometry, self.first.geometry or table.geometry, moved, strict=True)
        }
        return replace(table, columns=[axes.get(c, c) for c in table.columns], crs=crs, geometry=list(axes.values()))

    def _converted(self, table: Table, column: Column, place: int) -> Column:
        model, owner = self.columns[place], self.owners[place]
        if (column.name, column.units, column.attributes) == (model.name, model.units, model.attributes):
            return column
        if column.role is None and self._options.value and not is_named(column, table, self._options):
            return column  # it will not be used
        if _count_otherwise(table, column, model):
            raise ShepgridError(
                f"{owner} has {model.name!r}, and {table.source} has {column.name!r}, which is counted another way. "
                "Make them agree."
            )
        for key in ("positive", "calendar"):
            own, wanted = (each.attributes.get(key) for each in (column, model))
            if own and wanted and own != wanted:
                raise ShepgridError(
                    f"{column.name!r} has {key} = {wanted} in {owner}, and {own} in {table.source}. Make them agree."
                )
        own, wanted = column.quantity.units, model.quantity.units
        if own == wanted or (column.role in ("lon", "lat") and "rad" not in f"{own}{wanted}"):
            return column
        if own is None or wanted is None:
            silent, other = (table.source, owner) if own is None else (owner, table.source)
            self._tell(model.name, f"{silent} gives {model.name!r} no units; {other}'s are taken ({own or wanted}).")
            return column
        if " since " in own and " since " in wanted:
            periods = None if column.periods is None else _recounted(column.periods, table, column, wanted)
            return replace(column, cells=_recounted(column.cells, table, column, wanted), periods=periods)
        if (change := conversion(own, wanted)) is None:
            raise ShepgridError(
                f"{owner} has {model.name!r} in {wanted}, and {table.source} has {column.name!r} in {own}, which "
                "cannot be converted. Give all the files the same units."
            )
        self._tell(model.name + own, f"{table.source}: {column.name!r} is converted from {own} to {owner}'s {wanted}.")
        return replace(column, cells=converted_cells(table, column, self._options, change))

    def _tell(self, subject: str, notice: str) -> None:
        if subject not in self._told:
            self._told.add(subject)
            log.warning("%s So it is for any other such file.", notice)


def _counterpart(column: Column, own: Sequence[Column], known: Sequence[Column]) -> int:
    """The place of the known column that is the same thing by another name, or -1."""

    def is_like(other: Column) -> bool:
        if column.role in _ONE_OF_A_KIND:
            return other.role == column.role
        return _stem(column.name) is not None and _stem(other.name) == _stem(column.name)

    places = [place for place, other in enumerate(known) if is_like(other)]
    return places[0] if len(places) == 1 and sum(map(is_like, own)) == 1 else -1


def _count_otherwise(table: Table, column: Column, model: Column) -> bool:
    """Whether the headings put two angles in opposite directions, or two times on different clocks."""
    if column.role in ("lon", "lat"):
        return named_backward(table, column) != named_backward(table, model)
    if column.role != "time":
        return False
    own, wanted = (_CLOCK.search(each.name.replace("GMT", "UTC")) for each in (column, model))
    return own is not None and wanted is not None and own[0].upper() != wanted[0].upper()


def _stem(name: str) -> tuple[str, ...] | None:
    """What is left of a name that ends with a unit."""
    if units_of(name) is None:
        return None
    bare = BRACKETS.sub("", name) if BRACKETS.search(name) else re.sub(r"( \S+|_[^\W_]+)$", "", name.strip())
    return tuple(words_of(bare))


def _is_in_lon_lat(table: Table) -> bool:
    """Whether it is in EPSG:4326, or will be taken to be."""
    if table.crs is None:
        return {"lon", "lat"} <= {column.role for column in table.columns}
    return table.crs.equals("EPSG:4326", ignore_axis_order=True)


def _recounted(cells: NDArray[Any], table: Table, column: Column, units: str) -> NDArray[Any]:
    """Times, counted from another epoch or in another unit."""
    from cftime import date2num

    texts, codes = factorised(replace(column, cells=cells.ravel()).text())
    present = [text for text in texts if text.strip()]
    moments = read_moments(present, None, lambda _: table.place(0, column), column)
    try:
        counts = dict(zip(present, np.atleast_1d(date2num(moments, units, moments[0].calendar)), strict=True))
    except (ValueError, AttributeError, IndexError):
        raise ShepgridError(
            f"{table.source} counts time in {column.units}, and the files before it in {units}. Make them agree."
        ) from None
    return np.array([counts.get(text, np.nan) for text in texts], np.float64)[codes].reshape(cells.shape)
