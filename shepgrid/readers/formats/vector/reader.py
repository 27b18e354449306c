"""Shapefiles, GeoPackages, GeoJSON and FlatGeobuf, which GDAL reads; and the way in to every other file of shapes."""

import io
import json
import re
import struct
import warnings
import zipfile
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import numpy as np
import pyogrio
import shapely
from numpy.typing import NDArray

from shepgrid.errors import ShepgridError
from shepgrid.options import ReadOptions
from shepgrid.readers.formats.archives import MOST_BYTES, SHAPEFILE_PARTS
from shepgrid.readers.formats.encodings import decode
from shepgrid.readers.formats.opened import (
    FLATGEOBUF,
    Opened,
    is_dxf,
    is_markup,
    is_parquet,
    start_of,
    without_comments,
)
from shepgrid.readers.formats.shapes import from_wkb, with_vertices
from shepgrid.readers.formats.stated_crs import stated_crs
from shepgrid.readers.table import Column, Table, as_cells, pick_layer


def read(file: Opened, options: ReadOptions, values_needed: bool) -> Table:
    features, shapes = _contents(file, options, ("Point", "LineString"), values_needed)
    if shapes is None:
        return features
    is_placed = options.x is not None or options.stations is not None
    if values_needed and not is_placed and len(shapes) and shapely.is_missing(shapes).all():
        raise ShepgridError(
            f"{file.name} has no geometry that can be read: each is null or malformed, as with numbers in quotes. "
            "Export it again, or if fields hold the coordinates, give --x and --y."
        )
    return with_vertices(features, shapes, values_needed)


def read_features(
    file: Opened, layer: str | int | None, kinds: tuple[str, ...], needs_fields: bool
) -> tuple[Table, NDArray[Any]]:
    """The fields and the shapes of a layer: unless one is named, of the first of the `kinds` that the file has."""
    features, shapes = _contents(file, ReadOptions(layer=layer), kinds, needs_fields)
    if shapes is None:
        raise ShepgridError(f"{file.name} is a table with no column of shapes. Save it as GeoParquet.")
    return features, shapes


def _contents(
    file: Opened, options: ReadOptions, kinds: tuple[str, ...], needs_fields: bool
) -> tuple[Table, NDArray[Any] | None]:
    if is_parquet(file.path):
        from shepgrid.readers.formats.vector.parquet import read_parquet

        return read_parquet(file, options.src_crs is not None)
    if is_dxf(start := start_of(file.path)):
        from shepgrid.readers.formats.vector.cad.reader import read_cad

        return read_cad(file, options, kinds)
    if is_markup(start):
        from shepgrid.readers.formats.vector.markup import read_markup

        return read_markup(file, options.layer, "Polygon" in kinds, options.encoding)
    return _read_with_gdal(file, options, kinds, needs_fields)


def _read_with_gdal(
    file: Opened, options: ReadOptions, kinds: tuple[str, ...], needs_fields: bool
) -> tuple[Table, NDArray[Any]]:
    layer, is_overridden = options.layer, options.src_crs is not None
    with file.path.open("rb") as stream:
        start = stream.read(100)
    source: Any = file.path
    crs = None
    if start.startswith(b"SQLite"):
        if start[68:70] != b"GP":
            raise ShepgridError(f"{file.name} is a database, but not a GeoPackage. Convert it with ogr2ogr.")
        source = file.path.read_bytes() if file.path.suffix != ".gpkg" or _is_misread(file.path) else source
    elif start.startswith(b"\0\0\x27\x0a"):
        _check_shapefile(file, start, needs_fields)
        if _is_misread(file.path):
            source = _zipped(file.path, SHAPEFILE_PARTS)
        if crs := _refused_prj(file.path, source):
            source = _zipped(file.path, [suffix for suffix in SHAPEFILE_PARTS if suffix != ".prj"])
    elif start.startswith(FLATGEOBUF):
        source = _flatgeobuf(file)
    else:
        source, crs = _plain_geojson(file, "Polygon" in kinds, is_overridden)
    try:
        with warnings.catch_warnings(action="ignore"):
            layers = {name: shape for name, shape in pyogrio.list_layers(source) if shape}
            by_kind = (
                [name for name, shape in layers.items() if kind in shape or shape == "Unknown"] for kind in kinds
            )
            suitable = next(filter(None, by_kind), None)
            name = pick_layer(list(layers) if layer is not None else suitable or list(layers), layer, file.name)
            meta, _, geometry, fields = pyogrio.raw.read(source, name, datetime_as_string=True)
            if start.startswith(FLATGEOBUF) and len(geometry) < pyogrio.read_info(source)["features"]:
                raise ValueError("it has fewer features than its header says")
        shapes = from_wkb(geometry)
    except (RuntimeError, ValueError, struct.error, shapely.errors.ShapelyError) as error:
        if isinstance(error, ShepgridError):
            raise
        raise ShepgridError(f"{file.name} cannot be read ({error}). It may be cut short: copy it again.") from None
    crs = meta["crs"] if crs is None else crs
    columns = [Column(name, as_cells(cells)) for name, cells in zip(meta["fields"], fields, strict=True)]
    rows = np.arange(1, len(shapes) + 1)
    return Table(file.name, columns, rows, "feature", stated_crs(crs, file.name, is_overridden)), shapes


def _flatgeobuf(file: Opened) -> bytes:
    """GDAL knows it in memory by its content, whatever its name."""
    if file.path.stat().st_size > MOST_BYTES:
        raise ShepgridError(f"{file.name} is over the limit of {MOST_BYTES >> 20:,} MB. Split it.")
    return file.path.read_bytes()


def _is_misread(path: Path) -> bool:
    """pyogrio parses a path as a URL, in which ! parts an archive from its member."""
    return any(mark in str(path) for mark in "!?#;")


def _refused_prj(path: Path, source: Any) -> str | None:
    """The text of a .prj, if the shapefile does not open with it."""
    try:
        with warnings.catch_warnings(action="ignore"):
            pyogrio.read_info(source)
    except (RuntimeError, ValueError):
        for prj in filter(Path.is_file, map(path.with_suffix, (".prj", ".PRJ"))):
            return start_of(prj)
    return None


def _zipped(path: Path, suffixes: Iterable[str]) -> bytes:
    """A shapefile's parts as an archive in memory, which needs no path."""
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w", strict_timestamps=False) as archive:
        for suffix in suffixes:
            parts = filter(Path.is_file, map(path.with_suffix, (suffix, suffix.upper())))
            if part := path if suffix == ".shp" else next(parts, None):
                archive.write(part, re.sub("[!?#;]", "_", path.stem) + suffix)
    return content.getvalue()


def _check_shapefile(file: Opened, start: bytes, needs_fields: bool) -> None:
    """GDAL reads what it can of an incomplete shapefile without a word."""
    parts = {}
    for suffix in (".shx", ".dbf") if needs_fields else (".shx",):
        present = [path for path in map(file.path.with_suffix, (suffix, suffix.upper())) if path.is_file()]
        if not present:
            raise ShepgridError(f"{file.name} lacks its {suffix} file. Keep all the parts of a shapefile together.")
        parts[suffix] = present[0]
    is_whole = len(start) == 100 and file.path.stat().st_size >= 2 * struct.unpack_from(">i", start, 24)[0]
    if needs_fields:
        with parts[".dbf"].open("rb") as stream:
            records, header, length = struct.unpack("<4xIHH", stream.read(12).ljust(12, b"\xff"))
        is_whole &= parts[".dbf"].stat().st_size >= header + records * length
        is_whole &= parts[".shx"].stat().st_size == 100 + 8 * records
    if not is_whole:
        raise ShepgridError(f"{file.name} is cut short, or its parts do not belong together. Copy them again.")


def _plain_geojson(file: Opened, are_areas: bool, is_crs_overridden: bool) -> tuple[bytes, str]:
    """The features alone, and the CRS's name, which is blank for a link. GDAL would follow one."""
    names = []

    def without_crs(members: dict[str, Any]) -> dict[str, Any]:
        for key in [key for key in members if key.lower() == "crs" and isinstance(members[key], dict)]:
            details = members.pop(key).get("properties")
            names.append(str(details.get("name") or details.get("code") or "") if isinstance(details, dict) else "")
        return members

    text = without_comments(decode(file.path.read_bytes(), file.name, None))
    try:
        document = json.loads(text, object_hook=without_crs)
        features = document["features"] if document["type"] == "FeatureCollection" else [document]
        features = list(map(_as_feature, features))
    except (ValueError, KeyError, TypeError, RecursionError) as error:
        raise ShepgridError(f"{file.name} is not whole GeoJSON ({error!s:.80}). Export it again.") from None
    if not features:
        raise ShepgridError(f"{file.name} has 0 features.")
    if "" in names and not is_crs_overridden:
        raise ShepgridError(
            f"{file.name} gives its CRS as a link, which is not followed. Name it there, or for INPUT with --src-crs."
        )
    collection = {"type": "FeatureCollection", "name": "features", "features": _numbered(features, are_areas)}
    return json.dumps(collection).encode(), names[-1] if names else "EPSG:4326"


def _as_feature(item: dict[str, Any]) -> dict[str, Any]:
    """Whatever has a geometry is a feature, however its type is spelled. Anything else is a bare geometry."""
    is_feature = "geometry" in item or item["type"] == "Feature"
    return (item if is_feature else {"geometry": item}) | {"type": "Feature"}


def _numbered(features: list[dict[str, Any]], are_areas: bool) -> list[dict[str, Any]]:
    """Each with its place in the file for an id, and its own id as a field.

    GDAL files a feature under its id, or else under a field of that name, and so would sort them and lose some.
    """
    features = [{key.lower(): value for key, value in feature.items()} for feature in features]
    ids = [feature.get("id") for feature in features]
    # Whole numbers mostly count the records. As a field of points, they would pass for the stations' ids.
    are_counts = all(own is None or (isinstance(own, int) and own >= 0) for own in ids)
    for number, (feature, own) in enumerate(zip(features, ids, strict=True)):
        fields = feature["properties"] if isinstance(feature.get("properties"), dict) else {}
        if own is not None and "id" not in fields:
            if not are_counts:
                fields = {"id": own} | fields
            elif are_areas:
                fields = fields | {"id": own}  # last, so that the others have the numbers that a GIS shows
        feature.update(id=number, properties=fields)
    return features
