"""The placemarks of KML, in layers by their kind of shape."""

import html
import logging
import re
from collections.abc import Iterator
from typing import Any
from xml.etree.ElementTree import Element

import numpy as np
import shapely

from shepgrid.arrays import Floats
from shepgrid.errors import ShepgridError, counted
from shepgrid.readers.formats.vector.markup.features import Document, Feature
from shepgrid.readers.formats.vector.markup.tree import text_at

log = logging.getLogger(__name__)

_TABLE_CELL = re.compile(r"<t[dh]\b[^<>]*>", re.I)
_TABLE_ROW = re.compile(r"<tr\b[^<>]*>", re.I)
_MODE = "altitudeMode"
_TAG = re.compile(r"<[^<>]*>")


def read_kml(root: Element, source: str) -> Document:
    layers: dict[str, list[Feature]] = {}
    shapeless = []
    for number, (placemark, folder) in enumerate(_placemarks(root, ""), 1):
        fields = _fields(placemark) | ({"folder": folder} if folder else {})
        try:
            found = list(_shapes(placemark))
        except (ValueError, shapely.errors.ShapelyError) as error:
            raise ShepgridError(f"{source}, placemark {number}: {error}. Correct it, or export it again.") from None
        for layer, shape, own in found:
            layers.setdefault(layer, []).append(Feature(number, fields | own, shape))
        if not found:
            shapeless.append(number)
    layers = {name: _without_needless_modes(features) for name, features in layers.items()}
    links = sum(1 for _ in root.iter("NetworkLink"))
    if links and not layers:
        raise ShepgridError(f"{source} only links to other files, and links are not followed. Give the file itself.")
    if links:
        log.warning("%s has %s to other files; links are not followed.", source, counted(links, "link"))
    return Document(layers, "placemark", {"folder": "name", _MODE: "flag"}, {"shapeless placemark": shapeless})


def _without_needless_modes(features: list[Feature]) -> list[Feature]:
    """What the altitudes count from is a field only if they differ in it."""
    if len({each.fields.get(_MODE) for each in features}) > 1:
        return features
    return [each._replace(fields={k: v for k, v in each.fields.items() if k != _MODE}) for each in features]


def _placemarks(parent: Element, folder: str) -> Iterator[tuple[Element, str]]:
    for child in parent:
        if child.tag == "Placemark":
            yield child, folder
        elif child.tag in ("Document", "Folder"):
            yield from _placemarks(child, text_at(child, "name") if child.tag == "Folder" else folder)


def _fields(placemark: Element) -> dict[str, str]:
    data = {item.get("name", ""): text_at(item, "value") for item in placemark.iterfind("ExtendedData/Data")}
    data |= {item.get("name", ""): (item.text or "").strip() for item in placemark.iter("SimpleData")}
    description = text_at(placemark, "description")
    own = {
        "name": text_at(placemark, "name"),
        "time": text_at(placemark, "TimeStamp/when") or text_at(placemark, "TimeSpan/begin"),
        "description": "" if _TABLE_CELL.search(description) else description,
    }
    return {name: text for name, text in own.items() if text} | (data or _tabulated(description))


def _tabulated(description: str) -> dict[str, str]:
    """ArcGIS exports a feature's fields only as a table in HTML, with a name and a value in each row."""
    rows = (_TABLE_CELL.split(row)[1:] for row in _TABLE_ROW.split(description))
    pairs = ([html.unescape(_TAG.sub("", cell)).strip() for cell in row] for row in rows if len(row) == 2)
    return {name: "" if value == "<Null>" else value for name, value in pairs if name}


def _shapes(parent: Element, outer_mode: str = "clampToGround") -> Iterator[tuple[str, Any, dict[str, str]]]:
    """Each shape's layer, the shape, and the fields that are its alone."""
    for child in parent:
        own = {_MODE: text_at(child, _MODE) or outer_mode}
        if child.tag in ("MultiGeometry", "MultiTrack"):
            yield from _shapes(child, own[_MODE])
        elif child.tag == "Track":
            yield from ((layer, shape, fields | own) for layer, shape, fields in _track(child))
        elif child.tag == "Point":
            yield from (("points", shapely.Point(vertex), own) for vertex in _vertices(child))
        elif child.tag in ("LineString", "LinearRing") and len(line := _vertices(child)):
            yield "lines", shapely.LineString(line if len(line) > 1 else line[[0, 0]]), own
        elif child.tag == "Polygon":
            rings = [*child.iterfind("outerBoundaryIs/LinearRing"), *child.iterfind("innerBoundaryIs/LinearRing")]
            if outlines := [_vertices(ring)[:, :2] for ring in rings]:
                yield "polygons", shapely.Polygon(outlines[0], outlines[1:]), {}


def _track(track: Element) -> Iterator[tuple[str, Any, dict[str, str]]]:
    places = [(item.text or "").split() for item in track.iterfind("coord")]
    arrays = {item.get("name", ""): item.findall("value") for item in track.iter("SimpleArrayData")}
    arrays = {name: items for name, items in ({"time": track.findall("when")} | arrays).items() if items}
    for name, items in arrays.items():
        if len(items) != len(places):
            raise ValueError(f"its track has {len(places):,} places, but {len(items):,} of {name!r}")
    for index, place in enumerate(places):
        fields = {name: (items[index].text or "").strip() for name, items in arrays.items()}
        yield "tracks", shapely.Point(_vertex(place)) if place else None, fields


def _vertices(shape: Element) -> Floats:
    # Against the standard, some programs put spaces round the commas.
    tuples = ",".join(map(str.strip, text_at(shape, "coordinates").split(","))).split()
    return np.array([_vertex(each.removesuffix(",").split(",")) for each in tuples]).reshape(-1, 3)


def _vertex(parts: list[str]) -> list[float]:
    try:
        numbers = list(map(float, parts))
    except ValueError:
        numbers = []
    if len(numbers) not in (2, 3):
        raise ValueError(f"{','.join(parts)[:40]!r} is not longitude,latitude or longitude,latitude,altitude")
    return [*numbers, np.nan][:3]
