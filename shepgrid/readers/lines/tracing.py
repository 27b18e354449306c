"""Adding points along the long segments of lines, and dropping the vertices that say nothing new."""

import logging
from dataclasses import replace

import numpy as np

from shepgrid.arrays import Flags, Floats, Indices
from shepgrid.core.geometry.duplicates import group_positions
from shepgrid.errors import ShepgridError, counted
from shepgrid.points import Points
from shepgrid.projection.crs import full_turn
from shepgrid.projection.space import Space
from shepgrid.readers.lines.gaps import gaps_across
from shepgrid.readers.lines.segments import Segments

log = logging.getLogger(__name__)

MOST_ADDED = 2_000_000
_PIECES_A_GAP = 3
_ROUNDING = 1e-6
_PIECES_IN_HEIGHT = 16
"""In 3D, a line that runs through all the heights, as a borehole does, is cut into at least so many pieces."""
_SAME_VALUE = 1e-9
"""As a share of the values' range."""


def traced(points: Points, on_line: Flags, leads_on: Flags) -> Points:
    """`on_line` marks the vertices of lines, and `leads_on` those from which a segment runs to the next point."""
    points.check_magnitudes()
    pairs = _oriented(points, np.flatnonzero(leads_on))
    counts = np.zeros(pairs.shape[1], np.int64)
    for chosen in _by_step(points, pairs[0]) if points.dims > 1 and len(counts) else ():
        counts[chosen] = _wanted(points, pairs[:, chosen])
    if (wanted := int(counts.sum())) > MOST_ADDED:
        log.warning(
            "%s: following its lines closely would take %s, over the limit of %s, so they get fewer. "
            "To follow them closely, grid the file in parts.",
            points.source,
            counted(wanted, "more point"),
            f"{MOST_ADDED:,}",
        )
        counts = counts * MOST_ADDED // wanted
    result, owners = _with_added(points, pairs, counts)
    kept = ~_are_repeats(result, on_line[owners])
    is_added = np.diff(owners, prepend=-1) == 0
    log.info(
        "%s: %s with %s; added %s along long segments.",
        points.source,
        counted((on_line & ~leads_on).sum(), "line"),
        counted((on_line & kept[~is_added]).sum(), "distinct vertex", "distinct vertices"),
        counted((is_added & kept).sum(), "point"),
    )
    return result.take(kept)


def _oriented(points: Points, starts: Indices) -> Indices:
    """The two ends of each segment, the lesser first, so that a line's direction cannot change even the rounding."""
    steps = np.nan_to_num(points.coordinates[starts + 1] - points.coordinates[starts])
    is_backward = steps[np.arange(len(starts)), (steps != 0).argmax(axis=1)] < 0
    return np.stack([starts + is_backward, starts + ~is_backward])


def _by_step(points: Points, chosen: Indices) -> list[Indices]:
    """Where in `chosen`, which ascends, each step's points are."""
    steps = np.zeros(0) if points.steps is None else points.steps[chosen]
    return np.split(np.arange(len(chosen)), np.flatnonzero(np.diff(steps)) + 1)


def _wanted(points: Points, pairs: Indices) -> Indices:
    """How many points to add within each of one step's segments."""
    ends, which = np.unique(np.hstack([*points.coordinates[pairs, :2]]), axis=0, return_inverse=True)
    segments = Segments(np.stack(np.hsplit(ends, 2)), full_turn(points.crs))
    lengths, which = segments.lengths, which.ravel()
    if segments.turn is not None and (is_opposite := lengths[which] > np.pi - 1e-6).any():
        raise ShepgridError(
            f"{points.source}, {points.name_rows(pairs[0, is_opposite])}: a segment joins opposite points of the "
            "globe, so it could run any way. Put a vertex between them."
        )
    pieces = np.zeros(len(segments))
    if (has_length := lengths > 0).any():
        in_gaps = lengths[has_length] / gaps_across(replace(segments, ends=segments.ends[:, has_length]))
        # Vertices that are nearer to each other than to the next line already show where their line runs.
        pieces[has_length] = _PIECES_A_GAP * in_gaps * (in_gaps > 1 + _ROUNDING)
    pieces = pieces[which]
    if points.dims == 3:
        heights = points.coordinates[pairs, 2]
        heights = heights[:, known := ~np.isnan(heights).any(axis=0)]
        if heights.size and (span := np.ptp(heights)):
            pieces[known] = np.maximum(pieces[known], _PIECES_IN_HEIGHT * np.ptp(heights, axis=0) / span)
    return np.clip(pieces + _ROUNDING, 1, MOST_ADDED).astype(np.int64) - 1


def _with_added(points: Points, pairs: Indices, counts: Indices) -> tuple[Points, Indices]:
    """Each vertex and then the points of the segment that it starts, and for all of these that vertex's index."""
    copies = np.ones(len(points), np.int64)
    copies[pairs.min(axis=0)] += counts
    owners = np.repeat(np.arange(len(points)), copies)
    result = points.take(owners)
    if counts.any():
        which = np.repeat(np.arange(len(counts)), counts)
        shares = (np.arange(len(which)) - (np.cumsum(counts) - counts)[which] + 1) / (counts[which] + 1)
        added = np.flatnonzero(np.diff(owners) == 0) + 1
        segments = Segments(points.coordinates[pairs, :2], full_turn(points.crs))
        result.coordinates[added, :2] = segments.coordinates_at(which, shares)
        result.values[added] = _between(points.values[pairs[:, which]], shares)
        if points.sigmas is not None and result.sigmas is not None:
            result.sigmas[added] = _between(points.sigmas[pairs[:, which]], shares)
        if points.dims == 3:
            result.coordinates[added, 2] = _between(points.coordinates[pairs[:, which], 2], shares)
    return result, owners


def _between(ends: Floats, shares: Floats) -> Floats:
    return ends[0] + shares * (ends[1] - ends[0])


def _are_repeats(points: Points, on_line: Flags) -> Flags:
    """Where a ring closes, or lines meet and agree, all but one of the points there. The rest are true duplicates."""
    space, repeats, chosen = Space(points.crs, points.dims), np.zeros(len(points), bool), np.flatnonzero(on_line)
    for part in _by_step(points, chosen):
        own = points.take(chosen[part])
        places = group_positions(space.positions(np.nan_to_num(own.coordinates)))[0]
        levels = np.round((own.values - own.values.min()) / (np.ptp(own.values) or 1.0) / _SAME_VALUE)
        groups = np.zeros(len(own)) if own.groups is None else own.groups
        sigmas = np.zeros(len(own)) if own.sigmas is None else own.sigmas
        order = np.lexsort((own.values, *own.coordinates.T, sigmas, groups, levels, places))
        repeats[chosen[part][order[1:]]] = (np.diff(places[order]) == 0) & (np.diff(levels[order]) == 0)
    return repeats
