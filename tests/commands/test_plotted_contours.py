"""Contours at chosen levels, in a picture."""

import numpy as np
import pytest
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from numpy.testing import assert_allclose

from shepgrid.writers.plot.contours import draw_contours
from tests.contours.support import X, Y, grid
from tests.support import lattice, run, table


@pytest.fixture
def drawn(monkeypatch):
    """The lines on the map. It is not rendered, which is the slow part."""
    lines = []

    def keep(figure, path, **_):
        collections = [each for each in figure.axes[0].collections if isinstance(each, LineCollection)]
        lines.extend(line for each in collections for line in each.get_segments())
        path.touch()

    monkeypatch.setattr(Figure, "savefig", keep)
    return lines


def test_listed_levels_are_drawn_also_at_a_plateau(drawn):
    result = run("plot", grid(np.minimum(np.hypot(X - 20, Y - 20) - 15, 0)), "--contours -12,-5,0,7 -o out.png")
    assert_allclose(sorted(np.hypot(*(line - 20).T).mean() for line in drawn), [3, 10, 15.4], atol=0.15)
    assert "no contour at 7" in result.stderr


def test_interpolate_draws_one_level(drawn):
    x, y, _ = lattice()
    run("interpolate", table(x=x, y=y, v=x), "--res 0.5 -o v.tif --plot out.png --contours 1.5,")
    assert_allclose(np.vstack(drawn)[:, 0], 1.5, atol=0.01)


def test_contours_end_on_barriers_that_are_drawn(drawn, monkeypatch):
    fault = np.array([[20.2, -1], [20.2, 41]])
    monkeypatch.setattr("shepgrid.writers.plot.maps.draw_contours", lambda *given: draw_contours(*given[:6], [fault]))
    run("plot", grid(Y + 100 * (X > 20.2)), "--contours 10,70,130 -o out.png")
    assert_allclose(
        sorted([*line.min(axis=0), *line.max(axis=0)] for line in drawn), [(0.5, 10, 20.2, 10), (20.2, 30, 39.5, 30)]
    )
