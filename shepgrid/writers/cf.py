"""A grid described by the CF conventions, for NetCDF files and xarray objects alike."""

import re
import unicodedata
import warnings
from collections.abc import Collection
from typing import Any

from numpy.typing import NDArray

from shepgrid.projection.crs import unit_size
from shepgrid.writers.layout import Layout

GRID_MAPPING = "crs"
Attributes = dict[str, Any]
Dimensions = dict[str, tuple[NDArray[Any], Attributes]]


def legal_name(name: str, taken: Collection[str] = ()) -> str:
    """A name of letters, digits and underscores that starts with a letter.

    >>> legal_name("Précipitation (mm)"), legal_name("24h"), legal_name("x", taken=["x"])
    ('Precipitation_mm', 'value_24h', 'x_value')
    """
    plain = unicodedata.normalize("NFKD", name).encode("ascii", "ignore").decode()
    legal = re.sub(r"\W+", "_", plain).strip("_")[:200]
    if not legal[:1].isalpha():
        legal = f"value_{legal}".rstrip("_")
    while legal in taken:
        legal += "_value"
    return legal


def coordinates(layout: Layout) -> Dimensions:
    """Each dimension's values and attributes, outermost first."""
    outer: Dimensions = {}
    if (timeline := layout.timeline) is not None and timeline.units is not None:
        outer["time"] = timeline.offsets, _axis("T", "time", timeline.units) | {"calendar": timeline.calendar}
    elif timeline is not None:
        outer["step"] = timeline.offsets, {"long_name": "step"}
    if layout.levels is not None:
        height = layout.axes[2]
        direction = height.attributes.get("positive", "up").lower()
        outer["z"] = layout.levels, _described(height.name, height.units) | {"axis": "Z", "positive": direction}
    return outer | _horizontal(layout, outer)


def _horizontal(layout: Layout, taken: Collection[str]) -> Dimensions:
    grid = layout.grid
    if grid.is_curve:
        axis = layout.axes[0]
        return {legal_name(axis.name, taken): (grid.x.centres(), _described(axis.name, axis.units))}
    if grid.crs is not None and grid.crs.is_geographic and not grid.crs.is_derived:
        degrees = unit_size(grid.crs)
        return {
            "lat": (grid.y.centres() * degrees, _axis("Y", "latitude", "degrees_north")),
            "lon": (grid.x.centres() * degrees, _axis("X", "longitude", "degrees_east")),
        }
    names: tuple[str | None, str | None]
    if grid.crs is None:
        names, units = (None, None), None
    elif grid.crs.is_geographic:
        names, units = ("grid_latitude", "grid_longitude"), "degrees"
    else:
        names, size = ("projection_y_coordinate", "projection_x_coordinate"), unit_size(grid.crs)
        units = "m" if size == 1 else f"{size!r} m"
    return {"y": (grid.y.centres(), _axis("Y", names[0], units)), "x": (grid.x.centres(), _axis("X", names[1], units))}


def grid_mapping(layout: Layout) -> Attributes | None:
    if layout.grid.crs is None:
        return None
    with warnings.catch_warnings(action="ignore"):  # about parameters that only the WKT, which is included, can hold
        attributes = layout.grid.crs.to_cf()
    # GDAL places a grid of one row or one column by these two.
    step_x, _, west, _, step_y, north = layout.grid.transform
    placement = " ".join(repr(float(number)) for number in (west, step_x, 0, north, 0, step_y))
    return attributes | {"spatial_ref": attributes["crs_wkt"], "GeoTransform": placement}


def variables(layout: Layout) -> dict[str, Attributes]:
    described: dict[str, Attributes] = {}
    taken = [*coordinates(layout), GRID_MAPPING]
    for quantity in layout.quantities:
        attributes = _described(quantity.name, quantity.units)
        attributes |= {key: text for key, text in quantity.attributes.items() if key in ("long_name", "standard_name")}
        if layout.grid.crs is not None:
            attributes["grid_mapping"] = GRID_MAPPING
        described[legal_name(quantity.name, [*taken, *described])] = attributes
    return described


def _described(long_name: str, units: str | None) -> Attributes:
    return {"long_name": long_name} | ({"units": units} if units else {})


def _axis(axis: str, standard_name: str | None, units: str | None) -> Attributes:
    attributes = {"axis": axis} | _described((standard_name or axis.lower()).replace("_", " "), units)
    return attributes | ({"standard_name": standard_name} if standard_name else {})
