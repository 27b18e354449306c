"""Each constraint holds by the method, with the guard against rounding error off."""

import numpy as np
import pandas as pd
import pytest

import shepgrid
from shepgrid.bounds import Bounds
from shepgrid.core.constraints.stack import Stack
from tests.benchmarks.constraints import random_field, rmse, strata
from tests.support import mesh, raster

LAYERS = ["base", "middle", "top"]
AROUND = pd.DataFrame(mesh(np.linspace(-2, 12, 29), np.linspace(-2, 12, 29)), columns=["x", "y"])
SEEDS = pytest.mark.parametrize("seed", [0, pytest.param(1, marks=pytest.mark.slow)])
ROUNDING = 1e-9


@pytest.fixture(autouse=True)
def _guard_off(monkeypatch):
    monkeypatch.setattr(Bounds, "store", lambda self, values, *_, **__: values)
    monkeypatch.setattr(Stack, "store", lambda self, variables, *_: variables)


def sampled(table, at=AROUND, **flags):
    at = at[["x", "y"]]
    return shepgrid.sample(table, at, **flags).iloc[:, 2:].to_numpy().squeeze()


def stations(seed, count=30):
    """With a smooth field of unit variance."""
    random = np.random.default_rng(seed)
    places = random.uniform(0, 10, (count, 2))
    return pd.DataFrame({"x": places[:, 0], "y": places[:, 1], "v": random_field(random, 2, 4)(places)})


def over_all(name, function):
    """A raster from -20 to 30 each way, with cells centred on every half unit."""
    x, y = np.meshgrid(np.linspace(-20, 30, 101), np.linspace(30, -20, 101))
    return raster(name, function(x, y), -20.25, 30.25, (0.5, 0.5))


def showers(x, y):
    return np.maximum(8 * np.sin(x / 2) * np.cos(y / 3), 0.0)


def with_limits(table, low, high):
    return table.assign(v=[f"<{low}" if v < low else f">{high}" if v > high else repr(v) for v in table.v])


def parts(seed):
    table = stations(seed)
    shares = np.maximum([table.v, -table.v, np.sin(table.x)], 0.0)
    return table[["x", "y"]].assign(**dict(zip("abc", 100 * shares / shares.sum(axis=0), strict=True)))


@SEEDS
def test_log_is_the_power_of_the_map_of_logarithms(seed):
    table = stations(seed)
    flags = {"percentile": [5, 95]}
    found = sampled(table.assign(v=10**table.v), log=True, upper=1000, **flags)
    np.testing.assert_allclose(found, 10 ** sampled(table, upper=3, **flags), rtol=1e-5)
    assert 0 < found.min() < found.max() <= 1000 + ROUNDING


@SEEDS
def test_the_surface_keeps_each_limit_and_goes_beyond_it(seed):
    table = stations(seed)
    low, high = table.v.quantile([0.3, 0.8])
    found = sampled(with_limits(table, low, high), table, value="v", below_limit="censored")
    np.testing.assert_allclose(np.clip(found, low, high), table.v.clip(low, high), atol=ROUNDING)
    assert rmse(found - table.v) < 0.8 * rmse(table.v.clip(low, high) - table.v)


def test_a_limit_far_above_the_data_changes_nothing():
    table = stations(0)
    more = pd.concat([table.astype({"v": str}), pd.DataFrame({"x": [5.0], "y": [5.0], "v": ["<1000"]})])
    np.testing.assert_allclose(sampled(more, value="v", below_limit="censored"), sampled(table), atol=ROUNDING)


def test_limits_around_one_detection_do_not_run_away():
    table = pd.DataFrame({"x": [5.9, 6.8, 5.6, 1.1, 5.4], "y": 0.0, "v": ["4", "<0.7", "<1.4", ">0.3", "<3"]})
    assert np.abs(sampled(table, table, value="v", below_limit="censored")).max() < 10


@SEEDS
@pytest.mark.parametrize("kind", ["pinching out", "on a smooth floor"])
def test_layers_keep_their_order_and_their_picks(kind, seed):
    picks, _ = strata(kind, 30, seed)
    found = sampled(picks, pd.concat([picks, AROUND]), value=LAYERS, ordered=True)
    assert np.diff(found).min() >= -ROUNDING
    assert np.nanmax(np.abs(found[: len(picks)] - picks[LAYERS].to_numpy())) < 1e-6


@pytest.mark.parametrize("base", ["", ">-50"])
def test_a_well_that_lacks_a_pick_bounds_it(base):
    wells = pd.DataFrame({"x": [0, 10, 0, 10, 5], "y": [0, 0, 10, 10, 5], "top": [15, 15, 15, 15, 2]})
    wells["base"] = ["10"] * 4 + [base]
    found = sampled(wells, wells, value=["base", "top"], ordered=True, below_limit="censored")
    np.testing.assert_allclose(found[:, 1], wells.top)
    assert -50 <= found[4, 0] < 2


def test_a_well_that_ended_above_the_horizon_pushes_it_down():
    wells = stations(0).assign(soil=lambda t: 5 + t.v, rock=lambda t: (20 + 2 * t.v).astype(str))
    wells.loc[0, "rock"] = ">40"
    found = sampled(wells, wells, value=["soil", "rock"], ordered=True, below_limit="censored")
    assert found[0, 1] >= 40 - ROUNDING
    np.testing.assert_allclose(found[1:, 1], wells.rock[1:].astype(float))


def test_a_stack_follows_the_ground_that_bounds_it():
    wells = stations(1).round({"x": 0, "y": 0}).drop_duplicates(["x", "y"])
    wells["top"] = 10 * showers(3 * wells.x, 3 * wells.y) - np.maximum(wells.v, 0)
    wells["base"] = wells.top - 5
    ground = over_all("ground.tif", lambda x, y: 10 * showers(3 * x, 3 * y))
    depths = 10 * showers(3 * AROUND[["x"]].to_numpy(), 3 * AROUND[["y"]].to_numpy())
    depths = depths - sampled(wells, value=["base", "top"], ordered=True, upper=ground)
    assert -1e-6 <= depths[:, 1].min() < depths[:, 1].max() < 5
    np.testing.assert_allclose(depths[:, 0] - depths[:, 1], 5, atol=0.1)


def test_the_bounds_of_the_data_are_those_of_the_whole_stack():
    picks, _ = strata("draped", 30, 0)
    found = sampled(picks, value=LAYERS, ordered=True, lower="data", upper="data")
    assert picks[LAYERS].min(axis=None) - ROUNDING <= found.min()
    assert found.max() <= picks[LAYERS].max(axis=None) + ROUNDING
    assert np.diff(found).min() >= -ROUNDING


def test_a_surface_that_rests_on_an_uncertain_one_is_uncertain_both_ways():
    wells = stations(0, 40).assign(base=lambda t: t.v + t.x, top=lambda t: 7 + 0.1 * np.sin(t.y))
    wells = wells[wells.base < wells.top]
    found = sampled(wells, value=["base", "top"], ordered=True, percentile=[5, 95])
    base, top, base_low, base_high, top_low, top_high = found[found[:, 1] - found[:, 0] < 1e-6].T
    assert len(base)
    assert (base_high - base).min() > 1e-3
    assert (top - top_low).min() > 1e-3
    assert (base_low <= top_low + 1e-5).all()
    assert (base_high <= top_high + 1e-5).all()


def test_slanting_wells_keep_a_thin_unit():
    tops = stations(0, 50).assign(top=lambda t: 50 * t.v)
    bases = tops.assign(x=tops.x + 0.002, base=tops.top - 4).drop(columns="top")
    found = sampled(pd.concat([tops, bases]), value=["base", "top"], ordered=True)
    assert np.abs(np.diff(found) - 4).max() < 1


@SEEDS
def test_parts_add_up_and_pass_through_their_zeros(seed):
    table = parts(seed)
    gappy = table.assign(a=table.a.mask(table.index < 3))
    found = sampled(gappy, pd.concat([table, AROUND]), value=list("abc"), sum=100)
    assert found.min() >= 0
    np.testing.assert_allclose(found.sum(axis=1), 100, rtol=1e-12)
    np.testing.assert_allclose(found[: len(table)], table[list("abc")], atol=1e-6)


@pytest.mark.parametrize(("count", "factor"), [(1, 2), (2, 2), (30, 2), (30, 0)])
def test_a_background_is_corrected_at_the_gauges_and_stands_far_from_them(count, factor):
    gauges = stations(0, count).assign(v=lambda t: factor * showers(t.x + 1, t.y))
    far = pd.DataFrame(mesh(np.arange(-19.0, 29), [-19, 29]), columns=["x", "y"])
    found = sampled(gauges, pd.concat([gauges, AROUND, far]), positive=True, background=over_all("b.tif", showers))
    assert found.min() >= -ROUNDING
    np.testing.assert_allclose(found[:count], gauges.v, atol=1e-6)
    if count != 2:  # whose spacing, and so whose reach, is great
        np.testing.assert_allclose(found[-len(far) :], showers(far.x, far.y), atol=1e-6)


def test_a_background_is_uncertain_where_every_gauge_is_dry():
    flags = {"positive": True, "std": True, "background": over_all("b.tif", showers)}
    far = pd.DataFrame(mesh(np.arange(-19.0, 29), [29]), columns=["x", "y"])
    assert sampled(stations(0).assign(v=0.0), far, **flags)[:, 1].min() > 0.01


def test_a_void_in_the_background_has_the_map_of_the_gauges():
    gauges = stations(0)
    background = over_all("b.tif", lambda x, y: np.where(x < 3, showers(x, y), np.nan))
    east = AROUND[AROUND.x > 9]
    np.testing.assert_allclose(sampled(gauges, east, background=background), sampled(gauges, east), atol=ROUNDING)


def test_survey_lines_leave_no_stripes_on_a_background():
    lines = pd.DataFrame(mesh(np.linspace(0, 10, 101), [0, 2.5, 5, 7.5, 10]), columns=["x", "y"])
    across = pd.DataFrame(mesh([5], np.linspace(0, 10, 41)), columns=["x", "y"])
    found = sampled(lines.assign(v=lines.x + 2), across, background=over_all("b.tif", lambda x, y: x))
    np.testing.assert_allclose(found, 7, atol=1e-3)


def test_a_background_is_corrected_all_round_the_globe():
    random = np.random.default_rng(0)
    lon, lat = random.uniform(-180, 180, 150), np.degrees(np.arcsin(random.uniform(-1, 1, 150)))
    model = raster("b.tif", np.full((36, 72), 10.0), -180, 90, (5, 5), crs="EPSG:4326")
    at = pd.DataFrame(mesh([-180, 0, 180], [-90, 0, 45, 90]), columns=["lon", "lat"])
    found = shepgrid.sample(pd.DataFrame({"lon": lon, "lat": lat, "v": 12.0}), at, background=model).estimate
    np.testing.assert_allclose(found, 12, atol=0.1)
    np.testing.assert_allclose(found[::3], found[2::3])


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["censored", "ordered", "sum", "background"])
def test_a_cell_depends_on_neither_the_rows_order_nor_the_extent(kind):
    plume = with_limits(stations(0).assign(v=lambda t: 10**t.v), 0.5, 20)
    table, flags = {
        "censored": (plume, {"value": "v", "log": True, "below_limit": "censored"}),
        "ordered": (strata("pinching out", 30, 0)[0], {"value": LAYERS, "ordered": True}),
        "sum": (parts(0), {"value": list("abc"), "sum": 100}),
        "background": (stations(0), {"background": over_all("b.tif", showers)}),
    }[kind]
    whole = shepgrid.interpolate(table, res=1 / 32, extent=(-10, 4, 20, 5), dtype="float64", **flags)  # several tiles
    part = shepgrid.interpolate(table[::-1], res=1 / 32, extent=(3, 4.5, 9, 5), dtype="float64", **flags)
    np.testing.assert_allclose(whole.sel(x=part.x, y=part.y), part, atol=1e-8)
