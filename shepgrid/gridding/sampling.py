"""One run of `sample`."""

import logging
from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

import numpy as np

from shepgrid.errors import counted, listed
from shepgrid.gridding.limits import Limits
from shepgrid.gridding.model import fit
from shepgrid.options import FitOptions, ReadOptions
from shepgrid.readers.stations import read_points
from shepgrid.readers.targets import read_targets

log = logging.getLogger(__name__)


class Sampled(NamedTuple):
    header: list[str]
    rows: Iterable[Iterable[object]]
    summary: dict[str, Any]


def sample_table(source: Any, at: Any, keywords: Mapping[str, Any]) -> Sampled:
    options = FitOptions.pick(keywords)
    limits = Limits(options)
    points = read_points(source, ReadOptions.pick(keywords))
    table, coordinates = read_targets(at, points)
    model = fit(points, options, limits)
    estimates = model.at(coordinates)
    if (empty := np.isnan(estimates)).any():
        log.warning(
            "No estimate for %s of %s (%s %s): no coordinates, or beyond the stations' reach.",
            counted(empty.sum(), "row"),
            table.source,
            table.row_word,
            listed(table.rows[empty]),
        )
    header = [column.name for column in table.columns]
    if "estimate" in header:
        log.warning("%s already has a column 'estimate'; it is renamed 'input_estimate'.", table.source)
        header = [f"input_{name}" if name.endswith("estimate") else name for name in header]
    rows = zip(*(column.cells for column in table.columns), estimates, strict=True)
    summary = {"points": len(model.points), "rows": len(table), "parameters": model.parameters}
    return Sampled([*header, "estimate"], rows, summary)
