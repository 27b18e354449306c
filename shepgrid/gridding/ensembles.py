"""Setting up a run's ensemble, with how long its errors last: that is measured at stations that are held out."""

import logging
import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from shepgrid.arrays import Floats, Indices
from shepgrid.bounds import Bounds
from shepgrid.core.ensembles.ensemble import Ensemble
from shepgrid.core.ensembles.noise import CLOCKS, hashed
from shepgrid.core.geometry.chart import is_regional
from shepgrid.core.geometry.metric import local_metric
from shepgrid.core.nodes import Nodes
from shepgrid.core.threads import Threads
from shepgrid.core.uncertainty.folds import FEWEST_STATIONS
from shepgrid.errors import ShepgridError, counted
from shepgrid.gridding.fitting import Fitter, can_be_fitted
from shepgrid.gridding.targets import MapTargets
from shepgrid.points import Dataset, Points
from shepgrid.projection.space import Space
from shepgrid.timeline import Timeline

log = logging.getLogger(__name__)

_RUNS, _RUN = 3, 20
"""The residuals are taken over so many runs of so many steps."""
_FOLDS = 5
_ENOUGH_STATIONS = 40  # held out, for their lasting share to be known to about a fifth
_LAGS = np.array([0, 1, 2, 3, 4])
"""log2 of the steps for which ranks may last, besides for ever."""
_FOR_EVER = 62


def check_stations(dataset: Dataset) -> None:
    """A step with too few is only left as nodata, but here every step would be."""
    # The samples of a lone profile count as stations.
    if dataset.variables[0].dims < 3 and (count := len(dataset.distinct_stations())) < FEWEST_STATIONS:
        raise ShepgridError(
            f"Only {counted(count, 'station')}, too few to estimate the uncertainty, which needs {FEWEST_STATIONS}. "
            "Add stations, or drop --std, --percentile, --above and --members."
        )


def ensemble_of(dataset: Dataset, space: Space, seed: int) -> Ensemble:
    """Its steps are independent."""
    ensemble = Ensemble(seed, names=[points.quantity.name for points in dataset.variables])
    if dataset.timeline is not None:
        ensemble = replace(ensemble, times=_times(dataset.timeline))
    if not space.geometry.globe:
        return replace(ensemble, axes=(0, 1)[: space.geometry.dims])
    flat = Space(dataset.variables[0].crs, 2)
    positions = flat.positions(dataset.distinct_stations())
    if is_regional(Nodes(flat.geometry, positions, positions[:, 0], Bounds())):
        return replace(ensemble, frame=local_metric(positions, globe=True))
    return replace(ensemble, axes=(0, 1, 2))


def lasting(ensemble: Ensemble, dataset: Dataset, fitter: Fitter, threads: Threads) -> Ensemble:
    """With ranks that last as the first variable's residuals do."""
    if dataset.steps < 2:
        return ensemble
    starts = np.unique(np.linspace(0, max(dataset.steps - _RUN, 0), _RUNS).astype(np.int64))
    steps = np.unique(np.minimum(starts[:, None] + np.arange(_RUN), dataset.steps - 1))
    together = next(fitter.transform.together(dataset.variables))
    residuals = _residuals([[points.at_step(step) for points in together] for step in steps], fitter, threads)
    shares = _shares(residuals, np.array(ensemble.times)[steps])
    log.info(
        "From one step to the next, a member's errors are correlated by %.2f, and %.0f%% of their variance lasts.",
        shares[:-1] @ (1 - 2.0**-_LAGS) + shares[-1],
        100 * shares[-1],
    )
    kinds = np.searchsorted(np.cumsum(shares), (np.arange(CLOCKS) + 0.5) / CLOCKS)
    return replace(ensemble, clocks=np.append(_LAGS, _FOR_EVER)[np.minimum(kinds, len(_LAGS))])


def _times(timeline: Timeline) -> list[int]:
    """They count in the series' usual step, from a number that its first label gives."""
    whole = timeline.whole or timeline
    step = float(np.median(np.diff(whole.offsets))) if len(whole) > 1 else 1.0
    counts = np.cumsum(np.append(0, np.clip(np.round(np.diff(whole.offsets) / step), 1, 1e6))).astype(np.int64)
    start = hashed(*map(int, re.findall(r"\d{1,18}", whole.labels[0])))
    return (start + counts[np.searchsorted(whole.offsets, timeline.offsets)]).tolist()


def _residuals(steps: Sequence[Sequence[Points]], fitter: Fitter, threads: Threads) -> Floats:
    """A row for each step and a column for each place; NaN where that was not held out. Each row has its own scale."""
    places = np.unique(np.concatenate([_places(points) for together in steps for points in together]))
    folds = min(_FOLDS, len(places))
    tried = min(folds, -(-_ENOUGH_STATIONS * folds // len(places)))
    plain = replace(fitter.without_notes(), statistics=(), ensemble=None, max_distance=None, hull=False)

    def of_step(together: Sequence[Points]) -> Floats:
        numbers = [np.searchsorted(places, _places(points)) for points in together]
        row = np.full(len(places), np.nan)
        for fold in range(tried):
            known = [points.take(own % folds != fold) for points, own in zip(together, numbers, strict=True)]
            held = together[0].take(is_held := numbers[0] % folds == fold)
            if len(held) and can_be_fitted(known):
                targets = MapTargets(list(held.coordinates.T), held.bounds, covariates=held.covariates)
                estimates = plain.fit(known, Threads()).at(targets)[0]
                is_ratio = fitter.transform.is_logarithmic
                row[numbers[0][is_held]] = np.log(estimates / held.values) if is_ratio else estimates - held.values
        sizes = np.abs(row[~np.isnan(row)])
        # A storm must not outweigh the rest, and a day that is dry everywhere says nothing.
        return np.arcsinh(row / sizes.mean()) if sizes.any() else np.nan * row

    return np.array(list(threads.map(of_step, steps)))


def _places(points: Points) -> Floats:
    return points.coordinates[:, 0] + 1j * points.coordinates[:, min(points.dims, 2) - 1]


def _shares(residuals: Floats, times: Indices) -> Floats:
    """Of the variance: that which lasts for each of `_LAGS`, and for ever. They are fitted to the correlations."""
    from scipy.optimize import nnls

    known = 1.0 * ~np.isnan(residuals)
    residuals = np.nan_to_num(residuals)
    products = np.einsum("an,bn->ab", residuals, residuals)
    squares = np.einsum("an,bn->ab", residuals * residuals, known)
    first, second = np.triu_indices(len(times), 1)
    sizes = np.sqrt(squares * squares.T)[first, second]
    if not sizes.any():
        return np.eye(len(_LAGS) + 1)[0]
    lags = (times[second] - times[first])[:, None]
    lasts = np.column_stack([np.maximum(1 - lags / 2.0 ** _LAGS[1:], 0.0), np.ones(len(lags))])
    weights = np.sqrt(sizes)
    found = nnls(lasts * weights[:, None], products[first, second] / np.where(sizes, weights, 1.0))[0]
    found /= max(found.sum(), 1.0)
    return np.append(1 - found.sum(), found)
