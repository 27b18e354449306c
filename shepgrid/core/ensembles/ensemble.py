"""A run's members: their seed, the map that their ranks are drawn on, and how long these last in a series."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import cache
from itertools import product
from typing import NamedTuple, Self

import numpy as np

from shepgrid.arrays import Floats, Indices
from shepgrid.core.ensembles.noise import CLOCKS, Octaves, draw, hashed
from shepgrid.core.ensembles.texture import VARIANCES, Texture
from shepgrid.core.geometry.metric import Metric, heights_times, plain_metric, stretched
from shepgrid.core.jit.lanes import LANES
from shepgrid.core.positions import HEIGHT
from shepgrid.core.uncertainty.distribution import Distribution

_MOST_AT_ONCE = 1 << 21  # numbers that are drawn together, to bound the memory
_MOST_IN_CACHE = 1 << 16  # that are turned into values together
_SCORES = np.linspace(-6, 6, 1537)
_RAREST = 3.1
"""The normal score that none passes: one in a thousand. A map has millions of cells, and tails are guessed."""


@dataclass(frozen=True)
class Ensemble:
    seed: int = 0
    frame: Metric = field(default_factory=plain_metric)
    axes: tuple[int, ...] = (0, 1)
    """Those of the frame that lie along the ground."""
    names: Sequence[str] = ()
    """The run's variables, whose members are independent."""
    times: Sequence[int] = (0,)
    """Each step's, counted in steps from a fixed date, so that a run of one day does not repeat another's ranks."""
    clocks: Indices = field(default_factory=lambda: np.zeros(CLOCKS, np.int64))

    def of(self, name: str, step: int) -> Self:
        """For the variables that begin with this one, at one step."""
        number = self.names.index(name) if name in self.names else 0
        return replace(self, seed=hashed(self.seed, number), names=(), times=[self.times[step]])

    def ranks(
        self, number: int, texture: Texture, positions: Floats, variances: Floats
    ) -> tuple[Octaves, Floats, Floats]:
        """What `draw` takes, for the field of this number. `variances` are those of its `Places`."""
        places = self._places(texture, positions)
        keys = np.array([hashed(self.seed, number, octave) for octave in texture.octaves.tolist()])
        matrices = np.array(
            [_lattice(key, places.shape[1], octave) for key, octave in zip(keys, texture.octaves, strict=True)]
        )
        rows = np.interp(np.log2(np.fmax(variances, 1e-30)), VARIANCES, np.arange(len(VARIANCES)))
        octaves = Octaves(matrices, keys, texture.amplitudes, int(self.times[0]), self.clocks)
        return octaves, np.where(np.isfinite(places), places, 0.0), rows

    def _places(self, texture: Texture, positions: Floats) -> Floats:
        """Ranks that last must be drawn on one map, so they do not follow each step's own anisotropy."""
        z_scale = texture.z_scale
        stretch = stretched(*texture.anisotropy) if len(self.axes) == 2 else np.eye(HEIGHT + 1)
        if self.clocks.any():
            z_scale = z_scale and 4.0 ** round(np.log2(z_scale) / 2)
            stretch = np.eye(HEIGHT + 1)
        places = self.frame.then(stretch @ heights_times(z_scale)).apply(positions)
        return places[:, [*self.axes, *[HEIGHT] * bool(z_scale)]]


class Drawing(NamedTuple):
    """All that the members of one step are drawn from, besides its distributions."""

    ensemble: Ensemble
    textures: Sequence[Texture]
    """One for each field."""

    def fields(
        self, fields: Sequence[Distribution], positions: Floats, members: range, is_paired: bool, is_mirrored: bool
    ) -> Iterator[list[Floats]]:
        """For a few members at a time, each field's values, with the members along a first axis.

        If `is_mirrored`, each few are followed by those with the opposite ranks, which halves the cost of a sample.
        """
        shape = fields[0].estimate.shape
        ranks = [
            self.ensemble.ranks(number, texture, positions, np.broadcast_to(field.places.variance, shape).ravel())
            for number, (texture, field) in enumerate(zip(self.textures, fields, strict=True))
        ]
        at_once = LANES * max(_MOST_AT_ONCE // (LANES * max(len(positions), 1)), 1)
        for first in members[::at_once]:
            count = min(at_once, members.stop - first)
            scores = [draw(*each, first, count, is_paired).reshape(count, *shape) for each in ranks]
            few = max(_MOST_IN_CACHE // max(len(positions), 1), 1)
            for sign, start in product((1.0, -1.0)[: 1 + is_mirrored], range(0, count, few)):
                yield [
                    _at_scores(field, sign * own[start : start + few])
                    for field, own in zip(fields, scores, strict=True)
                ]


def _at_scores(distribution: Distribution, scores: Floats) -> Floats:
    """The values whose ranks have these normal scores."""
    table = distribution.shape.at(_logits())
    places = (np.clip(scores, _SCORES[0], _SCORES[-2]) - _SCORES[0]) * (1 / (_SCORES[1] - _SCORES[0]))
    below = places.astype(np.intp)
    places -= below
    return distribution.at_deviates(table.take(below) + places * np.diff(table).take(below))


@cache
def _logits() -> Floats:
    from scipy.special import log_ndtr

    tamed = _SCORES / (1 + (_SCORES / _RAREST) ** 12) ** (1 / 12)
    return log_ndtr(tamed) - log_ndtr(-tamed)


def _lattice(key: int, dims: int, octave: int) -> Floats:
    """A turn at random, the octave's scale, and a shift."""
    uniform = np.array([hashed(int(key), k) for k in range(dims * (dims + 1))]).reshape(dims, -1) / 2**32
    turn: list[Floats] = []
    for row in uniform[:, :dims] - 0.5:  # by Gram and Schmidt, as LAPACK may round otherwise on another machine
        rest = row - sum((other * (other * row).sum() for other in turn), np.zeros(dims))
        turn.append(rest / np.sqrt(np.square(rest).sum()))
    return np.column_stack([np.array(turn) * 2.0 ** -float(octave), uniform[:, dims]])
