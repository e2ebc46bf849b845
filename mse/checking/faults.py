"""A fault that a check has met: where it arose, its cause, and whether it was met before."""

import re
import sysconfig
import traceback
from dataclasses import dataclass, replace
from functools import cache
from pathlib import Path
from typing import Self

import numpy as np

from mse.contracts.operating_model import Simulation
from mse.core.draws import Draws
from mse.core.errors import InputError
from mse.core.plugins.user_modules import OWN_PACKAGES
from mse.loop.batch import Batch, close_the_loop
from mse.loop.decision import Decision
from mse.loop.manager import Manager

_LOGGED = re.compile(r"(replicates? (?:from )?(\d+), advice for \d+(?:, (\w+))?): (.*)", re.DOTALL)
_FRAME = re.compile(r'^ +File "(.+)", line (\d+)', re.MULTILINE)
_FROZEN = re.compile(r"ValidationError: .*\n(\w+)\n +Instance is frozen")
_ARRAY = r"\[(?:[-+\d.e,\s]|nan|inf)*\]"
_NUMBER = r"-?\b(?:0x[\da-f]+|\d+(?:\.\d*)?(?:e[-+]?\d+)?)\b"


@dataclass(frozen=True)
class Fault:
    cause: str
    when: str = ""
    """The replicate, the year and the step, if it arose in the loop."""
    code: str = ""
    """The file and line of the user's code, if that raised."""
    step: str = ""
    """`assessment` or `rule`, if it arose in one of them."""
    condition: str = ""
    """What the check had changed, to bring it about."""
    root_cause: str = ""
    """The error behind `cause`, if that puts another into its own words."""

    @classmethod
    def raised(cls, error: BaseException) -> Self:
        is_reworded = isinstance(error, InputError)
        root = (error.__context__ or error) if is_reworded else error
        return cls(
            cause=str(error) if is_reworded else _described(root),
            code=_users_line("".join(traceback.format_exception(root))),
            root_cause=_described(root),
        )

    @classmethod
    def logged(cls, message: str) -> Self:
        """From the text that the loop keeps of an error."""
        if parts := _LOGGED.fullmatch(message):
            return cls(cause=_in_one_line(parts[4]), when=parts[1], step=parts[3] or "")
        return cls(_in_one_line(message))

    @classmethod
    def traced(cls, message: str, batch: Batch) -> Self:
        """As `logged`. A batch keeps no traceback, so its failed replicate is run again for one."""
        fault, parts = cls.logged(message), _LOGGED.fullmatch(message)
        if parts is None:
            return fault
        trace = _first_traceback(batch, replicate=int(parts[2]))
        error_type = parts[4].partition(":")[0]
        return replace(fault, code=_users_line(trace)) if error_type in trace else fault

    def repeats(self, other: "Fault") -> bool:
        """Whether the two differ only in their numbers, and in when they arose."""
        is_elsewhere = self.code and other.code and self.code != other.code
        return self._wording == other._wording and not is_elsewhere

    @property
    def _wording(self) -> str:
        return re.sub(f"{_ARRAY}|{_NUMBER}", "#", self.root_cause or self.cause)

    def __str__(self) -> str:
        place = ", ".join(filter(None, [self.when, self.code]))
        text = f"{place}: {self.cause}" if place else self.cause
        return f"{self.condition}, {text}" if self.condition else text


class _Tracing(Manager):
    first_traceback = ""

    def decide(self, year: int, simulation: Simulation) -> Decision:
        decision = super().decide(year, simulation)
        self.first_traceback = self.first_traceback or self.log.last_traceback
        return decision

    def revise(self, year: int, simulation: Simulation) -> Decision:
        decision = super().revise(year, simulation)
        self.first_traceback = self.first_traceback or self.log.last_traceback
        return decision


def _first_traceback(batch: Batch, replicate: int) -> str:
    (procedure,), years = batch.procedures.values(), batch.years
    draws = Draws(batch.seed, np.array([replicate]), years.all)
    manager = _Tracing(procedure, years, batch.model.layout(years), batch.seed, [replicate])
    close_the_loop(batch.model.simulate_history(years, draws), manager, years)
    manager.finish()
    return manager.first_traceback or manager.log.last_traceback


def _described(error: BaseException) -> str:
    return _in_one_line(f"{type(error).__name__}: {error}")


def _in_one_line(cause: str) -> str:
    if frozen := _FROZEN.match(cause):
        mend = "keep state in an attribute that starts with _"
        return f"it sets '{frozen[1]}', but a plug-in's options are frozen; {mend}"
    return " ".join(cause.split())


def _users_line(trace: str) -> str:
    """The innermost frame that is neither this product's nor a library's."""
    for name, line in reversed(_FRAME.findall(trace)):
        file = Path(name)
        if file.is_file() and not any(map(file.resolve().is_relative_to, _libraries())):
            return f"{file.name} line {line}"
    return ""


@cache
def _libraries() -> list[Path]:
    product = Path(__file__).parents[2]
    installed = [Path(sysconfig.get_path(key)) for key in ("stdlib", "purelib", "platlib")]
    return [folder.resolve() for folder in (*installed, *(product / p for p in OWN_PACKAGES))]
