import itertools

import numpy as np
import pytest
from scipy.spatial.distance import cdist

from shepgrid import Interpolator
from tests.support import SAMPLES, field_data, unguarded

FRANKE_NIELSON = {"method": "mqs", "radii": "franke-nielson"}


def load(path):
    rows = np.loadtxt(path, delimiter=",", skiprows=1)
    return rows[:, :-1], rows[:, -1]


def monomials(offsets):
    pairs = itertools.combinations_with_replacement(offsets.T, 2)
    return np.column_stack([offsets, *(a * b for a, b in pairs)])


def by_definition(points, values, targets, fit_radii, reach):
    """Eqs. 3 to 5 with dense matrices."""
    between, to_targets = cdist(points, points), cdist(points, targets)
    weights = (np.maximum(reach[:, None] - to_targets, 0) / (reach[:, None] * to_targets)) ** 2
    nodal = np.empty_like(weights)
    for i, radius in enumerate(fit_radii):
        near = (between[i] < radius) & (between[i] > 0)
        weight = (radius - between[i, near]) / (radius * between[i, near])
        design = monomials(points[near] - points[i]) * weight[:, None]
        coefficients = np.linalg.lstsq(design, (values[near] - values[i]) * weight)[0]
        nodal[i] = values[i] + monomials(targets - points[i]) @ coefficients
    return (weights * nodal).sum(axis=0) / weights.sum(axis=0)


@pytest.mark.parametrize("dims", [2, 3])
def test_agrees_with_renkas_programs(dims):
    targets, expected = load(field_data(f"renka/{dims}d_expected.csv"))
    surface = Interpolator(*load(field_data(f"renka/{dims}d_nodes.csv")), method="mqs")
    np.testing.assert_allclose(surface(targets), expected, rtol=0, atol=1e-8)


@pytest.mark.parametrize("dims", [1, 2, 3])
@pytest.mark.parametrize("radii", ["renka", "franke-nielson"])
def test_agrees_with_the_definition(dims, radii):
    random = np.random.default_rng(dims)
    points, values, targets = random.random((150, dims)), random.random(150), random.uniform(0.1, 0.9, (200, dims))
    distances = np.sort(cdist(points, points))
    if radii == "renka":
        fit_radii, reach = distances[:, 41], distances[:, 26]
    else:
        fit_radii, reach = (np.full(150, distances.max() / 2 * (count / 150) ** (1 / dims)) for count in (40, 25))
    surface = Interpolator(points, values, method="mqs", radii=radii, nq=40, nw=25)
    np.testing.assert_allclose(surface(targets), by_definition(points, values, targets, fit_radii, reach), atol=1e-9)


def test_radii_take_in_nodes_that_tie():
    random = np.random.default_rng(0)
    points = np.array(list(itertools.product(range(9), repeat=2)), float)
    values, targets = random.random(81), random.uniform(0, 8, (200, 2))
    distances = np.sort(cdist(points, points))
    fit_radii, reach = (np.array([row[row > row[count] + 1e-9][0] for row in distances]) for count in (13, 19))
    surface = Interpolator(points, values, method="mqs")
    np.testing.assert_allclose(surface(targets), by_definition(points, values, targets, fit_radii, reach), atol=1e-9)


@pytest.mark.parametrize("dims", [1, 2, 3])
@pytest.mark.parametrize("radii", ["renka", "franke-nielson"])
@pytest.mark.parametrize("seed", range(3))
def test_reproduces_a_quadratic(dims, radii, seed):
    random = np.random.default_rng(seed)
    points, targets = random.random((50 * dims, dims)), random.uniform(0.1, 0.9, (500, dims))
    coefficients = random.normal(size=dims * (dims + 3) // 2)
    surface = Interpolator(points, 3 + monomials(points) @ coefficients, method="mqs", radii=radii)
    np.testing.assert_allclose(surface(targets), 3 + monomials(targets) @ coefficients, atol=1e-9)


def test_flue_gas_curves_are_the_papers():
    minutes, oxygen = load(SAMPLES / "flue_gas.csv")
    times = np.linspace(0, 32, 3201)[:, None]
    free = unguarded(minutes, oxygen, **FRANKE_NIELSON)(times)
    assert free.min() == pytest.approx(-2.742, abs=5e-4)
    assert times[free.argmin(), 0] == pytest.approx(15.8, abs=0.05)
    assert unguarded(minutes, oxygen, lower=0, **FRANKE_NIELSON)(times).min() == pytest.approx(0.065, abs=5e-4)
    # At a node the slope is its own quadratic's, so the two slopes differ by its scale factor.
    slopes = [Interpolator(minutes, oxygen, lower=lower, **FRANKE_NIELSON).gradient(4.0)[0] for lower in (0, None)]
    assert slopes[0] / slopes[1] == pytest.approx(0.345, abs=5e-4)


def test_a_distant_bound_changes_nothing():
    minutes, oxygen = load(SAMPLES / "flue_gas.csv")
    free, bounded = (Interpolator(minutes, oxygen, method="mqs", lower=lower) for lower in (None, -1e6))
    np.testing.assert_array_equal(free(np.arange(33)), bounded(np.arange(33)))


def test_no_value_beyond_the_radii():
    surface = Interpolator(*load(SAMPLES / "flue_gas.csv"), **FRANKE_NIELSON)
    assert np.isfinite(surface([52.57, 52.58])).tolist() == [True, False]  # r_w is 20.571
    assert np.isnan(surface.gradient(52.58)).all()
