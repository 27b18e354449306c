"""From files to points and rasters. Readers know nothing of methods.

`formats` turns a file into a `table`, and `tables` turns that into points. Both read text with `cells`.
`lines` adds points along lines. `rasters` reads gridded files.
"""
