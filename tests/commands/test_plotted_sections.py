"""`sample --plot`, by what is on the figure."""

from pathlib import Path

import numpy as np
import pytest
import shapely
from PIL import Image

from tests.support import error, lattice, raster, run, table, vector_file

ACROSS = "LINESTRING (0 2, 4 2)"


@pytest.fixture
def drawn(monkeypatch):
    """Runs `sample`, and returns the picture's panels without the time that rendering them takes."""
    figures = []

    def keep(path, _format, figure):
        figures.append(figure)
        path.touch()

    def panels(*parts, lines=(ACROSS,)):
        run("sample", *parts, "--step 4 --plot a.png --at", table("lines.csv", wkt=lines))
        return figures[-1].axes

    monkeypatch.setattr("shepgrid.writers.plot.images._save", keep)
    return panels


def legend_of(axes):
    return [text.get_text() for text in axes.get_legend().get_texts()]


def test_a_jump_is_vertical_and_a_gap_is_empty_whatever_the_step(drawn):
    mask = vector_file("mask.gpkg", [shapely.box(-1, 0, 3, 4)])
    (axes,) = drawn(table(x=[0, 3], y=[2, 2.1], v=[10, 50]), "--method nearest --mask", mask)
    distances, values = axes.lines[0].get_data()
    assert distances[values == 10].max() == pytest.approx(1.5, abs=0.005)
    assert distances[values == 50].min() == pytest.approx(1.5, abs=0.005)
    assert distances[np.isnan(values)].min() == pytest.approx(3, abs=0.005)
    assert axes.get_xlim() == (0, 4)
    assert [text.get_text() for text in axes.texts] == ["0, 2", "W", "4, 2", "E"]


def test_bands_and_members_keep_the_bounds(drawn):
    x, y, v = np.random.default_rng(0).uniform(0, 4, (3, 30))
    stations = table(x=x, y=y, v=np.maximum(v - 2, 0))
    (axes,) = drawn(stations, "--positive --percentile 95 --percentile 5 --members 2")
    assert legend_of(axes) == ["estimate", "percentiles 5 to 95", "members"]
    (axes,) = drawn(stations, "--positive --std")
    assert legend_of(axes) == ["estimate", "estimate ± std, within bounds"]
    assert axes.collections[0].get_paths()[0].vertices[:, 1].min() == 0


@pytest.mark.parametrize(
    ("low", "high", "is_down"), [("base_m", "top_m", False), ("top_depth_m", "base_depth_m", True)]
)
def test_layers_are_filled_between_their_surfaces_and_listed_as_they_lie(drawn, low, high, is_down):
    x, y, _ = lattice()
    roof = raster("roof.tif", np.full((6, 6), 12.0), west=-1, north=5, crs="EPSG:32613")
    stations = table(x=x, y=y, **{low: x, high: 5 + x})
    (axes,) = drawn(stations, f"--value {low} --value {high} --ordered --src-crs EPSG:32613 --upper", roof)
    upward = [f"{low} to {high}", f"{high} to roof.tif"]
    assert legend_of(axes) == (upward if is_down else upward[::-1])
    assert axes.yaxis_inverted() == is_down
    fills = {fill.get_label(): fill.get_paths()[0] for fill in axes.collections}
    areas = [shapely.Polygon(fills[label].vertices).area for label in upward]
    assert areas == pytest.approx([5 * 4, (7 + 3) / 2 * 4], rel=1e-3)
    origin, corner = axes.transData.transform([(0, 0), (1, 1)])
    along, up = np.abs(corner - origin)
    assert float(axes.texts[-1].get_text().removeprefix("vertical exaggeration")) == pytest.approx(up / along, rel=0.05)


@pytest.mark.parametrize("z", ["depth", "elev"])
def test_a_slice_has_its_contours_at_their_heights_and_depths_run_down(drawn, z):
    x, y, heights = np.random.default_rng(1).uniform(0, 4, (3, 20))
    (axes,) = drawn(table(x=x, y=y, **{z: heights}, v=x + 3 * heights), "--levels 3,1")
    assert axes.get_ylim() == ((3, 1) if z == "depth" else (1, 3))
    (contours,) = axes.collections
    assert len(contours.levels) > 2
    for level, path in zip(contours.levels, contours.get_paths(), strict=True):
        assert path.vertices @ [1, 3] == pytest.approx(level, abs=0.02)
    brightness = axes.images[0].get_array()[:, 0, :3].sum(axis=1)
    assert (axes.images[0].origin, brightness[0] < brightness[-1]) == ("lower", True)


def test_a_series_is_drawn_at_its_first_step_and_many_lines_only_in_part(drawn, monkeypatch):
    monkeypatch.setattr("shepgrid.gridding.sections.sketch.MOST_PANELS", 2)
    stations = table(x=[0, 4, 0, 4], y=[0, 1, 0, 1], date=np.repeat(["2020-01-01", "2020-01-02"], 2), v=[1, 2, 3, 4])
    panels = drawn(stations, "--method nearest", lines=[ACROSS] * 3)
    assert [axes.get_title() for axes in panels] == ["Line 1, 2020-01-01", "Line 2, 2020-01-01"]
    assert set(panels[0].lines[0].get_ydata()) == {1, 2}


def test_the_picture_and_the_table_appear_together_or_not_at_all(monkeypatch):
    parts = "sample", table(x=[0, 3], y=[2, 2.1], v=[10, 50]), "--method nearest --step 1 --plot a.png -o a.csv --at"
    lines = table("lines.csv", wkt=[ACROSS])

    def fail(*_):
        raise OSError(28, "No space left on device")

    with monkeypatch.context() as patch:
        patch.setattr("shepgrid.writers.rows.write_rows", fail)
        assert "No space" in error(*parts, lines)
    run(*parts, lines)
    with Image.open("a.png") as image:
        assert image.width > 2 * image.height
    assert len(Path("a.csv").read_text().splitlines()) == 6
