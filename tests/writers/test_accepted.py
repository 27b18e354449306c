"""Outputs as other programs read them."""

import json
from pathlib import Path

import numpy as np
import pytest
import rasterio
import xarray as xr

from tests.support import SAMPLES, STATIONS, cells, other_program, run


def test_a_cog_has_the_layout_overviews_and_the_same_values():
    for flags in ("-o plain.tif", "--cog -o cog.tif"):
        run("interpolate", STATIONS, "--positive --res 0.008", flags)
    np.testing.assert_array_equal(cells("cog.tif"), cells("plain.tif"))
    described = json.loads(other_program("gdalinfo -json cog.tif"))
    assert described["metadata"]["IMAGE_STRUCTURE"]["LAYOUT"] == "COG"
    assert described["bands"][0]["overviews"]
    assert "shepgrid_command" in described["metadata"][""]


@pytest.mark.parametrize(("flags", "units"), [("", "mm"), ("--units inch", "inch")])
def test_names_and_units_are_carried_over(flags, units):
    for name in ("out.tif", "out.nc"):
        run("interpolate", STATIONS, flags, "--res 1 -o", name)
    with rasterio.open("out.tif") as bands, xr.open_dataset("out.nc") as grid:
        assert (bands.descriptions, bands.units, grid["rain_mm"].units) == (("rain_mm",), (units,), units)


def test_cdo_finds_a_stations_month_where_it_belongs():
    run("interpolate", SAMPLES / "monthly_rain_1989.csv", "--extent -103.2 40 -103 40.2 --res 0.1 -o year.nc")
    july = other_program("cdo -s outputf,%.3f -remapnn,lon=-103.15_lat=40.15 -selmon,7 year.nc")
    assert float(july) == 51  # at Akron


def test_a_grid_that_could_pass_4_gb_is_a_bigtiff(monkeypatch):
    monkeypatch.setattr("shepgrid.commands.interpolate.Job.tiles", lambda job: (tile for tile in ()))
    run("interpolate", STATIONS, "--size 33000 33000 --co SPARSE_OK=YES -o big.tif")
    assert Path("big.tif").read_bytes()[:4] == b"II+\0"
