"""pandas DataFrames."""

from typing import Any

import numpy as np

from shepgrid.readers.table import Column, Table


def read_frame(frame: Any) -> Table:
    columns = []
    for name, series in frame.items():
        if series.dtype.kind in "iuf":
            cells = series.to_numpy(dtype=np.float64, na_value=np.nan)
        else:
            cells = np.where(series.isna(), "", series.astype(str).to_numpy(dtype=object))
        columns.append(Column(str(name), cells))
    return Table("the DataFrame", columns, np.arange(1, len(frame) + 1))
