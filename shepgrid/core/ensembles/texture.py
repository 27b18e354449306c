"""How rough a field's errors are: their variance in each octave of lengths.

The variogram that predicts best says little of what happens between the stations, since a nugget serves as well as fine
structure. A mean over a small area depends on just that. So it is estimated again, from how the errors of leaving one
out shrink where stations lie close together.
"""

import math
from typing import NamedTuple

import numpy as np

from shepgrid.arrays import Flags, Floats, Indices
from shepgrid.core.geometry.kdtree import neighbours
from shepgrid.core.geometry.spacing import evenly
from shepgrid.core.kriging.field import KrigedField
from shepgrid.core.kriging.leave_out import Neighbourhoods
from shepgrid.core.kriging.variogram import Variogram
from shepgrid.core.nodes import Nodes
from shepgrid.core.selection.settings import Settings
from shepgrid.core.transforms.square_root import SquareRoot

_SHAPES = {
    (0.3, 1e-4): 1.0,
    (0.6, 1e-3): 2.0,
    (1.0, 1e-3): 3.0,
    (1.4, 1e-3): 2.0,
    (1.8, 1e-3): 1.0,
    (1.0, 0.5): 1.0,
    (1.0, 1.0): 0.5,
    (1.0, 2.0): 0.5,
    (1.0, 4.0): 0.5,
}
"""The variograms that are tried, by power and width in spacings, with their prior weights."""
_NUGGETS = {1e-7: 12.0, 0.003: 1.0, 0.02: 1.0, 0.1: 1.0, 0.3: 1.0, 1.0: 0.5, 3.0: 0.25, 10.0: 0.1}
"""Over the semivariance at one spacing. Unless close stations show noise, the field is taken to be continuous."""
_MOST_TRIALS = 400
_NEIGHBOURS = 12
_INDEPENDENCE = 0.5  # of a trial, as two close stations each tell the same
_FREEDOM = 4.0  # of the errors' Student distribution: a storm's are far greater than a drizzle's
_FINEST = 5  # octaves below the spacing. The last has all the variance of those below it
_WHITE = 12  # octaves below the spacing, at which noise is drawn
_SHARPNESS = 4.0  # of the screening. With less, the many long octaves would add up to an error that is shared too far
_SHARED, _SHARED_OCTAVE = 0.12, 2
"""In a patchy field, this share of the variance is common to a region so many octaves above the spacing. How wet or
dry the whole region is, the few gauges in it tell no better than that."""
_SLIGHT = 2e-4  # of the variance. It is taken off each octave, so that most need not be drawn
VARIANCES = np.linspace(-12, 12, 97)
"""log2 of the `Places.variance` that each row of amplitudes is for."""


class Texture(NamedTuple):
    octaves: Indices
    """log2 of each one's length on the ground. The first is the noise of single readings."""
    amplitudes: Floats
    """A row for each of `VARIANCES`, whose squares add up to 1."""
    anisotropy: tuple[float, float] = 1.0, 0.0
    """The ratio and the azimuth."""
    z_scale: float = 0.0

    @classmethod
    def of(cls, field: KrigedField, settings: Settings, is_smooth: bool, has_drift: bool) -> "Texture":
        """A smooth surface estimates the field beneath the noise, so its members have none."""
        unit = abs(np.linalg.det(settings.metric.matrix[:3, :3])) ** (-1 / 3)  # the metric's, on the ground
        spacing = field.layout.spacing * unit
        middle = round(math.log2(spacing))
        longest = max(math.ceil(math.log2(4 * unit)), middle + _SHARED_OCTAVE)  # the network is about 2 units wide
        octaves = np.arange(middle - _FINEST, longest + 1)
        lengths = 2.0**octaves / spacing
        values = _on_even_scale(field, has_drift or settings.vertical is not None)
        white, spectrum = _spectrum(field, values, lengths)
        z_scale = settings.report.get("z_scale", 0.0)
        dims = min(field.given.geometry.dims, 2) + bool(z_scale and settings.has_profiles)
        variances = np.append(0.0 if is_smooth else white, spectrum)
        amplitudes = _screened(variances, np.append(2.0**-_WHITE, lengths), dims)
        if not _is_free(field.given).all() and any(SquareRoot.suiting(field.given)):
            squares = (1 - _SHARED) * np.square(amplitudes)
            squares[:, 1 + _FINEST + _SHARED_OCTAVE] += _SHARED
            amplitudes = np.sqrt(squares)
        anisotropy = settings.report.get("anisotropy", 1.0), settings.report.get("azimuth", 0.0)
        return cls(np.append(middle - _WHITE, octaves), amplitudes, anisotropy, z_scale)


def _is_free(nodes: Nodes) -> Flags:
    return (nodes.values > nodes.bounds.lower) & (nodes.values < nodes.bounds.upper)


def _on_even_scale(field: KrigedField, has_trend: bool) -> Floats:
    """The values in the tree's order: their roots if they are near a bound, or else what the trend leaves."""
    nodes = field.nodes
    root = SquareRoot.suiting(nodes)
    if has_trend or not any(root):
        return field.model.sources.values[: len(nodes)]
    return root.forward(nodes.values, nodes.bounds)


def _spectrum(field: KrigedField, values: Floats, lengths: Floats) -> tuple[float, Floats]:
    """The variance of the noise and of each octave, over that of leaving one out. It is their posterior mean."""
    nodes = field.nodes
    # A reading on a bound, or what stands for a limit, is only that, and has no error of its own.
    is_free = _is_free(nodes) & ~nodes.is_censored
    free = np.flatnonzero(is_free) if is_free.any() else np.arange(len(nodes))
    around = neighbours(field.tree, free[evenly(len(free), _MOST_TRIALS)], min(_NEIGHBOURS, len(nodes) - 1))[0]
    trials = Neighbourhoods.of_readings(field.tree.points, around).behind(field.walls)
    trials = trials._replace(points=trials.points / field.layout.spacing)
    changes = values[around] - values[around[:, :1]]
    scores, spectra = [], []
    for (power, width), prior in _SHAPES.items():
        nuggets = np.array(list(_NUGGETS)) * ((1 + width**2) ** (power / 2) - width**power)
        weights, variances = trials.krige_with_each(Variogram(power, width, 0.0), nuggets)
        variances = np.maximum(variances, 1e-12)
        errors = np.einsum("tnk,nk->tn", weights, changes)
        scores.append(
            np.log(prior * np.array(list(_NUGGETS.values()))) + _INDEPENDENCE * _likelihood(errors, variances)
        )
        octaves = np.tile(_octaves_of(power, width, lengths), (len(nuggets), 1))
        spectra.append(np.column_stack([nuggets, octaves]) / variances.mean(axis=1, keepdims=True))
    logarithms = np.nan_to_num(np.concatenate(scores), nan=-np.inf)
    posterior = np.exp(logarithms - logarithms.max())
    mean = np.einsum("c,co->o", posterior / posterior.sum(), np.nan_to_num(np.vstack(spectra)))
    return float(mean[0]), mean[1:]


def _likelihood(errors: Floats, variances: Floats) -> Floats:
    """Its logarithm for each row, at the row's most likely scale. If no reading has an error, they say nothing."""
    squares = errors * errors / variances
    if not (scale := np.square(np.sqrt(squares).mean(axis=1, keepdims=True))).all():
        return np.zeros(len(errors))
    for _ in range(4):
        scale = np.mean((_FREEDOM + 1) * squares / (_FREEDOM + squares / scale), axis=1, keepdims=True)
    return -0.5 * (np.log(scale * variances) + (_FREEDOM + 1) * np.log1p(squares / (_FREEDOM * scale))).sum(axis=1)


def _octaves_of(power: float, width: float, lengths: Floats) -> Floats:
    """The variances s of a variogram's octaves, such that it is the sum of s (1 - exp(-d^2 / length^2)).

    That is Bernstein's form of the power q^(p/2), as an integral over log(length) (Schoenberg 1938).

    >>> lengths = 2.0 ** np.arange(-8, 16)
    >>> round(float(_octaves_of(1.0, 4.0, lengths) @ -np.expm1(-((3 / lengths) ** 2))), 2)  # hypot(3, 4) - 4
    1.0
    """
    finer = lengths[0] * 2.0 ** np.arange(-20, 0)
    every = np.append(finer, lengths)
    variances = power * math.log(2) / math.gamma(1 - power / 2) * every**power * np.exp(-np.square(width / every))
    variances[len(finer)] += variances[: len(finer)].sum()
    return variances[len(finer) :]


def _screened(variances: Floats, lengths: Floats, dims: int) -> Floats:
    """What the stations leave of each octave, for each of `VARIANCES`.

    Kriging is a Wiener filter: it finds the octaves whose spectral density is above some level, and misses those below.
    The level is that at which what is missed adds up to the kriging variance.
    """
    densities = np.maximum.accumulate(variances * lengths**dims) + 1e-300
    levels = np.geomspace(max(densities[0], 1e-30 * densities[-1]) / 100, densities[-1] * 100, 400)
    missed = variances / (1 + (densities / levels[:, None]) ** _SHARPNESS) + 1e-300
    rows = np.interp(VARIANCES, np.log2(missed.sum(axis=1)), np.arange(len(levels)))
    shares = missed / missed.sum(axis=1, keepdims=True)
    shares = np.column_stack([np.interp(rows, np.arange(len(levels)), octave) for octave in shares.T])
    shares = np.maximum(shares - _SLIGHT, 0.0)
    return np.sqrt(shares / shares.sum(axis=1, keepdims=True))
