"""Choosing the variogram, and with it the damping: the mean of some candidates, each weighted by its posterior.

Widths and dampings are in units of the stations' spacing, so one list of candidates serves any network.
"""

from collections.abc import Mapping, Sequence

import numpy as np

from shepgrid.arrays import Floats
from shepgrid.core.crossval.scoring import CrossValidation, mean_errors, posterior
from shepgrid.core.kriging.variogram import Variogram

Candidates = Mapping[tuple[float, float], Sequence[float]]
"""For each power and width, the dampings that are tried with it."""

_ROUGH_WIDTH = 0.75  # under this, a multiquadric hardly carries a slope past the next station
_SHOWN = 2.0
"""Standard errors. A smooth variogram carries slopes on, and where it is wrong it invents extremes."""
_MULTIQUADRICS: Candidates = {
    (1.0, 0.5): (0.003, 0.03, 0.15, 0.5, 1.2, 3.0, 7.0, 16.0),
    (1.0, 1.5): (1e-4, 3e-3, 0.05, 0.5),
    (1.0, 3.0): (1e-7, 1e-5, 1e-3, 0.03, 0.3),
    (1.0, 6.0): (1e-9, 1e-7, 1e-5, 1e-3, 0.03),
}
"""A wider variogram is flatter near 0, so a smaller nugget smooths as much."""
_SPLINES: Candidates = {
    (1.3, 0.3): (0.01, 0.15, 1.2, 16.0),
    (1.6, 0.3): (0.01, 0.15, 1.2, 16.0, 200.0),
    (2.0, 0.3): (0.001, 0.03, 0.5, 8.0, 200.0, 5000.0),
}
"""The great dampings are for survey lines, whose spacing is tiny beside their gaps."""
_CONES: Candidates = {(1.0, 0.1): (0.003, 0.03)}
"""For a field that has little noise but sharp edges, at which a wider variogram rings twice as much."""
_TO_SHOW_AN_EDGE = 500  # trials. Only the few beside an edge tell of it, and with fewer than this, cones win by luck
_ACROSS_GAPS = {2.0: (1e-5, 1e-3, 0.03, 1.0), 5.0: (1e-7, 1e-5, 1e-3, 0.03)}
"""Multiquadrics for a field that is smooth even from line to line, with the widths in gaps."""
_NOISY = 0.3
"""With this much damping, stations cannot show that a field is smooth, so splines are not tried."""
_USUAL_DAMPING = {1: 0.01, 2: 2.0, 3: 2.0}
"""The prior's centre, by dimension. Station networks are noisy. On a curve, damping shows as a spike at every point."""
_DIVIDED_DAMPING = 0.06
"""The same where barriers are given. Those who know where a field breaks take it to be continuous elsewhere."""
_PRIOR_DECADES = 0.6  # its half width: a factor of 4, as from one day's rain to another's
_ROUGHNESS = 20.0
"""The prior odds of power 1 against any other, as a spline overshoots where it is wrong."""
_CONTOUR_DAMPING = 1e-3
"""The least on contours. A drawn contour has corners that the ground has not, and that no trial on it can show."""


def choose_variogram(validation: CrossValidation, dims: int, is_divided: bool = False) -> Variogram:
    usual = _DIVIDED_DAMPING if is_divided else _USUAL_DAMPING[dims]
    errors = _errors(validation, _MULTIQUADRICS)
    variogram = _posterior_mean(validation, errors, usual)
    if variogram.nugget < _NOISY or validation.far_share:
        errors |= _errors(validation, _SPLINES)
        if variogram.nugget < _NOISY and not validation.far_share and validation.trials[0].count >= _TO_SHOW_AN_EDGE:
            errors |= _errors(validation, _CONES)
        if validation.far_share > 0.5 and not is_divided:  # they would ring from a tip, whose two sides are in sight
            wide = {(1.0, width * validation.gap): dampings for width, dampings in _ACROSS_GAPS.items()}
            errors |= _errors(validation, wide)
        variogram = _posterior_mean(validation, errors, usual)
    if is_rough(variogram) or _is_smoothness_shown(errors):
        return variogram
    return _posterior_mean(validation, {each: its for each, its in errors.items() if is_rough(each)}, usual)


def _errors(validation: CrossValidation, candidates: Candidates) -> dict[Variogram, Floats]:
    """For each candidate, each trial's part in its mean absolute error."""
    by_shape = validation.threads.map(lambda shape: validation.errors(*shape, candidates[shape]), candidates)
    return {
        Variogram(*shape, damping): parts
        for (shape, dampings), errors in zip(candidates.items(), by_shape, strict=True)
        for damping, parts in zip(dampings, errors, strict=True)
    }


def _is_smoothness_shown(errors: Mapping[Variogram, Floats]) -> bool:
    """Whether the best smooth candidate beats the best rough one at many stations, and not at one or two.

    The statistic is a paired t without its mean taken out, so its square is at most the number of stations that gain.
    """
    rough = min((its for each, its in errors.items() if is_rough(each)), key=np.sum)
    smooth = min((its for each, its in errors.items() if not is_rough(each)), key=np.sum)
    gains = rough - smooth
    return bool(gains.sum() > _SHOWN * np.linalg.norm(gains))


def _posterior_mean(validation: CrossValidation, errors: Mapping[Variogram, Floats], usual: float) -> Variogram:
    """Of the power, and of the logarithms of the width and the damping."""
    powers, widths, dampings = np.transpose(list(errors))
    log_widths = np.log(widths)
    log_dampings = np.log(dampings)
    is_spline = powers > 1
    # The prior odds fall as 1 / width.
    penalties = _damping_penalties(log_dampings, usual, validation.on_contours) + log_widths
    penalties += np.log(_ROUGHNESS) * is_spline
    weights = posterior(mean_errors(np.array(list(errors.values()))), validation.effective_count(), penalties)
    splines_win = weights[is_spline].sum() > 0.5
    weights[is_spline != splines_win] = 0  # a mean of a spline and a wide multiquadric would be neither
    power, log_width, log_damping = np.array([powers, log_widths, log_dampings]) @ weights / weights.sum()
    return Variogram(rounded(power), rounded(np.exp(log_width)), rounded(np.exp(log_damping)))


def _damping_penalties(log_dampings: Floats, usual: float, on_contours: float) -> Floats:
    """-log of the prior. It is Student's t with 3 degrees of freedom, so clear evidence can carry the damping far."""
    decades = (log_dampings - np.log(usual)) / np.log(10)
    penalties = 2 * np.log1p((decades / _PRIOR_DECADES) ** 2)
    least = _CONTOUR_DAMPING * (2 * on_contours - 1)  # nothing, until half of the points are on contours
    penalties[np.exp(log_dampings) < least] = np.inf
    return penalties


def is_rough(variogram: Variogram) -> bool:
    """Whether it makes no claim that the field is smooth."""
    return variogram.power == 1 and variogram.width < _ROUGH_WIDTH


def rounded(number: float) -> float:
    """To the digits that are reported, so that a reported setting is the one that was used."""
    return float(f"{number:.2g}")
