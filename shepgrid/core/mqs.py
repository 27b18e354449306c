"""The modified quadratic Shepard method, constrained by scale and shift (Brodlie, Asim and Unsworth 2003)."""

import numpy as np

from shepgrid.arrays import Floats
from shepgrid.bounds import Bounds
from shepgrid.core.blend import Nodes, blend, blend_gradients
from shepgrid.core.kdtree import build_tree, widest_radii
from shepgrid.core.quadratics import fit_quadratics
from shepgrid.core.radii import DEFAULT_COUNTS, franke_nielson_radii, renka_radii
from shepgrid.core.samples import HEIGHT, Samples, Surface
from shepgrid.core.threads import Threads
from shepgrid.options import FitOptions


class ModifiedQuadraticShepard(Surface):
    def __init__(self, samples: Samples, options: FitOptions, threads: Threads) -> None:
        dims, radii = samples.geometry.dims, options.radii or "renka"
        default_nq, default_nw = DEFAULT_COUNTS[radii][dims]
        nq, nw = int(options.nq or default_nq), int(options.nw or default_nw)
        self.parameters = {"radii": radii, "nq": nq, "nw": nw}
        self._scales = np.ones(4)
        if dims == 3:
            self.parameters["z_scale"] = self._scales[HEIGHT] = options.z_scale or 1.0

        tree, order = build_tree(samples.positions * self._scales)
        values = samples.values[order]
        if radii == "renka":
            fit_radii, reach = renka_radii(tree, nq, nw, threads)
        else:
            fit_radii, reach = franke_nielson_radii(tree, dims, nq, nw)
        coefficients, swings = fit_quadratics(tree, samples.geometry, values, fit_radii, reach, threads)
        # Coefficients describe the change from the node's value, so scaling them also makes eq. 11's shift.
        coefficients *= scale_factors(values, swings, samples.bounds)[:, None]
        self.nodes = Nodes(tree, reach, widest_radii(tree, reach), values, coefficients)

    def on_sheet(self, positions: Floats, bounds: Bounds) -> Floats:
        if self._scales[HEIGHT] != 1:
            positions = positions * self._scales[:, None, None]
        return blend(self.nodes, positions)

    def gradients(self, positions: Floats, bounds: Bounds) -> Floats:
        return blend_gradients(self.nodes, positions * self._scales) * self._scales


def scale_factors(values: Floats, swings: Floats, bounds: Bounds) -> Floats:
    """Eqs. 12 and 25: the largest factor, up to 1, by which each node may swing and stay within the bounds."""
    room = np.column_stack([values - bounds.lower, bounds.upper - values])
    needed = np.abs(swings)
    return np.divide(room, needed, out=np.ones_like(room), where=needed > room).min(axis=1)
