"""The ESRI ASCII grid, with its CRS in a .prj beside it."""

import logging
import math
from collections.abc import Iterable
from pathlib import Path
from typing import Any, BinaryIO
from xml.etree.ElementTree import Element, ElementTree, SubElement

import numpy as np
from numpy.typing import NDArray

from shepgrid.arrays import Flags, Floats
from shepgrid.bounds import Bounds
from shepgrid.errors import UsageError
from shepgrid.grid import TILE, Grid
from shepgrid.system.temporary import temporary_folder
from shepgrid.writers.layout import Layout, Tile
from shepgrid.writers.prj import misplacement

log = logging.getLogger(__name__)

_USUAL_NODATA = -9999.0
_DIGITS = {"float32": 9, "float64": 17}
"""With so many significant digits, a number reads back as itself in its own precision."""
_CELL = np.dtype([("value", np.float64), ("digits", np.uint8)])
_MOST_DRIFT = 1e-4  # cells, by which one cell size for both axes may misplace a row
_OTHER_FORMATS = "Write a .tif or .nc"


def write(path: Path, layout: Layout, tiles: Iterable[Tile]) -> None:
    """The .prj takes the stem of `path`."""
    _check(layout)
    if (wkt := _esri_wkt(layout.grid)) is not None:
        path.with_suffix(".prj").write_text(wkt, encoding="utf-8")
        edges = ([axis.start, axis.stop] for axis in (layout.grid.x, layout.grid.y))
        if metres := misplacement(layout.grid.crs, wkt, *edges):
            log.warning(
                "A .prj cannot hold all of this CRS, so a GIS will place the grid up to %s m off. %s, or choose "
                "another CRS with --dst-crs.",
                f"{metres:,.{int(metres < 10)}f}",
                _OTHER_FORMATS,
            )
    # The file runs row by row, and its first lines name a number that no later cell may be. So the tiles wait on disk.
    with temporary_folder(path.parent) as folder, (folder / "cells").open("w+b") as spool:
        least = _spool(spool, layout, tiles)
        nodata = _nodata_below(least) if math.isnan(layout.options.nodata) else layout.options.nodata
        _print(path, layout.grid, spool, _spelt(nodata))
    _describe(path, layout)


def _check(layout: Layout) -> None:
    grid, options = layout.grid, layout.options
    if grid.is_curve:
        raise UsageError("An ASCII grid is a map, and the points are 1D. End the output's name in .csv or .nc.")
    if grid.mesh is not None:
        raise UsageError("An ASCII grid cannot hold cells that each have their own lon and lat. Write a .nc.")
    if options.co or options.cog:
        raise UsageError("--co and --cog do not apply to an ASCII grid; drop them.")
    if math.isinf(options.nodata):
        raise UsageError("An ASCII grid needs a finite --nodata, such as -9999.")
    if layout.bands > 1:
        fixes = {
            "give one --value": len(layout.quantities) > 1,
            "choose one step with --date": layout.step_count > 1,
            "give one of the --levels": layout.level_count > 1,
            "drop --std, --percentile and --above": len(layout.statistics) > layout.member_count,
            "drop --members": bool(layout.member_count),
        }
        fix = " and ".join(fix for fix, applies in fixes.items() if applies)
        raise UsageError(f"An ASCII grid holds one band, not {layout.bands:,}. {_OTHER_FORMATS}, or {fix}.")
    if abs(grid.x.step + grid.y.step) * grid.y.count > _MOST_DRIFT * grid.x.step:
        raise UsageError(
            f"An ASCII grid has square cells, not {grid.x.step:.8g} x {-grid.y.step:.8g}. {_OTHER_FORMATS}, or give "
            "--res in the output CRS's own units: on lon/lat, in degrees."
        )


def _esri_wkt(grid: Grid) -> str | None:
    if grid.crs is None:
        return None
    from pyproj.exceptions import CRSError

    try:
        return grid.crs.to_wkt("WKT1_ESRI")
    except CRSError:
        raise UsageError(
            f"A .prj cannot hold the CRS {grid.crs.name}. Write a .nc, or choose another with --dst-crs."
        ) from None


def _spool(spool: BinaryIO, layout: Layout, tiles: Iterable[Tile]) -> float:
    """Store the cells in the file's order, and return the least value."""
    least = math.inf
    for tile in tiles:
        cells = _printable(tile, layout)
        least = float(np.fmin.reduce(cells["value"], axis=None, initial=least))
        for row, own in enumerate(cells, tile.window.rows.start):
            spool.seek((row * layout.grid.x.count + tile.window.columns.start) * _CELL.itemsize)
            spool.write(own.tobytes())
    return least


def _printable(tile: Tile, layout: Layout) -> NDArray[Any]:
    """Each cell's value, NaN if it is empty, and the digits with which it keeps its bounds in either precision.

    Printing, and reading as float32, each move a value by less than a step of float32. So only a value that near a
    bound needs care: it is rounded inward to a float32, and printed in full.
    """
    values = np.where(tile.values == layout.options.nodata, np.nan, tile.values).astype(np.float64)
    digits = np.full(values.shape, _DIGITS[layout.options.dtype])
    bounds = layout.bounds_on(tile.window) if layout.bounds_on else Bounds()
    near = _near_a_bound(values, bounds)
    values[near] = bounds[near].store(values[near], "float32", layout.fit.strict)
    digits[near] = _DIGITS["float64"]
    if (period := layout.transform.period) is not None:
        values[values.astype(np.float32) == period] = 0
    return np.rec.fromarrays([values, digits], dtype=_CELL)


def _near_a_bound(values: Floats, bounds: Bounds) -> Flags:
    with np.errstate(over="ignore", invalid="ignore"):
        reach = 2 * np.spacing(np.abs(values).astype(np.float32)).astype(np.float64)
        is_single = values.astype(np.float32) == values
    has_room = bounds.upper - bounds.lower > reach  # or no float32 may lie between them
    return (np.minimum(values - bounds.lower, bounds.upper - values) <= reach) & (has_room | is_single)


def _nodata_below(least: float) -> float:
    """
    >>> _nodata_below(-8000.0), _nodata_below(-10_935.0)
    (-9999.0, -99999.0)
    """
    nodata = _USUAL_NODATA
    while nodata >= 1.0001 * least:  # GDAL takes a value that is nearly the code for the code
        nodata = 10 * nodata - 9
    return nodata


def _spelt(number: float) -> str:
    """A whole number has no point, as some models read their NODATA_value as an integer."""
    return repr(float(number)).removesuffix(".0")


def _print(path: Path, grid: Grid, spool: BinaryIO, nodata: str) -> None:
    header = {
        "ncols": grid.x.count,
        "nrows": grid.y.count,
        "xllcorner": _spelt(grid.x.start),
        "yllcorner": _spelt(float(f"{grid.y.stop:.15g}")),
        "cellsize": _spelt(grid.x.step),
        "NODATA_value": nodata,
    }
    spool.seek(0)
    with path.open("w", encoding="ascii", newline="\n") as file:
        file.writelines(f"{key} {value}\n" for key, value in header.items())
        for _ in range(grid.y.count):
            for left in range(grid.x.count, 0, -TILE * TILE):
                cells = np.frombuffer(spool.read(min(left, TILE * TILE) * _CELL.itemsize), _CELL)
                numbers: list[float] = [0] * (2 * len(cells))
                numbers[::2], numbers[1::2] = cells["digits"].tolist(), cells["value"].tolist()
                text = " ".join(["%.*g"] * len(cells)) % tuple(numbers)
                file.write(text.replace("nan", nodata) + (" " if left > len(cells) else "\n"))


def _describe(path: Path, layout: Layout) -> None:
    """What the format has no place for, as GDAL's sidecar. `--plot` reads it, and it stays in the temporary folder."""
    root, quantity = Element("PAMDataset"), layout.quantities[0]
    band = SubElement(root, "PAMRasterBand", band="1")
    SubElement(band, "UnitType").text = quantity.units
    for owner, tags in ((root, layout.provenance()), (band, {"variable": quantity.name})):
        items = SubElement(owner, "Metadata")
        for key, text in tags.items():
            SubElement(items, "MDI", key=key).text = text
    ElementTree(root).write(f"{path}.aux.xml", encoding="utf-8")
