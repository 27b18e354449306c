"""Handing memory back to the system."""

import ctypes
import sys


def release_freed_memory() -> None:
    """glibc keeps the blocks that reading has freed, and the fit's large arrays would come on top of them."""
    if sys.platform == "linux" and (trim := getattr(ctypes.CDLL(None), "malloc_trim", None)):
        trim(0)
