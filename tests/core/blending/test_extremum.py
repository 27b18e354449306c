import numpy as np
import pytest
from scipy.optimize import minimize
from scipy.stats import ortho_group

from shepgrid.core.blending.extremum import range_on_ball


def brute_force_least(gradient, hessian, radius, random):
    """The best of many points in the ball, polished. A ball's points are the shadows of a sphere's one dimension up."""

    def value(direction):
        x = radius * (direction / np.linalg.norm(direction, axis=-1, keepdims=True))[..., :-1]
        return x @ gradient + 0.5 * np.sum(x @ hessian * x, axis=-1)

    trials = random.normal(size=(20_000, len(gradient) + 1))
    return minimize(value, trials[value(trials).argmin()], tol=1e-12).fun


@pytest.mark.parametrize("dims", [1, 2, 3])
@pytest.mark.parametrize("kind", ["general", "no slope", "hard", "nearly hard", "repeated", "plane", "singular"])
def test_extremes_agree_with_brute_force(dims, kind):
    random = np.random.default_rng(dims)
    for trial in range(6):
        curvatures, slopes = np.sort(random.normal(size=dims)), random.normal(size=dims) * 0.3
        slopes[: dims if kind == "no slope" else 1] *= {"no slope": 0, "hard": 0, "nearly hard": 1e-12}.get(kind, 1)
        if kind == "repeated":
            curvatures[:2] = curvatures[0]
        curvatures[: {"plane": dims, "singular": 1}.get(kind, 0)] = 0
        rotation = ortho_group.rvs(dims, random_state=random) if dims > 1 and trial % 2 else np.eye(dims)
        gradient, hessian = rotation @ slopes, rotation @ np.diag(curvatures) @ rotation.T
        radius = random.uniform(0.2, 3)
        expected = [sign * brute_force_least(sign * gradient, sign * hessian, radius, random) for sign in (1, -1)]
        np.testing.assert_allclose(range_on_ball(gradient, hessian, dims, radius), expected, atol=1e-7)
