"""Sharing many small fits with other processes on this machine.

A small fit is mostly Python between short kernels, so threads take turns at it, however many cores there are.
"""

import gc
import os
import pickle
import sys
import threading
from collections.abc import Callable
from contextlib import suppress
from queue import SimpleQueue
from subprocess import DEVNULL, PIPE, Popen
from typing import Any, Generic, TypeVar

Task = TypeVar("Task")
Result = TypeVar("Result")


class Helpers(Generic[Task, Result]):
    """Any thread may call it with a task, which goes to an idle helper, or is done on that thread if there is none.

    So nothing waits for a helper to start. One that fails is dropped and its task is done here, with any error.
    """

    def __init__(self, work: Callable[[Task], Result], count: int) -> None:
        """`work`, the tasks and the results are pickled."""
        self._work = work
        self._idle: SimpleQueue[Popen[bytes]] = SimpleQueue()
        self._started: list[Popen[bytes]] = []
        # They must import the very modules that this process has.
        command = [sys.executable, "-P", "-m", __name__]
        environment = os.environ | {"PYTHONPATH": os.pathsep.join(sys.path)}
        with suppress(OSError):
            for _ in range(count):
                self._started.append(Popen(command, stdin=PIPE, stdout=PIPE, stderr=DEVNULL, env=environment))
        self._briefings = [threading.Thread(target=self._brief, args=[helper]) for helper in self._started]
        for briefing in self._briefings:
            briefing.start()

    def __call__(self, task: Task) -> Result:
        with suppress(Exception):
            return self._ask(self._idle.get_nowait(), task)
        return self._work(task)

    def close(self) -> None:
        for helper, briefing in zip(self._started, self._briefings, strict=True):
            with suppress(OSError), helper:
                helper.kill()
                briefing.join()

    def _brief(self, helper: Popen[bytes]) -> None:
        with suppress(Exception):
            self._ask(helper, self._work)

    def _ask(self, helper: Popen[bytes], message: object) -> Any:
        assert helper.stdin is not None
        assert helper.stdout is not None
        helper.stdin.write(pickle.dumps(message, pickle.HIGHEST_PROTOCOL))
        helper.stdin.flush()
        answer = pickle.load(helper.stdout)
        self._idle.put(helper)
        return answer


def _serve() -> None:
    """It ends at any error, and so when the run has gone and its pipes are closed."""
    work = pickle.load(sys.stdin.buffer)
    answer = None
    while True:
        sys.stdout.buffer.write(pickle.dumps(answer, pickle.HIGHEST_PROTOCOL))
        sys.stdout.buffer.flush()
        answer = work(pickle.load(sys.stdin.buffer))


if __name__ == "__main__":
    from shepgrid.system.heap import keep_little_freed_memory

    keep_little_freed_memory()
    gc.set_threshold(100_000)  # as the command does
    _serve()
