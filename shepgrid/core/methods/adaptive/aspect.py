"""How much a unit of y is worth in x, where the two may be different things, such as distance and depth.

Strips are held out of the bounding box, which is the same whatever the units, and estimated under each ratio.
They run both ways, so that some take whole lines.
"""

from itertools import product

import numpy as np

from shepgrid.arrays import Floats
from shepgrid.core.geometry.clusters import Clusters
from shepgrid.core.geometry.gaps import Gaps
from shepgrid.core.geometry.kdtree import build_tree
from shepgrid.core.geometry.spacing import evenly, sampled_spacings
from shepgrid.core.methods.adaptive.kriging import Sources, krige_points
from shepgrid.core.methods.adaptive.panel import TEMPER, beliefs
from shepgrid.core.methods.adaptive.variogram import Variogram

_MOST_POINTS = 8000
_FOLDS = 4
_TRIALS = 128
_BLOCK = 4.0  # in cells' median distances from the data, and so as long as survey lines are apart
_SETTINGS = Variogram(1.0, 0.5, 1.0), Variogram(1.8, 0.3, 0.01)
_SAME_UNITS = 400.0
"""The prior odds that the axes are alike, against any one ratio."""
_CLEAR_GAIN = 0.9


def tune_aspect(points: Floats, values: Floats) -> float:
    """What to multiply y by, against x. It is 1 unless another ratio is clearly better."""
    some = evenly(len(points), _MOST_POINTS)
    sides = np.ptp(points[:, :2], axis=0)
    square, values = points[some] / [*sides, 1, 1] * [1, 1, 0, 0], values[some]
    block = _BLOCK * float(np.median(Gaps.of(build_tree(square)[0]).distances))
    column, row = ((square[:, :2] - square[:, :2].min(axis=0)) / min(block, 0.25) + 0.37).astype(np.int64).T
    ratios = np.array([sides[1] / sides[0], *4.0 ** np.arange(-2, 3)])
    errors, blocks = np.zeros((len(ratios), len(_SETTINGS))), 0
    for strips, fold in product((column, row), (1, 3)):
        known = (strips % _FOLDS != fold) | (strips == strips.max())
        if not 2 < known.sum() < len(values):
            continue
        hidden = np.flatnonzero(~known)[evenly(int((~known).sum()), _TRIALS)]
        blocks += len(np.unique(column[hidden] + 1j * row[hidden]))
        for ratio, sums in zip(ratios, errors, strict=True):
            stretched = square * [1, ratio, 1, 1]
            clusters, spacing = Clusters.of(stretched[known]), sampled_spacings(build_tree(stretched[known])[0]).mean()
            for number, setting in enumerate(_SETTINGS):
                variogram = setting.scaled(float(spacing))
                sources = Sources(clusters, clusters.means(values[known]), variogram.nugget / clusters.counts)
                sums[number] += np.abs(krige_points(sources, variogram, stretched[hidden]) - values[hidden]).sum()
    least = errors.min(axis=1) + 1e-12 * len(values)
    best = int(beliefs(least.tolist(), blocks / TEMPER, np.log(_SAME_UNITS) * (np.arange(len(ratios)) > 0)).argmax())
    return float(ratios[best] / ratios[0]) if least[best] < _CLEAR_GAIN * least[0] else 1.0
