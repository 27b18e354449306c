"""That each statistic reaches its place in each output. Whether it is a good one is tested elsewhere."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import rasterio
import xarray as xr
from distributed import LocalCluster
from matplotlib.axes import Axes
from numpy.testing import assert_allclose, assert_array_equal

import shepgrid
from shepgrid.options import PlotOptions
from shepgrid.readers.rasters.raster import Raster
from tests.cf_checker import cf_faults
from tests.commands.test_plot import ALARM, pixels_of
from tests.support import cells, centres, error, other_program, raster, read_picture, run, table

FLAGS = "--std --percentile 5 --percentile 97.5 --above 10"
ENDINGS = ["std", "p5", "p97_5", "above_10"]
GRID = "--extent 0 0 10 10 --size 260 3"  # wider than a tile
DATES = ["2020-01-01", "2020-01-02"]
BAND = {"": 2, "_p5": 1, "_p95": 4}
X, Y, NOISE = np.random.default_rng(1).uniform(0, 10, (3, 60))
RAIN = np.maximum(10 + 12 * np.sin(X / 2) * np.cos(Y / 3) + NOISE - 5, 0)
FIELDS = {("rain_mm", 0): RAIN, ("rain_mm", 1): 2 * RAIN + Y, ("snow", 0): X + NOISE, ("snow", 1): 3 * Y + NOISE}


def truth(values, x, y):
    """The estimate and the statistics of FLAGS."""
    surface, at = shepgrid.Interpolator(np.column_stack([X, Y]), values, lower=0), np.stack([x, y], axis=-1)
    return np.array([surface(at), surface.std(at), *surface.percentile(at, [5, 97.5]), surface.above(at, 10)])


def gauges():
    return table(x=X, y=Y, rain_mm=RAIN)


def series():
    values = {name: np.append(FIELDS[name, 0], FIELDS[name, 1]) for name in ("rain_mm", "snow")}
    return table("series.csv", date=np.repeat(DATES, len(X)), x=np.tile(X, 2), y=np.tile(Y, 2), **values)


def bands(path):
    with rasterio.open(path) as dataset:
        return dict(zip(dataset.descriptions, dataset.read(), strict=True))


def close(found, expected):
    assert_allclose(found, expected, rtol=1e-5, atol=1e-5)  # float32


@pytest.mark.parametrize("extra", ["", "--cog", "--co INTERLEAVE=PIXEL"])
def test_geotiff_bands(extra):
    run("interpolate", gauges(), "--positive -o out.tif", FLAGS, GRID, extra)
    with rasterio.open("out.tif") as dataset:
        assert list(dataset.descriptions) == ["rain_mm", *(f"rain_mm_{ending}" for ending in ENDINGS)]
        assert dataset.units == ("mm", "mm", "mm", "mm", "1")
        assert dataset.tags(5)["long_name"] == "probability of rain_mm above 10 mm"
        close(dataset.read(), truth(RAIN, *centres("out.tif")))


@pytest.mark.parametrize("by_tile", [False, True])
def test_several_values_and_steps(by_tile, monkeypatch):
    if by_tile:
        monkeypatch.setattr("shepgrid.commands.interpolate._SMALL_GRID", 0)
    common = "interpolate", series(), "--value rain_mm --value snow --positive", GRID
    for rest in ("-o plain.tif", f"{FLAGS} -o out.tif", f"{FLAGS} -o out.nc"):
        run(*common, rest)
    found, plain, dataset = bands("out.tif"), bands("plain.tif"), xr.load_dataset("out.nc")
    assert (list(found)[:4], len(found)) == (list(plain), 20)
    assert_array_equal(list(found.values())[:4], list(plain.values()))
    assert list(dataset)[:3] == ["rain_mm", "snow", "rain_mm_std"]
    for (name, step), values in FIELDS.items():
        names, expected = [name, *(f"{name}_{ending}" for ending in ENDINGS)], truth(values, *centres("out.tif"))
        close([found[f"{each} {DATES[step]}"] for each in names], expected)
        close([dataset[each][step] for each in names], expected)
        assert dataset[name].ancillary_variables.split() == names[1:]


def test_netcdf_follows_cf_and_opens_on_the_estimate():
    described = {"units": "degC", "standard_name": "air_temperature", "long_name": "air temperature"}
    places = {"lon": ("station", X), "lat": ("station", Y)}
    xr.Dataset({"t": ("station", RAIN + 100, described)}, places).to_netcdf("points.nc")
    run("interpolate points.nc --res 1 --std --percentile 5 --above -2.5 -o out.nc")
    assert cf_faults("out.nc") == []
    dataset = xr.load_dataset("out.nc")
    std, low, chance = dataset.t_std, dataset.t_p5, dataset.t_above_minus_2_5
    assert (std.units, low.units, chance.units) == ("degC", "degC", "1")
    assert (std.standard_name, std.units_metadata) == ("air_temperature standard_error", "temperature: difference")
    assert not {"standard_name", "units_metadata"} & {*low.attrs, *chance.attrs}
    assert chance.long_name == "probability of air temperature above -2.5 degC"
    close(std.actual_range, [std.min(), std.max()])
    assert other_program("cdo -s showname out.nc").split() == ["t", "t_std", "t_p5", "t_above_minus_2_5"]
    close(float(other_program("gmt grdinfo -C out.nc").split()[6]), dataset.t.max())


def test_python_has_them_along_variable():
    asked = {"std": True, "percentile": [5, 97.5], "above": 10}
    result = shepgrid.interpolate(gauges(), positive=True, res=2, **asked)
    assert result["variable"].values.tolist() == ["rain_mm", *(f"rain_mm_{ending}" for ending in ENDINGS)]
    close(result, truth(RAIN, *np.meshgrid(result.x, result.y)))


def test_masks_and_nodata_apply_to_all_and_count_the_estimate():
    kept = np.arange(25).reshape(5, 5) > 6
    mask = raster("mask.tif", kept.astype("u1"), north=10, step=(2, 2))
    result = run(
        "interpolate", gauges(), FLAGS, "--positive --nodata -9 --json -o out.tif --like", mask, "--mask", mask
    )
    assert json.loads(result.stdout)["nodata_cells"] == 7
    assert "Nodata in 7 cells (28%)" in result.stderr
    close(list(bands("out.tif").values()), np.where(kept, truth(RAIN, *centres("out.tif")), -9))


def test_a_step_with_no_readings_is_empty_throughout():
    frame = pd.read_csv(series())
    frame.loc[frame.date == DATES[0], "rain_mm"] = np.nan
    frame.to_csv("gap.csv", index=False)
    run("interpolate gap.csv --value rain_mm --value snow --res 2 --std -o out.nc")
    assert np.isnan(xr.load_dataset("out.nc").rain_mm_std).mean(["x", "y"]).values.tolist() == [1, 0]


def test_levels_terrain_and_model_grids_agree_with_sample():
    common = table(x=X, y=Y, z=100 * NOISE, t=RAIN), "--z z --src-crs EPSG:4326", FLAGS
    x, y = np.meshgrid([2.5, 7.5], [7.5, 2.5])
    at = table("at.csv", x=np.tile(x.ravel(), 2), y=np.tile(y.ravel(), 2), z=np.repeat([20, 70], 4))
    run("sample", *common, "-o out.csv --at", at)
    expected = pd.read_csv("out.csv")[["estimate", *ENDINGS]].to_numpy().T.reshape(5, 2, 2, 2)
    dem = raster("dem.tif", np.full((2, 2), 70.0), north=10, step=(5, 5), crs="EPSG:4326")
    xr.Dataset({"lon": (("j", "i"), x), "lat": (("j", "i"), y)}).to_netcdf("model.nc")
    run("interpolate", *common, "--levels 20,70 -o levels.tif --like", dem)
    run("interpolate", *common, "-o ground.tif --dem", dem)
    run("sample", *common, "--at model.nc -o mesh.nc --dem", dem)
    close(list(bands("levels.tif").values()), expected.reshape(10, 2, 2))
    close(list(bands("ground.tif").values()), expected[:, 1])
    close(xr.load_dataset("mesh.nc").to_dataarray(), expected[:, 1])
    assert cf_faults("mesh.nc") == []


def test_a_cluster_gives_the_same():
    with LocalCluster(n_workers=1, processes=False, protocol="tcp", host="127.0.0.1", dashboard_address=None) as own:
        for source in (gauges(), series()):
            common = "interpolate", source, "--value rain_mm --positive", FLAGS, GRID
            run(*common, "-o local.tif")
            run(*common, "-o remote.tif --scheduler", own.scheduler_address)
            assert_array_equal(*(list(bands(name).values()) for name in ("local.tif", "remote.tif")))


def test_sample_adds_columns():
    at = table("at.csv", x=[1, np.nan, 8], y=[2, 3, 7], std=["a", "b", "c"])
    result = run("sample", gauges(), "--positive -o out.csv", FLAGS, "--at", at)
    found = pd.read_csv("out.csv")
    assert list(found) == ["x", "y", "input_std", "estimate", *ENDINGS]
    assert "No estimate for 1 row " in result.stderr
    close(found.iloc[[0, 2], 3:].T, truth(RAIN, [1, 8], [2, 7]))
    assert found.iloc[1, 3:].isna().all()


@pytest.mark.parametrize("own_times", [{}, {"date": DATES[::-1]}])
def test_sample_of_several_values_and_steps(own_times):
    at = table("at.csv", x=[1, 8], y=[2, 7], **own_times)
    run("sample", series(), "--value rain_mm --value snow --positive -o out.csv", FLAGS, "--at", at)
    found = pd.read_csv("out.csv")
    for (name, step), values in FIELDS.items():
        rows = found[found["date" if own_times else "time"] == DATES[step]]
        assert len(rows) == (1 if own_times else 2)
        close(rows[[f"{each}_{name}" for each in ("estimate", *ENDINGS)]].T, truth(values, rows.x, rows.y))


def test_a_name_that_would_mean_two_things_is_refused():
    source = table(x=X, y=Y, a=RAIN, a_std=NOISE)
    assert "'a_std' would name both" in error("interpolate", source, "--value a --value a_std --std -o a.nc", code=2)


@pytest.mark.parametrize("suffix", [".tif", ".nc"])
@pytest.mark.parametrize("source", [gauges, series])
def test_as_a_raster_the_file_gives_its_estimate(source, suffix):
    common = "interpolate", source(), "--value rain_mm --positive --res 0.5 --extent -1 -1 11 11"
    run(*common, f"-o plain{suffix}")
    run(*common, FLAGS, f"-o full{suffix}")
    for name in ("plain", "full"):
        given = f"--like {name}{suffix} --lower {name}{suffix} --covariate {name}{suffix}"
        run(*common[:2], "--value rain_mm --out-of-bounds clip", given, f"-o from_{name}.tif")
    assert_array_equal(*(list(bands(f"from_{name}.tif").values()) for name in ("plain", "full")))
    upper = Raster(f"full{suffix}:rain_mm_p97_5", "--upper")
    last = upper.stamps().bands[-1] if source is series else 1
    assert upper.band_count == last
    x, y = np.meshgrid(np.arange(-0.75, 11, 0.5), np.arange(10.75, -1, -0.5))
    close(upper.read(last, [(0, 24), (0, 24)]), truth(FIELDS["rain_mm", last - 1], x, y)[3])
    assert "rain_mm" in error(*common, f"--upper full{suffix}:rain_mm_p9 -o never.tif")


@pytest.mark.parametrize("grid", ["out.tif", "out.nc"])
def test_plot_draws_the_estimate_unless_told(grid):
    for name in {grid, "out.tif"}:
        run("interpolate", gauges(), "--res 0.5 --std --percentile 1 --above 10 -o", name)
    assert_array_equal(read_picture(grid, PlotOptions()).values, cells("out.tif"))
    for choice in ({"value": ("rain_mm_std",)}, {"band": 2}):
        assert_array_equal(read_picture(grid, PlotOptions(**choice)).values, cells("out.tif", 2))
    run("plot", grid, "--value rain_mm_above_10 --points points.csv -o chance.svg")
    assert "probability of rain_mm above 10 mm" in Path("chance.svg").read_text()
    assert "rain_mm_std" in error("plot", grid, "--value rain_mm_sd -o never.png")


def test_a_low_percentile_of_a_mild_day_is_no_cause_for_alarm():
    run("interpolate", table(x=X, y=Y, t=NOISE), "--res 0.5 --percentile 0.1 -o out.tif")
    run("plot out.tif --band 2 -o out.png")
    assert cells("out.tif", 2).min() < 0
    assert not pixels_of(ALARM, "out.png").any()


@pytest.fixture
def drawn(monkeypatch):
    """The edges of each band that is drawn, by its label."""
    found = {}
    real = Axes.fill_between

    def spy(axes, x, *edges, **style):
        found[style["label"]] = edges
        return real(axes, x, *edges, **style)

    monkeypatch.setattr(Axes, "fill_between", spy)
    return found


@pytest.mark.parametrize("curve", ["out.csv", "out.nc"])
def test_a_curve_has_columns_and_a_band(curve, drawn):
    source, flags = table(km=X, **{"pm 10": RAIN}), "--positive --percentile 50 --percentile 95 --percentile 5 --std"
    run("interpolate", source, flags, "--size 20 -o out.csv")
    run("interpolate", source, flags, "--size 20 --plot out.png -o", curve)
    found, surface = pd.read_csv("out.csv"), shepgrid.Interpolator(X, RAIN, lower=0)
    assert list(found) == ["km", "pm 10", "pm 10_std", "pm 10_p50", "pm 10_p95", "pm 10_p5"]
    expected = surface.percentile(found[["km"]].to_numpy(), [5, 95])
    close(found[["pm 10_p5", "pm 10_p95"]].T, expected)
    close(drawn.pop("percentiles 5 to 95"), expected)
    assert not drawn


@pytest.mark.parametrize("command", ["--plot out.png -o out.csv", "-o out.nc"])
def test_a_band_of_one_std_stops_at_the_bounds(command, drawn):
    source = table(km=X, v=np.where(NOISE > 5, 3, 2))
    for rest in ("-o out.csv", command):
        run("interpolate", source, "--lower 2 --upper 3 --std", rest)
    if "--plot" not in command:
        run("plot out.nc -o out.png")
    found = pd.read_csv("out.csv")
    assert (found.v - found.v_std).min() < 2
    close(drawn["estimate ± std, within bounds"], np.clip([found.v - found.v_std, found.v + found.v_std], 2, 3))


@pytest.mark.parametrize(
    ("name", "values", "least"),
    [
        ("t", [1, 2, 3, 4, 5], -1),
        ("rain", [1, 2, 3, 4, 5], 0),
        ("t", [1, 1, 1, 1, 5], 1),
        ("rain", [-1, 2, 3, 4, 5], -3),
    ],
)
def test_a_csv_shows_what_it_can_of_its_bounds(name, values, least, drawn):
    run("plot", table(x=range(5), **{name: values, f"{name}_std": 2}), "-o out.png")
    assert next(edges for label, edges in drawn.items() if "± std" in label)[0].min() == least


def test_a_step_of_a_curve_has_its_own_band(drawn):
    columns = {
        f"v{ending} {date}": 10 * step + size for step, date in enumerate(DATES) for ending, size in BAND.items()
    }
    run("plot", table(x=range(3), **columns), "--date 2020-01-02 -o out.png")
    assert_array_equal(drawn["percentiles 5 to 95"], [[11] * 3, [14] * 3])
