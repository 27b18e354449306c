"""The lines that a surface may jump across, and those along which its value is known."""

import math
import os
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass
from numbers import Real
from typing import Any, NamedTuple, TypeAlias

from shepgrid.errors import UsageError
from shepgrid.paths import FilePath


@dataclass(frozen=True)
class Shapes:
    """Lines that come from Python, and not from a file."""

    content: Any
    """A GeoDataFrame, a GeoSeries, or a list of shapely geometries."""

    def __repr__(self) -> str:
        return f"<{'geometry' if isinstance(self.content, list) else type(self.content).__name__}>"


LineSource: TypeAlias = FilePath | Shapes


class Breakline(NamedTuple):
    lines: LineSource
    value: float | str
    """A number, or the name of a field, or "z"."""

    def __repr__(self) -> str:
        return repr(tuple(self))


@dataclass(frozen=True, kw_only=True)
class BarrierOptions:
    barriers: tuple[LineSource, ...] = ()
    breaklines: tuple[Breakline, ...] = ()

    @property
    def are_given(self) -> bool:
        return bool(self.barriers or self.breaklines)


def line_sources(given: Any, keyword: str = "barriers") -> tuple[LineSource, ...]:
    """One source of lines, or several. Loose geometries together are one.

    >>> line_sources("faults.shp"), line_sources(None)
    (('faults.shp',), ())
    """
    items = list(given) if _is_list(given) else [] if given is None else [given]
    geometries = [item for item in items if _is_geometry(item)]
    sources: list[LineSource] = [Shapes(geometries)] if geometries else []
    for item in items:
        if isinstance(item, str | os.PathLike | Shapes):
            sources.append(item)
        elif hasattr(item, "iloc") and hasattr(item, "crs"):
            sources.append(Shapes(item))
        elif _is_list(item):
            sources += line_sources(item, keyword)
        elif item is not None and not _is_geometry(item):
            raise UsageError(f"{keyword} takes paths, GeoDataFrames or shapely geometries, not {type(item).__name__}.")
    return tuple(sources)


def breaklines_of(given: Any) -> tuple[Breakline, ...]:
    """A pair of lines and their value, or several pairs.

    >>> breaklines_of(("shore.gpkg", "-2.5")), breaklines_of([("lakes.shp", "level")])
    ((('shore.gpkg', -2.5),), (('lakes.shp', 'level'),))
    """
    pairs = [] if given is None else [given] if _is_pair(given) or not _is_list(given) else list(given)
    if not all(map(_is_pair, pairs)):
        raise UsageError(
            "breaklines takes a pair of lines and a number or a field, as in (shore, 0), or several pairs."
        )
    return tuple(
        Breakline(source, _number_or_field(value))
        for lines, value in pairs
        for source in line_sources(lines, "breaklines")
    )


def _is_geometry(given: Any) -> bool:
    return hasattr(type(given), "wkb") and not hasattr(given, "iloc")  # on the geometry itself, it would be computed


def _is_list(given: Any) -> bool:
    return isinstance(given, Iterable) and not isinstance(given, str | bytes) and not hasattr(given, "iloc")


def _is_pair(given: Any) -> bool:
    return isinstance(given, list | tuple) and len(given) == 2 and isinstance(given[1], str | Real)


def _number_or_field(given: float | str) -> float | str:
    value = given
    with suppress(ValueError):
        value = float(given.replace("−", "-") if isinstance(given, str) else given)
    is_sound = value.strip() and not value.startswith("-") if isinstance(value, str) else math.fabs(value) <= 1e100
    if not is_sound:
        raise UsageError(f"--breakline takes a file and then a finite number, a field or z, not {given!r}.")
    return value
