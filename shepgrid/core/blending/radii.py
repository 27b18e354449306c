"""How far each node looks when it fits its quadratic (R_q), and how far its influence reaches (R_w)."""

import numpy as np

from shepgrid.arrays import Floats
from shepgrid.core.geometry.kdtree import Tree, diameter, neighbours
from shepgrid.core.threads import Threads

DEFAULT_COUNTS = {
    "renka": {1: (5, 7), 2: (13, 19), 3: (17, 32)},
    "franke-nielson": {1: (18, 9), 2: (18, 9), 3: (54, 27)},
}
"""(N_q, N_w) by dimension. Renka gives none for 1D; ours keep about his ratio of neighbours to unknowns."""

# Renka's constants, which both apply to squared distances.
TIE = 1e-5
BEYOND_FARTHEST = 1.1
_MOST_TIES = 256
"""Seen from outside, all of a tight cluster ties. Past this many, the radius ends among them."""


def franke_nielson_radii(tree: Tree, dims: int, nq: int, nw: int) -> tuple[Floats, Floats]:
    """Brodlie et al. (2003), eq. 6: the same two radii for every node."""
    n = len(tree.points)
    half = diameter(tree) / 2 if n > 1 else np.inf
    return np.full(n, half * (nq / n) ** (1 / dims)), np.full(n, half * (nw / n) ** (1 / dims))


def renka_radii(tree: Tree, nq: int, nw: int, threads: Threads) -> tuple[Floats, Floats]:
    """Each node's distance to the nearest node beyond its `nq`, and its `nw`, nearest and any that tie with them."""
    n = len(tree.points)
    radii = np.full((2, n), np.inf)
    unsettled = np.arange(n if n > 1 else 0, dtype=np.int64)
    searched = max(nq, nw) + 1

    def measure(start: int, stop: int) -> None:
        nodes = unsettled[start:stop]
        squares = neighbours(tree, nodes, min(searched, n - 1))[1][:, 1:]
        for which, count in enumerate((nq, nw)):
            radii[which, nodes] = _beyond_ties(
                squares, count, is_last=searched >= min(n - 1, max(nq, nw) + _MOST_TIES), are_all=searched >= n - 1
            )

    while len(unsettled):
        threads.over(len(unsettled), measure)
        unsettled = unsettled[np.isinf(radii[:, unsettled]).any(axis=0)]
        searched *= 2
    return radii[0], radii[1]


def _beyond_ties(squares: Floats, count: int, is_last: bool, are_all: bool) -> Floats:
    """The first distance past `count` neighbours that is no tie, or infinity if more must be searched."""
    last = squares[:, -1] * (BEYOND_FARTHEST if are_all else 1 + TIE if is_last else np.inf)
    beyond = np.column_stack([squares[:, count:], last])
    is_tie = np.diff(squares[:, count - 1 :]) < TIE * squares[:, count:]
    first = np.column_stack([is_tie, np.zeros(len(squares), bool)]).argmin(axis=1)
    return np.sqrt(beyond[np.arange(len(squares)), first])
