"""Removing the temporary folders of a run that was killed outright, and never those of one that is still at work."""

import shutil
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

_CLAIM = "claim"


@contextmanager
def claimed(folder: Path) -> Iterator[None]:
    """Hold a lock in a temporary folder. The system lifts it however the process ends."""
    with (folder / "unlocked").open("wb") as file:
        if _lock(file.fileno()):
            (folder / "unlocked").rename(folder / _CLAIM)
        yield


def remove_leftovers(parent: Path) -> None:
    for claim in parent.glob(f".shepgrid-*/{_CLAIM}"):
        with suppress(OSError), claim.open("r+b") as file:
            if _lock(file.fileno()):
                shutil.rmtree(claim.parent, ignore_errors=True)


def _lock(descriptor: int) -> bool:
    """False if another process has it, or there are no such locks here."""
    if sys.platform == "win32":
        return False
    import fcntl

    try:
        fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except OSError:
        return False
    return True
