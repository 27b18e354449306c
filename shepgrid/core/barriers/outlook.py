"""Some points as they are seen from anywhere in their compartment: the near ones singly, the far ones in clusters."""

import math
from typing import NamedTuple

import numpy as np

from shepgrid.arrays import Floats, Indices
from shepgrid.core.geometry.clusters import Clusters, seen_from
from shepgrid.core.jit import kernel, scratch
from shepgrid.core.jit.lanes import LANES

APART = 2
"""The axis that a map leaves free. Compartments lie apart along it, so that they share no small cluster."""
_FAR = 1e12  # between them, in the network's radii
_MOST = 15 * LANES


class Outlook(NamedTuple):
    clusters: Clusters
    compartments: Indices
    """Of each cluster, or -1 if it spans several."""
    members: Indices
    """Of each cluster, a point near its centre."""

    @classmethod
    def of(cls, points: Floats, compartments: Indices, weights: Floats | None = None) -> "Outlook":
        clusters = Clusters.of(_apart(points, compartments), weights)
        members = np.arange(len(clusters.counts))
        _choose_members(clusters, members)
        is_mixed = clusters.radii[:, 0] > _FAR / 3
        clusters.radii[is_mixed] *= 2  # so that it is split from within any of its compartments
        return cls(clusters, np.where(is_mixed, -1, compartments[members]), members)

    def from_boxes(
        self, centres: Floats, halves: Floats, compartments: Indices, counts: Indices
    ) -> tuple[Indices, Indices]:
        """Pairs of a box and a cluster, with up to so many for each box."""
        found = np.full((len(centres), int(counts.max(initial=0))), -1)
        _look(self.clusters, _apart(centres, compartments), np.ascontiguousarray(halves), counts, found)
        boxes, places = np.nonzero((found >= 0) & (self.compartments[found] == compartments[:, None]))
        return boxes, found[boxes, places]


def ends_of(owners: Indices, count: int) -> Indices:
    """For pairs in the order of their owners: owner k has those from ends[k] up to ends[k + 1]."""
    return np.searchsorted(owners, np.arange(count + 1))


def sums_by(groups: Indices, terms: Floats, count: int) -> Floats:
    """Each group's sum of some arrays."""
    columns = [np.bincount(groups, column, count) for column in terms.reshape(len(terms), math.prod(terms.shape[1:])).T]
    return np.array(columns, np.float64).T.reshape(count, *terms.shape[1:])


def _apart(points: Floats, compartments: Indices) -> Floats:
    points = points.copy()
    points[:, APART] = _FAR * compartments
    return points


@kernel
def _choose_members(clusters: Clusters, members: Indices) -> None:
    count = len(clusters.children) + 1
    for parent in range(count - 2, -1, -1):
        centre = clusters.centres[count + parent]
        nearest = np.inf
        for side in range(2):
            member = members[clusters.children[parent, side]]
            square = (clusters.centres[member, 0] - centre[0]) ** 2 + (clusters.centres[member, 1] - centre[1]) ** 2
            if square < nearest:
                members[count + parent] = member
                nearest = square


@kernel
def _look(clusters: Clusters, centres: Floats, halves: Floats, counts: Indices, found: Indices) -> None:
    urgency = scratch((_MOST + 1,), np.float64)
    for box in range(len(centres)):
        row = found[box][: counts[box]]
        for k in range(seen_from(clusters, centres[box], halves[box], 0.0, row, urgency), len(row)):
            row[k] = -1
