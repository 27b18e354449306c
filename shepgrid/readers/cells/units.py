"""Units in column names and units rows, respelled as CF has them."""

import re

from shepgrid.readers.cells.column_names import BRACKETS, words_of

_SUFFIXES = {
    **{unit: unit for unit in ("mm", "cm", "m", "km", "ft", "ppm", "ppb")},
    **{"pct": "%", "percent": "%", "degc": "degC", "degf": "degF", "hpa": "hPa", "inches": "inch"},
}
_SPELLINGS = {
    r"(°|º|deg\.?|degrees?) ?C(elsius)?|℃|C": "degC",
    r"(°|º|deg\.?|degrees?) ?F|F": "degF",
    r"in\.?|inches": "inch",
    r"m ?(a\.?s\.?l\.?|a?msl|ü\. ?M\.|NN|NHN)": "m",
    "pct": "%",
}
_ATOM = (
    r"([kchdmnu]?(m|g|l|L|s|Pa|bar|mol|W|J|S|Bq|Sv)|K|h|hr|hour|d|day|min|month|yr|year|ha|ft|feet|inch|met(er|re)s?|"
    r"%|percent|pp[mbt]|deg[CF]|degrees?(_[A-Za-z]+)?|knots?|rad(ians?)?|1)(\^?-?\d)?"
)
_UNIT = re.compile(f"{_ATOM}([ ./]{_ATOM})*")


def standard_units(text: str) -> str | None:
    """The unit that the text spells, or None if it is some other remark.

    >>> [standard_units(text) for text in ("°C", "[µg/m³]", "daily")]
    ['degC', 'ug/m3', None]
    """
    text = text.strip(" ()[]").translate(str.maketrans("µμ²³", "uu23"))
    text = next((unit for spelling, unit in _SPELLINGS.items() if re.fullmatch(spelling, text)), text)
    return text if _UNIT.fullmatch(text) else None


def units_of(name: str) -> str | None:
    """The unit that a name ends with.

    >>> units_of("rain_mm"), units_of("Rain [mm/day]"), units_of("rain")
    ('mm', 'mm/day', None)
    """
    if bracketed := BRACKETS.findall(name):
        return standard_units(bracketed[-1])
    if " " in name and (last := name.rpartition(" ")[2]) not in "CFKSdh1" and (unit := standard_units(last)):
        return unit
    words = words_of(name)
    if len(words) > 1 and words[-1] in "cfk" and re.match("temp|t(max|min|mean|avg)?$", words[0]):
        return {"c": "degC", "f": "degF", "k": "K"}.get(words[-1])
    # In rain_01mm or load_kg_m the last word is only part of the unit.
    is_compound = len(words) > 2 and (words[-2].isdigit() or words[-2] in {"per", "kg", "g", "mg", "w", *_SUFFIXES})
    return _SUFFIXES.get(words[-1]) if len(words) > 1 and not is_compound else None
