"""Files that are no tables of points, named for what they are."""

import re
import shlex

from shepgrid.errors import ShepgridError
from shepgrid.readers.formats.opened import without_comments

_HEAD = 1 << 17
_MARKUP = re.compile(r"\s*(?:<(?:\?xml|!doctype|html|kml|gpx)\b|\[\s*[{\[])", re.I)
_JSON_LIST = re.compile(r'\[\s*\{\s*"')
_COMMENTS = re.compile(r"(?:\s+|[!#][^\n]*)*+")

_GDAL = "To use its cells as points, run: gdal_translate {}-of XYZ -co ADD_HEADER_LINE=YES {{path}} points.xyz"
_BY_GDAL = _GDAL.format("")
_BY_GDAL_AT_NODES = _GDAL.format("--config ZMAP_PIXEL_IS_POINT TRUE ")  # or else they move by up to half a cell
_BY_XTGEO = (
    'To use its nodes as points, install xtgeo and run: python -c "import sys, xtgeo; '
    "xtgeo.surface_from_file(sys.argv[1], 'irap_{}').get_dataframe()"
    ".set_axis(['x', 'y', 'z'], axis=1).to_csv('points.csv', index=False)\" {{path}}"
)
_BY_ITS_MAKER = "Export it from the program that made it as XYZ points, or as a ZMAP grid, which GDAL converts."

# How each starts, after any comments.
_TEXT_GRIDS = [
    (re.compile(r"@[^\n,]*,\s*GRID\s*,", re.I), "a ZMAP grid", _BY_GDAL_AT_NODES),
    (re.compile(r"DSAA\s+\d+\s+\d"), "a Surfer grid", _BY_GDAL),
    (re.compile(r"(?:n(?:col|row)s\s+\d+\s+){2}", re.I), "an ESRI ASCII grid", _BY_GDAL),
    (re.compile(r"(?:\w+:[^\n]*\n){4,}?rows:\s*\d+\s+cols:\s*\d", re.I), "a GRASS ASCII grid", _BY_GDAL),
    (
        re.compile(r"-996 +\d+ +\S+ +\S+\s*\n(?:\s*\S+){8}\s*\n\s*(?:0\s+){7}"),
        "an Irap grid",
        _BY_XTGEO.format("ascii"),
    ),
    (re.compile(r"FSASCI\s+\d.*?^FSNROW\s", re.S | re.M), "a CPS-3 grid", _BY_ITS_MAKER),
]
_GXF = re.compile(r"^#POINTS\s+\d+\s", re.M), re.compile(r"^#ROWS\s+\d+\s", re.M)
_BINARY_GRIDS = [
    ((b"II*\0", b"MM\0*", b"II+\0", b"MM\0+"), "a TIFF raster", _BY_GDAL),
    ((b"DSBB", b"DSRB"), "a Surfer grid", _BY_GDAL),
    ((b"\0\0\0\x20\xff\xff\xfc\x1c",), "an Irap grid", _BY_XTGEO.format("binary")),
]


def check_is_table(text: str, source: str) -> None:
    if _MARKUP.match(text) or _JSON_LIST.match(without_comments(text[:_HEAD])):
        raise ShepgridError(f"{source} is a web page, XML or plain JSON. Save its points as CSV, GeoJSON, KML or GPX.")
    start = comments.end() if (comments := _COMMENTS.match(text, 0, _HEAD)) else 0
    for pattern, kind, fix in _TEXT_GRIDS:
        if pattern.match(text, start, _HEAD):
            raise _grid(source, kind, fix)
    if text.find("#", 0, 4096) >= 0 and all(keyword.search(text, 0, 4096) for keyword in _GXF):
        raise _grid(source, "a GXF grid", _BY_GDAL)


def check_is_no_binary_grid(content: bytes, source: str) -> None:
    for signatures, kind, fix in _BINARY_GRIDS:
        if content.startswith(signatures) and b"\0" in content[:64]:
            raise _grid(source, kind, fix)


def _grid(source: str, kind: str, fix: str) -> ShepgridError:
    return ShepgridError(f"{source} is {kind}, and not a table of points. {fix.format(path=shlex.quote(source))}")
