"""A gauge reads either nothing or at least its resolution, so a dry reading stands for any drizzle too."""

from typing import NamedTuple

import numpy as np

from shepgrid.arrays import Floats
from shepgrid.bounds import Bounds
from shepgrid.core.nodes import Nodes
from shepgrid.core.transforms.square_root import SquareRoot

_RAMP = 0.1
"""The share of the band over which values rise from the bound. With none, the maps of percentiles would jump."""
_WIDEST = 0.25  # of the readings' range. The least of a few wet readings may be far more than the resolution


class DeadBand(NamedTuple):
    """Beside each bound, the stretch of the `SquareRoot` scale in which no reading lies. It is read as the bound."""

    width: float = 0.0

    @classmethod
    def of(cls, nodes: Nodes, root: SquareRoot) -> "DeadBand":
        """There is none unless some reading lies on a bound."""
        distances = np.minimum(nodes.values - nodes.bounds.lower, nodes.bounds.upper - nodes.values)
        is_inside = distances > 0
        if not any(root) or is_inside.all() or not is_inside.any():
            return cls()
        widest = _WIDEST * np.ptp(root.forward(nodes.values, nodes.bounds))
        return cls(float(min(np.sqrt(distances[is_inside].min()), widest)))

    def as_read(self, roots: Floats, root: SquareRoot, bounds: Bounds) -> Floats:
        """What a gauge would show. It rises with the roots, and changes none that is clear of the bands."""
        if not self.width:
            return roots
        low, high = self._edges(root, bounds)
        if root.lower:
            roots = np.minimum(roots, roots * (1 / _RAMP) + low * (1 - 1 / _RAMP))
        if root.upper:
            roots = np.maximum(roots, roots * (1 / _RAMP) + high * (1 - 1 / _RAMP))
        return roots

    def behind(self, values: Floats | float, root: SquareRoot, bounds: Bounds) -> Floats:
        """The roots that are read as these values. For one on a bound, the innermost."""
        roots = root.forward(values, bounds)
        if not self.width:
            return roots
        low, high = self._edges(root, bounds)
        if root.lower:
            roots = np.maximum(roots, low + _RAMP * (roots - low))
        if root.upper:
            roots = np.minimum(roots, high + _RAMP * (roots - high))
        return roots

    def _edges(self, root: SquareRoot, bounds: Bounds) -> tuple[Floats | float, Floats | float]:
        """The inner ones. Where the bounds are close together, they meet."""
        if not all(root):
            return self.width, -self.width
        end = root.ends(bounds)[1]
        width = np.minimum(self.width, end / 2)
        return width, end - width
