"""The breaklines of all the files as one set of edges, and what contradicts them."""

import logging
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import shapely
from numpy.typing import NDArray

from shepgrid.arrays import Floats, Indices
from shepgrid.core.transforms.interface import Transform
from shepgrid.errors import ShepgridError, counted
from shepgrid.gridding.barriers.plane import Plane, Touches, along, are_inside, nearest_places, segments, shares_along
from shepgrid.gridding.lines import index_among, place_keys
from shepgrid.points import Points
from shepgrid.readers.barriers import Valued
from shepgrid.readers.formats.edges import are_first, divided, edges_of, lengths_of, pieces

log = logging.getLogger(__name__)

_SAME = 1e-6
"""Values that differ by this share of their size agree, as they would in float32."""
_ASIDE = 100  # times the width of a line


class Breaklines(NamedTuple):
    edges: Floats
    """Shape (n, 2, 3), with the value last."""
    files: Indices
    names: Sequence[str]

    @classmethod
    def of(cls, each: Sequence[Valued]) -> "Breaklines":
        each = sorted(each, key=lambda valued: valued.edges.tobytes())
        edges = np.concatenate([np.empty((0, 2, 3)), *(valued.edges for valued in each)])
        files = np.repeat(np.arange(len(each)), [len(valued.edges) for valued in each]).astype(np.int64)
        is_first = are_first(edges)
        return cls(edges[is_first], files[is_first], [valued.name for valued in each])

    def name_of(self, edge: Any) -> str:
        return self.names[self.files[edge]]

    def divided(self, counts: Indices) -> "Breaklines":
        return self._replace(edges=divided(self.edges, counts), files=np.repeat(self.files, counts))

    def off_land(self, land: NDArray[Any], plane: Plane) -> "Breaklines":
        """Cut where they meet a coast, and without the parts that are inside it. Those along it stay."""
        if not len(land) or not len(self.edges):
            return self
        coast, own = edges_of(shapely.get_rings(land)), segments(self.edges)
        edge, other = shapely.STRtree(shore := segments(coast)).query(own)
        # Those with an end in common need no cut, and are nearly all there are if the breakline is the coast.
        is_apart = ~(self.edges[edge][:, :, None, :2] == coast[other][:, None]).all(axis=3).any(axis=(1, 2))
        edge, other = edge[is_apart], other[is_apart]
        meetings, pair = shapely.get_coordinates(shapely.intersection(own[edge], shore[other]), return_index=True)
        shares, edge = shares_along(self.edges[edge[pair]], meetings), edge[pair]
        is_inner = np.minimum(shares, 1 - shares) * lengths_of(self.edges)[edge] > plane.tolerance
        starts = np.column_stack([np.arange(len(own)), np.zeros(len(own))])
        cuts = np.unique(np.vstack([starts, np.column_stack([edge, shares])[is_inner]]), axis=0)
        owners, ends = cuts[:, 0].astype(np.int64), np.roll(cuts[:, 1], -1)
        edges = pieces(self.edges[owners], np.column_stack([cuts[:, 1], np.where(ends > 0, ends, 1.0)]))
        middles = edges[..., :2].mean(axis=1)
        is_lost = are_inside(middles, land)
        is_lost[is_lost] = ~plane.are_on(middles[is_lost], coast)
        for file in np.setdiff1d(self.files, self.files[owners[~is_lost]]):
            log.warning("%s lies wholly inside the polygons of --barrier, so it is not used.", self.names[file])
        is_kept = ~is_lost & (lengths_of(edges) > 0)
        return self._replace(edges=edges[is_kept], files=self.files[owners[is_kept]])

    def check_meetings(self, plane: Plane, transform: Transform) -> None:
        """Refuse two that cross or touch with different values."""
        if not len(self.edges) or not np.ptp(self.edges[..., 2]):
            return
        own = segments(self.edges)
        one, other = shapely.STRtree(own).query(own, "dwithin", plane.tolerance)
        is_follower = (other == one + 1) & (self.edges[one, 1] == self.edges[other, 0]).all(axis=1)
        one, other = (index[(one < other) & ~is_follower] for index in (one, other))
        # Two that run together meet at more than one place, and any difference is greatest at an end of that stretch.
        ends = (self.edges[index, end, :2] for index in (one, other) for end in (0, 1))
        for places in (nearest_places(own[one], own[other]), *ends):
            first, second = (
                along(edges, shares_along(edges, places)) for edges in (self.edges[one], self.edges[other])
            )
            do_meet = np.hypot(*(first - second)[:, :2].T) <= plane.tolerance
            slack = self._slack(one, plane) + self._slack(other, plane)
            is_wrong = do_meet & (np.abs(transform.differences(first[:, 2], second[:, 2])) > slack)
            if is_wrong.any():
                pair = int(is_wrong.argmax())
                names = " and ".join(dict.fromkeys([self.name_of(one[pair]), self.name_of(other[pair])]))
                raise ShepgridError(
                    f"Two lines of {names} meet at {plane.in_words(first[pair])} with different values, "
                    f"{first[pair, 2]:.9g} and {second[pair, 2]:.9g}. Give them one value, or end one short of it."
                )

    def stations_on(
        self, variables: Sequence[Points], stations: Floats, plane: Plane, transform: Transform, is_noisy: bool
    ) -> tuple[Floats, Floats]:
        """The `place_keys` of the sorted `stations` that are on a line, and a step off it for each.

        Their readings must agree with it, unless they are taken to be noisy.
        """
        touches = plane.touches(plane.places(stations), self.edges)
        firsts = np.unique(touches.places, return_index=True)[1]
        touches = touches.take(firsts)
        keys, edges = place_keys(stations[touches.places]), self.edges[touches.edges]
        for points in variables if len(keys) else ():
            index = index_among(keys, points.coordinates)
            is_on = index >= 0
            self._check_readings(points.take(is_on), touches.take(index[is_on]), plane, transform, is_noisy)
        east, north = (edges[:, 1, :2] - edges[:, 0, :2]).T * _ASIDE * plane.widths(edges) / lengths_of(edges)
        return keys, np.column_stack([-north, east])

    def _check_readings(
        self, points: Points, touches: Touches, plane: Plane, transform: Transform, is_noisy: bool
    ) -> None:
        values = along(self.edges[touches.edges], touches.shares)[:, 2]
        misses = transform.differences(values, points.values)
        is_wrong = np.abs(misses) > self._slack(touches.edges, plane)
        if points.censoring is not None:
            is_wrong &= np.sign(misses) != points.censoring
        if not is_wrong.any():
            return
        worst = int(np.argmax(np.abs(misses) * is_wrong))
        what = (
            f"{counted(is_wrong.sum(), 'reading')} of {points.quantity.name!r} on a breakline with another value "
            f"({points.name_rows(is_wrong)}): at {plane.in_words(points.coordinates[worst])} it is "
            f"{points.values[worst]:.9g}, and {self.name_of(touches.edges[worst])} is {values[worst]:.9g}"
        )
        if not is_noisy:
            raise ShepgridError(f"{points.source} has {what}. Correct one of them, or if it is noise, give --smooth.")
        log.warning("%s has %s. The line's value holds there.", points.source, what)

    def _slack(self, chosen: Indices, plane: Plane) -> Floats:
        """What rounding explains, of the values and of the place along each edge."""
        edges = self.edges[chosen]
        slopes = np.abs(edges[:, 1, 2] - edges[:, 0, 2]) / lengths_of(edges)
        return _SAME * np.abs(edges[..., 2]).max(axis=1, initial=0) + slopes * plane.widths(edges)


def note_opposite_sign(valued: Valued, points: Points) -> None:
    """A file does not say which way its Z counts, so depths can be told from heights only by their sign."""
    heights, values = valued.edges[..., 2], points.values
    if not (valued.are_heights and heights.any() and values.any()):
        return
    if heights.max() <= 0 <= values.min() or values.max() <= 0 <= heights.min():
        log.warning(
            "The Z of %s runs from %g to %g, and %r from %g to %g. Z is taken as it stands: if one is a depth and the "
            "other a height, negate one.",
            *(valued.name, heights.min(), heights.max(), points.quantity.name, values.min(), values.max()),
        )
