"""What a kernel may call, besides `lanes` and what numba knows."""

from collections.abc import Callable
from typing import Any, TypeVar

import numpy as np

Function = TypeVar("Function", bound=Callable[..., Any])

HELPERS: dict[Callable[..., Any], bool] = {}
"""The functions that kernels may call, and whether each must be inlined."""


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
