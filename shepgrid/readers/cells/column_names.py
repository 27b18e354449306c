"""What a column's name says about it."""

import re
import unicodedata
from collections.abc import Sequence
from functools import lru_cache

from shepgrid.readers.cells.glossary import in_english

DATE_PARTS = {
    "year": "year yr yyyy jahr annee ano anno jaar rok",
    "month": "month mo monat mois mes mese maand miesiac",
    "day": "day dy tag jour dia giorno dag dzien",
    "day of year": "doy yday julian jday",
    "hour": "hour hr hh stunde ora uur",
    "minute": "minute minuto",
}
_DIRECTIONS = {
    "N": "n north nord norte noord",
    "S": "s south sud sued sur sul zuid syd",
    "E": "e east est este leste ost oost",
    "W": "w west ouest oeste ovest vest",
    "O": "o",
}
DIRECTIONS = {word: letter for letter, words in _DIRECTIONS.items() for word in words.split()}
# Each role's words in English, German, French, Spanish, Italian, Portuguese, Dutch, Polish and the Nordic languages,
# and the coordinates' in Czech too. `glossary` has the languages of other scripts.
_WORDS = {
    "lon": "lon long longi lng longitude longitud longitudine lange laenge langengrad laengengrad geolaenge geolange "
    "lengtegraad lengte dlugosc lengdegrad langdgrad laengdegrad pituusaste xlong londd longdd "
    "delka",
    "lat": "lat lati latitude latitud latitudine breite breitengrad geobreite leveys breedtegraad breedte szerokosc "
    "breddegrad breddgrad leveysaste xlat latdd sirka",
    "x": "x abscisse easting eastings east rechtswert rechts ostwert ost este est oost xcoord xcoor coordx utmx xutm "
    "utme rw",
    "y": "y ordonnee northing northings north hochwert hoch nordwert nord norte noord ycoord ycoor coordy utmy yutm "
    "utmn hw",
    "z": "z elev elevation ele alt altitude height hght hgt hohe hoehe stationshoehe stationshohe altitud altitudine "
    "elevacion elevacao altura cota quota hoogte wysokosc hojd hoyde korkeus masl",
    "depth": "depth tiefe profondeur profundidad profondita profundidade diepte",
    "time": "date time datetime timestamp datum zeit zeitpunkt fecha data dato datahora heure hora tijd uhrzeit "
    "yyyymmdd yyyymm aaaammjj",
    "id": "id ids station stn staid stid stationid site gauge code no nr num number index fid gid oid objectid cat "
    "record wmo cast profile well borehole estacion stazione estacao poste codigo codice indicativo nummer numero "
    "identifier",
    "flag": "flag flags qc qa qflag mflag sflag quality qn qualitaet qualitat status",
    "name": "name staname nom nombre nome naam nazwa navn namn stationsname stationname",
}
_ROLES = {word: role for role, words in _WORDS.items() for word in words.split()}
_ROLES |= dict.fromkeys(" ".join(DATE_PARTS.values()).split(), "time")
_QUALIFIERS = re.compile(
    r"deg(rees?)?|decimal[e]?|dec|dd|dms|grad|grados|geo(gr\w*)?|geog|coord\w*|koord\w*|pos(ition)?|point|utm\d*|proj|"
    r"(wgs|nad|etrs|gda|lv|epsg|nztm|l)\d*|\d{2,}|zone|m|km|cm|ft|feet|met(er|re)s?|asl|a?msl|nn|nhn|[enws]|"
    r"of|de|in|utc|gmt|local|obs(ervation)?|mess|ground|dem|va|measure|zemepisna"
)
_OWNERS = {"station", "stations", "stn", "site", "gauge", "well"}
_OF_A_SAMPLE = {"sample", "sampling", "sensor", "ctd", "from", "to", "mid"}
_SYSTEM = r"(utm|[am]ga|amg|gk|map|grid|(gda|agd|wgs|nad|etrs|ed|sirgas)\d*(?!\d)|\d{2,}(?!\d))*"
"""Each run of digits is matched whole. Trying every way to split a row of long numbers would take hours."""
_MAP_ZONE = re.compile(rf"{_SYSTEM}(zone|zona|huso|fuso|fuseau){_SYSTEM}(no|number)?")
_ANGLE = re.compile(
    r"\w*(direction|richtung|richting|retning|riktning|suunta)|direccion|direzione|direcao|kierunek|azimuth?|azim|azi?|"
    r"bearing|heading|aspect|strike|rumbo|(w|wi?nd|wave|swell|cur|curr|current|dip|flow)?dirn?|drct|[mp]?wd|wdf|dd"
)
_OF_AN_ANGLE = re.compile(
    r"\d+(m|min|h)?|m|deg(rees?)?|grad|rad|true|mag(netic)?|angle|mean|avg|ave|from|to|at|of|the|de[l]?|d[ou]|"
    r"wind|vent[o]?|viento|wiatru|waves?|current|gust|flow"
)
_RADIATION = {"sw", "lw", "rad", "radiation", "irradiance", "solar", "par", "beam", "flux", "albedo", "alb"}
LETTERED_AXIS = re.compile(r"([xyz])[ _-]?(?:loc|pos|coor|axis)[a-z]*\b", re.I)
BRACKETS = re.compile(r"[(\[（［【〔]([^)\]）］】〕]*)[)\]）］】〕]")  # noqa: RUF001


def words_of(name: str) -> list[str]:
    """A name's words, in lower case and without accents or anything in brackets. Other scripts' are translated.

    >>> words_of("StationHöhe_NN (m)")
    ['station', 'hohe', 'nn']
    """
    name = in_english(BRACKETS.sub(" ", name))
    plain = "".join(c for c in unicodedata.normalize("NFKD", name) if not unicodedata.combining(c))
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", plain.replace("ł", "l").replace("ø", "o"))
    return re.findall(r"[^\W_]+", spaced.lower())


def is_map_zone(name: str) -> bool:
    """Whether a column is named for the zone of a projection. A row of numbers may be tried as a heading too.

    >>> is_map_zone("MGA2020 zone"), is_map_zone("zone_5"), is_map_zone("159.75730221093409," * 9)
    (True, False, False)
    """
    return bool(_MAP_ZONE.fullmatch("".join(words_of(name))))


def may_point_north(name: str) -> bool:
    """Whether it is a plain X, in a language whose surveyors count X northwards."""
    return (
        in_english(name) != name and "x" in words_of(name) and role_of(name) == "x" and "easting" not in words_of(name)
    )


def is_direction(name: str) -> bool:
    """Whether the last word that tells anything names a direction.

    >>> [is_direction(name) for name in ("WindDir10m", "wind_from_direction", "aspect_ratio", "sw_dir")]
    [True, True, False, False]
    """
    words = [re.sub(r"(?<=[a-z])\d+m?$", "", word) for word in words_of(name)]
    telling = [word for word in words if not _OF_AN_ANGLE.fullmatch(word)]
    if not telling or not _ANGLE.fullmatch(telling[-1]):
        return False
    if telling[-1] == "dir":  # also short for direct
        return not _RADIATION & set(words)
    return len(telling[-1]) > 2 or len(telling) == 1  # lat_dd is in decimal degrees


@lru_cache(maxsize=4096)
def role_of(name: str) -> str | None:
    """One of lon, lat, x, y, z, depth, time, id, name and flag, or None for what may be a measurement.

    >>> [role_of(name) for name in ("Latitude (Decimal Degrees)", "elev_m", "WMO ID", "snow_depth")]
    ['lat', 'z', 'id', None]
    """
    words = [re.sub(r"^(lon|long|lat)(gda|wgs|nad|etrs)\d*$", r"\1", word) for word in words_of(name)]
    if words in (["e"], ["n"], ["utm", "e"], ["utm", "n"]):
        return "x" if words[-1] == "e" else "y"
    if not words or words[0] == "unnamed":
        return "id" if not name.strip() or words or name.strip() in ("#", "№") else None
    if _ROLES.get(words[-1]) == "flag" or _ROLES.get(words[0]) == "flag":
        return "flag" if len(words) == 1 or not {"quality", "qualitat", "qualitaet"} & {words[-1]} else None
    if words[-1] in {"year", "yr"} and set(words) & {"first", "last", "start", "end", "begin"}:
        return "flag"  # of the record, not of the reading
    if words[-1] in {"id", "identifier", "code", "no", "nr", "number", "name", "date"} or words[0] == "id":
        return _ROLES.get(words[-1]) if _ROLES.get(words[-1]) in {"name", "time"} else "id"
    if is_map_zone(name):
        return "flag"
    telling = [word for word in words if not _QUALIFIERS.fullmatch(word)]
    if {_ROLES.get(word) for word in telling} & {"lon", "lat"}:
        telling = [word for word in telling if word not in DIRECTIONS]
    telling = [word for word in telling if word not in _OWNERS] or telling
    if [_ROLES.get(word) for word in telling if word not in _OF_A_SAMPLE] == ["depth"]:
        return "depth"
    roles = {_ROLES.get(word) for word in telling}
    for geographic, plane in (("lon", "x"), ("lat", "y")):
        if roles == {geographic, plane}:
            return geographic
    return roles.pop() if len(roles) == 1 else None


def date_parts_in_a_row(names: Sequence[str]) -> dict[int, str]:
    """Abbreviations that only their order explains: alone, mm is rain and dd a wind's direction.

    >>> date_parts_in_a_row(["id", "YYYY", "MM", "DD", "hh", "mm", "mm"]), date_parts_in_a_row(["year", "mm"])
    ({1: 'year', 2: 'month', 3: 'day', 4: 'hour', 5: 'minute'}, {})
    """
    short = {"year": "", "month": "mm mon", "day": "dd da", "hour": "", "minute": "mm mi mn min"}
    for start in range(len(names) - 1):
        parts = {}
        for index, part in zip(range(start, len(names)), short, strict=False):
            if names[index].strip().lower() not in f"{DATE_PARTS[part]} {short[part]}".split():
                break
            parts[index] = part
        if len(parts) >= (2 if names[start].strip().lower() == "yyyy" else 3):
            return parts
    return {}
