"""Compressed files and zip archives, with a limit on what they may unpack to."""

from importlib import import_module
from pathlib import Path, PurePosixPath
from typing import IO, TYPE_CHECKING

from shepgrid.errors import ShepgridError, listed
from shepgrid.readers.formats.foreign import GEODATABASE, GEODATABASE_TABLE

if TYPE_CHECKING:
    from zipfile import ZipFile, ZipInfo

MOST_BYTES = 2 << 30
_MOST_GROWTH = 200, 256 << 20
"""Real data do not shrink this many times, so such a file is given up at this size."""
MOST_LINE_BYTES = 8 << 20
_COMPRESSORS = {b"\x1f\x8b": "gzip", b"BZh": "bz2", b"\xfd7zXZ": "lzma"}
SHAPEFILE_PARTS = ".shp", ".shx", ".dbf", ".prj", ".cpg"
_BREAKS = b"\n", b"\r", b"{", b"</"  # JSON and XML may be all on one line
_KML_EXTRAS = ".png", ".jpg", ".jpeg", ".gif", ".bmp", ".tif", ".tiff", ".svg", ".ico", ".dae", ".xsl", ".css"
_NOTES = ".pdf", ".md", ".html", ".xml", ".doc", ".docx"


def _compressor(path: Path) -> str | None:
    with path.open("rb") as file:
        start = file.read(6)
    if start.startswith(b"PK\x03\x04"):
        return "zipfile"
    return next((module for signature, module in _COMPRESSORS.items() if start.startswith(signature)), None)


def is_packed(path: Path) -> bool:
    """Workbooks are zip archives too, but are read as they are."""
    compressor = _compressor(path)
    if compressor != "zipfile":
        return compressor is not None
    from zipfile import BadZipFile, ZipFile

    try:
        with ZipFile(path) as archive:
            return not {"[Content_Types].xml", "mimetype"} & set(archive.namelist())
    except (BadZipFile, NotImplementedError, ValueError):
        return True


def most_unpacked(path: Path) -> int:
    return min(max(_MOST_GROWTH[0] * path.stat().st_size, _MOST_GROWTH[1]), MOST_BYTES)


def unpacked(path: Path, folder: Path, name: str) -> Path:
    """Unpack into `folder`, under names of our own, and return the file to read."""
    import lzma
    import zipfile
    import zlib

    most = most_unpacked(path)
    try:
        if (compressor := _compressor(path)) != "zipfile":
            with import_module(str(compressor)).open(path) as stream:
                return read_limited(stream, folder / "unpacked", name, most=most)
        with zipfile.ZipFile(path) as archive:
            check_unpacked_size(archive, name, most)
            paths = []
            for member, own_name in _wanted_members(archive, name):
                with archive.open(member) as stream:
                    paths.append(read_limited(stream, folder / own_name, name, is_text=own_name == "unpacked"))
            return paths[0]
    except (OSError, EOFError, RuntimeError, UnicodeError, zlib.error, lzma.LZMAError, zipfile.BadZipFile) as error:
        raise ShepgridError(f"{name} cannot be unpacked ({error}). It may be cut short: copy it again.") from None


def check_unpacked_size(archive: "ZipFile", name: str, most: int = MOST_BYTES) -> None:
    if (size := sum(member.file_size for member in archive.infolist())) > most:
        raise ShepgridError(f"{name} would unpack to {size / 2**20:,.0f} MB; the limit is {most >> 20:,} MB. Split it.")


def read_limited(stream: IO[bytes], path: Path, name: str, is_text: bool = True, most: int = MOST_BYTES) -> Path:
    """Copy a stream to a file, unless it passes the limits, as an endless one would."""
    with path.open("wb") as file:
        while chunk := stream.read(MOST_LINE_BYTES):
            # Text has no NUL among its first bytes; the binary formats, bar their signatures, do.
            is_text = is_text and (file.tell() > 0 or b"\0" not in chunk[:512] or not chunk[:512].strip(b"\0"))
            if is_text and len(chunk) == MOST_LINE_BYTES and not any(mark in chunk for mark in _BREAKS):
                raise long_line(name)
            if file.tell() + file.write(chunk) > most:
                raise ShepgridError(f"{name} is over the limit of {most >> 20:,} MB when unpacked. Split it.")
    return path


def long_line(name: str) -> ShepgridError:
    return ShepgridError(f"{name} has a line over the limit of {MOST_LINE_BYTES >> 20} MB. Is it a table?")


def _wanted_members(archive: "ZipFile", name: str) -> list[tuple["ZipInfo", str]]:
    members = {
        path: member
        for member in archive.infolist()
        if not member.is_dir()
        and not (path := PurePosixPath(member.filename.lower())).name.startswith((".", "readme", "licen"))
        and path.suffix not in _NOTES
    }
    if any(path.suffix == GEODATABASE_TABLE for path in members):
        raise GEODATABASE.refusal(name)
    if any(path.suffix == ".kml" for path in members):
        members = {path: member for path, member in members.items() if path.suffix not in _KML_EXTRAS}
        # GDAL's doc.kml only points to a file for each layer.
        index = members.get(root := PurePosixPath("doc.kml"))
        if index and len(members) > 1 and index.file_size < 1 << 20 and b"Placemark" not in archive.read(index):
            del members[root]
    main = [path for path in members if path.suffix == ".shp"] or list(members)
    if len(main) != 1:
        found = listed(members[path].filename for path in main) or "nothing to read"
        raise ShepgridError(f"{name} holds {found}. Unpack it, and name the one file to read.")
    if main[0].suffix != ".shp":
        return [(members[main[0]], "unpacked.gpkg" if main[0].suffix == ".gpkg" else "unpacked")]
    parts = [main[0].with_suffix(suffix) for suffix in SHAPEFILE_PARTS]
    return [(members[part], f"unpacked{part.suffix}") for part in parts if part in members]
