"""Files that hold no points that can be read: what each is, and how to convert it."""

import re
import shlex
from typing import NamedTuple

from shepgrid.errors import ShepgridError
from shepgrid.readers.formats.opened import Opened


class Kind(NamedTuple):
    what: str
    fix: str
    """FILE stands for its name, and PATH for that as a shell needs it."""
    may_be_raster: bool = False

    def refusal(self, name: str) -> ShepgridError:
        fix = re.sub(r"\b(FILE|PATH)\b", lambda word: name if word[0] == "FILE" else shlex.quote(name), self.fix)
        is_command = "run: " in self.fix  # a full stop would be copied with it
        return ShepgridError(f"{name} is {self.what}. {fix}{'' if is_command else '.'}")


def grid(what: str, fix: str) -> Kind:
    return Kind(f"{what}, and not a table of points", fix, may_be_raster=True)


def gdal_grid(what: str, is_read: bool = True, settings: str = "") -> Kind:
    """`is_read` says whether we read it as a raster."""
    command = f"gdal_translate {settings}-of XYZ -co ADD_HEADER_LINE=YES PATH points.xyz"
    use = "It can be a --dem, a --covariate or a bound. " * is_read
    return grid(what, f"{use}To use its cells as points, run: {command}")


def irap_grid(form: str) -> Kind:
    return grid(
        "an Irap grid",
        'To use its nodes as points, install xtgeo and run: python -c "import sys, xtgeo; '
        f"xtgeo.surface_from_file(sys.argv[1], 'irap_{form}').get_dataframe()"
        ".set_axis(['x', 'y', 'z'], axis=1).to_csv('points.csv', index=False)\" PATH",
    )


def _unread(what: str, fix: str) -> Kind:
    return Kind(f"{what}, which cannot be read", fix)


def _pandas(what: str, function: str) -> Kind:
    return _unread(what, f"Convert it in Python, with `pandas.{function}('FILE').to_csv('points.csv', index=False)`")


_OGR = "Convert it with `ogr2ogr converted.gpkg FILE`"
GEODATABASE = _unread("an Esri file geodatabase", _OGR)
GEODATABASE_TABLE = ".gdbtable"
_BINARY = {
    rb"II[*+]\0|MM\0[*+]": gdal_grid("a TIFF raster"),
    rb".{0,100}?GRIB...[\x01\x02]": gdal_grid("a GRIB raster"),
    rb"EHFA_HEADER_TAG": gdal_grid("an Erdas Imagine raster", is_read=False),
    rb"DS[BR]B": gdal_grid("a Surfer grid"),
    rb"\0\0\0\x20\xff\xff\xfc\x1c": irap_grid("binary"),
    rb"\0\0\0\x0cjP  ": gdal_grid("a JPEG 2000 raster", is_read=False),
    rb"\x89PNG|\xff\xd8\xff|GIF8[79]a": Kind("a picture", "Give the table that it was made from", may_be_raster=True),
    rb"\x0e\x03\x13\x01": _unread("an HDF4 file", "Convert it with `h4tonccf FILE`, or with gdal_translate"),
    rb".{0,100}?BUFR...[\x02-\x04]": _unread("a BUFR message", "List its values with ecCodes' `bufr_dump -p FILE`"),
    rb"AC10\d\d\0": _unread("an AutoCAD DWG drawing", "Save it as DXF, or convert it with `dwg2dxf FILE`"),
    rb"AutoCAD Binary DXF": _unread("a binary DXF drawing", "Save it as ASCII DXF"),
    rb"[\x08\xc8]\x09\xfe\x02": _unread("a MicroStation drawing", _OGR),
    rb"ASTM-E57": _unread("an E57 point cloud", "Convert it with `pdal translate FILE points.laz`"),
    rb"MATLAB \d": _unread("a MATLAB file", "In MATLAB, load it and run `writetable(TABLE, 'points.csv')`"),
    rb"X\n\0\0\0[\x02\x03]": _unread("an R object", "In R, run `write.csv(readRDS('FILE'), 'points.csv')`"),
    rb"RDX[23]\n": _unread("an R workspace", "In R, run `load('FILE'); write.csv(TABLE, 'points.csv')`"),
    rb"\x93NUMPY": _unread("a NumPy array", "In Python, run `numpy.savetxt('points.txt', numpy.load('FILE'))`"),
    rb"\x80[\x04\x05]\x95": _unread("a Python pickle", "Save the table as CSV or Parquet instead"),
    rb"ARROW1|FEA1": _pandas("an Arrow or Feather table", "read_feather"),
    rb"<stata_dta>": _pandas("a Stata table", "read_stata"),
    rb"\$FL[23]@": _pandas("an SPSS table", "read_spss"),
    rb"\0\x01\0\0Standard (Jet|ACE)": _unread("an Access database", "Run `mdb-export FILE TABLE > points.csv`"),
    rb"[\x03\x30\x83\x8b].[\x01-\x0c][\x01-\x1f].{28}\w.{9}\0[CDFLMN]": _unread(
        "a dBASE table", "Give the .shp that it belongs to, or convert it with `ogr2ogr points.csv FILE`"
    ),
    rb".{257}ustar": _unread("a tar archive", "Unpack it with `tar -xf FILE`"),
    rb"7z\xbc\xaf": _unread("a 7-Zip archive", "Unpack it with `7z x FILE`"),
    rb"Rar!\x1a": _unread("a RAR archive", "Unpack it with `unrar x FILE`"),
    rb"\x28\xb5\x2f\xfd": _unread("a Zstandard archive", "Unpack it with `unzstd FILE`"),
    rb"\x1f\x9d": _unread("a Unix .Z archive", "Unpack it with `uncompress FILE`"),
}
_ODIM, _ODIM_START = gdal_grid("an ODIM radar raster"), rb"\x89HDF.*Conventions\0.{0,64}ODIM_H5/V"
_TEXT = {
    rb"%PDF-\d": _unread("a PDF document", "Extract its table with `pdftotext -layout FILE`, and check the result"),
    rb'(?:.*?\n)?(?:```|~~~)\w*\s+\{\s*"\w': Kind(
        "Markdown, with JSON inside a code fence", "Keep only what lies between the two lines of the fence"
    ),
}


def _kind_of(start: bytes) -> Kind | None:
    """By a file's first bytes. A table's first column may be named like a signature, but has no control characters."""
    kinds = _BINARY | _TEXT if re.search(rb"[\0-\x08]", start) else _TEXT
    return next((kind for signature, kind in kinds.items() if re.match(signature, start, re.S)), None)


def refuse_foreign(file: Opened, but_rasters: bool = False) -> None:
    """What no reader has claimed is taken for text, and any HDF5 for NetCDF, so only those are in doubt."""
    if file.format not in ("text", "netcdf"):
        return
    with file.path.open("rb") as stream:
        start = stream.read(4096)
    kind = _kind_of(start) if file.format == "text" else _ODIM if re.match(_ODIM_START, start, re.S) else None
    if kind is not None and not (but_rasters and kind.may_be_raster):
        raise kind.refusal(file.name)
