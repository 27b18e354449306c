"""`sample --step`, against shapely's and pyproj's own distances and against planes."""

import io
import json
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely
from pyproj import Geod, Transformer
from shapely import LineString, MultiLineString

import shepgrid
from tests.support import error, lattice, raster, run, table, vector_file

UTM, FEET = "EPSG:32613", "EPSG:2232"
BENT = LineString([(0, 0), (3, 4), (3, 1.5)])
QUICK = "--method nearest"
WGS84 = Geod(ellps="WGS84")


@pytest.fixture
def plane():
    x, y, v = lattice()
    return table(x=x, y=y, v=v)


def wkt(*lines, **fields):
    return table("lines.csv", **fields, wkt=[str(line) for line in lines])


def section(*parts):
    return pd.read_csv(io.StringIO(run("sample", *parts).stdout))


def corners(x, y, names="x y"):
    """Stations at the corners of a box, for the tests that are only about where the rows lie."""
    east, north = names.split()
    return table(**{east: np.repeat(x, 2), north: np.tile(y, 2), "v": [1, 2, 3, 4]})


def test_rows_lie_at_each_step_and_at_both_ends(plane):
    found = section(plane, "--step 2 --at", wkt(BENT, name=["A"]))
    assert list(found) == ["name", "x", "y", "distance", "estimate"]
    assert found["distance"].tolist() == [0, 2, 4, 6, 7.5]
    places = shapely.get_coordinates(shapely.line_interpolate_point(BENT, found["distance"]))
    assert found[["x", "y"]].to_numpy() == pytest.approx(places, abs=1e-12)
    assert found["estimate"].to_numpy() == pytest.approx(places @ [1, 10], abs=1e-6)


@pytest.mark.parametrize(("end", "step", "expected"), [(0.3, 0.1, [0, 0.1, 0.2, 0.3]), (2.1, 0.7, [0, 0.7, 1.4, 2.1])])
def test_rounding_adds_no_row_beside_the_end(plane, end, step, expected):
    assert (
        section(plane, QUICK, "--step", step, "--at", wkt(LineString([(0, 0), (end, 0)])))["distance"].tolist()
        == expected
    )


def test_parts_run_on_and_only_a_gap_gives_two_rows(plane):
    parts = MultiLineString([[(0, 0), (1.5, 0)], [(1.5, 0), (1.5, 0), (2.5, 0)], [(0, 3), (1, 3)]])
    result = run("sample", plane, QUICK, "--step 1 --at", wkt(parts))
    rows = pd.read_csv(io.StringIO(result.stdout))[["distance", "x", "y"]].to_numpy().tolist()
    assert rows == [[0, 0, 0], [1, 1, 0], [2, 2, 0], [2.5, 2.5, 0], [2.5, 0, 3], [3, 0.5, 3], [3.5, 1, 3]]
    assert "parts that do not join" in result.stderr


def test_lines_are_numbered_only_if_their_fields_do_not_tell_them_apart(plane):
    lines = LineString([(0, 0), (1, 0)]), LineString([(0, 1), (2, 1)])
    assert section(plane, QUICK, "--step 1 --at", wkt(*lines))["line"].tolist() == [1, 1, 2, 2, 2]
    alike = section(plane, QUICK, "--step 1 --at", wkt(*lines, line=["a", "a"], distance=[7, 7]))
    assert list(alike) == ["input_line", "input_distance", "line", "x", "y", "distance", "estimate"]
    named = section(plane, QUICK, "--step 1 --at", vector_file("lines.shp", lines, label=["a", "b"]))
    assert "line" not in named
    assert "".join(named["label"]) == "aabbb"


@pytest.mark.parametrize("east", [-179.0, 181.0])
def test_lon_lat_lines_cross_the_antimeridian_in_metres_on_the_ellipsoid(east):
    stations = corners([178, -178], [59, 62], "lon lat")
    found = section(stations, QUICK, "--step 20km --at", wkt(LineString([(179, 60), (east, 61)])))
    bearing, _, length = WGS84.inv(179, 60, east, 61)
    assert found["distance"].to_numpy() == pytest.approx([*range(0, int(length), 20_000), length], abs=1e-6)
    bearings, _, lengths = WGS84.inv([179] * len(found), [60] * len(found), found["x"], found["y"])
    assert lengths == pytest.approx(found["distance"].to_numpy(), abs=1e-6)
    assert np.array(bearings[1:]) == pytest.approx(bearing)
    assert (found["x"].min() < 0, found["x"].max() > 180) == (east < 0, east > 0)


def test_a_line_that_is_cut_at_the_antimeridian_is_whole():
    halves = MultiLineString([[(179, 0), (180, 0)], [(-180, 0), (-179, 0)]])
    found = section(corners([178, -178], [-1, 1], "lon lat"), QUICK, "--step 100km --at", wkt(halves))
    assert found["distance"].to_numpy() == pytest.approx([0, 1e5, 2e5, np.radians(2) * WGS84.a])


def test_a_step_with_a_unit_is_converted_to_feet():
    stations, line = corners([3e6, 3.01e6], [1.7e6, 1.71e6]), wkt(LineString([(3e6, 1.7e6), (3.007e6, 1.7e6)]))
    report = run("sample", stations, QUICK, "--src-crs", FEET, "--step 1km --json -o a.csv --at", line).stdout
    assert pd.read_csv("a.csv")["distance"].to_numpy() == pytest.approx([0, 3937 / 1.2, 3937 / 0.6, 7000])
    assert json.loads(report)["units"] == {"distance": "ft"}


def test_a_line_in_another_crs_keeps_its_course_and_is_measured_in_that_of_the_points():
    stations = corners([2e5, 8e5], [4.2e6, 4.6e6])
    line = LineString([(2.2e6, 1.3e6), (3.9e6, 1.9e6)])
    found = section(stations, QUICK, "--src-crs", UTM, "--step 5000 --at", vector_file("a.gpkg", [line], FEET))
    assert shapely.distance(line, shapely.points(found["x"], found["y"])).max() < 1e-6
    x, y = Transformer.from_crs(FEET, UTM, always_xy=True).transform(found["x"], found["y"])
    assert np.hypot(np.diff(x), np.diff(y)) == pytest.approx(np.diff(found["distance"]), abs=0.01)
    assert found["distance"][1] == 5000
    assert found["estimate"].tolist() == (1 + 2 * (x > 5e5) + (y > 4.4e6)).tolist()


def test_geojson_for_points_with_no_crs_is_taken_as_it_stands():
    Path("a.geojson").write_text(shapely.to_geojson(LineString([(500, 500), (900, 800)])))
    assert section(corners([0, 1000], [0, 1000]), QUICK, "--step 300 --at a.geojson")["distance"].tolist() == [
        0,
        300,
        500,
    ]


@pytest.mark.parametrize("heading", ["", "wkt\n"])
def test_a_file_of_bare_wkt_is_read(plane, heading):
    Path("a.wkt").write_text(f"{heading}LINESTRING (0 0, 1 0)\n\nLINESTRING(0 1,2 1)\n")
    assert section(plane, QUICK, "--step 9 --at a.wkt")["estimate"].tolist() == [0, 1, 10, 12]


def test_two_columns_of_lines_are_refused(plane):
    assert "both 'old' and 'wkt'" in error("sample", plane, "--step 1 --at", wkt(BENT, old=[BENT.wkt]))


KML = """<kml><Document><Placemark><name>pin</name><Point><coordinates>0,0</coordinates></Point></Placemark>
<Placemark><name>A</name><LineString><coordinates>0,0,0 0.5,0,0 1,0,0</coordinates></LineString></Placemark>
</Document></kml>"""
GPX = """<gpx><wpt lon="0" lat="0"/><trk><name>A</name><trkseg><trkpt lon="0" lat="0"/><trkpt lon="0.5" lat="0"/>
<trkpt lon="1" lat="0"/></trkseg></trk></gpx>"""


@pytest.mark.parametrize("text", [KML, GPX], ids=["kml", "gpx"])
def test_a_path_is_found_beside_its_pins(text):
    Path("path.xml").write_text(text)
    found = section(corners([0, 1], [-1, 1], "lon lat"), QUICK, "--step 100km --at path.xml")
    assert found["distance"].to_numpy() == pytest.approx([0, 1e5, np.radians(1) * WGS84.a])
    assert set(found.iloc[:, 0]) == {"A"}


@pytest.fixture
def volume():
    x, y, z = np.random.default_rng(1).uniform(0, 4, (3, 60))
    return table(x=x, y=y, elev=z, v=x + 10 * y - 3 * z)


def test_heights_come_from_the_levels_the_dem_or_the_line(volume):
    line = wkt(LineString([(1, 1, 1), (3, 1, 3)]))
    sliced = section(volume, "--step 1 --levels 3,2 --at", line)
    assert sliced[["distance", "z"]].to_numpy().tolist() == [[0, 3], [0, 2], [1, 3], [1, 2], [2, 3], [2, 2]]
    own = section(volume, "--z elev --step 1 --at", line)
    assert own["z"].tolist() == [1, 2, 3]
    draped = section(volume, "--z elev --step 1 --at", line, "--dem", raster("dem.tif", np.full((4, 4), 2.5)))
    for found in (sliced, own, draped.assign(z=2.5)):
        assert found["estimate"].to_numpy() == pytest.approx((found["x"] + 10 - 3 * found["z"]).to_numpy(), abs=1e-3)


def test_a_section_has_the_values_of_its_points_whatever_is_asked():
    x, y, noise = np.random.default_rng(2).uniform(0, 4, (3, 30))
    stations = table(x=x, y=y, base=x + noise, top=x + y + noise)
    roof = raster("roof.tif", np.full((4, 4), 20.0))
    mask = vector_file("mask.gpkg", [shapely.box(0, 0, 2, 4)])
    flags = stations, "--value base --value top --ordered --percentile 90 --members 2 --upper", roof, "--mask", mask
    found = section(*flags, "--step 0.5 --at", wkt(BENT))
    at_points = section(*flags, "--at", table("at.csv", x=found["x"], y=found["y"]))
    pd.testing.assert_frame_equal(found.drop(columns="distance"), at_points)
    assert found["estimate_top"].isna().tolist() == (found["x"] > 2).tolist()


def test_a_series_repeats_each_line_unless_it_has_a_time():
    days = ["2020-01-01", "2020-01-02"]
    stations = table(x=[0, 4, 0, 4], y=[0, 1, 0, 1], date=np.repeat(days, 2), v=[1, 2, 3, 4])
    line = LineString([(0, 0), (4, 0)])
    every = section(stations, QUICK, "--step 4 --at", wkt(line))
    assert (every["time"].tolist(), every["estimate"].tolist()) == (np.repeat(days, 2).tolist(), [1, 2, 3, 4])
    dated = section(stations, QUICK, "--step 4 --at", wkt(line, line, date=days[::-1]))
    assert dated["estimate"].tolist() == [3, 4, 1, 2]


def test_lines_far_from_the_points_and_features_without_one_get_a_notice(plane):
    lines = wkt("LINESTRING (90 90, 91 90)", "POINT (1 1)", name=["a", "b"])
    notices = run("sample", plane, QUICK, "--step 1 --at", lines).stderr
    assert "far from every point" in notices
    assert "left out 1 feature with no line (line 3)" in notices
    assert "far from" not in run("sample", plane, QUICK, "--step 1 --at", wkt(BENT)).stderr


@pytest.mark.parametrize(
    ("shape", "flags", "code", "words"),
    [
        (BENT, "", 1, "add --step LENGTH"),
        (BENT, "--levels 1,2", 2, "needs --step"),
        (BENT, "--plot a.png", 2, "with --step"),
        (BENT, "--step 0", 2, "a length above 0"),
        (BENT, "--step 1km", 2, "no known unit"),
        (BENT, "--step 1e-9", 2, "over the limit of 5,000,000"),
        (BENT, "--step 1e-320", 2, "over the limit of 5,000,000"),
        (BENT, "--step 1 --z x --x y --y v --value v", 2, "has no heights"),
        (BENT, "--step 1 --dims 1 --x x --value v", 2, "a section needs a map"),
        (BENT, "--step 1 -o a.nc", 2, "End the name in .csv"),
        (BENT, "--step 1 --plot a.gif", 2, "End the name in .png"),
        (BENT, "--step 50 --src-crs EPSG:4326", 2, "is in degrees here"),
        (shapely.Point(1, 1), "--step 1", 1, "has no lines for --step"),
        (shapely.box(0, 0, 1, 1), "--step 1", 1, "has polygons"),
        (LineString([(1, 1), (1, 1)]), "--step 1", 1, "feature 1 has no length"),
        (LineString([(1, 1), (np.inf, 1)]), "--step 1", 1, "a vertex that is missing"),
        (LineString([(0, 0), (180, 0)]), "--step 9km --src-crs EPSG:4326", 1, "opposite points"),
        (LineString([(0, 0), (5e5, 4e6)]), "--step 9km --src-crs EPSG:4326", 1, "is no longitude and latitude"),
    ],
)
def test_bad_requests_are_refused_before_the_fit(plane, monkeypatch, shape, flags, code, words):
    monkeypatch.delattr("shepgrid.gridding.inputs.Inputs.fitter")
    assert words in error("sample", plane, "--at", vector_file("a.gpkg", [shape]), flags, code=code)


def test_a_line_over_the_edge_of_the_projection_is_refused():
    line = vector_file("a.gpkg", [LineString([(179.5, 0), (-179.6, 0)])], "EPSG:4326")
    stations = corners([1.9e7, 2e7], [-2e4, 3e4])
    assert "runs off the map" in error("sample", stations, "--src-crs EPSG:3857 --step 1km --at", line)


def test_python_takes_shapely_lines_and_frames(plane):
    keywords = {"step": 5, "method": "nearest", "src_crs": UTM}
    bare = shepgrid.sample(plane, BENT, **keywords)
    assert bare.to_dict("list") == {"x": [0, 3, 3], "y": [0, 4, 1.5], "distance": [0, 5, 7.5], "estimate": [0, 43, 13]}
    assert bare.attrs["units"] == {"distance": "m"}
    assert shepgrid.sample(plane, [BENT, BENT], **keywords)["line"].tolist() == [1, 1, 1, 2, 2, 2]
    lines = gpd.GeoDataFrame({"rank": [7, 8]}, geometry=[None, BENT], index=["a", "b"], crs=UTM)
    for at in (lines, lines.geometry, lines.to_wkt()):
        found = shepgrid.sample(plane, at, **keywords)
        assert found.index.tolist() == ["b"] * 3
        assert found[list(bare)].to_dict("list") == bare.to_dict("list")
    assert list(found) == ["rank", *bare]
    found = shepgrid.sample(plane, lines, **keywords)
    assert (found.crs, found["rank"].dtype, found.geometry.y.tolist()) == (lines.crs, np.int64, [0, 4, 1.5])
    assert lines.geometry["b"] == BENT
    with pytest.raises(shepgrid.ShepgridError, match="need step="):
        shepgrid.sample(plane, BENT)
