"""The points of a cloud that make a surface, read a chunk at a time and with only the fields that are used."""

import logging
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import laspy
import numpy as np
from numpy.typing import NDArray

from shepgrid.arrays import Flags, Floats, Indices
from shepgrid.core.threads import Threads
from shepgrid.errors import ShepgridError, counted, listed
from shepgrid.options import ReadOptions
from shepgrid.points import is_too_many, too_many_points
from shepgrid.readers.cells.numbers import parse_number
from shepgrid.readers.formats.lidar.frames import frame_of
from shepgrid.readers.formats.lidar.integrity import check_count, check_records, damaged
from shepgrid.readers.formats.opened import Opened
from shepgrid.readers.table import Column, Table, Tally, stacked, tallied

log = logging.getLogger(__name__)

_CHUNK = 200_000
_WATER, _BED, _NOISE = 9, 40, (7, 18)  # the ASPRS's classes; the bed is in its topo-bathy profile
_GROUND = 2, 8, _BED  # 8 holds the model key points, which are moved out of 2
_NO_DATA = slice(40, 48)  # its place in the descriptor of an extra field


def read(file: Opened, options: ReadOptions, values_needed: bool) -> Table:
    fix = [] if options.bin is None else ["Split it."]
    kept: list[Table] = []
    count = 0
    selection = _Selection(options, file.name)
    for block in _chunks(file, options, Threads.of(None), selection):
        if selection.starts_over:
            kept, count = [], 0
        count += len(block)
        if not is_too_many(count):
            kept.append(block)
        elif selection.is_settled:  # until then, ground may yet come
            break
    if is_too_many(count):
        raise too_many_points(file.name, *fix)
    selection.close()
    return stacked(kept)


def blocks(file: Opened, options: ReadOptions, threads: Threads) -> Iterator[Table | None]:
    """None takes back the blocks before it, as ground has turned up."""
    return (block for _, block in tile_blocks([file], file.name, options, threads))


def tile_blocks(
    tiles: Sequence[Opened], name: str, options: ReadOptions, threads: Threads
) -> Iterator[tuple[int, Table | None]]:
    """With each block, its tile's index. The tiles are one cloud: a wood with no ground does not bring its trees."""
    selection, giving = _Selection(options, name), set[int]()
    for index, tile in enumerate(tiles):
        for block in _chunks(tile, options, threads, selection):
            if selection.starts_over:
                giving.clear()
                yield index, None
            giving |= {index} if len(block) else set()
            yield index, block
    selection.close()
    if empty := [tile.name for index, tile in enumerate(tiles) if index not in giving]:
        log.warning("%s with no point of the classes that are taken: %s.", counted(len(empty), "tile"), listed(empty))


def _chunks(file: Opened, options: ReadOptions, threads: Threads, selection: "_Selection") -> Iterator[Table]:
    selection.start_file()
    check_records(file.path, file.name)
    backend = laspy.LazBackend.Lazrs if threads.count == 1 else None
    layers = _layers(options)
    with _explained(file.name), laspy.open(file.path, laz_backend=backend, decompression_selection=layers) as cloud:
        header = cloud.header
        check_count(file.path, file.name, header)
        fields = _fields(header, options, file.name)
        crs, units = frame_of(header, file.name, options.src_crs)
        gaps = _no_data(header)
        values = {str(key).strip().casefold() for key in options.value}
        roles = [
            name if name in ("x", "y", "z") else "value" if name.casefold() in values else "field" for name in fields
        ]
        for points in cloud.chunk_iterator(_CHUNK):
            rows, kept = selection.add(points)
            columns = [
                Column(name, _numbers(points, name, gaps.get(name))[kept], units if name == "z" else None, role)
                for name, role in zip(fields, roles, strict=True)
            ]
            skipped = dict(selection.skipped)
            yield Table(file.name, columns, rows, "record", crs, geometry=columns[:2], skipped=skipped)


def _layers(options: ReadOptions) -> Any:
    """LAZ 1.4 packs its fields apart, so those that no flag can have named need not be unpacked."""
    layers = laspy.DecompressionSelection
    if {str(key).strip().casefold() for key in _named(options)} <= {"x", "y", "z", "classification"}:
        return layers.base() | layers.Z | layers.CLASSIFICATION | layers.FLAGS
    return layers.all()


def _named(options: ReadOptions) -> list[str | int]:
    single = options.x, options.y, options.z, options.id, options.group, options.sigma_column
    return [*options.value, *options.conditions, *(key for key in single if key is not None)]


@contextmanager
def _explained(name: str) -> Iterator[None]:
    try:
        yield
    except (ShepgridError, KeyboardInterrupt, SystemExit, MemoryError, GeneratorExit):
        raise
    except BaseException as error:  # a panic of the decompressor is no Exception
        raise damaged(name, f"{error!s:.80}") from None


def _fields(header: Any, options: ReadOptions, name: str) -> list[str]:
    own = [
        each for each in header.point_format.dimensions if each.name not in ("X", "Y", "Z") and each.num_elements == 1
    ]
    known = {field.casefold(): field for field in ["x", "y", "z", *(each.name for each in own)]}
    wanted = ["x", "y", *["z"] * (not options.value or options.is_3d), *_named(options)]
    keys = [str(key).strip().casefold() for key in wanted]
    if unknown := [key for key in keys if key not in known]:
        raise ShepgridError(f"{name} has no field {unknown[0]!r}. Name one of: {listed(known.values(), most=30)}.")
    return [known[key] for key in dict.fromkeys(keys)]


class _Selection:
    """Of the points so far, those of the classes that --where names; or the ground, if there is any; or else all."""

    def __init__(self, options: ReadOptions, name: str) -> None:
        conditions = {key.casefold(): values for key, values in options.conditions.items()}
        self._name, self._named, self._asks_withheld = name, conditions.get("classification"), "withheld" in conditions
        self._classes = None if self._named is None else [parse_number(each, ".") for each in self._named]
        self._counts: Counter[int] = Counter()
        self._seen = self._kept = 0
        self.skipped: dict[str, Tally] = {}
        self.starts_over = False
        """Whether the latest points are the first of the ground, so that none before them is wanted."""

    @property
    def is_settled(self) -> bool:
        return self._classes is not None

    def start_file(self) -> None:
        self._seen, self.skipped = 0, {}

    def add(self, points: Any) -> tuple[Indices, Flags]:
        """The numbers in the file of those that are taken, and which they are."""
        rows, classes = np.arange(self._seen + 1, self._seen + 1 + len(points)), np.array(points.classification)
        is_withheld = np.asarray(points.withheld).astype(bool) & (not self._asks_withheld)
        is_noise = _among(classes, _NOISE) & ~is_withheld & (self._named is None)
        for reason, some in {"withheld point": is_withheld, "noise point": is_noise}.items():
            if some.any():
                self.skipped[reason] = tallied(self.skipped.get(reason, ()), rows[some])
        kept: Flags = ~is_withheld & ~is_noise
        self._counts += Counter(dict(enumerate(np.bincount(classes[kept]).tolist())))
        self.starts_over = self._classes is None and any(self._counts[each] for each in _GROUND)
        if self.starts_over:
            self._classes, self._kept = list(_GROUND), 0
        if self._classes is not None:
            kept &= _among(classes, self._classes)
        self._seen, self._kept = self._seen + len(points), self._kept + int(kept.sum())
        return rows[kept], kept

    def close(self) -> None:
        """Refuse a choice that the file cannot meet, or say what was chosen."""
        absent = [
            word for word, each in zip(self._named or (), self._classes or (), strict=False) if each not in self._counts
        ]
        if absent and self._counts:
            raise ShepgridError(
                f"{self._name} has no point of class {listed(absent)}. Give --where classification= one of: "
                f"{listed(sorted(self._counts), most=20)}."
            )
        if not self._kept:
            raise ShepgridError(f"{self._name} has 0 points that are neither withheld nor noise. Check the export.")
        if self._named is None:
            self._tell_choice()

    def _tell_choice(self) -> None:
        hint = "see --where classification=CLASS"
        ground = [each for each in _GROUND if self._counts[each]]
        if not ground:
            log.info("No point is classed as ground, so all are taken (%s).", hint)
            return
        if len(self._counts) == 1:
            return
        choice = counted(self._kept, "ground point")
        if self._counts[_BED]:
            choice += f", with the {self._counts[_BED]:,} on the bed under water (class {_BED})"
        if others := sorted(self._counts.keys() - ground):
            left_out = counted(self._counts.total() - self._kept, "other")
            choice += f", and not the {left_out}, of class {listed(others, most=20)}"
        log.info("Taking the %s (%s).", choice, hint)
        if self._counts[_WATER] and not self._counts[_BED]:
            log.info(
                "Lakes will be hollows, as their banks run on. To add the %s, give %s.",
                counted(self._counts[_WATER], "water point"),
                " ".join(f"--where classification={each}" for each in (*ground, _WATER)),
            )


def _among(classes: NDArray[Any], wanted: Sequence[float | None]) -> Flags:
    """For a few classes, np.isin takes several times as long."""
    return np.logical_or.reduce([classes == each for each in wanted])


def _no_data(header: Any) -> dict[str, bytes]:
    """The `no_data` of each extra field that has one, as it is stored. laspy does not apply it."""
    fields = [field for record in header.vlrs.get("ExtraBytesVlr") for field in record.extra_bytes_structs]
    # In a field of no type, the options are its size.
    return {f.format_name(): bytes(f)[_NO_DATA] for f in fields if f.data_type and f.options & f.NO_DATA_BIT_MASK}


def _numbers(points: Any, name: str, no_data: bytes | None) -> Floats:
    """`no_data` is a number before scale and offset, widened to 8 bytes."""
    numbers = np.asarray(points[name], np.float64)
    if no_data is None:
        return numbers
    stored = points.array[name]
    code = np.frombuffer(no_data, f"<{stored.dtype.kind}8")
    if stored.dtype.kind == "f":
        with np.errstate(over="ignore"):
            code = code.astype(stored.dtype)
    return np.where(stored == code, np.nan, numbers)
