"""Whether the readings keep what --log, --ordered and --sum say of them, and the notice for those that want --log."""

import logging
from collections.abc import Sequence
from dataclasses import replace
from itertools import product

import numpy as np

from shepgrid.arrays import Flags, Floats, Indices
from shepgrid.errors import ShepgridError, counted, listed
from shepgrid.options import Request
from shepgrid.points import Points

log = logging.getLogger(__name__)

_WIDE = 2.5  # orders of magnitude
_SKEWED = 1.5  # the mean over the median. Even values that come near 0 span many orders, and are no case for logarithms
_ROUNDING = 0.02  # of the total: what a few parts may miss it by, if each is a whole percentage
_EXACT = 1e-6  # of the total, as after float32


def constrained(variables: Sequence[Points], request: Request) -> Sequence[Points]:
    """The variables that are fitted together, once the rows that break their constraint have been dealt with."""
    for points in variables:
        _check_some_are_measured(points)
    policy = request.bounds.out_of_bounds
    if request.fit.log:
        return [_positive(points, policy) for points in variables]
    if request.fit.ordered or request.fit.sum is not None:
        _check_units(variables, "--ordered" if request.fit.ordered else "--sum")
    if request.fit.ordered:
        return _in_order(variables, policy)
    return variables if request.fit.sum is None else _adding_up(variables, request.fit.sum, policy)


def note_wide_ranges(variables: Sequence[Points], request: Request) -> None:
    fit = request.fit
    if fit.log or fit.angle or fit.ordered or fit.sum or request.reading.background or fit.method == "nearest":
        return
    for points in variables:
        least, most = points.values.min(), points.values.max()
        if least > 0 and most > 10**_WIDE * least and points.values.mean() > _SKEWED * np.median(points.values):
            log.warning(
                "%s runs from %g to %g, over %.1f orders of magnitude, so its few highest values will rule the map. "
                "If ratios matter more than differences, as in a plume, give --log.",
                *(points.quantity.name, least, most, np.log10(most / least)),
            )


def _check_some_are_measured(points: Points) -> None:
    if points.censoring is not None and points.censoring.all():
        raise ShepgridError(
            f"{points.source}: every reading of {points.quantity.name!r} is only a limit, so nothing says how far "
            "beyond it the values lie. To map the limits themselves, give --below-limit limit."
        )
    if points.censoring is not None and points.steps is not None:
        is_bare = ~np.isin(points.steps, points.steps[points.censoring == 0])
        if is_bare.any():
            log.warning(
                "In %s, every reading of %r is only a limit (%s), so the map there is of the limits themselves.",
                *(
                    counted(len(np.unique(points.steps[is_bare])), "step"),
                    points.quantity.name,
                    points.name_rows(is_bare),
                ),
            )


def _check_units(variables: Sequence[Points], flag: str) -> None:
    if len(units := {points.quantity.units for points in variables} - {None}) > 1:
        raise ShepgridError(
            f"{variables[0].source}: the values of {flag} are in different units, {listed(sorted(map(str, units)))}. "
            "Convert them, or if they are in one, name it with --units."
        )


def _positive(points: Points, policy: str) -> Points:
    if not (wrong := points.values <= 0).any():
        return points
    what = f"{counted(wrong.sum(), 'value')} of 0 or less in {points.quantity.name!r} ({points.name_rows(wrong)})"
    if policy != "drop" or wrong.all():
        raise ShepgridError(
            f"{points.source} has {what}, and --log needs positive ones. If they are non-detects, write their limit, "
            "as in <0.5, and give --below-limit censored. Leave them out with --out-of-bounds drop; or if they are "
            "true zeros, give --positive in place of --log."
        )
    log.warning("Dropped %s, which --log cannot take.", what)
    return points.take(~wrong)


class _Samples:
    """The variables side by side, at each place and step that has any."""

    def __init__(self, variables: Sequence[Points]) -> None:
        self.variables = variables
        self.of_points = self._numbered()
        self.count = max(int(own.max()) for own in self.of_points) + 1

    def means(self, is_counted: Sequence[Flags] | None = None) -> Floats:
        """A row for each variable, NaN where it has no reading that counts."""
        counted_ones = is_counted or [np.ones(len(points), bool) for points in self.variables]
        with np.errstate(invalid="ignore"):
            return np.array(
                [
                    np.bincount(own[some], points.values[some], self.count) / np.bincount(own[some], None, self.count)
                    for points, own, some in zip(self.variables, self.of_points, counted_ones, strict=True)
                ]
            )

    def in_steps_with_all(self) -> Flags:
        """Those at whose step every variable has some reading. Other steps are not mapped."""
        chosen = np.ones(self.count, bool)
        for (points, own), other in product(zip(self.variables, self.of_points, strict=True), self.variables):
            if points.steps is not None and other.steps is not None:
                chosen[own] &= np.isin(points.steps, other.steps)
        return chosen

    def name(self, chosen: Flags) -> str:
        """Where some of the samples are."""
        points, own = max(zip(self.variables, self.of_points, strict=True), key=lambda each: chosen[each[1]].sum())
        return points.name_rows(chosen[own])

    def without(self, chosen: Flags) -> list[Points]:
        kept = [points.take(~chosen[own]) for points, own in zip(self.variables, self.of_points, strict=True)]
        if not all(map(len, kept)):
            raise ShepgridError(
                f"{self.variables[0].source} has no other rows. Check the order and the names of --value."
            )
        return kept

    def _numbered(self) -> list[Indices]:
        columns = [np.nan_to_num(points.coordinates, nan=np.inf) for points in self.variables]  # heights may be lacking
        keys = np.vstack(columns)
        if steps := [points.steps for points in self.variables if points.steps is not None]:
            keys = np.column_stack([keys, np.concatenate(steps)])
        order = np.lexsort(keys.T)
        numbers = np.empty(len(keys), np.int64)
        numbers[order] = np.cumsum(np.append(False, (keys[order][1:] != keys[order][:-1]).any(axis=1)))
        return np.split(numbers, np.cumsum([len(points) for points in self.variables])[:-1])


def _in_order(variables: Sequence[Points], policy: str) -> Sequence[Points]:
    samples = _Samples(variables)
    sides = [np.zeros(len(points)) if points.censoring is None else points.censoring for points in variables]
    least, most = samples.means([side >= 0 for side in sides]), samples.means([side <= 0 for side in sides])
    floor = np.fmax.accumulate(least)
    excess = np.nan_to_num(floor[:-1] - most[1:])
    wrong = excess.max(axis=0) > 0
    if not wrong.any():
        return variables
    upper, worst = divmod(int(excess.argmax()), samples.count)
    lower = int(np.nanargmax(least[: upper + 1, worst]))
    names = variables[lower].quantity.name, variables[upper + 1].quantity.name
    what = (
        f"{counted(wrong.sum(), 'row')} out of order ({samples.name(wrong)}): at worst, {names[0]!r} is "
        f"{least[lower, worst]:.10g} and {names[1]!r} is {most[upper + 1, worst]:.10g}"
    )
    if policy == "error":
        fix = "Correct them, or use --out-of-bounds drop or clip"
        if wrong.sum() > np.count_nonzero((~np.isnan(floor[:-1] - most[1:])).any(axis=0)) / 2:
            fix = "Give --value from the smallest numbers to the greatest, so depths from the shallowest"
        raise ShepgridError(f"{variables[0].source} has {what}. {fix}.")
    if policy == "drop":
        log.warning("Dropped %s.", what)
        return samples.without(wrong)
    log.warning("Clipped %s. Those that crossed now meet halfway.", what)
    ceiling = np.fmin.accumulate(most[::-1])[::-1]
    met = np.where(floor > ceiling, (floor + ceiling) / 2, np.nan)
    return [
        replace(points, values=np.where(np.isnan(level[own]), points.values, level[own]))
        for points, own, level in zip(variables, samples.of_points, met, strict=True)
    ]


def _adding_up(variables: Sequence[Points], total: float, policy: str) -> Sequence[Points]:
    variables = [_not_negative(points, policy) for points in variables]
    samples = _Samples(variables)
    parts = samples.means()
    is_whole = ~np.isnan(parts.sum(axis=0))
    sums = np.nansum(parts, axis=0)
    misses = np.where(is_whole, np.abs(sums - total), np.maximum(sums - total, 0.0))

    def what(chosen: Flags) -> str:
        worst = sums[np.where(chosen, misses, 0).argmax()]
        return (
            f"{counted(chosen.sum(), 'row')} whose parts miss {total:g} ({samples.name(chosen)}): at worst {worst:.6g}"
        )

    is_off = misses > _EXACT * total
    if (wrong := misses > _ROUNDING * total).any():
        if policy == "error" or (policy == "clip" and not sums[wrong].all()):
            raise ShepgridError(
                f"{variables[0].source} has {what(wrong)}. Check --sum, and that every part has a --value. "
                "Otherwise correct them, or use --out-of-bounds drop, or clip to scale them."
            )
        if policy == "drop":
            log.warning("Dropped %s.", what(wrong))
            return _adding_up(samples.without(wrong), total, policy)
    if is_off.any():
        log.warning("Scaled to the total %s.", what(is_off))
    if (is_completed := ~is_whole & samples.in_steps_with_all()).any():
        lacking = counted(is_completed.sum(), "row")
        log.warning(
            "Some part is missing in %s (%s), and is taken to be the rest.", lacking, samples.name(is_completed)
        )
    factors = np.where(is_off, total / np.where(sums > 0, sums, total), 1.0)
    return [
        replace(points, values=np.minimum(points.values * factors[own], total))
        for points, own in zip(variables, samples.of_points, strict=True)
    ]


def _not_negative(points: Points, policy: str) -> Points:
    if not (wrong := points.values < 0).any():
        return points
    what = f"{counted(wrong.sum(), 'negative part')} in {points.quantity.name!r} ({points.name_rows(wrong)})"
    what += f", down to {points.values.min():.10g}"
    if policy == "error" or wrong.all():
        raise ShepgridError(f"{points.source} has {what}. Correct the data, or use --out-of-bounds clip or drop.")
    log.warning("%s %s.", "Clipped" if policy == "clip" else "Dropped", what)
    return replace(points, values=np.maximum(points.values, 0.0)) if policy == "clip" else points.take(~wrong)
