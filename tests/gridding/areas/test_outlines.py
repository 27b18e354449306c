"""Polygons as users have them."""

import json
from pathlib import Path

import numpy as np
import pytest
import shapely
from shapely import Polygon, box

from shepgrid.commands.average import average_surface
from shepgrid.errors import UsageError
from shepgrid.options import AreaOptions, FitOptions, Request
from shepgrid.readers.formats.repair import polygons_of
from tests.support import SAMPLES, STATIONS, error, lattice, run, table, vector_file

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")

PLANE = "average points.csv --method mqs --over"
DENVER = box(-105.2, 39.5, -104.7, 40)


@pytest.fixture(autouse=True)
def _plane(_own_folder):
    x, y, value = lattice()
    table(x=x, y=y, value=value)


def geojson(*shapes, **fields):
    features = [
        {
            "type": "Feature",
            "properties": {field: cells[index] for field, cells in fields.items()},
            "geometry": None if shape is None else shapely.geometry.mapping(shape),
        }
        for index, shape in enumerate(shapes)
    ]
    Path("areas.geojson").write_text(json.dumps({"type": "FeatureCollection", "features": features}))
    return "areas.geojson"


def rows(result):
    lines = [line.split(",") for line in result.stdout.splitlines()[1:]]
    return [(name, round(float(mean), 6) if mean else None, float(covered)) for name, mean, covered in lines]


def test_features_that_share_a_name_are_one_area_and_names_stay_text():
    shapes = box(0, 0, 2, 1), box(0, 0, 1, 1), box(1, 0, 4, 1), box(0, 0, 1, 1), None
    result = run(PLANE, geojson(*shapes, name=["007", "=1+1", "007", "1e3", "lost"]), "--by NAME")
    assert result.stdout.startswith("name,mean,covered\n")
    assert rows(result) == [("007", 7, 1), ("'=1+1", 5.5, 1), ("1e3", 5.5, 1), ("lost", None, 0)]
    assert "Skipped 1 polygon of areas.geojson (feature 5)" in result.stderr
    assert "No mean for 1 polygon (lost)" in result.stderr


def test_a_numeric_name_and_a_field_called_mean():
    result = run(PLANE, geojson(box(0, 0, 1, 1), mean=[7120012340]), "--by mean")
    assert result.stdout.startswith("input_mean,mean,covered\n7120012340,")


def test_a_bow_tie_is_repaired_and_parts_that_overlap_count_once():
    overlapping = shapely.MultiPolygon([box(0, 0, 2, 1), box(1, 0, 4, 1)])
    with_a_line = shapely.GeometryCollection([box(0, 0, 1, 1), shapely.LineString([(0, 0), (3, 3)])])
    result = run(PLANE, geojson(Polygon([(0, 0), (4, 2), (4, 0), (0, 2)]), overlapping, with_a_line))
    assert rows(result) == [("1", 12, 1), ("2", 7, 1), ("3", 5.5, 1)]
    assert "Repaired 1 polygon of areas.geojson (feature 1)" in result.stderr


def test_a_hole_across_the_antimeridian():
    table(lon=[175, -175], lat=[0, 0], value=[0, 1])
    shape = Polygon(box(170, -1, -170, 1).exterior, [box(179, -0.5, -175, 0.5).exterior])
    result = run("average points.csv --method nearest --over", geojson(shape))
    assert rows(result)[0][1] == pytest.approx(15 / 34, rel=1e-4)
    assert "to cross the antimeridian" in result.stderr


@pytest.mark.parametrize(
    ("shapes", "flags", "words"),
    [
        ([shapely.Point(-105, 39)], "", "feature 1 is a point. --over needs polygons"),
        ([DENVER, DENVER.boundary], "", "feature 2 is a linestring"),
        ([DENVER], "--by basin", "no column 'basin' for --by. Its columns are: name."),
        ([box(10, 40, 11, 41)], "", "nowhere near the stations"),
        ([box(39, -105, 40, -104)], "", "Check the order of x and y"),
        ([box(5e5, 44e5, 6e5, 45e5)], "", "no CRS that fits"),
        ([Polygon([(-105, 39), (-104, 39), (-103, 39)])], "", "no polygon with an area"),
        ([None], "", "no polygon with an area"),
    ],
)
def test_bad_polygons_are_refused(shapes, flags, words):
    assert words in error("average", STATIONS, "-o out.csv --over", geojson(*shapes, name="ab"), flags)


def test_other_bad_input():
    assert "has no CRS" in error("average", STATIONS, "--over", vector_file("bare.shp", [DENVER]))
    assert "has no polygons" in error("average", STATIONS, "--over points.csv")
    assert "Cannot read" in error("average", STATIONS, "--over absent.shp")
    assert "Give --dem" in error("average", STATIONS, "--z elev_m --over", geojson(DENVER), code=2)
    assert "1D curve" in error("average", SAMPLES / "flue_gas.csv", "--over areas.geojson", code=2)


def test_too_many_means_are_refused_before_any_shape_is_looked_at(monkeypatch):
    monkeypatch.setattr("shepgrid.commands.average.MOST_MEANS", 2)
    shapes = box(0, 0, 1, 1), box(1, 0, 2, 1), shapely.Point(1, 1)
    assert "over the limit of 2 means" in error(PLANE, geojson(*shapes))
    assert len(rows(run(PLANE, geojson(*shapes[:2], shapes[0], name="aba"), "--by name"))) == 2


def test_polygons_are_found_in_nested_collections():
    inner = shapely.GeometryCollection([shapely.MultiPolygon([box(0, 0, 1, 1), box(3, 0, 4, 1)]), shapely.Point(2, 2)])
    shapes = np.array([None, shapely.GeometryCollection([inner, box(5, 0, 6, 1)]), Polygon(), box(7, 0, 8, 1)])
    parts, owners = polygons_of(shapes)
    assert shapely.bounds(parts)[:, 0].tolist() == [0, 3, 5, 7]
    assert owners.tolist() == [1, 1, 1, 3]


def test_a_long_polygon_is_near_if_any_of_it_is():
    assert "Far from" not in run(PLANE, geojson(box(-90, 0, 1, 1), box(0, 0, 90, 1))).stderr


def test_one_far_polygon_among_others_gets_a_notice():
    assert "Far from every station: 1 polygon (2)" in run(PLANE, geojson(box(0, 0, 1, 1), box(50, 0, 51, 1))).stderr


def test_a_geodataframe():
    geopandas = pytest.importorskip("geopandas")

    def means(over, by=None):
        request = Request(areas=AreaOptions(over=over, by=by), fit=FitOptions(method="nearest"))
        return {name: mean for name, mean, _ in average_surface(STATIONS, request).rows}

    frame, truth = geopandas.read_file(SAMPLES / "counties.geojson")[:4], means(SAMPLES / "counties.geojson", "fips")
    truth = {code: pytest.approx(truth[code]) for code in ("08001", "08003", "08005", "08007")}
    assert means(frame, "fips") == means(frame.set_index("fips").geometry, "fips") == truth
    in_utm = means(frame.segmentize(0.02).to_crs(32613))
    assert list(in_utm.values()) == pytest.approx(list(means(frame).values()), rel=1e-3)
    with pytest.raises(UsageError, match="a path or a GeoDataFrame"):
        means([DENVER])
