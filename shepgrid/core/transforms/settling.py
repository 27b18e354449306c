"""How the field settles where the data no longer hold it.

A variogram without a sill carries a slope on for ever. So the field is seen through a link, as the tails of a normal
score transform are: it is the identity over the data's range and somewhat beyond, and then flattens out smoothly. Far
from the network it also reverts to the data's mean, as a field with a sill does.

It applies to the plane and the kriged field. A lapse rate and a covariate go on, as they are known where no datum is.
"""

from typing import NamedTuple

import numpy as np

from shepgrid.arrays import Floats
from shepgrid.core.jit import inlined
from shepgrid.core.jit.lanes import Lanes, larger, least, smaller, sqrt

ON_A_PLANE = 0.02  # of the range: data that depart no more from their plane show it clearly, and it may go on
_FREE = 0.2  # of the data's range: the corners of a smooth field's grid seldom lie farther beyond it
_ROOM = 0.25  # of the range, which the field approaches beyond that. So it stays within half a range, with its bumps
_REVERTING = 3.0  # the network's radii from its centre, which is one width beyond its edge


class Settling(NamedTuple):
    low: float
    high: float
    """Between these the link is the identity."""
    room: float
    mean: float
    nearness: float
    """1 / r^2, for the distance r on the map from which the field reverts to the mean."""

    @classmethod
    def of(cls, field: Floats, span: float, radius: float, leeway: float = 0.0) -> "Settling":
        """From the field at the nodes, its range, and their greatest distance from the origin on the map.

        `leeway` is how many more ranges the field is free to go.
        """
        free = (_FREE + leeway) * span
        nearness = (_REVERTING * radius) ** -2 if radius else 0.0
        room = max(_ROOM * span, float(np.finfo(float).tiny))
        return cls(float(field.min()) - free, float(field.max()) + free, room, float(field.mean()), nearness)

    def with_slopes(self, field: Floats, squares: Floats) -> tuple[Floats, Floats, Floats]:
        """`settled`, and its derivatives with respect to the field and the squared distance."""
        within = np.clip(field, self.low, self.high)
        flattening = self.room / np.hypot(self.room, field - within)
        departure = within + (field - within) * flattening - self.mean
        beyond = np.maximum(squares * self.nearness - 1, 0.0)
        kept = 1 / (1 + beyond**2)
        return self.mean + kept * departure, kept * flattening**3, -2 * beyond * self.nearness * kept**2 * departure


@inlined
def settled(field: Lanes, squares: Lanes, settling: Settling) -> Lanes:
    """At these squared distances from the network's centre. Among the data it changes no bit."""
    within = smaller(larger(field, settling.low), settling.high)
    excess = field - within
    if least(smaller(-abs(excess), 0.0)) < 0.0:
        ratio = smaller(abs(excess) / settling.room, 1e100)
        field = within + excess / sqrt(1.0 + ratio * ratio)
    beyond = larger(squares * settling.nearness - 1.0, 0.0)
    if least(-beyond) < 0.0:
        field += (settling.mean - field) * (1.0 - 1.0 / (1.0 + beyond * beyond))
    return field
