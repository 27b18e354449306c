"""Remembering what depends only on the stations, since most steps of a series have the same ones as the last.

A result is looked up by the very bytes of its arguments, so a step's values are those of a run of that step alone.
"""

import threading
from collections import OrderedDict
from collections.abc import Callable, Hashable, Iterator
from functools import wraps
from typing import Any, ParamSpec, TypeVar

import numpy as np
from numpy.typing import NDArray

Parameters = ParamSpec("Parameters")
Result = TypeVar("Result")

_LARGEST_KEY = 1 << 19  # bytes, as of a few thousand stations. With more, the rest of a fit takes far longer
_ROOM = 1 << 23  # bytes
_OVERHEAD = 2000  # bytes of an entry, besides its arrays


class _Shelf:
    """The results that were used last."""

    def __init__(self) -> None:
        self._entries: OrderedDict[Hashable, tuple[Any, int]] = OrderedDict()
        self._size = 0
        self._lock = threading.Lock()

    def get(self, key: Hashable) -> Any:
        with self._lock:
            if key not in self._entries:
                return None
            self._entries.move_to_end(key)
            return self._entries[key][0]

    def put(self, key: Hashable, result: Any, size: int) -> None:
        with self._lock:
            self._size += size - self._entries.get(key, (None, 0))[1]
            self._entries[key] = result, size
            while self._size > _ROOM:
                self._size -= self._entries.popitem(last=False)[1][1]


_shelf = _Shelf()


def recalled(function: Callable[Parameters, Result]) -> Callable[Parameters, Result]:
    """For a pure function of arrays, hashable values and tuples of these. Its result's arrays become read-only."""

    @wraps(function)
    def call(*arguments: Any) -> Any:
        size = sum(array.nbytes for array in _arrays(arguments))
        if size > _LARGEST_KEY:
            return function(*arguments)  # type: ignore[call-arg]
        key = function, _key(arguments)
        if (result := _shelf.get(key)) is None:
            result = function(*arguments)  # type: ignore[call-arg]
            for array in _arrays(result):
                array.flags.writeable = False
                size += array.nbytes
            _shelf.put(key, result, size + _OVERHEAD)
        return result

    return call  # type: ignore[return-value]


def _arrays(value: Any) -> Iterator[NDArray[Any]]:
    if isinstance(value, np.ndarray):
        yield value
    elif isinstance(value, tuple):
        for item in value:
            yield from _arrays(item)


def _key(value: Any) -> Hashable:
    if isinstance(value, np.ndarray):
        return value.dtype, value.shape, value.tobytes()
    return tuple(map(_key, value)) if isinstance(value, tuple) else value
