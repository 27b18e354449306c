"""The files of --barrier and --breakline."""

from pathlib import Path

import numpy as np
import pytest
import shapely
from pyproj import CRS, Transformer
from shapely import LineString, Point, Polygon, box

from shepgrid.errors import ShepgridError, UsageError
from shepgrid.options.barriers import breaklines_of, line_sources
from shepgrid.readers.barriers import read_barriers, read_breakline
from tests.support import vector_file

BOX = 0, 0, 10, 10
FAULT = LineString([(1, 1), (4, 5.5), (9, 6)])
LON_LAT, UTM = CRS(4326), CRS(32633)


def walls(given, crs=None, near=BOX):
    return read_barriers(line_sources(given), crs, near)


def valued(lines, value):
    return read_breakline(*breaklines_of((lines, value)), None, BOX).edges


def text_file(name, text):
    Path(name).write_text(text, newline="")
    return name


def length(edges):
    return np.linalg.norm(edges[:, 1, :2] - edges[:, 0, :2], axis=1).sum()


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("f.csv", 'name,WKT\nmain,"LINESTRING (1 1, 4 5.5, 9 6)"\n'),
        ("f.csv", "geometry;name\r\nMULTILINESTRING ((9 6,4 5.5),(4 5.5,1 1));main\r\n"),
        ("f.wkt", "LINESTRING (1 1, 4 5.5, 9 6)\n"),
        ("f.bln", '3,1 "main"\n1,1\n4,5.5\n9,6\n'),
        ("f.BLN", "3;0\r\n1;1\r\n4;5,5\r\n9;6\r\n\r\n"),
        ("f.bln", "3\n1 1 7\n4  5.5 7\n9, 6, 7"),
    ],
)
def test_a_line_is_the_same_in_every_text_format(name, text):
    assert sorted(walls(text_file(name, text)).lines.tolist()) == [[[1, 1], [4, 5.5]], [[4, 5.5], [9, 6]]]


def test_order_direction_and_repeats_change_nothing():
    shapes = [FAULT, LineString([(0, 9), (3, 8)]), box(5, 0, 6, 1), box(6, 0, 7, 1), box(8, 8, 9, 9)]
    others = [*shapely.reverse(shapes[::-1]), FAULT]
    assert np.array_equal(walls(shapes).edges, walls(others).edges)
    assert length(walls(others).edges) == pytest.approx(FAULT.length + np.sqrt(10) + 6 + 4)


def test_a_polygon_that_crosses_itself_is_repaired(caplog):
    assert shapely.area(walls(Polygon([(0, 0), (2, 2), (2, 0), (0, 2)])).land).tolist() == [1, 1]
    assert "Repaired 1 polygon" in caplog.text


def test_a_file_with_lines_and_polygons_in_layers_needs_one_named():
    vector_file("both.gpkg", [FAULT], "EPSG:32633", "faults")
    vector_file("both.gpkg", [box(0, 0, 1, 1)], "EPSG:32633", "land")
    with pytest.raises(ShepgridError, match="has the layers"):
        walls("both.gpkg")
    assert len(walls("both.gpkg:faults", UTM).lines) == 2


def test_a_long_edge_bends_with_the_projection():
    vector_file("parallel.gpkg", [LineString([(12, 60), (18, 60)])], "EPSG:4326")
    middles = walls("parallel.gpkg", UTM, (4e5, 6.6e6, 6e5, 6.7e6)).lines.mean(axis=1)
    _, latitudes = Transformer.from_crs(UTM, LON_LAT, always_xy=True).transform(*middles.T)
    assert np.abs(latitudes - 60).max() < 1e-6  # a decimetre. Undivided, it would be 4 km off


def test_the_worlds_land_keeps_its_inside_on_a_local_map():
    vector_file("world.gpkg", [box(-160, -80, 15, 80), box(100, -10, 179, 10)], "EPSG:4326")
    land = shapely.union_all(walls("world.gpkg", UTM, (4e5, 5e6, 6e5, 5.2e6)).land)
    assert shapely.contains_xy(land, [499_990, 1e5, 500_010, 9e5], 5.1e6).tolist() == [True, True, False, False]


def test_land_that_is_cut_at_the_antimeridian_is_joined_there():
    vector_file("fiji.gpkg", [box(179, -17, 180, -16), box(-180, -17, -179, -16)], "EPSG:4326")
    (island,) = walls("fiji.gpkg", LON_LAT, (178, -18, 182, -15)).land
    assert island.bounds == (179, -17, 181, -16)


@pytest.mark.parametrize(
    ("name", "text", "problem"),
    [
        ("f.csv", "x,y\n1,2\n3,4\n", "has no lines or polygons"),
        ("f.csv", "wkt\nPOINT (1 2)\n", "has 1 point"),
        ("f.csv", 'wkt\n"LINESTRING (1 2, 3 4)"\n"LINESTRING (1 2, 3"\n', "line 3, column 'wkt'"),
        ("f.csv", 'wkt\n"LINESTRING (1 2, 1 2)"\n', "no line with a length"),
        ("f.bln", "3,1\n1,1\n4,5\n", "3 vertices are announced, and 2 follow"),
        ("f.bln", "2,1\n1,1\n4,5\n6.5,7\n", "line 4: '6.5,7' is not a count"),
        ("f.bln", "2,1\n1,1\n4,x\n", "line 3: '4,x' is not x,y"),
    ],
)
def test_bad_files(name, text, problem):
    with pytest.raises(ShepgridError, match=problem):
        walls(text_file(name, text))


def test_metres_are_not_taken_for_degrees():
    with pytest.raises(ShepgridError, match="has no CRS that fits"):
        walls(LineString([(5e5, 5e6), (6e5, 5e6)]), LON_LAT)


def test_too_many_vertices(monkeypatch):
    monkeypatch.setattr("shepgrid.readers.formats.linework.MOST_VERTICES", 2)
    with pytest.raises(ShepgridError, match="over the limit of 2 vertices"):
        walls(FAULT)


def test_a_breakline_has_a_number_a_field_or_its_heights():
    vector_file("b.gpkg", [LineString([(3, 0, 8), (0, 0, 5)])], level=[2.5], z=[99])
    assert [valued("b.gpkg", value)[0, :, 2].tolist() for value in ("-4", "LEVEL", "Z")] == [
        [-4, -4],
        [2.5, 2.5],
        [5, 8],
    ]
    vector_file("flat.gpkg", [FAULT], z=[99])
    assert (valued("flat.gpkg", "z")[..., 2] == 99).all()


def test_a_lake_in_two_sheets_has_one_shore_and_keeps_its_islands():
    west = Polygon(box(0, 0, 5, 10).exterior, [box(1, 1, 2, 2).exterior])
    assert length(valued([west, box(5, 0, 10, 10), box(7, 7, 9, 9)], 0)) == 40 + 4 + 8


@pytest.mark.parametrize(
    ("value", "problem"),
    [
        ("z", "has no Z"),
        ("depth", "no column 'depth'"),
        ("label", "'a' is not a number"),
        ("level", "no 'level' in feature 2"),
    ],
)
def test_a_breakline_without_a_value(value, problem):
    vector_file("b.gpkg", [FAULT, FAULT.reverse()], label=np.array(["a", "b"], object), level=[1, np.nan])
    with pytest.raises(ShepgridError, match=problem):
        valued("b.gpkg", value)


@pytest.mark.parametrize("given", [FAULT, (FAULT, "nan"), ("b.shp", "--positive"), [(FAULT, 0), FAULT], (7, 0)])
def test_breaklines_come_in_pairs(given):
    with pytest.raises(UsageError):
        breaklines_of(given)


def test_points_are_no_barrier():
    with pytest.raises(ShepgridError, match=r"has 1 point \(index 1\)"):
        walls([FAULT, Point(0, 0)])
