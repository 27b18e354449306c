"""The one line that a user gets when numba or llvmlite fails."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager

from shepgrid.core.jit.toolchain import version
from shepgrid.errors import ShepgridError

log = logging.getLogger(__name__)

WORKING = {"numba": ">=0.62,<0.69", "llvmlite": ">=0.45,<0.51"}
"""As in pyproject.toml, which is not installed."""


@contextmanager
def explained() -> Iterator[None]:
    """Internals that have changed may raise anything, so anything is caught."""
    try:
        yield
    except (ShepgridError, MemoryError):
        raise
    except Exception as error:
        log.debug("The compiler failed.", exc_info=True)
        cause = " ".join(f"{type(error).__name__}: {error}".split())[:200]
        found = " and ".join(f"{name} {number}" if (number := version(name)) else f"no {name}" for name in WORKING)
        working = " and ".join(name + versions for name, versions in WORKING.items())
        raise ShepgridError(
            f"Cannot compile or load the kernels with {found} ({cause}). shepgrid works with {working}: "
            "install those, and check any NUMBA_* settings."
        ) from None
