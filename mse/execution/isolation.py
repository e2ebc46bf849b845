"""A child process for batches whose plug-in may hang or crash, so that the worker outlives it."""

import atexit
import os
import pickle
import subprocess
import sys
import threading
from contextlib import suppress
from dataclasses import dataclass
from queue import Empty, SimpleQueue
from typing import IO, Any

import cloudpickle
from threadpoolctl import threadpool_limits

from mse.contracts.variables import Record
from mse.core.machine.faults import MachineError, machine_fault_in
from mse.core.machine.processes import end_descendants, end_process_tree, was_killed
from mse.execution.packing import packed, unpacked
from mse.loop.batch import Batch

_idle: list["_Child"] = []


@dataclass(frozen=True)
class Abandoned:
    reason: str


def run_isolated(batch: Batch, payload: bytes | None = None) -> Record | Abandoned:
    """`payload` is the batch as it was packed, if it has travelled already."""
    payload = payload or packed(batch)
    (procedure,) = batch.procedures.values()
    try:
        child = _idle.pop()
    except IndexError:
        child = _Child()
    try:
        outcome = child.run(payload, procedure.time_limit)
    except BaseException:
        child.stop()
        raise
    if isinstance(outcome, Abandoned):
        child.stop()
    else:
        _idle.append(child)
    return outcome


class _Child:
    def __init__(self) -> None:
        environment = os.environ | {"PYTHONPATH": os.pathsep.join(filter(None, sys.path))}
        self._process = subprocess.Popen(
            [sys.executable, "-c", f"from {__name__} import serve; serve()"],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env=environment,
            start_new_session=True,
        )
        self._messages: SimpleQueue[Any] = SimpleQueue()
        threading.Thread(target=self._listen, daemon=True).start()

    def run(self, payload: bytes, time_limit: float | None) -> Record | Abandoned:
        assert self._process.stdin
        with suppress(OSError):  # a child that has died says so below
            _send(self._process.stdin, payload)
        place, is_compiling = "", False
        while True:
            # Compiling is not the plug-in's doing, so the clock starts again after it.
            is_timed = place and not is_compiling
            try:
                kind, content = self._messages.get(timeout=time_limit if is_timed else None)
            except Empty:
                return Abandoned(
                    f"{place}: took over its time_limit of {time_limit:g} s, and was given up"
                )
            if kind == "record":
                return dict(content)
            if kind == "error":
                raise content
            if kind == "ended":
                return self._after_ending(place or "between decisions")
            if kind == "compiling":
                is_compiling = content
            else:
                place = content

    def stop(self) -> None:
        end_process_tree(self._process.pid)
        self._process.wait()
        with suppress(OSError):
            assert self._process.stdin
            self._process.stdin.close()

    def _listen(self) -> None:
        assert self._process.stdout
        fault = _relay(self._process.stdout, self._messages)
        self._messages.put(("error", fault) if fault else ("ended", None))

    def _after_ending(self, place: str) -> Abandoned:
        status = self._process.wait()
        if was_killed(status):
            raise MachineError(
                f"{place}: the system killed the process, most likely for want of memory; "
                "free some, or use fewer --workers"
            )
        return Abandoned(f"{place}: ended its process with status {status}, and was given up")


@atexit.register
def _stop_idle() -> None:
    while _idle:
        _idle.pop().stop()


def serve() -> None:
    """The child's side. What a plug-in prints goes to standard error, clear of the messages."""
    from mse.core import jit

    requests, replies = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)
    batches: SimpleQueue[Any] = SimpleQueue()
    jit.watchers.append(lambda is_compiling: _send(replies, ("compiling", is_compiling)))

    def listen() -> None:
        try:
            if fault := _relay(requests, batches):
                _send(replies, ("error", fault))
            end_descendants()
        finally:
            os._exit(0)  # the parent has gone, so even a hung plug-in must end

    threading.Thread(target=listen, daemon=True).start()
    with suppress(KeyboardInterrupt):
        while payload := batches.get():
            try:
                with threadpool_limits(1):
                    record = unpacked(payload).run(lambda place: _send(replies, ("place", place)))
                _send(replies, ("record", record))
            except Exception as error:
                _send(replies, ("error", machine_fault_in(error) or error))


def _send(pipe: IO[bytes], message: object) -> None:
    pipe.write(cloudpickle.dumps(message))
    pipe.flush()


def _relay(pipe: IO[bytes], messages: "SimpleQueue[Any]") -> BaseException | None:
    """Until no more can be heard. Gives the machine's fault, if that was why."""
    try:
        with pipe:
            while True:
                messages.put(pickle.load(pipe))
    except Exception as error:
        return machine_fault_in(error)
