"""MQS with the nodal Hessian a I, whose extremes on a ball have a closed form (Mustafa, Shah and Asim 2006)."""

import numpy as np

from shepgrid.arrays import Floats
from shepgrid.core.blending.quadratics import SLOPE_TERMS, SQUARE_TERMS, fit_paraboloids
from shepgrid.core.geometry.kdtree import Tree
from shepgrid.core.methods.mqs import ModifiedQuadraticShepard
from shepgrid.core.nodes import Nodes
from shepgrid.core.threads import Threads


class Isotropic(ModifiedQuadraticShepard):
    def _fit(
        self, tree: Tree, nodes: Nodes, values: Floats, fit_radii: Floats, reach: Floats, threads: Threads
    ) -> tuple[Floats, Floats]:
        # Section 3.4: a node on a bound would be scaled flat, so it is not fitted.
        is_on_bound = (values == nodes.bounds.lower) | (values == nodes.bounds.upper)
        coefficients = fit_paraboloids(tree, nodes.geometry, values, np.where(is_on_bound, 0.0, fit_radii), threads)
        slopes = np.hypot.reduce(coefficients[:, SLOPE_TERMS], axis=1)
        curvatures = 2 * coefficients[:, SQUARE_TERMS].sum(axis=1) / nodes.geometry.dims
        radii = np.where(np.isfinite(reach), reach, 0.0)  # a lone node reaches everywhere, and is level
        return coefficients, np.column_stack([_least(slopes, curvatures, radii), -_least(slopes, -curvatures, radii)])


def _least(slopes: Floats, curvatures: Floats, radii: Floats) -> Floats:
    """Section 3.2: go down the gradient as far as the stationary point or the rim, whichever comes first."""
    distances = np.divide(slopes, curvatures, out=radii.copy(), where=slopes < curvatures * radii)
    return distances * (curvatures * distances / 2 - slopes)
