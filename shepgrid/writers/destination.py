"""An output appears whole or not at all, and a run's outputs all appear or none does."""

import os
import shutil
from collections.abc import Iterable, Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from contextvars import ContextVar
from dataclasses import dataclass, field
from pathlib import Path

from shepgrid.errors import ShepgridError, UsageError
from shepgrid.paths import FilePath
from shepgrid.system.temporary import temporary_folder, uninterrupted

_WITH_A_PRJ = ".asc", ".shp", ".bil", ".bip", ".bsq", ".flt", ".sdat"
"""The formats that keep their CRS in a .prj."""


def check_destination(path: FilePath, inputs: Iterable[FilePath], overwrite: bool = True) -> None:
    """Refuse, before any work, an output that cannot or must not be written."""
    inputs = list(inputs)
    _check_file(path, inputs, overwrite)
    if (prj := _prj_of(path)) is not None:
        check_prj_unclaimed(prj, Path(path), inputs)
        _check_file(prj, inputs, overwrite)
    # Only trying tells: permissions say nothing of a read-only mount, a quota or an access list.
    with _writing(path), temporary_folder(Path(path).resolve().parent):
        pass


def _prj_of(path: FilePath) -> Path | None:
    return Path(path).with_suffix(".prj") if Path(path).suffix.lower() == ".asc" else None


def check_prj_unclaimed(prj: Path, output: Path, inputs: list[FilePath]) -> None:
    """Replacing another file's .prj, or giving it one, would move that file on the map."""
    others = [suffix for suffix in _WITH_A_PRJ if suffix != output.suffix.lower()]
    owners = [prj.with_suffix(spelt) for suffix in others for spelt in (suffix, suffix.upper())]
    if prj.exists() and not output.exists():
        owners += [Path(each) for each in inputs if _stem(each) == _stem(prj)]
    if owner := next(filter(Path.exists, owners), None):
        raise UsageError(f"{output} would share {prj} with {owner}. Choose another name.")


def _stem(path: FilePath) -> tuple[Path, str]:
    return Path(path).parent.resolve(), Path(path).stem


def _check_file(path: FilePath, inputs: list[FilePath], overwrite: bool) -> None:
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


@dataclass
class _Batch:
    """Outputs that take their places together."""

    folders: ExitStack
    written: list[tuple[Path, FilePath]] = field(default_factory=list)
    """Each temporary file, and the name that it is to have."""


_batch: ContextVar[_Batch | None] = ContextVar("batch", default=None)


@contextmanager
def together() -> Iterator[_Batch]:
    """The outputs that are written in the block all take their places at its end, or none does."""
    if (outer := _batch.get()) is not None:
        yield outer
        return
    with ExitStack() as folders:
        batch = _Batch(folders)
        token = _batch.set(batch)
        try:
            yield batch
        finally:
            _batch.reset(token)
        with uninterrupted():
            _put_in_place(batch.written)


@contextmanager
def replacing(path: FilePath) -> Iterator[Path]:
    """Yield a temporary path, which takes the place of `path` if the block succeeds. So does a grid's .prj.

    Any output that is written within the block goes `together` with this one.
    """
    with together() as batch, _writing(path):
        part = batch.folders.enter_context(temporary_folder(Path(path).resolve().parent)) / "part"
        yield part
        batch.written.append((part, path))


@contextmanager
def _writing(path: FilePath) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        cause = error.strerror or error.__cause__ or error
        raise ShepgridError(f"Cannot write {path}: {cause}. Check the free space and the permissions.") from None


def _put_in_place(written: Sequence[tuple[Path, FilePath]]) -> None:
    """If one of them fails, those before it are taken back."""
    if not written:
        return
    (part, path), *others = written
    output = Path(path).resolve()
    with _writing(path):
        with ExitStack() as undoing:
            if (prj := _prj_of(path)) is not None:
                undoing.enter_context(_swapped(prj, part.with_suffix(".prj")))
            if others:
                undoing.enter_context(_kept(output, part.with_name("kept")))
            part.replace(output)
            _put_in_place(others)
        # GDAL would go on showing the old file's statistics and overviews.
        for sidecar in (".aux.xml", ".ovr"):
            output.with_name(output.name + sidecar).unlink(missing_ok=True)


@contextmanager
def _kept(path: Path, spare: Path) -> Iterator[None]:
    """If the block fails, put back what was at `path`. The old file stays in view until it is replaced."""
    if path.exists():
        try:
            spare.hardlink_to(path)
        except OSError:  # the file system has no links
            shutil.copy2(path, spare)
    try:
        yield
    except BaseException:
        if spare.exists():
            spare.replace(path)
        else:
            path.unlink(missing_ok=True)
        raise


@contextmanager
def _swapped(path: Path, new: Path) -> Iterator[None]:
    """Put `new` at `path`, or nothing if there is no such file. If the block fails, put back what was there."""
    old = new.with_name("old")
    if path.exists():
        shutil.move(path, old)
    try:
        if new.exists():
            shutil.move(new, path)
        yield
    except BaseException:
        path.unlink(missing_ok=True)
        if old.exists():
            shutil.move(old, path)
        raise
