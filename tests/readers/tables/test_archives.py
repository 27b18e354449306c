"""Folders and tables laid out as national archives and networks hand them out."""

from pathlib import Path

import pytest

from shepgrid.errors import ShepgridError
from shepgrid.readers.tables.dataset import read_dataset
from tests.support import error, info, read_options, run, table

PLACES = {11: (2.1, 47.0), 12: (3.0, 47.8), 13: (2.4, 48.5)}


def write(name, *lines):
    Path(name).parent.mkdir(parents=True, exist_ok=True)
    Path(name).write_text("".join(f"{line}\n" for line in lines), "utf-8")
    return name


def station_list(heading="id", extra=()):
    places = PLACES | {id: (5.0 + n, 44.0) for n, id in enumerate(extra)}
    return write("list.csv", f"{heading},lon,lat", *(f"{id},{x},{y}" for id, (x, y) in places.items()))


def readings(source, **options):
    dataset = read_dataset(source, read_options(**options))
    points = dataset.variables[0]
    labels = [dataset.timeline.labels[step] for step in points.steps]
    return sorted(zip(labels, map(tuple, points.coordinates.tolist()), points.values.tolist(), strict=True))


def test_a_folder_for_each_station_and_a_file_for_each_year():
    for id in PLACES:
        for year in (2019, 2020):
            write(f"all/{id}/{year}.csv", "date,rain", f"{year}-03-01,{24 - id}")  # the readings match ids too
    expected = [(f"{year}-03-01", place, 24 - id) for year in (2019, 2020) for id, place in PLACES.items()]
    assert readings("all", stations=station_list(extra=[2019])) == sorted(expected)


def test_the_only_readings_are_no_ids():
    write("a.csv", "date,rain", "2020-03-01,11", "2020-03-02,12")
    with pytest.raises(ShepgridError, match="shares no station ids"):
        readings("a.csv", stations=station_list())


def test_a_heading_that_both_tables_have_gives_the_ids():
    write("a.csv", "date,t,rh,wind,mast", *(f"2020-03-0{d},{id}.5,80,3,{id}" for id in PLACES for d in (1, 2)))
    expected = [(f"2020-03-0{d}", place, id + 0.5) for d in (1, 2) for id, place in PLACES.items()]
    assert readings("a.csv", stations=station_list("mast"), value=["t"]) == sorted(expected)


def test_names_with_two_listed_ids_are_not_guessed():
    for n, id in enumerate(PLACES, 1):
        write(f"all/{n}_{id}.csv", "date,rain", "2020-03-01,0.5")
    with pytest.raises(ShepgridError, match="may be of station '1' or '11'"):
        readings("all", stations=station_list(extra=[1, 2, 3]))


@pytest.mark.parametrize(
    ("names", "heading", "cell", "labels"),
    [
        (["20200301", "20200302"], "time", "06:30", ["2020-03-01T06:30:00", "2020-03-02T06:30:00"]),
        (["20200301", "20200302"], "hour", "6", ["2020-03-01T06:00:00", "2020-03-02T06:00:00"]),
        (["2020-03", "2020-04"], "Tag", "9", ["2020-03-09", "2020-04-09"]),
        (["2019", "2020"], "month", "4", ["2019-04-01", "2020-04-01"]),
        (["20200301", "20200302"], "year", "1999", None),
    ],
)
def test_the_names_give_the_rest_of_the_date(names, heading, cell, labels):
    for n, name in enumerate(names):
        write(f"all/{name}.csv", f"lon,lat,{heading},t", *(f"{x},{y},{cell},{n}" for x, y in PLACES.values()))
    if labels is None:
        assert read_dataset("all", read_options()).timeline is None
    else:
        assert readings("all") == sorted((label, at, n) for n, label in enumerate(labels) for at in PLACES.values())


@pytest.mark.parametrize("name", ["all/{id}_{kind}.csv", "all/{kind}/{id}.csv"])
def test_a_word_in_the_names_tells_two_things_apart(name):
    for id in PLACES:
        for kind, base in (("warm", 20), ("cold", 0)):
            write(name.format(id=id, kind=kind), "date,v", *(f"2020-03-0{d},{base + id / d}" for d in (1, 2)))
    assert "files' names: cold, warm" in error("info all --stations", station_list())


@pytest.mark.parametrize(
    "headers", [("lon,lat,time", "Longitude (W),lat,time"), ("lon,lat,time (UTC)", "lon,lat,time (CET)")]
)
def test_columns_that_count_another_way_are_not_one(headers):
    for n, header in enumerate(headers):
        write(f"all/{n}.csv", f"{header},v", f"{n + 1},50,2020-03-01 06:00,1")
    with pytest.raises(ShepgridError, match=r"0\.csv has .* and .*1\.csv has .* counted another way"):
        readings("all")


def test_each_stations_side_files_and_an_empty_file_are_left_out(caplog):
    for id in PLACES:
        write(f"all/{id}/data_{id}.txt", "id;date;v", *(f"{id};2020-03-0{d};{d}.5" for d in range(1, 10)))
        write(f"all/{id}/about_site_{id}.txt", "id;slope", f"{id};4")
        write(f"all/{id}/about_tools_{id}.txt", "id;serial", f"{id};77")
    write("all/14/data_14.txt")
    assert len(readings("all", stations=station_list())) == 27
    assert "Left out 7 files, unlike the others in name and columns, or empty" in caplog.text


def monthly_listings(position):
    for id, (x, y) in PLACES.items():
        write(
            f"all/site{id}.txt",
            "Somewhere",
            position.format(x=x, y=y),
            "  yyyy  mm   high    wet",
            "             degC     mm",
            *(f"  1990   {month}   {id}.{month}   40.0" for month in (1, 2, 3)),
            f"  1990   4   {id}.4*  41.0  Unchecked",
        )


def test_listings_with_their_position_in_the_title(caplog):
    monthly_listings("Mast at Lat {y} Lon -{x}, 25m up")
    expected = [(f"1990-0{m}-01", (-x, y), float(f"{id}.{m}")) for id, (x, y) in PLACES.items() for m in (1, 2, 3, 4)]
    assert readings("all", value=["high"]) == sorted(expected)
    assert "'11.4*' is read without its mark (3 such cells)" in caplog.text
    assert "'Unchecked'" in caplog.text
    variables = read_dataset("all", read_options(value=["high", "wet"])).variables
    assert [points.quantity.units for points in variables] == ["degC", "mm"]


def test_a_position_with_an_unknown_word_after_it_is_not_taken():
    monthly_listings("Lat {y} Lon {x} westward")
    with pytest.raises(ShepgridError, match="--stations"):
        readings("all", value=["high"])


@pytest.mark.parametrize(("x", "y"), [("X座標", "Y座標"), ("X坐标", "Y坐标"), ("Координата X", "Координата Y")])
def test_an_x_that_may_point_north(x, y, caplog):
    write("a.csv", f"{x},{y},v", "1,20,5", "2,30,6", "4,25,7")
    read_dataset("a.csv", read_options(x=y, y=x))
    read_dataset(write("b.csv", "东坐标,北坐标,v", "1,20,5", "2,30,6", "4,25,7"), read_options())
    assert "north" not in caplog.text
    read_dataset("a.csv", read_options())
    assert f"--x {y!r} --y {x!r}" in caplog.text


def test_lettered_axes_serve_where_there_are_no_plainer_ones():
    columns = {"Xlocation": [1, 2, 4], "Ylocation": [20, 30, 25], "v": [5, 6, 7]}
    assert info(table(**columns))["ranges"]["y"] == [20, 30]
    assert info(table(**columns, x=[7, 8, 9], y=[3, 1, 2]), "--value v")["ranges"]["y"] == [1, 3]


def test_whole_numbers_are_no_curves_axis_in_silence():
    path = table(asema=[701, 715, 742] * 2, pvm=["2021-06-01"] * 3 + ["2021-06-02"] * 3, sade=[1.5, 2, 3, 4, 5, 6])
    assert "--stations" in run("info", path, "--time pvm").stderr
    assert "--stations" not in run("info", path, "--time pvm --x asema").stderr


def test_a_number_that_tells_the_layers_apart_is_offered_as_depth():
    rows = [
        f"{n},{n * n % 5},{layer},{top},{top + n / 10},{n + top / 7}"
        for n in range(6)
        for layer, top in (("p", 0), ("q", 30))
    ]
    write("a.csv", "x,y,jord,oppe,ler,sand", *rows)
    assert "If oppe is a depth, give it to --z" in error("info a.csv --value ler")
