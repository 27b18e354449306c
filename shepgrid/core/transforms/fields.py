"""A surface for each field of a transform, evaluated together to give the variables."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

from shepgrid.arrays import Floats
from shepgrid.bounds import Bounds
from shepgrid.core.nodes import Nodes
from shepgrid.core.scattered import values_at
from shepgrid.core.surface import Surface, Targets
from shepgrid.core.threads import Threads
from shepgrid.core.transforms.interface import FitField, Parameters, Transform


@dataclass(frozen=True)
class Fields:
    """Its methods take the bounds of each variable, and return an item for each."""

    transform: Transform
    surfaces: Sequence[Surface]

    @classmethod
    def fit(cls, transform: Transform, variables: Sequence[Nodes], fit: FitField) -> Self:
        return cls(*transform.fit(variables, fit))

    @property
    def parameters(self) -> Sequence[Parameters]:
        return self.transform.parameters([surface.parameters for surface in self.surfaces])

    def _bounded(self, bounds: Sequence[Bounds]) -> list[tuple[Surface, Bounds]]:
        """Each field's surface, with its own bounds."""
        return list(zip(self.surfaces, self.transform.field_bounds(bounds), strict=True))

    def values(self, targets: Targets, bounds: Sequence[Bounds]) -> Sequence[Floats]:
        fields: list[Floats] = []
        for surface in self.surfaces:
            fields.append(surface.values(targets._replace(bounds=self.transform.bounds_of(fields, bounds))))
        return self.transform.inverse(fields, bounds)

    def gradients(self, positions: Floats, bounds: Sequence[Bounds]) -> Sequence[Floats]:
        def values() -> list[Floats]:
            return [values_at(surface, positions, its, Threads()) for surface, its in self._bounded(bounds)]

        gradients = [surface.gradients(positions, its) for surface, its in self._bounded(bounds)]
        return self.transform.inverse_gradients(gradients, values, bounds)

    def around(self, targets: Targets) -> Self:
        """Fields with the same values at the targets, and as little else as may be."""
        return replace(self, surfaces=[surface.around(targets) for surface in self.surfaces])


class Transformed(Surface):
    """One variable, fitted through a transform. It may be a field of another transform, which is how they compose."""

    def __init__(self, fields: Fields) -> None:
        self._fields = fields
        (self.parameters,) = fields.parameters

    def values(self, targets: Targets) -> Floats:
        return self._fields.values(targets, [targets.bounds])[0]

    def gradients(self, positions: Floats, bounds: Bounds) -> Floats:
        return self._fields.gradients(positions, [bounds])[0]

    def around(self, targets: Targets) -> Self:
        return type(self)(self._fields.around(targets))
