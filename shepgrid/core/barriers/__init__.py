"""Kriging in patches where barriers divide the map, as in the numerical manifold method (Shi 1991).

The patches are boxes, as ever, with smooth weights. A box that a barrier cuts has a function for each of its `sides`,
so the blend can jump there and nowhere else. Around `corners` the boxes are small, so a jump dies out at a tip.

The `lines`, with their tiny `gaps` closed, enclose compartments, each with its own `trends`. A side is kriged from the
`sources` in its `outlook`: those that it sees, and those that it reaches by `detours`, which count as farther off.
`breaklines` add sources along their length, damped where there are `conflicts`. `patchwork` fits the sides and evens
out their `levels`, and `evaluation` blends them, with the `misses` that take the blend through the data.

`scales` say how fine all this need be, and `predictors` give the kriging weights for the uncertainty.
"""
