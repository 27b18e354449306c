"""Several files, or a folder, as one table.

`listing` says which files those are, and `parts` reads each. `alignment` gives a part the columns, units and CRS of
those before it, and `stacking` joins them. `file_names` finds the ids and dates that only the files' names give.
"""
