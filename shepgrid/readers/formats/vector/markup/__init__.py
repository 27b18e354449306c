"""KML and GPX.

`tree` parses the XML, `kml` and `gpx` list its features, and `reader` makes a table and shapes of one layer of them.
GDAL is not used: what it reads of KML depends on how it was built, and it may follow links.
"""

from shepgrid.readers.formats.vector.markup.reader import read_markup

__all__ = ["read_markup"]
