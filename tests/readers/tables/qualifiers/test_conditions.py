from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import shapely

from shepgrid.readers.tables.dataset import read_dataset
from tests.support import error, info, read_options, run, table, vector_file

WELLS = pd.DataFrame(
    {
        "x": [0.0, 1, 2, 3],
        "y": [5.0, 7, 4, 6],
        "owner": ["City", " city", "Farm", ""],
        "screen": [0.1, 2, 2, np.nan],
        "head": [1.0, 2, 3, 4],
    }
)


def heads(source, *where, **options):
    dataset = read_dataset(source, read_options(where=where, **{"value": "head"} | options))
    return dataset.variables[0].values.tolist(), dataset.skipped


@pytest.mark.parametrize("form", ["csv", "xlsx", "gpkg", "frame", "float32"])
def test_rows_are_picked_and_the_rest_counted(form):
    source = {"frame": WELLS, "float32": WELLS.astype({"screen": "f4"})}.get(form, f"a.{form}")
    if form == "gpkg":
        fields = {name: WELLS[name].to_numpy() for name in ("owner", "screen", "head")}
        vector_file(source, shapely.points(WELLS[["x", "y"]].to_numpy()), **fields)
    elif isinstance(source, str):
        (WELLS.to_csv if form == "csv" else WELLS.to_excel)(source, index=False)
    assert heads(source, "OWNER=CITY") == ([1, 2], {"other owner row": 2})
    assert heads(source, "screen=2.00", "screen=1e-1")[0] == [1, 2, 3]
    assert heads(source, "owner=city", "screen=2") == ([2], {"other owner row": 2, "other screen row": 1})
    assert heads(source, "owner=")[0] == heads(source, "screen=")[0] == [4]


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        ("--where onwer=City", "x, y, owner, screen, head"),
        ("--where owner=City --where owner=Fram", "no 'Fram' in its column 'owner'. Give --where one of: City, city,"),
        ("--where owner=Farm --where screen=0.1", "other --where leaves. Give --where one of: 2."),
    ],
)
def test_a_mistake_lists_what_there_is(flags, words):
    assert words in error("info", table(**WELLS), "--value head", flags)


def test_cobalt_is_not_carbon_monoxide():
    path = table(x=[0, 1], y=[0, 1], element=["Co", "CO"], head=[1, 2])
    assert (heads(path, "element=Co")[0], heads(path, value="CO")[0]) == ([1], [2])
    assert heads(table(x=[0, 1], y=[0, 1], element=["Fe", "FE"], head=[1, 2]), "element=Fe")[0] == [1, 2]


def test_a_column_of_the_station_list():
    sites = {"id": list("ABC"), "easting": [7e5, 3e5, 6e5], "northing": [5e6] * 3, "utm_zone": [32, 33, 32]}
    table("sites.csv", **sites)
    table("long.csv", id=list("ABCB"), head=[1, 2, 3, 4])
    table("wide.csv", year=[2020, 2020], month=[1, 2], A=[1, 4], B=[2, 5], C=[3, 6])
    assert "--where utm_zone=32" in error("info long.csv --stations sites.csv")
    assert heads("long.csv", "utm_zone=32", stations="sites.csv") == ([1, 3], {"other utm_zone row": 2})
    assert heads("wide.csv", "utm_zone=33", stations="sites.csv") == ([2, 5], {"other utm_zone cell": 4})
    assert "id, easting" in error("info long.csv --stations sites.csv --where zoen=1")
    table("one.csv", id=["A"], head=[1])
    assert "none of the stations" in error("info one.csv --stations sites.csv --where utm_zone=33")


def test_it_picks_among_held_out_points_but_not_among_targets():
    table(**WELLS), table("other.csv", **WELLS[1:].assign(owner=["City", "State", "State"]))
    flags = "--value head --where owner=City --where owner=Farm --method shepard"
    assert "n = 1" in run("validate points.csv --against other.csv", flags).stdout
    run("sample points.csv --at other.csv -o out.csv", flags)
    assert len(pd.read_csv("out.csv")) == 3


def test_whole_lines_are_picked():
    Path("a.csv").write_text('WKT,kind,v\n"LINESTRING (0 0, 0 9)",a,1\n"LINESTRING (5 0, 5 9)",b,2\n')
    found = info("a.csv --where kind=b")
    assert (found["ranges"]["x"], found["skipped"]) == ([5, 5], {"other kind row": 1})
