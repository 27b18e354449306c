"""The predictive distribution of a fit, calibrated by fitting it again without some of its nodes."""

from collections.abc import Iterable
from copy import copy
from typing import Self

import numpy as np

from shepgrid.arrays import Floats
from shepgrid.core.blending.sweep import enclosing_box
from shepgrid.core.crossval.splits import Fold
from shepgrid.core.kriging.boxes import BoxTree
from shepgrid.core.kriging.variance import TERMS
from shepgrid.core.methods.adaptive.fit import Fit
from shepgrid.core.positions import Lattice
from shepgrid.core.scattered import layers_at
from shepgrid.core.surface import TOO_FEW, Targets
from shepgrid.core.threads import Threads
from shepgrid.core.transforms.square_root import SquareRoot
from shepgrid.core.uncertainty.calibration import Calibration, HeldOut, Overall, calibrated
from shepgrid.core.uncertainty.distribution import LOGISTIC, Distribution, Shape
from shepgrid.core.uncertainty.folds import FEWEST_STATIONS, CalibrationFolds, calibration_folds, stations_of
from shepgrid.core.uncertainty.local_errors import Separation
from shepgrid.core.uncertainty.predictors import PredictorMaps, Predictors
from shepgrid.errors import counted

_SILL = 1.0  # of the range of the data: the greatest width
_FEW = 4.0
"""With n trials the width grows by this many n-ths, as the settings were tuned on the held-out readings too."""


class ErrorModel:
    """With too few stations the distribution is NaN. If every reading is predicted exactly, it has no width."""

    def __init__(
        self,
        fit: Fit,
        threads: Threads,
        shaped_like: "ErrorModel | None" = None,
        calibrated_like: "ErrorModel | None" = None,
        only_at: Lattice | None = None,
    ) -> None:
        """Distributions that are to be blended must have one scale and one shape, that of `shaped_like`.

        `calibrated_like` is the model of nearly the same nodes, whose whole calibration serves. The variance is then
        mapped `only_at` any positions that are given.
        """
        nodes = fit.field.nodes
        like = shaped_like or calibrated_like
        # A measurement's noise, which is what smoothing removes, is taken to be the same size near a bound.
        self._root: SquareRoot = SquareRoot() if fit.options.smooth else SquareRoot.suiting(nodes)
        self._shape = Shape()
        if like is not None:
            self._root = like._root
            self._shape = like._shape
        self._sill = _SILL * float(np.ptp(self._root.forward(nodes.values, nodes.bounds)))
        self._maps: PredictorMaps | None = None
        self._calibration = Calibration()
        self.caveats: dict[str, str] = {}

        count = int(stations_of(nodes).max()) + 1
        if count < FEWEST_STATIONS:
            few = counted(count, "station")
            self.caveats[TOO_FEW] = f"Only {few}, too few to estimate the uncertainty, which needs {FEWEST_STATIONS}."
            return
        if calibrated_like is not None and calibrated_like._maps and calibrated_like._maps.mean_error:
            self._separation: Separation = calibrated_like._separation
            self._map(fit, threads, only_at and self._boxes_around(fit, only_at, threads))
            self._calibration = calibrated_like._calibration
        else:
            self._calibrate(fit, threads, None if like is None else like._shape)
        if not np.ptp(nodes.values) and nodes.sigma is None:
            self.caveats["all alike"] = (
                "Every station reads the same, so they show no uncertainty. "
                "Its maps cannot tell of what fell between them."
            )

    def distribution(self, fit: Fit, targets: Targets) -> Distribution:
        if self._maps is None:
            return Distribution.unknown(fit.values(targets), targets.bounds)._replace(
                root=self._root, shape=self._shape
            )
        predictors = self._predictors(fit, self._maps, targets)
        places = self._calibration.places(predictors, self._overall, targets.bounds)
        variance = (
            predictors.variance if fit.options.smooth else (predictors.variance + predictors.noise) * predictors.notch
        )
        factor = self._root.variance_factor(fit.drift_at(targets.covariates)[1])
        places = places._replace(
            width=self._settled(places.width), variance=variance / (factor * self._maps.mean_variance)
        )
        if fit.sigma is not None:  # readings that happen to agree are no better than they were said to be
            noise = fit.sigma / LOGISTIC
            least = noise * np.sqrt(predictors.variance / predictors.noise)
            places = places._replace(width=np.maximum(places.width, least), noise=np.maximum(places.noise, noise))
        return Distribution(places, targets.bounds, self._root, self._shape, self._overall.dead_band)

    def around(self, fit: Fit, lattice: Lattice) -> Self:
        """Only what a lattice needs."""
        part = copy(self)
        part._maps = self._maps and self._maps.around(fit.settings.metric, lattice)
        return part

    def _settled(self, width: Floats) -> Floats:
        """A smooth variogram has a vast sill, which says less of how much the field varies than the data do."""
        if not self._sill or np.isfinite(self._overall.sill):  # a patchy field's width has settled already
            return width
        return width / np.sqrt(np.sqrt(1 + np.square(np.square(width / self._sill))))

    def _boxes_around(self, fit: Fit, lattice: Lattice, threads: Threads) -> BoxTree | None:
        return fit.field.boxes(TERMS, threads).within(*enclosing_box(fit.settings.metric, lattice))[0]

    def _map(self, fit: Fit, threads: Threads, boxes: BoxTree | None = None) -> PredictorMaps:
        self._maps = self._maps_of(fit, threads, boxes)
        self._overall: Overall = Overall.of(fit.field.nodes, self._root, fit.options.smooth, self._maps.mean_error)
        return self._maps

    def _calibrate(self, fit: Fit, threads: Threads, shape: Shape | None) -> None:
        folds = calibration_folds(fit.field, fit.settings)
        self._separation = folds.separation
        maps = self._map(fit, threads)
        if not maps.mean_error:
            return
        held_out = self._held_out(fit, folds, maps.boxes, threads)
        if not len(held_out.truths):
            return
        found = calibrated(held_out, self._overall, shape)
        count = held_out.independence * len(held_out.truths)
        self._calibration = found._replace(size=found.size + np.log1p(_FEW / count))
        self._shape = found.shape if shape is None else shape

    def _held_out(self, fit: Fit, folds: CalibrationFolds, boxes: BoxTree, threads: Threads) -> HeldOut:
        nodes = fit.field.nodes
        points = fit.field.tree.points
        # The boxes still serve, unless so few nodes are left that new ones are quicker.
        is_sample = folds.folds[0].hidden.mean() > 0.5
        fit_boxes = None if is_sample else fit.boxes.reaching(points)
        within = threads if len(folds.folds) == 1 else Threads()

        def predictors_of(fold: Fold) -> Floats:
            refit = fit.refitted(nodes.take(~fold.hidden), within, fit_boxes)
            maps = self._maps_of(refit, within, None if is_sample else boxes.reaching(points[fold.scored]))
            scored = nodes.take(fold.scored)
            return layers_at(
                lambda targets: self._predictors(refit, maps, targets),
                len(Predictors._fields),
                scored.positions,
                scored.bounds,
                within,
                scored.covariates,
            )

        predictors = Predictors(*np.hstack(list(threads.map(predictors_of, folds.folds))))
        held = nodes.take(np.concatenate([fold.scored for fold in folds.folds]))
        if (is_alone := np.isnan(predictors.estimate)).any():  # it was its compartment's only station
            predictors = Predictors(*(each[~is_alone] for each in predictors))
            held = held.take(~is_alone)
        weights = np.ones(len(held)) if held.weights is None else held.weights
        return HeldOut(predictors, held.values, held.bounds, weights, folds.independent / len(is_alone), held.limits)

    def _maps_of(self, fit: Fit, threads: Threads, boxes: BoxTree | None = None) -> PredictorMaps:
        return PredictorMaps.of(fit.field, fit.settings, self._root, self._separation, threads, boxes)

    def _maps_at(self, fit: Fit, maps: PredictorMaps, lattice: Lattice) -> Iterable[Floats]:
        return maps.at(fit.settings.metric, lattice, fit.bumps.discs, fit.bumps.sharpness)

    def _predictors(self, fit: Fit, maps: PredictorMaps, targets: Targets) -> Predictors:
        lattice = targets.lattice
        variance, local_error, on_bounds, notch = self._maps_at(fit, maps, lattice)
        factor = self._root.variance_factor(fit.drift_at(targets.covariates)[1])
        noise = np.broadcast_to(maps.variogram.nugget * (factor if fit.sigma is None else 1.0), lattice.shape)
        return Predictors(fit.values(targets), variance * factor, local_error, on_bounds, notch, noise)
