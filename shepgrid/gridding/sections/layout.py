"""Where the rows of a table of sections lie."""

import logging
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from shepgrid.arrays import Floats, Indices
from shepgrid.errors import UsageError, counted
from shepgrid.gridding.inputs import Inputs
from shepgrid.gridding.sections.routes import Route, Surveyor
from shepgrid.gridding.sections.ruler import Ruler
from shepgrid.gridding.vertical import check_heights
from shepgrid.projection.crs import crs_label, is_geographic, unit_size
from shepgrid.projection.lengths import METRES_PER_DEGREE, Length
from shepgrid.projection.space import Space
from shepgrid.readers.table import Table
from shepgrid.readers.tables.section_lines import SectionLines
from shepgrid.readers.tables.targets import target_steps

if TYPE_CHECKING:
    from pyproj import CRS

log = logging.getLogger(__name__)

MOST_ROWS = 5_000_000
"""In one step. It stops a --step that was mistyped before its places are made."""


@dataclass(frozen=True)
class Sections:
    lines: SectionLines
    routes: Sequence[Route]
    surveyor: Surveyor
    ruler: Ruler
    """That of the distances."""
    step: float
    levels: Floats | None
    follows_z: bool
    """Whether the heights are the lines' own."""
    own_steps: Indices | None
    """If the points are a series and the lines have times, each line's step in it, or -1."""

    @classmethod
    def along(cls, lines: SectionLines, step: Length, levels: Floats | None, inputs: Inputs) -> "Sections":
        points = inputs.dataset.variables[0]
        if points.dims == 1:
            raise UsageError(f"{points.source} is a 1D curve, and a section needs a map. Give --x and --y.")
        drawn = Ruler(_crs_of(lines, points.crs, points.source))
        ruler = Ruler(points.crs or drawn.crs)
        surveyor = Surveyor(drawn, ruler)
        routes = [surveyor.route(lines.parts(line), lines.place(line)) for line in range(len(lines.shapes))]
        follows_z = points.dims == 3 and inputs.dem is None and levels is None
        own_steps = target_steps(lines.fields, inputs.dataset, inputs.request.reading)
        sections = cls(lines, routes, surveyor, ruler, _step_along(routes, step, ruler), levels, follows_z, own_steps)
        sections._check_size()
        if follows_z:
            check_heights(sections._own_heights(), f"The heights in {lines.fields.source}", [*inputs.dataset.variables])
        elif levels is not None:
            check_heights(levels, "The --levels", [*inputs.dataset.variables])
        sections._describe()
        return sections

    def rows(self) -> tuple[Indices, dict[str, NDArray[Any]], Floats]:
        """Each row's line, the columns that say where it is, and its coordinates in the points' CRS."""
        along = [route.every(self.step) for route in self.routes]
        owners = np.repeat(np.arange(len(along)), [len(distances) for distances, _ in along])
        distances, places = (np.concatenate(parts) for parts in zip(*along, strict=True))
        if self.levels is not None:
            owners, distances = np.repeat(owners, len(self.levels)), np.repeat(distances, len(self.levels))
        places = self.with_heights(places, self.levels)
        columns: dict[str, NDArray[Any]] = {} if _are_told_apart(self.lines.fields) else {"line": owners + 1}
        columns |= dict(zip("xyz", places.T, strict=False)) | {"distance": distances}
        return owners, columns, self.surveyor.reprojected(places)

    def fields_of(self, owners: Indices) -> Table:
        fields = self.lines.fields
        columns = [replace(column, cells=column.cells[owners]) for column in fields.columns]
        return replace(fields, columns=columns, rows=fields.rows[owners])

    def with_heights(self, places: Floats, levels: Floats | None) -> Floats:
        """Each place at each of the levels, or else with as many coordinates as the surface takes."""
        if levels is None:
            return places[:, : 3 if self.follows_z else 2]
        return np.column_stack([np.repeat(places[:, :2], len(levels), axis=0), np.tile(levels, len(places))])

    def _check_size(self) -> None:
        places = sum(route.length / self.step + 1 + len(route.breaks) for route in self.routes)
        rows = places * (1 if self.levels is None else len(self.levels))
        if rows > MOST_ROWS:
            raise UsageError(
                f"A --step of {self._worded(self.step)} along {self._worded(self._length)} of lines gives "
                f"{rows:,.0f} rows, over the limit of {MOST_ROWS:,}. "
                f"Give a longer step{', or fewer --levels' * (self.levels is not None)}."
            )

    def _own_heights(self) -> Floats:
        heights = [np.append(route.starts[:, 2], route.stops[:, 2]) for route in self.routes]
        lacking = [line for line, own in enumerate(heights) if not np.isfinite(own).all()]
        # Many programs write a Z of 0 for a flat line.
        if lacking or not any(own.any() for own in heights):
            raise UsageError(
                f"The points are 3D, and {self.lines.place(next(iter(lacking), 0))} has no heights. "
                "Give --levels for a vertical slice, or --dem to follow the ground, or drop --z."
            )
        return np.unique(np.concatenate(heights))

    def _describe(self) -> None:
        fields = self.lines.fields
        log.info(
            "Sections: %s, %s long, with a place every %s%s.",
            counted(len(self.routes), "line"),
            self._worded(self._length),
            self._worded(self.step),
            f" at {counted(len(self.levels), 'level')}"
            if self.levels is not None
            else " at the lines' own Z" * self.follows_z,
        )
        if broken := [row for row, route in zip(fields.rows, self.routes, strict=True) if len(route.breaks)]:
            log.warning(
                "%s has parts that do not join (%s). The distance runs on, and does not count the gaps.",
                fields.source,
                fields.name_rows(broken),
            )

    @property
    def _length(self) -> float:
        return sum(route.length for route in self.routes)

    def _worded(self, length: float) -> str:
        return f"{length:,.7g} {self.ruler.unit or ''}".rstrip()


def note_remote(sections: Sections, coordinates: Floats, inputs: Inputs) -> None:
    """Lines in the wrong CRS would get estimates too. They lie farther from the points than those are wide."""
    space = Space(inputs.crs, 2)
    stations = space.positions(inputs.dataset.distinct_stations())
    low, high = stations.min(axis=0), stations.max(axis=0)
    places = space.positions(coordinates[:, :2])
    gaps = np.linalg.norm(places - np.clip(places, low, high), axis=1)
    if gaps.min() > max(np.linalg.norm(high - low), sections.step) and len(stations) > 1:
        log.warning(
            "The lines of %s are far from every point of %s. Check the CRS of each.",
            sections.lines.fields.source,
            inputs.dataset.variables[0].source,
        )


def _crs_of(lines: SectionLines, points_crs: "CRS | None", points_source: str) -> "CRS | None":
    """The lines' own CRS, or else the points'. GeoJSON that names none is in lon/lat, whatever its numbers."""
    own = lines.fields.crs
    if own is None or points_crs is not None:
        return own or points_crs
    log.warning(
        "%s has no CRS, so the coordinates of %s (%s) are taken as they stand.",
        *(points_source, lines.fields.source, crs_label(own)),
    )
    return None if is_geographic(own) else own


def _step_along(routes: Sequence[Route], step: Length, ruler: Ruler) -> float:
    """In the ruler's unit. An angle is an arc of a great circle, whichever way the line runs."""
    amount = step.in_map_units(ruler.crs)[1]
    if ruler.crs is None or not ruler.crs.is_geographic:
        return amount
    metres = float(f"{amount * unit_size(ruler.crs) * METRES_PER_DEGREE:.14g}")
    if step.unit is None and metres > max(route.length for route in routes):
        given = f"{step.amount:g}"
        raise UsageError(
            f"--step {given} is in degrees here, and longer than any line. Add the unit, as in {given}m or {given}km."
        )
    return metres


def _are_told_apart(fields: Table) -> bool:
    return len(fields) == 1 or len(set(zip(*(column.text() for column in fields.columns), strict=True))) == len(fields)
