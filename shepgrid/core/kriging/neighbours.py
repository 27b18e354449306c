"""Ordinary kriging of one area from the clusters that tell the most about it.

The nearest points may all lie on one survey line. So clusters are taken one by one, each time the one that most lowers
the kriging variance at some probes around the area. That finds the next line, the far side of a gap, or many distant
gauges' mean, wherever the model needs them. Choosing is a pivoted Cholesky factorisation, so it also solves the system.
Its lanes are the candidates of one system, and those of `cholesky` are whole systems, so the two share no code.

In increments from the first cluster, the system is positive definite: C_jk = g_j0 + g_k0 - g_jk - g_00, where a
cluster's g with itself is less its noise.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from shepgrid.arrays import Floats, Indices
from shepgrid.core.geometry.clusters import Clusters, seen_from, square_to_box
from shepgrid.core.jit import helper, inlined, kernel, scratch
from shepgrid.core.jit.lanes import LANES, Lanes, if_less, larger, least, load, spread, store
from shepgrid.core.kriging.variogram import Variogram, g_in_lanes, g_with_itself
from shepgrid.core.positions import AXES

MOST_NEIGHBOURS = 120  # a narrow box has 5/3 as many candidates, which must fit in the next
_MOST_CANDIDATES = 15 * LANES  # the system lives on the stack
_SCREENING = 16
"""If an area's points and so many of the best beyond it have one value, as deep in a dry area, the rest have no say."""
_LEAST_GAIN = 1e-300  # so that a candidate which tells nothing can still be taken
_JITTER = 1e-13  # of g: above rounding error, so that no pivot comes out negative


class Sources(NamedTuple):
    clusters: Clusters
    values: Floats
    noise: Floats
    """The variance of each cluster's value, in the variogram's units."""


class Areas(NamedTuple):
    centres: Floats
    halves: Floats
    """Half of each side. The points within are always taken."""
    holes: Floats
    candidates: Indices
    """How many clusters to choose among."""
    tolerances: Floats
    """No more are taken once the next would lower the variance by less than this share."""
    probes: Floats
    """Up to 16 places at which an area's function must be good, in halves from its centre."""
    firsts: Indices = np.zeros(0, np.int64)
    """If given, an area's candidates are not searched for, but are the sources from its first on."""


class Functions(NamedTuple):
    """Function i is constants[i] + sum(coefficients[i] * g(x - the clusters terms[i])), over its first sizes[i]."""

    terms: NDArray[np.int32]
    coefficients: Floats
    constants: Floats
    sizes: Indices
    ranges: Floats
    """Of the values that each was fitted to."""

    @classmethod
    def empty(cls, count: int, most: int) -> "Functions":
        terms = np.zeros((count, most), np.int32)
        sizes = np.zeros(count, np.int64)
        return cls(terms, np.zeros((count, most)), np.zeros(count), sizes, np.zeros(count))

    def take(self, chosen: Indices) -> "Functions":
        return Functions(*(part[chosen] for part in self))  # type: ignore[arg-type]


class _System(NamedTuple):
    """The probes are the first lanes of each row, and the candidates follow."""

    places: Floats
    """The four axes, then the spread."""
    to_first: Floats
    variances: Floats
    to_probes: Floats
    """Like `variances`, given the clusters that have been taken."""
    explained: Floats
    """The sum of the squares of `to_probes`."""
    factor: Floats
    is_inside: Floats
    values: Floats
    taken: Indices


@kernel
def krige_areas(
    start: int, stop: int, sources: Sources, areas: Areas, variogram: Variogram, functions: Functions
) -> None:
    """Fill in the `functions` of some areas: choose the terms, and solve the dual kriging system."""
    most = functions.terms.shape[1]
    width = LANES + _MOST_CANDIDATES
    room = scratch((_MOST_CANDIDATES,), np.int64)
    urgency = scratch((_MOST_CANDIDATES + 1,), np.float64)
    system = _System(
        scratch((AXES + 1, width), np.float64),
        scratch((width,), np.float64),
        scratch((width,), np.float64),
        scratch((width // LANES, len(areas.probes), LANES), np.float64),
        scratch((width,), np.float64),
        scratch((width // LANES, most, LANES), np.float64),
        scratch((width,), np.float64),
        scratch((width,), np.float64),
        scratch((most,), np.int64),
    )
    weights = scratch((most,), np.float64)
    for area in range(start, stop):
        found = room[: areas.candidates[area]]
        tolerance = areas.tolerances[area]
        if len(areas.firsts):
            count = len(found)
            for k in range(count):
                found[k] = areas.firsts[area] + k
        else:
            centre = areas.centres[area]
            count = seen_from(sources.clusters, centre, areas.halves[area], areas.holes[area], found, urgency)
        if not count:
            continue
        _lay_out(system, sources, found[:count], areas, area)
        own = _start(system, sources.noise, found[:count], variogram)
        first = found[system.taken[0] - LANES]
        size = _choose(system, LANES + count, variogram, own, tolerance)
        lowest = highest = 0.0
        for k in range(size):
            functions.terms[area, k] = found[system.taken[k] - LANES]
            weights[k] = sources.values[functions.terms[area, k]] - sources.values[first]
            lowest = min(lowest, weights[k])
            highest = max(highest, weights[k])
        functions.ranges[area] = highest - lowest
        if lowest == highest and tolerance > 0:  # as in a dry area. With no tolerance, the neighbours are wanted
            size = 0
        _substitute(system, size, weights)
        constant = sources.values[first]
        pull = 0.0
        for k in range(1, size):
            functions.coefficients[area, k] = -weights[k]
            constant = constant + weights[k] * (system.to_first[system.taken[k]] - own)
            pull = pull + weights[k]
        functions.coefficients[area, 0] = pull
        functions.constants[area] = constant
        functions.sizes[area] = size


@helper
def _lay_out(system: _System, sources: Sources, found: Indices, areas: Areas, area: int) -> None:
    """Place the probes and the candidates, and take the nearest first."""
    clusters = sources.clusters
    centre = areas.centres[area]
    half = areas.halves[area]
    nearest = np.inf
    for j in range(min(len(found) + 2 * LANES, system.places.shape[1])):
        for axis in range(AXES + 1):
            system.places[axis, j] = 0.0
        system.is_inside[j] = 0.0
    for j in range(len(areas.probes)):
        for axis in range(AXES):
            system.places[axis, j] = areas.probes[j, axis] * half[axis]
    system.taken[0] = LANES
    for j in range(len(found)):
        square = system.places[AXES, LANES + j] = clusters.spreads[found[j]]
        for axis in range(AXES):
            system.places[axis, LANES + j] = offset = clusters.centres[found[j], axis] - centre[axis]
            square += offset * offset
        system.is_inside[LANES + j] = square_to_box(clusters.centres[found[j]], centre, half) == 0.0
        system.values[LANES + j] = sources.values[found[j]]
        if square < nearest:
            system.taken[0] = LANES + j
            nearest = square


@inlined
def g_from(places: Floats, j: int, lane: int, variogram: Variogram) -> Lanes:
    """g from candidate j to those from `lane` on."""
    squares = load(places[AXES][lane:]) + (places[AXES, j] + variogram.width**2)
    for axis in range(AXES):
        offset = load(places[axis][lane:]) - places[axis, j]
        squares += offset * offset
    return g_in_lanes(squares, variogram.power)


@helper
def _start(system: _System, noise: Floats, found: Indices, variogram: Variogram) -> float:
    """Condition on the first cluster, and return its g with itself."""
    first = system.taken[0]
    end = LANES + len(found)
    variances = system.variances
    for lane in range(0, end, LANES):
        store(system.to_first[lane:], g_from(system.places, first, lane, variogram))
        store(variances[lane:], g_with_itself(load(system.places[AXES][lane:]), variogram))
    for j in range(LANES, end):
        variances[j] -= noise[found[j - LANES]] + _JITTER * system.to_first[j]
    own = variances[first]
    for lane in range(0, end, LANES):
        to_first = load(system.to_first[lane:]) - own
        to_probes = system.to_probes[lane // LANES]
        store(variances[lane:], to_first + load(system.to_first[lane:]) - load(variances[lane:]))
        explained = spread(_LEAST_GAIN)
        for probe in range(len(to_probes) if lane else 0):
            covariance = to_first + system.to_first[probe] - g_from(system.places, probe, lane, variogram)
            store(to_probes[probe], covariance)
            explained += covariance * covariance
        store(system.explained[lane:], explained)
    variances[first] = 0.0
    for j in range(end, end + -end % LANES):
        variances[j] = 0.0
    return own


@helper
def _choose(system: _System, end: int, variogram: Variogram, own: float, tolerance: float) -> int:
    """Take clusters until there is no room or no gain, and return their number."""
    variances = system.variances
    factor = system.factor
    probes = system.to_probes.shape[1]
    numbers = scratch((LANES,), np.float64)
    its = scratch((len(system.taken),), np.float64)
    for lane in range(LANES):
        numbers[lane] = lane
    is_level = tolerance > 0
    beyond = 0
    for size in range(1, len(system.taken)):
        best = spread(0.0)
        where = spread(np.inf)
        for lane in range(LANES, end, LANES):
            left = load(variances[lane:])
            gains = if_less(0.0, left, load(system.explained[lane:]) / left, 0.0)
            gains = if_less(0.0, load(system.is_inside[lane:]) * left, 1e100 * left, gains)
            best, where = larger(gains, best), if_less(best, gains, load(numbers) + lane, where)
        gain = -least(-best)
        variance = 0.0
        for probe in range(probes):
            variance += max(variances[probe], 0.0) + variogram.nugget
        if not gain > tolerance * variance or (is_level and beyond == _SCREENING):
            return size
        system.taken[size] = j = int(least(if_less(best, gain, np.inf, where)))
        is_level &= system.values[j] == system.values[system.taken[0]]
        pivot = np.sqrt(variances[j])
        beyond = beyond + (system.is_inside[j] == 0)
        if size + 1 == len(system.taken):  # the last, so the others need not know of it
            factor[j // LANES, size, j % LANES] = pivot
            break
        for k in range(1, size):
            its[k] = factor[j // LANES, k, j % LANES]
        # Apart from the loop below, whose long sums would keep the processor from taking several roots at once.
        for lane in range(0, end, LANES):
            between = g_from(system.places, j, lane, variogram)
            store(factor[lane // LANES, size], load(system.to_first[lane:]) + (system.to_first[j] - own) - between)
        for lane in range(0, end, LANES):
            _condition(system, lane, its[:size], 1.0 / pivot)
        factor[j // LANES, size, j % LANES] = pivot
        variances[j] = 0.0
    return len(system.taken)


@inlined
def _condition(system: _System, lane: int, its: Floats, inverse_pivot: float) -> None:
    """Finish the factor's next column for the candidates from `lane` on. `its` is the taken cluster's row."""
    rows = system.factor[lane // LANES]
    to_probes = system.to_probes[lane // LANES]
    size = len(its)
    column = load(rows[size])
    other = spread(0.0)
    for pair in range(1, (size + 1) // 2):  # two sums, so that neither waits on the other
        column -= load(rows[2 * pair - 1]) * its[2 * pair - 1]
        other += load(rows[2 * pair]) * its[2 * pair]
    if size % 2 == 0:
        other += load(rows[size - 1]) * its[size - 1]
    column = (column - other) * inverse_pivot
    store(rows[size], column)
    store(system.variances[lane:], load(system.variances[lane:]) - column * column)
    explained = spread(_LEAST_GAIN)
    at_probes = system.factor[0, size]
    for probe in range(len(to_probes) if lane else 0):
        covariance = load(to_probes[probe]) - column * at_probes[probe]
        store(to_probes[probe], covariance)
        explained += covariance * covariance
    store(system.explained[lane:], explained)


@helper
def _substitute(system: _System, size: int, vector: Floats) -> None:
    for j in range(1, size):
        row = system.factor[system.taken[j] // LANES]
        lane = system.taken[j] % LANES
        for k in range(1, j):
            vector[j] -= row[k, lane] * vector[k]
        vector[j] /= row[j, lane]
    for j in range(size - 1, 0, -1):
        row = system.factor[system.taken[j] // LANES]
        lane = system.taken[j] % LANES
        vector[j] /= row[j, lane]
        for k in range(1, j):
            vector[k] -= row[k, lane] * vector[j]
