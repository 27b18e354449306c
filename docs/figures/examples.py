"""The papers' test data, printed as CSV: `python examples.py NAME`."""

import sys

import numpy as np
import pandas as pd


def shelf(x, y):
    """Lancaster and Salkauskas's function, on [0, 2] x [0, 1]."""
    distance = np.hypot(x - 1.5, y - 0.5)
    return np.clip(2 * (y - x), 0, 1) + np.where(distance <= 0.25, (np.cos(4 * np.pi * distance) + 1) / 2, 0)


def bowl(x, y):
    return x**2 + y**2


def waves(x, y):
    return np.sin(x) * np.cos(y) + 0.91


def cliff(x, y):
    return 5 / np.sqrt(1 + 2 * np.exp(-3 * (np.sqrt(x**2 + y**2) - 6.7)))


def hills(x, y):
    return 0.2 + np.exp(-18 * bowl(x - 0.3, y - 0.35)) + 0.7 * np.exp(-25 * bowl(x - 0.72, y - 0.7))


def at_random(function, count, low, high, seed=0):
    x, y = np.random.default_rng(seed).uniform(low, high, (count, 2)).T
    return pd.DataFrame({"x": x, "y": y, "value": function(x, y)})


def on_lattice(function, xs, ys):
    x, y = (part.ravel() for part in np.meshgrid(xs, ys))
    return pd.DataFrame({"x": x, "y": y, "value": function(x, y)})


def with_gradients(function, low, high, count):
    """Only where the function is positive, as the triangle scheme's paper needs."""
    points = on_lattice(function, *[np.linspace(low, high, count)] * 2).query("value > 0")
    x, y, step = points["x"].to_numpy(), points["y"].to_numpy(), 1e-20
    return points.assign(dx=function(x + 1j * step, y).imag / step, dy=function(x, y + 1j * step).imag / step)


def between_bowls(x, y):
    return bowl(x, y) + np.random.default_rng(1).uniform(0.01, 0.99, len(x))


EXAMPLES = {
    "shelf": lambda: at_random(shelf, 40, 0, [2, 1], seed=1),  # this set has a point near the hill's top
    "shelf-cells": lambda: on_lattice(shelf, np.arange(0.005, 2, 0.01), np.arange(0.005, 1, 0.01)),
    "bowl-lower": lambda: on_lattice(bowl, *[np.linspace(-1, 1, 5)] * 2),
    "bowl-upper": lambda: on_lattice(lambda x, y: bowl(x, y) + 1, *[np.linspace(-1, 1, 5)] * 2),
    "between": lambda: at_random(between_bowls, 50, -1, 1),
    "peak": lambda: pd.DataFrame({"x": [1, 2, 4, 6, 7], "y": [0, 0.06, 3.5, 0.06, 0]}),  # Asim and Nadeem, Table 2
    "waves": lambda: with_gradients(waves, -3, 3, 7),
    "cliff": lambda: with_gradients(cliff, 1, 9, 4),
    "hills": lambda: at_random(hills, 300, 0, 1),
}

if __name__ == "__main__":
    EXAMPLES[sys.argv[1]]().to_csv(sys.stdout, index=False)
