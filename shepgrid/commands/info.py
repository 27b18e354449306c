"""One run of `info`."""

from typing import Any

import numpy as np

from shepgrid.gridding.admission import admitted_dataset
from shepgrid.gridding.grid_choice import choose_grid, describe
from shepgrid.gridding.inputs import read_input
from shepgrid.gridding.meshes import mesh_grid, template_mesh
from shepgrid.gridding.overlays.overlay import Overlay
from shepgrid.options import Request, Source
from shepgrid.projection.crs import crs_label


def describe_input(source: Source, request: Request) -> dict[str, Any]:
    dataset = admitted_dataset(read_input(source, request), request)
    points, timeline, stations = dataset.variables[0], dataset.timeline, dataset.distinct_stations()
    dem = None if request.reading.dem is None else Overlay(request.reading.dem, "--dem", points)
    covariates = [Overlay(given, "--covariate", points, dataset) for given in request.reading.covariates]
    given = request.reading.background
    base = dem or (Overlay(given, "--background", points, dataset) if given else next(iter(covariates), None))
    mesh = template_mesh(request.grid.like, points)
    grid = mesh_grid(mesh, "--like", points) if mesh else choose_grid(dataset, request.grid, base)
    spans = zip("xyz", points.coordinates.T, strict=False)
    return {
        "source": points.source,
        "points": len(points),
        "stations": len(stations),
        "crs": points.crs.to_string() if points.crs else None,
        "crs_name": points.crs.name if points.crs else None,
        "columns": dict(dataset.columns),
        "available_columns": list(dataset.available),
        "ranges": {
            axis: [float(np.nanmin(along)), float(np.nanmax(along))]
            for axis, along in spans
            if not np.isnan(along).all()
        },
        "values": {
            each.quantity.name: {
                "points": len(each),
                "min": float(each.values.min()),
                "max": float(each.values.max()),
                "zeros": int(np.count_nonzero(each.values == 0)),
                "units": each.quantity.units,
            }
            for each in dataset.variables
        },
        "steps": dataset.steps,
        "period": [timeline.labels[0], timeline.labels[-1]] if timeline else None,
        "skipped": dict(dataset.skipped),
        "grid": {
            "size": [grid.x.count, grid.y.count],
            "res": None if mesh else [grid.x.step, -grid.y.step],
            "extent": None if mesh else [grid.x.start, grid.y.stop, grid.x.stop, grid.y.start],
            "crs": crs_label(grid.crs) if grid.crs else None,
            "description": describe(grid, points.axes[0]),
        },
    }
