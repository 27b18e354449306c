"""From files to points and rasters. Readers know nothing of methods.

`formats` turns a file into a `table`, and `tables` turns that into points. Both read text with `cells`.
`lines` adds points along lines. `rasters` reads gridded files. `outlines` reads lines to draw, and `barriers` those
that shape a surface, which `placing` takes to the points' map.
"""
