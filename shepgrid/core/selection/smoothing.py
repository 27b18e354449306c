"""Choosing the variogram for a surface that does not pass through the data.

Smooth variograms are preferred, since a rough one leaves a cone at every reading. They are scored by the likelihood of
each reading given the others (Besag's (1975) pseudo-likelihood), which weighs the readings by their precision and can
hold the noise to a known size.
"""

from dataclasses import replace

import numpy as np

from shepgrid.arrays import Floats
from shepgrid.core.geometry.clusters import Clusters
from shepgrid.core.geometry.spacing import evenly
from shepgrid.core.geometry.walls import Walls
from shepgrid.core.kriging.leave_out import Neighbourhoods
from shepgrid.core.kriging.model import KrigingModel
from shepgrid.core.kriging.variogram import Variogram
from shepgrid.core.selection.settings import Settings
from shepgrid.core.selection.variograms import is_rough, rounded

_SHAPES = {
    (2.0, 1.0): (-7, 5),
    (1.0, 0.05): (-9, 0),
    (1.0, 0.5): (-9, 1),
    (1.0, 1.0): (-5, 2.5),
    (1.0, 2.0): (-7, 2),
    (1.0, 5.0): (-8, 1.5),
    (1.0, 12.0): (-9, 1),
    (1.0, 30.0): (-9, 0),
}
"""For each power and width, the decades between which dampings are tried."""
_PENALTIES = {(1.0, 0.05): 10.0, (1.0, 0.5): 8.0, (1.0, 1.0): 4.0}
"""Rough shapes keep dimples, so they must win clearly. A smooth one would overshoot a rough field with little noise."""
_MOST_GAIN = 2.0
"""The most that the squares of one trial's weights may add up to, unless the field has been shown to be smooth.
Above 1, kriging does not average readings but magnifies their differences, and overshoots."""
_STEP = 0.5  # decades: the posterior mean falls between them
_CHOOSING = Variogram(2.0, 1.0, 30.0)  # so damped that the neighbours it chooses reach far
_MOST_TRIALS = 2048  # which give the noise to within about 2%
_OWN_PLACE = 1e-8  # a hole that holds one node, or one profile
_TAILS = 6.0
"""Student's degrees of freedom. Under normal tails one faulty reading would decide."""
_CORRELATED = 2.0  # each pair of neighbours is in the pseudo-likelihood twice
_MOSTLY_GAPS = 0.3  # of the map's error
_POOLS = 4.0  # for each of the smooth surface's degrees of freedom


def smoothed(
    settings: Settings,
    clusters: Clusters,
    values: Floats,
    spacing: float,
    sigma: float | None,
    damping: float | None,
    walls: Walls | None = None,
) -> Settings:
    """`sigma` is the noise of a node of weight 1, if it is known."""
    # Far neighbours count as clusters, so that a trial can average as widely as the surface.
    model = KrigingModel.of(clusters, values, _CHOOSING.scaled(spacing))
    centres = evenly(len(values), _MOST_TRIALS)
    neighbourhoods = model.leave_out(centres, np.full(len(centres), _OWN_PLACE))[0].behind(walls).sighted()[0]
    if neighbourhoods.around.shape[1] < 3 or not len(neighbourhoods.around) or not np.ptp(values):
        return replace(settings, report={**settings.report, "smooth": True})
    readings = model.sources.values[neighbourhoods.around]
    counts = neighbourhoods.counts[neighbourhoods.around[:, 0]]

    # The readings along a line say nothing of the shape that suits the gaps, which has been found already.
    shapes = {settings.variogram[:2]: (-7.0, 4.0)} if settings.far_share > _MOSTLY_GAPS else _SHAPES
    evidence = {}
    for shape, (least, most) in shapes.items():
        dampings = 10 ** np.arange(least, most + _STEP, _STEP)
        unit = Variogram(*shape, 1.0).scaled(spacing)
        weights, variances = neighbourhoods.krige_with_each(unit, dampings * unit.nugget)
        errors = np.einsum("tnk,nk->tn", weights, readings) - readings[:, 0]
        squares = errors**2 + (1e-12 * np.ptp(readings)) ** 2 + 1e-300
        log_odds = _log_likelihoods(squares, variances / (dampings[:, None] * unit.nugget), counts, sigma) / _CORRELATED
        if is_rough(settings.variogram) and shape != min(shapes):
            log_odds[np.square(weights).sum(axis=2).max(axis=1) > _MOST_GAIN] = -np.inf
            if np.isinf(log_odds).all():
                continue
        mean = np.exp(np.average(np.log(dampings), weights=np.exp(log_odds - log_odds.max())))
        candidate = Variogram(*shape, rounded(mean) if damping is None else damping)
        evidence[candidate] = log_odds.max() - _PENALTIES.get(shape, 0)
    variogram = max(evidence, key=evidence.__getitem__)
    settings = settings.with_variogram(variogram)
    grain = _grain(clusters, neighbourhoods, variogram.scaled(spacing))
    return replace(settings, report={**settings.report, "smooth": True}, grain=grain)


def _grain(clusters: Clusters, neighbourhoods: Neighbourhoods, variogram: Variogram) -> float:
    """Patches that were much smaller than the smoothing would each average other readings, and show seams."""
    variances = neighbourhoods.krige(variogram)[1]
    signals = np.maximum(variances / variogram.nugget - 1, 0.0) * neighbourhoods.counts[neighbourhoods.around[:, 0]]
    leverage = float(np.mean(signals / (1 + signals)))  # the degrees of freedom for each reading
    pooled = 1 - _POOLS * leverage
    return float(np.quantile(clusters.radii[len(clusters.points) :, 0], pooled)) if pooled > 0 else 0.0


def _log_likelihoods(squares: Floats, variances: Floats, counts: Floats, sigma: float | None) -> Floats:
    """For each damping, of the trials' squared errors under Student's t. `variances` are in units of the nugget."""
    # The field's variance, and then the reading's own.
    variances = np.maximum(variances - 1, 0.0) + 1 / counts
    ratios = squares / variances
    if sigma is None:
        noise = ratios.mean(axis=1, keepdims=True)
        for _ in range(3):  # steps of the EM algorithm for t's scale
            noise = ((_TAILS + 1) * ratios / (_TAILS + ratios / noise)).mean(axis=1, keepdims=True)
    else:
        noise = np.array((_TAILS - 1.5) / _TAILS * sigma**2)  # the scale of the t that best fits a normal variate
    return -(np.log(variances * noise) + (_TAILS + 1) * np.log1p(ratios / (_TAILS * noise))).sum(axis=1) / 2
