"""Kriging in patches where barriers divide the map, as in the numerical manifold method (Shi 1991).

The patches are boxes, as ever, with smooth weights. A box that a barrier cuts has a function for each of its `sides`,
so the blend can jump there and nowhere else. Around `corners` the boxes are small, so a jump dies out at a tip.

A side is kriged from the `sources` of its `compartments`: those that it sees, and those that it reaches by `detours`,
which count as farther off. `breaklines` add sources along their length. `patchwork` fits the sides, and `evaluation`
blends them.
"""
