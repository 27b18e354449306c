"""Where points lie among each other.

`duplicates` are merged, a `metric` weighs the directions, and a `kdtree` finds neighbours, `spacing` and `proximity`.
`gaps` measures the space between them, `strands` traces their lines, and `clusters` sums them up from afar.
`delaunay` and `covering` triangulate, and `resampling` reads between a raster's cells.
`remote` finds the few that lie far from all the others, and `walls` tell what a barrier hides.
"""
