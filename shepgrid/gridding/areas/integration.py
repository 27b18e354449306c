"""The geometry of a run, worked out once for all its steps."""

import logging
from collections.abc import Iterator
from contextlib import suppress
from typing import Any

import numpy as np
import shapely

from shepgrid.arrays import Flags, Floats
from shepgrid.core.geometry.voronoi import Figures
from shepgrid.core.methods.nearest import Division
from shepgrid.core.threads import Threads
from shepgrid.errors import ShepgridError, counted
from shepgrid.gridding.areas.cutting import cut_up
from shepgrid.gridding.areas.fineness import Fineness, Network
from shepgrid.gridding.areas.masking import inside_and_outside
from shepgrid.gridding.areas.means import Integration
from shepgrid.gridding.areas.outlines import Areas
from shepgrid.gridding.areas.pieces import Pieces, starts_of
from shepgrid.gridding.areas.quadrature import quadrature_of
from shepgrid.gridding.areas.spread import draw_count, thinned
from shepgrid.gridding.areas.sums import Sums
from shepgrid.gridding.inputs import Inputs
from shepgrid.gridding.targets import Site
from shepgrid.options import Request
from shepgrid.projection.crs import crs_label
from shepgrid.projection.locations import Locations
from shepgrid.readers.rasters.raster import Raster

log = logging.getLogger(__name__)

_TILE = 16384  # pieces
_FEW_STATIONS, _FEW_REACH = 3, 10
"""So few have no width to speak of, and may be this many times as far from an area."""


def integration_of(inputs: Inputs, areas: Areas, mask: Any) -> tuple[Integration, list[Site]]:
    """`mask` is a shape on the areas' map to cut them to, or None."""
    request, network = inputs.request, Network(inputs.dataset)
    is_nearest, masks = request.fit.method == "nearest", request.masks
    is_thiessen = (
        is_nearest and inputs.dem is None and not (inputs.transform.couples_variables or request.areas.share_above)
    )
    is_masked = masks.hull or masks.max_distance is not None or masks.mask is not None
    has_edges = is_masked or bool(request.areas.share_above) or not (is_thiessen or request.fit.method == "adaptive")
    has_edges |= inputs.lines is not None
    fineness = Fineness(areas, network, list(_rasters(request)), has_edges, is_thiessen)
    sides = [areas.shapes] if mask is None else inside_and_outside(areas.shapes, mask, inputs.threads)
    inside, *beyond = (cut_up(shapes, fineness, inputs.threads) for shapes in sides)
    _check_near(Pieces.joined([inside, *beyond]), areas, network, inputs.dataset.variables[0].source)
    masked = sum((_sizes(each, areas, inputs.threads) for each in beyond), np.zeros(len(areas.shapes)))
    pieces = inside if len(inside.areas) else beyond[0]
    places, weights = quadrature_of(pieces, areas.crs, inputs.threads)
    weights *= pieces is inside  # with all of them masked, the fields are fitted as ever and nothing counts
    log.debug("Quadrature: %s.", counted(weights.size, "point"))

    def site(start: int) -> Site:
        x, y = (np.ascontiguousarray(places[start : start + _TILE, :, axis]) for axis in range(2))
        return inputs.on_tile(Locations(x, y, areas.crs), None, start)

    sites = list(inputs.threads.map(site, range(0, len(places), _TILE)))
    division = Division.of(_figures(pieces, areas, network), network.tree) if is_thiessen else None
    threads = inputs.threads if inputs.snapshot_count == 1 and request.running.scheduler is None else Threads()
    tiles = [each.targets.in_single() for each in sites]  # the quadrature itself errs by a hundred times more
    draws = draw_count(int(thinned(weights, pieces.areas)[0].sum()), inputs.dataset.steps)
    levels = list(dict.fromkeys(map(float, request.areas.share_above)))
    fitter = inputs.fitter(is_for_means=True)
    sums = Sums.of(weights, pieces.areas, masked)
    return Integration(fitter, tiles, weights, pieces.areas, sums, division, threads, levels, draws), sites


def _rasters(request: Request) -> Iterator[Raster]:
    lower, upper = request.bounds.sides
    given = [("--dem", request.reading.dem), ("--lower", lower.raster), ("--upper", upper.raster)]
    given += [("--background", request.reading.background)]
    given += [("--covariate", raster) for raster in request.reading.covariates]
    yield from (Raster(raster, flag) for flag, raster in given if raster is not None)
    if request.masks.mask is not None:
        with suppress(ShepgridError):  # it has been read once, so it is polygons
            yield Raster(request.masks.mask, "--mask")


def _sizes(pieces: Pieces, areas: Areas, threads: Threads) -> Floats:
    """How much of each area the pieces make up, on the ground."""
    weights = quadrature_of(pieces, areas.crs, threads).weights.sum(axis=1) if len(pieces.areas) else None
    return np.bincount(pieces.areas, weights, len(areas.shapes)).astype(float)


def _figures(pieces: Pieces, areas: Areas, network: Network) -> Figures:
    (triangles, sizes, owners), (low, high) = pieces.triangles(), pieces.boxes()
    boxes = np.column_stack([x + 1j * y for x in (low[:, 0], high[:, 0]) for y in (low[:, 1], high[:, 1])])
    corners, frames = np.unique(boxes, return_inverse=True)
    return Figures(
        network.positions(np.column_stack([corners.real, corners.imag]), areas.crs),
        frames.reshape(boxes.shape),
        network.positions(triangles, areas.crs),
        np.searchsorted(owners, np.arange(len(boxes) + 1)),
        sizes,
    )


def _are_far(pieces: Pieces, areas: Areas, network: Network) -> Flags:
    """An area is far if the gap to the nearest station is wider than both it and the network."""
    present, firsts = np.unique(pieces.areas, return_index=True)
    samples = network.positions(pieces.vertices[starts_of(pieces.owners)[firsts]], areas.crs)
    is_far = np.zeros(len(areas.names), bool)
    is_far[present] = ~(network.nearest(samples)[0] <= network.width)  # one vertex clears most areas
    if is_far.any():
        pieces = pieces.take(is_far[pieces.areas])
        pieces = pieces.in_order(np.argsort(pieces.areas, kind="stable"))
        positions, starts = network.positions(pieces.vertices, areas.crs), starts_of(pieces.areas[pieces.owners])
        gaps = np.fmin.reduceat(network.nearest(positions)[0], starts)
        widths = np.linalg.norm(np.fmax.reduceat(positions, starts) - np.fmin.reduceat(positions, starts), axis=1)
        factor = _FEW_REACH if network.count <= _FEW_STATIONS else 1
        reach = np.fmax(widths, network.width) * factor if network.count > 1 else np.inf
        is_far[np.unique(pieces.areas)] = ~(gaps <= reach)
    return is_far


def _check_near(pieces: Pieces, areas: Areas, network: Network, source: str) -> None:
    is_far = _are_far(pieces, areas, network)
    if is_far[pieces.areas].all():
        west, south, east, north = shapely.total_bounds(areas.shapes)
        raise ShepgridError(
            f"The polygons of {areas.source} are nowhere near the stations of {source}: they cover x {west:.7g} to "
            f"{east:.7g}, y {south:.7g} to {north:.7g} ({crs_label(areas.crs)}). Check their CRS, and --src-crs."
        )
    if is_far.any():
        log.warning(
            "Far from every station: %s. A mean there is only a guess; leave it empty with --max-distance.",
            areas.name_some(is_far),
        )
