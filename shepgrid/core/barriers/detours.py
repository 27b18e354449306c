"""The length of the way round the barriers, by Dijkstra's (1959) search from portal to portal."""

from typing import NamedTuple

import numpy as np

from shepgrid.arrays import Floats, Indices
from shepgrid.core.barriers.outlook import Outlook, ends_of
from shepgrid.core.geometry.walls import Walls
from shepgrid.core.jit import helper, kernel, scratch

_IN_VIEW = 24  # portals, or clusters of them, that are tried from each place
_MOST_REACHED = 256  # portals, in the search from one place


class _Steps(NamedTuple):
    """From each of some places to the portals that it sees."""

    ends: Indices
    portals: Indices
    lengths: Floats


class Detours:
    def __init__(self, walls: Walls, portals: Floats, compartments: Indices) -> None:
        """There must be a portal."""
        self._walls = walls
        self._portals = np.pad(portals, [(0, 0), (0, 2)])
        self._outlook = Outlook.of(self._portals, compartments)
        self._graph = self._steps(self._portals, compartments)

    def lengths(
        self, eyes: Floats, compartments: Indices, limits: Floats, places: Floats, pairs: tuple[Indices, Indices]
    ) -> Floats:
        """For pairs of an eye and a place, in the eyes' order. It is infinite past the eye's limit."""
        lookers, owners = np.unique(pairs[0], return_inverse=True)
        sought, firsts, numbers = np.unique(pairs[1], return_index=True, return_inverse=True)
        setting_out = self._steps(eyes[lookers], compartments[lookers])
        arriving = self._steps(places[sought], compartments[pairs[0][firsts]])
        lengths = np.empty(len(numbers))
        best = np.full(len(self._portals), np.inf)
        _search(
            self._graph, setting_out, arriving, limits[lookers], ends_of(owners, len(lookers)), numbers, best, lengths
        )
        return lengths

    def _steps(self, places: Floats, compartments: Indices) -> _Steps:
        places = places * [1, 1, 0, 0]
        counts = np.full(len(places), _IN_VIEW)
        owners, clusters = self._outlook.from_boxes(places, np.zeros_like(places), compartments, counts)
        portals = self._outlook.members[clusters]
        is_seen = ~self._walls.hide_from(places, owners, self._portals.take(portals, axis=0))
        owners, portals = owners[is_seen], portals[is_seen]
        squares = sum(
            np.square(self._portals[:, axis].take(portals) - places[:, axis].take(owners)) for axis in range(2)
        )
        return _Steps(ends_of(owners, len(places)), portals, np.sqrt(squares))


@kernel
def _search(
    graph: _Steps,
    setting_out: _Steps,
    arriving: _Steps,
    limits: Floats,
    ends: Indices,
    sought: Indices,
    best: Floats,
    lengths: Floats,
) -> None:
    """`best` is room for the length to each portal, and is left infinite."""
    reached = scratch((_MOST_REACHED,), np.int64)
    for eye in range(len(limits)):
        count = _relax(setting_out, eye, 0.0, limits[eye], best, reached, 0)
        done = 0
        while done < count:
            nearest = done
            for k in range(done + 1, count):
                if best[reached[k]] < best[reached[nearest]]:
                    nearest = k
            portal = reached[nearest]
            reached[nearest] = reached[done]
            reached[done] = portal
            done += 1
            count = _relax(graph, portal, best[portal], limits[eye], best, reached, count)
        for pair in range(ends[eye], ends[eye + 1]):
            length = np.inf
            for k in range(arriving.ends[sought[pair]], arriving.ends[sought[pair] + 1]):
                length = min(length, best[arriving.portals[k]] + arriving.lengths[k])
            lengths[pair] = length if length <= limits[eye] else np.inf
        for k in range(count):
            best[reached[k]] = np.inf


@helper
def _relax(steps: _Steps, place: int, so_far: float, limit: float, best: Floats, reached: Indices, count: int) -> int:
    """Go on from a place, and return how many portals have been reached."""
    for k in range(steps.ends[place], steps.ends[place + 1]):
        portal = steps.portals[k]
        length = so_far + steps.lengths[k]
        if length < min(best[portal], limit):
            if best[portal] == np.inf:
                if count == len(reached):
                    continue
                reached[count] = portal
                count += 1
            best[portal] = length
    return count
