"""Two things in one column of values, such as two analytes or two horizons, found by how the rows behave.

The labels of two things meet again at place after place, and their values disagree there by much, compared with how
each varies over the map. A sample's id never meets the same other id twice, and two laboratories agree.
"""

from collections.abc import Collection, Iterator, Sequence
from itertools import combinations
from typing import NamedTuple

import numpy as np

from shepgrid.arrays import Flags, Floats, Indices
from shepgrid.errors import listed
from shepgrid.options import ReadOptions
from shepgrid.points import Mixture, Points
from shepgrid.readers.cells.dates import is_date
from shepgrid.readers.cells.numbers import is_missing
from shepgrid.readers.table import Column, Table, factorised, text_of
from shepgrid.readers.tables.columns.numeric import holds_numbers
from shepgrid.readers.tables.qualifiers.codes import CASED, is_chosen, where_flag
from shepgrid.readers.tables.qualifiers.labels import label_columns
from shepgrid.readers.tables.several.file_names import NAME_WORD

_MOST_ROWS = 10_000
_MOST_LABELS = 12
"""Only the commonest are compared."""
_STRIPS = 4096
_LEAST_SHARE = 0.1
"""Of the rows, that share their place with another label. A few stations that were read again are no second thing."""
_WELL_WIDTH = 0.25
"""The most that a well's rows lie apart, over the spacing of the wells."""
_NEARLY_ALL = 0.8


class _Rule(NamedTuple):
    meetings: int
    """The least number of times that two labels meet."""
    order: float
    """The least share of those in which the same label is the greater."""
    gap: float
    """The least typical difference, over the spread of one label's values."""


# The more evidence there is, the smaller a difference counts. The last is for values that have nothing in common.
_RULES = _Rule(2, 1.0, 2.0), _Rule(5, 0.8, 1.0), _Rule(6, 0.95, 0.25), _Rule(20, 0.0, 0.75)
_ANY_GAP = _Rule(2, 0.0, 0.0)
"""For a column whose name says as much, such as "formation": two horizons may lie close."""


class _Labels(NamedTuple):
    column: Column
    names: list[str]
    codes: Indices
    """-1 for a blank."""


def find_mixture(table: Table, points: Points, usable: Flags, options: ReadOptions) -> Mixture | None:
    """`points` has a reading for each of the table's rows, or those over and over if the table is wide."""
    used = {points.quantity.name, *(axis.name for axis in points.axes)}
    columns = [column for column in table.columns if column.name not in used and may_label(column)]
    if table.lines is not None or not any(map(_repeats, columns)):
        return None
    sample = _sample(points, usable)
    points, rows = points.take(sample), sample % len(table)
    labels = [_labels(column, rows) for column in columns]
    labels = [each for each in labels if 1 < len(each.names) < len(rows) and not _are_dates(each.names[:5])]
    if not labels:
        return None
    # What is known to tell rows apart cannot be held against another column.
    known = [
        _labels(column, rows).codes
        for column in table.columns
        if is_chosen(table, column, options)
        or column.name == points.unused_depth
        or (column.role == "time" and options.time == "none")
    ]
    known += [*points.coordinates.T[2:], *([] if points.steps is None else [points.steps])]
    named = label_columns(table)
    for well, sites in _sites(points.coordinates[:, :2], labels):
        groups = _combined([sites, *known])
        for each in labels:
            # A well passes each horizon once. A district, whose rows huddle too, has many rows of each kind.
            if well is not None and _combined([groups, each.codes]).max() + 1 < _NEARLY_ALL * len(rows):
                continue
            rules = (_ANY_GAP,) if each.column in named else _RULES
            if (gap := _disagreement(points.values, sites, groups, each.codes, rules)) is not None:
                is_flat = points.dims == 2 and well is None and each.column.name != NAME_WORD
                levels = _levels(table, rows, groups, used) if is_flat else []
                return _described(points, each, well, gap, levels)
    return None


def may_label(column: Column) -> bool:
    if column.role in ("id", "name"):
        return True
    if column.role not in (None, "flag") or not column.is_text:
        return False
    is_padded = any(len(cell) > 2 and cell[0] == "0" and cell.isdecimal() for cell in column.cells[:20])
    return is_padded or not holds_numbers(column)


def _repeats(column: Column) -> bool:
    cells = column.cells[:: len(column.cells) // _MOST_ROWS + 1].tolist()
    return len(set(cells)) < len(cells)


def _are_dates(names: Sequence[str]) -> bool:
    return all(len(name) > 6 and is_date(name) for name in names)  # well 1001 is no year


def _sample(points: Points, usable: Flags) -> Indices:
    """Of a large table, some whole steps and then some strips of the map, so that rows which meet stay together."""
    rows = np.flatnonzero(usable)
    if len(rows) > _MOST_ROWS and points.steps is not None:
        rows = rows[_some_of(points.steps[rows])]
    if len(rows) > 2 * _MOST_ROWS:
        halves = points.coordinates[rows, 0] / 2  # whose range cannot overflow
        rows = rows[_some_of(((halves - halves.min()) / (np.ptp(halves) or 1) * _STRIPS).astype(np.int64))]
    return rows


def _some_of(batches: Indices) -> Flags:
    sizes = np.bincount(batches)
    filled = np.flatnonzero(sizes)
    is_kept = np.zeros(len(sizes), bool)
    is_kept[filled[:: min(len(batches) // _MOST_ROWS, len(filled) // 3 + 1)]] = True
    return is_kept[batches]


def _labels(column: Column, rows: Indices) -> _Labels:
    cells, codes = factorised(column.cells[rows])
    texts = [text_of(cell).strip() for cell in cells]
    keys = [text if text in CASED else text.casefold() for text in texts]
    names = {key: text for key, text in zip(keys, texts, strict=True) if text == "Na" or not is_missing(text)}
    numbers = {key: number for number, key in enumerate(names)}
    return _Labels(column, list(names.values()), np.array([numbers.get(key, -1) for key in keys], np.int64)[codes])


def _combined(parts: Sequence[Floats | Indices]) -> Indices:
    """A number for each distinct combination."""
    numbers = np.zeros(len(parts[0]), np.int64)
    for part in parts:
        distinct, codes = np.unique(part, return_inverse=True)
        numbers = np.unique(numbers * len(distinct) + codes, return_inverse=True)[1]
    return numbers


def _sites(places: Floats, labels: Sequence[_Labels]) -> Iterator[tuple[Column | None, Indices]]:
    """Each row's place; then its well, by any column whose rows huddle together as a slanting well's do."""
    yield None, _combined(list(places.T))
    if places.shape[1] < 2:
        return
    for column, names, codes in labels:
        if (codes >= 0).mean() < 0.5:
            continue
        low, high = np.full((len(names), 2), np.inf), np.full((len(names), 2), -np.inf)
        np.minimum.at(low, codes[codes >= 0], places[codes >= 0] / 2)
        np.maximum.at(high, codes[codes >= 0], places[codes >= 0] / 2)
        widths, spacing = (high - low).max(axis=1), np.ptp(places / 2, axis=0).max() / len(names) ** 0.5
        sizes = np.bincount(codes[codes >= 0])
        is_huddled = (sizes > 1) & (widths < _WELL_WIDTH * spacing)
        if widths.any() and sizes[is_huddled].sum() > _NEARLY_ALL * sizes[sizes > 1].sum():
            # A row with no well is one of its own.
            yield column, np.where(codes >= 0, codes, len(names) + np.arange(len(codes)))


def _disagreement(
    values: Floats, sites: Indices, groups: Indices, codes: Indices, rules: Sequence[_Rule]
) -> float | None:
    """The typical difference between two of the labels, if they stand for two things."""
    labelled = codes >= 0
    values, sites, groups, codes = values[labelled], sites[labelled], groups[labelled], codes[labelled]
    one_each = np.empty(groups.max() + 1, np.int64)
    one_each[groups] = codes
    is_mixed = np.bincount(groups, codes != one_each[groups])[groups] > 0
    if is_mixed.sum() < _LEAST_SHARE * len(labelled):
        return None
    site_of = np.empty_like(one_each)
    site_of[groups] = sites
    means = []
    for code in np.argsort(-np.bincount(codes[is_mixed]), kind="stable")[:_MOST_LABELS]:
        sums, counts = (np.bincount(groups, np.where(codes == code, each, 0)) for each in (values, 1))
        means.append(np.where(counts > 0, sums / np.maximum(counts, 1), np.nan))
    for one, other in combinations(means, 2):
        meet = ~np.isnan(one) & ~np.isnan(other)
        own = one[~np.isnan(one)], other[~np.isnan(other)]
        # Survey lines meet only where they cross, and two gauges on one mast only there.
        if 4 * meet.sum() < min(map(len, own)) or len(np.unique(site_of[meet])) < 2:
            continue
        differences = one[meet] - other[meet]
        gap, order = float(np.median(np.abs(differences))), max(np.mean(differences > 0), np.mean(differences < 0))
        spread = min(filter(None, map(_spread, own)), default=0.1 * np.abs(own[0]).max())
        if any(meet.sum() >= rule.meetings and order >= rule.order and gap > rule.gap * spread for rule in rules):
            return gap
    return None


def _spread(values: Floats) -> float:
    """The standard deviation if they are normal, but less swayed by a few large ones."""
    return 1.25 * float(np.mean(np.abs(values - np.median(values))))


def _levels(table: Table, rows: Indices, groups: Indices, used: Collection[str]) -> list[str]:
    """The columns that could be depths: their numbers differ at each place, and come again at other places."""
    apart = {}
    for column in table.columns:
        if column.role in (None, "z", "depth") and column.name not in used and holds_numbers(column):
            _, numbers, codes = _labels(column, rows)
            if 2 * len(numbers) <= len(rows):
                apart[column.name] = _combined([groups, codes]).max() + 1
    most = max([_NEARLY_ALL * len(rows), *apart.values()])
    return [name for name, count in apart.items() if count == most]


def _described(points: Points, labels: _Labels, well: Column | None, gap: float, levels: Sequence[str]) -> Mixture:
    by = f"its column {labels.column.name!r}"
    advice = (
        f"Choose as in {where_flag(labels.column, labels.names[0])}, "
        f"or to keep them together, give --where once for each{' or --duplicates mean' * (well is None)}."
    )
    if labels.column.name == NAME_WORD:
        by, advice = NAME_WORD, "Give only the files of one" + ", or --duplicates mean" * (well is None) + "."
    if levels:
        advice += f" If {'one of ' * (len(levels) > 1)}{listed(levels)} is a depth, give it to --z."
    return Mixture(
        f"{points.source} has several things in {points.quantity.name!r}, by {by}: "
        f"{listed(labels.names, most=12)}. Rows {'at one place' if well is None else f'of one {well.name!r}'} "
        f"typically differ by {gap:.4g}.",
        advice,
        is_at_one_place=well is None,
    )
