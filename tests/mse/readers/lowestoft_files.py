"""A small stock as Lowestoft files, with values that can be followed by hand."""

import re
import shlex

import mse

YEARS, AGES = range(2001, 2005), range(1, 5)
CATCH = [[100, 80, 40, 20], [120, 70, 45, 15], [90, 85, 35, 25], [110, 60, 50, 10]]
WEIGHTS = [0.25, 0.5, 1, 2]


def table(code, rows, years=YEARS, ages=AGES):
    """One row holds for all years."""
    head = ["Title", f"1 {code}", f"{years[0]} {years[-1]}", f"{ages[0]} {ages[-1]}"]
    return text([*head, "2" if len(rows) == 1 else "1", *rows])


def series(name, timing, ages, rows, first=2001):
    head = [name, f"{first} {first + len(rows) - 1}", f"1 1 {timing}", ages]
    return text([*head, *([1, *row] for row in rows)])


def tuning(*parts):
    return f"Surveys\n{100 + len(parts)}\n" + "".join(parts)


def text(lines):
    return "".join(f"{n if isinstance(n, str) else ' '.join(map(str, n))}\n" for n in lines)


TRAWL = series("Trawl", "0.5 0.6", "1 3", [[60, 30, 10], [50, 25, 25], [80, 10, 10], [40, 40, 20]])
STOCK = {
    "cn.dat": table(2, CATCH),
    "cw.dat": table(3, [WEIGHTS]),
    "sw.dat": table(4, [WEIGHTS]),
    "nm.dat": table(5, [[0.4, 0.3, 0.2, 0.2]]),
    "mo.dat": table(6, [[0, 0.5, 1, 1]]),
    "pf.dat": table(7, [[0.1] * 4]),
    "pm.dat": table(8, [[0, 0.3, 0.3, 0.3]]),
    "survey.dat": tuning(TRAWL),
}


def without_ages(name, timing="0 0"):
    return series(name, timing, "-1 -1", [[7], [8], [9], [10]])


def write(folder, files):
    for name, content in files.items():
        if content is not None:
            (folder / name).write_text(content, encoding="utf-8")
    return folder


def read(folder, changes=None, **options):
    return mse.read_data(write(folder, STOCK | (changes or {})), **options)


def notes_of(data):
    return "\n".join(data.notes)


def flags_in(message):
    """The flags that a note or a refusal suggests, as a shell would split them."""
    pattern = r'--fill-short-files|--[a-z-]+ (?:"[^"]+"|[^\s,;]*[^\s,;.])'
    return shlex.split(" ".join(re.findall(pattern, message)))
