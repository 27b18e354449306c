"""Lon/lat stations are interpolated on the ground, wherever they are."""

import numpy as np
import pyproj
import pytest
import rasterio

from tests.support import cells, centres, error, estimates, lattice, run, table

X, Y, PLANE = lattice()


@pytest.fixture(params=["mqs"])
def method(request):
    return f"--method {request.param}"


def smooth_field(lon, lat):
    lon, lat = np.radians(lon), np.radians(lat)
    return 10 + 5 * np.cos(lat) * np.sin(lon + 1) + 3 * np.sin(lat)


@pytest.mark.parametrize("centre", [(10, 0), (10, 70), (180, -45), (0, 90)])
def test_a_valley_gives_the_same_values_as_in_local_metres(centre):
    random = np.random.default_rng(0)
    (x, y), values = random.uniform(-5000, 5000, (2, 100)), random.random(60)
    lon, lat = pyproj.Proj(proj="aeqd", lon_0=centre[0], lat_0=centre[1], ellps="WGS84")(x, y, inverse=True)
    in_metres = estimates(table(x=x[:60], y=y[:60], v=values), "--method mqs --at", table("at.csv", x=x, y=y))
    source = table(lon=lon[:60], lat=lat[:60], v=values)
    on_globe = estimates(source, "--method mqs --at", table("at.csv", lon=lon, lat=lat))
    np.testing.assert_allclose(on_globe, in_metres, atol=1e-3)  # the two planes differ by the valley's curvature


def test_a_global_network_has_no_seam_and_no_hole(method):
    random = np.random.default_rng(0)
    lon, lat = random.uniform(-180, 180, 800), np.degrees(np.arcsin(random.uniform(-1, 1, 800)))
    run("interpolate", table(lon=lon, lat=lat, v=smooth_field(lon, lat)), method, "--res 5 -o world.tif")
    assert cells("world.tif").shape[1] == 72
    np.testing.assert_allclose(cells("world.tif"), smooth_field(*centres("world.tif")), atol=0.02)


def test_longitudes_from_0_to_360_give_the_same_small_grid(method):
    for name, lon in (("signed", X - 2), ("positive", (X - 2) % 360)):
        run("interpolate", table(lon=lon, lat=Y, v=PLANE), method, f"-o {name}.tif")
        with rasterio.open(f"{name}.tif") as dataset:
            assert tuple(dataset.bounds) == pytest.approx((-2, 0, 2, 4))
    np.testing.assert_array_equal(cells("signed.tif"), cells("positive.tif"))


@pytest.mark.parametrize("extent", ["", "--extent 178 0 -178 4"])
def test_stations_astride_the_antimeridian(method, extent):
    run("interpolate", table(lon=(X + 358) % 360 - 180, lat=Y, v=PLANE), method, extent, "--res 0.5 -o out.tif")
    lon, lat = centres("out.tif")
    assert (lon.min(), lon.max()) == (178.25, 181.75)
    np.testing.assert_allclose(cells("out.tif"), lon - 178 + 10 * lat, atol=0.05)


def test_a_ring_of_stations_is_continuous_over_the_pole(method):
    lon = np.arange(0, 360, 30.0)
    at = table("at.csv", lon=[0, 90, 180, 270, 0, 123], lat=[89.9999] * 4 + [90] * 2)
    near_pole = estimates(table(lon=lon, lat=0 * lon + 85, v=5 + np.cos(np.radians(lon))), method, "--at", at)
    np.testing.assert_allclose(near_pole, 5, atol=0.01)


def test_both_names_of_one_meridian_are_one_place():
    source = table(lon=[180, -180, 179, -179, 180], lat=[0, 0, 1, 1, -1], v=[1, 3, 5, 5, 5])
    assert estimates(source, "--at", source)[:2].tolist() == [2, 2]


def test_latitude_first_and_a_projected_output(method):
    lat, lon = 47.3769 + (Y - 2) / 20, 8.5417 + (X - 2) / 20
    source = table(lat=lat, lon=lon, v=np.exp(-((X - 2) ** 2) - (Y - 2) ** 2))
    run("interpolate", source, method, "--dst-crs EPSG:2056 --res 100 -o out.tif")
    peak = np.nanargmax(cells("out.tif"))
    assert [part.ravel()[peak] for part in centres("out.tif")] == pytest.approx([2683303, 1247925], abs=100)


def test_an_impossible_latitude_hints_at_swapped_columns():
    assert "swapped" in error("interpolate", table(lon=[30, 31], lat=[120, 121], v=[1, 2]), "-o out.tif")
