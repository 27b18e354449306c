"""`Interpolator`: arrays in, arrays out."""

from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from shepgrid.api.clocks import has_times, times_of
from shepgrid.api.keywords import checking_keywords
from shepgrid.arrays import Floats
from shepgrid.core.surface import TOO_FEW
from shepgrid.covariates import Covariates
from shepgrid.errors import ShepgridError, UsageError, counted, listed
from shepgrid.gridding.ensembles import ensemble_of
from shepgrid.gridding.inputs import Inputs
from shepgrid.gridding.model import Model
from shepgrid.gridding.report import Report
from shepgrid.gridding.targets import MapTargets
from shepgrid.options import UncertaintyOptions
from shepgrid.options.checks import check_counts
from shepgrid.options.request import request_of
from shepgrid.points import Dataset, Points

if TYPE_CHECKING:
    from shepgrid.api.keywords import Breaklines, Lines


class Interpolator:
    """A smooth surface through scattered points that cannot leave its bounds.

    Parameters
    ----------
    points : array of shape (n, d), or (n,) in 1D
        Cartesian coordinates in 1, 2 or 3 dimensions. For lon/lat use `interpolate`.
        They may be dates or durations. `xi` may then be so too, and a gradient is per unit of the points' dtype.
    values : array of shape (n,)
    lower, upper : number or "data", optional
        The bounds. "data" is the least, or the greatest, of the values.
    positive : bool
        The same as ``lower=0``.
    covariates : array of shape (n, k) or (n,), optional
        Other fields at the points, such as a radar's rain, which must then be given at `xi` too. NaN is a void.
    barriers : shapely geometries, optional
        Lines such as faults, or polygons such as land, in the points' coordinates. Nothing is felt across them.
    breaklines : a pair (geometries, value), or a list of pairs, optional
        Lines or outlines along which the value is known. It is a number, or "z" for that of their vertices.
    sigma : number or array of shape (n,), optional
        The standard deviation of each value. It implies `smooth`.
    angle, log, smooth, strict, method, damping, z_scale, lapse_rate, nq, nw, radii, out_of_bounds, duplicates, threads
        As the flags of the same names.

    Examples
    --------
    >>> minutes, oxygen = [0, 2, 4, 10, 28, 30, 32], [20.8, 8.8, 4.2, 0.5, 3.9, 6.2, 9.6]
    >>> curve = Interpolator(minutes, oxygen, lower=0)
    >>> curve([2, 10]).round(6)
    array([8.8, 0.5])
    >>> bool(curve(np.linspace(0, 32, 321)).min() >= 0)
    True
    """

    @checking_keywords
    def __init__(
        self,
        points: ArrayLike,
        values: ArrayLike,
        *,
        lower: float | str | None = None,
        upper: float | str | None = None,
        positive: bool = False,
        covariates: ArrayLike | None = None,
        barriers: "Lines | Sequence[Lines] | None" = None,
        breaklines: "Breaklines | None" = None,
        angle: bool = False,
        log: bool = False,
        smooth: bool = False,
        sigma: ArrayLike | None = None,
        strict: bool = False,
        method: str | None = None,
        damping: float | str | None = None,
        z_scale: float | str | None = None,
        lapse_rate: float | str | None = None,
        nq: int | None = None,
        nw: int | None = None,
        radii: str | None = None,
        out_of_bounds: str = "error",
        duplicates: str = "mean",
        threads: int | None = None,
    ) -> None:
        request = request_of(locals(), but=("points", "covariates", "sigma"))
        if any(side.raster is not None for side in request.bounds.sides):
            raise UsageError("An Interpolator's bounds are numbers or 'data'. For a raster, use `interpolate`.")
        if covariates is not None and request.barriers.breaklines:
            raise UsageError("The covariates along breaklines are unknown here. Give them as rasters to `interpolate`.")
        self._times = times_of(points)
        given = _as_points(self._numbers(points), values, covariates, sigma)
        self._inputs = Inputs(Dataset([given], None, {}), request)
        self._report = Report(self._inputs)
        (snapshot,) = self._inputs.snapshots()
        self._model = self._inputs.fitter().fit(snapshot.points, self._inputs.threads)
        self._report.record(snapshot, self._model.summaries)
        self._uncertain: Model | None = None

    @property
    def parameters(self) -> dict[str, Any]:
        """The method and its settings, those that it tuned included."""
        return self._report.parameters

    def __call__(self, xi: ArrayLike, covariates: ArrayLike | None = None) -> Floats:
        """Values at `xi`: an array of shape (..., d), or a tuple of d arrays that broadcast. NaN is no value.

        `covariates` has the shape (..., k).
        """
        targets, shape = self._targets(xi, covariates)
        return self._model.at(targets, threads=self._inputs.threads)[0].reshape(shape)

    def std(self, xi: ArrayLike, covariates: ArrayLike | None = None) -> Floats:
        """The standard deviation of a new measurement at `xi`; if `smooth`, that of the field itself."""
        return self._statistics(UncertaintyOptions(std=True), xi, covariates)[0]

    def percentile(self, xi: ArrayLike, q: ArrayLike, covariates: ArrayLike | None = None) -> Floats:
        """The value that is not exceeded with a chance of `q` percent. The axes of `q` come first, as in numpy."""
        return self._each("percentile", q, xi, covariates)

    def above(self, xi: ArrayLike, value: ArrayLike, covariates: ArrayLike | None = None) -> Floats:
        """The chance, from 0 to 1, of exceeding `value`. If that is an array, its axes come first."""
        return self._each("above", value, xi, covariates)

    def members(self, xi: ArrayLike, count: int, seed: int = 0, covariates: ArrayLike | None = None) -> Floats:
        """Equally likely fields at `xi`, along a first axis. Each depends only on `seed` and its own number."""
        check_counts(members=count or 0)
        return self._statistics(UncertaintyOptions(members=count, seed=seed), xi, covariates)

    def _each(self, kind: str, numbers: ArrayLike, xi: ArrayLike, covariates: ArrayLike | None) -> Floats:
        given = _floats(numbers)
        distinct, which = np.unique(given + 0.0, return_inverse=True)
        options: dict[str, Any] = {kind: tuple(distinct.tolist())}
        return self._statistics(UncertaintyOptions(**options), xi, covariates)[which.reshape(given.shape)]

    def _statistics(self, options: UncertaintyOptions, xi: ArrayLike, covariates: ArrayLike | None) -> Floats:
        (targets, shape), threads = self._targets(xi, covariates), self._inputs.threads
        if self._uncertain is None:
            self._uncertain = self._model.with_uncertainty(threads)
        if (problem := self._uncertain.variables[0].notes.get(TOO_FEW)) is not None:
            raise ShepgridError(problem)
        model = replace(self._uncertain, statistics=options.statistics)
        if options.members:
            model = model.with_members(ensemble_of(self._inputs.dataset, model.space, options.seed or 0).of("", 0))
        (layers,) = model.layers(targets, threads=threads)
        return layers[1:].reshape(len(options.statistics), *shape)

    def gradient(self, xi: ArrayLike) -> Floats:
        """The partial derivatives at `xi`, in an array of shape (..., d)."""
        coordinates = self._coordinates(xi)
        bounds = self._inputs.dataset.variables[0].bounds
        (gradients,) = self._model.gradients(coordinates.reshape(-1, coordinates.shape[-1]), bounds)
        return gradients.reshape(coordinates.shape)

    def _targets(self, xi: ArrayLike, covariates: ArrayLike | None) -> tuple[MapTargets, tuple[int, ...]]:
        coordinates, fitted = self._coordinates(xi), self._inputs.dataset.variables[0].covariates
        targets, shape = self._inputs.at_points(coordinates.reshape(-1, coordinates.shape[-1])), coordinates.shape[:-1]
        given = None if covariates is None else _as_covariates(covariates, shape)
        wanted, found = (0 if each is None else len(each.names) for each in (fitted, given))
        if wanted != found:
            raise UsageError(
                f"The surface was fitted with {counted(wanted, 'covariate')}, and was given {found} at xi."
            )
        return replace(targets, covariates=given), shape

    def _coordinates(self, xi: ArrayLike) -> Floats:
        dims = self._model.space.geometry.dims
        if isinstance(xi, tuple) and len(xi) == dims:
            coordinates = _stacked([self._numbers(axis) for axis in xi])
        else:
            coordinates = self._numbers(xi)
        if dims == 1 and (coordinates.ndim < 2 or coordinates.shape[-1] != 1):
            return coordinates[..., None]
        if coordinates.shape[-1:] != (dims,):
            raise ShepgridError(f"xi must have the shape (..., {dims}), not {coordinates.shape}.")
        return coordinates

    def _numbers(self, coordinates: ArrayLike) -> Floats:
        """Times are counted in the unit that the points had, and plain numbers are such counts."""
        times = times_of(coordinates)
        fitted, given = ("numbers" if each is None else each.kind for each in (self._times, times))
        if times is not None and fitted != given:
            raise ShepgridError(f"The points are {fitted}, so xi must be too, and not {given}.")
        if times is None or self._times is None:
            return _floats(coordinates)
        return times.counted_in(self._times.values.dtype)


def _stacked(axes: list[Floats]) -> Floats:
    try:
        return np.stack(np.broadcast_arrays(*axes), axis=-1)
    except ValueError:
        shapes = listed(axis.shape for axis in axes)
        raise ShepgridError(f"The arrays of xi must broadcast to one shape, and {shapes} do not.") from None


def _floats(array: ArrayLike) -> Floats:
    """Masked entries become NaN, not whatever lay under the mask."""
    try:
        if has_times(np.asarray(array)):
            raise TypeError("it holds dates or durations. Subtract a start, and divide by a unit such as one day.")
        return np.ma.filled(np.ma.asarray(array, dtype=np.float64), np.nan)
    except (TypeError, ValueError) as error:
        raise ShepgridError(f"Expected an array of numbers: {error}") from None


def _as_covariates(covariates: ArrayLike, shape: tuple[int, ...]) -> Covariates:
    columns = _floats(covariates)
    if columns.shape == shape:
        columns = columns[..., None]
    if columns.shape[:-1] != shape or not columns.ndim or not columns.shape[-1]:
        raise ShepgridError(
            f"covariates must have the shape ({''.join(f'{n}, ' for n in shape)}k), not {columns.shape}."
        )
    count = columns.shape[-1]
    return Covariates.of(tuple(str(k) for k in range(count)), columns.reshape(-1, count).T)


def _as_points(coordinates: Floats, values: ArrayLike, covariates: ArrayLike | None, sigma: ArrayLike | None) -> Points:
    numbers = _floats(values)
    if coordinates.ndim == 1:
        coordinates = coordinates[:, None]
    if coordinates.ndim != 2 or not 1 <= coordinates.shape[1] <= 3 or not len(coordinates):
        raise ShepgridError(f"points must have the shape (n, d) with n > 0 and d from 1 to 3, not {coordinates.shape}.")
    if numbers.shape != coordinates.shape[:1]:
        raise ShepgridError(f"values must have the shape ({len(coordinates)},), not {numbers.shape}.")
    if (broken := np.flatnonzero(~(np.isfinite(coordinates).all(axis=1) & np.isfinite(numbers)))).size:
        raise ShepgridError(f"points and values must be finite; remove the entries at index {listed(broken)}.")
    known = None if covariates is None else _as_covariates(covariates, numbers.shape)
    sigmas = None if sigma is None else _as_sigmas(sigma, len(numbers))
    return Points(coordinates, numbers, np.arange(len(numbers)), "The input", "row", covariates=known, sigmas=sigmas)


def _as_sigmas(sigma: ArrayLike, count: int) -> Floats:
    sigmas = _floats(sigma)
    if sigmas.shape not in ((), (count,)):
        raise ShepgridError(f"sigma must be a number or have the shape ({count},), not {sigmas.shape}.")
    if (broken := np.flatnonzero(~(np.isfinite(sigmas) & (sigmas >= 0)))).size:
        raise ShepgridError(f"sigma must be finite and 0 or more{f'; see index {listed(broken)}' * sigmas.ndim}.")
    return np.full(count, sigmas)
