"""Chinese, Japanese, Korean and Russian headings and units, put into the words by which they are known."""

# ruff: noqa: RUF001

import re
import unicodedata

# The terms of these scripts stand anywhere in a run of characters, as 经度 does in 测站经度.
_UNSPACED = {
    "longitude": "经度 經度 経度 경도 东经 東經 東経 동경",
    "longitude west": "西经 西經 西経 서경",
    "latitude": "纬度 緯度 위도 北纬 北緯 북위",
    "latitude south": "南纬 南緯 남위",
    "easting": "东坐标 東坐標 東座標 横坐标 橫坐標 橫座標 東距 동거",
    "northing": "北坐标 北坐標 北座標 纵坐标 縱坐標 縱座標 北距 북거",
    "coord": "坐标 坐標 座標 좌표",
    "elevation": "海拔 拔海 高程 标高 標高 海抜 高度 高さ 地盤高 海面上の高さ 해발 고도 표고 높이",
    "depth": "深度 水深 深さ 깊이 수심 심도",
    "date": "日期 年月日 日付 年月 날짜 일자 년월일 연월일 년월",
    "time": "时间 時間 时刻 時刻 日時 年月日時 시간 시각 일시",
    "year": "年 年份 년 연도 년도",
    "month": "月 月份 월",
    "day": "日 일",
    "hour": "时 時 小时 小時 时次 시",
    "minute": "分 分钟 分鐘 분",
    "second": "秒 초",
    "station": "站 站点 站點 台站 臺站 测站 測站 气象站 氣象站 监测站 監測站 地点 地點 点位 點位 観測所 観測点 測点 "
    "測定局 지점 관측소 측정소 정점",
    "well": "钻孔 鑽孔 井戸 관정 시추공",
    "id": "编号 編號 代码 代碼 代号 代號 编码 編碼 序号 序號 番号 コード 번호 코드 站号 站號 区站号 "
    "點號 点号 井号 井號 孔号 孔號",
    "name": "名 名称 名稱 名前 이름 명칭 지점명 관측소명 측정소명 정점명",
    "flag": "标志 標誌 标识码 质控码 質控碼 质量控制码 品管碼 フラグ 品質情報 플래그 품질정보",
    "remark": "备注 備註 備考 비고",
    "unit": "单位 單位 単位 단위",
    "value": "数值 數值 数値 观测值 觀測值 観測値 監測值 监测值 測定値 관측값 측정값",
    "obs": "观测 觀測 観測 监测 監測 測定 采样 採樣 採水 资料 資料 관측 측정",
    "ground": "观测场 觀測場 地面 노장",
    "m": "米 公尺",
}
_RUSSIAN = {
    "longitude": "долгота долг",
    "latitude": "широта шир",
    "coord": "координата координаты",
    "geo": "географическая",
    "x": "х абсцисса",
    "y": "у ордината",
    "north": "северная сш",
    "south": "южная юш",
    "east": "восточная вд",
    "west": "западная зд",
    "elevation": "высота отметка альтитуда",
    "asl": "абс абсолютная",
    "depth": "глубина",
    "date": "дата",
    "time": "время срок",
    "year": "год",
    "month": "месяц",
    "day": "день",
    "hour": "час",
    "minute": "минута минуты",
    "station": "станция станции метеостанция метеостанции пост поста пункт пункта",
    "well": "скважина скважины скв",
    "id": "код номер индекс идентификатор вмо синоптический",
    "name": "название наименование имя",
    "flag": "флаг",
    "quality": "качество качества",
    "remark": "примечание",
    "unit": "единица единицы ед",
    "measure": "измерения изм",
    "value": "значение результат",
    "obs": "наблюдения наблюдений отбора замера",
    "deg": "град градусы",
    "m": "м",
}
_ENGLISH = {term: words for terms in (_UNSPACED, _RUSSIAN) for words, own in terms.items() for term in own.split()}
_UNITS = {
    "mm": "毫米 公釐 公厘 мм",
    "cm": "厘米 公分 см",
    "m": "米 公尺 メートル 미터 м",
    "km": "千米 公里 км",
    "s": "秒 초 с",
    "hPa": "百帕 гПа",
    "degC": "摄氏度 攝氏度 °С",
    "mg": "毫克 мг",
    "ug": "微克 мкг",
    "g": "克 г",
    "kg": "千克 кг",
    "L": "升 л",
}
_SYMBOLS = {word: symbol for symbol, words in _UNITS.items() for word in words.split()}
_LONGEST = max(len(term) for own in _UNSPACED.values() for term in own.split())
_ABOVE_THE_SEA = r"над ур(овнем|\.)? ?м(оря|\.)?"
_HEMISPHERE = r"\b([сю]\. ?ш|[вз]\. ?д)\b"


def in_english(name: str) -> str:
    """The name with each known term translated. The rest stays, so that the depth of snow is no plain depth.

    >>> in_english("测站经度").split(), in_english("积雪深度").split(), in_english("Код станции").split()
    (['station', 'longitude'], ['积雪', 'depth'], ['id', 'station'])
    """
    if name.isascii():
        return name
    name = re.sub(_ABOVE_THE_SEA, " asl ", unicodedata.normalize("NFC", name), flags=re.I)
    name = re.sub(_HEMISPHERE, lambda match: match[0][0] + match[0][-1], name, flags=re.I)
    name = re.sub("[А-яЁё]+", lambda match: _ENGLISH.get(match[0].lower(), match[0]), name)
    return re.sub("[\u3040-\ud7af]+", lambda match: _segmented(match[0]), name)


def in_symbols(unit: str) -> str:
    """The unit in Latin letters.

    >>> in_symbols("мг/л"), in_symbols("毫米")
    ('mg/L', 'mm')
    """
    if unit.isascii() or unit.strip(" ()[]") in ("с", "г"):  # alone, these are as often "north" and "year"
        return unit
    # East Asian text has wide forms of letters and brackets, and a single character for the likes of mm.
    unit = re.sub("[\u3300-\u33ff\uff00-\uffef]", lambda match: unicodedata.normalize("NFKC", match[0]), unit)
    return re.sub(r"°?[^\W\d_¹²³]+", lambda match: _SYMBOLS.get(match[0], match[0]), unit)


def _segmented(run: str) -> str:
    """The longest term wins: 日時 is a time, and not a day and an hour."""
    parts, start = [], 0
    while start < len(run):
        term = next((run[start : start + n] for n in range(_LONGEST, 0, -1) if run[start : start + n] in _ENGLISH), "")
        parts.append(f" {_ENGLISH[term]} " if term else run[start])
        start += len(term) or 1
    return f" {''.join(parts)} "
