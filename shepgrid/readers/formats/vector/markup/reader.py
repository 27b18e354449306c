"""One layer of a KML or GPX file, as its fields and its shapes."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from shepgrid.errors import ShepgridError
from shepgrid.projection.crs import parse_crs
from shepgrid.readers.formats.opened import Opened
from shepgrid.readers.formats.shapes import check_field_count
from shepgrid.readers.formats.vector.markup.gpx import read_gpx
from shepgrid.readers.formats.vector.markup.kml import read_kml
from shepgrid.readers.formats.vector.markup.tree import parse
from shepgrid.readers.table import Column, Table, pick_layer


def read_markup(
    file: Opened, layer: str | int | None, wants_polygons: bool, encoding: str | None
) -> tuple[Table, NDArray[Any]]:
    root = parse(file, encoding)
    document = (read_gpx if root.tag.lower() == "gpx" else read_kml)(root, file.name)
    layers = document.layers
    if not layers:
        raise ShepgridError(f"{file.name} has 0 points, lines and polygons. Export it again.")
    suitable = [name for name in layers if layer is None and (name == "polygons") == wants_polygons]
    features = layers[chosen := pick_layer(suitable or list(layers), layer, file.name)]
    names = list(dict.fromkeys(name for feature in features for name in feature.fields))
    check_field_count(file.name, len(features), len(names))
    columns = [
        Column(name, np.array([each.fields.get(name, "") for each in features], object), None, document.roles.get(name))
        for name in names
    ]
    skipped = dict(document.skipped)
    if layer is None and chosen != "polygons":
        skipped["polygon"] = [feature.number for feature in layers.get("polygons", ())]
    table = Table(
        file.name,
        columns,
        np.array([feature.number for feature in features]),
        document.row_word,
        parse_crs("EPSG:4326", file.name),
        skipped={what: numbers for what, numbers in skipped.items() if numbers},
    )
    return table, np.array([feature.shape for feature in features], object)
