import gzip
from pathlib import Path

import numpy as np
import pytest
import shapely

from shepgrid.readers.outlines import read_outline
from shepgrid.readers.tables.sources import read_table
from tests.support import error, estimates, info, read_options, run, table, vector_file

SPOTS = [(0, 0, 50), (90, 10, 51), (40, 80, 52.5)]


def entity(kind, *pairs, layer="0", at=None):
    pairs = (0, kind, 8, layer, *(() if at is None else (10, at[0], 20, at[1], 30, at[2])), *pairs)
    return "".join(f"{code:>3}\n{value}\n" for code, value in zip(pairs[::2], pairs[1::2], strict=True))


def points(places=SPOTS, layer="0"):
    return "".join(entity("POINT", at=place, layer=layer) for place in places)


def flat_line(corners, *pairs, layer="0"):
    vertices = [item for x, y in corners for item in (10, x, 20, y)]
    return entity("LWPOLYLINE", 90, len(corners), *pairs, *vertices, layer=layer)


def block(name, body, base=(0, 0, 0)):
    return entity("BLOCK", 2, name, at=base) + body + entity("ENDBLK")


def drawing(entities, blocks="", header="", encoding="utf-8", newline="\n"):
    sections = {"HEADER": header, "BLOCKS": blocks, "ENTITIES": entities}
    text = "".join(f"  0\nSECTION\n  2\n{name}\n{body}  0\nENDSEC\n" for name, body in sections.items() if body)
    Path("site.dxf").write_text(f"999\na comment\n{text}  0\nEOF\n", encoding, newline=newline)
    return Path("site.dxf")


def vertices(path, **options):
    return np.column_stack([column.cells for column in read_table(path, read_options(**options)).columns[-3:]])


@pytest.mark.parametrize("newline", ["\n", "\r\n"])
def test_points_are_read_and_labels_are_not(newline):
    labels = entity("TEXT", 1, "50.0", at=(1, 1, 0)) + entity("MTEXT", 1, "", at=(2, 2, 7))
    path = drawing(points() + labels + entity("POINT", 67, 1, at=(5, 5, 5)), newline=newline)
    np.testing.assert_array_equal(vertices(path), SPOTS)
    Path("packed").write_bytes(gzip.compress(path.read_bytes()))
    found = info("packed")
    assert (found["points"], found["crs"]) == (3, None)
    assert "1 TEXT object" in run("info", path).stderr


def test_contours_have_their_elevation_and_polylines_their_heights():
    ridge = [(5, 0, 3), (5, 9, 4.25)]
    line = entity("POLYLINE", 66, 1, 70, 8) + "".join(entity("VERTEX", 70, 32, at=each) for each in ridge)
    contours = flat_line([(0, 0), (0, 9)]) + flat_line([(9, 0), (9, 9)], 38, 10)
    expected = [(0, 0, 0), (0, 9, 0), (9, 0, 10), (9, 9, 10), *ridge]
    np.testing.assert_array_equal(vertices(drawing(contours + line + entity("SEQEND"))), expected)


def test_an_elevation_counts_wherever_it_is_written():
    old = entity("POLYLINE", 66, 1, at=(0, 0, 7)) + "".join(entity("VERTEX", at=(x, 0, 0)) for x in (1, 2))
    late = entity("LWPOLYLINE", 90, 3, 10, 1, 20, 5, 10, 2, 20, 5, 10, 3, 20, 5, 38, 8)
    assert vertices(drawing(old + entity("SEQEND") + late))[:, 2].tolist() == [7, 7, 8, 8, 8]


def test_a_spline_without_control_points_is_a_line_through_its_fit_points():
    fitted = [item for x, y, z in SPOTS for item in (11, x, 21, y, 31, z)]
    np.testing.assert_array_equal(vertices(drawing(entity("SPLINE", 71, 3, 74, 3, *fitted))), SPOTS)


def test_a_drawing_that_gdal_wrote():
    lines = [shapely.LineString([(x, 0, x / 2), (x, 90, x / 2)]) for x in (10, 20, 30)]
    np.testing.assert_array_equal(
        vertices(vector_file("lines.dxf", lines)), shapely.get_coordinates(lines, include_z=True)
    )


def test_a_symbol_is_one_point_with_its_attributes():
    cross = block("Peg", entity("LINE", 11, 1, 21, 1, 31, 0, at=(-1, -1, 0)))
    inserts = "".join(
        entity("INSERT", 2, "Peg", 66, 1, 70, 30000, 71, 30000, at=place)
        + entity("ATTRIB", 2, "LEAD", 1, 7 * number, at=(3, 3, 0))
        + entity("SEQEND")
        for number, place in enumerate(SPOTS)
    )
    path = drawing(inserts, cross)
    np.testing.assert_array_equal(vertices(path), SPOTS)
    at = table(x=[90], y=[10])
    assert estimates(path, "--value LEAD --method nearest --at", at) == [7]


def test_a_mirrored_symbol_is_placed_by_its_own_axes():
    insert = entity("INSERT", 2, "Peg", 210, 0, 220, 0, 230, -1, at=(-4, 5, -6))
    np.testing.assert_allclose(vertices(drawing(insert, block("Peg", ""))), [(4, 5, 6)])


def test_a_block_that_holds_the_survey_is_opened():
    path = drawing(entity("INSERT", 2, "all", 50, 90, at=(1000, 0, 1)), block("ALL", points(), base=(10, 0, 0)))
    np.testing.assert_allclose(vertices(path), [(1000 - y, x - 10, z + 1) for x, y, z in SPOTS], atol=1e-9)


def test_blocks_do_not_multiply():
    blocks = "".join(block(f"b{n}", entity("INSERT", 2, f"b{n + 1}", at=(1, 1, 1)) * 10) for n in range(12))
    assert len(vertices(drawing(entity("INSERT", 2, "b0", at=(0, 0, 0)), blocks))) == 10


def test_the_corners_of_faces_count_once():
    def face(*corners):
        pairs = [(10 * (axis + 1) + n, each[axis]) for n, each in enumerate(corners) for axis in range(3)]
        return entity("3DFACE", *(item for pair in pairs for item in pair))

    path = drawing(face(*SPOTS, SPOTS[2]) + face(*SPOTS[1:], (99, 99, 9)))
    np.testing.assert_array_equal(vertices(path), [*SPOTS, (99, 99, 9)])


def test_layers_at_height_zero_must_be_chosen_or_left():
    entities = points(layer="Höhen") + flat_line([(0, 0), (99, 99)], layer="Rahmen")
    path = drawing(entities, header="  9\n$DWGCODEPAGE\n  3\nANSI_1252\n", encoding="cp1252")
    message = error("info", path)
    assert "Rahmen" in message
    assert "Layer=Höhen" in message
    for chosen in ("site.dxf --where Layer=Höhen", "site.dxf --layer höhen", "site.dxf:Höhen"):
        assert info(chosen)["points"] == 3


def test_closed_lines_are_polygons():
    square = flat_line([(0, 0), (2, 0), (2, 2), (0, 2)], 70, 1, layer="plot")
    path = drawing(square + entity("CIRCLE", 40, 1, at=(5, 5, 0)) + flat_line([(0, 3), (3, 3), (3, 6)]) + points())
    source, at = table(x=[0, 9, 0], y=[0, 0, 9], v=[4, 4, 4]), table("at.csv", x=[1, 5, 2.5], y=[1, 5.9, 3.5])
    np.testing.assert_array_equal(estimates(source, "--method nearest --mask", path, "--at", at), [4, 4, np.nan])
    means = run("average", source, "--method nearest --by Layer --over site.dxf:plot").stdout
    assert means.splitlines()[1:] == ["plot,4,1"]
    assert [[0, 3], [3, 3]] in read_outline(path).edges.tolist()
    assert "no closed polyline" in error("sample", source, "--at", at, "--mask", drawing(flat_line([(0, 3), (3, 3)])))


def test_faults_are_named():
    assert "only TEXT" in error("info", drawing(entity("TEXT", 1, "a", at=(0, 0, 0))))
    assert "'10 1,5'" in error("info", drawing(points([("1,5", 0, 0)])))
    path = drawing(points())
    path.write_text(path.read_text()[:-40])
    assert "DXF" in error("info", path)
