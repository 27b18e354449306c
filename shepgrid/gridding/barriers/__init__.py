"""--barrier and --breakline, between the readers and the core.

`partition` reads the lines onto the points' `plane`, and leaves out the `stations` that are on a barrier or on land.
`breaklines` finds their contradictions, and `known` gives their vertices all that a station has. `compartments` counts
those that will be empty. What a fit needs of all this is in `gridding.lines`.
"""
