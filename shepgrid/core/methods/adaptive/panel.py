"""Scoring a setting at the distances at which the map's cells lie from the data.

Leaving out one station tells of the cells among the stations. Along a survey line it predicts from a few metres away,
and tells nothing of the cells between the lines. Those are stood in for by points with a hole cut around them.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from shepgrid.arrays import Floats, Indices
from shepgrid.core.geometry.gaps import Gaps, contour_gaps, drawn_from
from shepgrid.core.geometry.kdtree import Tree
from shepgrid.core.geometry.spacing import evenly
from shepgrid.core.methods.adaptive.trials import Readings, Score, Trials
from shepgrid.core.methods.adaptive.variogram import Variogram

PLAIN = Variogram(1.0, 0.5, 0.1)
TEMPER = 4.0
"""Neighbouring stations' errors are not independent: about this many count as one."""
_MOST_HOLES = 1024
_FEWEST_FAR = 0.02  # of the cells
_SPARSE = 10.0
"""Where most cells are this many spacings from the data, even a few holes say more than the neighbours do."""
_HOLE = 2.0
"""In cells' distances. A hole that is only as wide is bridged along the line, and a cell is not."""
_ENOUGH_HOLES = 20.0
"""Fewer separate holes than this say too little to count in full."""
_LEAST_NEAR = 0.05


class Holes(NamedTuple):
    centres: Indices
    radii: Floats
    share: float
    """Of the cells that they stand for."""
    independent: float
    """How many separate holes they are worth, since they overlap."""

    @property
    def weight(self) -> float:
        return self.share / (1 + (_ENOUGH_HOLES / self.independent) ** 4)

    @classmethod
    def of(cls, tree: Tree, order: Indices, values: Floats | None) -> "Holes | None":
        """For points whose map positions are in `tree`. None if hardly a cell is far from them."""
        gaps = Gaps.of(tree)
        if gaps.far_share < _FEWEST_FAR:
            return None
        centres = evenly(len(order), _MOST_HOLES)
        radii = _HOLE * drawn_from(gaps.far, len(centres))
        if values is not None:
            radii = np.maximum(radii, contour_gaps(tree, values[order], centres))
        x, y = tree.points[centres, :2].T
        overlaps = np.square(x - x[::4, None]) + np.square(y - y[::4, None]) <= radii[::4, None] ** 2 / 2
        holes = cls(order[centres], radii, gaps.far_share, overlaps.size / np.count_nonzero(overlaps))
        return holes if holes.weight >= _FEWEST_FAR or gaps.far_ratio > _SPARSE else None


@dataclass(frozen=True)
class Panel:
    """Trials near the data and across holes, whose errors are pooled as the map's cells would pool them."""

    trials: Sequence[Trials]
    weights: Floats
    shares: Floats
    """Of the pooled error, under a plain setting."""
    on_contours: float = 0.0
    gap: float = 0.0
    """The radius of a wide hole, in spacings."""

    @classmethod
    def of(cls, near: Trials, readings: Readings, holes: Holes | None = None, on_contours: float = 0.0) -> "Panel":
        """`on_contours` is the share of points that merely repeat their neighbours' value."""
        far = (
            None
            if holes is None
            else Trials.across_holes(readings, holes.centres, holes.radii, holes.independent, near.spacing)
        )
        if far is None or holes is None:
            return cls([near], np.ones(1), np.ones(1), on_contours)
        errors = np.array([near.score(PLAIN).error, far.score(PLAIN).error])
        # Across a gap the nugget hardly matters, so the near trials must always have a say.
        least = _LEAST_NEAR * holes.weight * errors[1] / max(errors[0], _LEAST_NEAR * errors[1])
        weights = np.array([max(1 - holes.share, least) * (1 - on_contours), holes.weight])
        gap = float(np.quantile(holes.radii, 0.9)) / near.spacing
        return cls([near, far], weights / weights.sum(), weights * errors / (weights @ errors), on_contours, gap)

    @property
    def far_share(self) -> float:
        return float(self.shares[1:].sum())

    def mapped(self, matrix: Floats) -> "Panel":
        return replace(self, trials=[trials.mapped(matrix) for trials in self.trials])

    def score(self, setting: Variogram) -> Score:
        return self.scores(setting.power, setting.width, [setting.nugget])[0]

    def scores(self, power: float, width: float, nuggets: Sequence[float]) -> list[Score]:
        if len(self.trials) == 1:
            return self.trials[0].scores(power, width, nuggets)
        errors, lapses = np.transpose([trials.scores(power, width, nuggets) for trials in self.trials])
        return list(map(Score, (errors @ self.weights).tolist(), (lapses @ self.shares).tolist()))

    def beliefs(self, errors: Sequence[float], penalties: ArrayLike, far_temper: float = 1.0) -> Floats:
        counts = [
            trials.independent / temper for trials, temper in zip(self.trials, (TEMPER, far_temper), strict=False)
        ]
        return beliefs(errors, 1 / (self.shares**2 / counts).sum(), penalties)


def beliefs(errors: Sequence[float], count: float, penalties: ArrayLike) -> Floats:
    """The chance that each setting is the best, after `count` independent trials."""
    evidence = -count * np.log(errors) - np.asarray(penalties)
    weights = np.exp(evidence - evidence.max())
    return weights / weights.sum()
