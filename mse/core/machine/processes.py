"""Ending a child process together with everything that it started."""

import os
import signal
import sys
import time
from contextlib import suppress

import psutil

# A process that is stuck in the kernel, as on a lost network disk, may never end.
_MOST_SECONDS = 30.0


def was_killed(status: int) -> bool:
    """Whether a process ended as it does when the system takes back its memory."""
    return sys.platform != "win32" and status == -signal.SIGKILL


def end_process_tree(pid: int) -> None:
    """Kill a child of this process and its descendants, and return when they have ended.

    Start it with `start_new_session=True`, so that those whose parent has gone are found too.
    It is left for its owner to wait for.
    """
    family = _frozen_family(pid)
    for process in family:
        with suppress(psutil.Error):
            process.kill()
    deadline = time.monotonic() + _MOST_SECONDS
    while any(map(_is_alive, family)) and time.monotonic() < deadline:
        time.sleep(0.005)


def end_descendants() -> None:
    for child in psutil.Process().children():
        end_process_tree(child.pid)


def _frozen_family(pid: int) -> set[psutil.Process]:
    """Each is suspended as it is found, so that none can start another unseen."""
    family: set[psutil.Process] = set()
    pids = {pid}
    while found := _relatives(pids) - family:
        for process in found:
            with suppress(psutil.Error):
                process.suspend()
        family |= found
        pids |= {process.pid for process in found}
    return family


def _relatives(pids: set[int]) -> set[psutil.Process]:
    """These processes, their children, and the members of the groups that they lead."""
    found = set()
    for pid in pids | _group_members(pids):
        with suppress(psutil.Error):
            process = psutil.Process(pid)
            found |= {process, *process.children()}
    return found


def _group_members(leaders: set[int]) -> set[int]:
    members: set[int] = set()
    if sys.platform != "win32":
        for pid in psutil.pids():
            with suppress(OSError):
                if os.getpgid(pid) in leaders:
                    members.add(pid)
    return members


def _is_alive(process: psutil.Process) -> bool:
    try:
        return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
    except psutil.Error:
        return False
