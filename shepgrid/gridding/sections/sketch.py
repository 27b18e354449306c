"""The surface along each line, for a picture.

It is sampled at about one place to a pixel, whatever the table's step. Joining the table's rows would draw a fault as a
slope, and cut off the peaks between them.
"""

import logging
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from shepgrid.arrays import Floats
from shepgrid.bounds import Bounds
from shepgrid.core.threads import Threads
from shepgrid.errors import counted
from shepgrid.gridding.inputs import Inputs, Snapshot
from shepgrid.gridding.model import Model
from shepgrid.gridding.sections.layout import Sections
from shepgrid.gridding.vertical import counts_down
from shepgrid.picture import Picture
from shepgrid.points import Points
from shepgrid.projection.locations import Locations
from shepgrid.readers.cells.column_names import role_of, words_of
from shepgrid.readers.table import Table
from shepgrid.writers.plot.sections.panel import Course, Heights, Panel, Trace

log = logging.getLogger(__name__)

MOST_PANELS = 12
_CURVE_PLACES = 1501
_SLICE_PLACES, _SLICE_LEVELS = 701, 161


class Sketch:
    """It is shown each model that a run fits, and keeps what the picture needs."""

    def __init__(self, sections: Sections, inputs: Inputs) -> None:
        self._sections = sections
        self._inputs = inputs
        self._levels = levels = sections.levels
        self._is_slice = levels is not None and len(levels) > 1
        if levels is not None and self._is_slice:
            self._levels = np.linspace(levels.min(), levels.max(), _SLICE_LEVELS)
        variables = list(range(len(inputs.dataset.variables)))
        self._is_stack = inputs.request.fit.ordered and not self._is_slice
        self._groups = [variables] if self._is_stack else [[each] for each in variables[:MOST_PANELS]]
        count = min(len(sections.routes), MOST_PANELS // len(self._groups))
        if count < len(sections.routes) or sum(map(len, self._groups)) < len(variables):
            log.warning(
                "--plot has room for %s, so it draws %s of %s and %s of %s. Draw the rest in another run.",
                *(counted(MOST_PANELS, "panel"), count, counted(len(sections.routes), "line")),
                *(sum(map(len, self._groups)), counted(len(variables), "value")),
            )
        steps, own_steps = inputs.dataset.variables[0].steps, sections.own_steps
        first = 0 if steps is None else int(steps[0])
        if own_steps is None and inputs.dataset.steps > 1:
            log.info("--plot draws only the step %s. Choose another with --date.", self._time(first))
        self._steps = [first] * count if own_steps is None else own_steps[:count].tolist()
        self._traces: dict[tuple[int, int], Trace] = {}

    def watch(self, snapshot: Snapshot, model: Model, threads: Threads) -> None:
        for line in (line for line, step in enumerate(self._steps) if step == snapshot.step):
            targets = self._inputs.at_points(self._coordinates(line), snapshot.step)
            if self._is_slice:
                found = [values.reshape(1, -1, _SLICE_LEVELS) for values in model.at(targets, threads=threads)]
            else:
                found = model.layers(targets, threads=threads)
            for variable, own, layers in zip(snapshot.variables, model.variables, found, strict=True):
                statistics = dict(zip(model.statistics, layers[1:], strict=False))
                bounds = targets.bounds.within(own.extremes)
                self._traces[line, variable] = Trace(self._picture(line, variable, layers[0]), statistics, bounds)

    def panels(self) -> list[Panel]:
        names = _names(self._sections.lines.fields)
        return [self._panel(line, names[line], group) for line in range(len(self._steps)) for group in self._groups]

    def _panel(self, line: int, name: str, variables: Sequence[int]) -> Panel:
        all_points = self._inputs.dataset.variables
        traces = [self._traces.get((line, variable)) or self._blank(line, variable) for variable in variables]
        course = self._course(line, name)
        if self._levels is not None and self._is_slice:
            axis = all_points[0].axes[2]
            return Panel(course, traces, counts_down(all_points[0]), Heights(self._levels, axis.name, axis.units))
        is_down = all(_is_depth(all_points[variable], self._is_stack) for variable in variables)
        floor, roof = self._raster_bounds(line) if self._is_stack else (None, None)
        return Panel(course, traces, is_down, floor=floor, roof=roof)

    def _distances(self, line: int) -> Floats:
        return np.linspace(0, self._sections.routes[line].length, _SLICE_PLACES if self._is_slice else _CURVE_PLACES)

    def _coordinates(self, line: int) -> Floats:
        places = self._sections.routes[line].at(self._distances(line))
        return self._sections.with_heights(self._sections.surveyor.reprojected(places), self._levels)

    def _time(self, step: int) -> str | None:
        timeline = self._inputs.dataset.timeline
        return None if timeline is None or step < 0 else timeline.labels[step]

    def _picture(self, line: int, variable: int, values: Floats) -> Picture:
        quantity = self._inputs.dataset.variables[variable].quantity
        return Picture(
            self._distances(line),
            None,
            values,
            quantity.name,
            quantity.units,
            time=self._time(self._steps[line]),
            level=None if self._levels is None or self._is_slice else float(self._levels[0]),
            is_angle=self._inputs.transform.period is not None,
            is_log=self._inputs.transform.is_logarithmic,
        )

    def _blank(self, line: int, variable: int) -> Trace:
        shape = (_SLICE_PLACES, _SLICE_LEVELS) if self._is_slice else _CURVE_PLACES
        return Trace(self._picture(line, variable, np.full(shape, np.nan)), {}, Bounds())

    def _raster_bounds(self, line: int) -> list[tuple[str, Floats] | None]:
        """Below and above. They close a stack of layers, as the ground does."""
        locations = Locations.of(self._coordinates(line), self._inputs.crs)
        bounds = self._inputs.bounds_at(locations, max(self._steps[line], 0))
        sides = zip(self._inputs.request.bounds.sides, (bounds.lower, bounds.upper), strict=True)
        return [None if side.raster is None else (Path(side.raster).name, np.asarray(own)) for side, own in sides]

    def _course(self, line: int, name: str) -> Course:
        route, ruler = self._sections.routes[line], self._sections.ruler
        ends = np.stack([route.starts[0], route.stops[-1]])
        away, inward = route.ruler.measure(ends, ends[::-1])
        # Each end is named for the way that it faces. Those of a loop face no way.
        is_open = away[0] * route.ruler.metres > route.length * ruler.metres / 4
        facing = inward + 180 if is_open else None
        metres = None if ruler.crs is None else ruler.metres
        return Course(name, ends[:, :2], facing, route.bends, route.breaks, ruler.unit, metres)


def _is_depth(points: Points, is_layer: bool) -> bool:
    """Whether the values count down. A depth of snow does not, but the depths of a layer's top and base do."""
    if positive := points.quantity.attributes.get("positive"):
        return positive.lower() == "down"
    name, words = points.quantity.name, words_of(points.quantity.name)
    is_named = role_of(name) == "depth" or words[:2] == ["depth", "to"]
    return (is_named or (is_layer and "depth" in map(role_of, words))) and bool(np.median(points.values) >= 0)


def _names(fields: Table) -> list[str]:
    """What to call each line: its name, its id, or any text of its own; or else its number."""
    ranks = {"name": 0, "id": 1, None: 2}
    telling = [c for c in fields.columns if c.role in ("name", "id") or (c.role is None and c.is_text)]
    for column in sorted(telling, key=lambda column: ranks[column.role]):
        cells = [cell.strip() for cell in column.text()]
        if all(cells) and len(set(cells)) == len(cells):
            return [cell if any(map(str.isalpha, cell)) else f"{column.name} {cell}" for cell in cells]
    return [f"Line {number}" for number in range(1, len(fields) + 1)]
