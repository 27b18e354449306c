"""DXF of release 12, which needs no tables or handles. GDAL cannot add to a drawing, so it would need all at once."""

import logging
from collections.abc import Iterable
from pathlib import Path

from shepgrid.arrays import Floats
from shepgrid.contours.batches import Lines
from shepgrid.projection.crs import crs_label
from shepgrid.writers.lines.layer import NAME, LineLayer

log = logging.getLogger(__name__)


def write(path: Path, layer: LineLayer, batches: Iterable[Lines]) -> None:
    if layer.crs is not None:
        log.info("DXF has no place for a CRS. The coordinates are in %s.", crs_label(layer.crs))
    x, y = layer.corners
    with path.open("w", encoding="ascii", newline="\n") as file:
        file.write(_groups((0, "SECTION"), (2, "HEADER"), (9, "$ACADVER"), (1, "AC1009")))
        for name, end in (("$EXTMIN", min), ("$EXTMAX", max)):
            file.write(_groups((9, name), (10, end(x)), (20, end(y)), (30, end(layer.levels, default=0.0))))
        file.write(_groups((0, "ENDSEC"), (0, "SECTION"), (2, "ENTITIES")))
        for lines in batches:
            file.writelines(_polyline(level, line) for level, line in lines.each())
        file.write(_groups((0, "ENDSEC"), (0, "EOF")))


def _groups(*pairs: tuple[int, object]) -> str:
    return "".join(f"{code:3}\n{value}\n" for code, value in pairs)


def _polyline(level: float, line: Floats) -> str:
    """A flat one. CAD takes its elevation from the head, and GDAL from the vertices."""
    is_ring = len(line) > 3 and bool((line[0] == line[-1]).all())
    head = _groups((0, "POLYLINE"), (8, NAME), (66, 1), (10, 0.0), (20, 0.0), (30, level), (70, int(is_ring)))
    vertex = _groups((0, "VERTEX"), (8, NAME), (10, "%r"), (20, "%r"), (30, level))
    line = line[:-1] if is_ring else line
    return head + (vertex * len(line)) % tuple(line.ravel().tolist()) + _groups((0, "SEQEND"), (8, NAME))
