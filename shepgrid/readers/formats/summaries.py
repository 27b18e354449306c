"""Telling a last row that sums the table up from a station that is named Media, Max or Somme."""

import re
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from shepgrid.readers.cells.numbers import parse_number

SUMMARY = re.compile(
    r"\W*(grand )?(totals?|totale?|sum(me)?|somme|suma|gesamt|mean|average|avg|mittel(wert)?|moyenne|media(n)?|"
    r"promedio|min(imum)?|max(imum)?|count|std|sd)\W*",
    re.I,
)
ALSO_NAMES: dict[str, tuple[Callable[[Any], Any], ...]] = {
    "media": (np.mean,),
    "min": (np.min,),
    "max": (np.max,),
    "somme": (np.sum,),
    "suma": (np.sum,),
    "sd": (np.std, lambda numbers: np.std(numbers, ddof=1)),
}
"""The labels that may be a place's name, and what each would stand for otherwise."""


def sums_up(label: str, cells: Sequence[str], rows: Sequence[Sequence[str]], columns: Sequence[int], mark: str) -> bool:
    """Whether at least half of the row's numbers, and two of them, are the label's statistic of the `rows`."""
    matches = []
    for index in columns:
        if index >= len(cells) or (stated := parse_number(cells[index], mark)) is None:
            continue
        numbers = np.array([parse_number(row[index], mark) for row in rows if index < len(row)], float)
        if len(numbers := numbers[np.isfinite(numbers)]) > 1:
            rounding = 0.51 * 10.0 ** -len(cells[index].strip().partition(mark)[2]) + 1e-9 * abs(stated)
            matches.append(any(abs(statistic(numbers) - stated) <= rounding for statistic in ALSO_NAMES[label]))
    return sum(matches) >= max(len(matches) / 2, 2)
