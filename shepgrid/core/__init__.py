"""Arrays in, arrays out.

`registry` hands `nodes` to one of the `methods`, which returns a `surface`. That is evaluated on a lattice of
`positions`, or through `scattered` anywhere. Methods are made of `blending` and `geometry`, compiled by `jit`.
`recall` keeps what the steps of a series share, and `decimals` parses the numbers of a cloud.

The default method composes the statistics: a `drift` and `kriging`, within `transforms`, with the settings that
`selection` finds by `crossval`, and their `uncertainty`. `barriers` may divide the map.
"""
