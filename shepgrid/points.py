"""Scattered measurements, as readers deliver them."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any, Self

import numpy as np
from numpy.typing import NDArray

from shepgrid.arrays import Flags, Floats, Indices
from shepgrid.bounds import Bounds
from shepgrid.covariates import Covariates
from shepgrid.errors import ShepgridError, listed
from shepgrid.origins import named_rows
from shepgrid.timeline import Timeline

if TYPE_CHECKING:
    from pyproj import CRS

MOST_POINTS = 20_000_000
"""In one field: one value at one step."""


def is_too_many(points: int) -> bool:
    return points > MOST_POINTS


def too_many_points(source: str, fix: str = "Reduce them with --bin SIZE, such as that of a cell.") -> ShepgridError:
    return ShepgridError(f"{source} has over the limit of {MOST_POINTS:,} points to grid at once. {fix}")


def place_name(coordinates: Iterable[float]) -> str:
    """What a station that has no id goes by.

    >>> place_name([7.5, 46.9])
    '7.5 46.9'
    """
    return " ".join(f"{x + 0.0:.15g}" for x in coordinates)  # adding 0 drops the sign of -0


@dataclass(frozen=True)
class Quantity:
    name: str
    units: str | None = None
    attributes: Mapping[str, str] = field(default_factory=dict)
    """More of CF's description, such as `standard_name`, or `positive` for a depth."""


@dataclass(frozen=True)
class Points:
    """Measurements of one quantity, each of which remembers where in its source it stood."""

    coordinates: Floats
    """Shape (n, dims): x east, y north and z, in map units."""
    values: Floats
    rows: Indices
    source: str
    row_word: str = "row"
    crs: "CRS | None" = None
    axes: tuple[Quantity, ...] = ()
    quantity: Quantity = field(default_factory=lambda: Quantity("value"))
    ids: NDArray[Any] | None = None
    steps: Indices | None = None
    """In a series, each measurement's step, in ascending order."""
    bounds: Bounds = field(default_factory=Bounds)
    covariates: Covariates | None = None
    slopes: Floats | None = None
    """Measured derivatives along x and y, shape (n, 2)."""
    sigmas: Floats | None = None
    """With --sigma, each measurement's standard deviation, in the values' units."""
    censoring: Indices | None = None
    """-1 where the truth lies below the value, which is only a limit; 1 where it lies above; and otherwise 0."""
    groups: Indices | None = None
    """With --group, the rank of each point's label among the source's labels. Not every rank need occur."""
    unused_depth: str | None = None
    """A column of depths or heights that is not z, and that varies among the points at one position and step."""
    files: Sequence[str] = ()
    """If the source is several files, their names. `rows` then tell the file too: see `origins`."""
    filled: Flags | None = None
    """Which values `fill` made, and nobody measured. None if the source has no such marks."""
    stands_for: Indices | None = None
    """In the digest of a source that was streamed: how many of its readings each point stands for."""

    def __len__(self) -> int:
        return len(self.values)

    @property
    def dims(self) -> int:
        return self.coordinates.shape[1]

    def take(self, chosen: Flags | Indices | slice) -> Self:
        names = "coordinates", "values", "rows", "ids", "steps", "bounds", "covariates", "slopes", "sigmas", "groups"
        arrays = {name: getattr(self, name) for name in (*names, "censoring", "filled", "stands_for")}
        return replace(self, **{name: array[chosen] for name, array in arrays.items() if array is not None})

    def count(self, chosen: Flags) -> int:
        """How many of the source's readings these are."""
        return int(chosen.sum() if self.stands_for is None else self.stands_for[chosen].sum())

    def measured(self) -> Self:
        """Without the values that were filled."""
        if self.filled is None or not self.filled.any():
            return self
        if self.filled.all():
            raise ShepgridError(
                f"Every {self.quantity.name!r} of {self.source} is marked as filled. Choose rows that were measured."
            )
        return self.take(~self.filled)

    def at_step(self, step: int) -> Self:
        return self if self.steps is None else self.take(slice(*np.searchsorted(self.steps, [step, step + 1])))

    @property
    def largest_field(self) -> int:
        return len(self) if self.steps is None else int(np.bincount(self.steps).max())

    def check_magnitudes(self) -> None:
        """The methods square values and sigmas, and take the fourth power of lengths, which must fit in a float."""
        span = max(np.ptp(np.nan_to_num(axis / 2, copy=False)) for axis in self.coordinates.T) * 2
        sizes = [("coordinates span", span, 1e35), ("values reach", np.abs(self.values).max(), 1e100)]
        if self.sigmas is not None:
            sizes.append(("standard deviations of --sigma reach", self.sigmas.max(), 1e100))
        for what, size, most in sizes:
            if size and not 1 / most <= size <= most:
                raise ShepgridError(
                    f"{self.source}: the {what} {size:.3g}, outside the limits of {1 / most:.0e} to {most:.0e}. "
                    "Use other units, or if that marks a gap, give it to --missing."
                )

    def name_rows(self, chosen: Flags | Indices) -> str:
        """Say where the chosen points are, such as "lines 3, 8: A12, B7"."""
        rows = list(dict.fromkeys(self.rows[chosen][:1000].tolist()))
        where = named_rows(rows, self.row_word + "s" * (len(rows) > 1 and not self.files), self.files)
        return where if self.ids is None else f"{where}: {listed(dict.fromkeys(self.ids[chosen][:1000]))}"


@dataclass(frozen=True)
class Mixture:
    """Signs that the values are of several things, such as two analytes."""

    finding: str
    advice: str
    is_at_one_place: bool
    """Whether they share positions, so that --duplicates would merge them."""


@dataclass(frozen=True)
class Dataset:
    """All that was read: one or more quantities, perhaps at many times."""

    variables: Sequence[Points]
    timeline: Timeline | None
    columns: Mapping[str, Any]
    """What was taken for x, y, z, value, time and id."""
    available: Sequence[str] = ()
    skipped: Mapping[str, int] = field(default_factory=dict)
    """How many rows were left out, by reason."""
    mixture: Mixture | None = None
    ids_of_gaps: Sequence[str] = ()
    """In a series, the stations that have a row with no value."""

    @property
    def steps(self) -> int:
        return 1 if self.timeline is None else len(self.timeline)

    def distinct_stations(self) -> Floats:
        """The horizontal coordinates at which anything was measured."""
        coordinates = np.concatenate([points.coordinates[:, :2] for points in self.variables])
        if coordinates.shape[1] == 1:
            return np.unique(coordinates)[:, None]
        pairs = np.sort(coordinates.view(np.complex128)[:, 0])
        return pairs[np.append(True, pairs[1:] != pairs[:-1])].view(np.float64).reshape(-1, 2)
