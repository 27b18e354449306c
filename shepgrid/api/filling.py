"""Filling the gaps in a series."""

from __future__ import annotations

from typing import TYPE_CHECKING, Unpack

import numpy as np

from shepgrid.api.keywords import SurfaceKeywords as FillKeywords
from shepgrid.api.keywords import checked
from shepgrid.api.staging import staged
from shepgrid.api.tables import parsed_times
from shepgrid.options.request import request_of

if TYPE_CHECKING:
    from pandas import DataFrame

    from shepgrid.api.keywords import Input


def fill(source: Input, **keywords: Unpack[FillKeywords]) -> DataFrame:
    """Fill the gaps in each station's record, as ``shepgrid fill`` does. Each keyword is the flag of the same name.

    Returns
    -------
    pandas.DataFrame
        A row for each step and station: the id, coordinates, time and values, and `filled`, which is 0 or 1.
        ``attrs["summary"]`` has what ``--json`` prints, with each station's error.

    Examples
    --------
    >>> import pandas as pd
    >>> gauges = pd.DataFrame({"id": ["a", "b", "a"], "x": [0, 1, 0], "y": 0, "year": [2020, 2020, 2021], "rain": 5})
    >>> fill(gauges, value="rain", time="year")[["id", "rain", "filled"]].to_numpy().tolist()
    [['a', 5.0, 0], ['b', 5.0, 0], ['a', 5.0, 0], ['b', 5.0, 1]]
    """
    import pandas as pd

    from shepgrid.commands.fill import fill_gaps

    with staged({"source": source, **checked("fill", keywords, FillKeywords)}) as given:
        result = fill_gaps(given["source"], request_of(given), lambda items, *_: items)
    stations = pd.DataFrame(result.stations)
    frame = stations.iloc[np.tile(np.arange(len(stations)), len(result.times))].reset_index(drop=True)
    frame[result.time_name] = np.repeat(parsed_times(result.times), len(stations))
    for name, table in result.tables.items():
        frame[name] = table.ravel().astype(np.int64) if table.dtype == bool else table.ravel()
    frame.attrs["summary"] = result.summary
    return frame
