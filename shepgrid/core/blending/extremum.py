"""The extremes of a quadratic on a ball: the trust-region problem of Brodlie et al. (2003), section 3.4."""

import numpy as np

from shepgrid.arrays import Floats
from shepgrid.core.blending.linear import diagonalise
from shepgrid.core.jit import helper, scratch


@helper
def range_on_ball(gradient: Floats, hessian: Floats, dims: int, radius: float) -> tuple[float, float]:
    """The least and greatest values of g'x + x'Ax / 2 for |x| <= radius."""
    rotated, vectors = scratch((3, 3), np.float64), scratch((3, 3), np.float64)
    slopes, curvatures = scratch((dims,), np.float64), scratch((dims,), np.float64)
    for i in range(dims):
        for j in range(dims):
            rotated[i, j] = hessian[i, j]
    diagonalise(rotated, dims, vectors)
    size = 0.0
    for i in range(dims):
        slopes[i] = 0.0
        for k in range(dims):
            slopes[i] += vectors[k, i] * gradient[k] * radius
        curvatures[i] = rotated[i, i] * radius * radius
        size = max(size, abs(slopes[i]), abs(curvatures[i]))
    if not size > 0.0:
        return 0.0, 0.0
    for i in range(dims):
        slopes[i] /= size
        curvatures[i] /= size
    least = _least_on_unit_ball(slopes, curvatures)
    for i in range(dims):
        curvatures[i] = -curvatures[i]
    return size * least, -size * _least_on_unit_ball(slopes, curvatures)


@helper
def _least_on_unit_ball(slopes: Floats, curvatures: Floats) -> float:
    """Solve eqs. 20 and 21 in the Hessian's own axes, where the step is -g / (a + v).

    The result is the dual value, -(sum(g^2 / (a + v)) + v) / 2. It equals the minimum at the right v, needs no special
    treatment of the hard case, and errs on the safe side at any other v.
    """
    lowest = 0.0
    for curvature in curvatures:
        lowest = min(lowest, curvature)
    # The unknown is v + lowest, which keeps its precision when A + vI is nearly singular.
    shift = 0.0
    for i in range(len(slopes)):
        shift = max(shift, abs(slopes[i]) - (curvatures[i] - lowest))
    drop = 0.0
    for iteration in range(100):
        drop = length_squared = decay = 0.0
        for i in range(len(slopes)):
            if abs(slopes[i]) > 1e-100:
                stiffness = (curvatures[i] - lowest) + shift
                step = slopes[i] / stiffness
                drop += slopes[i] * step
                length_squared += step * step
                decay += step * step / stiffness
        if length_squared <= 1.0 + 1e-10 or iteration == 99:
            break
        shift += (np.sqrt(length_squared) - 1.0) * length_squared / decay  # Newton's step on 1 / length - 1
    return -0.5 * (drop + shift - lowest)
