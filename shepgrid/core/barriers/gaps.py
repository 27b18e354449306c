"""Closing the gaps between lines that are only slips of the digitising, through which a fault would leak."""

import numpy as np

from shepgrid.arrays import Flags, Floats
from shepgrid.core.barriers.scales import Scales
from shepgrid.core.blending.sweep import Discs
from shepgrid.core.geometry.kdtree import build_tree

_GAP = 0.02  # of the local scale


def bridges_of(vertices: Floats, is_joined: Flags, scales: Scales) -> Floats:
    """Shape (k, 2, 2): segments from loose ends to the nearest other line."""
    lasts = np.flatnonzero(~is_joined)
    firsts = np.append(0, lasts[:-1] + 1)
    is_open = (vertices[firsts] != vertices[lasts]).any(axis=1)
    ends = np.concatenate([firsts[is_open], lasts[is_open]])
    if not len(ends):
        return np.zeros((0, 2, 2))
    starts = np.flatnonzero(is_joined)
    widths = _GAP * scales.at(vertices[ends])
    low, high = np.sort(np.stack([vertices[starts], vertices[starts + 1]]), axis=0)
    tree, order = build_tree(np.pad((low + high) / 2, [(0, 0), (0, 2)]))
    discs = Discs.of(tree, np.hypot(*(high - low)[order].T) / 2 + 1e-12)
    margins = widths[:, None] * [1, 1, 0, 0]
    places = np.pad(vertices[ends], [(0, 0), (0, 2)])
    asked, found = discs.reaching(places - margins, places + margins)
    found = starts[order[found]]

    # Its own line counts only where it has come back from afar, as a ring that was not quite closed does.
    steps = vertices[found + 1] - vertices[found]
    offsets = vertices[ends[asked]] - vertices[found]
    shares = np.clip((offsets * steps).sum(axis=1) / np.maximum(np.square(steps).sum(axis=1), 1e-300), 0, 1)
    gaps = shares[:, None] * steps - offsets
    lengths = np.hypot(*gaps.T)
    travelled = np.append(0, np.cumsum(np.hypot(*np.diff(vertices, axis=0).T) + 1e3 * ~is_joined[:-1] * widths.max()))
    way = np.abs(travelled[found] + shares * np.hypot(*steps.T) - travelled[ends[asked]])
    chosen = np.flatnonzero((lengths < widths[asked]) & (way > 10 * widths[asked]))
    chosen = chosen[np.lexsort((lengths[chosen], asked[chosen]))]
    chosen = chosen[np.unique(asked[chosen], return_index=True)[1]]
    is_inner = (shares[chosen] > 0) & (shares[chosen] < 1)
    tips = vertices[ends[asked[chosen]]]
    # It ends on a vertex, or else a hair past the segment, which rounding might otherwise leave it short of.
    across = steps[chosen] @ [[0, 1], [-1, 0]] / np.maximum(np.hypot(*steps[chosen].T), 1e-300)[:, None]
    past = across * np.where((across * gaps[chosen]).sum(axis=1) < 0, -1e-12, 1e-12)[:, None]
    on_vertex = vertices[found[chosen] + (shares[chosen] == 1)]
    bridges = np.stack([tips, np.where(is_inner[:, None], tips + gaps[chosen] + past, on_vertex)], axis=1)
    return bridges[(bridges[:, 0] != bridges[:, 1]).any(axis=1)]
