"""Which files a folder or a list stands for."""

import os
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from shepgrid.errors import ShepgridError, UsageError, counted
from shepgrid.options import ReadOptions, Source
from shepgrid.paths import FilePath, file_and_part
from shepgrid.readers.formats.detection import opened
from shepgrid.readers.formats.foreign import GEODATABASE_TABLE
from shepgrid.readers.formats.opened import Opened

if TYPE_CHECKING:
    from pandas import DataFrame

MOST_FILES = 100_000
_NEVER_POINTS = {
    *(
        ".shx",
        ".dbf",
        ".prj",
        ".cpg",
        ".sbn",
        ".sbx",
        ".qix",
        ".qpj",
        ".qmd",
        ".qml",
        ".lax",
        ".xml",
        ".md5",
    ),  # sidecars
    *(".tif", ".tiff", ".png", ".jpg", ".gif", ".svg", ".pdf", ".md", ".html", ".doc", ".docx"),
}
_OUR_GRIDS = {".nc": b"shepgrid_version", ".asc": b"cellsize"}
"""Points come under these suffixes too. A run may have written its grid among its inputs."""


@dataclass(frozen=True)
class Files:
    """Two or more sources of one run."""

    name: str
    """What to call them all in a message."""
    sources: Sequence[Source]
    names: Sequence[str]
    strays: frozenset[int] = frozenset()
    """The numbers of those that were only found in a folder, and are not named like the rest of it."""


def listed_files(given: Any, *besides: Any) -> "Files | Source":
    """The files that are meant, or the source itself if it is just one. `besides` are the other tables."""
    is_list = isinstance(given, list | tuple)
    if not is_list and not _is_folder(given):
        return given
    items = list(given) if is_list else [given]
    if not items:
        raise UsageError("The list of inputs is empty. Give at least one path or DataFrame.")
    found: dict[object, tuple[Source, bool]] = {}
    for item in items:
        if len(items) > 1 and _is_path(item) and item != "-" and not file_and_part(item)[0].exists():
            raise UsageError(f"{item} is given as an input, but there is no such file. Check the path and the flags.")
        for source, is_stray in _in_folder(Path(item)) if _is_folder(item) else [(item, False)]:
            found.setdefault(_identity(source), (source, is_stray))
        if len(found) > MOST_FILES:
            raise ShepgridError(f"There are over the limit of {MOST_FILES:,} input files. Join some of them first.")
    for other in filter(_is_path, besides):
        if len(found) > 1:
            found.pop(_identity(other), None)
    sources = [source for source, _ in found.values()]
    if len(sources) == 1:
        return sources[0]
    names = [_name(source, number) for number, source in enumerate(sources, 1)]
    name = str(items[0]) if len(items) == 1 else f"{names[0]} and {counted(len(names) - 1, 'other input')}"
    strays = frozenset(number for number, (_, is_stray) in enumerate(found.values()) if is_stray)
    return Files(name, sources, names, strays)


def files_under(given: FilePath) -> list[Path]:
    """What may be read for an argument, and so must not be replaced."""
    return [path for path, _ in _in_folder(Path(given))] if _is_folder(given) else [file_and_part(given)[0]]


@contextmanager
def opened_part(source: Any, options: ReadOptions) -> Iterator[tuple["Opened | DataFrame", ReadOptions]]:
    """One source, and the options with any layer that its name gives."""
    if hasattr(source, "iloc") and hasattr(source, "columns"):
        _check_has_lines(None, options)
        yield source, options
        return
    if _is_path(source) and (parts := file_and_part(source))[1] is not None:
        source, options = parts[0], replace(options, layer=parts[1])
    with opened(source) as file:
        _check_has_lines(file, options)
        yield file, options


def _check_has_lines(file: Opened | None, options: ReadOptions) -> None:
    if options.skip_rows and (file is None or file.format not in ("text", "workbook")):
        raise UsageError(
            f"--skip-rows is for text tables and sheets, and {'a DataFrame' if file is None else file.name} is "
            "neither. Drop it; --where chooses rows."
        )


def _is_path(given: Any) -> bool:
    return isinstance(given, str | os.PathLike)


def _is_folder(given: Any) -> bool:
    """A geodatabase is a folder too, but one source."""
    is_directory = _is_path(given) and str(given) not in ("", "-") and Path(given).is_dir()
    return is_directory and not any(Path(given).glob(f"*{GEODATABASE_TABLE}"))


def _identity(source: Any) -> object:
    """The same for every name of one file."""
    if not _is_path(source):
        return id(source)
    path, part = file_and_part(source)
    try:
        status = path.stat()
    except OSError:
        return str(source)
    return (status.st_dev, status.st_ino, part) if status.st_ino else (path.resolve(), part)


def _name(source: Source, number: int) -> str:
    if not _is_path(source):
        return f"DataFrame {number}"
    return "standard input" if str(source) == "-" else str(source)


def _in_folder(folder: Path) -> list[tuple[Path, bool]]:
    """Its files at any depth, in the order of their names, and whether each is a stray."""

    def refuse(error: OSError) -> None:
        raise ShepgridError(f"Cannot read {error.filename}: {error.strerror}. Check its permissions.")

    paths: list[Path] = []
    for parent, folders, names in os.walk(folder, onerror=refuse):
        folders[:] = [name for name in folders if not name.startswith((".", "__"))]
        paths += filter(_may_hold_points, (Path(parent, name) for name in names))
        if len(paths) > MOST_FILES:
            raise ShepgridError(f"{folder} has over the limit of {MOST_FILES:,} files. Name those to read.")
    if not paths:
        raise ShepgridError(f"The folder {folder} has no file that may hold points. Name the files to read.")
    paths.sort(
        key=lambda path: [part.zfill(20) if part.isdecimal() else part for part in re.split(r"(\d+)", str(path))]
    )
    return list(zip(paths, _strays(paths), strict=True))


def _strays(paths: Sequence[Path]) -> list[bool]:
    """Which are empty, or not named like most. If each station has several kinds of file, its readings are the bulk."""
    sizes = [path.stat().st_size for path in paths]
    patterns = [re.sub(r"\d+", "0", path.name.lower()) for path in paths]
    counts, weights = Counter(patterns), Counter[str]()
    for pattern, size in zip(patterns, sizes, strict=True):
        weights[pattern] += size
    usual = max(counts, key=lambda pattern: (counts[pattern], weights[pattern]))
    if 2 * counts[usual] <= len(paths) and (counts[usual] == 1 or 2 * weights[usual] <= sum(sizes)):
        patterns = [path.suffix.lower() for path in paths]
        usual = Counter(patterns).most_common(1)[0][0]
    strays = [pattern != usual or not size for pattern, size in zip(patterns, sizes, strict=True)]
    return [pattern != usual for pattern in patterns] if all(strays) else strays


def _may_hold_points(path: Path) -> bool:
    name, suffix = path.name.lower(), path.suffix.lower()
    if name.startswith((".", "~$", "readme", "license", "licence")) or suffix in _NEVER_POINTS or not path.is_file():
        return False
    if suffix not in _OUR_GRIDS or not os.access(path, os.R_OK):
        return True
    with path.open("rb") as file:
        return _OUR_GRIDS[suffix] not in file.read(1 << 16)
