"""Files of lines, as contours and soundings come."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import rasterio
import shapely

from shepgrid.readers.tables.dataset import read_dataset
from tests.support import error, field_data, info, other_program, raster, read_options, run, table, vector_file

LEVELS, UTM = [10.0, 20.0, 35.0], "EPSG:32632"
RAISED = np.array([shapely.LineString([(150 * n, 0, z), (150 * n, 3000, z)]) for n, z in enumerate(LEVELS)])
FLAT = shapely.force_2d(RAISED)
EXPECTED = [(150 * n, y, z) for n, z in enumerate(LEVELS) for y in range(0, 3001, 50)]


def rows_of(source, **options):
    points = read_dataset(source, read_options(**options)).variables[0]
    return sorted(map(tuple, np.column_stack([points.coordinates, points.values]).round(6).tolist()))


def geojson(*shapes):
    """Each feature's value is its number."""
    features = [
        {"type": "Feature", "properties": {"v": n}, "geometry": shape and {"type": shape[0], "coordinates": shape[1]}}
        for n, shape in enumerate(shapes, 1)
    ]
    Path("lines.json").write_text(json.dumps({"type": "FeatureCollection", "features": features}))
    return "lines.json"


@pytest.mark.parametrize("suffix", ["shp", "gpkg", "geojson", "csv"])
@pytest.mark.parametrize(
    ("shapes", "fields"),
    [(FLAT, {"elev": LEVELS}), (RAISED, {}), (RAISED, {"elev": LEVELS}), (RAISED, {"Contour": LEVELS})],
    ids=["field", "Z", "elevation and Z", "field and Z"],
)
def test_the_value_is_a_field_or_z(suffix, shapes, fields):
    fields = {"ID": [0, 1, 2], "line": [7, 8, 9], "Shape_Leng": [3000.0] * 3, **fields}
    if suffix == "csv":
        path = table(WKT=shapely.to_wkt(shapes), **fields)
    else:
        path = vector_file(f"contours.{suffix}", shapes, UTM, **fields)
    assert rows_of(path) == EXPECTED


def test_the_notice_counts_lines_vertices_and_added_points():
    notices = run("info", vector_file("a.shp", RAISED, UTM, ID=[0, 1, 2])).stderr
    assert "3 lines with 6 distinct vertices; added 177 points" in notices


def test_a_height_beside_another_field_is_a_question():
    assert "any of elev, kind" in error("info", vector_file("a.shp", FLAT, elev=LEVELS, kind=[1, 2, 1]))
    assert "any of depth, z" in error("info", vector_file("b.shp", RAISED, depth=np.negative(LEVELS)))
    assert "no value column" in error("info", vector_file("c.shp", FLAT, ID=[0, 1, 2]))
    assert rows_of(vector_file("d.shp", RAISED, elev=[10, np.nan, 35])) == EXPECTED


def test_parts_are_not_joined_and_points_may_be_among_the_lines():
    parts = [[[0, 0], [0, 1]], [[0, 3], [0, 4]]]
    rows = rows_of(geojson(("MultiLineString", parts), ("Point", [5, 5]), ("MultiPoint", [[7, 0], [7, 9]])))
    assert [row for row in rows if row[2] > 1] == [(5, 5, 2), (7, 0, 3), (7, 9, 3)]
    assert len(rows) > 20
    assert not any(1 < y < 3 for _, y, _ in rows)


@pytest.mark.parametrize("z", [[], [7]])
def test_lone_vertices_are_used_and_empty_shapes_counted(z):
    parts = [[[3, 4, *z]], [[5, 6, *z], [5, 7, *z]], [[8, 9, *z]]]
    path = geojson(("LineString", [[1, 2, *z]]), ("LineString", []), None, ("MultiLineString", parts))
    assert {(1, 2, 1), (3, 4, 4), (5, 6, 4), (5, 7, 4), (8, 9, 4)} < set(rows_of(path, value="v"))
    assert info(path, "--value v")["skipped"] == {"no x": 2}


def test_geometries_that_are_all_malformed_are_named_as_the_cause():
    assert "no geometry that can be read" in error("info", geojson(("LineString", [["1", "2"], ["3", "4"]])))


def test_wkt_of_every_kind():
    cells = ["POINT (1 2)", "linestring(3 4)", "LINESTRING EMPTY", "", "MULTILINESTRING ((5 6),(7 8,7 9))"]
    path = table(shape=[*cells, "LINESTRING M (9 0 77, 9 1 88)"], v=range(6))
    assert {(1, 2, 0), (3, 4, 1), (5, 6, 4), (7, 8, 4), (7, 9, 4), (9, 1, 5)} < set(rows_of(path))
    assert info(path)["skipped"] == {"no x": 2}
    assert "line 7, column 'shape'" in error("info", table(shape=[*cells, "LINESTRING (1 2, 3"], v=range(6)))


@pytest.mark.parametrize("row", ['"{}",{}', "{};{}", "{}\t{}", "{}|{}", '"{}" {}', '"{}"'])
def test_the_commas_and_spaces_of_wkt_part_no_fields(row):
    dense = shapely.force_3d(shapely.segmentize(FLAT, 50), LEVELS)  # before 3.12, GEOS gives new vertices no Z
    lines = [row.format(line.wkt, z) for line, z in zip(dense, LEVELS, strict=True)]
    Path("lines.txt").write_text("\n".join([row.format("WKT", "elev"), *lines, ""]))
    assert rows_of("lines.txt") == EXPECTED


def test_wkt_lines_yield_to_other_coordinates():
    expected = [(1, 4, 10), (2, 6, 20), (3, 5, 35)]
    assert rows_of(table(WKT=shapely.to_wkt(FLAT), x=[1, 2, 3], y=[4, 6, 5], v=LEVELS)) == expected
    assert rows_of(table(WKT=shapely.to_wkt(FLAT), a=[1, 2, 3], b=[4, 6, 5], v=LEVELS), x="a", y="b") == expected


def test_a_geodataframe():
    geopandas = pytest.importorskip("geopandas")
    lines = geopandas.GeoDataFrame({"ID": [1, 2, 3]}, geometry=RAISED, crs=UTM)
    assert rows_of(lines) == EXPECTED
    assert read_dataset(lines, read_options()).variables[0].crs.to_epsg() == 32632
    points = geopandas.GeoDataFrame({"elev": [5, 6]}, geometry=shapely.points([(1, 2, 9), (3, 4, 9)]))
    assert rows_of(points) == [(1, 2, 5), (3, 4, 6)]


def test_a_layer_of_points_comes_before_lines_and_lines_before_polygons():
    vector_file("map.gpkg", shapely.buffer(FLAT, 9), UTM, "areas", v=LEVELS)
    assert rows_of(vector_file("map.gpkg", FLAT, UTM, "contours", v=LEVELS)) == EXPECTED
    assert rows_of(vector_file("map.gpkg", shapely.points([(1, 2)]), UTM, "spots", v=[3])) == [(1, 2, 3)]
    assert rows_of("map.gpkg", layer="contours") == EXPECTED
    assert "is a polygon. Give points or lines" in error("info map.gpkg --layer areas")
    assert "A mask needs polygons" in error("interpolate map.gpkg --mask map.gpkg:contours -o a.tif")


def test_lines_can_be_scored_against_but_not_sampled_at():
    x, y = (part.ravel() for part in np.meshgrid(np.linspace(0, 300, 7), np.linspace(0, 3000, 7)))
    plane, lines = table(x=x, y=y, v=10 + x / 15), vector_file("lines.shp", FLAT, v=[10, 20, 30])
    scores = json.loads(run("validate", plane, "--json --against", lines).stdout)["variables"]["v"]
    assert (scores["n"], scores["rmse"]) == (len(EXPECTED), pytest.approx(0, abs=0.01))
    for path in (lines, table("lines.csv", WKT=shapely.to_wkt(FLAT), v=LEVELS)):
        assert "points only" in error("sample", plane, "--at", path)


def test_too_many_fields_for_the_vertices_are_refused(monkeypatch):
    monkeypatch.setattr("shepgrid.readers.formats.shapes.MOST_CELLS", 11)
    assert "6 vertices with 2 fields each" in error("info", vector_file("a.shp", FLAT, ID=[0, 1, 2], v=LEVELS))


@pytest.mark.parametrize("flags", ["-a elev", "-3d", "-3d -a height"])
def test_what_gdal_contour_writes(flags):
    x, y = np.meshgrid(np.arange(-30, 31.0), np.arange(-30, 31.0))
    cone = raster("cone.tif", 5 * np.hypot(x, y), west=-30.5, north=30.5)
    other_program("gdal_contour -fl 40 -fl 80 -fl 120", flags, cone, "contours.shp")
    x, y, z = np.array(rows_of("contours.shp")).T
    assert set(z) == {40, 80, 120}
    np.testing.assert_allclose(5 * np.hypot(x, y), z, atol=0.2)
    run("interpolate contours.shp --duplicates error --size 4 4 -o grid.tif")


def test_real_contours_lie_on_their_dem():
    folder = field_data("contours_eberg")
    points = read_dataset(folder / "contours.geojson", read_options()).variables[0]
    vertices = pd.read_csv(folder / "vertices.csv")[["x", "y"]].to_numpy()
    assert set(map(tuple, vertices)) <= set(map(tuple, points.coordinates))
    assert len(points) < 2 * len(vertices)
    with rasterio.open(folder / "dem.tif") as dem:
        ground = dem.read(1)[rasterio.transform.rowcol(dem.transform, *points.coordinates.T)]
    assert np.std(ground - points.values) < 2.5
