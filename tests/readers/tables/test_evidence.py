"""What a column is, where its heading is in another script or says nothing."""

# ruff: noqa: RUF001

from pathlib import Path

import pytest

from shepgrid.readers.cells.column_names import role_of
from shepgrid.readers.cells.units import units_of
from tests.support import error, info, run, table

PLACES = {"lon": [7.1, 8.3, 9.0], "lat": [46.2, 46.9, 46.4]}
DAYS = ["2021-06-01", "2021-06-02"]


@pytest.mark.parametrize(
    ("role", "names"),
    [
        ("lon", "经度|測站經度|経度（度）|경도|Долгота, град|Долгота, в.д."),
        ("lat", "站点纬度|緯度|위도(°)|Географическая широта"),
        ("x", "X坐标|X座標|X좌표|Координата Х"),
        ("z", "海拔高度（米）|標高(m)|노장해발고도(m)|Высота над уровнем моря, м"),
        ("depth", "采样深度|水深【m】|수심|Глубина, м"),
        ("time", "观测时间|年月日時|일시|Дата наблюдения|年|월|Год"),
        ("id", "区站号|測站代碼|観測所番号|지점|Индекс ВМО|Номер скважины"),
        ("name", "站名|観測所名|지점명|Название станции"),
        ("flag", "气温质控码|品質情報|기온 QC플래그|Флаг"),
        (None, "积雪深度|日照時間|日降水量|土壤水分|일강수량|최대풍속|Высота снежного покрова|Температура"),
    ],
)
def test_roles(role, names):
    assert {name: role_of(name) for name in names.split("|")} == dict.fromkeys(names.split("|"), role)


def test_units():
    names = "降水量（毫米）|気温（℃）|강수량(㎜)|風速［ｍ／ｓ］|Осадки, мм|Ветер (м/с)|Температура, °С"
    assert [units_of(name) for name in names.split("|")] == ["mm", "degC", "mm", "m/s", "mm", "m/s", "degC"]


def test_a_date_in_parts_and_angles_in_minutes():
    rows = [f"{n},35,{n * 15},139,{n * 6},2021,6,{day},{n}" for n in (1, 2, 3) for day in (1, 2)]
    Path("a.csv").write_text("\n".join(["地点,緯度(度),緯度(分),経度(度),経度(分),年,月,日,気温（℃）", *rows]), "utf-8")
    found = info("a.csv")
    assert (found["period"], found["ranges"]["y"]) == (DAYS, [35.25, 35.75])


def test_a_series_and_its_stations():
    table(**{"지점": [701, 715, 742] * 2, "일시": sorted(DAYS * 3), "기온(°C)": [21.5, 22, 23, 20, 21, 22]})
    table("list.csv", **{"지점": [701, 715, 742], "위도": PLACES["lat"], "경도": PLACES["lon"]})
    assert "--stations" in error("info points.csv")
    found = info("points.csv --stations list.csv")
    assert (found["points"], found["steps"], found["crs"]) == (6, 2, "EPSG:4326")


@pytest.mark.parametrize(
    ("columns", "flags"),
    [
        ({"asema": [701, 715, 742] * 2, "pvm": sorted(DAYS * 3)}, ""),
        ({"asema": [701, 715, 742, 750, 751, 760], "pvm": DAYS[:1] * 6}, "--value sade"),
        ({"asema": list("abc") * 2, "pvm": [20210601] * 3 + [20210602] * 3}, ""),
        ({"asema": [701, 715, 742] * 2, "nimi": list("abc") * 2, "pvm": sorted(DAYS * 3)}, "--time pvm"),
    ],
)
def test_ids_and_dates_make_no_curve_in_an_unknown_language(columns, flags):
    assert "--stations" in error("info", table(**columns, sade=[1.5, 2, 3, 4, 5, 6]), flags)


@pytest.mark.parametrize("codes", ["140100010101 140100030205 110200010304", "05050001 05050002 05050001"])
def test_a_code_is_no_value(codes):
    assert info(table(**PLACES, basin=codes.split(), elevation=[98, 104, 91]))["columns"]["value"] == ["elevation"]
    assert "no value column" in error("info", table(**PLACES, basin=codes.split()))
    assert info("points.csv --value basin")["points"] == 3


def test_what_may_be_a_code_is_not_taken_in_silence():
    assert "elev, plz" in error("info", table(**PLACES, plz=["01067", "80331", "20095"], elev=[98, 104, 91]))
    assert "looks like a code" in run("info", table(**PLACES, plz=["01067", "80331", "20095"])).stderr


@pytest.mark.parametrize("first", [0, 1])
def test_the_number_of_a_track_is_not_taken_for_its_depth(first):
    rows = range(36)
    survey = {"x": [row % 3 for row in rows], "y": [row // 3 for row in rows], "z_m": [-row * 1.5 for row in rows]}
    assert "z_m, leg" in error("info", table(**survey, leg=[first + row // 3 for row in rows]))
    assert info(table(**survey, fish=[first + row // 3 % 11 for row in rows]))["columns"]["value"] == ["fish"]


@pytest.mark.parametrize("cells", ["979123456 979223411 979100200", "00012 00130 00000", "090 180 270"])
def test_long_or_padded_readings_are_no_codes(cells):
    assert info(table(**PLACES, g=cells.split(), elev=[98, 104, 91]))["columns"]["value"] == ["g"]


def test_a_height_is_offered_beside_its_accuracy():
    path = table(huc_cd=["05050001"] * 3, **PLACES, alt_va=[2500, 2200, 1900], alt_acy_va=[1, 10, 1])
    assert "any of alt_va, alt_acy_va." in error("info", path)


def test_the_id_tells_places_apart():
    assert info(table(land_code=["FI"] * 3, kaivo_id=list("abc"), **PLACES, v=[1, 2, 3]))["columns"]["id"] == "kaivo_id"


@pytest.mark.parametrize(
    ("cells", "steps"),
    [
        ("1013.05 1011.87 1012.44 1012.95 1011.10 1012.31", 1),
        ("1013.05 1011.07 1012.04 1012.09 1011.10 1012.11", 1),
        ("2012.04 2144.87 2099.35 2001.60 2050.25 2070.75", 1),
        ("2012.04 2012.04 2012.04 2012.05 2012.05 2012.05", 2),
    ],
)
def test_one_cell_makes_no_date(cells, steps):
    path = table(lon=PLACES["lon"] * 2, lat=PLACES["lat"] * 2, p=cells.split(), v=range(6))
    assert info(path, "--value v")["steps"] == steps


def test_a_table_with_no_header_is_shown():
    Path("a.txt").write_text("".join(f"{n},7200{n}0.25,3100{n % 3}0.5,88.{n},GND\n" for n in range(1, 9)))
    message = error("info a.txt")
    assert "Line 1 has [1] 1, [2] 720010.25, [3] 310010.5, [4] 88.1, [5] GND." in message
    assert "--x 1" not in message
