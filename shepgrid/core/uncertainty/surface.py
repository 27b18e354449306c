"""A surface that also knows how sure it is."""

from copy import copy
from typing import Self

import numpy as np

from shepgrid.arrays import Floats
from shepgrid.bounds import Bounds
from shepgrid.core.distribution import Distribution, Roots, Shape
from shepgrid.core.methods.adaptive import Adaptive
from shepgrid.core.methods.adaptive.boxes import BoxTree
from shepgrid.core.nodes import Nodes
from shepgrid.core.positions import Lattice
from shepgrid.core.scattered import layers_at
from shepgrid.core.surface import TOO_FEW, Surface
from shepgrid.core.threads import Threads
from shepgrid.core.uncertainty.calibration import Calibration, Trials, calibrated
from shepgrid.core.uncertainty.folds import FEWEST_STATIONS, Fold, Plan, plan_for, stations_of
from shepgrid.core.uncertainty.spread import Clues, Spread
from shepgrid.covariates import Covariates
from shepgrid.errors import counted

_OUT_OF_REACH = 1e3
"""In the data's range. The root of the distance from a bound this far off would only lose digits."""
_LOGISTIC = np.pi / np.sqrt(3)  # its standard deviation
_FEW = 4.0


def roots_for(nodes: Nodes, is_smooth: bool) -> Roots:
    """A measurement's noise is taken to be the same size near a bound."""
    reach = _OUT_OF_REACH * (float(np.ptp(nodes.values)) or np.inf)
    gaps = nodes.values - nodes.bounds.lower, nodes.bounds.upper - nodes.values
    return Roots(*(not is_smooth and bool(gap.min() < reach) for gap in gaps))


class Uncertain(Surface):
    """With too few stations the distribution is NaN. If no reading surprises, it has no width."""

    def __init__(
        self, surface: Adaptive, threads: Threads, like: "Uncertain | None" = None, is_lent: bool = False
    ) -> None:
        """Distributions that are to be blended must have the scale and the shape of the first, which is `like`.

        If that `is_lent`, it was fitted to nearly the same nodes, and its whole calibration serves.
        """
        self._surface, self.parameters, nodes = surface, surface.parameters, surface.basis.nodes
        self._is_smooth = surface.options.smooth
        self.roots: Roots = roots_for(nodes, self._is_smooth) if like is None else like.roots
        self.shape: Shape = Shape() if like is None else like.shape
        self._spread: Spread | None = None
        self._calibration: Calibration = Calibration()
        if (count := int(stations_of(nodes).max()) + 1) < FEWEST_STATIONS:
            few = (
                f"Only {counted(count, 'station')}, too few to estimate the uncertainty, which needs {FEWEST_STATIONS}"
            )
            self.caveats = {TOO_FEW: f"{few}."}
            return
        lender = like if is_lent and like is not None and like._spread and like._spread.mean_surprise else None
        plan = plan_for(surface) if lender is None else lender._plan
        self._plan: Plan = plan._replace(folds=[])
        self._spread = Spread.of(surface, self.roots, plan.is_profiles, plan.gap, threads)
        if lender is not None:
            self._calibration = lender._calibration
        elif mean_surprise := self._spread.mean_surprise:
            trials = self._trials(plan, self._spread.boxes, threads)
            found = calibrated(trials, mean_surprise, self.roots, self._is_smooth, None if like is None else like.shape)
            # The settings were tuned on the held-out readings too, and these numbers are themselves unsure.
            self._calibration = found._replace(size=found.size + np.log1p(_FEW / (trials.worth * len(trials.truths))))
            self.shape = found.shape if like is None else like.shape
        if not np.ptp(nodes.values) and nodes.sigma is None:
            self.caveats = {
                "all alike": f"Every station reads {nodes.values[0]:g}, so they show no uncertainty. "
                "Its maps cannot tell of what fell between them."
            }

    def _trials(self, plan: Plan, boxes: BoxTree, threads: Threads) -> Trials:
        nodes, points = self._surface.basis.nodes, self._surface.basis.tree.points
        # The boxes still serve, unless so few nodes are left that new ones are quicker.
        is_sample = plan.folds[0].hidden.mean() > 0.5
        main_boxes = None if is_sample else self._surface.boxes.reaching(points)
        within = threads if len(plan.folds) == 1 else Threads()

        def clues_for(fold: Fold) -> Floats:
            part, known, held = copy(self), nodes.take(~fold.hidden), nodes.take(fold.scored)
            part._surface = self._surface.refitted(known, within, main_boxes)
            its_boxes = None if is_sample else boxes.reaching(points[fold.scored])
            part._spread = Spread.of(part._surface, self.roots, plan.is_profiles, plan.gap, within, its_boxes)
            return layers_at(
                Uncertain._clues, len(Clues._fields), part, held.positions, held.bounds, within, held.covariates
            )

        clues = Clues(*np.hstack(list(threads.map(clues_for, plan.folds))))
        held = nodes.take(np.concatenate([fold.scored for fold in plan.folds]))
        weights = np.ones(len(held)) if held.weights is None else held.weights
        return Trials(clues, held.values, held.bounds, weights, sum(fold.worth for fold in plan.folds) / len(held))

    def _clues(self, lattice: Lattice, bounds: Bounds) -> Clues:
        assert self._spread is not None
        return self._spread.clues(self._surface, self.roots, lattice, self.on_lattice(lattice, bounds))

    def distribution(self, lattice: Lattice, bounds: Bounds) -> Distribution:
        if self._spread is None:
            unknown = Distribution.unknown(self.on_lattice(lattice, bounds), bounds)
            return unknown._replace(roots=self.roots, shape=self.shape)
        clues, sigma = self._clues(lattice, bounds), self._surface.sigma
        places = self._calibration.places(clues, self._spread.mean_surprise, self.roots, bounds, self._is_smooth)
        if sigma is not None:  # readings that happen to agree are no better than they were said to be
            least = sigma / _LOGISTIC * np.sqrt(clues.variance / clues.noise)
            noise = np.maximum(places.noise, sigma / _LOGISTIC)
            places = places._replace(width=np.maximum(places.width, least), noise=noise)
        return Distribution(places, bounds, self.roots, self.shape)

    def on_lattice(self, lattice: Lattice, bounds: Bounds) -> Floats:
        return self._surface.on_lattice(lattice, bounds)

    def gradients(self, positions: Floats, bounds: Bounds) -> Floats:
        return self._surface.gradients(positions, bounds)

    def given(self, covariates: Covariates | None) -> Self:
        part = copy(self)
        part._surface = self._surface.given(covariates)
        return part

    def around(self, lattice: Lattice) -> Self:
        part = copy(self)
        part._surface = self._surface.around(lattice)
        part._spread = self._spread and self._spread.around(self._surface.settings.metric, lattice)
        return part
