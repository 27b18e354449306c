"""A step is a period: time bounds, zones and climatologies, from the readers to the writers and back."""

import numpy as np
import pandas as pd
import pytest
import rasterio
import xarray as xr

import shepgrid
from shepgrid.errors import ShepgridError
from tests.gridding.overlays.rasters import CENTRES, inputs_of, levels_seen, series, stack
from tests.support import error, info, lattice, run, table

DAYS = [f"2020-03-0{day}" for day in range(1, 6)]
AUTUMN = pd.date_range("2024-10-25", periods=4, tz="Europe/Berlin")  # the clocks go back on the 27th
GRID = {"method": "mqs", "extent": (-1, -1, 5, 5), "res": 1, "dtype": "float64"}
GRID_FLAGS = "--method mqs --extent -1 -1 5 5 --res 1 --dtype float64"


def netcdf(name, stamps, edges=None, units="days since 2020-03-01", key="bounds", methods="time: sum", is_grid=True):
    """The lattice's plane plus the step's number, as a raster or at the stations."""
    x, y, plane = lattice()
    levels, attributes = np.arange(len(stamps)), {"cell_methods": methods}
    if is_grid:
        values = ("time", "y", "x"), CENTRES + 10 * CENTRES[:, None] + levels[:, None, None], attributes
        dataset = xr.Dataset({"v": values}, {"y": CENTRES, "x": CENTRES})
    else:
        values = ("time", "station"), plane + levels[:, None], attributes
        dataset = xr.Dataset({"v": values}, {"x": ("station", x), "y": ("station", y)})
    dataset["time"] = "time", np.array(stamps, float), {"units": units} | ({} if edges is None else {key: "edges"})
    if edges is not None:
        dataset["edges"] = ("time", "side"), np.array(edges, float)
    dataset.to_netcdf(name)
    return name


def totals(**changes):
    """Those of 1 to 3 March, each stamped at its end."""
    return netcdf("gauges.nc", [1, 2, 3], [[0, 1], [1, 2], [2, 3]], is_grid=False, **changes)


def seen(source, cover, **flags):
    return levels_seen(inputs_of(source, cover, **flags))


def bound_seen(source, bound):
    """The level of the raster's step that bounds each step."""
    x, y, plane = (part[6] for part in lattice())
    at = pd.DataFrame({"x": [x], "y": [y]})
    found = shepgrid.sample(source, at=at, lower=bound, out_of_bounds="clip", method="shepard")
    return (found["estimate"] - plane).round(6).tolist()


def test_totals_that_are_stamped_at_their_end_meet_their_own_days():
    assert seen(totals(), stack("cover.nc", DAYS, range(5))) == [0, 1, 2]
    assert seen(totals(), stack("cover.nc", DAYS, range(5)), date=DAYS[1]) == [1]


def test_a_raster_with_the_very_stamps_of_the_totals_shares_their_periods(caplog):
    assert seen(totals(), stack("cover.nc", DAYS[1:4], range(3))) == [0, 1, 2]
    assert "the very stamps" in caplog.text


def test_the_date_of_a_total_is_that_of_its_period():
    assert info(totals(), "--date", DAYS[0])["values"]["v"]["min"] == 0
    assert info(totals(), f"--date {DAYS[1]}T00:00")["values"]["v"]["min"] == 0
    assert info(totals(), "--date", DAYS[3])["values"]["v"]["min"] == 2
    assert f"covers {DAYS[2]} to {DAYS[3]}" in run("info", totals(), "--date", DAYS[3]).stderr


@pytest.mark.parametrize("form", ["early tif", "early array", "tif", "nc"])
def test_outputs_that_lost_their_periods_still_match_by_stamp(form, caplog):
    """The raster has more steps than the data, so its stamps alone do not tell."""
    if form == "early array":
        array = shepgrid.interpolate(series(DAYS, np.arange(5)), **GRID)
        array.assign_attrs(cell_methods="time: sum").to_netcdf(cover := "out.nc")
    else:
        run("interpolate", series(DAYS, np.arange(5)), GRID_FLAGS, "-o", cover := f"out.{form.split()[-1]}")
    if form == "early tif":
        with rasterio.open(cover) as new, rasterio.open(cover := "early.tif", "w", **new.profile) as early:
            early.write(new.read())
            early.update_tags(shepgrid_version="0.1.0")
            for band, day in enumerate(DAYS, 1):
                early.update_tags(band, variable="v", time=day)
    levels, way = ([1, 2, 3], "stamp") if "early" in form else ([0, 1, 2], "date")
    assert seen(totals(), cover) == levels
    assert f"matched by {way}: for the data's step of 1d from {DAYS[0]}, that gives {DAYS[levels[0]]}" in caplog.text


def test_totals_that_are_stamped_at_their_start_leave_no_doubt(caplog):
    source = netcdf("gauges.nc", [0, 1], [[0, 1], [1, 2]], is_grid=False)
    assert seen(source, stack("cover.nc", DAYS, range(5))) == [0, 1]
    assert "no time bounds" not in caplog.text


@pytest.mark.parametrize(("dates", "truth"), [(DAYS[:2], [0, 1]), (DAYS[1:4], [0, 1, 2])], ids=["days", "its stamps"])
def test_dated_places_take_the_totals_of_their_days(dates, truth):
    at = pd.DataFrame({"date": dates, "x": 0, "y": 0})
    assert shepgrid.sample(totals(), at=at, method="nearest")["estimate"].tolist() == truth


@pytest.mark.parametrize("zone", ["", " 00:00 +13:00"])
@pytest.mark.parametrize("form", ["tif", "nc", "array", "opened", "saved"])
def test_every_output_keeps_the_periods(form, zone):
    source = totals(units=f"days since 2020-03-01{zone}")
    if form in ("array", "saved"):
        bound = shepgrid.interpolate(source, **GRID)
        if form == "saved":
            bound.to_netcdf(bound := "saved.nc")
    else:
        run("interpolate", source, GRID_FLAGS, "-o", bound := "out.tif" if form == "tif" else "out.nc")
        bound = xr.load_dataset(bound)["v"][1:] if form == "opened" else bound
    assert bound_seen(series(DAYS[1:3], -50), bound) == [1, 2]


def test_a_geotiff_keeps_its_stamp_beside_the_period():
    run("interpolate", totals(), GRID_FLAGS, "-o out.tif")
    with rasterio.open("out.tif") as found:
        assert [found.tags(1)[key] for key in ("time", "time_start", "time_end")] == [DAYS[1], DAYS[0], DAYS[1]]


def test_an_array_that_has_lost_its_bounds_says_so(caplog):
    array = xr.load_dataarray(stack("cover.nc", DAYS, range(5))).drop_encoding()
    array["time"].attrs["bounds"] = "gone"
    assert bound_seen(series(DAYS[1:3], -50), array) == [1, 2]
    assert "lost its time bounds" in caplog.text


@pytest.mark.parametrize("zone", ["+01:00", "+13:00", "-08:00"])
@pytest.mark.parametrize("edges", [None, [[day, day + 1] for day in range(5)]])
def test_a_rasters_local_days_are_those_days(zone, edges):
    cover = netcdf("cover.nc", range(5), edges, f"days since 2020-03-01 00:00:00 {zone}")
    assert seen(series(DAYS[1:3]), cover) == [1, 2]
    assert bound_seen(series(DAYS[1:3], -50), xr.load_dataset(cover)["v"]) == [1, 2]


def test_an_array_whose_dates_have_a_zone():
    array = xr.load_dataarray(stack("cover.nc", DAYS, range(5)))
    array["time"] = array.indexes["time"].tz_localize("Asia/Tokyo")
    assert bound_seen(series(DAYS[1:3], -50), array) == [1, 2]


@pytest.mark.parametrize("source", [totals, lambda: series(DAYS[:3])])
def test_an_hours_sum_does_not_serve_a_day(source, caplog):
    hours = np.arange(3)[:, None] + [0.5, 0.5 + 1 / 24]
    with pytest.raises(ShepgridError, match=r"covers 1h from 2020-03-01T12:00.*Totals must be of one period"):
        inputs_of(source(), netcdf("cover.nc", hours.mean(axis=1), hours))
    assert seen(source(), netcdf("cover.nc", hours.mean(axis=1), hours, methods="time: mean")) == [0, 1, 2]
    assert "used even so" in caplog.text


def test_a_months_sum_does_not_pass_for_a_days(caplog):
    cover = netcdf("cover.nc", [0, 31], [[0, 31], [31, 61]])
    with pytest.raises(ShepgridError, match="cover 31d each, and the data's 1d"):
        inputs_of(totals(), cover)
    inputs_of(series(DAYS), cover)
    assert "covers 31d from 2020-03-01" in caplog.text


def test_a_day_of_other_hours_is_the_one_that_overlaps_most(caplog):
    edges = np.arange(3)[:, None] + [0.25, 1.25]
    assert seen(series(DAYS[:3]), netcdf("cover.nc", edges[:, 1], edges)) == [0, 1, 2]
    assert "not the same hours" in caplog.text


def test_days_at_local_midnight_are_those_days():
    source, days = series([day.isoformat() for day in AUTUMN], np.arange(4)), list(AUTUMN.strftime("%Y-%m-%d"))
    assert info(source)["period"] == [days[0], days[-1]]
    assert info(source, "--date", days[1])["values"]["v"]["min"] == 1
    assert seen(source, stack("cover.nc", days, range(4))) == [0, 1, 2, 3]
    in_utc = list(AUTUMN.tz_convert(None).strftime("%Y-%m-%dT%H:%M"))  # as the first releases wrote such days
    assert seen(source, stack("cover.nc", in_utc, range(4))) == [0, 1, 2, 3]
    for name in ("out.nc", "out.tif"):
        run("interpolate", source, GRID_FLAGS, "-o", name)
        assert seen(source, name) == [0, 1, 2, 3]
    for stamp in (days[1], in_utc[1], AUTUMN[1].isoformat()):
        at = pd.DataFrame({"date": [stamp], "x": [0], "y": [0]})
        assert shepgrid.sample(source, at=at, method="nearest")["estimate"].tolist() == [1]


def test_a_morning_reading_belongs_to_its_local_day():
    source = series([f"{day}T07:00+10:00" for day in DAYS[1:4]], np.arange(1, 4))
    assert seen(source, stack("cover.nc", DAYS, range(5))) == [1, 2, 3]
    assert info(source, "--date", DAYS[2])["values"]["v"]["min"] == 2
    run("interpolate", source, GRID_FLAGS, "-o out.tif")
    assert seen(series(DAYS[1:3]), "out.tif") == [1, 2]


@pytest.mark.parametrize(
    ("stamps", "period", "truth"),
    [
        (["2020-03-01T23:58-11:00", "2020-03-03T00:03-11:00"], "1d", DAYS[1:3]),
        (["2020-03-01T09:58+05:30", "2020-03-01T11:01+05:30"], "1h", ["2020-03-01T04:30:00", "2020-03-01T05:30:00"]),
        (["2020-03-01T07:58+02:00", "2020-03-01T14:01+02:00"], "6h", ["2020-03-01T06:00:00", "2020-03-01T12:00:00"]),
    ],
)
def test_stamps_are_rounded_on_the_clock_that_they_keep_to(stamps, period, truth):
    assert info(series(stamps), "--round-time", period)["period"] == truth


@pytest.mark.parametrize("stamps", [["10:50", "11:50"], ["11:00", "12:00"]])
def test_a_rasters_stamps_are_rounded_too(stamps):
    cover = stack("cover.nc", [f"{DAYS[0]}T{hour:02}:50" for hour in (9, 10, 11)], range(3))
    assert seen(series([f"{DAYS[0]}T{stamp}" for stamp in stamps]), cover, round_time="1h") == [1, 2]


def test_rounding_to_days_leaves_a_noon_in_its_day():
    cover = stack("cover.nc", [f"{day}T12:00" for day in DAYS], range(5))
    assert seen(series([f"{day}T00:03" for day in DAYS[:2]]), cover, round_time="1d") == [0, 1]
    assert seen(series([f"{day}T12:00" for day in DAYS[:2]]), cover, round_time="1d") == [0, 1]


def months(years):
    starts = pd.date_range("1991-01-01", periods=13, freq="MS")
    ends = starts[1:] + pd.DateOffset(years=years - 1)
    return np.column_stack([(side - starts[0]).days for side in (starts[:-1], ends)])


@pytest.mark.parametrize("form", ["climatology", "bounds", "month", "tif", "array", "opened"])
def test_twelve_normals_serve_days_by_month(form):
    edges, key = months(30), "bounds" if form == "bounds" else "climatology"
    is_ours = form in ("tif", "array")
    bound = netcdf("normals.nc", edges[:, 0] + 14, edges, "days since 1991-01-01", key, is_grid=not is_ours)
    if form == "month":
        xr.load_dataset(bound)["v"].groupby("time.month").mean().to_netcdf(bound := "months.nc")
    elif form == "tif":
        run("interpolate", bound, GRID_FLAGS, "-o", bound := "out.tif")
    elif form in ("array", "opened"):
        bound = shepgrid.interpolate(bound, **GRID) if is_ours else xr.load_dataset(bound)["v"]
    assert bound_seen(series(["2023-12-31", "2024-02-29", "2024-03-01"], -50), bound) == [11, 1, 2]


def test_the_months_of_one_year_are_no_climatology():
    cover = netcdf("cover.nc", months(1)[:, 0], months(1), "days since 1991-01-01")
    assert "axis named 'month'" in error("info", series(DAYS), "--covariate", cover)


def test_the_output_keeps_a_climatology():
    edges = months(30)[:2]
    source = netcdf("normals.nc", [15, 45], edges, "days since 1991-01-01", "climatology", is_grid=False)
    run("interpolate", source, GRID_FLAGS, "-o out.nc")
    found = xr.load_dataset("out.nc", decode_times=False)
    assert "bounds" not in found["time"].attrs
    assert found["time"].units.startswith("days since 1991-01-16")
    np.testing.assert_array_equal(found[found["time"].climatology] + 15, edges)


@pytest.mark.parametrize(("late", "advice"), [(1, "shifttime,-1day"), (-1, "shifttime,1day"), (0, None)])
def test_a_covariate_that_is_a_step_off_gets_a_notice(late, advice, caplog):
    along, (x, y, _) = np.arange(5.0), lattice()
    fields, days = np.random.default_rng(1).gamma(2, size=(5, 5, 5)), pd.to_datetime(DAYS)
    cover = xr.DataArray(fields, {"time": days + pd.Timedelta(days=late), "y": along, "x": along}, name="r")
    cover.to_netcdf("cover.nc")
    readings = fields.ravel() * np.random.default_rng(2).uniform(0.7, 1.3, 125)
    inputs_of(table(date=np.repeat(DAYS, 25), x=np.tile(x, 5), y=np.tile(y, 5), v=readings), "cover.nc")
    assert advice in caplog.text if advice else "far better" not in caplog.text
