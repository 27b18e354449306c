"""Tables in text files.

`reader` takes off the heads that `dialects` knows, learns the layout from `head`, and splits the lines with
`delimiters`, or if many with `bulk`. `streaming` gives a large, regular table a block at a time.
`comments` tells comments from rows. `fixed_width` and `short_rows` serve when rows differ in their number of fields.
`ghcn` reads NOAA's fixed layouts, and `others` names the files that are no tables.
`geosoft` and `station_list` read what stands between the rows and above them.
"""

from shepgrid.readers.formats.text.reader import read, read_position, read_station_list
from shepgrid.readers.formats.text.streaming import blocks, has_too_many_lines, is_large

__all__ = ["blocks", "has_too_many_lines", "is_large", "read", "read_position", "read_station_list"]
