"""GeoJSON, a feature to a line of text. pyogrio would need all the features at once."""

import json
import logging
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from shepgrid.contours.batches import Lines
from shepgrid.projection.crs import lon_lat, same_crs
from shepgrid.writers.lines.layer import FIELD, NAME, LineLayer

log = logging.getLogger(__name__)


def write(path: Path, layer: LineLayer, batches: Iterable[Lines]) -> None:
    head = {"type": "FeatureCollection", "name": NAME, **_crs_member(layer), **layer.provenance}
    with path.open("w", encoding="ascii", newline="\n") as file:
        file.write(json.dumps(head).removesuffix("}") + ', "features": [')
        separator = "\n"
        for level, line in (each for lines in batches for each in lines.each()):
            geometry = {"type": "LineString", "coordinates": line.tolist()}
            feature = {"type": "Feature", "properties": {FIELD: level}, "geometry": geometry}
            file.write(separator + json.dumps(feature, separators=(",", ":")))
            separator = ",\n"
        file.write("\n]}\n")


def _crs_member(layer: LineLayer) -> dict[str, Any]:
    """RFC 7946 has only WGS 84. The specification of 2008 could name another CRS, and GDAL still heeds that."""
    if layer.crs is None:
        log.warning("The grid has no CRS, and a GIS takes GeoJSON without one for lon/lat. A .gpkg can say so.")
        return {}
    if same_crs(layer.crs, lon_lat()):
        return {}
    log.warning("The GeoJSON is in the grid's own CRS. GDAL reads that, but web maps expect WGS 84 lon/lat.")
    authority = layer.crs.to_authority(min_confidence=90)
    name = "urn:ogc:def:crs:{}::{}".format(*authority) if authority else layer.crs.to_wkt()
    return {"crs": {"type": "name", "properties": {"name": name}}}
