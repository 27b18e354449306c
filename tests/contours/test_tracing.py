"""Tiles leave no trace in the lines."""

from collections import Counter
from io import BytesIO
from itertools import pairwise

import numpy as np
import pytest
from contourpy import contour_generator

from shepgrid.contours.batches import Spool
from shepgrid.contours.tracing import blocks, trace


def segments(lines):
    pairs = (pairwise(map(tuple, line.round(9).tolist())) for line in lines)
    return Counter(pair for each in pairs for pair in each if pair[0] != pair[1])


def tiled(cells, level, monkeypatch):
    monkeypatch.setattr("shepgrid.contours.tracing.TILE", 7)
    monkeypatch.setattr("shepgrid.contours.tracing._WIDEST", 21)
    batches = trace(cells.__getitem__, blocks(cells.shape), {level: level}, np.inf, Spool(BytesIO()))
    return [line for lines in batches for _, line in lines.each()]


def whole(cells, level):
    return contour_generator(z=np.ma.masked_invalid(cells), line_type="Separate").lines(level)


@pytest.mark.parametrize("shape", [(50, 64), (8, 22), (2, 60), (9, 2)])
@pytest.mark.parametrize("voids", [0, 0.05])
def test_the_lines_are_those_of_the_whole_grid(shape, voids, monkeypatch):
    random = np.random.default_rng(0)
    cells = np.where(random.random(shape) < voids, np.nan, random.normal(size=shape))
    found, expected = tiled(cells, 0.1, monkeypatch), whole(cells, 0.1)
    assert sorted(sorted(segments([line])) for line in found) == sorted(sorted(segments([line])) for line in expected)


@pytest.mark.parametrize("seed", range(2))
def test_lines_through_centres_end_only_at_the_edge(seed, monkeypatch):
    cells = np.random.default_rng(seed).integers(0, 3, (40, 50)).astype(float)
    found = tiled(cells, 1.0, monkeypatch)
    assert segments(found) == segments(whole(cells, 1.0))
    for line in found:
        ends = line[[0, -1]]
        assert (ends[0] == ends[1]).all() or ((ends == 0) | (ends == [49, 39])).any(axis=1).all()
