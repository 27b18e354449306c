import os
import signal
import subprocess
import sys
import time
from contextlib import closing
from functools import partial
from operator import call

import psutil
import pytest

from shepgrid.gridding.inputs import Inputs
from shepgrid.gridding.running.helpers import Helpers
from shepgrid.gridding.running.runners import helpers_for
from shepgrid.options.request import request_of
from tests.support import ROOT, STATIONS

ABANDONING = """
import operator, os, time
from shepgrid.gridding.running.helpers import Helpers
helpers = Helpers(operator.call, 1)
while (pid := helpers(os.getpid)) == os.getpid():
    time.sleep(0.01)
print(pid, flush=True)
os._exit(0)
"""


def eventually(check):
    for _ in range(6000):
        if found := check():
            return found
        time.sleep(0.01)
    pytest.fail("It never came about.")


def pid_of(helpers):
    return eventually(lambda: {helpers(os.getpid)} - {os.getpid()}).pop()


def test_a_task_goes_to_a_helper_and_closing_ends_it():
    with closing(Helpers(call, 1)) as helpers:
        pid = pid_of(helpers)
        assert helpers(partial(bytes, 1 << 20)) == bytes(1 << 20)
        assert helpers(os.getpid) == pid
    assert not psutil.pid_exists(pid)


def test_the_task_of_a_lost_helper_is_done_here():
    with closing(Helpers(call, 1)) as helpers:
        os.kill(pid_of(helpers), signal.SIGTERM)
        assert eventually(lambda: helpers(os.getpid) == os.getpid())


def test_an_error_is_raised_here():
    with closing(Helpers(call, 1)) as helpers:
        pid_of(helpers)
        with pytest.raises(ValueError, match="one"):
            helpers(partial(int, "one"))


def test_helpers_that_cannot_start_are_done_without(monkeypatch):
    monkeypatch.setattr(sys, "executable", "absent")
    with closing(Helpers(call, 2)) as helpers:
        assert helpers(os.getpid) == os.getpid()


def test_a_helper_ends_with_a_run_that_did_not_close_it():
    pid = int(subprocess.run([sys.executable, "-c", ABANDONING], cwd=ROOT, capture_output=True, timeout=100).stdout)

    def has_ended():
        try:
            return psutil.Process(pid).status() == psutil.STATUS_ZOMBIE
        except psutil.NoSuchProcess:
            return True

    eventually(has_ended)


@pytest.mark.parametrize(("threads", "fits", "count"), [(1, 286, 0), (2, 286, 1), (64, 286, 9), (64, 10, 0)])
def test_only_many_fits_on_several_threads_get_helpers(threads, fits, count):
    assert helpers_for(Inputs.read(STATIONS, request_of({"threads": threads})), fits) == count
