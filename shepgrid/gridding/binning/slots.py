"""A hash table that takes arrays of keys. Sorting the keys would cost several times as much."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from shepgrid.arrays import Floats, Indices

_GOLDEN = np.uint64(0x9E3779B97F4A7C15)  # Knuth's multiplier, 2**64 over the golden ratio
_EMPTY = -1
_PIECE = 1 << 17


def with_room(array: NDArray[Any], size: int) -> NDArray[Any]:
    """The array, or a longer copy that goes on with zeros."""
    if size <= len(array):
        return array
    longer = np.zeros((3 * size, *array.shape[1:]), array.dtype)  # pages cost nothing until they are used
    longer[: len(array)] = array
    return longer


class Slots:
    """Numbers the distinct keys from 0. A key has several parts, none of them NaN or -0."""

    def __init__(self, parts: int) -> None:
        self.count = 0
        self._keys = np.zeros((0, parts))
        self._table = np.full(2, _EMPTY, np.int32)

    @property
    def keys(self) -> list[Floats]:
        return list(self._keys[: self.count].T)

    def find(self, keys: Sequence[Floats]) -> Indices:
        """Each key's slot. New keys get the next ones."""
        most = self.count + len(keys[0])
        self._keys = with_room(self._keys, most)
        if 3 * most > len(self._table):
            self._rebuild(1 << (4 * most).bit_length())
        places = self._places(keys)
        slots = self._claimed(places, keys)
        pending = self._differing(slots, keys)
        while len(pending):
            places[pending] = (places[pending] + 1) % len(self._table)
            some = [part[pending] for part in keys]
            slots[pending] = found = self._claimed(places[pending], some)
            pending = pending[self._differing(found, some)]
        return slots

    def _places(self, keys: Sequence[Floats]) -> Indices:
        mixed = np.zeros(len(keys[0]), np.uint64)
        for part in keys:
            mixed ^= part.view(np.uint64)
            mixed ^= mixed >> np.uint64(32)  # a whole number's low bits are all 0
            mixed *= _GOLDEN
        mixed >>= np.uint64(65 - len(self._table).bit_length())
        return mixed.view(np.int64)

    def _claimed(self, places: Indices, keys: Sequence[Floats]) -> Indices:
        """The slots at the places, once each empty one has gone to one of the keys that want it."""
        slots = self._table.take(places).astype(np.int64)
        if len(rivals := np.flatnonzero(slots == _EMPTY)):
            wanted = places[rivals]
            self._table[wanted] = rivals
            winners = rivals[self._table[wanted] == rivals]
            start, self.count = self.count, self.count + len(winners)
            self._table[places[winners]] = np.arange(start, self.count)
            for stored, part in zip(self._keys.T, keys, strict=True):
                stored[start : self.count] = part[winners]
            slots[rivals] = self._table[wanted]
        return slots

    def _differing(self, slots: Indices, keys: Sequence[Floats]) -> Indices:
        differs = np.zeros(len(slots), bool)
        for stored, part in zip(self._keys.take(slots, axis=0).T, keys, strict=True):
            differs |= stored != part
        return np.flatnonzero(differs)

    def _rebuild(self, size: int) -> None:
        self._table = np.full(size, _EMPTY, np.int32)
        for start in range(0, self.count, _PIECE):
            places = self._places([part[start : start + _PIECE] for part in self.keys])
            slots = np.arange(start, start + len(places))
            while len(slots):
                is_free = self._table[places] == _EMPTY
                self._table[places[is_free]] = slots[is_free]
                is_left = self._table[places] != slots
                places, slots = (places[is_left] + 1) % size, slots[is_left]
