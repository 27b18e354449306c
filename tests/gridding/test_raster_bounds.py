import numpy as np
import pytest
import rasterio
import xarray as xr
from pyproj import Transformer

from tests.support import cells, centres, error, estimates, lattice, raster, run, table

BOUNDED = ["adaptive", "mqs", "isotropic", "shepard", "triangle"]


def surface(name, function, **profile):
    """A raster of 0.25 by 0.5 cells that reaches a little beyond the lattice."""
    x, y = np.meshgrid(np.arange(-0.375, 4.5, 0.25), np.arange(4.25, -0.5, -0.5))
    return raster(name, function(x, y), west=-0.5, north=4.5, step=(0.25, 0.5), **profile)


@pytest.mark.parametrize("method", BOUNDED)
def test_a_plane_above_its_bound_stays_a_plane_and_mirrors_under_an_upper_one(method):
    x, y, plane = lattice()
    for sign, flag, name in ((1, "--lower", "up.tif"), (-1, "--upper", "down.tif")):
        bound = surface("bound.tif", lambda x, y, sign=sign: sign * (x + 10 * y - 1))
        run(
            "interpolate",
            table(x=x, y=y, v=sign * plane),
            flag,
            bound,
            f"--extent 0 0 4 3 --res 0.5 --method {method} -o",
            name,
        )
    x, y = centres("up.tif")
    np.testing.assert_allclose(cells("up.tif"), x + 10 * y, atol=1e-4)
    np.testing.assert_allclose(cells("down.tif"), -cells("up.tif"), atol=1e-5)


@pytest.mark.parametrize("method", BOUNDED)
@pytest.mark.parametrize("strict", ["", "--strict"])
def test_two_rough_bounds_hold_on_their_own_cells(method, strict):
    random = np.random.default_rng(0)
    floor = surface("floor.tif", lambda x, y: np.sin(3 * x) * np.cos(2 * y))
    roof = surface("roof.tif", lambda x, y: np.sin(3 * x) * np.cos(2 * y) + 0.05 + random.random(x.shape))
    low, high, some = cells(floor), cells(roof), random.choice(200, 40, replace=False)
    x, y = (part.ravel()[some] for part in centres(floor))
    values = (low + random.choice([0.01, 0.5, 0.99], low.shape) * (high - low)).ravel()[some]
    run(
        "interpolate",
        table(x=x, y=y, v=values),
        f"--lower {floor} --upper {roof} --like {floor} {strict} --method {method} -o out.tif",
    )
    found = cells("out.tif")
    np.testing.assert_allclose(found.ravel()[some], values, atol=1e-6)
    is_out = np.less_equal if strict else np.less
    assert not is_out(found, low).any()
    assert not is_out(high, found).any()


@pytest.mark.parametrize("method", ["adaptive", "mqs"])
def test_strict_keeps_off_zero_where_the_data_do(method):
    x, y, _ = lattice()
    path = table(x=x, y=y, v=np.where((x == 2) & (y == 2), 50, 0.01))
    run("interpolate", path, f"--positive --strict --method {method} -o out.tif")
    assert cells("out.tif").min() > 1e-4


def test_a_distant_rough_bound_leaves_no_mark_on_the_default():
    x, y, plane = lattice()
    path, rough = table(x=x, y=y, v=np.sin(plane)), surface("far.tif", lambda x, y: 100 + 9 * np.sin(9 * x * y))
    run("interpolate", path, "-o free.tif")
    run("interpolate", path, "-o bounded.tif --upper", rough)
    np.testing.assert_allclose(cells("bounded.tif"), cells("free.tif"), atol=1e-6)


def stored_otherwise(kind):
    """The plane x + 10 y, in a form that GDAL documents."""
    x, y = np.meshgrid(np.arange(-1.0, 6), np.arange(5.0, -2, -1))
    profile = {"driver": "GTiff", "width": 7, "height": 7, "count": 1, "dtype": "float64"}
    transform, values = rasterio.Affine(1, 0, -1.5, 0, -1, 5.5), x + 10 * y
    if kind == "netcdf":
        axes = {"y": ("y", y[::-1, 0], {"axis": "Y"}), "x": ("x", x[0], {"axis": "X"})}
        xr.Dataset({"other": (("y", "x"), 0 * x), "level": (("y", "x"), values[::-1])}, axes).to_netcdf("bound.nc")
        return "bound.nc:level"
    if kind == "south-up":
        transform, values = rasterio.Affine(1, 0, -1.5, 0, 1, -1.5), values[::-1]
    if kind == "rotated":
        transform = rasterio.Affine.rotation(20, (2, 2)) * transform
        x, y = transform * np.meshgrid(np.arange(7) + 0.5, np.arange(7) + 0.5)
        values = x + 10 * y
    if kind == "packed":
        profile["dtype"], values = "int16", ((values - 3) * 2).astype("int16")
    with rasterio.open("bound.tif", "w", transform=transform, **profile) as dataset:
        dataset.write(values, 1)
        if kind == "packed":
            dataset.scales, dataset.offsets = [0.5], [3]
        if kind == "pixel-is-point":
            dataset.update_tags(AREA_OR_POINT="Point")
    return "bound.tif"


@pytest.mark.parametrize("kind", ["netcdf", "south-up", "rotated", "packed", "pixel-is-point"])
def test_a_raster_is_placed_and_unpacked_rightly(kind):
    """Equal bounds show the raster's own values."""
    (x, y, plane), bound = lattice(), stored_otherwise(kind)
    run(
        "interpolate", table(x=x, y=y, v=plane), f"--lower {bound} --upper {bound} --res 0.01 --dtype float64 -o out.nc"
    )
    with xr.open_dataset("out.nc") as grid:
        np.testing.assert_allclose(grid["v"], 10 * grid["y"] + grid["x"], atol=1e-9)


def test_a_raster_in_another_crs():
    x, _ = np.meshgrid(np.arange(400_500, 600_000, 1000.0), np.arange(5_299_500, 5_100_000, -1000.0))
    raster("roof.tif", x / 1000, west=400_000, north=5_300_000, step=(1000, 1000), crs="EPSG:32632")
    to_utm = Transformer.from_crs(4326, 32632, always_xy=True).transform
    lon, lat = np.random.default_rng(0).uniform([8, 46.2], [10, 47.7], (30, 2)).T
    path = table(lon=lon, lat=lat, v=to_utm(lon, lat)[0] / 1000 - 1)
    run("interpolate", path, "--upper roof.tif --method mqs --res 0.005 --extent 8.3 46.5 9.7 47.4 -o out.tif")
    np.testing.assert_allclose(cells("out.tif"), to_utm(*centres("out.tif"))[0] / 1000 - 1, atol=1e-3)


def test_voids_and_edges_are_nodata_and_stations_there_are_named():
    x, y, plane = lattice()
    bound = surface("bound.tif", lambda x, y: np.where((x > 3.5) & (y > 3.5), np.nan, -1.0))
    command = table(x=x, y=y, v=plane), "--lower", bound
    assert "line 26" in error("interpolate", *command, "-o out.tif")
    found = estimates(*command, "--out-of-bounds drop --at", table("at.csv", x=[1, 4, 9], y=[1, 4, 1]))
    np.testing.assert_array_equal(found, [11, np.nan, np.nan])


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        ("--lower bound.tif --upper 45", ["cross at x = ", "--extent"]),
        ("--upper bound.tif", ["outside the bounds", "--out-of-bounds"]),
        ("--lower bound.tif --src-crs EPSG:32632", ["no CRS", "--src-crs none"]),
        ("--lower elsewhere.tif", ["do not overlap"]),
        ("--lower points.csv", ["cannot be read as a raster"]),
    ],
)
def test_bad_rasters(flags, words):
    x, y, plane = lattice()
    surface("bound.tif", lambda x, y: np.where((np.abs(x - 0.5) < 0.2) & (np.abs(y - 0.5) < 0.3), 50.0, -1.0))
    raster("elsewhere.tif", np.zeros((3, 3)), west=100)
    message = error("interpolate", table(x=x, y=y, v=plane), flags, "-o out.tif")
    assert all(word in message for word in words)
