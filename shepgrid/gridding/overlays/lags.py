"""Telling when a covariate is dated a step early or late, as totals that are stamped at their end are."""

import logging
from typing import Any

import numpy as np

from shepgrid.arrays import Floats
from shepgrid.gridding.overlays.overlay import Overlay
from shepgrid.points import Points

log = logging.getLogger(__name__)

_MOST_STEPS, _FEWEST_STATIONS = 24, 5
_GOOD, _FAR_BETTER, _MOSTLY, _SURE = 0.6, 0.3, 0.75, 4.0
"""The neighbour's mean correlation, its lead, the share of steps in which it leads, and that in standard errors."""


def note_lag(overlay: Overlay, points: Points, rows: Floats, columns: Floats) -> None:
    """Warn if the stations follow the raster's next or previous step far better than the one that they were given."""
    if overlay.raster.band_count < 2 or (stamps := overlay.raster.stamps()) is None:
        return
    if not stamps.periods or stamps.is_climatology:
        return
    dates = dict(zip(stamps.bands, (period.stamp for period in stamps.periods), strict=True))
    order = sorted(dates, key=dates.__getitem__)
    steps = [(band, some) for band, some in overlay.by_band(points) if np.ptp(points.values[some]) > 0]
    steps = steps[:: -(-len(steps) // _MOST_STEPS) or 1]

    def sampled(band: int, some: slice) -> Floats:
        return overlay.raster.at(band, rows[some], columns[some])

    given = [sampled(band, some) for band, some in steps]
    for word, neighbours in (("next", order[1:]), ("previous", [None, *order])):
        neighbour_of, fits, shifts = dict(zip(order, neighbours, strict=False)), [], []
        for (band, some), own in zip(steps, given, strict=True):
            if (other := neighbour_of.get(band)) and (fit := _fit(points.values[some], own, sampled(other, some))):
                fits.append(fit)
                shifts.append(dates[band] - dates[other])
        if fits and _is_far_better(*np.transpose(fits)):
            log.warning(
                "%s: its %s step fits the stations far better than the step of their own date (a correlation of "
                "%.2f, against %.2f). One of the two may be dated by the end of its periods, or in another zone. "
                "If so, shift the raster, as with `cdo shifttime,%s`.",
                *(overlay.name, word, *np.mean(fits, axis=0)[[1, 0]], _for_cdo(min(shifts, key=abs))),
            )
            return


def _fit(values: Floats, own: Floats, other: Floats) -> tuple[float, float, int] | None:
    """The correlation of the values with each, and how many stations it rests on."""
    known = np.isfinite(own + other)
    if (count := int(known.sum())) < _FEWEST_STATIONS:
        return None
    with np.errstate(all="ignore"):
        correlations: Floats = np.asarray(np.corrcoef([values[known], own[known], other[known]]))
    with_own, with_other = np.nan_to_num(correlations[0, 1:])
    return with_own, with_other, count


def _is_far_better(own: Floats, other: Floats, counts: Floats) -> bool:
    if other.mean() < 0:  # the values fall as the covariate rises
        own, other = -own, -other
    # Fisher's z of each correlation has the variance 1 / (n - 3).
    leads = (np.arctanh(0.999 * other) - np.arctanh(0.999 * own)) * np.sqrt((counts - 3) / 2)
    is_clear = np.mean(leads > 0) >= _MOSTLY and leads.sum() >= _SURE * np.sqrt(len(leads))
    return bool(is_clear and other.mean() >= max(_GOOD, abs(own.mean()) + _FAR_BETTER))


def _for_cdo(shift: Any) -> str:
    seconds = round(shift.total_seconds())
    if 28 <= abs(seconds) / 86400 <= 31:
        return f"{np.sign(seconds)}month"
    units = {"day": 86400, "hour": 3600, "minute": 60, "second": 1}
    return next(f"{seconds // size}{unit}" for unit, size in units.items() if not seconds % size)
