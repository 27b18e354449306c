"""What holds of every member, whatever its values."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from distributed import LocalCluster
from numpy.testing import assert_allclose, assert_array_equal

import shepgrid
from shepgrid.commands import interpolate as command
from shepgrid.gridding.inputs import Inputs
from shepgrid.options.request import request_of
from tests.support import mesh, raster, run, table

UTM = "EPSG:32631"
PLACES = mesh(np.linspace(-10, 110, 25), np.linspace(-10, 110, 25))
ROUNDING = 1e-9
SEEDS = [0, *(pytest.param(seed, marks=pytest.mark.slow) for seed in (1, 2, 3))]


def stations(seed=0, count=40):
    """Showers, which leave about a third of the gauges dry."""
    random = np.random.default_rng(seed)
    x, y = random.uniform(0, 100, (2, count))
    rain = np.maximum(2 + 6 * np.sin(x / 17 + seed) * np.cos(y / 23) + random.normal(0, 1, count), 0)
    return pd.DataFrame({"x": x, "y": y, "rain": rain.round(2)})


def unguarded(frame, places=PLACES, **keywords):
    """By variable, member and place, before the guard against rounding."""
    frame.to_csv("points.csv", index=False)
    inputs = Inputs.read("points.csv", request_of({"members": 20, **keywords}))
    (snapshot,) = inputs.snapshots()
    model = inputs.fitter().fit(snapshot.points, inputs.threads)
    return np.concatenate(list(model.members(inputs.on_points(places).at(0), range(20))), axis=1)


def columns(frame):
    return frame.filter(like="member_").to_numpy().T


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("kind", ["free", "positive", "two", "log", "background", "raster"])
def test_members_pass_through_the_data_and_keep_the_bounds(kind, seed):
    frame = stations(seed)
    lid = np.repeat(np.linspace(4, 9, 14)[None], 14, axis=0)
    raster("lid.tif", lid, west=-20, north=120, step=(10, 10), crs=UTM)
    keywords, lower, upper = {
        "free": ({}, -np.inf, np.inf),
        "positive": ({"positive": True}, 0, np.inf),
        "two": ({"lower": 0, "upper": 5}, 0, 5),
        "log": ({"log": True}, 0, np.inf),
        "background": ({"positive": True, "background": "lid.tif"}, 0, np.inf),
        "raster": ({"lower": 0, "upper": "lid.tif"}, 0, 4 + (PLACES[:, 0] + 15) / 26),
    }[kind]
    cap = {"two": 5, "raster": 3.99 + (frame["x"] + 15) / 26}.get(kind, np.inf)
    frame["rain"] = np.minimum(frame["rain"], cap) + 0.1 * (kind == "log")
    (members,) = unguarded(frame, np.vstack([PLACES, frame[["x", "y"]]]), src_crs=UTM, seed=seed, **keywords)
    between, at_stations = np.split(members, [len(PLACES)], axis=1)
    assert_allclose(at_stations, np.tile(frame["rain"], (20, 1)), atol=1e-5)
    assert (between >= lower - ROUNDING).all()
    assert (between <= upper + ROUNDING).all()
    assert between.std(axis=0).mean() > 0.2


@pytest.mark.parametrize("seed", SEEDS)
def test_members_keep_their_order_and_their_sum(seed):
    frame = stations(seed).assign(other=stations(seed + 5)["rain"])
    places = np.vstack([PLACES, frame[["x", "y"]]])
    layers = frame.assign(top=frame["rain"] + frame["other"])
    base, top = members = unguarded(layers, places, value=["rain", "top"], ordered=True)
    assert (top >= base - ROUNDING).all()
    assert_allclose(members[:, 3, len(PLACES) :].T, layers[["rain", "top"]], atol=1e-5)
    parts = frame.assign(rest=30 - frame["rain"] - frame["other"])
    members = unguarded(parts, places, value=["rain", "other", "rest"], sum=30)
    assert_allclose(members.sum(axis=0), 30)
    assert members.min() >= -ROUNDING
    assert_allclose(members[:, 3, len(PLACES) :].T, parts[["rain", "other", "rest"]], atol=1e-5)


@pytest.mark.parametrize("keywords", [{"positive": True}, {"log": True}])
def test_members_stay_below_a_detection_limit(keywords):
    frame = stations()
    is_below = frame["rain"] < 1
    frame["rain"] = frame["rain"].astype(str).mask(is_below, "<1")
    (members,) = unguarded(frame, frame[["x", "y"]].to_numpy(), below_limit="censored", **keywords)
    assert 0 <= members[:, is_below].min() <= members[:, is_below].max() <= 1 + ROUNDING
    assert_allclose(members[0, ~is_below], frame["rain"][~is_below].astype(float), atol=1e-5)


@pytest.mark.parametrize("dtype", ["float32", pytest.param("float64", marks=pytest.mark.slow)])
def test_a_member_depends_only_on_the_seed_and_its_number(dtype, monkeypatch):
    def members(frame=None, **changes):
        keywords = {"members": 10, "extent": (0, 0, 99, 99), "res": 1, "threads": 1, "positive": True, "dtype": dtype}
        return shepgrid.interpolate(stations() if frame is None else frame, **keywords | changes)

    usual = members()
    assert_array_equal(members(members=3), usual[:3])
    assert_array_equal(members(percentile=5, seed=0), usual)
    assert_array_equal(members(stations().sample(frac=1, random_state=0)), usual)
    assert_array_equal(members(extent=(30, 20, 60, 70)), usual.sel(x=slice(30, 60), y=slice(70, 20)))
    assert_array_equal(members(res=3), usual[:, 1::3, 1::3])
    assert (abs(members(seed=1) - usual).mean(["x", "y"]) > 0.2).all()
    monkeypatch.setattr(command, "_MOST_IN_TILE", 1)
    assert_array_equal(members(threads=2), usual)


@pytest.mark.slow
@pytest.mark.parametrize("steps", [1, 3])
def test_a_cluster_gives_the_same_members_and_a_dry_step_is_dry(steps):
    days = [stations(count=15).assign(time=f"2020-01-0{day + 1}") for day in range(steps)]
    pd.concat(day.assign(rain=day["rain"] * (number != 1)) for number, day in enumerate(days)).to_csv(
        "points.csv", index=False
    )
    flags = "interpolate points.csv --positive --members 3 --size 9 9"
    run(flags, "-o local.nc")
    with LocalCluster(
        n_workers=1, processes=False, protocol="tcp", host="127.0.0.1", dashboard_address=None
    ) as cluster:
        run(flags, "-o remote.nc --scheduler", cluster.scheduler_address)
    members = xr.load_dataset("local.nc")["rain_members"]
    assert_array_equal(xr.load_dataset("remote.nc")["rain_members"], members)
    assert members.max() > 1
    assert steps == 1 or (members.isel(time=1) == 0).all()


def test_every_door_gives_the_same_members():
    frame, keywords = stations(), {"positive": True, "members": 4, "seed": 9}
    grid = shepgrid.interpolate(frame, extent=(0, 0, 100, 100), res=10, dtype="float64", **keywords)
    places = mesh(grid["x"], grid["y"])
    sampled = columns(shepgrid.sample(frame, table("at.csv", x=places[:, 0], y=places[:, 1]), **keywords))
    surface = shepgrid.Interpolator(frame[["x", "y"]], frame["rain"], positive=True)
    assert_array_equal(surface.members(places, 4, seed=9), sampled)
    assert_allclose(grid.values.reshape(4, -1), sampled, atol=1e-9)


@pytest.mark.slow
def test_members_agree_with_the_percentiles_and_the_chances():
    frame, places = stations(), PLACES[::7]
    surface = shepgrid.Interpolator(frame[["x", "y"]], frame["rain"], positive=True)
    members = surface.members(places, 1000)
    tolerance = 4.5 * np.sqrt(0.25 / 1000)  # standard errors of a share
    for level in (0, 3):
        assert_allclose((members > level).mean(axis=0), surface.above(places, level), atol=tolerance)
    for percent in (10, 50, 90):
        level = surface.percentile(places, percent)
        assert ((members < level).mean(axis=0) < percent / 100 + tolerance).all()
        assert ((members <= level).mean(axis=0) > percent / 100 - tolerance).all()


@pytest.mark.parametrize("dims", [2, *(pytest.param(dims, marks=pytest.mark.slow) for dims in (1, 3))])
@pytest.mark.parametrize("values", ["random", "constant", "dry", "one wet"])
def test_awkward_data(dims, values):
    points = np.random.default_rng(dims).random((12, dims))
    readings = {"random": points[::-1, 0], "constant": np.full(12, 2.0), "dry": np.zeros(12), "one wet": np.eye(12)[0]}
    surface = shepgrid.Interpolator(points, readings[values], positive=True)
    members = surface.members(np.vstack([points, 0.9 * points, points + 3]), 3)
    assert_allclose(members[:, :12], np.tile(readings[values], (3, 1)), atol=1e-5)
    assert (members >= 0).all()
    assert np.isfinite(members).all()


@pytest.mark.parametrize(("west", "width", "north"), [(-180, 360, 85), (175, 10, 5)])
def test_members_have_no_seam_at_the_antimeridian(west, width, north):
    random = np.random.default_rng(0)
    lon, lat = (random.uniform(west, west + width, 40) + 180) % 360 - 180, random.uniform(-north, north, 40)
    frame = pd.DataFrame({"lon": lon, "lat": lat, "rain": random.random(40)})
    at = pd.DataFrame({"lon": [180 - 1e-9, -180 + 1e-9, lon[0]], "lat": [1, 1, lat[0]]})
    members = columns(shepgrid.sample(frame, at, members=5))
    assert_allclose(members[:, 0], members[:, 1], atol=1e-4)
    assert members[:, 0].std() > 0.01
    assert_allclose(members[:, 2], frame["rain"][0], atol=1e-5)
