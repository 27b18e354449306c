"""The predictive distribution of a `DividedFit`."""

from copy import copy
from typing import Any, Self

import numpy as np

from shepgrid.arrays import Floats
from shepgrid.core.barriers.predictors import SideMaps
from shepgrid.core.geometry.voronoi import owners
from shepgrid.core.kriging.boxes import BoxTree
from shepgrid.core.kriging.variance import Systems
from shepgrid.core.methods.adaptive.divided import DividedFit
from shepgrid.core.methods.adaptive.errors import ErrorModel
from shepgrid.core.positions import Lattice
from shepgrid.core.threads import Threads
from shepgrid.core.transforms.square_root import SquareRoot
from shepgrid.core.uncertainty.local_errors import LocalErrors, Separation
from shepgrid.core.uncertainty.predictors import PredictorMaps, growth_beyond

_NOTCH = 2.0  # times as sharp as a bump, which makes it as narrow as that of a map without barriers


class DividedErrors(ErrorModel):
    def _boxes_around(self, fit: Any, lattice: Lattice, threads: Threads) -> None:
        """Its maps take the boxes of the fit."""

    def _maps_of(self, fit: Any, threads: Threads, boxes: BoxTree | None = None) -> Any:
        return _Maps(fit, self._root, self._separation, threads)

    def _maps_at(self, fit: Any, maps: Any, lattice: Lattice) -> list[Floats]:
        return maps.at(fit, lattice)

    def around(self, fit: Any, lattice: Lattice) -> Self:
        part = copy(self)
        part._maps = self._maps and self._maps.around(fit, lattice)
        return part


class _Maps:
    """It stands in for `PredictorMaps`."""

    def __init__(self, fit: DividedFit, root: SquareRoot, separation: Separation, threads: Threads) -> None:
        field, clusters = fit.field, fit.patchwork.supply.clusters
        local = LocalErrors.of(field, fit.settings.knee, root, separation)
        nearest = owners(field.tree, clusters.points)  # a breakline or a pool has the errors of the station beside it
        unused = Systems(np.zeros((0, 0), np.int32), np.zeros(0, np.int64), np.zeros((0, 0)))
        like = PredictorMaps.laid_out(
            fit.boxes,
            unused,
            clusters,
            lambda numbers: clusters.means(numbers[nearest]),
            local,
            fit.settings,
            field.pooled.variogram,
        )
        self.boxes = fit.boxes
        self.variogram = like.variogram
        self.mean_error = like.mean_error
        self.mean_variance = like.mean_variance
        self._sharpening = _NOTCH * like.sharpening
        self._sides = SideMaps.of(fit.patchwork, like, threads)

    def at(self, fit: DividedFit, lattice: Lattice) -> list[Floats]:
        """The variance, the local error, the share on the bounds and the notch."""
        placed, moved = fit.placed(lattice)
        variance, local_error, on_bounds = self._sides.at(placed)
        notch = fit.blend.share_off(placed, self._sharpening)
        return [variance + growth_beyond(moved, self.variogram), local_error, on_bounds, notch]

    def around(self, fit: DividedFit, lattice: Lattice) -> Self:
        part = copy(self)
        vars(part).pop("boxes", None)
        part._sides = self._sides.around(fit.placed(lattice)[0])
        return part
