"""Choosing the model for a surface that does not pass through the data.

Smooth variograms are preferred, since a rough one leaves a cone at every reading. They are scored by the likelihood of
each reading given the others, which weighs the readings by their precision and can hold the noise to a known size.
"""

from dataclasses import replace

import numpy as np

from shepgrid.arrays import Floats
from shepgrid.core.geometry.clusters import Clusters
from shepgrid.core.geometry.spacing import evenly
from shepgrid.core.methods.adaptive.kriging import Sources, functions_at
from shepgrid.core.methods.adaptive.leave_out import Neighbourhoods, leave_out_weights
from shepgrid.core.methods.adaptive.settings import Settings
from shepgrid.core.methods.adaptive.tuning import rounded
from shepgrid.core.methods.adaptive.variogram import Variogram

_SHAPES = {
    (2.0, 1.0): (-7, 5),
    (1.0, 0.5): (-4, 1),
    (1.0, 1.0): (-5, 2.5),
    (1.0, 2.0): (-7, 2),
    (1.0, 5.0): (-8, 1.5),
    (1.0, 12.0): (-9, 1),
    (1.0, 30.0): (-9, 0),
}
"""For each power and width, the decades between which dampings are tried."""
_DOUBTS = {(1.0, 0.5): 8.0, (1.0, 1.0): 4.0}
"""Rough shapes keep dimples, so they must win clearly. A smooth one would overshoot a rough field with little noise."""
_STEP = 0.5  # decades
_CHOOSING = Variogram(2.0, 1.0, 30.0)
_MOST_TRIALS = 2048
_OWN_PLACE = 1e-8  # a hole that holds one node, or one profile
_TAILS = 6.0
"""Degrees of freedom. Under normal tails one faulty reading would decide."""
_TEMPER = 2.0
_MOSTLY_GAPS = 0.3
_POOLS = 4.0  # for each of the smooth surface's degrees of freedom


def smoothed(
    settings: Settings, clusters: Clusters, values: Floats, spacing: float, sigma: float | None, damping: float | None
) -> Settings:
    """`sigma` is the noise of a node of weight 1, if it is known."""
    variogram, trials = settings.variogram, _neighbourhoods(clusters, values, spacing)
    if trials is None or not np.ptp(values):
        return replace(settings, report={**settings.report, "smooth": True})
    # The readings along a line say nothing of the shape that suits the gaps, which has been found already.
    shapes = {variogram[:2]: (-7.0, 4.0)} if settings.far_share > _MOSTLY_GAPS else _SHAPES
    tried = {}
    for shape, (least, most) in shapes.items():
        dampings = 10 ** np.arange(least, most + _STEP, _STEP)
        evidence = _log_likelihoods(*trials, Variogram(*shape, 1.0).scaled(spacing), dampings, sigma) / _TEMPER
        beliefs = np.exp(evidence - evidence.max())
        best = np.exp(np.average(np.log(dampings), weights=beliefs))
        tried[Variogram(*shape, rounded(best) if damping is None else damping)] = evidence.max() - _DOUBTS.get(shape, 0)
    variogram = max(tried, key=tried.__getitem__)
    report = {"damping": variogram.nugget, "width": variogram.width, "power": variogram.power, "smooth": True}
    grain = _grain(clusters, trials[0], variogram.scaled(spacing))
    return replace(settings, variogram=variogram, report=settings.report | report, grain=grain)


def _grain(clusters: Clusters, neighbourhoods: Neighbourhoods, variogram: Variogram) -> float:
    """Patches that were much smaller than the smoothing would each average other readings, and show seams."""
    (variances,) = leave_out_weights(neighbourhoods, variogram, np.array([variogram.nugget]))[1]
    signals = np.maximum(variances / variogram.nugget - 1, 0.0) * neighbourhoods.counts[neighbourhoods.around[:, 0]]
    pooled = 1 - _POOLS * float(np.mean(signals / (1 + signals)))
    return float(np.quantile(clusters.radii[len(clusters.children) + 1 :, 0], pooled)) if pooled > 0 else 0.0


def _neighbourhoods(clusters: Clusters, values: Floats, spacing: float) -> tuple[Neighbourhoods, Floats] | None:
    """With their values. Far neighbours count as clusters, so that a trial can average as widely as the surface."""
    centres, variogram, means = evenly(len(values), _MOST_TRIALS), _CHOOSING.scaled(spacing), clusters.means(values)
    sources = Sources(clusters, means, variogram.nugget / clusters.counts)
    chosen = functions_at(sources, variogram, clusters.centres[centres], np.full(len(centres), _OWN_PLACE))
    if (size := int(np.quantile(chosen.sizes, 0.1))) < 2:
        return None
    around = np.column_stack([centres, chosen.terms[:, :size]])[chosen.sizes >= size]
    return Neighbourhoods(clusters.centres, clusters.spreads, clusters.counts, around), means[around]


def _log_likelihoods(
    neighbourhoods: Neighbourhoods, values: Floats, unit: Variogram, dampings: Floats, sigma: float | None
) -> Floats:
    nuggets = dampings * unit.nugget
    weights, variances = leave_out_weights(neighbourhoods, unit, nuggets)
    squares = (np.einsum("tnk,nk->tn", weights, values) - values[:, 0]) ** 2 + (1e-12 * np.ptp(values)) ** 2 + 1e-300
    # In variances of the noise: the field's, and then the reading's own.
    variances = (
        np.maximum(variances / nuggets[:, None] - 1, 0.0) + 1 / neighbourhoods.counts[neighbourhoods.around[:, 0]]
    )
    ratios, scale = squares / variances, (_TAILS - 1.5) / _TAILS
    if sigma is None:
        noise = ratios.mean(axis=1, keepdims=True)
        for _ in range(3):
            noise = ((_TAILS + 1) * ratios / (_TAILS + ratios / noise)).mean(axis=1, keepdims=True)
    else:
        noise = np.array(scale * sigma**2)
    return -(np.log(variances * noise) + (_TAILS + 1) * np.log1p(ratios / (_TAILS * noise))).sum(axis=1) / 2
