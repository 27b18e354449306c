"""From the clues to the distribution, by six numbers that are fitted to held-out readings by their likelihood."""

from typing import NamedTuple

import numpy as np

from shepgrid.arrays import Floats
from shepgrid.bounds import Bounds
from shepgrid.core.distribution import Places, Roots, Shape
from shepgrid.core.uncertainty.spread import Clues

_MOST_STEPS = 12
_LENGTHS = np.array([1.0, 0.5, 0.25, 0.1, 1.6])
_NUDGE = 1e-5
_WILD = 15.0
"""Past this logit a reading's pull fades, so that one faulty gauge cannot widen the whole map."""
_TINY = 1e-150


class Calibration(NamedTuple):
    """Each is a number, or a column of them to try."""

    size: Floats | float = -0.2
    """The logarithm of the width, in mean surprises."""
    locality: Floats | float = 0.8
    """The logit of the share that the surprises nearby have in the width, beside their mean over the map."""
    lean: Floats | float = 1.5
    """In widths, how far the median lies from the estimate towards a near bound. The estimate is more like a mean."""
    dryness: Floats | float = 1.5
    """How much farther, where all the readings nearby lie on that bound."""
    skew: Floats | float = 0.0
    log_tails: Floats | float = 0.15

    @property
    def shape(self) -> Shape:
        return Shape(self.skew, np.exp(self.log_tails))

    def places(self, clues: Clues, mean_surprise: float, roots: Roots, bounds: Bounds, is_smooth: bool) -> Places:
        share = 1 / (1 + np.exp(-self.locality))
        unit = np.exp(self.size) * share * clues.surprise + np.exp(self.size) * (1 - share) * mean_surprise
        centre = roots.of(clues.estimate, bounds)
        if is_smooth:
            return Places(clues.estimate, centre, unit * np.sqrt(clues.variance), unit * np.sqrt(clues.noise))
        full = unit * np.sqrt(clues.variance + clues.noise)
        kept, moved = np.sqrt(clues.notch), centre
        # What the notch takes from the width pushes outward, so that right beside a dry gauge rain's chance fades.
        width, fading = full * kept, full * np.square(np.square(1 - kept))
        for is_near, end, sign in zip(roots, roots.ends(bounds), (1, -1), strict=True):
            if is_near:
                away = np.minimum(np.abs(centre - end) / (width + _TINY), 1 / _TINY)
                pull = self.dryness * np.square(np.square(np.maximum(sign * clues.bounded, 0.0))) * width + fading
                moved = moved - sign * (self.lean * width / (1 + 0.4 * away) + pull / (1 + 0.25 * away * away))
        return Places(clues.estimate, moved, width, np.zeros(()))


_DOUBTS = Calibration(size=0.8, locality=0.5, lean=0.3, dryness=0.7, skew=0.1, log_tails=0.1)
"""The prior's standard deviations. Its means are the defaults."""
_SKEW = 0.1  # the prior's mean, away from a single bound


class Trials(NamedTuple):
    """Held-out readings, with the clues that the others gave there."""

    clues: Clues
    truths: Floats
    bounds: Bounds
    weights: Floats
    """Of the readings, as for smoothing."""
    worth: float
    """How many independent trials each counts as."""


def calibrated(trials: Trials, mean_surprise: float, roots: Roots, is_smooth: bool, shape: Shape | None) -> Calibration:
    """The most probable numbers, with the `shape` if one is given. Berndt, Hall, Hall and Hausman's (1974) steps."""
    prior, doubts = Calibration(skew=_SKEW * (roots.lower - roots.upper)), _DOUBTS
    if shape is not None:
        prior = prior._replace(skew=shape.skew, log_tails=np.log(shape.tails))
        doubts = doubts._replace(skew=_NUDGE, log_tails=_NUDGE)
    means, precisions = np.array(prior), np.array(doubts) ** -2.0

    def losses(tried: Floats) -> Floats:
        return _losses(Calibration(*tried.T[..., None]), trials, mean_surprise, roots, is_smooth)

    numbers = means
    for _ in range(_MOST_STEPS):
        own, *nudged = losses(numbers + _NUDGE * np.eye(len(means) + 1, len(means), -1))
        scores = (np.array(nudged) - own) / _NUDGE
        slope = trials.worth * scores.sum(axis=1) + precisions * (numbers - means)
        step = np.linalg.solve(trials.worth * np.einsum("an,bn->ab", scores, scores) + np.diag(precisions), -slope)
        tried = numbers + _LENGTHS[:, None] * step / max(1.0, np.abs(step).max())
        totals = trials.worth * losses(tried).sum(axis=1) + np.square(tried - means) @ precisions / 2
        gain = trials.worth * own.sum() + np.square(numbers - means) @ precisions / 2 - totals.min()
        numbers = tried[totals.argmin()] if gain > 0 else numbers
        if not gain > 0.02:
            break
    return Calibration(*numbers.tolist())


def _losses(tried: Calibration, trials: Trials, mean_surprise: float, roots: Roots, is_smooth: bool) -> Floats:
    """Less the log likelihood of each reading. One on a bound stands for all that would lie past it."""
    truths, bounds = trials.truths, trials.bounds
    _, centre, width, noise = tried.places(trials.clues, mean_surprise, roots, bounds, is_smooth)
    width = np.sqrt(width * width + noise * noise / trials.weights) + 1e-9 * mean_surprise * np.sqrt(trials.clues.noise)
    logits = tried.shape.logits((roots.of(truths, bounds) - centre) / width)
    tame = _WILD * np.arcsinh(logits / _WILD)
    below = np.logaddexp(0.0, -tame)
    between = 2 * below + tame + np.log(width * tried.shape.slope(logits))
    return np.where(truths <= bounds.lower, below, np.where(truths >= bounds.upper, below + tame, between))
