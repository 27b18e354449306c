"""Files of shapes. `reader` leaves KML and GPX to `markup`, DXF to `cad`, Parquet to `parquet`, the rest to GDAL."""

from shepgrid.readers.formats.vector.reader import read, read_features

__all__ = ["read", "read_features"]
