"""Where the cache is kept: in the first of the usual places that is fit to run code from."""

import logging
import os
import sys
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

from shepgrid.core.jit.trust import ExposedError, private_folder

log = logging.getLogger(__name__)


def choose_folder(name: str) -> Path | None:
    """A private folder of this name, or None if there can be none."""
    chosen, reasons = None, []
    for place in _places():
        try:
            folder = private_folder(place / name)
            if os.access(folder, os.W_OK) or any(folder.iterdir()):
                chosen = folder
                break
        except ExposedError as error:
            reasons.append(str(error))
        except OSError:
            continue  # a home that is absent or read-only is usual in a container
    why = " and ".join(dict.fromkeys(reasons))
    if chosen is None:
        log.warning(
            "Every run must compile, because %s. Set XDG_CACHE_HOME to a folder that only you can write to.",
            why or "there is nowhere to keep the code",
        )
    elif why:
        log.warning("Compiled code is kept in %s instead, because %s.", chosen.parent, why)
    return chosen


def _places() -> Iterator[Path]:
    for variable in ("NUMBA_CACHE_DIR", "XDG_CACHE_HOME"):
        if root := os.environ.get(variable):
            yield Path(root, "shepgrid")
    with suppress(RuntimeError):
        yield Path.home() / ".cache" / "shepgrid"
    from tempfile import gettempdir

    with suppress(OSError):
        yield Path(gettempdir(), "shepgrid" if sys.platform == "win32" else f"shepgrid-{os.geteuid()}")
