"""Marking functions for compilation, and calling them once they are compiled."""

import logging
import struct
import threading
from collections.abc import Callable
from functools import cache, wraps
from typing import Any, ParamSpec, TypeVar

import numpy as np

from shepgrid.core.jit import machine_code

Function = TypeVar("Function", bound=Callable[..., Any])
Parameters = ParamSpec("Parameters")

log = logging.getLogger(__name__)

HELPERS: dict[Callable[..., Any], bool] = {}
"""The functions that kernels may call, and whether each must be inlined."""

_loading = threading.Lock()


def helper(function: Function) -> Function:
    """Let kernels call a function. From Python it runs as written, slowly."""
    HELPERS[function] = False
    return function


def inlined(function: Function) -> Function:
    """A helper that is compiled into its callers, so that its lanes stay in registers."""
    HELPERS[function] = True
    return function


def scratch(shape: tuple[int, ...], dtype: type) -> Any:
    """`np.empty` on the stack. Keep it small, and out of loops: it lasts until the function returns."""
    return np.empty(shape, dtype)


def kernel(function: Callable[Parameters, None]) -> Callable[Parameters, None]:
    """Compile a function of numbers, C-contiguous arrays and tuples of these, for Python to call."""
    entries: dict[Any, Callable[[bytes], None]] = {}

    @wraps(function)
    def call(*arguments: Any) -> None:
        words: list[int] = []
        signature = _flatten(arguments, words)
        if signature not in entries:
            with _loading:
                if signature not in entries:
                    name = f"{function.__module__}.{function.__name__}"
                    entries[signature] = machine_code.load(name, repr(signature), lambda: _compile(function, signature))
        entries[signature](struct.pack(f"{len(words)}q", *words))

    return call  # type: ignore[return-value]


def _flatten(argument: Any, words: list[int]) -> Any:
    """Append the 64-bit words that `lowering` will read the argument from, and return a description of its type."""
    if isinstance(argument, np.ndarray):
        if not argument.flags.c_contiguous:
            raise TypeError("Kernels take C-contiguous arrays.")
        words.append(argument.ctypes.data)
        words.extend(argument.shape)
        return np.ndarray, argument.dtype, argument.ndim
    if isinstance(argument, tuple):
        return type(argument), *[_flatten(item, words) for item in argument]
    if isinstance(argument, float):
        words.extend(struct.unpack("q", struct.pack("d", argument)))
        return (float,)
    words.append(int(argument))
    return (int,)


def _compile(function: Callable[..., None], signature: Any) -> str:
    _announce()
    from shepgrid.core.jit.lowering import lower

    return lower(function, signature)


@cache
def _announce() -> None:
    log.info("Compiling for this processor. It takes some seconds, and later runs will not need to.")
