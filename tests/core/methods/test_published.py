"""What sets each of the papers' other methods apart, against a plain computation from the paper's formulas."""

import numpy as np
import pytest
from scipy.interpolate import BPoly
from scipy.optimize import minimize_scalar
from scipy.spatial import ConvexHull, Delaunay, KDTree
from scipy.spatial.distance import cdist

from shepgrid import Interpolator, ShepgridError
from tests.support import error, estimates, lattice, table, unguarded

FLUE_GAS = np.array([[0, 2, 4, 10, 28, 30, 32], [20.8, 8.8, 4.2, 0.5, 3.9, 6.2, 9.6]])
PEAK = np.array([[1, 2, 4, 6, 7], [0, 0.06, 3.5, 0.06, 0]])


def scattered(count, dims, seed=0):
    random = np.random.default_rng(seed)
    return random.random((count, dims)), random.random(count), random.uniform(0.2, 0.8, (200, dims))


@pytest.mark.parametrize(("dims", "count"), [(1, 30), (2, 5000), (3, 60)])
def test_shepard_is_the_mean_by_inverse_squares(dims, count):
    points, values, targets = scattered(count, dims)
    weights = cdist(targets, points) ** -2
    surface = Interpolator(points, values, method="shepard")
    np.testing.assert_allclose(surface(targets), weights @ values / weights.sum(axis=1), rtol=1e-12)
    assert not surface.gradient(points[:9]).any()  # the flat locations


@pytest.mark.parametrize("dims", [1, 2, 3])
def test_isotropic_agrees_with_least_squares_and_a_search_of_the_ball(dims):
    points, values, targets = scattered(40, dims)
    values[:5] = 0
    distances, nq, nw = cdist(points, points), 12, 15
    fit_radii, reach = np.sort(distances)[:, [nq + 1, nw + 1]].T
    nodal = np.empty((len(targets), len(points)))
    for i, node in enumerate(points):
        near = (distances[i] > 0) & (distances[i] < fit_radii[i])
        weights = (1 / distances[i, near] - 1 / fit_radii[i])[:, None]
        terms = np.column_stack([points[near] - node, distances[i, near] ** 2])
        *slope, curve = np.linalg.lstsq(terms * weights, (values[near] - values[i]) * weights[:, 0])[0]
        along = np.linspace(-reach[i], reach[i], 200_001)  # by symmetry, the extremes lie along the gradient
        drop = -(np.linalg.norm(slope) * along + curve * along**2).min()
        scale = min(values[i] / drop, 1)
        nodal[:, i] = values[i] + scale * ((targets - node) @ slope + curve * np.square(targets - node).sum(axis=1))
    weights = np.maximum(1 / cdist(targets, points) - 1 / reach, 0) ** 2
    surface = unguarded(points, values, lower=0, method="isotropic", nq=nq, nw=nw)
    np.testing.assert_allclose(surface(targets), (weights * nodal).sum(axis=1) / weights.sum(axis=1), atol=1e-7)


def test_isotropic_reproduces_a_bowl_but_not_a_saddle():
    points, _, targets = scattered(60, 2)
    for sign, is_exact in ((1, True), (-1, False)):
        shape = lambda xy, sign=sign: xy[:, 0] ** 2 + sign * xy[:, 1] ** 2 + xy[:, 0]  # noqa: E731
        worst = np.abs(Interpolator(points, shape(points), method="isotropic")(targets) - shape(targets)).max()
        assert worst < 1e-12 if is_exact else worst > 1e-3


def nodal_spline(x, f, i):
    """The paper's eqs. 10, 11, 23, 24, 30 and 31, with the free number found by a numerical search."""
    others = np.arange(len(x)) != i
    offsets = x[others] - x[i]
    b, a = np.linalg.lstsq(np.column_stack([np.ones(len(offsets)), offsets]), (f[others] - f[i]) / offsets)[0]
    quadratic = np.polynomial.Polynomial([f[i], b, a], domain=[x[i] - 1, x[i] + 1])
    if quadratic(np.linspace(x[0], x[-1], 1001)).min() > -1e-12:
        return quadratic, "kept"

    def best(family, low, high):
        misfit = lambda p: np.square((family(p)(x[others]) - f[others]) / offsets).sum()  # noqa: E731
        return family(minimize_scalar(misfit, bounds=(low, high), options={"xatol": 1e-12}).x)

    turn = np.clip(x[i] - b / (2 * a), x[0], x[-1])
    side, h = np.sign(turn - x[i]), (turn - x[i]) / 2
    if a > 0:

        def convex(a_s):
            own = lambda t: (f[i] / h**2 - 3 * a_s) * t**2 - 2 * a_s * h * t + a_s * h**2  # noqa: E731
            return lambda t: np.where(side * (t - x[i] - h) < 0, own(t - x[i] - h), a_s * (t - turn) ** 2)

        return best(convex, 0, f[i] / (3 * h**2)), f"convex {side:+.0f}"
    if abs(h) < 1e-9:  # symmetric here, so one curvature serves both sides
        return best(lambda c: lambda t: f[i] + c * (t - x[i]) ** 2, -f[i] / (x[0] - x[i]) ** 2, 9), "peak"
    near, far = x[[0, -1]][:: int(side)]
    end = max(quadratic(far), 0)

    def concave(top):
        beyond = lambda t: top + (end - top) * ((t - turn) / ((far - turn) or 1)) ** 2  # noqa: E731
        return lambda t: np.where(side * (t - turn) <= 0, top + (f[i] - top) * ((t - turn) / (2 * h)) ** 2, beyond(t))

    most = 99 if near == x[i] else f[i] * (near - turn) ** 2 / ((near - turn) ** 2 - 4 * h**2)
    return best(concave, f[i], most), f"concave {side:+.0f}"


def test_spline_agrees_with_the_papers_cases():
    seen = set()
    for x, f in (FLUE_GAS, FLUE_GAS[:, ::-1] * [[-1], [1]], PEAK, np.array([[0, 1, 2.5, 4, 6], [0.1, 2, 3, 0.4, 0.1]])):
        functions, kinds = zip(*(nodal_spline(x, f, i) for i in range(len(x))), strict=True)
        seen.update(kinds)
        places = np.linspace(x[0], x[-1], 200)[1:-1] + 1e-4
        weights = (places[:, None] - x) ** -2.0
        expected = (weights * np.column_stack([each(places) for each in functions])).sum(axis=1) / weights.sum(axis=1)
        curve = unguarded(x[:, None], f, lower=0, method="spline")(places[:, None])
        np.testing.assert_allclose(curve, expected, atol=1e-5)
    assert seen == {"kept", "peak", "convex +1", "convex -1", "concave +1", "concave -1"}


def test_local_shepard_solves_the_papers_system():
    points, values, targets = scattered(80, 2)
    surface = Interpolator(points, values, method="local-shepard")
    radius, exponent = surface.parameters["radius"], surface.parameters["exponent"]

    def shares(places):
        weights = np.maximum(radius - cdist(places, points), 0) ** exponent
        return weights / weights.sum(axis=1, keepdims=True)

    np.testing.assert_allclose(surface(targets), shares(targets) @ np.linalg.solve(shares(points), values), atol=1e-9)
    assert np.median(np.diag(shares(points))) > 0.5


@pytest.mark.parametrize("seed", range(3))
def test_local_shepards_radius_just_covers_the_hull_despite_slivers(seed):
    points, values, _ = scattered(300, 2, seed)
    places = np.random.default_rng(9).random((200_000, 2))
    places = places[Delaunay(points).find_simplex(places) >= 0]
    needed = KDTree(points).query(places)[0].max()
    assert needed < Interpolator(points, values, method="local-shepard").parameters["radius"] < 1.2 * needed


def test_local_shepard_reports_a_system_that_will_not_converge(monkeypatch):
    monkeypatch.setattr("shepgrid.core.methods.local_shepard._MOST_ITERATIONS", 2)
    points, values, _ = scattered(80, 2)
    message = error("interpolate", table(x=points[:, 0], y=points[:, 1], v=values), "--method local-shepard -o out.tif")
    assert "does not converge" in message


def with_gradients(points, values, along_x, along_y, targets, flags=""):
    known = table(x=points[:, 0], y=points[:, 1], v=values, dx=along_x, dy=along_y)
    wanted = table("at.csv", x=targets[:, 0], y=targets[:, 1])
    return estimates(known, "--method triangle --gradient dx dy --at", wanted, flags)


def test_triangle_reproduces_a_quadratic_from_its_gradients_and_a_plane_without():
    points, _, targets = scattered(50, 2)
    (x, y), (p, q) = points.T, targets.T
    found = with_gradients(points, x * x + 3 * x * y - y, 2 * x + 3 * y, 3 * x - 1, targets)
    np.testing.assert_allclose(found, p * p + 3 * p * q - q, atol=1e-12)
    np.testing.assert_allclose(Interpolator(points, x - 2 * y, method="triangle")(targets), p - 2 * q, atol=1e-12)


def test_triangle_takes_gradients_per_degree():
    lon, lat = (scattered(200, 2)[0] * 10 + [100, 50]).T
    known = table(lon=lon, lat=lat, v=np.sin(lon / 2) + lat, dx=np.cos(lon / 2) / 2, dy=1)
    found = estimates(known, "--method triangle --gradient dx dy --at", table("at.csv", lon=[104, 106], lat=[55, 53]))
    np.testing.assert_allclose(found, np.sin([52, 53]) + np.array([55, 53]), atol=1e-3)


def test_a_triangles_side_is_hermites_cubic_or_the_positive_rational_one():
    corners, t = np.array([[0.0, 0], [1, 0], [0, 1]]), np.linspace(0, 1, 21)
    data = corners, [0.1, 1, 1], [-3, 0, 0], [0, 0, 0], np.column_stack([t, 0 * t])
    hermite = BPoly.from_derivatives([0, 1], [[0.1, -3], [1, 0]])(t)
    np.testing.assert_allclose(with_gradients(*data), hermite, atol=1e-12)
    assert hermite.min() < 0
    s, chi = 1 - t, 3 / (2 * 0.1)  # eq. 4 and Theorem 1, with eta = 1
    numerator = s**3 * 0.1 + s**2 * t * ((2 * chi + 1) * 0.1 - 3) + s * t**2 * 3 * chi + t**3 * chi
    np.testing.assert_allclose(with_gradients(*data, "--positive"), numerator / (s**2 + 2 * s * t * chi + t**2 * chi))


def test_triangle_leaves_a_dry_station_with_no_slope_in_any_direction():
    points, values, _ = scattered(60, 2)
    values[::2] = 0
    inner = np.setdiff1d(np.arange(0, 60, 2), ConvexHull(points).vertices)
    angles = np.linspace(0, 2 * np.pi, 500)
    around = points[inner, None] + 1e-7 * np.column_stack([np.cos(angles), np.sin(angles)])
    heights = unguarded(points, values, lower=0, method="triangle")(around.reshape(-1, 2))
    assert heights.min() > -1e-15
    assert heights.max() < 1e-9  # a cone would rise by about 1e-6


def test_triangle_is_nodata_exactly_outside_the_hull():
    points, values, targets = scattered(30, 2)
    targets = 2 * targets - 0.5
    outside = Delaunay(points).find_simplex(targets) < 0
    np.testing.assert_array_equal(np.isnan(Interpolator(points, values, method="triangle")(targets)), outside)


@pytest.mark.parametrize("method", ["triangle", "local-shepard"])
def test_collinear_points_cannot_be_triangulated(method):
    x = np.arange(10.0)
    assert "collinear" in error("interpolate", table(x=x, y=0.3 * x, v=x), f"--method {method} -o out.tif")
    with pytest.raises(ShepgridError, match="fewer than 3"):
        Interpolator([[0, 0], [1, 1]], [1, 2], method=method)


@pytest.mark.parametrize(
    ("flags", "refusal", "able"),
    [
        ("--method spline", "no 2D form", "triangle"),
        ("--method triangle --z z --levels 1", "no 3D form", "isotropic"),
        ("--method local-shepard --positive", "keeps no bounds", "mqs"),
        ("--method spline --dims 1 --x z --lower 0 --upper 99", "only one bound", "adaptive"),
        ("--method shepard --nq 9", "--nq", "mqs"),
        ("--gradient x y", "--gradient", "triangle"),
    ],
)
def test_what_a_method_cannot_do_is_refused_with_those_that_can(flags, refusal, able):
    x, y, plane = lattice()
    message = error("interpolate", table(x=x, y=y, z=x + 5 * y, v=plane), "--value v -o out.nc", flags, code=2)
    assert refusal in message
    assert able in message.partition("Methods that can")[2]
