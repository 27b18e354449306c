"""The surface over one triangle. Equation numbers are those of Hussain and Hussain (2009).

The functions take lanes in a kernel, and complex arrays from Python, where an imaginary step gives the gradient.
"""

from typing import NamedTuple

from shepgrid.core.jit import helper, inlined
from shepgrid.core.jit.lanes import Lanes, if_less, larger, smaller

_TINY = 1e-150
_MOST_TENSION = 1e16
_AT_CORNER = 1e-12


class Corner(NamedTuple):
    x: Lanes
    y: Lanes
    value: Lanes
    along_x: Lanes
    along_y: Lanes


@helper
def patch(a: Corner, b: Corner, c: Corner, u: Lanes, v: Lanes, w: Lanes, lower: float, upper: float) -> Lanes:
    """Eq. 3 at the barycentric coordinates u, v and w, none of which is negative."""
    for_a, for_b, for_c = v * v * w * w, u * u * w * w, u * u * v * v
    blended = (
        for_a * _side_vertex(a, b, c, u, v, w, lower, upper)
        + for_b * _side_vertex(b, c, a, v, w, u, lower, upper)
        + for_c * _side_vertex(c, a, b, w, u, v, lower, upper)
    ) / larger(for_a + for_b + for_c, _TINY)
    blended = if_less(v + w, _AT_CORNER, a.value + v * _rise(a, a, b) + w * _rise(a, a, c), blended)
    blended = if_less(w + u, _AT_CORNER, b.value + w * _rise(b, b, c) + u * _rise(b, b, a), blended)
    return if_less(u + v, _AT_CORNER, c.value + u * _rise(c, c, a) + v * _rise(c, c, b), blended)


@inlined
def _rise(corner: Corner, start: Corner, end: Corner) -> Lanes:
    """A corner's derivative along a side."""
    return corner.along_x * (end.x - start.x) + corner.along_y * (end.y - start.y)


@helper
def _side_vertex(a: Corner, b: Corner, c: Corner, u: Lanes, v: Lanes, w: Lanes, lower: float, upper: float) -> Lanes:
    """Eq. 5: the curve from `a`, through the point, to a place on the side from `b` to `c`."""
    across = larger(v + w, _TINY)
    s, t = v / across, w / across
    leaving, arriving = _rise(b, b, c), _rise(c, b, c)
    eta, chi = _tension(c.value, -arriving, lower, upper), _tension(b.value, leaving, lower, upper)
    on_side, along_side = _rational(b.value, leaving, c.value, arriving, eta, chi, s, t)

    # Across the side, the derivative goes linearly from one end to the other. Both its triangles agree on that.
    side_x, side_y = c.x - b.x, c.y - b.y
    ray_x, ray_y = s * (b.x - a.x) + t * (c.x - a.x), s * (b.y - a.y) + t * (c.y - a.y)
    normal = side_x * (s * b.along_y + t * c.along_y) - side_y * (s * b.along_x + t * c.along_x)
    at_side = along_side * (ray_x * side_x + ray_y * side_y) + normal * (ray_y * side_x - ray_x * side_y)
    at_side = at_side / (side_x * side_x + side_y * side_y)

    to_b, to_c = _rise(a, a, b), _rise(a, a, c)
    at_corner = s * to_b + t * to_c
    chi = larger(_tension(a.value, to_b, lower, upper), _tension(a.value, to_c, lower, upper))
    from_lower = _side_tension(on_side - lower, at_side, (2.0 * chi + 1.0) * (a.value - lower) + at_corner, chi)
    from_upper = _side_tension(upper - on_side, -at_side, (2.0 * chi + 1.0) * (upper - a.value) - at_corner, chi)
    eta = _at_least_one(from_lower + from_upper)
    return _rational(a.value, at_corner, on_side, at_side, eta, chi, u, across)[0]


@inlined
def _rational(
    f0: Lanes, d0: Lanes, f1: Lanes, d1: Lanes, eta: Lanes, chi: Lanes, s: Lanes, t: Lanes
) -> tuple[Lanes, Lanes]:
    """Eq. 4 and its derivative at t = 1 - s. It is written as a rise from f0, which keeps a level curve exact."""
    rise = f1 - f0
    first, second, third = eta * d0, chi * ((2.0 * eta + 1.0) * rise - d1), chi * rise
    q = s * s * eta + 2.0 * s * t * eta * chi + t * t * chi
    height = t * (s * s * first + s * t * second + t * t * third) / q
    p_slope = s * s * first + 2.0 * s * t * (second - first) + t * t * (3.0 * third - second)
    q_slope = 2.0 * (t * chi - s * eta + (s - t) * eta * chi)
    return f0 + height, (p_slope - height * q_slope) / q


@inlined
def _tension(value: Lanes, leaving: Lanes, lower: float, upper: float) -> Lanes:
    """Theorem 1, for a curve that leaves an end with this derivative. A tension of 1 is Hermite's cubic."""
    needed = larger(-leaving / larger(2.0 * (value - lower), _TINY), leaving / larger(2.0 * (upper - value), _TINY))
    return smaller(larger(needed, 1.0), _MOST_TENSION)


@inlined
def _side_tension(room: Lanes, arriving: Lanes, inner: Lanes, chi: Lanes) -> Lanes:
    """The eta that keeps a curve off one bound as it arrives at the side, with `room` to spare there.

    Theorem 1 asks for arriving / (2 room), which beside a corner on the bound grows without limit and leaves a kink. So
    the numerator's third term may be negative, as far as the two around it make up for; `inner` is the second's factor.
    """
    arriving = larger(arriving, 0.0)
    share = arriving / larger(arriving + 2.0 * inner / chi, _TINY)
    return smaller(share * arriving / larger(2.0 * room, _TINY), _MOST_TENSION)


@inlined
def _at_least_one(needed: Lanes) -> Lanes:
    """A maximum with a rounded corner, since eta varies along the side and must do so smoothly."""
    over = larger(needed - 0.5, 0.0)
    return if_less(needed, 1.5, 1.0 + 0.5 * over * over, needed)
