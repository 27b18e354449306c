import zipfile
from pathlib import Path

import numpy as np
import pytest
import shapely

from shepgrid.readers.tables.dataset import read_dataset
from tests.support import error, info, read_options, vector_file

PLACES = np.array([[400e3, 5200e3, 500], [410e3, 5230e3, 900], [450e3, 5210e3, 700]])
POINTS, RAIN, UTM = shapely.points(PLACES[:, :2]), [1.5, 0, 7], "EPSG:32632"


def points_of(path, **options):
    return read_dataset(path, read_options(**options)).variables[0]


def zipped():
    with zipfile.ZipFile("rain.zip", "w") as archive:
        for part in Path().glob("rain.*[!p]"), [Path("rain.shp")]:
            for path in part:
                archive.write(path, f"folder/{path.name.upper()}")
    return "rain.zip"


@pytest.mark.parametrize("name", ["rain.shp", "rain.gpkg", "rain.geojson", "zip"])
def test_each_format_gives_the_points_and_their_crs(name):
    path = vector_file("rain.shp" if name == "zip" else name, POINTS, UTM, rain=RAIN)
    points = points_of(zipped() if name == "zip" else path)
    assert (points.coordinates.tolist(), points.values.tolist()) == (PLACES[:, :2].tolist(), RAIN)
    assert points.crs.to_epsg() == 32632


def test_without_a_prj_there_is_no_crs_unless_one_is_given():
    path = vector_file("rain.shp", POINTS, rain=RAIN)
    assert (info(path)["crs"], info(path, "--src-crs", UTM)["crs"]) == (None, UTM)


def test_point_z_gives_heights_or_values():
    assert (
        points_of(vector_file("a.shp", shapely.points(PLACES), rain=RAIN), dims=3).coordinates.tolist()
        == PLACES.tolist()
    )
    assert points_of(vector_file("b.shp", shapely.points(PLACES), id=[1, 2, 3])).values.tolist() == [500, 900, 700]


def test_each_part_of_a_multipoint_has_its_features_value():
    path = vector_file("rain.shp", shapely.multipoints(POINTS, indices=[0, 0, 1]), rain=[4.0, 5.0])
    assert points_of(path).values.tolist() == [4, 4, 5]


def test_a_null_field_is_skipped_and_counted():
    found = info(vector_file("rain.shp", POINTS, rain=[1, np.nan, 3]))
    assert (found["points"], found["skipped"], found["values"]["rain"]["zeros"]) == (2, {"no rain": 1}, 0)


def test_one_of_several_layers_must_be_chosen():
    for layer, count in (("may", 2), ("june", 3)):
        path = vector_file("rain.gpkg", POINTS[:count], UTM, layer, rain=RAIN[:count])
    assert "--layer" in error("info", path)
    assert info(path, "--layer june")["points"] == 3


def test_incomplete_shapefiles_and_polygons_are_refused():
    path, fields = vector_file("rain.shp", POINTS, rain=RAIN), Path("rain.dbf")
    fields.write_bytes(fields.read_bytes()[:-9])
    assert "cut short" in error("info", path)
    fields.unlink()
    assert ".dbf" in error("info", path)
    assert "--mask" in error("info", vector_file("areas.shp", shapely.buffer(POINTS, 9), rain=RAIN))


@pytest.mark.parametrize("encoding", ["utf-16", "cp1252"])
def test_geojson_as_windows_saves_it(encoding):
    path = vector_file("rain.geojson", POINTS, UTM, pluie_été=RAIN)
    path.write_text(path.read_text("utf-8"), encoding)
    assert points_of(path, value="pluie_été").values.tolist() == RAIN
