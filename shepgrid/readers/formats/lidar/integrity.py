"""A header's counts against the file's size. laspy would believe them, and read too little or for ever."""

import struct
from pathlib import Path
from typing import Any

from shepgrid.errors import ShepgridError

_RECORD_HEADER, _EXTENDED_HEADER = 54, 60  # bytes
_VARYING_CHUNKS = 2**32 - 1


def damaged(name: str, problem: str) -> ShepgridError:
    return ShepgridError(f"{name} is cut short or damaged: {problem}. Copy it again.")


def check_records(path: Path, name: str) -> None:
    """Before the header is parsed."""
    size = path.stat().st_size
    with path.open("rb") as stream:
        header = stream.read(375).ljust(375, b"\0")
        points_start, records = struct.unpack_from("<II", header, 96)
        place, extended = struct.unpack_from("<QI", header, 235) if header[25] >= 4 else (0, 0)
        is_whole = records * _RECORD_HEADER < points_start <= size
        while is_whole and extended:
            if is_whole := points_start <= place <= size - _EXTENDED_HEADER:
                stream.seek(place + 20)
                place, extended = place + _EXTENDED_HEADER + int.from_bytes(stream.read(8), "little"), extended - 1
    if not is_whole or place > size:
        raise damaged(name, "its header describes more than it holds")


def check_count(path: Path, name: str, header: Any) -> None:
    claimed, start = header.point_count, header.offset_to_point_data
    if header.are_points_compressed:
        least, most = _compressed_count(path, name, header)
    else:
        after = header.start_of_first_evlr * bool(header.number_of_evlrs), header.start_of_waveform_data_packet_record
        end = min([place for place in after if place >= start] + [path.stat().st_size])
        least = most = (end - start) // header.point_format.size
    if claimed > most:
        raise damaged(name, f"its header claims {claimed:,} points, and it has room for {most:,}")
    if claimed < max(least, int(header.number_of_points_by_return.sum()) * header.are_points_compressed):
        raise ShepgridError(
            f"{name} holds more points than the {claimed:,} that its header claims. Mend it, as with "
            "`lasinfo -repair`, or export it again."
        )


def _compressed_count(path: Path, name: str, header: Any) -> tuple[int, int]:
    """The fewest and the most points that its table of chunks allows."""
    start, size = header.offset_to_point_data, path.stat().st_size
    with path.open("rb") as stream:
        stream.seek(start)
        if (table := int.from_bytes(stream.read(8), "little", signed=True)) == -1:  # it was written to a pipe
            stream.seek(size - 8)
            table = int.from_bytes(stream.read(8), "little", signed=True)
        if not start + 8 <= table <= size - 8:
            raise damaged(name, "its table of chunks is missing")
        stream.seek(table + 4)
        chunks = int.from_bytes(stream.read(4), "little")
    if chunks > table - start or not (records := header.vlrs.get("LasZipVlr")):
        raise damaged(name, "its table of chunks makes no sense")
    each = int.from_bytes(records[0].record_data[12:16], "little")
    return (0 if each == _VARYING_CHUNKS else (chunks - 1) * each + 1), chunks * each
