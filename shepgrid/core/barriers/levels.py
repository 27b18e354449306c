"""Bringing small sides level with each other.

Around a corner, what a side sees changes faster than the data can tell, and the blend of their functions would be
lumpy. So each keeps its own shape, but is raised or lowered to meet the sides that overlap it: the more, the smaller it
is beside the stations' spacing. That is the screened Poisson equation of gradient-domain blending (Bhat et al. 2008).
Where the sides agree it changes nothing.
"""

from collections.abc import Iterator

import numpy as np

from shepgrid.arrays import Floats, Indices
from shepgrid.core.barriers.evaluation import Outlines, fields_at
from shepgrid.core.barriers.outlook import ends_of, sums_by
from shepgrid.core.barriers.sides import Sides, stacked
from shepgrid.core.kriging.patches import Patches

_FIRM = 0.6  # local scales: the half side from which a box keeps its own level
_TILTS = 6
_STIFFNESS = 0.01  # which keeps a side with few neighbours from tilting far
_SWEEPS = 150  # Jacobi's, which carry a level from the firm boxes to the smallest
_CHUNK = 8192  # eyes


def corrections(sides: Sides, outlines: Outlines, patches: Patches, frames: Floats, sizes: Floats) -> Floats:
    """For each side, a plane to add: its height at the eye, and its slopes. `sizes` are in local scales."""
    boxes = sides.boxes
    looseness = np.maximum(1 - sizes**2, 0.0) * np.maximum(1 - (sizes / _FIRM) ** 4, 0.0)
    shifts: Floats = np.zeros(len(sides))
    own, others, weights = stacked(list(_overlaps(sides, outlines, looseness)))
    order = np.argsort(others, kind="stable")
    own, others, weights = own[order], others[order], weights[order]
    fields = fields_at(patches, frames, ends_of(others, len(sides)), sides.eyes[own])
    at_eyes = np.bincount(own, fields * (own == others), len(sides))
    excess = fields - at_eyes[own]

    shares = weights * looseness[own] / np.bincount(own, weights)[own]
    pulls = np.bincount(own, shares * excess, len(sides))
    for _ in range(_SWEEPS):
        shifts = pulls + sums_by(own, shares * shifts[others], len(sides))

    # Steps from side to side would show as terraces, so each is then tilted to the levels at the eyes that it holds.
    reach = boxes.spans[:, :2].max(axis=1)
    terms = np.column_stack([np.ones(len(own)), (sides.eyes[own, :2] - sides.eyes[others, :2]) / reach[others, None]])
    weighted = weights[:, None] * terms
    moments = sums_by(others, weighted[:, :, None] * terms[:, None, :], len(sides)) + _STIFFNESS * np.eye(3)
    inverses = np.linalg.inv(moments)
    planes = level = np.column_stack([shifts, np.zeros((len(sides), 2))])
    for _ in range(_TILTS):
        wanted = planes[own, 0] - excess - shifts[others]
        changes = np.einsum("sjk,sk->sj", inverses, sums_by(others, weighted * wanted[:, None], len(sides)))
        planes = level + looseness[:, None] * changes
    planes[:, 1:] /= reach[:, None]
    return planes


def _overlaps(sides: Sides, outlines: Outlines, looseness: Floats) -> Iterator[tuple[Indices, Indices, Floats]]:
    """Each side, the others that hold its eye, and their weights there. Among islets most that are near do not."""
    boxes = sides.boxes
    for start in range(0, len(sides), _CHUNK):
        own, others = outlines.discs.pairs(sides.eyes[start : start + _CHUNK])
        own += start
        chosen = np.flatnonzero(sides.compartments[own] == sides.compartments[others])
        chosen = chosen[np.flatnonzero(looseness[own[chosen]] + looseness[others[chosen]] + (own == others)[chosen])]
        own, others = own[chosen], others[chosen]
        offsets = (sides.eyes[own] - boxes.centres[others]) / np.maximum(boxes.spans[others], 1e-300)
        weights = np.maximum(1 - np.square(offsets).sum(axis=1), 0.0) ** 3 + 1e-3 * (own == others)
        is_felt = weights > 0
        is_felt[is_felt] = sides.hold(others[is_felt], sides.eyes[own[is_felt]]) | (own == others)[is_felt]
        yield own[is_felt], others[is_felt], weights[is_felt]
