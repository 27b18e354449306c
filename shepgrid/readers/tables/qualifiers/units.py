"""Columns that give each row's unit."""

import re

from shepgrid.arrays import Flags
from shepgrid.errors import ShepgridError, listed
from shepgrid.options import ReadOptions
from shepgrid.readers.cells.units import standard_units
from shepgrid.readers.table import Column, Table
from shepgrid.readers.tables.qualifiers.codes import belongs_to, codes_in, is_chosen, where_flag

_NAMES = {"unit", "units", "uom", "einheit", "unite", "unidad", "unidades", "unidade", "unita", "eenheid", "enhet"}
_UNIT = re.compile(
    r".*[%°‰].*|[a-z]{1,5}\d? ?(/|per) ?\d*[a-z]{1,4}\d?\b.*|[a-z]+[ .][a-z]+-\d|pp[mbt]v?|(wt ?)?pct|percent|"
    r"[mck]?m|in|inch(es)?|ft|feet|foot|met(er|re)s?|[cfk]|deg.*|celsius|fahrenheit|kelvin|[hk]?pa|m?bar|mb|psi|"
    r"[munk]?g|kts?|knots?|mph|nt|m?gal|m?v|cfs|gpm|ntu|psu"
)
_NONE = {"", "na", "n/a", "nan", "null", "-"}
_SAME = {
    **dict.fromkeys(("mg/kg", "ug/g", "g/t"), "ppm"),
    **dict.fromkeys(("ug/kg", "ng/g"), "ppb"),
    **dict.fromkeys(("pct", "percent", "wt%"), "%"),
    **dict.fromkeys(("meter", "meters", "metre", "metres"), "m"),
    **dict.fromkeys(("feet", "foot"), "ft"),
}


def unit_columns(table: Table, value: Column) -> list[Column]:
    return [column for column in table.columns if column.is_text and belongs_to(table, column, _NAMES, value)]


def one_unit(table: Table, value: Column, rows: Flags, options: ReadOptions) -> str | None:
    """The unit that a column gives to the value in these rows, if one does. Several are refused."""
    for column in unit_columns(table, value):
        counts = {unit: count for unit, count in codes_in(column, rows).items() if unit.lower() not in _NONE}
        # A unit may also be one of rock, or of government.
        known = [unit for unit in counts if _UNIT.fullmatch(_plain(unit))]
        if 2 * len(known) <= len(counts) and not any(len(unit) > 2 for unit in known):
            continue
        commonest = max(counts, key=counts.__getitem__)
        if len(set(map(_meaning, counts))) == 1:
            return standard_units(commonest) or commonest
        if not is_chosen(table, column, options):
            raise ShepgridError(
                f"{table.source}: by its column {column.name!r}, {value.name!r} is in {listed(sorted(counts), 12)}. "
                f"Convert it to one unit, or choose as in {where_flag(column, commonest)}."
            )
    return None


def _plain(unit: str) -> str:
    unit = unit if unit.isascii() else standard_units(unit) or unit
    return unit.translate(str.maketrans("µμ²³", "uu23")).casefold()


def _meaning(unit: str) -> str:
    plain = _plain(unit).replace(" ", "")
    plain = _SAME.get(plain, plain)
    return _plain(standard_units(plain) or standard_units(unit) or plain)
