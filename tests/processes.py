"""For tests that start other processes."""

import os
import time

import psutil
import pytest

POSIX_ONLY = pytest.mark.skipif(os.name != "posix", reason="needs POSIX signals or limits")


def wait_for(condition):
    deadline = time.monotonic() + 180
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.02)


def is_alive(pid):
    try:
        return psutil.Process(pid).status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False
