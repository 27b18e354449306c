"""Parquet tables, and the geometry of GeoParquet."""

import json
import struct
from typing import Any

import numpy as np
import shapely
from numpy.typing import NDArray

from shepgrid.errors import ShepgridError
from shepgrid.readers.formats.archives import most_unpacked
from shepgrid.readers.formats.opened import Opened
from shepgrid.readers.formats.shapes import check_field_count, from_wkb
from shepgrid.readers.formats.stated_crs import stated_crs
from shepgrid.readers.table import Column, Table, as_cells

try:
    import pyarrow as pa
    import pyarrow.compute as pc
    import pyarrow.parquet as pq
except ImportError:
    raise ShepgridError("A Parquet file needs the extra 'parquet'. Run `pip install pyarrow`.") from None

_DEFAULT_CRS = "EPSG:4326"
"""The formats say OGC:CRS84, which differs only in the order of its axes."""
_CELL_BYTES = 8
_UNNAMED_INDEX = "__index_level_"
_MALFORMED = ValueError, LookupError, TypeError, AttributeError, OverflowError, struct.error


def read_parquet(file: Opened, is_crs_overridden: bool) -> tuple[Table, NDArray[Any] | None]:
    """The columns that hold one number, text or time in each row; and the shapes, if there are any."""
    try:
        with file.path.open("rb") as stream:  # pyarrow would take some names for URLs
            described = pq.ParquetFile(stream)
            geometries = _geometries(described)
            primary = next(iter(geometries), None)
            names = [each.name for each in described.schema_arrow if each.name not in geometries and _is_plain(each)]
            content = _within_limits(file, stream, described.metadata, [*names, *list(geometries)[:1]])
        columns = [
            _column(name, cells)
            for name, cells in zip(content.column_names, content.columns, strict=True)
            if name != primary and not (name.startswith(_UNNAMED_INDEX) and pa.types.is_integer(cells.type))
        ]
        shapes = None if primary is None else _shapes(content[primary], geometries[primary], file)
        crs = None if primary is None else geometries[primary].get("crs", _DEFAULT_CRS)
    except ShepgridError:
        raise
    except (pa.ArrowException, shapely.errors.ShapelyError, OSError, *_MALFORMED) as error:
        raise ShepgridError(
            f"{file.name} cannot be read as Parquet ({error!s:.80}). It may be cut short: copy it again."
        ) from None
    if not columns and shapes is None:
        raise ShepgridError(f"{file.name} has no column of numbers or text. Flatten its lists and structs.")
    rows = np.arange(1, len(content) + 1)
    return Table(file.name, columns, rows, crs=stated_crs(crs, file.name, is_crs_overridden)), shapes


def _geometries(described: Any) -> dict[str, dict[str, Any]]:
    """What is said of each column of shapes, with the main one first. A null CRS is unknown, an absent one lon/lat."""
    notes = described.metadata.metadata or {}
    if b"geo" in notes:
        geo = json.loads(notes[b"geo"])
        return {geo["primary_column"]: geo["columns"][geo["primary_column"]]} | geo["columns"]
    found: dict[str, dict[str, Any]] = {}
    for column in described.schema:
        logical = json.loads(column.logical_type.to_json())
        if logical.get("Type") in ("Geometry", "Geography"):
            crs = logical.get("crs") or _DEFAULT_CRS
            if isinstance(crs, str) and crs.startswith("projjson:"):
                crs = notes[crs.removeprefix("projjson:").encode()].decode()
            found[column.path] = {"crs": None if crs == "srid:0" else _as_code(crs)}
        elif column.physical_type == "BYTE_ARRAY" and logical.get("Type") == "None" and "geom" in column.path.lower():
            found[column.path] = {"crs": None}
    return found


def _as_code(crs: Any) -> Any:
    return crs.replace("srid:", "EPSG:") if isinstance(crs, str) else crs


def _is_plain(field: Any) -> bool:
    return not pa.types.is_nested(getattr(field.type, "storage_type", field.type))


def _within_limits(file: Opened, stream: Any, metadata: Any, names: list[str]) -> Any:
    """The columns as an Arrow table. A few bytes can stand for a vast number of cells, or of copies of a long text."""
    check_field_count(file.name, metadata.num_rows, len(names))
    groups, wanted = list(map(metadata.row_group, range(metadata.num_row_groups))), set(names)
    _check_size(file, sum(group.total_byte_size for group in groups))
    # A damaged description of a column is an error to pyarrow's reader, but ends the process if it is asked for first.
    trial = pq.ParquetFile(stream, metadata=metadata)
    for number in range(len(groups)):
        next(trial.iter_batches(1, row_groups=[number], use_threads=False), None)
    chunks = [group.column(index) for group in groups for index in range(group.num_columns)]
    chunks = [each for each in chunks if wanted & {each.path_in_schema, each.path_in_schema.partition(".")[0]}]
    _check_size(file, sum(max(each.total_uncompressed_size, _CELL_BYTES * each.num_values) for each in chunks))
    # Texts that repeat are held once. Those stored as differences cannot be, and are read a few at a time.
    texts = [each for each in chunks if each.physical_type.endswith("BYTE_ARRAY")]
    spelled = [
        each for each in texts if each.physical_type != "BYTE_ARRAY" or any("DELTA" in way for way in each.encodings)
    ]
    shared = {each.path_in_schema for each in texts} - {each.path_in_schema for each in spelled}
    longest = max((each.total_uncompressed_size for each in spelled), default=0)
    batch_size = max(most_unpacked(file.path) // longest, 64) if longest else max(metadata.num_rows, 1)
    reader = pq.ParquetFile(stream, metadata=metadata, read_dictionary=sorted(shared))
    batches, size = [], 0
    for batch in reader.iter_batches(batch_size, columns=list(dict.fromkeys(names)), use_threads=False):
        batches.append(batch)
        size += sum(getattr(cells, "indices", cells).nbytes for cells in batch.columns)
        _check_size(file, size)
    return pa.Table.from_batches(batches) if batches else pa.table(dict.fromkeys(names, pa.array([], pa.binary())))


def _check_size(file: Opened, size: int) -> None:
    if size > (most := most_unpacked(file.path)):
        raise ShepgridError(
            f"{file.name} would unpack to {size / 2**20:,.0f} MB or more; the limit is {most >> 20:,} MB. Split it."
        )


def _distinct(cells: Any) -> tuple[Any, NDArray[Any]]:
    """The distinct cells, and which of them each row has. A null is one past the last."""
    if isinstance(cells.type, pa.BaseExtensionType):
        cells = pa.chunked_array([chunk.storage for chunk in cells.chunks], cells.type.storage_type)
    coded = pc.dictionary_encode(cells).unify_dictionaries().combine_chunks()
    return coded.dictionary, coded.indices.cast(pa.int64()).fill_null(len(coded.dictionary)).to_numpy()


def _column(name: str, cells: Any) -> Column:
    kind = cells.type
    if name.startswith(_UNNAMED_INDEX):
        name = "time" if pa.types.is_temporal(kind) else "index"
    if not len(cells):
        return Column(name, np.empty(0))
    if pa.types.is_floating(kind) or pa.types.is_null(kind):
        return Column(name, np.array(cells.cast(pa.float64()).to_numpy()))
    if pa.types.is_integer(kind) and not cells.null_count:
        return Column(name, as_cells(cells.to_numpy()))
    distinct, codes = _distinct(cells)
    items = [each.decode(errors="replace") if isinstance(each, bytes) else each for each in distinct.to_pylist()]
    return Column(name, as_cells(np.fromiter([*items, None], object))[codes])


def _shapes(cells: Any, described: dict[str, Any], file: Opened) -> NDArray[Any]:
    if (encoding := described.get("encoding", "WKB").upper()) != "WKB":
        return _native_shapes(cells.combine_chunks(), shapely.GeometryType[encoding])
    distinct, codes = _distinct(cells)
    _check_size(file, int(np.append(pc.binary_length(distinct).to_numpy(), 0)[codes].sum()))
    return from_wkb(np.fromiter([*distinct.to_pylist(), None], object))[codes]


def _native_shapes(cells: Any, kind: Any) -> NDArray[Any]:
    """GeoArrow's encoding: lists within lists of a struct of coordinates."""
    cells = getattr(cells, "storage", cells)
    offsets: list[NDArray[Any]] = []
    is_null = cells.is_null().to_numpy(zero_copy_only=False)
    while not pa.types.is_struct(cells.type):
        offsets.insert(0, np.append(0, np.cumsum(cells.value_lengths().fill_null(0).to_numpy())))
        cells = cells.flatten()
    axes = [cells.field(axis).to_numpy(zero_copy_only=False) for axis in "xyz" if cells.type.get_field_index(axis) >= 0]
    shapes = shapely.from_ragged_array(kind, np.column_stack(axes), offsets or None)
    shapes[is_null] = None
    return shapes
