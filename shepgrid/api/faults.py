"""The search for a network's faults."""

from __future__ import annotations

from typing import TYPE_CHECKING, Unpack

from shepgrid.api.keywords import CheckKeywords, checked
from shepgrid.api.staging import staged
from shepgrid.options.request import request_of

if TYPE_CHECKING:
    from pandas import DataFrame

    from shepgrid.api.keywords import Input


def check(source: Input, **keywords: Unpack[CheckKeywords]) -> DataFrame:
    """List a network's faults, as ``shepgrid check`` does. Each keyword is the flag of the same name.

    Returns
    -------
    pandas.DataFrame
        A row for each fault: the station's `id`, the `start` and `end` as text, the `fault`, and its evidence.

    Examples
    --------
    >>> faults = check("sample_data/stations.csv", positive=True)
    >>> list(faults)
    ['id', 'start', 'end', 'fault', 'readings', 'observed', 'expected', 'evidence']
    """
    import pandas as pd

    from shepgrid.commands.check import check_network

    with staged({"source": source, **checked("check", keywords, CheckKeywords)}) as given:
        verdict = check_network(given["source"], request_of(given))
    frame = pd.DataFrame(verdict.rows(), columns=verdict.header)
    return frame.astype({"readings": "int64", "observed": "float64", "expected": "float64"})
