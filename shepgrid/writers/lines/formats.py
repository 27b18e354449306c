"""The formats of lines by suffix, and the files that each one makes or outdates."""

import shutil
from collections.abc import Iterable, Sequence
from contextlib import suppress
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING

from shepgrid.errors import ShepgridError, UsageError, listed
from shepgrid.paths import FilePath
from shepgrid.system.temporary import temporary_folder, uninterrupted
from shepgrid.writers.destination import check_destination, check_prj_unclaimed, replacing, together
from shepgrid.writers.lines.layer import NAME, LineLayer

if TYPE_CHECKING:
    from shepgrid.contours.batches import Lines

_MODULES = {".gpkg": "ogr", ".shp": "ogr", ".geojson": "geojson", ".dxf": "dxf"}
_SHAPEFILE_PARTS = ".shx", ".dbf", ".prj", ".cpg", ".qix", ".sbn", ".sbx", ".qpj"


def check_lines_destination(path: FilePath, inputs: Sequence[FilePath], overwrite: bool) -> None:
    output = Path(path)
    suffix = output.suffix.lower()
    if suffix not in _MODULES:
        raise UsageError(f"{path}: unknown format. End the name in .gpkg (GeoPackage), .shp, .geojson or .dxf.")
    for each in (output, *_companions(output)):
        check_destination(each, inputs, overwrite)
    if suffix == ".shp":
        check_prj_unclaimed(output.with_suffix(".prj"), output, list(inputs))
    if suffix == ".gpkg" and output.exists():
        _check_holds_no_more(output)


def _companions(output: Path) -> list[Path]:
    """The files that are read with it. An old index or journal would not fit the new lines."""
    if output.suffix.lower() == ".gpkg":
        return [output.with_name(output.name + ending) for ending in ("-wal", "-shm", "-journal")]
    if output.suffix.lower() == ".shp":
        return [output.with_suffix(each.upper() if output.suffix.isupper() else each) for each in _SHAPEFILE_PARTS]
    return []


def _check_holds_no_more(output: Path) -> None:
    """A GeoPackage may be a whole project, to which one might expect a layer to be added."""
    import sqlite3
    from contextlib import closing

    names = []
    address = f"{output.resolve().as_uri()}?immutable=1"
    with suppress(sqlite3.Error), closing(sqlite3.connect(address, uri=True)) as database:
        query = "SELECT table_name FROM gpkg_contents WHERE table_name != 'layer_styles'"
        names = [name for (name,) in database.execute(query)]
    if len(names) > 1:
        others = listed(name for name in names if name != NAME)
        raise ShepgridError(f"{output} holds other layers, which would be lost: {others}. Choose another name.")


def save_lines(path: FilePath, layer: LineLayer, batches: Iterable["Lines"]) -> None:
    output = Path(path)
    suffix = output.suffix.lower()
    write = import_module(f"shepgrid.writers.lines.{_MODULES[suffix]}").write
    # pyogrio would parse a path with one of these marks as a URL.
    is_plain = not any(mark in str(output.resolve().parent) for mark in "!?#;")
    with together(), replacing(output) as main, temporary_folder(main.parent if is_plain else None) as folder:
        write(folder / f"{NAME}{suffix}", layer, batches)
        shutil.move(folder / f"{NAME}{suffix}", main)
        stale = []
        for companion in _companions(output):
            if (written := folder / f"{NAME}{companion.suffix.lower()}").exists():
                with replacing(companion) as part:
                    shutil.move(written, part)
            else:
                stale.append(companion)
    with uninterrupted():
        for companion in stale:
            companion.unlink(missing_ok=True)
