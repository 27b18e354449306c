"""Opening a NetCDF or HDF5 file, unless it would make the library open others."""

from pathlib import Path
from typing import Any

from shepgrid.errors import ShepgridError
from shepgrid.system import locks

_CLASSIC = b"CDF\x01", b"CDF\x02", b"CDF\x05"
_OWN_FILE = "."


def open_dataset(path: Path, name: str) -> Any:
    """A netCDF4.Dataset. A damaged file raises OSError."""
    import netCDF4

    with path.open("rb") as stream:
        outsider = None if stream.read(4) in _CLASSIC else _first_outsider(stream)
    if outsider is not None:
        raise ShepgridError(
            f"{name} keeps {outsider[:60]!r} in another file, which is not opened. "
            "If you trust it, copy it into one file, as with `nccopy`."
        )
    return netCDF4.Dataset(path.resolve())


def _first_outsider(stream: Any) -> str | None:
    """The name of an external link, or of an array whose cells lie elsewhere. netCDF4 follows links as it opens."""
    import h5py

    try:
        with locks.NETCDF, h5py.File(stream, "r") as file:
            links: list[tuple[bytes, int]] = []
            file.id.links.visit(lambda path, link: links.append((path, link.type)), info=True)  # follows hard ones only
            # A soft link needs no check, as it can only lead to one of the others.
            outsiders = (
                path
                for path, kind in links
                if kind != h5py.h5l.TYPE_SOFT
                and (kind != h5py.h5l.TYPE_HARD or _lies_elsewhere(h5py.h5o.open(file.id, path)))
            )
            return next((path.decode(errors="replace") for path in outsiders), None)
    except (RuntimeError, KeyError, ValueError, TypeError, OverflowError) as error:
        raise OSError("the file is damaged") from error


def _lies_elsewhere(member: Any) -> bool:
    """By its header alone: asking a virtual array for its shape may already open its sources."""
    import h5py

    if not isinstance(member, h5py.h5d.DatasetID):
        return False
    storage = member.get_create_plist()
    if storage.get_layout() == h5py.h5d.VIRTUAL:
        return any(storage.get_virtual_filename(part) != _OWN_FILE for part in range(storage.get_virtual_count()))
    return bool(storage.get_external_count())
