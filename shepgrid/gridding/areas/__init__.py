"""Means over polygons.

`outlines` makes named areas of a file's features, and `masking` cuts them to a mask. `cutting` makes `pieces` of them,
as finely as `fineness` asks, in the order of a `route`. `quadrature` gives each piece weighted points, and
`integration` holds all that for a whole series. `means` evaluates one step, and `sums` adds it up.
All this is done on the polygons' own map, where their edges are straight; only points are ever reprojected.
"""
