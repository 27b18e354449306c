"""Naming one part of a file: a NetCDF variable, a GeoPackage's layer or a workbook's sheet."""

from os import PathLike
from pathlib import Path
from typing import TypeAlias

FilePath: TypeAlias = str | PathLike[str]


def file_and_part(given: FilePath) -> tuple[Path, str | None]:
    """The file, and the part that `file:part` names."""
    stem, _, part = str(given).rpartition(":")
    return (Path(stem), part) if stem and not Path(given).is_file() and Path(stem).is_file() else (Path(given), None)
