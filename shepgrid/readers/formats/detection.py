"""Choosing the reader for a source of points, by what the file holds and not by its name."""

import os
import re
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from importlib import import_module
from pathlib import Path
from typing import Any

from shepgrid.errors import ShepgridError, UsageError
from shepgrid.options import ReadOptions
from shepgrid.readers.formats.archives import is_packed, read_limited, unpacked
from shepgrid.readers.formats.foreign import GEODATABASE, GEODATABASE_TABLE, refuse_foreign
from shepgrid.readers.formats.opened import (
    FLATGEOBUF,
    Opened,
    is_dxf,
    is_markup,
    is_parquet,
    start_of,
    without_comments,
)
from shepgrid.readers.table import Table
from shepgrid.system.temporary import temporary_folder

# Modules by name, so that a run imports only the library that it reads with. Each has `read(Opened, ...) -> Table`.
_SIGNATURES = {
    b"CDF\x01": "netcdf",
    b"CDF\x02": "netcdf",
    b"CDF\x05": "netcdf",
    b"\x89HDF": "netcdf",
    b"\x00\x00\x27\x0a": "vector",
    b"SQLite format 3": "vector",
    FLATGEOBUF: "vector",
    b"PK\x03\x04": "workbook",  # any other archive has been unpacked
    b"\xd0\xcf\x11\xe0": "workbook",
}


def read_file(file: Opened, options: ReadOptions, values_needed: bool) -> Table:
    refuse_foreign(file)
    module = "netcdf.reader" if file.format == "netcdf" else file.format  # its package must import without netCDF4
    return import_module(f"shepgrid.readers.formats.{module}").read(file, options, values_needed)


@contextmanager
def opened(source: Any) -> Iterator[Opened]:
    """The source as an ordinary file: a pipe is saved, and an archive unpacked, to a temporary folder."""
    if not isinstance(source, str | os.PathLike):
        raise UsageError(f"Points come from a path or a DataFrame, not a {type(source).__name__}.")
    name = "standard input" if source == "-" else str(source)
    try:
        if source != "-" and Path(source).is_file() and not is_packed(Path(source)):
            yield Opened(name, Path(source).resolve(), _format_of(Path(source)))
            return
        if source != "-" and any(Path(source).glob(f"*{GEODATABASE_TABLE}")):
            raise GEODATABASE.refusal(name)
        with temporary_folder() as folder:
            path = Path(source)
            if source == "-" or not path.is_file():
                with sys.stdin.buffer if source == "-" else path.open("rb") as stream:
                    path = read_limited(stream, Path(folder, "piped"), name)
            path = unpacked(path, folder, name) if is_packed(path) else path
            yield Opened(name, path, _format_of(path))
    except OSError as error:
        raise ShepgridError(f"Cannot read {name}: {error.strerror or error}. Check the path.") from None


def _format_of(path: Path) -> str:
    with path.open("rb") as file:
        start = file.read(4096)
    if start.lstrip(b"\xef\xbb\xbf\xff\xfe\0 \t\r\n").startswith(b"{") and b'"' in start:
        return "vector"
    if is_markup(text := start_of(path)) or re.match(r'\{\s*"', without_comments(text)):
        return "vector"
    if is_dxf(text) or is_parquet(path):
        return "vector"
    if start.startswith(b"LASF") and b"\0" in start:  # a table's first column may be named so
        return "lidar"
    return next((module for signature, module in _SIGNATURES.items() if start.startswith(signature)), "text")
