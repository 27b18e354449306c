"""Which readings are of the station that a flag file names."""

from collections import defaultdict
from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from shepgrid.arrays import Floats, Indices
from shepgrid.errors import ShepgridError, listed
from shepgrid.points import place_name
from shepgrid.readers.cells.numbers import parse_number
from shepgrid.readers.table import factorised
from shepgrid.readers.tables.joins import loosely

_NONE = np.zeros(0, np.int64)


class StationIndex:
    """A station goes by its id, or if it has none, by its `place_name`."""

    def __init__(self, ids: NDArray[Any] | None, coordinates: Floats) -> None:
        self._coordinates = coordinates
        texts, codes = ([""], np.zeros(len(coordinates), np.int64)) if ids is None else factorised(ids)
        names, merged = factorised(np.array([text.strip() for text in texts], object))
        self._by_id = dict(zip(names, _grouped(merged[codes]), strict=True))
        self._by_place: dict[str, Indices] = {}
        for name, own in self._by_id.items():  # `fill` writes such names as ids
            if " " in name and (place := place_name(coordinates[own[0], :2])) == " ".join(name.split()[:2]):
                self._by_place[place] = np.append(self._by_place.get(place, _NONE), own)
        if len(nameless := self._by_id.pop("", _NONE)):
            x, y = (np.nan_to_num(coordinates[nameless, axis]) for axis in (0, min(coordinates.shape[1], 2) - 1))
            for group in _grouped(np.unique(x + 1j * y, return_inverse=True)[1]):
                name = place_name(coordinates[nameless[group[0]], :2])
                self._by_place[name] = np.append(self._by_place.get(name, _NONE), nameless[group])
        self._spellings: defaultdict[str, set[str]] = defaultdict(set)
        self.add_ids(self._by_id)

    def add_ids(self, ids: Iterable[str]) -> None:
        """Stations that exist, though they may have no readings here."""
        for name in filter(None, map(str.strip, ids)):
            self._spellings[loosely(name)].add(name)

    def readings_of(self, name: str, where: str) -> Indices | None:
        """None if there is no such station. `where` the name stands is for a message."""
        spellings = self._spellings.get(loosely(name), set())
        if name not in spellings and len(spellings) > 1:
            raise ShepgridError(f"{where}: {name!r} could be any of {listed(sorted(spellings))}. Write the id in full.")
        if spellings:
            return self._by_id.get(name if name in spellings else min(spellings), _NONE)
        place = [number for word in name.split() if (number := parse_number(word.replace(",", "."), ".")) is not None]
        readings = self._by_place.get(place_name(place[:2])) if len(place) == len(name.split()) <= 3 else None
        if readings is None or len(place) < 3 or self._coordinates.shape[1] < 3:
            return readings
        heights = self._coordinates[readings, 2]
        readings = readings[np.isnan(heights) | np.isclose(heights, place[2], rtol=1e-14, atol=0)]
        return readings if len(readings) else None


def _grouped(codes: Indices) -> list[Indices]:
    """For each code from 0, where it occurs."""
    return np.split(np.argsort(codes, kind="stable"), np.cumsum(np.bincount(codes))[:-1])
