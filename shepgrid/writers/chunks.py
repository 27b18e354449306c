"""Filling a NetCDF file's compressed variables on several threads, where its library would use one."""

import os
import zlib
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from shepgrid.core.threads import Threads
from shepgrid.system import locks


class Chunk(NamedTuple):
    """The values of one whole chunk, less any part of it that lies past the variable's edge."""

    variable: str
    place: tuple[int | slice, ...]
    values: NDArray[Any]

    @property
    def corner(self) -> tuple[int, ...]:
        return tuple(part.start if isinstance(part, slice) else part for part in self.place)


class _Storage(NamedTuple):
    """What the file says of a variable's chunks, held apart so that compressing never enters the library."""

    shape: tuple[int, ...]
    dtype: np.dtype[Any]
    fill: float
    level: int

    def compress(self, values: NDArray[Any]) -> bytes:
        """As HDF5's shuffle and deflate filters do, which see a chunk at the edge in its full size."""
        whole = np.full(self.shape, self.fill, self.dtype)
        values = np.atleast_2d(values)
        whole.reshape(-1, self.shape[-1])[: values.shape[0], : values.shape[1]] = values
        shuffled = whole.view(np.uint8).reshape(-1, self.dtype.itemsize).T.copy()
        return zlib.compress(shuffled.data, self.level)


def store_compressed(path: Path, chunks: Iterable[Chunk], threads: Threads, steps: int = 1) -> None:
    """The file must be closed, with its variables defined as shuffled and deflated. An unlimited one gets `steps`."""
    with _opened(path) as file:
        with locks.NETCDF:
            variables = {name: each for name, each in file.items() if each.shuffle}
            for each in variables.values():
                if each.maxshape[0] is None:
                    each.resize(steps, axis=0)
            storages = {
                name: _Storage(each.chunks, each.dtype, each.fillvalue, each.compression_opts)
                for name, each in variables.items()
            }

        def compress(chunk: Chunk) -> tuple[Chunk, bytes]:
            return chunk, storages[chunk.variable].compress(chunk.values)

        for chunk, compressed in threads.map(compress, chunks):
            with _in_hdf5():
                variables[chunk.variable].id.write_direct_chunk(chunk.corner, compressed)


@contextmanager
def _opened(path: Path) -> Iterator[Any]:
    with _in_hdf5():
        import h5py  # a small output does without

        file = h5py.File(path, "r+")
    try:
        yield file
    except BaseException:
        with suppress(OSError, RuntimeError), _in_hdf5():  # on a full disk this fails too, and would hide the cause
            file.close()
        raise
    with _in_hdf5():
        file.close()


@contextmanager
def _in_hdf5() -> Iterator[None]:
    """h5py may share its HDF5 with netCDF4, and its errors run to several lines of that library's internals."""
    try:
        with locks.NETCDF:
            yield
    except (OSError, RuntimeError) as error:
        number = getattr(error, "errno", None)
        raise OSError(number, os.strerror(number) if number else "HDF error") from None
