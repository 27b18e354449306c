"""A file to a table.

`detection` unpacks `archives`, and picks the reader by the file's first bytes: `text`, `workbook`, `netcdf`, `lidar` or
`vector`. Text is decoded by `encodings`, and `structure` finds the table among the rows of a text file or a sheet.
`summaries` tells its totals from its stations, and `odv` completes Ocean Data View's casts. `stated_crs` judges a
vector file's CRS, and `shapes` makes rows of the vertices of points and lines. `dataframe` serves Python, and
`polygons` and `repair` serve masks and means. `foreign` names the files that none of these reads.
"""
