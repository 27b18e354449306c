"""What a station's neighbours make likely at each step.

A reading follows Student's t with four degrees of freedom, whose long tails keep one storm from deciding anything. It
is widest where the neighbours disagree. An amount, such as rain, has two parts (Stern and Coe 1984): the chance that
it is above zero, and then its cube root.
"""

from dataclasses import dataclass, replace

import numpy as np

from shepgrid.arrays import Flags, Floats
from shepgrid.records.faults.fault import Singles

FEWEST_STEPS = 6
"""That two stations must share."""
FEWEST_NEIGHBOURS = 2
"""That must report at a step."""
_LEAST_SPREAD = 0.25  # of roots, in units of the usual wet one
_USUAL_LINE = np.array([0.35, 0.7])  # a wet root, from 1 and the neighbours' mean root
_USUAL_ODDS = np.array([-0.7, 0.7, 1.0])  # the log odds of rain, from 1, those of the neighbours, and their mean root
_WIDTHS = np.geomspace(0.15, 1.5, 13, dtype=np.float32)[:, None]
_USUAL_RATIO = 1.15  # of roots, and so 1.5 of amounts
_LEAST_CHANCE = 0.005
_DEAD = 8  # times fewer wet steps than the neighbours have
_RIDGE = 60.0  # steps: with so many, a regression gets half its weight
_SAMPLE = 3000  # steps, which settle a width
_MAD_OF_T = 0.741


@dataclass(frozen=True)
class Expectation:
    """Each array has a number for each step, which is NaN if too few neighbours reported."""

    centre: Singles
    width: Singles
    value: Singles
    """The best estimate, in the readings' units."""
    unit: float | None = None
    """For amounts, the usual wet reading, whose root is the unit of `centre` and `width`."""
    chance: Singles | float = 1.0
    """For amounts, that of a reading above zero."""

    def log_likelihood(self, readings: Singles) -> Singles:
        if self.unit is None:
            return log_density(readings - self.centre, self.width)
        wet = np.log(self.chance) + log_density(np.cbrt(readings / self.unit) - self.centre, self.width)
        return np.where(readings == 0, np.log1p(-self.chance), wet)

    def moved(self, steps: int) -> "Expectation":
        """As it was so many steps before."""
        arrays = {name: part for name, part in vars(self).items() if isinstance(part, np.ndarray)}
        return replace(self, **{name: moved(part, steps) for name, part in arrays.items()})  # type: ignore[arg-type]


def log_density(errors: Singles, width: Singles) -> Singles:
    found: Singles = -2.5 * np.log(1 + np.square(errors / (2 * width))) - np.log(width / 0.375)
    return found


def moved(values: Singles, steps: int) -> Singles:
    later = np.roll(values, steps)
    later[slice(steps) if steps > 0 else slice(steps, None)] = np.nan
    return later


def medians(rows: Singles) -> Singles:
    """Of each row's numbers. Several times as quick as `np.nanmedian`, and silent where there are none."""
    ranked, counts = np.sort(rows, axis=1), np.count_nonzero(~np.isnan(rows), axis=1)
    each = np.arange(len(rows))
    found: Singles = (ranked[each, (counts - 1) // 2] + ranked[each, counts // 2]) / 2
    return found


def of_level(own: Singles, others: Singles, is_trusted: Flags, seasons: Singles, least: float) -> Expectation | None:
    """For a quantity such as temperature. `others` has a row for each neighbour; `least` is the least width."""
    differences = np.where(is_trusted, own, np.nan) - others
    is_known = np.count_nonzero(~np.isnan(differences), axis=1) >= FEWEST_STEPS
    if is_known.sum() < FEWEST_NEIGHBOURS:
        return None
    offsets = medians(differences[is_known])[:, None]
    misfits = medians(np.abs(differences[is_known] - offsets)) + least
    estimates = others[is_known] + offsets

    # A neighbour that strays from the rest is held back, so that its own fault is not blamed on this station.
    middle = medians(estimates.T)
    reach = 3 * np.median(misfits)
    departures = np.clip(estimates - middle, -reach, reach)
    mean, spread = _blended(departures, misfits**-3)
    centre = middle + mean
    is_used = is_trusted & ~np.isnan(own - centre)
    if is_used.sum() < FEWEST_STEPS:
        return None

    # Which neighbours read high tells of the weather, such as an inversion, that sets this station apart too.
    patterns = np.nan_to_num(departures - mean)
    terms = np.vstack([patterns, seasons * reach])
    centre += _regressed(terms, own - centre, is_used)
    shape = np.hypot(spread, np.median(spread[is_used]) + least)
    width = shape * np.median(np.abs(own - centre)[is_used] / shape[is_used]) / _MAD_OF_T
    freedom = 1 + len(terms) / is_used.sum()
    return Expectation(centre, np.maximum(width * float(freedom), least), centre)


def _regressed(terms: Singles, errors: Singles, is_used: Flags) -> Singles:
    """Ridge regression (Hoerl and Kennard 1970), reweighted against outliers."""
    known, wanted = terms[:, is_used].astype(float), errors[is_used].astype(float)
    means = known.mean(axis=1, keepdims=True)
    known -= means
    penalty = _RIDGE * (np.mean(known**2) or 1.0) * np.eye(len(known))
    left = wanted
    for _ in range(2):
        left = left - np.median(left)
        weighted = known / (1 + np.square(left / (3 * np.median(np.abs(left)) or 1.0)))
        slopes = np.linalg.solve(weighted @ known.T + penalty, weighted @ (wanted - np.median(wanted)))
        left = wanted - slopes @ known
    return np.asarray(slopes @ (terms - means) + np.median(left), np.float32)


def of_amount(own: Singles, others: Singles, is_trusted: Flags, unit: float, is_wary: bool) -> Expectation | None:
    """For a quantity such as rain. If `is_wary`, the station is not believed to be much wetter or drier than others."""
    own_roots, roots = np.cbrt(own / unit), np.cbrt(others / unit)
    is_shared = is_trusted & ~np.isnan(own_roots + roots)
    counts = np.count_nonzero(is_shared, axis=1).astype(np.float32)
    is_known = counts >= FEWEST_STEPS
    if is_known.sum() < FEWEST_NEIGHBOURS:
        return None
    roots, is_shared, counts = roots[is_known], is_shared[is_known], counts[is_known]
    mine, theirs = np.where(is_shared, own_roots, 0), np.where(is_shared, roots, 0)

    # Three usual wet steps are added to each side, so that a few showers do not set a ratio.
    ratios = np.sqrt((np.square(mine).sum(axis=1) + 3) / (np.square(theirs).sum(axis=1) + 3))
    misfits = (np.square(mine - ratios[:, None] * theirs).sum(axis=1) + 1) / counts
    weights = (misfits / misfits.min()) ** -3
    usual = np.median(ratios)
    roots *= ratios[:, None] / usual
    # A gauge that hardly ever catches anything cannot teach its relation to the others. The usual one is assumed.
    is_dead = is_wary and _DEAD * np.count_nonzero(mine) < np.count_nonzero(theirs)
    if is_dead:
        weights, usual = 1 / np.arange(1, len(roots) + 1, dtype=np.float32), np.float32(1)
    mean, spread = _blended(roots, weights)
    share = _blended(np.sign(roots), weights)[0]
    used = np.flatnonzero(is_trusted & ~np.isnan(own - mean))
    if len(used) < FEWEST_STEPS:
        return None
    used = used[:: 1 + len(used) // _SAMPLE]

    terms = np.array([np.ones_like(mean), np.log((share + 0.03) / (1.03 - share)), mean])
    slopes = _USUAL_ODDS if is_dead else _logistic(terms[:, used], own[used] > 0, 8.0 if is_wary else 2.0)
    odds = slopes.astype(np.float32) @ terms
    chance = np.clip(1 / (1 + np.exp(-odds)), _LEAST_CHANCE, 1 - _LEAST_CHANCE)

    wet = used[own[used] > 0]
    shape = np.hypot(spread, _LEAST_SPREAD * (1 + mean))
    weighted = terms[::2, wet] / np.square(shape[wet] / np.median(shape[wet])) if len(wet) else terms[::2, wet]
    penalty = np.array([[2.0, 2.0], [2.0, 4.0]])  # as of a few readings on the usual line
    line = np.linalg.solve(weighted @ terms[::2, wet].T + penalty, weighted @ own_roots[wet] + penalty @ _USUAL_LINE)
    centre = line.astype(np.float32) @ terms[::2]
    if is_wary and len(wet):
        level = centre[wet].mean() / (_USUAL_LINE @ terms[::2, wet]).mean()
        excess = np.float32(level / np.clip(level, 1 / _USUAL_RATIO, _USUAL_RATIO))
        centre, usual = centre / excess, usual / excess
    prior = -4 * np.square(np.log(_WIDTHS[:, 0] / 0.6))
    best = np.argmax(log_density((own_roots - centre)[wet], shape[wet] * _WIDTHS).sum(axis=1) + prior)
    value = _blended(roots * roots * roots, weights)[0] * np.float32(unit * usual**3)
    return Expectation(centre, shape * _WIDTHS[best], value, unit, chance)


def _logistic(terms: Singles, outcomes: Flags, penalty: float) -> Floats:
    """Logistic regression by Newton's method, drawn towards the usual odds."""
    slopes = _USUAL_ODDS.copy()
    for _ in range(4):
        chances = 1 / (1 + np.exp(-np.clip(slopes @ terms, -30, 30)))
        gradient = terms @ (outcomes - chances) - penalty * (slopes - _USUAL_ODDS)
        curvature = terms * (chances * (1 - chances)) @ terms.T + penalty * np.eye(len(slopes))
        step = np.linalg.solve(curvature, gradient)
        slopes += step / max(1.0, np.abs(step).max())
    return slopes


def _blended(estimates: Singles, weights: Singles) -> tuple[Singles, Singles]:
    """The weighted mean and standard deviation at each step. No neighbour counts for over twice the next."""
    weights = np.minimum(weights / np.sort(weights)[-2], 2)
    is_present = ~np.isnan(estimates)
    present = np.where(is_present, estimates, 0)
    total = np.where(is_present.sum(axis=0) >= FEWEST_NEIGHBOURS, weights @ is_present, np.nan)
    mean = weights @ present / total
    return mean, np.sqrt(np.maximum(weights @ np.square(present) / total - np.square(mean), 0))
