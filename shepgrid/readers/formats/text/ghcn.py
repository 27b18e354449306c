"""NOAA's GHCN-Daily: .dly files, which have a line for each element and month, and the list of stations."""

import re
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from shepgrid.arrays import Floats, Indices
from shepgrid.errors import ShepgridError, listed
from shepgrid.options import ReadOptions
from shepgrid.readers.table import Column, Table, factorised, tallied

_ID = r"[A-Z]{2}[0-9A-Z][\w-]{8}"
_MONTH = re.compile(rf"{_ID}\d{{4}}(?:0[1-9]|1[0-2])[A-Z][A-Z0-9]{{3}}(?=[ \d-]{{4}}\d)", re.A)
_STATION = re.compile(rf"{_ID} [ \d-]{{3}}\.\d{{4}} [ \d-]{{4}}\.\d{{4}} [ \d-]{{4}}\.\d [A-Z ]{{2}} .{{0,29}}[A-Za-z]")
_BLANK_LINES = re.compile(r"\s*")
_KEY, _DAYS, _DAY = 21, 31, 8
"""A line has its station, month and element, and then for each day five digits and three flags."""
_WIDTH = _KEY + _DAYS * _DAY
_NO_VALUE, _NO_ELEVATION = -9999, "-999.9"
_MOST_CELLS = 200_000_000
_STATION_FIELDS = {
    **{"station": (0, 11), "latitude": (12, 20), "longitude": (21, 30), "elevation": (31, 37), "state": (38, 40)},
    **{"name": (41, 71), "gsn": (72, 75), "hcn_crn": (76, 79), "wmo": (80, 85)},
}
# Each element's unit, and how many of the file's make one.
_UNITS = {
    r"PRCP|EVAP|MDEV|MDPR|THIC|WES[DF]": ("mm", 10),
    r"TM(AX|IN)|TAVG|TAXN|TOBS|MDT[NX]|M[NX]PN|S[NX]\d\d|ADPT|AWBT": ("degC", 10),
    r"AWND|WSF[125GIM]": ("m/s", 10),
    r"AS[LT]P": ("hPa", 10),
    r"SNOW|SNWD": ("mm", 1),
    r"FRG[BT]|FRTH|GAHT": ("cm", 1),
    r"MDWM|WDMV": ("km", 1),
    r"AC[MS][CH]|PSUN|RH(AV|MN|MX)": ("%", 1),
    r"AWDR|WDF[125GIM]": ("degree", 1),
    r"TSUN": ("min", 1),
    r"DA(EV|PR|SF|TN|TX|WM)|DWPR|MDSF|FMTM|PGTM|W[TV]\d\d": (None, 1),
}


def is_ghcn(text: str) -> bool:
    start = blank.end() if (blank := _BLANK_LINES.match(text)) else 0
    return bool(_MONTH.match(text, start) or _STATION.match(text, start))


def read_ghcn(text: str, source: str, options: ReadOptions, skipped: int) -> Table | None:
    """`text` follows the `skipped` lines. None if it only starts like the list of stations."""
    filled = {number: line for number, line in enumerate(map(str.rstrip, text.split("\n")), skipped + 1) if line}
    lines, numbers = list(filled.values()), np.array(list(filled), np.int64)
    if _MONTH.match(lines[0].lstrip()):
        return _days(lines, numbers, source, options)
    return _stations(lines, numbers, source)


def _stations(lines: Sequence[str], numbers: Indices, source: str) -> Table | None:
    if not all(line[15:16] == line[25:26] == line[35:36] == "." for line in lines):
        return None
    columns = []
    for name, (start, stop) in _STATION_FIELDS.items():
        cells = np.array([line[start:stop].strip() for line in lines], object)
        cells[cells == _NO_ELEVATION] = ""
        role = "flag" if name in ("state", "gsn", "hcn_crn") else None
        columns.append(Column(name, cells, "m" if name == "elevation" else None, role))
    return Table(source, columns, numbers, "line", decimal=".")


def _days(lines: Sequence[str], numbers: Indices, source: str, options: ReadOptions) -> Table:
    """A row for each station and day, and a column for each element."""
    for number, line in zip(numbers, lines, strict=True):
        if not _WIDTH - 3 <= len(line) <= _WIDTH or not line.isascii() or not _MONTH.match(line):
            raise _damaged(source, number)
    elements = _chosen(list(dict.fromkeys(line[17:_KEY] for line in lines)), options)
    # A station that lacks the element still has its days, all without a value.
    if used := [index for index, line in enumerate(lines) if line[17:_KEY] in elements]:
        lines, numbers = [lines[index] for index in used], numbers[used]
    _check_once_each(lines, numbers, source)
    months, month_of = factorised(np.array([line[:17] for line in lines], object))
    if len(months) * _DAYS * len(elements) > _MOST_CELLS:
        raise ShepgridError(f"{source} is too large to read all of {listed(elements, most=12)}. Choose with --value.")

    fields = np.frombuffer("".join(line[_KEY:].ljust(_DAYS * _DAY) for line in lines).encode(), np.uint8)
    fields = fields.reshape(len(lines), _DAYS, _DAY)
    values = _numbers(fields[:, :, :5], numbers, source)
    starts = np.array([f"{month[11:15]}-{month[15:]}" for month in months], "M8[M]")[:, None]
    dates = starts.astype("M8[D]") + np.arange(_DAYS)
    is_day = dates < starts + 1
    element_of = np.array([line[17:_KEY] for line in lines])
    is_given = ~np.isnan(values) & bool(used)
    has_failed = is_given & is_day[month_of] & (fields[:, :, 6] != ord(" "))
    left_out = {"quality-flagged value": has_failed, "impossible date": is_given & ~is_day[month_of]}

    grids = np.full((len(elements), len(months), _DAYS), np.nan)
    for grid, element in zip(grids, elements, strict=True):
        own = element_of == element
        amounts = values[own] / _unit_of(element)[1]
        amounts[(fields[own, :, 5] == ord("T")) & (amounts == 0)] = options.trace or 0.0
        grid[month_of[own]] = np.where(has_failed[own], np.nan, amounts)
    # A day that failed is counted as such, and not again as a gap.
    is_flagged = np.zeros_like(is_day)
    is_flagged[month_of[has_failed.nonzero()[0]], has_failed.nonzero()[1]] = True
    kept = is_day & ~(is_flagged & np.isnan(grids).all(axis=0))

    month_of_row = kept.nonzero()[0]
    distinct, date_of_row = np.unique(dates[kept], return_inverse=True)
    columns = [
        Column("station", np.array([month[:11] for month in months], object)[month_of_row]),
        Column("date", np.datetime_as_string(distinct).astype(object)[date_of_row]),
        *(Column(name, grid[kept], _unit_of(name)[0], "value") for name, grid in zip(elements, grids, strict=True)),
    ]
    rows = numbers[np.unique(month_of, return_index=True)[1]][month_of_row]
    skipped = {
        what: tallied((), numbers[days.any(axis=1)], int(days.sum())) for what, days in left_out.items() if days.any()
    }
    return Table(source, columns, rows, "line", is_series=True, skipped=skipped)


def _chosen(present: list[str], options: ReadOptions) -> list[str]:
    """Those that --value and --where name, so that all stations' files have the same columns; or else all."""
    values = [str(key).strip().upper() for key in options.value]
    asked = dict.fromkeys([*values, *(key.upper() for key in options.conditions)])
    known = [name for name in asked if name in present or any(re.fullmatch(pattern, name) for pattern in _UNITS)]
    return known if values and set(values) <= set(known) else present


def _unit_of(element: str) -> tuple[str | None, int]:
    return next((unit for pattern, unit in _UNITS.items() if re.fullmatch(pattern, element)), (None, 1))


def _numbers(digits: NDArray[np.uint8], numbers: Indices, source: str) -> Floats:
    """Of whole numbers that stand to the right of their five places."""
    is_digit, is_minus, is_blank = (digits >= ord("0")) & (digits <= ord("9")), digits == ord("-"), digits == ord(" ")
    is_sound = is_digit[..., -1] & (is_digit | is_minus | is_blank).all(axis=-1)
    is_sound &= (is_digit[..., 1:] | is_blank[..., :-1]).all(axis=-1)
    if not is_sound.all():
        raise _damaged(source, numbers[is_sound.all(axis=1).argmin()])
    sizes = ((digits - ord("0")) * is_digit) @ 10.0 ** np.arange(4, -1, -1)
    values = np.where(is_minus.any(axis=-1), -sizes, sizes)
    return np.where(values == _NO_VALUE, np.nan, values)


def _check_once_each(lines: Sequence[str], numbers: Indices, source: str) -> None:
    first: dict[str, int] = {}
    for index, line in enumerate(lines):
        if lines[earlier := first.setdefault(line[:_KEY], index)] != line:
            raise ShepgridError(
                f"{source}, lines {numbers[earlier]} and {numbers[index]}: station {line[:11]} has two different "
                f"records of {line[17:_KEY]} for {line[11:15]}-{line[15:17]}. Keep one."
            )


def _damaged(source: str, number: int) -> ShepgridError:
    return ShepgridError(
        f"{source}, line {number} is not a month of GHCN-Daily, which has {_DAYS} numbers in {_WIDTH} characters. "
        "Check that the file is whole, or download it again."
    )
