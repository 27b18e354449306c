"""Outlines land where PROJ puts them, and never streak across a map."""

from pathlib import Path

import numpy as np
import pytest
import shapely
from pyproj import CRS, Transformer

from shepgrid.errors import ShepgridError
from shepgrid.readers.outlines import read_outline
from tests.support import table

LON_LAT = CRS("EPSG:4326")


def geojson(shape):
    Path("outline.geojson").write_text(shapely.to_geojson(shape))
    return "outline.geojson"


def drawn(shape, x, y, crs=LON_LAT):
    lines = read_outline(geojson(shape)).on_map(np.array(x, float), np.array(y, float), crs)
    return shapely.MultiLineString(lines)


def test_a_parallel_bends_with_the_projection():
    polar = CRS("EPSG:3413")
    lines = drawn(shapely.LineString([(-90, 70), (0, 70)]), [-4e6, 4e6], [-4e6, 4e6], polar)
    radius = np.hypot(*Transformer.from_crs(LON_LAT, polar, always_xy=True).transform(0, 70))
    assert lines.length == pytest.approx(np.pi / 2 * radius, rel=1e-5)
    assert shapely.Point(0, 0).distance(lines) == pytest.approx(radius, abs=1)


@pytest.mark.parametrize(
    "shape",
    [
        shapely.box(170, -20, 190, -10),
        shapely.Polygon([(170, -20), (-170, -20), (-170, -10), (170, -10)]),
        shapely.MultiPolygon([shapely.box(170, -20, 180, -10), shapely.box(-180, -20, -170, -10)]),
    ],
    ids=["past 180", "leaping", "cut"],
)
def test_a_box_across_the_antimeridian_is_one_box_on_any_map(shape):
    for west in (160, -200):
        lines = drawn(shape, [west, west + 40], [-30, 0])
        assert lines.length == pytest.approx(60)
        assert lines.bounds == pytest.approx((west + 10, -20, west + 30, -10))
    assert drawn(shape, [-180, 180], [-90, 90]).length == pytest.approx(60, abs=0.21)  # less a piece at each cut
    mercator = drawn(shape, [-2.1e7, 2.1e7], [-1e7, 1e7], CRS("EPSG:3857"))
    assert not mercator.intersects(shapely.box(-1.8e7, -1e7, 1.8e7, 1e7))
    assert mercator.length > 6e6


def test_holes_lines_and_collections_are_drawn_and_a_shared_border_once():
    ring = shapely.box(0, 0, 4, 4).difference(shapely.box(1, 1, 2, 2))
    parts = [shapely.MultiPolygon([ring]), shapely.box(4, 0, 5, 4), shapely.LineString([(0, 5), (3, 5)])]
    lines = drawn(shapely.GeometryCollection([*parts, shapely.Point(1, 1)]), [-1, 6], [-1, 6])
    assert lines.length == pytest.approx(16 + 4 + 6 + 3)


def test_an_outline_off_the_map_gets_a_notice(caplog):
    assert drawn(shapely.box(0, 0, 1, 1), [10, 11], [10, 11]).is_empty
    assert "No line of --outline" in caplog.text


def test_on_a_map_with_no_crs_an_outline_stands_as_it_is(caplog):
    box = shapely.box(100, 100, 400, 200)
    assert drawn(box, [0, 500], [0, 500], None).equals(box.boundary)
    assert "no CRS" in caplog.text


def test_a_feature_that_cannot_be_drawn_is_counted(caplog):
    line = shapely.to_geojson(shapely.LineString([(0, 0), (1, 1)]))
    features = ",".join(f'{{"type": "Feature", "geometry": {geometry}}}' for geometry in (line, "null"))
    Path("some.geojson").write_text(f'{{"type": "FeatureCollection", "features": [{features}]}}')
    assert read_outline("some.geojson").edges.tolist() == [[[0, 0], [1, 1]]]
    assert "1 feature whose" in caplog.text


def test_what_is_no_outline_is_refused():
    for shape, cause in ((shapely.Point(1, 1), "no polygons or lines"), (shapely.box(5e5, 4e6, 6e5, 5e6), "true CRS")):
        with pytest.raises(ShepgridError, match=cause):
            drawn(shape, [0, 1], [0, 1])
    with pytest.raises(ShepgridError, match="not a vector file"):
        read_outline(table(x=[1, 2], y=[1, 2]))
