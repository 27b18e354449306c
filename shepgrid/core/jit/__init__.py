"""Kernels: Python functions that numba compiles once, and that later runs load as machine code.

Importing numba and opening its own cache takes longer than most runs take to compute, so only `lowering` imports it,
and only when something must be compiled. Kernels release the GIL, so plain threads run them side by side. They allocate
nothing on the heap, raise nothing and return nothing: results go into the arrays that they are given.
"""

from shepgrid.core.jit.kernels import helper, inlined, kernel, scratch

__all__ = ["helper", "inlined", "kernel", "scratch"]
