"""Choosing the settings by leave-one-out cross-validation.

Each trial predicts stations from their neighbours with one local fit. The best trial of many wins partly by luck, so
settings are averaged, each weighted by its prior and by how well it did: few stations stay near the prior, and many
decide for themselves. The score is the mean absolute error, which one faulty gauge cannot dominate.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from shepgrid.arrays import Floats, Indices
from shepgrid.bounds import Bounds
from shepgrid.core.geometry.kdtree import build_tree, neighbours
from shepgrid.core.geometry.metric import heights_times, stretched
from shepgrid.core.geometry.spacing import evenly, spacings_of
from shepgrid.core.methods.adaptive.multiquadric import Variogram, leave_out_weights
from shepgrid.core.positions import HEIGHT

_MOST_TARGETS = 1024
_NEIGHBOURS = 20
_TEMPER = 4.0
"""Neighbouring errors are not independent: about this many count as one."""
_DAMPINGS = {
    0.5: (0.003, 0.03, 0.15, 0.5, 1.2, 3.0, 7.0, 16.0),
    1.5: (1e-4, 3e-3, 0.05, 0.5),
    3.0: (1e-7, 1e-5, 1e-3, 0.03, 0.3),
    6.0: (1e-9, 1e-7, 1e-5, 1e-3, 0.03),
}
"""The dampings that are tried with each width."""
_PRIOR_DECADES = 0.6
_ISOTROPY = 40.0
"""The prior odds of isotropy against any one stretch."""
_Z_SETTINGS = Variogram(0.5, 4.0), Variogram(0.5, 1.0), Variogram(0.5, 0.1), Variogram(3.0, 1e-5)
_STRETCHES = [(1.0, 0.0), *((ratio, azimuth) for ratio in (1.6, 2.8) for azimuth in range(0, 180, 30))]


class Score(NamedTuple):
    error: float
    lapse: float


@dataclass(frozen=True)
class Trials:
    """Some stations to predict, each with its neighbours."""

    points: Floats
    around: Indices
    spacing: float
    values: Floats
    heights: Floats | None
    """If given, each trial also fits a lapse rate."""
    bounds: Bounds
    """At the stations to predict."""
    count: int
    """Of the stations, with those left out of `around` because any trial would get them right, as in a dry area."""

    @classmethod
    def of(cls, points: Floats, values: Floats, heights: Floats | None, bounds: Bounds, aside: bool) -> "Trials":
        tree, order = build_tree(points)
        around, squares = neighbours(tree, evenly(len(points), _MOST_TARGETS), min(_NEIGHBOURS, len(points) - 1), aside)
        around = np.ascontiguousarray(order[around[:, np.isfinite(squares).all(axis=0)]])
        spacing = float(spacings_of(squares[:, : around.shape[1]]).mean())
        is_telling = (values[around] != values[around[:, :1]]).any(axis=1) | (heights is not None)
        return cls(points, around[is_telling], spacing, values, heights, bounds[around[is_telling, 0]], len(around))

    def score(self, setting: Variogram) -> Score:
        return self.scores(setting.width, [setting.nugget])[0]

    def scores(self, width: float, nuggets: Sequence[float]) -> list[Score]:
        """Settings of one width share most of their work."""
        weights = leave_out_weights(self.points, self.around, width * self.spacing, np.multiply(nuggets, self.spacing))
        predictions = np.einsum("tnk,nk->tn", weights, self.values[self.around])
        return [self._score(*trial) for trial in zip(weights, predictions, strict=True)]

    def _score(self, weights: Floats, predicted: Floats) -> Score:
        centres = self.around[:, 0]
        truth = self.values[centres]
        rate = 0.0
        if self.heights is not None:
            rises = np.einsum("nk,nk->n", weights, self.heights[centres, None] - self.heights[self.around])
            rate = _significant_slope(rises, truth - predicted)
            predicted += rate * rises
        errors = np.minimum(np.maximum(predicted, self.bounds.lower), self.bounds.upper) - truth
        # Values are in units of their range. The floor makes all exact trials equal.
        return Score(float(np.abs(errors).sum()) / self.count + 1e-12, rate)

    def beliefs(self, errors: Sequence[float], penalties: ArrayLike) -> Floats:
        evidence = -self.count / _TEMPER * np.log(errors) - np.asarray(penalties)
        weights = np.exp(evidence - evidence.max())
        return weights / weights.sum()


def _significant_slope(rises: Floats, changes: Floats) -> float:
    """The least-squares slope, shrunk to nothing at two standard errors."""
    spread, product = float(rises @ rises), float(rises @ changes)
    if not product or len(rises) < 4:
        return 0.0
    slope = product / spread
    variance = float(np.square(rises * (changes - slope * rises)).sum()) / spread**2
    return slope * max(1 - 4 * variance / slope**2, 0.0)


def tune_variogram(trials: Trials, usual_damping: float) -> Variogram:
    settings = [Variogram(width, nugget) for width, nuggets in _DAMPINGS.items() for nugget in nuggets]
    widths, nuggets = np.log(settings).T
    # The prior has heavy tails, so that clear evidence can carry the damping far from the usual.
    penalties = 2 * np.log1p(((nuggets - np.log(usual_damping)) / np.log(10) / _PRIOR_DECADES) ** 2)
    errors = [score.error for trial in _DAMPINGS.items() for score in trials.scores(*trial)]
    beliefs = trials.beliefs(errors, penalties + widths)
    return Variogram(rounded(np.exp(beliefs @ widths)), rounded(np.exp(beliefs @ nuggets)))


def tune_stretch(trials: Trials, setting: Variogram) -> tuple[float, float]:
    """The ratio of anisotropy, and the azimuth along which the field changes least."""
    errors = [
        replace(trials, points=trials.points @ stretched(*stretch).T).score(setting).error for stretch in _STRETCHES
    ]
    ratios, azimuths = np.transpose(_STRETCHES)
    penalties = np.where(ratios > 1, np.log(_ISOTROPY), 0.0)
    mean = trials.beliefs(errors, penalties) @ (np.log(ratios) * np.exp(2j * np.radians(azimuths)))
    ratio = round(float(np.exp(abs(mean))), 1)
    return ratio, round(float(np.degrees(np.angle(mean))) / 2) % 180 if ratio > 1 else 0


def tune_z_scale(
    points: Floats, values: Floats, heights: Floats | None, bounds: Bounds, candidates: Floats, aside: bool
) -> float:
    """Choose among `candidates`, which ascend, the first of which may be 0."""
    scores = []
    for z_scale in candidates:
        trials = Trials.of(points @ heights_times(z_scale), values, heights, bounds, aside)
        scores.append(min(map(trials.score, _Z_SETTINGS)))
    # Height has to prove its worth, unless a lapse rate has already shown it.
    doubt = 0.0 if scores[0].lapse else np.log(len(candidates))
    beliefs = trials.beliefs([score.error for score in scores], doubt * (candidates > 0))
    if beliefs[candidates == 0].sum() > 0.5:
        return 0.0
    some = candidates > 0
    return float(np.exp(np.average(np.log(candidates[some]), weights=beliefs[some])))


def patches(points: Floats, count: int, size: int) -> Indices:
    """A subsample of whole patches of the map, which keeps the stations' spacing as thinning would not."""
    if len(points) <= 2 * count * size:
        return np.arange(len(points))
    tree, order = build_tree(points * (np.arange(points.shape[1]) != HEIGHT))
    first = 1 << (len(points) // size).bit_length() - 1
    boxes = first + (np.arange(count) * 0.6180339887 % 1 * first).astype(np.int64)
    return np.concatenate([order[start:stop] for start, stop in tree.span[np.unique(boxes)]])


def rounded(number: float) -> float:
    """To the digits that are reported, so that a reported setting is the one that was used."""
    return float(f"{number:.2g}")
