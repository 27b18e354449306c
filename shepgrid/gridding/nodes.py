"""From points to the nodes that a method takes: distinct positions, in an order that depends only on where they are."""

from dataclasses import replace

import numpy as np

from shepgrid.arrays import Flags, Floats, Indices
from shepgrid.core.geometry.duplicates import group_positions, merge_values
from shepgrid.core.geometry.metric import heights_times
from shepgrid.core.nodes import Nodes
from shepgrid.core.transforms.interface import Transform
from shepgrid.errors import ShepgridError, counted
from shepgrid.gridding.limits import limits_of, with_exact_for_limits
from shepgrid.options import FitOptions
from shepgrid.points import Points
from shepgrid.projection.space import Space

Notes = dict[str, str]
"""What the user should know of a fit, by kind, so that a series can say each kind once."""
_EXACT = 1e-3
"""The least sigma, over the usual one. A reading that is said to be exact would have an infinite weight."""


class Change(str):
    """A note of a change to the data. Of a series' steps, the one with the greatest `size` is said."""

    size: float


def nodes_of(
    points: Points, space: Space, options: FitOptions, transform: Transform, notes: Notes | None
) -> tuple[Nodes, Indices]:
    """The nodes, and the point that stands for each. Any `notes` gain what was changed."""
    positions = space.positions(points.coordinates)
    sigma = _usual_sigma(points)
    weights = weights_of(points, sigma) if options.smooth else None
    groups, leaders = group_positions(positions @ heights_times(0.0) if options.z_scale == 0 else positions)
    distinct = points.take(leaders)
    leaders = leaders.astype(np.int32)  # they are held through the fit
    if len(leaders) < len(points):
        if options.duplicates == "error":
            raise _duplicates_error(points, groups)
        if notes is not None:
            notes["duplicates"] = _duplicates_note(points, groups, options, transform)
        points = with_exact_for_limits(points, groups, transform, options.duplicates)
        values = transform.merge_duplicates(points.values, groups, options.duplicates)
        if sigma is not None and weights is not None and options.duplicates == "mean":
            values += np.bincount(groups, weights * (points.values - values[groups])) / np.bincount(groups, weights)
        # A raster's value at the merged position may differ by a hair from that at each point.
        distinct = replace(distinct, values=np.clip(values, distinct.bounds.lower, distinct.bounds.upper))
    if weights is not None:
        is_first = options.duplicates == "first"
        weights = merge_values(weights, groups, "first") if is_first else np.bincount(groups, weights).astype(float)
    slopes = None if distinct.slopes is None else space.gradients(distinct.coordinates, distinct.slopes)
    nodes = Nodes(
        space.geometry,
        positions.take(leaders, axis=0),
        distinct.values,
        distinct.bounds,
        slopes,
        distinct.covariates,
        weights,
        sigma,
        limits_of(points, groups),
    )
    if (cancelled := np.isnan(nodes.values)).any():
        note = _cancelled_note(points, groups, cancelled, transform.noun)
        if notes is not None:
            notes["cancelled"] = note
        return nodes.take(~cancelled), leaders[~cancelled]
    return nodes, leaders


def weights_of(points: Points, sigma: float | None) -> Floats:
    """How many readings with that `sigma` each is worth."""
    if points.sigmas is None or sigma is None:
        return np.ones(len(points))
    return np.clip(points.sigmas / sigma, _EXACT, 1 / _EXACT) ** -2


def _usual_sigma(points: Points) -> float | None:
    if points.sigmas is None:
        return None
    inexact = points.sigmas[points.sigmas > 0]
    return float(np.median(inexact)) if len(inexact) else _EXACT**2 * (float(np.ptp(points.values)) or 1.0)


def _cancelled_note(points: Points, groups: Indices, cancelled: Flags, noun: str) -> str:
    what = f"{counted(cancelled.sum(), 'position')} whose {noun} cancel ({points.name_rows(cancelled[groups])})"
    if cancelled.all():
        raise ShepgridError(f"{points.source} has only {what}. Correct them, or use --duplicates first.")
    return f"Left out {what}, as they have no mean (see --duplicates)."


def _duplicates_error(points: Points, groups: Indices) -> ShepgridError:
    shared = np.bincount(groups)[groups] > 1
    rows = points.name_rows(groups == groups[shared.argmax()])
    return ShepgridError(
        f"{points.source} has points that share a position ({rows}). "
        "Remove the repeats, or use --duplicates mean, median or first."
    )


def _duplicates_note(points: Points, groups: Indices, options: FitOptions, transform: Transform) -> Change:
    sizes = np.bincount(groups)
    shared = sizes[groups] > 1
    is_repeats = options.smooth and options.duplicates == "mean"
    size, widest = _greatest_disagreement(points.values[shared], groups[shared], transform)
    amount = f"{size:.6g} {points.quantity.units or ''}".strip()
    note = Change(
        f"Merged {counted(shared.sum(), 'duplicate point')} ({points.name_rows(shared)}) into "
        f"{counted((sizes > 1).sum(), 'position')}, "
        f"{'as repeated measurements' if is_repeats else f'taking the {options.duplicates}'} (see --duplicates"
        f"{', or --z and --time if they differ in those' * (2 * len(sizes) <= len(points))}). "
        + (f"They differ by up to {amount} ({points.name_rows(groups == widest)})." if size else "Their values agree.")
    )
    note.size = size
    return note


def _greatest_disagreement(values: Floats, groups: Indices, transform: Transform) -> tuple[float, int]:
    """The widest range of one group's values, and that group."""
    order = np.lexsort((transform.canonical(values), groups))
    values, groups = transform.canonical(values)[order], groups[order]
    starts = np.flatnonzero(np.append(True, groups[1:] != groups[:-1]))
    ranges = np.maximum.reduceat(values, starts) - values[starts]
    if transform.period is not None:  # the shortest arc that holds them leaves out their widest gap
        gaps = np.diff(values, prepend=values[0])
        gaps[starts] = 0
        ranges = np.minimum(ranges, transform.period - np.maximum.reduceat(gaps, starts))
    return float(ranges.max()), int(groups[starts[ranges.argmax()]])
