"""Running tasks on a dask.distributed cluster. Its machines need shepgrid, but none of the run's files."""

import logging
import time
import warnings
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import CancelledError
from contextlib import suppress
from typing import Any

from shepgrid._version import __version__
from shepgrid.core.threads import Threads
from shepgrid.errors import ShepgridError, counted
from shepgrid.gridding.fitting import Fitter
from shepgrid.gridding.model import Model
from shepgrid.gridding.running.tasks import Gridded, Layers, Result, Shared, StepTask, Task, grid_step, grid_tile
from shepgrid.gridding.targets import MapTargets

log = logging.getLogger(__name__)

_CONNECTING = 5  # seconds
_WITHOUT_WORKERS = 20  # seconds
_AHEAD = 3  # tasks in flight for each of the workers' threads


class ClusterRunner:
    def __init__(self, address: str, threads: Threads) -> None:
        try:
            import distributed
        except ImportError:
            raise ShepgridError("--scheduler needs the extra 'dask'. Run `pip install distributed`.") from None
        self._address, self._threads, self._dask = address, threads, distributed
        try:
            self._client: Any = distributed.Client(address, timeout=_CONNECTING, set_as_default=False)  # type: ignore[no-untyped-call]
        except (OSError, ValueError) as error:
            raise ShepgridError(
                f"Cannot reach a scheduler at {address} ({str(error)[:80]}). Check the address and that it is running."
            ) from None
        try:
            self._check_scheduler()
            self.worker_threads = self._check_workers()
        except BaseException:
            self.close()
            raise

    def _check_scheduler(self) -> None:
        """It unpickles each task before it hands it on."""
        try:
            version = self._client.run_on_scheduler(_installed_version)
        except ImportError:
            version = None
        if version != __version__:
            raise ShepgridError(
                f"The scheduler at {self._address} does not have shepgrid {__version__}. Install it there."
            )

    def _check_workers(self) -> int:
        self._await_workers(time.monotonic() + _CONNECTING)
        versions = self._client.run(_installed_version, on_error="return")
        if unfit := [worker for worker, version in versions.items() if version != __version__]:
            raise ShepgridError(f"The worker {unfit[0]} does not have shepgrid {__version__}. Install it there.")
        threads = sum(self._client.nthreads().values())
        log.info("Cluster: %s with %s.", counted(len(versions), "worker"), counted(threads, "thread"))
        return threads

    def _await_workers(self, deadline: float) -> None:
        while not self._client.nthreads():
            if time.monotonic() > deadline:
                raise ShepgridError(f"The scheduler at {self._address} has no workers. Start some with `dask worker`.")
            time.sleep(0.2)

    def steps(
        self, fitter: Fitter, steps: Iterable[Callable[[], StepTask]], tiles: Sequence[MapTargets], dtype: str
    ) -> Iterator[Gridded]:
        shared_fitter, shared_tiles = self._share(fitter), self._share(tiles)
        return self._map(grid_step, ((shared_fitter, _Parcel(task()), shared_tiles, dtype) for task in steps))

    def tiles(self, model: Model, tiles: Iterable[Callable[[], MapTargets]], dtype: str) -> Iterator[Layers]:
        def pack(make: Callable[[], MapTargets]) -> tuple[Any, ...]:
            targets = make()
            return _Parcel(model.around(targets)), _Parcel(targets), dtype

        return self._map(grid_tile, self._threads.map(pack, tiles))

    def each(
        self, work: Callable[[Shared, Task], Result], shared: Shared, steps: Iterable[Callable[[], Task]]
    ) -> Iterator[Result]:
        sent = self._share(shared)
        return self._map(work, ((sent, _Parcel(task())) for task in steps))

    def _share(self, content: Any) -> Any:
        """The result of a task, unlike scattered data, is made again if its worker is lost."""
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Sending large graph")  # it is sent only once
            return self._client.submit(_only_on(__version__), _Parcel.unwrap, _Parcel(content), pure=False)

    def _map(self, work: Callable[..., Any], tasks: Iterable[tuple[Any, ...]]) -> Iterator[Any]:
        pending: deque[Any] = deque()
        guarded = _only_on(__version__)
        closed = getattr(self._dask.client, "ClosedClientError", OSError)  # older versions of dask lack it
        try:
            for arguments in tasks:
                pending.append(self._client.submit(guarded, _run, work, *arguments, pure=False))
                if len(pending) > _AHEAD * self.worker_threads:
                    yield self._result(pending.popleft())
            while pending:
                yield self._result(pending.popleft())
        except (OSError, CancelledError, self._dask.KilledWorker, closed) as error:
            raise ShepgridError(f"The cluster at {self._address} failed ({str(error)[:120]}). See its logs.") from None

    def _result(self, future: Any) -> Any:
        while True:
            with suppress(TimeoutError):
                return future.result(timeout=2)
            self._await_workers(time.monotonic() + _WITHOUT_WORKERS)

    def close(self) -> None:
        with suppress(OSError):
            self._client.close(timeout=2)


class _Parcel:
    """dask would search through tuples and dataclasses for futures, and rebuild them."""

    def __init__(self, content: Any) -> None:
        self._content = content

    def unwrap(self) -> Any:
        return self._content


def _run(work: Callable[..., Any], *arguments: Any) -> Any:
    return work(*(argument.unwrap() if isinstance(argument, _Parcel) else argument for argument in arguments))


def _only_on(version: str) -> Callable[..., Any]:
    """A worker may join at any time, so each task checks. dask sends a closure's code, and not only its name."""

    def guarded(work: Callable[..., Any], *arguments: Any) -> Any:
        from distributed import get_worker

        from shepgrid._version import __version__ as installed

        if installed != version:
            raise ShepgridError(
                f"The worker {get_worker().address} does not have shepgrid {version}. Install it there."
            )
        return work(*arguments)

    return guarded


def _installed_version() -> str:
    return __version__
