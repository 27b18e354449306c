"""Joining the pieces of a line that crosses tiles.

All the lines of a level keep the higher ground on the same side, so a piece starts exactly where the last one ended.
"""

from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from shepgrid.arrays import Floats
from shepgrid.contours.batches import Lines, Spool, Stored

End = tuple[float, float, float]
"""Level, column and row."""


@dataclass(eq=False)
class _Chain:
    first: End
    last: End
    pieces: deque[Stored]


class Joiner:
    def __init__(self, spool: Spool) -> None:
        self._spool = spool
        # Two lines may meet at a centre whose value is their level.
        self._starting: dict[End, list[_Chain]] = {}
        self._ending: dict[End, list[_Chain]] = {}

    def add(self, level: float, piece: Floats) -> Iterator[Lines]:
        """Yields the ring that the piece closes, if it closes one."""
        first, last = ((level, float(column), float(row)) for column, row in piece[[0, -1]])
        chain = _Chain(first, last, deque([self._spool.put(piece)]))
        if chain.first in self._ending:
            chain = _linked(self._removed(self._ending[chain.first][0]), chain)
        if chain.last in self._starting:
            chain = _linked(chain, self._removed(self._starting[chain.last][0]))
        if chain.first == chain.last:
            yield self._line(chain)
        else:
            self._starting.setdefault(chain.first, []).append(chain)
            self._ending.setdefault(chain.last, []).append(chain)

    def finished(self, row: int | None) -> Iterator[Lines]:
        """The lines with no end on `row`, which is all that the tiles to come share with those that are done."""
        for chain in [chain for chains in self._starting.values() for chain in chains]:
            if row not in (chain.first[2], chain.last[2]):
                yield self._line(self._removed(chain))

    def _removed(self, chain: _Chain) -> _Chain:
        for chains, end in ((self._starting, chain.first), (self._ending, chain.last)):
            chains[end].remove(chain)
            if not chains[end]:
                del chains[end]
        return chain

    def _line(self, chain: _Chain) -> Lines:
        first, *others = map(self._spool.get, chain.pieces)
        return Lines.of(chain.first[0], np.concatenate([first, *(piece[1:] for piece in others)]))


def _linked(before: _Chain, after: _Chain) -> _Chain:
    """The shorter is moved, or else a long line would take quadratic time."""
    if len(before.pieces) >= len(after.pieces):
        before.pieces.extend(after.pieces)
        return _Chain(before.first, after.last, before.pieces)
    after.pieces.extendleft(reversed(before.pieces))
    return _Chain(before.first, after.last, after.pieces)
