"""How kernels are compiled and cached.

Kernels release the GIL, so plain threads run them side by side. They allocate nothing on the heap: numba's reference
counts are atomic, and threads that share arrays would spend their time contending for them.
"""

import hashlib
import os
from collections.abc import Callable
from functools import reduce
from pathlib import Path
from typing import Any, TypeVar

import numba
from numba.core import cgutils
from numba.extending import intrinsic

Function = TypeVar("Function", bound=Callable[..., Any])

_FLAGS = {"error_model": "numpy", "fastmath": {"contract"}, "_nrt": False, "no_cfunc_wrapper": True}


def _cache_folder() -> str:
    # numba notices a change to a kernel's own file but not to the files that it calls, so the folder names them all.
    digest = hashlib.sha256()
    for source in sorted(Path(__file__).parent.glob("*.py")):
        digest.update(source.read_bytes())
    root = os.environ.get("NUMBA_CACHE_DIR") or os.environ.get("XDG_CACHE_HOME") or Path("~/.cache").expanduser()
    return str(Path(root, "shepgrid", digest.hexdigest()[:16]))


_CACHE_FOLDER = _cache_folder()


def kernel(function: Function) -> Function:
    """Compile a function that Python calls."""
    users_folder, numba.config.CACHE_DIR = numba.config.CACHE_DIR, _CACHE_FOLDER
    try:
        return numba.njit(cache=True, nogil=True, **_FLAGS)(function)
    except RuntimeError:  # nowhere to write the cache
        return numba.njit(nogil=True, **_FLAGS)(function)
    finally:
        numba.config.CACHE_DIR = users_folder


def helper(function: Function) -> Function:
    """Compile a function that only kernels call."""
    return numba.njit(no_cpython_wrapper=True, **_FLAGS)(function)


def inlined(function: Function) -> Function:
    """Compile a helper into its callers, so that their loops can use vector instructions."""
    return numba.njit(no_cpython_wrapper=True, forceinline=True, **_FLAGS)(function)


def _on_stack(_: Any, shape: Any, dtype: Any) -> Any:
    array_type = numba.types.Array(dtype.dtype, len(shape), "C")

    def generate(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
        sides = cgutils.unpack_tuple(builder, arguments[0])
        item = context.get_data_type(dtype.dtype)
        strides = [context.get_constant(numba.intp, context.get_abi_sizeof(item))]
        for side in sides[:0:-1]:
            strides.insert(0, builder.mul(strides[0], side))
        memory = builder.alloca(item, size=reduce(builder.mul, sides))
        memory.align = 64
        array = context.make_array(array_type)(context, builder)
        context.populate_array(array, data=memory, shape=sides, strides=strides, itemsize=strides[-1], meminfo=None)
        return array._getvalue()

    return array_type(numba.types.UniTuple(numba.intp, len(shape)), dtype), generate


scratch: Callable[[tuple[int, ...], type], Any] = intrinsic(_on_stack)
"""`np.empty(shape, dtype)` on the stack. Keep it small, and out of loops: it lasts until the function returns."""
