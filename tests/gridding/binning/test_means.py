"""What --bin makes of the points, with each of the other options."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import shapely
from pyproj import Geod

import shepgrid
from tests.gridding.binning.truth import assert_means, brute_force, cloud, read
from tests.support import cells, error, estimates, info, mesh, raster, run, table, vector_file


def means(frame, **keywords):
    return read(frame, **keywords).variables[0]


@pytest.mark.parametrize("size", [0.25, 2, 16])
def test_the_means_are_those_of_brute_force(size, monkeypatch):
    monkeypatch.setattr("shepgrid.gridding.binning.means._PIECE", 170)
    assert_means(means(cloud(), bin=size), brute_force(cloud(), size))


def test_a_square_has_its_west_and_south_edges():
    frame = pd.DataFrame({"x": [0.29, 0.3, 0.39, -0.1, -0.0, 0.0], "y": 0.7, "v": [1, 2, 4, 8, 16, 32]})
    assert means(frame, bin=0.1).values.tolist() == [1, 3, 8, 24]  # though 0.3 / 0.1 is below 3


def test_neither_the_order_of_the_rows_nor_the_extent_has_a_say():
    """On a lattice, the last digit of a mean position would change which neighbours are taken."""
    x, y = mesh(np.arange(90) / 10, np.arange(90) / 10).T
    frame = pd.DataFrame({"x": x, "y": y, "v": np.random.default_rng(0).normal(size=len(x))})
    same = {"bin": 0.7, "res": 0.25, "dtype": "float64"}
    whole = shepgrid.interpolate(frame, extent=(0, 0, 9, 9), **same)
    part = shepgrid.interpolate(frame.sample(frac=1, random_state=1), extent=(1.25, 2, 8, 7.5), **same)
    np.testing.assert_allclose(part, whole.sel(x=part.x, y=part.y), rtol=0, atol=1e-10)


def test_each_step_and_each_value_has_its_own_means():
    frame = cloud().assign(date=np.tile(["2020-01-02", "2020-01-01"], 1500), w=cloud(seed=1).v.where(lambda v: v > 50))
    for points, name in zip(read(frame, bin=4, value=["v", "w"], time="date").variables, "vw", strict=True):
        for step, (_, day) in enumerate(frame.groupby("date")):
            assert_means(points.at_step(step), brute_force(day, 4, name))


def test_levels_and_groups_stay_apart():
    frame = cloud().assign(depth=np.tile([5, 10, 20], 1000), line=np.repeat(["a", "b"], 1500))
    points = means(frame, bin=4, z="depth", value="v")
    assert_means(points, brute_force(frame, 4, apart=["depth"]))
    assert set(points.coordinates[:, 2]) == {5, 10, 20}
    assert_means(means(frame.drop(columns="depth"), bin=4, group="line"), brute_force(frame, 4, apart=["line"]))


def test_profiles_are_not_averaged_unasked():
    profiles = table(x=np.repeat(np.arange(9), 2), y=np.repeat(np.arange(9) % 3, 2), depth=[0, 50] * 9, v=range(18))
    assert "differ in 'depth'" in error("interpolate", profiles, "--bin 2 -o out.tif")


def test_heights_on_the_ground_are_averaged():
    dem = raster("dem.tif", np.full((4, 4), 105.0))
    frame = pd.DataFrame({"x": [0.5, 1.5, 3], "y": 1, "elev": [100, 110, 107], "v": [1, 2, 7]})
    assert means(frame, bin=2, dem=dem).coordinates.tolist() == [[1, 1, 105], [3, 1, 107]]


def test_a_curve_has_intervals():
    points = means(pd.DataFrame({"x": [0, 1, 2, 3, 5], "v": [1, 2, 3, 5, 8]}), bin=2)
    assert (points.coordinates[:, 0].tolist(), points.values.tolist()) == ([0.5, 2.5, 5], [1.5, 4, 8])
    hours = pd.date_range("2020-01-01 18:00", periods=36, freq="h").strftime("%Y-%m-%d %H:%M")
    assert means(table(time=hours, v=range(36)), bin="1d").values.tolist() == [2.5, 17.5, 32.5]


def test_directions_are_averaged_on_the_circle(caplog):
    frame = pd.DataFrame({"x": [0, 1, 2, 3, 4, 5], "y": 1, "v": [340, 10, 90, 270, 100, 120]})
    np.testing.assert_allclose(means(frame, bin=2, angle=True).values, [355, 110])
    assert "1 square whose directions cancel" in caplog.text


def test_sigmas_weigh_the_readings():
    frame = pd.DataFrame({"x": [0, 1, 2, 3], "y": 1, "v": [10, 20, 5, 7], "sd": [1, 2, 3, 0]})
    points = means(frame, bin=2, sigma="sd")
    np.testing.assert_allclose(points.values, [12, 7])
    np.testing.assert_allclose(points.coordinates[:, 0], [0.2, 3])
    np.testing.assert_allclose(points.sigmas, [1.25**-0.5, 0])
    np.testing.assert_allclose(means(frame.drop(columns="sd"), bin=4, sigma=3).sigmas, [1.5])


def test_gradients_are_averaged():
    frame = pd.DataFrame({"x": [0, 1, 2], "y": 1, "v": 1, "a": [1, 2, 3], "b": [4, 6, 8]})
    assert means(frame, bin=2, gradient=("a", "b")).slopes.tolist() == [[1.5, 5], [3, 8]]


def test_bounds_judge_the_readings_and_hold_for_the_means():
    points = table(x=[0, 1, 2, 2.5, 3], y=1, v=[-1, 5, 0.7, 0.7, 0.7])
    assert "line 2" in error("interpolate", points, "--bin 2 --positive -o out.tif")
    assert means(points, bin=2, lower=0.7, out_of_bounds="clip").values.tolist() == [2.85, 0.7]
    assert means(points, bin=2, lower=0.7, out_of_bounds="drop").values.tolist() == [5, 0.7]


def test_metres_in_lon_lat_are_on_the_ground_and_longitudes_wrap():
    lon, lat = np.random.default_rng(0).uniform([179.8, 59.9], [180.2, 60.1], (40_000, 2)).T
    frame = pd.DataFrame({"lon": lon, "lat": lat, "v": lon})
    points = means(frame, bin="2km")
    ground = Geod(ellps="WGS84")
    area = abs(ground.polygon_area_perimeter([179.8, 180.2, 180.2, 179.8], [59.9, 59.9, 60.1, 60.1])[0])
    assert area / 2000**2 < len(points) < 1.4 * area / 2000**2  # the edges cut some
    np.testing.assert_allclose(points.coordinates[:, 0], points.values)
    either = means(frame.assign(lon=np.where((lon > 180) & (np.arange(len(lon)) % 2), lon - 360, lon)), bin="2km")
    np.testing.assert_allclose(either.coordinates % 360, points.coordinates, rtol=1e-12)


@pytest.mark.parametrize(
    ("flags", "words", "code"),
    [
        *((f"--bin {size}", "--bin takes a length above 0", 2) for size in ("0", "-1", "nan", "inf", "big", "1,5")),
        ("--bin 1h", "--bin takes a length", 2),
        ("--bin 1m", "no known unit", 2),
        ("--bin 1deg --src-crs EPSG:32631", "is an angle", 2),
        ("--bin 1e-300", "too small", 2),
        ("--bin 30 --src-crs EPSG:4326", "as in 30m", 2),
        ("--bin 2 --duplicates median", "--duplicates median", 2),
        ("--bin 2 --method nearest", "classes have no mean", 1),
    ],
)
def test_refusals(flags, words, code):
    points = table(x=[1, 2, 3, 4], y=[1, 3, 2, 4], v=[1, 2, 2, 3])
    assert words in error("interpolate", points, flags, "-o out.tif", code=code)


def test_the_notices_give_the_counts():
    cloud().to_csv("cloud.csv", index=False)
    assert "Binned 3,000 points into 100, the mean for each square of 2." in run("info cloud.csv --bin 2").stderr
    assert "saves next to nothing" not in run("info cloud.csv --bin 0.5").stderr
    assert "saves next to nothing" in run("info cloud.csv --bin 0.01").stderr


def test_every_command_works_on_the_means(monkeypatch):
    drawn = []
    monkeypatch.setattr("shepgrid.commands.plot.Drawing.draw", lambda _, __, dataset, *___: drawn.append(dataset))
    frame = cloud(west=0, south=0)
    frame.to_csv("cloud.csv", index=False)
    pd.DataFrame(brute_force(frame, 4), columns=["x", "y", "v"]).to_csv("means.csv", index=False)
    covariate = raster("covariate.tif", np.add.outer(np.arange(24.0), np.arange(24.0) ** 1.5), -2, 22)
    areas, at = vector_file("areas.gpkg", [shapely.box(2, 2, 9, 9)]), table("at.csv", x=[3, 11], y=[7, 5])
    found = []
    for name, size in (("cloud.csv", 4), ("means.csv", None)):
        source = name + f" --bin {size}" * bool(size)
        run("interpolate", source, "--covariate", covariate, "-o out.tif")
        figures = [
            *cells("out.tif").ravel(),
            *estimates(source, "--at", at),
            info(source)["points"],
            shepgrid.average(name, over=areas, bin=size)["mean"][0],
            shepgrid.validate(name, bin=size, against="cloud.csv")["rmse"],
        ]
        found.append(figures)
        run("plot out.tif -o out.png --points", source)
    np.testing.assert_allclose(*found, rtol=1e-5)
    assert [len(dataset.variables[0]) for dataset in drawn] == [25, 25]
    run("validate cloud.csv --bin 4 --folds 2 --residuals residuals.csv")
    assert len(Path("residuals.csv").read_text().splitlines()) == 1 + 25
