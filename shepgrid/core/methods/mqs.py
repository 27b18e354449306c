"""The modified quadratic Shepard method, constrained by scale and shift (Brodlie, Asim and Unsworth 2003)."""

import numpy as np

from shepgrid.arrays import Floats
from shepgrid.bounds import Bounds
from shepgrid.core.blending.quadratic_blend import QuadraticBlend, Quadratics
from shepgrid.core.blending.quadratics import fit_quadratics
from shepgrid.core.blending.radii import DEFAULT_COUNTS, franke_nielson_radii, renka_radii
from shepgrid.core.blending.sweep import Discs
from shepgrid.core.geometry.kdtree import Tree, build_tree
from shepgrid.core.geometry.metric import heights_times, plain_metric
from shepgrid.core.nodes import Nodes
from shepgrid.core.threads import Threads
from shepgrid.options import FitOptions

STRICT_ROOM = 0.9
"""How much of the way to a bound a nodal function may go under --strict."""


class ModifiedQuadraticShepard(QuadraticBlend):
    def __init__(self, nodes: Nodes, options: FitOptions, threads: Threads) -> None:
        dims, radii = nodes.geometry.dims, options.radii or "renka"
        default_nq, default_nw = DEFAULT_COUNTS[radii][dims]
        nq, nw = int(options.nq or default_nq), int(options.nw or default_nw)
        self.parameters = {"radii": radii, "nq": nq, "nw": nw}
        z_scale = options.z_scale or 0.0
        self.metric = plain_metric().then(heights_times(z_scale))
        if dims == 3:
            self.parameters["z_scale"] = z_scale

        tree, order = build_tree(self.metric.apply(nodes.positions))
        values = nodes.values[order]
        if radii == "renka":
            fit_radii, reach = renka_radii(tree, nq, nw, threads)
        else:
            fit_radii, reach = franke_nielson_radii(tree, dims, nq, nw)
        coefficients, swings = self._fit(tree, nodes, values, fit_radii, reach, threads)
        # Coefficients describe the change from the node's value, so scaling them also makes eq. 11's shift.
        coefficients *= scale_factors(values, swings, nodes.bounds, options.strict)[:, None]
        self.quadratics = Quadratics(Discs.of(tree, reach, nodes.geometry.axes_needed(z_scale)), values, coefficients)

    def _fit(
        self, tree: Tree, nodes: Nodes, values: Floats, fit_radii: Floats, reach: Floats, threads: Threads
    ) -> tuple[Floats, Floats]:
        """The nodes' coefficients, and how far each function falls and rises within its reach."""
        return fit_quadratics(tree, nodes.geometry, values, fit_radii, reach, threads)


def scale_factors(values: Floats, swings: Floats, bounds: Bounds, strict: bool) -> Floats:
    """Eqs. 12 and 25: the largest factor, up to 1, by which each node may swing and stay within the bounds."""
    room = np.column_stack([values - bounds.lower, bounds.upper - values]) * (STRICT_ROOM if strict else 1.0)
    needed = np.abs(swings)
    return np.divide(room, needed, out=np.ones_like(room), where=needed > room).min(axis=1)
