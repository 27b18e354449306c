"""Each compartment's own plane, and the range within which its field settles."""

import numpy as np

from shepgrid.arrays import Floats, Indices
from shepgrid.core.barriers.breaklines import Breaklines
from shepgrid.core.barriers.lines import Lines
from shepgrid.core.barriers.outlook import sums_by
from shepgrid.core.drift.trend import NARROWEST
from shepgrid.core.geometry.kdtree import build_tree, neighbours
from shepgrid.core.geometry.walls import Walls
from shepgrid.core.transforms.settling import ON_A_PLANE, Settling

_NEIGHBOURS = 6
_MOST_POINTS = 20_000  # whose differences give the slopes
_FEWEST_POINTS = 4  # three lie on a plane whatever the field


def frames_of(points: Floats, values: Floats, breaklines: Breaklines | None, lines: Lines) -> tuple[Floats, Floats]:
    """For each compartment, the slopes of its plane and then a `Settling`. Also the values less their planes."""
    count = len(points)
    if breaklines is not None:
        points, values = (np.concatenate(pair) for pair in zip((points, values), breaklines.sources(), strict=True))
    compartments = lines.compartments_of(points)
    slopes = _slopes(points, values, compartments, lines.compartments, lines.walls)
    off_plane = values - np.einsum("na,na->n", points[:, :2], slopes[compartments])
    settlings = _settlings(points, values, off_plane, compartments, lines.compartments)
    return np.hstack([slopes, settlings]), off_plane[:count]


def lake_levels(points: Floats, breaklines: Breaklines, lines: Lines) -> Floats:
    """For each compartment, the one value of the breaklines around it, if it has none of the points. Otherwise NaN."""
    places, values = breaklines.sources()
    compartments = lines.compartments_of(places)
    lowest, highest = np.full(lines.compartments, np.inf), np.full(lines.compartments, -np.inf)
    np.minimum.at(lowest, compartments, values)
    np.maximum.at(highest, compartments, values)
    lowest[lines.compartments_of(points)] = np.nan
    return np.where(lowest == highest, lowest, np.nan)


def _slopes(points: Floats, values: Floats, compartments: Indices, count: int, walls: Walls) -> Floats:
    """Shape (count, 2). As `plane_slope`, but from the differences between neighbours in sight, where no jump shows."""
    tree, order = build_tree(points * [1, 1, 0, 0])
    centres = np.arange(0, len(points), 1 + len(points) // _MOST_POINTS)
    around = order[neighbours(tree, centres, min(_NEIGHBOURS, len(points) - 1), aside=True)[0]]
    rows, columns = np.nonzero(~walls.hide(points[around[:, :1]], points[around]))
    first, second = around[rows, 0], around[rows, columns]
    steps = np.column_stack([points[second, :2] - points[first, :2], values[second] - values[first]])
    moments = sums_by(compartments[first], steps[:, :, None] * steps[:, None, :], count)
    inverses = np.linalg.pinv(moments[:, :2, :2], rcond=NARROWEST**2, hermitian=True)
    slopes = np.einsum("cab,cb->ca", inverses, moments[:, :2, 2])

    # A plane may explain the differences though a fault offsets it, or the values though noise hides it nearby.
    explained = np.einsum("ca,ca->c", slopes, moments[:, :2, 2])
    left = values - np.einsum("na,na->n", points[:, :2], slopes[compartments])
    with np.errstate(invalid="ignore", divide="ignore"):
        ratios = _variances(compartments, left, count) / _variances(compartments, values, count)
        unexplained = np.fmin(1 - explained / moments[:, 2, 2], ratios)
        sizes = np.bincount(compartments, minlength=count)
        unexplained = np.maximum(unexplained, 0.0) * (sizes - 1) / (sizes - 3)
    return slopes * np.where(sizes >= _FEWEST_POINTS, np.fmax(1 - 2 * unexplained, 0.0), 0.0)[:, None]


def _settlings(points: Floats, values: Floats, off_plane: Floats, compartments: Indices, count: int) -> Floats:
    """A row of a `Settling` for each compartment. All revert from one distance."""
    radius = float(np.linalg.norm(np.abs(points[:, :2]).max(axis=0)))
    rows = np.zeros((count, len(Settling._fields)))
    order = np.argsort(compartments, kind="stable")
    for members in np.split(order, np.flatnonzero(np.diff(compartments[order])) + 1):
        span = float(np.ptp(values[members]))
        is_plane = np.ptp(off_plane[members]) < ON_A_PLANE * span
        rows[compartments[members[0]]] = Settling.of(values[members], span, radius, leeway=float(is_plane))
    return rows


def _variances(groups: Indices, values: Floats, count: int) -> Floats:
    means = np.bincount(groups, values, count) / np.bincount(groups, minlength=count)
    return sums_by(groups, np.square(values - means[groups]), count)
