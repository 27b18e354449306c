"""Means in squares by brute force, and those of shepgrid in the same form."""

import numpy as np
import pandas as pd

from shepgrid.gridding.inputs import read_input
from shepgrid.options.request import request_of


def cloud(count=3000, seed=0, west=-10.0, south=5_400_000.0):
    """On 20 by 20, to the millimetre, so that some lie on the edges of squares."""
    random = np.random.default_rng(seed)
    x, y = random.integers(0, 20_000, (2, count)) / 1000
    return pd.DataFrame({"x": west + x, "y": south + y, "v": 50 + x - y + random.normal(size=count)}).round(3)


def read(source, **keywords):
    return read_input(source, request_of(keywords))


def brute_force(frame, size, value="v", apart=()):
    """In the order of the squares' first rows. `size` must be a power of two, so that dividing by it is exact."""
    frame = frame.dropna(subset=["x", "y", value])
    squares = frame.groupby([*apart, frame.x // size, frame.y // size], sort=False)
    return squares[["x", "y", value]].mean().to_numpy()


def assert_means(points, expected):
    found = np.column_stack([points.coordinates[:, :2], points.values])
    assert found.shape == expected.shape
    np.testing.assert_allclose(found[:, :-1], expected[:, :-1], rtol=0, atol=3e-8)  # two billionths of a square
    np.testing.assert_allclose(found[:, -1], expected[:, -1], rtol=1e-13)
