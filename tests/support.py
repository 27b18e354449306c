"""Small things that many tests need."""

import inspect
import json
import os
import shlex
import shutil
import subprocess
import sys
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import pyogrio
import pytest
import rasterio
import shapely
from click.testing import CliRunner

from shepgrid.bounds import Bounds
from shepgrid.cli import main
from shepgrid.core.nodes import Nodes
from shepgrid.core.positions import Geometry
from shepgrid.core.registry import fit_surface
from shepgrid.core.scattered import values_at
from shepgrid.core.threads import Threads
from shepgrid.options import FitOptions, ReadOptions
from shepgrid.options.checks import several
from shepgrid.readers.rasters.pictures import open_pictures
from tests.benchmarks.timing import measure

ROOT = Path(__file__).parent.parent
SAMPLES = ROOT / "sample_data"
STATIONS = SAMPLES / "stations.csv"
COMMAND = [sys.executable, "-m", "shepgrid"]


def field_data(name):
    folder = os.environ.get("SHEPGRID_FIELD_DATA")
    if not folder:
        pytest.skip("SHEPGRID_FIELD_DATA is not set")
    return Path(folder, name)


def words(parts):
    """Strings are split at spaces; anything else, such as a path, is one argument."""
    return [word for part in parts for word in (part.split() if isinstance(part, str) else [str(part)])]


def run(*parts, code=0, stdin=None):
    result = CliRunner().invoke(main, words(parts), input=stdin, catch_exceptions=False)
    assert result.exit_code == code, result.stderr
    return result


def error(*parts, code=1):
    """Run a command that must fail and leave the folder as it was; return its message."""
    before = {path: path.read_bytes() for path in Path().iterdir() if path.is_file()}
    message = run(*parts, code=code).stderr.splitlines()[-1]
    assert {path: path.read_bytes() for path in Path().iterdir() if path.is_file()} == before
    assert message.startswith("Error: ")
    return message


def other_program(*parts):
    arguments = words(parts)
    if not shutil.which(arguments[0]):
        pytest.skip(f"{arguments[0]} is not installed")
    return subprocess.run(arguments, capture_output=True, text=True, check=True).stdout


def read_options(**given):
    """As the doors do, take one item for an option that may repeat."""
    repeating = "value", "missing", "units", "where"
    return ReadOptions(**{name: several(value) if name in repeating else value for name, value in given.items()})


def keywords(function):
    """Those that a function of the API takes by name alone."""
    parameters = inspect.signature(function).parameters
    if "keywords" in parameters:
        return set(function.__globals__[f"{function.__name__.title()}Keywords"].__annotations__)
    return {name for name, each in parameters.items() if each.kind == each.KEYWORD_ONLY}


def table(path="points.csv", /, **columns):
    pd.DataFrame(columns).to_csv(path, index=False)
    return Path(path)


def lattice():
    """The 25 stations at x, y = 0..4, and a plane through them."""
    x, y = (part.ravel() for part in np.meshgrid(np.arange(5.0), np.arange(5.0)))
    return x, y, x + 10 * y


def mesh(xs, ys):
    """Every pair, as rows."""
    return np.column_stack([part.ravel() for part in np.meshgrid(xs, ys)]).astype(float)


def cells(path, band=1):
    with rasterio.open(path) as dataset:
        return dataset.read(band)


def centres(path):
    with rasterio.open(path) as dataset:
        columns, rows = np.meshgrid(np.arange(dataset.width) + 0.5, np.arange(dataset.height) + 0.5)
        step_x, _, west, _, step_y, north = dataset.transform[:6]
        return west + step_x * columns, north + step_y * rows


def raster(name, values, west=0.0, north=4.0, step=(1.0, 1.0), crs=None, **profile):
    profile |= {"height": values.shape[0], "width": values.shape[1], "count": 1, "dtype": values.dtype, "crs": crs}
    transform = rasterio.Affine(step[0], 0, west, 0, -step[1], north)
    with rasterio.open(name, "w", driver="GTiff", transform=transform, **profile) as dataset:
        dataset.write(values, 1)
    return Path(name)


def read_picture(path, options):
    with open_pictures(path, options) as (read,):
        return read()


def estimates(*parts):
    run("sample", *parts, "-o estimates.csv")
    return pd.read_csv("estimates.csv", dtype=str)["estimate"].to_numpy(object).astype(float)


def unguarded(points, values, lower=-np.inf, upper=np.inf, **options):
    """The core's surface as a function, without the guard against rounding error."""
    geometry, bounds, chosen = Geometry(points.shape[1]), Bounds(lower, upper), FitOptions(**options)
    surface = fit_surface(Nodes(geometry, geometry.positions(points.T), values, bounds), chosen, Threads())
    return lambda targets: values_at(surface, geometry.positions(targets.T), bounds, Threads())


def vector_file(name, shapes, crs=None, layer=None, **fields):
    columns = [np.asarray(cells) for cells in fields.values()]
    kind = shapes[0].geom_type + " Z" * shapes[0].has_z
    with warnings.catch_warnings(action="ignore"):  # about the lack of a CRS
        pyogrio.raw.write(name, shapely.to_wkb(shapes), columns, list(fields), layer=layer, crs=crs, geometry_type=kind)
    return Path(name)


def process(*parts, **settings):
    """Run the real command to its end."""
    return subprocess.run([*COMMAND, *words(parts)], capture_output=True, text=True, timeout=200, **settings)


def peak_megabytes(*parts):
    return measure(shlex.join([*COMMAND, *words(parts)]), ".")[1]


def info(*parts, stdin=None):
    return json.loads(run("info", *parts, "--json", stdin=stdin).stdout)
