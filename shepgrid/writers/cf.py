"""A grid described by the CF conventions, for NetCDF files and xarray objects alike."""

import math
import re
import unicodedata
from collections.abc import Collection, Iterator
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from shepgrid import period
from shepgrid.arrays import Floats
from shepgrid.grid import Window
from shepgrid.layers import BOUNDS, MEMBERS, REALIZATION, STATISTIC, STATISTIC_OF, Layer
from shepgrid.options.uncertainty import Statistic
from shepgrid.points import Quantity
from shepgrid.projection.crs import unit_size
from shepgrid.projection.locations import Locations
from shepgrid.time_axis import TimeAxis
from shepgrid.writers.layout import Layout, Tile

if TYPE_CHECKING:
    from pyproj import CRS

    from shepgrid.writers.grid_mapping import GridMapping

GRID_MAPPING, TIME_BOUNDS, ENDS = "crs", "time_bnds", "bnds"
Attributes = dict[str, Any]
Dimensions = dict[str, tuple[NDArray[Any], Attributes]]

_LENGTHS = {1.0: "m", 1000.0: "km", 0.3048: "ft", 0.3048006096: "US_survey_foot"}
_TEMPERATURE = re.compile(r"(°|deg(rees?)?[_ ]?)?(C|F|K|[Cc]elsius|[Ff]ahrenheit|[Kk]elvins?)")
_CELL_COORDINATES = {
    "lon": {"standard_name": "longitude", "long_name": "longitude", "units": "degrees_east"},
    "lat": {"standard_name": "latitude", "long_name": "latitude", "units": "degrees_north"},
}


class Slot(NamedTuple):
    """Where one layer is kept."""

    variable: str
    member: tuple[int, ...] = ()
    """Its index along `realization`, if it is a member."""

    def index_of(self, tile: Tile, layout: Layout) -> tuple[int | slice, ...]:
        index, before = layout.index_of(tile), layout.timeline is not None
        return *index[:before], *self.member, *index[before:]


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


def dimensions(layout: Layout) -> dict[str, int]:
    """The size of each of a field's dimensions, outermost first."""
    sizes = {name: len(values) for name, (values, _) in coordinates(layout).items()}
    if (mesh := layout.grid.mesh) is not None:
        for name, size in zip(mesh.dimensions, mesh.lon.shape, strict=True):
            sizes[legal_name(name, [*sizes, *_CELL_COORDINATES, *realizations(layout)])] = size
    return sizes


def coordinates(layout: Layout) -> Dimensions:
    """The values and attributes of each dimension that has them."""
    outer: Dimensions = {}
    if (timeline := layout.timeline) is not None and timeline.units is not None:
        outer["time"] = timeline.offsets, _axis("T", "time", timeline.units) | {"calendar": timeline.calendar}
        outer["time"][1].update(timeline.zone_tag(0))
    elif timeline is not None:
        outer["step"] = timeline.offsets, {"long_name": "step"}
    if layout.levels is not None:
        height = layout.axes[2]
        direction = height.attributes.get("positive", "up").lower()
        attributes = _described(height.name, height.units) | _carried(height, "standard_name")
        outer["z"] = layout.levels, attributes | {"axis": "Z", "positive": direction}
    return outer | _horizontal(layout, [*outer, *realizations(layout)])


def realizations(layout: Layout) -> Dimensions:
    """The dimension that only members have."""
    numbers = np.arange(1, layout.member_count + 1, dtype=np.int32)
    attributes = {"standard_name": REALIZATION, "long_name": "member", "units": "1"}
    return {REALIZATION: (numbers, attributes)} if len(numbers) else {}


def member_dimensions(layout: Layout) -> dict[str, int]:
    """Those of a field, with `realization` before those of space. cdo skips a variable whose time is not first."""
    sizes = list(dimensions(layout).items())
    if layout.member_count:
        sizes.insert(layout.timeline is not None, (REALIZATION, layout.member_count))
    return dict(sizes)


def has_members(attributes: Attributes) -> bool:
    return attributes.get(STATISTIC) == MEMBERS


def time_bounds(layout: Layout) -> Floats | None:
    timeline = layout.timeline
    return None if timeline is None or timeline.units is None else timeline.bounds


def end_names(layout: Layout) -> tuple[str, str]:
    """What the `time_bounds` are called where they cannot be a variable of their own."""
    return period.CLIMATOLOGY_ENDS if layout.timeline and layout.timeline.is_climatology else period.ENDS


def _horizontal(layout: Layout, taken: Collection[str]) -> Dimensions:
    grid = layout.grid
    if grid.mesh is not None:
        return {}
    if grid.is_curve:
        axis = layout.axes[0]
        centres, units = grid.x.centres(), axis.units
        if dates := TimeAxis.of(axis.units, axis.attributes):
            centres, units = dates.exactly(centres)
        attributes = _described(axis.name, units)
        if " since " in (axis.units or ""):
            attributes |= {"axis": "T", "standard_name": "time", "calendar": "standard"} | _carried(axis, "calendar")
        return {legal_name(axis.name, taken): (centres, attributes | _carried(axis, "positive"))}
    scale = 1.0 if grid.crs is None else _mapping(grid.crs).scale
    y, x = grid.y.centres() * scale, grid.x.centres() * scale
    if grid.crs is not None and grid.crs.is_geographic and not _is_rotated(grid.crs):
        return {
            "lat": (y, _axis("Y", "latitude", "degrees_north")),
            "lon": (x, _axis("X", "longitude", "degrees_east")),
        }
    names: tuple[str | None, str | None]
    if grid.crs is None:
        names, units = (None, None), None
    elif grid.crs.is_geographic:
        names, units = ("grid_latitude", "grid_longitude"), "degrees"
    else:
        names, size = ("projection_y_coordinate", "projection_x_coordinate"), unit_size(grid.crs)
        units = _LENGTHS.get(round(size, 10), f"{size!r} m")
    along_y, along_x = _axis("Y", names[0], units), _axis("X", names[1], units)
    # GDAL takes an X axis that is not in metres for a longitude, and moves it by 360 if it lies in 180 to 540.
    if units not in ("m", "degrees") and x[0] >= 180 and x[-1] <= 540:
        for attributes in (along_y, along_x):
            attributes["standard_name"] = f"projection_{attributes.pop('axis').lower()}_coordinate"
    return {"y": (y, along_y), "x": (x, along_x)}


def _is_rotated(crs: "CRS") -> bool:
    return (crs.source_crs if crs.is_bound and crs.source_crs else crs).is_derived


def _mapping(crs: "CRS") -> "GridMapping":
    from shepgrid.writers.grid_mapping import describe  # a grid without a CRS needs no pyproj

    return describe(crs)


def grid_mapping(layout: Layout) -> Attributes | None:
    grid = layout.grid
    if grid.crs is None or grid.mesh is not None:
        return None
    mapping = _mapping(grid.crs)
    # GDAL places a grid of one row or one column by this.
    step_x, _, west, _, step_y, north = grid.transform
    placement = " ".join(repr(number * mapping.scale) for number in map(float, (west, step_x, 0, north, 0, step_y)))
    return mapping.attributes | {"GeoTransform": placement}


def cell_coordinates(layout: Layout) -> dict[str, Attributes]:
    """The 2D lon and lat, where the axes do not place the cells for every program."""
    grid = layout.grid
    is_needed = grid.mesh is not None or (grid.crs is not None and _mapping(grid.crs).base is not None)
    return _CELL_COORDINATES if is_needed else {}


def cell_positions(layout: Layout) -> Iterator[tuple[Window, tuple[Floats, Floats]]]:
    """The values of `cell_coordinates`, tile by tile, in degrees from Greenwich."""
    grid = layout.grid
    base = None if grid.crs is None or grid.mesh is not None else _mapping(grid.crs).base
    for window in grid.tiles():
        x, y = grid.centres(window)
        if base is not None:
            x, y = (part * unit_size(base) for part in Locations(x, y, grid.crs).in_crs(base))
            if (meridian := base.prime_meridian) is not None:
                x += math.degrees(float(meridian.longitude) * float(meridian.unit_conversion_factor))
        yield window, (x, y)


def variables(layout: Layout) -> dict[str, Attributes]:
    """In the order of the layout's layers: one for each, but only one for all the members of a quantity."""
    described: dict[str, Attributes] = {}
    own, positions = dimensions(layout), cell_coordinates(layout)
    taken = [*own, *realizations(layout), *positions, GRID_MAPPING, TIME_BOUNDS, ENDS]
    if layout.member_count:  # in xarray the estimates are then coordinates, beside these
        taken += ["variable", "units", *end_names(layout)]
    for quantity in layout.quantities:
        attributes = _described(quantity.name, quantity.units) | _carried(quantity, "long_name", "standard_name")
        if methods := cell_methods(quantity.attributes.get("cell_methods", ""), layout):
            attributes["cell_methods"] = methods
        if layout.grid.crs is not None and layout.grid.mesh is None:
            attributes["grid_mapping"] = GRID_MAPPING
        if positions:
            attributes["coordinates"] = " ".join(positions)
        described[legal_name(quantity.name, [*taken, *described])] = attributes
    for number, (estimate, attributes) in enumerate(list(described.items())):
        names = []
        for statistic in layout.statistics[: len(layout.statistics) - layout.member_count]:
            names.append(legal_name(f"{estimate[:150]}_{statistic.name}", [*taken, *described]))
            its: dict[str, Any] = {
                **_of_statistic(layout.quantities[number], statistic, attributes),
                STATISTIC_OF: estimate,
            }
            if statistic.kind == "std" and layout.bounds:
                its[BOUNDS] = list(layout.bounds[number])
            described[names[-1]] = its
        if layout.member_count:  # not an ancillary variable, which may have no dimension that the estimate lacks
            its = {"long_name": f"members of {attributes['long_name']}", STATISTIC: MEMBERS, STATISTIC_OF: estimate}
            described[legal_name(f"{estimate[:150]}_{MEMBERS}", [*taken, *described])] = attributes | its
        if names:
            attributes["ancillary_variables"] = " ".join(names)
    return described


def slots(layout: Layout) -> list[Slot]:
    """One for each of the layout's layers."""
    members = [(index,) for index in range(layout.member_count)]
    described = variables(layout)
    return [Slot(name, index) for name in described for index in (members if has_members(described[name]) else [()])]


def _of_statistic(quantity: Quantity, statistic: Statistic, estimate: Attributes) -> Attributes:
    layer = Layer(quantity, statistic)
    attributes = _described(layer.long_name, layer.units)
    # Of CF's modifiers only this one fits, and a name takes no second one.
    if statistic.kind == "std" and len(estimate.get("standard_name", "").split()) == 1:
        attributes["standard_name"] = f"{estimate['standard_name']} standard_error"
    if statistic.kind == "std" and _TEMPERATURE.fullmatch(quantity.units or ""):
        attributes["units_metadata"] = "temperature: difference"  # so that 1 degC does not become 274.15 K
    shared = ["grid_mapping", "coordinates", *["cell_methods"] * (statistic.kind != "above")]
    return attributes | {key: estimate[key] for key in shared if key in estimate} | {STATISTIC: statistic.name}


def cell_methods(text: str, layout: Layout) -> str:
    """The methods by our names for the axes, without those along a dimension that the grid lacks, such as `station`."""
    ours = {name: name for name in ("area", "time", "depth", "height", "altitude")}
    if layout.time_name is not None:
        ours[layout.time_name] = "time"
    if layout.levels is not None:
        ours[layout.axes[2].name] = "z"
    kept = []
    for names, method in re.findall(r"((?:\w+:\s*)+)((?:\([^)]*\)|\s|\w+\b(?!:))+)", text):
        if axes := [ours[name] for name in re.findall(r"\w+", names) if name in ours]:
            kept.append(": ".join([*axes, method.strip()]))
    return " ".join(kept)


def _carried(quantity: Quantity, *keys: str) -> Attributes:
    return {key: quantity.attributes[key] for key in keys if quantity.attributes.get(key)}


def _described(long_name: str, units: str | None) -> Attributes:
    return {"long_name": long_name} | ({"units": units} if units else {})


def _axis(axis: str, standard_name: str | None, units: str | None) -> Attributes:
    attributes = {"axis": axis} | _described((standard_name or axis.lower()).replace("_", " "), units)
    return attributes | ({"standard_name": standard_name} if standard_name else {})
