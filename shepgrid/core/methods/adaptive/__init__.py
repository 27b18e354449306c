"""The default method: kriging in patches, taken through the data by a Shepard blend of limited nodal functions.

`surface` is the whole, with a `fit` for each subset of the covariates, and for each fit a model of its `errors`.
A fit's `bumps` take it through the nodes, or down whole `profiles`. `evaluation` computes its values, and `gradient` is
their derivative. Where there are barriers, `divided` and `divided_errors` take the place of a fit and its errors.
"""

from shepgrid.core.methods.adaptive.surface import Adaptive

__all__ = ["Adaptive"]
