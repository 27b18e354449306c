"""Many lines in a few arrays, and lines that wait on disk."""

import os
from collections.abc import Iterable, Iterator, Sequence
from typing import IO, NamedTuple

import numpy as np

from shepgrid.arrays import Flags, Floats, Indices

_BATCH = 250_000
"""Vertices."""


class Lines(NamedTuple):
    vertices: Floats
    """Shape (n, 2), one line after another. A ring ends with its first vertex."""
    counts: Indices
    """How many each line has."""
    levels: Floats

    @classmethod
    def of(cls, level: float, line: Floats) -> "Lines":
        return cls(line, np.array([len(line)]), np.array([level]))

    @classmethod
    def together(cls, parts: Sequence["Lines"]) -> "Lines":
        return cls(*(np.concatenate(arrays) for arrays in zip(*parts, strict=True)))

    @property
    def owners(self) -> Indices:
        """Each vertex's line."""
        return np.repeat(np.arange(len(self.counts)), self.counts)

    @property
    def ends(self) -> Floats:
        """Shape (2, lines, 2): the first vertices, and the last."""
        stops = self.counts.cumsum()
        return self.vertices[np.stack([stops - self.counts, stops - 1])]

    @property
    def middles(self) -> Floats:
        """A place on each line, halfway along its middle segment."""
        after = self.counts.cumsum() - (self.counts + 1) // 2
        return (self.vertices[after - 1] + self.vertices[after]) / 2

    def take(self, is_taken: Flags) -> "Lines":
        return Lines(self.vertices[np.repeat(is_taken, self.counts)], self.counts[is_taken], self.levels[is_taken])

    def each(self) -> Iterator[tuple[float, Floats]]:
        for level, count, stop in zip(self.levels.tolist(), self.counts, self.counts.cumsum(), strict=True):
            yield level, self.vertices[stop - count : stop]

    def without_repeats(self) -> "Lines":
        """A line through a cell's centre has that vertex twice, and one around it may have no other."""
        owners = self.owners
        is_new = np.ones(len(owners), bool)
        is_new[1:] = (self.vertices[1:] != self.vertices[:-1]).any(axis=1) | (owners[1:] != owners[:-1])
        counts = np.bincount(owners[is_new], minlength=len(self.counts))
        return Lines(self.vertices[is_new], counts, self.levels).take(counts > 1)


def batched(parts: Iterable[Lines]) -> Iterator[Lines]:
    """The same lines, in batches that are worth a call to a library and are never empty."""
    waiting: list[Lines] = []
    size = 0
    for part in parts:
        if not len(part.counts):
            continue
        waiting.append(part)
        size += len(part.vertices) + 20 * len(part.counts)  # a line costs about as much as 20 vertices
        if size >= _BATCH:
            yield Lines.together(waiting)
            waiting, size = [], 0
    if waiting:
        yield Lines.together(waiting)


class Stored(NamedTuple):
    offset: int
    size: int


class Spool:
    """Holds unfinished lines, which on rough ground may be most of them."""

    def __init__(self, file: IO[bytes]) -> None:
        self._file = file

    def put(self, line: Floats) -> Stored:
        return Stored(self._file.seek(0, os.SEEK_END), self._file.write(line.tobytes()))

    def get(self, stored: Stored) -> Floats:
        self._file.seek(stored.offset)
        return np.frombuffer(self._file.read(stored.size)).reshape(-1, 2)
