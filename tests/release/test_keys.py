"""Every key of the release's JSON and metadata is still written, and holds the same kind of thing."""

import json
from pathlib import Path

import pytest
import rasterio
import xarray as xr

from tests.release.stored import COMMANDS, FOLDER
from tests.support import run

TUNED = {"width", "anisotropy", "azimuth", "lapse_rate"}
"""The default method reports these only where the data call for them."""
CLEAR_CUT = {
    "ridges.tif": {"width", "anisotropy", "azimuth"},
    "terrain.tif": {"lapse_rate"},
    "volume.tif": {"lapse_rate"},
    "volume.nc": {"lapse_rate"},
    "sample terrain": {"lapse_rate"},
}


def keys(item, path=()):
    """The path to everything in a JSON value, with its kind. A null may become anything."""
    kind = "number" if type(item) in (int, float) else type(item).__name__
    found = {(path, "any"), (path, "any" if item is None else kind)}
    if isinstance(item, dict):
        return found.union(*(keys(value, (*path, key)) for key, value in item.items()))
    if isinstance(item, list):
        return found.union(*(keys(value, (*path, "[]")) for value in item))
    return found


def lost(old, new, name):
    optional = TUNED - CLEAR_CUT.get(name, set())
    return sorted((path, kind) for path, kind in keys(old) - keys(new) if not optional.intersection(path))


def metadata(path):
    if path.suffix == ".nc":
        dataset = xr.load_dataset(path, decode_cf=False)
        tags, parts = dataset.attrs, {name: dict.fromkeys(each.attrs) for name, each in dataset.variables.items()}
    else:
        with rasterio.open(path) as dataset:
            tags, parts = dataset.tags(), {f"band {band}": dataset.tags(band) for band in dataset.indexes}
    return tags | parts | {key: json.loads(tags[key]) for key in ("shepgrid_parameters", "shepgrid_data_range")}


@pytest.mark.parametrize("name", COMMANDS)
def test_no_key_is_lost(name):
    is_grid = name.endswith((".tif", ".nc"))
    Path(name).unlink(missing_ok=True)
    report = json.loads(run(COMMANDS[name]["command"], "--json").stdout)
    assert lost(COMMANDS[name]["json"], report, name) == []
    if is_grid:
        old, new = metadata(FOLDER / name), metadata(Path(name))
        assert lost(old, new, name) == []
        assert new["shepgrid_data_range"] == old["shepgrid_data_range"]
