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
import psutil
from threadpoolctl import threadpool_limits

from mse.errors import InputError
from mse.results.variables import Record
from mse.simulation.loop import Batch

_ENDED = ("ended", None)
_idle: list["_Child"] = []


@dataclass(frozen=True)
class Abandoned:
    reason: str


def packed(batch: Batch) -> bytes:
    try:
        return bytes(cloudpickle.dumps(batch))
    except Exception as error:
        mend = "`mse check` on each plug-in finds which; or use one worker and no time_limit"
        raise InputError(f"a plug-in cannot be sent to a worker ({error}); {mend}") from None


def run_isolated(batch: Batch) -> Record | Abandoned:
    (procedure,) = batch.procedures.values()
    try:
        child = _idle.pop()
    except IndexError:
        child = _Child()
    try:
        outcome = child.run(batch, procedure.time_limit)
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
        )
        self._messages: SimpleQueue[Any] = SimpleQueue()
        arguments = self._process.stdout, self._messages, _ENDED
        threading.Thread(target=_listen, args=arguments, daemon=True).start()

    def run(self, batch: Batch, time_limit: float | None) -> Record | Abandoned:
        assert self._process.stdin
        with suppress(OSError):  # a child that has died says so below
            _send(self._process.stdin, packed(batch))
        place = ""
        while True:
            try:
                kind, content = self._messages.get(timeout=time_limit if place else None)
            except Empty:
                return Abandoned(
                    f"{place}: took over its time_limit of {time_limit:g} s, and was given up"
                )
            if kind == "record":
                return dict(content)
            if kind == "error":
                raise content
            if kind == "ended":
                ending = f"ended its process with status {self._process.wait()}"
                return Abandoned(f"{place or 'between decisions'}: {ending}, and was given up")
            place = content

    def stop(self) -> None:
        with suppress(psutil.Error):
            for descendant in psutil.Process(self._process.pid).children(recursive=True):
                descendant.kill()
        self._process.kill()
        self._process.wait()
        with suppress(OSError):
            assert self._process.stdin
            self._process.stdin.close()


@atexit.register
def _stop_idle() -> None:
    while _idle:
        _idle.pop().stop()


def serve() -> None:
    """The child's side. What a plug-in prints goes to standard error, clear of the messages."""
    requests, replies = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)
    batches: SimpleQueue[Any] = SimpleQueue()

    def listen() -> None:
        _listen(requests, batches, None)
        os._exit(0)  # the parent has gone, so even a hung plug-in must end

    threading.Thread(target=listen, daemon=True).start()
    with suppress(KeyboardInterrupt):
        while payload := batches.get():
            try:
                with threadpool_limits(1):
                    record = pickle.loads(payload).run(
                        lambda place: _send(replies, ("place", place))
                    )
                _send(replies, ("record", record))
            except Exception as error:
                _send(replies, ("error", error))


def _send(pipe: IO[bytes], message: object) -> None:
    pipe.write(cloudpickle.dumps(message))
    pipe.flush()


def _listen(pipe: IO[bytes], messages: "SimpleQueue[Any]", last: object) -> None:
    with pipe, suppress(Exception):  # whatever goes wrong, no more can be heard
        while True:
            messages.put(pickle.load(pipe))
    messages.put(last)
