"""From the predictors to the distribution, by seven numbers that are fitted to the likelihood of held-out readings."""

from typing import NamedTuple

import numpy as np

from shepgrid.arrays import Floats
from shepgrid.bounds import Bounds
from shepgrid.core.nodes import Nodes
from shepgrid.core.transforms.square_root import SquareRoot
from shepgrid.core.uncertainty.dead_band import DeadBand
from shepgrid.core.uncertainty.distribution import Places, Shape
from shepgrid.core.uncertainty.predictors import Predictors

_MOST_STEPS = 12  # a limit only: the steps end once they gain little
_LEAST_GAIN = 0.02  # in the log posterior, where a standard error is worth 0.5
_LENGTHS = np.array([1.0, 0.5, 0.25, 0.1, 1.6])  # of a step, tried at once
_NUDGE = 1e-5  # for derivatives by differences
_WILD = 15.0
"""Past this logit a reading's pull fades, so that one faulty gauge cannot widen the whole map."""
_TINY = 1e-150  # in place of a width of 0: the square of its reciprocal is still finite
_PATCHY_SILL = 0.18
"""Of the readings' range. A great width explains dry readings among wet ones well, but its tail invents storms."""
_PATCHY = 0.1  # the share of the readings on a bound at which that sill is twice as high
_UNSEEN = 6.0  # the range of n readings falls short of the field's, so that sill grows by this many n-ths
_HALF_REVERTED = 0.4  # the width, in sills, at which the centre has gone half of its way towards the mean


class Overall(NamedTuple):
    """What holds for a whole field, on its `SquareRoot` scale."""

    root: SquareRoot
    is_smooth: bool
    mean_error: float
    mean: float
    sill: float
    """The greatest width. It is infinite unless the field is patchy: on a bound in places, as rain is."""
    dead_band: DeadBand

    @classmethod
    def of(cls, nodes: Nodes, root: SquareRoot, is_smooth: bool, mean_error: float) -> "Overall":
        roots = root.forward(nodes.values, nodes.bounds)
        share = np.mean((nodes.values <= nodes.bounds.lower) | (nodes.values >= nodes.bounds.upper))
        sill = np.inf
        if any(root) and share and np.ptp(roots):
            in_ranges = _PATCHY_SILL * (1 + _PATCHY / share) * (1 + _UNSEEN / len(nodes))
            sill = float(np.ptp(roots) * min(in_ranges, 1.0))
        return cls(root, is_smooth, mean_error, float(roots.mean()), sill, DeadBand.of(nodes, root))


class Calibration(NamedTuple):
    """Each is a number, or a column of them to try."""

    size: Floats | float = -0.2
    """The logarithm of the width, in mean errors."""
    locality: Floats | float = 0.8
    """The logit of the share that the errors nearby have in the width, beside their mean over the map."""
    lean: Floats | float = 1.2
    """In widths, how far the median lies from the estimate towards a near bound. The estimate is more like a mean."""
    dryness: Floats | float = 1.5
    """How much farther, where all the readings nearby lie on that bound."""
    reversion: Floats | float = 0.3
    """In a patchy field, the share of its way to the mean that the median goes where the width is great."""
    skew: Floats | float = 0.0
    log_tails: Floats | float = 0.15

    @property
    def shape(self) -> Shape:
        return Shape(self.skew, np.exp(self.log_tails))

    def places(self, predictors: Predictors, overall: Overall, bounds: Bounds) -> Places:
        root = overall.root
        share = 1 / (1 + np.exp(-self.locality))
        unit = np.exp(self.size) * share * predictors.local_error + np.exp(self.size) * (1 - share) * overall.mean_error
        centre = root.forward(predictors.estimate, bounds)
        if overall.is_smooth:
            return Places(
                predictors.estimate, centre, unit * np.sqrt(predictors.variance), unit * np.sqrt(predictors.noise)
            )
        full = unit * np.sqrt(predictors.variance + predictors.noise)
        kept = np.sqrt(predictors.notch)
        moved = centre
        if np.isfinite(overall.sill):
            full = full / np.sqrt(1 + np.square(full / overall.sill))
            # The less the neighbours tell, the more a place is like any other, as in simple kriging.
            squared = np.square(full) * predictors.notch
            reverted = self.reversion * squared / (squared + (_HALF_REVERTED * overall.sill) ** 2)
            moved = centre + reverted * (overall.mean - centre)
        # What the notch takes from the width pushes outward, so that right beside a dry gauge rain's chance fades.
        width = full * kept
        fading = full * np.square(np.square(1 - kept))
        for is_near, end, sign in zip(root, root.ends(bounds), (1, -1), strict=True):
            if is_near:
                away = np.minimum(np.abs(centre - end) / (width + _TINY), 1 / _TINY)
                pull = (
                    self.dryness * np.square(np.square(np.maximum(sign * predictors.on_bounds, 0.0))) * width + fading
                )
                moved = moved - sign * (self.lean * width / (1 + 0.4 * away) + pull / (1 + 0.25 * away * away))
        return Places(predictors.estimate, moved, width, np.zeros(()))


_PRIOR_DEVIATIONS = Calibration(size=0.8, locality=0.5, lean=0.3, dryness=0.7, reversion=0.15, skew=0.1, log_tails=0.1)
"""The prior's standard deviations. Its means are the defaults."""
_SKEW = 0.05  # the prior's mean, away from a single bound
_ROOT_LOCALITY = 0.5  # the prior's mean for roots, whose errors differ less from place to place than the values' do


class HeldOut(NamedTuple):
    """Held-out readings, with the predictors that the others gave there."""

    predictors: Predictors
    truths: Floats
    bounds: Bounds
    weights: Floats
    """Of the readings, as for smoothing."""
    independence: float
    """The share of an independent trial that each counts as."""
    limits: Bounds | None = None
    """As for `Nodes`."""


def calibrated(held_out: HeldOut, overall: Overall, shape: Shape | None) -> Calibration:
    """The most probable numbers, with the `shape` if one is given. Berndt, Hall, Hall and Hausman's (1974) steps."""
    root = overall.root
    prior = Calibration(skew=_SKEW * (root.lower - root.upper))
    if any(root):
        prior = prior._replace(locality=_ROOT_LOCALITY)
    deviations = _PRIOR_DEVIATIONS
    if shape is not None:
        prior = prior._replace(skew=shape.skew, log_tails=np.log(shape.tails))
        deviations = deviations._replace(skew=_NUDGE, log_tails=_NUDGE)
    means = np.array(prior)
    precisions = np.array(deviations) ** -2.0

    def losses(tried: Floats) -> Floats:
        return _losses(Calibration(*tried.T[..., None]), held_out, overall)

    numbers = means
    for _ in range(_MOST_STEPS):
        own, *nudged = losses(numbers + _NUDGE * np.eye(len(means) + 1, len(means), -1))
        scores = (np.array(nudged) - own) / _NUDGE
        slope = held_out.independence * scores.sum(axis=1) + precisions * (numbers - means)
        step = np.linalg.solve(
            held_out.independence * np.einsum("an,bn->ab", scores, scores) + np.diag(precisions), -slope
        )
        tried = numbers + _LENGTHS[:, None] * step / max(1.0, np.abs(step).max())
        totals = held_out.independence * losses(tried).sum(axis=1) + np.square(tried - means) @ precisions / 2
        gain = held_out.independence * own.sum() + np.square(numbers - means) @ precisions / 2 - totals.min()
        numbers = tried[totals.argmin()] if gain > 0 else numbers
        if not gain > _LEAST_GAIN:
            break
    return Calibration(*numbers.tolist())


def _losses(tried: Calibration, held_out: HeldOut, overall: Overall) -> Floats:
    """Less the log likelihood of each reading. One on a bound stands for all that would be read as the bound."""
    truths = held_out.truths
    bounds = held_out.bounds
    _, centre, width, noise, _ = tried.places(held_out.predictors, overall, bounds)
    least_width = 1e-9 * overall.mean_error * np.sqrt(held_out.predictors.noise)
    width = np.sqrt(width * width + noise * noise / held_out.weights) + least_width

    def logits_at(values: Floats) -> Floats:
        return tried.shape.logits((overall.dead_band.behind(values, overall.root, bounds) - centre) / width)

    logits = logits_at(truths)
    tame = _WILD * np.arcsinh(logits / _WILD)
    below = np.logaddexp(0.0, -tame)
    between = 2 * below + tame + np.log(width * tried.shape.slope(logits))
    losses = np.where(truths <= bounds.lower, below, np.where(truths >= bounds.upper, below + tame, between))
    if held_out.limits is None:
        return losses

    def chance_below(limit: Floats | float) -> Floats:
        within = np.where(np.isfinite(limit), np.clip(limit, bounds.lower, bounds.upper), truths)
        chance = 1 / (1 + np.exp(-np.clip(logits_at(within), -50, 50)))
        return np.where(limit <= bounds.lower, 0.0, np.where(limit >= bounds.upper, 1.0, chance))

    between_limits = chance_below(held_out.limits.upper) - chance_below(held_out.limits.lower)
    return np.where(np.isnan(held_out.limits.lower), losses, -np.log(between_limits + np.exp(-_WILD)))
