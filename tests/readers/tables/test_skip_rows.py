"""Which sources --skip-rows applies to."""

from pathlib import Path

import shapely

from tests.support import error, run, vector_file


def test_a_format_without_lines_is_refused():
    vector_file("points.gpkg", [shapely.Point(0, 0), shapely.Point(1, 1)], v=[1.0, 2.0])
    assert "is for text tables and sheets" in error("info points.gpkg --skip-rows 1", code=2)


def test_held_out_points_are_not_skipped():
    Path("held.csv").write_text(rows := "x,y,v\n0,0,1\n1,0,2\n0,1,3\n1,1,4\n")
    Path("fit.csv").write_text("4\n4\n" + rows)
    assert '"n": 4' in run("validate fit.csv --skip-rows 2 --against held.csv --method nearest --json").stdout
