"""The default method's surface: a fit for each subset of the covariates, blended across the rims of their voids.

A regional network in lon/lat is fitted on a flat chart, since space needs half as many boxes on a plane as around a
curved surface. The chart keeps angles, so it changes only the local scale, of which the data's spacing is the measure.
"""

from collections.abc import Sequence
from copy import copy
from dataclasses import replace
from typing import TYPE_CHECKING, Self

import numpy as np

from shepgrid.arrays import Floats
from shepgrid.bounds import Bounds
from shepgrid.core.drift.covariates import Drift
from shepgrid.core.geometry.chart import Chart, is_regional
from shepgrid.core.geometry.remote import remote_points
from shepgrid.core.methods.adaptive.fit import Fit
from shepgrid.core.nodes import Nodes
from shepgrid.core.positions import HEIGHT, Geometry, Lattice
from shepgrid.core.selection.covariates.pooling import StepSlope
from shepgrid.core.selection.covariates.subsets import Drifts, Subset, have, shares_of
from shepgrid.core.surface import Surface, Targets
from shepgrid.core.threads import Threads, Turns
from shepgrid.core.uncertainty.distribution import Distribution, Places
from shepgrid.errors import UsageError
from shepgrid.options import FitOptions

if TYPE_CHECKING:
    from shepgrid.core.ensembles.texture import Texture
    from shepgrid.core.methods.adaptive.errors import ErrorModel


class Adaptive(Surface):
    """Fits and their errors are made when first needed, by the thread that first needs them."""

    def __init__(
        self, nodes: Nodes, options: FitOptions, threads: Threads, other_steps: Sequence[StepSlope] = ()
    ) -> None:
        self._options = options
        self._threads = threads
        self._turns = Turns()
        self._is_divided = nodes.barriers is not None
        far = np.zeros(0, np.int64) if self._is_divided else remote_points(nodes.positions)
        remote = replace(nodes.take(far), barriers=None)
        nodes = nodes.take(np.delete(np.arange(len(nodes)), far)) if len(far) else nodes
        self._chart = (
            Chart(nodes, unit=1.0) if is_regional(nodes) or (self._is_divided and nodes.geometry.globe) else None
        )
        nodes = self._flattened(nodes)
        self._remote = self._flattened(remote)

        self._fits: dict[Subset, Fit] = {}
        self._errors: dict[Subset, ErrorModel] = {}
        self._helpful: dict[Subset, Subset] = {}
        self._drifts: Drifts | None = None
        self._used: Subset = ()
        if nodes.covariates is None:
            self._helpful[()] = ()
            self._fits[()] = self._fit_of(nodes, self._remote)
            self.parameters = self._fits[()].parameters
        else:
            self._drifts = Drifts(nodes, nodes.covariates, options.z_scale, other_steps, threads)
            self._used = self._drifts.used
            self.parameters = {**self._fits[self._fitted(self._used)].parameters, "covariates": self._drifts.report}

    def values(self, targets: Targets) -> Floats:
        targets = self._on_chart(targets)
        subsets, shares = self._parts(targets)
        each = [self._fits[subset].values(targets, share) for subset, share in zip(subsets, shares, strict=True)]
        return _weighted_sum(shares, each)

    def gradients(self, positions: Floats, bounds: Bounds) -> Floats:
        if "covariates" in self.parameters:
            raise UsageError(
                "A surface with covariates has no gradient, since their own slopes are unknown. Take differences."
            )
        if self._chart is None:
            return self._fits[()].gradients(positions, bounds)
        on_chart = self._fits[()].gradients(self._chart.flattened(positions), bounds)
        gradients = np.einsum("nc,nca->na", on_chart[:, :2], self._chart.jacobians(positions))
        gradients[:, HEIGHT] = on_chart[:, HEIGHT]
        return gradients

    def with_uncertainty(self, threads: Threads, like: Self | None = None, only_at: Lattice | None = None) -> Self:
        main = self._fitted(self._used)
        errors = self._error_model(
            self._fits[main],
            threads,
            calibrated_like=None if like is None else like._main_errors,
            only_at=only_at and self._on_chart(Targets(only_at, Bounds())).lattice,
        )
        other = copy(self)
        other._errors = {main: errors}
        other.caveats = errors.caveats
        return other

    def distribution(self, targets: Targets) -> Distribution:
        targets = self._on_chart(targets)
        subsets, shares = self._parts(targets)
        each = [self._errors_of(subset).distribution(self._fits[subset], targets) for subset in subsets]
        layers = zip(*(its.places for its in each), strict=True)
        return each[0]._replace(places=Places(*(_weighted_sum(shares, layer) for layer in layers)))

    def texture(self) -> "Texture":
        from shepgrid.core.ensembles.texture import Texture

        main = self._fitted(self._used)
        return Texture.of(self._fits[main].field, self._fits[main].settings, self._options.smooth, bool(main))

    def around(self, targets: Targets) -> Self:
        lattice = self._on_chart(targets).lattice
        subsets = self._parts(targets)[0]
        part = copy(self)
        part._drifts = None
        part._helpful = dict(self._helpful)
        part._fits = {subset: self._fits[subset].around(lattice) for subset in subsets}
        if self._errors:
            part._errors = {each: self._errors_of(each).around(self._fits[each], lattice) for each in subsets}
        return part

    def _flattened(self, nodes: Nodes) -> Nodes:
        if self._chart is None:
            return nodes
        flat = Geometry(nodes.geometry.dims, is_charted=True)
        if (barriers := nodes.barriers) is not None:
            known = None if barriers.known is None else self._flattened(barriers.known)
            barriers = replace(barriers, vertices=self._chart.flattened(barriers.vertices), known=known)
        return replace(nodes, geometry=flat, positions=self._chart.flattened(nodes.positions), barriers=barriers)

    def _fit_of(self, nodes: Nodes, remote: Nodes, drift: Drift | None = None) -> Fit:
        if not self._is_divided:
            return Fit(nodes, remote, self._options, self._threads, drift)
        from shepgrid.core.methods.adaptive.divided import DividedFit

        return DividedFit(nodes, remote, self._options, self._threads, drift)

    @property
    def _error_model(self) -> "type[ErrorModel]":
        if self._is_divided:
            from shepgrid.core.methods.adaptive.divided_errors import DividedErrors

            return DividedErrors
        from shepgrid.core.methods.adaptive.errors import ErrorModel

        return ErrorModel

    def _on_chart(self, targets: Targets) -> Targets:
        if self._chart is None:
            return targets
        lattice = targets.lattice
        flat = Lattice.of([*self._chart.of_lattice(lattice), 0.0, lattice.axes[HEIGHT]])
        return targets._replace(lattice=lattice._replace(axes=flat.axes))

    def _parts(self, targets: Targets) -> tuple[list[Subset], list[Floats | float]]:
        """The fits that the targets need, and the share of each."""
        if targets.covariates is None and self._used:
            raise ValueError("This surface has covariates, so its targets need them too.")
        parts = list(shares_of(self._used, None if targets.covariates is None else targets.covariates.presence))
        return [self._fitted(known) for known, _ in parts], [share for _, share in parts]

    def _fitted(self, known: Subset) -> Subset:
        """The key of the fit for a place where these covariates are known."""
        if known not in self._helpful and self._drifts is not None:
            with self._turns.lock:
                helpful = self._drifts.helpful(known)
                if helpful not in self._fits:
                    nodes, drift = self._drifts.fitted(helpful)
                    remote = self._remote.take(have(self._remote, helpful))
                    self._fits[helpful] = self._fit_of(nodes, remote, drift)
                self._helpful[known] = helpful
        return self._helpful[known]

    @property
    def _main_errors(self) -> "ErrorModel":
        return self._errors[self._fitted(self._used)]

    def _errors_of(self, subset: Subset) -> "ErrorModel":
        if subset not in self._errors:
            with self._turns.lock:
                if subset not in self._errors:
                    fit = self._fits[subset]
                    self._errors[subset] = self._error_model(fit, self._threads, shaped_like=self._main_errors)
        return self._errors[subset]


def _weighted_sum(shares: Sequence[Floats | float], layers: Sequence[Floats]) -> Floats:
    """The shares add up to 1, so what the layers keep, such as a bound, the sum keeps. A layer is NaN in its voids."""
    if len(layers) == 1:
        return layers[0]
    return np.sum([np.where(share, share * layer, 0.0) for share, layer in zip(shares, layers, strict=True)], 0)
