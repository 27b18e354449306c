"""The pictures of --log and of readings that are only limits, read back from the figure that is saved."""

import json

import numpy as np
import pytest
from matplotlib import colormaps
from matplotlib.collections import LineCollection, PathCollection
from matplotlib.figure import Figure
from numpy.testing import assert_allclose

from tests.support import run, table

X, Y = (part.ravel() for part in np.meshgrid(np.arange(0.0, 41, 10), np.arange(0.0, 41, 10)))
GRID = "--extent 0 0 40 40 --res 1"
CENTRES = np.arange(40) + 0.5


@pytest.fixture
def figures(monkeypatch):
    """They are kept and not rendered, which is the slow part."""
    kept = []

    def keep(figure, path, **_):
        kept.append(figure)
        path.touch()

    monkeypatch.setattr(Figure, "savefig", keep)
    return kept


def ramp(decades):
    """From 1 in the west, evenly in the logarithm."""
    return table(x=X, y=Y, v=10 ** (decades * X / 40))


def with_limits():
    """The western column is below its limit, and the last reading is above its own."""
    values = 10 ** (X / 10 + np.random.default_rng(0).normal(0, 0.1, len(X)))
    cells = ["<2" if x == 0 else f"{value:.4g}" for x, value in zip(X, values, strict=True)]
    return table(x=X, y=Y, v=[*cells[:-1], ">5000"])


def drawn(axes, kind):
    (found,) = (each for each in axes.collections if isinstance(each, kind))
    return found


def marks(axes, marker):
    (line,) = (line for line in axes.lines if line.get_marker() == marker)
    return line.get_xydata()


def labels(axis):
    return [label.get_text() for label in axis.get_ticklabels()]


@pytest.mark.parametrize("name", ["v.tif", "v.nc"])
def test_colours_are_even_in_the_logarithm(name, figures):
    run("interpolate", ramp(4), GRID, "--log --plot a.png -o", name)
    run("plot", name, "--points points.csv -o b.png")
    for figure in figures:
        cells = np.asarray(figure.axes[0].images[0].get_array()) / 255
        assert_allclose(cells[20], colormaps["viridis"](CENTRES / 40), atol=0.02)
        assert labels(figure.axes[1].yaxis) == ["1", "10", "100", "1,000", "10,000"]


@pytest.mark.parametrize(("decades", "levels"), [(4, [10, 100, 1000]), (1.5, [2, 5, 10, 20])])
def test_contours_are_at_round_values(decades, levels, figures):
    run("interpolate", ramp(decades), GRID, "--log --contours --plot a.png -o v.tif")
    places = sorted(line[:, 0].mean() for line in drawn(figures[0].axes[0], LineCollection).get_segments())
    assert_allclose(places, 40 * np.log10(levels) / decades, atol=0.1)


@pytest.mark.parametrize("name", ["v.tif", "v.nc"])
def test_only_amounts_have_a_logarithmic_scale(name, figures):
    run("interpolate", with_limits(), GRID, "--log --below-limit censored --percentile 95 --std --above 9 -o", name)
    for choice in ("--value v_p95", "--clim 1 100", "--value v_std", "--value v_above_9", "--clim 0 100"):
        run("plot", name, choice, "-o a.png")
    assert [figure.axes[1].get_yscale() == "log" for figure in figures] == [True, True, False, False, False]


def test_a_curve_has_a_logarithmic_axis(figures):
    points = table(x=range(6), v=["<1", 3, 900, 20, 4000, 7])
    run("interpolate", points, "--log --below-limit censored --std --plot a.png -o v.csv")
    (axes,) = figures[0].axes
    assert axes.get_yscale() == "log"
    assert {"1", "100", "10,000"} <= set(labels(axes.yaxis))
    assert axes.get_ylim()[0] > 1e-6  # the band of one std reaches 0
    assert marks(axes, "v").tolist() == [[0, 1]]
    assert marks(axes, "o")[:, 0].tolist() == [1, 2, 3, 4, 5]


def test_limits_are_drawn_apart_on_a_map(figures):
    run("interpolate", with_limits(), GRID, "--log --below-limit censored --plot a.png -o v.tif")
    run("plot v.tif --points points.csv --below-limit censored -o b.png")
    for axes in (figure.axes[0] for figure in figures):
        assert marks(axes, "v")[:, 0].tolist() == [0] * 5
        assert marks(axes, "^").tolist() == [[40, 40]]
        assert len(drawn(axes, PathCollection).get_offsets()) == 19
        assert [text.get_text() for text in axes.get_legend().texts] == ["below a limit", "above a limit"]


@pytest.mark.parametrize(("flag", "name", "key"), [("--log", "RMSE of log10", "rmse_log10"), ("", "RMSE", "rmse")])
def test_a_validation_shows_the_printed_scores(flag, name, key, figures):
    result = run("validate", with_limits(), flag, "--below-limit censored --folds 3 --json --plot a.png")
    scatter, residuals, _ = figures[0].axes
    assert scatter.texts[0].get_text().splitlines()[:2] == ["n = 19", f"{name} = {json.loads(result.stdout)[key]:.4g}"]
    for axes in (scatter, residuals):
        assert len(drawn(axes, PathCollection).get_offsets()) == 19
        assert len(marks(axes, "v")) == 5


def test_the_residuals_of_logarithms_are_ratios(figures):
    truth = table("truth.csv", x=[10, 30], y=[15, 15], v=[10 / 4, 1000 * 4])
    run("validate", ramp(4), "--log --plot a.png --against", truth)
    scatter, residuals, bar = figures[0].axes
    assert (scatter.get_xscale(), scatter.get_yscale(), bar.get_ylabel()) == ("log", "log", "estimate / observed")
    assert_allclose(drawn(scatter, PathCollection).get_offsets(), [[2.5, 10], [4000, 1000]], rtol=0.01)
    assert_allclose(bar.get_ylim(), [1 / 4, 4], rtol=0.01)
    discs = drawn(residuals, PathCollection)
    west_first = np.argsort(discs.get_offsets()[:, 0])
    assert_allclose(discs.get_facecolors()[west_first], colormaps["RdBu_r"]([1.0, 0.0]), atol=0.03)


def test_the_residuals_along_a_curve_are_ratios(figures):
    points, truth = table(x=range(5), v=10.0 ** np.arange(5)), table("truth.csv", x=[1, 3], v=[5, 3000])
    run("validate", points, "--log --plot a.png --against", truth)
    along = figures[0].axes[1]
    assert along.get_yscale() == "log"
    assert_allclose(drawn(along, PathCollection).get_offsets(), [[1, 2], [3, 1 / 3]], rtol=1e-6)
