"""What the parts that time things have in common."""

import os
import platform
import re
from importlib.metadata import version
from pathlib import Path


def machine():
    details = Path("/proc/cpuinfo")
    named = details.exists() and re.search(r"model name\s*: (.*)", details.read_text("utf-8"))
    return (
        f"{os.cpu_count()} cores of {named[1] if named else platform.processor()}, under "
        f"{platform.system()}, Python {platform.python_version()} and Numba {version('numba')}"
    )


def judged(text, is_met):
    return text if is_met else f"{text}: **missed**"
