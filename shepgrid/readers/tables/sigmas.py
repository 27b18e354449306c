"""What --sigma gives: each measurement's standard deviation, in the value's units."""

import logging
import re
from dataclasses import replace

import numpy as np

from shepgrid.arrays import Flags, Floats, Indices
from shepgrid.errors import ShepgridError, UsageError, listed
from shepgrid.options import ReadOptions
from shepgrid.origins import named_rows
from shepgrid.points import Points, Quantity
from shepgrid.readers.cells.column_names import BRACKETS, words_of
from shepgrid.readers.cells.units import ratio_of_differences, standard_units
from shepgrid.readers.table import Column, Table
from shepgrid.readers.tables.columns.numeric import read_numbers
from shepgrid.readers.tables.columns.sentinels import declared_codes, without_codes
from shepgrid.readers.tables.joins import loosely
from shepgrid.readers.tables.long_table import LongTable
from shepgrid.readers.tables.qualifiers.units import one_unit

log = logging.getLogger(__name__)

_RELATIVE = {"rel", "relative", "rsd", "cv", "relerr"}
_NO_UNIT = re.compile(r"(±|\+/?-)? ?1? ?-?(\u03c3|s|sigma|sd|std|se|rms|abs(olute)?)?|k ?= ?1", re.I)
_OTHER_MEASURE = re.compile(r"\b(var|variance|[23] ?(\u03c3|s|sig|sigma|sd|se|std)|ci ?\d*|weights?)\b")


def sigma_holder(table: Table, station_list: Table | None, options: ReadOptions, is_needed: bool) -> Table | None:
    """Which of a table and its station list has the column of --sigma, if it names one."""
    tables = [each for each in (table, station_list) if each is not None]
    if options.sigma_number is not None:
        for each in tables:
            _check_is_no_column(each, str(options.sigma).strip(), options.sigma_number)
    if (name := options.sigma_column) is None:
        return None
    holder = next((each for each in tables if each.has(name)), None)
    if holder is None and is_needed:
        # Of a NetCDF file, the table has only the variables that are used.
        names = " or ".join(each.source + f" ({each.names()})" * (each.row_word != "record") for each in tables)
        raise ShepgridError(f"There is no column {name!r} in {names}. Give --sigma a column's name, or a number.")
    return holder


def _check_is_no_column(table: Table, text: str, number: float) -> None:
    if any(column.name.strip() == text for column in table.columns):
        spelling = repr(number) if repr(number) != text else f"+{text}"
        raise ShepgridError(
            f"--sigma {text} could be that number, or the column {text!r} of {table.source}. For the number, write "
            f"{spelling}; for the column, give it a name that is no number."
        )


def check_one_value_a_row(readings: LongTable, holder: Table | None, table: Table, options: ReadOptions) -> None:
    """One column serves several quantities only if each row measures one of them."""
    if holder is None or len(readings.values) == 1:
        return
    counts = np.sum([~np.isnan(measured.values) for _, measured in readings.values], axis=0)
    if holder is not table or counts.max() > 1:
        names = listed(quantity.name for quantity, _ in readings.values)
        raise UsageError(
            f"--sigma {options.sigma} cannot be the error of each of {names}. Run once for each --value, "
            "with its own --sigma."
        )


def read_sigmas(
    points: Points, usable: Flags, readings: LongTable, holder: Table | None, table: Table, options: ReadOptions
) -> Floats | None:
    """For `points`, which are still a point for each reading. Only those that are `usable` need a sigma."""
    if options.sigma_number is not None:
        return np.full(len(points), options.sigma_number)
    if holder is None:
        return None
    column = holder.find(str(options.sigma_column), "--sigma")
    # A wide table's readings run through its rows once for each column.
    rows = np.arange(len(points)) % len(table) if holder is table else readings.stations.rows
    needed = np.zeros(len(holder), bool)
    needed[rows[usable]] = True
    if holder is not table:
        _check_listed_once(holder, column, readings.stations.id_name, needed)
    numbers = _numbers(holder, column, needed, options)
    for fault, faulty in (("missing", np.isnan(numbers)), ("negative", numbers < 0), ("infinite", np.isinf(numbers))):
        if (chosen := usable & faulty[rows]).any():
            held = replace(points, rows=holder.rows[rows], row_word=holder.row_word, files=holder.files)
            raise ShepgridError(
                f"{holder.source}: --sigma {column.name!r} is {fault} ({held.name_rows(_one_each(chosen, rows))}). "
                "Give each measurement a standard deviation of 0 or more, or remove it."
            )
    return numbers[rows] * sigma_factor(holder, column, needed, points.quantity, options)


def _one_each(chosen: Flags, rows: Indices) -> Indices:
    indices = np.flatnonzero(chosen)
    return indices[np.unique(rows[indices], return_index=True)[1]]


def _numbers(table: Table, column: Column, needed: Flags, options: ReadOptions) -> Floats:
    """NaN in the rows that are not needed, whatever they hold."""
    if column.is_text:
        cells = np.where(needed, column.cells, "")
        cells = np.array([cell.replace("±", "") if "±" in cell else cell for cell in cells], object)
        infinite = np.array([cell.strip().lower() in ("inf", "+inf", "infinity") for cell in cells], bool)
    else:
        cells = np.where(needed, column.cells, np.nan)
        infinite = np.isinf(cells)
    cells[infinite] = "" if column.is_text else np.nan
    numbers = read_numbers(table, replace(column, cells=cells), options)
    if not (numbers < 0).any():  # whether or not it is a code, that is an error
        numbers = without_codes(numbers, declared_codes(options), options, lambda index: table.place(index, column))
    return np.where(infinite, np.inf, np.where(np.isin(numbers, declared_codes(options)), np.nan, numbers))


def _check_listed_once(station_list: Table, column: Column, id_name: str | None, needed: Flags) -> None:
    ids = next(each for each in station_list.columns if each.name == id_name).text()
    cells, first = column.text(), {loosely(ids[row]): row for row in np.flatnonzero(needed)}
    for row in np.flatnonzero(~needed):
        used = first.get(loosely(ids[row]))
        if used is not None and ids[used].strip() == ids[row].strip() and cells[used].strip() != cells[row].strip():
            where = named_rows(station_list.rows[[used, row]], f"{station_list.row_word}s", station_list.files)
            raise ShepgridError(
                f"{station_list.source}, {where}: station "
                f"{ids[row].strip()!r} is listed with two values of {column.name!r}. Keep one of them."
            )


def sigma_factor(table: Table, column: Column, needed: Flags, value: Quantity, options: ReadOptions) -> float:
    """What turns the column's unit into the value's."""
    own, wanted = _units(column.quantity) or one_unit(table, column, needed, options), _units(value)
    if column.is_text and any("%" in cell for cell in column.cells[needed]):
        own = "%"
    subject, words = f"{table.source}: --sigma {column.name!r}", words_of(column.name)
    if _RELATIVE & set(words).difference(words_of(value.name)) or (own == "%" and wanted != "%"):
        raise ShepgridError(
            f"{subject} seems to be a relative error, or in %. Convert it to the units of {value.name!r}"
            f"{', or if they are % too, give --units %' * (own == '%' and wanted is None)}."
        )
    if _OTHER_MEASURE.search(column.name.lower().replace(value.name.lower(), "").replace("_", " ")):
        log.warning("%s is taken as one standard deviation, whatever its name says.", subject)
    if own is None or own == wanted:
        return 1.0
    if wanted is None:
        log.warning("%s is in %s, so %r is taken to be too. If it is not, give --units.", subject, own, value.name)
        return 1.0
    if (factor := ratio_of_differences(own, wanted)) is None:
        raise ShepgridError(f"{subject} is in {own}, but {value.name!r} is in {wanted}. Convert it, and rename it.")
    if factor != 1:
        log.info("%s is converted from %s to %s.", subject, own, wanted)
    return factor


def _units(quantity: Quantity) -> str | None:
    """Also one that we do not know, such as mGal, as it may still differ from another."""
    remarks = [text.strip() for text in BRACKETS.findall(quantity.name)]
    remarks = [text for text in remarks if not _NO_UNIT.fullmatch(text) and not _OTHER_MEASURE.search(text.lower())]
    is_bracketed = bool(BRACKETS.search(quantity.name))
    units = None if is_bracketed and not remarks and quantity.units in ("s", "1") else quantity.units
    units = units or ("%" if "%" in quantity.name else next((text for text in remarks[::-1] if " " not in text), None))
    return units and ("%" if units.lower() == "percent" else standard_units(units) or units)
