"""Fitting only the boxes that are asked for, as validation asks for few and a grid for all."""

import threading
from collections.abc import Callable
from typing import Any, Generic, TypeVar

import numpy as np

from shepgrid.arrays import Floats, Indices
from shepgrid.core.geometry.metric import Metric
from shepgrid.core.kriging.boxes import BoxTree
from shepgrid.core.positions import AXES, Lattice
from shepgrid.core.transforms.limiter import knees_between, limited

Fitted = TypeVar("Fitted")
_FEW_CELLS = 4096


class OnDemand(Generic[Fitted]):
    def __init__(self, boxes: BoxTree, metric: Metric, fit: Callable[[Indices], Fitted] | None) -> None:
        """`fit` takes some leaves of the boxes."""
        self._boxes = boxes
        self._metric = metric
        self._fit = fit
        self._whole: list[Fitted] = []
        self._spent = 0
        self._lock = threading.Lock()

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_lock": None}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state, _lock=threading.Lock())

    def placed(self, lattice: Lattice) -> tuple[Lattice, Floats | float]:
        """In the metric's space, and levelled off into the boxes. Also the square of how far that moved each cell."""
        origin, matrix = self._metric
        axes = []
        moved: Floats | float = 0.0
        for axis in range(AXES):
            terms = (
                factor * (its - start)
                for factor, its, start in zip(matrix[axis], lattice.axes, origin, strict=True)
                if factor
            )
            along = levelled = sum(terms, np.zeros((1, 1)))
            centre, half, margin = self._boxes.centres[0, axis], self._boxes.halves[0, axis], self._boxes.margins[axis]
            if (np.abs(along - centre) > half - margin).any():
                sides = centre - half, centre + half
                levelled = limited(along, *sides, *knees_between(margin, *sides)) + 0.0 * along  # NaN stays NaN
                moved = moved + np.square(along - levelled) * (half > 0)
            axes.append(levelled)
        return lattice._replace(axes=Lattice.of(axes).axes), moved

    def serving(self, placed: Lattice) -> Fitted:
        """Once it has fitted as many boxes by parts as there are, it fits them all and keeps them."""
        with self._lock:
            if not self._whole:
                assert self._fit is not None
                leaves = self._boxes.leaves
                if placed.rows * placed.columns <= _FEW_CELLS and self._spent < len(leaves):
                    points = np.column_stack([np.broadcast_to(axis, placed.shape).ravel() for axis in placed.axes])
                    leaves = self._boxes.reaching(points).leaves
                    self._spent += len(leaves)
                    return self._fit(leaves)
                self._whole.append(self._fit(leaves))
        return self._whole[0]

    def around(self, lattice: Lattice) -> "OnDemand[Fitted]":
        """Only what a lattice needs."""
        if self._fit is None:
            return self
        axes = self.placed(lattice)[0].axes
        low, high = (np.array([extreme.reduce(axis, None) for axis in axes]) for extreme in (np.fmin, np.fmax))
        root = BoxTree(*(part[:1] for part in self._boxes[:-1]), self._boxes.margins)  # type: ignore[call-arg]
        part: OnDemand[Fitted] = OnDemand(root, self._metric, None)
        part._whole = [self._fit(self._boxes.leaves[self._boxes.within(low, high)[1]])]
        return part
