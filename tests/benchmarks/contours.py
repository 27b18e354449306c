"""The contours of a large grid, beside gdal_contour: `python -m tests.benchmarks.contours`."""

import argparse
import tempfile
from pathlib import Path

import numpy as np
import rasterio
from rasterio.windows import Window

from tests.benchmarks.speed import report
from tests.benchmarks.timing import SHEPGRID, installed


def write_hills(path, side):
    """Waves of every length from the grid's to 20 cells, so that there are both long lines and small rings."""
    random = np.random.default_rng(0)
    lengths = np.geomspace(side, 20, 40)
    heights = 300 * (lengths / side) ** 0.7
    bearings, phases = random.uniform(0, 2 * np.pi, (2, len(lengths)))
    across = 2 * np.pi * np.outer(np.cos(bearings) / lengths, np.arange(side))
    down = 2 * np.pi * np.outer(np.arange(side), np.sin(bearings) / lengths) + phases
    profile = {"count": 1, "dtype": "float32", "crs": "EPSG:32613", "tiled": True, "bigtiff": "if_safer"}
    transform = rasterio.Affine(5, 0, 400_000, 0, -5, 4_400_000)
    with rasterio.open(path, "w", "GTiff", side, side, transform=transform, **profile) as grid:
        for top in range(0, side, 256):
            rows = down[top : top + 256]
            cells = (heights * np.sin(rows)) @ np.cos(across) + (heights * np.cos(rows)) @ np.sin(across)
            grid.write(2000 + cells.astype(np.float32), 1, window=Window(0, top, side, len(rows)))


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rounds", type=int, default=1)
    parser.add_argument("--side", type=int, default=20_000)
    arguments = parser.parse_args()
    commands = {"shepgrid": f"{SHEPGRID} contour hills.tif --contours 50 -o ours.gpkg"}
    if installed("gdal_contour"):
        commands["gdal_contour"] = "rm -f theirs.gpkg && gdal_contour -q -a level -i 50 hills.tif theirs.gpkg"
    print("| Work | Program | Seconds | Ratio to the first | Peak MB |\n| --- | --- | --: | --: | --: |")
    with tempfile.TemporaryDirectory() as folder:
        write_hills(Path(folder, "hills.tif"), arguments.side)
        report(f"Contours of {arguments.side:,}² cells", commands, folder, arguments.rounds)


if __name__ == "__main__":
    main()
