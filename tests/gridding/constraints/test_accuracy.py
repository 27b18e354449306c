"""What the constraints gain, on real networks and on generated strata."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from scipy.spatial import KDTree

import shepgrid
from tests.benchmarks import constraints as measured
from tests.benchmarks.claims import Shortfall, hold
from tests.support import field_data, mesh, run

pytestmark = pytest.mark.slow

LOG_SHORTFALLS = {"Kola moss, Cu": {"ratio": Shortfall(1.004, 1.01)}}
STRATA_SHORTFALLS = {
    ("draped", 400): {"Thickness": Shortfall(1.134, 1.16)},
    ("pinching out", 400): {"Thickness": Shortfall(1.108, 1.14)},
    ("uneven", 400): {"Thickness": Shortfall(1.186, 1.21)},
}


@pytest.mark.parametrize("name", measured.METALS)
def test_logs_are_no_worse_than_kriging_them(name):
    figures = measured.logarithms(measured.metal(field_data(""), name))
    figures["ratio"] = figures["--log"] / figures["Kriging of logs"]
    hold(figures, {"90% interval holds": (0.85, 0.95), "ratio": (0, 1)}, LOG_SHORTFALLS.get(name, {}))


@pytest.mark.parametrize(("share", "most"), [(0.4, 1.0), (0.6, 0.85)])
def test_limits_beat_their_halves(share, most):
    figures = measured.censored(measured.metal(field_data(""), "Kola moss, Ni"), share)
    assert figures["censored"] <= most * figures["half"]


@pytest.mark.parametrize(("kind", "wells"), measured.STRATA)
def test_a_stack_keeps_its_thicknesses(kind, wells):
    worst = pd.DataFrame([measured.layers(kind, wells, seed) for seed in range(4)]).max()
    hold(worst, {"Thickness": (0, 1.1), "Surface": (0, 1.02)}, STRATA_SHORTFALLS.get((kind, wells), {}))


def test_tmin_never_passes_tmax():
    folder = field_data("temp_trentino")
    stations = pd.read_csv(folder / "stations.csv")
    tmin, tmax = (
        pd.read_csv(folder / f"{name}_c.csv")[::15].melt("date", var_name="id", value_name=name)
        for name in ("tmin", "tmax")
    )
    places = pd.DataFrame(mesh(np.linspace(10.5, 11.9, 6), np.linspace(45.7, 46.5, 6)), columns=["lon", "lat"])
    at = pd.concat([places.assign(elev_m=height) for height in (200, 2000, 3000, 3800)])
    flags = {"value": ["tmin", "tmax"], "z": "elev_m", "ordered": True, "out_of_bounds": "drop"}
    found = shepgrid.sample(tmin.merge(tmax).merge(stations), at, **flags)
    assert (found.estimate_tmin <= found.estimate_tmax).all()


def test_fractions_add_up_in_the_file_and_lose_nothing():
    flags = "--value mud --value sand --value gravel --sum 100 -o parts.nc"
    run("interpolate", field_data("fractions_petrel/petrel.csv"), flags)
    parts = xr.load_dataset("parts.nc")[["mud", "sand", "gravel"]].to_dataarray().astype(float)
    assert parts.min() >= 0
    np.testing.assert_allclose(parts.sum("variable"), 100, rtol=np.finfo("float32").eps)
    figures = measured.fractions(field_data(""))
    assert figures["--sum"] <= 1.01 * figures["Apart"]


def test_merging_beats_the_gauges_and_the_radar():
    figures = measured.radar_hours(field_data(""))
    assert figures["--background"] < min(figures["Gauges"], figures["Radar"])


def merged(hours, radar, flags=""):
    hours.to_csv("hours.csv", index=False)
    run(
        "interpolate hours.csv --time time --positive -o merged.nc",
        flags,
        "--background",
        radar,
        "--src-crs",
        Path(measured.GOTHENBURG),
    )
    with xr.open_dataset(radar) as grid:
        found = xr.load_dataset("merged.nc")
        return found, grid.rain.sel(time=found.time).sel(x=found.x, y=found.y, method="nearest").load()


def is_far(grid, gauges):
    distances = KDTree(gauges[["x", "y"]].drop_duplicates()).query(mesh(grid.x, grid.y))[0]
    return xr.DataArray(distances.reshape(len(grid.y), len(grid.x)) > 20_000, dims=("y", "x"))


def test_a_storm_between_the_gauges_is_kept_with_its_uncertainty():
    gauges, radar = measured.gothenburg(field_data(""))
    found, seen = merged(gauges[gauges.time == "2015-07-29T23:00"], radar, "--std")
    assert seen.max() > 50
    assert found.rain.max() >= seen.max() / 2
    assert found.rain_std.where(is_far(found, gauges)).min() > 0


def test_what_the_radar_sees_dry_stays_dry_far_from_the_gauges():
    gauges, radar = measured.gothenburg(field_data(""))
    found, seen = merged(gauges, radar)
    assert found.rain.where((seen == 0) & is_far(found, gauges)).mean(["x", "y"]).max() < 0.5
