"""The comparison of Mustafa, Shah and Asim (2006): time on 50 x 50 cells, and errors on 200 x 200."""

from timeit import repeat

import numpy as np
from examples import at_random, shelf
from style import arguments, new_figure

from shepgrid import Interpolator

FUNCTIONS = {
    "shelf": (shelf, [2, 1]),
    "$e^x \\sin y$": (lambda x, y: np.exp(x) * np.sin(y), [1, 3]),
    "$e^x \\sin^2 y$": (lambda x, y: np.exp(x) * np.sin(y) ** 2, [1, 3]),
    "$\\sin^2 x \\sin^2 y$": (lambda x, y: np.sin(x) ** 2 * np.sin(y) ** 2, [3, 3]),
}
METHODS = ["mqs", "isotropic"]


def measured(method, function, corner, seed):
    points = at_random(function, 30, 0, corner, seed).to_numpy()
    coarse, fine = (tuple(np.meshgrid(*(np.linspace(0, side, count) for side in corner))) for count in (50, 200))

    def surface(cells):
        return Interpolator(points[:, :2], points[:, 2], lower=0, method=method, threads=1)(cells)

    errors = np.abs(surface(fine) - function(*fine))
    return (
        1000 * min(repeat(lambda: surface(coarse), number=1, repeat=5)),
        np.nanmean(errors**2) ** 0.5,
        np.nanmax(errors),
    )


given = arguments()
figure = new_figure(given, width=12, height=3.8)
panels = figure.subplots(1, 3)
for offset, method in zip((-0.2, 0.2), METHODS, strict=True):
    results = [np.median([measured(method, *each, seed) for seed in range(20)], axis=0) for each in FUNCTIONS.values()]
    for axes, heights in zip(panels, np.transpose(results), strict=True):
        axes.bar_label(axes.bar(np.arange(4) + offset, heights, 0.4, label=method), fmt="%.2g", fontsize=8)
for axes, label in zip(panels, ["Milliseconds", "RMS error", "Greatest error"], strict=True):
    axes.set(ylabel=label, xticks=range(4), xticklabels=FUNCTIONS)
    axes.margins(y=0.25)
panels[0].legend(ncols=2)
figure.savefig(given.output)
