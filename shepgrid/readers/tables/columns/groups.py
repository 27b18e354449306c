"""The column of --group, which says what line, cruise or well each reading belongs to."""

import numpy as np

from shepgrid.arrays import Indices
from shepgrid.errors import ShepgridError
from shepgrid.options import ColumnKey, ReadOptions
from shepgrid.points import Points
from shepgrid.readers.table import Column, Table, factorised

# Fewer than the words for a missing value, among which are good labels such as M.
_BLANK = {"", "na", "nan", "n/a", "#n/a", "null"}


def is_blank_label(label: str) -> bool:
    return label.strip().lower() in _BLANK


def group_column(table: Table, options: ReadOptions) -> Column | None:
    return None if options.group is None else table.find(options.group, "--group")


def holder_of(key: ColumnKey | None, first: Table, second: Table) -> Table | None:
    """Which of a table and its station list has the column. A number counts in the first."""
    if key is None:
        return None
    for table in (first, second):
        if table.has(key):
            return table
    if str(key).strip().isdecimal():
        return first
    raise ShepgridError(
        f"Neither {first.source} ({first.names()}) nor {second.source} ({second.names()}) has a column {key!r}. "
        "Give --group one of these."
    )


def read_groups(table: Table, options: ReadOptions) -> Indices | None:
    """The rank of each row's label among the column's labels, or -1 if it is blank."""
    if (column := group_column(table, options)) is None:
        return None
    cells, codes = factorised(column.text())
    labels = [cell.strip() for cell in cells]
    ranks = {label: rank for rank, label in enumerate(sorted({each for each in labels if not is_blank_label(each)}))}
    return np.array([ranks.get(label, -1) for label in labels], np.int64)[codes]


def check_labelled(points: Points, options: ReadOptions) -> None:
    if points.groups is not None and (blank := points.groups < 0).any():
        raise ShepgridError(
            f"{points.source}: the label for --group {options.group} is blank or NA ({points.name_rows(blank)}). "
            "Give each a label, or remove them."
        )
