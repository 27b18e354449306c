"""A covariate fades out in its voids and past its edge."""

import numpy as np
import pytest
from scipy.ndimage import distance_transform_edt

from tests.gridding.overlays.rasters import inputs_of, on_tile
from tests.support import mesh, raster, run, table

X, Y = np.arange(300) + 0.5, np.arange(280)[::-1] + 0.5
IS_VOID = (np.hypot(X - 125, Y[:, None] - 150) < 70) | ((X > 250) & (Y[:, None] < 40))


def wave(x, y):
    return np.sin(x / 40) + np.cos(y / 50)


def holed(spacing=12, values=None):
    x, y = mesh(*[np.arange(2.3, 278, spacing)] * 2).T
    cover = np.where(IS_VOID, np.nan, wave(X, Y[:, None]) if values is None else values)
    return inputs_of(table(x=x, y=y, v=x + y), raster("cover.tif", cover, 0, 280))


@pytest.mark.parametrize(("spacing", "width"), [(3, 4), (18, 12), (120, 32)])
def test_presence_is_whole_on_the_raster_and_gone_a_rim_away(spacing, width):
    found = on_tile(holed(spacing), np.arange(-50, 350) + 0.5, np.arange(-50, 330)[::-1] + 0.5)
    depth = distance_transform_edt(np.pad(IS_VOID, 50, constant_values=True))
    (values,), (presence,) = found.values, found.presence
    assert (presence[depth == 0] == 1).all()
    np.testing.assert_array_equal(values[depth == 0], wave(X, Y[:, None])[~IS_VOID])
    assert (presence[depth > 1.1 * width + 1] == 0).all()
    assert (presence[(depth > 0) & (depth < width - 1)] > 0).all()
    np.testing.assert_array_equal(np.isnan(values), presence == 0)


def test_there_is_no_seam_at_a_void_an_edge_or_between_blocks():
    step, inputs = 0.25, holed()
    x, y = np.arange(-15, 315, step), np.arange(295, -15, -step)
    found = on_tile(inputs, x, y)
    (values,), (presence,) = found.values, found.presence
    for axis in (0, 1):
        # The fade takes 8 cells. The wave's slope is at most 0.025, and its continuation may be a little steeper.
        assert np.abs(np.diff(presence, axis=axis)).max() < 0.35 * step
        assert np.nanmax(np.abs(np.diff(values, axis=axis))) < 0.06 * step
    assert np.nanmax(np.abs(values - wave(x, y[:, None]))) < 0.45  # the wave's own change across the rim


def test_the_result_depends_on_the_place_alone():
    x, y = np.arange(-12.2, 312, 1.7), np.arange(290.1, -12, -1.9)
    whole, inputs = on_tile(holed(), x, y), holed()
    for rows, columns in ((slice(50, 90), slice(31, 47)), (slice(120, None), slice(140, None))):
        part = on_tile(inputs, x[columns], y[rows])
        np.testing.assert_array_equal(part.values, whole.values[:, rows, columns])
        np.testing.assert_array_equal(part.presence, whole.presence[:, rows, columns])
    listed = inputs.at_points(mesh(x, y)).covariates
    np.testing.assert_allclose(listed.values[0], whole.values.ravel(), atol=1e-12)
    np.testing.assert_array_equal(listed.presence[0], whole.presence.ravel())


def test_a_station_is_told_what_a_target_in_its_place_is():
    inputs = holed()
    points = inputs.dataset.variables[0]
    targets = inputs.at_points(points.coordinates).covariates
    assert {0.0, 1.0} < set(points.covariates.presence[0])
    np.testing.assert_array_equal(points.covariates.presence, targets.presence)
    np.testing.assert_array_equal(points.covariates.values, targets.values)


def test_a_constant_stays_constant():
    values = on_tile(holed(values=0.7), np.arange(-9, 310, 0.9), np.arange(290, -9, -0.9)).values
    assert np.nanmin(values) == np.nanmax(values) == 0.7


def test_stations_and_cells_on_voids_are_counted():
    holed()
    x, y = mesh(*[np.arange(2.3, 278, 12)] * 2).T
    stations = IS_VOID[(280 - y).astype(int), x.astype(int)].sum()
    notices = run("interpolate points.csv --covariate cover.tif -o out.tif").stderr
    assert f"cover.tif has no value at {stations} stations" in notices
    assert f"and {IS_VOID.sum():,} cells" in notices
    at = table("at.csv", x=[125, 10, -500], y=[150, 10, 10])
    assert "and 2 places" in run("sample points.csv --covariate cover.tif -o out.csv --at", at).stderr
