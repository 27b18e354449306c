"""Blending the sides' functions.

A side's function is its settled plane and kriged field, and a Shepard mean of what that misses at the stations and
along the breaklines that it sees. Their weights are infinite on them, so every side passes through those that it holds.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from shepgrid.arrays import Floats, Indices
from shepgrid.core.blending.sweep import Discs, scatter, squares_to, sweep
from shepgrid.core.geometry.metric import Metric, plain_metric
from shepgrid.core.jit import helper, inlined, kernel, scratch
from shepgrid.core.jit.lanes import LANES, Lanes, if_less, larger, least, load, smaller, spread, sqrt, store
from shepgrid.core.kriging.boxes import BoxTree
from shepgrid.core.kriging.patches import Patches, function_of, weight_of
from shepgrid.core.kriging.polynomials import Polynomials
from shepgrid.core.kriging.singles import Singles
from shepgrid.core.positions import AXES, Lattice, as_matrix
from shepgrid.core.transforms.settling import Settling, settled

_NUDGE = 0.7391e-11, 1.1417e-11
"""It puts a cell that lies on a barrier on one side of it, the same for every box."""
_ON_IT = 1e-30  # a weight's reciprocal, at a station or on a breakline
_PINNED = 300.0  # the weight of the breaklines at which they have half the say in the value itself, and not in its miss
REACH, SHARPNESS = AXES, AXES + 1
"""A station's columns after its position: 1 / R^2, and 1 / width^2."""


class Outlines(NamedTuple):
    """Where each side has a weight."""

    discs: Discs
    edges: Floats
    ends: Indices

    def around(self, lattice: Lattice) -> tuple["Outlines", Indices]:
        """Those that may reach a lattice, and which they are."""
        discs, sides = self.discs.around(plain_metric(), lattice)
        ends, rows = _rows_of(self.ends, sides)
        return Outlines(discs, self.edges[rows], ends), sides


class Misses(NamedTuple):
    """For each side in turn, the stations or the segments that it sees."""

    ends: Indices
    shapes: Floats
    """A station's are its position, `REACH` and `SHARPNESS`. A segment's are its ends on the map, and the same two."""
    amounts: Floats
    """A station's miss; or a segment's at its two ends, and then its values there."""

    def take(self, sides: Indices) -> "Misses":
        ends, rows = _rows_of(self.ends, sides)
        return Misses(ends, self.shapes[rows], self.amounts[rows])

    def sharpened(self, factor: float, amounts: list[float]) -> "Misses":
        """With the same amounts for all."""
        factors = np.where(np.arange(AXES + 2) == SHARPNESS, factor, 1.0)
        return Misses(self.ends, self.shapes * factors, np.tile(amounts, (len(self.shapes), 1)))


class Blend(NamedTuple):
    outlines: Outlines
    patches: Patches
    frames: Floats
    """For each side, the slopes of its plane and then a `Settling`."""
    stations: Misses
    segments: Misses

    def at(self, lattice: Lattice) -> Floats:
        """For a lattice in the metric's space. NaN where no side has a weight."""
        values = np.empty(lattice.shape)
        singles = Singles.empty(self.patches.functions, lattice.is_single)
        polynomials = Polynomials.empty(lattice.is_single and self.outlines.discs.axes == 2)
        _blend(
            _State(self, singles, polynomials, values),
            plain_metric(),
            lattice,
            as_matrix(1.0),
            self.outlines.discs.workspace(),
        )
        return values

    def around(self, lattice: Lattice) -> "Blend":
        """Only what a lattice needs."""
        outlines, sides = self.outlines.around(lattice)
        patches = self.patches.take(self.patches.boxes.flat(sides), sides)
        return Blend(outlines, patches, self.frames[sides], self.stations.take(sides), self.segments.take(sides))

    def share_off(self, lattice: Lattice, sharpening: float = 1.0) -> Floats:
        """0 at the stations and on the breaklines, and soon 1. It is the blend of a field of ones through zeros."""
        functions = self.patches.functions
        ones = functions._replace(sizes=0 * functions.sizes, constants=np.ones(len(functions.sizes)))
        frames = np.tile([0.0, 0.0, 0.0, 1.0, 1.0, 1.0, 0.0], (len(self.frames), 1))
        stations = self.stations.sharpened(sharpening, [-1.0])
        segments = self.segments.sharpened(sharpening, [-1.0, -1.0, 0.0, 0.0])
        shares = Blend(self.outlines, self.patches._replace(functions=ones), frames, stations, segments).at(lattice)
        return np.maximum(shares, 0.0)


def fields_at(patches: Patches, frames: Floats, ends: Indices, points: Floats) -> Floats:
    """Each side's own field at some points, of which it has those from ends[k] up to ends[k + 1]."""
    fields = np.empty(len(points))
    nothing = Singles.empty(patches.functions, False), Polynomials.empty(False)
    _fields_at(patches, *nothing, frames, ends, np.ascontiguousarray(points), fields)
    return fields


def _rows_of(ends: Indices, sides: Indices) -> tuple[Indices, Indices]:
    """The ends that some sides' rows would have by themselves, and those rows."""
    counts = np.diff(ends)[sides]
    own = np.append(0, np.cumsum(counts))
    return own, np.arange(own[-1]) + np.repeat(ends[sides] - own[:-1], counts)


class _State(NamedTuple):
    blend: Blend
    singles: Singles
    polynomials: Polynomials
    values: Floats


@kernel
def _blend(state: _State, metric: Metric, lattice: Lattice, wanted: Floats, workspace: Indices) -> None:
    sweep(_blend_block, state, state.blend.outlines.discs, metric, lattice, wanted, workspace)


@helper
def _blend_block(state: _State, near: Indices, cells: Floats, top: int, left: int) -> None:
    blend, singles, polynomials, values = state
    patches = blend.patches
    radii = scratch((2,), np.float64)
    small_room = scratch((AXES + patches.functions.terms.shape[1], LANES), np.float32)
    block = scratch((2, 2), np.float64)
    for axis in range(2):
        block[0, axis] = least(smaller(load(cells[axis]), np.inf))
        block[1, axis] = -least(smaller(-load(cells[axis]), np.inf))
    weights = spread(0.0)
    sums = spread(0.0)
    for side in near:
        weight = side_weight(blend.outlines, patches.boxes, side, cells)
        if least(-weight) < 0:
            field = _field(patches, singles, polynomials, blend.frames[side], side, cells, radii, small_room)
            weights += weight
            sums += weight * _corrected(blend.stations, blend.segments, side, cells, block, field)
    scatter(values, top, left, sums / weights)


@kernel
def _fields_at(
    patches: Patches,
    singles: Singles,
    polynomials: Polynomials,
    frames: Floats,
    ends: Indices,
    points: Floats,
    fields: Floats,
) -> None:
    cells = scratch((AXES, LANES), np.float64)
    results = scratch((LANES,), np.float64)
    radii = scratch((2,), np.float64)
    small_room = scratch((AXES + patches.functions.terms.shape[1], LANES), np.float32)
    for side in range(len(frames)):
        for first in range(ends[side], ends[side + 1], LANES):
            count = min(LANES, ends[side + 1] - first)
            for lane in range(LANES):
                for axis in range(AXES):
                    cells[axis, lane] = points[first + min(lane, count - 1), axis]
            store(results, _field(patches, singles, polynomials, frames[side], side, cells, radii, small_room))
            for lane in range(count):
                fields[first + lane] = results[lane]


@inlined
def side_weight(outlines: Outlines, boxes: BoxTree, side: int, cells: Floats) -> Lanes:
    """Its box's, where a ray to the east crosses its outline an odd number of times. Elsewhere it is 0."""
    weight = larger(weight_of(cells, boxes.centres[side], boxes.halves[side], boxes.reaches[side]), 0.0)
    if outlines.ends[side] == outlines.ends[side + 1] or least(-weight) == 0:
        return weight
    x = load(cells[0]) + _NUDGE[0]
    y = load(cells[1]) + _NUDGE[1]
    parity = spread(1.0)
    for k in range(outlines.ends[side], outlines.ends[side + 1]):
        edge = outlines.edges[k]
        crossed = if_less(x, edge[0] + (y - edge[1]) * ((edge[2] - edge[0]) / (edge[3] - edge[1])), -parity, parity)
        parity = if_less(y, min(edge[1], edge[3]), parity, if_less(y, max(edge[1], edge[3]), crossed, parity))
    return if_less(parity, 0.0, weight, 0.0)


@inlined
def _field(
    patches: Patches,
    singles: Singles,
    polynomials: Polynomials,
    frame: Floats,
    side: int,
    cells: Floats,
    radii: Floats,
    small_room: NDArray[np.float32],
) -> Lanes:
    x = load(cells[0])
    y = load(cells[1])
    field = frame[0] * x + frame[1] * y + function_of(patches, singles, polynomials, side, cells, radii, small_room)
    return settled(field, x * x + y * y, Settling(frame[2], frame[3], frame[4], frame[5], frame[6]))


@inlined
def _corrected(stations: Misses, segments: Misses, side: int, cells: Floats, block: Floats, field: Lanes) -> Lanes:
    """The field itself has the weight 1, so that a lone station adds the bump miss / (1 + d^2 / width^2)^2."""
    weights = spread(1.0)
    sums = spread(0.0)
    first, last = stations.ends[side], stations.ends[side + 1]
    has_lines = segments.ends[side] < segments.ends[side + 1]
    while not has_lines and first < last and stations.amounts[first, 0] == 0:
        first += 1
    if first == last and not has_lines:  # it misses nothing, as in a dry area
        return field
    for k in range(stations.ends[side], last):
        station = stations.shapes[k]
        if _square_to_block(station[0], station[1], block) * station[REACH] < 1:
            squares = squares_to(station, cells, 0.0)
            inside = larger(1.0 - squares * station[REACH], 0.0)
            squares *= station[SHARPNESS]
            weight = inside * inside * inside / larger(squares * (2.0 + squares), _ON_IT)
            weights += weight
            sums += weight * stations.amounts[k, 0]
    if not has_lines:
        return field + sums / weights

    on_lines = spread(0.0)
    misses = spread(0.0)
    values = spread(0.0)
    for k in range(segments.ends[side], segments.ends[side + 1]):
        segment = segments.shapes[k]
        if (
            _square_to_block(0.5 * (segment[0] + segment[2]), 0.5 * (segment[1] + segment[3]), block) * segment[REACH]
            < 1
        ):
            ax = load(cells[0]) - segment[0]
            ay = load(cells[1]) - segment[1]
            bx = load(cells[0]) - segment[2]
            by = load(cells[1]) - segment[3]
            inside = larger(1.0 - 0.25 * ((ax + bx) * (ax + bx) + (ay + by) * (ay + by)) * segment[REACH], 0.0)
            weight, along = _along_segment(ax, ay, bx, by, segment)
            weight *= inside * inside * inside
            amounts = segments.amounts[k]
            on_lines += weight
            misses += weight * (amounts[0] + along * (amounts[1] - amounts[0]))
            values += weight * (amounts[2] + along * (amounts[3] - amounts[2]))
    field += (sums + misses) / (weights + on_lines)
    # The misses are only joined by straight lines, so right beside a breakline its own value takes over.
    rivals = _PINNED * weights
    return field + (values - on_lines * field) * on_lines / (on_lines * on_lines + rivals * rivals)


@inlined
def _square_to_block(x: float, y: float, block: Floats) -> float:
    return float(max(block[0, 0] - x, x - block[1, 0], 0.0) ** 2 + max(block[0, 1] - y, y - block[1, 1], 0.0) ** 2)


@inlined
def _along_segment(ax: Lanes, ay: Lanes, bx: Lanes, by: Lanes, segment: Floats) -> tuple[Lanes, Lanes]:
    """From the offsets to its ends: the integral of width^2 / 2 r^3 along it, and the share of the way to its end.

    Both are smooth off the segment, as the distance to its nearest point is not (Gordon and Wixom 1974).
    """
    to_start = sqrt(ax * ax + ay * ay + 1e-40)
    to_end = sqrt(bx * bx + by * by + 1e-40)
    product = to_start * to_end
    inner = ax * bx + ay * by
    outer = ax * by - ay * bx
    # product + inner, in the form that keeps its digits beside the segment
    opening = if_less(inner, 0.0, outer * outer / (product - inner), product + inner)
    length = np.sqrt((segment[2] - segment[0]) ** 2 + (segment[3] - segment[1]) ** 2)
    integral = length * (to_start + to_end)
    weight = integral / larger(2.0 * segment[SHARPNESS] * product * opening, _ON_IT * integral)
    return weight, to_start / (to_start + to_end)
