"""Text files that are no tables of points, named for what they are."""

import re

from shepgrid.errors import ShepgridError
from shepgrid.readers.formats.foreign import gdal_grid, grid, irap_grid
from shepgrid.readers.formats.opened import without_comments

_HEAD = 1 << 17
_MARKUP = re.compile(r"\s*(?:<(?:\?xml|!doctype|html|kml|gpx)\b|\[\s*[{\[])", re.I)
_JSON_LIST = re.compile(r'\[\s*\{\s*"')
_COMMENTS = re.compile(r"(?:\s+|[!#][^\n]*)*+")

_AT_NODES = "--config ZMAP_PIXEL_IS_POINT TRUE "  # or else they move by up to half a cell
_BY_ITS_MAKER = "Export it from the program that made it as XYZ points, or as a ZMAP grid, which GDAL converts"

# How each starts, after any comments.
_TEXT_GRIDS = [
    (re.compile(r"@[^\n,]*,\s*GRID\s*,", re.I), gdal_grid("a ZMAP grid", is_read=False, settings=_AT_NODES)),
    (re.compile(r"DSAA\s+\d+\s+\d"), gdal_grid("a Surfer grid")),
    (re.compile(r"(?:n(?:col|row)s\s+\d+\s+){2}", re.I), gdal_grid("an ESRI ASCII grid")),
    (
        re.compile(r"(?:\w+:[^\n]*\n){4,}?rows:\s*\d+\s+cols:\s*\d", re.I),
        gdal_grid("a GRASS ASCII grid", is_read=False),
    ),
    (re.compile(r"-996 +\d+ +\S+ +\S+\s*\n(?:\s*\S+){8}\s*\n\s*(?:0\s+){7}"), irap_grid("ascii")),
    (re.compile(r"FSASCI\s+\d.*?^FSNROW\s", re.S | re.M), grid("a CPS-3 grid", _BY_ITS_MAKER)),
]
_GXF = re.compile(r"^#POINTS\s+\d+\s", re.M), re.compile(r"^#ROWS\s+\d+\s", re.M)


def check_is_table(text: str, source: str) -> None:
    if _MARKUP.match(text) or _JSON_LIST.match(without_comments(text[:_HEAD])):
        raise ShepgridError(f"{source} is a web page, XML or plain JSON. Save its points as CSV, GeoJSON, KML or GPX.")
    start = comments.end() if (comments := _COMMENTS.match(text, 0, _HEAD)) else 0
    for pattern, kind in _TEXT_GRIDS:
        if pattern.match(text, start, _HEAD):
            raise kind.refusal(source)
    if text.find("#", 0, 4096) >= 0 and all(keyword.search(text, 0, 4096) for keyword in _GXF):
        raise gdal_grid("a GXF grid", is_read=False).refusal(source)
