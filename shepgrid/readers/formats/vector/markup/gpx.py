"""The waypoints, tracks and routes of GPX. Each point of a track is a reading, with its own fields."""

from xml.etree.ElementTree import Element

import shapely

from shepgrid.errors import ShepgridError
from shepgrid.readers.cells.column_names import role_of
from shepgrid.readers.cells.numbers import parse_number
from shepgrid.readers.formats.vector.markup.features import Document, Feature
from shepgrid.readers.formats.vector.markup.tree import text_at

_LAYERS = {"wpt": "waypoints", "trk": "tracks", "rte": "routes"}
_ABOUT_THE_FIX = "magvar geoidheight fix sat hdop vdop pdop ageofdgpsdata dgpsid course speed sym type src"
_LINKS = "link", "url", "urlname"


def read_gpx(root: Element, source: str) -> Document:
    layers: dict[str, list[Feature]] = {}
    roles = {"track": "id", "route": "id", "time": "time"} | dict.fromkeys(_ABOUT_THE_FIX.split(), "flag")
    count = 0
    for tag, layer in _LAYERS.items():
        for number, item in enumerate(root.findall(tag), 1):
            label = {} if tag == "wpt" else {layer[:-1]: text_at(item, "name") or str(number)}
            for point in item.iter(tag if tag == "wpt" else f"{tag}pt"):
                count += 1
                feature = Feature(count, _fields(point) | label, _place(point, f"{source}, point {count}"))
                layers.setdefault(layer, []).append(feature)
    names = {name for features in layers.values() for feature in features for name in feature.fields}
    # A point has one time, so Garmin's hr is no hour.
    return Document(layers, "point", {name: "value" for name in names if role_of(name) == "time"} | roles, {})


def _fields(point: Element) -> dict[str, str]:
    leaves = (leaf for child in point if child.tag not in _LINKS for leaf in child.iter() if not len(leaf))
    return {leaf.tag: text for leaf in leaves if (text := (leaf.text or "").strip())}


def _place(point: Element, where: str) -> shapely.Point | None:
    texts = [point.get(name, "").strip() for name in ("lon", "lat")]
    if not all(texts):
        return None
    lon, lat = (parse_number(text, "," if "," in text else ".") for text in texts)
    if lon is None or lat is None:
        raise ShepgridError(f"{where}: lon={texts[0][:40]!r} and lat={texts[1][:40]!r} are not numbers. Correct them.")
    return shapely.Point(lon, lat)
