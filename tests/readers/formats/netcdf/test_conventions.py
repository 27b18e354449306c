"""What a file of points says about its own numbers is used."""

import numpy as np
import pytest

from shepgrid.projection.crs import lon_lat, reprojection
from shepgrid.readers.tables.dataset import read_dataset
from shepgrid.readers.tables.sources import read_table
from tests.readers.formats.netcdf.files import LAT, LON, PLACES, mapping, write
from tests.support import error, info, read_options, run

V = np.array([1.0, 2, 3, 4])
SERIES = "s t", np.arange(8.0).reshape(4, 2), {}


def points_of(path, **options):
    return read_dataset(path, read_options(**options)).variables[0]


def columns_of(path, **options):
    return {column.name: column for column in read_table(path, read_options(**options)).columns}


@pytest.mark.parametrize(
    ("units", "numbers", "period"),
    [
        ("hours since 2020-01-01 06", [0, 1], "2020-01-01T06:00:00 2020-01-01T07:00:00"),
        ("Days Since 2000-01-01", [1900, 1901], "2005-03-15 2005-03-16"),
        ("days after 2000-01-01", [1900, 1901], "2005-03-15 2005-03-16"),
        ("d @ 2000-1-1", [1900, 1901], "2005-03-15 2005-03-16"),
        ("months since 2000-01-01", [0.25, 0.75], "2000-01-08T18:00:00 2000-01-24T06:00:00"),
        ("months since 2000-01-31", [0, 1], "2000-01-31 2000-02-29"),
        ("years since 2000", [0.083, 1], "2000-02-01 2001-01-01"),
        ("common_years since 2000-01-01", [0, 1], "2000-01-01 2000-12-31"),
        ("nanoseconds since 2000-01-01", [0, 86400 * 10**9], "2000-01-01 2000-01-02"),
        ("ms since 1970-01-01T00:00:00Z", [0, 86400_000], "1970-01-01 1970-01-02"),
        ("weeks since 2000-01-01", [0, 1], "2000-01-01 2000-01-08"),
        ("3 hours since 20200101T0600", [0, 1], "2020-01-01T06:00:00 2020-01-01T09:00:00"),
        ("seconds since 1992-10-8 15:15:42.5 -6:00", [0.5, 1.5], "1992-10-08T21:15:43 1992-10-08T21:15:44"),
        ("minutes since 2020-01-01 00:00 +0530", [0, 1], "2019-12-31T18:30:00 2019-12-31T18:31:00"),
        ("seconds since 2020-01-01 00:00:00 0:00", [0, 86400], "2020-01-01 2020-01-02"),
        ("hours since 1-1-1 00:00:0.0", [17067072, 17067096], "1948-01-01 1948-01-02"),
        ("days since 0000-01-01 00:00:00", [732160, 732190], "2004-07-31 2004-08-30"),
        ("days since -4712-01-01 12:00", [2451544.5, 2451545.5], "2000-01-01 2000-01-02"),
    ],
)
def test_times(units, numbers, period):
    assert info(write(**PLACES, t=("t", numbers, {"units": units}), v=SERIES))["period"] == period.split()


def test_the_year_zero_gets_a_notice_and_an_unknown_zone_is_refused():
    path = write(**PLACES, t=("t", [732160, 732190], {"units": "days since 0000-01-01"}), v=SERIES)
    assert "it starts on 2004-07-31" in run("info", path).stderr
    path = write(**PLACES, t=("t", [0, 1], {"units": "hours since 2020-01-01 00:00 EST"}), v=SERIES)
    assert "--time none" in error("info", path)
    assert info(path, "--time none")["points"] == 8


def test_a_direction_from_north_is_no_time():
    assert points_of(write(**PLACES, v=("s", V, {"units": "degrees from north"}))).values.tolist() == V.tolist()


def test_periods_and_methods_are_carried():
    said = {"standard_name": "precipitation_amount", "cell_methods": "area: point t: sum"}
    time = "t", [1, 3], {"units": "weeks since 2000-01-01", "bounds": "edges"}
    columns = columns_of(write(**PLACES, t=time, edges=("t two", [[0, 2], [2, 4]], {}), v=(*SERIES[:2], said)))
    assert columns["v"].attributes == said | {"cell_methods": "area: point time: sum"}
    assert columns["t"].units == "seconds since 2000-01-01 00:00:00"
    assert (columns["t"].periods / 86400).tolist() == [[0, 14], [14, 28]] * 4


def test_a_rotated_pole_is_not_applied_to_true_longitudes():
    pole = mapping(
        grid_mapping_name="rotated_latitude_longitude", grid_north_pole_latitude=39.25, grid_north_pole_longitude=-162.0
    )
    rotated = {f"r{name[:3]}": ("s", V, {"standard_name": f"grid_{name}"}) for name in ("longitude", "latitude")}
    points = points_of(write(**PLACES, **rotated, pole=pole, v=("s", V, {"grid_mapping": "pole"})))
    assert (points.crs.to_epsg(), points.coordinates.T.tolist()) == (4326, [LON.tolist(), LAT.tolist()])


def projected(units):
    axes = {name: ("s", V * scale, {"units": units}) for name, scale in (("x", 100), ("y", 1000))}
    return write(**axes, crs=mapping(epsg_code="EPSG:32632"), v=("s", V, {"grid_mapping": "crs"}))


def test_an_unknown_unit_is_refused_and_a_named_crs_gets_its_own_unit():
    assert "'x' is in 'smoots'" in error("info", projected("smoots"))
    assert info(projected("smoots"), "--src-crs EPSG:32633")["ranges"]["x"] == [100, 400]
    assert info(projected("km"), "--src-crs EPSG:32633")["ranges"]["x"] == [100_000, 400_000]


@pytest.mark.parametrize("easting", [500.0, 500_000.0])
def test_a_false_easting_that_cannot_be_km_is_metres(easting):
    zone = {"longitude_of_central_meridian": 9.0, "false_easting": easting}
    crs = mapping(grid_mapping_name="transverse_mercator", **zone)
    axes = {name: ("s", 499 + V, {"units": "km"}) for name in "xy"}
    points = points_of(write(**axes, crs=crs, v=("s", V, {"grid_mapping": "crs"})))
    assert reprojection(points.crs, lon_lat())(*points.coordinates.T)[0][0] == pytest.approx(9)


def test_a_list_of_stations_has_its_crs():
    assert read_table(projected("km"), read_options(), values_needed=False).crs.to_epsg() == 32632


@pytest.mark.parametrize("marks", [{"units": "W m-2"}, {"units": "Pa", "standard_name": "surface_downward_x_stress"}])
def test_a_flux_is_no_height(marks):
    path = write(**PLACES, flux=("s", V, marks | {"positive": "up"}), tas=("s", V, {}))
    assert "flux, tas. Choose with --value" in error("info", path)


@pytest.mark.parametrize("marks", [{"units": "hPa", "axis": "Z"}, {"units": "millibars"}, {"positive": "DOWN"}])
def test_pressure_is_down(marks):
    path = write(**PLACES, p=("p", [850.0, 500], marks), v=("s p", SERIES[1], {}))
    assert points_of(path, dims=3).axes[2].attributes["positive"] == "down"


def test_a_measured_pressure_is_a_value():
    path = write(**PLACES, p=("s", V, {"units": "hPa", "standard_name": "air_pressure"}))
    assert points_of(path).quantity.name == "p"


def test_a_limit_of_another_type_and_one_that_is_not_packed():
    path = write(**PLACES, v=("s", np.float32([-50, -0.1, 7.3, 3]), {"valid_range": [-0.1, 7.3]}))
    assert points_of(path).rows.tolist() == [2, 3, 4]
    packed = {"scale_factor": 0.1, "add_offset": 200.0, "valid_range": [150.0, 350.0], "missing_value": 299.9}
    assert points_of(write(**PLACES, v=("s", np.int16([0, 999, 1000, 2000]), packed))).values.tolist() == [200, 300]


def test_a_value_of_each_station_is_a_candidate_beside_layers():
    assert "T, ZCL" in error("info", write(**PLACES, T=("s", V, {}), ZCL=("s layers", SERIES[1], {})))


def argo(flags="1141", **more):
    characters = np.array(list(flags), "S1")[:, None]
    table = {"conventions": "Argo reference table 2"}
    return write(**PLACES, TEMP=("s level", V[:, None], {}), TEMP_QC=("s level", characters, table), **more)


def test_argo_flags():
    found = info(argo())
    assert (found["points"], found["skipped"]) == (3, {"bad TEMP_QC flag": 1})
    assert "give --where TEMP_QC=1 --where TEMP_QC=4" in run("info", argo()).stderr
    assert "leaves none" in error("info", argo("4434"))
    position = "s", np.array(list("4111"), "S1"), {"conventions": "Argo reference table 2"}
    assert points_of(argo(POSITION_QC=position)).values.tolist() == [2, 4]


def test_a_flag_that_is_asked_for_is_offered_and_not_applied():
    columns = columns_of(argo(), where=["temp_qc=1", "temp_qc=4"])
    assert (columns["TEMP_QC"].cells.tolist(), columns["TEMP"].cells.tolist()) == (list("1141"), V.tolist())


def flagged(flags, **marks):
    return {"v": ("s", V, {"ancillary_variables": "q"}), "q": ("s", np.int8(flags), marks)}


@pytest.mark.parametrize(
    ("flags", "marks"),
    [
        ([1, 4, 2, 1], {"flag_values": [1, 2, 4], "flag_meanings": "pass not_evaluated fail"}),
        ([0, 1, 0, 0], {"flag_values": "0b, 1b", "flag_meanings": "no_error outside_valid_range"}),
        ([0, 6, 1, 0], {"flag_masks": [1, 2, 4], "flag_meanings": "daytime sensor_fault low_battery"}),
        ([1, 7, 6, 5], {"flag_masks": [3, 3], "flag_values": [1, 3], "flag_meanings": "good not_good"}),
    ],
)
def test_cf_flags(flags, marks):
    assert points_of(write(**PLACES, **flagged(flags, **marks))).values.tolist() == [1, 3, 4]


def test_a_doubtful_flag_is_named_and_a_bad_one_spoils_only_its_own_variable():
    marks = {"flag_values": [1, 3, 4], "flag_meanings": "good suspect bad"}
    path = write(**PLACES, **flagged([1, 3, 4, 1], **marks), w=("s", V, {}))
    assert "kept 1 value that 'q' calls suspect" in run("info", path, "--value v").stderr
    assert [len(points) for points in read_dataset(path, read_options(value=["v", "w"])).variables] == [3, 4]


def test_a_condition_explains_a_dimension():
    path = write(**PLACES, member=("member", [5, 6], {}), v=("s member", SERIES[1], {}))
    assert "--where member=5" in error("info", path)
    columns = columns_of(path, where="member=6")
    assert columns["v"].cells[columns["member"].cells == 6].tolist() == [1, 3, 5, 7]
    assert "'run' for --where" in error("info", path, "--where member=6 --where run=1")
