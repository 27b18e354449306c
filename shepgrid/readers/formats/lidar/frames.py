"""A cloud's CRS and the unit of its heights, which a header may give twice: as GeoTIFF keys, and as WKT."""

import logging
import math
from contextlib import suppress
from functools import cache
from typing import Any, NamedTuple

from pyproj import CRS, Transformer
from pyproj.database import get_units_map
from pyproj.exceptions import CRSError, ProjError

from shepgrid.errors import ShepgridError
from shepgrid.projection.crs import crs_label, is_geographic, parse_crs, same_crs, unit_size

log = logging.getLogger(__name__)

_PROJECTED_KEY, _MAP_UNIT_KEY, _VERTICAL_KEY, _HEIGHT_UNIT_KEY = 3072, 3076, 4096, 4099  # GeoTIFF's
_FIRST_WKT_FORMAT = 6
"""From this point format on, the specification allows no keys, whatever the WKT bit says."""
_SAME_UNIT = 1e-7
"""A twentieth of the share by which the two feet differ. WKT rounds their sizes by less."""
_SAME_PLACE = 1e-6
"""In degrees, about 10 cm: more than the rounding of a projection's parameters moves a point."""


class _Unit(NamedTuple):
    word: str
    epsg_name: str
    metres: float


_WORDS = {9001: "m", 9002: "ft", 9003: "US_survey_foot", 9036: "km", 1033: "cm", 1025: "mm"}


@cache
def _units() -> dict[int, _Unit]:
    """EPSG's units of length, the common ones first. The others are spelled as multiples of the metre."""
    known = {int(unit.code): unit for unit in get_units_map("EPSG", "linear").values()}
    return {
        code: _Unit(_WORDS.get(code, f"{unit.conv_factor:.12g} m"), unit.name, unit.conv_factor)
        for code, unit in sorted(known.items(), key=lambda item: item[0] not in _WORDS)
    }


class _Account(NamedTuple):
    """What one kind of record says."""

    kind: str
    crs: CRS | None = None
    height_unit: str | None = None
    problem: str | None = None
    """Why there is no CRS, though the record tries to give one."""
    unknown_unit: int | None = None
    """The code of the heights' unit, if it is no length that EPSG lists."""


_NOT_WHOLE = "has a CRS that no code or WKT gives whole. Name it with --src-crs."
_Place = tuple[float, float]


def frame_of(header: Any, name: str, src_crs: Any) -> tuple[CRS | None, str | None]:
    """The map's CRS, and the heights' unit. The WKT bit says which record rules; the other may fill its gaps."""
    middle = (header.mins[0] + header.maxs[0]) / 2, (header.mins[1] + header.maxs[1]) / 2
    first, second = _from_keys(header, middle), _from_wkt(header)
    if header.global_encoding.wkt or header.point_format.id >= _FIRST_WKT_FORMAT:
        first, second = second, first
    crs = first.crs or second.crs
    if first.crs and second.crs and not _agree(first.crs, second.crs, middle):
        if src_crs is None:
            log.warning(
                "%s has %s in its %s, which its header says to use, but %s in its %s. If that is the true one, "
                "give --src-crs.",
                *(name, crs_label(first.crs), first.kind, crs_label(second.crs), second.kind),
            )
        second = _Account(second.kind)  # it is stale, and so may its heights be
    if first.problem and second.crs and src_crs is None:
        log.info("%s: no map's CRS can be read from its %s, so that of its %s is taken.", name, first.kind, second.kind)
    if crs is None and src_crs is None and (problem := first.problem or second.problem):
        raise ShepgridError(f"{name} {problem}")
    height_unit = _given_height_unit(src_crs) or first.height_unit or second.height_unit
    if height_unit is None and (code := first.unknown_unit or second.unknown_unit):
        log.warning("%s gives its heights in a unit of unknown size (code %s). Name it with --units.", name, code)
    return crs, height_unit


def _records(header: Any, kind: str) -> list[Any]:
    return [record for records in (header.vlrs, header.evlrs) if records for record in records.get(kind)]


def _from_wkt(header: Any) -> _Account:
    texts = [record.string for record in _records(header, "WktCoordinateSystemVlr") if record.string.strip()]
    if not texts:
        return _Account("WKT")
    try:
        return _account("WKT", CRS.from_wkt(texts[-1]))
    except CRSError:
        return _Account("WKT", problem=_NOT_WHOLE)


def _from_keys(header: Any, middle: _Place) -> _Account:
    kind, records = "GeoTIFF keys", _records(header, "GeoKeyDirectoryVlr")
    if not records:
        return _Account(kind)
    keys = {key.id: key.value_offset for key in records[-1].geo_keys}
    try:
        account = _account(kind, _crs_of_keys(records[-1], keys, middle))
    except CRSError:
        account = _Account(kind, problem=_NOT_WHOLE)
    if (code := keys.get(_HEIGHT_UNIT_KEY)) not in _units():
        account = account._replace(unknown_unit=code)
    return account._replace(height_unit=_height_unit_of_keys(keys) or account.height_unit)


def _account(kind: str, whole: CRS | None) -> _Account:
    if whole is None:
        return _Account(kind)
    try:
        return _Account(kind, parse_crs(whole, kind), _height_unit(whole))
    except ShepgridError:
        problem = (
            f"has the {whole.type_name} {whole.name}, which is not a map's. "
            "If its x and y are a map's, name their CRS with --src-crs. If not, reproject it."
        )
        return _Account(kind, None, _height_unit(whole), problem)


def _crs_of_keys(record: Any, keys: dict[int, int], middle: _Place) -> CRS | None:
    """laspy takes a projection that has no code for its lon/lat base, and overlooks the key of its unit."""
    crs: CRS | None = record.parse_crs()
    is_in_degrees = abs(middle[0]) <= 360 and abs(middle[1]) <= 90
    if _PROJECTED_KEY not in keys and (is_in_degrees or not is_geographic(crs)):
        return crs
    if crs is None or not crs.is_projected:
        raise CRSError("the projection has no code")
    unit = _units().get(keys.get(_MAP_UNIT_KEY, 0))
    if unit is None and keys.get(_MAP_UNIT_KEY) and not _is_in_area(crs, middle):
        raise CRSError("the unit is unknown, and is not the code's")
    if unit is None or math.isclose(unit.metres, unit_size(crs), rel_tol=_SAME_UNIT):
        return crs
    # Either key may be the slip, so the points must bear the unit out.
    if _is_in_area(crs, middle) or not _is_in_area(crs, _scaled(middle, unit.metres / unit_size(crs))):
        raise CRSError("the unit contradicts the code")
    return _in_unit(crs, unit)


def _scaled(place: _Place, factor: float) -> _Place:
    return place[0] * factor, place[1] * factor


def _in_unit(crs: CRS, unit: _Unit) -> CRS:
    """The same projection with its axes in another unit, under its own code if it has one."""
    described = crs.to_2d().to_json_dict()
    described.pop("id", None)
    described["name"] += f" ({unit.epsg_name})"
    for axis in described["coordinate_system"]["axis"]:
        axis["unit"] = {"type": "LinearUnit", "name": unit.epsg_name, "conversion_factor": unit.metres}
    converted = CRS.from_json_dict(described)
    code = converted.to_epsg()
    return converted if code is None else CRS.from_epsg(code)


def _lon_lat(crs: CRS, place: _Place) -> _Place:
    """On the CRS's own datum. NaN if it has none."""
    with suppress(ProjError):
        if crs.geodetic_crs is not None:
            lon, lat = Transformer.from_crs(crs, crs.geodetic_crs, always_xy=True).transform(*place)
            return lon, lat
    return math.nan, math.nan


def _is_in_area(crs: CRS, place: _Place) -> bool:
    if (area := crs.area_of_use) is None:
        return False
    lon, lat = _lon_lat(crs, place)
    return area.south <= lat <= area.north and (lon - area.west) % 360 <= (area.east - area.west) % 360


def _agree(one: CRS, other: CRS, place: _Place) -> bool:
    """By where they put the cloud, as WKT spells one CRS in many ways."""
    return same_crs(one, other) or math.dist(_lon_lat(one, place), _lon_lat(other, place)) < _SAME_PLACE


def _height_unit_of_keys(keys: dict[int, int]) -> str | None:
    """The unit's key comes first: files in feet commonly give the code of their datum's CRS in metres."""
    if unit := _units().get(keys.get(_HEIGHT_UNIT_KEY, 0)):
        return unit.word
    return _given_height_unit(keys.get(_VERTICAL_KEY))


def _given_height_unit(given: Any) -> str | None:
    """None also for what is no CRS, such as a datum's code."""
    with suppress(CRSError):
        return None if given is None else _height_unit(CRS.from_user_input(given))
    return None


def _height_unit(crs: CRS) -> str | None:
    sizes = [axis.unit_conversion_factor for axis in crs.axis_info if axis.direction in ("up", "down")]
    words = (u.word for u in _units().values() for size in sizes if math.isclose(u.metres, size, rel_tol=_SAME_UNIT))
    return next(words, None)
