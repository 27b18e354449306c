"""Users' text stays text, and no file makes the tool go to the network."""

import csv
import json
import socket
from pathlib import Path

import numpy as np
import pytest
import xarray as xr

from tests.support import lattice, process, raster, run, table

FORMULAS = ["=1+1", "+SUM(A1)", "-2+3", "@x", "\t=1"]


def test_names_are_not_formulas_and_negative_numbers_stay_numbers():
    x, y, plane = lattice()
    path = table(name=FORMULAS * 5, x=x - 9, y=y, **{"=v": -1 - plane})
    run("sample", path, "--at", path, "-o sampled.csv")
    run("validate", path, "--folds 2 --residuals residuals.csv")
    for name in ("sampled.csv", "residuals.csv"):
        written = [cell for row in csv.reader(Path(name).read_text().splitlines()) for cell in row]
        risky = [cell for cell in written if cell.strip().startswith(tuple("=+-@"))]
        assert len(risky) >= 50
        assert all(float(cell) < 0 for cell in risky)
        assert "'=1+1" in written


def test_names_send_no_commands_to_the_terminal():
    x, y, plane = lattice()
    path = table(name="a\x1b[2J", x=x, y=y, **{"v\x1b]0;title\x9c": plane})
    for command in ("info", "validate --folds 2"):
        output = process(command, path)
        assert output.returncode == 0
        assert not {"\x1b", "\x9c"} & set(output.stdout + output.stderr)


def test_a_name_becomes_a_legal_variable_and_never_a_path():
    x, y, plane = lattice()
    run("interpolate", table(x=x, y=y, **{"../24h/é": plane}), "-o out.nc")
    with xr.open_dataset("out.nc") as grid:
        assert grid["value_24h_e"].long_name == "../24h/é"
    assert sorted(path.name for path in Path().iterdir()) == ["out.nc", "points.csv"]


@pytest.fixture
def address():
    """A server of our own, which nothing may call."""
    with socket.create_server(("127.0.0.1", 0)) as server:
        yield f"http://127.0.0.1:{server.getsockname()[1]}/data"
        server.setblocking(False)
        with pytest.raises(BlockingIOError):
            server.accept()


def virtual_raster(address):
    source = f"<SimpleSource><SourceFilename>/vsicurl/{address}</SourceFilename></SimpleSource>"
    return (
        '<VRTDataset rasterXSize="4" rasterYSize="4"><GeoTransform>0,1,0,4,0,-1</GeoTransform>'
        '<Metadata><MDI key="INTERNAL_MASK_FLAGS_1">2</MDI></Metadata>'
        f'<VRTRasterBand dataType="Byte" band="1">{source}</VRTRasterBand></VRTDataset>'
    )


@pytest.mark.parametrize(
    "use",
    ["interpolate points.csv -o out.tif --mask", "interpolate points.csv -o out.tif --dem", "plot -o out.png", "info"],
)
def test_files_that_point_elsewhere_are_refused(address, use):
    x, y, plane = lattice()
    table(x=x, y=y, v=plane)
    layer = f"<OGRVRTLayer name='a'><SrcDataSource>/vsicurl/{address}</SrcDataSource></OGRVRTLayer>"
    point = {"type": "Feature", "geometry": {"type": "Point", "coordinates": [1, 2]}, "properties": {"v": 1}}
    linked = {
        "type": "FeatureCollection",
        "crs": {"type": "link", "properties": {"href": address}},
        "features": [point],
    }
    for name, text in [
        ("a.tif", virtual_raster(address)),
        ("a.shp", f"<OGRVRTDataSource>{layer}</OGRVRTDataSource>"),
        ("a.geojson", json.dumps(linked)),
    ]:
        Path(name).write_text(text)
        run(use, name, code=1)
    run(use, address, code=1)


def test_a_rasters_side_files_are_not_followed(address):
    x, y, plane = lattice()
    raster("floor.tif", np.full((4, 4), -1.0))
    for suffix in (".msk", ".ovr"):
        Path(f"floor.tif{suffix}").write_text(virtual_raster(address))
    run("interpolate", table(x=x, y=y, v=plane), "--lower floor.tif -o out.tif")
    run("plot floor.tif -o out.png")
