"""What a series reuses must change no value."""

import numpy as np
import pytest

from shepgrid import Interpolator
from shepgrid.core import recall
from shepgrid.core.recall import recalled


def counting():
    calls = []

    @recalled
    def doubled(parts):
        calls.append(parts)
        return (2 * parts[0],)

    return doubled, calls


def test_only_the_very_same_arguments_are_recalled():
    doubled, calls = counting()
    numbers = np.arange(6.0)
    first = doubled((numbers, 1))
    assert doubled((numbers.copy(), 1)) is first
    for other in [(numbers, 2), (numbers.reshape(2, 3), 1), (numbers.view(np.int64), 1), (np.nextafter(numbers, 9), 1)]:
        np.testing.assert_array_equal(doubled(other)[0], 2 * other[0], strict=True)
    assert len(calls) == 5
    with pytest.raises(ValueError, match="read-only"):
        first[0][0] = 1


def test_the_least_recently_used_makes_room(monkeypatch):
    monkeypatch.setattr(recall, "_ROOM", 40_000)
    doubled, calls = counting()
    for level in (1, 2, 1, 3, 1, 2):  # there is room for two
        doubled((np.full(1000, float(level)),))
    assert [parts[0][0] for parts in calls] == [1, 2, 3, 2]


def test_a_step_after_others_is_the_step_alone(monkeypatch):
    random = np.random.default_rng(0)
    stations, cells = random.uniform(0, 1, (80, 2)), random.uniform(0, 1, (200, 2))
    steps = [np.maximum(np.sin(k * stations[:, 0]) + random.normal(0, 0.3, 80), 0) for k in (3, 7, 3, 20)]
    in_turn = [Interpolator(stations, rain, positive=True)(cells) for rain in steps]
    monkeypatch.setattr(recall, "_LARGEST_KEY", -1)
    np.testing.assert_array_equal(in_turn, [Interpolator(stations, rain, positive=True)(cells) for rain in steps])
