"""Surfaces fitted to the variables of one step, and addressed in their map coordinates."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from shepgrid.arrays import Flags, Floats
from shepgrid.bounds import Bounds
from shepgrid.core.scattered import as_lattice, layers_at
from shepgrid.core.surface import TOO_FEW, Surface, Targets
from shepgrid.core.threads import Threads
from shepgrid.core.transforms.fields import Fields
from shepgrid.core.transforms.interface import Parameters, Transform
from shepgrid.core.uncertainty.distribution import Distribution, distribution_at
from shepgrid.core.uncertainty.predictive import Predictive, statistic_of
from shepgrid.gridding.nodes import Notes
from shepgrid.gridding.targets import MapTargets
from shepgrid.gridding.vicinity import Vicinity
from shepgrid.options import FitOptions
from shepgrid.options.checks import flags_given
from shepgrid.options.combinations import Fact, Stage, check_combinations
from shepgrid.options.uncertainty import Statistic
from shepgrid.projection.space import Space

if TYPE_CHECKING:
    from shepgrid.core.ensembles.ensemble import Drawing, Ensemble


class Variable(NamedTuple):
    """What a model keeps of one variable's points."""

    extremes: Bounds
    """The bounds that follow the data."""
    vicinity: Vicinity | None
    notes: Notes
    sigma: float | None
    """With --sigma, that of a reading of weight 1."""

    def kept(self, targets: MapTargets) -> Flags | None:
        """The targets that no mask takes, or None if there is no mask."""
        if self.vicinity is None:
            return targets.unmasked
        return self.vicinity.keeps(targets.coordinates) & (True if targets.unmasked is None else targets.unmasked)


class Summary(NamedTuple):
    """What a fit chose for one variable, and what it noticed."""

    parameters: Parameters
    notes: Notes


@dataclass(frozen=True)
class Model:
    """The variables that a transform takes together, at one step. Each result is a list with an item for each."""

    space: Space
    options: FitOptions
    transform: Transform
    fields: Fields
    variables: Sequence[Variable]
    statistics: Sequence[Statistic] = ()
    drawing: "Drawing | None" = None

    @property
    def summaries(self) -> list[Summary]:
        settings = {"method": self.options.method, **self.transform.settings}
        each = zip(self.fields.parameters, self.variables, strict=True)
        return [Summary(settings | parameters, variable.notes) for parameters, variable in each]

    def at(self, targets: MapTargets, dtype: str = "float64", threads: Threads | None = None) -> Sequence[NDArray[Any]]:
        """Values that keep the bounds exactly as `dtype`, and NaN where there is none."""
        bounds = self._bounds(targets.bounds)
        masks = [variable.kept(targets) for variable in self.variables]
        if (lattice := targets.stored_as(dtype).lattice) is None:
            variables = self._scattered_values(targets, threads or Threads())
        elif _any_kept(masks):
            variables = self.fields.values(Targets(lattice, targets.bounds, targets.covariates), bounds)
        else:
            variables = [np.empty(lattice.shape) for _ in masks]
        return self._stored(variables, masks, bounds, dtype)

    def layers(self, targets: MapTargets, dtype: str = "float64", threads: Threads | None = None) -> list[NDArray[Any]]:
        """The estimate and then the `statistics`, along a first axis."""
        if not self.statistics:
            return [values[None] for values in self.at(targets, dtype, threads)]
        targets = targets.stored_as(dtype)
        bounds = self._bounds(targets.bounds)
        masks = [variable.kept(targets) for variable in self.variables]
        if targets.lattice is not None and not _any_kept(masks):
            return [np.full((1 + len(self.statistics), *targets.lattice.shape), np.nan, dtype) for _ in masks]
        fields = self._field_distributions(targets, threads)
        stacks = [np.empty((1 + len(self.statistics), *fields[0].estimate.shape), dtype) for _ in masks]
        for layer, (values, are_amounts) in enumerate(self._layers(targets, fields)):
            stored = self.transform.store(values, bounds, dtype, self.options.strict) if are_amounts else values
            for stack, own in zip(stacks, stored, strict=True):
                stack[layer] = own if are_amounts else Bounds().store(own, dtype)
        for stack, kept in zip(stacks, masks, strict=True):
            if kept is not None:
                stack[:, ~np.broadcast_to(kept, stack.shape[1:])] = np.nan
        return stacks

    def estimates_and_distributions(
        self, targets: MapTargets, threads: Threads
    ) -> tuple[Sequence[Floats], Sequence[Predictive]]:
        """At some points, for a model `with_uncertainty`. The estimates are those of `at`, and only they are masked."""
        bounds = self._bounds(targets.bounds)
        fields = self._field_distributions(targets, threads)
        variables = [each.copy() for each in self.fields.transform.inverse([each.estimate for each in fields], bounds)]
        masks = [variable.kept(targets) for variable in self.variables]
        stored = self._stored(variables, masks, bounds, "float64")
        return stored, self.fields.transform.inverse_distributions(fields, bounds)

    def members(
        self, targets: MapTargets, members: range, is_paired: bool = False, is_mirrored: bool = False
    ) -> Iterator[Sequence[Floats]]:
        """For a model `with_members`: a few at a time, along a first axis, and NaN where there is no value."""
        masks = [variable.kept(targets) for variable in self.variables]
        for some in self._drawn(targets, self._field_distributions(targets, None), members, is_paired, is_mirrored):
            yield [
                values if kept is None else np.where(kept, values, np.nan)
                for values, kept in zip(some, masks, strict=True)
            ]

    def gradients(self, coordinates: Floats, bounds: Bounds) -> list[Floats]:
        """The partial derivatives along the axes of a map without a CRS, under constant bounds."""
        gradients = self.fields.gradients(self.space.positions(coordinates), self._bounds(bounds))
        return [each[:, self.space.geometry.axes] for each in gradients]

    def with_uncertainty(
        self, threads: Threads, like: "Model | None" = None, only_at: Sequence[MapTargets] = ()
    ) -> Self:
        """The same model with distributions. One that is `like` it, on nearly the same points, saves calibrating.

        It saves more if they are wanted `only_at` some points.
        """
        check_combinations(Stage.SURFACE, [*flags_given(self.options), Fact.UNCERTAINTY], self.options.method)
        lattice = as_lattice(np.vstack([self._positions(targets) for targets in only_at])) if only_at else None
        surfaces = [
            surface.with_uncertainty(threads, None if like is None else like.fields.surfaces[number], lattice)
            for number, surface in enumerate(self.fields.surfaces)
        ]
        caveats = {kind: caveat for surface in surfaces for kind, caveat in surface.caveats.items()}
        variables = [variable._replace(notes=variable.notes | caveats) for variable in self.variables]
        return replace(self, fields=replace(self.fields, surfaces=surfaces), variables=variables)

    def with_members(self, ensemble: "Ensemble") -> Self:
        """For a model `with_uncertainty`. With too few stations it has no members, as it has no distribution."""
        from shepgrid.core.ensembles.ensemble import Drawing

        if any(TOO_FEW in variable.notes for variable in self.variables):
            return self
        return replace(self, drawing=Drawing(ensemble, [surface.texture() for surface in self.fields.surfaces]))

    def around(self, targets: MapTargets) -> Self:
        """A model with only what a tile needs."""
        if targets.lattice is None:
            return self
        return replace(self, fields=self.fields.around(Targets(targets.lattice, targets.bounds, targets.covariates)))

    def _bounds(self, shared: Bounds) -> list[Bounds]:
        return [shared.within(variable.extremes) for variable in self.variables]

    def _stored(
        self, variables: Sequence[Floats], masks: Sequence[Flags | None], bounds: Sequence[Bounds], dtype: str
    ) -> Sequence[NDArray[Any]]:
        for values, kept in zip(variables, masks, strict=True):
            if kept is not None:
                values[~kept] = np.nan
        return self.transform.store(variables, bounds, dtype, self.options.strict)

    def _positions(self, targets: MapTargets) -> Floats:
        return self.space.positions(np.column_stack(targets.coordinates))

    def _scattered_values(self, targets: MapTargets, threads: Threads) -> Sequence[Floats]:
        def values(some: Targets) -> Sequence[Floats]:
            return self.fields.values(some, self._bounds(some.bounds))

        positions = self._positions(targets)
        return list(layers_at(values, len(self.variables), positions, targets.bounds, threads, targets.covariates))

    def _layers(self, targets: MapTargets, fields: Sequence[Distribution]) -> Iterator[tuple[Sequence[Floats], bool]]:
        """Each layer of every variable, and whether it is in the variables' own terms, and so keeps their bounds."""
        distributions = self.fields.transform.inverse_distributions(fields, self._bounds(targets.bounds))
        yield [each.estimate for each in distributions], True
        members = sum(statistic.kind == "member" for statistic in self.statistics)
        for statistic in self.statistics[: len(self.statistics) - members]:
            yield [statistic_of(each, statistic) for each in distributions], statistic.kind == "percentile"
        for some in self._drawn(targets, fields, range(members)):
            yield from ((member, True) for member in zip(*some, strict=True))

    def _drawn(
        self,
        targets: MapTargets,
        fields: Sequence[Distribution],
        members: range,
        is_paired: bool = False,
        is_mirrored: bool = False,
    ) -> Iterator[Sequence[Floats]]:
        shape = fields[0].estimate.shape
        if self.drawing is None:
            yield [np.full((len(members) * (1 + is_mirrored), *shape), np.nan)] * len(self.variables)
            return
        if targets.lattice is None:
            positions = self._positions(targets)
        else:
            positions = np.column_stack([np.broadcast_to(axis, shape).ravel() for axis in targets.lattice.axes])
        for draws in self.drawing.fields(fields, positions, members, is_paired, is_mirrored):
            yield self.fields.transform.inverse_of_draws(
                draws, [each.estimate for each in fields], self._bounds(targets.bounds)
            )

    def _field_distributions(self, targets: MapTargets, threads: Threads | None) -> list[Distribution]:
        bounds = self._bounds(targets.bounds)
        fields: list[Distribution] = []
        for surface in self.fields.surfaces:
            its = self.fields.transform.bounds_of([field.estimate for field in fields], bounds)
            fields.append(self._distribution(surface, targets, its, threads))
        return fields

    def _distribution(
        self, surface: Surface, targets: MapTargets, bounds: Bounds, threads: Threads | None
    ) -> Distribution:
        if targets.lattice is None:
            return distribution_at(surface, self._positions(targets), bounds, threads or Threads(), targets.covariates)
        return surface.distribution(Targets(targets.lattice, bounds, targets.covariates))


def _any_kept(masks: Iterable[Flags | None]) -> bool:
    return any(kept is None or kept.any() for kept in masks)
