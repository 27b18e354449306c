"""Running kernels on several threads, with results that do not depend on how many."""

import os
import threading
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import dataclass
from typing import Any, TypeVar

Item = TypeVar("Item")
Result = TypeVar("Result")

_CHUNK = 2048


class Turns:
    """A lock that can be sent to another process, where it is a new one."""

    def __init__(self) -> None:
        self.lock = threading.RLock()

    def __reduce__(self) -> tuple[type, tuple[()]]:
        return Turns, ()


@dataclass(frozen=True)
class Threads:
    count: int = 1

    @classmethod
    def of(cls, count: int | None) -> "Threads":
        """As many as asked, or else one for each core that this process may use."""
        usable = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
        return cls(count or usable or 1)

    def map(self, work: Callable[[Item], Result], items: Iterable[Item]) -> Iterator[Result]:
        """Yield results in order, with only a few computed ahead, so that memory does not grow with the job."""
        if self.count == 1:
            yield from map(work, items)
            return
        pool = ThreadPoolExecutor(self.count)
        pending: deque[Future[Result]] = deque()
        try:
            for item in items:
                pending.append(pool.submit(work, item))
                if len(pending) > 3 * self.count:
                    yield pending.popleft().result()
            while pending:
                yield pending.popleft().result()
        finally:
            pool.shutdown(cancel_futures=True)

    def both(self, first: Callable[[], Item], second: Callable[[], Result]) -> tuple[Item, Result]:
        if self.count == 1:
            return first(), second()
        with ThreadPoolExecutor(1) as pool:
            future, result = pool.submit(first), second()
            return future.result(), result

    def over(self, size: int, kernel: Callable[..., None], *arguments: Any, chunk: int = _CHUNK) -> None:
        """Call `kernel(start, stop, *arguments)` on chunks of `range(size)`."""
        if size <= chunk:
            kernel(0, size, *arguments)
            return
        for _ in self.map(lambda start: kernel(start, min(start + chunk, size), *arguments), range(0, size, chunk)):
            pass
