"""The cache of compiled kernels."""

import hashlib
import logging
import os
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import cache
from pathlib import Path

from shepgrid.core.jit.failure import explained
from shepgrid.core.jit.location import choose_folder
from shepgrid.core.jit.native import assemble, link, processor, stands_alone
from shepgrid.core.jit.toolchain import settings, version
from shepgrid.core.jit.trust import open_private, read_private, write_private

log = logging.getLogger(__name__)


@explained()
def load(name: str, signature: str, lower: Callable[[], str]) -> Callable[[bytes], None]:
    """A kernel's entry point. `lower` gives its LLVM IR, and is called only if the cache lacks it."""
    folder = cache_folder()
    if folder is None:
        code = assemble(lower())
    else:
        path = folder / f"{name}-{hashlib.sha256(signature.encode()).hexdigest()[:8]}.o"
        code = _read(path) or _compile_once(path, lower)
    return link(code)


@cache
def _announce() -> None:
    log.info("Compiling for this processor. It takes some seconds, and later runs will not need to.")


@explained()
def cache_folder() -> Path | None:
    """A folder for these sources, tools and settings on this processor, or None if no place is fit."""
    return _folder_under(repr(settings()))  # numba reads its settings afresh for each kernel, so we do too


@cache
def _folder_under(numbas_settings: str) -> Path | None:
    tools = version("numba"), version("llvmlite"), sys.implementation.cache_tag  # numba starts from the bytecode
    digest = hashlib.sha256(repr((tools, numbas_settings, sys.platform, processor())).encode())
    for source in sorted(Path(__file__).parents[1].rglob("*.py")):
        digest.update(source.read_bytes())
    return choose_folder(digest.hexdigest()[:16])


def _read(path: Path) -> bytes | None:
    """A cached kernel, unless it is absent, is open to others, or fails the checksum that it starts with."""
    with suppress(OSError):
        content = read_private(path)
        if hashlib.sha256(content[32:]).digest() == content[:32]:
            return content[32:]
    return None


def _compile_once(path: Path, lower: Callable[[], str]) -> bytes:
    _announce()
    with _turn(path.with_suffix(".lock")):
        if code := _read(path):
            return code
        ir = lower()
        code = assemble(ir)
        if stands_alone(ir):
            with suppress(OSError):  # a file cut short fails its checksum
                write_private(path, hashlib.sha256(code).digest() + code)
        return code


@contextmanager
def _turn(lock: Path) -> Iterator[None]:
    """Of many processes that start at once, let one compile while the others wait for its result."""
    descriptor = None
    with suppress(OSError, ImportError):
        import fcntl

        descriptor = open_private(lock, os.O_CREAT | os.O_WRONLY)
        fcntl.flock(descriptor, fcntl.LOCK_EX)
    try:
        yield
    finally:
        if descriptor is not None:
            os.close(descriptor)
