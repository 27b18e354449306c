"""Where barriers end or turn. The shortest way round passes there, and the surface changes fastest there.

A coast has corners at every scale. So the lines are simplified (Douglas and Peucker 1973) an octave at a time, and each
place takes its corners from the octave that suits it.
"""

from typing import Any, NamedTuple

import numpy as np
import shapely
from numpy.typing import NDArray

from shepgrid.arrays import Flags, Floats
from shepgrid.core.barriers.scales import Scales
from shepgrid.core.geometry.kdtree import Tree, build_tree
from shepgrid.core.geometry.proximity import within
from shepgrid.core.kriging.boxes import BoxTree

_FINEST = 64.0  # the local scale, over the tolerance of the simplified lines that a way round follows
_CLEARANCE = 1.5  # tolerances, by which a way round passes a corner, and so clears what was simplified away
_SHARP = np.cos(np.radians(40.0))  # a lesser turn needs no smaller boxes
_UNSEEN = 4.0  # a box's half side, over the tolerance of the lines that it heeds
_GUARD = 3.8  # half sides. A box is too large if a sharp corner lies so near its centre, and so within its outline
_PARENTS = 2.3  # times as far from a corner may a box lie whose parent was too large
_SMALLEST = 28.0  # the local scale, over the half side of the boxes at a tip
_SPARE_BOXES = 3500, 1 / 40
"""So many may be halved for corners, and so many more for each station. With more corners, each gets coarser boxes."""


class _Octave(NamedTuple):
    tolerance: float
    passes: Floats
    """Places just beyond each vertex, on the outside of its turn, and just beyond each end."""
    sharp: Tree | None
    """The tips, and the vertices that turn sharply."""


class Corners:
    def __init__(self, chains: NDArray[Any], scales: Scales) -> None:
        self._scales = scales
        self._spare = _SPARE_BOXES[0] + _SPARE_BOXES[1] * len(scales.tree.points)
        vertices = shapely.get_coordinates(chains)
        sample = scales.at(vertices[:: 1 + len(vertices) // 20_000])
        tolerance = 2.0 ** np.floor(np.log2(np.quantile(sample, 0.02) / _FINEST))
        self._octaves: list[_Octave] = []
        while not self._octaves or tolerance < max(sample.max(), np.ptp(vertices, axis=0).max()):
            chains = shapely.simplify(_without_stubs(chains, tolerance), tolerance, preserve_topology=False)
            self._octaves.append(_octave(chains, tolerance))
            tolerance *= 2

    def portals(self) -> Floats:
        """The places that a way round may pass through."""
        chosen = []
        for number, (tolerance, passes, _) in enumerate(self._octaves):
            suits = self._scales.at(passes) / (_FINEST * tolerance)
            # The bands overlap, as a vertex's pass moves a little from one octave to the next.
            chosen.append(passes[((suits >= 0.9) | (number == 0)) & (suits < 2)])
        return np.unique(np.vstack(chosen), axis=0)

    def crowd(self, centres: Floats, half: Floats) -> Flags:
        """Which of a level's boxes are too large for a corner beside them. It is asked of each level in turn."""
        size = float(half[:2].max())
        is_crowded = self._are_near(centres, size) & (self._spare > 0)
        scales = self._scales.at(centres[is_crowded])
        is_crowded[is_crowded] = scales < _SMALLEST * size
        self._spare -= np.count_nonzero((scales < _SMALLEST * size) & (scales > size / 2))
        return is_crowded & (self._spare > 0)

    def surround(self, boxes: BoxTree) -> Flags:
        """Which boxes lie so near a corner, for their size, that they may have been halved for it."""
        sizes = boxes.halves[:, :2].max(axis=1)
        is_near = np.zeros(len(sizes), bool)
        for size in np.unique(sizes):
            is_near[sizes == size] = self._are_near(boxes.centres[sizes == size], float(size), _PARENTS)
        return is_near

    def _are_near(self, centres: Floats, size: float, factor: float = 1.0) -> Flags:
        suitable = [each for each in self._octaves if each.tolerance <= size / _UNSEEN] or self._octaves[:1]
        if (sharp := suitable[-1].sharp) is None:
            return np.zeros(len(centres), bool)
        return within(sharp, centres * [1, 1, 0, 0], factor * _GUARD * size)


def _without_stubs(chains: NDArray[Any], tolerance: float) -> NDArray[Any]:
    """A line that overshoots a junction by so little has no tip to speak of."""
    if not (is_short := shapely.length(chains) < tolerance).any():
        return chains
    ends = [shapely.get_coordinates(shapely.get_point(chains, end)) @ [1, 1j] for end in (0, -1)]
    _, numbers, meeting = np.unique(np.concatenate(ends), return_inverse=True, return_counts=True)
    is_stub = is_short & ((meeting[numbers].reshape(2, -1) == 1).any(axis=0) | (ends[0] == ends[1]))
    kept = chains[~is_stub]
    return shapely.get_parts(shapely.line_merge(shapely.multilinestrings(kept))) if len(kept) else kept


def _octave(chains: NDArray[Any], tolerance: float) -> _Octave:
    if not len(chains):
        return _Octave(tolerance, np.zeros((0, 2)), None)
    coordinates, numbers = shapely.get_coordinates(chains, return_index=True)
    vertices = coordinates @ [1, 1j]
    steps = np.diff(vertices) * (np.diff(numbers) == 0)
    steps /= np.where(steps == 0, 1.0, np.abs(steps))
    before = np.append(0, steps)
    after = np.append(steps, 0)
    is_end = (before == 0) != (after == 0)
    outward = before - after
    outward /= np.where(outward == 0, 1.0, np.abs(outward))
    turns = (before * after.conj()).real

    # A way round an end, or a hairpin, needs a pass on either side of it.
    is_hairpin = is_end | (turns < -0.5)
    is_bend = ~is_hairpin & (outward != 0)
    passes = [vertices[is_bend] + _CLEARANCE * tolerance * outward[is_bend] / np.sqrt((1 + turns[is_bend]) / 2)]
    passes += [vertices[is_hairpin] + _CLEARANCE * tolerance * outward[is_hairpin] * side for side in (1 + 1j, 1 - 1j)]

    ends, meeting = np.unique(vertices[is_end], return_counts=True)
    is_seam = is_end & np.isin(vertices, ends[meeting == 2])  # where a ring closes
    seams, ways = vertices[is_seam], outward[is_seam]
    order = np.argsort(seams)
    is_sharp_seam = -(ways[order[::2]] * ways[order[1::2]].conj()).real < _SHARP
    sharp = [
        vertices[~is_end & (outward != 0) & (turns < _SHARP)],
        ends[meeting == 1],
        seams[order[::2]][is_sharp_seam],
    ]
    corners = _as_points(np.concatenate(sharp))
    tree = build_tree(np.pad(corners, [(0, 0), (0, 2)]))[0] if len(corners) else None
    return _Octave(tolerance, _as_points(np.concatenate(passes)), tree)


def _as_points(numbers: NDArray[np.complex128]) -> Floats:
    return np.column_stack([numbers.real, numbers.imag])
