"""Real files, against a reading that is written for each one."""

import re
from pathlib import Path

import netCDF4
import numpy as np
import pandas as pd
import pyogrio
import pyproj
import pytest
import shapely
import xarray as xr

from shepgrid.options.checks import several
from shepgrid.readers.tables.dataset import read_dataset
from tests.support import error, field_data, read_options, run


def check(path, expected, crs, **options):
    """`expected` has columns of x, y and the value. Every file must also give a grid."""
    if "-H." in path.name:  # CF's examples hold random numbers, with latitudes past 90
        assert "--src-crs none" in error("info", path, "--value", options["value"])
        crs, options = None, options | {"src_crs": "none"}
    dataset = read_dataset(path, read_options(**options))
    (points,) = dataset.variables
    expected = np.column_stack([np.ma.filled(np.ma.asarray(column, float), np.nan).ravel() for column in expected])
    rows = [np.column_stack([points.coordinates, points.values]), expected[~np.isnan(expected).any(axis=1)]]
    np.testing.assert_allclose(*(part[np.lexsort(part.round(6).T)] for part in rows), rtol=1e-7)
    assert points.crs == (crs and pyproj.CRS(crs))
    flags = [Path(f"--{name.replace('_', '-')}={each}") for name, given in options.items() for each in several(given)]
    if points.unused_depth:
        assert "--levels" in error("interpolate", path, *flags, "-o grid.nc")
        flags.append("--duplicates mean")
    run("interpolate", path, *flags, "--method shepard" * (dataset.steps > 100), "--size 20 20 -o grid.nc")


def degrees(cells):
    parts = (map(float, re.findall(r"\d+", cell)) for cell in cells)
    return [
        sum(n / 60**k for k, n in enumerate(own)) * (-1 if "-" in cell else 1)
        for cell, own in zip(cells, parts, strict=True)
    ]


def test_degrees_and_minutes():
    rows = pd.read_csv(path := field_data("wild/text/CH_stations.csv"))
    check(path, [degrees(rows["Longitude"]), degrees(rows["Latitude"]), rows["Altitude"]], 4326)


def test_padded_sexagesimal_with_a_code_for_gaps():
    rows = pd.read_csv(path := field_data("wild/text/stations.txt"), skipinitialspace=True)
    assert "--missing -999 --missing 9999" in error("info", path)
    heights = rows["HGHT"].mask(rows["HGHT"].isin([-999, 9999]))
    check(path, [degrees(rows["LON"]), degrees(rows["LAT"]), heights], 4326, missing=["-999", "9999"])


def test_titles_and_each_angle_given_twice():
    rows = pd.read_csv(path := field_data("wild/text/Station Inventory EN.csv"), skiprows=3)
    columns = ["Longitude (Decimal Degrees)", "Latitude (Decimal Degrees)", "Elevation (m)"]
    check(path, rows[columns].to_numpy().T, 4326, value=columns[2])


def test_spaces_after_commas_and_a_repeated_name():
    rows = pd.read_csv(path := field_data("wild/text/cocorahs.csv"), skipinitialspace=True)
    check(path, rows[["Longitude", "Latitude", "LargestSize"]].to_numpy().T, 4326, value="LargestSize")


def test_kilometres_under_the_names_of_degrees():
    rows = pd.read_csv(path := field_data("wild/text/Scotland_Temperatures.csv"), na_values="MISS")
    assert "--src-crs" in error("info", path)
    check(path, rows[["Longitude", "Latitude", "January_temp"]].to_numpy().T, None, src_crs="none")


def test_latin_1_with_no_value():
    rows = pd.read_csv(path := field_data("wild/text/nieder_stationen.txt"), sep=";", encoding="latin-1")
    assert "--value" in error("info", path)
    check(path, rows[["east", "north", "north"]].to_numpy().T, None, x="east", y="north", value="north")


def test_whitespace():
    rows = pd.read_csv(path := field_data("wild/text/pw.dat"), sep=r"\s+")
    check(path, rows[["LON", "LAT", "PW"]].to_numpy().T, 4326)


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("rainfall_sic97.shp", "rainfall"),
        ("sic.val.shp", "value"),
        ("obs.wells.zip", "ALTITUDE"),
        ("b_pump.gpkg", "cat"),
    ],
)
def test_vector_files(name, value):
    meta, _, shapes, (values,) = pyogrio.raw.read(path := field_data(f"wild/vector/{name}"), columns=[value])
    check(path, [*shapely.get_coordinates(shapely.from_wkb(shapes)).T, values], meta["crs"], value=value)


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("wild/netcdf/Point.nc", "altitude"),
        ("wild/netcdf/point-H.1.nc", "humidity"),
        ("wild/netcdf/example_huc_eta.nc", "et"),
        ("wild/netcdf/timeSeries-Orthogonal-Multidimenstional-MultipleStations-H.2.1.nc", "temperature"),
        ("rain_emilia/openrainer_gauges_8d.nc", "rainfall_amount"),
    ],
)
def test_netcdf_arrays(name, value):
    with xr.open_dataset(path := field_data(name), decode_times=False) as dataset:
        names = ("lon", "lat") if "lon" in dataset else ("longitude", "latitude")
        check(
            path,
            [part.to_numpy() for part in xr.broadcast(*(dataset[key] for key in (*names, value)))],
            4326,
            value=value,
        )


@pytest.mark.parametrize(
    ("name", "value", "owners"),
    [
        ("wild/netcdf/Station.nc", "atmp", "rowSize"),
        ("wild/netcdf/profile-Indexed-Ragged-MultipleProfiles-H.3.5.nc", "temperature", "parentIndex"),
        ("ocean3d_wod/ind199105_ctd.nc", "Temperature", "Temperature_row_size"),
    ],
)
def test_netcdf_ragged(name, value, owners):
    with netCDF4.Dataset(path := field_data(name)) as dataset:
        link = np.ma.filled(dataset[owners][:], 0)
        link = link if "Index" in owners else np.repeat(np.arange(len(link)), link)
        x, y = (
            dataset[key][:][link]
            for key in (("lon", "lat") if "lon" in dataset.variables else ("longitude", "latitude"))
        )
        check(path, [x, y, dataset[value][:]], 4326, value=value)
