import json
import sqlite3
from contextlib import closing
from pathlib import Path

import geopandas
import pytest
import shapely

from shepgrid.readers.tables.dataset import read_dataset
from tests.support import error, info, read_options, table, vector_file

PLACES, V = shapely.points([0, 80, 0], [0, 0, 80]), [1.0, 2, 3]


def frame(crs):
    return geopandas.GeoDataFrame({"station": list("abc"), "v": V}, geometry=PLACES, crs=crs)


def geojson(crs):
    Path("p.geojson").write_text(json.dumps(frame(None).__geo_interface__ | {"crs": crs}))
    return "p.geojson"


def parquet(crs):
    frame(crs).to_parquet("p.parquet")
    return "p.parquet"


def broken_prj():
    path = vector_file("p.shp", PLACES, "EPSG:4326", v=V)
    Path("p.prj").write_text('PROJCS["half')
    return path


def changed_geopackage(*statements):
    path = vector_file("p.gpkg", PLACES, "EPSG:32633", v=V)
    with closing(sqlite3.connect(path)) as database:
        database.executescript(";".join(statements))
    return path


SOURCES = {
    "broken definition": lambda: changed_geopackage(
        "UPDATE gpkg_spatial_ref_sys SET definition = 'PROJCS[\"half', organization = 'us' WHERE srs_id = 32633"
    ),
    "geocentric GeoPackage": lambda: vector_file("p.gpkg", PLACES, "EPSG:4978", v=V),
    "geocentric FlatGeobuf": lambda: vector_file("p.fgb", PLACES, "EPSG:4978", v=V),
    "geocentric GeoParquet": lambda: parquet(4978),
    "geocentric GeoDataFrame": lambda: frame(4978),
    "broken .prj": broken_prj,
    "unknown name": lambda: geojson({"type": "name", "properties": {"name": "the mine's grid"}}),
    "link": lambda: geojson({"type": "link", "properties": {"href": "absent.prj"}}),
    "another": lambda: vector_file("p.gpkg", PLACES, "EPSG:4326", v=V),
}


@pytest.mark.parametrize("kind", SOURCES)
def test_src_crs_overrides_whatever_is_stated(kind):
    source = SOURCES[kind]()
    (points,) = read_dataset(source, read_options(src_crs="EPSG:32612")).variables
    assert points.crs.to_epsg() == 32612
    assert sorted(points.coordinates.tolist()) == [[0, 0], [0, 80], [80, 0]]
    assert read_dataset(source, read_options(src_crs="none")).variables[0].crs is None


def test_it_overrides_the_stations_too_and_is_advised():
    path = parquet(4978)
    assert "--src-crs" in error("info", path, code=2)
    assert info(table(station=list("abc"), rain=V), "--stations", path, "--src-crs EPSG:32612")["crs"] == "EPSG:32612"


@pytest.mark.parametrize("number", [0, -1])
def test_a_geopackage_may_say_that_it_has_no_crs(number):
    tables = "gpkg_contents", "gpkg_geometry_columns"
    path = changed_geopackage(*(f"UPDATE {name} SET srs_id = {number}" for name in tables))
    assert info(path)["crs"] is None
