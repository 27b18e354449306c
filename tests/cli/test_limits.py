"""Past a limit the real command refuses, under a cap on memory and time. Below it, hard input still works."""

import bz2
import resource
import zipfile
from pathlib import Path

import netCDF4
import numpy as np
import openpyxl
import pytest

from tests.support import STATIONS, cells, error, lattice, process, run, table


def capped(*parts):
    def cap():
        resource.setrlimit(resource.RLIMIT_DATA, (1500 << 20, 1500 << 20))
        resource.setrlimit(resource.RLIMIT_CPU, (40, 40))

    return process(*parts, "-q --threads 1", preexec_fn=cap)


def refusal(*parts):
    result = capped("interpolate", *parts)
    assert result.returncode in (1, 2)
    assert result.stderr.count("\n") == 1, result.stderr
    assert not list(Path().glob("out.*"))
    return result.stderr


def test_a_slip_in_res_says_how_large_the_grid_would_be():
    assert "846,300 x 495,500 cells" in refusal(STATIONS, "--res 0.00001 -o out.tif")


def test_too_many_levels():
    assert "10,000" in refusal(STATIONS, "--levels 0:1e9:0.001 -o out.nc")


@pytest.mark.parametrize(
    ("count", "output", "limit"), [(1_000_001, "out.nc", "1,000,000"), (65_536, "out.tif", "65,535")]
)
def test_too_many_steps_or_bands(count, output, limit):
    times = (np.datetime64("2000-01-01T00:00") + np.arange(count)).astype(str).tolist()
    Path("long.csv").write_text("x,y,time,v\n" + "".join(f"0,0,{time},1\n" for time in times))
    assert limit in refusal("long.csv --size 2 2 -o", output)


def test_a_line_too_long_and_too_many_columns():
    Path("line.csv").write_text("x,y,v\n" + "1" * (9 << 20))
    Path("wide.csv").write_text((",".join("1" * 200_001) + "\n") * 3)
    assert "limit of 8 MB" in refusal("line.csv -o out.tif")
    assert "200,000 columns" in refusal("wide.csv -o out.tif")


def test_an_archive_that_unpacks_to_too_much():
    Path("bomb.csv.bz2").write_bytes(bz2.compress(b"1" * 999_999 + b"\n") * 5000)
    assert "256 MB" in refusal("bomb.csv.bz2 -o out.tif")
    with Path("huge.csv").open("w") as sparse:
        sparse.truncate(3 << 30)
    assert "2,048 MB" in refusal("huge.csv -o out.tif")


def test_a_workbook_that_unpacks_to_too_much_or_has_a_stray_cell():
    book = openpyxl.Workbook()
    book.active["A1"], book.active["XFD1048576"] = 1, 1
    book.save("stray.xlsx")
    assert "XFD1048576" in refusal("stray.xlsx -o out.tif")
    with (
        zipfile.ZipFile("stray.xlsx", "a", zipfile.ZIP_DEFLATED, compresslevel=1) as archive,
        archive.open("xl/more.xml", "w") as more,
    ):
        more.writelines([b" " * (1 << 20)] * 513)
    assert "512 MB" in refusal("stray.xlsx -o out.tif")


@pytest.mark.parametrize("ragged", [False, True])
def test_a_small_netcdf_that_declares_too_many_records(ragged):
    with netCDF4.Dataset("empty.nc", "w") as dataset:
        dataset.createDimension("obs", 2_000_000_000)
        dataset.createDimension("station", 2)
        for name in ("lon", "lat", "rain"):
            dataset.createVariable(name, "f4", "station" if ragged and name != "rain" else "obs", zlib=True)
        if ragged:
            dataset.createVariable("of", "i4", "obs", zlib=True).instance_dimension = "station"
    assert "100,000,000" in refusal("empty.nc -o out.tif")


@pytest.mark.parametrize("method", ["adaptive", "mqs"])
@pytest.mark.parametrize("spread", [0, 1e-9, 1e-4])
def test_thousands_of_coincident_or_clustered_stations(method, spread):
    random = np.random.default_rng(0)
    x, y = np.hstack([0.5 + spread * random.random((2, 50_000)), random.random((2, 300))])
    command = (
        "interpolate",
        table(x=x, y=y, v=random.random(len(x))),
        f"--lower 0 --upper 1 --method {method} --size 300 300",
    )
    run("sample", STATIONS, "--at", STATIONS, "--method", method)  # compiling must not count against the cap
    assert capped(*command, "-o out.tif").returncode == 0
    assert np.isfinite(cells("out.tif")).mean() > 0.99


METHODS = ["adaptive", "mqs", "isotropic", "shepard", "local-shepard", "triangle"]


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("size", [1e-30, 1, 1e30])
def test_millimetres_near_1e7_with_tiny_or_huge_values(method, size):
    x, y, plane = lattice()
    near, far = (
        table(f"{start}.csv", x=start + x / 1000, y=start + y / 1000, v=(1 + plane) * size) for start in (0, 1e7)
    )
    for source, start in ((near, 0), (far, 1e7)):
        run(
            "interpolate",
            source,
            f"--method {method} --size 7 7 --extent {start} {start} {start + 0.004} {start + 0.004} -o {start}.tif",
        )
    assert np.isfinite(cells("0.tif")).all()
    np.testing.assert_allclose(cells(f"{1e7}.tif") / size, cells("0.tif") / size, atol=0.01)


@pytest.mark.parametrize("method", METHODS)
def test_constant_data_and_equal_bounds(method):
    x, y, _ = lattice()
    for bounds in ["", "--lower 0.7 --upper 0.7", "--lower data --upper data"][: 1 if method == "local-shepard" else 3]:
        run("interpolate", table(x=x, y=y, v=0.7), bounds, f"--method {method} --dtype float64 --res 0.5 -o out.tif")
        np.testing.assert_allclose(cells("out.tif"), 0.7, rtol=1e-15)


def test_numbers_that_cannot_be_stored_are_refused():
    x, y, plane = lattice()
    assert "--dtype float64" in error("interpolate", table(x=x, y=y, v=0.7), "--lower 0.7 --upper 0.7 -o out.tif")
    assert "--dtype float64" in error("interpolate", table(x=x, y=y, v=plane * 1e60), "-o out.tif")


@pytest.mark.parametrize(("length", "size"), [(1e200, 1), (1e-200, 1), (1, 1e300)])
def test_numbers_whose_squares_would_overflow_are_refused(length, size):
    x, y, plane = lattice()
    assert "other units" in error(
        "interpolate", table(x=x * length, y=y * length, v=plane * size), "--dtype float64 -o out.tif"
    )
