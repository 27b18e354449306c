"""Choosing the drift by cross-validation: each covariate's bend and slope, and how the scale follows it.

The choices are averaged by their posterior, so few stations keep to a straight, additive drift.
"""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from shepgrid.arrays import Floats
from shepgrid.core.crossval.scoring import posterior
from shepgrid.core.drift.covariates import Drift, Response, Scale
from shepgrid.core.nodes import Nodes
from shepgrid.core.selection.anisotropy import choose_z_scale
from shepgrid.core.selection.covariates.screening import is_constant
from shepgrid.core.selection.detrended import Detrended
from shepgrid.core.selection.regression import Prior, Regression, shrunk, widening
from shepgrid.core.selection.residuals import Residuals
from shepgrid.core.threads import Threads

_BENDS = np.array([0.0, -6.0, -3.0, -1.5, 1.5, 3.0, 6.0])  # at 6, 95% of the rise is in one half of the range
_STRAIGHT = 4.0
"""The prior odds of a straight response against any one bend."""
_STATIONS_FOR_A_BEND = 15  # with fewer, one or two stations at an end would set it
_POWERS = np.array([0.0, 0.5, 1.0])  # of the scale: from additive to multiplicative
_ADDITIVE = np.log([1.0, 1.5, 4.0])
"""The prior odds of an additive drift against each power, as a wrong scale does harm where the drift is high."""
_CORRELATED = 2.0
"""About this many trials count as one."""
_REACH = 0.5, 2.0
"""In rises, for a drift that explains little and for one that explains all."""
_EXACT = 0.05  # of the error without it


class PooledSlope(NamedTuple):
    """What the other steps of a series have shown of a covariate."""

    slope: Prior
    covariate_range: tuple[float, float]
    value_range: tuple[float, float]
    power_penalties: Floats


class Calibration(NamedTuple):
    drift: Drift | None
    reports: dict[int, dict[str, Any]]

    @property
    def used(self) -> tuple[int, ...]:
        return () if self.drift is None else tuple(response.covariate for response in self.drift.responses)


class Calibrator:
    """For nodes at which all of the chosen covariates are known."""

    def __init__(self, nodes: Nodes, covariates: Floats, z_scale: float | None, threads: Threads | None = None) -> None:
        self._values = nodes.values
        self._covariates = covariates
        data = Detrended(nodes, threads=threads)
        if z_scale is None:
            z_scale = 0.0 if data.may_ignore_height else choose_z_scale(data)
        self._trials = Residuals(data, z_scale)
        self._trends = np.array([self._trials.of(trend) for trend in self._trials.trends])
        self._plain = self._beyond_trends(self._trials.of(nodes.values))
        self._floor = 1e-12 * (float(np.ptp(nodes.values)) or 1.0)

    def _beyond_trends(self, residuals: Floats) -> Floats:
        return Regression.of(residuals, self._trends, 1.0).residuals if len(self._trends) else residuals

    def _term(self, response: Response) -> Floats:
        if is_constant(self._covariates[response.covariate]):
            return np.zeros_like(self._plain)
        whole = self._trials.of(response._replace(rise=1.0)(self._covariates))
        term = self._beyond_trends(whole)
        return term * (np.linalg.norm(term) > 1e-6 * np.linalg.norm(whole))  # a copy of the DEM leaves only rounding

    def _posterior(self, errors: Floats, penalties: Floats | float = 0.0) -> Floats:
        return posterior((errors + self._floor).tolist(), self._trials.count / _CORRELATED, penalties)

    def _freedom(self, chosen: Sequence[int]) -> float:
        """Dry gauges under a dry radar all say the same thing, and count once."""
        some = self._trials.stations
        rows = np.vstack([self._values[some], *(self._covariates[each, some] for each in chosen)])
        return min(np.unique(rows, axis=1).shape[1], self._trials.count) - 1 - len(chosen) - len(self._trends)

    def straight(self, covariate: int, of_series: PooledSlope | None = None) -> Response:
        values = self._covariates[covariate]
        low, high = of_series.covariate_range if of_series and is_constant(values) else (values.min(), values.max())
        return Response(covariate, float(low), float(high - low))

    def fitted_freely(self, responses: Sequence[Response]) -> tuple[list[Response], Floats]:
        """With the rises that least squares gives them, and the variances of those."""
        fit = Regression.of(self._plain, np.array([self._term(each) for each in responses]), self._trials.count)
        weights = self._posterior(fit.errors)
        freedom = self._freedom([each.covariate for each in responses])
        fitted = [each._replace(rise=rise) for each, rise in zip(responses, weights @ fit.slopes, strict=True)]
        return fitted, (weights @ fit.variances + 1e-300) * widening(freedom)

    def calibrate(self, chosen: Sequence[int], pooled: Mapping[int, PooledSlope]) -> Calibration:
        responses = self._bent([self.straight(each, pooled.get(each)) for each in chosen])
        plain = self._error(self._plain)
        reports: dict[int, dict[str, Any]] = {each: {"helps": False, "rmse_without": plain} for each in chosen}
        fitted, leverages = self._fitted(responses, pooled)
        if not fitted:
            return Calibration(None, reports)
        from_series = next((pooled[each.covariate] for each in fitted if each.covariate in pooled), None)
        penalties = _ADDITIVE + (0.0 if from_series is None else from_series.power_penalties)
        drift = self._scaled(fitted, float(self._posterior(self.power_errors(fitted), penalties) @ _POWERS))
        error = self._error(self._residuals_with(drift), leverages)
        if error >= plain and from_series is None:
            return Calibration(None, reports)

        for response in fitted:
            others, its_leverages = self._fitted([each for each in fitted if each is not response], pooled)
            power = 0.0 if drift.scale is None else drift.scale.power
            without = self._error(self._residuals_with(self._scaled(others, power)), its_leverages) if others else plain
            reports[response.covariate] = {
                "helps": True,
                "coefficient": response.rise / response.span,
                "rmse_with": error,
                "rmse_without": without,
                "bend": response.bend,
                "scale_power": power,
            }
        is_shown = self._freedom(chosen) >= 1
        reach = float(np.interp(error / (plain or 1.0), (0.0, _EXACT), _REACH[::-1])) if is_shown else _REACH[0]
        reaching = tuple(self._reaching(each, reach, pooled.get(each.covariate)) for each in fitted)
        return Calibration(drift._replace(responses=reaching), reports)

    def _bent(self, responses: list[Response]) -> list[Response]:
        """The peak of a storm would decide the bend alone, so its errors count for less, as do heavy tails."""
        if self._freedom([each.covariate for each in responses]) < _STATIONS_FOR_A_BEND * len(responses):
            return responses
        scale = self._scaled(self.fitted_freely(responses)[0], 0.5)(self._covariates)[1]
        weights = 1 / np.broadcast_to(scale, len(self._values))[self._trials.stations]
        residuals = weights * self._plain
        terms = np.array([weights * self._term(each) for each in responses])
        for index, response in enumerate(responses):
            fits = []
            for bend in _BENDS:
                terms[index] = weights * self._term(response._replace(bend=bend))
                fits.append(Regression.of(residuals, terms, self._trials.count))
            errors = [fit.errors.min() + self._floor for fit in fits]
            squares = (fits[0].residuals[fits[0].errors.argmin()] / errors[0]) ** 2
            count = min(self._trials.count, 3 * squares.sum() ** 2 / (squares @ squares or 1.0))  # n, if normal
            bend = posterior(errors, count, np.log(_STRAIGHT) * (_BENDS != 0)) @ _BENDS
            responses[index] = response._replace(bend=round(float(bend), 1) + 0.0)
            terms[index] = weights * self._term(responses[index])
        return responses

    def _fitted(
        self, responses: Sequence[Response], pooled: Mapping[int, PooledSlope]
    ) -> tuple[list[Response], Floats | float]:
        """Those that keep a slope, and each trial's say in its own estimate."""
        if not responses:
            return [], 0.0
        terms = np.array([self._term(each) for each in responses])
        count = self._trials.count
        priors = []
        for each in responses:
            mean, variance = pooled[each.covariate].slope if each.covariate in pooled else Prior()
            priors.append(Prior(mean * each.span, variance * each.span**2))
        weights = self._posterior(Regression.of(self._plain, terms, count).errors)
        freedom = self._freedom([each.covariate for each in responses])
        rises, leverages = shrunk(self._plain, terms, priors, weights, count, freedom)
        return [each._replace(rise=float(rise)) for each, rise in zip(responses, rises, strict=True) if rise], leverages

    def power_errors(self, responses: Sequence[Response]) -> Floats:
        return np.array([self._error(self._residuals_with(self._scaled(responses, power))) for power in _POWERS])

    def _scaled(self, responses: Sequence[Response], power: float) -> Drift:
        level = Drift(tuple(responses))(self._covariates)[0]
        scale = None
        power = round(power, 2)
        if power and not is_constant(level):
            calm = float(level.min() if self._grows_rougher(level) else level.max())
            scale = Scale(calm, float(level.mean()) - calm, power)
        weights = None if scale is None else scale(level) ** -2
        offset = float(np.average(self._values - level, weights=weights))
        # The scale is a function of the whole drift, so its calm end moves with the offset.
        return Drift(tuple(responses), offset, scale and scale._replace(calm=scale.calm + offset))

    def _grows_rougher(self, level: Floats) -> bool:
        """Whether the errors that a drift leaves grow with it."""
        errors = np.abs(self._beyond_trends(self._trials.of(self._values - level))).mean(axis=0)
        levels = level[self._trials.stations]
        return bool(errors @ (levels - levels.mean()) >= 0)

    def _residuals_with(self, drift: Drift) -> Floats:
        level, scale = drift(self._covariates)
        residuals = self._trials.of((self._values - level) / scale)
        return np.broadcast_to(scale, len(level))[self._trials.stations] * self._beyond_trends(residuals)

    def _error(self, residuals: Floats, leverages: Floats | float = 0.0) -> float:
        errors = np.linalg.norm(self._trials.within_bounds(residuals / (1 - leverages)), axis=1)
        return float(self._posterior(errors) @ errors)

    def _reaching(self, response: Response, reach: float, of_series: PooledSlope | None) -> Response:
        """A series may go as far as both the covariate and the values have gone at other steps."""
        if of_series is None:
            return response._replace(reach=(reach, reach))
        free = response._replace(covariate=0, rise=1.0, reach=(np.inf, np.inf))
        low, high = free(np.array([of_series.covariate_range]))
        room = np.array([self._values.min() - of_series.value_range[0], of_series.value_range[1] - self._values.max()])
        below, above = np.minimum([-low, high - 1], room[:: int(np.sign(response.rise))] / abs(response.rise))
        return response._replace(reach=(reach + max(float(below), 0.0), reach + max(float(above), 0.0)))
