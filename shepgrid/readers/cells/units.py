"""Units: those in column names and units rows, respelled as CF has them, and the size of any."""

import math
import re
from functools import cache, lru_cache
from typing import Any, NamedTuple

from shepgrid.readers.cells.column_names import BRACKETS, words_of
from shepgrid.readers.cells.glossary import in_symbols

FEET_DIFFER = 3e-6
"""By this much the survey foot is longer. Files call either "feet", and mean the one that is in use."""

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
_RUN_TOGETHER = re.compile(r"\b(?:([kcm]?m)(s|h|hr|d|day|yr)|([kmun]?g|W|M?J)(m|cm|l|L|kg))(?=\^?-\d)")
"""UDUNITS would read ms-1 as per millisecond."""
_IN_DOUBT = re.compile(r"ppt|/[^/]*[ .]")
"""ppt is per thousand to some and per trillion to UDUNITS, which also reads g/m2 d as g d/m2."""

_COMMON = {
    "m": {"m metre meter": 1.0, "km kilometre kilometer": 1e3, "cm": 0.01, "mm": 1e-3, "ft foot feet": 0.3048},
    "Pa": {"pa pascal": 1.0, "hpa mb mbar millibar": 100.0, "kpa": 1e3, "db dbar decibar": 1e4, "bar": 1e5},
    "s": {"s sec second": 1.0, "min minute": 60.0, "h hr hour": 3600.0, "d day": 86400.0},
    "degree": {"degree deg": 1.0, "rad radian": math.degrees(1)},
    "other": {"k kelvin degc celsius psu percent level count": 1.0},
}
"""These spare most runs the half second that it takes to load the library."""
_SIZES = {word: (of, size) for of, sizes in _COMMON.items() for words, size in sizes.items() for word in words.split()}
_CASED = {"Mm", "S", "H", "dB", "Mb"}
_ALIASES = {
    **dict.fromkeys(("us_survey_foot", "us_survey_feet", "foot_us", "ftus", "us_ft", "us-ft"), "survey_foot"),
    **{"international_foot": "foot", "international_feet": "foot", "us_survey_mile": "survey_mile"},
    **{"msec": "millisecond", "millisec": "millisecond", "usec": "microsecond", "microsec": "microsecond"},
    **{"nmile": "nautical_mile", "arc_degree": "degree", "gon": "grade", "grad": "grade"},
}
_DEGREES = {r"(°|deg(rees?)?[_ ]?)?(c|celsius|k|kelvins?)": 1.8, r"(°|deg(rees?)?[_ ]?)?(f|fahrenheit)": 1.0}
_FREEZING = {r"(°|deg(rees?)?[_ ]?)?(k|kelvins?)": 273.15, r"(°|deg(rees?)?[_ ]?)?(f|fahrenheit)": 32.0}
_EXPONENT = re.compile(r"(?<=[A-Za-z])\^?(-?\d)")
_SHARES = {"ppm|mg/kg|ug/g|g/t": 1000.0, "ppb|ug/kg|ng/g": 1.0}
_MULTIPLE = re.compile(r"(?:(\d+\.?\d*(?:[eE][-+]?\d{1,2})?) ?[*.]? ?)?([A-Za-zµ][A-Za-z_ -]{0,40})")


def is_unit(text: str) -> bool:
    """Whether the text spells a unit, even one that is in doubt."""
    return bool(_UNIT.fullmatch(_respelled(text)))


def standard_units(text: str) -> str | None:
    """The unit that the text spells, or None if it is some other remark, or CF might read it otherwise than is meant.

    >>> [standard_units(text) for text in ("°C", "[µg/m³]", "ms-1", "ppt", "daily")]
    ['degC', 'ug/m3', 'm s-1', None, None]
    """
    text = _respelled(text)
    return text if _UNIT.fullmatch(text) and not _IN_DOUBT.search(text) else None


def _respelled(text: str) -> str:
    text = in_symbols(text).strip(" ()[]").translate(str.maketrans("µμ¹²³⁻−·", "uu123-- "))
    text = _RUN_TOGETHER.sub(lambda match: " ".join(filter(None, match.groups())), text)
    return next((unit for spelling, unit in _SPELLINGS.items() if re.fullmatch(spelling, text)), text)


@lru_cache(maxsize=256)
def size_in(text: str, base: str) -> float | None:
    """How many of `base` ("m", "Pa", "s" or "degree") make the unit. None if it is unknown or measures another thing.

    >>> size_in("Kilometers", "m"), size_in("100 m", "m"), size_in("weeks", "s"), size_in("hPa", "m")
    (1000.0, 100.0, 604800.0, None)
    """
    if not (match := _MULTIPLE.fullmatch(text.strip())):
        return None
    times, name = float(match[1] or 1), match[2].replace(" ", "_")
    word = name.lower()
    singular = word.removesuffix("s") if len(word) > 2 else word
    if name not in _CASED and (known := _SIZES.get(word) or _SIZES.get(singular)):
        return (times * known[1] or None) if known[0] == base else None
    if word.startswith("degree"):
        return None  # of a direction or a temperature
    from pint import PintError

    # Names are in any case, but symbols are not.
    for spelling in (_ALIASES.get(word) or _ALIASES.get(singular) or name, word if len(word) > 3 else name):
        try:
            if spelling.isidentifier() and spelling in _registry():
                size, root = _registry().get_root_units(spelling)
                base_size, base_root = _registry().get_root_units(base)
                return (times * float(f"{size / base_size:.15g}") or None) if root == base_root else None
        except (PintError, ValueError, TypeError, AttributeError):
            continue
    return None


def ratio_of_differences(unit: str, other: str) -> float | None:
    """How many of `other` make a difference of one `unit`, if we can tell.

    >>> [ratio_of_differences(*pair) for pair in [("cm", "mm"), ("K", "degF"), ("ppb", "ppm"), ("mm", "K")]]
    [10.0, 1.8, 0.001, None]
    """
    for sizes in (_DEGREES, _SHARES):
        found = [[size for name, size in sizes.items() if re.fullmatch(name, each, re.I)] for each in (unit, other)]
        if all(found):
            return found[0][0] / found[1][0]
    (top, _, per), (other_top, _, other_per) = unit.partition("/"), other.partition("/")
    if per != other_per:
        return None
    for base in ("m", "Pa", "s", "degree", "g", "T"):
        if (size := size_in(top, base)) and (other_size := size_in(other_top, base)):
            return size / other_size
    return None


class Conversion(NamedTuple):
    scale: float = 1.0
    offset: float = 0.0


def conversion(unit: str, other: str) -> Conversion | None:
    """From a reading in `unit` to the same in `other`, if we can tell.

    >>> conversion("K", "°C"), conversion("mm", "kg m-2")
    (Conversion(scale=1.0, offset=-273.15), None)
    """
    unit, other = _respelled(unit), _respelled(other)
    if unit == other:
        return Conversion()
    if (scale := ratio_of_differences(unit, other) or _ratio_of_products(unit, other)) is None:
        return None
    zero, other_zero = (
        next((point for name, point in _FREEZING.items() if re.fullmatch(name, each, re.I)), 0.0)
        for each in (unit, other)
    )
    return Conversion(scale, other_zero - scale * zero)


def _ratio_of_products(unit: str, other: str) -> float | None:
    """As of m s-1 and km/h. A bare 1 is as often a blank as a fraction."""
    if not all(standard_units(each) and each != "1" for each in (unit, other)):
        return None
    from pint import PintError

    spellings = (_EXPONENT.sub(r"**\1", each).replace(".", " ") for each in (unit, other))
    try:
        (size, root), (other_size, other_root) = map(_registry().get_root_units, spellings)
    except (PintError, ValueError, TypeError, AttributeError):
        return None
    return float(f"{size / other_size:.15g}") if root == other_root else None


@cache
def _registry() -> Any:
    import pint

    return pint.UnitRegistry()


def units_of(name: str) -> str | None:
    """The unit that a name ends with.

    >>> units_of("rain_mm"), units_of("Rain [mm/day]"), units_of("rain")
    ('mm', 'mm/day', None)
    """
    if bracketed := BRACKETS.findall(name):
        unit = standard_units(bracketed[-1])
        return None if unit == "ms" and re.search("wind|speed|veloc|gust", name, re.I) else unit
    if " " in name and (last := name.rpartition(" ")[2]) not in "CFKSdh1" and (unit := standard_units(last)):
        return unit
    words = words_of(name)
    if len(words) > 1 and words[-1] in "cfk" and re.match("temp|t(max|min|mean|avg)?$", words[0]):
        return {"c": "degC", "f": "degF", "k": "K"}.get(words[-1])
    # In rain_01mm or load_kg_m the last word is only part of the unit.
    is_compound = len(words) > 2 and (words[-2].isdigit() or words[-2] in {"per", "kg", "g", "mg", "w", *_SUFFIXES})
    return _SUFFIXES.get(words[-1]) if len(words) > 1 and not is_compound else None
