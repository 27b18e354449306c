"""The default method's parts, against the dense kriging that they stand for."""

import numpy as np
import pytest

from shepgrid import Interpolator
from shepgrid.core.geometry.clusters import Clusters
from shepgrid.core.geometry.kdtree import build_tree
from shepgrid.core.geometry.spacing import nearest_squares
from shepgrid.core.jit import kernel
from shepgrid.core.jit.lanes import LANES, load, store
from shepgrid.core.methods.adaptive.boxes import NARROW, BoxTree
from shepgrid.core.methods.adaptive.kriging import Sources, krige_points
from shepgrid.core.methods.adaptive.variogram import Variogram, raised
from shepgrid.core.threads import Threads
from tests.support import mesh


def dense_kriging(points, values, targets, variogram):
    def between(these, those):
        squares = np.square(these[:, None] - those).sum(axis=2) + variogram.width**2
        return squares * (1 - np.log2(squares) / 30) if variogram.power == 2 else squares ** (variogram.power / 2)

    system = np.pad(between(points, points) - variogram.nugget * np.eye(len(points)), (0, 1), constant_values=1)
    system[-1, -1] = 0
    solution = np.linalg.solve(system, np.append(values, 0))
    return between(targets, points) @ solution[:-1] + solution[-1]


@kernel
def raise_all(numbers, power, results):
    for start in range(0, len(numbers), LANES):
        store(results[start:], raised(load(numbers[start:]), power))


@pytest.mark.parametrize("power", [1.0, 1.3, 1.9])
def test_powers_in_vector_instructions(power):
    numbers, results = np.geomspace(1e-40, 1e40, 100 * LANES), np.empty(100 * LANES)
    raise_all(numbers, power, results)
    np.testing.assert_allclose(results, numbers ** (power / 2), rtol=2e-13)


def test_clusters_hold_their_members_means_and_counts():
    points = np.random.default_rng(0).random((500, 4)) ** 4
    clusters = Clusters.of(points)

    def members(cluster):
        return (
            [cluster]
            if cluster < 500
            else [each for child in clusters.children[cluster - 500] for each in members(child)]
        )

    assert sorted(members(500)) == list(range(500))
    for cluster in range(500, 999, 7):
        own = points[members(cluster)]
        np.testing.assert_allclose(clusters.centres[cluster], own.mean(axis=0))
        np.testing.assert_allclose(clusters.spreads[cluster], own.var(axis=0).sum())
        np.testing.assert_allclose(clusters.means(points[:, 1])[cluster], own[:, 1].mean())


@pytest.mark.parametrize("axes", [[1, 0, 0, 0], [1, 1, 0, 0], [1, 1, 0, 1]])
def test_boxes_are_halved_until_they_reach_few_points_and_no_further(axes):
    points = np.random.default_rng(0).random((2000, 4)) ** 2 * axes
    boxes = BoxTree.around(build_tree(points)[0], 20, 0.01, 0.3, None, False, Threads())
    reached = (np.abs(points - boxes.centres[:, None]) <= (boxes.reaches[:, None] * boxes.halves)[:, None]).all(axis=2)
    counts, is_leaf = reached.sum(axis=1), boxes.links < 0
    assert (counts[is_leaf] <= np.where(boxes.reaches[is_leaf] == NARROW, 20, 26)).all()
    assert (counts[~is_leaf] > 20).all()
    assert 0 < np.mean(boxes.reaches[is_leaf] == NARROW) < 1


@pytest.mark.parametrize(("count", "start", "stop"), [(1, 0, 1), (9, 0, 9), (1500, 0, 1500), (1500, 333, 350)])
def test_nearest_squares_are_those_of_brute_force(count, start, stop):
    tree, nearest = build_tree(np.random.default_rng(0).random((count, 4)) ** 4)[0], min(7, count - 1)
    expected = np.sort(np.square(tree.points[start:stop, None] - tree.points).sum(axis=2), axis=1)[:, : nearest + 1]
    np.testing.assert_allclose(nearest_squares(tree, start, stop, nearest), expected, rtol=1e-14)


def test_a_tree_does_not_depend_on_the_threads():
    points = np.random.default_rng(0).integers(0, 300, (50_000, 4)).astype(float)
    (tree, order), (other, its_order) = build_tree(points), build_tree(points, threads=Threads(3))
    for part, its_part in zip((*tree, order), (*other, its_order), strict=True):
        np.testing.assert_array_equal(part, its_part)


@pytest.mark.parametrize(
    "variogram", [Variogram(1.0, 0.1, 0.05), Variogram(1.7, 0.05, 0.001), Variogram(2.0, 0.05, 1e-4)]
)
def test_with_few_points_it_is_dense_kriging(variogram):
    points, targets = np.random.default_rng(0).random((2, 25, 4))
    values, clusters = np.sin(5 * points).sum(axis=1), Clusters.of(points)
    sources = Sources(clusters, clusters.means(values), variogram.nugget / clusters.counts)
    expected = dense_kriging(points, values, targets, variogram)
    np.testing.assert_allclose(krige_points(sources, variogram, targets), expected, atol=1e-8)


def test_between_lines_the_patches_follow_the_kriging_of_all_the_data():
    random = np.random.default_rng(0)
    points, targets = mesh(np.arange(0, 101, 12.5), np.arange(0, 100.1, 0.5)), mesh([20, 32, 56, 80], np.arange(10, 90))
    waves = random.normal(size=(200, 2)) * np.geomspace(0.02, 1, 200)[:, None]

    def ground(places):
        return np.sin(places @ waves.T + np.arange(200)) @ (1 / np.linalg.norm(waves, axis=1)) ** 0.7

    surface = Interpolator(points, ground(points))
    found = surface.parameters
    assert "anisotropy" not in found
    variogram = Variogram(found["power"], found["width"], found["damping"]).scaled(2 / 3)
    dense = dense_kriging(points, ground(points), targets, variogram)
    assert np.std(surface(targets) - dense) < 0.25 * np.std(dense - ground(targets))
