"""The default method: kriging in patches, taken through the data by a Shepard blend of limited nodal functions.

`settings` takes out any `drift`, and chooses the `trend`, the `aspect` and the `variogram`, by `tuning` on a `panel`
of `trials` (which `leave_out` solves).
For a surface that does not pass through the data, `smoothing` chooses the variogram again.
`surface` damps any `conflicts`, lays out `boxes`, and has `kriging` fit their `patches`.
A float32 grid takes them as `singles` or `polynomials`, which are quicker.
`evaluation` adds the nodes' bumps within the `limiter`, and `gradient` is its derivative.
"""

from shepgrid.core.methods.adaptive.surface import Adaptive

__all__ = ["Adaptive"]
