"""Geometric anisotropy: what a step in one direction is worth in another, on the map, in height, and in a section."""

from itertools import product

import numpy as np

from shepgrid.arrays import Floats
from shepgrid.core.crossval.scoring import CORRELATED, PLAIN, CrossValidation, posterior
from shepgrid.core.crossval.splits import folds_by_strip
from shepgrid.core.geometry.clusters import Clusters
from shepgrid.core.geometry.kdtree import build_tree
from shepgrid.core.geometry.metric import heights_times, stretched
from shepgrid.core.geometry.spacing import evenly, sampled_spacings
from shepgrid.core.kriging.model import KrigingModel
from shepgrid.core.kriging.variogram import Variogram
from shepgrid.core.positions import HEIGHT
from shepgrid.core.selection.detrended import Detrended
from shepgrid.core.selection.variograms import rounded
from shepgrid.core.threads import Threads

FEWEST_TO_TUNE = 5  # stations: one to leave out, and enough to surround it

_MILD = 1.6
_STRONG = 2.8  # ratios of anisotropy. A stronger one is reached in several steps
_AZIMUTHS = range(0, 180, 30)  # the posterior mean falls between them
_ISOTROPY = 40.0
"""The prior odds of isotropy against any one stretch, and so about 3 to 1 against them all."""

_Z_VARIOGRAMS = Variogram(1.0, 0.5, 4.0), Variogram(1.0, 0.5, 1.0), PLAIN, Variogram(1.0, 3.0, 1e-5)
"""From noisy to smooth. Each scale of height is judged by the one that suits it best."""
_STEEPEST = 2.0
"""The most that the step from one sample to the next down a profile may be worth, in spacings of the profiles. With
more, each depth is kriged from the few profiles that happen to have a sample there, and a section shows stripes."""
_WITH_LAPSE = 3.0
"""Where there is a lapse rate, the prior's centre, over the even scale. A summit's departure from the rate is then
taken from other high stations, and not from the valley below it."""
_PRIOR_OCTAVES = 1.5  # its standard deviation
_HEIGHT_MATTERS = 20.0  # the prior odds, where there is a lapse rate, of that centre against a scale of 0

_SECTION_POINTS = 8000  # and the next: enough to tell ratios apart that differ by a factor of 4
_SECTION_TRIALS = 128
_SECTION_VARIOGRAMS = Variogram(1.0, 0.5, 1.0), Variogram(1.8, 0.3, 0.01)  # a noisy one and a smooth one
_SAME_UNITS = 400.0
"""The prior odds that x and y are alike, against any one ratio. Most maps are no sections."""
_CLEAR_GAIN = 0.9  # of the error with the axes alike. A lesser gain is left to the stretch


def choose_stretch(validation: CrossValidation, variogram: Variogram) -> tuple[float, float]:
    """The ratio of anisotropy, and the azimuth along which the field changes least."""

    def error_with(ratio: float, azimuth: float) -> float:
        return validation.mapped(stretched(ratio, azimuth)).score(variogram)

    def errors_along(azimuth: float) -> tuple[float, float]:
        """Where a mild stretch does harm, a strong one does at least as much again for each step, and is not tried."""
        error = error_with(_MILD, azimuth)
        if error < isotropic:
            return error, error_with(_STRONG, azimuth)
        return error, isotropic + np.log(_STRONG) / np.log(_MILD) * (error - isotropic)

    isotropic = validation.score(variogram)
    mild, strong = zip(*validation.threads.map(errors_along, _AZIMUTHS), strict=True)
    ratios, azimuths = np.transpose([(1.0, 0.0), *product((_MILD, _STRONG), _AZIMUTHS)])
    count = validation.effective_count(far_correlated=CORRELATED)  # one ridge can make many holes agree
    weights = posterior([isotropic, *mild, *strong], count, np.where(ratios > 1, np.log(_ISOTROPY), 0.0))
    # Axes are averaged as vectors at twice their azimuth, since 0 and 180 degrees are one axis.
    mean = weights @ (np.log(ratios) * np.exp(2j * np.radians(azimuths)))
    ratio = round(float(np.exp(abs(mean))), 1)
    return ratio, round(float(np.degrees(np.angle(mean))) / 2) % 180 if ratio > 1 else 0


def choose_z_scale(data: Detrended, may_be_zero: bool = True, is_final: bool = False, has_lapse: bool = False) -> float:
    """The horizontal distance that a unit of height is worth.

    The one that the default method will use `is_final`, and is also tried across gaps and kept from showing stripes.
    """
    may_be_zero &= data.may_ignore_height
    if not data.sampling.has_heights or len(data.places) == 1:
        return 0.0 if may_be_zero else 1.0
    # The scale at which the heights spread as far as from one station to the next.
    spacing = sampled_spacings(build_tree(data.places)[0]).mean()
    even = float(spacing / data.points[:, HEIGHT].std())
    if len(data.places) < FEWEST_TO_TUNE:
        return 0.0 if may_be_zero else rounded(even)

    is_profiles = data.sampling.is_profiles
    candidates = even * 2.0 ** (np.arange(0, 11) if is_profiles else np.arange(-2, 6))
    if is_final and data.sampling.has_profiles:
        candidates = np.unique(np.minimum(candidates, _STEEPEST * spacing / data.sampling.usual_step(data.points)))
    candidates = np.append(0.0, candidates) if may_be_zero else candidates
    holes = data.holes() if is_final and not is_profiles else None

    def tried(z_scale: float) -> tuple[float, float]:
        validation = data.cross_validation(heights_times(z_scale), holes)
        return min(map(validation.score, _Z_VARIOGRAMS)), validation.effective_count()

    scores, counts = zip(*data.threads.map(tried, candidates), strict=True)
    uses_height = candidates > 0
    if has_lapse:
        octaves = np.log2(candidates, out=np.zeros(len(candidates)), where=uses_height) - np.log2(_WITH_LAPSE * even)
        penalties = np.where(uses_height, (octaves / _PRIOR_OCTAVES) ** 2 / 2, np.log(_HEIGHT_MATTERS))
    else:
        penalties = np.log(len(candidates)) * uses_height  # height has to prove its worth
    weights = posterior(scores, counts[-1], penalties)
    if weights[~uses_height].sum() > 0.5:
        return 0.0
    return rounded(float(np.exp(np.average(np.log(candidates[uses_height]), weights=weights[uses_height]))))


def choose_aspect(points: Floats, values: Floats, threads: Threads) -> float:
    """What to multiply y by, where x and y may be different things, such as distance and depth.

    Strips are held out of the bounding box, which is the same whatever the units, and estimated under each ratio.
    It is 1 unless another ratio is clearly better.
    """
    some = evenly(len(points), _SECTION_POINTS)
    sides = np.ptp(points[:, :2], axis=0)
    square = points[some] / [*sides, 1, 1] * [1, 1, 0, 0]
    values = values[some]
    ratios = np.array([sides[1] / sides[0], *4.0 ** np.arange(-2, 3)])  # the first is the axes as they are
    folds = list(folds_by_strip(square, _SECTION_TRIALS))
    blocks = sum(its_blocks for _, its_blocks in folds)

    def least_error(ratio: float) -> float:
        section = square * [1, ratio, 1, 1]
        sums = np.zeros(len(_SECTION_VARIOGRAMS))
        for (hidden, scored, _), _ in folds:
            clusters = Clusters.of(section[~hidden])
            spacing = float(sampled_spacings(build_tree(section[~hidden])[0]).mean())
            for number, variogram in enumerate(_SECTION_VARIOGRAMS):
                model = KrigingModel.of(clusters, values[~hidden], variogram.scaled(spacing))
                sums[number] += np.abs(model.predict(section[scored]) - values[scored]).sum()
        return float(sums.min())

    least = np.array(list(threads.map(least_error, ratios))) + 1e-12 * len(values)
    penalties = np.log(_SAME_UNITS) * (np.arange(len(ratios)) > 0)
    best = int(posterior(least.tolist(), blocks / CORRELATED, penalties).argmax())
    return float(ratios[best] / ratios[0]) if least[best] < _CLEAR_GAIN * least[0] else 1.0
