"""Habits of real agencies' files, each restated in a few rows."""

from pathlib import Path

import numpy as np

from tests.support import error, info, run, table


def test_a_date_in_columns_that_only_their_order_explains():
    rows = [
        f"b{n} {50 + n} {n * n} 2019 11 {day} 05 {minute} {n + 0.5}"
        for day, minute in (("04", "10"), ("05", "40"))
        for n in range(4)
    ]
    Path("buoys.txt").write_text("\n".join(["#STN LAT LON YYYY MM DD hh mm ATMP", *rows, ""]))
    found = info("buoys.txt")
    assert (found["columns"]["value"], found["period"]) == (["ATMP"], ["2019-11-04T05:10:00", "2019-11-05T05:40:00"])


def test_the_advice_for_a_split_date_at_stations_that_do_not_recur_works():
    n = np.arange(6)
    source = table(x=n, y=n**2, year=2019, month=11, day=n + 1, v=n + 0.5)
    assert "to --date" in run("info", source).stderr
    assert info(source, "--date 2019/2020")["steps"] == 6


def test_minus_nine_is_a_code_only_where_it_stands_alone():
    n = np.arange(30)
    source = table(x=n, y=n**2 % 7, v=np.where(n % 5, 40.0 * n, -9))
    assert "--missing -9" in error("info", source)
    assert info(source, "--missing -9")["points"] == 24
    assert info(table(x=n, y=n**2 % 7, v=np.maximum(n - 12, -9)))["points"] == 30


def test_a_row_whose_first_cell_is_a_per_cent_sign_is_no_comment():
    rows = [f"%,{n + 0.5},{50 + n},{n * n}" for n in range(4)]
    Path("assays.csv").write_text("\n".join(["% by XRF, 2019", "unit,value,lat,lon", *rows, ""]))
    assert info("assays.csv")["points"] == 4


def test_a_non_detect_in_the_first_row_is_no_units_line():
    Path("wells.csv").write_text("x,y,name,v\n1,1,a,<2\n2,5,b,3\n4,2,c,5\n7,7,d,4\n")
    assert info("wells.csv --below-limit half")["values"]["v"]["min"] == 1
