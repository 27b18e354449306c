"""A regional network in lon/lat, fitted on a flat chart.

The default method divides space into boxes, and needs half as many on a plane as around a curved surface. The chart
keeps angles, so it changes only the local scale, of which the data's own spacing is the measure.
"""

from collections.abc import Callable
from copy import copy
from dataclasses import replace
from typing import TYPE_CHECKING, Self

import numpy as np

from shepgrid.arrays import Floats
from shepgrid.bounds import Bounds
from shepgrid.core.geometry.chart import Chart
from shepgrid.core.nodes import Nodes
from shepgrid.core.positions import HEIGHT, Geometry, Lattice
from shepgrid.core.surface import Surface
from shepgrid.covariates import Covariates

if TYPE_CHECKING:
    from shepgrid.core.distribution import Distribution

_REGION = np.cos(np.radians(35.0))
"""This far from its centre, the chart's scale is 10% too large."""


def is_regional(nodes: Nodes) -> bool:
    if not nodes.geometry.globe:
        return False
    places = nodes.positions[:, :HEIGHT]
    centre, lengths = places.mean(axis=0), np.sqrt(np.einsum("na,na->n", places, places))
    return bool((np.einsum("na,a->n", places, centre) > _REGION * lengths * np.linalg.norm(centre)).all())


class Charted(Surface):
    def __init__(self, fit: Callable[[Nodes], Surface], nodes: Nodes) -> None:
        self._chart, geometry = Chart(nodes, unit=1.0), Geometry(nodes.geometry.dims, is_charted=True)
        self.flat = fit(replace(nodes, geometry=geometry, positions=self._positions(nodes.positions)))
        self.parameters = self.flat.parameters

    def of(self, flat: Surface) -> Self:
        """Another surface on the same chart."""
        other = copy(self)
        other.flat, other.caveats = flat, flat.caveats
        return other

    def _positions(self, positions: Floats) -> Floats:
        return np.column_stack([*self._chart(list(positions.T)), np.zeros(len(positions)), positions[:, HEIGHT]])

    def _lattice(self, lattice: Lattice) -> Lattice:
        return lattice._replace(axes=Lattice.of([*self._chart.of_lattice(lattice), 0.0, lattice.axes[HEIGHT]]).axes)

    def on_lattice(self, lattice: Lattice, bounds: Bounds) -> Floats:
        return self.flat.on_lattice(self._lattice(lattice), bounds)

    def distribution(self, lattice: Lattice, bounds: Bounds) -> "Distribution":
        return self.flat.distribution(self._lattice(lattice), bounds)

    def gradients(self, positions: Floats, bounds: Bounds) -> Floats:
        on_chart = self.flat.gradients(self._positions(positions), bounds)
        gradients = np.einsum("nc,nca->na", on_chart[:, :2], self._chart.jacobians(positions))
        gradients[:, HEIGHT] = on_chart[:, HEIGHT]
        return gradients

    def given(self, covariates: Covariates | None) -> Self:
        return self.of(self.flat.given(covariates))

    def around(self, lattice: Lattice) -> Self:
        return self.of(self.flat.around(self._lattice(lattice)))
