"""Three stations at two times, in each of CF's layouts."""

from pathlib import Path

import netCDF4
import numpy as np
import pytest
import xarray as xr

from shepgrid.options import ReadOptions
from shepgrid.readers.tables.dataset import read_dataset
from tests.support import error, info, run

LON, LAT, RAIN = np.array([7.0, 8, 9]), np.array([46.0, 48, 47]), np.array([[1.5, 2], [3, np.nan], [5, 6.5]])
STATION, STEP = np.nonzero(~np.isnan(RAIN))
DAYS = {"units": "days since 2020-02-28"}


def write(file_format="NETCDF4", **variables):
    """Each variable is its dimensions, its values and its attributes."""
    with netCDF4.Dataset("points.nc", "w", format=file_format) as dataset:
        for name, (dimensions, values, attributes) in variables.items():
            values, attributes = np.ma.masked_invalid(values), dict(attributes)
            for dimension, size in zip(dimensions.split(), values.shape, strict=True):
                if dimension not in dataset.dimensions:
                    dataset.createDimension(dimension, size)
            kind = attributes.pop("kind", "i4" if values.dtype.kind == "i" else "f8")
            variable = dataset.createVariable(name, kind, dimensions.split(), fill_value=-32768)
            variable.setncatts(attributes)
            variable[:] = np.ma.array(values.filled(0), mask=values.mask)
    return Path("points.nc")


def places(dimension="station", rows=slice(None)):
    return {
        "a": (dimension, LON[rows], {"units": "degrees_east"}),
        "b": (dimension, LAT[rows], {"units": "degrees_north"}),
    }


def rain(dimensions, values, **attributes):
    return {"rain": (dimensions, values, {"units": "mm", **attributes})}


ORTHOGONAL = {**places(), "t": ("t", [0, 1], DAYS), **rain("station t", RAIN)}
BY_OBSERVATION = {"t": ("obs", STEP, DAYS), **rain("obs", RAIN[STATION, STEP])}
LAYOUTS = {
    "point": places("obs", STATION) | BY_OBSERVATION,
    "orthogonal": ORTHOGONAL,
    "time first": ORTHOGONAL | rain("t station", RAIN.T),
    "packed": ORTHOGONAL | rain("station t", RAIN, kind="i2", scale_factor=0.5, add_offset=1.0),
    "missing value": ORTHOGONAL
    | rain("station t", np.nan_to_num(RAIN, nan=-99.9), kind="f4", missing_value=np.float32(-99.9)),
    "incomplete": {**places(), "t": ("station obs", [[0, 1], [0, np.nan], [0, 1]], DAYS), **rain("station obs", RAIN)},
    "contiguous": {**places(), "n": ("station", [2, 1, 2], {"sample_dimension": "obs"}), **BY_OBSERVATION},
    "indexed": {**places(), "of": ("obs", STATION, {"instance_dimension": "station"}), **BY_OBSERVATION},
    "places at every time": ORTHOGONAL | places("t station", np.array([[0, 1, 2]] * 2)),
    "names alone": {"LON": ("n", LON, {}), "LAT": ("n", LAT, {}), "time": ("t", [0, 1], DAYS), **rain("n t", RAIN)},
}


@pytest.mark.parametrize("file_format", ["NETCDF4", "NETCDF3_CLASSIC"])
@pytest.mark.parametrize("layout", LAYOUTS)
def test_each_layout_gives_the_same_series(layout, file_format):
    survey = read_dataset(write(file_format, **LAYOUTS[layout]), ReadOptions())
    (points,) = survey.variables
    found = sorted(np.column_stack([points.coordinates, points.steps, points.values]).tolist())
    assert found == np.column_stack([LON[STATION], LAT[STATION], STEP, RAIN[STATION, STEP]]).tolist()
    assert (survey.timeline.labels, points.quantity.units) == (["2020-02-28", "2020-02-29"], "mm")
    assert points.crs.to_epsg() == 4326


def test_profiles_give_a_volume_that_counts_down():
    path = write(
        **places(), depth=("depth", [10, 50], {"units": "m", "positive": "down"}), **rain("station depth", RAIN)
    )
    run("interpolate", path, "--levels 10,30 --res 1 -o volume.nc")
    with xr.open_dataset("volume.nc") as volume:
        assert (volume["z"].positive, volume["z"].units) == ("down", "m")


@pytest.mark.parametrize(("calendar", "third_day"), [("noleap", "03-02"), ("360_day", "02-30"), ("standard", "03-01")])
def test_the_calendar_is_carried_over(calendar, third_day):
    run("interpolate", write(**ORTHOGONAL | {"t": ("t", [0, 2], DAYS | {"calendar": calendar})}), "--res 1 -o out.nc")
    with netCDF4.Dataset("out.nc") as grid:
        time = grid["time"]
        assert netCDF4.num2date(time[1], time.units, time.calendar).strftime("%m-%d") == third_day


@pytest.mark.parametrize("file_format", ["NETCDF4", "NETCDF3_CLASSIC"])
def test_a_file_that_is_cut_short_is_refused(file_format):
    path = write(file_format, **ORTHOGONAL)
    path.write_bytes(path.read_bytes()[:-12])
    assert "cut short" in error("info", path)


def test_a_grid_an_ensemble_and_two_variables_are_not_guessed_at():
    assert "is a grid" in error("info", write(lon=("lon", LON, {}), lat=("lat", [1, 2], {}), **rain("lon lat", RAIN)))
    assert "'member'" in error("info", write(**places(), **rain("station member", RAIN)))
    both = write(**ORTHOGONAL, snow=("station t", RAIN, {}))
    assert "--value" in error("info", both)
    assert info(both, "--value snow")["points"] == 5


def test_radians_and_months():
    angles = {name: ("n", np.radians(along), {"units": "radians"}) for name, along in (("lon", LON), ("lat", LAT))}
    found = info(write(**angles, t=("t", [0.5, 14.5], {"units": "months since 1960-12-01"}), **rain("n t", RAIN)))
    assert found["ranges"] == {"x": pytest.approx([7, 9]), "y": pytest.approx([46, 48])}
    assert found["period"] == ["1960-12-01", "1962-02-01"]


def test_groups():
    with xr.open_dataset(write(**ORTHOGONAL)) as points:
        points.to_netcdf("groups.nc", group="all")
        assert info("groups.nc")["points"] == 5
        points.isel(station=[0]).to_netcdf("groups.nc", "a", group="first")
    assert "all, first" in error("info groups.nc")
    assert info("groups.nc --layer first")["points"] == 2
