"""The kriging model: the data, their noise and a variogram."""

from typing import NamedTuple

import numpy as np

from shepgrid.arrays import Flags, Floats, Indices
from shepgrid.core.geometry.clusters import Clusters
from shepgrid.core.kriging.leave_out import Neighbourhoods
from shepgrid.core.kriging.neighbours import Areas, Functions, Sources, krige_areas
from shepgrid.core.kriging.variogram import Variogram
from shepgrid.core.positions import AXES
from shepgrid.core.threads import Threads

_TERMS = 28
"""The neighbours of one place. Kriging's weights fade fast, as near points screen those behind them."""
_CANDIDATES = 96
_SHORT_OF_NEIGHBOURS = 0.1
"""Rows must be of one length, so this share of the places, which found the fewest, may be dropped."""


class KrigingModel(NamedTuple):
    """Places have the shape (n, 4), in the clusters' space. A hole is a radius on the map, within which the data are
    hidden from its place."""

    sources: Sources
    variogram: Variogram

    @classmethod
    def of(
        cls, clusters: Clusters, values: Floats, variogram: Variogram, noise: Floats | None = None
    ) -> "KrigingModel":
        """`values` and `noise` are those of the clusters' points. By default a reading's noise is the nugget."""
        mean_noise = variogram.nugget if noise is None else clusters.means(noise)
        return cls(Sources(clusters, clusters.means(values), mean_noise / clusters.counts), variogram)

    @property
    def clusters(self) -> Clusters:
        return self.sources.clusters

    def predict(self, places: Floats) -> Floats:
        """The field beneath the noise, by dual kriging."""
        functions = self._functions(places, np.zeros(len(places)))
        squares = np.square(self.clusters.centres[functions.terms] - places[:, None]).sum(axis=2)
        squares += self.clusters.spreads[functions.terms] + self.variogram.width**2
        return functions.constants + (functions.coefficients * self.variogram.at(squares)).sum(axis=1)

    def leave_out(self, points: Indices, holes: Floats, threads: Threads | None = None) -> tuple[Neighbourhoods, Flags]:
        """The neighbourhoods that predict some of the data from beyond their holes, and which of those have one."""
        clusters = self.clusters
        neighbours, is_full = self._neighbours(clusters.centres[points], holes, threads=threads)
        around = np.column_stack([points[is_full], neighbours])
        return Neighbourhoods(clusters.centres, clusters.spreads, clusters.counts, around), is_full

    def variances(self, places: Floats, holes: Floats) -> Floats:
        """The variance of the field's kriging error, at those places that have enough data beyond their holes."""
        neighbourhoods = self._around(places, holes)
        return np.maximum(neighbourhoods.krige(self.variogram)[1] - self.variogram.nugget, 0.0)

    def covariance(self, places: Floats) -> Floats:
        """The covariance of the field's kriging errors between every two of a few places.

        Each error is a combination of the field whose weights add up to 0, so the covariance is -w^T g w + the noise.
        """
        neighbourhoods = self._around(places, np.zeros(len(places)), drop_short=False).compacted()[0]
        points, spreads, counts, around, _ = neighbourhoods
        weights = np.zeros((len(places), len(points)))
        np.put_along_axis(weights, around, neighbourhoods.krige(self.variogram)[0], axis=1)
        noise = (weights * self.variogram.nugget / counts) @ weights.T
        weights[np.arange(len(places)), around[:, 0]] = -1.0
        squares = np.square(points[:, None] - points).sum(axis=2) + spreads[:, None] + spreads
        return noise - weights @ self.variogram.at(squares + self.variogram.width**2) @ weights.T

    def _around(self, places: Floats, holes: Floats, drop_short: bool = True) -> Neighbourhoods:
        clusters = self.clusters
        neighbours, is_full = self._neighbours(places, holes, drop_short)
        return Neighbourhoods(
            np.vstack([clusters.centres, places]),
            np.append(clusters.spreads, np.zeros(len(places))),
            np.append(clusters.counts, np.ones(len(places))),
            np.column_stack([len(clusters.counts) + np.flatnonzero(is_full), neighbours]),
        )

    def _neighbours(
        self, places: Floats, holes: Floats, drop_short: bool = True, threads: Threads | None = None
    ) -> tuple[Indices, Flags]:
        """A row of clusters for each place that has enough, and which places those are."""
        functions = self._functions(places, holes, threads)
        size = max(int(np.quantile(functions.sizes, _SHORT_OF_NEIGHBOURS * drop_short)), 1)
        is_full = functions.sizes >= size
        return functions.terms[is_full, :size].astype(np.int64), is_full

    def _functions(self, places: Floats, holes: Floats, threads: Threads | None = None) -> Functions:
        count = len(places)
        areas = Areas(
            centres=places,
            halves=np.zeros_like(places),
            holes=holes,
            candidates=np.full(count, _CANDIDATES),
            tolerances=np.zeros(count),
            probes=np.zeros((1, AXES)),
        )
        functions = Functions.empty(count, _TERMS)
        (threads or Threads()).over(count, krige_areas, self.sources, areas, self.variogram, functions, chunk=256)
        return functions
