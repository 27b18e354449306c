"""An output appears whole or not at all."""

import os
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from shepgrid.errors import ShepgridError, UsageError
from shepgrid.paths import FilePath
from shepgrid.temporary import temporary_folder


def check_destination(path: FilePath, inputs: Iterable[FilePath], overwrite: bool = True) -> None:
    """Refuse, before any work, an output that cannot or must not be written."""
    output = Path(path)
    if not output.resolve().parent.is_dir():
        raise ShepgridError(f"Cannot write {path}: its folder does not exist. Create it first.")
    if not output.exists():
        return
    if not output.is_file():
        raise ShepgridError(f"Cannot write {path}: it is not a regular file. Choose another name.")
    for source in inputs:
        with suppress(OSError):
            if os.path.samestat(output.stat(), os.fstat(0) if source == "-" else Path(source).stat()):
                raise UsageError(f"The output {path} is the input {source}. Choose another name.")
    if not overwrite:
        raise ShepgridError(f"{path} exists. Choose another name, or drop --no-overwrite.")


@contextmanager
def replacing(path: FilePath) -> Iterator[Path]:
    """Yield a temporary path, which takes the place of `path` if the block succeeds."""
    output = Path(path).resolve()
    try:
        with temporary_folder(output.parent) as folder:
            yield folder / "part"
            (folder / "part").replace(output)
        # GDAL would go on showing the old file's statistics and overviews.
        for sidecar in (".aux.xml", ".ovr"):
            output.with_name(output.name + sidecar).unlink(missing_ok=True)
    except OSError as error:
        cause = error.strerror or error.__cause__ or error
        raise ShepgridError(f"Cannot write {path}: {cause}. Check the free space and the permissions.") from None
