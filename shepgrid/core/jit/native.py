"""From LLVM IR to this processor's code, and from that to a function in this process.

llvmlite is imported late, so that a command which runs no kernel does not wait for it.
"""

import ctypes
import sys
from collections.abc import Callable
from typing import Any

ENTRY = "shepgrid_kernel"

_engines: list[Any] = []  # each owns the memory of one kernel's code


def processor() -> tuple[str, str]:
    """Its name and its features."""
    import llvmlite.binding as llvm

    try:
        return llvm.get_host_cpu_name(), llvm.get_host_cpu_features().flatten()
    except RuntimeError:
        return llvm.get_host_cpu_name(), ""


def target_machine(tuned: bool = True) -> Any:
    """One that is not tuned to this processor is quicker to make, and serves for linking."""
    import llvmlite.binding as llvm

    llvm.initialize_native_target()
    llvm.initialize_native_asmprinter()
    target = llvm.Target.from_triple(llvm.get_process_triple())
    relocation = "static" if target.name.startswith("x86") else "default"
    name, features = processor() if tuned else ("", "")
    return target.create_target_machine(name, features, opt=2, reloc=relocation, codemodel="jitdefault", jit=True)


def assemble(ir: str) -> bytes:
    import llvmlite.binding as llvm

    return target_machine().emit_object(llvm.parse_assembly(ir))


def stands_alone(ir: str) -> bool:
    """Whether the code calls only the C library. Under numba's debugging settings it needs numba in the process."""
    import llvmlite.binding as llvm

    c_library = ctypes.CDLL("ucrtbase" if sys.platform == "win32" else None)
    module = llvm.parse_assembly(ir)
    needed = [function.name for function in module.functions if function.is_declaration]
    return all(name.startswith("llvm.") or hasattr(c_library, name) for name in needed)


def link(code: bytes) -> Callable[[bytes], None]:
    import llvmlite.binding as llvm

    blank = llvm.parse_assembly("")
    engine = llvm.create_mcjit_compiler(blank, target_machine(tuned=False))
    engine.remove_module(blank)  # an engine needs one to start, but would take a millisecond to compile it
    engine.add_object_file(llvm.ObjectFileRef.from_data(code))
    engine.finalize_object()
    if not (address := engine.get_function_address(ENTRY)):
        raise LookupError("the code has no entry point")  # calling it would end the process without a word
    _engines.append(engine)
    return ctypes.CFUNCTYPE(None, ctypes.c_char_p)(address)
