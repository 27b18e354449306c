"""What a map shows, read back from the figure that is saved."""

from pathlib import Path

import numpy as np
import pytest
import rasterio
import shapely
from matplotlib import colormaps
from matplotlib.collections import LineCollection, PathCollection
from matplotlib.figure import Figure
from numpy.testing import assert_allclose
from PIL import Image, ImageSequence

from tests.support import SAMPLES, error, lattice, raster, run, table, vector_file

X, Y = np.meshgrid(np.arange(40) + 0.5, 39.5 - np.arange(40))


@pytest.fixture
def figures(monkeypatch):
    """They are kept and not rendered, which is the slow part."""
    kept = []

    def keep(figure, path, **_):
        kept.append(figure)
        path.touch()

    monkeypatch.setattr(Figure, "savefig", keep)
    return kept


def grid(values, name="v.tif", **profile):
    return raster(name, values, north=40, **profile)


def cell_colours(figure):
    return np.asarray(figure.axes[0].images[0].get_array()) / 255


def drawn(axes, kind):
    return [each for each in axes.collections if isinstance(each, kind)]


def test_a_station_has_the_colour_of_its_value(figures):
    points = table(x=[5, 20, 30], y=[5, 20, 30], v=[5, 20, 10])
    run("plot", grid(X), "--cmap plasma --clim 0 40 -o out.png --points", points)
    (discs,) = drawn(figures[0].axes[0], PathCollection)
    assert_allclose(discs.get_facecolors(), colormaps["plasma"]([5 / 40, 20 / 40, 10 / 40]))
    assert_allclose(cell_colours(figures[0]), colormaps["plasma"](X / 40), atol=0.003)


def test_stations_of_another_quantity_are_plain_dots(figures):
    points = table(x=[5, 20, 30], y=[5, 20, 30], zinc=[5, 20, 10])
    assert "plain dots" in run("plot", grid(X), "-o out.png --points", points).stderr
    run("plot v.tif --value zinc -o out.png --points", points)
    assert [len(drawn(figure.axes[0], PathCollection)[0].get_facecolors()) for figure in figures] == [1, 3]


def test_only_the_misfits_of_a_crowd_get_rims(figures):
    x, y = np.random.default_rng(0).uniform(0, 40, (2, 5000))
    run("plot", grid(X), "-o out.png --points", table(x=x, y=y, v=np.where(np.arange(5000) < 3, (x + 20) % 40, x)))
    (rimmed,) = (each for each in drawn(figures[0].axes[0], PathCollection) if each.get_linewidths()[0])
    assert_allclose(np.sort(rimmed.get_offsets()[:, 0]), np.sort(x[:3]))


def test_a_skewed_field_gets_its_share_of_colours_and_an_even_one_a_linear_scale(figures):
    skewed = np.exp(1.5 * np.random.default_rng(0).normal(size=X.shape))
    for values in (skewed, X):
        run("plot", grid(values), "--cmap gray -o out.png")
    greys = cell_colours(figures[0])[..., 0].ravel()
    assert np.ptp(np.quantile(skewed, [0.1, 0.9])) < 0.1 * np.ptp(skewed)
    assert np.ptp(np.quantile(greys, [0.1, 0.9])) > 0.45
    assert (np.diff(greys[skewed.ravel().argsort()]) >= 0).all()
    # The bar tells the truth: a value stands as high on it as its grey is light.
    bar = figures[0].axes[1]
    heights = (bar.transData - bar.transAxes).transform(np.column_stack([greys * 0, skewed.ravel()]))[:, 1]
    assert_allclose(heights, greys, atol=0.01)
    assert_allclose(cell_colours(figures[1])[..., 0], (X - 0.5) / 39, atol=0.01)


def test_zero_is_the_middle_of_an_anomalys_scale(figures):
    run("plot", grid(X - 10.5, "anomaly.tif"), "--cmap gray -o out.png")
    assert cell_colours(figures[0])[0, 10, 0] == pytest.approx(0.5, abs=0.01)


def test_classes_are_listed(figures):
    run("plot", grid(np.array([1.0, 2, 70])[(X // 14).astype(int)]), "-o out.png")
    assert [label.get_text() for label in figures[0].axes[1].get_yticklabels()] == ["1", "2", "70"]
    assert len(np.unique(cell_colours(figures[0])[0], axis=0)) == 3


def test_directions_meet_at_north(figures):
    with rasterio.open(grid(np.array([[359.0, 1, 180]])), "r+") as dataset:
        dataset.update_tags(shepgrid_parameters='{"angle": true}')
    run("plot v.tif -o out.png")
    west_of_north, east_of_north, south = cell_colours(figures[0])[0]
    assert np.abs(west_of_north - east_of_north).max() < 0.02 < 0.3 < np.abs(south - east_of_north).max()
    assert "directions" in error("plot v.tif --contours -o out.png", code=2)


def test_contours_of_a_cone_are_labelled_circles(figures):
    run("plot", grid(np.hypot(X - 20, Y - 20)), "--contours 8 -o out.png")
    axes = figures[0].axes[0]
    radii = np.hypot(*(np.vstack(drawn(axes, LineCollection)[0].get_segments()) - 20).T)
    assert_allclose(radii, 8 * np.round(radii / 8), atol=0.03)  # a cone is nearly linear within a cell
    assert {text.get_text() for text in axes.texts} == {"8", "16", "24"}
    for text in axes.texts:
        assert np.hypot(*np.subtract(text.get_position(), 20)) == pytest.approx(float(text.get_text()), abs=0.05)
    assert "the step is 1." in run("plot v.tif --contours 0.001 -o out.png").stderr


def test_the_light_is_from_the_north_west_and_spares_level_ground(figures):
    for flag in ("", "--shade"):
        run("plot", grid(np.maximum(15 - np.hypot(X - 20, Y - 20), 0)), flag, "-o out.png")
    change = (cell_colours(figures[1]) - cell_colours(figures[0])).sum(axis=2)
    assert change[14, 14] > 0 == change[0, 0] > change[25, 25]


def test_an_outline_is_drawn_in_the_maps_crs(figures):
    corner = 500_000, 0  # of UTM zone 31: the equator at 3° E
    vector_file("basin.gpkg", [shapely.box(*corner, 600_000, 100_000)], "EPSG:32631")
    run("plot", grid(X, crs="EPSG:4326"), "--outline basin.gpkg -o out.png")
    vertices = np.vstack(drawn(figures[0].axes[0], LineCollection)[-1].get_segments())
    assert_allclose(vertices.min(axis=0), [3, 0], atol=1e-6)


def series(steps):
    x, y, plane = lattice()
    dates = np.datetime64("2020-01-01") + np.repeat(np.arange(steps), 25)
    return table(
        x=np.tile(x, steps), y=np.tile(y, steps), date=dates, v=np.add.outer(np.arange(steps) * 50, plane).ravel()
    )


def test_a_gif_has_one_scale_for_all_steps():
    run("interpolate", series(3), "--method mqs --res 0.2 --cmap gray -o out.nc --plot out.gif")
    with Image.open("out.gif") as gif:
        frames = [np.asarray(frame.convert("L")) / 255 for frame in ImageSequence.Iterator(gif)]
    # The planes span 0 to 44, 50 to 94 and 100 to 144. This window is about their middles.
    middles = [np.median(frame[200:-200, 250:-300]) for frame in frames]
    assert_allclose(middles, np.array([22, 72, 122]) / 144, atol=0.04)


def test_a_gif_needs_a_series_that_is_not_too_long():
    assert "one step" in error("plot", grid(X), "-o out.gif", code=2)
    assert "400 frames" in error("interpolate", series(401), "-o out.nc --plot out.gif", code=2)
    assert ".png" in error("validate points.csv --plot out.gif", code=2)


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ("--shade", "--plot"),
        ("--contours", "--plot"),
        ("--plot out.png --cmap virdis", "viridis"),
        ("--plot out.png --clim 2 1", "lower first"),
        ("--plot out.png --contours 0", "above 0"),
        ("--plot out.png --contours many", "not a number"),
    ],
)
def test_a_bad_flag_is_refused_before_the_input_is_read(flags, cause):
    assert cause in error("interpolate absent.csv -o out.tif", flags, code=2)


def test_a_bad_outline_or_a_curve_is_refused():
    assert "absent.shp" in error("interpolate absent.csv -o out.tif --plot out.png --outline absent.shp")
    assert "curve" in error("interpolate", SAMPLES / "flue_gas.csv", "-o out.csv --plot out.png --shade", code=2)


def test_a_validation_shows_each_values_residuals_where_they_fell(figures):
    x, y, plane = lattice()
    held = table("held.csv", x=[1.5, 2.5], y=[1.0, 3.0], a=[11.5 - 2, 32.5 + 2], b=[-11.5, -32.5 - 1])
    run(
        "validate",
        table(x=x, y=y, a=plane, b=-plane),
        "--value a --value b --method mqs --plot out.png --against",
        held,
    )
    scatter_b, _, _, scatter_a, residuals_a, _ = figures[0].axes
    assert_allclose(scatter_a.collections[0].get_offsets(), [[9.5, 11.5], [34.5, 32.5]], atol=1e-6)
    assert "RMSE = 2\n" in scatter_a.texts[0].get_text()
    assert "bias = 0.5" in scatter_b.texts[0].get_text()
    discs = residuals_a.collections[0]
    is_red = discs.get_facecolors()[:, 0] > discs.get_facecolors()[:, 2]
    assert discs.get_offsets()[is_red].tolist() == [[1.5, 1.0]]


def test_a_curves_residuals_are_drawn_along_it_and_names_stay_text():
    source = table(km=range(8), **{r"$\frac{$": np.arange(8) ** 2})
    run("validate", source, "--method mqs --plot out.svg")
    assert r"$\frac{$: leave-one-out" in Path("out.svg").read_text()
    assert "<!-- km -->" in Path("out.svg").read_text()


def test_a_network_across_the_antimeridian_stays_together(figures):
    x, y, plane = lattice()
    run("validate", table(lon=(x + 358) % 360 - 180, lat=y, v=plane), "--method mqs --folds 2 --plot out.png")
    assert np.ptp(figures[0].axes[1].get_xlim()) < 5
