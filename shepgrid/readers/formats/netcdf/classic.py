"""The NetCDF library reads the missing end of a classic file as zeros, so we check for one."""

from pathlib import Path


def check_whole(path: Path) -> None:
    """Raise OSError if what follows the file's last byte makes a difference to any variable."""
    with path.open("rb") as stream:
        if stream.read(3) != b"CDF":
            return
    if _last_elements(path, b"\x00") != _last_elements(path, b"\x55"):
        raise OSError("the file is cut short")


def _last_elements(path: Path, padding: bytes) -> list[bytes]:
    import netCDF4
    import numpy as np

    # The header is read in pages, which may run past the end of a small file.
    with netCDF4.Dataset("classic", memory=path.read_bytes() + padding * 16384) as dataset:
        dataset.set_auto_maskandscale(False)
        dataset.set_auto_chartostring(False)
        variables = [variable for variable in dataset.variables.values() if variable.size]
        return [np.asarray(variable[(-1,) * variable.ndim]).tobytes() for variable in variables]
