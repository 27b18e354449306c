"""A CRS as a CF grid mapping. CF's attributes are written only where they say exactly what the WKT says."""

import math
import re
import unicodedata
import warnings
from functools import lru_cache
from typing import Any, NamedTuple

from pyproj import CRS

from shepgrid.projection.crs import unit_size

_FIGURE = "semi_major_axis", "semi_minor_axis", "inverse_flattening"
_INEXACT = {None, "oblique_mercator", "vertical_perspective", "geostationary"}
"""CF has no angle for the first one's grid and no ellipsoid for the second, and the third's axes are in radians."""


class GridMapping(NamedTuple):
    attributes: dict[str, Any]
    scale: float = 1.0
    """From the grid's coordinates to the file's."""
    base: CRS | None = None
    """The CRS of the lon and lat that each cell needs, if the pole is rotated or CF cannot describe the map."""


@lru_cache(maxsize=8)
def describe(crs: CRS) -> GridMapping:
    scale = unit_size(crs) if crs.is_geographic else 1.0
    plain = _in_cf_units(crs)
    # CF's longitudes and latitudes are in degrees, so the WKT's must be.
    wkt = _ascii((crs if scale == 1 else plain).to_wkt())
    texts = {"crs_wkt": wkt, "spatial_ref": wkt}
    unbound = plain.source_crs if plain.is_bound and plain.source_crs else plain
    with warnings.catch_warnings(action="ignore"):  # about parameters that CF lacks
        try:
            attributes = plain.to_cf()
        except KeyError:
            attributes = {}
    attributes = {key: _ascii(each) if isinstance(each, str) else each for key, each in attributes.items()}
    base = unbound.source_crs if unbound.is_derived else None
    if _is_exact(attributes, unbound):
        if crs.is_geographic:
            return GridMapping(_completed(attributes) | texts, scale, base)
        return GridMapping(_completed(attributes) | texts | {"proj_params": _for_cdo(crs)})
    if base is None or base.ellipsoid is None:
        return GridMapping(texts, scale)
    # The attributes then describe the cells' lon and lat, and only the WKT the map.
    figure = {key: number for key, number in base.to_cf().items() if key in _FIGURE}
    return GridMapping(_completed({"grid_mapping_name": "latitude_longitude", **figure}) | texts, scale, base)


def _is_exact(attributes: dict[str, Any], crs: CRS) -> bool:
    name = attributes.get("grid_mapping_name")
    if name in _INEXACT:
        return False
    directions = [axis.direction for axis in crs.axis_info]
    is_polar = len(set(directions)) == 1
    if not is_polar and set(directions) != {"east", "north"}:
        return False
    if crs.coordinate_operation is None:
        return True
    # Programs differ on whether a projection's longitudes count from the prime meridian.
    if attributes.get("longitude_of_prime_meridian"):
        return False
    scales = [each.value for each in crs.coordinate_operation.params if each.name.startswith("Scale factor")]
    return name != "lambert_conformal_conic" or all(float(scale) == 1 for scale in scales)


def _completed(attributes: dict[str, Any]) -> dict[str, Any]:
    """What pyproj leaves out, or gives twice."""
    name, parallel = attributes["grid_mapping_name"], attributes.get("standard_parallel")
    attributes = dict(attributes)
    if name == "polar_stereographic" and parallel is not None:
        attributes["latitude_of_projection_origin"] = math.copysign(90.0, parallel)
    elif name == "lambert_conformal_conic":
        attributes.setdefault("latitude_of_projection_origin", parallel)
    elif name == "mercator" and "scale_factor_at_projection_origin" in attributes:
        del attributes["standard_parallel"]
    if attributes.get("inverse_flattening") == 0:
        attributes["earth_radius"] = attributes["semi_major_axis"]
        attributes = {key: each for key, each in attributes.items() if key not in _FIGURE}
    return attributes


def _in_cf_units(crs: CRS) -> CRS:
    """The same CRS, with its angles in degrees, and its false origin in the unit of its axes."""
    description = crs.to_json_dict()
    own = description.get("source_crs", description)
    before = repr(own)
    for parameter in own.get("conversion", {}).get("parameters", ()):
        kind, size = _unit(parameter.get("unit"))
        if kind == "AngularUnit" and size != 1:
            parameter.update(value=parameter["value"] * size, unit="degree")
        elif kind == "LinearUnit" and not math.isclose(size, unit_size(crs), rel_tol=1e-12):
            axis_unit = own["coordinate_system"]["axis"][0]["unit"]
            parameter.update(value=parameter["value"] * size / unit_size(crs), unit=axis_unit)
    if crs.is_geographic and unit_size(crs) != 1:
        for axis in own["coordinate_system"]["axis"]:
            axis["unit"] = "degree"
        meridian = own.get("datum", {}).get("prime_meridian", {})
        if isinstance(longitude := meridian.get("longitude"), dict):
            meridian["longitude"] = longitude["value"] * _unit(longitude["unit"])[1]
    if repr(own) == before:
        return crs
    own.pop("id", None)
    return CRS.from_json_dict(description)


def _unit(unit: Any) -> tuple[str | None, float]:
    """The kind of a unit in PROJJSON, and its size in degrees or metres."""
    if not isinstance(unit, dict):
        return {"degree": "AngularUnit", "metre": "LinearUnit"}.get(unit), 1.0
    size = unit["conversion_factor"]
    return unit["type"], round(math.degrees(size), 12) if unit["type"] == "AngularUnit" else size


def _for_cdo(crs: CRS) -> str:
    """cdo knows few of CF's mappings, and no feet. Kilometres it converts to metres by itself."""
    with warnings.catch_warnings(action="ignore"):
        return re.sub(r" \+(type=crs|units=km)", "", crs.to_proj4())


def _ascii(text: str) -> str:
    """Only names and remarks have other characters, and some programs read no other.

    >>> _ascii("Bogotá, 6°E")
    'Bogota, 6 deg E'
    """
    return unicodedata.normalize("NFKD", text.replace("°", " deg ")).encode("ascii", "ignore").decode()
