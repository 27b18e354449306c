"""The settings of the default method, and the order in which they are chosen."""

from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from shepgrid.arrays import Floats
from shepgrid.core.drift.trend import Vertical
from shepgrid.core.geometry.metric import Metric, heights_times, stretch_of, stretched
from shepgrid.core.kriging.variogram import Variogram
from shepgrid.core.positions import AXES
from shepgrid.core.selection.anisotropy import FEWEST_TO_TUNE, choose_aspect, choose_stretch, choose_z_scale
from shepgrid.core.selection.detrended import Detrended
from shepgrid.core.selection.lapse import choose_lapse
from shepgrid.core.selection.likelihood import MOST_POINTS, exact_variogram
from shepgrid.core.selection.variograms import choose_variogram, rounded

_UNTUNED = Variogram(power=1.0, width=0.5, nugget=0.01)
"""For too few stations to cross-validate: nearly straight from one to the next."""
_UNTUNED_ERROR = 0.1  # of the data's range
_ELONGATED = 3.0  # a network this many times longer than wide may be a section
_MOST_STRETCHES = 4  # which can reach a ratio of 60
_STRONG = 2.5
"""After a stretch this strong, a survey's gaps look different enough for it to be tuned again."""
_LEAST_REPORTED = 1.05  # a ratio of anisotropy: any less would be reported as 1.0
_SOME_CONTOURS = 0.1  # of the points. The lowest and the highest contour do not count, and may have most of them
_KNEE = 0.5
"""In mean absolute errors. Wider is no more accurate, and loses rain at the edge of dry areas."""


@dataclass(frozen=True)
class Settings:
    metric: Metric
    slope: Floats
    """Of the horizontal trend, in the metric's space."""
    vertical: Vertical | None
    variogram: Variogram
    """In units of the stations' spacing, in which its nugget is the damping."""
    error: float
    """Mean absolute, in cross-validation."""
    far_share: float
    """Of the map's error, how much lies in gaps."""
    conflict_sill: float
    """The scale on which neighbours are judged to conflict. It is infinite if there is no gap for that to spoil."""
    may_be_contours: bool
    has_profiles: bool
    report: dict[str, Any]
    grain: float = 0.0
    """In smoothing, the radius within which readings are pooled."""
    knee_share: float = 1.0

    @property
    def knee(self) -> float:
        """Of the limiter."""
        return _KNEE * self.knee_share * self.error

    def with_variogram(self, variogram: Variogram, damping: float | None = None) -> "Settings":
        """With another one, and the damping that was given, if one was."""
        variogram = variogram if damping is None else variogram._replace(nugget=damping)
        return replace(self, variogram=variogram, report=self.report | _reported(variogram))


def _reported(variogram: Variogram) -> dict[str, Any]:
    return {"damping": variogram.nugget, "width": variogram.width, "power": variogram.power}


class _Structure(NamedTuple):
    """How the detrended field varies."""

    variogram: Variogram
    stretch: Floats
    error: float
    """Mean absolute, in units of the range."""
    far_share: float = 0.0
    conflict_sill: float = np.inf
    may_be_contours: bool = False


def choose_settings(data: Detrended, z_scale: float | None = None, damping: float | None = None) -> Settings:
    """Choose what is not given. A given damping comes in last, so giving the reported one repeats a run."""
    lapse = data.given_lapse
    if data.lapse_heights is not None and len(data.points) >= FEWEST_TO_TUNE and np.ptp(data.values):
        lapse = choose_lapse(data)
        data.fix_lapse(lapse)
    z_scale = choose_z_scale(data, is_final=True, has_lapse=lapse is not None) if z_scale is None else z_scale
    if not np.ptp(data.values):
        structure = _Structure(_UNTUNED, np.eye(AXES), 0.0)
    elif len(data.points) < FEWEST_TO_TUNE:
        structure = _Structure(_UNTUNED, np.eye(AXES), _UNTUNED_ERROR)
    else:
        structure = _choose_structure(data, z_scale)
    variogram = structure.variogram if damping is None else structure.variogram._replace(nugget=damping)

    report = _reported(variogram)
    ratio, azimuth = stretch_of(structure.stretch)
    if ratio > _LEAST_REPORTED:
        report |= {"anisotropy": rounded(ratio), "azimuth": round(azimuth) % 180}
    if data.nodes.geometry.dims == 3:
        report["z_scale"] = z_scale
    if lapse is not None:
        report["lapse_rate"] = float(f"{lapse.rate:.4g}")
    return Settings(
        metric=data.metric.then(structure.stretch @ heights_times(z_scale)),
        slope=np.linalg.solve(structure.stretch.T, data.slope),
        vertical=data.profile if lapse is None else lapse.vertical,
        variogram=variogram,
        error=structure.error * data.range,
        far_share=structure.far_share,
        conflict_sill=structure.conflict_sill,
        may_be_contours=structure.may_be_contours and data.nodes.geometry.dims == 2,
        has_profiles=data.sampling.has_profiles,
        report=report,
    )


def _choose_structure(data: Detrended, z_scale: float) -> _Structure:
    """The variogram, and then the stretch that suits it; in a survey, both again while the stretch is strong."""
    dims = data.nodes.geometry.dims
    stretch = np.eye(AXES)
    holes = data.holes()
    is_lines = holes is not None and holes.share > 0.5
    if _may_be_section(data, is_lines) and (aspect := choose_aspect(data.points, data.values, data.threads)) != 1:
        stretch = stretched(aspect, 90)
        holes = data.holes(stretch)

    far_share = 0.0
    for attempt in range(_MOST_STRETCHES):
        holes = data.holes(stretch) if attempt else holes
        matrix = stretch @ heights_times(z_scale)
        validation = data.cross_validation(matrix, holes)
        far_share = max(far_share, validation.far_share)
        exact = _exact_variogram(data, matrix, validation.trials[0].spacing)
        variogram = exact or choose_variogram(validation, dims, data.nodes.barriers is not None)
        ratio, azimuth = choose_stretch(validation, variogram) if dims > 1 else (1.0, 0.0)
        stretch = stretched(ratio, azimuth) @ stretch
        if ratio < _STRONG or not validation.far_share:
            break

    sill = np.inf
    if far_share:
        sill = max(trials.sill(variogram) for trials in validation.trials) * (data.range / far_share) ** 2
    return _Structure(
        variogram, stretch, validation.score(variogram), far_share, sill, validation.on_contours > _SOME_CONTOURS
    )


def _exact_variogram(data: Detrended, matrix: Floats, spacing: float) -> Variogram | None:
    if len(data.points) > MOST_POINTS or data.nodes.barriers is not None:
        return None
    found = exact_variogram(data.points @ matrix.T, data.values_with_plane, spacing)
    return found and Variogram(*map(rounded, found))


def _may_be_section(data: Detrended, is_lines: bool) -> bool:
    """Whether x and y may be in different units."""
    short, long = sorted(np.ptp(data.points[:, axis]) for axis in (0, 1))
    if not data.is_plane or data.nodes.geometry.is_charted or data.nodes.barriers is not None or short <= 1e-9:
        return False
    return is_lines or bool(long > _ELONGATED * short)
