"""What a grid says of itself: how it was made, and the bounds that it keeps."""

import json
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from shepgrid._version import __version__
from shepgrid.bounds import Bounds
from shepgrid.grid import Window
from shepgrid.gridding.lines import Lines, value_span
from shepgrid.gridding.report import Choices, parameters_of
from shepgrid.options import Request
from shepgrid.points import Dataset, Points
from shepgrid.writers.layout import Layout


@dataclass(frozen=True)
class Description:
    """It holds no open file, so it can be sent to another machine. To describe one step, a dataset needs no other."""

    command: str
    request: Request
    lines: Lines | None

    def parameters(self, dataset: Dataset, choices: Choices, step: int | None = None) -> dict[str, Any]:
        return parameters_of(choices, dataset, self.request, step) | self.request.uncertainty.drawn_with()

    def provenance(self, dataset: Dataset, choices: Choices, step: int | None = None) -> dict[str, str]:
        variables = [each if step is None else each.at_step(step) for each in dataset.variables]
        ranges = {each.quantity.name: value_span(each, self.lines, step) for each in variables if len(each)}
        return {
            "shepgrid_version": __version__,
            "shepgrid_command": self.command,
            "shepgrid_parameters": json.dumps(self.parameters(dataset, choices, step)),
            "shepgrid_data_range": json.dumps(ranges),
        }

    def constant_bounds(self, points: Points, step: int | None = None) -> tuple[float, float]:
        lower, upper = self.request.bounds.sides
        if not (lower.follows_data or upper.follows_data):
            return lower.constant, upper.constant
        least, greatest = value_span(points, self.lines, step)
        return least if lower.follows_data else lower.constant, greatest if upper.follows_data else upper.constant

    def layout_at(
        self, step: int, series: Layout, dataset: Dataset, choices: Choices, given_bounds: Callable[[Window], Bounds]
    ) -> Layout:
        """That of a file which has only this step, and says nothing of the others. The `choices` may be made later."""
        assert series.timeline is not None
        variables = [points.at_step(step) for points in dataset.variables]
        bounds = [
            self.constant_bounds(points, step) if len(points) else of_series
            for points, of_series in zip(variables, series.bounds, strict=True)
        ]
        return replace(
            series,
            timeline=series.timeline.take(np.array([step])),
            provenance=partial(self.provenance, dataset, choices, step),
            bounds=bounds,
            bounds_on=partial(bounds_on, given_bounds, bounds[0]),
        )


def bounds_on(given: Callable[[Window], Bounds], constants: tuple[float, float], window: Window) -> Bounds:
    bounds = given(window)
    lower, upper = constants
    return Bounds(np.maximum(bounds.lower, lower), np.minimum(bounds.upper, upper))
