"""HDF5 has three ways to lead to another file, and none is followed."""

from pathlib import Path

import h5py
import numpy as np
import pytest
import xarray as xr

from tests.support import error, info, table

CELLS = np.arange(9.0).reshape(3, 3)


def link(group):
    group["part"] = h5py.ExternalLink("other.h5", "/cells")


def storage(group):
    CELLS.tofile("other.bin")
    group.create_dataset("part", CELLS.shape, CELLS.dtype, external=[("other.bin", 0, CELLS.nbytes)])


def virtual(group, source="other.h5", name="cells"):
    layout = h5py.VirtualLayout(CELLS.shape, CELLS.dtype)
    layout[:] = h5py.VirtualSource(source, name, CELLS.shape)
    group.create_virtual_dataset("part", layout)


@pytest.fixture
def grid():
    xr.Dataset({"v": (("y", "x"), CELLS)}, {"y": [0.0, 1, 2], "x": [0.0, 1, 2]}).to_netcdf("grid.nc")
    return "grid.nc"


@pytest.fixture
def points():
    return table(x=[0, 1, 0], y=[0, 0, 1], v=[1, 2, 3])


@pytest.mark.parametrize("way", [link, storage, virtual])
def test_it_is_refused_before_the_library_has_it(way, grid, points, monkeypatch):
    with h5py.File("other.h5", "w") as other, h5py.File(grid, "a") as file:
        other["cells"] = CELLS
        way(file.create_group("dataset1/data1"))
    monkeypatch.setattr("netCDF4.Dataset", lambda *_: pytest.fail("opened"))
    for command in (f"info {grid}", f"info {points} --covariate {grid}", f"info {points} --like {grid}"):
        assert "keeps 'dataset1/data1/part' in another file" in error(command)


def test_ways_within_the_file_are_no_fault(grid, points):
    with h5py.File(grid, "a") as file:
        virtual(file.create_group("more"), ".", "v")
        file["more/alias"] = h5py.SoftLink("/more/part")
    assert info(points, "--covariate", f"{grid}:v")["points"] == 3


def test_a_file_that_cannot_be_checked_is_not_read(grid, points):
    Path(grid).write_bytes(Path(grid).read_bytes()[:900])
    assert "cut short" in error("info", points, "--covariate", grid)
