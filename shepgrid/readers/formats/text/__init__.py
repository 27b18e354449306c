"""Tables in text files.

`reader` takes off the heads that `dialects` knows, and splits the lines with `delimiters`, or if many with `bulk`.
"""

from shepgrid.readers.formats.text.reader import read

__all__ = ["read"]
