"""How far each node looks when it fits its quadratic (R_q), and how far its influence reaches (R_w)."""

import numpy as np

from shepgrid.arrays import Floats, Indices
from shepgrid.core.compiled import kernel
from shepgrid.core.kdtree import Tree, diameter, nearest
from shepgrid.core.threads import Threads

DEFAULT_COUNTS = {
    "renka": {1: (5, 7), 2: (13, 19), 3: (17, 32)},
    "franke-nielson": {1: (18, 9), 2: (18, 9), 3: (54, 27)},
}
"""(N_q, N_w) by dimension. Renka gives none for 1D; ours keep about his ratio of neighbours to unknowns."""

# Renka's constants, which both apply to squared distances.
TIE = 1e-5
BEYOND_FARTHEST = 1.1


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
        size = min(searched, n - 1)
        _measure(tree, unsettled[start:stop], (nq, nw), np.empty(size, np.int64), np.empty(size), radii)

    while len(unsettled):
        threads.over(len(unsettled), measure)
        unsettled = unsettled[np.isinf(radii[:, unsettled]).any(axis=0)]
        searched *= 2
    return radii[0], radii[1]


@kernel
def _measure(
    tree: Tree, nodes: Indices, counts: tuple[int, int], found: Indices, squares: Floats, radii: Floats
) -> None:
    """Set the radii of the nodes whose ties end within as many neighbours as `found` holds."""
    for i in nodes:
        nearest(tree, tree.points[i], i, found, squares)
        for which in range(2):
            k = counts[which]
            while k < len(found) and squares[k] - squares[k - 1] < TIE * squares[k]:
                k += 1
            if k < len(found):
                radii[which, i] = np.sqrt(squares[k])
            elif len(found) == len(tree.points) - 1:
                radii[which, i] = np.sqrt(BEYOND_FARTHEST * squares[-1])
