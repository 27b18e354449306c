"""What the predictive distribution promises, with the guard against rounding error off."""

import numpy as np
import pytest
from scipy.integrate import quad

from shepgrid import Interpolator, ShepgridError
from shepgrid.bounds import Bounds
from shepgrid.core.geometry.kdtree import build_tree
from shepgrid.core.geometry.strands import strands_of
from shepgrid.core.nodes import Nodes
from shepgrid.core.positions import Geometry
from shepgrid.core.registry import fit_surface
from shepgrid.core.scattered import values_at
from shepgrid.core.threads import Threads
from shepgrid.core.transforms.square_root import SquareRoot
from shepgrid.core.uncertainty import predictive
from shepgrid.core.uncertainty.distribution import Distribution, Places, Shape, distribution_at
from shepgrid.options import FitOptions
from tests.support import mesh

LEVELS = [0.001, 0.05, 0.3, 0.5, 0.8, 0.95, 0.999]
BOUNDS = {
    "free": lambda x: Bounds(),
    "lower": lambda x: Bounds(lower=0.0),
    "upper": lambda x: Bounds(upper=1.0),
    "both": lambda x: Bounds(0.0, 1.0),
    "surfaces": lambda x: Bounds(0.3 * x, 1.0 - 0.5 * x * x),
}


def showers(dims=2, seed=0, count=None):
    random = np.random.default_rng(seed)
    points = random.random((count or 50 * dims, dims))
    wave = 0.5 + 0.7 * np.sin(5 * points.sum(axis=1)) * np.cos(4 * points[:, 0])
    return points, np.clip(wave + random.normal(0, 0.1, len(points)), 0, 1)


@pytest.mark.parametrize("smooth", [False, True])
@pytest.mark.parametrize("dims", [1, 2, 3])
@pytest.mark.parametrize("kind", BOUNDS)
def test_percentiles_are_ordered_bounded_and_agree_with_the_chances(kind, dims, smooth):
    (points, values), geometry, threads = showers(dims), Geometry(dims), Threads()
    targets = np.vstack([points, np.random.default_rng(1).uniform([0, -1, -1][:dims], 1, (1000, dims))])
    at_nodes, bounds = BOUNDS[kind](points[:, 0]), BOUNDS[kind](targets[:, 0])
    values = np.clip(values, at_nodes.lower, at_nodes.upper)
    plain = fit_surface(
        Nodes(geometry, geometry.positions(points.T), values, at_nodes), FitOptions(smooth=smooth), threads
    )
    positions = geometry.positions(targets.T)
    found = distribution_at(plain.with_uncertainty(threads), positions, bounds, threads)
    np.testing.assert_array_equal(found.places.estimate, values_at(plain, positions, bounds, threads))

    quantiles = np.array([found.quantile(level) for level in LEVELS])
    assert (np.diff(quantiles, axis=0) >= 0).all()
    assert (quantiles >= bounds.lower).all()
    assert (quantiles <= bounds.upper).all()
    away = slice(len(points), None)
    for value in (-0.1, 0.0, 0.2, 0.7, 1.0):
        for level, quantile in zip(LEVELS, quantiles, strict=True):
            np.testing.assert_array_equal((found.above(value) > 1 - level)[away], (quantile > value)[away])
    assert (found.std()[away] > 0).mean() > 0.99
    assert (found.std()[: len(points)] > 0).all() if smooth else np.allclose(quantiles[:, : len(points)], values)


@pytest.mark.parametrize(
    "roots", [SquareRoot(), SquareRoot(True, False), SquareRoot(False, True), SquareRoot(True, True)]
)
@pytest.mark.parametrize("centre", [-0.3, 0.2, 0.9])
def test_std_and_crps_are_the_integrals(roots, centre):
    bounds = Bounds(0.0 if roots.lower or not roots.upper else -np.inf, 2.0 if roots.upper else np.inf)
    found = Distribution(Places(*np.array([[0.0], [centre], [0.3], [0.0]])), bounds, roots, Shape(0.2, 1.2))
    mean, square = (quad(lambda level, k=k: found.quantile(level)[0] ** k, 0, 1, limit=200)[0] for k in (1, 2))
    assert found.std()[0] == pytest.approx(np.sqrt(square - mean**2), rel=0.02)
    crps = sum(
        quad(lambda y: ((y < 1) - found.above(y)[0]) ** 2, *ends)[0] for ends in [(-30, 0), (0, 1), (1, 2), (2, 30)]
    )
    assert predictive.crps(found, np.ones(1))[0] == pytest.approx(crps, rel=0.01)


def test_it_is_that_of_a_known_random_field():
    """A Gaussian field with a nugget, whose true predictive deviation is known exactly."""
    random = np.random.default_rng(0)
    points = random.random((1200, 2))
    points[600:, 0] *= 1.15
    covariance = np.exp(-np.linalg.norm(points - points[:, None], axis=2) / 0.5) + 0.01 * np.eye(1200)
    values = np.linalg.cholesky(covariance) @ random.normal(size=1200)
    known, between = covariance[:600, :600], covariance[:600, 600:]
    exact = np.sqrt(1.01 - (between * np.linalg.solve(known, between)).sum(axis=0))
    surface = Interpolator(points[:600], values[:600])
    ratios = surface.std(points[600:]) / exact
    assert np.median(ratios) == pytest.approx(1, abs=0.12)
    assert np.corrcoef(surface.std(points[600:]), exact)[0, 1] > 0.8
    low, high = surface.percentile(points[600:], [5, 95])
    assert 0.85 < np.mean((low < values[600:]) & (values[600:] < high)) < 0.95


def test_it_is_wide_in_a_storm_and_far_away():
    random = np.random.default_rng(0)
    points = random.random((300, 2))
    rain = np.maximum(points[:, 0] - 0.5, 0) * random.gamma(4, 25, 300)
    surface, line = Interpolator(points, rain, lower=0), np.linspace(0.1, 0.9, 50)
    dry, storm = (surface.std((x, line)).mean() for x in (0.15, 0.85))
    assert storm > 20 * dry > 0
    assert surface.above((0.15, line), 0).max() < 0.05 < 0.95 < surface.above((0.85, line), 0).min()
    assert (np.diff(surface.std((np.array([1.1, 1.5, 2]), 0.5))) > 0).all()
    assert (np.diff(surface.std((np.array([-0.1, -1, -10]), 0.5))) > 0).all()


def test_the_maps_are_continuous_even_at_a_dry_gauge():
    points, values = showers()
    surface, gauge = Interpolator(points, values, lower=0), points[np.argmin(values)]

    def largest_steps(count):
        line = gauge + np.linspace(-0.3, 0.3, count)[:, None] * [1, 0.37]
        return np.abs(np.diff([surface.std(line), surface.percentile(line, 95), surface.above(line, 0)])).max(axis=1)

    assert (largest_steps(200_001) < largest_steps(20_001) / 5).all()  # fine enough for the ramp of the dead band


def test_units_mirroring_and_order_do_not_matter():
    (points, values), targets = showers(), mesh(np.linspace(0, 1, 20), np.linspace(0, 1, 20))
    expected = Interpolator(points, values, lower=0).percentile(targets, [10, 90])
    moved = Interpolator(1e3 * points[::-1] + 5e5, 7 - 100 * values[::-1], upper=7, threads=1)
    np.testing.assert_allclose((7 - moved.percentile(1e3 * targets + 5e5, [90, 10])) / 100, expected, atol=1e-4)


def test_a_large_network_is_calibrated_on_a_sample_of_it():
    points, values = showers(count=42_000)
    low, high = Interpolator(points[2000:], values[2000:], lower=0, upper=1).percentile(points[:2000], [5, 95])
    assert 0.02 < np.mean((values[:2000] > high)[high < 1]) < 0.07
    assert 0.02 < np.mean((values[:2000] < low)[low > 0]) < 0.07


def test_lines_are_traced_through_their_crossings():
    along = np.arange(0.013, 10, 0.1)
    lines = [np.column_stack([x + 0.1 * np.sin(along), along]) for x in range(1, 9)]
    points = np.vstack([*lines, np.column_stack([along, 0.1 * along + 4.46])])
    tree, order = build_tree(Geometry(2).positions(points.T))
    strands, lengths = strands_of(tree, 1000.0)
    assert sum(np.bincount(order[strands == each] // 100).max() for each in range(len(lengths))) > 0.98 * len(points)
    assert lengths.sum() == pytest.approx(90, rel=0.05)
    assert np.median(lengths[strands]) > 4


def test_boreholes_are_held_out_whole():
    random = np.random.default_rng(0)
    holes, depths = random.random((160, 2)), np.arange(12.0)
    points = np.column_stack([np.repeat(holes, 12, axis=0), np.tile(depths, 160)])
    values = np.sin(3 * points[:, 0]) + points[:, 2] / 9 + np.repeat(random.normal(0, 0.2, 160), 12)
    low, high = Interpolator(points[:960], values[:960]).percentile(points[960:], [5, 95])
    assert 0.8 < np.mean((low < values[960:]) & (values[960:] < high)) < 0.98


def test_a_covariate_narrows_it_and_a_void_widens_it_again():
    points, _ = showers(count=150)
    random, targets = np.random.default_rng(3), np.random.default_rng(4).random((300, 2))
    radar = random.gamma(2, 2, 150)
    surface = Interpolator(points, 2 * radar + random.gamma(2, 0.2, 150), lower=0, covariates=radar)
    seen, void = (surface.std(targets, np.full(300, value)) for value in (4.0, np.nan))
    assert np.median(void / seen) > 5


def test_shapes_follow_numpy():
    surface, targets = Interpolator(*showers()), np.random.default_rng(0).random((3, 4, 2))
    assert surface.std(targets).shape == surface.above(targets, 0.5).shape == (3, 4)
    both = surface.percentile(targets, [95, 5, 95])
    np.testing.assert_array_equal(both, [surface.percentile(targets, q) for q in (95, 5, 95)])
    assert np.isnan(surface.std([np.nan, 0.0]))


@pytest.mark.parametrize(
    ("ask", "message"),
    [
        (lambda p, v: Interpolator(p[:4], v[:4]).std(p), "Only 4 stations, too few"),
        (lambda p, v: Interpolator(p, v, method="mqs").std(p), "Use the default"),
        (lambda p, v: Interpolator(p, v).percentile(p, 101), "below 100"),
        (lambda p, v: Interpolator(p, v).above(p, np.nan), "finite"),
        (lambda p, v: Interpolator(p, v, sigma=np.where(np.arange(100) == 7, -1, 1)), "index 7"),
        (lambda p, v: Interpolator(p, v, sigma=[1, 2]), "shape"),
        (lambda p, v: Interpolator(p, v, sigma=1, damping=1), "Drop one"),
        (lambda p, v: Interpolator(p, v, smooth=True, method="shepard"), "does not take --smooth"),
    ],
)
def test_refusals(ask, message):
    with pytest.raises(ShepgridError, match=message):
        ask(*showers())


@pytest.mark.parametrize("smooth", [False, True])
@pytest.mark.parametrize(
    ("points", "values"),
    [
        (mesh(range(5), [0]), [1, 4, 2, 8, 3]),
        (mesh(range(3), range(2)), [0, 0, 0, 0, 0, 9]),
        (mesh(range(9), range(9)), [0] * 80 + [1e-9]),
        (np.column_stack([np.zeros((8, 2)), range(8)]), [1, 4, 2, 8, 3, 5, 5, 1]),
        (np.append(mesh(range(4), range(4)), [[1e-5, 0]], axis=0), [*range(16), 900]),
    ],
)
def test_awkward_networks_get_a_spread(points, values, smooth):
    spread = Interpolator(points, values, lower=0, smooth=smooth).std(points + 0.4)
    assert np.isfinite(spread).all()
    assert spread.max() > 0
