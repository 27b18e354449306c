"""Kernels: Python functions that numba compiles once, and that later runs load as machine code.

Importing numba and opening its own cache takes longer than most runs take to compute, so only `lowering` imports it,
and only when something must be compiled. Kernels release the GIL, so plain threads run them side by side. They allocate
nothing on the heap, raise nothing and return nothing: results go into the arrays that they are given.

Kernels are written with `marks` and `lanes`. A call then passes through, in order:

1. `kernels`, which turns the arguments into words and a signature;
2. `machine_code`, which looks for that signature's code in the cache. That is keyed by what `toolchain` finds, and
   lies in the first `location` that we can `trust`;
3. `lowering`, only if it is not there, which has numba's `front_end` turn the kernel into LLVM IR;
4. `native`, which has llvmlite turn IR into machine code, and machine code into a function.

Whatever goes wrong from the second step on, `failure` words for the user.
"""

from shepgrid.core.jit.kernels import kernel
from shepgrid.core.jit.marks import helper, inlined, scratch

__all__ = ["helper", "inlined", "kernel", "scratch"]
