"""Areas cut into pieces, by halving those that are too large until none is."""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import shapely
from numpy.typing import NDArray

from shepgrid.arrays import Floats, Indices
from shepgrid.core.threads import Threads
from shepgrid.gridding.areas.pieces import Pieces
from shepgrid.gridding.areas.route import route_through

MOST_PIECES = 300_000
_MOST_HALVINGS = 100
_AT_ONCE = 8
"""The range of sizes that are halved in one round."""

Excess = Callable[[Floats, Floats, Indices], Floats]
"""From the low and high corners of some boxes, and their areas, how many times too long they are along x and y."""


class _Cuts(NamedTuple):
    """Where each of some pieces would be halved."""

    sizes: Floats
    """Its length over its area's width, or 0 if it is small enough."""
    axes: Indices
    middles: Floats


def cut_up(shapes: NDArray[Any], excess: Excess, threads: Threads) -> Pieces:
    """Pieces that are small enough, or as near to that as their limit allows. Neighbours follow each other."""
    pending, widths = Pieces.of(shapes).with_area(), np.sqrt(shapely.area(shapes))
    if not len(pending.areas):
        return pending

    def cuts_of(batch: Pieces) -> _Cuts:
        low, high = batch.boxes()
        excesses = excess(low, high, batch.areas)
        sizes = (excesses.max(axis=1) > 1) * (high - low).max(axis=1) / widths[batch.areas]
        axes = excesses.argmax(axis=1)
        return _Cuts(sizes, axes, (low + high)[np.arange(len(axes)), axes] / 2)

    finished: list[Pieces] = []
    for _ in range(_MOST_HALVINGS):
        batches = list(pending.batches())
        cuts = list(threads.map(cuts_of, batches))
        sizes = np.concatenate([each.sizes for each in cuts])
        if not sizes.any():
            break
        room = MOST_PIECES - len(sizes) - sum(len(each.areas) for each in finished)
        # The largest go first, or a thousand islands would use up the limit before their mainland was cut.
        is_cut = sizes > sizes.max() / _AT_ONCE
        is_full = is_cut.sum() > room
        least = np.sort(sizes)[-max(room, 1)] if is_full else sizes[is_cut].min()
        small, halves = zip(*threads.map(partial(_cut, least), zip(batches, cuts, strict=True)), strict=True)
        finished += small
        pending = Pieces.joined(halves)
        if is_full or not len(pending.areas):
            break
    pieces = Pieces.joined([*finished, pending])
    return pieces.in_order(route_through(np.add(*pieces.boxes())))


def _cut(least: float, batch: tuple[Pieces, _Cuts]) -> tuple[Pieces, Pieces]:
    """The pieces that are small enough; and the others, of which those of the `least` size or more are halved."""
    pieces, (sizes, axes, middles) = batch
    is_large = sizes > 0
    places = np.where(sizes >= least, middles, np.inf)
    return pieces.take(~is_large), pieces.take(is_large).halved(axes[is_large], places[is_large])
