import json
import sys
from pathlib import Path

import geopandas
import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
import shapely

from shepgrid.readers.formats import archives
from shepgrid.readers.tables.sources import read_table
from tests.support import error, estimates, info, read_options, run, table

X, Y, V = [4.1, 4.8, 4.4], [50.2, 50.4, 50.9], [1.0, 2.0, 3.0]
PLACES = shapely.points(X, Y)


def geoparquet(**described):
    geo = {"version": "1.0.0", "primary_column": "shape", "columns": {"shape": {"encoding": "WKB", **described}}}
    content = pa.table({"v": V, "shape": shapely.to_wkb(PLACES).tolist()})
    pq.write_table(content.replace_schema_metadata({"geo": json.dumps(geo)}), "points.parquet")
    return "points.parquet"


@pytest.mark.parametrize("settings", [{}, {"row_group_size": 2}, {"use_dictionary": False}])
def test_a_table_is_read_as_its_csv_is(settings):
    frame = pd.DataFrame({"station": ["007", "b", None] * 2, "lon": X * 2, "lat": Y * 2, "rain": [*V, 4, None, 6]})
    frame["rain"] = frame["rain"].astype("Int32")
    frame.index = pd.to_datetime(["2020-01-01"] * 3 + ["2020-01-02"] * 3)
    frame.assign(notes=[[1, 2]] * 6).to_parquet("a#b.bin", **settings)
    frame.rename_axis("time").to_csv("same.csv")
    found, expected = info("a#b.bin"), info("same.csv")
    assert found["points"] == 5
    for key in ("crs", "steps", "columns", "skipped"):
        assert found[key] == expected[key]
    assert read_table("a#b.bin", read_options()).columns[0].cells.tolist() == ["007", "b", ""] * 2


def test_texts_that_are_stored_as_differences():
    content = pa.table({"name": ["ab", "abc", None], "x": X, "y": Y, "v": V})
    pq.write_table(content, "p.parquet", use_dictionary=False, column_encoding={"name": "DELTA_BYTE_ARRAY"})
    assert read_table("p.parquet", read_options()).columns[0].cells.tolist() == ["ab", "abc", ""]


@pytest.mark.parametrize(("described", "crs"), [({}, "EPSG:4326"), ({"crs": None}, None)])
def test_an_absent_crs_is_lon_lat_and_a_null_one_is_none(described, crs):
    found = info(geoparquet(**described))
    assert (found["points"], found["crs"]) == (3, crs)


@pytest.mark.parametrize("encoding", ["WKB", "geoarrow"])
def test_points_targets_stations_and_polygons(encoding):
    def write(path, shapes, **fields):
        frame = geopandas.GeoDataFrame(fields, geometry=list(shapes), crs=4326).to_crs(32631)
        frame.to_parquet(path, geometry_encoding=encoding, write_covering_bbox=True)

    write("points.parquet", [*PLACES, None], station=list("abcd"), v=[*V, 9])
    write("at.parquet", PLACES[::-1], station=list("cba"))
    write("area.parquet", [shapely.box(4, 50.1, 4.2, 50.3)], name=["west"])
    found = info("points.parquet")
    assert (found["points"], found["crs"]) == (3, "EPSG:32631")
    values = estimates("points.parquet --method nearest --at at.parquet --mask area.parquet")
    np.testing.assert_array_equal(values, [np.nan, np.nan, 1])
    assert info(table(station=list("abc"), v=V), "--stations at.parquet")["points"] == 3
    assert "west,1,1" in run("average points.parquet --method nearest --over area.parquet --by name").stdout


def test_a_plain_table_is_no_mask():
    pq.write_table(pa.table({"x": X, "y": Y, "v": V}), "p.parquet")
    assert "no column of shapes" in error("sample p.parquet --at p.parquet --mask p.parquet")


def test_a_small_file_cannot_unpack_to_a_vast_one(monkeypatch):
    monkeypatch.setattr(archives, "_MOST_GROWTH", (200, 1 << 20))
    pq.write_table(pa.table({name: np.zeros(200_000) for name in "xyv"}), "p.parquet")
    assert "would unpack" in error("info p.parquet")
    line = pa.array([shapely.linestrings(np.zeros((1000, 2))).wkb])
    pq.write_table(pa.table({"geometry": pa.DictionaryArray.from_arrays([0] * 1000, line)}), "p.parquet")
    assert "would unpack" in error("info p.parquet")


def test_faults_are_named():
    assert "as Parquet" in error("info", geoparquet(encoding="runes"))
    path = Path(geoparquet())
    path.write_bytes(path.read_bytes()[:-20])
    assert "cut short" in error("info", path)
    pq.write_table(pa.table({"x": X, "y": Y, "v": V}).slice(0, 0), path)
    assert "0 rows" in error("info", path)


def test_without_the_extra(monkeypatch):
    path = geoparquet()
    monkeypatch.delitem(sys.modules, "shepgrid.readers.formats.vector.parquet", raising=False)
    monkeypatch.setitem(sys.modules, "pyarrow", None)
    assert "pip install pyarrow" in error("info", path)
