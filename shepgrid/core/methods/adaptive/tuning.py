"""Choosing the settings by cross-validation.

The best trial of many wins partly by luck, so settings are averaged, each weighted by its prior and by how well it did:
few stations stay near the prior, and many decide for themselves.
"""

from collections.abc import Callable, Mapping, Sequence
from itertools import product

import numpy as np

from shepgrid.arrays import Floats, Indices
from shepgrid.core.geometry.kdtree import Tree
from shepgrid.core.geometry.metric import stretched
from shepgrid.core.methods.adaptive.panel import PLAIN, TEMPER, Panel
from shepgrid.core.methods.adaptive.variogram import Variogram

_DAMPINGS = {
    (1.0, 0.5): (0.003, 0.03, 0.15, 0.5, 1.2, 3.0, 7.0, 16.0),
    (1.0, 1.5): (1e-4, 3e-3, 0.05, 0.5),
    (1.0, 3.0): (1e-7, 1e-5, 1e-3, 0.03, 0.3),
    (1.0, 6.0): (1e-9, 1e-7, 1e-5, 1e-3, 0.03),
}
"""The dampings that are tried with each power and width."""
_SPLINES = {
    (1.3, 0.3): (0.01, 0.15, 1.2, 16.0),
    (1.6, 0.3): (0.01, 0.15, 1.2, 16.0, 200.0),
    (2.0, 0.3): (0.001, 0.03, 0.5, 8.0, 200.0, 5000.0),
}
_ACROSS_GAPS = {2.0: (1e-5, 1e-3, 0.03, 1.0), 5.0: (1e-7, 1e-5, 1e-3, 0.03)}
"""The same for a field that is smooth even from line to line, with the widths in gaps."""
_NOISY = 0.3
"""Under this much damping, stations cannot show that a field is smooth."""
_PRIOR_DECADES = 0.6
_ROUGHNESS = 20.0
"""The prior odds of power 1 against any other."""
_CONTOUR_DAMPING = 1e-3
"""A drawn contour has corners that the ground has not, and that no trial on it can show."""
_ISOTROPY = 40.0
"""The prior odds of isotropy against any one stretch."""
_Z_SETTINGS = Variogram(1.0, 0.5, 4.0), Variogram(1.0, 0.5, 1.0), PLAIN, Variogram(1.0, 3.0, 1e-5)
_RATIOS, _AZIMUTHS = (1.6, 2.8), range(0, 180, 30)
_STRETCHES = [(1.0, 0.0), *product(_RATIOS, _AZIMUTHS)]
_MATRICES = [stretched(*stretch) for stretch in _STRETCHES]


def tune_variogram(panel: Panel, usual_damping: float) -> Variogram:
    tried = _scored(panel, _DAMPINGS)
    variogram = _averaged(panel, tried, usual_damping)
    if variogram.nugget >= _NOISY and not panel.far_share:
        return variogram
    tried |= _scored(panel, _SPLINES)
    if panel.far_share > 0.5:
        tried |= _scored(panel, {(1.0, width * panel.gap): nuggets for width, nuggets in _ACROSS_GAPS.items()})
    return _averaged(panel, tried, usual_damping)


def _scored(panel: Panel, dampings: Mapping[tuple[float, float], Sequence[float]]) -> dict[Variogram, float]:
    return {
        Variogram(*shape, nugget): score.error
        for shape, nuggets in dampings.items()
        for nugget, score in zip(nuggets, panel.scores(*shape, nuggets), strict=True)
    }


def _averaged(panel: Panel, errors: Mapping[Variogram, float], usual_damping: float) -> Variogram:
    powers, *sizes = np.transpose(list(errors))
    widths, nuggets = np.log(sizes)
    # The prior has heavy tails, so that clear evidence can carry the damping far from the usual.
    penalties = 2 * np.log1p(((nuggets - np.log(usual_damping)) / np.log(10) / _PRIOR_DECADES) ** 2)
    penalties[np.exp(nuggets) < _CONTOUR_DAMPING * (2 * panel.on_contours - 1)] = np.inf
    beliefs = panel.beliefs(list(errors.values()), penalties + widths + np.log(_ROUGHNESS) * (powers > 1))
    # A mean of a spline and a wide multiquadric would be neither.
    beliefs *= (powers > 1) == (beliefs[powers > 1].sum() > 0.5)
    power, width, nugget = np.array([powers, widths, nuggets]) @ beliefs / beliefs.sum()
    return Variogram(rounded(power), rounded(np.exp(width)), rounded(np.exp(nugget)))


def tune_stretch(panel: Panel, setting: Variogram) -> tuple[float, float]:
    """The ratio of anisotropy, and the azimuth along which the field changes least."""
    errors = [panel.mapped(matrix).score(setting).error for matrix in _MATRICES[: 1 + len(_AZIMUTHS)]]
    for mild, matrix in zip(errors[1:], _MATRICES[1 + len(_AZIMUTHS) :], strict=True):
        # Where a mild stretch does harm, a strong one does at least as much again for each step.
        is_hopeless, steps = mild >= errors[0], np.log(_RATIOS[1]) / np.log(_RATIOS[0])
        errors.append(
            errors[0] + steps * (mild - errors[0]) if is_hopeless else panel.mapped(matrix).score(setting).error
        )
    ratios, azimuths = np.transpose(_STRETCHES)
    penalties = np.where(ratios > 1, np.log(_ISOTROPY), 0.0)
    # One ridge can make many holes agree on a direction, so here they too count for less.
    mean = panel.beliefs(errors, penalties, far_temper=TEMPER) @ (np.log(ratios) * np.exp(2j * np.radians(azimuths)))
    ratio = round(float(np.exp(abs(mean))), 1)
    return ratio, round(float(np.degrees(np.angle(mean))) / 2) % 180 if ratio > 1 else 0


def tune_z_scale(panel_at: Callable[[float], Panel], candidates: Floats) -> float:
    """Choose among `candidates`, which ascend, the first of which may be 0."""
    scores = []
    for z_scale in candidates:
        panel = panel_at(z_scale)
        scores.append(min(map(panel.score, _Z_SETTINGS)))
    # Height has to prove its worth, unless a lapse rate has already shown it.
    doubt = 0.0 if scores[0].lapse else np.log(len(candidates))
    beliefs = panel.beliefs([score.error for score in scores], doubt * (candidates > 0))
    if beliefs[candidates == 0].sum() > 0.5:
        return 0.0
    some = candidates > 0
    return float(np.exp(np.average(np.log(candidates[some]), weights=beliefs[some])))


def sample_areas(tree: Tree, order: Indices, count: int, size: int) -> Indices:
    """A subsample of whole areas of the map, which keeps the stations' spacing as thinning would not."""
    if len(order) <= 2 * count * size:
        return np.arange(len(order))
    first = 1 << (len(order) // size).bit_length() - 1
    boxes = first + (np.arange(count) * 0.6180339887 % 1 * first).astype(np.int64)
    return np.concatenate([order[start:stop] for start, stop in tree.span[np.unique(boxes)]])


def rounded(number: float) -> float:
    """To the digits that are reported, so that a reported setting is the one that was used."""
    return float(f"{number:.2g}")
