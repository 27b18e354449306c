"""numba as a front end only.

Left to itself it optimises and assembles every helper, and again within each caller. We use none of that code, and it
would be half of the time to compile. Only our own functions are treated so, since the program may use numba too.
"""

from copy import copy
from typing import Any

from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler


class _Unassembled(JITCodeLibrary):  # type: ignore[misc]
    @property
    def codegen(self) -> Any:
        """numba would write the address of a function's environment into its code, and there is none."""
        codegen = copy(self._codegen)
        codegen.set_env = lambda name, environment: None
        return codegen

    def _optimize_functions(self, module: Any) -> None:
        module.data_layout = self._codegen._data_layout

    def _optimize_final_module(self) -> None:
        """`lowering` optimises the whole kernel at once."""

    def _finalize_final_module(self) -> None:
        self._finalized = True


class FrontEnd(Compiler):  # type: ignore[misc]
    """A pipeline that ends with IR."""

    def compile_extra(self, function: Any) -> Any:
        self.state.library = _Unassembled(self.state.targetctx.codegen(), function.__qualname__)
        return super().compile_extra(function)
